"""Runs `longlife serve` as a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

_POLL_S = 0.005


class LaunchError(Exception):
    """The server did not start. `output` is what it printed and `status` its exit status."""

    def __init__(self, summary: str, output: str, status: int | None) -> None:
        super().__init__(f"{summary}\n{output}")
        self.output = output
        self.status = status


class ServerProcess:
    """A server on loopback, ready when the constructor returns.

    Without a data directory it is ephemeral, and stops if this process dies.
    """

    def __init__(
        self,
        config: Path,
        data_dir: Path | None = None,
        *,
        arguments: Sequence[str] = (),
        environment: Mapping[str, str] | None = None,
        timeout: float = 60,
        program: Sequence[str] = (),
    ) -> None:
        """`program` is the `longlife` command of another installation, to run in place of this one."""
        self._folder = tempfile.TemporaryDirectory(prefix="longlife-run-")
        folder = Path(self._folder.name)
        self._log = folder / "server.log"
        self._final_output: str | None = None
        storage = ["--data-dir", str(data_dir)] if data_dir else ["--ephemeral"]
        command = [
            *(program or (sys.executable, "-P", "-m", "longlife.gateway")),
            "serve",
            "--config",
            str(config),
            *storage,
        ]
        theirs, ours = os.pipe()
        self._lifeline: int | None = ours  # the kernel closes it, however we die
        own = {"TMPDIR": str(folder)}  # so a kill leaves nothing behind
        own["LONGLIFE_STOP_WITH_STDIN"] = "0" if data_dir else "1"
        with self._log.open("wb") as log, open(theirs, "rb") as lifeline:
            self.process = subprocess.Popen(
                [*command, "--ready-file", str(folder / "ready.json"), *arguments],
                stdin=lifeline,
                stdout=log,
                stderr=log,
                env={**os.environ, **own, **(environment or {})},
            )
        try:
            self.ready: dict[str, Any] = self._wait_until_ready(folder / "ready.json", timeout)
        except BaseException:
            self.kill()
            raise
        self.host = "127.0.0.1"
        self.url = f"http://{self.host}:{self.ready['admin']}"

    def _wait_until_ready(self, path: Path, timeout: float) -> dict[str, Any]:
        deadline = time.monotonic() + timeout
        while not path.exists():
            if self.process.poll() is not None:
                raise LaunchError("The exchange stopped while starting.", self.output(), self.process.returncode)
            if time.monotonic() > deadline:
                raise LaunchError(f"The exchange was not ready within {timeout:g} s.", self.output(), None)
            time.sleep(_POLL_S)
        ready: dict[str, Any] = json.loads(path.read_text())
        return ready

    def output(self) -> str:
        """Everything that the server has printed and logged."""
        return self._log.read_text(errors="replace") if self._final_output is None else self._final_output

    def stop(self, timeout: float = 60) -> int:
        """Asks for a clean stop, and returns the exit status."""
        return self._end(self.process.terminate, timeout)

    def kill(self) -> int:
        return self._end(self.process.kill, 60)

    def _end(self, send_signal: Callable[[], None], timeout: float) -> int:
        send_signal()
        try:
            self.process.wait(timeout)
        except subprocess.TimeoutExpired:
            self.process.kill()
        status = self.process.wait()
        if self._lifeline is not None:
            os.close(self._lifeline)
            self._lifeline = None
        self._final_output = self.output()
        self._folder.cleanup()
        return status

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()
