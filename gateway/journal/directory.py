"""A data directory: one journal, the latest snapshot, and a lock that keeps a second server out.

A snapshot is SNAPSHOT_MAGIC, format version:4, then zlib-compressed JSON, which zlib's own checksum guards.
"""

import contextlib
import fcntl
import fnmatch
import json
import os
import zlib
from functools import partial
from pathlib import Path
from typing import Any, Final, final

from longlife.gateway.journal.disk import in_background, sync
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


def open_for_serving(directory: Path, fsync: bool, keep_bytes: int = 0) -> JournalFile:
    """Creates what is missing. The lock is on the journal itself and goes with the process, however that ends."""
    path = directory / JOURNAL_NAME
    try:
        if (directory / SNAPSHOT_NAME).exists() and not path.exists():
            raise DataError(f"{directory} has a snapshot and no journal. Restore the journal, or use a new directory.")
        made = [folder for folder in directory.resolve().parents if not folder.exists()]
        directory.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            _lock(file.fileno(), directory)
            if FILE_HEADER.startswith(start := _first_bytes(path)) and start != FILE_HEADER:
                file.write(FILE_HEADER[len(start) :])
        if fsync:
            _sync_directory(directory)
            for folder in [directory.resolve(), *made]:  # a folder's name is kept in its parent
                with contextlib.suppress(PermissionError):
                    _sync_directory(folder.parent)
    except OSError as error:
        raise DataError(f"Cannot use the data directory {directory}: {error.strerror}.") from None
    journal = JournalFile(path, True, fsync, keep_bytes)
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
        sync(fd)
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
    return decode_snapshot(raw, path)


def decode_snapshot(raw: bytes, path: Path) -> dict[str, Any]:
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


def write_snapshot(fd: int, state: dict[str, Any], fsync: bool) -> None:
    body = zlib.compress(json.dumps(state, separators=(",", ":")).encode("ascii"), 1)
    with open(fd, "wb", closefd=False) as file:
        file.write(SNAPSHOT_MAGIC + FORMAT_VERSION.to_bytes(4, "big") + body)
    if fsync:
        sync(fd)


@final
class OwnDirectory:
    """The folder that holds a server's journal. It is held open, since its path may come to name another server's.

    Nothing in it is changed unless the journal there is still the one that this server is writing.
    """

    def __init__(self, journal: JournalFile) -> None:
        self._journal = journal
        self._draft = f"{SNAPSHOT_NAME}.{os.getpid()}.tmp"
        try:
            self._fd = os.open(journal.path.parent, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            raise DataError(f"Cannot use the data directory {journal.path.parent}: {error.strerror}.") from None

    def is_ours(self) -> bool:
        try:
            found = os.stat(JOURNAL_NAME, dir_fd=self._fd)
        except OSError:
            return False
        return os.path.samestat(found, os.fstat(self._journal.fd)) and found.st_size == self._journal.end

    def _check(self) -> None:
        if not self.is_ours():
            raise OSError(0, "the journal was removed or replaced under this server")

    def open_draft(self) -> int:
        """publish_draft() renames it into place, so that a crash leaves the old snapshot or the new one."""
        self._check()
        self.remove(self._draft)
        return os.open(self._draft, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666, dir_fd=self._fd)

    def publish_draft(self) -> None:
        """Whoever last lets go of the old snapshot waits for the disk to free it, so that is left to a thread."""
        self._check()
        with contextlib.ExitStack() as afterwards:
            with contextlib.suppress(OSError):
                old = os.open(SNAPSHOT_NAME, os.O_RDONLY | os.O_NONBLOCK, dir_fd=self._fd)
                afterwards.callback(in_background, partial(os.close, old))
            os.replace(self._draft, SNAPSHOT_NAME, src_dir_fd=self._fd, dst_dir_fd=self._fd)

    def remove_drafts(self) -> None:
        with contextlib.suppress(OSError):
            for name in fnmatch.filter(os.listdir(self._fd), f"{SNAPSHOT_NAME}.*.tmp"):
                self.remove(name)

    def remove(self, name: str) -> None:
        if self.is_ours():
            with contextlib.suppress(FileNotFoundError):
                os.unlink(name, dir_fd=self._fd)
