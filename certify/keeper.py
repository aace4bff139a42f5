"""Runs the client's command, and ends it and all that it started once our standard input closes.

It is a process of its own, so that this happens even if `longlife certify` is killed. It imports only the standard
library. Its arguments are a descriptor on which to say how the command ended, and the command.
"""

import contextlib
import ctypes
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

_SET_CHILD_SUBREAPER = 36  # Linux: orphans come to us, so even a daemon is found
_GRACE_S = 1.5
_POLL_S = 0.05


def _descendants() -> list[int]:
    children: dict[int, list[int]] = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError, IndexError):
            children.setdefault(int(stat.read_bytes().rpartition(b")")[2].split()[1]), []).append(int(stat.parent.name))
    found = children.get(os.getpid(), [])
    for pid in found:
        found += children.pop(pid, [])
    return found


def _reap(statuses: dict[int, int]) -> bool:
    """True while any child is left."""
    try:
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            statuses[ended[0]] = os.waitstatus_to_exitcode(ended[1])
    except ChildProcessError:
        return False
    return True


def _signal_all(group: int, number: int) -> None:
    for pid in _descendants() if sys.platform == "linux" else [-group]:
        with contextlib.suppress(OSError):
            os.kill(pid, number)


def _end_all(group: int) -> None:
    _signal_all(group, signal.SIGTERM)
    began = time.monotonic()
    while _reap({}) and (waited := time.monotonic() - began) < 2 * _GRACE_S:
        if waited > _GRACE_S:
            _signal_all(group, signal.SIGKILL)
        time.sleep(_POLL_S / 5)
    _signal_all(group, signal.SIGKILL)


def _fate(status: int) -> str:
    return f"exited with status {status}" if status >= 0 else f"died of signal {-status} ({signal.strsignal(-status)})"


def main(news: int, command: list[str]) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    try:
        client = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    except OSError as error:
        os.write(news, f"could not be started: {error.strerror}".encode())
        return
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    statuses: dict[int, int] = {}
    try:
        while not select.select([sys.stdin], [], [], _POLL_S)[0]:
            any_left = _reap(statuses)
            # A script may start the real client in the background, and exit.
            if client.pid in statuses and (statuses[client.pid] or not any_left):
                os.write(news, _fate(statuses[client.pid]).encode())
                break
    finally:
        _end_all(client.pid)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
