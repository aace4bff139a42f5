"""Limit Up-Limit Down pauses: collars, extensions, and the closing cross that ends a late one."""

import pytest

from longlife.engine.model.terms import Cause
from tests.engine.day.stops import MINUTE_MS, actions, bands, collars, crosses, match_at, state, venue

both_rulebooks = pytest.mark.parametrize("rulebook", ["2017", "2026"])


def paused(rulebook="2017", band="lower", at="10:00", **settings):
    market = venue(rulebook, start=at, luld=True, **settings)
    market.pausing = market.pause(band)
    assert market.pausing.code is None
    return market


def limit_down(rulebook):
    market = venue(rulebook, luld=True)
    market.sell("offer", 100, "90.00")
    assert market.go_to("10:00:14.999999").feed == []
    return market, market.go_to("10:00:15")


@both_rulebooks
def test_l5_fifteen_seconds_of_a_limit_state_bring_a_pause_with_collars(rulebook):
    market, outcome = limit_down(rulebook)
    assert [message[0] for message in outcome.feed] == ["H", "J", "I"]
    assert (actions(market), state(market)) == (["10:00:15 P LUDP"], "paused")
    assert collars(outcome) == [("90.00", "110.00", "85.50", 0)]


@both_rulebooks
def test_l6_a_price_outside_the_collars_extends_the_pause_and_widens_one_side(rulebook):
    market, _ = limit_down(rulebook)
    match_at(market, "84.00")
    assert collars(market.go_to("10:05:14.999999")) == []
    assert collars(market.go_to("10:05:15")) == [("90.00", "110.00", "81.00", 1)]
    market.restart()
    assert crosses(market.go_to("10:10:14.999999")) == []
    assert crosses(market.go_to("10:10:15")) == [(100, "84.00", "H")]
    assert actions(market)[-1] == "10:10:15 T"
    assert bands(market) == ("75.60", "92.40")


@pytest.mark.parametrize(
    ("close", "band", "first"),
    [
        ("100.00", "upper", ("110.00", "115.50", "90.00", 0)),
        ("12.34", "lower", ("11.11", "13.57", "10.55", 0)),
        ("2.50", "upper", ("3.00", "3.15", "2.00", 0)),
        ("0.20", "lower", ("0.05", "0.35", "0.0001", 0)),
    ],
)
def test_a_step_is_five_percent_to_the_nearest_tick_or_fifteen_cents(close, band, first):
    assert collars(paused(band=band, close=close).pausing) == [first]


def test_a_price_at_a_collar_reopens_and_each_extension_moves_the_side_then_pressed():
    market = paused()
    match_at(market, "115.00")
    assert collars(market.go_to("10:05")) == [("90.00", "114.50", "85.50", 1)]
    market.replace("b0", price="114.50")
    market.replace("s0", price="114.50")
    assert crosses(market.go_to("10:10")) == [(100, "114.50", "H")]


def test_an_unfilled_market_order_extends_and_from_the_second_extension_the_cross_runs_as_soon_as_it_can():
    market = paused()
    market.sell("market", 200)
    market.buy("half", 100, "90.00")
    assert [each[2:] for each in collars(market.go_to("10:11:01"))] == [("81.00", 1), ("76.50", 2)]
    market.buy("rest", 100, "90.00")
    assert crosses(market.go_to("10:11:05")) == [(200, "90.00", "H")]


def test_a_pause_with_nothing_to_cross_ends_on_time_with_the_band_as_its_reference():
    market = paused()
    assert crosses(market.go_to("10:05")) == []
    assert actions(market) == ["10:00:00 P LUDS", "10:05:00 T"]
    assert bands(market) == ("81.00", "99.00")


def test_a_pause_holds_new_orders_cancels_midpoint_pegs_and_explains_itself():
    market = venue(luld=True)
    market.quote("99.00", "101.00")
    market.buy("peg", 100, peg="midpoint")
    market.buy("resting", 100, "95.00")
    assert market.pause("lower").ended == [("peg", Cause.HALT)]
    assert market.sell("held", 100, "95.00").feed == []
    assert market.sell("all", 100, "95.00", tif="fok").code == "HALTED"
    told = (
        "Trading in ZVZZT is paused (LUDS: a Limit Up-Limit Down straddle). It reopens in a cross by "
        "2017-07-10T10:05:00-04:00, if every market order can fill and the price is from 85.50 to 110.00."
    )
    assert market.view("held")["explanation"] == f"It is held off the book, waiting for the pause to end. {told}"
    assert market.view("resting")["explanation"].endswith(told)


@pytest.mark.parametrize(("bid", "ask", "reference"), [("80.00", "95.00", "90.00"), ("105.00", "120.00", "110.00")])
def test_the_operators_pause_is_at_the_band_that_the_quote_straddles(bid, ask, reference):
    market = venue(luld=True)
    market.quote(bid, ask)
    assert collars(market.pause())[0][0] == reference


def test_a_pause_is_refused_with_its_cause():
    assert venue().pause().code == "NOT_ENABLED"
    assert venue(luld=True, start="09:00").pause().code == "OUTSIDE_MARKET_HOURS"
    assert venue(luld=True, close=None).pause().code == "NO_BANDS"
    assert paused().pause().code == "HALTED"


def test_the_operator_may_end_a_pause_whatever_the_price_or_turn_it_into_a_halt():
    market = paused()
    match_at(market, "50.00")
    assert crosses(market.resume()) == [(100, "50.00", "H")]
    market.pause()
    market.halt("T1")
    assert (market.go_to("11:00").feed, market.book()["collars"], state(market)) == ([], None, "halted")


def test_extensions_end_when_the_market_is_always_open():
    market = paused(schedule="always-open")
    market.buy("market", 100)
    outcome = market.wait(24 * 60 * MINUTE_MS)
    assert (collars(outcome)[-1][-1], outcome.ended) == (60, [("market", Cause.CROSS_ENDED)])
    assert actions(market)[-1] == "15:05:00 T"


def test_an_order_that_follows_its_band_to_the_lowest_price_does_not_pause_for_ever():
    market = venue(close="0.50", schedule="always-open", luld=True)
    market.sell("falling", 100, "0.0001")
    market.wait(24 * 60 * MINUTE_MS)
    assert (market.prices("falling")[0], market.wait(24 * 60 * MINUTE_MS).feed) == ("0.0001", [])


# The close


@both_rulebooks
def test_a_pause_in_force_at_ten_to_four_ends_in_a_closing_cross_with_the_on_close_orders(rulebook):
    market = paused(rulebook, at="15:45")
    market.buy("moc", 100, tif="on_close")
    market.buy("loc", 100, "80.00", tif="on_close")
    market.buy("day", 100, "96.00")
    market.sell("evening", 300, "95.00", tif="sday")
    outcome = market.go_to("15:59:59")
    assert (crosses(outcome), outcome.messages("I")[-1][6], state(market)) == ([], "C", "paused")
    assert "waiting for the closing cross" in market.view("day")["explanation"]
    market.restart()
    outcome = market.go_to("16:00")
    assert (crosses(outcome), outcome.ended) == ([(200, "95.00", "C")], [("loc", Cause.CROSS_ENDED)])
    assert outcome.flags == [("moc", "C"), ("day", "C"), ("evening", "C")]
    assert (actions(market)[-1], market.book()["previous_close"]) == ("16:00:00 T", "95.00")
    assert market.queue("asks") == [("evening", 100, "95.00", "displayed")]


@both_rulebooks
def test_a_pause_that_ends_just_before_ten_to_four_reopens(rulebook):
    market = paused(rulebook, at="15:44:59")
    market.go_to("15:50")
    assert actions(market)[-1] == "15:49:59 T"


@both_rulebooks
def test_with_nothing_to_cross_the_last_sale_is_the_close(rulebook):
    market = venue(rulebook, start="15:48", luld=True)
    match_at(market, "99.00")
    market.buy("moc", 100, tif="on_close")
    market.pause()
    market.buy("day", 100, "91.00")
    outcome = market.go_to("16:00")
    assert outcome.ended == [("moc", Cause.CROSS_ENDED), ("day", Cause.MARKET_CLOSE)]
    assert (crosses(outcome), market.book()["previous_close"], state(market)) == (
        [(0, "0.00", "C")],
        "99.00",
        "trading",
    )


@pytest.mark.parametrize(("rulebook", "first"), [("2017", "hidden"), ("2026", "shown")])
def test_the_late_close_fills_by_time_alone_in_2017_and_by_display_today(rulebook, first):
    market = paused(rulebook, at="15:55")
    market.buy("hidden", 100, "95.00", kind="non_displayed")
    market.buy("shown", 100, "95.00")
    market.sell("sell", 100, "95.00")
    assert market.go_to("16:00").fills[0] == (first, 100, "95.00")


def delayed_close():
    market = paused(at="15:48")
    market.buy("moc", 200, tif="on_close")
    market.sell("day", 100, "101.00")
    market.sell("far", 100, "10.00", kind="melo")
    market.sell("supplemental", 100, "101.00", kind="supplemental")
    assert market.go_to("16:01:30").ended == [("far", Cause.MELO_CLOSE), ("supplemental", Cause.MARKET_CLOSE)]
    assert (market.book()["resumes_at"][11:19], market.book()["collars"]) == ("16:02:00", None)
    return market


def test_in_2017_an_imbalance_delays_the_close_a_minute_at_a_time():
    market = delayed_close()
    market.sell("tomorrow", 100, "101.00", tif="mgtc")
    market.sell("evening", 100, "101.00", tif="sday")
    market.restart()
    assert market.go_to("16:02").fills == [("moc", 200, "101.00"), ("day", 100, "101.00"), ("evening", 100, "101.00")]
    assert (market.book()["previous_close"], state(market)) == ("101.00", "trading")


def test_in_2017_the_delay_ends_at_five_with_no_cross():
    market = delayed_close()
    assert market.go_to("16:59:59").ended == []
    assert market.go_to("17:00").ended == [("moc", Cause.NO_CROSS), ("day", Cause.NO_CROSS)]
    assert (market.book()["previous_close"], state(market)) == ("100.00", "trading")


def test_the_operator_may_run_a_delayed_close_or_give_it_up():
    market = delayed_close()
    assert market.resume(1000).code == "CUTOFF"
    assert crosses(market.resume()) == [(100, "101.00", "C")]
    assert delayed_close().halt().ended == [("moc", Cause.NO_CROSS), ("day", Cause.MARKET_CLOSE)]


@pytest.mark.parametrize(
    ("began", "bounds"),
    [
        ("15:46", ("90.00", "119.00", "76.50", 0)),
        ("15:41", ("90.00", "110.00", "72.00", 1)),
        ("15:52", ("90.00", "110.00", "81.00", 0)),
    ],
)
def test_today_the_close_is_on_time_inside_the_collars_pushed_out_once_more(began, bounds):
    market = paused("2026", at=began)
    market.sell("sell", 300, "60.00")
    market.buy("low", 200, "60.00")
    market.buy("high", 100, bounds[2])
    assert (collars(market.pausing) + collars(market.go_to("15:59")))[-1] == bounds
    assert crosses(market.go_to("16:00")) == [(100, bounds[2], "C")]
