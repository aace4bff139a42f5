"""The client's command, from outside: whether it has ended, what it last printed, and ending it."""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path

_KEPT_BYTES = 8192
_END_S = 5


class ClientProcess:
    def __init__(self, command: Sequence[str], environment: Mapping[str, str]) -> None:
        self._news, theirs = os.pipe()
        os.set_blocking(self._news, False)
        self._fate = ""
        self._output = b""
        self._keeper = subprocess.Popen(
            [sys.executable, "-I", "-S", str(Path(__file__).with_name("keeper.py")), str(theirs), *command],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**os.environ, **environment},
            pass_fds=[theirs],
            start_new_session=True,  # Ctrl-C is for us
        )
        os.close(theirs)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        assert self._keeper.stdout is not None
        with self._keeper.stdout as pipe:
            while data := pipe.read(65536):
                self._output = (self._output + data)[-_KEPT_BYTES:]

    def fate(self) -> str:
        """As in "exited with status 1", or nothing while it runs."""
        if not self._fate:
            with contextlib.suppress(BlockingIOError):
                self._fate = os.read(self._news, 1024).decode()
        return self._fate

    def output(self) -> str:
        """The end of its standard output and error."""
        return self._output.decode(errors="replace")

    def end(self) -> None:
        pipe = self._keeper.stdin
        if pipe is not None and not pipe.closed:
            pipe.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._keeper.wait(_END_S)
            self._reader.join(0.5)
            self._fate = self.fate() or "was ended"
            os.close(self._news)
