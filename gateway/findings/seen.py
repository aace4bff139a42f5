"""A message as a judge sees it and a finding keeps it."""

from functools import cached_property
from typing import Any

from longlife.protocol.fix.masking import loose_fields
from longlife.protocol.fix.values import printable, read_timestamp

LONGEST_KEPT = 1024


class Seen:
    """`kind` is `request`, `in`, `garbled` or `refused` from the client, and `sent` or `refusal` from the venue."""

    def __init__(self, kind: str, raw: bytes, wall_ns: int, number: int = 0, text: str = "", where: str = "") -> None:
        self.kind = kind
        self.raw = raw  # with no secret
        self.wall_ns = wall_ns
        self.number = number  # only OUCH's replies need it
        self.text = text
        self.where = where  # in a file

    def state(self) -> list[Any]:
        return [self.kind, self.raw[:LONGEST_KEPT].decode("latin-1"), self.text, self.wall_ns, self.number, self.where]

    # The rest is for FIX.

    @cached_property
    def fields(self) -> dict[int, bytes]:
        return dict(reversed(loose_fields(self.raw)))

    def __getitem__(self, tag: int) -> bytes:
        return self.fields.get(tag, b"")

    def shown(self, tag: int) -> str:
        return printable(self[tag])

    def sentence(self, tag: int) -> str:
        return self[tag][:300].decode("latin-1").rstrip(".")

    def integer(self, tag: int) -> int:
        """0 if it is missing or no number."""
        value = self[tag]
        return int(value) if value.isdigit() and len(value) < 40 else 0

    def time_ns(self, tag: int) -> int:
        """0 if it is missing or no time."""
        value = self[tag]
        return max(read_timestamp(value, 0, len(value)), 0) if value else 0

    def is_repeat(self) -> bool:
        """PossDupFlag(43) or PossResend(97)."""
        return self[43] == b"Y" or self[97] == b"Y"
