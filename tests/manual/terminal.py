"""A reader's terminal: a copy of the examples, and an exchange whose free ports stand in for the documented ones."""

import contextlib
import itertools
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from longlife.testkit.configuration import TEST_START, to_toml
from tests.harness import Server, eventually
from tests.outside import ROOT, module, program

DEFAULT_CONFIG = ROOT / "config" / "default.toml"
TIMEOUT_S = 300
_SILENT_S = 5
_USUAL_PORTS = {"admin": 8080, "feed": 9100}
_PYTHON = shlex.quote(sys.executable)
_REFUSE = 'echo "$0 $1 cannot run here: mark it as not run" >&2; exit 99'
_PROGRAMS = {
    ".venv/bin/longlife": f'[ "$1" != serve ] || {{ {_REFUSE}; }}\nexec {_PYTHON} -P -m longlife.gateway "$@"',
    ".venv/bin/python": f'[ "$2" != pip ] || {{ {_REFUSE}; }}\nexec {_PYTHON} "$@"',
    ".venv/bin/pytest": f'PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 exec {_PYTHON} -m pytest -plonglife.testkit.plugin "$@"',
    "my-client": f'exec {_PYTHON} examples/certify/kit_client.py "$@"',
    **{f".venv/bin/{name}": _REFUSE for name in ("make", "pip", "npm", "docker", "dask", "git")},
}


def start_server(config=DEFAULT_CONFIG, data_dir=None, arguments=()):
    """With that file's settings, but on free ports and under a manual clock. `.numbers` maps its ports to those."""
    settings = tomllib.loads(config.read_text("utf-8"))
    listeners = {port["name"]: port for port in settings["ports"]}
    listeners |= {name: settings.setdefault(name, {}) for name in _USUAL_PORTS}
    documented = {name: listener.get("port", _USUAL_PORTS.get(name)) for name, listener in listeners.items()}
    for listener in listeners.values():
        listener["port"] = 0
    settings["feed"] |= {"mold_destinations": None, "mold_request_port": 0, "glimpse_port": 0}
    settings["clock"] = {"start": TEST_START, **settings.get("clock", {}), "mode": "manual", "speed": None}
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as file:
        print(to_toml(settings), file=file, flush=True)
        server = Server(Path(file.name), data_dir, arguments=arguments)
    real = server.ready | server.ready["ports"]
    server.numbers = {str(number): str(real[name]) for name, number in documented.items() if number}
    return server


def _renumbered(text, numbers):
    return re.sub(r"(?<![\w.])\d{4,5}(?!\w|\.\d)", lambda number: numbers.get(number[0], number[0]), text)


class Terminal:
    def __init__(self, folder, server, release=None):
        """`release` is a folder of an earlier release's files, which go over today's."""
        self.folder, self._own_server = folder, None
        self._roots = [ROOT, release] if release else [ROOT]
        for root, name in itertools.product(self._roots, ("examples", "config/examples")):
            shutil.copytree(
                root / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True
            )
        shutil.copy(Path(__file__).with_name("scenes.py"), folder)
        (folder / ".venv/bin").mkdir(parents=True)
        for name, script in _PROGRAMS.items():
            (folder / name).write_text(f"#!/bin/sh\n{script}\n")
            (folder / name).chmod(0o755)
        (folder / ".curlrc").write_text('silent\nfail-with-body\nnoproxy = "*"\n')
        self._variables = {name: value for name, value in os.environ.items() if not re.match("PYTEST_|LONGLIFE_", name)}
        self._variables |= {"PATH": f"{folder}/.venv/bin:{os.environ['PATH']}", "PWD": str(folder), "COLUMNS": "120"}
        self._variables |= {"CURL_HOME": str(folder), "PYTHONUNBUFFERED": "1"}
        self._use(server)

    def _use(self, server):
        self.server = server
        self._variables["LONGLIFE_URL"] = server.url
        for root in self._roots:
            for path in (root / "examples").rglob("*"):
                if path.suffix in (".py", ".js", ".cfg"):
                    (self.folder / path.relative_to(root)).write_text(self.for_server(path.read_text("utf-8")), "utf-8")

    def for_server(self, text):
        return _renumbered(text, self.server.numbers)

    def serve(self, *arguments):
        """The page's exchange from here on."""
        self.close()
        arguments = [word for argument in arguments for word in argument.split("=", 1) if word != "&"]

        def take(option, default):
            if option not in arguments:
                return default
            arguments.pop(at := arguments.index(option))
            return self.folder / arguments.pop(at)

        assert "--host" not in arguments, "tests listen only on loopback: mark it as not run"
        config = take("--config", self._roots[-1] / DEFAULT_CONFIG.relative_to(ROOT))
        data_dir = take("--data-dir", None if "--ephemeral" in arguments else self.folder / "longlife-data")
        ready_file = take("--ready-file", None)
        with contextlib.chdir(self.folder):
            self._own_server = start_server(config, data_dir, arguments)
        if ready_file:  # the launcher has asked for its own
            ready_file.write_text(json.dumps(self._own_server.ready))
        self._use(self._own_server)

    def run(self, command, status=0, interrupt=False):
        """Returns what it printed. Variables and the working directory carry over to the next command."""
        if command.startswith("longlife serve"):
            self.serve(*shlex.split(command.replace("\\\n", ""), comments=True)[2:])
            return self._as_documented(self.server.output())
        for name in re.findall(r"\b(node|curl|jq) ", command):
            program(name)
        if re.search(r"python \S*quickfix", command):
            module("quickfix")
        for number in re.findall(r"(?:localhost|127\.0\.0\.1):(\d+)", command):
            assert number in self.server.numbers, f"the page's exchange has no port {number}, so `{command}` is not run"
        printed, saved = self.folder / ".printed", self.folder / ".variables"
        script = f"set -eo pipefail\n{self.for_server(command)}\nenv -0 > {shlex.quote(str(saved))}"
        with printed.open("wb") as output:
            shell = subprocess.Popen(
                ["bash", "-c", script],
                cwd=self._variables["PWD"],
                env=self._variables,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        try:
            if interrupt:
                enough = time.monotonic() + _SILENT_S
                eventually(lambda: printed.stat().st_size or shell.poll() is not None or time.monotonic() > enough)
                assert shell.poll() is None, f"`{command}` ended by itself:\n{printed.read_text()}"
                os.killpg(shell.pid, signal.SIGINT)
            ended = shell.wait(TIMEOUT_S)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
        text = self._as_documented(printed.read_text("utf-8", "replace"))
        assert ended in ((0, 130, -signal.SIGINT) if interrupt else (status,)), f"`{command}` exited {ended}:\n{text}"
        if ended == 0 and saved.exists():
            self._variables = dict(pair.split("=", 1) for pair in saved.read_text().split("\0") if pair)
            saved.unlink()
        return text

    def _as_documented(self, text):
        return _renumbered(text, {real: documented for documented, real in self.server.numbers.items()})

    def close(self):
        self.server.close_clients()
        if self._own_server is not None:
            self._own_server.stop()
            self._own_server = None
