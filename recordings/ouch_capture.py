"""The OUCH messages in a packet capture, by session, in the order in which they were captured."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from longlife.protocol import soup
from longlife.protocol.ouch.codec import OuchError, checked_request, decode_reply
from longlife.protocol.ouch.versions import OUCH42, OUCH50, VERSIONS, Version
from longlife.recordings.counts import Counts
from longlife.recordings.packets import Segment
from longlife.recordings.reassembly import Piece, TcpStream, tcp_pieces

_KINDS = b"LUROA+JSHZ"
_LONGEST_PACKET = 1024
_LIKELIEST_FIRST = [VERSIONS[OUCH50], VERSIONS[OUCH42]]  # 5.0's lengths must agree with its appendage, so fit by design


class Captured(NamedTuple):
    number: int  # the packet's
    time_ns: int  # 0 if the capture has none
    message: bytes  # empty for a Logout Request


@dataclass
class CapturedSession:
    name: str  # the user name, or if the login was not captured the client's TCP port
    server_port: int
    version: Version
    requests: list[Captured] = field(default_factory=list)
    replies: list[Captured] = field(default_factory=list)
    heard: set[tuple[str, int]] = field(default_factory=set)  # the session and number of each reply, which counts once


def _version_of(request: bytes) -> Version | None:
    for version in _LIKELIEST_FIRST:
        with suppress(OuchError):
            checked_request(version, request)
            return version
    return None


def has_ouch(segment: Segment) -> bool:
    """Whether the segment starts with whole packets, and one of the first is an OUCH request."""
    data, at = segment.payload, 0
    for _ in range(4 if segment.is_tcp else 0):
        if at + 3 > len(data) or data[at + 2] not in _KINDS:
            break
        end = soup.after_packet(data, at)
        if data[at + 2 : at + 3] == soup.UNSEQUENCED:
            return at + 8 < end <= len(data) and _version_of(data[at + 3 : end]) is not None
        at = end
    return False


class Direction:
    """One direction of one connection, cut into packets. After a loss it waits for a segment that starts one."""

    def __init__(self, first: Segment) -> None:
        self.first = first
        self.packets: list[tuple[bytes, Captured]] = []
        self.losses: list[int] = []
        self.opening = b""  # its first few bytes
        self._rest = b""

    def add(self, piece: Piece) -> None:
        self.opening = (self.opening + piece.data[piece.repeated :][:16])[:16]
        if piece.lost_before:
            self.losses.append(piece.number)
            self._rest = b""
        data, at = self._rest + piece.data[piece.repeated :], 0
        while at + 3 <= len(data):
            end = soup.after_packet(data, at)
            if data[at + 2] not in _KINDS or not at + 2 < end <= at + _LONGEST_PACKET:
                self.losses.append(piece.number)
                at = len(data)
            elif end <= len(data):
                self.packets.append((data[at + 2 : at + 3], Captured(piece.number, piece.time_ns, data[at + 3 : end])))
                at = end
            else:
                break
        self._rest = data[at:]

    def of_kind(self, kind: bytes) -> list[Captured]:
        return [packet for each, packet in self.packets if each == kind]

    def answers(self, other: "Direction") -> bool:
        flow, size = self.first.flow, (len(self.first.flow) - 4) // 2
        return other.first.flow == flow[size : 2 * size] + flow[:size] + flow[-2:] + flow[-4:-2]


def read_sessions(segments: Iterator[Segment], counts: Counts) -> list[CapturedSession]:
    directions: dict[TcpStream, Direction] = {}
    for stream, piece in tcp_pieces(segments):
        if stream not in directions:
            directions[stream] = Direction(stream.first)
        directions[stream].add(piece)
    in_order = sorted(directions.values(), key=lambda direction: direction.first.number)
    by_port: dict[int, list[Direction]] = {}
    for direction in in_order:
        by_port.setdefault(direction.first.destination_port, []).append(direction)
    versions = {port: commonest_version(clients) for port, clients in by_port.items()}
    sessions: dict[tuple[int, str], CapturedSession] = {}
    for client in in_order:
        port, logins = client.first.destination_port, client.of_kind(soup.LOGIN_REQUEST)
        version = versions[port]
        if version is None or not (logins or client.of_kind(soup.UNSEQUENCED)):
            continue
        name = logins[0].message[:6].decode("latin-1").strip(" ").upper() if logins else ""
        name = name if name and name.isprintable() else f"port-{client.first.source_port}"
        session = sessions.setdefault((port, name), CapturedSession(name, port, version))
        _add_requests(session, client, counts)
        servers = [each for each in by_port.get(client.first.source_port, []) if each.answers(client)]
        if servers:
            server = min(servers, key=lambda each: abs(each.first.number - client.first.number))
            _add_replies(session, server, counts)
    return [session for session in sessions.values() if session.requests]


def commonest_version(clients: list[Direction]) -> Version | None:
    """A port speaks one."""
    found = [_version_of(each.message) for client in clients for each in client.of_kind(soup.UNSEQUENCED)[:100]]
    version = max(_LIKELIEST_FIRST, key=found.count)
    return version if version in found else None


def _own_up(direction: Direction, counts: Counts) -> None:
    for number in direction.losses:
        counts.skip("packet", number, "bytes of an OUCH connection are missing or unreadable here")


def _add_requests(session: CapturedSession, client: Direction, counts: Counts) -> None:
    _own_up(client, counts)
    for kind, packet in client.packets:
        if kind == soup.LOGOUT_REQUEST and session.requests:
            session.requests.append(packet._replace(message=b""))
        elif kind == soup.UNSEQUENCED:
            try:
                session.requests.append(packet._replace(message=checked_request(session.version, packet.message)))
            except OuchError as error:
                counts.skip("packet", packet.number, str(error))


def _add_replies(session: CapturedSession, server: Direction, counts: Counts) -> None:
    _own_up(server, counts)
    name, sequence = f"from packet {server.first.number}", 1
    for kind, packet in server.packets:
        try:
            if kind == soup.LOGIN_ACCEPTED:
                name, sequence = soup.read_login_accepted(packet.message)
            elif kind == soup.SEQUENCED:
                sequence += 1
                decode_reply(session.version, packet.message)
                if server.losses or (name, sequence) not in session.heard:  # a loss upsets the count
                    session.heard.add((name, sequence))
                    session.replies.append(packet)
        except (OuchError, soup.SoupError) as error:
            counts.skip("packet", packet.number, str(error))
