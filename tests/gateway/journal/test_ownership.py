"""Files are trusted only if they belong together, and written only by the server that owns them."""

import fcntl
import json
import os
import resource
import shutil
import threading
import zlib
from contextlib import closing

import pytest

from longlife.gateway.core import recovery
from longlife.gateway.entry.protocols import PROTOCOLS
from longlife.gateway.journal.directory import OwnDirectory, open_for_reading, open_for_serving
from longlife.gateway.journal.file import JournalFile
from longlife.gateway.journal.format import FILE_HEADER, DataError, frame_batch
from tests import outside
from tests.gateway.journal.test_durability import refusal
from tests.harness import eventually, files_in


def without_proof(snapshot):
    """As the first release wrote it."""
    state = json.loads(zlib.decompress(snapshot[16:]))
    del state["proof"], state["cuts"], state["kept_from"]
    return snapshot[:16] + zlib.compress(json.dumps(state).encode())


def test_the_snapshot_of_another_run_of_the_same_length_is_noticed(serve, tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    for data, shares in ((ours, 100), (theirs, 900)):
        server = serve(data)
        desk = server.session()
        desk.send("D", f"11=a|55=AAPL|54=1|38={shares}|40=2|44=10")
        desk.read()
        server.stop()
    assert (ours / "journal").stat().st_size == (theirs / "journal").stat().st_size
    own, foreign = (ours / "snapshot").read_bytes(), (theirs / "snapshot").read_bytes()
    (ours / "snapshot").write_bytes(foreign)
    assert "was not taken from the journal beside it" in refusal(serve, ours)
    with closing(open_for_reading(ours)) as journal:
        (ours / "snapshot").write_bytes(without_proof(foreign))
        with pytest.raises(DataError, match="was not taken from the journal beside it"):
            recovery.recover(ours, journal, PROTOCOLS)
        (ours / "snapshot").write_bytes(without_proof(own))
        sequencer, snapshot_end = recovery.recover(ours, journal, PROTOCOLS)
    assert snapshot_end and [order.leaves for order in sequencer.exchange.engine.live_orders()] == [100]


@pytest.mark.parametrize("data", sorted(outside.ROOT.glob("tests/fixtures/*/data")), ids=lambda path: path.parent.name)
def test_a_released_snapshot_points_only_at_records_of_its_own_journal(data):
    journal, snapshot = open_for_reading(data), recovery.read_snapshot(data)
    assert recovery.streams_fit(journal, snapshot)
    snapshot["feed"]["stream"]["offsets"][0] += 1
    assert not recovery.streams_fit(journal, snapshot)
    assert recovery.recover(data, journal, PROTOCOLS)[1] == snapshot["journal_end"]
    journal.close()


@pytest.mark.parametrize("how", ["removed", "moved", "emptied"])
def test_a_server_whose_directory_was_taken_away_leaves_the_next_one_alone(serve, tmp_path, how):
    data = tmp_path / "data"
    first = serve(data)
    first.session().buy("old", 900)
    if how == "moved":
        data.rename(tmp_path / "moved")
    elif how == "removed":
        shutil.rmtree(data)
    else:
        (data / "journal").unlink()
    second = serve(data)
    second.session().buy("new")
    second.stop()
    (data / "snapshot.1.tmp").write_bytes(b"a third server's draft")
    before = files_in(data)
    assert ("removed or replaced" in "".join(first.get("/health")["warnings"])) == (how != "moved")
    assert first.stop() == 0
    assert files_in(data) == before


def test_a_backup_copied_over_the_journal_of_a_running_server_is_not_written_to(serve, tmp_path):
    data = tmp_path / "data"
    server = serve(data)
    desk = server.session()
    backup = files_in(data)
    desk.buy("later")
    (data / "journal").write_bytes(backup["journal"])
    assert desk.buy("unsafe") == []
    assert server.process.wait(20) != 0 and "Another program cut or overwrote the journal" in server.output()
    assert files_in(data) == backup


@pytest.mark.parametrize(("start", "lost"), [(100, 3996), (4090, 6), (4090, -4096), (4096, 4096)])
def test_a_last_batch_that_lost_its_first_page_is_torn_and_an_earlier_one_is_damage(tmp_path, start, lost):
    whole = b"a" * (start - 28)
    torn = bytearray(frame_batch(b"\xff\xff\xff\xff\0\0\0\0" * 2000))
    first = 0 if lost > 0 else 6
    torn[first : first + abs(lost)] = bytes(abs(lost))
    path = tmp_path / "journal"
    path.write_bytes(FILE_HEADER + frame_batch(whole) + torn)
    journal = JournalFile(path, False)
    assert (list(journal.batches()), journal.torn_bytes) == ([whole], len(torn))
    path.write_bytes(path.read_bytes() + frame_batch(b"acknowledged"))
    with pytest.raises(DataError, match=f"damaged in the batch at byte {start}"):
        list(journal.batches())
    journal.close()


def test_fsync_covers_every_new_folder_and_goes_through_the_drive_cache_where_that_is_separate(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda fd, command: synced.append((os.fstat(fd).st_ino, command)))
    data = tmp_path / "new" / "data"
    journal = open_for_serving(data, True)
    journal.append([b"batch"])
    journal.close()
    assert synced == [(path.stat().st_ino, 51) for path in (data, data.parent, tmp_path, data / "journal")]


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux to limit another process's file size")
def test_the_log_and_health_warn_before_the_journal_runs_out_of_room(serve, tmp_path):
    server = serve(tmp_path / "data")
    server.session().buy("a", extra="1=" + "x" * 900)
    limit = (tmp_path / "data/journal").stat().st_size + 500
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (limit, limit))
    eventually(lambda: "the disk is nearly full" in server.output())
    health = server.get("/health")
    assert health["status"] == "ok" and "the disk is nearly full: 0 MB are left" in health["warnings"][0]


def test_a_replaced_snapshot_is_freed_by_another_thread(tmp_path, monkeypatch):
    freed_by, close = [], os.close

    def noting_close(fd):
        if not os.fstat(fd).st_nlink:
            freed_by.append(threading.current_thread())
        close(fd)

    with closing(open_for_serving(tmp_path, False)) as journal:
        directory = OwnDirectory(journal)
        monkeypatch.setattr(os, "close", noting_close)
        for content in (b"old", b"new"):
            with open(directory.open_draft(), "wb") as draft:
                draft.write(content)
            directory.publish_draft()
        (thread,) = eventually(lambda: freed_by)
    assert thread is not threading.current_thread() and (tmp_path / "snapshot").read_bytes() == b"new"
