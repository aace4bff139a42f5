"""Reads the journal's batches for what happened in them."""

import json
from typing import final

from librt.strings import read_i64_be, read_u32_be
from mypy_extensions import i64

from longlife.gateway.entry.roster import Roster
from longlife.gateway.journal.format import (
    COMMAND,
    FEED_STREAM,
    OUTPUT,
    OUTPUT_FIELD_BYTES,
    RECORD_HEADER_BYTES,
    REQUEST,
    record_end,
)
from longlife.protocol.fix.message import split_fields
from longlife.recordings.counts import Counts


def is_fix(data: bytes, at: i64) -> bool:
    """Of a session's request or output. OUCH's begin with a letter, or with a SoupBinTCP length."""
    return data[at] == ord("8")


def split_packets(data: bytes) -> list[bytes]:
    """The messages in a run of SoupBinTCP sequenced packets."""
    messages: list[bytes] = []
    at: i64 = 0
    while at < len(data):
        end: i64 = at + 2 + (data[at] << 8 | data[at + 1])
        messages.append(data[at + 3 : end])
        at = end
    return messages


def split_messages(data: bytes) -> list[bytes]:
    """The messages in a run of our own FIX output."""
    messages: list[bytes] = []
    at = 0
    while at < len(data):
        length_at = data.index(b"\x019=", at) + 3
        body_at = data.index(b"\x01", length_at) + 1
        end = body_at + int(data[length_at : body_at - 1]) + 7
        messages.append(data[at:end])
        at = end
    return messages


def first_values(message: bytes) -> dict[int, bytes]:
    return dict(reversed(split_fields(message)))


@final
class BatchCounter:
    def __init__(self, counts: Counts) -> None:
        self.counts = counts
        self.feed_messages: i64 = 0

    def count(self, payload: bytes, roster: Roster, with_requests: bool = True) -> None:
        at: i64 = 0
        while at < len(payload):
            kind, start, end = payload[at], at + RECORD_HEADER_BYTES, record_end(payload, at)
            if kind == REQUEST and with_requests:
                if is_fix(payload, start + 4):
                    self.count_request(payload[payload.find(b"\x0135=", start + 4) + 4])
                else:
                    self.count_ouch_request(payload[start + 4])
            elif kind == COMMAND:
                self._count_command(json.loads(payload[start:end])["op"])
            elif kind == OUTPUT:
                stream: int = read_u32_be(payload, start)
                data = payload[start + OUTPUT_FIELD_BYTES : end]
                if stream == FEED_STREAM:
                    self._count_prints(data)
                elif not is_fix(data, 0):
                    self.counts.rejects += sum([message[0] in b"JI" for message in split_packets(data)])
                elif not _is_drop_copy(roster, stream):
                    self.count_rejects(data)
            at = end

    def count_request(self, msg_type: i64) -> None:
        if msg_type == ord("D"):
            self.counts.orders += 1
        elif msg_type == ord("F") or msg_type == ord("q"):
            self.counts.cancels += 1
        elif msg_type == ord("G"):
            self.counts.replaces += 1

    def count_ouch_request(self, letter: i64) -> None:
        if letter == ord("O"):
            self.counts.orders += 1
        elif letter == ord("X") or letter == ord("C"):
            self.counts.cancels += 1
        elif letter == ord("U") or letter == ord("M"):
            self.counts.replaces += 1

    def count_rejects(self, reports: bytes) -> None:
        marks = [b"\x01150=8\x01", b"\x0135=9\x01", b"\x01531=0\x01"]
        if b"\x01150=" not in reports:  # FIX 4.0 has no ExecType(150)
            marks += [b"\x0120=0\x0139=8\x01", b"\x0120=3\x0139=8\x01"]
        for mark in marks:
            self.counts.rejects += reports.count(mark)

    def _count_command(self, op: str) -> None:
        if op == "place":
            self.counts.orders += 1
        elif op == "cancel_order":
            self.counts.cancels += 1
        elif op == "reduce":
            self.counts.replaces += 1

    def _count_prints(self, packets: bytes) -> None:
        for message in split_packets(packets):
            self.feed_messages += 1
            shares = printed_shares(message, 0)
            if shares:
                self.counts.trade(shares)


def printed_shares(data: bytes, at: i64) -> int:
    """What the ITCH message at this offset adds to the day's volume."""
    letter = data[at]
    if letter == ord("E") or (letter == ord("C") and data[at + 31] == ord("Y")):
        return read_u32_be(data, at + 19)
    if letter == ord("P"):
        return read_u32_be(data, at + 20)
    return read_i64_be(data, at + 11) if letter == ord("Q") else 0


def _is_drop_copy(roster: Roster, session: int) -> bool:
    client = roster.by_id[session] if session < len(roster.by_id) else None
    return client is not None and client.port.drop_copy
