"""The servers that the benchmarks start: Longlife as users run it, QuickFIX's ordermatch, and a bare echo."""

import contextlib
import gzip
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from longlife.gateway.web.services import IS_COMPILED
from longlife.testkit.configuration import merged, settings_for_tests, to_toml
from longlife.testkit.launcher import ServerProcess

PORT = "retail"
ORDERMATCH_SOURCE = Path("/usr/share/doc/libquickfix-doc/examples/ordermatch")
_ISOLATED = "LONGLIFE_BENCH_ISOLATED"
_ECHO = """
import asyncio, uvloop
class Echo(asyncio.Protocol):
    def connection_made(self, transport): self.transport = transport
    def data_received(self, data): self.transport.write(data)
async def main():
    server = await asyncio.get_running_loop().create_server(Echo, "127.0.0.1", 0)
    print(server.sockets[0].getsockname()[1], flush=True)
    await asyncio.sleep(3600)
uvloop.run(main())
"""
_ORDERMATCH_SETTINGS = """[DEFAULT]
ConnectionType=acceptor
SocketAcceptPort={port}
SocketReuseAddress=Y
SocketNodelay={nodelay}
FileStorePath=store
StartTime=00:00:00
EndTime=00:00:00
UseDataDictionary=N
ScreenLogShowIncoming=N
ScreenLogShowOutgoing=N
ScreenLogShowEvents=N
[SESSION]
BeginString=FIX.4.2
SenderCompID=LONGLIFE
TargetCompID=BENCH
"""


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory(prefix="longlife-bench-") as folder:
        yield Path(folder)


def releases(other):
    """Each one's name and program: this release, and the one whose `longlife` command is given, if any is."""
    return {"Longlife": ()} | ({"The other release": (os.path.abspath(shutil.which(other) or other),)} if other else {})


def _defaults_of(program):
    """Another release's own, on free ports. It may not know all of our settings."""
    settings = tomllib.loads(subprocess.run([*program, "config"], check=True, capture_output=True, text=True).stdout)
    ports = [port | {"port": 0} for port in settings["ports"]]
    return merged(settings, {"feed": {"port": 0, "mold_request_port": 0}, "admin": {"port": 0}, "ports": ports})


def start_longlife(folder, program=(), **changes):
    """The default configuration under the wall clock, with the journal and snapshots in `folder`."""
    if not IS_COMPILED:
        print("This Longlife is interpreted; the figures do not describe the compiled build.", file=sys.stderr)
    config = folder / "longlife.toml"
    ours = settings_for_tests({"clock": {"mode": "wall", "start": None}, **changes})
    config.write_text(to_toml(merged(_defaults_of(program), changes) if program else ours))
    return ServerProcess(config, folder / "data", program=program)


@contextlib.contextmanager
def longlife(program=(), **changes):
    with scratch() as folder:
        server = start_longlife(folder, program, **changes)
        try:
            yield server
        finally:
            server.kill()


@contextlib.contextmanager
def _running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def echo():
    with _running([sys.executable, "-c", _ECHO], stdout=subprocess.PIPE) as process:
        yield int(process.stdout.readline())


def isolate():
    """Runs this program again in a network namespace that has only loopback. False where that cannot be done."""
    if os.environ.get(_ISOLATED):
        return True
    unshare = ["unshare", "--net"] + ([] if os.geteuid() == 0 else ["--map-root-user"])
    if not shutil.which("unshare") or subprocess.run([*unshare, "sh", "-c", "ip link set lo up"]).returncode:
        return False
    os.environ[_ISOLATED] = "1"
    os.execvp(
        "unshare", [*unshare, "sh", "-c", 'ip link set lo up && exec "$@"', "sh", sys.executable, *sys.orig_argv[1:]]
    )


def build_ordermatch(folder):
    """From the source in Debian's libquickfix-doc. None if that, or the library's headers, are not installed."""
    if not (ORDERMATCH_SOURCE.is_dir() and Path("/usr/include/quickfix").is_dir() and shutil.which("g++")):
        return None
    for path in ORDERMATCH_SOURCE.iterdir():
        name = path.name.removesuffix(".gz")
        if name.endswith((".cpp", ".h")):
            (folder / name).write_bytes(gzip.decompress(path.read_bytes()) if name != path.name else path.read_bytes())
    (folder / "config.h").touch()
    sources = sorted(path.name for path in folder.glob("*.cpp"))
    command = ["g++", "-O2", "-std=c++14", "-w", "-I.", *sources, "-o", "ordermatch", "-lquickfix", "-pthread"]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "ordermatch"


@contextlib.contextmanager
def ordermatch(program, nodelay):
    """Yields its pid and port. It listens on every interface, so call isolate() first."""
    assert os.environ.get(_ISOLATED)
    with scratch() as folder:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        (folder / "settings").write_text(_ORDERMATCH_SETTINGS.format(port=port, nodelay=nodelay))
        with _running([program, "settings"], cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
            for _ in range(500):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.01)
            yield process.pid, port
