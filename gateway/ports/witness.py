"""Sees what happens on one order-entry connection, and tells the session's scribe and its judge.

It alone knows whether the line was clear, and so whether time may be counted against the client. Call it inside a turn.
"""

import time
from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.terms import NEVER, SECOND_NS, Rejection
from longlife.gateway.entry.interface import Client
from longlife.gateway.findings.fix_judge import SKEW_NS, FixJudge
from longlife.gateway.findings.judge import BY_CLIENT, BY_VENUE, Judge
from longlife.gateway.findings.ouch_judge import LATE_NS
from longlife.gateway.findings.seen import Seen
from longlife.gateway.ports.docket import Docket
from longlife.gateway.ports.exhibits import just_sent
from longlife.gateway.ports.outbox import Outbox
from longlife.gateway.ports.watch import Watch, watch_of
from longlife.protocol import soup
from longlife.protocol.fix import tags
from longlife.protocol.fix.host import LogonRefused
from longlife.protocol.fix.masking import masked
from longlife.protocol.fix.message import Message

_LOOK_AGAIN_S: Final = 0.2
_LONGEST_NAME: Final = 64
_UPSETTING: Final = ("silence", "delay", "set_sequence")  # a correct client may give up on the line after these


@final
class Witness:
    def __init__(self, docket: Docket, port: str, outbox: Outbox, ouch: int) -> None:
        self.heard_ns: i64 = 0  # the carrier sets these as it reads
        self.busy_ns: i64 = 0
        self.watch: Watch | None = None
        self._docket = docket
        self._runner = docket.runner
        self._port = port
        self._outbox = outbox
        self._ouch = ouch
        self._client: Client | None = None
        self._wants_all = False
        self._skew_ns: i64 = SKEW_NS
        self._clock_ahead_ns: i64 = 0  # the client's, at its Logon
        self._next_clock_ns: i64 = 0
        self._last_in: Seen | None = None
        self._is_ended_by_us = self._is_leaving = self._has_hung_up = self._is_upset = self._is_renumbered = False
        self._asked_before: i64 = 0  # our next number when the client last asked for a resend
        self._timer_due_ns: i64 = 0
        self._quiet_since_ns: i64 = 0
        self._late_since_ns: i64 = 0

    def remark(self, kind: str, text: str = "", message: bytes = b"") -> None:
        if self.watch is not None:
            self.watch.scribe.remark(kind, text, message)

    def _seen(self, kind: str, shown: bytes, text: str = "") -> Seen:
        return Seen(kind, shown, self._runner.wall_ns, 0, text)

    def mind_the_line(self) -> None:
        """Before the judge is asked anything that depends on time."""
        watch, client, outbox = self.watch, self._client, self._outbox
        if watch is None or client is None:
            return
        is_held = outbox.delay_ns != 0 or outbox.to_garble != 0 or outbox.lost_from != 0 or outbox.has_unsent()
        now_ns: i64 = self._runner.steady_ns if is_held else 0
        watch.judge.hold(max(max(now_ns, outbox.silent_until_ns), max(outbox.caught_up_ns, self.busy_ns)))
        if watch.fix is not None:
            next_in = client.wire.next_in
            is_forgotten = next_in == 1 and not watch.fix.is_logged_on  # as after a reset of the exchange
            watch.fix.are_numbers_imposed = self._is_renumbered or next_in == client.imposed_next_in or is_forgotten

    def _follow_up(self, judge: FixJudge) -> None:
        self._wants_all = judge.has_questions()
        if not self._timer_due_ns and judge.needs_time():
            self._timer_due_ns = time.monotonic_ns() + int(_LOOK_AGAIN_S * SECOND_NS)
            self._runner.loop.call_later(_LOOK_AGAIN_S, self._runner.quiet_turn, self._look_again)

    def _look_again(self) -> None:
        now_ns, watch = self._runner.steady_ns, self.watch
        if now_ns - self._timer_due_ns > int(_LOOK_AGAIN_S * SECOND_NS):
            self.busy_ns = now_ns  # the exchange stalled, and the answer may be waiting unread
        self._timer_due_ns = 0
        if watch is not None and watch.fix is not None:
            self.mind_the_line()
            watch.fix.tick(now_ns)
            self._follow_up(watch.fix)

    # Logons.

    def connected(self, client: Client, peer: str) -> None:
        watch = self.watch = watch_of(self._docket, client)
        self._client = client
        self.remark("connected", f"from {peer}")
        if watch.stream is not client.stream:  # the exchange has reset its numbers
            self._forget_gaps()
        if watch.fix is not None and client.wire.next_in == 1:
            watch.unheard_until_ns = self._runner.wall_ns
        watch.judge.hold(self._runner.steady_ns)
        unheard_from = watch.first_unheard()
        waits_from = unheard_from if unheard_from < client.wire.next_out else 0
        if watch.fix is not None:
            watch.fix.connected(self._runner.steady_ns)
            self._outbox.lost_from = _lowest(_lowest(waits_from, watch.lost_from), watch.fix.owed_from)
            self._outbox.on_gap = self._shown_gap

    def refused(self, known: Client | None, comp_id: str, shown: bytes, refusal: LogonRefused, answer: bytes) -> None:
        watch = self.watch
        if watch is not None:
            self.remark("refusal", refusal.reason, answer)
            self.remark("disconnected", refusal.reason)
            self.watch = None
        elif known is not None:
            scribe = watch_of(self._docket, known).scribe
            if scribe.may_keep_more():
                scribe.remark("refused", f"Refused: {refusal.reason}", shown)
                if answer:
                    scribe.remark("refusal", "", answer)
        if refusal.is_our_doing:
            return
        name, logon = comp_id[:_LONGEST_NAME], self._seen("refused", shown) if shown else None
        judge = Judge(self._docket, self._port, name, self._ouch, known is None)
        judge.refused(refusal.reason, logon, self._seen("refusal", answer) if answer else None)
        if logon is not None and refusal.reason.startswith("SendingTime accuracy"):
            FixJudge(self._docket, self._port, name, None, known is None).check_clock(logon, self._runner.wall_ns)

    def logs_in_at(self, first: i64) -> None:
        """OUCH's client says where its output starts."""
        watch, client = self.watch, self._client
        if watch is None or watch.ouch is None or client is None:
            return
        unheard_from = watch.first_unheard()
        watch.had_before = unheard_from or client.wire.next_out
        if 0 < unheard_from < first:
            watch.ouch.skipped(unheard_from, first - 1, watch.reports(unheard_from, first - 1), self._last_in)

    def resetting(self) -> None:
        """Before the numbers go back to 1 for a logon."""
        watch, client = self.watch, self._client
        if watch is None or client is None:
            return
        first = (
            watch.first_unheard() if watch.fix is None else _lowest(self._outbox.lost_from, watch.fix.first_missing())
        )
        if first:
            reports, count = watch.reports(first, client.wire.next_out - 1)
            watch.judge.reset_over(reports, count, self._last_in)
            if reports:
                watch.unheard_until_ns = self._runner.wall_ns
        self._forget_gaps()

    def _forget_gaps(self) -> None:
        watch = self.watch
        self._outbox.lost_from = self._asked_before = 0
        if watch is not None:
            watch.lost_from = 0
            watch.forget_rejected()
            if watch.fix is not None:
                watch.fix.forget_questions()

    # Messages.

    def received(self, shown: bytes, notes: str) -> None:
        """One that is not an ordinary request."""
        watch = self.watch
        if watch is None:
            return
        seen = self._last_in = self._seen("in", shown)
        if self._ouch and shown == soup.CLIENT_HEARTBEAT:
            watch.scribe.soup_heartbeat()
        elif self._is_inert(seen):
            watch.scribe.inert(notes, shown)
        else:
            watch.scribe.remark("in", notes, shown)
        if watch.fix is None:
            self._is_leaving = shown == soup.LOGOUT_REQUEST
            return
        self._is_leaving = seen[tags.MSG_TYPE] == b"5"
        if seen[tags.MSG_TYPE] == b"A":
            self._logs_on(seen)
        self._tell_judge(watch.fix, seen)

    def _is_inert(self, seen: Seen) -> bool:
        """A Debug packet, or a copy of a message that we have had."""
        client = self._client
        if self._ouch or client is None:
            return seen.raw.startswith(soup.DEBUG)
        return seen[tags.POSS_DUP_FLAG] == b"Y" and seen.integer(tags.MSG_SEQ_NUM) < client.wire.next_in

    def _logs_on(self, logon: Seen) -> None:
        client = self._client
        if logon.time_ns(tags.SENDING_TIME):
            self._clock_ahead_ns = logon.time_ns(tags.SENDING_TIME) - self._runner.wall_ns
        if client is not None and client.wire.next_in == 1 < logon.integer(tags.MSG_SEQ_NUM):
            self._outbox.lost_from = 0  # it has not heard of our reset, so our numbers look low to it, and show no gap

    def glance(self, message: Message) -> None:
        """At each ordinary FIX request, so this is all that findings cost most messages."""
        ahead_ns = message.timestamp(tags.SENDING_TIME) - self._runner.wall_ns
        is_skewed = ahead_ns > self._skew_ns or ahead_ns < -self._skew_ns
        if self._wants_all or (is_skewed and self._runner.steady_ns >= self._next_clock_ns):
            self._look_closely(message)

    def _look_closely(self, message: Message) -> None:
        watch = self.watch
        if watch is not None and watch.fix is not None:
            self._tell_judge(watch.fix, self._seen("request", masked(message.raw())))
            self._next_clock_ns = self._runner.steady_ns + SECOND_NS if watch.fix.wants_clock() else NEVER

    def _tell_judge(self, judge: FixJudge, seen: Seen) -> None:
        client = self._client
        if client is not None:
            self.mind_the_line()
            judge.received(seen, client.wire.next_in, self._runner.steady_ns)
            self._follow_up(judge)

    def sent(self, first: i64) -> None:
        """FIX's session-level messages from that number on, which are still in the batch."""
        watch, client = self.watch, self._client
        if watch is None or watch.fix is None or client is None or self._is_ended_by_us:
            return
        self.mind_the_line()
        for seen in just_sent(client, first, self._runner.wall_ns):
            watch.fix.sent(seen, self._runner.steady_ns)
            if seen[tags.MSG_TYPE] == b"1":
                watch.fix.fell_silent(self._runner.steady_ns - self.heard_ns, self._runner.steady_ns, seen)
        self._follow_up(watch.fix)

    def request_refused(self, message: Message, rejection: Rejection, first_answer: i64) -> None:
        watch = self.watch
        if watch is None:
            return
        if rejection.code == "MISSING_TAG":  # which may have had a Reject
            self._look_closely(message)
            self.sent(first_answer)
        if rejection.code == "TOO_LATE" or rejection.code == "UNKNOWN_ORDER":
            self.mind_the_line()
        waited_ns = self._runner.wall_ns - (message.timestamp(tags.SENDING_TIME) - self._clock_ahead_ns)
        watch.fix_refused(message, rejection, first_answer, self._runner.steady_ns - max(waited_ns, 0))

    def garbled(self, data: bytes, problem: str) -> None:
        """On FIX with no data, the problem is with the last message."""
        watch = self.watch
        if watch is None:
            return
        seen = self._last_in if not data and not self._ouch else None
        if seen is None and watch.scribe.may_keep_more():
            seen = self._seen("garbled", data if self._ouch else masked(data), problem)
            watch.scribe.remark("garbled", problem, seen.raw)
        if self._ouch or not self._outbox.has_lost_input:
            watch.judge.garbled(problem, seen)

    def resent(self, first: i64, last: i64) -> None:
        self.remark("resent", f"messages {first} to {last}")
        if self._client is not None:
            self._asked_before = self._client.wire.next_out
        if first <= self._outbox.lost_from <= last:
            self._outbox.lost_from = 0

    def _shown_gap(self, first: int, last: int, shown_by: bytes) -> None:
        """The outbox calls it as it writes, which may be between turns."""
        watch = self.watch
        if watch is not None and watch.fix is not None:
            seen = Seen("sent", shown_by, time.time_ns())
            watch.fix.shown_gap(first, last, seen, time.monotonic_ns(), first >= self._asked_before)
            self._follow_up(watch.fix)

    def tick(self) -> None:
        """SoupBinTCP has no TestRequest. Two ticks must see the silence, since the first may follow our own stall."""
        watch, silent_ns = self.watch, self._runner.steady_ns - self.heard_ns
        if watch is None or watch.ouch is None or silent_ns < LATE_NS // 2:
            return
        if silent_ns >= LATE_NS and self._quiet_since_ns == self.heard_ns and self._late_since_ns != self.heard_ns:
            self._late_since_ns = self.heard_ns
            self.mind_the_line()
            watch.ouch.fell_silent(silent_ns, self._runner.steady_ns, lambda: [self._last_in])
        self._quiet_since_ns = self.heard_ns

    # Faults, and the end.

    def fault(self, kind: str) -> None:
        """Before it strikes."""
        self.remark("fault", kind)
        self._is_upset = self._is_upset or kind in _UPSETTING
        watch = self.watch
        if kind == "logout" or kind == "disconnect":
            self.dismissed()
        elif kind == "set_sequence":
            self._is_renumbered = True
            self._forget_gaps()
        elif kind == "silence" and watch is not None and watch.fix is not None:
            watch.fix.forget_questions()  # their answers may be lost

    def is_upset(self) -> bool:
        return self._is_upset

    def dismissed(self) -> None:
        self._is_ended_by_us = True

    def hung_up(self) -> None:
        self._has_hung_up = not self._is_upset and not self._outbox.is_behind

    def disconnected(self, reason: str) -> None:
        watch, client = self.watch, self._client
        if watch is None or client is None:
            return
        self.remark("disconnected", reason)
        self.mind_the_line()
        by = BY_CLIENT if (self._has_hung_up or self._is_leaving) and not self._is_ended_by_us else BY_VENUE
        if watch.fix is not None:
            watch.fix.ended(by, self._runner.steady_ns)
        elif by == BY_CLIENT and not self._is_leaving:
            watch.judge.left_without_logout(by, lambda: [self._last_in])
        watch.stream, watch.lost_from = client.stream, self._outbox.lost_from
        watch.unfinished = self._outbox if self._outbox.is_behind else None
        self._docket.save()
        self.watch = self._outbox.on_gap = None


def _lowest(one: i64, other: i64) -> i64:
    """0 is none."""
    return one if other == 0 or (one != 0 and one < other) else other
