"""The acceptor's side of the FIX session protocol, for one connection.

    AWAITING_LOGON -- Logon --> ACTIVE -- our Logout --> LOGGING_OUT -- their Logout, or 2 s --> CLOSED

Any state can go straight to CLOSED. In the two middle states a message's number decides:

    expected   act on it, then on whatever was queued behind it
    too high   queue it and ask once for the gap; a ResendRequest or Logout is answered at once
    too low    drop it if it is marked as a possible duplicate; otherwise log out

Deadlines count in `now_ns`, from a clock that never steps. The wall clock is only for SendingTime.
"""

from typing import Final, final

from mypy_extensions import i64

from longlife.protocol.fix import msgtypes, tags
from longlife.protocol.fix.decoder import GARBLED, MESSAGE, NEED_MORE, Decoder
from longlife.protocol.fix.host import Host, Limits, LogonRefused
from longlife.protocol.fix.leniency import clock_notes, mend, restart_note
from longlife.protocol.fix.logon import (
    asks_for_reset,
    check_logon,
    logon_reply,
    refusal_logout,
    starts_again_unasked,
    too_low_logon,
)
from longlife.protocol.fix.message import SENDING_TIME_PROBLEM, VALUE_OUT_OF_RANGE, YES, Message
from longlife.protocol.fix.resend import resend_request
from longlife.protocol.fix.session import Session
from longlife.protocol.fix.strictness import strict_fault
from longlife.protocol.fix.validation import (
    Fault,
    content_fault,
    duplicate_fault,
    identity_fault,
    range_fault,
    sending_time_fault,
)
from longlife.protocol.fix.values import SECOND_NS, printable, text_field
from longlife.protocol.fix.versions import VERSIONS
from longlife.protocol.link import ACTIVE, CLOSED, LOGGING_OUT, SessionLink

_LOGOUT_WAIT_NS: Final = 2 * SECOND_NS  # QuickFIX's own wait
_ASK_AGAIN_NS: Final = 10 * SECOND_NS  # the answer to a ResendRequest can be garbled too
_MAX_QUEUED_BYTES: Final = 16 * 1024 * 1024  # or the largest messages would make the count limit 640 MB
_ALREADY_HANDLED: Final = b""


@final
class Link(SessionLink):
    def __init__(self, host: Host, message: Message, limits: Limits, now_ns: i64, checks: str = "normal") -> None:
        super().__init__(now_ns)
        self._wall_ns: i64 = 0
        self._host = host
        self._message = message
        self._limits = limits
        self._is_strict = checks == "strict"
        self._is_lenient = checks == "lenient"
        self._tolerance_ns: i64 = 0 if self._is_lenient else limits.sending_time_tolerance_ns
        self._decoder = Decoder(limits.max_message_bytes)
        self._decoder.type_may_be_anywhere = self._is_lenient
        self._session: Session | None = None
        self._now_ns = now_ns
        self._deadline_ns: i64 = now_ns + limits.logon_timeout_ns
        self._waiting_since_ns = now_ns  # the client's last message, or our TestRequest, however late that left
        self._testing = False
        self._is_heard = False  # whether the host knows of the message in hand
        self._timeout_reason = f"no Logon came within {limits.logon_timeout_ns / SECOND_NS:g} s"
        self._queued: dict[int, bytes] = {}
        self._queued_bytes: i64 = 0
        self._gap_end: i64 = 0
        self._gap_progress_ns: i64 = 0

    def feed(self, data: bytes) -> None:
        if self.state != CLOSED:
            self._decoder.feed(data)

    def process(self, now_ns: i64, wall_ns: i64, budget: i64) -> bool:
        self._now_ns = now_ns
        self._wall_ns = wall_ns
        self.budget = budget
        warned = False
        while self.budget > 0 and self.state != CLOSED:
            self.budget -= 1
            session = self._session
            if session is not None and self._gap_end and self._work_on_gap(session):
                continue
            outcome = self._decoder.read(self._message)
            if outcome == NEED_MORE:
                return False
            if outcome == MESSAGE:
                self._waiting_since_ns = now_ns
                self._testing = False
                self._is_heard = False
                if self._is_lenient:
                    self._take_leniently(session, self._message)
                elif session is None:
                    self._log_on(self._message, b"", [])
                else:
                    self._receive(session, self._message)
                continue
            if self._decoder.skipped:
                self._host.hear_garbled(self._decoder.skipped, self._decoder.problem)
            if session is None:
                self.close(f"the first message must be a valid Logon: {self._decoder.problem}")
            elif outcome != GARBLED:
                self.abort(f"Message too large: {self._decoder.problem}")
            elif not warned:
                warned = True
                self._host.warn("garbled input ignored", self._decoder.problem)
        return self.state != CLOSED

    def next_deadline_ns(self) -> i64:
        if self.state == CLOSED:
            return 0
        if self.state != ACTIVE:
            return self._deadline_ns
        deadline = self._gap_progress_ns + _ASK_AGAIN_NS if self._gap_end else 0
        if self.heartbeat_ns:
            beat = min(self._silence_deadline_ns(), self.last_sent_ns + self.heartbeat_ns)
            if not deadline or beat < deadline:
                deadline = beat
        return deadline

    def _silence_deadline_ns(self) -> i64:
        """The protocol allows "some reasonable transmission time" on top of the interval; a fifth is customary."""
        return self._waiting_since_ns + self.heartbeat_ns // 5 * 6

    def is_peer_overdue(self, now_ns: i64) -> bool:
        if self.state != ACTIVE:
            return self.state != CLOSED and now_ns >= self._deadline_ns
        if self._gap_end and now_ns >= self._gap_progress_ns + _ASK_AGAIN_NS:
            return True
        return self.heartbeat_ns != 0 and now_ns >= self._silence_deadline_ns()

    def tick(self, now_ns: i64) -> None:
        self._now_ns = now_ns
        session = self._session
        if self.state != ACTIVE or session is None:
            if now_ns >= self._deadline_ns:
                if session is None and self._decoder.unread():
                    self._host.hear_garbled(self._decoder.unread(), "it never ended; is BodyLength(9) too large?")
                self.close(self._timeout_reason)
            return
        if self._gap_end and now_ns >= self._gap_progress_ns + _ASK_AGAIN_NS:
            self._ask_for_gap(session, self._gap_end)
        if not self.heartbeat_ns:
            return
        if now_ns >= self._silence_deadline_ns():
            if self._testing:
                self.abort("No answer to our TestRequest: send a Heartbeat at least every HeartBtInt(108) seconds")
            else:
                self._testing = True
                self._waiting_since_ns = now_ns
                self._send(msgtypes.TEST_REQUEST, b"112=TEST\x01")
        elif now_ns >= self.last_sent_ns + self.heartbeat_ns:
            self._send(msgtypes.HEARTBEAT, b"")

    def shorten_logon_wait(self, reason: str, now_ns: i64) -> None:
        self._deadline_ns = min(self._deadline_ns, now_ns + SECOND_NS // 2)
        self._timeout_reason = reason

    def log_out(self, reason: str, now_ns: i64) -> None:
        """Sends a Logout and waits a moment for the answer."""
        if self.state == ACTIVE:
            self.state = LOGGING_OUT
            self._deadline_ns = now_ns + _LOGOUT_WAIT_NS
            self._timeout_reason = reason
            self._send(msgtypes.LOGOUT, text_field(reason))

    def abort(self, reason: str, orderly: bool = False) -> None:
        """Sends a Logout and does not wait."""
        self.log_out(reason, self._now_ns)
        self.close(reason, orderly)

    def close(self, reason: str, orderly: bool = False) -> None:
        if self.state != CLOSED:
            self.state = CLOSED
            self._queued.clear()
            self._host.close(reason, orderly)

    def release(self) -> None:
        """Lets go of the host and the buffers once the connection has gone, so that no cycle keeps them."""
        self.state = CLOSED
        self._host = Host()
        self._decoder = Decoder(0)

    def _send(self, msg_type: i64, body: bytes, route: bytes = b"") -> None:
        self.last_sent_ns = self._now_ns
        self._host.send(msg_type, route, body)

    def _take_leniently(self, session: Session | None, message: Message) -> None:
        original = message.raw()
        notes = mend(message, self._wall_ns) + clock_notes(message, self._wall_ns, self._limits, self.held_ns)
        if session is None:
            self._log_on(message, original, notes)
            return
        if notes:
            self._is_heard = True
            self._host.tolerate(message, original, notes)
        self._receive(session, message)

    def _hear(self, message: Message) -> None:
        if not self._is_heard:
            self._is_heard = True
            self._host.hear(message)

    def _end_for(self, message: Message, problem: str) -> str:
        self._hear(message)
        self._host.hear_garbled(b"", problem)
        return problem

    def _log_on(self, logon: Message, original: bytes, notes: list[str]) -> None:
        try:
            check_logon(logon, self._wall_ns, self._tolerance_ns, self._is_strict)
            session = self._host.admit(logon)
        except LogonRefused as refusal:
            answer = b"" if refusal.silent else refusal_logout(logon, refusal.reason, self._wall_ns)
            self._host.refused(logon, original, refusal, answer)
            if answer:
                self._host.send_outside_session(answer)
            self.close(refusal.reason)
            return
        self._session = session
        self.state = ACTIVE
        starts_again = self._is_lenient and starts_again_unasked(logon, session)
        if starts_again:
            notes.append(restart_note(session.next_in))
        if notes:
            self._host.tolerate(logon, original, notes)
        else:
            self._host.hear(logon)
        if starts_again:
            self._host.reset()
        self._accept_logon(session, logon)
        if self.state == ACTIVE:
            self._host.logged_on()

    def _accept_logon(self, session: Session, logon: Message) -> None:
        if asks_for_reset(logon, session):
            self._host.reset()
            self._queued.clear()
            self._queued_bytes = 0
            self._gap_end = 0
        number = logon.integer(tags.MSG_SEQ_NUM)
        wanted = logon.integer(tags.NEXT_EXPECTED_MSG_SEQ_NUM)
        if number < session.next_in:
            self.abort(too_low_logon(session, number))
            return
        if wanted > session.next_out:
            self.abort(f"NextExpectedMsgSeqNum(789) too high: our next message is {session.next_out}, not {wanted}")
            return
        self.heartbeat_ns = logon.integer(tags.HEART_BT_INT) * SECOND_NS
        missed_by_peer = 0 < wanted < session.next_out
        if number == session.next_in:
            self._host.expect(number + 1)
        self._send(msgtypes.LOGON, logon_reply(logon, session), logon.reply_route())
        if missed_by_peer:
            self._host.resend(wanted, session.next_out - 1)
        if number >= session.next_in:
            if wanted:  # our own NextExpectedMsgSeqNum(789) has already asked
                self._gap_end = number
                self._gap_progress_ns = self._now_ns
            self._queue(session, number, _ALREADY_HANDLED)

    def _receive(self, session: Session, message: Message) -> None:
        msg_type = message.msg_type
        number = message.integer(tags.MSG_SEQ_NUM)
        if number != session.next_in or msgtypes.is_session_level(msg_type):
            self._hear(message)
        if message.version != session.version and not message.assume(session.version):
            self._count(session, number)
            found = printable(message.value(tags.BEGIN_STRING))
            problem = f"Incorrect BeginString: {found} is not the version of this session's Logon"
            self.log_out(self._end_for(message, problem), self._now_ns)
            return
        if number < 0 or not message.has(tags.MSG_SEQ_NUM):
            self.abort(self._end_for(message, "MsgSeqNum(34) is missing or is not a positive number"))
            return
        fault = identity_fault(message, session)
        fault = fault or sending_time_fault(message, self._wall_ns, self._tolerance_ns, self.held_ns)
        if fault is not None:
            self._count(session, number)
            self._reject(message, fault)
            self.log_out(fault.text, self._now_ns)
        elif msg_type == msgtypes.LOGOUT:
            self._count(session, number)
            if self.state == ACTIVE:
                self._send(msgtypes.LOGOUT, b"", message.reply_route())
                self.close(f"logged out {printable(message.value(tags.TEXT))}".strip(), True)
            else:
                self.close(self._timeout_reason)
        elif msg_type == msgtypes.LOGON and asks_for_reset(message, session):
            self._log_on_again(session, message)
        elif msg_type == msgtypes.SEQUENCE_RESET and message.char(tags.GAP_FILL_FLAG) != YES:
            if self._is_valid(message, True):
                self._move_on(message, session.next_in)
        elif number == session.next_in:
            self._act(session, message, number)
        elif number < session.next_in:
            self._too_low(session, message, number)
        elif msg_type == msgtypes.RESEND_REQUEST:
            # Both sides may be waiting for a resend, so this one cannot wait its turn.
            if self._is_valid(message, True):
                self._serve_resend(session, message)
            self._queue(session, number, _ALREADY_HANDLED)
        else:
            self._queue(session, number, message.raw())

    def _log_on_again(self, session: Session, logon: Message) -> None:
        try:
            check_logon(logon, self._wall_ns, self._tolerance_ns, self._is_strict)
        except LogonRefused as refusal:
            self.abort(self._end_for(logon, refusal.reason))
            return
        if session.standard.appl_ver_id and not logon.equals(tags.DEFAULT_APPL_VER_ID, session.standard.appl_ver_id):
            self.abort("DefaultApplVerID(1137) cannot change on a connection; connect again")
        else:
            self._accept_logon(session, logon)

    def _count(self, session: Session, number: i64) -> None:
        if number == session.next_in:
            self._host.expect(number + 1)

    def _act(self, session: Session, message: Message, number: i64) -> None:
        msg_type = message.msg_type
        self._gap_progress_ns = self._now_ns
        if not msgtypes.is_session_level(msg_type):
            accepted = self._host.accepts(msg_type)
            valid = self._is_valid(message, accepted)
            if valid and accepted:
                if self._is_heard:
                    self._host.deliver_heard()
                self._host.deliver(message)
                return
            if valid:
                self._refuse_type(message, number)
            self._count(session, number)
            return
        self._count(session, number)
        if not self._is_valid(message, True):
            return
        if msg_type == msgtypes.TEST_REQUEST:
            self._send(msgtypes.HEARTBEAT, b"112=%b\x01" % message.value(tags.TEST_REQ_ID), message.reply_route())
        elif msg_type == msgtypes.RESEND_REQUEST:
            self._serve_resend(session, message)
        elif msg_type == msgtypes.SEQUENCE_RESET:
            self._move_on(message, number + 1)
        elif msg_type == msgtypes.REJECT:
            rejected = message.integer(tags.REF_SEQ_NUM)
            self._host.warn("the client rejected a message", f"{rejected}: {printable(message.value(tags.TEXT))}")
        elif msg_type == msgtypes.LOGON:
            advice = ": a second Logon needs ResetSeqNumFlag(141)=Y" if session.obeys_reset_flag else ""
            self.abort(self._end_for(message, f"Already logged on{advice}"))

    def _is_valid(self, message: Message, is_read: bool) -> bool:
        fault = content_fault(message, is_read) or duplicate_fault(message)
        if self._is_strict and is_read and fault is None:
            fault = strict_fault(message)
        if fault is not None:
            self._reject(message, fault)
            if fault.reason == SENDING_TIME_PROBLEM:
                self.log_out(fault.text, self._now_ns)
        return fault is None

    def _reject(self, message: Message, fault: Fault) -> None:
        self._hear(message)
        self._host.warn("message rejected", fault.text)
        body = fault.reject_body(message, self._is_strict or self._is_lenient)
        self._send(msgtypes.REJECT, body, message.reply_route())

    def _refuse_type(self, message: Message, number: i64) -> None:
        name = message.value(tags.MSG_TYPE)
        text = f"Unsupported Message Type: this port does not take 35={printable(name)}"
        self._hear(message)
        self._host.warn("message rejected", text)
        if not VERSIONS[message.version].has_msg_type(msgtypes.BUSINESS_REJECT):
            self._send(msgtypes.REJECT, b"45=%d\x01%b" % (number, text_field(text)), message.reply_route())
        elif message.msg_type != msgtypes.BUSINESS_REJECT:  # two engines would refuse each other's refusals for ever
            body = b"45=%d\x01372=%b\x01380=3\x01%b" % (number, name, text_field(text))
            self._send(msgtypes.BUSINESS_REJECT, body, message.reply_route())

    def _too_low(self, session: Session, message: Message, number: i64) -> None:
        if message.char(tags.POSS_DUP_FLAG) == YES:
            self._is_valid(message, False)
        else:
            self.abort(f"MsgSeqNum too low, expecting {session.next_in} but received {number}")

    def _move_on(self, message: Message, lowest: i64) -> None:
        number = message.integer(tags.NEW_SEQ_NO)
        if number < lowest:
            text = f"NewSeqNo(36) too low: it is {number} and must be at least {lowest}"
            self._reject(message, Fault(VALUE_OUT_OF_RANGE, tags.NEW_SEQ_NO, text, False))
            return
        self._host.expect(number)
        self._drop_queued_below(number)

    def _drop_queued_below(self, number: i64) -> None:
        for queued in [queued for queued in self._queued if queued < number]:
            raw = self._queued.pop(queued)
            self._queued_bytes -= len(raw)
            if b"\x0111=" in raw:
                self._host.warn("request skipped", f"the sequence numbers were moved past message {queued}")

    def _serve_resend(self, session: Session, message: Message) -> None:
        first = message.integer(tags.BEGIN_SEQ_NO)
        last = message.integer(tags.END_SEQ_NO)
        if last == session.standard.no_end:
            last = 0
        newest = session.next_out - 1
        fault = range_fault(first, last, newest)
        if fault is not None:
            self._reject(message, fault)
        else:
            self._host.resend(first, newest if last == 0 or last > newest else last)

    def _queue(self, session: Session, number: i64, raw: bytes) -> None:
        if self.state == CLOSED:
            return
        if len(self._queued) >= self._limits.max_queued_messages or self._queued_bytes > _MAX_QUEUED_BYTES:
            self.abort(f"Too many messages out of order: {len(self._queued)} wait for message {session.next_in}")
            return
        if number not in self._queued:
            self._queued[number] = raw
            self._queued_bytes += len(raw)
        if not self._gap_end:
            self._ask_for_gap(session, number)

    def _ask_for_gap(self, session: Session, gap_end: i64) -> None:
        self._gap_end = gap_end
        self._gap_progress_ns = self._now_ns
        self._host.warn("sequence gap", f"expected message {session.next_in} and received {gap_end}")
        self._send(msgtypes.RESEND_REQUEST, resend_request(session, session.next_in))

    def _work_on_gap(self, session: Session) -> bool:
        """Acts on the queued message whose turn has come, if there is one."""
        number = session.next_in
        raw = self._queued.pop(number, None)
        if raw is None:
            if number >= self._gap_end:
                self._gap_end = 0
                self._drop_queued_below(number)
                if self._queued:
                    self._ask_for_gap(session, min(self._queued))
            return False
        self._queued_bytes -= len(raw)
        if raw == _ALREADY_HANDLED:
            self._host.expect(number + 1)
        else:
            self._message.load(raw, 0, len(raw))
            self._message.assume(session.version)
            self._is_heard = True
            self._act(session, self._message, number)
        return True
