"""Execution reports for the engine's events. The code names events as FIX 4.4 does, and each version's row converts."""

from typing import Final, final

from librt.strings import BytesWriter, write_u32_le
from mypy_extensions import i64, u8, u32

from longlife.engine.model.indexes import Cap
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import format_price
from longlife.engine.model.terms import NO_PRICE, Cause, Side, Status, TimeInForce
from longlife.engine.model.traits import is_away
from longlife.engine.routing.slices import ROUTED
from longlife.gateway.entry.fix.client import FixClient
from longlife.gateway.entry.fix.expiry import memo_as_it_holds
from longlife.gateway.entry.fix.order_types import was_entered_with_elo
from longlife.gateway.entry.interface import Client, Event, Report
from longlife.protocol.fix.msgtypes import CANCEL_REJECT, EXECUTION_REPORT
from longlife.protocol.fix.session import TimeField
from longlife.protocol.fix.values import SOH, text_field, write_decimal, write_number

# ExecType(150), and OrdStatus(39) where it has the same code.
_NEW: Final = 0x30
_PARTLY_FILLED: Final = 0x31
_FILLED: Final = 0x32
_CANCELLED: Final = 0x34
_REPLACED: Final = 0x35
_PENDING_CANCEL: Final = 0x36
_REJECTED: Final = 0x38
_EXPIRED: Final = 0x43
_RESTATED: Final = 0x44
_TRADE: Final = 0x46
_TRADE_CORRECTION: Final = 0x47
_TRADE_BUST: Final = 0x48
_STATUS: Final = 0x49
_STATUS_EXEC_ID: Final[i64] = 0
# ExecRestatementReason(378).
_EXCHANGES_OPTION: Final = b"378=4\x01"
_REPRICED_BY: Final = {Cap.NONE: "", Cap.BAND: ", by its price band", Cap.SHORT_SALE: ", by the short sale price test"}
_DECLINED_IN_PART: Final = b"378=5\x01"


def _opening(tag: int) -> u32:
    """SOH, a two-digit tag and its equals sign. One word is quicker to write than four bytes."""
    return int.from_bytes(b"\x01%d=" % tag, "little")


_CL_ORD_ID: Final = _opening(11)
_EXEC_ID: Final = _opening(17)
_EXEC_TRANS_TYPE: Final = _opening(20)
_ORD_STATUS: Final = _opening(39)
_ORDER_QTY: Final = _opening(38)
_PRICE: Final = _opening(44)
_LAST_SHARES: Final = _opening(32)
_LAST_PX: Final = _opening(31)
_CUM_QTY: Final = _opening(14)


def order_status(order: Order) -> i64:
    status = order.status
    if status is Status.LIVE:
        return _PARTLY_FILLED if order.filled else _NEW
    if status is Status.FILLED:
        return _FILLED
    if status is Status.CANCELLED:
        return _CANCELLED
    return _EXPIRED if status is Status.EXPIRED else _PENDING_CANCEL


def own_client_id(order: Order) -> bytes:
    """That of the order or its last replace, and not of a cancel."""
    is_cancel_id = order.cause is Cause.REQUESTED and len(order.previous_client_id) > 0
    return order.previous_client_id if is_cancel_id else order.client_id


def copy_route(original: Client) -> bytes:
    """A drop copy names the session that the order came from in OnBehalfOfCompID(115)."""
    return b"115=%b\x01" % original.peer_id


@final
class Reports:
    def __init__(self, current: Report, market: MarketState) -> None:
        self.current = current
        self.market = market
        self.symbol_fields: list[bytes] = []  # by locate
        self._transact_time = TimeField(b"60=")

    def begin(self, client: FixClient, msg_type: i64, route: bytes) -> BytesWriter:
        session = client.session
        session.outgoing.sending_time.epoch_ns = self.current.wall_ns
        return session.begin(msg_type, route)

    def transact_time(self) -> bytes:
        self._transact_time.epoch_ns = self.current.now_ns
        return self._transact_time.field()

    def write_event(self, client: FixClient, order: Order, owner: Client) -> None:
        event = self.current.event
        route = order.route if client is owner else copy_route(owner)
        if event is Event.ACCEPTED:
            self._write(client, order, _NEW, route, b"")
        elif event is Event.FILLED:
            self._write(client, order, _TRADE, route, self._venue(client) if self.current.liquidity == ROUTED else b"")
        elif event is Event.ENDED:
            cause = order.cause
            text = b"" if cause is None or cause is Cause.REQUESTED else _CAUSE_TEXTS[cause]
            self._write(client, order, order_status(order), route, text)
        elif event is Event.REPLACED:
            self._write(client, order, _REPLACED, route, b"")
        else:
            self._write_rare_event(client, order, event, route)

    def _venue(self, client: FixClient) -> bytes:
        """LastMkt(30) and the ContraBrokers group. A version or a dialect that lacks one drops it later."""
        name = self.current.venue.encode()
        wording = client.wording
        contra = name if wording is None or self.current.is_protected else wording.conventions.unprotected_venue
        return b"30=%b\x01382=1\x01375=%b\x01" % (name, contra)

    def _write_rare_event(self, client: FixClient, order: Order, event: Event, route: bytes) -> None:
        current = self.current
        if event is Event.REPRICED:
            if not client.hears_reprices:
                return
            shown = f"displayed at {format_price(order.displayed_price)}" if order.displayed_price else "not displayed"
            by = "" if order.tracking is None else _REPRICED_BY[order.tracking.capped_by]
            text = text_field(f"REPRICED: ranked at {format_price(order.ranked_price)}, {shown}{by}")
            self._write(client, order, _RESTATED, route, b"378=3\x01" + text)
        elif event is Event.RESTATED:
            why = _DECLINED_IN_PART if current.code == "SELF_MATCH" else _EXCHANGES_OPTION
            self._write(client, order, _RESTATED, route, why + text_field(f"{current.code}: {current.reason}"))
        elif event is Event.BUSTED:
            text = text_field(f"TRADE_BROKEN: the {current.shares} shares are cancelled, and do not return to the book")
            self._write(client, order, _TRADE_BUST, route, self.fill_reference(client, order, current.match_id) + text)
        elif event is Event.CORRECTED:
            reference = self.fill_reference(client, order, current.corrected_match_id)
            self._write(client, order, _TRADE_CORRECTION, route, reference)
        elif event is Event.CANCEL_PENDING:
            text = text_field(
                f"PENDING_CANCEL: the cancel waits for {'shares that are away' if is_away(order) else 'the cross'}"
            )
            self._write(client, order, _PENDING_CANCEL, route, text)
        elif event is Event.NOT_CANCELLED:
            self.status(client, order, route, text_field(f"{current.code}: not cancelled: {current.reason}"))
        else:
            assert event is Event.CANCEL_TOO_LATE
            out = self.begin(client, CANCEL_REJECT, route)
            out.write(b"37=%d\x0111=%b\x0141=%b\x01" % (order.id, order.client_id, order.previous_client_id))
            out.write(b"39=2\x01434=1\x01102=0\x01")
            where = "at the venue" if current.liquidity == ROUTED else "in the cross"
            out.write(text_field(f"TOO_LATE: the order was filled {where} for which its cancel was waiting"))
            client.session.finish()

    def fill_reference(self, client: FixClient, order: Order, match_id: int) -> bytes:
        """ExecRefID(19). A drop copy may have begun after the fill."""
        order_id: int = order.id
        if client.dialect.conventions.numbers_every_report:
            return b"19=%d\x01" % client.fill_numbers.get((match_id, order_id), 0)
        return b"19=T%d.%d\x01" % (match_id, order_id)

    def status(self, client: FixClient, order: Order, route: bytes, extra: bytes) -> None:
        self._write(client, order, _STATUS, route, extra)

    def duplicate(self, client: FixClient, first: Order, client_id: bytes, route: bytes, extra: bytes) -> None:
        """Rejects a second order under this ClOrdID, with the state of the first."""
        self._write_as(client, first, client_id, _REJECTED, route, extra)

    def _write(self, client: FixClient, order: Order, event: i64, route: bytes, extra: bytes) -> None:
        # Until a cancel is done, the order trades under the ClOrdID that it had.
        self._write_as(client, order, own_client_id(order) if event == _TRADE else order.client_id, event, route, extra)

    def _write_as(
        self, client: FixClient, order: Order, client_id: bytes, event: i64, route: bytes, extra: bytes
    ) -> None:
        dialect = client.dialect
        out = self.begin(client, EXECUTION_REPORT, route)
        out.write(b"37=")
        write_number(out, order.id)
        write_u32_le(out, _CL_ORD_ID)
        out.write(client_id)
        answers_request = event == _REPLACED or (
            (event == _PENDING_CANCEL or event == _CANCELLED) and order.cause is Cause.REQUESTED
        )
        if answers_request and len(order.previous_client_id):
            out.write(b"\x0141=")
            out.write(order.previous_client_id)
        self._write_state(client, out, order, event)
        out.write(self.symbol_fields[order.listing.locate])
        out.write(side_code(order.side))
        write_u32_le(out, _ORDER_QTY)
        write_number(out, order.quantity)
        shows_rank = event == _RESTATED and order.ranked_price != NO_PRICE and client.hears_reprices
        price = order.ranked_price if shows_rank else order.limit_price
        if price != NO_PRICE:
            write_u32_le(out, _PRICE)
            write_decimal(out, price)
        if _is_about_trade(event):
            write_u32_le(out, _LAST_SHARES)
            write_number(out, self.current.shares)
            write_u32_le(out, _LAST_PX)
            write_decimal(out, self.current.price)
        elif dialect.conventions.always_has_last_fill:
            out.write(b"\x0132=0\x0131=0")
        _write_totals(out, order)
        out.write(self.transact_time())
        is_for_the_day = order.time_in_force is TimeInForce.MDAY
        out.write(dialect.echo(order.memo if is_for_the_day else memo_as_it_holds(self.market, order)))
        if dialect.custom_tags:
            self._write_custom_tags(out, order, event)
        if len(extra):
            out.write(extra)
        client.session.finish()

    def _write_state(self, client: FixClient, out: BytesWriter, order: Order, event: i64) -> None:
        conventions = client.dialect.conventions
        status = order_status(order)
        if event == _TRADE or event == _TRADE_CORRECTION:
            if conventions.numbers_every_report:
                client.remember_fill(self.current.match_id, order.id, self.current.number)
                out.write(b"\x0117=%d\x0158=T" % self.current.number)
            else:
                out.write(b"\x0117=T")  # so that a bust can name the fill without our remembering it
            write_number(out, self.current.match_id)
            out.append(ord("."))
            write_number(out, order.id)
        else:
            write_u32_le(out, _EXEC_ID)
            write_number(out, _STATUS_EXEC_ID if event == _STATUS else self.current.number)
        if conventions.uses_exec_trans_type:
            if event == _RESTATED and not conventions.has_restatements:
                event = _STATUS
            write_u32_le(out, _EXEC_TRANS_TYPE)
            out.append(u8(_exec_trans_type(event)))
            if _is_about_trade(event):
                event = _FILLED if status == _FILLED else _PARTLY_FILLED
            elif event == _STATUS:
                event = status
            elif event == _REPLACED and (
                status == _NEW or (status == _PARTLY_FILLED and not conventions.has_exec_type)
            ):
                status = _REPLACED
        out.write(b"\x01150=")
        out.append(u8(event))
        write_u32_le(out, _ORD_STATUS)
        out.append(u8(status))

    def _write_custom_tags(self, out: BytesWriter, order: Order, event: i64) -> None:
        if order.retail:
            out.write(b"20006=R\x01")
        if order.has_elo:
            out.write(b"5703=Y\x015704=Y\x01" if order.holds_elo_rank else b"5703=Y\x015704=N\x01")
        elif event == _RESTATED and was_entered_with_elo(order):
            out.write(b"5703=N\x015704=N\x01")
        if event == _TRADE:
            out.write(b"9882=")
            out.append(u8(self.current.liquidity))
            out.append(SOH)


def _is_about_trade(event: i64) -> bool:
    return event >= _TRADE and event <= _TRADE_BUST


def _exec_trans_type(event: i64) -> i64:
    if event == _TRADE_BUST:
        return ord("1")
    if event == _TRADE_CORRECTION:
        return ord("2")
    return ord("3") if event == _STATUS else ord("0")


def _write_totals(out: BytesWriter, order: Order) -> None:
    out.write(b"\x01151=")
    write_number(out, order.leaves)
    filled = order.filled
    if filled:
        write_u32_le(out, _CUM_QTY)
        write_number(out, filled)
        out.write(b"\x016=")
        write_decimal(out, (order.filled_value + filled // 2) // filled)
        out.append(SOH)
    else:
        out.write(b"\x0114=0\x016=0\x01")


def side_code(side: Side) -> bytes:
    if side is Side.BUY:
        return b"1"
    if side is Side.SELL:
        return b"2"
    return b"5" if side is Side.SHORT else b"6"


_CAUSE_TEXTS: Final = {cause: text_field(f"{cause.name}: {cause.value}") for cause in Cause}
