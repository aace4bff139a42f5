"""Makes a large process quick to fork.

A fork copies an entry for each page of memory while everything waits, which for a million orders takes about 15 ms.
Linux 6.1 and later can gather small pages into ones of 2 MB while the process runs. Elsewhere nothing happens.
"""

import contextlib
import os
import sys
import threading
import time
from pathlib import Path
from typing import Any, Final

_WORTHWHILE_BYTES: Final = 128 << 20  # less than this forks in about 3 ms
_MOST_PASSES: Final = 5
_IDLE_PASS_S: Final = 0.02  # one this short found little to do
_HUGE_PAGE: Final = 2 << 20
_MADV_COLLAPSE: Final = 25


def start_gathering() -> threading.Thread | None:
    """Fork once the thread has ended. A huge page that is written while a child lives comes apart again."""
    with contextlib.suppress(OSError, RuntimeError):
        if sys.platform == "linux" and _resident_bytes() >= _WORTHWHILE_BYTES:
            thread = threading.Thread(target=_gather, daemon=True)
            thread.start()
            return thread
    return None


def _resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_bytes().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def _gather() -> None:
    """The process may grow meanwhile, so it goes round again."""
    for _ in range(_MOST_PASSES):
        started = time.thread_time()
        _advise_all()
        if time.thread_time() - started < _IDLE_PASS_S:
            return


def _advise_all() -> None:
    """The advice changes no byte, so it does no harm if a range has been unmapped or reused meanwhile."""
    with contextlib.suppress(OSError, ImportError):
        import ctypes

        libc: Any = ctypes.CDLL(None)
        for line in Path("/proc/self/maps").read_bytes().splitlines():
            addresses, access, _, _, _, *name = line.split()
            if access == b"rw-p" and name in ([], [b"[heap]"]):
                start, end = (int(address, 16) for address in addresses.split(b"-"))
                if end - start >= _HUGE_PAGE:
                    libc.madvise(ctypes.c_void_p(start), ctypes.c_size_t(end - start), _MADV_COLLAPSE)
