"""Drops the journal's oldest history by punching a hole in it, so that every offset stays as it was."""

import threading
from typing import Final, final

import structlog
from mypy_extensions import i64

from longlife.engine.model.terms import NEVER
from longlife.gateway.core.exchange import JournalledExchange
from longlife.gateway.journal.checkpoints import checkpoint_batch
from longlife.gateway.journal.disk import PAGE, in_background, punch_hole, sync
from longlife.gateway.journal.file import JournalFile
from longlife.gateway.journal.format import FIRST_BATCH_AT

_LEAST_HEADROOM: Final = 8 << 20
_log: Final = structlog.get_logger()


@final
class Trimmer:
    """It starts at seven eighths of the bound, since traffic goes on meanwhile, and cuts back to five eighths."""

    def __init__(self, journal: JournalFile, exchange: JournalledExchange, is_throwaway: bool) -> None:
        self.problem = ""  # why space cannot be freed
        self._journal = journal
        self._exchange = exchange
        self._is_throwaway = is_throwaway
        self._not_before = 0
        self._punching = threading.Lock()
        if journal.keep_bytes:
            try:
                punch_hole(journal.fd, (journal.size() // PAGE + 1) * PAGE, PAGE)
            except OSError as error:
                self.problem = str(error.strerror)
        self.overfull_at: i64 = 0  # past this the disk has fallen behind, and the ports slow down until it catches up
        self.allow_growth(self.due_at())
        if journal.kept_from > FIRST_BATCH_AT and not self.problem:
            in_background(self._punch)  # a copy may have had its hole filled with zeros

    def due_at(self) -> int:
        keep = self._journal.keep_bytes
        if not keep or self.problem:
            return NEVER
        return max(self._journal.kept_from + keep * 7 // 8, self._not_before)

    def allow_growth(self, next_trim_at: int) -> None:
        """Nothing is waiting to be freed until the journal reaches that size."""
        headroom = max(self._journal.keep_bytes // 4, _LEAST_HEADROOM)
        self.overfull_at = min(max(next_trim_at, self._journal.end) + headroom, NEVER)

    def trim(self, covered: int, snapshot: bytes) -> None:
        """Between batches. The snapshot holds the exchange as it was at `covered`. Raises DataError."""
        journal, exchange = self._journal, self._exchange
        # A snapshot that is large for the bound must not set off the next one by itself.
        self._not_before = covered + 2 * len(snapshot) + journal.keep_bytes // 8
        cuts = [cut for cut in journal.cuts if journal.kept_from < cut <= covered]
        if not cuts:
            self.allow_growth(self.due_at())
            return
        if not self._is_throwaway:
            journal.append(checkpoint_batch(snapshot))
            exchange.batch.position = journal.end
        if journal.kept_from == FIRST_BATCH_AT:
            _log.info("the oldest history is dropped from now on", keep_mb=journal.keep_bytes >> 20)
        wanted: int = journal.end - journal.keep_bytes * 5 // 8
        journal.keep_from(min([cut for cut in cuts if cut >= wanted] or cuts[-1:]))
        exchange.feed.stream.forget_before(journal.kept_from)
        for client in exchange.roster.clients():
            client.stream.forget_before(journal.kept_from)
        in_background(self._punch)

    def _punch(self) -> None:
        """In a thread, because the checkpoint must reach the disk before what it replaces is gone."""
        with self._punching:
            fd, end = self._journal.fd, self._journal.kept_from // PAGE * PAGE
            next_trim_at = self.due_at()
            try:
                if not self._is_throwaway:
                    sync(fd)
                punch_hole(fd, end - PAGE, PAGE)  # first, since this page tells readers where history starts
                punch_hole(fd, PAGE, end - PAGE)
            except OSError as error:
                _log.warning("disk space not freed", reason=error.strerror)
            self.allow_growth(next_trim_at)
