"""One session's part of one journal batch, in the order in which it happened.

A batch stores its inputs before its output. A remark says which number our next message then had, and a request goes
just before the first answer to it.
"""

import json
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from longlife.gateway.entry.ouch.client import NOTE_IGNORED, NOTE_REFUSAL
from longlife.gateway.journal.format import (
    COMMAND,
    OUTPUT,
    OUTPUT_FIELD_BYTES,
    OUTPUT_FIELDS,
    REQUEST,
    SESSION_MESSAGE,
    TIME,
    records,
)
from longlife.protocol import soup
from longlife.protocol.fix.resend import sent_messages
from longlife.protocol.ouch.versions import Version

EVENTS = ("connected", "disconnected", "reset", "fault", "resent", "heartbeat", "login_accepted")
_OWN_COMMANDS = ("remark", "note", "reset_sequences", "renumber")


@dataclass
class Line:
    kind: str  # request, sent, or a remark's
    raw: bytes = b""
    text: str = ""
    wall_ns: int = 0
    number: int = 0  # ours: this message's, or our next one's when this came, if that is known
    record_at: int = 0  # of what was sent
    cursor: int = 0
    batch_at: int = 0
    tolerated: str = ""  # its mistakes, which a later explanation does not displace


class BatchLines:
    def __init__(self, payload: bytes, batch_at: int, session_id: int, ouch: Version | None) -> None:
        self.earlier_batches: list[int] = []
        self.earlier_records: list[int] = []
        self.previous_of: dict[int, int] = {}  # by the offset of each output record
        self._batch_at = batch_at
        self._ouch = ouch
        self._waiting: deque[Line] = deque()
        self._wall_ns = 0
        self._is_shown_already = False
        owner = session_id.to_bytes(4, "big")
        marks = tuple(b'{"op":"%b","session":%d' % (op.encode(), session_id) for op in _OWN_COMMANDS)
        self._own: list[tuple[int, Any]] = []
        for kind, body in records(payload):
            if kind == TIME:
                self._own.append((kind, int.from_bytes(body[8:], "big", signed=True)))
            elif kind == COMMAND:
                if body.startswith(marks) and (command := json.loads(body))["session"] == session_id:
                    self._own.append((kind, command))
                    self.earlier_batches.append(command.get("previous", 0))
                    self.earlier_records.append(command.get("sent_at", 0))
            elif body.startswith(owner):
                self._own.append((kind, body))
                if kind == OUTPUT:
                    _, _, previous_at, distance = OUTPUT_FIELDS.unpack_from(body)
                    self.previous_of[batch_at + distance] = previous_at
                    self.earlier_records.append(previous_at)

    def lines(self) -> list[Line]:
        """Call it once."""
        found = list(self._in_order())
        for index, line in enumerate(found, 1):
            line.cursor, line.batch_at = cursor_at(self._batch_at + index), self._batch_at
        return found

    def _in_order(self) -> Iterator[Line]:
        for kind, body in self._own:
            if kind == TIME:
                self._wall_ns = body
            elif kind == OUTPUT:
                yield from self._output(body)
            elif kind == REQUEST:
                self._request(body[4:])
            elif kind == SESSION_MESSAGE and self._ouch and body[4:].startswith((NOTE_REFUSAL, NOTE_IGNORED)):
                self._explain(body[5:].decode(), 0)
            elif kind == COMMAND and body["op"] in ("remark", "note"):
                self._remark(body)
            elif kind == COMMAND:  # the numbers change here, and what was sent under the old ones has been stored
                yield from self._release(len(self._waiting))
                if body["op"] == "reset_sequences":
                    yield Line("reset", text="both sequence numbers start again at 1", wall_ns=self._wall_ns)
        yield from self._waiting

    def _request(self, raw: bytes) -> None:
        """One that was mended, or had to wait for its turn, has been shown as it came. Format 2 has notes for that."""
        last = self._waiting[-1] if self._waiting else None
        is_mended = last is not None and last.kind == "mended" and field(last.raw, b"34") == field(raw, b"34")
        if not is_mended and not self._is_shown_already:
            self._waiting.append(Line("request", raw, wall_ns=self._wall_ns))
        self._is_shown_already = False

    def _remark(self, remark: dict[str, Any]) -> None:
        kind, raw = remark.get("kind", "mended"), remark.get("message", "").encode("latin-1")
        text, number = remark.get("text", ". ".join(remark.get("notes", ()))), remark.get("next_out", 0)
        self._wall_ns = remark.get("wall_ns", self._wall_ns)
        self._is_shown_already = kind == "shown_already"
        if kind == "ignored":
            self._explain(text, number)
        elif kind != "shown_already":
            tolerated = text if kind in ("in", "mended") else ""
            self._waiting.append(Line(kind, raw, text, self._wall_ns, number, tolerated=tolerated))

    def _explain(self, text: str, number: int) -> None:
        if self._waiting and self._waiting[-1].kind in ("request", "mended", "in"):
            self._waiting[-1].text = text or self._waiting[-1].text
            self._waiting[-1].number = self._waiting[-1].number or number

    def _output(self, body: bytes) -> Iterator[Line]:
        _, first, _, distance = OUTPUT_FIELDS.unpack_from(body)
        data = body[OUTPUT_FIELD_BYTES:]
        for number, raw in enumerate(soup.payloads(data), first) if self._ouch else sent_messages(data):
            sent = Line("sent", raw, "", self._wall_ns, number, self._batch_at + distance)
            before = list(self._release(self._count_before(sent)))
            if self._ouch and before and before[-1].kind == "request" and raw[:1] in b"JI":
                sent.text = before[-1].text
            yield from before
            yield sent

    def _count_before(self, sent: Line) -> int:
        count, is_answered = 0, False
        for index, line in enumerate(self._waiting, 1):
            if line.number > sent.number:
                break
            if line.number:
                count, is_answered = index, False
            elif not is_answered and self._answers(sent.raw, line, index == count + 1):
                count, is_answered = index, True
        return count

    def _release(self, count: int) -> Iterator[Line]:
        for _ in range(count):
            yield self._waiting.popleft()

    def _answers(self, sent: bytes, request: Line, is_next: bool) -> bool:
        """A status reply, which has ExecID(17) 0, names the order by its newest ClOrdID, and not by the request's."""
        if self._ouch:
            return sent[:1] not in b"SE" and _ouch_id(self._ouch, sent, True) == _ouch_id(
                self._ouch, request.raw, False
            )
        if not is_next:
            return False
        name = field(request.raw, b"11")
        is_rejected = b"\x0135=3\x01" in sent and field(sent, b"45") == field(request.raw, b"34")
        is_session_level = not name and request.kind == "mended"
        return field(sent, b"11") == name or b"\x0117=0\x01" in sent or is_rejected or is_session_level


def cursor_at(position: int) -> int:
    """It leaves room for the market data that goes out between two batches."""
    return position << 12


def field(message: bytes, tag: bytes) -> bytes:
    return message.partition(b"\x01%b=" % tag)[2].partition(b"\x01")[0]


def _ouch_id(version: Version, raw: bytes, is_reply: bool) -> bytes:
    named = (version.replies if is_reply else version.requests)[chr(raw[0])].fields.get("id")
    return raw[named.at : named.at + named.size] if named else b""
