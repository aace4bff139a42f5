"""Cuts a byte stream into messages.

A message is 8=FIX..., BodyLength(9), a body that starts with MsgType(35), and CheckSum(10). Anything else is garbled:
the decoder says why and looks for the next 8=FIX.
"""

import re
from typing import Final, final

from librt.strings import read_u32_le
from mypy_extensions import i64, u32

from longlife.protocol.fix.message import TRAILER_BYTES, Message
from longlife.protocol.fix.values import SOH, checksum, holds, printable, read_digits

MESSAGE: Final = 0
NEED_MORE: Final = 1
GARBLED: Final = 2
TOO_LARGE: Final = 3

_BEGIN: Final = b"8=FIX"
_TYPE_OPENING: Final[u32] = int.from_bytes(b"\x0135=", "little")
_CHECKSUM_OPENING: Final[u32] = int.from_bytes(b"\x0110=", "little")
_MAX_PREAMBLE: Final[i64] = 48  # room for any BeginString and a BodyLength padded with thirty zeros
_OTHER_PROTOCOLS: Final = [
    (rb"\x00[\x00-\xff]L", "a SoupBinTCP login"),
    (rb"\x16\x03", "a TLS handshake"),
    (rb"(GET|HEAD|POST|PUT|DELETE|PRI) |OPTIO", "an HTTP request"),
    (rb"SSH-", "SSH"),
    (rb"[\x01-\xff]{1,40}?8=FIX", "a FIX message with something before it"),
]


@final
class Decoder:
    def __init__(self, max_body_bytes: i64) -> None:
        self.max_body_bytes = max_body_bytes
        self.problem = ""
        self.skipped = b""  # what the problem is with; empty if that was given with the last problem
        self.type_may_be_anywhere = False
        self._data = b""
        self._at: i64 = 0
        self._is_opening = True
        self._held_over: i64 = 0  # of the bytes last skipped

    def feed(self, data: bytes) -> None:
        self._is_opening = self._is_opening and not self._at
        self._data = self._data[self._at :] + data if self._at < len(self._data) else data
        self._at = 0

    def read(self, message: Message) -> i64:
        """Loads the next message and returns MESSAGE, or says why not. `problem` explains GARBLED and TOO_LARGE."""
        data = self._data
        start = self._at
        size: i64 = len(data)
        if size - start < len(_BEGIN):
            return NEED_MORE
        if not holds(data, start, _BEGIN):
            found = _looks_like(data) if self._is_opening and not start else "other bytes"
            return self._skip(f"expected 8=FIX and found {found}")

        limit: i64 = min(start + _MAX_PREAMBLE, size)
        length_start = _after_soh(data, start, limit)
        body_start = _after_soh(data, length_start, limit)
        if body_start > limit:
            return NEED_MORE if size - start < _MAX_PREAMBLE else self._skip("BodyLength(9) was not found")
        if data[length_start] != ord("9") or data[length_start + 1] != ord("="):
            return self._skip("BodyLength(9) must be the second field")
        body_length = read_digits(data, length_start + 2, body_start - 1)
        if body_length < 0:
            return self._skip("BodyLength(9) is not a number")
        if body_length > self.max_body_bytes:
            self._skip(f"BodyLength(9) is {body_length} and the limit is {self.max_body_bytes}")
            return TOO_LARGE
        body_end = body_start + body_length
        end = body_end + TRAILER_BYTES
        if end > size:
            return NEED_MORE
        if read_u32_le(data, body_end - 1) != _CHECKSUM_OPENING or data[end - 1] != SOH:
            return self._skip(f"BodyLength(9) is {body_length}, but no three-digit CheckSum(10) comes there")

        self._at = end
        expected = checksum(data, start, body_end)
        if read_digits(data, body_end + 3, end - 1) != expected:
            self.problem = f"CheckSum(10) is {printable(data[body_end + 3 : end - 1])} and should be {expected:03}"
        elif read_u32_le(data, body_start - 1) != _TYPE_OPENING and not self.type_may_be_anywhere:
            self.problem = "MsgType(35) must be the third field"
        elif not message.load(data, start, end):
            self.problem = "a field is not of the form number=value"
        else:
            return MESSAGE
        self.skipped = data[start:end]
        return GARBLED

    def unread(self) -> bytes:
        return self._data[self._at :]

    def _skip(self, problem: str) -> i64:
        self.problem = problem
        following = self._data.find(_BEGIN, self._at + 1)
        self.skipped = self._data[self._at : following if following >= 0 else len(self._data)]
        if len(self.skipped) <= self._held_over:
            self.skipped = b""
        self._held_over = 0 if following >= 0 else len(_BEGIN) - 1
        # With none in sight, keep the last bytes: they may be the start of one.
        self._at = following if following >= 0 else len(self._data) - len(_BEGIN) + 1
        return GARBLED


def _looks_like(opening: bytes) -> str:
    """Names a wrong protocol and quotes nothing, since any byte could be part of a password."""
    for pattern, name in _OTHER_PROTOCOLS:
        if re.match(pattern, opening):
            return f"what looks like {name}"
    return "other bytes"


def _after_soh(data: bytes, at: i64, limit: i64) -> i64:
    """Past the limit if there is no SOH before it."""
    while at < limit and data[at] != SOH:
        at += 1
    return at + 1
