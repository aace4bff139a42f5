"""What the fields of a venue's dialect mean, against standard FIX. One row for each venue.

`venue_intake.py` reads the row to respell a request as a standard one, and `venue_wording.py` to reword the replies.
"""

from dataclasses import dataclass
from typing import Final, NamedTuple

from longlife.engine.model.strategies import NOT_OFFERED, NOT_ROUTED, STRATEGIES
from longlife.engine.model.terms import Cause
from longlife.protocol.fix import tags


class Reason(NamedTuple):
    """A venue's name for those of our refusals that have this code, and these words in their sentence."""

    code: str  # or its beginning
    words: str
    letter: bytes
    number: int


@dataclass(frozen=True)
class VenueConventions:
    # By tag, the values that the venue takes, and the standard value for each. An empty one asks for nothing.
    values: dict[int, dict[bytes, bytes]]
    other_values: dict[int, bytes]  # for a tag that takes any letter
    implied_instructions: dict[bytes, bytes]  # in ExecInst(18), by DisplayInst(9140)
    opt_outs: dict[bytes, bytes]  # an instruction, and the one that it cancels
    longest: dict[int, int]  # in bytes, by tag
    round_lot_tags: tuple[int, ...]
    last_group_id: int
    destinations: tuple[bytes, ...]  # of ExecBroker(76); the first is the default
    unprotected_venue: bytes  # in ContraBroker(375), for any such
    routed_flags: dict[bytes, bytes]  # the venues that have a liquidity flag of their own
    reports_reprices: bool
    reworded: dict[int, dict[bytes, bytes]]  # by tag, our values that the venue words otherwise, or leaves out
    reasons: tuple[Reason, ...]  # the first that fits
    cancel_letters: dict[Cause, bytes]
    other_cancel_letter: bytes


def _same(values: bytes) -> dict[bytes, bytes]:
    return {value: value for value in values.split()}


_EXPIRIES: Final = (Cause.EXPIRE_TIME, Cause.MARKET_CLOSE, Cause.SYSTEM_CLOSE, Cause.ONE_YEAR, Cause.MELO_CLOSE)

_INET: Final = VenueConventions(
    values={
        tags.HANDL_INST: _same(b"1"),
        # Nothing outlasts the day, so 1 is one more name for extended hours.
        tags.TIME_IN_FORCE: _same(b"0 2 3 5 6 7") | {b"1": b"5", b"A": b"5"},
        tags.EXEC_INST: _same(b"M N P Q R f B") | {b"b": b"", b"y": b"f"},
        tags.DISPLAY_INST: _same(b"Y A N I P W L M") | {b"m": b"M", b"n": b"N"},
        tags.CROSS_TYPE: _same(b"O C E N"),
        tags.MARKETABILITY: {b"0": b""},
        # The letters for a firm's, a specialist's or a market maker's own account are principal.
        tags.RULE80A: _same(b"A R P") | dict.fromkeys(b"C D E G L O S".split(), b"P"),
    },
    other_values={tags.RULE80A: b"A"},
    implied_instructions={b"m": b"B", b"n": b"B"},
    opt_outs={b"b": b"B"},
    longest={tags.ACCOUNT: 32, tags.SENDER_SUB_ID: 32, tags.CL_ORD_ID: 64, tags.EXEC_INST: 64},
    round_lot_tags=(tags.MIN_QTY, tags.MAX_FLOOR),
    last_group_id=32_767,
    destinations=tuple([name.encode() for name in [NOT_ROUTED, *STRATEGIES, *NOT_OFFERED]]),
    unprotected_venue=b"offX",
    routed_flags={b"XBOS": b"B", b"XPSX": b"P"},
    reports_reprices=False,
    reworded={
        tags.EXEC_TYPE: {b"C": b"4"},
        tags.ORD_STATUS: {b"C": b"4"},
        tags.ORD_TYPE: {b"1": b""},
        tags.CXL_REJ_REASON: {b"2": b"", b"3": b""},
    },
    reasons=(
        Reason("LOCATE_REQUIRED", "", b"Y", 0x27),
        Reason("UNKNOWN_SYMBOL", "", b"S", 0x17),
        Reason("BAD_FIRM", "", b"L", 0x0C),
        Reason("ENTRY_DISABLED", "", b"L", 0x0C),
        Reason("UNKNOWN_DESTINATION", "", b"W", 0x1C),
        Reason("DESTINATION_DOWN", "", b"G", 0x02),
        Reason("TOO_MANY_SHARES", "", b"Z", 0x1E),
        Reason("BAD_QUANTITY", "MinQty(110)", b"K", 0x0D),
        Reason("BAD_QUANTITY", "minimum quantity", b"K", 0x0D),
        Reason("BAD_QUANTITY", "MaxFloor(111)", b"D", 0x04),
        Reason("BAD_QUANTITY", "DisplayRange(8020)", b"D", 0x04),
        Reason("BAD_QUANTITY", "displayed size", b"D", 0x04),
        Reason("BAD_QUANTITY", "", b"Q", 0x13),
        Reason("BAD_PRICE", "Midpoint Peg Post-Only", b"X", 0x1B),
        Reason("BAD_PRICE", "", b"X", 0x1D),
        Reason("LIMIT_ORDER_PROTECTION", "", b"e", 0x26),
        Reason("NO_REFERENCE", "", b"B", 0x01),
        Reason("NOT_MARKET_MAKER", "", b"P", 0x11),
        Reason("HALTED", "", b"H", 0x07),
        Reason("MARKET_CLOSED", "", b"C", 0x02),
        Reason("OUTSIDE_MARKET_HOURS", "pegged", b"P", 0x11),
        Reason("OUTSIDE_MARKET_HOURS", "", b"C", 0x02),
        Reason("CUTOFF", "", b"C", 0x14),
        Reason("NO_CROSS_REFERENCE", "", b"O", 0x0E),
        Reason("LATE_PRICE", "", b"X", 0x19),
        Reason("NO_CROSS", "", b"C", 0x14),
        Reason("RATE_LIMIT", "", b"u", 0x29),
        Reason("INJECTED_FAULT", "", b"J", 0x0A),
        Reason("RETAIL_", "", b"O", 0x1A),
        Reason("ELO_", "", b"O", 0x1A),
        Reason("WRONG_ORDER", "Side(54)", b"I", 0x09),
        Reason("WRONG_ORDER", "Symbol(55)", b"S", 0x17),
        Reason("BAD_REPLACE", "OrdType(40)", b"V", 0x15),
        Reason("BAD_REPLACE", "peg", b"E", 0x15),
        Reason("UNSUPPORTED", "Side(54)=", b"I", 0x09),
        Reason("UNSUPPORTED", "ExecInst(18)", b"E", 0x05),
        Reason("UNSUPPORTED", "OrdType(40)", b"V", 0x0F),
        Reason("UNSUPPORTED", "that strategy needs", b"W", 0x1C),
        Reason("UNSUPPORTED", "CrossType(9355)", b"A", 0x14),
        Reason("UNSUPPORTED", "DisplayInst(9140)", b"A", 0x03),
        Reason("UNSUPPORTED", "", b"A", 0x0F),
        Reason("INCOMPATIBLE", "routing", b"N", 0x16),
        Reason("INCOMPATIBLE", "", b"A", 0x0F),
        Reason("", "", b"O", 0x0F),
    ),
    cancel_letters={
        Cause.REQUESTED: b"U",
        Cause.MASS_CANCEL: b"U",
        Cause.DISCONNECT: b"L",
        Cause.OPERATOR: b"S",
        Cause.IOC: b"I",
        Cause.FOK: b"I",
        Cause.NO_LIQUIDITY: b"I",
        Cause.MINIMUM_QUANTITY: b"I",
        Cause.MELO_NO_HOLDING: b"I",
        Cause.MELO_TRIED: b"I",
        Cause.COLLAR: b"K",
        Cause.TRADE_THROUGH: b"D",
        Cause.PRICE_BAND: b"D",
        Cause.SHORT_SALE_TEST: b"D",
        Cause.CAP_LIFTED: b"D",
        Cause.SELF_MATCH: b"Q",
        Cause.ODD_LOT: b"q",
        Cause.TOO_SMALL_TO_SWEEP: b"q",
        Cause.REFUSED_AWAY: b"J",
        Cause.CROSS_ENDED: b"C",
        Cause.NO_CROSS: b"H",
        Cause.AFTER_CLOSE: b"E",
        Cause.WOULD_SLIDE_AWAY: b"F",
        Cause.WOULD_SLIDE: b"G",
    }
    | dict.fromkeys(_EXPIRIES, b"T"),
    other_cancel_letter=b"Z",
)

VENUE_CONVENTIONS: Final = {"nasdaq": _INET}  # by a port's `dialect`
