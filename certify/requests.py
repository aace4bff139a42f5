"""Expectations of a client's orders, cancels and replaces. Each request is judged once, in the order of sending."""

from dataclasses import asdict
from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, Field, StrictBool

from longlife.certify.moves import Count, Expectation, Price, Seconds, Shares, Text
from longlife.certify.outcome import Failed, NotExercised, View
from longlife.certify.scene import Scene
from longlife.certify.wire import Answer, Line, Terms
from longlife.protocol.vocabulary import SIDE, TIME_IN_FORCE
from longlife.testkit.errors import as_text

_NOUNS = {"order": "an order", "cancel": "a cancel", "replace": "a replace"}
_TIME_LABELS = {word.name: word.label.lower() for word in TIME_IN_FORCE.words}


def _price(price: Decimal) -> str:
    return f"{price:.2f}" if price == round(price, 2) else f"{price.normalize():f}"


def in_words(kind: str, terms: dict[str, Any]) -> str:
    """As in "an order to buy 100 ZVZZT at 10.00, with ELO"."""
    said = {name: value for name, value in terms.items() if value is not None}
    words = [_NOUNS[kind], "to" if said.keys() & {"side", "shares"} else ""]
    words += [{"short": "sell short", "short_exempt": "sell short exempt"}.get(side := said.get("side", ""), side)]
    if "shares" in said:
        words += [f"{Decimal(said['shares']).normalize():f}", "" if "side" in said else "shares"]
    words += [said.get("symbol", ""), f"at {_price(said['price'])}" if "price" in said else ""]
    extras = [_TIME_LABELS[said["time_in_force"]]] if "time_in_force" in said else []
    extras += ["with ELO" if said["elo"] else "without ELO"] if "elo" in said else []
    extras += ["as principal" if said["principal"] else "not as principal"] if "principal" in said else []
    extras += [f"{name}={value}" for name, value in said.get("fields", {}).items()]
    return as_text(", ".join([" ".join(filter(None, words)), *extras]))


def as_sent(scene: Scene, request: Line, also: dict[str, Any] | None = None) -> str:
    """With its main terms, and any others that `also` has."""
    also = also or {}
    main = {"order": ("side", "shares", "symbol", "price"), "replace": ("shares", "price")}.get(request.kind, ())
    terms = {name: value for name, value in _terms(scene, request).items() if name in main or name in also}
    terms["fields"] = {name: request.get(name) or "nothing" for name in also.get("fields", ())}
    return in_words(request.kind, terms if request.kind != "cancel" else {"fields": terms["fields"]})


def _terms(scene: Scene, request: Line) -> dict[str, Any]:
    return asdict(request.terms(scene.port["designation"]))


class _Request(Expectation):
    kind: ClassVar[str]
    answer: Answer | Literal["any"] = "accepted"
    code: Text | None = None  # of the refusal
    count: Count = 1
    fields: dict[str, str] = Field(default_factory=dict)

    def _wanted(self) -> dict[str, Any]:
        return self.model_dump(include={*Terms.__annotations__, "fields"}, exclude_none=True)

    def play(self, scene: Scene) -> str:
        sentences = [self._judge_next(scene) for _ in range(self.count)]
        return sentences[0] if self.count == 1 else f"It sent {self.count} {self.kind}s."

    def _judge_next(self, scene: Scene) -> str:
        wanted, conversation = self._wanted(), scene.conversation
        what = in_words(self.kind, wanted)
        at = scene.expect(what, scene.next_request_at, self.wait_s, _NOUNS[self.kind])
        scene.requests_judged += 1
        request = conversation.lines[at]
        sent = as_sent(scene, request, wanted)
        if request.kind != self.kind or not self._matches(scene, request, wanted):
            raise Failed(f"Expected {what}, but the client sent {sent}.")
        if scene.is_cued and at < scene.cue_at:
            raise Failed(f"The client sent {sent} before the exchange had given it cause.")
        answer, reply = scene.expect(f"our answer to {sent}", lambda: conversation.answer(at), self.wait_s)
        self._judge_answer(sent, answer, reply)
        if request.kind == "order" and answer == "accepted":
            scene.orders.append({"order_id": reply.order_id, "symbol": _terms(scene, request)["symbol"]})
        return f"It sent {sent}{'' if answer == 'accepted' else f', which was {answer}'}."

    def _matches(self, scene: Scene, request: Line, wanted: dict[str, Any]) -> bool:
        """A replace that leaves out a term keeps it, so the order itself has the answer."""
        terms = _terms(scene, request) | {"fields": {name: request.get(name) for name in self.fields}}
        if request.kind == "replace" and None in (terms["shares"], terms["price"]):
            order = scene.exchange.order(scene.order_id())
            terms["shares"] = terms["shares"] or order["quantity"]
            terms["price"] = terms["price"] or Decimal(order["limit_price"] or 0)
        return all(terms[name] == value for name, value in wanted.items())

    def _judge_answer(self, sent: str, answer: Answer, reply: Line) -> None:
        is_wanted = "refused" if self.code and self.answer == "accepted" else self.answer
        if answer == "refused" and (is_wanted not in ("refused", "any") or (self.code or "") not in reply.reason()):
            raise Failed(f"The client sent {sent}, which was refused: {reply.reason()}.")
        if is_wanted not in (answer, "any"):
            raise NotExercised(f"The plan needs {sent} to be {is_wanted}, but it was {answer}.")


class NewOrder(_Request):
    kind = "order"
    side: Annotated[str, AfterValidator(lambda side: SIDE.word(side).name)] | None = None
    shares: Shares | None = None
    symbol: Text | None = None
    price: Price | None = None
    time_in_force: Annotated[str, AfterValidator(lambda time: TIME_IN_FORCE.word(time).name)] | None = None
    elo: StrictBool | None = None
    principal: StrictBool | None = None


class CancelRequest(_Request):
    kind = "cancel"


class Replace(_Request):
    kind = "replace"
    shares: Shares | None = None
    price: Price | None = None


class Live(Expectation):
    """The client has one live order, on whatever terms, however it came by it."""

    def play(self, scene: Scene) -> str:
        conversation, looked_at = scene.conversation, -1

        def look() -> View | None:
            nonlocal looked_at
            if looked_at == (looked_at := len(conversation.lines)):
                return None
            while (at := scene.next_request_at()) is not None and (answer := conversation.answer(at)):
                scene.requests_judged += 1
                if answer[0] == "refused" and conversation.lines[at].kind == "order":
                    sent = as_sent(scene, conversation.lines[at])
                    raise Failed(f"The client sent {sent}, which was refused: {answer[1].reason()}.")
            live = [
                order
                for order in scene.exchange.orders(scene.port["name"], scene.session()["comp_id"], status="live")
                if order["order_id"] > scene.earlier_order_id
            ]
            if len(live) > 1:
                raise Failed(f"The client has {len(live)} live orders, where it should have one.")
            return live[0] if live else None

        order = scene.expect("a new order, since the client has none live", look, self.wait_s, "a live order")
        conversation.poll()
        scene.requests_judged = len(conversation.requests)
        if scene.orders and scene.orders[-1]["order_id"] == order["order_id"]:
            return "It still has one live order."
        scene.orders.append(order)
        price = order["limit_price"] and Decimal(order["limit_price"])
        terms = {"side": order["side"], "shares": order["quantity"], "symbol": order["symbol"], "price": price}
        return f"It sent {in_words('order', terms)}."


class Quiet(Expectation):
    """No order, cancel or replace for a while."""

    seconds: Seconds = 1

    def play(self, scene: Scene) -> str:
        at = scene.watch(self.seconds, scene.next_request_at)
        if at is not None:
            raise Failed(f"The client should have waited, but sent {as_sent(scene, scene.conversation.lines[at])}.")
        if not scene.conversation.is_connected():
            raise Failed("The client should have waited, but it is not connected.")
        return "It waited."
