"""The command as a whole: its reports, and what becomes of the client's processes."""

import contextlib
import json
import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import junitparser
import pytest

from longlife.testkit import Client
from tests.certify.running import COMMAND, KIT_CLIENT, certify
from tests.harness import eventually, longlife

PLAN = """
[[steps]]
name = "logon"
ask = "Log on."
client = [{ expect = "logon" }]

[[steps]]
name = "an order"
ask = "Buy %d."
client = [{ expect = "order", shares = %d }]

[[steps]]
name = "findings"
ask = "Have none."
client = [{ expect = "no_errors" }]
"""
# It ignores SIGTERM, and so does a daemon that it leaves in a session of its own. Both write their pids.
STUBBORN = """
import os, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
if not os.fork():
    os.setsid()
    if os.fork():
        os._exit(0)
with open(sys.argv[1], "a") as pids:
    print(os.getpid(), file=pids)
time.sleep(100)
"""


@pytest.fixture
def plan(tmp_path):
    def write(shares=100):
        (path := tmp_path / "mine.toml").write_text(PLAN % (shares, shares))
        return path

    return write


def as_session_client():
    return ["env", "LONGLIFE_PLAN=session", *KIT_CLIENT]


def running(pids):
    """An orphan that has ended may wait a while to be reaped, with no command line."""
    found = []
    for pid in pids:
        with contextlib.suppress(OSError):
            found += [pid] if Path(f"/proc/{pid}/cmdline").read_bytes() else []
    return found


def test_a_failure_is_in_the_status_the_json_and_the_junit(server, plan, tmp_path):
    junit = tmp_path / "new" / "junit.xml"
    status, result = certify("--url", server.url, "--plan", plan(200), "--junit", junit, "--", *as_session_client())
    assert (status, result["passed"]) == (1, False)
    assert [step["verdict"] for step in result["steps"]] == ["pass", "fail", "not_exercised"]
    (suite,) = junitparser.JUnitXml.fromfile(str(junit))
    assert (suite.tests, suite.failures, suite.errors, suite.skipped) == (3, 1, 0, 1)
    logon, order, findings = suite
    assert (logon.is_passed, findings.is_skipped, order.result[0].message) == (True, True, result["steps"][1]["detail"])
    assert "NewOrderSingle" in order.system_out


def test_with_no_command_it_says_where_to_connect_and_waits(server, plan):
    command = [*COMMAND, "--url", server.url, "--plan", plan(), "--port", "standard"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            where = process.stdout.readline() + process.stdout.readline()
            host, port = re.search(r"Connect your client to (.*):(\d+) \(FIX, TargetCompID LONGLIFE\)", where).groups()
            with Client((host, int(port)), "BYHAND") as client:
                client.buy("AAPL", 100, "150.00")
                process.wait(30)
                lines = process.stdout.read().splitlines()  # communicate() would miss what readline() has buffered
        finally:
            process.kill()
    assert lines[:3] == ["NEXT  logon: Log on.", "PASS  logon", "NEXT  an order: Buy 100."]
    assert (process.returncode, lines[-1]) == (0, "Passed: 3 of 3 steps of mine passed.")


def test_a_terminal_shows_the_steps_to_come(server, plan):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "--url", server.url, "--plan", plan(), "--", *as_session_client()]
    with subprocess.Popen(
        command, stdout=theirs, env=os.environ | {"TERM": "xterm", "TTY_INTERACTIVE": "1"}
    ) as process:
        os.close(theirs)
        shown = b""
        with pytest.raises(OSError, match="Input/output"), open(ours, "rb", 0) as terminal:
            while data := terminal.read(4096):
                shown += data
    assert process.returncode == 0
    assert b"Waiting for a logon." in shown
    assert b"[  ]  findings" in shown


def test_a_client_that_dies_fails_at_once_with_what_it_printed(server):
    done = longlife("certify", "--url", server.url, "--", sys.executable, "-c", "raise SystemExit('no \\x1b[2Jconfig')")
    assert done.returncode == 1
    assert "FAIL  logon: Expected a logon, but the client exited with status 1." in done.stdout
    assert "  no \\x1b[2Jconfig\n" in done.stdout


def test_a_client_that_hangs_is_ended_with_all_that_it_started(server, tmp_path):
    pids = tmp_path / "pids"
    status, result = certify("--url", server.url, "--wait", 1.5, "--", sys.executable, "-c", STUBBORN, pids)
    assert (status, result["steps"][0]["detail"]) == (1, "Expected a logon, but it did not come within 1.5 s.")
    assert len(pids.read_text().split()) == 2
    assert running(pids.read_text().split()) == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_nothing_running_and_still_reports(tmp_path, number):
    pids, junit = tmp_path / "pids", tmp_path / "junit.xml"
    os.mkfifo(pids)
    command = [*COMMAND, "--json", "--junit", junit, "--", sys.executable, "-c", STUBBORN, pids]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process, open(pids, "rb+", 0) as fifo:
        started = [int(fifo.readline()), int(fifo.readline())]
        started += Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        os.killpg(process.pid, number)  # the whole group, as a terminal does
        output, errors = process.communicate(timeout=30)
    assert (process.returncode, len(started), running(started)) == (130, 4, []), errors
    assert {step["verdict"] for step in json.loads(output)["steps"]} == {"not_exercised"}
    (suite,) = junitparser.JUnitXml.fromfile(str(junit))
    assert suite.errors == suite.tests


def test_a_kill_leaves_nothing_running(tmp_path):
    os.mkfifo(pids := tmp_path / "pids")
    command, environment = (
        [*COMMAND, "--", sys.executable, "-c", STUBBORN, pids],
        os.environ | {"TMPDIR": str(tmp_path)},
    )
    with subprocess.Popen(command, env=environment) as process, open(pids, "rb+", 0) as fifo:
        started = [int(fifo.readline()), int(fifo.readline())]
        started += Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        assert len(running(started)) == 4
        process.kill()
    eventually(lambda: not running(started))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--port", "nope"], "no order-entry port named 'nope'; it has standard"),
        (["--plan", "market-events"], "needs clock.schedule = 'nasdaq'"),
        (["--", "no-such-program"], "Cannot run no-such-program"),
        (["--html", "/"], "Cannot write /"),
    ],
)
def test_a_mistake_is_refused_before_the_run(server, arguments, cause):
    done = longlife("certify", "--url", server.url, *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
