"""How each FIX version words a report, beyond which tags it has. One row for each."""

from dataclasses import dataclass, replace
from typing import Final

from longlife.protocol.fix import tags
from longlife.protocol.fix.versions import FIX40, FIX41, FIX42, FIX43, FIX44, FIX50, FIX50SP1, FIX50SP2

NO_REASON: Final = -1


@dataclass(frozen=True)
class Conventions:
    # Fills, busts and status replies are told apart by ExecTransType(20), and ExecType(150) repeats OrdStatus(39).
    uses_exec_trans_type: bool
    always_has_last_fill: bool  # LastShares(32) and LastPx(31), as zeros
    capacity_tag: int
    sides: bytes
    not_stock_tags: tuple[int, ...]  # that we echo and QuickFIX's dictionary for the version lacks
    not_stock: dict[int, tuple[bytes, ...]]  # values that we take and QuickFIX's dictionary for the version lacks
    id_sources: bytes  # the stock values of SecurityIDSource(22)
    order_reasons: dict[str, int]  # OrdRejReason(103) by refusal code
    other_order_reason: int
    cancel_reasons: dict[str, int]  # CxlRejReason(102)
    other_cancel_reason: int  # or NO_REASON
    has_restatements: bool = True  # ExecType(150)=D. Without it, a change of ours is an unasked status report.
    has_exec_type: bool = True  # without it, OrdStatus(39) alone must say that an order was replaced or refused
    numbers_every_report: bool = False  # ExecID(17) is an integer, so it cannot name a fill's trade
    lists_instructions: bool = True  # or QuickFIX's dictionary takes only one letter in ExecInst(18)
    takes_newer_tags: bool = False  # see newer_tags.py
    rejects_name_last_accepted: bool = False  # in an OrderCancelReject's OrigClOrdID(41), whatever the request had
    party_id_sources: bytes = b""  # the stock values of PartyIDSource(447)
    last_party_role: int = 0  # of PartyRole(452)
    last_party_sub_id_type: int = 0


_ORDER_REASONS: Final = {
    "UNKNOWN_SYMBOL": 1,
    "MARKET_CLOSED": 2,
    "OUTSIDE_MARKET_HOURS": 2,
    "TOO_MANY_ORDERS": 3,
    "CUTOFF": 4,
    "UNKNOWN_ORDER": 5,
    "DUPLICATE_CLORDID": 6,
}
_CANCEL_REASONS: Final = {"TOO_LATE": 0, "CUTOFF": 0, "UNKNOWN_ORDER": 1, "PENDING_CANCEL": 3}

_FIX42: Final = Conventions(
    uses_exec_trans_type=True,
    always_has_last_fill=True,  # as Nasdaq's FIX 4.2 does
    capacity_tag=tags.RULE80A,
    sides=b"123456789",
    not_stock_tags=(),
    not_stock={tags.EXEC_INST: (b"f", b"Q"), tags.TIME_IN_FORCE: (b"7",), tags.RULE80A: (b"G",)},
    id_sources=b"123456789",
    order_reasons=_ORDER_REASONS,
    other_order_reason=0,
    cancel_reasons=_CANCEL_REASONS,
    other_cancel_reason=2,
)
_FIX41: Final = replace(
    _FIX42,
    sides=b"12345678",
    id_sources=b"1234567",
    cancel_reasons={code: reason for code, reason in _CANCEL_REASONS.items() if reason <= 1},
    other_cancel_reason=NO_REASON,
    has_restatements=False,
    lists_instructions=False,
)
_FIX40: Final = replace(
    _FIX41,
    sides=b"123456",
    not_stock=_FIX42.not_stock | {tags.RULE80A: (b"G", b"P", b"R")},
    id_sources=b"12345",
    order_reasons={code: reason for code, reason in _ORDER_REASONS.items() if reason <= 4},
    has_exec_type=False,
    numbers_every_report=True,
)
_FIX44: Final = Conventions(
    uses_exec_trans_type=False,
    always_has_last_fill=False,
    capacity_tag=tags.ORDER_CAPACITY,
    sides=b"123456789ABCDEFG",
    not_stock_tags=(tags.CLIENT_ID, tags.EXEC_BROKER),
    not_stock={tags.EXEC_INST: (b"f",)},
    id_sources=b"123456789ABCDEFGHIJ",
    order_reasons={**_ORDER_REASONS, "UNSUPPORTED": 11, "INCOMPATIBLE": 11, "BAD_QUANTITY": 13},
    other_order_reason=99,
    cancel_reasons={**_CANCEL_REASONS, "DUPLICATE_CLORDID": 6},
    other_cancel_reason=2,
    rejects_name_last_accepted=True,
    party_id_sources=b"123456789ABCDEFGHI",
    last_party_role=38,
    last_party_sub_id_type=26,
)
_FIX43: Final = replace(
    _FIX44,
    sides=b"123456789ABC",
    id_sources=b"123456789ABCDEFG",
    order_reasons={**_ORDER_REASONS, "UNSUPPORTED": 11, "INCOMPATIBLE": 11},
    other_order_reason=0,
    party_id_sources=b"123456789ABCDEF",
    last_party_role=20,
    last_party_sub_id_type=0,
)
_FIX50: Final = replace(
    _FIX44,
    not_stock={},
    id_sources=b"123456789ABCDEFGHIJKL",
    last_party_role=78,
    last_party_sub_id_type=32,
    takes_newer_tags=True,
)
_FIX50SP1: Final = replace(_FIX50, id_sources=b"123456789ABCDEFGHIJKLM", last_party_role=81, last_party_sub_id_type=33)

CONVENTIONS: Final = {
    FIX40: _FIX40,
    FIX41: _FIX41,
    FIX42: _FIX42,
    FIX43: _FIX43,
    FIX44: _FIX44,
    FIX50: _FIX50,
    FIX50SP1: _FIX50SP1,
    FIX50SP2: replace(_FIX50SP1, last_party_role=85),
}
