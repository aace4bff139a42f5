"""Many files and symbols, however the work is split."""

import errno
import gzip
import json
import multiprocessing
import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from array import array
from decimal import Decimal
from functools import partial
from pathlib import Path
from random import Random

import pytest

from longlife.recordings.counts import ReplayError, RunError
from longlife.recordings.sources import LobsterOptions
from longlife.replay.compare import result as results
from longlife.replay.compare import store, study
from longlife.replay.compare.page import render_page
from longlife.replay.compare.pieces import Marking, run_pieces
from longlife.replay.compare.study import Plan, compare
from longlife.replay.compare.totals import Shelf, Waits
from longlife.replay.compare.wording import by_queue, conclusion, describe
from longlife.replay.options import Options
from tests import chromium, outside
from tests.harness import longlife
from tests.recordings.market_files import LEVEL_1, MARKETS
from tests.replay.compare.markets import write_market
from tests.replay.compare.test_compare import FLOW, written

MARKING = Marking(seeds=2)


def run(sources, marking=MARKING, options=None, **plan):
    return compare(sources, marking, options or Options(), Plan(**{"jobs": 1, **plan}))


@pytest.fixture
def days(tmp_path):
    return [write_market(tmp_path / f"{day}.itch", ["A", "B", "C"][:day], seed=day) for day in (2, 3)]


@pytest.fixture
def one_by_one(monkeypatch):
    monkeypatch.setattr(study, "_BATCH_BYTES", 1)


def test_a_symbols_figures_are_those_that_it_has_alone(days):
    whole = run(days)
    assert list(whole["symbols"]) == ["A", "B", "C"] and whole["shares_changed_hands"]["min"] > 0
    for symbol, figures in whole["symbols"].items():
        assert figures.items() <= run(days, options=Options(symbols=(symbol,))).items()
    assert whole["orders"] == sum(run(day)["orders"] for day in days)


def test_the_result_is_the_same_in_any_order_and_with_little_memory(days, monkeypatch):
    expected = run(days)
    monkeypatch.setattr(results, "WAITS_HELD", 80)
    assert run(days[::-1]) | {"sources": None} == expected | {"sources": None}


@pytest.mark.parametrize("count", [1, 2, 7, 100, 101])
def test_a_median_from_disk_is_exact(tmp_path, count):
    random, shelf = Random(count), Shelf(tmp_path, 3)
    values, waits = [random.choice([0, 5, random.randrange(10**14)]) for _ in range(count)], Waits(shelf)
    for value in values:
        one = Waits()
        one.values = array("q", [value])
        waits += one
    with shelf.file:
        assert waits.median() == statistics.median(values) and len(waits.values) < 3


def test_queue_and_spread_are_as_the_incoming_order_found_them(tmp_path):
    """700 shares are bid at 10.00, against an ask of 10.06."""
    figures = run(written(tmp_path, FLOW))["symbols"]["STOCK"]
    assert (figures["queue_shares"], figures["spread_bps"]) == (700, round(0.06 / 10.03 * 10_000, 6))


def test_symbols_too_thin_for_one_mark_each_still_get_their_share(tmp_path):
    result = run(write_market(tmp_path / "thin.itch", [f"S{number}" for number in range(30)], steps=3))
    assert result["marked"]["orders"] == round(result["eligible_orders"] / 10) > 5


def test_each_source_keeps_its_own_kind_of_marks(days, tmp_path):
    flagged = write_market(tmp_path / "flagged.itch", ["Z"], elo=True)
    result = run([days[0], flagged])
    assert result["marks"] == "mixed" and result["symbols"]["Z"] == run(flagged)["symbols"]["Z"]
    assert "keep their own" in " ".join(describe(result).split())


def test_among_lobster_files_a_symbol_picks_and_does_not_rename(tmp_path):
    paths = [written(tmp_path, FLOW, f"{symbol}_2012-06-21_message_50.csv") for symbol in ("AAPL", "MSFT")]
    result = run(paths, options=Options(symbols=("MSFT",)))
    assert (list(result["symbols"]), result["orders"], result["failed"]) == (["MSFT"], 6, [])
    assert "AAPL_2012-06-21_message_50.csv: No order was read for MSFT." in result["notes"]
    with pytest.raises(ReplayError, match="No source has displayed orders in that symbol"):
        run(paths, options=Options(symbols=("IBM",)))


def test_what_is_odd_about_the_sources_together_is_said_first(days, tmp_path):
    packed = written(tmp_path, gzip.compress(days[0].read_bytes()), "2.itch.gz")
    assert run([packed, *days])["notes"][0].endswith("count again: 1. (2.itch.gz repeats 2.itch)")
    for sources in (days, days[0]):
        assert run(sources, options=Options(symbols=("A", "TYPO")))["notes"][0].endswith("in the result: TYPO.")
    unnamed = [written(tmp_path, FLOW, "aapl.csv"), written(tmp_path, "100.0,1,1,300,100000,1\n", "msft.csv")]
    assert run(unnamed)["notes"][0].startswith("aapl.csv and 1 more: LOBSTER files whose names give no symbol")
    assert run(days)["notes"] == []


def test_a_count_names_its_source_and_routine_notes_crowd_out_no_other(tmp_path):
    for number in range(25):
        for name in (LEVEL_1, LEVEL_1.replace("message", "orderbook")):
            shutil.copy(MARKETS / name, tmp_path / name.replace("TEST", f"S{number}"))
    written(tmp_path, "100.0,1,1,300,100050,1\n", "odd.csv")
    notes = run(sorted(tmp_path.glob("*.csv")))["notes"]
    assert "Orders that are off the tick, and rested anyway: 1. (in odd.csv)" in notes
    assert any(note.endswith(" and 24 more: The book was checked against its order book file.") for note in notes)
    assert notes[-1].startswith("odd.csv: The depth is unknown")


def test_among_mixed_sources_an_option_is_for_those_that_can_use_it(days, tmp_path):
    lobster, log = written(tmp_path, FLOW), MARKETS.parents[1] / "replay/fix/logs/control.log"
    quotes = written(tmp_path, "time,symbol,bid,ask\n09:30:00,OTHER,1.00,1.01\n", "quotes.csv")
    result = run([days[0], lobster, log], options=Options(lobster=LobsterOptions(depth=7), quotes=quotes))
    assert result["failed"] == []
    itch, rows, fix = (" ".join(each["notes"]) for each in result["sources"])
    assert itch.endswith(": --quotes, --depth.")
    assert "Read as depth 7" in rows and rows.endswith(": --quotes.")
    assert "No quote was used" in fix and fix.endswith(": --depth.")


def test_a_folder_of_files_is_refused_with_the_way_to_give_them(days, tmp_path):
    with pytest.raises(ReplayError, match=r"For its files, give \S+/\*"):
        run(tmp_path)


def test_a_pattern_may_catch_a_file_twice_and_its_order_book():
    messages, book = MARKETS / LEVEL_1, MARKETS / LEVEL_1.replace("message", "orderbook")
    assert run([messages, book, MARKETS / LEVEL_1]) == run(messages)


def test_a_bad_file_is_reported_and_spoils_no_other(days, tmp_path, cache):
    bad = [written(tmp_path, b"%PDF-1.7 a paper", "paper.pdf"), tmp_path / "absent.itch"]
    ended = longlife("compare", days[0], *bad, days[1], "--seeds", 2, "--jobs", 2, "--json")
    result = json.loads(ended.stdout)
    assert (ended.returncode, [each["source"] for each in result["failed"]]) == (1, ["paper.pdf", "absent.itch"])
    assert result["symbols"] == run(days)["symbols"] and "2 of the sources had to be left out" in result["conclusion"]
    assert "absent.itch was left out" in ended.stderr and not list(cache.iterdir())
    for text in (describe(result), render_page(result)):
        assert text.index("Left out paper.pdf") < text.index("Fill rate")
    with pytest.raises(ReplayError, match=r"paper\.pdf.*absent\.itch"):
        run(bad)


def test_a_pipe_among_the_sources_is_read_by_the_command_itself(days):
    ended = longlife("compare", "/dev/stdin", days[0], "--jobs", 2, "--json", input=FLOW)
    assert list(json.loads(ended.stdout)["symbols"]) == ["A", "B", "STOCK"]


def test_lost_processes_are_replaced(days, one_by_one):
    news, killed = [], []

    def kill_once(done, total):
        if not killed and (killed.extend(multiprocessing.active_children()) or killed):
            os.kill(killed[0].pid, signal.SIGKILL)

    assert run(days, options=Options(progress=kill_once), jobs=2, tell=news.append) == run(days)
    assert "A worker was lost" in news[0] and not multiprocessing.active_children()


def test_work_that_kills_every_worker_ends_the_trying(days, one_by_one):
    def kill_all(done, total):
        for process in multiprocessing.active_children():
            process.kill()

    with pytest.raises(ReplayError, match=r"Every worker that took \S*2.itch died"):
        run(days, options=Options(progress=kill_all), jobs=2)


def unpack_and_wait(*_):
    Path(tempfile.mkdtemp(), "unpacked").touch()
    time.sleep(60)


def test_interrupted_workers_leave_nothing_unpacked(days, tmp_path, monkeypatch):
    def progress(done, total):
        if any(tmp_path.rglob("unpacked")):
            raise KeyboardInterrupt

    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(study, "split", unpack_and_wait)
    with pytest.raises(KeyboardInterrupt):
        run(days, options=Options(progress=progress), jobs=2, work_dir=tmp_path / "work")
    assert not any(tmp_path.rglob("unpacked"))


def interrupt(sources, cache, after=1, **plan):
    def progress(done, total):
        if len(list(cache.rglob("*.outcome"))) == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(sources, options=Options(progress=progress), **plan)


def test_an_interrupted_study_does_only_what_is_left(days, cache, one_by_one, monkeypatch):
    expected, news, batches = run(days), [], []
    interrupt(days, cache, after=3)
    monkeypatch.setattr(study, "split", None)
    monkeypatch.setattr(study, "run_pieces", lambda batch, *rest: batches.append(batch) or run_pieces(batch, *rest))
    assert run(days, tell=news.append) == expected and len(batches) == 2
    assert news == ["Going on from an earlier run. Sources already split: 2. Pieces done: 3."]
    assert not list(cache.iterdir())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_command_tidily(tmp_path, cache, number):
    command = [sys.executable, "-P", "-m", "longlife.gateway", "compare", "/dev/stdin", "--html", tmp_path / "p.html"]
    heeds_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # which a background job inherits as ignored
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=heeds_ctrl_c) as process:
        process.stdin.write(FLOW.encode() * 1000)  # more than a pipe holds, so this returns once it is reading
        process.stdin.flush()
        process.send_signal(number)
        assert b"Run the same command" in process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number and not list(tmp_path.glob("p.html*"))


@pytest.mark.parametrize("change", ["content", "order book", "seed", "code", "outcome", "flow"])
def test_stale_or_damaged_work_is_never_used(days, cache, one_by_one, monkeypatch, change):
    path, marking, news = days[1], MARKING, []
    interrupt(path, cache)
    if change == "content":
        before = path.stat()
        path.write_bytes(path.read_bytes().replace(b"C       ", b"D       "))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    elif change == "order book":
        shutil.copy(path, path.with_name("X_OrderBook_1.csv"))
    elif change == "seed":
        marking = Marking(seed=2, seeds=2)
    elif change == "code":
        monkeypatch.setattr(store, "code_digest", lambda: "another")
    else:
        saved = next(cache.rglob(f"*.{change}"))
        saved.write_bytes(saved.read_bytes()[:-20])
    assert run(path, marking, tell=news.append) == run(path, marking) and not news


def test_a_full_disk_stops_the_study_and_blames_no_file(days, monkeypatch):
    def fill(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(study, "split", fill)
    with pytest.raises(RunError, match=r"No space left.*--work-dir"):
        run(days)


def test_the_same_command_twice_at_once_shares_no_work(days):
    inner = []
    outer = run(days, options=Options(progress=lambda done, _: inner or not done or inner.append(run(days))))
    assert inner == [outer]


def test_parquet_adds_up_to_the_result(days, tmp_path):
    parquet = outside.module("pyarrow.parquet")
    quiet = written(tmp_path, "100.0,1,1,300,100000,1\n")
    result = run([quiet, *days], parquet=tmp_path / "out")
    orders, fills, symbols = (
        parquet.read_table(tmp_path / f"out/{name}.parquet").to_pylist() for name in ("orders", "fills", "symbols")
    )
    assert len(orders) == 3 * result["orders"] and {row["seed"] for row in orders} == {None, 1, 2}
    filled = result["marked"]["shares_filled"]["on"]["mean"]
    assert sum(row["shares_filled"] for row in orders if row["marked"]) == 2 * filled
    assert sum(row["shares"] for row in fills if row["marked"]) == 2 * filled
    assert sum(row["shares"] for row in fills if not row["elo"]) == result["shares_traded"]["off"]["mean"]
    assert {(row["side"], row["price"], row["midpoint_later"]) for row in fills if row["symbol"] == "C"} == {
        ("buy", 19.97, 20.0),
        ("sell", 20.03, 20.0),
    }
    assert {row["symbol"]: row["unmarked_shares_ahead_on"] for row in symbols} == {
        name: figures["unmarked"]["shares_ahead"]["on"]["mean"] for name, figures in result["symbols"].items()
    }


@pytest.mark.parametrize(
    ("module", "option", "extra"), [("pyarrow", "parquet", "parquet"), ("distributed", "scheduler", "cluster")]
)
def test_a_missing_extra_is_named(days, tmp_path, monkeypatch, module, option, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ReplayError, match=rf"--{option} needs {module}: pip install 'longlife\[{extra}\]'"):
        run(days, **{option: tmp_path / "unused"})


@pytest.mark.parametrize(
    ("marking", "sentence"),
    [
        (Marking(Decimal(100)), "ELO raised the marked orders' fill rate from 0.00% to 37.50%, and 100.00% of the"),
        (Marking(Decimal(25), 3, 12), "ELO made no clear difference"),
        (Marking(Decimal(0)), "No order was marked"),
    ],
)
def test_the_result_opens_with_its_conclusion(tmp_path, marking, sentence):
    assert describe(run(written(tmp_path, FLOW), marking)).startswith(sentence)


def test_a_flow_with_no_trade_is_no_evidence(tmp_path):
    result = run(written(tmp_path, "100.0,1,1,300,100000,1\n"), Marking(Decimal(100)))
    assert conclusion(result) == "No displayed order was executed, so ELO had nothing to change."


def test_equal_queues_are_not_told_apart_by_their_effects():
    """Were the four at 100 split, the short third would get the two worst, and long queues would seem to matter."""
    points = [(100, -3), (100, -1), (100, 1), (100, 3), (500, 0), (900, 0)]
    symbols = {
        number: {"queue_shares": queue, "marked": {"fill_rate_percent": {"change": {"mean": change}}}}
        for number, (queue, change) in enumerate(points)
    }
    assert by_queue({"symbols": symbols}).endswith("by 0.00 in the 4 with the shortest (100 or fewer).")


OVERLAPS = """() => [...document.querySelectorAll('svg')].flatMap(chart => {
    const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom - 4 && b.top < a.bottom - 4;
    const shapes = [...chart.querySelectorAll('text, rect')];
    return shapes.filter((one, at) => shapes.slice(0, at).some(other =>
        meet(one.getBoundingClientRect(), other.getBoundingClientRect()))).map(each => each.outerHTML);
})"""


def test_the_page_charts_each_symbol_and_fits_a_phone(tmp_path):
    program, playwright = outside.program("chromium"), outside.module("playwright.sync_api")
    result = run(write_market(tmp_path / "day.itch", ["<b>", *"BCDEF"], steps=300))
    assert "longest queues" in by_queue(result)
    result |= {"skipped": 9, "problems": [{"line": number, "reason": "torn"} for number in range(9)]}
    result["notes"] = [f"Note {number}." for number in range(20)]
    result["unmarked"]["shares_filled"]["on"] = dict.fromkeys(("mean", "min", "max"), 12_345_678_901)
    result["symbols"]["F"] = result["symbols"]["E"]
    with playwright.sync_playwright() as driver:
        page = chromium.launch(driver, program).new_page(viewport={"width": 360, "height": 640})
        page.set_content(render_page(result))
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        headline = page.locator(".headline")
        assert headline.inner_text() == conclusion(result) and headline.bounding_box()["y"] < 200
        assert (page.locator("circle").count(), page.locator("b").count()) == (12, 0)
        assert page.evaluate(OVERLAPS) == []
        assert page.get_by_text("Note 0.").is_visible() and not page.get_by_text("Note 19.").is_visible()
