"""journal.keep_mb, as each reader of old history and each kind of copy meets it."""

import json
import os
import shutil
import socket
import struct
from itertools import pairwise

import pytest

from longlife.gateway.core import recovery
from longlife.gateway.entry.protocols import PROTOCOLS
from longlife.gateway.journal.file import JournalFile
from longlife.gateway.journal.format import FILE_HEADER, FIRST_BATCH_AT, frame_batch
from longlife.testkit import Exchange, Refused
from tests.gateway.journal.test_durability import refusal
from tests.harness import Server, eventually, longlife, with_site, write_config

KEEP = {"keep_mb": 1}
BULK = "1=" + "x" * 900


def on_disk(path):
    return path.stat().st_blocks * 512


def churn(desk, megabytes, price="5.00"):
    """Orders that end at once, with two long reports each."""
    for _ in range(int(megabytes * 10)):
        for _ in range(30):
            desk.send("D", f"11=c{desk.next_out}|55=AAPL|54=1|38=1|40=2|44={price}|59=3|{BULK}")
        desk.sync()


def standing(server):
    sessions = [(each["comp_id"], each["next_in"], each["next_out"]) for each in server.get("/sessions")]
    return server.get("/books/AAPL"), server.get("/members"), sessions, server.get("/health")["feed_next_sequence"]


class Trimmed:
    """A running server whose first orders are still live, and whose first reports have been dropped."""

    def __init__(self, folder):
        self.data, self.early_snapshot = folder / "data", folder / "early"
        self.listener = socket.socket(type=socket.SOCK_DGRAM)
        self.listener.bind(("127.0.0.1", 0))
        feed = {"mold_destinations": [f"127.0.0.1:{self.listener.getsockname()[1]}"]}
        server = self.server = Server(write_config(folder, journal=KEEP, feed=feed), self.data)
        self.shop, self.desk = server.session("retail-elo", "SHOP"), server.session()
        self.shop.buy("elo", 300)
        self.shop.buy("early")
        self.shop.ask("F", "11=gone|41=early")
        churn(self.desk, 1.2)
        eventually((self.data / "snapshot").exists)
        shutil.copy(self.data / "snapshot", self.early_snapshot)
        churn(self.desk, 3)
        eventually(lambda: on_disk(self.data / "journal") < 1 << 20)
        self.desk.buy("late", price="9.00")

    def copy(self, folder):
        """As most tools make it: with the hole filled in."""
        folder.mkdir()
        for name in ("snapshot", "journal"):
            (folder / name).write_bytes((self.data / name).read_bytes())
        return folder


@pytest.fixture(scope="module")
def trimmed(tmp_path_factory):
    running = Trimmed(tmp_path_factory.mktemp("trimmed"))
    yield running
    running.server.close_clients()
    running.listener.close()
    assert running.server.stop() == 0


pytestmark = pytest.mark.xdist_group("trimming")


def test_a_resend_gap_fills_what_was_dropped_and_sends_the_rest(trimmed):
    gap, *rest = trimmed.desk.ask("2", "7=1|16=0")
    assert gap.show(35, 34, 123) == "35=4|34=1|123=Y" and int(gap[36]) > 1000
    expected = int(gap[36])
    for message in rest:
        assert int(message[34]) == expected
        expected = int(message.get(36, expected + 1))
    assert len(rest) > 200 and "late" in [message.get(11) for message in rest]
    assert "dropped under journal.keep_mb" in trimmed.server.output()


def test_a_session_with_nothing_kept_has_one_gap_fill_no_duplicate_and_a_short_transcript(trimmed):
    server = trimmed.server
    shop = next(session for session in server.get("/sessions") if session["comp_id"] == "SHOP")
    assert server.get(f"/sessions/{shop['id']}/messages") == []
    server.post("/faults", port="retail-elo", kind="duplicate")
    assert [m.show(35, 34, 36) for m in trimmed.shop.ask("2", "7=1|16=0")] == [f"35=4|34=1|36={shop['next_out']}"]


def test_a_rewind_is_refused_by_name_and_what_is_kept_is_served(trimmed):
    server = trimmed.server
    subscriber = server.soup()
    assert subscriber.log_in(1) == b"JS"
    explanation = subscriber.packet().decode()
    assert "message 1 was dropped under journal.keep_mb" in explanation
    subscriber = server.soup()
    assert subscriber.log_in(int(explanation.split()[-1]))[:1] == b"A"
    assert subscriber.messages(1)[0][:1] == b"A"
    with pytest.raises(Refused, match=r"journal\.keep_mb"):
        Exchange.attach(server.url).feed()


def test_a_re_request_for_dropped_messages_is_logged_and_not_answered_with_others(trimmed):
    server = trimmed.server
    health = server.get("/health")
    with socket.socket(type=socket.SOCK_DGRAM) as asker:
        asker.settimeout(20)
        for first in (1, health["feed_next_sequence"] - 1):
            request = struct.pack(">10sQH", health["feed_session"].encode(), first, 1)
            asker.sendto(request, ("127.0.0.1", server.ready["mold_request"]))
        assert asker.recv(2000)[:20] == request
    assert "journal.keep_mb" in next(line for line in server.logs() if line["event"] == "re-request refused")["detail"]


def test_replay_refuses_by_name_and_the_report_keeps_its_counts(trimmed):
    result = longlife("replay", trimmed.data, "--verify")
    assert result.returncode == 2 and "dropped under journal.keep_mb" in result.stderr
    members = json.loads(longlife("report", trimmed.data, "--json").stdout)["members"]
    assert [(m["elo"]["counted"], m["elo"]["early"]) for m in members if m["mpid"] == "RETL"] == [(2, 1)]


@pytest.mark.parametrize("snapshot", ["latest", "deleted", "older than the history", "copy overtaken"])
def test_a_copy_opens_whole_and_becomes_sparse_again(trimmed, serve, tmp_path, snapshot):
    copy, before = trimmed.copy(tmp_path / "copy"), standing(trimmed.server)
    if snapshot == "deleted":
        (copy / "snapshot").unlink()
    elif snapshot != "latest":
        shutil.copy(trimmed.early_snapshot, copy / "snapshot")
    if snapshot == "copy overtaken":  # its first pages were read before they were freed
        with (copy / "journal").open("r+b") as journal:
            journal.seek(8192)
            journal.write(b"stale" * 50_000)
    server = serve(copy)
    assert standing(server) == before and len(server.queue()) == 2
    eventually(lambda: on_disk(copy / "journal") < 1 << 20)
    desk = server.session(next_out=trimmed.desk.next_out)
    assert "late" in [message.get(11) for message in desk.ask("2", "7=1|16=0")]


def test_zeros_in_the_kept_history_are_damage(trimmed, serve, tmp_path):
    copy = trimmed.copy(tmp_path / "copy")
    with (copy / "journal").open("r+b") as journal:
        journal.seek(-200_000, 2)
        journal.write(bytes(100))
    assert "is damaged in the batch at byte" in refusal(serve, copy)


def test_another_runs_snapshot_is_blamed_and_not_the_sound_journal_beside_it(trimmed, tmp_path):
    shutil.copy(trimmed.data / "snapshot", tmp_path)
    (tmp_path / "journal").write_bytes(FILE_HEADER + frame_batch(b"x" * 9999) * 1000)
    assert "was not taken from the journal beside it" in longlife("report", tmp_path).stderr


def test_a_kill_while_a_slow_disk_holds_back_the_freeing_loses_nothing(serve, tmp_path):
    stalls = "import os, time; waits = iter([0, 1000]); os.fsync = lambda fd: time.sleep(next(waits))"
    (tmp_path / "sitecustomize.py").write_text(stalls)
    server = serve(tmp_path / "data", environment=with_site(tmp_path), journal=KEEP)
    desk = server.session()
    desk.buy("first")
    while (tmp_path / "data/journal").read_bytes().count(b"LONGLIFE SNP") < 3:
        churn(desk, 0.3)
    before = standing(server)
    server.kill()
    assert standing(serve(tmp_path / "data")) == before


def batches_for(orders, desk, path):
    """How many turns the server takes over orders that arrive together."""
    start = path.stat().st_size
    terms = "55=AAPL|54=1|38=1|40=2|44=5|59=3"
    desk.socket.sendall(b"".join(desk.encode("D", f"11=b{desk.next_out}|{terms}") for _ in range(orders)))
    desk.sync()
    journal = JournalFile(path, False)
    try:
        return len(list(journal.batches(start)))
    finally:
        journal.close()


def stalling_disk(folder):
    """The environment of a server whose disk frees nothing until the folder has a file named ready."""
    stalls = f"""
import os, threading, time
def fsync(fd):
    while threading.current_thread() is not threading.main_thread() and not os.path.exists({str(folder / "ready")!r}):
        time.sleep(0.01)
os.fsync = fsync
"""
    (folder / "sitecustomize.py").write_text(stalls)
    return with_site(folder)


def test_traffic_waits_for_a_slow_disk_rather_than_fill_it(serve, tmp_path):
    ready, journal = tmp_path / "ready", tmp_path / "data/journal"
    server = serve(tmp_path / "data", environment=stalling_disk(tmp_path), journal=KEEP)
    desk = server.session()
    while on_disk(journal) < 9 << 20:
        churn(desk, 0.1)
    assert batches_for(200, desk, journal) >= 50
    ready.touch()
    eventually(lambda: on_disk(journal) < 2 << 20)
    eventually(lambda: batches_for(200, desk, journal) < 10)


def test_a_page_of_a_clients_own_zeros_is_not_taken_for_dropped_history(tmp_path):
    (tmp_path / "journal").write_bytes(FILE_HEADER)
    journal = JournalFile(tmp_path / "journal", True, keep_bytes=1 << 20)
    for _ in range(20):
        journal.append([b"355=", bytes(20_000)])
    cuts = journal.cuts
    journal.find_kept_history(FIRST_BATCH_AT, cuts)
    assert (journal.kept_from, len(cuts)) == (FIRST_BATCH_AT, 5)
    os.pwrite(journal.fd, bytes(cuts[1] // 4096 * 4096 - 4096), 4096)
    journal.find_kept_history(FIRST_BATCH_AT, cuts)
    assert journal.kept_from == cuts[1]
    journal.close()


def test_a_bound_set_later_trims_an_idle_server_by_no_more_than_it_must(serve, tmp_path):
    data = tmp_path / "data"
    server = serve(data, journal={"snapshot_every_mb": 1})
    churn(server.session(), 2)
    eventually((data / "snapshot").exists)
    server.stop()

    journal = JournalFile(data / "journal", False, keep_bytes=2 << 20)
    recovery.recover(data, journal, PROTOCOLS, check_whole_up_to=0)  # as a large journal is read
    assert max(b - a for a, b in pairwise([0, *journal.cuts, journal.end])) < 300_000
    journal.close()

    serve(data, ["--keep-mb", "1"])
    eventually(lambda: 500_000 < on_disk(data / "journal") < 1 << 20)


def test_readers_that_are_overtaken_get_a_gap_or_a_reason_on_an_ephemeral_server(serve, tmp_path):
    server = serve(environment={"TMPDIR": str(tmp_path)}, journal=KEEP)
    slow = server.session(comp_id="SLOW")
    server.post("/faults", port="standard", comp_id="SLOW", kind="delay", ms=2500)
    slow.send("D", "11=a|55=AAPL|54=1|38=1|40=2|44=9")
    churn(server.session(), 1.5)
    (journal,) = tmp_path.glob("longlife-*/journal")
    eventually(lambda: on_disk(journal) < 1 << 20)
    slow.send("1", "112=next")
    first = slow.read()
    if first.get(11) != "a":  # on a very slow machine the delay ends first
        assert first.show(34, 112) == "34=3|112=next"
        assert "messages gap-filled" in server.output()


def test_a_recording_goes_on_from_its_place_after_its_history_is_dropped(serve, tmp_path):
    recording = tmp_path / "TEST_2012-06-21_message_1.csv"
    recording.write_text("34200.0,1,1,100,100000,1\n34201.0,1,2,200,99000,1\n34300.0,1,3,300,98000,1\n")
    options = {"data_dir": tmp_path / "data", "arguments": ["--play", str(recording)], "journal": KEEP}
    server = serve(**options)
    server.post("/clock", advance_ms=2000)
    churn(server.session(), 1.5)
    eventually(lambda: on_disk(tmp_path / "data/journal") < 1 << 20)
    server.kill()
    server = serve(**options)
    server.post("/clock", advance_ms=98_000)
    assert [shares for _, shares, _ in server.queue(symbol="TEST")] == [100, 200, 300]


def test_a_file_system_that_cannot_free_space_is_named_and_keeps_everything(serve, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['ctypes'] = None")
    server = serve(tmp_path / "data", environment=with_site(tmp_path), journal=KEEP)
    churn(server.session(), 1.2)
    assert "journal.keep_mb has no effect" in server.get("/health")["warnings"][0]
    assert "journal.keep_mb has no effect" in server.output() and server.feed()[0][:1] == b"S"
