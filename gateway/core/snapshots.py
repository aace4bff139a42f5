"""Takes a snapshot each time the journal has grown by a set amount, before it is trimmed, and at shutdown.

A forked child writes the periodic ones from its own frozen copy of memory, so matching does not wait for them. It
runs only on an idle core, unless that leaves it so far behind that a restart would be slow. Only the server puts
one in place, so a child that outlives it changes nothing.
"""

import asyncio
import contextlib
import gc
import os
import signal
import sys
import threading
import time
import warnings
from typing import Any, Final, final

import structlog
from mypy_extensions import i64

from longlife.engine.model.terms import NEVER
from longlife.gateway.core.exchange import JournalledExchange
from longlife.gateway.core.huge_pages import start_gathering
from longlife.gateway.core.provenance import journal_proof
from longlife.gateway.core.state import exchange_state
from longlife.gateway.core.trimming import Trimmer
from longlife.gateway.journal.directory import SNAPSHOT_NAME, OwnDirectory, write_snapshot
from longlife.gateway.journal.file import JournalFile
from longlife.gateway.journal.format import FIRST_BATCH_AT, DataError

_POLL_S: Final = 0.05
_PATIENCE_S: Final = 3.0  # a busy machine may have no idle core for minutes
_log: Final = structlog.get_logger()


def _give_way() -> None:
    """Linux wakes others on a core where only SCHED_IDLE work runs, which it does not do for merely nice work."""
    os.nice(19)
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def _reap(child: int) -> None:
    """Never waits: even to die, a child that gives way needs an idle core."""
    if not os.waitpid(child, os.WNOHANG)[0]:
        asyncio.get_running_loop().call_later(_POLL_S, _reap, child)


@final
class Snapshots:
    def __init__(self, journal: JournalFile, exchange: JournalledExchange, every_bytes: int, last_end: int) -> None:
        """`every_bytes` of 0 takes none: nothing will start from this journal. `last_end` is 0 if none was used."""
        self.directory = OwnDirectory(journal)
        self.directory.remove_drafts()
        if not last_end:
            self.directory.remove(SNAPSHOT_NAME)  # any that is there covered a torn batch, or dropped history
        self.trimmer = Trimmer(journal, exchange, not every_bytes)
        self._journal = journal
        self._exchange = exchange
        self._every_bytes = every_bytes
        self._last_end = last_end or FIRST_BATCH_AT
        self._child = 0
        self._draft = -1
        self._before_fork: asyncio.TimerHandle | None = None
        self.is_consistent = True  # until a failure leaves the exchange ahead of its journal
        self._started_at = 0.0
        self._in_a_hurry = False
        self.due_at: i64 = 0
        self._plan_after(self._last_end)

    def _plan_after(self, position: int) -> None:
        self.due_at = min(position + self._every_bytes if self._every_bytes else NEVER, self.trimmer.due_at())

    def take_in_background(self) -> None:
        position: int = self._exchange.batch.position
        if not self._every_bytes:
            self.trimmer.trim(position, b"")
            self._plan_after(position)
            return
        self.due_at = NEVER
        self._fork_after(start_gathering() if position < self.trimmer.due_at() else None)

    def _fork_after(self, gathering: threading.Thread | None) -> None:
        """A journal that is due to be trimmed cannot wait."""
        if not self.is_consistent:
            return
        position: int = self._exchange.batch.position
        if gathering is not None and gathering.is_alive() and position < self.trimmer.due_at():
            self._before_fork = asyncio.get_running_loop().call_later(_POLL_S, self._fork_after, gathering)
            return
        self._started_at = time.monotonic()
        self._in_a_hurry = self._in_a_hurry or position >= self.trimmer.due_at()
        try:
            self._draft = self.directory.open_draft()
            ties = self._ties_to_journal()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # about threads; the child takes no lock of theirs
                self._child = os.fork()
        except (OSError, DataError) as error:
            self._give_up(error)
            return
        if not self._child:
            self._write_as_child(ties)
        asyncio.get_running_loop().call_later(_POLL_S, self._collect, position)

    def _write_as_child(self, ties: dict[str, Any]) -> None:
        status = 1
        try:
            signal.set_wakeup_fd(-1)
            os.closerange(0, self._draft)  # the log, the sockets and the journal's lock must end with the parent
            os.closerange(self._draft + 1, os.sysconf("SC_OPEN_MAX"))
            if not self._in_a_hurry:
                _give_way()
            gc.disable()
            self._write(ties)
            status = 0
        except OSError as error:
            status = error.errno or 1
        finally:
            os._exit(status)

    def _ties_to_journal(self) -> dict[str, Any]:
        journal = self._journal
        return {
            "previous_end": self._last_end,
            "kept_from": journal.kept_from,
            "cuts": journal.cuts,
            "proof": journal_proof(journal),
        }

    def _write(self, ties: dict[str, Any]) -> None:
        write_snapshot(self._draft, exchange_state(self._exchange) | ties, self._journal.fsync)

    def _collect(self, position: int) -> None:
        if not self._child or not self.is_consistent:
            return
        pid, status = os.waitpid(self._child, os.WNOHANG)
        is_late = time.monotonic() - self._started_at > _PATIENCE_S
        is_overdue = is_late or self._exchange.batch.position - position > self._every_bytes
        if not pid and (is_overdue or self._journal.end >= self.trimmer.due_at()) and not self._in_a_hurry:
            self.abandon()  # a process cannot be given its priority back
            self._in_a_hurry = True
            self.take_in_background()
            return
        if not pid:
            asyncio.get_running_loop().call_later(_POLL_S, self._collect, position)
            return
        self._child = 0
        self._in_a_hurry = is_overdue
        code = os.waitstatus_to_exitcode(status)
        if code:
            self._give_up(OSError(code, os.strerror(code) if code > 1 else f"its process ended with {code}"))
            return
        try:
            self._publish(position)
        except (OSError, DataError) as error:
            self._give_up(error)
        if self._journal.end >= self.due_at:  # there may be no further batch to notice it
            self.take_in_background()

    def _publish(self, position: int) -> None:
        self.directory.publish_draft()
        self._last_end = position
        if self._journal.end >= self.trimmer.due_at():
            with open(self._draft, "rb", closefd=False) as file:
                file.seek(0)
                self.trimmer.trim(position, file.read())
        self._close_draft()
        self._plan_after(position)

    def _give_up(self, error: Exception) -> None:
        self.abandon()
        _log.warning("snapshot not taken", reason=error.strerror if isinstance(error, OSError) else str(error))
        self.due_at = self._journal.end + min(self._every_bytes, self._journal.keep_bytes // 8 or self._every_bytes)
        self.trimmer.allow_growth(max(self.due_at, self.trimmer.due_at()))

    def _close_draft(self) -> None:
        if self._draft >= 0:
            os.close(self._draft)
            self._draft = -1

    def abandon(self) -> None:
        if self._before_fork is not None:
            self._before_fork.cancel()
        if self._child:
            os.kill(self._child, signal.SIGKILL)
            _reap(self._child)
            self._child = 0
        self._close_draft()
        self.directory.remove_drafts()

    def take_at_shutdown(self) -> None:
        """Failing costs only time at the next start, since the journal has everything."""
        self.abandon()
        if not self._every_bytes or self._exchange.batch.position == self._last_end:
            return
        try:
            self._draft = self.directory.open_draft()
            self._write(self._ties_to_journal())
            self._publish(self._exchange.batch.position)
        except (OSError, DataError) as error:
            self._give_up(error)
