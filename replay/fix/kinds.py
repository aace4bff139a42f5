"""What a recorded report tells, whichever FIX version or venue worded it, and which reports answer which requests."""

import re
from typing import Final

from mypy_extensions import i64

from longlife.engine.model.terms import Cause
from longlife.protocol.fix import msgtypes, tags
from longlife.protocol.fix.message import Message
from longlife.protocol.fix.values import MILLION

# Each is a bit, so that a number can name several.
NO_NEWS: Final = 1  # a pending state
ACCEPTED: Final = 2
REJECTED: Final = 4
CANCELLED: Final = 8
REPLACED: Final = 16
CHANGE_REFUSED: Final = 32
MESSAGE_REFUSED: Final = 64  # by a Reject or a BusinessMessageReject
STATUS: Final = 128
MASS_CANCELLED: Final = 256
FILLED: Final = 512
EXPIRED: Final = 1024
DONE_FOR_DAY: Final = 2048
RESTATED: Final = 4096
OTHER: Final = 8192  # such as a bust or a suspension
REFUSALS: Final = REJECTED | CHANGE_REFUSED | MESSAGE_REFUSED

REPORT_TYPES: Final = (msgtypes.EXECUTION_REPORT, msgtypes.CANCEL_REJECT, msgtypes.MASS_CANCEL_REPORT)
# Where requests share a ClOrdID, they take their answers in this order.
ANSWERS: Final[dict[int, int]] = {
    msgtypes.NEW_ORDER: ACCEPTED | REJECTED | MESSAGE_REFUSED,
    msgtypes.REPLACE_REQUEST: REPLACED | ACCEPTED | REFUSALS,
    msgtypes.CANCEL_REQUEST: CANCELLED | REFUSALS,
    msgtypes.MASS_CANCEL_REQUEST: MASS_CANCELLED | MESSAGE_REFUSED,
    msgtypes.STATUS_REQUEST: STATUS,
}
_BY_CODE: Final[dict[int, int]] = {
    ord(code): kind
    for codes, kind in {
        "6AE": NO_NEWS,
        "0": ACCEPTED,
        "8": REJECTED,
        "4": CANCELLED,
        "5": REPLACED,
        "I": STATUS,
        "12F": FILLED,
        "C": EXPIRED,
        "3": DONE_FOR_DAY,
        "D": RESTATED,
    }.items()
    for code in codes
}
_FINAL_STATUSES: Final = (b"2", b"3", b"4", b"8", b"C")
_OUR_WORDING: Final = re.compile(rb"[A-Z][A-Z_]+: ")
_CAUSES: Final = {cause.name.encode(): cause for cause in Cause}


def kind_of(report: Message) -> i64:
    if report.msg_type == msgtypes.CANCEL_REJECT:
        return CHANGE_REFUSED
    if report.msg_type == msgtypes.MASS_CANCEL_REPORT:
        return MASS_CANCELLED
    if report.msg_type != msgtypes.EXECUTION_REPORT:
        return MESSAGE_REFUSED
    transaction = report.char(tags.EXEC_TRANS_TYPE)
    if transaction and transaction != ord("0"):
        return STATUS if transaction == ord("3") else OTHER
    return _exec_kind(report)


def _exec_kind(report: Message) -> i64:
    """FIX 4.0 has no ExecType, and the status of an order that fills while its cancel is pending is still pending."""
    exec_type = report.char(tags.EXEC_TYPE)
    kind: i64 = _BY_CODE.get(exec_type or report.char(tags.ORD_STATUS), OTHER)
    if kind == NO_NEWS and not exec_type and report.decimal(tags.LAST_QTY) > 0:
        return FILLED
    return kind


def leaves_of(report: Message) -> i64:
    """In shares. FIX 4.0 has no LeavesQty(151)."""
    if report.has(tags.LEAVES_QTY) or report.value(tags.ORD_STATUS) in _FINAL_STATUSES:
        return report.decimal(tags.LEAVES_QTY) // MILLION
    return max(report.decimal(tags.ORDER_QTY) - max(report.decimal(tags.CUM_QTY), 0), 0) // MILLION


def report_queue(report: Message) -> bytes | None:
    """Fills must come in the session's recorded order, and other reports in their order's. None: not compared."""
    kind = _exec_kind(report) if report.msg_type == msgtypes.EXECUTION_REPORT else OTHER
    if kind == NO_NEWS or report.msg_type not in REPORT_TYPES:
        return None
    return b"" if kind == FILLED else b"11=" + report.value(tags.CL_ORD_ID)


def is_in_our_words(report: Message) -> bool:
    """Longlife's texts start with a code."""
    return _OUR_WORDING.match(report.value(tags.TEXT)) is not None


def our_cause(report: Message) -> Cause | None:
    """Why the order ended, if Longlife wrote the report."""
    code, colon, _ = report.value(tags.TEXT).partition(b":")
    return _CAUSES.get(code) if colon else None


def was_filled_away(report: Message) -> bool:
    """By Nasdaq's liquidity flags for routing, or with no custom tags by a contra broker that is the last market."""
    if report.has(tags.LIQUIDITY_FLAG):
        flag = report.value(tags.LIQUIDITY_FLAG)
        return flag == b"X" or (flag in (b"B", b"P") and report.has(tags.CONTRA_BROKER))
    contra = report.value(tags.CONTRA_BROKER)
    return contra not in (b"", b"XNAS") and report.equals(tags.LAST_MKT, contra)
