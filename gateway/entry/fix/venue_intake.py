"""Takes a request in a venue's dialect, and hands the desk the standard request that means the same."""

from typing import Final, final

from longlife.engine.engine import MatchingEngine
from longlife.engine.model.order import Order
from longlife.engine.model.terms import Rejection
from longlife.engine.model.traits import is_live
from longlife.gateway.entry.fix.client import FixClient
from longlife.gateway.entry.fix.desk import Desk
from longlife.gateway.entry.fix.purges import Purges
from longlife.gateway.entry.fix.refusals import refuse_change, refuse_order
from longlife.gateway.entry.fix.reports import Reports
from longlife.gateway.entry.fix.venue_terms import (
    Fields,
    as_sent_memo,
    check_labels,
    check_new_order,
    check_same_peg,
    check_sizes,
    complete_replace,
    respelled,
)
from longlife.gateway.entry.fix.venue_wording import VenueWording
from longlife.gateway.entry.reporter import Reporter
from longlife.gateway.entry.requests import Refusal
from longlife.protocol.fix import msgtypes, tags
from longlife.protocol.fix.fields import label
from longlife.protocol.fix.message import REQUIRED_TAG_MISSING, Message
from longlife.protocol.fix.session import frame
from longlife.protocol.fix.validation import Fault
from longlife.protocol.fix.values import printable
from longlife.protocol.fix.venues import PURGE_REQUEST

_IGNORED: Final = "IGNORED_DUPLICATE"


@final
class VenueIntake:
    def __init__(self, engine: MatchingEngine, reporter: Reporter, reports: Reports, desk: Desk) -> None:
        self._market = engine.market
        self._reports = reports
        self._desk = desk
        self._purges = Purges(engine, reporter, reports)
        self._request = Message()

    def handle(self, client: FixClient, wording: VenueWording, message: Message, request: bytes) -> Rejection | None:
        """`request` is the message as the journal has it."""
        msg_type = message.msg_type
        layout = wording.venue.requests[msg_type]
        read = {*wording.venue.header, *layout.required, *layout.optional}
        fields: Fields = {}
        for tag, value in message.fields():
            if tag in read and value:
                fields.setdefault(tag, value)
        for tag in layout.required:
            if tag not in fields:
                return self._reject_incomplete(client, message, tag)
        cl_ord_id = fields[tags.CL_ORD_ID]
        if msg_type == msgtypes.NEW_ORDER and self._desk.is_taken(client, cl_ord_id):
            why = Rejection(_IGNORED, f"ClOrdID(11) {printable(cl_ord_id)} was used before, so this has no answer")
            if not client.last_remark_at:
                wording.keep_ignored(client.session.next_out, request, why)
            return why
        try:
            check_labels(fields, wording.conventions, client.port.member.mpid)
            if msg_type == PURGE_REQUEST:
                self._purges.purge(client, fields, self._load(client, fields), self._desk.translator)
                return None
            standard = self._standard_request(client, wording, msg_type, fields)
        except Refusal as refusal:
            self._refuse(client, fields, refusal.rejection)
            return refusal.rejection
        rejection = self._desk.handle(client, self._load(client, standard))
        client.as_sent = b""
        return rejection

    def _standard_request(self, client: FixClient, wording: VenueWording, msg_type: int, fields: Fields) -> Fields:
        conventions = wording.conventions
        old: Order | None = None
        if msg_type == msgtypes.NEW_ORDER:
            self._purges.check_enabled(client, fields)
            check_new_order(fields, conventions, self._market)
        else:
            old = client.orders.get(fields[tags.ORIG_CL_ORD_ID])
            if msg_type == msgtypes.CANCEL_REQUEST or not self._may_replace(client, old, fields):
                return fields  # the desk has the right answer
        check_sizes(fields, conventions, self._market)
        if old is not None:
            complete_replace(fields, old, conventions)
        standard = respelled(fields, conventions, self._market.rulebook)
        if old is not None:
            check_same_peg(standard, old)
        client.as_sent = as_sent_memo(fields, standard, old)
        return standard

    def _may_replace(self, client: FixClient, order: Order | None, fields: Fields) -> bool:
        is_current = order is not None and is_live(order) and order.client_id == fields[tags.ORIG_CL_ORD_ID]
        return is_current and not self._desk.is_taken(client, fields[tags.CL_ORD_ID])

    def _load(self, client: FixClient, fields: Fields) -> Message:
        raw = frame(client.session.standard.begin_string, b"".join([b"%d=%b\x01" % field for field in fields.items()]))
        self._request.load(raw, 0, len(raw))
        return self._request

    def _refuse(self, client: FixClient, fields: Fields, rejection: Rejection) -> None:
        request = self._load(client, fields)
        if request.msg_type == msgtypes.NEW_ORDER:
            refuse_order(self._reports, client, request, None, rejection)
        elif request.msg_type == PURGE_REQUEST:
            self._purges.answer(client, fields, request, rejection)
        else:
            refuse_change(self._reports, client, request, client.orders.get(fields[tags.ORIG_CL_ORD_ID]), rejection)

    def _reject_incomplete(self, client: FixClient, message: Message, tag: int) -> Rejection:
        fault = Fault(REQUIRED_TAG_MISSING, tag, f"Required tag missing: {label(tag)}")
        self._reports.begin(client, msgtypes.REJECT, message.reply_route()).write(fault.reject_body(message))
        client.session.finish()
        return Rejection("MISSING_TAG", fault.text)
