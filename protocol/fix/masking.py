"""Makes inbound bytes fit to show: any that may be a secret become asterisks, however broken the message is."""

import re
from typing import Final

from longlife.protocol.fix.fields import DATA_AFTER_LENGTH, FIELDS, HEADER, SECRETS
from longlife.protocol.fix.msgtypes import LAYOUTS, LOGON

HIDDEN: Final = frozenset([*SECRETS, 91, 1402, 1404])  # with SecureData and the encrypted passwords
# Venues keep keys and signatures in a Logon's other fields.
_PLAIN_IN_LOGON: Final = frozenset(
    [8, 9, 10, 58, 372, 383, 384, 385, 464, 1401, 1403, *HEADER, *LAYOUTS[LOGON].required, *LAYOUTS[LOGON].optional]
)
_LENGTH_OF: Final = {data: length for length, data in DATA_AFTER_LENGTH.items()} | {1402: 1401, 1404: 1403}
_NAMES: Final = b"|".join([b"0{0,8}%d" % tag for tag in sorted(HIDDEN)])
_MAY_HOLD_ONE: Final = re.compile(rb"(?<![0-9])(?:%b)=|\x01[^0-9]|\x01[0-9]+[^0-9=]" % _NAMES)
_FIELD: Final = re.compile(rb"([0-9]{1,9})=(.*)", re.DOTALL)
_WITHIN: Final = re.compile(rb"(?<![0-9])(%b)=.+" % _NAMES, re.DOTALL)  # where a separator is wrong or missing
_MISSPELT: Final = re.compile(rb"\s*(%b).+" % _NAMES, re.DOTALL)


def masked(raw: bytes) -> bytes:
    """Bytes that do not start a message could start anywhere in one, so nothing of them is left."""
    if not raw.startswith(b"8=FIX"):
        return b""
    is_logon = b"\x0135=A\x01" in raw
    if not is_logon and _MAY_HOLD_ONE.search(raw) is None:
        return raw
    parts: list[bytes] = []
    values: dict[int, bytes] = {}
    owed = 0  # by a secret data field, which may hold the separator
    is_in_secret = False
    for part in raw.split(b"\x01"):
        field = _FIELD.fullmatch(part)
        tag = -1 if field is None else int(field[1])
        if part and (owed > 0 or (is_in_secret and tag not in FIELDS and tag not in HIDDEN and tag < 1000)):
            owed -= len(part) + 1
            continue
        is_in_secret = tag in HIDDEN
        if field is None:
            parts.append(b"*" if is_logon and part else _WITHIN.sub(rb"\1=*", _MISSPELT.sub(rb"\1*", part)))
        elif is_in_secret:
            if tag in _LENGTH_OF:
                length = values.get(_LENGTH_OF[tag], b"")
                owed = int(length[:9]) - len(field[2]) if length.isdigit() else 0
            parts.append(b"%b=%b" % (field[1], b"*" if field[2] else b""))
        elif is_logon and tag not in _PLAIN_IN_LOGON:
            parts.append(b"%b=*" % field[1])
        else:
            values[tag] = field[2]
            parts.append(b"%b=%b" % (field[1], _WITHIN.sub(rb"\1=*", field[2])))
    return b"\x01".join(parts)


def loose_fields(raw: bytes) -> list[tuple[int, bytes]]:
    """The fields of any bytes. A piece that is not number=value has tag 0."""
    fields: list[tuple[int, bytes]] = []
    owed = 0  # by a data field, which may hold the separator
    for part in raw.split(b"\x01"):
        field = _FIELD.fullmatch(part)
        if owed > 0:
            fields[-1] = (fields[-1][0], fields[-1][1] + b"\x01" + part)
            owed -= len(part) + 1
        elif field is not None:
            tag = int(field[1])
            if fields and DATA_AFTER_LENGTH.get(fields[-1][0]) == tag and tag not in HIDDEN:
                owed = int(fields[-1][1][:9]) - len(field[2]) if fields[-1][1].isdigit() else 0
            fields.append((tag, field[2]))
        elif part:
            fields.append((0, part))
    return fields
