"""One OUCH connection: the host of a SoupBinTCP link, which a carrier drives."""

import time
from typing import Final, final

from longlife.engine.model.schedule import date_at
from longlife.engine.model.terms import Phase
from longlife.gateway.entry.ouch.client import NAME_SESSION, OuchClient, as_ouch, is_unique_name
from longlife.gateway.entry.ouch.translate import client_id_at
from longlife.gateway.ports.carrier import Carrier
from longlife.gateway.ports.outbox import Outbox
from longlife.gateway.ports.switchboard import Switchboard, user_of
from longlife.protocol import soup
from longlife.protocol.fix.host import LogonRefused
from longlife.protocol.fix.values import printable
from longlife.protocol.ouch.codec import OuchError, checked_request
from longlife.protocol.ouch.debugging import ECHO, EXPLAIN, explanation
from longlife.protocol.ouch.versions import Version
from longlife.protocol.soup_link import SoupHost, SoupLink

_HEARTBEAT: Final = soup.packet(soup.SERVER_HEARTBEAT)
_MASS_CANCEL: Final = 0x43
_MODIFY: Final = 0x4D
_REPLACE: Final = 0x55


@final
class OuchConnection(SoupHost):
    def __init__(self, switchboard: Switchboard, port: str, version: Version) -> None:
        self._switchboard = switchboard
        self._runner = switchboard.runner
        self._version = version
        self._client: OuchClient | None = None
        self._explains = False
        self._outbox = Outbox(self._runner, port, True)
        self.link = SoupLink(self, switchboard.limits.logon_timeout_ns, time.monotonic_ns())
        self.carrier = Carrier(switchboard, port, self.link, self._outbox, version.number)
        self._witness = self.carrier.witness
        self._packet = b""  # the one in hand, from its type on, with no secret

    def hear(self, kind: bytes, payload: bytes) -> None:
        self._packet = soup.masked(kind, payload)
        if self._client is not None and kind in (soup.CLIENT_HEARTBEAT, soup.LOGOUT_REQUEST, soup.DEBUG):
            self._witness.received(self._packet, "")
            self._packet = b""

    def hear_fault(self, problem: str) -> None:
        if self._client is None:
            self._witness.refused(None, "", self._packet, LogonRefused(problem, False), b"")
        else:
            self._witness.garbled(self._packet, problem)

    def _refuse(self, login: soup.Login, code: bytes, refusal: LogonRefused) -> None:
        user = user_of(login)
        name = (self.carrier.port, self._version.number, user.encode())
        known = self._runner.exchange.roster.by_name.get(name)
        self._witness.refused(known, user, self._packet, refusal, soup.LOGIN_REJECTED + code)
        self.link.reject(code, refusal.reason, True)

    def log_in(self, login: soup.Login) -> None:
        try:
            if self.carrier.refusal:
                raise LogonRefused(self.carrier.refusal, False, True)
            client = as_ouch(self._switchboard.admit_login(self.carrier.port, self._version.number, login))
        except LogonRefused as refusal:
            self._refuse(login, soup.NOT_AUTHORIZED, refusal)
            return
        self._witness.connected(client, self.carrier.peer)
        self._witness.received(self._packet, "")
        self._begin_session_if_due(client, login.session)
        stream = client.stream
        first: int = min(login.sequence or stream.next_sequence, stream.next_sequence)
        if login.session not in ("", client.session_name):
            obstacle = f"it asked for session {login.session!a}, and this one is {client.session_name}"
        else:
            obstacle = stream.why_not_kept(self._runner.journal, first)
        if obstacle:
            # A session ends, and history is dropped, whether or not the client is there to hear of it.
            is_our_doing = not login.session or is_unique_name(login.session)
            self._refuse(login, soup.SESSION_NOT_AVAILABLE, LogonRefused(obstacle, False, is_our_doing))
            return
        self._client, self._packet = client, b""
        self._witness.logs_in_at(first)
        self.carrier.begin_session(client)
        self._witness.remark("login_accepted", f"session {client.session_name}, from message {first}")
        self.link.accept(client.session_name, first)
        if first < stream.next_sequence:
            self._outbox.resend(stream, first, stream.next_sequence - 1, None)
        self.carrier.logged_on()

    def _begin_session_if_due(self, client: OuchClient, wanted: str) -> None:
        """One that asks for its last session by name gets it, to read what it missed."""
        sequencer, exchange = self._runner.sequencer, self._runner.exchange
        market = exchange.engine.market
        is_that_evening = market.phase is Phase.CLOSED and date_at(client.ended_ns) == date_at(market.now_ns)
        is_past = client.ended_ns != 0 and not is_that_evening
        if not wanted and (is_past or client.reset_due or client.port.setup.reset == "logon"):
            if not client.ended_ns and not client.reset_due:
                self._witness.resetting()
            sequencer.execute({"op": "reset_sequences", "session": client.id})
        if not client.session_name:
            sequencer.send(client, NAME_SESSION + exchange.feed.unique_name().encode())
        sequencer.commit()

    def deliver(self, message: bytes) -> None:
        client = self._client
        if client is None or self._outbox.is_silent():
            if client is not None and self._witness.watch is not None:
                self._witness.watch.ouch_lost(client, message)
            return
        if client.ended_ns and client.reset_due:
            self._end_session()
            return
        try:
            request = checked_request(self._version, message)
        except OuchError as error:
            self._packet = soup.UNSEQUENCED + message
            raise soup.SoupError(str(error)) from None
        if request[0] == _MASS_CANCEL:
            self.link.budget = 0  # it walks all of the session's ids, which is a whole batch's work
        elif request[0] == _MODIFY and self._witness.watch is not None:
            self._witness.watch.has_modified = True
        next_out = client.wire.next_out
        rejection = self.carrier.request(client, request)
        if rejection is not None:
            at = 1 + self._version.id_size if request[0] == _REPLACE else 1
            name = printable(client_id_at(self._version, request, at, 0))
            self.carrier.count_refusal(name, rejection)
            self._runner.sequencer.send(client, client.note(rejection, next_out))
            if client.wire.next_out == next_out:
                self._witness.remark("ignored")
            if (watch := self._witness.watch) is not None:
                self._witness.mind_the_line()
                watch.ouch_refused(client, request, rejection, next_out)
            if self._explains:
                self.write(soup.debug(explanation(name, rejection.code, rejection.reason)))

    def debug(self, text: bytes) -> None:
        if text == EXPLAIN:
            self._explains = True
        elif text.startswith(ECHO) and not self._outbox.is_silent():
            self.write(soup.packet(soup.DEBUG, text[:100]))

    def write(self, data: bytes) -> None:
        client, outbox = self._client, self._outbox
        if data != _HEARTBEAT:
            self._runner.sequencer.commit()
            outbox.write_in_turn(data)
        elif client is not None and client.ended_ns and not outbox.has_unsent():
            self._end_session()
        elif not outbox.is_silent() and not outbox.is_full():
            outbox.write(data)

    def _end_session(self) -> None:
        self.write(soup.packet(soup.END_OF_SESSION))
        self.link.close("its trading day is over", True)

    def close(self, reason: str, orderly: bool) -> None:
        self.carrier.close(reason, orderly)
