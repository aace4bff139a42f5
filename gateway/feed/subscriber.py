"""A subscriber to the feed over SoupBinTCP.

One that is behind, because it rewound or read too slowly, is served from the journal until it has caught up.
"""

from longlife.gateway.feed.hub import FeedHub
from longlife.gateway.feed.soup_session import SoupService, SoupSession
from longlife.gateway.feed.tap import Tap
from longlife.gateway.journal.format import DataError
from longlife.gateway.journal.stream import Cursor
from longlife.protocol import soup

_BYTES_PER_TURN = 64 * 1024
_RECORD_COST_BYTES = 256  # reading a record costs about what sending this much does


class Subscriber(SoupSession):
    def __init__(self, service: SoupService, hub: FeedHub) -> None:
        super().__init__(service)
        self._hub = hub
        self._tap = Tap(hub, self.link, self._look)
        self._is_scheduled = False

    def start(self, login: soup.Login) -> None:
        stream = self._tap.stream = self._hub.stream
        if login.session and login.session != stream.name:
            self.reject(
                soup.SESSION_NOT_AVAILABLE, f"it asked for session {login.session!r}; the feed is on {stream.name}"
            )
            return
        self._tap.next = min(login.sequence or stream.next_sequence, stream.next_sequence)
        if reason := self._why_not_kept():
            self.reject(soup.SESSION_NOT_AVAILABLE, reason, explain=True)
            return
        self.accept(stream.name, self._tap.next)
        self._tap.transport = self.transport
        self._hub.add(self._tap)
        self._schedule()

    def _look(self) -> None:
        if self._tap.is_behind():
            self._schedule()
        self._end_if_complete()

    def _end_if_complete(self) -> None:
        if not self._tap.is_behind() and self._hub.is_over(self._tap.stream):
            self._hub.remove(self._tap)
            self.end_session()

    def pause_writing(self) -> None:
        self._tap.is_full = True

    def resume_writing(self) -> None:
        self._tap.is_full = False
        self._schedule()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._hub.remove(self._tap)

    def _schedule(self) -> None:
        if not self._is_scheduled and not self._tap.is_full:
            self._is_scheduled = True
            self._hub.runner.loop.call_soon(self._catch_up)

    def _catch_up(self) -> None:
        self._is_scheduled = False
        if self.transport.is_closing() or self._hub.runner.failure is not None:
            return
        if reason := self._why_not_kept():
            self.link.abort(f"the subscriber fell too far behind: {reason}")
            return
        try:
            self.write(self._read_backlog())
        except DataError as error:
            self._hub.runner.fail(error)
            return
        self._look()

    def _why_not_kept(self) -> str:
        try:
            return self._tap.stream.why_not_kept(self._hub.runner.journal, self._tap.next)
        except DataError as error:
            self._hub.runner.fail(error)
            return "the journal is damaged"

    def _read_backlog(self) -> bytes:
        tap = self._tap
        cursor = tap.cursor = tap.cursor or Cursor(self._hub.runner.journal, tap.stream, tap.next)
        pieces: list[bytes] = []
        budget = _BYTES_PER_TURN
        while budget > 0 and tap.is_behind() and (output := cursor.read()):
            piece = output.data[soup.skip_packets(output.data, tap.next - output.first_sequence) :]
            pieces.append(piece)
            tap.next += soup.count_packets(piece)
            budget -= len(piece) + _RECORD_COST_BYTES
        return b"".join(pieces)
