"""Carries a session's output to its socket.

While the client keeps up, each chunk goes straight out. When it does not, we keep only which numbers it is owed and
read them back from the journal as it drains. So a client that stops reading costs no memory and slows nobody.
If what it is owed has been dropped meanwhile, a FIX client sees a gap, asks for it, and gets a gap fill. SoupBinTCP
numbers its messages by counting them and so cannot show a gap: there, nothing is ever left out of a connection.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Final, final

import structlog
from mypy_extensions import i64

from longlife.gateway.core.turns import TurnRunner
from longlife.gateway.journal.format import DataError
from longlife.gateway.journal.stream import NOBODY, Chunk, Cursor, Receiver, Stream
from longlife.protocol import soup
from longlife.protocol.fix.resend import Resend, sent_messages

MAX_WAITING: Final = 4096  # stretches of output; only resends, resets and injected delays keep them apart
_MAX_HELD_BYTES: Final = 512 * 1024  # of output that cannot be read back from the journal
_BYTES_PER_TURN: Final = 128 * 1024  # about two milliseconds of resending, then others get the loop
_LINGER_S: Final = 2.0
_LOOK_AGAIN_NS: Final = 100_000_000  # a silence can be called off
_NO_STREAM: Final = Stream(0, "", NOBODY)
_log: Final = structlog.get_logger()


@final
class _Stretch:
    """Messages first to last of a stream: owed as they are, or as the answer to a ResendRequest."""

    def __init__(self, stream: Stream, first: i64, last: i64, resend: Resend | None, not_before_ns: i64) -> None:
        self.stream = stream
        self.first = first
        self.last = last
        self.resend = resend
        self.not_before_ns = not_before_ns
        self.cursor: Cursor | None = None
        self.written = b""  # FIX: the latest piece
        self.unnumbered = b""  # if any, it is this in place of messages


@final
class Outbox(Receiver):
    def __init__(self, runner: TurnRunner, port: str, is_soup: bool = False) -> None:
        self._is_soup = is_soup
        self.last_sent_ns: i64 = 0
        self.delay_ns: i64 = 0
        self.silent_until_ns: i64 = 0
        self.to_garble: i64 = 0
        self.lost_from: i64 = 0  # FIX: the first number that the client has not had, until a later one shows it the gap
        self.on_gap: Callable[[int, int, bytes], None] | None = None
        self.has_lost_input = False
        self.caught_up_ns: i64 = 0
        self.ambush: dict[str, Any] | None = None  # a fault that waits for the connection's next request
        self.runner = runner
        self._transport: Any = None
        self._port = port
        self._waiting: deque[_Stretch] = deque()
        self.is_behind = False
        self._is_full = False
        self._is_scheduled = False
        self._closing = False
        self._warned_at = 0
        self._held_bytes = 0

    def attach(self, transport: asyncio.Transport) -> None:
        self._transport = transport

    def is_silent(self) -> bool:
        """An injected silence is a black hole: nothing passes either way, and the protocol mends the gaps after."""
        return self.silent_until_ns != 0 and time.monotonic_ns() < self.silent_until_ns

    def end_faults(self) -> None:
        self.delay_ns = self.silent_until_ns = self.to_garble = 0
        self.ambush = None

    def loses_bytes(self) -> bool:
        """On SoupBinTCP a silence holds our output back, and it is whole requests that are lost."""
        return not self._is_soup and self.is_silent()

    def is_full(self) -> bool:
        return self._is_full

    def has_unsent(self) -> bool:
        return not self._transport.is_closing() and (self.is_behind or self._transport.get_write_buffer_size() > 0)

    def first_unwritten(self, stream: Stream) -> i64:
        """The first of the stream's numbers that still waits for the socket, or 0."""
        for stretch in self._waiting:
            if stretch.stream is stream and stretch.resend is None:
                first: i64 = max([stretch.first, *[number + 1 for number, _ in sent_messages(stretch.written)]])
                if first <= stretch.last:
                    return first
        return 0

    def is_overloaded(self) -> bool:
        return self.is_behind and len(self._waiting) >= MAX_WAITING

    def has_room(self) -> bool:
        """For output that the journal does not hold, and so must not pile up."""
        return not self._is_full and self._held_bytes < _MAX_HELD_BYTES and len(self._waiting) < MAX_WAITING // 4

    def send_unjournalled(self, data: bytes, count: i64) -> None:
        self.last_sent_ns = self.runner.steady_ns
        self.runner.meter.count_sent(self._port, count)
        self.write_in_turn(data)

    def deliver(self, chunk: Chunk) -> None:
        self.last_sent_ns = self.runner.steady_ns
        self.runner.meter.count_sent(self._port, chunk.next_sequence - chunk.first_sequence)
        if not self._must_queue():
            self.write(chunk.data)
            return
        not_before_ns = self._not_before_ns()
        newest = self._waiting[-1] if self._waiting else None
        can_join = not not_before_ns or len(self._waiting) >= MAX_WAITING // 2
        if newest is not None and newest.resend is None and newest.stream is chunk.stream and can_join:
            newest.last = chunk.next_sequence - 1
            newest.not_before_ns = max(newest.not_before_ns, not_before_ns)
        else:
            self._queue(_Stretch(chunk.stream, chunk.first_sequence, chunk.next_sequence - 1, None, not_before_ns))

    def _must_queue(self) -> bool:
        return self.is_behind or self._is_full or self.delay_ns != 0 or (self._is_soup and self.is_silent())

    def _not_before_ns(self) -> i64:
        return self.runner.steady_ns + self.delay_ns if self.delay_ns else 0

    def write_in_turn(self, data: bytes) -> None:
        """Bytes that are not in the journal, and must not pass the messages that are owed."""
        if self._must_queue():
            stretch = _Stretch(_NO_STREAM, 0, 0, None, self._not_before_ns())
            stretch.unnumbered = data
            self._held_bytes += len(data)
            self._queue(stretch)
        else:
            self.write(data)

    def resend(self, stream: Stream, first: i64, last: i64, resend: Resend | None) -> None:
        self._queue(_Stretch(stream, first, last, resend, 0))

    def write(self, data: bytes) -> None:
        if self.loses_bytes():
            self._track(data, len(data))
            return
        if self.lost_from or self.to_garble:
            self._track(data, self.to_garble)
        if self.to_garble and data:
            data = self._garble(data)
        if not self._transport.is_closing():
            self._transport.write(data)

    def _track(self, data: bytes, spoilt: i64) -> None:
        """The first `spoilt` messages will not reach the client. A copy neither makes a gap nor shows one."""
        for number, message in sent_messages(data):
            spoilt -= 1
            if b"\x0143=Y\x0152=" in message:
                continue
            if spoilt >= 0:
                self.lost_from = self.lost_from or number
            elif not self.lost_from:
                return
            elif number > self.lost_from:
                first, self.lost_from = self.lost_from, 0
                if self.on_gap is not None:
                    self.on_gap(first, number - 1, message)

    def _garble(self, data: bytes) -> bytes:
        """A wrong CheckSum: the client must ignore the message, and then notice the gap."""
        parts: list[bytes] = []
        for _, message in sent_messages(data):
            if self.to_garble:
                self.to_garble -= 1
                message = b"%b%03d\x01" % (message[:-4], (int(message[-4:-1]) + 1) % 256)
            parts.append(message)
        return b"".join(parts)

    def set_full(self, is_full: bool) -> None:
        self._is_full = is_full
        self.caught_up_ns = time.monotonic_ns()
        if not is_full:
            self._schedule(0.0)

    def close(self) -> None:
        """What is owed gets a moment to leave."""
        if not self._closing:
            self._closing = True
            self.runner.loop.call_later(_LINGER_S, self._transport.abort)
            if not self.is_behind:
                self._shut()

    def _shut(self) -> None:
        # Closing with unread input would reset the connection, and the client could lose the Logout that says why.
        try:
            if self._transport.can_write_eof() and not self._transport.is_closing():
                self._transport.write_eof()
                return
        except OSError:
            pass
        self._transport.close()

    def _queue(self, stretch: _Stretch) -> None:
        self._waiting.append(stretch)
        self.is_behind = True
        self._schedule(0.0)

    def _schedule(self, delay_s: float) -> None:
        if self.is_behind and not self._is_scheduled and not self._is_full:
            self._is_scheduled = True
            self.runner.loop.call_later(delay_s, self._drain)

    def _drain(self) -> None:
        self._is_scheduled = False
        if self.runner.failure is not None or self._transport.is_closing():
            return
        budget: i64 = _BYTES_PER_TURN
        try:
            while self._waiting and not self._is_full:
                due_ns: int = max(self._waiting[0].not_before_ns, self.silent_until_ns if self._is_soup else 0)
                wait_ns: int = min(due_ns - time.monotonic_ns(), _LOOK_AGAIN_NS)
                if wait_ns > 0 or budget <= 0:
                    self._schedule(max(wait_ns / 1e9, 0.001) if wait_ns > 0 else 0.0)
                    return
                budget -= self._send_piece(self._waiting[0])
        except DataError as error:
            self.runner.fail(error)
            return
        if not self._waiting:
            self.is_behind = False
            self.caught_up_ns = time.monotonic_ns()
            if self._closing:
                self._shut()

    def _warn_if_dropped(self, stretch: _Stretch) -> None:
        journal = self.runner.journal
        if self._warned_at != journal.kept_from and (reason := stretch.stream.why_not_kept(journal, stretch.first)):
            self._warned_at = journal.kept_from
            _log.warning("messages gap-filled", port=self._port, session_id=stretch.stream.id, detail=reason)

    def _send_piece(self, stretch: _Stretch) -> i64:
        """Returns the work done, in bytes."""
        if stretch.stream is _NO_STREAM:
            self._held_bytes -= len(stretch.unnumbered)
            self.write(self._waiting.popleft().unnumbered)
            return 1024
        if stretch.cursor is None:
            stretch.cursor = Cursor(self.runner.journal, stretch.stream, stretch.first)
        if self._is_soup:
            return self._send_packets(stretch, stretch.cursor)
        self._warn_if_dropped(stretch)
        output = stretch.cursor.read()
        resend = stretch.resend
        if output is None or output.first_sequence > stretch.last:
            self._waiting.popleft()
            if resend is not None:
                self.write(resend.finish(time.time_ns()))
            return 1024
        stretch.first, stretch.written = max(stretch.first, output.first_sequence), output.data
        self.write(output.data if resend is None else resend.convert(output.data, time.time_ns()))
        return 1024 + len(output.data)

    def _send_packets(self, stretch: _Stretch, cursor: Cursor) -> i64:
        reason = stretch.stream.why_not_kept(self.runner.journal, stretch.first)
        output = None if reason else cursor.read()
        if output is None:
            self._waiting.clear()
            self.write(soup.debug(f"the client fell too far behind: {reason}"))
            self._transport.close()
            return 1024
        data = output.data[soup.skip_packets(output.data, stretch.first - output.first_sequence) :]
        stretch.first += soup.count_packets(data)
        if stretch.first > stretch.last:
            self._waiting.popleft()
        self.write(data)
        return 1024 + len(output.data)
