"""Sorts a capture's TCP streams into FIX and SoupBinTCP, with what a log lacks: garbled bytes, and who hung up."""

from collections.abc import Iterator
from dataclasses import dataclass

from longlife.protocol.fix.decoder import MESSAGE, NEED_MORE, Decoder
from longlife.protocol.fix.masking import masked
from longlife.protocol.fix.message import Message
from longlife.recordings.counts import Counts
from longlife.recordings.fix_text import has_fix
from longlife.recordings.ouch_capture import Direction
from longlife.recordings.packets import Segment
from longlife.recordings.reassembly import Piece, TcpStream, tcp_pieces
from longlife.replay.audit.fix_file import CLOSED, GARBLED, LOST, FixFile, reverse_flow

_LARGEST_BODY = 1 << 20


@dataclass
class SoupStreams:
    directions: list[Direction]
    closes: dict[bytes, list[Segment]]  # each FIN and RST, by its flow


class _FixStream:
    def __init__(self, first: Segment, file: FixFile) -> None:
        self._first = first
        self._file = file
        self._decoder = Decoder(_LARGEST_BODY)
        self._decoder.type_may_be_anywhere = True  # if the venue minds, it will say so
        self._is_in_step = first.opens  # a capture can start, or go on after a loss, in the middle of a message
        self._number = 0

    def add(self, piece: Piece, message: Message, counts: Counts) -> None:
        self._number = max(self._number, piece.number)
        if piece.lost_before:
            counts.skip("packet", piece.number, f"the {piece.lost_before} bytes before it were not captured")
            self._file.add_packet(self._first, self._number, piece.time_ns, LOST)
            self._decoder, self._is_in_step = Decoder(_LARGEST_BODY), False
        decoder = self._decoder
        decoder.feed(piece.data[piece.repeated :])
        while (outcome := decoder.read(message)) != NEED_MORE:
            if outcome == MESSAGE:
                self._is_in_step = True
                self._file.add_packet(self._first, self._number, piece.time_ns, "", masked(message.raw()))
            elif decoder.skipped and (self._is_in_step or decoder.skipped.startswith(b"8=FIX.")):
                shown = masked(decoder.skipped)
                self._file.add_packet(self._first, self._number, piece.time_ns, GARBLED, shown, decoder.problem)


def read_capture(segments: Iterator[Segment], file: FixFile, counts: Counts) -> SoupStreams:
    """The FIX goes into the file."""
    fix: dict[TcpStream, _FixStream] = {}
    others: dict[TcpStream, Direction] = {}
    closes: dict[bytes, list[Segment]] = {}
    message = Message()

    def noting_closes() -> Iterator[Segment]:
        for segment in segments:
            if segment.closes:
                closes.setdefault(segment.flow, []).append(segment)
            yield segment

    for stream, piece in tcp_pieces(noting_closes()):
        if stream not in fix and not (stream in others and others[stream].packets) and has_fix(piece.data):
            fix[stream] = _FixStream(stream.first, file)
            earlier = others.pop(stream, None)
            if (
                earlier is not None and earlier.opening.startswith(b"8") and len(earlier.opening) < 16
            ):  # its first bytes came on their own
                piece.data, piece.repeated = earlier.opening + piece.data[piece.repeated :], 0
        if stream in fix:
            fix[stream].add(piece, message, counts)
        else:
            others.setdefault(stream, Direction(stream.first)).add(piece)
    fix_flows = {flow for stream in fix for flow in (stream.first.flow, reverse_flow(stream.first.flow))}
    for flow in fix_flows & closes.keys():
        for segment in closes[flow]:
            file.add_packet(segment, segment.number, segment.time_ns, CLOSED)
    return SoupStreams([each for each in others.values() if each.packets], closes)
