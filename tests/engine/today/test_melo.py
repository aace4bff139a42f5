"""Today's M-ELO: its short holding period, odd lots, IOC, and M-ELO+CB."""

import pytest

from longlife.engine.model.rulebook import FILED_RULES
from longlife.engine.model.terms import NEVER, Cause
from tests.engine.today.venues import HOLD_NS, today, todays_day

MELO = {"kind": "melo"}
IOC = MELO | {"tif": "ioc"}
CB = MELO | {"meets_the_book": True}
PEG = {"kind": "non_displayed", "peg": "midpoint", "trade_now": True}


def quoted(**settings):
    market = today(**settings)
    market.quote("9.98", "10.02")
    return market


@pytest.fixture
def market():
    return quoted()


def vary(market, period_ns):
    return market.run(market.engine.set_holding_period, market.listing, period_ns)


def test_the_holding_period_is_a_millisecond_and_a_quarter(market):
    market.buy("buy", 100, **MELO)
    market.sell("sell", 100, **MELO)
    assert market.wait(ns=1_249_999).fills == []
    assert market.wait(ns=1).fills == [("buy", 100, "10.00")]


def test_the_operator_varies_the_period_and_one_under_way_keeps_its_end(market):
    market.buy("buy", 100, **MELO)
    vary(market, 12_000_000)
    market.restart()
    market.sell("sell", 100, **MELO)
    market.wait(ns=HOLD_NS)
    assert [market.view(name)["melo"]["state"] for name in ("buy", "sell")] == ["eligible", "holding"]
    assert market.wait(ns=12_000_000 - HOLD_NS - 1).fills == []
    assert market.wait(ns=1).fills == [("buy", 100, "10.00")]
    assert (vary(market, -1).code, market.book()["holding_period_ms"]) == ("BAD_DURATION", 12)
    vary(market, NEVER)
    assert market.book()["holding_period_ms"] == 1.25
    vary(market, 2_000_000)
    market.run(market.engine.clear)
    assert market.book()["holding_period_ms"] == 1.25


def test_odd_lots_enter_trade_and_stay(market):
    market.buy("buy", 130, **MELO)
    market.sell("a", 70, **MELO)
    market.sell("b", 7, **MELO)
    assert market.wait(2).fills == [("buy", 70, "10.00"), ("buy", 7, "10.00")]
    assert (market.reduce("buy", 50).ended, market.orders["buy"].leaves) == ([], 3)


@pytest.mark.parametrize(("shares", "terms"), [(99, MELO), (100, IOC), (100, CB)])
def test_2017_has_none_of_these(shares, terms):
    assert quoted(rulebook=FILED_RULES).buy("a", shares, **terms).code in ("BAD_QUANTITY", "INCOMPATIBLE")


def test_an_ioc_waits_out_the_period_tries_once_and_ends(market):
    market.sell("sell", 100, **MELO)
    assert market.buy("ioc", 300, **IOC).ended == []
    assert "it then has one try" in market.view("ioc")["explanation"]
    market.restart()
    outcome = market.wait(2)
    assert (outcome.fills, outcome.ended) == ([("sell", 100, "10.00")], [("ioc", Cause.MELO_TRIED)])
    assert outcome.reports[-1].time_ns == market.orders["ioc"].entered_ns + HOLD_NS


def test_two_iocs_sent_at_one_moment_meet(market):
    market.buy("buy", 100, **IOC)
    market.sell("sell", 100, **IOC)
    assert market.wait(2).fills == [("buy", 100, "10.00")]


def test_with_no_holding_period_an_ioc_tries_at_once():
    market = quoted(melo_holding_period_ns=0)
    market.sell("sell", 100, **MELO)
    outcome = market.buy("ioc", 300, **IOC)
    assert (outcome.fills, outcome.ended) == ([("sell", 100, "10.00")], [("ioc", Cause.MELO_TRIED)])


@pytest.mark.parametrize("obstacle", ["limit", "no quote", "crossed", "halt"])
def test_an_ioc_whose_period_cannot_start_is_cancelled_at_once(market, obstacle):
    if obstacle == "halt":
        market.halt()
    elif obstacle != "limit":
        market.quote("10.03" if obstacle == "crossed" else None, "10.02")
    outcome = market.buy("ioc", 100, "9.99" if obstacle == "limit" else None, **IOC)
    assert outcome.ended == [("ioc", Cause.MELO_NO_HOLDING)]


def test_an_ioc_is_refused_before_the_open():
    assert todays_day("09:00").buy("ioc", 100, **IOC).code == "OUTSIDE_MARKET_HOURS"


def test_a_halt_restarts_unfinished_periods_and_ends_an_ioc(market):
    market.buy("rested", 100, **MELO)
    market.wait(2)
    market.sell("unfinished", 100, **MELO)
    market.sell("ioc", 100, **IOC)
    market.wait(1)
    assert market.halt().ended == [("ioc", Cause.MELO_NO_HOLDING)]
    market.wait(1000)
    assert [market.view(name)["melo"]["state"] for name in ("rested", "unfinished")] == ["eligible", "waiting"]
    market.resume()
    assert market.quote("9.98", "10.02").fills == market.wait(ns=HOLD_NS - 1).fills == []
    assert market.wait(ns=1).fills == [("rested", 100, "10.00")]


@pytest.mark.parametrize("first", ["peg", "melo"])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_melo_cb_takes_a_midpoint_peg_once_both_have_waited(market, first, restarts):
    enter = {"peg": lambda: market.sell("peg", 300, **PEG), "melo": lambda: market.buy("cb", 100, **CB)}
    enter.pop(first)()
    market.wait(5)
    assert enter.popitem()[1]().fills == []
    assert "M-ELO+CB may take it" in market.view("peg")["explanation"]
    if restarts:
        market.restart()
    assert market.wait(ns=HOLD_NS - 1).fills == []
    outcome = market.wait(ns=1)
    assert (outcome.fills, outcome.flags) == ([("peg", 100, "10.00")], [("peg", "n"), ("cb", "n")])
    assert (outcome.messages("P"), market.queue("asks")) == ([(100, 10_000_000)], [("peg", 200, "10.00", "hidden")])


@pytest.mark.parametrize(
    ("melo", "contra"),
    [
        (MELO, PEG),
        (CB, PEG | {"trade_now": False}),
        (CB, {"kind": "non_displayed", "price": "10.00", "trade_now": True}),
        (CB, PEG | {"price": "10.01"}),
        (CB | {"price": "9.99"}, PEG),
        (CB | {"min_quantity": 300}, PEG),
    ],
)
def test_nothing_else_on_the_book_meets_a_melo(market, melo, contra):
    assert market.buy("melo", 300, **melo).code is market.sell("contra", 200, **contra).code is None
    assert market.wait(10).fills == []


def test_a_peg_rests_on_as_it_follows_the_midpoint_and_starts_again_when_replaced(market):
    market.buy("cb", 200, "9.99", **CB)
    market.quote("9.97", "10.01")
    market.wait(2)
    market.quote("9.98", "10.02")
    market.sell("old", 100, **PEG)
    market.sell("replaced", 100, **PEG)
    market.wait(2)
    market.replace("replaced", shares=200)
    assert market.quote("9.97", "10.01").fills == [("old", 100, "9.99")]
    assert market.wait(2).fills == [("replaced", 100, "9.99")]


def test_a_melo_cb_meets_melos_first_and_adds_pegs_up_to_its_minimum(market):
    market.sell("a", 100, **PEG)
    market.sell("b", 100, **PEG)
    market.sell("melo", 200, **MELO)
    market.wait(2)
    market.buy("cb", 500, min_quantity=200, **CB | {"tif": "ioc"})
    outcome = market.wait(2)
    assert ([fill[0] for fill in outcome.fills], outcome.ended) == (["melo", "a", "b"], [("cb", Cause.MELO_TRIED)])


def test_a_better_priced_order_on_the_book_holds_a_melo_cb_back(market):
    market.sell("peg", 100, **PEG)
    market.sell("better", 10, "9.99")
    market.buy("cb", 100, **CB)
    assert market.wait(2).fills == []
    assert market.cancel("better").fills == [("peg", 100, "10.00")]


def test_self_match_prevention_holds_between_a_melo_cb_and_a_peg(market):
    market.sell("own", 100, member="OLDE", **PEG)
    market.sell("other", 100, **PEG)
    market.buy("cb", 100, member="OLDE", **CB)
    outcome = market.wait(2)
    assert (outcome.ended, outcome.fills) == ([("own", Cause.SELF_MATCH)], [("other", 100, "10.00")])
