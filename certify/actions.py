"""What the exchange can do in a step. Each acts on the client's latest order, or on its symbol, unless it names one."""

import inspect
from datetime import datetime, time
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from longlife.certify.moves import Action, Comparison, Count, Price, Route, Shares, Text, filled_in
from longlife.certify.outcome import NotExercised
from longlife.certify.scene import Scene
from longlife.config.schema import Positive
from longlife.protocol.vocabulary import SIDE
from longlife.testkit.faults import SessionFaults

Milliseconds = Annotated[int, Field(strict=True, ge=0, le=3_600_000)]
Level = tuple[Shares, Price]
_FAULT_KINDS = [name for name in vars(SessionFaults) if not name.startswith("_")]


class Fault(Action):
    kind: str
    count: Count | None = None
    ms: Milliseconds | None = None
    text: Text | None = None
    next_in: Positive | None = None
    next_out: Positive | None = None
    shares: tuple[Shares, ...] | None = None
    price: Price | None = None

    def _terms(self) -> dict[str, Any]:
        return self.model_dump(exclude={"kind"}, exclude_none=True)

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if self.kind not in _FAULT_KINDS:
            raise ValueError(f"{self.kind!r} is no kind of fault; the kinds are {', '.join(_FAULT_KINDS)}")
        try:
            inspect.signature(getattr(SessionFaults, self.kind)).bind(None, **self._terms())
        except TypeError as error:
            raise ValueError(f"the fault {self.kind}: {error}") from None
        return self

    def play(self, scene: Scene) -> str:
        getattr(scene.faults(), self.kind)(**self._terms())
        return ""


class Fill(Action):
    shares: Shares | None = None
    price: Price | None = None

    def play(self, scene: Scene) -> str:
        scene.last_match_id = scene.exchange.fill(scene.order_id(), self.shares, self.price)
        return ""


class Cancel(Action):
    def play(self, scene: Scene) -> str:
        scene.exchange.call("DELETE", f"/orders/{scene.order_id()}")
        return ""


class _Change(Action):
    shares: Shares | None = None
    price: Price | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.shares is None and self.price is None:
            raise ValueError("needs shares or a price")
        return self


class Amend(_Change):
    def play(self, scene: Scene) -> str:
        scene.exchange.amend(scene.order_id(), shares=self.shares, price=self.price)
        return ""


class Correct(_Change):
    def play(self, scene: Scene) -> str:
        scene.last_match_id = scene.exchange.correct(scene.match_id(), self.price, shares=self.shares)
        return ""


class Bust(Action):
    def play(self, scene: Scene) -> str:
        scene.exchange.bust(scene.match_id())
        return ""


class InSymbol(Action):
    symbol: Text | None = None

    def where(self, scene: Scene) -> str:
        return self.symbol or scene.symbol()


class Halt(InSymbol):
    def play(self, scene: Scene) -> str:
        scene.exchange.halt(self.where(scene))
        return ""


class Resume(InSymbol):
    def play(self, scene: Scene) -> str:
        scene.exchange.resume(self.where(scene))
        return ""


class Quote(InSymbol):
    bid: Price | None = None
    ask: Price | None = None

    def play(self, scene: Scene) -> str:
        scene.exchange.quote(self.where(scene), self.bid, self.ask)
        return ""


class Book(InSymbol):
    bids: tuple[Level, ...] = ()
    asks: tuple[Level, ...] = ()

    def play(self, scene: Scene) -> str:
        scene.exchange.seed(self.where(scene), bids=self.bids, asks=self.asks)
        return ""


class Ticket(InSymbol):
    """Someone else's order."""

    port: Text
    side: str
    shares: Shares
    price: Price
    count: Count = 1
    cancel: StrictBool = False  # at once, as its member

    @field_validator("side")
    @classmethod
    def _is_a_side(cls, side: str) -> str:
        return SIDE.word(side).name

    def play(self, scene: Scene) -> str:
        ticket = self.model_dump(mode="json", exclude={"count", "cancel"}) | {"symbol": self.where(scene)}
        for _ in range(self.count):
            answer = scene.exchange.call("POST", "/orders", ticket)
            if answer["rejection"]:
                raise NotExercised(f"The plan's order on {self.port} was rejected: {answer['rejection']['detail']}.")
            if self.cancel:
                scene.exchange.call("DELETE", f"/orders/{answer['order_id']}")
        return ""


class Advance(Action):
    ms: Annotated[int, Field(strict=True, ge=1, le=10**12)] | None = None
    to: time | Literal["review"] | None = None

    @field_validator("to", mode="before")
    @classmethod
    def _is_a_time(cls, to: object) -> object:
        if to != "review" and not isinstance(to, time):
            raise ValueError('must be "review" or a time of day without quotes, such as 09:30:00')
        return to

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if (self.ms is None) == (self.to is None):
            raise ValueError("needs either ms or to")
        return self

    def play(self, scene: Scene) -> str:
        exchange = scene.exchange
        if self.to is None:
            exchange.advance(ms=self.ms or 0)
        elif self.to == "review":
            for moment in ("period_end", "review_due"):  # a review may be delayed
                if due := exchange.call("GET", "/clock")[moment]:
                    exchange.advance_to(due)
        else:
            now = exchange.now()
            exchange.advance_to(datetime.combine(now.date(), self.to, now.tzinfo))
        return ""


class Wait(Action):
    """In real time, so that a client has the chance to do the wrong thing."""

    ms: Milliseconds

    def play(self, scene: Scene) -> str:
        scene.watch(self.ms / 1000, lambda: None)
        return ""


class Call(Action):
    method: Literal["POST", "PUT", "DELETE"]
    path: Route
    body: dict[str, Any] | None = None

    def play(self, scene: Scene) -> str:
        body = self.model_dump(mode="json")["body"]
        scene.exchange.call(self.method, filled_in(self.path, scene), body)
        return ""


class Check(Action, Comparison):
    """That the exchange made the situation which the step is about."""

    def play(self, scene: Scene) -> str:
        if difference := self.difference(scene):
            raise NotExercised(f"The exchange is not as the plan needs it: {difference}")
        return ""


_ON_ORDERS = (Fill, Cancel, Amend, Correct, Bust)
_ON_SYMBOLS = (Halt, Resume, Quote, Book, Ticket)
ACTIONS: dict[str, type[Action]] = {
    kind.__name__.lower(): kind for kind in (*_ON_ORDERS, *_ON_SYMBOLS, Fault, Advance, Wait, Call, Check)
}
