"""Chooses the reply to each of the engine's events."""

from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.order import Order
from longlife.engine.model.terms import NO_PRICE, Cause, Rejection, Side
from longlife.engine.model.traits import is_immediate, is_static
from longlife.engine.requests.late_orders import CAPPED_NOTE
from longlife.gateway.entry.interface import Event, Report
from longlife.gateway.entry.ouch.client import OuchClient
from longlife.gateway.entry.ouch.replies import Replies, wire_price
from longlife.gateway.entry.ouch.terms import Terms
from longlife.protocol.ouch.codec import Fields, decode_request
from longlife.protocol.ouch.versions import OUCH42, Version

# Any other cause is Z, a system cancel.
_CANCEL_REASONS: Final = {
    Cause.REQUESTED: "U",
    Cause.MASS_CANCEL: "U",
    Cause.OPERATOR: "S",
    Cause.IOC: "I",
    Cause.NO_LIQUIDITY: "I",
    Cause.MINIMUM_QUANTITY: "I",
    Cause.MELO_NO_HOLDING: "I",
    Cause.MELO_TRIED: "I",
    Cause.COLLAR: "K",
    Cause.TRADE_THROUGH: "D",
    Cause.WOULD_CROSS: "D",
    Cause.PRICE_BAND: "D",
    Cause.SHORT_SALE_TEST: "D",
    Cause.CAP_LIFTED: "D",
    Cause.WOULD_SLIDE_AWAY: "F",
    Cause.WOULD_SLIDE: "G",
    Cause.HALT: "H",
    Cause.CROSS_ENDED: "C",
    Cause.NO_CROSS: "C",
    Cause.AFTER_CLOSE: "E",
    Cause.MELO_CLOSE: "T",
    Cause.EXPIRE_TIME: "T",
    Cause.MARKET_CLOSE: "T",
    Cause.SYSTEM_CLOSE: "T",
}
_STRATEGIES: Final = {"decrement": "D", "cancel-oldest": "O", "cancel-newest": "W"}
_SIDES: Final = {Side.BUY: "B", Side.SELL: "S", Side.SHORT: "T", Side.SHORT_EXEMPT: "E"}


def naming(version: Version, request: bytes) -> Fields:
    """The fields by which a reply names the order or the request. Each reply takes those that it has a place for."""
    fields = decode_request(version, request)
    names = {"id": fields.get("id"), "cl_ord_id": fields.get("cl_ord_id")}
    return names | {"id_index": fields["id_index"]} if fields.get("id_index") else names


@final
class Reports:
    def __init__(self, version: Version, current: Report, replies: Replies) -> None:
        self._version = version
        self._current = current
        self._replies = replies
        # The desk sets these while the engine works on a new order, a replace or a modify.
        self.arriving: Order | None = None
        self.terms: Terms | None = None
        self.old_enter = b""
        self.modifying: Order | None = None
        self.is_step_unreported = False

    def write_event(self, client: OuchClient, order: Order) -> None:
        event = self._current.event
        terms = self.terms
        if event is Event.ACCEPTED and terms is not None:
            self._replies.accepted(client, order, terms)
            self._correct_late_price(client, order)
        elif event is Event.FILLED:
            self._replies.executed(client, order, _liquidity(self._current.liquidity))
        elif event is Event.ENDED:
            self._ended(client, order)
        elif event is Event.REPLACED and order is self.arriving and terms is not None:
            self._replies.replaced(client, order, terms, self.old_enter)
            self._correct_late_price(client, order)
        else:
            self._write_rare_event(client, order, event)
        if order.leaves == 0 and (len(client.told) or len(client.decremented)):
            client.told.pop(order.id, None)
            client.decremented.pop(order.id, None)

    def _correct_late_price(self, client: OuchClient, order: Order) -> None:
        latest = order.history
        if latest is not None and latest.event == CAPPED_NOTE:
            self._replies.correct_price(client, order)

    def _ended(self, client: OuchClient, order: Order) -> None:
        cause, shares = order.cause, order.quantity - order.filled
        if cause is Cause.REQUESTED:
            self._replies.cancelled(client, order, shares, ord("U"))
        elif cause is Cause.SELF_MATCH:
            self._self_matched(client, order, shares)
        elif not (order is self.arriving and is_immediate(order) and self._replies.declare_dead(client)):
            reason = "Z" if cause is None else _CANCEL_REASONS.get(cause, "Z")
            is_unlisted = reason == "C" and self._version.number != OUCH42
            self._replies.cancelled(client, order, shares, ord("I" if is_unlisted else reason))

    def _write_rare_event(self, client: OuchClient, order: Order, event: Event) -> None:
        current = self._current
        if event is Event.REPLACED:
            self._modified(client, order)
        elif event is Event.REPRICED and order is self.arriving:
            self._replies.correct_price(client, order)
        elif event is Event.REPRICED:
            self.repriced(client, order)
        elif event is Event.RESTATED:
            self._restated(client, order, current.code)
        elif event is Event.BUSTED:
            self.tell(client, order, {"type": "B", "match": current.match_id, "reason": "E"})
        elif event is Event.CORRECTED:  # as on the feed: OUCH's own correction is only for funds' prices
            self.tell(client, order, {"type": "B", "match": current.corrected_match_id, "reason": "E"})
            if order.leaves > 0:  # or the client would take the shares off its open size twice
                open_shares: int = order.leaves + current.shares
                self.tell(client, order, {"type": "M", "side": _SIDES[order.side], "shares": open_shares})
            self._replies.executed(client, order, _liquidity(current.liquidity))
        elif event is Event.CANCEL_PENDING:
            self._tell_once(client, order, "P")
        elif event is Event.NOT_CANCELLED:
            self.not_cancelled(client, order, Rejection(current.code, current.reason), True)

    def _restated(self, client: OuchClient, order: Order, code: str) -> None:
        latest = order.history
        removed: i64 = 0 if latest is None else latest.shares
        if code == "SELF_MATCH":
            client.decremented[order.id] = client.decremented.get(order.id, 0) + removed
            self._self_matched(client, order, removed)
        elif code == "REDUCED" and order is self.modifying:
            self._modified(client, order)
        elif code == "REDUCED":
            self._replies.cancelled(client, order, removed, ord("U"))
        elif code == "AMENDED":
            self._modified(client, order)
            if order.place is None and order.limit_price != NO_PRICE:  # it is on its way to a new place
                self._priority_changed(client, order)
        elif code == "ELO_STRIPPED" and order.place is not None:
            self._priority_changed(client, order)

    def _modified(self, client: OuchClient, order: Order) -> None:
        if not self.is_step_unreported:
            self.tell(client, order, {"type": "M", "side": _SIDES[order.side], "shares": order.leaves})

    def _self_matched(self, client: OuchClient, order: Order, removed: i64) -> None:
        current = self._current
        fields: Fields = {"type": "D", "shares": removed, "reason": "Q", "prevented": current.shares}
        fields["price"] = wire_price(current.price)
        fields["liquidity"] = "R" if order.id == current.incoming_id else "A"
        fields["strategy"] = _STRATEGIES[order.member.self_match]
        self.tell(client, order, fields)

    def repriced(self, client: OuchClient, order: Order) -> None:
        if is_static(order) or self._version.number == OUCH42:
            self._priority_changed(client, order)
            return
        shown = order.ranked_price if order.displayed_price == NO_PRICE else order.displayed_price
        options = {"secondary_order_id": _feed_reference(order), "display_price": wire_price(shown)}
        self.tell(client, order, {"type": "R", "reason": "P", **options})

    def _priority_changed(self, client: OuchClient, order: Order) -> None:
        shown = order.displayed_price
        display = "N" if shown == NO_PRICE else "Y" if shown == order.ranked_price else "Z"
        price = wire_price(order.ranked_price)
        self.tell(client, order, {"type": "T", "price": price, "display": display, "order_id": _feed_reference(order)})

    def refreshed(self, client: OuchClient, order: Order, shares: i64, ref: i64) -> None:
        self.tell(client, order, {"type": "R", "reason": "R", "secondary_order_id": ref, "display_quantity": shares})

    def not_cancelled(self, client: OuchClient, order: Order, rejection: Rejection, was_whole: bool) -> None:
        """What a cross leaves of a committed order is cancelled anyway, so a cancel of it all is pending."""
        if rejection.code == "CUTOFF" or rejection.code == "PENDING_CANCEL":
            self._tell_once(client, order, "P" if was_whole else "I")
        else:
            self.tell(client, order, {"type": "I"})

    def _tell_once(self, client: OuchClient, order: Order, letter: str) -> None:
        told = client.told.get(order.id, "")
        if letter not in told:
            client.told[order.id] = told + letter
            self.tell(client, order, {"type": letter})

    def tell(self, client: OuchClient, order: Order, fields: Fields) -> None:
        self._replies.send(client, naming(self._version, order.route) | fields)


def _liquidity(flag: i64) -> i64:
    """OUCH does not send the flags for retail orders that remove, or that add unseen."""
    if flag == ord("d"):
        return ord("R")
    if flag == ord("f"):
        return ord("J")
    return flag


def _feed_reference(order: Order) -> i64:
    place = order.place
    while place is not None and place.ref == 0:
        place = place.sibling
    return order.id if place is None else place.ref
