"""A file's bytes in blocks, unpacked, or its text in whole lines."""

import bz2
import codecs
import gzip
import importlib
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from io import BufferedIOBase, BufferedReader
from itertools import chain
from pathlib import Path
from typing import Any, cast

from longlife.config.text import detect_encoding
from longlife.recordings.counts import Counts, ReplayError

BLOCK_BYTES = 1 << 18  # a played file is known by its first block, so stored bookmarks depend on this
_LONGEST_LINE = 1 << 20
_ZSTD = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")  # a frame, or one to skip

Progress = Callable[[int, int], None]  # bytes read, and of how many


def no_progress(done: int, total: int) -> None:
    pass


def optional_module(name: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ReplayError(f"{purpose} needs {name}: pip install 'longlife[{extra}]'") from None


@dataclass(frozen=True)
class File:
    """On a disk or in an archive. A pipe can be opened only once."""

    name: str
    title: str  # for messages
    open: Callable[[], object]
    size: int = 0
    is_pipe: bool = False

    @staticmethod
    def at(path: Path, name: str = "", title: str = "") -> "File":
        # On some systems a second opening of /dev/stdin shares the first one's position.
        is_plain = os.path.isfile(path) and not str(path).startswith(("/dev/stdin", "/dev/fd/"))
        size = path.stat().st_size if is_plain else 0
        return File(name or path.name, title or str(path), lambda: path.open("rb"), size, not is_plain)

    def blocks(self, counts: Counts | None, progress: Progress = no_progress) -> Generator[bytes, None, None]:
        """If it is cut short, the counts are told and the blocks end. With no counts that is an error."""
        try:
            file = cast(BufferedReader, self.open())
        except (OSError, RuntimeError, ValueError, zipfile.BadZipFile) as error:  # a zip's password, method or damage
            raise ReplayError(f"Cannot read {self.title}: {getattr(error, 'strerror', None) or error}.") from None
        faults: list[type[Exception]] = [OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile]
        block, done = b"", 0
        with file:
            try:
                unpacked = _unpacked(file, faults)
                while part := unpacked.read1(BLOCK_BYTES - len(block)):  # read() would lose what precedes a cut
                    block += part
                    done += len(part)
                    if len(block) == BLOCK_BYTES:
                        progress(file.tell() if self.size else 0, self.size)
                        yield block
                        block = b""
            except tuple(faults) as error:
                if counts is None or not isinstance(error, EOFError):
                    reason = f"Cannot read {self.title} to its end; it is cut short or damaged: {error}."
                    raise ReplayError(reason) from None
                counts.skip("byte", done, "the packed file is cut short here, so the rest is missing")
        if block:
            yield block


def _unpacked(file: BufferedReader, faults: list[type[Exception]]) -> BufferedIOBase:
    """Adds the error that its unpacker raises to the faults."""
    magic = file.peek(6)
    if magic.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    if re.match(rb"BZh[1-9]1A", magic):
        return bz2.BZ2File(file)
    if magic.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(file)
    if _ZSTD.match(magic):
        zstd = importlib.import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
        faults.append(zstd.ZstdError)
        return cast(BufferedIOBase, zstd.ZstdFile(file))
    return file


@contextmanager
def open_blocks(path: Path, counts: Counts | None = None) -> Iterator[Iterator[bytes]]:
    with closing(File.at(path).blocks(counts)) as blocks:
        yield blocks


def peeked(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The first block, and all of them."""
    head = next(blocks, b"")
    return head, chain([head], blocks)


def save(blocks: Iterator[bytes], path: Path) -> Path:
    try:
        with path.open("wb") as file:
            file.writelines(blocks)
    except OSError as error:
        raise ReplayError(f"Cannot write a working copy in {path.parent}: {error.strerror}. Set TMPDIR.") from None
    return path


def text_blocks(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Whole lines, ended by line feeds. UTF-16 and UTF-32 become UTF-8, and one-byte encodings stay as they are."""
    head = next(blocks, b"")
    encoding = detect_encoding(head)
    decoder = None if encoding.startswith("utf-8") else codecs.getincrementaldecoder(encoding)("replace")
    pending = b""
    for block in chain([head.removeprefix(codecs.BOM_UTF8)], blocks):
        pending += block if decoder is None else decoder.decode(block).encode()
        # A carriage return at the very end may be half of a line end.
        end = max(pending.rfind(b"\n"), pending.rstrip(b"\r").rfind(b"\r")) + 1
        if not end and len(pending) > _LONGEST_LINE:  # a raw FIX stream has no lines
            end = max(pending.rfind(b"\x018=FIX"), -1) + 1 or len(pending)
        if end:
            yield _line_feeds(pending[:end])
            pending = pending[end:]
    if pending:
        yield _line_feeds(pending)


def _line_feeds(text: bytes) -> bytes:
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
