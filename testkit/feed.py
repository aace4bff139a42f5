"""The ITCH feed, decoded, and the displayed books that follow from it."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from longlife.protocol import itch
from longlife.testkit.errors import TIMEOUT_S, WaitFailed
from longlife.testkit.receivers import Receiver

_TRANSCRIPT_LINES = 30


def _decimals(field: str) -> int:
    return 4 if field.endswith("price") else 8 if field in ("level1", "level2", "level3") else 0


def decode(raw: bytes, sequence: int | None) -> dict[str, Any]:
    """With prices in dollars, and the circuit breakers' levels in index points."""
    fields = itch.decode(raw)
    prices = {name: Decimal(value).scaleb(-places) for name, value in fields.items() if (places := _decimals(name))}
    return {"sequence": sequence, **fields, **prices}


@dataclass(frozen=True)
class FeedOrder:
    ref: int
    symbol: str
    is_buy: bool
    price: Decimal
    shares: int
    elo: bool


class Feed:
    """It reads only while one of its methods runs. Messages from a GLIMPSE snapshot have None as their sequence."""

    def __init__(
        self,
        receiver: Receiver,
        health: Callable[[], Any],
        snapshot: Iterable[bytes] = (),
        symbols: Callable[[], Any] = list,
    ) -> None:
        self.messages: list[dict[str, Any]] = []
        self._receiver = receiver
        self._health = health
        self._symbols = symbols
        self._orders: dict[int, FeedOrder] = {}  # in time order
        self._matched: set[int] = set()
        for raw in snapshot:
            self._apply(decode(raw, None))

    @property
    def re_requests(self) -> int:
        """How many times MoldUDP64 had to ask for missing messages."""
        return self._receiver.re_requests

    def sync(self, *, timeout: float = TIMEOUT_S) -> list[dict[str, Any]]:
        """Reads all that has been published, and returns the new messages. A past session is read to its end."""
        known, deadline = len(self.messages), time.monotonic() + timeout
        published, receiver = self._published(), self._receiver
        while receiver.next_sequence < published if published else not receiver.has_ended:
            self._read(f"message {published - 1}" if published else "the end of the session", deadline, published)
        return self.messages[known:]

    def wait_for(self, message_type: str, *, timeout: float = TIMEOUT_S, **fields: object) -> dict[str, Any]:
        """The earliest message that matches and that no other wait_for() has returned. Prices may be text."""
        __tracebackhide__ = True
        prices = {name: Decimal(str(value)) for name, value in fields.items() if _decimals(name)}
        wanted = {"type": message_type, **fields, **prices}
        index, deadline, published = 0, time.monotonic() + timeout, self._published()
        while True:
            while index == len(self.messages):
                self._read(f"a message with {wanted}", deadline, published)
            if index not in self._matched and wanted.items() <= self.messages[index].items():
                self._matched.add(index)
                return self.messages[index]
            index += 1

    def bids(self, symbol: str) -> list[FeedOrder]:
        """After a sync: the displayed buy orders by price, ELO and time."""
        return self._side(symbol, True)

    def asks(self, symbol: str) -> list[FeedOrder]:
        return self._side(symbol, False)

    def close(self) -> None:
        self._receiver.close()

    def _side(self, symbol: str, is_buy: bool) -> list[FeedOrder]:
        self.sync()
        if len(symbol) > 8 or "_" in symbol:  # the feed may have another name for it
            symbol = next((each["feed_symbol"] for each in self._symbols() if each["symbol"] == symbol), symbol)
        orders = [order for order in self._orders.values() if order.symbol == symbol and order.is_buy == is_buy]
        return sorted(orders, key=lambda order: (-order.price if is_buy else order.price, not order.elo))

    def _published(self) -> int:
        """0 once the exchange has moved on to another session."""
        health = self._health()
        return int(health["feed_next_sequence"]) if health["feed_session"] == self._receiver.session else 0

    def _read(self, what: str, deadline: float, published: int) -> None:
        __tracebackhide__ = True
        receiver = self._receiver
        if receiver.has_ended or time.monotonic() > deadline:
            why = "its session ended" if receiver.has_ended else "the time ran out"
            latest = "".join(f"\n  {message}" for message in self.messages[-_TRANSCRIPT_LINES:])
            raise WaitFailed(f"The feed waited for {what}, but {why}.{latest}")
        first = receiver.next_sequence
        for sequence, raw in enumerate(receiver.poll(published), first):
            self._apply(decode(raw, sequence))

    def _apply(self, message: dict[str, Any]) -> None:
        self.messages.append(message)
        kind, orders = message["type"], self._orders
        if kind in "AF":
            terms = message["side"] == "B", message["price"], message["shares"], message["elo"]
            orders[message["ref"]] = FeedOrder(message["ref"], message["stock"], *terms)
        elif kind in "ECXDU":
            order = orders[message["ref"]]
            if kind in "ECX" and message["shares"] < order.shares:
                orders[order.ref] = replace(order, shares=order.shares - message["shares"])
                return
            del orders[order.ref]
            if kind == "U":
                changes = {name: message[name] for name in ("price", "shares", "elo")}
                orders[message["new_ref"]] = replace(order, ref=message["new_ref"], **changes)
