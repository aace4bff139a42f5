"""Reads pcap and pcapng files down to their TCP segments and UDP datagrams."""

from collections.abc import Iterator
from typing import Final, Literal, final

from longlife.recordings.counts import Counts

Endian = Literal["little", "big"]
_PCAP_MAGICS: Final = (0xA1B2C3D4, 0xA1B23C4D)  # times in microseconds, and in nanoseconds
_SECTION: Final = b"\x0a\x0d\x0d\x0a"
_INTERFACE: Final = 1
_SIMPLE_PACKET: Final = 3
_ENHANCED_PACKET: Final = 6
_LARGEST_RECORD: Final = 1 << 24  # far above any snapshot length; more means that the length is damaged

# Each link header's length, and where it has an EtherType: Ethernet, Linux's two "any" headers, loopback and raw IP.
_LINKS: Final = {1: (14, 12), 113: (16, 14), 276: (20, 0), 0: (4, -1), 108: (4, -1)} | dict.fromkeys(
    (12, 101, 228, 229), (0, -1)
)
_VLAN_TYPES: Final = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
_IP_TYPES: Final = (b"\x08\x00", b"\x86\xdd")
_TCP: Final = 6
_UDP: Final = 17
_FRAGMENT: Final = 44
_NANOSECOND_MAGIC: Final = 0xA1B23C4D
_RESOLUTION_OPTION: Final = 9
_LATEST_NS: Final = 4_102_444_800_000_000_000  # the year 2100, where our calendar ends
_AUTHENTICATION: Final = 51
_IPV6_EXTENSIONS: Final = (0, 43, _FRAGMENT, _AUTHENTICATION, 60, 135)


@final
class Segment:
    def __init__(self, number: int, addresses: bytes, header: bytes, payload: bytes, is_tcp: bool) -> None:
        self.number = number  # the packet's, from 1, as Wireshark counts
        self.is_tcp = is_tcp
        self.flow = addresses + header[:4]
        self.source_port = _number(header, 0, 2)
        self.destination_port = _number(header, 2, 2)
        self.sequence = _number(header, 4, 4)
        self.opens = is_tcp and header[13] & 2 != 0  # SYN
        self.closes = is_tcp and header[13] & 5 != 0  # FIN or RST
        self.payload = payload
        self.time_ns = 0  # as captured, if the capture says


@final
class _Bytes:
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._data = b""
        self._at = 0

    def take(self, size: int) -> bytes:
        """Fewer only at the end."""
        while len(self._data) - self._at < size:
            block = next(self._blocks, None)
            if block is None:
                break
            self._data, self._at = self._data[self._at :] + block, 0
        taken = self._data[self._at : self._at + size]
        self._at += len(taken)
        return taken


def _number(data: bytes, at: int, size: int, endian: Endian = "big") -> int:
    return int.from_bytes(data[at : at + size], endian)


def is_capture(head: bytes) -> bool:
    return _is_pcapng(head) or _number(head, 0, 4) in _PCAP_MAGICS or _number(head, 0, 4, "little") in _PCAP_MAGICS


def _is_pcapng(head: bytes) -> bool:
    return head.startswith(_SECTION) and head[8:12] in (b"\x1a\x2b\x3c\x4d", b"\x4d\x3c\x2b\x1a")


def read_segments(blocks: Iterator[bytes], counts: Counts) -> Iterator[Segment]:
    source = _Bytes(blocks)
    head = source.take(12)
    number = 0
    for link_type, time_ns, frame in _pcapng_frames(source, head) if _is_pcapng(head) else _pcap_frames(source, head):
        number += 1
        if link_type < 0:
            counts.skip("packet", number, "the capture is cut short or damaged here, and ends")
            return
        if link_type not in _LINKS:
            reason = f"it has link type {link_type}; capture on Ethernet, loopback or Linux's any"
            counts.skip("packet", number, reason)
            continue
        segment = _segment(number, _ip_packet(link_type, frame), counts)
        if segment is not None:
            segment.time_ns = time_ns if time_ns < _LATEST_NS else 0
            yield segment


def _pcap_frames(source: _Bytes, head: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Link types, times and frames. A link type of -1 reports damage."""
    endian: Endian = "big" if _number(head, 0, 4) in _PCAP_MAGICS else "little"
    link_type = _number(source.take(12), 8, 4, endian) & 0xFFFF
    unit_ns = 1 if _number(head, 0, 4, endian) == _NANOSECOND_MAGIC else 1000
    while header := source.take(16):
        time_ns = _number(header, 0, 4, endian) * 10**9 + _number(header, 4, 4, endian) * unit_ns
        length = _number(header, 8, 4, endian)
        frame = source.take(min(length, _LARGEST_RECORD))
        yield (link_type if len(header) == 16 and len(frame) == length else -1), time_ns, frame


def _pcapng_frames(source: _Bytes, head: bytes) -> Iterator[tuple[int, int, bytes]]:
    endian: Endian = "little"
    link_types: list[int] = []
    ticks_a_second: list[int] = []
    while head:
        if _is_pcapng(head):
            endian = "big" if head[8] == 0x1A else "little"
            link_types, ticks_a_second = [], []
        kind, length = _number(head, 0, 4, endian), _number(head, 4, 4, endian)
        block = head + source.take(max(min(length, _LARGEST_RECORD) - 12, 0))
        interface = _number(block, 8, 4, endian) if kind == _ENHANCED_PACKET else 0
        is_packet = kind == _ENHANCED_PACKET or kind == _SIMPLE_PACKET
        if len(block) != length or length < 12 or (is_packet and interface >= len(link_types)):
            yield -1, 0, b""
        elif kind == _INTERFACE:
            link_types.append(_number(block, 8, 2, endian))
            ticks_a_second.append(_resolution(block, endian))
        elif kind == _ENHANCED_PACKET:
            ticks = _number(block, 12, 4, endian) << 32 | _number(block, 16, 4, endian)
            time_ns = ticks * 10**9 // ticks_a_second[interface]
            yield link_types[interface], time_ns, block[28 : 28 + _number(block, 20, 4, endian)]
        elif kind == _SIMPLE_PACKET:
            yield link_types[0], 0, block[12:-4]
        head = source.take(12)


def _resolution(interface: bytes, endian: Endian) -> int:
    """Ticks in a second, by the block's if_tsresol option."""
    at = 16
    while at + 8 < len(interface):
        if _number(interface, at, 2, endian) == _RESOLUTION_OPTION:
            exponent: int = interface[at + 4]
            return 1 << (exponent & 127) if exponent & 128 else int(10**exponent)
        at += 4 + (_number(interface, at + 2, 2, endian) + 3) // 4 * 4
    return 10**6


def _ip_packet(link_type: int, frame: bytes) -> bytes:
    start, type_at = _LINKS[link_type]
    while type_at >= 0 and frame[type_at : type_at + 2] in _VLAN_TYPES:
        start, type_at = start + 4, start + 2
    return frame[start:] if type_at < 0 or frame[type_at : type_at + 2] in _IP_TYPES else b""


def _segment(number: int, packet: bytes, counts: Counts) -> Segment | None:
    if len(packet) < 28:
        return None
    if packet[0] >> 4 == 4:
        protocol, addresses, start = packet[9], packet[12:20], (packet[0] & 15) * 4
        end = _number(packet, 2, 2) or len(packet)  # zero where the network card does the segmenting
        is_fragment = _number(packet, 6, 2) & 0x3FFF != 0
    elif packet[0] >> 4 == 6:
        protocol, addresses, start, end, is_fragment = packet[6], packet[8:40], 40, 40 + _number(packet, 4, 2), False
        while protocol in _IPV6_EXTENSIONS and start + 8 <= len(packet):
            if protocol == _FRAGMENT:
                is_fragment, size = is_fragment or _number(packet, start + 2, 2) & 0xFFF9 != 0, 8
            else:
                size = (packet[start + 1] + 2) * 4 if protocol == _AUTHENTICATION else (packet[start + 1] + 1) * 8
            protocol, start = packet[start], start + size
    else:
        return None
    if protocol != _TCP and protocol != _UDP:
        return None
    if is_fragment:
        counts.skip("packet", number, "it is an IP fragment, and those are not put together")
        return None
    if end > len(packet):
        counts.skip("packet", number, "only its start was captured; use tcpdump -s 0")
        return None
    body = packet[start:end]
    if len(body) < (20 if protocol == _TCP else 8):
        return None
    header_bytes = max((body[12] >> 4) * 4, 20) if protocol == _TCP else 8
    return Segment(number, addresses, body[:header_bytes], body[header_bytes:], protocol == _TCP)
