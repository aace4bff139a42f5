"""Follows each OUCH session of a capture through its connections."""

from longlife.gateway.findings.codes import CODES
from longlife.gateway.findings.judge import BY_CLIENT
from longlife.gateway.findings.ouch_judge import OuchJudge
from longlife.gateway.findings.seen import Seen
from longlife.protocol import soup
from longlife.protocol.ouch.codec import OuchError, checked_request
from longlife.protocol.ouch.versions import OUCH50, VERSIONS, Version
from longlife.recordings.ouch_capture import Captured, Direction, commonest_version
from longlife.replay.audit.captures import SoupStreams
from longlife.replay.audit.fix_file import reverse_flow
from longlife.replay.audit.hearing import ABSENCE_CODES, Hearing
from longlife.replay.audit.ouch_orders import OuchOrders

_FROM_CLIENT = (soup.LOGIN_REQUEST, soup.UNSEQUENCED)
_SYSTEM_EVENT_BYTES = 10  # ITCH's has 12
_REFUSALS = {soup.NOT_AUTHORIZED: "it was not authorised", soup.SESSION_NOT_AVAILABLE: "its session is not available"}


def audit_ouch(streams: SoupStreams, hearing: Hearing) -> None:
    in_order = sorted(streams.directions, key=lambda direction: direction.first.number)
    by_flow: dict[bytes, list[Direction]] = {}
    by_port: dict[int, list[Direction]] = {}
    for direction in in_order:
        by_flow.setdefault(direction.first.flow, []).append(direction)
        if any(kind in _FROM_CLIENT for kind, _ in direction.packets):
            by_port.setdefault(direction.first.destination_port, []).append(direction)
    for port, clients in by_port.items():
        servers = [_nearest(by_flow.get(reverse_flow(each.first.flow), []), each) for each in clients]
        version = commonest_version(clients) or (VERSIONS[OUCH50] if any(map(_may_be_ouch, servers)) else None)
        sessions: dict[str, _Session] = {}
        for client, server in zip(clients, servers, strict=True) if version else ():
            logins = client.of_kind(soup.LOGIN_REQUEST)
            name = logins[0].message[:6].decode("latin-1").strip(" ").upper() if logins else ""
            name = name or ("(blank)" if logins else f"port-{client.first.source_port}")
            if name not in sessions and version is not None:
                sessions[name] = _Session(hearing, str(port), name, version)
            flows = (client.first.flow, reverse_flow(client.first.flow))
            ends = [
                each for flow in flows for each in streams.closes.get(flow, ()) if each.number > client.first.number
            ]
            first_end = min(ends, key=lambda segment: segment.number, default=None)
            sessions[name].follow(client, server, first_end is not None and first_end.flow == flows[0])
        hearing.sessions += len(sessions)


def _nearest(servers: list[Direction], client: Direction) -> Direction | None:
    return min(servers, key=lambda each: abs(each.first.number - client.first.number), default=None)


def _may_be_ouch(server: Direction | None) -> bool:
    """Of a port where nobody sent an order."""
    if server is None:
        return False
    sent = server.of_kind(soup.SEQUENCED)
    return len(sent[0].message) == _SYSTEM_EVENT_BYTES if sent else bool(server.of_kind(soup.LOGIN_REJECTED))


class _Session:
    def __init__(self, hearing: Hearing, port: str, name: str, version: Version) -> None:
        self._hearing = hearing
        self._name = (port, name)
        self._version = version
        self._judge = OuchJudge(hearing.ledger, port, name, version.number)
        self._orders = OuchOrders(self._judge, version, False)
        self._soup_session: str | None = None
        self._next = 0  # the first message that it has not had
        self._number = 0  # the next one on this connection
        self._last_in: Seen | None = None
        self._is_on = False

    def follow(self, client: Direction, server: Direction | None, has_hung_up: bool) -> None:
        packets = [(packet, kind, True) for kind, packet in client.packets]
        packets += [(packet, kind, False) for kind, packet in server.packets] if server else []
        self._last_in, self._is_on = None, client.packets[0][0] != soup.LOGIN_REQUEST
        if self._is_on:
            self._hearing.cannot_judge(*self._name, "the capture starts after the login", "MISSED_MESSAGES")
        if not client.packets[0][1].time_ns:
            self._hearing.cannot_judge(*self._name, "the capture has no times", "LATE_HEARTBEAT", "STALE_ORDER_STATE")
        for packet, kind, is_client in sorted(packets, key=lambda each: each[0].number):
            try:
                self._from_client(kind, packet) if is_client else self._from_server(kind, packet)
            except (OuchError, soup.SoupError) as error:
                self._hearing.counts.skip("packet", packet.number, str(error))
        if has_hung_up and self._is_on:
            self._judge.left_without_logout(BY_CLIENT, lambda: [self._last_in])
        if server is None:
            codes = [code for code in CODES if code not in ("DUPLICATE_CLORDID", "INVALID_MESSAGE")]
            self._hearing.strike_out(*self._name, "the capture has only the client's packets", *codes)
        elif client.losses or server.losses:
            self._hearing.strike_out(
                *self._name, "some of the session's bytes are missing or unreadable", *ABSENCE_CODES
            )

    def _from_client(self, kind: bytes, packet: Captured) -> None:
        seen = Seen("in", soup.masked(kind, packet.message), packet.time_ns, where=f"packet {packet.number}")
        last, self._last_in = self._last_in, seen
        if last is not None and self._is_on:
            self._judge.fell_silent(seen.wall_ns - last.wall_ns, seen.wall_ns, lambda: [last, seen])
        if kind == soup.LOGOUT_REQUEST:
            self._is_on = False
        elif kind == soup.UNSEQUENCED:
            try:
                seen.kind, seen.raw = "request", checked_request(self._version, packet.message)
            except OuchError as error:
                seen.kind, seen.text = "garbled", str(error)
                self._judge.garbled(str(error), seen)
            else:
                self._orders.request(seen, packet.time_ns)

    def _from_server(self, kind: bytes, packet: Captured) -> None:
        where = f"packet {packet.number}"
        if kind == soup.LOGIN_REJECTED and packet.message == soup.SESSION_NOT_AVAILABLE and self._asks_for_the_last():
            return  # it could not know that the session had gone
        if kind == soup.LOGIN_REJECTED:
            answer = Seen("refusal", kind + packet.message, packet.time_ns, where=where)
            self._judge.refused(_REFUSALS.get(packet.message, "no known reason was given"), self._last_in, answer)
        elif kind == soup.LOGIN_ACCEPTED:
            self._logged_in(*soup.read_login_accepted(packet.message), packet.time_ns)
        elif kind == soup.END_OF_SESSION:
            self._is_on = False
        elif kind == soup.SEQUENCED:
            number, self._number = self._number, self._number + 1
            if number >= self._next:
                self._next = number + 1
                self._orders.reply(Seen("sent", packet.message, packet.time_ns, number, where=where), packet.time_ns)

    def _asks_for_the_last(self) -> bool:
        asked = self._last_in.raw[17:27].strip(b" ").decode("latin-1") if self._last_in else ""
        return asked in ("", self._soup_session) or self._soup_session is None

    def _logged_in(self, session: str, first: int, now_ns: int) -> None:
        self._judge.hold(now_ns)
        if session != self._soup_session:
            self._orders = OuchOrders(self._judge, self._version, first == 1)
            self._next = first
        elif first > self._next:
            self._judge.skipped(self._next, first - 1, None, self._last_in)
            self._next = first
        self._soup_session, self._number, self._is_on = session, first, True
