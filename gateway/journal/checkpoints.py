"""Before history is dropped, a snapshot is copied into the journal, so that the journal alone still rebuilds all."""

from typing import Any

from longlife.gateway.journal.directory import SNAPSHOT_MAGIC, decode_snapshot
from longlife.gateway.journal.file import JournalFile
from longlife.gateway.journal.format import CHECKPOINT, RECORD_HEADER_BYTES


def checkpoint_batch(snapshot: bytes) -> list[bytes]:
    return [bytes([CHECKPOINT]) + len(snapshot).to_bytes(4, "big"), snapshot]


def last_checkpoint(journal: JournalFile) -> dict[str, Any] | None:
    for at in journal.batch_starts_backwards(0, journal.size(), bytes([CHECKPOINT])):
        snapshot = journal.batch_at(at)[RECORD_HEADER_BYTES:]
        if snapshot.startswith(SNAPSHOT_MAGIC):
            return decode_snapshot(snapshot, journal.path)
    return None
