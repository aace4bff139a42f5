"""SoupBinTCP 3.00 packets, for both ends. A packet is a two-byte length, a type letter and a payload.

Sequence numbers are implicit: each end counts the sequenced packets, from 1.
"""

from typing import Final, NamedTuple, final

from mypy_extensions import i64

LOGIN_REQUEST: Final = b"L"
LOGIN_ACCEPTED: Final = b"A"
LOGIN_REJECTED: Final = b"J"
SEQUENCED: Final = b"S"
UNSEQUENCED: Final = b"U"
SERVER_HEARTBEAT: Final = b"H"
CLIENT_HEARTBEAT: Final = b"R"
END_OF_SESSION: Final = b"Z"
LOGOUT_REQUEST: Final = b"O"
DEBUG: Final = b"+"

NOT_AUTHORIZED: Final = b"A"
SESSION_NOT_AVAILABLE: Final = b"S"

NO_TYPE: Final = "a packet has length 0, so it has no type"
_LOGIN_LENGTHS: Final = (46, 51)  # version 4.10 adds a heartbeat timeout


class SoupError(Exception):
    """Bytes that break the protocol."""


class Login(NamedTuple):
    username: str
    password: str
    session: str  # empty: the current one
    sequence: int  # 0: start with the next new message


def packet(kind: bytes, payload: bytes = b"") -> bytes:
    return (len(payload) + 1).to_bytes(2, "big") + kind + payload


def debug(text: str) -> bytes:
    return packet(DEBUG, text.encode("ascii", "backslashreplace"))


def login_request(login: Login) -> bytes:
    if len(login.username) > 6 or len(login.password) > 10 or len(login.session) > 10:
        raise SoupError("a SoupBinTCP user name has at most 6 characters, and a password or session at most 10")
    text = f"{login.username:<6}{login.password:<10}{login.session:>10}{login.sequence:>20}"
    return packet(LOGIN_REQUEST, text.encode("latin-1", "replace"))


def login_accepted(session: str, sequence: int) -> bytes:
    return packet(LOGIN_ACCEPTED, f"{session:>10}{sequence:>20}".encode("ascii"))


def read_login(payload: bytes) -> Login:
    """Clients pad on either side, so both are stripped."""
    if len(payload) not in _LOGIN_LENGTHS:
        raise SoupError(f"a Login Request has 46 or 51 bytes after its type, not {len(payload)}")
    text = payload.decode("latin-1")
    return Login(text[:6].strip(" "), text[6:16].strip(" "), text[16:26].strip(" "), _sequence(payload[26:46]))


def read_login_accepted(payload: bytes) -> tuple[str, int]:
    """The session's name and the number of the next message."""
    return payload[:10].decode("latin-1").strip(" "), _sequence(payload[10:30])


def masked(kind: bytes, payload: bytes) -> bytes:
    """A client's packet from its type on, fit to show. A misshapen login could have its password anywhere."""
    if kind == LOGIN_REQUEST and len(payload) in _LOGIN_LENGTHS and payload[26:46].strip(b" ").isdigit():
        return kind + payload[:6] + (b"*" if payload[6:16].strip(b" ") else b"").ljust(10) + payload[16:]
    return kind + payload if kind in (DEBUG, UNSEQUENCED) else kind


def _sequence(field: bytes) -> int:
    digits = field.strip(b" ")
    if digits and not digits.isdigit():
        raise SoupError("the sequence number is not a number")
    return int(digits or b"0")


def skip_packets(data: bytes, count: i64) -> i64:
    """The offset that is `count` packets into a run of whole ones."""
    at: i64 = 0
    while count > 0 and at < len(data):
        at = after_packet(data, at)
        count -= 1
    return at


def count_packets(data: bytes) -> i64:
    count: i64 = 0
    at: i64 = 0
    while at < len(data):
        at = after_packet(data, at)
        count += 1
    return count


def after_packet(data: bytes, at: i64) -> i64:
    return at + 2 + (data[at] << 8 | data[at + 1])


def payloads(data: bytes) -> list[bytes]:
    """The payloads of a run of whole packets."""
    return [payload for _, payload in PacketReader().feed(data)]


@final
class PacketReader:
    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[tuple[bytes, bytes]]:
        """The type and payload of each packet that these bytes complete."""
        data = self._rest + data
        packets: list[tuple[bytes, bytes]] = []
        at: i64 = 0
        while at + 2 <= len(data):
            end = after_packet(data, at)
            if end == at + 2:
                raise SoupError(NO_TYPE)
            if end > len(data):
                break
            packets.append((data[at + 2 : at + 3], data[at + 3 : end]))
            at = end
        self._rest = data[at:]
        return packets
