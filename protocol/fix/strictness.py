"""What a strict port refuses beyond a normal one: whatever the version's standard does not allow.

The facts are in standard.toml. Our own tags are allowed where we read them, as a venue's dictionary would have them.
"""

import re
import tomllib
from importlib.resources import files
from typing import Final, final

from longlife.protocol.fix import message as reasons
from longlife.protocol.fix.fields import FIRST_CUSTOM_TAG, SECRETS, TRAILER, label
from longlife.protocol.fix.message import Message
from longlife.protocol.fix.msgtypes import LAYOUTS, name_of
from longlife.protocol.fix.tags import RESET_SEQ_NUM_FLAG
from longlife.protocol.fix.validation import Fault, missing, not_for_this_type
from longlife.protocol.fix.values import MALFORMED, printable, read_decimal, read_integer, read_timestamp
from longlife.protocol.fix.versions import VERSIONS

Fields = list[tuple[int, bytes]]

_FORMATS: Final = {
    "integer": "a whole number",
    "decimal": "a plain decimal number",
    "character": "one character",
    "boolean": "Y or N",
    "timestamp": "a UTC time such as 20170710-14:00:00.000",
    "date": "a date such as 20170710",
    "month": "a month such as 201707",
    "day": "a day of the month, from 1 to 31",
    "time": "a time of day such as 14:00:00",
}
_PATTERNS: Final = {
    "month": re.compile(rb"\d{4}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01]|w[1-5])?"),
    "day": re.compile(rb"0*([1-9]|[12]\d|3[01])"),
    "time": re.compile(rb"([01]\d|2[0-3]):[0-5]\d(:([0-5]\d|60)(\.\d+)?)?(Z|[-+]\d\d(:[0-5]\d)?)?"),
}
_MOST_CHOICES_NAMED: Final = 20
# The parts of a message, in their order.
_HEADER: Final = 0
_BODY: Final = 1
_TRAILER: Final = 2


def read_standard(version: str) -> dict[str, set[str]]:
    facts: dict[str, set[str]] = {}
    text = files("longlife.protocol.fix").joinpath("standard.toml").read_text("utf-8")
    for name, changes in tomllib.loads(text).items():
        for key, change in changes.items():
            added, _, gone = f" {change}".replace("\n", " ").partition(" / ")
            facts[key] = (facts.get(key, set()) | _words(added)) - _words(gone)
        if name == version:
            break
    return {key: words for key, words in facts.items() if words}


def _words(text: str) -> set[str]:
    words: set[str] = set()
    for word in text.split():
        first, dots, last = word.partition("..")
        words.update([str(number) for number in range(int(first), int(last) + 1)] if dots else [word])
    return words


@final
class Standard:
    def __init__(self, version: str) -> None:
        self._name = f"FIX {version}"
        self._tags: dict[str, set[int]] = {}
        self._values: dict[int, set[bytes]] = {}
        for key, words in read_standard(version).items():
            if key.startswith("values_"):
                self._values[int(key.removeprefix("values_"))] = {word.encode() for word in words}
            else:
                self._tags[key] = {int(word) for word in words}
        self._formats = {tag: name for name in _FORMATS for tag in self._set(f"is_{name}")}
        header = self._set("in_header")
        header = header.union(*[self._set(f"in_#{tag}") for tag in header])
        self._parts = {tag: _TRAILER if tag in TRAILER else _HEADER for tag in header}
        for code, layout in LAYOUTS.items():
            # FIX 4.0 has no flag for a reset, and clients need one.
            ours = {tag for tag in layout.optional if tag >= FIRST_CUSTOM_TAG or tag == RESET_SEQ_NUM_FLAG}
            if f"in_{name_of(code)}" in self._tags:
                self._tags[f"in_{name_of(code)}"] |= ours | self._tags["in_header"]
                self._tags["defined"] |= ours

    def _set(self, key: str) -> set[int]:
        return self._tags.get(key, set())

    def fault(self, message: Message) -> Fault | None:
        scope = name_of(message.msg_type)
        allowed = self._set(f"in_{scope}")
        if not allowed:
            return None
        fields = message.fields()
        absent = self._set(f"required_{scope}") - {tag for tag, _ in fields}
        if absent:
            return missing(min(absent))
        for tag, value in fields:
            fault = self._field_fault(tag, value)
            if fault is not None:
                return fault
        stack = fields[::-1]
        fault = self._take_scope(stack, allowed, 0)
        if fault is None:
            fault = not_for_this_type(stack[-1][0]) if stack else self._order_fault(fields)
        return fault

    def _order_fault(self, fields: Fields) -> Fault | None:
        """A normal port minds this only for the fields that it reads."""
        reached = _HEADER
        for tag, _ in fields:
            part = self._parts.get(tag, _BODY)
            if part < reached:
                place = "in the header, before any body field" if part == _HEADER else "before the trailer"
                text = f"Tag specified out of required order: {label(tag)} belongs {place}"
                return Fault(reasons.TAG_OUT_OF_ORDER, tag, text)
            reached = part
        return None

    def _field_fault(self, tag: int, value: bytes) -> Fault | None:
        if tag not in self._tags["defined"]:
            return Fault(reasons.INVALID_TAG, tag, f"Invalid tag number: {self._name} does not define {label(tag)}")
        kind = self._formats.get(tag, "")
        if not _has_format(value, kind):
            found = "" if tag in SECRETS else f", not {printable(value)}"
            text = f"Incorrect data format for value: {label(tag)} must be {_FORMATS[kind]}{found}"
            return Fault(reasons.WRONG_FORMAT, tag, text)
        choices = self._values.get(tag)
        if choices is None or choices.issuperset(value.split(b" ") if tag in self._tags["is_list"] else [value]):
            return None
        text = f"Value is incorrect (out of range) for this tag: {self._name} has no {label(tag)}={printable(value)}"
        if len(choices) <= _MOST_CHOICES_NAMED:
            text += f"; it has {b', '.join(sorted(choices)).decode()}"
        return Fault(reasons.VALUE_OUT_OF_RANGE, tag, text)

    def _take_scope(self, stack: Fields, allowed: set[int], opener: int) -> Fault | None:
        """Takes the message's fields, or one entry's of a group, off the stack, as far as they belong there."""
        seen: set[int] = set()
        while stack and stack[-1][0] in allowed and not (seen and stack[-1][0] == opener):
            tag, value = stack.pop()
            if tag in seen:
                return Fault(reasons.TAG_REPEATED, tag, f"Tag appears more than once: {label(tag)}")
            seen.add(tag)
            fault = self._take_group(stack, tag, value) if f"opens_#{tag}" in self._tags else None
            if fault is not None:
                return fault
        return None

    def _take_group(self, stack: Fields, count_tag: int, declared: bytes) -> Fault | None:
        opener, members = min(self._tags[f"opens_#{count_tag}"]), self._tags[f"in_#{count_tag}"]
        wanted, entries = read_integer(declared, 0, len(declared)), 0
        if wanted and stack and stack[-1][0] in members and stack[-1][0] != opener:
            text = f"Repeating group fields out of order: an entry of {label(count_tag)} opens with {label(opener)}"
            return Fault(reasons.GROUP_OUT_OF_ORDER, stack[-1][0], text)
        while stack and stack[-1][0] == opener:
            entries += 1
            fault = self._take_scope(stack, members, opener)
            if fault is not None:
                return fault
        if entries == wanted:
            return None
        text = f"Incorrect NumInGroup count for repeating group: {label(count_tag)} is {wanted}, and {entries} follow"
        return Fault(reasons.WRONG_GROUP_COUNT, count_tag, text)


def _has_format(value: bytes, kind: str) -> bool:
    if kind == "integer":
        return read_integer(value, 0, len(value)) != MALFORMED
    if kind == "decimal":
        return read_decimal(value, 0, len(value)) != MALFORMED
    if kind == "timestamp":
        return read_timestamp(value, 0, len(value)) != MALFORMED
    if kind == "date":
        return len(value) == 8 and _has_format(value + b"-00:00:00", "timestamp")
    if kind in _PATTERNS:
        return _PATTERNS[kind].fullmatch(value) is not None
    if kind == "boolean":
        return value in (b"Y", b"N")
    return kind != "character" or len(value) == 1


_STANDARDS: Final[dict[int, Standard]] = {}  # each is read when a strict port first meets its version


def strict_fault(message: Message) -> Fault | None:
    """For a message in which content_fault found nothing."""
    version: int = message.version
    if version not in _STANDARDS:
        _STANDARDS[version] = Standard(VERSIONS[version].name)
    return _STANDARDS[version].fault(message)
