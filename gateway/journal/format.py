"""The journal's bytes. docs/operating.md describes the format; released versions must open for ever.

    file    MAGIC, format version:4, then batches
    batch   length:4, the length inverted:4, CRC-32 of the records:4, then records
    record  kind:1, length:4, then its fields

Numbers are big-endian. The inverted length tells a torn batch from one whose length was damaged.
"""

import struct
import zlib
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Final, NamedTuple

from librt.strings import BytesWriter, read_u32_be
from mypy_extensions import i64

from longlife.protocol.binary import write_u32

FORMAT_VERSION: Final = 1
MAGIC: Final = b"LONGLIFE JRN"
FILE_HEADER: Final = MAGIC + FORMAT_VERSION.to_bytes(4, "big")
FIRST_BATCH_AT: Final = 16
BATCH_HEADER_BYTES: Final = 12
RECORD_HEADER_BYTES: Final = 5

# Inputs.
TIME: Final = 1  # exchange ns:8, wall ns:8
REQUEST: Final = 2  # session:4, a request in its port's protocol, as it came
SESSION_MESSAGE: Final = 3  # session:4, something the session layer sent, in its protocol's own form
EXPECT: Final = 4  # session:4, next inbound sequence number:8
COMMAND: Final = 5  # a JSON object with an "op"
CHECKPOINT: Final = 15  # a snapshot file's bytes, alone in its batch; it changes nothing
# Outputs.
OUTPUT: Final = 16  # OUTPUT_FIELDS, then the bytes as they were sent

# Stream (a session, or FEED_STREAM), first sequence number, file offset of the stream's previous record or 0, and
# distance back to the start of this batch.
OUTPUT_FIELDS: Final = struct.Struct(">IqqI")
OUTPUT_FIELD_BYTES: Final = 24
FEED_STREAM: Final = 0


def _fastest_crc32() -> Callable[[bytes, int], int]:
    """zlib-ng gives the same sum several times as fast, and is installed wherever it has wheels."""
    try:
        faster: Callable[[bytes, int], int] = import_module("zlib_ng.zlib_ng").crc32
    except ImportError:
        return zlib.crc32
    return faster


_crc32: Final = _fastest_crc32()


class DataError(Exception):
    """The data directory cannot be used. The message says why and what to do."""


class HoleError(DataError):
    """A page of zeros lies where history was wanted. It was dropped if a checkpoint says so, and else is damage."""


class Record(NamedTuple):
    kind: int
    body: bytes


class Output(NamedTuple):
    stream: int
    first_sequence: int
    data: bytes


def batch_header(pieces: list[bytes]) -> bytes:
    """For the records that these make when they are joined."""
    length: i64 = 0
    crc = 0
    for piece in pieces:
        length += len(piece)
        crc = _crc32(piece, crc)
    header = BytesWriter()
    write_u32(header, length)
    write_u32(header, length ^ 0xFFFFFFFF)
    write_u32(header, crc)
    return header.getvalue()


def frame_batch(payload: bytes) -> bytes:
    return batch_header([payload]) + payload


def batch_length(header: bytes) -> int:
    """-1 if the header is damaged."""
    length: int = read_u32_be(header, 0)
    inverted: int = read_u32_be(header, 4)
    return length if length ^ inverted == 0xFFFFFFFF else -1


def is_intact(header: bytes, payload: bytes) -> bool:
    recorded: int = read_u32_be(header, 8)
    return _crc32(payload, 0) == recorded


def record_end(payload: bytes, at: i64) -> i64:
    length: int = read_u32_be(payload, at + 1)
    return at + RECORD_HEADER_BYTES + length


def records(payload: bytes) -> Iterator[Record]:
    at = 0
    while at < len(payload):
        end: int = record_end(payload, at)
        yield Record(payload[at], payload[at + RECORD_HEADER_BYTES : end])
        at = end


def read_output(body: bytes) -> Output:
    stream, first_sequence, _, _ = OUTPUT_FIELDS.unpack_from(body)
    return Output(stream, first_sequence, body[OUTPUT_FIELD_BYTES:])
