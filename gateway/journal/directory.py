"""A data directory: one journal, the latest snapshot, and a lock that keeps a second server out.

A snapshot is SNAPSHOT_MAGIC, format version:4, then zlib-compressed JSON, which zlib's own checksum guards.
"""

import fcntl
import json
import os
import zlib
from pathlib import Path
from typing import Any, Final

from longlife.gateway.journal.file import JournalFile, newer_format
from longlife.gateway.journal.format import FILE_HEADER, FORMAT_VERSION, DataError

JOURNAL_NAME: Final = "journal"
SNAPSHOT_NAME: Final = "snapshot"
SNAPSHOT_MAGIC: Final = b"LONGLIFE SNP"


def is_data_directory(path: Path) -> bool:
    return os.path.isfile(path / JOURNAL_NAME)


def open_for_reading(directory: Path) -> JournalFile:
    if not is_data_directory(directory):
        raise DataError(f"{directory} is not a Longlife data directory: it holds no file named {JOURNAL_NAME}.")
    return JournalFile(directory / JOURNAL_NAME, False)


def open_for_serving(directory: Path, fsync: bool) -> JournalFile:
    """Creates what is missing. The lock is on the journal itself and goes with the process, however that ends."""
    path = directory / JOURNAL_NAME
    try:
        if (directory / SNAPSHOT_NAME).exists() and not path.exists():
            raise DataError(f"{directory} has a snapshot and no journal. Restore the journal, or use a new directory.")
        directory.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            _lock(file.fileno(), directory)
            if FILE_HEADER.startswith(start := _first_bytes(path)) and start != FILE_HEADER:
                file.write(FILE_HEADER[len(start) :])
        if fsync:
            _sync_directory(directory)
    except OSError as error:
        raise DataError(f"Cannot use the data directory {directory}: {error.strerror}.") from None
    journal = JournalFile(path, True, fsync)
    _lock(journal.fd, directory)
    return journal


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(FILE_HEADER))


def _lock(fd: int, directory: Path) -> None:
    try:
        fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise DataError(
            f"The data directory {directory} is in use by another Longlife server. "
            "Stop it, or choose another --data-dir."
        ) from None


def _sync_directory(directory: Path) -> None:
    fd = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(fd)
    finally:
        os.close(fd)


def read_snapshot(directory: Path) -> dict[str, Any] | None:
    path = directory / SNAPSHOT_NAME
    try:
        raw = path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise DataError(f"Cannot read the snapshot {path}: {error.strerror}.") from None
    body_at = len(SNAPSHOT_MAGIC) + 4
    version = int.from_bytes(raw[len(SNAPSHOT_MAGIC) : body_at], "big")
    if raw.startswith(SNAPSHOT_MAGIC) and version > FORMAT_VERSION:
        raise newer_format(path, version)
    try:
        if raw.startswith(SNAPSHOT_MAGIC) and version:
            state: dict[str, Any] = json.loads(zlib.decompress(raw[body_at:]))
            return state
    except (zlib.error, ValueError):
        pass
    raise DataError(f"The snapshot {path} is damaged. Nothing was changed. Delete it to rebuild from the journal.")


def _draft_path(directory: Path) -> Path:
    return directory / f"{SNAPSHOT_NAME}.{os.getpid()}.tmp"


def write_draft(directory: Path, state: dict[str, Any], fsync: bool) -> None:
    """publish_draft() then renames it into place, so that a crash leaves the old snapshot or the new one."""
    body = zlib.compress(json.dumps(state, separators=(",", ":")).encode("ascii"), 1)
    with _draft_path(directory).open("wb") as file:
        file.write(SNAPSHOT_MAGIC + FORMAT_VERSION.to_bytes(4, "big") + body)
        if fsync:
            file.flush()
            os.fsync(file.fileno())


def publish_draft(directory: Path) -> None:
    _draft_path(directory).replace(directory / SNAPSHOT_NAME)


def remove_drafts(directory: Path) -> None:
    for path in directory.glob(f"{SNAPSHOT_NAME}.*.tmp"):
        path.unlink(missing_ok=True)
