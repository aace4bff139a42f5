"""The short sale price test. S1 to S4 are the worked examples in docs/protections.md."""

import pytest

from longlife.engine.model.rulebook import RULEBOOKS
from longlife.engine.model.terms import Cause
from tests.engine.harness import Venue
from tests.engine.protections.venues import house_fill, restricted, symbol, trade


def watched(start, schedule="nasdaq"):
    return Venue(start, schedule=schedule, symbols=symbol("20.00"), short_sale_test=True)


def test_s1_a_fall_of_ten_percent_starts_the_test_for_that_day_and_the_next():
    market = watched("2017-07-07 10:00")
    assert market.opening.messages("Y") == [("0",)]
    assert trade(market, "18.01").messages("Y") == []
    assert trade(market, "18.00").messages("Y") == [("1",)]
    assert trade(market, "17.00").messages("Y") == []
    market.restart()
    assert market.go_to("2017-07-10 04:00").messages("Y") == [("2",)]
    market.go_to("2017-07-10 19:59")
    assert market.book(0)["short_sale_test"]
    assert market.go_to("2017-07-11 04:00").messages("Y") == [("0",)]
    assert not market.book(0)["short_sale_test"]


def test_a_new_trigger_on_the_second_day_adds_a_day():
    market = watched("10:00")
    trade(market, "18.00")
    market.go_to("2017-07-11 10:00")
    assert trade(market, "16.21").messages("Y") == []
    assert trade(market, "16.20").messages("Y") == [("1",)]
    assert market.go_to("2017-07-13 04:00").messages("Y") == [("2",), ("0",)]


@pytest.mark.parametrize("time", ["09:00", "16:30"])
def test_only_a_trade_in_market_hours_triggers_it_but_it_binds_at_any_time(time):
    market = watched(time)
    assert trade(market, "15.00").messages("Y") == []
    market.quote("15.00", "15.10")
    market.test_shorts()
    market.short("short", 100, "14.00", tif="sday")
    assert market.prices("short") == ("15.01", "15.01")


@pytest.mark.parametrize(("tif", "time"), [("on_open", "09:30"), ("on_close", "16:00")])
def test_the_opening_and_closing_crosses_trigger_it(tif, time):
    market = watched("09:00")
    market.buy("buy", 100, "18.00", tif=tif)
    market.sell("sell", 100, "18.00", tif=tif)
    assert market.go_to(time).messages("Y") == [("1",)]


@pytest.mark.parametrize(
    ("start", "second_day", "third_day"),
    [("07-03 10:00", "07-05", "07-06"), ("07-07 21:00", "07-11", "07-12"), ("07-08 10:00", "07-11", "07-12")],
)
def test_its_days_are_trading_days(start, second_day, third_day):
    market = restricted(f"2017-{start}")
    assert market.go_to(f"2017-{second_day} 04:00").messages("Y")[-1] == ("2",)
    assert market.go_to(f"2017-{third_day} 04:00").messages("Y") == [("0",)]


def test_breaking_or_correcting_a_trade_neither_lifts_nor_starts_it():
    market = watched("10:00")
    trade(market, "19.00")
    match_id = market.engine.market.last_match_id
    assert market.run(market.engine.correct, match_id, 0, 17_000_000).messages("Y") == []
    trade(market, "18.00")
    assert market.bust(market.engine.market.last_match_id).code is None
    assert market.book(0)["short_sale_test"]


def test_always_open_days_end_at_midnight():
    market = watched("2017-07-07 23:00", "always-open")
    trade(market, "18.00")
    market.quote("18.00", "18.10")
    market.short("short", 100, "17.00")
    assert market.go_to("2017-07-08 23:59:59").messages("Y") == [("2",)]
    assert market.go_to("2017-07-09 00:00").messages("Y") == [("0",)]
    assert market.prices("short") == ("18.00", "18.01")


def test_the_order_that_triggers_it_finishes_trading_first():
    market = watched("10:00")
    market.buy("first", 100, "18.00")
    market.buy("second", 100, "17.99")
    market.buy("third", 100, "17.90")
    assert len(market.short("sweep", 200, "17.99").fills) == 2
    assert market.short("next", 100, "17.90").fills == []


def test_it_is_off_unless_asked_for():
    market = Venue(symbols=symbol("20.00"))
    assert market.opening.messages("Y") == trade(market, "10.00").messages("Y") == []
    assert market.test_shorts().code == "NOT_ENABLED"
    assert market.reconfigure(short_sale_test=True).messages("Y") == [("0",)]
    market.test_shorts()
    assert market.reconfigure(short_sale_test=False).messages("Y") == [("0",)]


def test_s2_a_repriced_short_follows_the_bid_down_to_its_limit():
    market = restricted()
    market.short("short", 100, "17.95")
    prices = [market.prices("short")]
    assert "held back from its limit of 17.95 by the short sale price test" in market.view("short")["explanation"]
    for bid in ("17.97", "17.90"):
        stamp = market.orders["short"].stamp
        market.quote(bid, "18.10")
        prices.append(market.prices("short"))
        assert market.orders["short"].stamp > stamp
    assert prices == [("18.01", "18.01"), ("17.98", "17.98"), ("17.95", "17.95")]


@pytest.mark.parametrize("terms", [{"price": "17.90", "tif": "ioc"}, {}, {"price": "17.90", "tif": "ioc", "iso": True}])
def test_s3_an_immediate_short_trades_only_above_the_bid(terms):
    market = restricted()
    market.buy("shown", 100, "18.00")
    market.buy("hidden", 100, "18.01", kind="non_displayed")
    outcome = market.short("short", 300, **terms)
    assert (outcome.fills, outcome.ended) == ([("hidden", 100, "18.01")], [("short", Cause.SHORT_SALE_TEST)])


def test_s4_a_shown_short_stands_when_the_bid_reaches_it_and_a_hidden_one_moves():
    market = restricted()
    market.short("shown", 100, "18.02")
    market.short("hidden", 100, "18.02", kind="non_displayed")
    market.quote("18.02", "18.10")
    market.restart()
    assert (market.prices("shown"), market.prices("hidden")) == (("18.02", "18.02"), ("18.03", None))
    assert "they were above the bid when first shown" in market.view("shown")["explanation"]
    assert market.buy("buy", 200, "18.03").fills == [("shown", 100, "18.02"), ("hidden", 100, "18.03")]


@pytest.mark.parametrize("side", ["sell", "short_exempt"])
def test_long_and_exempt_sales_are_not_tested(side):
    market = restricted()
    market.buy("buy", 100, "18.00")
    assert market.submit("sell", side, 100, "18.00").fills == [("buy", 100, "18.00")]


def test_there_is_no_test_without_a_bid():
    market = restricted(bid=None)
    market.buy("odd", 50, "18.00")
    assert market.short("short", 50, "17.00").fills == [("odd", 50, "18.00")]


def test_the_tick_below_a_dollar_is_a_hundredth_of_a_cent():
    market = restricted(bid="0.50", ask="0.60")
    market.short("short", 100, "0.40")
    assert market.prices("short") == ("0.5001", "0.5001")


def test_resting_shorts_move_when_it_starts_and_return_when_it_is_lifted():
    market = restricted()
    market.test_shorts(False)
    market.short("slid", 100, "17.90")
    market.short("swept", 100, "18.00", iso=True)
    assert market.test_shorts().messages("Y") == [("1",)]
    assert market.prices("slid") == market.prices("swept") == ("18.01", "18.01")
    market.buy("buy", 100, "18.00")
    assert market.test_shorts(False).fills == [("buy", 100, "18.00")]


@pytest.mark.parametrize(("pricing", "shown"), [("managed", [18_060_000]), ("stay", [])])
def test_a_short_that_the_bid_has_passed_never_shows_there_in_the_morning(pricing, shown):
    market = restricted()
    market.short("short", 100, "18.02", tif="sgtc", pricing=pricing)
    market.quote("18.05", "18.10")
    market.go_to("21:00")
    market.restart()
    morning = market.go_to("2017-07-11 04:00")
    assert ([message[2] for message in morning.messages("A")], morning.messages("U")) == (shown, [])
    assert morning.ended == ([] if shown else [("short", Cause.SHORT_SALE_TEST)])


def test_shares_that_return_from_a_venue_do_not_show_at_the_bid():
    market = restricted()
    market.test_shorts(False)
    market.short("short", 300, "18.02", strategy="STGY")
    market.quote_venue("A", bid="100@18.02", delay_ms=500)
    market.quote_venue("A", bid="100@17.00", delay_ms=500)
    market.test_shorts()
    market.quote("18.02", "18.10")
    market.wait(500)
    assert market.queue("asks") == [("short", 300, "18.03", "displayed")]


def test_a_static_short_is_priced_once():
    market = restricted()
    market.short("stays", 100, "17.90", pricing="stay")
    market.short("goes", 100, "17.90", pricing="cancel")
    market.short("hidden", 100, "17.90", pricing="stay", kind="non_displayed")
    assert market.quote("17.95", "18.10").ended == [("goes", Cause.CAP_LIFTED)]
    assert market.quote("18.01", "18.10").ended == [("hidden", Cause.SHORT_SALE_TEST)]
    assert market.prices("stays") == ("18.01", "18.01")


def test_only_the_shown_slice_of_a_reserve_order_stands():
    market = restricted()
    market.short("reserve", 500, "18.02", display_size=100)
    market.quote("18.02", "18.10")
    assert market.buy("buy", 300, "18.02", tif="ioc").fills == [("reserve", 100, "18.02")]
    assert market.queue("asks") == [("reserve", 100, "18.03", "displayed"), ("reserve", 300, "18.03", "hidden")]


@pytest.mark.parametrize(
    "terms",
    [
        {"price": "17.90", "kind": "post_only"},
        {"price": "17.90", "iso": True},
        {"price": "17.90", "kind": "price_to_display", "member": "MAKR"},
        {"peg": "market"},
        {"peg": "primary", "peg_offset": "-0.20"},
        {"price": "18.01", "discretion_offset": "-0.05"},
        {"price": "17.90", "kind": "non_displayed", "trade_now": True},
    ],
)
def test_every_type_takes_the_higher_of_its_own_price_and_the_permitted_one(terms):
    market = restricted()
    market.buy("buy", 100, "18.00")
    assert market.short("short", 100, **terms).fills == []
    assert market.prices("short")[0] == "18.01"


def test_a_short_and_a_peg_that_follows_it_do_not_chase_each_other_down():
    market = restricted(bid="10.00")
    market.buy("peg", 100, peg="market", peg_offset="-0.02")
    outcome = market.short("short", 100, "1.00")
    assert market.prices("short")[0] == "10.01"
    assert len(outcome.reports) < 12


def test_a_midpoint_short_trades_at_the_midpoint_but_not_in_a_locked_market():
    market = restricted(ask="18.00")
    market.short("short", 100, peg="midpoint")
    assert market.buy("buy", 100, peg="midpoint").fills == []
    assert "until the midpoint is above the national best bid" in market.view("short")["explanation"]
    assert market.quote("18.00", "18.01").fills == [("short", 100, "18.005")]


@pytest.mark.parametrize("kind", ["price_to_comply", "post_only"])
def test_a_midpoint_short_that_waited_at_the_bid_takes_it_once_the_test_is_lifted(kind):
    market = restricted()
    market.buy("buy", 100, "18.05", kind=kind)
    market.quote("18.00", "18.05")
    assert market.short("short", 100, peg="midpoint").fills == []
    assert market.test_shorts(False).fills == [("buy", 100, "18.05")]


def test_a_short_melo_waits_in_a_locked_market_while_its_holding_period_runs():
    market = restricted(ask="18.00")
    market.short("short", 100, kind="melo")
    market.buy("buy", 200, kind="melo")
    market.sell("long", 100, kind="melo")
    assert market.wait(500).fills == [("buy", 100, "18.00")]
    assert market.view("short")["melo"]["state"] == "eligible"
    assert "as the short sale price test requires" in market.view("short")["explanation"]
    assert market.quote("18.00", "18.01").fills == [("short", 100, "18.005")]


def test_a_melo_that_meets_the_book_passes_a_short_peg_in_a_locked_market():
    market = restricted(ask="18.00", rulebook=RULEBOOKS["2026"])
    market.short("peg", 100, peg="midpoint", trade_now=True)
    market.buy("melo", 100, kind="melo", meets_the_book=True)
    assert market.wait(1000).fills == []
    assert market.quote("18.00", "18.02").fills == [("peg", 100, "18.01")]


@pytest.mark.parametrize(("tif", "time"), [("on_open", "09:30"), ("on_close", "16:00")])
@pytest.mark.parametrize("price", [None, "17.50"])
def test_a_short_for_a_cross_is_a_limit_order_at_the_permitted_price(tif, time, price):
    market = restricted("09:00")
    market.sell("earlier", 100, "18.01", tif=tif)
    market.short("short", 200, price, tif=tif)
    market.sell("later", 100, "18.01", tif=tif)
    market.buy("buy", 200, "18.01", tif=tif)
    market.buy("low", 500, "18.00", tif=tif)
    assert "so it sells for 18.01 or more" in market.view("short")["explanation"]
    assert market.go_to(time).fills == [("buy", 200, "18.01"), ("earlier", 100, "18.01"), ("short", 100, "18.01")]


def test_in_a_spread_of_one_cent_it_ranks_at_the_midpoint():
    market = restricted("15:00", ask="18.01")
    market.sell("earlier", 100, "18.01", tif="on_close")
    market.short("short", 100, tif="on_close")
    market.buy("buy", 100, tif="on_close")
    assert market.go_to("16:00").fills == [("buy", 100, "18.01"), ("short", 100, "18.01")]


def test_below_a_dollar_a_spread_of_one_cent_has_room_for_the_permitted_price():
    market = restricted("15:00", bid="0.50", ask="0.51")
    market.short("short", 100, tif="on_close")
    market.buy("buy", 100, "0.5001", tif="on_close")
    assert market.go_to("16:00").fills == [("buy", 100, "0.5001"), ("short", 100, "0.5001")]


def test_switched_on_in_a_halt_it_keeps_to_the_bid_of_that_moment():
    market = Venue(symbols=symbol("18.00"))
    market.quote("18.00", "18.10")
    market.halt()
    market.reconfigure(short_sale_test=True)
    market.test_shorts()
    market.quote("16.00", "16.10")
    market.short("short", 100, "17.00")
    market.buy("buy", 100, "17.00", tif="ioc")
    assert market.resume().fills == []


def test_a_halt_cross_tests_against_the_last_bid_before_the_halt():
    market = restricted()
    market.halt()
    market.quote("16.00", "16.10")
    market.short("short", 100, "16.00")
    market.sell("long", 100, "17.00")
    market.buy("buy", 200, "17.00", kind="non_displayed", tif="ioc")
    market.restart()
    assert "the last bid before the halt, 18.00" in market.view("short")["explanation"]
    assert market.resume().fills == [("buy", 100, "17.00"), ("long", 100, "17.00")]
    assert market.prices("short") == ("16.01", "16.01")


def test_a_sell_that_is_marked_short_is_cancelled_unless_its_price_is_permitted():
    market = restricted()
    market.sell("at", 100, "18.00", kind="non_displayed")
    market.sell("above", 100, "18.01")
    assert market.replace("at", side="short").ended == [("at", Cause.SHORT_SALE_TEST)]
    assert market.replace("above", side="short").ended == []


def test_a_short_that_is_marked_exempt_goes_back_to_its_limit():
    market = restricted()
    market.buy("buy", 100, "18.00")
    market.short("short", 100, "18.00")
    assert market.replace("short", side="short_exempt").fills == [("buy", 100, "18.00")]


def test_a_short_takes_the_higher_of_the_lower_band_and_the_permitted_price():
    market = restricted(bid="17.00", luld=True)
    market.short("short", 100, "16.00", kind="non_displayed")
    assert market.prices("short")[0] == "17.10"
    market.quote("17.50", "18.10")
    assert market.prices("short")[0] == "17.51"


def test_the_house_does_not_fill_a_short_at_the_bid():
    market = restricted()
    market.short("short", 100, "17.00")
    assert house_fill(market, "short", 10, "18.00").code == "SHORT_SALE_TEST"
    market.quote("18.01", "18.10")
    assert house_fill(market, "short", 10).fills == [("short", 10, "18.01")]


def test_clearing_the_market_lifts_it():
    market = restricted()
    assert market.run(market.engine.clear).messages("Y") == [("0",)]
