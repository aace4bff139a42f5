"""Class A against `longlife serve`; class B against our session layer hosting an echo application.

The scripts wait on heartbeats, so they all run at once, each on a port of its own.
"""

import contextlib
import re
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from longlife.protocol.fix.message import Message
from tests import outside
from tests.e2e.acceptance import ECHO_NEEDS_A_DICTIONARY, VERSION_FOLDERS, classes, run_script
from tests.harness import Server, write_config
from tests.protocol.echo import EchoHost

for folder in VERSION_FOLDERS:
    SCRIPTS = outside.data(f"quickfix-acceptance/{folder}").parent
CLASSES = classes(SCRIPTS)
NOT_PASSED = set(re.findall(r"^\| `([\w/]+)` \|", (outside.ROOT / "docs/fix-sessions.md").read_text(), re.MULTILINE))
RUN = {key: grade for key, grade in CLASSES.items() if not {key[1], "/".join(key)} & NOT_PASSED}
NEEDS_ECHO = [key for key, grade in RUN.items() if grade == "B"]
NEEDS_SERVER = [key for key, grade in RUN.items() if grade != "B"]

pytestmark = pytest.mark.xdist_group("acceptance")


def path_of(key):
    return SCRIPTS / key[0] / f"{key[1]}.def"


def test_only_scripts_outside_the_promise_are_listed_as_not_passed():
    promised = {key for key, grade in CLASSES.items() if grade != "C" and key[1] not in ECHO_NEEDS_A_DICTIONARY}
    assert sum(grade == "A" for grade in CLASSES.values()) == 187
    assert promised - RUN.keys() == {("fix50sp2", "2r_UnregisteredMsgType")}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    port = {"member": "FIRM", "comp_ids": ["TW40", "TW42", "TW43", "TW44", "TW50SP2"], "reset": "logon"}
    ports = [{"name": f"p{index}", **port} for index in range(len(NEEDS_SERVER))]
    config = write_config(tmp_path_factory.mktemp("acceptance"), exchange={"comp_id": "ISLD"}, ports=ports)
    with Server(config) as server, ThreadPoolExecutor(len(ports)) as pool:
        yield {
            key: pool.submit(run_script, path_of(key), server.ready["ports"][f"p{index}"])
            for index, key in enumerate(NEEDS_SERVER)
        }


@pytest.mark.parametrize("key", NEEDS_SERVER, ids="/".join)
def test_script_passes_against_the_server(runs, key):
    runs[key].result(timeout=90)


def echo_one_connection(listener):
    host = EchoHost(time.time_ns(), message=Message())
    with listener.accept()[0] as connection, contextlib.suppress(OSError):
        connection.settimeout(20)
        while host.closed is None and (data := connection.recv(65536)):
            host.now_ns = time.time_ns()
            connection.sendall(host.receive(data))


@pytest.mark.parametrize("key", NEEDS_ECHO, ids="/".join)
def test_script_passes_against_the_echo_application(key):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=echo_one_connection, args=(listener,), daemon=True)
        thread.start()
        run_script(path_of(key), listener.getsockname()[1])
        thread.join(20)
