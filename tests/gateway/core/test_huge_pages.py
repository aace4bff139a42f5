import asyncio
import hashlib
import os
import sys
import threading

import pytest

from longlife.config.loader import load_config
from longlife.gateway.core import huge_pages, snapshots
from longlife.gateway.journal.directory import open_for_serving, read_snapshot
from longlife.gateway.server.opening import open_runner
from tests.harness import write_config

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux gathers pages")
def test_only_a_large_process_is_gathered_and_its_memory_reads_the_same(monkeypatch):
    monkeypatch.setattr(huge_pages, "_WORTHWHILE_BYTES", 1 << 50)
    assert huge_pages.start_gathering() is None
    monkeypatch.setattr(huge_pages, "_WORTHWHILE_BYTES", 0)
    data = os.urandom(6 << 20)
    digest = hashlib.sha256(data).digest()
    huge_pages.start_gathering().join(60)
    assert hashlib.sha256(data).digest() == digest


@pytest.mark.parametrize("is_abandoned", [False, True])
async def test_a_snapshot_waits_for_the_gathering_and_covers_what_came_meanwhile(tmp_path, monkeypatch, is_abandoned):
    gathered = threading.Event()
    gathering = threading.Thread(target=gathered.wait, args=[60])
    gathering.start()
    monkeypatch.setattr(snapshots, "start_gathering", lambda: gathering)
    monkeypatch.setattr(snapshots, "_give_way", lambda: None)
    journal = open_for_serving(tmp_path, False)
    runner = open_runner(load_config(write_config(tmp_path)), tmp_path, journal, False)
    runner.snapshots.take_in_background()
    await asyncio.sleep(0.1)
    runner.execute({"op": "clock"})
    assert not list(tmp_path.glob("snapshot*"))
    if is_abandoned:
        runner.snapshots.abandon()
    gathered.set()
    async with asyncio.timeout(60):
        await asyncio.sleep(0.2)
        while not is_abandoned and read_snapshot(tmp_path) is None:
            await asyncio.sleep(0.05)
    if is_abandoned:
        assert not list(tmp_path.glob("snapshot*"))
    else:
        assert read_snapshot(tmp_path)["journal_end"] == journal.end
    journal.close()
