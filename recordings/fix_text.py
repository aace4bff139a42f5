"""Finds FIX messages in log lines and in TCP streams, and frames each afresh.

BodyLength and CheckSum are never trusted in a log, because people edit logs. Passwords are dropped here, so nothing
further on can print or export one.
"""

import re
from collections.abc import Iterator
from typing import Final, final

from mypy_extensions import i64

from longlife.protocol.fix import tags
from longlife.protocol.fix.decoder import MESSAGE, NEED_MORE, Decoder
from longlife.protocol.fix.fields import DATA_AFTER_LENGTH, SECRETS
from longlife.protocol.fix.message import TRAILER_BYTES, Message
from longlife.protocol.fix.session import frame
from longlife.protocol.fix.values import SOH, checksum, holds, read_integer
from longlife.protocol.fix.versions import BY_BEGIN_STRING
from longlife.recordings.counts import Counts
from longlife.recordings.packets import Segment
from longlife.recordings.reassembly import TcpStream, tcp_pieces

Fields = list[tuple[int, bytes]]
# Whatever stands between the first two fields is the line's separator.
_START: Final = re.compile(rb"8=(FIXT?\.[0-9]\.[0-9])([^=]{1,10}?)(?:9|35)=")
_LOOKS_LIKE_FIX: Final = re.compile(rb"(?<![0-9])8=FIX|(?:[\x01|]|\^A)(?:35|49|11|55|10)=")
_PORT_LABEL: Final = re.compile(rb"\[port ([A-Za-z0-9_.-]{1,64})\] : $")
_FIELD: Final = re.compile(rb"([0-9]{1,9})=(.*)", re.DOTALL)
_LEFT_OUT: Final = frozenset([8, 9, 10, tags.RAW_DATA_LENGTH, 1401, 1402, 1403, 1404, *SECRETS])  # 14xx: encrypted
_FREE_TEXT: Final = frozenset([tags.TEXT, *SECRETS])  # which may hold the separator
_SPECIAL: Final = _LEFT_OUT | frozenset(DATA_AFTER_LENGTH)
_IS_SPECIAL: Final = bytes([tag in _SPECIAL for tag in range(max(_SPECIAL) + 1)])
_EQUALS: Final = 0x3D
_LARGEST_BODY: Final = 1 << 20


@final
class Captured:
    def __init__(self, number: int, raw: bytes, source_port: str, destination_port: str) -> None:
        self.number = number  # of its line or packet
        self.raw = raw
        self.source_port = source_port
        self.destination_port = destination_port


def reframe(begin_string: bytes, fields: Fields) -> bytes:
    return _frame(begin_string, b"".join([b"%d=%b\x01" % field for field in fields if field[0] not in _LEFT_OUT]))


def _frame(begin_string: bytes, body: bytes) -> bytes:
    """A BeginString that no standard has, such as FIX.5.0, becomes 4.4."""
    return frame(begin_string if begin_string in BY_BEGIN_STRING else b"FIX.4.4", body)


def has_fix(text: bytes) -> bool:
    return _START.search(text) is not None


def log_messages(blocks: Iterator[bytes], counts: Counts) -> Iterator[Captured]:
    """The blocks end lines with line feeds only."""
    number, habit = 1, _Habit()
    for block in blocks:
        for line in block.split(b"\n"):
            usual = habit.read(line, number)
            if usual is not None:
                yield usual
            elif b"=" in line:
                yield from _line_messages(line, number, counts)
            number += 1
        number -= 1  # what follows a block's last line feed is continued by the next block


def _line_messages(line: bytes, number: int, counts: Counts) -> list[Captured]:
    starts = list(_START.finditer(line))
    prefix = line[: starts[0].start()] if starts else line
    if _LOOKS_LIKE_FIX.search(prefix):
        counts.skip("line", number, "the message lacks its start (8=FIX.x.y, then 9=) or its separators")
    label = _PORT_LABEL.search(prefix)
    port = label[1].decode() if label else ""
    found: list[Captured] = []
    for index, start in enumerate(starts):
        text = line[start.start() : starts[index + 1].start() if index + 1 < len(starts) else len(line)]
        separator = start[2]
        end = text.rfind(separator + b"10=")
        if end < 0:
            counts.skip("line", number, "the message is cut short: it has no CheckSum(10)")
            continue
        fields = _fields(text[:end].split(separator), separator)
        if fields is None:
            counts.skip("line", number, "a field is not of the form number=value")
        else:
            found.append(Captured(number, reframe(start[1], fields), port, port))
    return found


@final
class _Habit:
    """How the log's lines begin. Nearly all hold one plain message, which then needs no pattern and no splitting."""

    def __init__(self) -> None:
        self._opening = b"\n"  # through 9=. Until it is learnt, what no line holds
        self._begin_string = b""
        self._separator = b""
        self._is_standard = False  # the BeginString
        self._label = b"\n"
        self._port = ""

    def read(self, line: bytes, number: int) -> Captured | None:
        """None if the line needs a closer look."""
        at = _next_equals(line, 0) - 1
        if not _has(line, at, self._opening):
            at = line.find(b"8=FIX")
            if at < 0 or _LOOKS_LIKE_FIX.search(line[:at]):
                return None
            if not (_has(line, at, self._opening) or self._learn(line, at)):
                return None
        port = self._port_before(line, at)
        if self._separator != b"\x01":
            line, at = line[at:], 0
            if b"\x01" in line:
                return None
            line = line.replace(self._separator, b"\x01")
        length_at: i64 = at + len(self._begin_string) + 5
        body_at = length_at
        while body_at < len(line) and line[body_at] >= 0x30 and line[body_at] <= 0x39:
            body_at += 1
        if not _has(line, body_at, b"\x01"):
            return None
        body_at += 1
        end = _end_of_plain_body(line, body_at)
        if end <= body_at or _next_equals(line, end + 3) >= 0:
            return None
        if self._is_standard and _is_well_framed(line, at, length_at, body_at, end):
            return Captured(number, line[at : end + TRAILER_BYTES], port, port)
        return Captured(number, _frame(self._begin_string, line[body_at:end]), port, port)

    def _learn(self, line: bytes, at: i64) -> bool:
        start = _START.match(line, at)
        if start is None or not start[0].endswith(b"9=") or start[0].count(start[2]) > 1:
            return False
        self._opening, self._begin_string, self._separator = start[0], start[1], start[2]
        self._is_standard = self._begin_string in BY_BEGIN_STRING
        return True

    def _port_before(self, line: bytes, at: i64) -> str:
        if not _has(line, at - len(self._label), self._label):
            label = _PORT_LABEL.search(line[:at]) if _has(line, at - 4, b"] : ") else None
            if label is None:
                return ""
            self._label, self._port = label[0], label[1].decode()
        return self._port


def _has(line: bytes, at: i64, text: bytes) -> bool:
    return at >= 0 and holds(line, at, text)


def _next_equals(line: bytes, at: i64) -> i64:
    while at < len(line):
        if line[at] == _EQUALS:
            return at
        at += 1
    return -1


def _end_of_plain_body(line: bytes, at: i64) -> i64:
    """Where CheckSum(10) starts. -1 unless all before it is number=value, with no field to leave out, none that may
    hold the separator, and nothing like the start of another message."""
    size: i64 = len(line)
    is_special = _IS_SPECIAL
    while at < size:
        start = at
        tag: i64 = 0
        byte: i64 = line[at]
        while byte >= 0x30 and byte <= 0x39 and at - start < 9 and at + 1 < size:
            tag = tag * 10 + byte - 0x30
            at += 1
            byte = line[at]
        if byte != _EQUALS or line[start] == 0x30 or at == start:
            return -1
        if tag < len(is_special) and is_special[tag]:
            return start if tag == tags.CHECK_SUM else -1
        while byte != SOH:
            at += 1
            if at == size:
                return -1
            byte = line[at]
            if byte == 0x46 and _has(line, at - 2, b"8=FIX"):
                return -1
        at += 1
    return -1


def _is_well_framed(line: bytes, at: i64, length_at: i64, body_at: i64, end: i64) -> bool:
    """Whether framing it afresh would change nothing."""
    return (
        line[length_at] != 0x30
        and read_integer(line, length_at, body_at - 1) == end - body_at
        and _has(line, end + TRAILER_BYTES - 1, b"\x01")
        and line[end + 3] >= 0x30
        and read_integer(line, end + 3, end + 6) == checksum(line, at, end)
    )


def _fields(parts: list[bytes], separator: bytes) -> Fields | None:
    fields: Fields = []
    owed = 0  # by a data field, which may hold the separator
    for part in parts:
        match = None if owed > 0 else _FIELD.fullmatch(part)
        if match is not None:
            tag, value = int(match[1]), match[2]
            if fields and DATA_AFTER_LENGTH.get(fields[-1][0]) == tag and fields[-1][1].isdigit():
                owed = int(fields[-1][1][:9]) - len(value)
            elif b"\x01" in value:
                return None
            fields.append((tag, value))
        elif owed > 0 or (fields and fields[-1][0] in _FREE_TEXT and b"\x01" not in separator + part):
            tag, value = fields[-1]
            fields[-1] = (tag, value + (b"\x01" if owed > 0 else separator) + part)
            owed -= 1 + len(part)
        elif part.strip():
            return None
    return fields if owed <= 0 else None


@final
class _Reader:
    def __init__(self) -> None:
        self.decoder = Decoder(_LARGEST_BODY)
        self.is_fix = False
        self.unread = 0  # bytes since the last whole message, or -1 if what they are is lost in a reported fault
        self.number = 0


def capture_messages(segments: Iterator[Segment], counts: Counts) -> Iterator[Captured]:
    """A stream is FIX once it shows 8=FIX. The capture's other streams are none of our business."""
    readers: dict[TcpStream, _Reader] = {}
    message = Message()
    for stream, piece in tcp_pieces(segments):
        reader = readers.get(stream)
        if reader is None:
            reader = readers[stream] = _Reader()
        data = piece.data[piece.repeated :]
        reader.is_fix = reader.is_fix or has_fix(data)
        reader.number = piece.number
        if piece.lost_before:
            if reader.is_fix:
                counts.skip("packet", piece.number, f"the {piece.lost_before} bytes before it were not captured")
            reader.decoder = Decoder(_LARGEST_BODY)
            reader.unread = -1
        reader.decoder.feed(data)
        reader.unread += len(data) if reader.unread >= 0 else 0
        while (outcome := reader.decoder.read(message)) != NEED_MORE:
            if outcome == MESSAGE:
                reader.is_fix = True
                reader.unread = max(reader.unread - (message.end - message.start), 0)
                raw = reframe(message.value(tags.BEGIN_STRING), message.fields())
                yield Captured(piece.number, raw, str(stream.first.source_port), str(stream.first.destination_port))
            elif reader.unread >= 0:
                reader.unread = -1
                if reader.is_fix:  # the decoder's own words quote the bytes, which could be a password
                    counts.skip("packet", piece.number, "part of a FIX stream is not a well-framed message")
    for last in readers.values():
        if last.is_fix and last.unread > 0:
            counts.skip("packet", last.number, "the capture ends inside a FIX message")
