"""The journal file: appended to in whole batches, and read back for recovery, resends and rewinds."""

import os
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from longlife.gateway.journal.disk import PAGE, sync
from longlife.gateway.journal.format import (
    BATCH_HEADER_BYTES,
    FILE_HEADER,
    FIRST_BATCH_AT,
    FORMAT_VERSION,
    MAGIC,
    DataError,
    HoleError,
    batch_header,
    batch_length,
    is_intact,
)

_READ_BYTES: Final = 1 << 20
_SECTOR: Final = 512
_CUTS_IN_BOUND: Final = 16


@mypyc_attr(allow_interpreted_subclasses=True)
class Journal:
    """Where batches go. This one keeps nothing, which is all that an offline run needs."""

    def append(self, pieces: list[bytes]) -> None:
        """One batch's records."""


@final
class LastBatch(Journal):
    def __init__(self) -> None:
        self._payload = b""

    def append(self, pieces: list[bytes]) -> None:
        self._payload = b"".join(pieces)

    def take(self) -> bytes:
        payload, self._payload = self._payload, b""
        return payload


@final
class JournalFile(Journal):
    """`end` is where the next batch goes; batches() leaves it after the last whole one.

    History before `kept_from` has been dropped. `cuts` are the batch boundaries to which that may move.
    """

    def __init__(self, path: Path, writable: bool, fsync: bool = False, keep_bytes: int = 0) -> None:
        self.path = path
        self.fsync = fsync
        self.keep_bytes = keep_bytes
        self.kept_from: int = FIRST_BATCH_AT
        self.cuts: list[int] = []
        self.last_batch_at: i64 = 0
        self.torn_bytes = 0
        try:
            self.fd: int = os.open(path, os.O_RDWR if writable else os.O_RDONLY)
        except OSError as error:
            raise DataError(f"Cannot open the journal {path}: {error.strerror}.") from None
        self.end: i64 = self.size()
        header = self.read(0, FIRST_BATCH_AT)
        if header != FILE_HEADER:
            self.close()
            version = int.from_bytes(header[len(MAGIC) :], "big")
            if header.startswith(MAGIC) and version > FORMAT_VERSION:
                raise newer_format(path, version)
            raise DataError(f"{path} is not a Longlife journal, or its first bytes are damaged. Nothing was changed.")

    def size(self) -> int:
        return os.fstat(self.fd).st_size

    def read(self, at: int, length: int) -> bytes:
        try:
            return os.pread(self.fd, length, at)
        except OSError as error:
            raise DataError(f"Cannot read the journal {self.path}: {error.strerror}.") from None

    def append(self, pieces: list[bytes]) -> None:
        header = batch_header(pieces)
        size: i64 = BATCH_HEADER_BYTES + batch_length(header)
        if os.lseek(self.fd, 0, os.SEEK_END) != self.end:
            raise DataError(
                f"Another program cut or overwrote the journal {self.path}, so this server writes nothing more to it. "
                "Start again to serve what is there now."
            )
        try:
            written: i64 = os.writev(self.fd, [header, *pieces])
            while written < size:
                written += os.write(self.fd, b"".join([header, *pieces])[written:])
            if self.fsync:
                sync(self.fd)
        except OSError as error:
            self.cut_to_end()
            raise DataError(
                f"Cannot write the journal {self.path}: {error.strerror}. "
                "Everything that was acknowledged is in it; free some space and start again."
            ) from None
        self._passed(self.end, self.end + size)

    def _passed(self, batch_at: i64, end: i64) -> None:
        self.last_batch_at = batch_at
        self.end = end
        if self.keep_bytes and end >= (self.cuts[-1] if self.cuts else 0) + self.keep_bytes // _CUTS_IN_BOUND:
            self.cuts.append(end)

    def keep_from(self, cut: int) -> None:
        self.kept_from = cut
        self.cuts = [each for each in self.cuts if each >= cut]

    def find_kept_history(self, kept_from: int, cuts: list[int]) -> None:
        """From what a snapshot knew. The file is asked too, because the hole may have grown, even during a copy."""
        self.cuts = cuts
        for start, cut in reversed(list(pairwise([kept_from, *cuts]))):
            if self.has_hole(cut // PAGE * PAGE - PAGE, cut // PAGE * PAGE) and not self._is_whole(start, cut):
                kept_from = cut
                break
        self.keep_from(kept_from)

    def _is_whole(self, at: int, end: int) -> bool:
        """If so, any zeros between these batch boundaries are a client's own."""
        try:
            while at < end:
                at += BATCH_HEADER_BYTES + len(self.batch_at(at))
        except DataError:
            return False
        return True

    def drop_coarse_cuts(self, end: int) -> int:
        """Under no bound, or a larger one, too few were noted. Returns where batches() must start to note them."""
        if not self.keep_bytes:
            return end
        for start, cut in pairwise([self.kept_from, *self.cuts, end]):
            if cut > end - self.keep_bytes and cut - start > 2 * self.keep_bytes // _CUTS_IN_BOUND:
                self.cuts = [each for each in self.cuts if each <= start]
                return start
        return end

    def has_hole(self, start: int, end: int) -> bool:
        """Whether any page that these bytes touch is all zeros."""
        zeros = bytes(PAGE)
        return any(self.read(at, PAGE) == zeros for at in range(start // PAGE * PAGE, end, PAGE))

    def cut_to_end(self) -> None:
        try:
            os.ftruncate(self.fd, self.end)
        except OSError:
            pass  # what is left reads as a torn batch, and the next start drops it

    def batch_at(self, at: int) -> bytes:
        header = self.read(at, BATCH_HEADER_BYTES)
        length = batch_length(header) if len(header) == BATCH_HEADER_BYTES else -1
        payload = self.read(at + BATCH_HEADER_BYTES, length) if length >= 0 else b""
        if length < 0 or not is_intact(header, payload):
            raise self.damage(at)
        return payload

    def batches(self, at: int = FIRST_BATCH_AT) -> Iterator[bytes]:
        """Each whole batch's records from this offset on, with `end` just past it. A torn last batch ends the run."""
        size = self.size()
        block = b""
        block_at = at
        self.end = at
        while size - at >= BATCH_HEADER_BYTES:
            if at + BATCH_HEADER_BYTES > block_at + len(block):
                block, block_at = self.read(at, _READ_BYTES), at
            header = block[at - block_at : at - block_at + BATCH_HEADER_BYTES]
            length = batch_length(header)
            end = at + BATCH_HEADER_BYTES + max(length, 0)
            if end > size:
                break
            if end > block_at + len(block):
                block, block_at = self.read(at, max(end - at, _READ_BYTES)), at
            payload = block[at - block_at + BATCH_HEADER_BYTES : end - block_at]
            if length < 0 or not is_intact(header, payload):
                if self._only_zeros(end, size) or (length < 0 and self._lost_its_start(at, size)):
                    break  # a power cut can leave the file long enough, with any of the last batch's pages unwritten
                raise self.damage(at, end + PAGE)
            self._passed(at, end)
            at = end
            yield payload
        self.torn_bytes = max(size - at, 0)

    def _only_zeros(self, at: int, size: int) -> bool:
        for end in range(size, at, -_READ_BYTES):
            start = max(end - _READ_BYTES, at)
            if self.read(start, end - start).strip(b"\0"):
                return False
        return True

    def _lost_its_start(self, at: int, size: int) -> bool:
        """Whether a sector under this batch's header was never written, and no batch follows."""
        for byte_at in (at, at + BATCH_HEADER_BYTES - 1):
            start = max(byte_at // _SECTOR * _SECTOR, at)
            if not self.read(start, _SECTOR - start % _SECTOR).strip(b"\0"):
                return next(self.batch_starts_backwards(at, size, b""), None) is None
        return False

    def batch_starts_backwards(self, first: int, size: int, opening: bytes) -> Iterator[int]:
        """Finds whole batches whose records open with these bytes, with no boundary to start from."""
        for end in range(size, first, -_READ_BYTES):
            start = max(end - _READ_BYTES, first)
            block = self.read(start, end - start + BATCH_HEADER_BYTES + len(opening))
            if len(block) <= BATCH_HEADER_BYTES or not block.strip(b"\0"):
                continue
            # A length and its inverse, four bytes apart, show here as four bytes of ones.
            paired = int.from_bytes(block[:-4], "big") ^ int.from_bytes(block[4:], "big")
            marks = paired.to_bytes(len(block) - 4, "big")
            found = end - start
            while (found := marks.rfind(b"\xff\xff\xff\xff", 0, found + 3)) >= 0:
                if block.startswith(opening, found + BATCH_HEADER_BYTES) and self.is_batch(start + found, size):
                    yield start + found

    def is_batch(self, at: int, size: int) -> bool:
        header = self.read(at, BATCH_HEADER_BYTES)
        length = batch_length(header) if len(header) == BATCH_HEADER_BYTES else -1
        fits = 0 < length <= size - at - BATCH_HEADER_BYTES
        return fits and is_intact(header, self.read(at + BATCH_HEADER_BYTES, length))

    def damage(self, at: int, end: int = 0) -> DataError:
        message = (
            f"The journal {self.path} is damaged in the batch at byte {at}. Nothing was changed. "
            "Restore the directory from a copy, or start with a new one."
        )
        return HoleError(message) if self.has_hole(at, max(end, at + 1)) else DataError(message)

    def close(self) -> None:
        os.close(self.fd)


def newer_format(path: Path, version: int) -> DataError:
    return DataError(
        f"{path} has format version {version}, and this Longlife reads up to version {FORMAT_VERSION}. "
        "Nothing was changed; upgrade Longlife to open it."
    )
