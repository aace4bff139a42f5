"""Rebuilds an exchange from its data directory, checking that the inputs still give the recorded output."""

import json
from pathlib import Path
from typing import Any, Final, final

from librt.strings import read_i64_be, read_u32_be
from mypy_extensions import i64

from longlife.gateway.core.commands import CommandError
from longlife.gateway.core.sequencer import Sequencer
from longlife.gateway.core.state import restore_exchange
from longlife.gateway.journal.directory import SNAPSHOT_NAME, read_snapshot
from longlife.gateway.journal.file import Journal, JournalFile
from longlife.gateway.journal.format import (
    BATCH_HEADER_BYTES,
    COMMAND,
    EXPECT,
    FIRST_BATCH_AT,
    OUTPUT,
    RECORD_HEADER_BYTES,
    REQUEST,
    SESSION_MESSAGE,
    TIME,
    DataError,
    batch_length,
    record_end,
)
from longlife.protocol.fix.message import Message

_CHECK_WHOLE_UP_TO: Final = 256 * 1024 * 1024  # about half a second of reading and checksums


@final
class _LastBatch(Journal):
    def __init__(self) -> None:
        self.payload = b""

    def append(self, payload: bytes) -> None:
        self.payload = payload


@final
class Rerun:
    """Runs recorded batches through a sequencer of its own."""

    def __init__(self) -> None:
        self._result = _LastBatch()
        self._message = Message()
        self.sequencer = Sequencer(self._result)

    def run(self, payload: bytes) -> bytes:
        """The batch that these inputs make now: equal to the payload, unless something is wrong."""
        self._result.payload = b""
        at: i64 = 0
        while at < len(payload):
            end = record_end(payload, at)
            if payload[at] != OUTPUT:
                self.apply(payload[at], payload, at + RECORD_HEADER_BYTES, end)
            at = end
        self.sequencer.commit()
        return self._result.payload

    def apply(self, kind: i64, payload: bytes, start: i64, end: i64) -> None:
        """One input record, whose fields are payload[start:end]."""
        sequencer = self.sequencer
        if kind == TIME:
            sequencer.set_time(read_i64_be(payload, start), read_i64_be(payload, start + 8), True)
            return
        if kind == COMMAND:
            try:
                sequencer.execute(json.loads(payload[start:end]))
            except CommandError:
                pass  # it is then missing from the rebuilt batch, which shows the difference
            return
        session_id: int = read_u32_be(payload, start)
        client = sequencer.exchange.roster.client(session_id)
        start += 4
        if kind == REQUEST:
            self._message.load(payload, start, end)
            sequencer.request(client, self._message)
        elif kind == EXPECT:
            sequencer.expect(client, read_i64_be(payload, start))
        elif kind == SESSION_MESSAGE:
            route_length: int = read_u32_be(payload, start + 1)
            body_at = start + 5 + route_length
            sequencer.send(client, payload[start], payload[start + 5 : body_at], payload[body_at:end])
        else:
            raise DataError(f"The journal holds a record of kind {kind}, which needs a newer Longlife.")


def recover(directory: Path, journal: JournalFile) -> tuple[Sequencer, int]:
    """The exchange, from the snapshot and the batches after it, and where that snapshot ends, or 0 if none was used.

    It writes nothing. `journal.torn_bytes` says what must be dropped.
    """
    rerun = Rerun()
    snapshot = read_snapshot(directory)
    snapshot_end = 0
    if snapshot is not None and _journal_reaches(journal, snapshot):
        restore_exchange(rerun.sequencer.exchange, snapshot)
        snapshot_end = snapshot["journal_end"]
    position: int = rerun.sequencer.exchange.batch.position
    for payload in journal.batches(position):
        if rerun.run(payload) != payload:
            raise DataError(
                f"Replaying the journal {journal.path} does not give the output recorded in the batch at byte "
                f"{position}. Nothing was changed; `longlife replay {directory} --verify` shows the difference."
            )
        position = journal.end
    return rerun.sequencer, snapshot_end


def _journal_reaches(journal: JournalFile, snapshot: dict[str, Any]) -> bool:
    """Checks the batches that the snapshot covers: all of a small journal, and the latest stretch of a large one.

    Older damage is found when a resend, a rewind or a replay reads that far back.
    """
    covered: int = snapshot["journal_end"]
    start: int = FIRST_BATCH_AT if covered <= _CHECK_WHOLE_UP_TO else snapshot["previous_end"]
    if start == covered and journal.size() >= covered:
        return True
    for _ in journal.batches(start):
        if journal.end >= covered:
            break
    if journal.end == covered:
        return True
    header = journal.read(journal.end, BATCH_HEADER_BYTES)
    cut_short = journal.size() < covered
    if cut_short and len(header) == BATCH_HEADER_BYTES:
        if journal.end + BATCH_HEADER_BYTES + batch_length(header) == covered:
            return False  # only its last batch is torn, so the journal alone is the better record
    elif journal.end < covered <= journal.size():
        raise journal.damage(journal.end)
    raise DataError(
        f"The journal {journal.path} does not reach the point at which the snapshot was taken, so acknowledged orders "
        f"may be missing. Nothing was changed. Restore the journal, or delete {SNAPSHOT_NAME} to go on without them."
    )
