"""What the journal asks of the operating system beyond reading and writing."""

import errno
import fcntl
import os
import struct
import sys
import threading
from collections.abc import Callable
from typing import Any, Final

PAGE: Final = 4096
_PUNCH_HOLE_KEEPING_SIZE: Final = 3  # Linux's FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE
_F_PUNCHHOLE: Final = 99  # macOS


def in_background(action: Callable[[], None]) -> None:
    """For what waits for the disk. If there is no thread to be had, the caller waits."""
    try:
        threading.Thread(target=action).start()
    except RuntimeError:
        action()


def sync(fd: int) -> None:
    """On macOS fsync() stops at the drive's cache, and only F_FULLFSYNC goes through it."""
    full_sync = getattr(fcntl, "F_FULLFSYNC", None)
    if full_sync is not None:
        try:
            fcntl.fcntl(fd, full_sync)
            return
        except OSError as error:
            if error.errno not in (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY):  # as on a network share
                raise
    os.fsync(fd)


def punch_hole(fd: int, start: int, length: int) -> None:
    """Frees whole pages, which then read as zeros. Later bytes keep their offsets. Raises OSError."""
    platform: str = sys.platform
    if platform == "darwin":
        fcntl.fcntl(fd, _F_PUNCHHOLE, struct.pack("IIqq", 0, 0, start, length))
        return
    try:
        import ctypes

        libc: Any = ctypes.CDLL(None, use_errno=True)
        fallocate = getattr(libc, "fallocate64", None) or libc.fallocate
    except (ImportError, AttributeError):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS)) from None
    while fallocate(fd, _PUNCH_HOLE_KEEPING_SIZE, ctypes.c_int64(start), ctypes.c_int64(length)):
        number = ctypes.get_errno()
        if number != errno.EINTR:
            raise OSError(number, os.strerror(number))
