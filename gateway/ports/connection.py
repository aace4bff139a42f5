"""One FIX connection: the session protocol's host, which a carrier drives."""

import time
from typing import final

from mypy_extensions import i64

from longlife.gateway.entry.fix.client import FixClient, as_fix, session_message
from longlife.gateway.entry.fix.desk import is_request
from longlife.gateway.entry.interface import Client
from longlife.gateway.ports.carrier import Carrier
from longlife.gateway.ports.market_data.requests import DataDesk
from longlife.gateway.ports.market_data.subscriber import Subscriber
from longlife.gateway.ports.outbox import Outbox
from longlife.gateway.ports.switchboard import Switchboard
from longlife.protocol.fix import tags
from longlife.protocol.fix.data_requests import ID_TAGS, is_data_request
from longlife.protocol.fix.host import Host, LogonRefused
from longlife.protocol.fix.link import Link
from longlife.protocol.fix.masking import loose_fields, masked
from longlife.protocol.fix.message import Message
from longlife.protocol.fix.msgtypes import HEARTBEAT, MARKET_DATA_REQUEST, MASS_CANCEL_REQUEST
from longlife.protocol.fix.resend import Resend
from longlife.protocol.fix.session import Session
from longlife.protocol.fix.values import printable
from longlife.protocol.fix.venues import PURGE_REQUEST


@final
class Connection(Host):
    def __init__(self, switchboard: Switchboard, port: str) -> None:
        self._switchboard = switchboard
        self._runner = switchboard.runner
        self.client: FixClient | None = None
        self._data_desk: DataDesk | None = None
        home = self._runner.exchange.roster.ports.get(port)
        checks = "normal" if home is None else home.setup.checks
        if checks == "strict" and home is not None and home.setup.dialect != "standard":
            checks = "normal"  # a venue's dialect departs from the standard, and is held to its own specification
        self.link = Link(self, switchboard.message, switchboard.limits, time.monotonic_ns(), checks)
        self.carrier = Carrier(switchboard, port, self.link, Outbox(self._runner, port))
        self._witness = self.carrier.witness
        self._is_heard = False  # the message that is about to be delivered

    def _session(self) -> FixClient:
        assert self.client is not None
        return self.client

    def admit(self, logon: Message) -> Session:
        carrier = self.carrier
        if carrier.refusal:
            raise LogonRefused(carrier.refusal, False, True)
        client = self.client = as_fix(self._switchboard.admit(carrier.port, logon))
        self._witness.connected(client, carrier.peer)
        if client.port.setup.reset == "logon":
            self.reset()
        carrier.begin_session(client)
        return client.session

    def logged_on(self) -> None:
        self.carrier.logged_on()

    def accepts(self, msg_type: i64) -> bool:
        client = self._session()
        if client.wording is not None:
            return msg_type in client.wording.venue.requests and not client.port.drop_copy
        is_read = is_request(msg_type, client.version) or is_data_request(msg_type, client.dialect.version)
        return is_read and not client.port.drop_copy

    def hear(self, message: Message) -> None:
        self._witness.received(masked(message.raw()), "")

    def deliver_heard(self) -> None:
        self._is_heard = True

    def hear_garbled(self, data: bytes, problem: str) -> None:
        if self.client is None:
            self._refuse(None, data, LogonRefused(f"the first message must be a valid Logon: {problem}", True), b"")
        else:
            self._witness.garbled(data, problem)

    def refused(self, logon: Message, original: bytes, refusal: LogonRefused, answer: bytes) -> None:
        self._refuse(self._switchboard.named_by(self.carrier.port, logon), original or logon.raw(), refusal, answer)

    def _refuse(self, known: Client | None, data: bytes, refusal: LogonRefused, answer: bytes) -> None:
        shown = masked(data)
        comp_id = dict(reversed(loose_fields(shown))).get(tags.SENDER_COMP_ID, b"")
        self._witness.refused(known, comp_id.decode("latin-1"), shown, refusal, answer)

    def deliver(self, message: Message) -> None:
        is_heard, self._is_heard = self._is_heard, False
        if message.msg_type >= MARKET_DATA_REQUEST and message.msg_type in ID_TAGS:  # orders are spared the look-up
            if not is_heard:
                self.hear(message)
            self._ask_for_data(message)
            return
        if message.msg_type == MASS_CANCEL_REQUEST or message.msg_type == PURGE_REQUEST:
            self.link.budget = 0  # it walks all of the session's ClOrdIDs, which is a whole batch's work
        client = self._session()
        wording = client.wording
        if wording is not None and message.length(tags.TEXT) > wording.venue.longest_text:
            if not is_heard:
                self.hear(message)
            self.expect(client.session.next_in + 1)  # or a resend would bring it back at every Logon
            problem = f"Text(58) may have at most {wording.venue.longest_text} bytes"
            self._witness.garbled(b"", problem)
            self.link.abort(problem)
            return
        if is_heard:
            self._witness.remark("shown_already")
        else:
            self._witness.glance(message)
        next_out = client.wire.next_out
        rejection = self.carrier.request(client, client.as_request(message))
        if rejection is not None:
            if client.wire.next_out == next_out:
                self._witness.remark("ignored", f"{rejection.code}: {rejection.reason}")
            self._witness.request_refused(message, rejection, next_out)
            self.carrier.count_refusal(printable(message.value(tags.CL_ORD_ID)), rejection)

    def _ask_for_data(self, message: Message) -> None:
        desk = self._data_desk
        if desk is None:
            desk = DataDesk(self._switchboard.publisher, Subscriber(self._session(), self.link, self.carrier.outbox))
            self._data_desk = desk
        next_out = self._session().wire.next_out
        rejection = desk.handle(message)
        if rejection is not None:
            self._witness.sent(next_out)
            self.carrier.count_refusal(printable(message.value(ID_TAGS[message.msg_type])), rejection)

    def send(self, msg_type: i64, route: bytes, body: bytes) -> None:
        if self._data_desk is not None and msg_type == HEARTBEAT:
            self._data_desk.catch_up()  # clients take the answer to a TestRequest to mean that nothing more is due
        client = self._session()
        self._runner.sequencer.send(client, session_message(msg_type, route, body))
        if msg_type != HEARTBEAT:
            self._witness.sent(client.wire.next_out - 1)

    def send_outside_session(self, data: bytes) -> None:
        self.carrier.outbox.write(data)

    def expect(self, next_in: i64) -> None:
        self._runner.sequencer.expect(self._session(), next_in)

    def reset(self) -> None:
        self._witness.resetting()
        self._runner.sequencer.execute({"op": "reset_sequences", "session": self._session().id})

    def resend(self, first: i64, last: i64) -> None:
        client = self._session()
        self._witness.resent(first, last)
        self._runner.sequencer.commit()
        self.carrier.log("info", "resending", f"{first} to {last}")
        self.carrier.outbox.resend(client.stream, first, last, Resend(client.session, first, last))
        if self._data_desk is not None:
            self._data_desk.note_gap_fill(first, last)

    def warn(self, event: str, reason: str) -> None:
        self.carrier.log("warning", event, reason)

    def tolerate(self, mended: Message, original: bytes, notes: list[str]) -> None:
        self._witness.received(masked(original), ". ".join(notes))
        for note in notes:
            self.warn("mistake tolerated", note)

    def close(self, reason: str, orderly: bool) -> None:
        if self._data_desk is not None:
            self._data_desk.close()
            self._data_desk = None
        self.carrier.close(reason, orderly)
