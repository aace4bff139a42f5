"""The latest of a session's market data, which the journal does not hold, kept only so that people can look at it."""

from typing import Final, final

from longlife.gateway.journal.stream import Stream

_MAX_MESSAGES: Final = 40
_MAX_BYTES: Final = 128 * 1024


@final
class Unjournalled:
    def __init__(self) -> None:
        self._stream: Stream | None = None
        self._messages: list[tuple[int, int, int, bytes]] = []
        self._bytes = 0

    def note(self, stream: Stream, journal_end: int, index: int, wall_ns: int, message: bytes) -> None:
        """`index` is its place among those that were sent while the journal ended there."""
        if len(message) > _MAX_BYTES // 2:
            return
        if stream is not self._stream:
            self._stream = stream
            self._messages = []
            self._bytes = 0
        self._messages.append((journal_end, index, wall_ns, message))
        self._bytes += len(message)
        while len(self._messages) > _MAX_MESSAGES or self._bytes > _MAX_BYTES:
            self._bytes -= len(self._messages.pop(0)[3])

    def messages(self, stream: Stream) -> list[tuple[int, int, int, bytes]]:
        """None from before a reset of the sequence numbers."""
        return self._messages if stream is self._stream else []
