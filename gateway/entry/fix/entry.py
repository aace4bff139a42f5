"""FIX's side of the order-entry seam."""

import re
from typing import Final, final

from librt.strings import read_i64_be, read_u32_be
from mypy_extensions import i64

from longlife.engine.engine import MatchingEngine
from longlife.engine.model.listing import Listing
from longlife.engine.model.order import Order
from longlife.engine.model.terms import Rejection
from longlife.gateway.entry.fix.client import NUMBERS_USED, STATUS_WANTED, FixClient, as_fix
from longlife.gateway.entry.fix.desk import Desk
from longlife.gateway.entry.fix.newer_tags import with_older_tags
from longlife.gateway.entry.fix.refusals import copy_refusal
from longlife.gateway.entry.fix.reports import Reports
from longlife.gateway.entry.fix.venue_intake import VenueIntake
from longlife.gateway.entry.interface import Client, OrderEntry, Port, Refused, Report
from longlife.gateway.entry.reporter import Reporter
from longlife.gateway.entry.setup import Setup
from longlife.protocol.fix import tags
from longlife.protocol.fix.message import Message
from longlife.protocol.fix.msgtypes import NEW_ORDER
from longlife.protocol.fix.resend import sent_messages
from longlife.protocol.fix.session import Outgoing, Session
from longlife.protocol.fix.venues import comp_id_of

_NUMBERED: Final = re.compile(rb"\x01(?:17=(?!0\x01)|35=r\x01)")  # any ExecID but a status reply's, or a mass cancel
_NUMBER_SHOWN: Final = re.compile(rb"\x01(?:17=|37=M)(\d+)(?=\x01)")
_FILL_NAME: Final = re.compile(rb"\x0158=T(\d+)\.(\d+)\x01")  # where its ExecID must be a number


@final
class FixEntry(OrderEntry):
    def __init__(self, engine: MatchingEngine, reporter: Reporter) -> None:
        self._engine = engine
        self._outgoing = Outgoing()
        self._outgoing.waiting = reporter.roster.waiting
        self._reports = Reports(reporter.report, engine.market)
        self._desk = Desk(engine, reporter, self._reports)
        self._intake = VenueIntake(engine, reporter, self._reports, self._desk)
        self._message = Message()

    def adopt(self, setup: Setup) -> None:
        self._desk.translator.adopt()

    def listed(self, listing: Listing) -> None:
        self._desk.translator.listed(listing)
        fields = self._reports.symbol_fields
        fields.extend([b""] * (listing.locate + 1 - len(fields)))
        fields[listing.locate] = b"\x0155=%b\x0154=" % listing.name.encode()

    def open_session(self, id: i64, port: Port, version: i64, peer_id: bytes, setup: Setup) -> Client:
        return FixClient(
            id, port, Session(self._outgoing, version, comp_id_of(port.setup.dialect, setup.comp_id).encode(), peer_id)
        )

    def unlisted_symbol(self, client: Client, request: bytes) -> str:
        message = self._parse(as_fix(client), request)
        name = message.value(tags.SYMBOL).decode("latin-1")
        return name if message.msg_type == NEW_ORDER and name not in self._engine.listings else ""

    def _parse(self, sender: FixClient, request: bytes) -> Message:
        message = sender.parsed
        if message is None:
            message = sender.parsed = self._message
            message.load(request, 0, len(request))
        return message

    def handle(self, client: Client, request: bytes) -> Rejection | None:
        sender = as_fix(client)
        message = self._parse(sender, request)
        sender.parsed = None
        sender.wire.next_in = message.integer(tags.MSG_SEQ_NUM) + 1
        if sender.dialect.conventions.takes_newer_tags and (respelled := with_older_tags(message)):
            message = self._message
            message.load(respelled, 0, len(respelled))
        wording = sender.wording
        if wording is None:
            return self._desk.handle(sender, message)
        return self._intake.handle(sender, wording, message, request)

    def send(self, client: Client, message: bytes) -> None:
        if message[0] == NUMBERS_USED:
            count: int = read_u32_be(message, 1)
            client.wire.next_out += count
            return
        route_length: int = read_u32_be(message, 1)
        receiver, body_at = as_fix(client), 5 + route_length
        if message[0] == STATUS_WANTED:
            order = self._engine.order(read_i64_be(message, body_at))
            assert order is not None
            self._reports.status(receiver, order, message[5:body_at], message[body_at + 8 :])
            return
        self._reports.begin(receiver, message[0], message[5:body_at]).write(message[body_at:])
        receiver.session.finish()

    def report(self, client: Client, order: Order, report: Report, owner: Client) -> None:
        self._reports.write_event(as_fix(client), order, owner)

    def copy_refusal(self, client: Client, owner: Client, refused: Refused, rejection: Rejection) -> None:
        copy_refusal(self._reports, as_fix(client), owner, refused, rejection)

    def count_sent(self, output: bytes) -> tuple[int, int]:
        return len(list(sent_messages(output))), len(_NUMBERED.findall(output))

    def recall_sent(self, client: Client, output: bytes) -> int:
        receiver, highest = as_fix(client), 0
        for _, sent in sent_messages(output):
            shown, fill = _NUMBER_SHOWN.search(sent), _FILL_NAME.search(sent)
            if shown is not None:
                highest = max(highest, int(shown[1]))
                if fill is not None:
                    receiver.remember_fill(int(fill[1]), int(fill[2]), int(shown[1]))
        return highest
