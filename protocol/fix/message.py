"""One inbound message, indexed in a single pass and read in place.

A Message is a view that is loaded again and again, so parsing allocates nothing. Read it before the next load.
"""

from collections.abc import Iterable
from itertools import count
from typing import Final, final

from librt.strings import BytesWriter
from librt.vecs import vec
from mypy_extensions import i64

from longlife.protocol.binary import write_byte
from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import (
    DATA_AFTER_LENGTH,
    DATA_FIELDS,
    FIELDS,
    GROUPS,
    HEADER,
    MIRRORED,
    SESSION_BODY,
    TRAILER,
    UNCHECKED,
)
from longlife.protocol.fix.msgtypes import MARKET_DATA_REQUEST
from longlife.protocol.fix.values import MALFORMED, SOH, TimestampReader, holds, read_decimal, read_integer
from longlife.protocol.fix.versions import BEGIN_STRINGS, BY_APPL_VER_ID, BY_BEGIN_STRING, FIX50SP2

# SessionRejectReason(373).
NO_PROBLEM: Final = -1
INVALID_TAG: Final = 0
REQUIRED_TAG_MISSING: Final = 1
TAG_NOT_FOR_THIS_TYPE: Final = 2
TAG_WITHOUT_VALUE: Final = 4
VALUE_OUT_OF_RANGE: Final = 5
WRONG_FORMAT: Final = 6
COMP_ID_PROBLEM: Final = 9
SENDING_TIME_PROBLEM: Final = 10
INVALID_MSG_TYPE: Final = 11
TAG_REPEATED: Final = 13
TAG_OUT_OF_ORDER: Final = 14
GROUP_OUT_OF_ORDER: Final = 15
WRONG_GROUP_COUNT: Final = 16

NOT_ONE_CHARACTER: Final[i64] = -1
YES: Final = 0x59
TRAILER_BYTES: Final = 7  # 10=nnn and SOH

_ZERO: Final = 0x30
_NINE: Final = 0x39
_EQUALS: Final = 0x3D
_SLOTS: Final[i64] = 20_008  # one for each tag up to the highest that we know
_UNKNOWN_SLOT: Final[i64] = 20_007
_MAX_TAG: Final = 999_999_999

_IN_HEADER: Final = 1
_IN_BODY: Final = 2
_ONCE: Final = 4
_APPLICATION: Final = 8
_ROUTING: Final = 16
_GROUP: Final = 32
_DATA_LENGTH: Final = 64
_INTEGER: Final = 128
_DECIMAL: Final = 256
_TIMESTAMP: Final = 512
_BOOLEAN: Final = 1024
_TYPED: Final = _INTEGER | _DECIMAL | _TIMESTAMP | _BOOLEAN


def _traits_by_slot() -> vec[i64]:
    by_type = {
        "INT": _INTEGER,
        "LENGTH": _INTEGER | _DATA_LENGTH,
        "NUMINGROUP": _INTEGER | _GROUP,
        "QTY": _DECIMAL,
        "PRICE": _DECIMAL,
        "PRICEOFFSET": _DECIMAL,
        "UTCTIMESTAMP": _TIMESTAMP,
        "BOOLEAN": _BOOLEAN,
    }
    repeatable = {member for members in GROUPS.values() for member in members}
    traits = vec[i64]([0] * _SLOTS)
    for tag, (_, type_name) in FIELDS.items():
        if tag in UNCHECKED or tag in DATA_FIELDS:
            continue
        bits = by_type.get(type_name, 0) | (0 if tag in repeatable else _ONCE)
        if tag in HEADER:
            bits |= _IN_HEADER
        elif tag not in TRAILER:
            bits |= _IN_BODY | (0 if tag in SESSION_BODY else _APPLICATION)
        traits[tag] = bits | (_ROUTING if tag in dict(MIRRORED) else 0)
    return traits


_TRAITS: Final = _traits_by_slot()
_FREE_BITS: Final = count(_BOOLEAN.bit_length())


def mark(wanted: Iterable[int]) -> i64:
    """Call it on import. With the result, `Message.has_marked` asks after all of these tags at the cost of one."""
    bit: i64 = 1 << next(_FREE_BITS)
    for tag in wanted:
        _TRAITS[tag] |= bit
    return bit


@final
class Message:
    def __init__(self) -> None:
        self.data = b""
        self.start: i64 = 0
        self.end: i64 = 0
        self.version: i64 = 0
        self.msg_type: i64 = 0
        self.problem: i64 = NO_PROBLEM
        self.problem_tag: i64 = 0
        self._begin_string = b""  # the last one seen, which is nearly always the next
        self._begin_version: i64 = 0
        self._timestamps = TimestampReader()
        self._traits_seen: i64 = 0
        # Starts are stored above an origin that rises with each load, which outdates the last load's for free.
        self._origin: i64 = 1
        self._starts = vec[i64]([0] * _SLOTS)
        self._lengths = vec[i64]([0] * _SLOTS)
        self._numbers = vec[i64]([0] * _SLOTS)  # of the fields whose format the scan had to check anyway

    def load(self, data: bytes, start: i64, end: i64) -> bool:
        """Indexes data[start:end]. False if it is not a run of tag=value fields; lesser faults go in `problem`."""
        self._origin += self.end + 1
        self.data = data
        self.start = start
        self.end = end
        self.problem = NO_PROBLEM
        if end <= start or data[end - 1] != SOH or not self._index():
            return False
        if self._traits_seen & _GROUP:
            self._check_group_counts()
        if not self.equals(tags.BEGIN_STRING, self._begin_string):
            self._begin_string = self.value(tags.BEGIN_STRING)
            known = BY_BEGIN_STRING.get(self._begin_string)
            self._begin_version = 0 if known is None else known.number
        self.version = self._begin_version
        if self.version == FIX50SP2:
            named = BY_APPL_VER_ID.get(self.value(tags.DEFAULT_APPL_VER_ID) or self.value(tags.APPL_VER_ID))
            if named is not None:
                self.version = named.number
        self.msg_type = self.char(tags.MSG_TYPE)
        if self.msg_type == NOT_ONE_CHARACTER:
            name = self.value(tags.MSG_TYPE)
            if len(name) <= 2 or name.startswith(b"U"):
                self.msg_type = int.from_bytes(name[:2], "big")
        return True

    def assume(self, version: i64) -> bool:
        """Over FIXT only the Logon need name the version. False if the message cannot be of this one."""
        if not self.equals(tags.BEGIN_STRING, BEGIN_STRINGS[version]):
            return False
        self.version = version
        return True

    def _index(self) -> bool:
        data = self.data
        traits_by_slot = _TRAITS
        starts = self._starts
        lengths = self._lengths
        numbers = self._numbers
        origin = self._origin
        at = self.start
        end = self.end
        seen: i64 = 0
        data_tag: i64 = -1
        data_length: i64 = 0
        while at < end:
            tag: i64 = 0
            tag_start = at
            byte: i64 = data[at]
            while byte >= _ZERO and byte <= _NINE and tag <= _MAX_TAG:
                tag = tag * 10 + byte - _ZERO
                at += 1
                byte = data[at]
            if byte != _EQUALS or at == tag_start:
                return False
            at += 1
            value_start = at
            if tag == data_tag:
                if data_length >= 0 and at + data_length < end - TRAILER_BYTES and data[at + data_length] == SOH:
                    at += data_length
                else:
                    self._note(WRONG_FORMAT, tag)
            while data[at] != SOH:
                at += 1

            slot: i64 = tag if tag < _SLOTS else _UNKNOWN_SLOT
            traits = traits_by_slot[slot]
            number: i64 = 0
            if traits & _TYPED:
                number = self._read_typed(traits, data, value_start, at)
            if at == value_start:
                self._note(TAG_WITHOUT_VALUE, tag)
            elif tag == 0:
                self._note(INVALID_TAG, tag)
            elif number == MALFORMED:
                self._note(WRONG_FORMAT, tag)
            if traits & _IN_HEADER and seen & _IN_BODY:
                self._note(TAG_OUT_OF_ORDER, tag)
            if starts[slot] < origin:
                starts[slot] = origin + value_start
                lengths[slot] = at - value_start
                numbers[slot] = number
            elif traits & _ONCE and not (traits & _IN_BODY and self._lists_symbols()):
                self._note(TAG_REPEATED, tag)
            data_tag = -1
            if traits & _DATA_LENGTH:
                data_tag = DATA_AFTER_LENGTH[tag]
                data_length = number
            seen |= traits
            at += 1
        self._traits_seen = seen
        return True

    def _lists_symbols(self) -> bool:
        """In a MarketDataRequest, each symbol may bring any field that describes one."""
        return self.has(tags.NO_RELATED_SYM) and self.char(tags.MSG_TYPE) == MARKET_DATA_REQUEST

    def _note(self, problem: i64, tag: i64) -> None:
        if self.problem == NO_PROBLEM:
            self.problem = problem
            self.problem_tag = tag

    def _check_group_counts(self) -> None:
        if self.problem != NO_PROBLEM:
            return
        fields = self.fields()
        for count_tag, members in GROUPS.items():
            if self.has(count_tag):
                declared = sum(read_integer(value, 0, len(value)) for tag, value in fields if tag == count_tag)
                counts = [sum(1 for tag, _ in fields if tag == member) for member in members]
                if declared != counts[0] or declared < max(counts):
                    self._note(WRONG_GROUP_COUNT, count_tag)
                first_member = next((tag for tag, _ in fields if tag in members), members[0])
                if first_member != members[0]:
                    self._note(GROUP_OUT_OF_ORDER, first_member)

    def has(self, tag: i64) -> bool:
        return self._starts[tag] >= self._origin

    def has_marked(self, bit: i64) -> bool:
        return self._traits_seen & bit != 0

    def first_present(self, wanted: vec[i64], start: i64) -> i64:
        """The index of the first of these tags, from `start` on, that the message has; or -1."""
        starts = self._starts
        while start < len(wanted):
            if starts[wanted[start]] >= self._origin:
                return start
            start += 1
        return -1

    def first_absent(self, wanted: vec[i64]) -> i64:
        """The tag itself, or 0."""
        starts = self._starts
        for tag in wanted:
            if starts[tag] < self._origin:
                return tag
        return 0

    def length(self, tag: i64) -> i64:
        if not self.has(tag):
            return 0
        return self._lengths[tag]

    def value(self, tag: i64) -> bytes:
        """Empty if the field is absent."""
        start = self._starts[tag] - self._origin
        return self.data[start : start + self._lengths[tag]] if start >= 0 else b""

    def char(self, tag: i64) -> i64:
        """The code of a one-character value, 0 if the field is absent, or NOT_ONE_CHARACTER."""
        start = self._starts[tag] - self._origin
        if start < 0:
            return 0
        code: i64 = self.data[start]
        return code if self._lengths[tag] == 1 and code else NOT_ONE_CHARACTER

    def integer(self, tag: i64) -> i64:
        """0 if the field is absent, as for decimals and timestamps."""
        return self._number(tag, _INTEGER)

    def decimal(self, tag: i64) -> i64:
        return self._number(tag, _DECIMAL)

    def timestamp(self, tag: i64) -> i64:
        return self._number(tag, _TIMESTAMP)

    def _number(self, tag: i64, kind: i64) -> i64:
        start = self._starts[tag] - self._origin
        if start < 0:
            return 0
        if _TRAITS[tag] & kind:
            return self._numbers[tag]
        return self._read_typed(kind, self.data, start, start + self._lengths[tag])

    def _read_typed(self, traits: i64, data: bytes, start: i64, end: i64) -> i64:
        if traits & _INTEGER:
            return read_integer(data, start, end)
        if traits & _DECIMAL:
            return read_decimal(data, start, end)
        if traits & _TIMESTAMP:
            return self._timestamps.read(data, start, end)
        if end - start == 1 and (data[start] == YES or data[start] == 0x4E):
            return 0
        return MALFORMED

    def equals(self, tag: i64, expected: bytes) -> bool:
        start = self._starts[tag] - self._origin
        return start >= 0 and self._lengths[tag] == len(expected) and holds(self.data, start, expected)

    def echo(self, out: BytesWriter, prefix: bytes, tag: i64) -> None:
        """Writes the prefix, such as b"1=", the field's value and SOH; or nothing, if there is no value."""
        at = self._starts[tag] - self._origin
        if at < 0 or not self._lengths[tag]:
            return
        out.write(prefix)
        data = self.data
        end = at + self._lengths[tag]
        while at <= end:
            write_byte(out, data[at])
            at += 1

    def reply_route(self) -> bytes:
        """The header fields that send a reply back the way this message came."""
        if not self._traits_seen & _ROUTING:
            return b""
        out = BytesWriter()
        for received, sent in MIRRORED:
            self.echo(out, b"%d=" % sent, received)
        return out.getvalue()

    def first_application_tag(self) -> i64:
        """A field that has no place in a session-level message, or 0."""
        if self._traits_seen & _APPLICATION:
            for tag, _ in self.fields():
                if tag < _SLOTS and _TRAITS[tag] & _APPLICATION:
                    return tag
        return 0

    def raw(self) -> bytes:
        return self.data[self.start : self.end]

    def fields(self) -> list[tuple[int, bytes]]:
        """Every field in order, repeats included. This is the slow way in."""
        return split_fields(self.raw())


def split_fields(raw: bytes) -> list[tuple[int, bytes]]:
    """The fields of bytes that Message.load accepts."""
    fields: list[tuple[int, bytes]] = []
    at = 0
    while at < len(raw):
        equals = raw.index(b"=", at)
        tag = read_integer(raw, at, equals)
        at = equals + 1
        if fields and DATA_AFTER_LENGTH.get(fields[-1][0]) == tag:
            length = read_integer(fields[-1][1], 0, len(fields[-1][1]))
            if length >= 0 and at + length < len(raw) - TRAILER_BYTES and raw[at + length] == SOH:
                at += length
        at = raw.index(b"\x01", at)
        fields.append((tag, raw[equals + 1 : at]))
        at += 1
    return fields
