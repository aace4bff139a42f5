"""A file's FIX messages, kept on disk until it is known who each session's client is and which way time runs."""

import sqlite3
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from longlife.gateway.findings.codes import CODES
from longlife.gateway.findings.seen import Seen
from longlife.protocol.fix import tags
from longlife.protocol.fix.masking import masked
from longlife.recordings.fix_text import Captured
from longlife.recordings.packets import Segment
from longlife.replay.audit.fix_session import FixSession, Shape
from longlife.replay.audit.hearing import Hearing
from longlife.replay.fix.survey import Survey

GARBLED, CLOSED, LOST = "garbled", "closed", "lost"
_REQUESTS = frozenset([b"D", b"F", b"G", b"H", b"q", b"V", b"AF"])
_REPORTS = frozenset([b"8", b"9", b"r", b"W", b"X"])
_MOST_SESSIONS = 10_000


@dataclass
class _Side:
    name: str
    port: str  # its TCP port, in a capture
    messages: int = 0
    logons: int = 0
    lean: int = 0  # requests less reports
    first_ns: int = 0
    last_ns: int = 0


@dataclass
class _Pair:
    """Two CompIDs that talk, and what one pass shows of them."""

    id: int
    label: str
    sides: tuple[_Side, _Side]
    survey: Survey = field(default_factory=Survey)
    types: set[bytes] = field(default_factory=set)
    recent: deque[bytes] = field(default_factory=lambda: deque(maxlen=64))
    logon_sides: list[int] = field(default_factory=list)  # of the first and the last
    last_side: int = -1
    turns: int = 0

    def see(self, side: int, message: Seen) -> None:
        own, kind, sent_ns = self.sides[side], message[tags.MSG_TYPE], message.time_ns(tags.SENDING_TIME)
        own.messages += 1
        own.logons += kind == b"A"
        own.lean += (kind in _REQUESTS) - (kind in _REPORTS)
        own.first_ns, own.last_ns = min(own.first_ns or sent_ns, sent_ns or own.first_ns), max(own.last_ns, sent_ns)
        self.types.add(kind[:2])
        if kind == b"A":
            self.logon_sides = [*self.logon_sides[:1], side]
        if message[tags.POSS_DUP_FLAG] != b"Y":
            self.survey.see(0, bool(side), min(message.integer(tags.MSG_SEQ_NUM), 1 << 60), sent_ns, 0)
        self.turns += side != self.last_side
        self.last_side = side

    def is_reversed(self) -> bool:
        return self.survey.descents > self.survey.ascents

    def is_one_side_after_the_other(self) -> bool:
        one, other = self.sides
        overlap = one.first_ns <= other.last_ns and other.first_ns <= one.last_ns
        return self.turns == 2 and overlap and min(one.messages, other.messages) > 1

    def client_side(self) -> int | None:
        lean = self.sides[0].lean - self.sides[1].lean
        if lean:
            return 0 if lean > 0 else 1
        return self.logon_sides[-self.is_reversed()] if self.logon_sides else None


class FixFile:
    def __init__(self, hearing: Hearing) -> None:
        self._hearing = hearing
        self._pairs: dict[tuple[str, ...], _Pair] = {}
        self._by_flow: dict[bytes, tuple[_Pair, int]] = {}
        self._unit = "line"
        self._rows = sqlite3.connect("")
        self._rows.execute("create table rows (pair, side, number, time, sent, event, raw, problem)")

    def close(self) -> None:
        self._rows.close()

    def add_line(self, line: Captured) -> None:
        message = Seen("in", masked(line.raw), 0)
        found = self._pair_of(message, line.destination_port, "", "")
        # A log that both ends wrote to has each message twice.
        if found is not None and message.raw not in found[0].recent:
            found[0].recent.append(message.raw)
            self._add(*found, line.number, 0, "", message, "")

    def add_packet(
        self, segment: Segment, number: int, time_ns: int, event: str, raw: bytes = b"", problem: str = ""
    ) -> None:
        """A connection belongs to the session that its first message names."""
        self._unit = "packet"
        message, flow = Seen("in", raw, 0), segment.flow
        if flow not in self._by_flow and raw:
            found = self._pair_of(message, "", str(segment.source_port), str(segment.destination_port))
            if found is not None:
                self._by_flow[flow], self._by_flow[reverse_flow(flow)] = found, (found[0], 1 - found[1])
        if flow in self._by_flow:
            connection = min(flow, reverse_flow(flow)).hex()
            self._add(*self._by_flow[flow], number, time_ns, f"{event} {connection}", message, problem)

    def _pair_of(self, message: Seen, label: str, from_port: str, to_port: str) -> tuple[_Pair, int] | None:
        sender, target = (message[tag][:64].decode("latin-1") for tag in (tags.SENDER_COMP_ID, tags.TARGET_COMP_ID))
        ports = sorted(filter(None, (from_port, to_port)), key=int)
        # The client's port changes with each connection, and is not yet known from the venue's.
        for server_port in ports or [""]:
            pair = self._pairs.get((label, server_port, message.shown(tags.BEGIN_STRING), *sorted((sender, target))))
            if pair is not None:
                return pair, int(pair.sides[0].name != sender)
        if len(self._pairs) >= _MOST_SESSIONS:
            self._hearing.cannot_judge("", "", f"only the first {_MOST_SESSIONS:,} sessions were read", *CODES)
            return None
        pair = _Pair(len(self._pairs), label, (_Side(sender, from_port), _Side(target, to_port)))
        for server_port in ports or [""]:
            self._pairs[label, server_port, message.shown(tags.BEGIN_STRING), *sorted((sender, target))] = pair
        return pair, 0

    def _add(self, pair: _Pair, side: int, number: int, time_ns: int, event: str, message: Seen, problem: str) -> None:
        if message.raw and not problem:
            pair.see(side, message)
        row = (pair.id, side, number, time_ns, message.time_ns(tags.SENDING_TIME), event, message.raw, problem)
        self._rows.execute("insert into rows values (?, ?, ?, ?, ?, ?, ?, ?)", row)

    def judge(self) -> None:
        self._rows.execute("create index by_pair on rows (pair, number)")
        for pair in {pair.id: pair for pair in self._pairs.values()}.values():
            self._hearing.sessions += 1
            side = pair.client_side()
            if side is None and self._unit == "packet" and not any(each.messages for each in pair.sides):
                side = 0  # nothing but garbage came
            if side is None:
                names = " and ".join(each.name or "(no name)" for each in pair.sides)
                self._hearing.cannot_judge(pair.label, names, "nothing shows which side is the client", *CODES)
            else:
                self._judge_pair(pair, side)

    def _judge_pair(self, pair: _Pair, client_side: int) -> None:
        client, venue = pair.sides[client_side], pair.sides[1 - client_side]
        is_log = self._unit == "line"
        only_knocks = client.logons == client.messages and (client.logons > 1 or not is_log)
        shape = Shape(
            is_log=is_log,
            has_client=client.messages > 0 or not venue.messages,
            has_venue=venue.messages > 0 or only_knocks,
            is_in_order=not (is_log and pair.is_one_side_after_the_other()),
            types=pair.types,
        )
        session = FixSession(self._hearing, pair.label or venue.port or venue.name, client.name, shape)
        for side, number, time_ns, event, raw, problem in self._in_order(pair, shape):
            kind, _, connection = event.partition(" ")
            is_client = side == client_side
            message = Seen("garbled" if problem else "in" if is_client else "sent", raw, 0, 0, problem)
            message.where = f"{self._unit} {number}"
            if kind == LOST:
                session.lost()
            elif kind == CLOSED:
                session.closed(connection, is_client, time_ns)
            else:
                session.see(message, is_client, number, time_ns, connection)
        session.finish()

    def _in_order(self, pair: _Pair, shape: Shape) -> Iterator[tuple[int, int, int, str, bytes, str]]:
        way = "desc" if shape.is_log and pair.is_reversed() else "asc"
        order = f"{'' if shape.is_in_order else 'sent, '}number {way}, rowid"
        query = f"select side, number, time, event, raw, problem from rows where pair = ? order by {order}"
        yield from self._rows.execute(query, (pair.id,))


def reverse_flow(flow: bytes) -> bytes:
    size = (len(flow) - 4) // 2
    return flow[size : 2 * size] + flow[:size] + flow[-2:] + flow[-4:-2]
