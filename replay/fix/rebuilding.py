"""Writes the request that a report must have answered. An acknowledgement repeats the request's terms."""

from typing import Final

from mypy_extensions import i64

from longlife.gateway.entry.fix.memo import TERM_TAGS
from longlife.protocol.fix import msgtypes, tags
from longlife.protocol.fix.message import Message
from longlife.protocol.fix.values import MILLION, format_timestamp
from longlife.protocol.fix.venues import INET
from longlife.recordings.fix_text import Fields, reframe
from longlife.replay.fix.spool import Session

_INSTRUMENT: Final = [55, 65, 167, 200, 201, 202, 541]  # so that a future or an option is not taken for its stock
# In a report, ExecBroker usually names the broker.
_TERMS: Final = [tag for tag in TERM_TAGS if tag not in (tags.ORD_TYPE, tags.EXEC_BROKER)]
_MARKET: Final = b"1"


def order_type_of(report: Message) -> bytes:
    """A guess, if the report does not say."""
    return report.value(tags.ORD_TYPE) or (b"2" if report.decimal(tags.PRICE) else _MARKET)


def rebuilt_request(
    session: Session, report: Message, msg_type: i64, place: i64, time_ns: i64, names: Fields, order_type: bytes
) -> bytes:
    """`names` are its ClOrdID and any OrigClOrdID."""
    header = [(35, b"%c" % msg_type), (49, session.comp_id), (56, session.target), (34, b"%d" % place)]
    fields = [*header, (tags.SENDING_TIME, format_timestamp(time_ns)), *names]
    echoed = [tags.SYMBOL, tags.SIDE]
    if msg_type != msgtypes.CANCEL_REQUEST:
        echoed = [*_INSTRUMENT, tags.SIDE, tags.ORDER_QTY, tags.ACCOUNT, tags.EXPIRE_DATE, *_TERMS]
        if order_type != _MARKET:  # some venues report the price at which they protect a market order
            echoed.append(tags.PRICE)
        fields.append((tags.ORD_TYPE, order_type))
        if not report.length(tags.ORDER_QTY) and report.decimal(tags.LEAVES_QTY) > 0:
            shares = report.decimal(tags.LEAVES_QTY) + max(report.decimal(tags.CUM_QTY), 0)
            fields.append((tags.ORDER_QTY, b"%d" % (shares // MILLION)))
    if session.target == INET.comp_id.encode():  # which wants these, and echoes only the quantity
        is_cancel = msg_type == msgtypes.CANCEL_REQUEST
        echoed += [tags.ORDER_QTY] if is_cancel else []
        fields += [] if is_cancel else [(tags.HANDL_INST, b"1"), (tags.LOCATE_REQD, b"N")]
    fields += [(tag, report.value(tag)) for tag in echoed if report.length(tag)]
    return reframe(report.value(tags.BEGIN_STRING), fields)
