"""OUCH's reasons for a rejection or a cancel, in words, and the nearest one to each of our own codes."""

from typing import Final

from longlife.protocol.ouch.versions import OUCH42, Version

# Our code: 4.2's reason, 5.0's, and what 5.0's means.
_REJECTIONS: Final = {
    "NO_REFERENCE": ("O", 0x01, "no quote"),
    "MARKET_CLOSED": ("C", 0x02, "closed"),
    "OUTSIDE_MARKET_HOURS": ("C", 0x02, "closed"),
    "BAD_DISPLAY": ("D", 0x03, "invalid display"),
    "BAD_MAX_FLOOR": ("O", 0x04, "invalid max floor"),
    "BAD_PEG": ("O", 0x05, "invalid peg type"),
    "LIMIT_ORDER_PROTECTION": ("X", 0x06, "fat finger"),
    "HALTED": ("H", 0x07, "halted"),
    "BAD_ISO": ("O", 0x08, "ISO not allowed"),
    "BAD_SIDE": ("O", 0x09, "invalid side"),
    "PENDING_CANCEL": ("O", 0x0B, "cancel pending"),
    "BAD_FIRM": ("L", 0x0C, "firm not authorised"),
    "BAD_MIN_QUANTITY": ("N", 0x0D, "invalid minimum quantity"),
    "NO_CROSS_REFERENCE": ("o", 0x0E, "no reference price for a late order"),
    "OTHER": ("O", 0x0F, "other"),
    "CROSSED_MARKET": ("q", 0x12, "crossed market"),
    "BAD_QUANTITY": ("Z", 0x13, "invalid quantity"),
    "BAD_CROSS": ("R", 0x14, "invalid cross order"),
    "NO_CROSS": ("R", 0x14, "invalid cross order"),
    "CUTOFF": ("R", 0x14, "invalid cross order"),
    "NO_ROUTING": ("O", 0x16, "routing not allowed"),
    "UNKNOWN_SYMBOL": ("S", 0x17, "invalid symbol"),
    "LATE_PRICE": ("u", 0x19, "late order too aggressive"),
    "NO_RETAIL_PROGRAM": ("D", 0x1A, "retail not allowed"),
    "BAD_MIDPOINT_PRICE": ("W", 0x1B, "invalid midpoint post-only price"),
    "BAD_PRICE": ("X", 0x1D, "invalid price"),
    "RATE_LIMIT": ("O", 0x29, "port message rate"),
}
_GATE: Final = ("O", 0x1A, "retail not allowed")
_WORDS: Final[dict[str | int, str]] = {
    **{row[1]: row[2] for row in _REJECTIONS.values()},
    **{row[0]: row[2] for row in reversed(_REJECTIONS.values())},
    "O": "other",
}

CANCEL_WORDS: Final = {
    "U": "user requested",
    "I": "immediate or cancel",
    "T": "timeout",
    "S": "supervisory",
    "D": "regulatory restriction",
    "Q": "self-match prevention",
    "Z": "system cancel",
    "C": "left over from a cross",
    "K": "market collar",
    "H": "halted",
    "E": "closed",
    "F": "Post-Only would slide for another market's quote",
    "G": "Post-Only would slide for a displayed order",
}


def reject_reason(version: Version, code: str) -> str | int:
    is_gate = code.startswith(("RETAIL_", "ELO_"))
    row = _GATE if is_gate else _REJECTIONS.get(code, _REJECTIONS["OTHER"])
    return row[0] if version.number == OUCH42 else row[1]


def reject_words(reason: str | int) -> str | None:
    return _WORDS.get(reason)
