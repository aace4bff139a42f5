"""Watches one session across its connections: it holds the scribe and the judge, and tells the judge about orders.

An ordinary request never comes here. The exchange already knows when one is refused, trades with its own session or
cuts an ELO life short, and only those do.
"""

from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.order import Order
from longlife.engine.model.prices import format_price
from longlife.engine.model.tally import Tally
from longlife.engine.model.terms import SECOND_NS, Rejection
from longlife.engine.model.traits import is_live
from longlife.gateway.entry.interface import Client, Observer
from longlife.gateway.entry.ouch.client import OuchClient
from longlife.gateway.entry.ouch.translate import client_id_at, id_index, u32_at
from longlife.gateway.findings.fix_judge import FixJudge
from longlife.gateway.findings.judge import Judge
from longlife.gateway.findings.ouch_judge import OuchJudge, is_copy
from longlife.gateway.findings.seen import Seen
from longlife.gateway.ports.docket import Docket, Repeats
from longlife.gateway.ports.exhibits import just_sent, last_word_on, reports_between
from longlife.gateway.ports.outbox import Outbox
from longlife.gateway.ports.scribe import Scribe
from longlife.protocol.fix import tags
from longlife.protocol.fix.masking import masked
from longlife.protocol.fix.message import YES, Message
from longlife.protocol.fix.msgtypes import CANCEL_REQUEST, NEW_ORDER, REPLACE_REQUEST
from longlife.protocol.fix.values import printable
from longlife.protocol.ouch.versions import OUCH42

_REJECTED_KEPT: Final = 256
_LONGEST_REJECTED: Final = 256


@final
class Watch(Observer):
    """Call it inside a turn."""

    def __init__(self, docket: Docket, client: Client) -> None:
        self._runner = docket.runner
        self._client = client
        self.scribe = Scribe(docket.runner, client)
        port, name = client.port.setup.name, client.comp_id()
        self.fix: FixJudge | None = None
        self.ouch: OuchJudge | None = None
        self._unknown_up_to: i64 = 0  # a UserRefNum this low may be that of a rejected order that we have forgotten
        judge: Judge
        if isinstance(client, OuchClient):
            judge = self.ouch = OuchJudge(docket, port, name, client.version)
            self._unknown_up_to = client.last_id
        else:
            judge = self.fix = FixJudge(docket, port, name, self.reports)
        self.judge = judge
        self.stream = client.stream
        self.has_modified = client.wire.next_in > 1  # as far as we know, an OUCH order's side and size may have changed
        self.lost_from: i64 = 0  # what the last connection lost, and had no chance to show
        self.unfinished: Outbox | None = None  # the last connection's, if it ended with output still waiting
        self.had_before: i64 = 0  # OUCH: a login may ask again for the messages below this, which it has had
        self.unheard_until_ns: i64 = 0  # by the wall clock: a reset may have lost the reports until then
        self._self_trades = Repeats(docket, judge, "SELF_TRADE")
        self._unheard_self_trades: i64 = 0  # the first and its repeats, until the judge has heard it
        self._early = Repeats(docket, judge, "EARLY_ELO_CANCEL")
        self._stale = Repeats(docket, judge, "STALE_ORDER_STATE")
        self._rejected: dict[bytes, tuple[int, bytes]] = {}  # by id: when, and on OUCH the request

    def reports(self, first: int, last: int) -> tuple[list[Seen], str]:
        return reports_between(self._runner, self._client, first, last)

    def first_unheard(self) -> i64:
        """At a logon: the first number that was never written to the client, or 0 if that is not known."""
        outbox = self.unfinished
        first: i64 = 0 if outbox is None else outbox.first_unwritten(self._client.stream)
        return max(first, self.had_before) if first else self._client.offline_from

    def _request(self, raw: bytes) -> Seen:
        return Seen("request", raw if self.fix is None else masked(raw), self._runner.wall_ns)

    def traded_with_itself(self, order: Order, shares: i64, price: i64) -> None:
        if self._self_trades.add(1):
            return
        self._unheard_self_trades += 1
        if self._unheard_self_trades == 1:  # fetching the fills reads the whole batch
            fills = just_sent(self._client, self._client.wire.next_out - 2, self._runner.wall_ns)
            terms = (f"{int(shares):,}", order.listing.name, format_price(price))
            self._runner.loop.call_soon(self._runner.quiet_turn, lambda: self._find_self_trade(terms, fills))

    def _find_self_trade(self, terms: tuple[str, str, str], fills: list[Seen]) -> None:
        repeats, self._unheard_self_trades = self._unheard_self_trades - 1, 0
        if self._client in self._runner.exchange.roster.by_id:  # or a reset has come between
            self.judge.traded_with_itself(terms[0], terms[1], terms[2], lambda: fills)
            self._self_trades.add(repeats)

    def cut_lives_short(self, tally: Tally, count: i64, request: bytes, first_answer: i64) -> None:
        """The request failed this many of its member's ELO lives. Self-match prevention can fail another session's."""
        failure = tally.failures[-1]
        order = self._client.orders.get(failure.client_id.encode("latin-1"))
        if order is None or order.id != failure.order_id or self._early.add(count):
            return
        shown = [self._request(request), *just_sent(self._client, first_answer, self._runner.wall_ns)[:2]]
        minimum_ns = self._runner.exchange.engine.market.elo_min_life_ns
        self.judge.altered_elo(
            printable(failure.client_id.encode("latin-1")), failure.lived_ns, minimum_ns, lambda: shown
        )
        self._early.add(count - 1)

    def fix_refused(self, message: Message, rejection: Rejection, first_answer: i64, sent_ns: i64) -> None:
        """`sent_ns` is when the client sent it, by the steady clock."""
        if message.char(tags.POSS_DUP_FLAG) == YES or message.char(tags.POSS_RESEND) == YES:
            return
        name = message.value(tags.CL_ORD_ID)
        if rejection.code == "DUPLICATE_CLORDID" or rejection.code == "IGNORED_DUPLICATE":
            self._reused(name, b"\x0111=%b\x01" % name, message.raw(), first_answer)
        elif message.msg_type == NEW_ORDER:
            self._remember_rejected(name, b"")
        elif message.msg_type == CANCEL_REQUEST or message.msg_type == REPLACE_REQUEST:
            name = message.value(tags.ORIG_CL_ORD_ID)
            told_ns = self._told_ns(name)
            if self._is_stale(told_ns, sent_ns):
                self._named_finished(name, b"=%b\x01" % name, message.raw(), first_answer, told_ns, sent_ns)

    def ouch_refused(self, client: OuchClient, request: bytes, rejection: Rejection, first_answer: i64) -> None:
        version, letter = client.table, request[:1]
        if letter not in (b"O", b"U", b"X", b"M"):
            return
        index = id_index(version.requests[letter.decode()], request)
        at: i64 = 1 + version.id_size if letter == b"U" and rejection.code != "UNKNOWN_ORDER" else 1
        name, mark = client_id_at(version, request, at, index), request[at : at + version.id_size]
        if rejection.code == "UNKNOWN_ORDER":
            told_ns, sent_ns = self._told_ns(name), self._runner.steady_ns
            if self._is_stale(told_ns, sent_ns):
                self._named_finished(name, mark, request, first_answer, told_ns, sent_ns)
        elif rejection.code != "DUPLICATE_CLORDID":
            if letter == b"O" or letter == b"U":
                self._remember_rejected(name, request)
        elif not self._may_be_copy(client, name, request, index == 0 and u32_at(request, at) > self._unknown_up_to):
            self._reused(name, mark, request, first_answer)

    def ouch_lost(self, client: OuchClient, request: bytes) -> None:
        """To a silence. Once later numbers have passed it, its copy is ignored through no fault of the client."""
        at: i64 = 1 + client.table.id_size if request[:1] == b"U" else 1
        if client.version != OUCH42 and request[:1] in (b"O", b"U") and len(request) >= at + client.table.id_size:
            self._unknown_up_to = max(self._unknown_up_to, u32_at(request, at))

    def _may_be_copy(self, client: OuchClient, name: bytes, request: bytes, is_recent: bool) -> bool:
        order = client.orders.get(name)
        if order is None:
            if name in self._rejected:
                first = self._rejected[name][1]
                return not first or is_copy(client.table, first, request, False, False)
            return client.version == OUCH42 or not is_recent
        return is_copy(client.table, order.route, request, order.client_id != name, self.has_modified)

    def _remember_rejected(self, name: bytes, request: bytes) -> None:
        if len(self._rejected) >= _REJECTED_KEPT:
            self._rejected.clear()
            client = self._client
            if isinstance(client, OuchClient):
                self._unknown_up_to = max(self._unknown_up_to, client.last_id)
        if len(name) <= _LONGEST_REJECTED:
            self._rejected[name] = (self._runner.wall_ns, request if len(request) <= _LONGEST_REJECTED else b"")

    def forget_rejected(self) -> None:
        self._rejected.clear()

    def _told_ns(self, name: bytes) -> i64:
        """When the client was last told about this id, by the steady clock; or 0 unless the id is over."""
        order = self._client.orders.get(name)
        wall_ns: i64 = 0
        if order is None and name in self._rejected:
            wall_ns = self._rejected[name][0]
        elif order is None or (is_live(order) and order.client_id == name):
            return 0
        else:
            wall_ns = order.told_ns
        if self.unheard_until_ns and wall_ns <= self.unheard_until_ns:
            return 0
        return max(self._runner.steady_ns - (self._runner.wall_ns - wall_ns), 1)

    def _is_stale(self, told_ns: i64, sent_ns: i64) -> bool:
        """Whether the judge has a new case to hear. Most refused cancels only crossed a fill."""
        if told_ns == 0 or sent_ns - told_ns < SECOND_NS or not self.judge.has_had_time(told_ns, sent_ns):
            return False
        return not self._stale.add(1)

    def _named_finished(self, name: bytes, mark: bytes, raw: bytes, answer: i64, told_ns: i64, sent_ns: i64) -> None:
        order = self._client.orders.get(name)
        state = "rejected" if order is None else "replaced" if is_live(order) else str(order.status.value)
        self.judge.named_finished_order(
            printable(name), state, told_ns, sent_ns, lambda: self._shown(mark, raw, answer)
        )

    def _reused(self, name: bytes, mark: bytes, raw: bytes, answer: i64) -> None:
        self.judge.reused_id(printable(name), lambda: self._shown(mark, raw, answer))

    def _shown(self, mark: bytes, raw: bytes, first_answer: int) -> list[Seen | None]:
        answers = just_sent(self._client, first_answer, self._runner.wall_ns)[:1]
        return [last_word_on(self._runner, self._client, mark, first_answer), self._request(raw), *answers]


def watch_of(docket: Docket, client: Client) -> Watch:
    watch = client.observer
    if not isinstance(watch, Watch):
        watch = client.observer = Watch(docket, client)
    return watch
