"""MoldUDP64 1.00 packets, for both ends: session, first message's number, count, and length-prefixed messages."""

import struct
from typing import Final, NamedTuple

END_OF_SESSION: Final = 0xFFFF
MAX_PACKET_BYTES: Final = 1400  # fits an Ethernet frame, with room for a tunnel's headers

_HEADER: Final = struct.Struct(">10sQH")


class MoldError(Exception):
    """Bytes that are not a MoldUDP64 packet."""


class Packet(NamedTuple):
    """With no messages it is a heartbeat or the session's end, and `sequence` is the next number to come."""

    session: str
    sequence: int
    messages: list[bytes]
    ends_session: bool


def header(session: str, sequence: int, count: int) -> bytes:
    """On its own this is a heartbeat (count 0), the end of the session, or a re-request."""
    return _HEADER.pack(session.encode("latin-1").ljust(10), sequence, count)


def packets(session: str, sequence: int, messages: list[bytes]) -> list[bytes]:
    """The messages in as few packets as hold them."""
    result: list[bytes] = []
    blocks: list[bytes] = []
    size = _HEADER.size
    for message in messages:
        if blocks and size + 2 + len(message) > MAX_PACKET_BYTES:
            result.append(header(session, sequence, len(blocks)) + b"".join(blocks))
            sequence += len(blocks)
            blocks = []
            size = _HEADER.size
        blocks.append(len(message).to_bytes(2, "big") + message)
        size += 2 + len(message)
    if blocks:
        result.append(header(session, sequence, len(blocks)) + b"".join(blocks))
    return result


def read_header(data: bytes) -> tuple[str, int, int]:
    if len(data) < _HEADER.size:
        raise MoldError(f"a MoldUDP64 packet has at least {_HEADER.size} bytes, not {len(data)}")
    session, sequence, count = _HEADER.unpack_from(data)
    return session.decode("latin-1").strip(" "), sequence, count


def read_packet(data: bytes) -> Packet:
    session, sequence, count = read_header(data)
    messages: list[bytes] = []
    at = _HEADER.size
    for _ in range(0 if count == END_OF_SESSION else count):
        end = at + 2 + int.from_bytes(data[at : at + 2], "big")
        if end > len(data):
            raise MoldError(f"the packet ends inside message {sequence + len(messages)}")
        messages.append(data[at + 2 : end])
        at = end
    if at != len(data):
        raise MoldError(f"{len(data) - at} bytes follow the packet's last message")
    return Packet(session, sequence, messages, count == END_OF_SESSION)
