"""Where tasks run on this machine. A task whose process dies fails with one of `lost`, and no other task does."""

import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """As it stands, this very process."""

    lost: tuple[type[BaseException], ...] = ()
    shares_files = True

    def has_room(self, running: int) -> bool:
        return not running

    def submit(self, task: Callable[..., Any], *arguments: object) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(task(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future

    def check(self) -> None:
        """Raises RunError if the running tasks can never end."""

    def close(self) -> None:
        """Abandons whatever is running."""


class Processes(Workers):
    """Each has a pool to itself, because a pool fails all its tasks when one of its processes dies."""

    lost = (BrokenProcessPool,)

    def __init__(self, count: int, folder: Path) -> None:
        self._count = count
        self._scratch = tempfile.mkdtemp(dir=folder)  # for what they unpack, since they may end without tidying up
        self._context = multiprocessing.get_context("spawn")  # a fork would copy the progress bar's thread's locks
        self._lifeline, self._our_end = self._context.Pipe(duplex=False)
        self._latest: dict[ProcessPoolExecutor, Future[Any]] = {}

    def has_room(self, running: int) -> bool:
        return running < self._count

    def submit(self, task: Callable[..., Any], *arguments: object) -> Future[Any]:
        for pool in [pool for pool, latest in self._latest.items() if latest.done()]:
            try:
                self._latest[pool] = pool.submit(task, *arguments)
                return self._latest[pool]
            except BrokenProcessPool:
                del self._latest[pool]
                pool.shutdown()
        pool = ProcessPoolExecutor(1, self._context, _follow, (self._lifeline, self._scratch))
        self._latest[pool] = pool.submit(task, *arguments)
        return self._latest[pool]

    def close(self) -> None:
        self._our_end.close()
        for pool in self._latest:
            pool.shutdown()
        self._lifeline.close()
        shutil.rmtree(self._scratch, ignore_errors=True)


def _follow(lifeline: Connection, scratch: str) -> None:
    """A worker ends when its study lets go, or dies. Ctrl-C is for the study to answer."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    tempfile.tempdir = scratch
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
