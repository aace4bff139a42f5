"""Limit Up-Limit Down in continuous trading. L1 to L4 are the worked examples in docs/protections.md."""

from fractions import Fraction
from random import Random

import pytest

from longlife.engine.model.prices import format_price, parse_price
from longlife.engine.model.settings import SymbolSettings
from longlife.engine.model.terms import Cause
from tests.engine.harness import Venue, nanoseconds, price_of
from tests.engine.protections.venues import banded, bands, house_fill, move_reference, symbol, trade


def state(market):
    return market.book(0)["luld"]["state"]


def test_l1_a_tier_1_band_is_five_percent_and_doubles_before_the_close():
    market = banded()
    assert bands(market) == ("47.50", "52.50")
    market.go_to("15:34:59")
    assert bands(market) == ("47.50", "52.50")
    market.go_to("15:40")
    assert bands(market) == ("45.00", "55.00")
    market.go_to("16:00")
    assert bands(market) is None


@pytest.mark.parametrize(("rulebook", "expected"), [("2017", ("40.00", "60.00")), ("2026", ("45.00", "55.00"))])
def test_l2_a_tier_2_band_doubles_only_in_2017(rulebook, expected):
    assert bands(banded("15:40", tier=2, rulebook=rulebook)) == expected


@pytest.mark.parametrize(("rulebook", "expected"), [("2017", ("45.00", "55.00")), ("2026", ("47.50", "52.50"))])
def test_bands_start_at_the_open_and_are_doubled_then_only_in_2017(rulebook, expected):
    market = banded("09:29:59", rulebook=rulebook)
    assert bands(market) is None
    market.go_to("09:30")
    assert bands(market) == expected
    market.go_to("09:45")
    assert bands(market) == ("47.50", "52.50")


@pytest.mark.parametrize(
    ("close", "time", "expected"),
    [
        ("3.01", "10:00", ("2.71", "3.31")),
        ("3.00", "10:00", ("2.40", "3.60")),
        ("3.00", "15:40", ("1.80", "4.20")),
        ("0.75", "10:00", ("0.60", "0.90")),
        ("0.74", "10:00", ("0.59", "0.89")),
        ("0.10", "10:00", ("0.025", "0.175")),
        ("0.10", "15:40", ("0.0001", "0.25")),
        ("10.05", "10:00", ("9.05", "11.06")),
        ("199999.00", "10:00", ("179999.10", "199999.99")),
    ],
)
def test_the_previous_close_chooses_the_width(close, time, expected):
    assert bands(banded(time, close, tier=2, rulebook="2026")) == expected


def test_the_width_keeps_its_row_when_the_price_crosses_three_dollars():
    market = banded(close="3.00")
    move_reference(market, "3.50")
    assert bands(market) == ("2.80", "4.20")


def test_an_early_close_moves_the_doubling():
    assert bands(banded("2017-07-03 12:40")) == ("45.00", "55.00")


def test_l3_the_mean_takes_over_at_one_percent():
    market = banded()
    move_reference(market, "50.49")
    assert bands(market) == ("47.50", "52.50")
    trade(market, "51.51")
    assert bands(market) == ("48.45", "53.55")
    assert market.book(0)["luld"]["reference"] == "51.00"


def test_a_reference_stands_for_thirty_seconds():
    market = banded()
    trade(market, "50.50")
    market.wait(29_999)
    assert bands(market) == ("47.50", "52.50")
    market.wait(1)
    assert bands(market) == ("47.98", "53.03")


def test_the_mean_moves_as_old_trades_leave_it_and_then_stays():
    market = banded()
    trade(market, "49.80")
    market.wait(10_000)
    trade(market, "50.60")
    market.go_to("10:04:59")
    assert bands(market) == ("47.50", "52.50")
    market.go_to("10:05:00")
    assert bands(market) == ("48.07", "53.13")
    market.go_to("12:00")
    assert bands(market) == ("48.07", "53.13")


@pytest.mark.parametrize("seed", range(6))
def test_the_reference_is_that_of_a_look_at_every_trade_and_every_second(seed):
    random = Random(seed)
    market = banded(schedule="always-open")
    reference, since, now, trades = Fraction(5000), 0, 0, []

    def look():
        nonlocal reference, since
        recent = [cents for second, cents in trades if now - second < 300]
        mean = Fraction(sum(recent), len(recent) or 1)
        if recent and now - since >= 30 and abs(mean - reference) * 100 >= reference:
            reference, since = mean, now

    for _ in range(60):
        for _ in range(seconds := random.choice([0, 1, 7, 20, 45, 280])):
            now += 1
            look()
        market.wait(seconds * 1000)
        trades.append((now, int(reference) + random.choice([-150, -60, -10, 10, 60, 150])))
        trade(market, format_price(trades[-1][1] * 10_000))
        look()
        assert parse_price(market.book(0)["luld"]["reference"]) == int(reference * 10_000)


def test_the_window_keeps_one_sum_for_each_second():
    market = banded(schedule="always-open")
    for _ in range(900):
        market.orders.clear()
        trade(market, "50.00")
        market.wait(500)
    assert len(market.listing.protection.window.seconds) <= 301


def test_idle_and_steady_symbols_set_no_timer():
    market, unprotected = banded(schedule="always-open"), Venue()
    trade(market, "50.49")
    assert market.engine.next_timer_ns() == unprotected.engine.next_timer_ns()
    trade(market, "51.60")
    assert market.engine.next_timer_ns() == nanoseconds("10:00:30")
    market.go_to("10:05:01")
    assert market.engine.next_timer_ns() == unprotected.engine.next_timer_ns()


def test_the_opening_cross_gives_the_first_reference():
    market = banded("09:00", rulebook="2026")
    trade(market, "60.00")
    market.buy("buy", 100, "52.00", tif="on_open")
    market.sell("sell", 100, "52.00", tif="on_open")
    market.buy("held", 100, "56.00", min_quantity=100, kind="non_displayed")
    market.go_to("09:30")
    assert bands(market) == ("49.40", "54.60")
    assert market.prices("held") == ("54.60", None)


@pytest.mark.parametrize(
    ("broken", "corrected", "reference"),
    [([], None, "40.00"), ([1], None, "51.00"), ([1, 0], None, "50.00"), ([0, 2], None, "40.00"), ([], 1, "41.00")],
)
def test_a_closing_trade_that_is_broken_or_corrected_does_not_set_the_next_days_bands(broken, corrected, reference):
    market = banded("15:00")
    trade(market, "51.00")
    market.buy("buy", 100, "40.00", tif="on_close")
    market.sell("sell", 100, "40.00", tif="on_close")
    market.go_to("16:30")
    trade(market, "45.00")
    market.restart()
    matches = sorted(each.match_id for each in market.engine.market.tape.trades())
    assert [market.bust(matches[index]).code for index in broken] == [None] * len(broken)
    if corrected:
        assert market.run(market.engine.correct, matches[corrected], 0, 41_000_000).code is None
    market.go_to("2017-07-11 09:30")
    assert market.book(0)["luld"]["reference"] == reference


def test_a_halt_has_no_bands_and_its_cross_gives_the_reference():
    market = banded()
    trade(market, "49.60")
    market.halt()
    assert bands(market) is None
    market.buy("buy", 100, "60.00")
    market.sell("sell", 100, "60.00")
    assert market.resume().fills == [("buy", 100, "60.00"), ("sell", 100, "60.00")]
    market.wait(60_000)
    assert bands(market) == ("57.00", "63.00")


def test_always_open_bands_never_double_and_wait_for_a_first_price():
    assert bands(banded("15:40", schedule="always-open")) == ("47.50", "52.50")
    market = banded("23:00", close="0", schedule="always-open")
    assert bands(market) is None
    trade(market, "20.00")
    assert bands(market) == ("19.00", "21.00")


@pytest.mark.parametrize("terms", [{"shares": 50}, {"shares": 100, "kind": "non_displayed"}])
def test_l4_a_managed_buy_follows_the_band(terms):
    """A displayed round lot at the band would be a limit state, which freezes it."""
    market = banded()
    market.submit("buy", "buy", price="53.00", **terms)
    prices = [market.prices("buy")[0]]
    assert "its limit of 53.00 by the upper Limit Up-Limit Down band" in market.view("buy")["explanation"]
    for reference in ("51.00", "49.52"):
        stamp = market.orders["buy"].stamp
        market.wait(300_000)
        elsewhere(market, reference)
        prices.append(market.prices("buy")[0])
        assert market.orders["buy"].stamp > stamp
    assert prices == ["52.50", "53.00", "52.00"]


def elsewhere(market, price):
    """A trade that passes the book by."""
    name = f"o{len(market.orders)}"
    market.buy(name, 100, price, kind="non_displayed")
    return house_fill(market, name, 100)


@pytest.mark.parametrize("pricing", ["stay", "display"])
def test_l4_a_static_buy_stays_and_is_then_cancelled(pricing):
    market = banded()
    market.buy("buy", 50, "53.00", pricing=pricing)
    market.wait(300_000)
    elsewhere(market, "51.00")
    assert (bands(market)[1], market.prices("buy")) == ("53.55", ("52.50", "52.50"))
    assert "OUCH prices it only once" in market.view("buy")["explanation"]
    market.wait(300_000)
    assert elsewhere(market, "49.52").ended == [("buy", Cause.PRICE_BAND)]


def test_a_static_port_may_choose_a_cancel_when_the_band_eases():
    market = banded()
    market.sell("sell", 50, "40.00", pricing="cancel")
    assert market.prices("sell") == ("47.50", "47.50")
    assert market.go_to("15:35").ended == [("sell", Cause.CAP_LIFTED)]


def test_a_band_moves_the_orders_that_it_passes_in_time_order_and_no_others():
    market = banded("09:40")
    for name, price in (("first", "53.00"), ("second", "54.00"), ("inside", "52.49"), ("low", "40.00")):
        market.buy(name, 10, price)
    assert [report.name for report in market.go_to("09:45").reports] == ["first", "second"]
    assert [entry[::2] for entry in market.queue("bids")[:3]] == [
        ("first", "52.50"),
        ("second", "52.50"),
        ("inside", "52.49"),
    ]
    assert market.sell("sell", 40, "30.00", tif="ioc").ended == [("sell", Cause.PRICE_BAND)]
    assert market.view("low")["leaves"] == 10
    assert "cannot trade while its price is outside" in market.view("low")["explanation"]


@pytest.mark.parametrize(
    "terms",
    [
        {"price": "53.00", "tif": "ioc"},
        {"price": "53.00", "tif": "ioc", "iso": True},
        {},
        {"price": "53.00", "min_quantity": 100, "tif": "ioc"},
    ],
)
def test_an_immediate_order_trades_up_to_the_band(terms):
    market = banded()
    market.sell("at", 100, "52.50")
    market.sell("above", 100, "52.51")
    outcome = market.buy("buy", 200, **terms)
    assert (outcome.fills, outcome.ended) == ([("at", 100, "52.50")], [("buy", Cause.PRICE_BAND)])


def test_a_market_order_keeps_its_collar_and_its_usual_reasons():
    market = banded(tier=2)
    market.sell("near", 100, "50.00")
    assert market.buy("empties", 200).ended == [("empties", Cause.NO_LIQUIDITY)]
    market.sell("again", 100, "50.00")
    market.sell("far", 100, "53.00")
    assert market.buy("collared", 200).ended == [("collared", Cause.COLLAR)]


def test_fill_or_kill_and_discretion_stop_at_the_band():
    market = banded()
    market.sell("above", 100, "52.51")
    assert market.buy("fok", 100, "53.00", tif="fok").ended == [("fok", Cause.PRICE_BAND)]
    assert market.buy("discretion", 100, "52.40", discretion_offset="0.20").fills == []
    assert market.go_to("15:35").fills == [("above", 100, "52.51")]


def test_the_band_comes_before_an_order_types_own_pricing():
    market = banded()
    market.quote("52.00", "52.50")
    market.buy("comply", 100, "53.00")
    assert market.prices("comply") == ("52.50", "52.49")
    market.cancel("comply")
    market.quote("52.00", "54.00")
    market.sell("hidden", 100, "52.50", kind="non_displayed")
    assert market.buy("post", 50, "53.00", kind="post_only", never_slides=True).fills == []
    assert market.prices("post") == ("52.50", "52.50")


def test_a_peg_is_capped_and_follows_the_band():
    market = banded()
    market.quote("52.00", "54.00")
    market.buy("peg", 100, peg="market", peg_offset="-0.01", kind="non_displayed")
    assert market.prices("peg") == ("52.50", None)
    market.go_to("15:35")
    assert market.prices("peg") == ("53.99", None)


def test_midpoint_orders_wait_while_the_midpoint_is_outside():
    market = banded()
    market.quote("52.40", "53.00")
    market.buy("mid", 100, peg="midpoint")
    market.buy("melo", 100, kind="melo")
    market.sell("contra", 100, kind="melo")
    assert market.sell("sell", 100, "52.45", kind="non_displayed").fills == []
    assert market.wait(1000).fills == []
    assert "cannot trade while the midpoint is outside" in market.view("mid")["explanation"]
    assert "52.70, to come within the Limit Up-Limit Down bands" in market.view("melo")["explanation"]
    market.restart()
    assert market.sell("ioc", 100, "52.45", tif="ioc").fills == []
    assert market.quote("52.40", "52.56").fills == [("sell", 100, "52.45")]
    assert market.wait(500).fills == [("melo", 100, "52.48")]


def test_orders_for_a_cross_are_left_alone():
    market = banded("15:00")
    market.buy("buy", 100, "56.00", tif="on_close")
    market.sell("sell", 100, "56.00", tif="on_close")
    assert market.go_to("16:00").fills == [("buy", 100, "56.00"), ("sell", 100, "56.00")]


def test_an_order_goes_back_to_its_limit_after_the_close():
    market = banded("15:59")
    market.buy("buy", 50, "60.00", tif="sday")
    market.go_to("16:00")
    assert market.prices("buy") == ("60.00", "60.00")


def test_a_quote_beyond_a_band_is_no_part_of_the_nbbo_and_is_not_protected():
    market = banded()
    market.quote("53.00", "53.10")
    assert market.book(0)["nbbo"] == {"bid": None, "ask": "53.10", "midpoint": None}
    market.buy("buy", 100, "52.00")
    assert market.sell("sell", 50, "52.00").fills == [("buy", 50, "52.00")]
    market.go_to("15:35")
    assert market.book(0)["nbbo"]["bid"] == "53.00"
    assert market.sell("through", 50, "52.00", tif="ioc").ended == [("through", Cause.TRADE_THROUGH)]


@pytest.mark.parametrize(
    ("bid", "ask", "expected"),
    [
        ("52.50", "52.60", "limit_up"),
        ("52.50", "52.50", "limit_up"),
        ("52.50", "52.40", "normal"),
        ("47.00", "47.50", "limit_down"),
        (None, "47.50", "limit_down"),
        ("47.49", "48.00", "straddle"),
        ("52.00", "52.51", "straddle"),
        ("47.50", "52.50", "normal"),
    ],
)
def test_the_quote_gives_the_state(bid, ask, expected):
    market = banded()
    market.quote(bid, ask)
    assert state(market) == expected
    market.wait(15_000)
    assert market.book(0)["state"] == ("paused" if expected.startswith("limit") else "trading")


def test_fifteen_unbroken_seconds_bring_a_pause_even_across_a_restart():
    market = banded()
    market.buy("first", 100, "53.00")
    market.wait(14_000)
    market.cancel("first")
    market.buy("second", 100, "52.50")
    assert "pauses at 2017-07-10T10:00:29-04:00" in market.view("second")["explanation"]
    market.wait(14_999)
    market.restart()
    assert state(market) == "limit_up"
    assert market.wait(1).messages("H") == [("P",)]


def test_a_plain_order_ends_a_limit_state_and_the_bands_are_worked_out_at_once():
    market = banded()
    market.wait(60_000)
    market.buy("buy", 200, "52.50")
    market.sell("part", 100, "52.00")
    market.wait(10_000)
    assert (state(market), bands(market)) == ("limit_up", ("47.50", "52.50"))
    market.sell("rest", 100, "52.00")
    assert (state(market), bands(market)) == ("normal", ("49.88", "55.13"))


def test_a_limit_state_holds_back_the_doubling():
    market = banded("15:34:55")
    market.sell("sell", 100, "47.50")
    market.go_to("15:35:05")
    assert bands(market) == ("47.50", "52.50")
    market.cancel("sell")
    assert bands(market) == ("45.00", "55.00")


def test_a_pause_that_trades_nothing_reopens_around_the_band_that_was_hit():
    market = banded()
    market.sell("sell", 100, "47.50")
    market.go_to("10:05:15")
    assert (market.book(0)["state"], bands(market)) == ("trading", ("45.13", "49.88"))


def test_the_house_fills_only_inside_the_bands():
    market = banded()
    market.buy("low", 100, "40.00")
    market.buy("high", 50, "60.00")
    assert house_fill(market, "low", 10).code == "PRICE_BAND"
    assert house_fill(market, "high", 10, "52.51").code == "PRICE_BAND"
    assert house_fill(market, "high", 10).fills == [("high", 10, "52.50")]


def test_new_settings_start_move_and_end_the_bands():
    market = Venue(symbols=symbol("50.00"))
    market.buy("buy", 50, "60.00")
    assert (bands(market), market.book(0)["luld"]) == (None, None)
    market.reconfigure(luld=True)
    assert market.prices("buy")[0] == "52.50"
    market.reconfigure(symbols=symbol("40.00", tier=2))
    assert market.prices("buy")[0] == "44.00"
    market.reconfigure(luld=False)
    assert market.prices("buy")[0] == "60.00"


def test_a_new_symbol_has_bands_and_a_cleared_market_its_first_ones():
    market = banded()
    market.run(market.engine.add_symbol, SymbolSettings("NEW", price_of("10.00")))
    assert market.engine.listings["NEW"].upper_band == price_of("10.50")
    move_reference(market, "52.00")
    market.quote("54.60", None)
    market.run(market.engine.clear)
    market.wait(60_000)
    assert (state(market), bands(market)) == ("normal", ("47.50", "52.50"))
