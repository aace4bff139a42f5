"""Price bands and the short sale price test bind routed shares, and away fills count towards both."""

from longlife.engine.model.terms import Cause
from tests.engine.harness import Venue
from tests.engine.routing.helpers import path


def test_a_routable_order_is_capped_first_and_sent_to_no_quote_outside_the_bands():
    market = Venue(luld=True)
    assert (market.listing.lower_band, market.listing.upper_band) == (9_500_000, 10_500_000)
    for name, price in (("LOW", "9.40"), ("IN", "10.02"), ("HIGH", "10.60")):
        market.quote_venue(name, ask=f"100@{price}")
    assert market.book()["nbbo"]["ask"] == "10.02"
    outcome = market.buy("buy", 500, "11.00", strategy="STGY")
    assert (path(market, outcome, "buy"), market.prices("buy")) == ([("IN", 100, "10.02")], ("10.50", "10.50"))


def test_away_fills_move_the_reference_price():
    market = Venue(luld=True)
    market.wait(30_000)
    market.quote_venue("A", ask="100@10.40")
    market.buy("buy", 100, "10.40", strategy="SCAN")
    market.wait(1000)
    assert market.listing.upper_band == 10_920_000


def test_an_away_fill_starts_the_price_test_and_then_no_short_is_sent_to_the_bid():
    market = Venue(short_sale_test=True)
    market.quote_venue("ARCX", bid="1000@9.00")
    market.sell("long", 100, "9.00", strategy="SCAN")
    assert market.listing.tests_shorts
    market.quote_venue("DARK", bid="100@9.01", protected=False)
    outcome = market.submit("short", "short", 300, "8.00", strategy="STGY")
    assert (path(market, outcome, "short"), market.prices("short")) == ([("DARK", 100, "9.01")], ("9.01", "9.01"))
    assert market.quote_venue("ARCX", bid="1000@9.01").all_fills == []
    directed = market.submit("directed", "short", 100, "8.00", strategy="ISPA", tif="ioc")
    assert directed.ended == [("directed", Cause.SHORT_SALE_TEST)]
    assert market.submit("exempt", "short_exempt", 100, "8.00", strategy="SCAN").flags == [("exempt", "X")]


def test_a_short_that_is_away_when_the_test_starts_is_not_filled_at_the_bid():
    market = Venue(short_sale_test=True)
    market.quote_venue("SLOW", bid="100@9.00", delay_ms=100)
    market.submit("short", "short", 100, "9.00", strategy="SCAN")
    market.buy("bid", 100, "9.00")
    market.sell("long", 100, "9.00")
    assert (market.wait(100).all_fills, market.prices("short")) == ([], ("9.01", "9.01"))


def test_a_short_that_the_bid_locks_routes_again_once_it_is_re_marked_or_the_test_ends():
    market = Venue(short_sale_test=True)
    for name in ("first", "second", "third"):
        market.short(name, 100, "10.02", strategy="STGY")
    market.test_shorts()
    assert market.quote_venue("A", bid="250@10.02").all_fills == []
    assert market.replace("third", side="short_exempt").fills == [("third", 100, "10.02")]
    assert market.test_shorts(False).fills == [("first", 100, "10.02"), ("second", 50, "10.02")]
