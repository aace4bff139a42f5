"""A subscriber's place in the feed. It is compiled, since every turn passes through it."""

from collections.abc import Callable
from typing import Any, final

from mypy_extensions import i64

from longlife.gateway.feed.hub import FeedHub
from longlife.gateway.journal.stream import Chunk, Cursor, Receiver
from longlife.protocol.link import SessionLink


@final
class Tap(Receiver):
    """While the subscriber keeps up, each chunk goes straight to its socket. `look` hears of anything else."""

    def __init__(self, hub: FeedHub, link: SessionLink, look: Callable[[], None]) -> None:
        self.stream = hub.stream
        self.next: i64 = 1
        self.cursor: Cursor | None = None
        self.is_full = False
        self.transport: Any = None
        self._hub = hub
        self._link = link
        self._look = look

    def deliver(self, chunk: Chunk) -> None:
        if chunk.stream is self.stream and chunk.first_sequence == self.next and not self.is_full:
            self.next = chunk.next_sequence
            self.cursor = None
            if not self.transport.is_closing():
                self._link.last_sent_ns = self._hub.runner.steady_ns
                self.transport.write(chunk.data)
        if self.is_behind() or self._hub.is_over(self.stream):
            self._look()

    def is_behind(self) -> bool:
        return self.next < self.stream.next_sequence
