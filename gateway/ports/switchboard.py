"""Knows every order-entry connection, and decides which logons are let in."""

from typing import Any, Final, Protocol, final

from longlife.gateway.core.commands import CommandError
from longlife.gateway.core.exchange import TICKET_COMP_ID
from longlife.gateway.core.request_faults import REQUEST_FAULT_KINDS
from longlife.gateway.core.turns import TurnRunner
from longlife.gateway.entry.interface import Client, Port
from longlife.gateway.entry.roster import session_name
from longlife.gateway.ports.docket import Docket
from longlife.gateway.ports.faults import FIX_ONLY_KINDS
from longlife.gateway.ports.market_data.publisher import Publisher
from longlife.gateway.ports.outbox import Outbox
from longlife.gateway.ports.passwords import Passwords
from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import label
from longlife.protocol.fix.host import Limits, LogonRefused
from longlife.protocol.fix.message import Message
from longlife.protocol.fix.values import printable
from longlife.protocol.fix.venues import VENUES, Venue, comp_id_of
from longlife.protocol.fix.versions import VERSIONS
from longlife.protocol.soup import Login

_MAX_COMP_ID_BYTES: Final = 64
_BLANK_USER: Final = "(blank)"
_MAX_ARMED_FAULTS: Final = 1000  # each waits, in memory and in snapshots, for a session that may never come


class Line(Protocol):
    """A connection, as the switchboard and those who ask it see one."""

    port: str
    peer: str

    def state_name(self) -> str: ...

    def heartbeat_s(self) -> int: ...

    def has_unsent(self) -> bool: ...

    def may_be_given_up(self) -> bool:
        """A fault has upset it, or we are behind with its input and have yet to see whether it has ended."""

    def dismiss(self, reason: str) -> None:
        """Inside a turn."""

    def suffer_armed_faults(self) -> None:
        """Inside a turn."""


def user_of(login: Login) -> str:
    return login.username.upper() if login.username else _BLANK_USER


def _check_fits_venue(logon: Message, venue: Venue) -> None:
    if logon.version not in venue.versions:
        names = ", ".join([VERSIONS[number].name for number in venue.versions])
        raise LogonRefused(f"{venue.comp_id} speaks only FIX {names}", False)
    if not venue.shortest_peer_id <= logon.length(tags.SENDER_COMP_ID) <= venue.longest_peer_id:
        raise LogonRefused(
            f"SenderCompID(49) must have {venue.shortest_peer_id} to {venue.longest_peer_id} characters here", False
        )


@final
class Switchboard:
    def __init__(
        self,
        runner: TurnRunner,
        limits: Limits,
        max_connections: int,
        max_sessions: int,
        passwords: dict[str, bytes],
        publisher: Publisher,
    ) -> None:
        self.runner = runner
        self.publisher = publisher
        self.docket = Docket(runner)
        self.limits = limits
        self.message = Message()  # shared: connections take turns
        self.max_connections = max_connections
        self.connections: dict[Line, None] = {}  # a set that keeps its order
        self.by_session: dict[int, Line] = {}
        self._max_sessions = max_sessions
        self.passwords = Passwords(passwords)

    def admit(self, port_name: str, logon: Message) -> Client:
        exchange = self.runner.exchange
        port = self._port(port_name)
        comp_id = logon.value(tags.SENDER_COMP_ID)
        target, own_id = logon.value(tags.TARGET_COMP_ID), comp_id_of(port.setup.dialect, exchange.setup.comp_id)
        if target != own_id.encode() and not port.setup.any_target:
            raise LogonRefused(f"TargetCompID(56) is {printable(target)} and this exchange is {own_id}", True)
        if port.setup.comp_ids and comp_id.decode("latin-1") not in port.setup.comp_ids:
            raise LogonRefused(f"SenderCompID(49) {printable(comp_id)} is not in this port's comp_ids", True)
        if len(comp_id) > _MAX_COMP_ID_BYTES:
            raise LogonRefused(f"SenderCompID(49) may have at most {_MAX_COMP_ID_BYTES} bytes", False)
        if len(target) > _MAX_COMP_ID_BYTES:
            raise LogonRefused(f"TargetCompID(56) may have at most {_MAX_COMP_ID_BYTES} bytes", False)
        if port.setup.dialect in VENUES:
            _check_fits_venue(logon, VENUES[port.setup.dialect])
        self._check_password(port_name, logon)
        is_known = session_name(port_name, logon.version, comp_id, target) in exchange.roster.by_name
        called = target if is_known or target != own_id.encode() else b""
        return self._take_session(port, logon.version, comp_id, called)

    def named_by(self, port_name: str, logon: Message) -> Client | None:
        """The session that a refused Logon was most likely meant for, if there is one."""
        comp_id, by_name = logon.value(tags.SENDER_COMP_ID), self.runner.exchange.roster.by_name
        called = by_name.get(session_name(port_name, logon.version, comp_id, logon.value(tags.TARGET_COMP_ID)))
        return called or by_name.get(session_name(port_name, logon.version, comp_id, b""))

    def admit_login(self, port_name: str, version: int, login: Login) -> Client:
        """SoupBinTCP ignores case in the user name and the password."""
        port = self._port(port_name)
        user = user_of(login)
        if not (login.username.isascii() and login.username.isprintable()):
            raise LogonRefused("The user name must be printable text, padded with spaces", False)
        if port.setup.comp_ids and user not in [name.upper() for name in port.setup.comp_ids]:
            raise LogonRefused(f"The user name {user} is not in this port's comp_ids", False)
        password = login.password.encode("latin-1").upper()
        if self.passwords.is_needed(port_name) and not self.passwords.is_right(port_name, password):
            raise LogonRefused("Wrong password", False)
        return self._take_session(port, version, user.encode())

    def _port(self, name: str) -> Port:
        port = self.runner.exchange.roster.ports.get(name)
        if port is None:
            raise LogonRefused("A reset has closed this port", False, True)
        return port

    def _take_session(self, port: Port, version: int, comp_id: bytes, called: bytes = b"") -> Client:
        client = self.runner.exchange.roster.by_name.get(session_name(port.setup.name, version, comp_id, called))
        if client is None and self._is_full(port):
            raise LogonRefused(
                f"This port already knows {self._max_sessions} sessions (limits.sessions_per_port); use one of them",
                False,
            )
        if client is not None and client.online:
            line = self.by_session.get(client.id)
            is_our_doing = line is not None and line.may_be_given_up()
            raise LogonRefused(f"{printable(comp_id)} is already logged on from another connection", True, is_our_doing)
        return client or self.runner.sequencer.client_for(port.setup.name, version, comp_id, called)

    def _check_password(self, port_name: str, logon: Message) -> None:
        if not self.passwords.is_needed(port_name):
            return
        own_tag = VERSIONS[logon.version].password_tag
        given = [tag for tag in sorted({own_tag, tags.PASSWORD}) if logon.has(tag)]  # many 4.2 engines borrow 554
        if any(self.passwords.is_right(port_name, logon.value(tag)) for tag in given):
            return
        fields = " or ".join([label(tag) for tag in given or [own_tag]])
        raise LogonRefused(f"Wrong password in {fields}" if given else f"This port needs a password in {fields}", False)

    def _is_full(self, port: Port) -> bool:
        clients = self.runner.exchange.roster.clients()
        return sum(1 for each in clients if each.port is port and each.peer_id != TICKET_COMP_ID) >= self._max_sessions

    def log_everyone_out(self, reason: str) -> None:
        """Inside a turn. Connections that have not logged on are left alone: they belong to no session yet."""
        for connection in list(self.by_session.values()):
            connection.dismiss(reason)
        self.docket.save()

    def arm_fault(self, fault: dict[str, Any]) -> None:
        """Inside a turn. It strikes now if its session is logged on, and otherwise when it next does, or asks."""
        exchange = self.runner.exchange
        if fault["port"] not in exchange.roster.ports:
            raise CommandError("UNKNOWN_PORT", f"there is no port named {fault['port']}")
        if fault["kind"] in FIX_ONLY_KINDS and exchange.roster.ports[fault["port"]].setup.protocol != "fix":
            raise CommandError("BAD_REQUEST", f"{fault['kind']} is a fault of FIX sessions, and this port speaks OUCH")
        if len(exchange.armed_faults) + len(exchange.request_faults.waiting) >= _MAX_ARMED_FAULTS:
            raise CommandError("TOO_MANY_FAULTS", f"{_MAX_ARMED_FAULTS} faults are already waiting for their sessions")
        if fault["kind"] in REQUEST_FAULT_KINDS:
            self.runner.sequencer.execute({"op": "arm_request_fault", "fault": fault})
            return
        self.runner.sequencer.execute({"op": "arm_fault", "fault": fault})
        for connection in list(self.by_session.values()):
            connection.suffer_armed_faults()

    def disarm_faults(self) -> None:
        """Inside a turn. Those that have struck and still last, such as a delay, end too."""
        self.runner.sequencer.execute({"op": "disarm_faults"})
        for client in self.runner.exchange.roster.clients():
            receiver = client.stream.receiver
            if isinstance(receiver, Outbox):
                receiver.end_faults()
