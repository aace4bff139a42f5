"""The batch being built: records for the journal, and chunks to deliver once it is written."""

from typing import Final, final

from librt.strings import BytesWriter, write_i64_be
from mypy_extensions import i64

from longlife.gateway.journal.format import (
    BATCH_HEADER_BYTES,
    FIRST_BATCH_AT,
    OUTPUT,
    OUTPUT_FIELD_BYTES,
)
from longlife.gateway.journal.stream import Chunk, Stream
from longlife.protocol.binary import write_byte, write_u32

_WORTH_A_PIECE: Final = 4096  # bytes of output; copying more would push the orders out of the processor's cache
_MOST_PIECES: Final = 512  # one write takes 1,024


@final
class Batch:
    def __init__(self) -> None:
        self.position: i64 = FIRST_BATCH_AT
        self.chunks: list[Chunk] = []
        self._pieces: list[bytes] = []
        self._bytes_in_pieces: i64 = 0
        self._rest = BytesWriter()

    def size(self) -> i64:
        """Of its records."""
        return self._bytes_in_pieces + len(self._rest)

    def begin_record(self, kind: i64, length: i64) -> BytesWriter:
        out = self._rest
        write_byte(out, kind)
        write_u32(out, length)
        return out

    def add_output(self, stream: Stream, first_sequence: i64, next_sequence: i64, data: bytes) -> None:
        distance: i64 = BATCH_HEADER_BYTES + self.size()
        out = self.begin_record(OUTPUT, OUTPUT_FIELD_BYTES + len(data))
        write_u32(out, stream.id)
        write_i64_be(out, first_sequence)
        write_i64_be(out, stream.last_record_at)
        write_u32(out, distance)
        if len(data) >= _WORTH_A_PIECE and len(self._pieces) < _MOST_PIECES:
            self._end_piece()
            self._pieces.append(data)
            self._bytes_in_pieces += len(data)
        else:
            out.write(data)
        self.chunks.append(Chunk(stream, first_sequence, next_sequence, data))
        stream.extend(self.position + distance, first_sequence, next_sequence)

    def take(self) -> list[bytes]:
        """The records, in pieces."""
        self._end_piece()
        pieces, self._pieces = self._pieces, []
        self.position += BATCH_HEADER_BYTES + self._bytes_in_pieces
        self._bytes_in_pieces = 0
        return pieces

    def _end_piece(self) -> None:
        if len(self._rest):
            self._bytes_in_pieces += len(self._rest)
            self._pieces.append(self._rest.getvalue())
            self._rest.truncate(0)
