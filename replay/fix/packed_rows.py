"""Rows of numbers and texts that are written once and read in order, at a tenth of what SQLite takes for that."""

import os
import tempfile
from typing import IO, Any, Final, final

from librt.strings import BytesWriter, read_i32_le, read_i64_le, write_i32_le, write_i64_le
from mypy_extensions import i32, i64

from longlife.recordings.counts import ReplayError

BLOCK_BYTES: Final = 1 << 15  # each session holds a few blocks in memory


@final
class BlockFile:
    """A nameless file that any number of PackedRows share. A short log never needs it."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def put(self, block: bytes) -> tuple[int, int]:
        """Its offset and size."""
        try:
            file = self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            offset = file.tell()
            file.write(block)
            file.flush()
        except OSError as error:
            raise ReplayError(f"Cannot write a working copy of the log: {error.strerror}. Set TMPDIR.") from None
        return offset, len(block)

    def get(self, offset: int, size: int) -> bytes:
        assert self._file is not None
        return os.pread(self._file.fileno(), size, offset)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


@final
class PackedRows:
    """Each row is so many numbers and then so many texts, given one by one. A text may be None."""

    def __init__(self, file: BlockFile, numbers: i64, texts: i64) -> None:
        self.file = file
        self.numbers = numbers
        self.texts = texts
        self.count: i64 = 0
        self.blocks: list[tuple[int, int]] = []
        self.held = BytesWriter()
        self.is_sorted = True  # by the first number
        self._last_key: i64 = 0

    def start_row(self, key: i64) -> None:
        """With its first number."""
        if len(self.held) >= BLOCK_BYTES:
            self.blocks.append(self.file.put(self.held.getvalue()))
            self.held.truncate(0)
        self.count += 1
        self.is_sorted = self.is_sorted and key >= self._last_key
        self._last_key = key
        write_i64_le(self.held, key)

    def number(self, value: i64) -> None:
        write_i64_le(self.held, value)

    def text(self, value: bytes | None) -> None:
        if value is None:
            write_i32_le(self.held, -1)
        else:
            write_i32_le(self.held, i32(len(value)))
            self.held.write(value)

    def add(self, row: tuple[Any, ...]) -> None:
        self.start_row(row[0])
        for column in range(1, len(row)):
            if column < self.numbers:
                self.number(row[column])
            else:
                self.text(row[column])

    def clear(self) -> None:
        self.count = self._last_key = 0
        self.blocks, self.held, self.is_sorted = [], BytesWriter(), True


@final
class RowReader:
    """A view of one row, moved on by each read()."""

    def __init__(self, rows: PackedRows) -> None:
        self._rows = rows
        self._blocks_read: i64 = 0
        self._block = b""
        self._start: i64 = 0
        self._end: i64 = 0

    def read(self) -> bool:
        """False at the end."""
        rows = self._rows
        while self._end == len(self._block):
            if self._blocks_read > len(rows.blocks):
                return False
            if self._blocks_read == len(rows.blocks):
                self._block = rows.held.getvalue()
            else:
                offset, size = rows.blocks[self._blocks_read]
                self._block = rows.file.get(offset, size)
            self._blocks_read += 1
            self._end = 0
        self._start = self._end
        self._end = self._text_at(rows.texts)
        return True

    def number(self, column: i64) -> i64:
        return read_i64_le(self._block, self._start + 8 * column)

    def text(self, column: i64) -> bytes:
        """Empty for None."""
        at = self._text_at(column - self._rows.numbers)
        return self._block[at + 4 : at + 4 + i64(read_i32_le(self._block, at))]

    def row(self) -> list[object]:
        numbers = self._rows.numbers
        values: list[object] = [self.number(column) for column in range(numbers)]
        for index in range(self._rows.texts):
            is_none = read_i32_le(self._block, self._text_at(index)) < 0
            values.append(None if is_none else self.text(numbers + index))
        return values

    def _text_at(self, index: i64) -> i64:
        block, at = self._block, self._start + 8 * self._rows.numbers
        while index > 0:
            length = i64(read_i32_le(block, at))
            at += 4
            if length > 0:
                at += length
            index -= 1
        return at
