"""Halts with a reason, which reopen as each rulebook says."""

import pytest

from longlife.engine.model.terms import Cause
from tests.engine.day.stops import actions, collars, crosses, match_at, state, venue


def quoting(rulebook, close="20.00", start="10:00"):
    market = venue(rulebook, close, start)
    market.halt("T1")
    market.resuming = market.resume(None)
    return market


def test_h1_todays_collars_widen_on_both_sides_until_the_price_fits():
    market = venue("2026", "19.00")
    match_at(market, "20.00")
    market.halt("T1")
    match_at(market, "25.00")
    assert collars(market.resume(None)) == [("20.00", "22.00", "18.00", 0)]
    assert collars(market.go_to("10:09:59")) == [("20.00", "24.00", "16.00", 1)]
    outcome = market.go_to("10:10")
    assert (collars(outcome), crosses(outcome)) == ([("20.00", "28.00", "12.00", 2)], [(100, "25.00", "H")])
    assert actions(market) == ["10:00:00 H T1", "10:00:00 Q T3", "10:10:00 T"]


@pytest.mark.parametrize(
    ("close", "first"), [("5.00", [("5.00", "6.00", "4.00", 0)]), ("1.00", [("1.00", "1.50", "0.50", 0)]), (None, [])]
)
def test_todays_collars_are_at_least_a_dollar_wide_or_half_of_one(close, first):
    assert collars(quoting("2026", close).resuming) == first


@pytest.mark.parametrize("rulebook", ["2017", "2026"])
def test_a_halt_with_no_reason_is_never_extended(rulebook):
    market = venue(rulebook, "20.00", luld=True, circuit_breakers=True)
    market.halt()
    market.buy("market", 200)
    market.sell("sell", 100, "40.00")
    assert collars(market.resume(1000)) == []
    assert crosses(market.wait(1000)) == [(100, "40.00", "H")]
    market.halt()
    market.resume(None)
    assert state(market) == "trading"


def test_in_2017_an_unfilled_market_order_adds_a_minute_at_a_time():
    market = quoting("2017")
    market.buy("market", 200)
    market.sell("half", 100, "40.00")
    assert collars(market.go_to("10:06:30")) == []
    market.sell("rest", 100, "40.00")
    assert crosses(market.go_to("10:06:59")) == []
    assert crosses(market.go_to("10:07")) == [(200, "40.00", "H")]


@pytest.mark.parametrize(
    ("old", "moved_at", "new", "reopens"),
    [
        ("20.00", "10:04:46", "21.01", "10:06:00"),
        ("20.00", "10:04:46", "21.00", "10:05:00"),
        ("20.00", "10:04:44", "30.00", "10:05:00"),
        ("5.00", "10:04:59", "5.50", "10:05:00"),
        ("5.00", "10:04:59", "5.51", "10:06:00"),
    ],
)
def test_in_2017_a_jump_in_the_last_fifteen_seconds_adds_a_minute(old, moved_at, new, reopens):
    market = quoting("2017")
    match_at(market, old)
    market.go_to(moved_at)
    market.replace("b0", price=new)
    market.replace("s0", price=new)
    market.restart()
    market.go_to("10:10")
    assert actions(market)[-1] == f"{reopens} T"


def test_the_feed_carries_each_reason_and_a_wrong_one_is_refused():
    market = venue()
    assert [market.halt(reason).code for reason in ("LUDP", "H10", "H10", "", "T2")] == [
        "BAD_REASON",
        None,
        "HALTED",
        "HALTED",
        None,
    ]
    market.buy("held", 100, "99.00")
    assert market.view("held")["explanation"].endswith(
        "(T2: news is out). It stays halted until the operator resumes it."
    )
    assert [market.resume(60_000, reason).code for reason in ("T1", "C11")] == ["BAD_REASON", None]
    market.go_to("10:01")
    assert actions(market) == ["10:00:00 H H10", "10:00:00 H T2", "10:00:00 Q C11", "10:01:00 T"]


def test_extensions_end_with_the_day_and_the_halt_lasts_overnight():
    market = quoting("2017", start="19:50")
    match_at(market, "20.00", tif="sgtc")
    for minute in range(54, 60):
        market.go_to(f"19:{minute}:50")
        for name in ("b0", "s0"):
            market.replace(name, price=f"{minute * 10}.00" if minute % 2 == 0 else "20.00")
    outcome = market.go_to("2017-07-11 10:00")
    assert (crosses(outcome), actions(market)[-1], state(market)) == ([], "04:00:00 H T1", "halted")


def test_today_a_symbol_that_is_quoting_late_has_a_hybrid_closing_cross():
    market = venue("2026", "20.00", "15:40")
    market.buy("moc", 300, tif="on_close")
    market.halt("T1")
    market.go_to("15:47")
    market.resume(None)
    market.sell("near", 100, "24.00")
    market.sell("far", 200, "24.01")
    assert collars(market.go_to("15:59")) == [("20.00", "24.00", "16.00", 0)]
    outcome = market.go_to("16:00")
    assert crosses(outcome) == [(100, "24.00", "C")]
    assert outcome.ended == [("moc", Cause.CROSS_ENDED), ("far", Cause.MARKET_CLOSE)]


def test_in_2017_a_symbol_that_is_quoting_at_the_close_has_no_closing_cross():
    market = venue("2017", "20.00", "15:40")
    market.buy("moc", 100, tif="on_close")
    market.halt("T1")
    market.go_to("15:57")
    market.resume(None)
    match_at(market, "20.00", tif="sday")
    outcome = market.go_to("16:02")
    assert (outcome.ended, crosses(outcome)) == ([("moc", Cause.NO_CROSS)], [(100, "20.00", "H")])
