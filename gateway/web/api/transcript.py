"""A session's conversation, read back from the journal, so that keeping it costs no memory.

Two chains of back-pointers lead to its batches: one through its output, and one through the remarks on it.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from longlife.gateway.core.clock import LAST_TIME_NS
from longlife.gateway.core.commands import CommandError
from longlife.gateway.entry.fix.client import FixClient
from longlife.gateway.entry.interface import Client
from longlife.gateway.entry.ouch.client import OuchClient
from longlife.gateway.journal.file import JournalFile
from longlife.gateway.journal.format import OUTPUT_FIELD_BYTES, OUTPUT_FIELDS, RECORD_HEADER_BYTES, TIME, records
from longlife.gateway.web.api.batch_lines import EVENTS, BatchLines, Line, cursor_at
from longlife.gateway.web.api.decoding import message_view, point_at_causes
from longlife.gateway.web.api.ouch_messages import ouch_view, packet_view
from longlife.protocol.ouch.versions import VERSIONS

View = dict[str, Any]
_MOST_BATCHES = 10_000  # that one call reads, which takes a few tenths of a second
_TURN_REACHES = (16 << 10, 1 << 20)  # bytes to search back: most turns are short
_TIMED = bytes([TIME])
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_OUTBOUND = ("sent", "refusal", "reset", "fault", "resent", "login_accepted")


def recent_messages(journal: JournalFile, client: Client, limit: int, events: bool = False) -> list[View]:
    """Oldest first. Without the events, a reset of the sequence numbers starts the session's history again."""
    found: list[Line] = []
    walk = _Walk(journal, client)
    for count, batch in enumerate(walk.newest_first()):
        lines = walk.lines_of(batch)
        start = 0 if events else walk.start_of_numbering(lines)
        found[:0] = _wanted(lines[start:], events)
        if start or len(found) >= limit or count == _MOST_BATCHES:
            break
    found = sorted(found + _market_data(client), key=lambda line: line.cursor)
    return _views(client, found[-limit:], walk)


def messages_after(journal: JournalFile, client: Client, cursor: int, limit: int, events: bool) -> list[View]:
    """The first `limit` that follow the cursor, across any reset of the sequence numbers."""
    batches: list[int] = []
    walk = _Walk(journal, client)
    for _ in walk.newest_first():
        batches.append(walk.batch_at)
        if cursor_at(walk.batch_at) <= cursor:
            break
        if len(batches) > _MOST_BATCHES:
            raise CommandError("BAD_REQUEST", "after is too far back; ask without it, and go on from the last cursor")
    found: list[Line] = []
    while batches and len(found) < limit:
        found += [line for line in _wanted(walk.lines_of(walk.read(batches.pop())), events) if line.cursor > cursor]
    found += [line for line in _market_data(client) if line.cursor > cursor]
    return _views(client, sorted(found, key=lambda line: line.cursor)[:limit], walk)


class _Walk:
    def __init__(self, journal: JournalFile, client: Client) -> None:
        self.batch_at = 0
        self._journal = journal
        self._client = client
        self._turn_times: dict[int, int] = {}
        self._current_record_at = client.stream.last_record_at
        self._first_current_at = client.stream.last_record_at or journal.end  # of output under the present numbering

    def read(self, batch_at: int) -> BatchLines:
        ouch = self._client.table if isinstance(self._client, OuchClient) else None
        return BatchLines(self._journal.batch_at(batch_at), batch_at, self._client.id, ouch)

    def lines_of(self, batch: BatchLines) -> list[Line]:
        """An older release kept the requests that it ignored in its state. Each goes after what was last sent."""
        wording = self._client.wording if isinstance(self._client, FixClient) else None
        if wording is None or not wording.ignored:
            return batch.lines()
        lines: list[Line] = []
        for line in batch.lines():
            if line.kind != "request" or all(line.raw != raw for _, raw, _ in wording.ignored):
                lines.append(line)
            if line.kind == "sent" and self.is_current(line):
                following = [(raw, why) for number, raw, why in wording.ignored if number == line.number + 1]
                lines += [
                    replace(line, kind="request", raw=raw, text=why, number=0, record_at=0, cursor=line.cursor + at)
                    for at, (raw, why) in enumerate(following, 1)
                ]
        return lines

    def newest_first(self) -> Iterator[BatchLines]:
        client, kept_from = self._client, self._journal.kept_from
        ahead = {client.last_remark_at, self._batch_of(client.stream.last_record_at)}
        while (at := max(ahead, default=0)) >= kept_from:
            self.batch_at, batch = at, self.read(at)
            while self._current_record_at in batch.previous_of:
                self._first_current_at = self._current_record_at
                self._current_record_at = batch.previous_of[self._current_record_at]
            yield batch
            ahead.update(batch.earlier_batches, [self._batch_of(each) for each in batch.earlier_records if each < at])
            ahead = {each for each in ahead if each < at}

    def _batch_of(self, record_at: int) -> int:
        if record_at < self._journal.kept_from:
            return 0
        header = self._journal.read(record_at + RECORD_HEADER_BYTES, OUTPUT_FIELD_BYTES)
        distance: int = OUTPUT_FIELDS.unpack(header)[3]
        return record_at - distance

    def turn_began_ns(self, batch_at: int) -> int:
        """Only a turn's first batch holds its time, and that batch may be on neither of this session's chains."""
        if batch_at not in self._turn_times:
            journal = self._journal
            starts = (
                at
                for reach in _TURN_REACHES
                for at in journal.batch_starts_backwards(max(journal.kept_from, batch_at - reach), batch_at, _TIMED)
            )
            at = next(starts, 0)
            wall = next(records(journal.batch_at(at))).body[8:] if at else b""
            self._turn_times[batch_at] = int.from_bytes(wall, "big", signed=True)
        return self._turn_times[batch_at]

    def is_current(self, sent: Line) -> bool:
        return sent.record_at >= self._first_current_at

    def start_of_numbering(self, lines: list[Line]) -> int:
        """Of the latest batch's lines, how many belong to numbers that have since been reset."""
        if self._current_record_at:
            return 0
        start = 0
        for index, line in enumerate(lines, 1):
            if line.kind == "sent" and self.is_current(line):
                break
            if line.kind == "sent" or (line.kind == "disconnected" and self.batch_at < self._first_current_at):
                start = index
        return start


def _wanted(lines: list[Line], events: bool) -> list[Line]:
    return lines if events else [line for line in lines if line.kind not in EVENTS]


def _market_data(client: Client) -> list[Line]:
    kept = client.unjournalled.messages(client.stream) if isinstance(client, FixClient) else []
    return [Line("sent", raw, wall_ns=wall_ns, cursor=cursor_at(at) + min(n, 4095)) for at, n, wall_ns, raw in kept]


def _views(client: Client, lines: list[Line], walk: _Walk) -> list[View]:
    views: list[View] = []
    wording = client.wording if isinstance(client, FixClient) else None
    for line in lines:
        wall_ns = line.wall_ns or walk.turn_began_ns(line.batch_at)
        if wording and line.kind == "sent" and walk.is_current(line):
            line.text = wording.sentences.get(line.number, "")  # which the venue's dialect left out
        view = line_view(client.table.number if isinstance(client, OuchClient) else 0, line)
        views.append(view | {"cursor": line.cursor, "time": utc_text(wall_ns)})
    return point_at_causes(views)


def line_view(ouch_version: int, line: Line) -> View:
    direction = "out" if line.kind in _OUTBOUND else "in"
    if line.kind in EVENTS:
        name = line.kind.replace("_", " ").capitalize()
        view = {"direction": direction, "sequence": 0, "type": "", "name": name, "is_reject": False, "fields": []}
        view["event"] = line.kind
    elif not ouch_version:
        view = message_view(direction, line.raw)
    elif line.kind in ("request", "sent"):
        view = ouch_view(VERSIONS[ouch_version], direction, line.number if line.kind == "sent" else 0, line.raw)
    else:
        view = packet_view(direction, line.raw)
    if line.kind == "garbled":
        view |= {"type": "", "name": "Garbled", "sequence": 0}
    if line.tolerated:
        view["tolerated"] = line.tolerated
    return view | {"explanation": line.text} if line.text else view


def utc_text(wall_ns: int) -> str | None:
    if not 0 < wall_ns < LAST_TIME_NS:
        return None
    return (_EPOCH + timedelta(microseconds=wall_ns // 1000)).isoformat(timespec="microseconds")
