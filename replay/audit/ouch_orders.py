"""Keeps, from an OUCH session's requests and replies, what the order rules need to know."""

from dataclasses import dataclass

from longlife.engine.model.prices import format_price
from longlife.gateway.findings.ouch_judge import OuchJudge, is_copy
from longlife.gateway.findings.seen import Seen
from longlife.protocol.fix.values import printable
from longlife.protocol.ouch.codec import Fields, decode_reply, decode_request
from longlife.protocol.ouch.versions import OUCH42, PRICE_UNIT, Version
from longlife.replay.audit.fix_orders import ELO_LIFE_NS, MOST_IDS

_Name = tuple[int, int | str]  # UserRefIdx, and the token or UserRefNum


@dataclass(slots=True)
class _Order:
    request: Seen | None
    is_answered: bool = False
    symbol: str = ""
    buys: bool = False
    leaves: int = 0
    state: str = ""  # the word for how it ended
    told_ns: int = 0
    told_by: Seen | None = None
    elo_from_ns: int = 0
    changed_by: Seen | None = None


class OuchOrders:
    def __init__(self, judge: OuchJudge, version: Version, is_whole: bool) -> None:
        """Unless the session is seen from its start, a low number may be a copy of a request from before."""
        self._judge = judge
        self._version = version
        self._is_whole = is_whole
        self._orders: dict[_Name, _Order] = {}
        self._highest: dict[int, int] = {}
        self._last_fill: tuple[int, bool, Seen] | None = None

    def request(self, message: Seen, now_ns: int) -> None:
        fields = decode_request(self._version, message.raw)
        letter = fields["type"]
        if letter in "XMU":
            name = _name(fields, "old_id" if letter == "U" else "id")
            old = self._orders.get(name)
            if old is not None and old.state:
                shown = [old.told_by, message]
                self._judge.named_finished_order(_text(name), old.state, old.told_ns, now_ns, lambda: shown)
                return
            if old is not None:
                old.changed_by = message
        if letter in "OU":
            self._use(_name(fields, "id"), message)

    def _use(self, name: _Name, message: Seen) -> None:
        earlier, (index, number) = self._orders.get(name), name
        if earlier is not None and (earlier.is_answered or message.raw[:1] == b"O"):
            first = earlier.request
            if first is not None and not is_copy(self._version, first.raw, message.raw, False, False):
                self._judge.reused_id(_text(name), lambda: [first, message])
            return
        if self._version.number != OUCH42 and earlier is None:
            if int(number) <= self._highest.get(index, -1) and self._is_whole:
                self._judge.reused_id(_text(name), lambda: [message])
                return
            self._highest[index] = max(int(number), self._highest.get(index, -1))
        if len(self._orders) >= MOST_IDS:
            self._orders, self._is_whole = dict(list(self._orders.items())[MOST_IDS // 2 :]), False
        self._orders[name] = _Order(message)

    def reply(self, message: Seen, now_ns: int) -> None:
        fields = decode_reply(self._version, message.raw)
        letter, name = fields["type"], _name(fields, "id")
        if letter in "AUJ":
            order = self._orders.setdefault(name, _Order(None))
            order.is_answered = True
            if letter == "J":
                _end(order, "rejected", message, now_ns)
            else:
                self._accepted(order, fields, message, now_ns)
        elif name in self._orders and letter in "CDEGM":
            order = self._orders[name]
            order.leaves = fields["shares"] if letter == "M" else order.leaves - fields["shares"]
            if letter in "EG":
                self._fill(order, fields, message)
            elif fields.get("reason") == "U":
                self._altered(name, order, fields, message)
            if order.leaves <= 0 and order.is_answered:
                _end(order, "filled" if letter in "EG" else "cancelled", message, now_ns)

    def _accepted(self, order: _Order, fields: Fields, message: Seen, now_ns: int) -> None:
        order.symbol, order.buys, order.leaves = fields["symbol"], fields["side"] == "B", fields["shares"]
        order.told_by = message
        if order.request is not None and decode_request(self._version, order.request.raw).get("customer") == "L":
            order.elo_from_ns = fields["time_ns"]
        if fields["state"] == "D":
            _end(order, "cancelled", message, now_ns)
        if (old := self._orders.get(_name(fields, "old_id"))) is not None:
            self._altered(_name(fields, "old_id"), old, fields, message)
            _end(old, "replaced", message, now_ns)

    def _altered(self, name: _Name, order: _Order, fields: Fields, message: Seen) -> None:
        if order.elo_from_ns and order.changed_by is not None:
            lived_ns, shown = fields["time_ns"] - order.elo_from_ns, [order.told_by, order.changed_by, message]
            order.elo_from_ns = 0
            self._judge.altered_elo(_text(name), lived_ns, ELO_LIFE_NS, lambda: shown)

    def _fill(self, order: _Order, fields: Fields, message: Seen) -> None:
        last, self._last_fill = self._last_fill, (fields["match"], order.buys, message)
        if last is not None and last[:2] == (fields["match"], not order.buys):
            terms = (f"{fields['shares']:,}", order.symbol, format_price(fields["price"] * PRICE_UNIT))
            self._judge.traded_with_itself(*terms, lambda: [last[2], message])


def _name(fields: Fields, key: str) -> _Name:
    return fields.get("id_index", 0), fields.get(key, "")


def _text(name: _Name) -> str:
    return printable(str(name[1]).encode("latin-1"))


def _end(order: _Order, state: str, message: Seen, now_ns: int) -> None:
    if not order.state:
        order.state, order.told_ns, order.told_by = state, now_ns, message
