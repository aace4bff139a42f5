import json
from collections import defaultdict
from decimal import Decimal
from random import Random

import pytest

from longlife.protocol.itch import ItchWriter
from longlife.recordings import events as kinds
from longlife.recordings.sources import open_source
from longlife.replay.compare.experiment import run_flow
from longlife.replay.compare.flow import UNNOTICED, Flow
from longlife.replay.compare.measures import GROUPS, MEASURES
from longlife.replay.compare.page import render_page
from longlife.replay.compare.pieces import Marking
from longlife.replay.compare.splitter import Splitter
from longlife.replay.compare.study import compare
from longlife.replay.compare.wording import describe
from longlife.replay.journal.batches import split_packets
from longlife.replay.options import Options
from tests import outside
from tests.harness import longlife
from tests.recordings.market_files import LEVEL_1, MARKETS, each_event
from tests.replay.samples import LOG

# Orders 1 and 3 are withdrawn inside a second, so at 100% the marks are on 2, 4, 5 and 6.
FLOW = """\
100.0,1,1,300,100000,1
100.0,1,5,100,99000,1
100.0,1,6,100,100600,-1
100.1,1,2,100,100000,1
100.2,1,3,200,100000,1
100.3,1,4,100,100000,1
100.5,4,1,150,100000,1
100.6,3,1,150,100000,1
100.7,3,3,200,100000,1
101.2,3,2,100,100000,1
101.4,3,4,100,100000,1
"""


def written(folder, content, name="flow.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def means(group):
    return {
        measure.key: tuple(group[measure.key][side] and group[measure.key][side]["mean"] for side in ("off", "on"))
        for measure in MEASURES
    }


def test_a_small_flow_gives_the_values_worked_out_by_hand(tmp_path):
    """150 shares are sold at 10.00. Off, order 1 buys them. On, order 2 buys 100 after 400 ms and 4 buys 50 after 200.

    A second later the book is 9.90 to 10.06, so the midpoint is 9.98: 20 basis points against the buyer.
    """
    result = compare(written(tmp_path, FLOW), Marking(Decimal(100)), Options())
    assert (result["eligible_orders"], result["marked"]["orders"], result["unmarked"]["orders"]) == (4, 4, 2)
    assert means(result["marked"]) == {
        "fill_rate_percent": (0, 150 / 400 * 100),
        "time_to_fill_ms": (None, 300),
        "shares_ahead": ((300 + 600) / 4, (0 + 100) / 4),
        "price_move_bps": (None, -20),
        "shares_filled": (0, 150),
    }
    assert means(result["unmarked"]) == {
        "fill_rate_percent": (150 / 500 * 100, 0),
        "time_to_fill_ms": (500, None),
        "shares_ahead": (400 / 2, 400 / 2),
        "price_move_bps": (-20, None),
        "shares_filled": (150, 0),
    }
    assert result["shares_changed_hands"] == result["unmarked"]["shares_lost"] == {"mean": 150, "min": 150, "max": 150}


def test_the_spread_covers_the_seeds_and_a_seed_repeats(tmp_path):
    """One order of the four is marked. If it is 2 or 4 it takes 100 shares, and if 5 or 6 nothing changes."""
    path, marking = written(tmp_path, FLOW), Marking(Decimal(25), seed=3, seeds=12)
    result = compare(path, marking, Options())
    assert (result["shares_changed_hands"]["min"], result["shares_changed_hands"]["max"]) == (0, 100)
    assert result == compare(path, marking, Options()) and result["seeds"] == list(range(3, 15))


def test_a_fix_log_is_compared_on_its_own_marks(tmp_path):
    result = compare(written(tmp_path, LOG), Marking(), Options())
    assert (result["marks"], result["format"]) == ("recorded", "fix-log")
    assert means(result["marked"])["shares_filled"] == (30, 100)


def test_inferred_orders_stand_in_the_queue_but_are_not_measured_and_the_result_says_so_first():
    """Order 14 is never added. It takes 70 shares ahead of order 16, which waits 200 ms for its 10."""
    result = compare(MARKETS / LEVEL_1, Marking(Decimal(0), seeds=1), Options())
    assert (result["orders"], result["executions"], result["caveats"]["inferred_orders"]) == (4, 3, 1)
    figures = {key: off for key, (off, _) in means(result["unmarked"]).items()}
    assert [figures[key] for key in ("fill_rate_percent", "time_to_fill_ms", "shares_ahead")] == [2.5, 200, 30 / 4]
    assert figures["shares_filled"] == 80
    assert describe(result).index("Orders inferred") < describe(result).index("Fill rate")
    assert render_page(result).index("Orders inferred") < render_page(result).index("What changed")


@pytest.mark.parametrize(("name", "shares"), [("TEST_two-days_message_50.csv", 140), ("two-sessions.pcap", 100)])
def test_days_and_sessions_do_not_trade_with_each_other(name, shares):
    result = compare(MARKETS / name, Marking(), Options())
    assert (result["shares_traded"]["off"]["max"], result["shares_traded_on_arrival"]["off"]["max"]) == (shares, 0)


def test_a_share_of_0_shows_no_difference_in_the_aapl_hour():
    result = compare(outside.data(outside.AAPL_HOUR), Marking(Decimal(0), seeds=1), Options())
    assert [result[group]["orders"] for group in GROUPS] == [0, 44_256]
    assert all(result["unmarked"][measure.key]["change"] == {"mean": 0, "min": 0, "max": 0} for measure in MEASURES)
    assert result["shares_changed_hands"]["max"] == 0 < result["shares_traded"]["on"]["mean"]


def test_the_manual_shows_the_result_for_the_aapl_hour():
    printed = describe(compare(outside.data(outside.AAPL_HOUR), Marking(), Options()))
    assert printed.partition("\n\nBy symbol")[0] in (outside.ROOT / "docs/compare.md").read_text()


def naive_fills(rows, marks):
    """Resting fills for each added order, from lists and a sort."""
    levels, orders, filled, leaves = {1: defaultdict(list), -1: defaultdict(list)}, {}, [], []
    refs = [ref for kind, ref, *_ in rows if kind == kinds.ADD]

    def take(side, limit, shares):
        while shares and levels[side] and (best := max(levels[side], key=lambda p: p * side)) * side >= limit * side:
            first = min(levels[side][best], key=lambda index: (not marks[index], refs[index]))
            traded = min(shares, leaves[first])
            filled[first] += traded
            shares -= traded
            shrink(first, side, best, traded)
        return shares

    def shrink(index, side, price, shares):
        if 0 < leaves[index] <= shares:
            levels[side][price].remove(index)
            if not levels[side][price]:
                del levels[side][price]
        leaves[index] = max(leaves[index] - shares, 0)

    for kind, ref, shares, price, side in rows:
        if kind == kinds.ADD:
            orders[ref] = len(filled)
            filled.append(0)
            leaves.append(take(-side, price, shares))
            if leaves[-1]:
                levels[side][price].append(orders[ref])
        elif ref in orders and kind == kinds.EXECUTE:
            take(side, price, shares)
        elif ref in orders and kind in (kinds.REDUCE, kinds.DELETE):
            shrink(orders[ref], side, price, shares if kind == kinds.REDUCE else 10**9)
    return filled


def test_the_experiment_agrees_with_a_naive_one_on_the_aapl_hour(tmp_path):
    path = outside.data(outside.AAPL_HOUR)
    with open_source(path) as source:
        Splitter(tmp_path, source.counts, 10_000).run(source.events)
    flow = Flow((tmp_path / "0.flow").read_bytes())
    random = Random(1)
    marks = [random.random() < 0.3 for _ in flow.flags]
    rows, terms = [], {}
    with open_source(path) as source:
        for event in each_event(source):
            if event.kind == kinds.ADD:
                terms[event.ref] = event.price, 1 if event.is_buy else -1
            if event.ref in terms:
                rows.append((event.kind, event.ref, event.shares, *terms[event.ref]))
    assert list(run_flow(flow, bytes(marks)).shares_filled) == naive_fills(rows, marks)


def random_flow(folder, seed):
    """Brief orders at few prices, some crossing and some with older ids, and executions that leave others behind."""
    random, live, writer = Random(seed), [], ItchWriter()
    for step in range(1500):
        writer.time_of_day_ns = 34_200 * 10**9 + step * 10**8
        if len(live) < 6 or random.random() < 0.5:
            is_buy, ref = random.random() < 0.5, 8 * step + random.choice([1, 1, 1, 1002, 2003])
            price = 20_000_000 + 10_000 * random.choice([-1, 1, 1, 2, 2, 3, 40]) * (-1 if is_buy else 1)
            writer.add(1, ref, is_buy, random.choice([100, 300]), b"A       ", price, False, b"")
            live.append(ref)
        elif random.random() < 0.15:
            writer.executed(1, random.choice(live), 100, step)
        elif random.random() < 0.1:
            writer.reduced(1, live[-1], 50)
        else:
            writer.deleted(1, live.pop(random.choice([-1, -1, -2, 0])))
    messages = b"".join(len(message).to_bytes(2, "big") + message for message in split_packets(writer.take()))
    with open_source(written(folder, messages, "flow.itch")) as source:
        Splitter(folder, source.counts).run(source.events)
    return Flow((folder / "0.flow").read_bytes())


@pytest.mark.parametrize("seed", range(4))
def test_an_unnoticed_order_fares_as_it_would_in_the_engine(tmp_path, seed):
    flow = random_flow(tmp_path, seed)
    marks = flow.seeded_marks(flow.eligible(), seed, 40 * seed)

    def outcome():
        run = run_flow(flow, marks)
        return list(run.shares_ahead), list(run.fill_orders), list(run.fill_shares), run.setting

    passed_by, flags = outcome(), flow.flags
    assert sum(each & UNNOTICED != 0 for each in flags) > 100
    for index in range(len(flags)):
        flags[index] &= ~UNNOTICED
    assert passed_by == outcome()


def test_a_seed_marks_the_orders_with_its_lowest_draws(tmp_path):
    flow = random_flow(tmp_path, 1)
    eligible, draw = flow.eligible(), Random(7).random
    by_draw = sorted(eligible, key=lambda _: draw())
    for quota in range(len(eligible) + 1):
        marks = flow.seeded_marks(eligible, 7, quota)
        assert [index for index, mark in enumerate(marks) if mark] == sorted(by_draw[:quota])


def test_the_command_prints_json_and_writes_a_page_that_loads_nothing(tmp_path):
    path = written(tmp_path, FLOW, "<script>x.csv")
    result = longlife("compare", path, "--elo-share", "100%", "--json", "--html", tmp_path / "page.html")
    assert json.loads(result.stdout)["shares_changed_hands"]["mean"] == 150
    page = (tmp_path / "page.html").read_text()
    assert "150 shares changed hands" in page and "do not react" in page and "hindsight" in page
    assert page.count("<svg") == 8 and "&lt;script&gt;x.csv" in page
    assert not any(mark in page for mark in ("<script", "src=", "href=", "url("))


@pytest.mark.parametrize("share", ["101", "nan"])
def test_a_bad_share_exits_2(tmp_path, share):
    result = longlife("compare", written(tmp_path, FLOW), "--elo-share", share)
    assert (result.returncode, "from 0 to 100" in result.stderr) == (2, True)
