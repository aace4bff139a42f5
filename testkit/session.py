"""The initiator's side of a FIX session, with no socket. The blocking and asyncio clients both drive it.

A sync is a TestRequest: once it is answered and no gap is open, everything sent before it has had its reply.
"""

import time
from collections.abc import Callable

from longlife.protocol.fix.versions import BY_NAME
from longlife.testkit.errors import as_text
from longlife.testkit.messages import Decoder, Fields, Message, body_of, checked, encode, wire_bytes

TICK_S = 0.25
_SESSION_TYPES = ("0", "1", "2", "4", "5", "A")
_SYNC = "sync-"
_ASK_AGAIN_S = 1.0  # a fault may have swallowed a sync, its answer or a ResendRequest
_TRANSCRIPT_LINES = 60


class Session:
    def __init__(
        self, comp_id: str, target: str, version: str, heartbeat_s: int, deliver: Callable[[Message], None]
    ) -> None:
        if version not in BY_NAME:
            raise ValueError(f"The FIX version must be one of {', '.join(map(repr, BY_NAME))}, not {version!r}")
        self.version = version
        self.standard = BY_NAME[version]
        self.next_in = self.next_out = 1
        self.resets = True  # at its first Logon
        self.logons = 0
        self.ended: str | None = "it has not connected"
        self.received: list[Message] = []
        self.sent: dict[int, Message] = {}
        self.write: Callable[[bytes], None] = lambda data: None
        self._ids = [checked(49, comp_id), checked(56, target)]
        self._heartbeat_s = heartbeat_s
        self._deliver = deliver
        self._log: list[tuple[str, Message]] = []
        self._decoder = Decoder()
        self._ahead: dict[int, Message | None] = {}  # None: acted on when it came
        self._is_leaving = False
        self._syncs_sent = self._sync_wanted = self._sync_answered = 0
        self._sent_at = self._asked_at = 0.0

    def resume(self, next_in: int, next_out: int) -> None:
        """Makes the first Logon go on from an earlier client's numbers, and so recover what that one missed."""
        self.resets, self.next_in, self.next_out = False, next_in, next_out

    def log_on(self, password: str | None) -> None:
        """On a new connection. The first Logon resets both sequence numbers, and later ones carry on."""
        self.ended = None
        self._is_leaving = False
        self._decoder = Decoder()
        self._ahead.clear()
        self._sync_wanted = 0
        fields: dict[int, str | int | None] = {98: 0, 108: self._heartbeat_s}
        if self.resets and not self.logons:
            self.next_in = self.next_out = 1
            fields[141] = "Y"
        if password:
            tag = self.standard.password_tag
            fields |= {95: len(wire_bytes(password)) if tag == 96 else None, tag: password}
        self.send("A", fields | {1137: self.standard.appl_ver_id.decode() or None})

    def next_id(self, suggested: str) -> str:
        """A ClOrdID for the next request."""
        return suggested

    def log_out(self) -> None:
        if self.ended is None and not self._is_leaving:
            self._is_leaving = True
            self.send("5", {})

    def end(self, why: str) -> None:
        self.ended = self.ended or why

    def send(self, msg_type: str, fields: Fields) -> Message:
        """While the connection is down a message waits under its number, for the exchange to ask for it."""
        message = self.sent[self.next_out] = self._transmit(msg_type, self.next_out, body_of(fields))
        self.next_out += 1
        return message

    def _transmit(self, msg_type: str, number: int, body: list[tuple[int, str]]) -> Message:
        header = [(8, self.standard.begin_string.decode()), checked(35, msg_type), *self._ids, (34, str(number))]
        message = Message([*header, (52, self.standard.timestamp(time.time_ns()).decode()), *body])
        self._log.append(("unsent  " if self.ended else "sent    ", message))
        self._sent_at = time.monotonic()
        if not self.ended:
            self.write(encode(message))
        return message

    def start_sync(self) -> Callable[[], bool]:
        wanted = self._sync_wanted = self._probe()
        return lambda: self._sync_answered >= wanted and not self.has_gap()

    def _probe(self) -> int:
        self._syncs_sent += 1
        self._asked_at = time.monotonic()
        self.send("1", {112: f"{_SYNC}{self._syncs_sent}"})
        return self._syncs_sent

    def has_gap(self) -> bool:
        return bool(self._ahead)

    def tick(self) -> None:
        now = time.monotonic()
        if self.ended or self._is_leaving or not self.logons:
            return
        if now - self._asked_at >= _ASK_AGAIN_S and self._ahead:
            self._ask_for_gap()
        elif now - self._asked_at >= _ASK_AGAIN_S and self._sync_answered < self._sync_wanted:
            self._probe()
        elif self._heartbeat_s and now - self._sent_at >= self._heartbeat_s - TICK_S:
            self.send("0", {})

    def receive(self, data: bytes) -> None:
        try:
            for message, is_intact in self._decoder.feed(data):
                self._log.append(("received" if is_intact else "garbled ", message))
                if is_intact:
                    self._sequence(message, int(message[34]))
                else:
                    self._probe()  # its answer shows the gap now, rather than at the next heartbeat
                if self.ended:
                    return
        except (ValueError, KeyError, ArithmeticError) as error:
            self.end(f"what came is not Longlife's FIX ({as_text(repr(error))})")

    def _sequence(self, message: Message, number: int) -> None:
        msg_type = message[35]
        if msg_type == "4" and message.get(123) != "Y":
            self.next_in = max(self.next_in, int(message[36]))
        elif number < self.next_in and msg_type != "5":
            if message.get(43) != "Y":
                why = f"MsgSeqNum too low, expecting {self.next_in} but received {number}"
                self.send("5", {58: why})
                self.end(why)
        elif number == self.next_in:
            self._act(message)
            self.next_in = max(number + 1, int(message[36]) if msg_type == "4" else 0)
        else:
            is_new_gap = not self._ahead
            can_wait = msg_type == "4" or msg_type not in _SESSION_TYPES
            self._ahead[number] = message if can_wait else None
            if not can_wait:  # a gap fill would pass over it
                self._act(message)
            if is_new_gap and not self.ended:
                self._ask_for_gap()
        self._work_off_queue()

    def _work_off_queue(self) -> None:
        while self.next_in in self._ahead:
            message = self._ahead.pop(self.next_in)
            self.next_in += 1
            if message is not None:
                self._act(message)
                self.next_in = max(self.next_in, int(message[36]) if message[35] == "4" else 0)
        if self._ahead:
            self._ahead = {number: queued for number, queued in self._ahead.items() if number > self.next_in}

    def _ask_for_gap(self) -> None:
        self._asked_at = time.monotonic()
        self.send("2", {7: self.next_in, 16: self.standard.no_end})

    def _act(self, message: Message) -> None:
        self.received.append(message)
        msg_type = message[35]
        if msg_type == "A":
            self.logons += 1
        elif msg_type == "0":
            marker = message.get(112, "").removeprefix(_SYNC)
            if marker.isdecimal() and message[112].startswith(_SYNC):
                self._sync_answered = max(self._sync_answered, int(marker))
        elif msg_type == "1":
            self.send("0", {112: message[112]})
        elif msg_type == "2":
            self._resend(int(message[7]), int(message[16]))
        elif msg_type == "5":
            why = "it logged out" if self._is_leaving else f"the exchange logged it out: {message.get(58, 'no reason')}"
            self.log_out()
            self.end(as_text(why))
        elif msg_type != "4":
            self._deliver(message)

    def _resend(self, first: int, last: int) -> None:
        last = min(self.next_out if last in (0, self.standard.no_end) else last, self.next_out - 1)
        for number in range(first, last + 1):
            original = self.sent.get(number)  # an earlier client of this name may have used the number
            if original is not None and original[35] not in _SESSION_TYPES:
                self._fill_gap(first, number)
                body = [field for field in original.fields[6:] if field[0] not in (43, 122)]
                self._transmit(original[35], number, [(43, "Y"), (122, original[52]), *body])
                first = number + 1
        self._fill_gap(first, last + 1)
        if self._sync_answered < self._sync_wanted:
            self._probe()

    def _fill_gap(self, first: int, until: int) -> None:
        if first < until:
            first_sent = self.sent.get(first) or self.sent[min(self.sent)]
            self._transmit("4", first, [(43, "Y"), (122, first_sent[52]), (123, "Y"), (36, str(until))])

    def transcript(self) -> str:
        lines = [f"  {direction} {message!r}" for direction, message in self._log[-_TRANSCRIPT_LINES:]]
        hidden = len(self._log) - len(lines)
        return "\n".join([f"  ({hidden} earlier messages)", *lines] if hidden else lines)
