"""Follows one FIX session through a file, and works out for its judge what the running exchange simply knows.

Times are the capture's if it has any, and otherwise the venue's SendingTime, to which the client's is adjusted.
"""

from collections import deque
from dataclasses import dataclass

from longlife.gateway.findings.codes import CODES
from longlife.gateway.findings.fix_judge import SKEW_NS, FixJudge
from longlife.gateway.findings.judge import BY_CLIENT, BY_EITHER, BY_VENUE, SECOND_NS, counted
from longlife.gateway.findings.seen import Seen
from longlife.protocol.fix import tags
from longlife.replay.audit.fix_orders import FixOrders
from longlife.replay.audit.hearing import ABSENCE_CODES, ORDER_CODES, Hearing

_SESSION_LEVEL = frozenset([b"0", b"1", b"2", b"4", b"5", b"A"])
_MOST_UNANSWERED = 1000
_SECOND_CONNECTION = "the session was already logged on from another connection"
_NO_ANSWER = "the venue gave no answer, as when it does not know the CompIDs"
_GAP = "MISSED_MESSAGES"


@dataclass(frozen=True)
class Shape:
    """What a first pass showed of the session's part of the file."""

    is_log: bool
    has_client: bool
    has_venue: bool
    is_in_order: bool
    types: set[bytes]


class FixSession:
    def __init__(self, hearing: Hearing, port: str, comp_id: str, shape: Shape) -> None:
        self._hearing = hearing
        self._name = (port, comp_id)
        self._shape = shape
        self._is_two_way = shape.has_client and shape.has_venue
        self._judge = FixJudge(hearing.ledger, port, comp_id, None)
        self._orders = FixOrders(self._judge)
        self._now_ns = self._ahead_ns = 0
        self._next_in = self._next_out = self._highest_in = 0  # 0 while it is not known
        self._last_in: Seen | None = None
        self._last_out: tuple[int, int] = (0, 0)  # its time and its place in the file
        self._logon: Seen | None = None  # one that has had no answer
        self._unanswered: deque[Seen] = deque(maxlen=_MOST_UNANSWERED)  # a log's Logons
        self._connection: str | None = None
        self._ended: str | None = None
        self._knocks: dict[str, Seen] = {}  # Logons on other connections
        self._logouts: list[bool] = []  # on this connection, whether each was the client's
        self._waiting: list[Seen] = []  # what the venue logged with nobody connected
        self._waiting_from = self._waiting_reports = self._hole_from = 0
        self._gap_last = self._copied_through = 0  # of the venue's numbers on this connection
        self._wanted = 0  # the Logon's NextExpectedMsgSeqNum(789)
        self._has_logged_out = False  # the venue's latest session-level message was a Logout
        self._has_begun = self._has_logon = self._has_holes = False

    def _doubt(self, reason: str, *codes: str) -> None:
        self._hearing.cannot_judge(*self._name, reason, *codes)

    def see(self, message: Seen, is_client: bool, place: int, captured_ns: int, connection: str) -> None:
        kind, sent_ns = message[tags.MSG_TYPE], message.time_ns(tags.SENDING_TIME)
        opens = is_client and (kind == b"A" if self._shape.is_log else connection != self._connection)
        if connection and connection == self._ended and not (is_client and kind == b"A"):
            self._next_out = self._next_out if is_client else max(self._next_out, message.integer(tags.MSG_SEQ_NUM) + 1)
            return
        if connection != self._connection and connection and self._judge.is_logged_on:
            self._second_connection(message, is_client, place, captured_ns, connection)
            return
        if not self._has_begun and kind != b"A" and not message.text:
            self._begin_in_the_middle(connection)
        elif opens:
            self._end(BY_EITHER)
            self._connection, self._ended = connection, None
            self._judge.connected(0)
        self._has_begun = True
        if not is_client and kind == b"A" and self._logon is not None and sent_ns:
            self._ahead_ns = (self._logon.time_ns(tags.SENDING_TIME) or sent_ns) - sent_ns
            self._now_ns = 0
        message.wall_ns = sent_ns - self._ahead_ns if is_client and sent_ns else sent_ns
        self._now_ns = max(self._now_ns, captured_ns or message.wall_ns)
        if message.text:
            self._garbled(message, is_client)
        elif is_client:
            self._from_client(message)
        else:
            self._from_venue(message, place)

    def _second_connection(self, message: Seen, is_client: bool, place: int, captured_ns: int, connection: str) -> None:
        """It takes over only if the venue lets it in."""
        if is_client:
            self._knocks.setdefault(connection, message)
        elif (logon := self._knocks.pop(connection, None)) is not None and message[tags.MSG_TYPE] == b"A":
            self._end(BY_EITHER)
            self.see(logon, True, place, captured_ns, connection)
            self.see(message, False, place, captured_ns, connection)
        elif logon is not None:
            self._judge.refused(message.sentence(tags.TEXT) or _SECOND_CONNECTION, logon, message)

    def _begin_in_the_middle(self, connection: str) -> None:
        self._connection = connection
        self._judge.is_logged_on = True
        if self._is_two_way and self._shape.types & _SESSION_LEVEL:
            reason = "the file starts in the middle of a connection, so its Logon and what came before are missing"
            self._doubt(reason, _GAP, "LATE_HEARTBEAT", "CLOCK_SKEW", "DUPLICATE_CLORDID", "STALE_ORDER_STATE")

    def _garbled(self, message: Seen, is_client: bool) -> None:
        if is_client and self._judge.is_logged_on:
            self._judge.garbled(message.text, message)
        elif is_client:
            self._judge.refused(f"the first message must be a valid Logon: {message.text}", message, None)

    def _from_client(self, message: Seen) -> None:
        judge, kind, number = self._judge, message[tags.MSG_TYPE], message.integer(tags.MSG_SEQ_NUM)
        if kind == b"A":
            self._logon, self._last_in = message, None
            self._wanted = message.integer(tags.NEXT_EXPECTED_MSG_SEQ_NUM)
            self._next_in = 0 if message[tags.RESET_SEQ_NUM_FLAG] == b"Y" else self._next_in
        elif kind == b"5":
            self._logouts.append(True)
        elif kind == b"2":
            judge.hold(self._now_ns)
        self._time_silence(message, number)
        if self._is_two_way:
            judge.received(message, self._next_in, self._now_ns)
        self._orders.request(message, self._now_ns)
        if kind == b"4":
            self._next_in = max(self._next_in, message.integer(tags.NEW_SEQ_NO))
        elif message[tags.POSS_DUP_FLAG] != b"Y":
            if 0 < self._highest_in < number - 1:  # the venue will ask for them, unless it is the file that lacks them
                self._has_holes = self._has_holes or self._hole_from > 0
                self._hole_from = self._highest_in + 1
            self._next_in = number + 1 if kind == b"A" else max(self._next_in, number + 1)
        highest = message.integer(tags.NEW_SEQ_NO) - 1 if kind == b"4" else number
        self._highest_in = highest if kind == b"A" else max(self._highest_in, highest)
        self._last_in = message
        self._end_if_logged_out()

    def _time_silence(self, message: Seen, number: int) -> None:
        last, interval_ns = self._last_in, self._judge.interval_s * SECOND_NS
        if last is not None and interval_ns and number == last.integer(tags.MSG_SEQ_NUM) + 1:
            before_ns = last.time_ns(tags.SENDING_TIME)
            silent_ns = message.time_ns(tags.SENDING_TIME) - before_ns
            rounding_ns = SECOND_NS * (b"." not in message[tags.SENDING_TIME])
            if before_ns and self._judge.is_logged_on and silent_ns >= interval_ns // 5 * 6 + rounding_ns:
                self._judge.fell_silent(silent_ns, max(self._now_ns, self._judge.clear_since_ns + silent_ns), last)

    def _from_venue(self, message: Seen, place: int) -> None:
        judge, kind, number = self._judge, message[tags.MSG_TYPE], message.integer(tags.MSG_SEQ_NUM)
        is_copy = message[tags.POSS_DUP_FLAG] == b"Y"
        if self._connection is None and kind not in _SESSION_LEVEL:
            self._keep_waiting(message, number)
        if not self._is_two_way:
            if kind == b"3":
                judge.sent(message, self._now_ns)
            return
        if kind != b"5":
            judge.drop_suspicion(self._has_logon and kind != b"A" and not self._has_holes and self._shape.is_in_order)
        if kind == b"A":
            self._logged_on(message, number)
        if self._ahead_ns < -SKEW_NS and self._last_in is not None and kind != b"A":
            self._take_back_skew(self._last_in, message)
        if is_copy:
            self._copied_through = max(self._copied_through, number, message.integer(tags.NEW_SEQ_NO) - 1)
        else:
            judge.sent(message, self._now_ns)
            if judge.is_logged_on and self._connection is not None:  # a refusal's Logout may be outside the numbering
                self._count_out(message, number, place)
            self._has_logged_out = kind == b"5" if kind in _SESSION_LEVEL else self._has_logged_out
        if kind == b"2":
            self._next_in = 0
            self._venue_asks_from(message.integer(tags.BEGIN_SEQ_NO))
        elif kind == b"5":
            self._logouts.append(False)
            self._logon = None
        self._orders.report(message, self._now_ns)
        self._end_if_logged_out()

    def _venue_asks_from(self, number: int) -> None:
        if 0 < number <= self._hole_from:
            self._hole_from = 0

    def _take_back_skew(self, request: Seen, answer: Seen) -> None:
        """A quick answer shows that it was the Logon's that was slow."""
        if abs(request.time_ns(tags.SENDING_TIME) - answer.wall_ns) <= SKEW_NS:
            self._judge.check_clock(request, answer.wall_ns)
            self._ahead_ns = 0

    def _keep_waiting(self, message: Seen, number: int) -> None:
        self._waiting_from = self._waiting_from or number
        if message[tags.MSG_TYPE] in (b"8", b"9"):
            self._waiting_reports += 1
            self._waiting = [*self._waiting, message][:3]

    def _logged_on(self, reply: Seen, number: int) -> None:
        judge, logon = self._judge, self._logon
        self._logon, self._has_logon = None, True
        self._gap_last = self._copied_through = 0
        self._connection = self._connection or ""
        judge.hold(self._now_ns)
        self._venue_asks_from(reply.integer(tags.NEXT_EXPECTED_MSG_SEQ_NUM))
        if reply[tags.RESET_SEQ_NUM_FLAG] == b"Y" or number < self._next_out:
            if logon is not None and logon[tags.RESET_SEQ_NUM_FLAG] == b"Y":
                judge.reset_over(self._waiting, counted(self._waiting_reports), logon)
                if not self._waiting and self._orders.has_live():
                    reason = "the numbers were reset with orders open, and the file cannot show what was never sent"
                    self._doubt(reason, "RESET_LOST_REPORTS")
            judge.forget_questions()
            self._next_out = 0
        elif judge.owed_from or self._waiting_from:
            self._next_out = min(filter(None, (judge.owed_from, self._waiting_from)))
        elif number > 1 and not self._next_out:
            self._doubt("the file does not show what the client had before its first Logon", _GAP)
        self._waiting, self._waiting_from, self._waiting_reports = [], 0, 0

    def _count_out(self, message: Seen, number: int, place: int) -> None:
        is_reset = message[tags.MSG_TYPE] == b"4"
        if 0 < self._next_out < number and (not is_reset or message[tags.GAP_FILL_FLAG] == b"Y"):
            excuse = self._why_it_may_be_the_file(number - self._next_out, place)
            if excuse:
                self._doubt(f"the venue's numbers jump, but {excuse}", _GAP)
            else:
                is_after_resend = self._copied_through >= self._gap_last > 0
                is_passed_over = self._wanted > self._next_out
                self._judge.shown_gap(
                    self._next_out, number - 1, message, self._now_ns, is_after_resend or is_passed_over
                )
            self._gap_last = number - 1
        self._next_out = message.integer(tags.NEW_SEQ_NO) if is_reset else max(self._next_out, number + 1)
        self._last_out = (self._now_ns, place)

    def _why_it_may_be_the_file(self, missing: int, place: int) -> str:
        if not self._shape.is_log:
            return ""
        types, counts, interval_ns = self._shape.types, self._hearing.counts, self._judge.interval_s * SECOND_NS
        low, high = sorted((self._last_out[1], place))
        if counts.skipped > len(counts.problems) or any(low <= each[1] <= high for each in counts.problems):
            return "a line there could not be read"
        if self._has_logged_out:  # nobody is sent Heartbeats or market data after that
            return ""
        if b"V" in types and not types & {b"W", b"X", b"Y"}:
            return "the log seems to leave out market data"
        if b"0" not in types and (not interval_ns or missing * interval_ns * 0.9 <= self._now_ns - self._last_out[0]):
            return "the log may leave out Heartbeats"
        return ""

    # The ends of connections.

    def lost(self) -> None:
        self._has_holes = True

    def closed(self, connection: str, is_client: bool, captured_ns: int) -> None:
        if (logon := self._knocks.pop(connection, None)) is not None and not is_client:
            self._judge.refused(_SECOND_CONNECTION, logon, None)
        elif connection == self._connection:
            self._now_ns = max(self._now_ns, captured_ns)
            self._end(BY_CLIENT if is_client else BY_VENUE)

    def _end_if_logged_out(self) -> None:
        if self._shape.is_log and len(set(self._logouts)) == 2:
            self._end(BY_EITHER)

    def _end(self, by: str) -> None:
        if self._connection is None:
            return
        if self._logouts:
            by = BY_CLIENT if self._logouts[0] else BY_VENUE
        if self._is_two_way:
            if self._logon is not None and not self._judge.is_logged_on and by != BY_CLIENT:
                if self._shape.is_log:
                    self._unanswered.append(self._logon)
                else:
                    self._judge.refused(_NO_ANSWER, self._logon, None)
            self._judge.drop_suspicion(self._has_logon and self._judge.is_logged_on and self._shape.is_in_order)
            self._judge.ended(by, self._now_ns)
        self._ended, self._connection, self._logon, self._logouts = self._connection, None, None, []

    def _judge_unanswered(self) -> None:
        """QuickFIX logs a Logon for each attempt to connect, even while the venue is down."""
        if self._unanswered and self._has_logon:
            self._doubt("a Logon had no answer, and the log does not show whether the venue was up", "LOGON_REFUSED")
        else:
            for logon in self._unanswered:
                self._judge.refused(f"{_NO_ANSWER} or is down", logon, None)

    def finish(self) -> None:
        shape, hearing, judge = self._shape, self._hearing, self._judge
        if self._logouts:
            self._end(BY_EITHER)
        judge.tick(self._now_ns)
        self._orders.finish()
        self._judge_unanswered()
        if not self._is_two_way:
            own = "DUPLICATE_CLORDID" if shape.has_client else "INVALID_MESSAGE"
            reason = f"the file has only the {'client' if shape.has_client else 'venue'}'s messages"
            hearing.strike_out(*self._name, reason, *(code for code in CODES if code != own))
        elif not shape.types & _SESSION_LEVEL:
            codes = [code for code in CODES if code not in (*ORDER_CODES, "INVALID_MESSAGE")]
            hearing.strike_out(*self._name, "the file has no session-level messages", *codes)
        elif not shape.is_in_order:
            reason = "the file has one side's messages after the other's, so their order is not known"
            hearing.strike_out(*self._name, reason, *ABSENCE_CODES, "LOGON_REFUSED", "STALE_ORDER_STATE", "CLOCK_SKEW")
        elif self._has_holes or self._hole_from:
            hearing.strike_out(*self._name, "some of the session's messages are not in the file", *ABSENCE_CODES)
        else:
            for code in judge.open_codes():
                self._doubt("the file ends before the client had time to answer", code)
            if self._logon is not None:
                self._doubt("the file ends before a Logon is answered", "LOGON_REFUSED")
