"""Runs a study: splits each source, has each piece run, and goes on whatever happens to one source or one worker."""

import errno
import shutil
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from longlife.recordings.counts import ReplayError, RunError
from longlife.recordings.files import no_progress
from longlife.replay.compare.cluster import Cluster
from longlife.replay.compare.parquet import ParquetFiles
from longlife.replay.compare.pieces import Marking, Piece, code_digest, run_pieces
from longlife.replay.compare.recording import is_pipe, split
from longlife.replay.compare.result import Part, Result, add_up
from longlife.replay.compare.store import open_saved, study_folder
from longlife.replay.compare.workers import Processes, Workers, cores
from longlife.replay.options import Options

_ATTEMPTS = 3  # a task that has lost this many workers is the likely cause
_BATCH_BYTES = 1 << 20  # small pieces travel together, up to a few hundredths of a second's work
_SPLIT_SHARE = 0.4  # of a source's progress
_PROGRESS_STEPS = 1000
_RESUME = "Run the same command to go on from here."


@dataclass(frozen=True)
class Plan:
    """How the work is done. None of it changes the result."""

    jobs: int | None = None
    scheduler: str | None = None
    parquet: Path | None = None
    work_dir: Path | None = None
    tell: Callable[[str], None] = lambda news: None


@dataclass
class _Task:
    part: Part
    pieces: list[Piece] = field(default_factory=list)  # with none, it is the split
    draft: Path = Path()
    attempts: int = 0


def compare(sources: Path | Sequence[Path], marking: Marking, options: Options, plan: Plan | None = None) -> Result:
    """Raises ReplayError if no source can be used, and RunError if the work cannot go on."""
    plan = plan or Plan()
    paths = _recordings([sources] if isinstance(sources, Path) else sources, plan.tell)
    if len(paths) > 1 and options.lobster is not None and options.lobster.order_book:
        raise ReplayError("--order-book belongs to one message file. With several, each one's is found by its name.")
    parquet = None if plan.parquet is None else ParquetFiles(plan.parquet, paths)
    asked = {name: value for name, value in vars(options).items() if name != "progress"}
    command = (sorted(map(Path.absolute, paths)), marking, asked, parquet is not None)
    with ExitStack() as stack:
        cluster = None if plan.scheduler is None else stack.enter_context(closing(Cluster(plan.scheduler, plan.tell)))
        folder = stack.enter_context(study_folder(plan.work_dir, command))
        names = _names(paths)
        try:
            saved = open_saved(folder, paths, options)
            parts = [Part(path, names[path], work) for path, work in zip(paths, saved, strict=True)]
            jobs = plan.jobs or cores()
            with closing(Processes(jobs, folder) if jobs > 1 else Workers()) as local:
                _Study(parts, marking, options, plan, local, cluster or local).run()
            if not any(part.pieces for part in parts):
                reasons = [part.failure for part in parts if part.failure]
                raise ReplayError(" ".join(reasons) or "No source has displayed orders in that symbol to compare.")
            result = add_up(parts, marking, folder, options.symbols)
        except OSError as error:
            advice = f"Make room there, or choose another folder with --work-dir. {_RESUME}"
            raise RunError(f"Cannot work in {folder}: {error.strerror}. {advice}") from None
        except RunError as error:
            raise RunError(f"{error} {_RESUME}") from None
        if parquet is not None:
            parquet.write(parts, marking, result)
        return result


def _recordings(sources: Sequence[Path], tell: Callable[[str], None]) -> list[Path]:
    """A pattern such as *.csv also catches the order book files, which are read with their message files."""
    distinct: dict[Path, Path] = {}
    for path in sources:
        if distinct.setdefault(path.resolve(), path) is not path:
            tell(f"{path} was given twice, and counts once.")
    names = {(path.parent, path.name.lower()) for path in distinct.values()}
    books = {(folder, name.replace("message", "orderbook")) for folder, name in names if "message" in name}
    return [path for path in distinct.values() if (path.parent, path.name.lower()) not in books]


def _names(paths: list[Path]) -> dict[Path, str]:
    short = {path: path.resolve().name for path in paths}
    return short if len(set(short.values())) == len(paths) else {path: str(path) for path in paths}


class _Study:
    """Sources are split on this machine, where they are. The runners may be anywhere."""

    def __init__(
        self, parts: list[Part], marking: Marking, options: Options, plan: Plan, local: Workers, runners: Workers
    ) -> None:
        self._parts = parts
        self._marking = marking
        self._options = options
        self._detailed = plan.parquet is not None
        self._tell = plan.tell
        self._here, self._local, self._runners = Workers(), local, runners
        self._splits: deque[_Task] = deque()
        self._batches: deque[_Task] = deque()
        self._running: dict[Future[Any], tuple[_Task, Workers]] = {}
        self._done = 0.0  # in sources

    def run(self) -> None:
        self._resume()
        while self._splits or self._batches or self._running:
            self._options.progress(round(self._done * _PROGRESS_STEPS), len(self._parts) * _PROGRESS_STEPS)
            if not self._start_one():
                ended = wait(self._running, 1, FIRST_COMPLETED).done
                for future in ended:
                    self._end(future, *self._running.pop(future))
                if not ended:
                    self._runners.check()

    def _resume(self) -> None:
        sources = pieces = 0
        for part in self._parts:
            found = part.saved.resume(self._detailed)
            if found is None:
                self._splits.append(_Task(part))
                continue
            part.recording, left = found
            sources, pieces = sources + 1, pieces + len(part.pieces) - len(left)
            self._done += 1 - self._weight(part, left)
            self._batches += _batches(part, left)
        if sources:
            self._tell(f"Going on from an earlier run. Sources already split: {sources:,}. Pieces done: {pieces:,}.")

    def _has_room(self, workers: Workers) -> bool:
        return workers.has_room(sum(on is workers for _, on in self._running.values()))

    def _start_one(self) -> bool:
        """Pieces go first, and splitting stops while they wait, which bounds the flows that lie on disk."""
        if self._batches:
            is_all = len(self._batches) == 1 and not (self._splits or self._running or self._batches[0].attempts)
            is_small = is_all and self._runners is self._local and _size(self._batches[0].pieces) < _BATCH_BYTES
            workers = self._here if is_small else self._runners  # starting a process would take longer
            if self._has_room(workers):
                self._start_batch(self._batches.popleft(), workers)
                return True
        if self._splits and len(self._batches) < (1 if self._runners is self._local else 100):
            workers = self._here if len(self._parts) == 1 or is_pipe(self._splits[0].part.path) else self._local
            if self._has_room(workers):
                self._start_split(self._splits.popleft(), workers)
                return True
        return False

    def _start_split(self, task: _Task, workers: Workers) -> None:
        def progress(done: int, total: int) -> None:
            share = _SPLIT_SHARE * done / total if total else 0
            self._options.progress(round((self._done + share) * _PROGRESS_STEPS), len(self._parts) * _PROGRESS_STEPS)

        task.draft = task.part.saved.draft()
        options = replace(self._options, progress=no_progress if isinstance(workers, Processes) else progress)
        future = workers.submit(split, task.part.path, task.draft, self._marking, options, len(self._parts) == 1)
        self._running[future] = task, workers

    def _start_batch(self, task: _Task, workers: Workers) -> None:
        if not task.part.failure:
            paths = [task.part.saved.flow(piece) for piece in task.pieces]
            flows = [path if workers.shares_files else zlib.compress(path.read_bytes(), 1) for path in paths]
            batch = list(zip(task.pieces, flows, strict=True))
            future = workers.submit(run_pieces, batch, self._marking, self._detailed, code_digest())
            self._running[future] = task, workers

    def _end(self, future: Future[Any], task: _Task, workers: Workers) -> None:
        part = task.part
        if future.cancelled():
            raise RunError("The Dask scheduler has gone, or has cancelled the work.")
        error = future.exception()
        if error is not None:
            self._answer(error, task, workers)
        elif not task.pieces:
            part.recording = future.result()
            part.saved.keep_split(task.draft, future.result())
            self._done += 1 - self._weight(part, part.pieces)
            self._batches += _batches(part, part.pieces)
        elif not part.failure:
            for piece, finished in zip(task.pieces, future.result(), strict=True):
                part.saved.keep(piece, finished)
            self._done += self._weight(part, task.pieces)

    def _answer(self, error: BaseException, task: _Task, workers: Workers) -> None:
        part = task.part
        what = f"{task.pieces[0].symbol} in {part.path}" if task.pieces else part.path
        if not task.pieces:
            shutil.rmtree(task.draft, ignore_errors=True)
        if isinstance(error, workers.lost):
            task.attempts += 1
            if task.attempts < _ATTEMPTS and workers.shares_files:  # Dask has made its own attempts
                self._tell(f"A worker was lost on {what}, which will run again.")
                (self._batches if task.pieces else self._splits).appendleft(task)
                return
            reason = f"Every worker that took {what} died, perhaps for want of memory."
        elif isinstance(error, RunError):
            raise error
        elif not workers.shares_files:
            advice = "The scheduler and each worker need this version of Longlife."
            raise RunError(f"The cluster could not run {what}: {error!r}. {advice}")
        elif isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise error  # our disk, not their file
        else:
            reason = str(error) if isinstance(error, ReplayError) else f"Cannot compare {what}: {error!r}."
        part.failure = part.failure or reason

    def _weight(self, part: Part, pieces: list[Piece]) -> float:
        return (1 - _SPLIT_SHARE) * _size(pieces) / (_size(part.pieces) or 1)


def _size(pieces: list[Piece]) -> int:
    return sum(piece.size for piece in pieces)


def _batches(part: Part, pieces: list[Piece]) -> Iterator[_Task]:
    """The largest first, so that none is left to run alone at the end."""
    batch: list[Piece] = []
    size = 0
    for piece in sorted(pieces, key=lambda piece: -piece.size):
        batch.append(piece)
        size += piece.size + _BATCH_BYTES // 100  # even an empty one takes some time
        if size >= _BATCH_BYTES:
            yield _Task(part, batch)
            batch, size = [], 0
    if batch:
        yield _Task(part, batch)
