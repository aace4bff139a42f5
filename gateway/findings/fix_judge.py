"""FIX's session rules.

It must be given every session-level message and every message out of sequence. It needs the other messages only
while `has_questions()`: that is, while the client owes an answer to a gap, a ResendRequest or a TestRequest.
"""

import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from longlife.gateway.findings.judge import BY_CLIENT, BY_VENUE, SECOND_NS, Court, Judge, numbered, seconds
from longlife.gateway.findings.seen import Seen
from longlife.protocol.fix import tags

SKEW_NS = 2 * SECOND_NS
_MAY_BE_A_STALL_NS = 20 * SECOND_NS  # a message this old may only have waited for a busy venue
_PATIENCE_WITH_SILENCE_NS = 10 * SECOND_NS
_MOST_QUESTIONS = 8
_GAP, _RESEND, _TEST = "MISSED_MESSAGES", "IGNORED_RESEND_REQUEST", "IGNORED_TEST_REQUEST"
_TOO_LOW = re.compile(rb"(?i)(seq|expect).{0,60}(too.?low|lower than|less than)|too.?low.{0,60}expect")
_NO_END = 999_999  # before FIX 4.2

Reports = Callable[[int, int], tuple[list[Seen], str]]  # among these numbers: the first few, and how many in words


@dataclass
class _Question:
    code: str
    asked_by: Seen
    asked_ns: int
    first: int
    last: int
    is_at_logon: bool  # which a client must read before it does anything else
    went_on_with: Seen | None = None
    is_reported: bool = False


class FixJudge(Judge):
    def __init__(
        self, court: Court, port: str, comp_id: str, reports: Reports | None, is_stranger: bool = False
    ) -> None:
        super().__init__(court, port, comp_id, 0, is_stranger)
        self.is_logged_on = False
        self.are_numbers_imposed = False  # by an injected fault, so that a clash over them is not the client's doing
        self.interval_s = 0
        self.owed_from = 0  # a gap that an earlier connection ended too soon to ask for
        self._reports = reports
        self._questions: list[_Question] = []
        self._left_open: deque[_Question] = deque(maxlen=_MOST_QUESTIONS)  # gaps blamed only as a connection ended
        self._recent: deque[Seen] = deque(maxlen=16)
        self._logon: Seen | None = None
        self._too_low: tuple[Seen, int] | None = None
        self._silence: tuple[str, Seen | None] | None = None
        self._asked_ns = self._logon_ns = 0
        self._is_just_on = self._has_logout = self._is_skew_found = self._may_take_skew_back = False

    def has_questions(self) -> bool:
        return bool(self._questions) or self._silence is not None

    def needs_time(self) -> bool:
        return bool(self.open_codes())

    def open_codes(self) -> list[str]:
        """Of the questions that have had neither an answer nor a verdict."""
        return [each.code for each in self._questions if not each.is_reported]

    def wants_clock(self) -> bool:
        return not self._is_skew_found

    def connected(self, now_ns: int) -> None:
        self.hold(now_ns)
        self._logon = self._too_low = None
        self._asked_ns = 0
        self._has_logout = self._is_skew_found = self._may_take_skew_back = False

    # From the client.

    def received(self, message: Seen, expected: int, now_ns: int) -> None:
        """`expected` is the number that was due, or 0 if that is not known."""
        kind, number = message[tags.MSG_TYPE], message.integer(tags.MSG_SEQ_NUM)
        self._recent.append(message)
        self._is_just_on = False
        is_reset = kind == b"4" and message[tags.GAP_FILL_FLAG] != b"Y"
        is_low = 0 < number < expected and message[tags.POSS_DUP_FLAG] != b"Y" and not is_reset and kind != b"5"
        self._too_low = (message, expected) if is_low else self._too_low
        if kind == b"A":
            self._logon, self.interval_s = message, message.integer(tags.HEART_BT_INT)
            if message.integer(tags.NEXT_EXPECTED_MSG_SEQ_NUM):
                self._asked_ns = now_ns
        elif self.is_logged_on and not message.is_repeat() and (self._may_take_skew_back or self._is_fresh(now_ns)):
            self.check_clock(message, message.wall_ns)
        if kind == b"2":
            self._asked_for(message.integer(tags.BEGIN_SEQ_NO), message.integer(tags.END_SEQ_NO), now_ns)
        elif kind == b"5":
            self._has_logout = True
            if _TOO_LOW.search(message[tags.TEXT]):  # the venue has forgotten the session, and the client cannot go on
                self._questions.clear()
        for question in list(self._questions):
            if _is_answer(message, question):
                self._settle(question)
            elif kind != b"5" and question.went_on_with is None:
                question.went_on_with = message
        self.tick(now_ns)
        if not any(each.code == _TEST for each in self._questions):
            self._report_silence(message)

    def _is_fresh(self, now_ns: int) -> bool:
        """Behind a backlog, a message is old by the time that it is read."""
        return self.has_had_time(0, now_ns) or self.clear_since_ns == self._logon_ns

    def _asked_for(self, first: int, last: int, now_ns: int) -> None:
        self._asked_ns = now_ns
        last = 1 << 62 if last in (0, _NO_END) else last
        self._recovers(first, last)
        for question in list(self._questions):
            if question.code != _GAP:
                if first <= question.asked_by.integer(tags.MSG_SEQ_NUM) <= last:  # it gets a gap fill in its place
                    self._settle(question)
            elif first <= question.first <= last:
                if last >= question.last:
                    self._settle(question)
                else:  # it asks in chunks
                    question.first, question.asked_ns, question.is_at_logon = last + 1, now_ns, False

    def _recovers(self, first: int, last: int) -> None:
        """A line can break before a client has asked. If it asks on a later one, it has lost nothing."""
        for question in [each for each in self._left_open if 0 < first <= each.first <= last]:
            self._left_open.remove(question)
            self.withdraw(_GAP)

    def _settle(self, question: _Question) -> None:
        self._questions.remove(question)
        if question.is_reported:
            self.withdraw(question.code)

    def check_clock(self, message: Seen, arrived_ns: int) -> None:
        """Against the venue's real clock, never a simulated one. Once for each connection."""
        sent_ns = message.time_ns(tags.SENDING_TIME)
        if not sent_ns or not arrived_ns:
            return
        ahead_ns = sent_ns - arrived_ns
        is_skewed = not -SKEW_NS - SECOND_NS * (b"." not in message[tags.SENDING_TIME]) <= ahead_ns <= SKEW_NS
        if is_skewed and not self._is_skew_found:
            self._is_skew_found = True
            self._may_take_skew_back = -_MAY_BE_A_STALL_NS < ahead_ns < 0
            way = "ahead of" if ahead_ns > 0 else "behind"
            what = f"SendingTime(52) was {seconds(abs(ahead_ns))} {way} the venue's real clock."
            self.find("CLOCK_SKEW", what, lambda: [message])
        elif not is_skewed and self._may_take_skew_back:
            self._is_skew_found = self._may_take_skew_back = False
            self.withdraw("CLOCK_SKEW")

    def fell_silent(self, silent_ns: int, now_ns: int, shown_by: Seen | None) -> None:
        """It is reported once it is known that the client did not also ignore a TestRequest, which is graver."""
        is_late = 0 < self.interval_s * SECOND_NS // 5 * 6 <= silent_ns
        if is_late and now_ns - silent_ns >= self.clear_since_ns - SECOND_NS // 100:
            what = f"The client sent nothing for {seconds(silent_ns)}, with a HeartBtInt(108) of {self.interval_s}."
            self._silence = self._silence or (what, shown_by)

    def _report_silence(self, ended_by: Seen | None) -> None:
        if self._silence is not None:
            (what, shown_by), self._silence = self._silence, None
            self.find("LATE_HEARTBEAT", what, lambda: [shown_by, ended_by])

    # From the venue.

    def sent(self, message: Seen, now_ns: int) -> None:
        kind, logon = message[tags.MSG_TYPE], self._logon
        if kind == b"A":
            self.is_logged_on = self._is_just_on = True
            self._logon_ns = self.clear_since_ns
            self._too_low = None
            if logon is not None:
                self.check_clock(logon, message.wall_ns)
                self._recovers(logon.integer(tags.NEXT_EXPECTED_MSG_SEQ_NUM), message.integer(tags.MSG_SEQ_NUM))
        elif kind == b"5":
            self._logged_out(message)
        elif kind == b"3":
            self._rejected(message)
        elif kind == b"1" or (kind == b"2" and not any(each.code == _RESEND for each in self._questions)):
            first = message.integer(tags.BEGIN_SEQ_NO)
            self._ask(_Question(_TEST if kind == b"1" else _RESEND, message, now_ns, first, first, self._is_just_on))

    def _ask(self, question: _Question) -> None:
        self._questions.append(question)
        del self._questions[:-_MOST_QUESTIONS]

    def _logged_out(self, logout: Seen) -> None:
        is_answer, self._has_logout = self._has_logout, True
        if is_answer or self.are_numbers_imposed:
            return
        text = logout[tags.TEXT]
        if _TOO_LOW.search(text) or (self._too_low is not None and (self.is_logged_on or not text)):
            self._report_too_low(logout)
        elif not self.is_logged_on and self._logon is not None:
            self.refused(logout.sentence(tags.TEXT) or "a Logout with no Text(58) came", self._logon, logout)
        self._logon = None

    def drop_suspicion(self, is_proven: bool) -> None:
        """A low number that the venue let pass. In a file with messages missing, a new day may have begun."""
        if is_proven:
            self._report_too_low(None)
        self._too_low = None

    def _report_too_low(self, answer: Seen | None) -> None:
        suspect, self._too_low = self._too_low, None
        if suspect is not None:
            number = suspect[0].shown(tags.MSG_SEQ_NUM)
            what = f"The client sent MsgSeqNum(34)={number} where {suspect[1]} was due, without PossDupFlag(43)=Y."
            self.find("SEQUENCE_TOO_LOW", what, lambda: [suspect[0], answer])
        elif answer is not None:
            what = f"The venue ended the session: {answer.sentence(tags.TEXT)}."
            self.find("SEQUENCE_TOO_LOW", what, lambda: [self._recent[-1] if self._recent else None, answer])

    def _rejected(self, reject: Seen) -> None:
        number = reject.integer(tags.REF_SEQ_NUM)
        cause = next((each for each in reversed(self._recent) if each.integer(tags.MSG_SEQ_NUM) == number), None)
        if reject.is_repeat() or (self.are_numbers_imposed and reject[tags.REF_MSG_TYPE] in (b"2", b"4")):
            return
        reason = reject.sentence(tags.TEXT) or f"SessionRejectReason(373) is {reject.shown(373) or 'not given'}"
        if reject[tags.REF_TAG_ID] and f"({reject.shown(tags.REF_TAG_ID)})" not in reason:
            reason += f" (tag {reject.shown(tags.REF_TAG_ID)})"
        self.find("INVALID_MESSAGE", f"Message {number} was rejected: {reason}.", lambda: [cause, reject])

    def shown_gap(self, first: int, last: int, shown_by: Seen, now_ns: int, is_after_resend: bool) -> None:
        """The client never had these messages, and has now had a later one: after all that it asked for, or not."""
        for question in list(self._questions):
            if question.code != _GAP and first <= question.asked_by.integer(tags.MSG_SEQ_NUM) <= last:
                self._settle(question)
        self.owed_from = 0
        # An engine asks once at a time, and finds what is still missing when the next message comes.
        has_recovered = is_after_resend and not any(each.code == _GAP for each in self._questions)
        if has_recovered or not self._asked_ns or now_ns - self._asked_ns > SECOND_NS:
            self._ask(_Question(_GAP, shown_by, now_ns, first, last, shown_by[tags.MSG_TYPE] == b"A"))

    def forget_questions(self) -> None:
        self._questions.clear()
        self._left_open.clear()
        self._too_low = None
        self.owed_from = 0

    def first_missing(self) -> int:
        """Of the gaps that have not been held against the client; 0 if there is none."""
        firsts = [each.first for each in self._questions if each.code == _GAP and not each.is_reported]
        return min([*firsts, self.owed_from] if self.owed_from else firsts, default=0)

    # Time, and the end.

    def tick(self, now_ns: int) -> None:
        for question in list(self._questions):
            is_due = question.went_on_with is not None and self.has_had_time(question.asked_ns, now_ns)
            if is_due or self.has_had_time(question.asked_ns, now_ns, _PATIENCE_WITH_SILENCE_NS):
                self._report(question, "went on")

    def ended(self, by: str, now_ns: int) -> None:
        # A venue that has forgotten the session asks for all of it, and a client may then only hang up.
        is_forgotten = any(each.code == _RESEND and each.is_at_logon for each in self._questions)
        for question in list(self._questions):
            has_read_it = question.is_at_logon and (question.code == _GAP or question.went_on_with is not None)
            if self.has_had_time(question.asked_ns, now_ns) or (has_read_it and by == BY_CLIENT):
                if question.code == _GAP and not question.is_reported:
                    self._left_open.append(question)
                self._report(question, "was dropped" if by == BY_VENUE else "left")
        self.owed_from = self.first_missing()
        self._questions.clear()
        self._report_silence(None)
        if self.is_logged_on and not self._has_logout and by != BY_VENUE and not is_forgotten:
            self.left_without_logout(by, lambda: list(self._recent)[-1:])
        self.is_logged_on = False
        self._recent.clear()

    def _report(self, question: _Question, did: str) -> None:
        if question.is_reported:
            return
        question.is_reported = True
        lost: list[Seen] = []
        if question.code == _GAP:
            what = f"The client was shown a gap of {numbered(question.first, question.last)}"
            what += f", and {did} without asking for it."
            if self._reports is not None:
                lost, count = self._reports(question.first, question.last)
                what += f" It lost {count}." if lost else " This time the gap held no report."
        elif question.code == _RESEND:
            what = f"The client was asked to resend from message {question.first}, and {did} without doing so."
        else:
            self._silence = None
            what = f"The client was sent a TestRequest, and {did} without answering it."
        self.find(question.code, what, lambda: [*lost, question.asked_by, question.went_on_with])


def _is_answer(message: Seen, question: _Question) -> bool:
    kind = message[tags.MSG_TYPE]
    if question.code == _TEST:
        return kind == b"0" and message[tags.TEST_REQ_ID] == question.asked_by[tags.TEST_REQ_ID]
    is_resent = kind == b"4" or message[tags.POSS_DUP_FLAG] == b"Y"
    return question.code == _RESEND and (is_resent or message.integer(tags.MSG_SEQ_NUM) == question.first)
