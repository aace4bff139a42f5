"""Message types, and the fields of each message that we read or write.

A type is held as a number: its character's code, or for two characters the first times 256 plus the second.
"""

from typing import Final, NamedTuple

from mypy_extensions import i64

HEARTBEAT: Final = 0x30  # 0
TEST_REQUEST: Final = 0x31  # 1
RESEND_REQUEST: Final = 0x32  # 2
REJECT: Final = 0x33  # 3
SEQUENCE_RESET: Final = 0x34  # 4
LOGOUT: Final = 0x35  # 5
EXECUTION_REPORT: Final = 0x38  # 8
CANCEL_REJECT: Final = 0x39  # 9
LOGON: Final = 0x41  # A
NEW_ORDER: Final = 0x44  # D
CANCEL_REQUEST: Final = 0x46  # F
REPLACE_REQUEST: Final = 0x47  # G
STATUS_REQUEST: Final = 0x48  # H
MARKET_DATA_REQUEST: Final = 0x56  # V
SNAPSHOT: Final = 0x57  # W
INCREMENTAL_REFRESH: Final = 0x58  # X
MARKET_DATA_REJECT: Final = 0x59  # Y
SECURITY_STATUS_REQUEST: Final = 0x65  # e
SECURITY_STATUS: Final = 0x66  # f
SESSION_STATUS_REQUEST: Final = 0x67  # g
SESSION_STATUS: Final = 0x68  # h
BUSINESS_REJECT: Final = 0x6A  # j
MASS_CANCEL_REQUEST: Final = 0x71  # q
MASS_CANCEL_REPORT: Final = 0x72  # r
SECURITY_LIST_REQUEST: Final = 0x78  # x
SECURITY_LIST: Final = 0x79  # y
MASS_STATUS_REQUEST: Final = 0x4146  # AF


class Layout(NamedTuple):
    name: str
    required: tuple[int, ...]
    optional: tuple[int, ...]


_TERMS: Final = (
    *(1, 109, 453, 48, 22, 15, 44, 59, 126, 18, 47, 528, 110, 111, 211, 388, 389, 76, 8020),
    *(5703, 5705, 5706, 9140, 9355, 20006, 60, 58),
)
LAYOUTS: Final = {
    HEARTBEAT: Layout("Heartbeat", (), (112,)),
    TEST_REQUEST: Layout("TestRequest", (112,), ()),
    RESEND_REQUEST: Layout("ResendRequest", (7, 16), ()),
    REJECT: Layout("Reject", (45,), (371, 372, 373, 58)),
    SEQUENCE_RESET: Layout("SequenceReset", (36,), (123,)),
    LOGOUT: Layout("Logout", (), (58,)),
    LOGON: Layout("Logon", (98, 108), (95, 96, 141, 553, 554, 789, 1137)),
    NEW_ORDER: Layout("NewOrderSingle", (11, 54, 55, 40), (38, 21, 114, 167, 432, *_TERMS)),
    CANCEL_REQUEST: Layout("OrderCancelRequest", (11, 41), (37, 125, 55, 54, 38, 1, 453, 60, 58)),
    REPLACE_REQUEST: Layout("OrderCancelReplaceRequest", (11, 41, 40), (37, 55, 54, 38, 21, 114, 167, 432, *_TERMS)),
    STATUS_REQUEST: Layout("OrderStatusRequest", (), (11, 37, 55, 54, 790)),
    MASS_CANCEL_REQUEST: Layout("OrderMassCancelRequest", (11, 530), (55, 54, 60)),
    EXECUTION_REPORT: Layout(
        "ExecutionReport",
        (37, 17, 150, 39, 55, 54, 151, 14, 6),
        (11, 41, 19, 20, 38, 40, 32, 31, 30, 382, 103, 378, 790, 584, 911, 912, 5704, 9882, *_TERMS),
    ),
    CANCEL_REJECT: Layout("OrderCancelReject", (37, 11, 41, 39, 434), (102, 60, 58)),
    BUSINESS_REJECT: Layout("BusinessMessageReject", (372, 380), (45, 379, 58)),
    MASS_CANCEL_REPORT: Layout("OrderMassCancelReport", (37, 530, 531), (11, 1369, 532, 533, 55, 54, 60, 58)),
    MARKET_DATA_REQUEST: Layout("MarketDataRequest", (262, 263), (264, 265, 266, 267, 146)),
    SNAPSHOT: Layout("MarketDataSnapshotFullRefresh", (262, 55, 268), (779,)),
    INCREMENTAL_REFRESH: Layout("MarketDataIncrementalRefresh", (262, 268), ()),
    MARKET_DATA_REJECT: Layout("MarketDataRequestReject", (262,), (281, 58)),
    SECURITY_LIST_REQUEST: Layout("SecurityListRequest", (320, 559), (55, 263)),
    SECURITY_LIST: Layout("SecurityList", (320, 322, 560), (393, 893, 146)),
    SECURITY_STATUS_REQUEST: Layout("SecurityStatusRequest", (324, 55), (263,)),
    SECURITY_STATUS: Layout("SecurityStatus", (324, 55, 326), (325, 107, 332, 333, 60, 58)),
    SESSION_STATUS_REQUEST: Layout("TradingSessionStatusRequest", (335,), (336, 263)),
    SESSION_STATUS: Layout("TradingSessionStatus", (335, 336, 340), (325, 58)),
    MASS_STATUS_REQUEST: Layout("OrderMassStatusRequest", (584, 585), (55, 54)),
}
# The groups whose members depend on the message, by its type and their count tag. The first opens each entry.
GROUPS_BY_TYPE: Final[dict[tuple[int, int], tuple[int, ...]]] = {
    (EXECUTION_REPORT, 382): (375,),
    (MARKET_DATA_REQUEST, 267): (269,),
    (MARKET_DATA_REQUEST, 146): (55,),
    (SNAPSHOT, 268): (269, 278, 270, 271, 272, 273, 37, 346, 290, 58, 5703),
    (INCREMENTAL_REFRESH, 268): (279, 269, 278, 55, 270, 271, 272, 273, 37, 346, 290, 58, 5703),
    (SECURITY_LIST, 146): (55,),
}


def name_of(msg_type: int) -> str:
    """As MsgType(35) has it."""
    return msg_type.to_bytes(2, "big").lstrip(b"\0").decode("latin-1")


def is_session_level(msg_type: i64) -> bool:
    return (msg_type >= HEARTBEAT and msg_type <= LOGOUT) or msg_type == LOGON
