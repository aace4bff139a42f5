"""A later release words its reports differently, and what earlier ones stored still opens whole."""

import json
import os
import shutil

import pytest

from longlife.testkit.launcher import LaunchError
from tests import outside
from tests.gateway.ports.market_data.books import request
from tests.harness import FIX_VERSIONS, longlife
from tests.ouch import Ouch
from tests.stored import shown
from tests.stored.test_fixtures import FIXTURES, assert_shows, trade_on

FOLDERS = ("cli", "certify", "replay", "gateway", "recordings", "testkit", "engine", "protocol", "config")
# A new tag on every report, a second report for each replace, and none for an expiry.
EDITS = {
    "gateway/entry/fix/reports.py": ("        out.write(extra)\n", '        out.write(extra + b"5799=new\\x01")\n'),
    "gateway/entry/reporter.py": (
        "        report.event = event\n        report.number += 1\n",
        "        if event is Event.ENDED and order.status is Status.EXPIRED:\n            return\n"
        "        if event is Event.REPLACED:\n            self.restated(order, 'NEW', 'more')\n"
        "        report.event = event\n        report.number += 1\n",
    ),
}


def altered(folder, edits):
    """The environment of an interpreted Longlife whose source has these edits."""
    for name in FOLDERS:
        shutil.copytree(outside.ROOT / name, folder / "longlife" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name, (old, new) in edits.items():
        path = folder / "longlife" / name
        assert path.read_text().count(old) == 1
        path.write_text(path.read_text().replace(old, new))
    return {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": ""}


@pytest.fixture(scope="module")
def later_release(tmp_path_factory):
    return altered(tmp_path_factory.mktemp("later"), EDITS)


def open_fixture(folder, scratch, environment):
    expected = json.loads((folder / "expected.json").read_text("utf-8"))
    return shown.Copy(folder, scratch, expected["arguments"], environment), expected


@pytest.mark.xdist_group("later-release")
@pytest.mark.parametrize("folder", FIXTURES, ids=lambda folder: folder.name)
def test_the_same_books_resends_and_feed(folder, later_release, tmp_path):
    copy, expected = open_fixture(folder, tmp_path, later_release)
    copy.drop_snapshot()
    with copy.serve() as server:
        assert_shows(expected, copy, server)


@pytest.mark.xdist_group("later-release")
def test_what_it_adds_after_a_snapshot_follows_from_the_journal_alone(later_release, tmp_path):
    copy, _ = open_fixture(outside.ROOT / "tests/fixtures/format-1-session-faults", tmp_path, later_release)
    with copy.serve() as server:
        trade_on(copy, server)
    assert b"\x015799=new\x01" in (copy.data / "journal").read_bytes()
    summary = copy.replay("--verify")
    assert summary["verified"] is True and summary["reworded_batches"] > 0
    assert longlife("replay", copy.data, "--verify").returncode == 0


def test_a_change_to_matching_that_is_no_named_correction_is_refused(tmp_path):
    edit = ("return Tier.ELO if order.has_elo else Tier.DISPLAYED", "return Tier.DISPLAYED")
    environment = altered(tmp_path / "later", {"engine/matching/resting.py": edit})
    copy, _ = open_fixture(outside.ROOT / "tests/fixtures/format-1-nasdaq-days", tmp_path, environment)
    copy.drop_snapshot()
    with pytest.raises(LaunchError, match="does not give the output recorded"), copy.serve():
        pass
    result = longlife("replay", copy.data, "--verify", "--json", env=environment)
    assert result.returncode == 1
    assert json.loads(result.stdout)["difference"]["where"].startswith("a change to the market")


@pytest.mark.xdist_group("later-release")
def test_a_report_sent_just_before_a_daily_reset_stays_behind_it(serve, later_release, tmp_path):
    port = {"name": "standard", "member": "FIRM", "reset": "daily"}
    settings = {"clock": {"schedule": "nasdaq"}, "ports": [port]}
    server = serve(tmp_path / "data", **settings)
    wire = server.session()
    wire.buy("for-a-year", extra="59=1")
    wire.log_out()
    server.wait_offline("DESK")
    for days in (1, 370):
        server.post("/clock", advance_ms=days * 86_400_000)
    assert server.get("/orders/1")["status"] == "expired"
    server.kill()
    reopened = serve(tmp_path / "data", environment=later_release, **settings)
    assert [session["next_out"] for session in reopened.get("/sessions")] == [1]


EVERY_KIND_OF_PORT = {
    "clock": {"schedule": "nasdaq"},
    "ports": [
        {"name": "standard", "member": "FIRM"},
        {"name": "nasdaq", "member": "FIRM", "dialect": "nasdaq"},
        {"name": "copy", "member": "FIRM", "drop_copy": True},
        {"name": "ouch42", "member": "FIRM", "protocol": "ouch-4.2"},
        {"name": "ouch50", "member": "FIRM", "protocol": "ouch-5.0"},
    ],
}
FIX_SESSIONS = [("standard", version) for version in FIX_VERSIONS] + [("nasdaq", "4.0"), ("nasdaq", "4.2")]


def log_on(server, port, version, next_out=1):
    wire = server.connect(port, "DESK", version, next_out)
    wire.target = "INET" if port == "nasdaq" else wire.target
    assert wire.log_on()[35] == "A"
    return wire


def use_every_protocol(server, ouch_orders_expire):
    """Returns each FIX session, with the reports that it has had."""
    wires = {name: log_on(server, *name) for name in [*FIX_SESSIONS, ("copy", "4.0")]}
    heard = {name: [] for name in wires}
    wires["standard", "4.4"].ask("V", request())
    heard["standard", "4.4"] += wires["standard", "4.4"].sell("offer", 5000, "10.01")
    for name in FIX_SESSIONS:
        heard[name] += wires[name].buy("a", extra="21=1") + wires[name].buy("refused", 0, extra="21=1")
        heard[name] += wires[name].ask("G", "11=b|41=a|21=1|55=AAPL|54=1|38=100|40=2|44=10.01")
        heard[name] += wires[name].buy("expires", extra="21=1")
    wires["nasdaq", "4.2"].ask("PQ", "11=p|1=A|109=FIRM|22202=3")
    wires["standard", "5.0SP2"].ask("AF", "584=all|585=7")
    server.post("/clock", to="2017-07-10T16:01:00-04:00")
    for version in (50, 42):
        ouch = Ouch(server, version).start()
        until_eight = 99_999 if version == 42 else "5"
        ouch.enter(1, time_in_force=until_eight)
        assert ouch.ask("U", 2, old_id=1, price=99_900, time_in_force=until_eight)[0]["type"] == "U"
    if ouch_orders_expire:
        for token in range(3, 9):
            ouch.enter(token, time_in_force=60)
        server.post("/clock", advance_ms=61_000)
    for name, wire in wires.items():
        heard[name] += wire.sync()
    return {name: (wire, [message for message in heard[name] if message[35] == "8"]) for name, wire in wires.items()}


@pytest.mark.xdist_group("later-release")
@pytest.mark.parametrize("from_snapshot", [True, False])
def test_numbers_go_on_in_every_protocol(serve, later_release, tmp_path, from_snapshot):
    """The later release counts too many reports in the first case, and too few in the second."""
    data = tmp_path / "data"
    server = serve(data, **EVERY_KIND_OF_PORT)
    sessions = use_every_protocol(server, ouch_orders_expire=not from_snapshot)
    server.close_clients()
    server.wait_offline("DESK")
    numbers = [(each["next_in"], each["next_out"]) for each in server.get("/sessions")]
    server.stop()
    if not from_snapshot:
        (data / "snapshot").unlink()

    server = serve(data, environment=later_release, **EVERY_KIND_OF_PORT)
    assert [(each["next_in"], each["next_out"]) for each in server.get("/sessions")] == numbers
    wires = {}
    for name, (old, reports) in sessions.items():
        wires[name] = log_on(server, *name, old.next_out)
        resent = [message for message in wires[name].ask("2", "7=1|16=0") if message[35] == "8" and 584 not in message]
        assert [report.show(34, 17) for report in resent] == [report.show(34, 17) for report in reports]
    server.post("/trades/1/bust")
    fill = next(report for report in sessions["standard", "4.0"][1] if report[39] == "2")
    bust = wires["standard", "4.0"].sync()[0]
    assert bust[19] == fill[17]
    assert int(bust[17]) > max(int(report[17]) for report in sessions["copy", "4.0"][1])
    server.kill()
    result = longlife("replay", data, "--verify", env={**os.environ, **later_release})
    assert result.returncode == 0, result.stdout + result.stderr
