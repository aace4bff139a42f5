"""Rule 4702(b)(6): Supplemental Orders."""

import pytest

from longlife.engine.model.terms import Cause
from tests.engine.harness import Venue
from tests.engine.routing.helpers import path


@pytest.fixture
def market():
    market = Venue()
    market.quote_venue("A", "500@9.99", "500@10.02")
    assert market.sell("extra", 300, "10.00", kind="supplemental").feed == []
    return market


def test_u1_a_routable_order_that_it_can_fill_whole_trades_here_at_the_offer(market):
    market.restart()
    outcome = market.buy("buy", 200, "10.02", strategy="SCAN")
    assert (outcome.flags, outcome.feed) == ([("extra", "0"), ("buy", "R")], [("P", 200, 10_020_000)])


def test_u1_a_larger_order_routes_whole(market):
    assert path(market, market.buy("buy", 400, "10.02", strategy="SCAN"), "buy") == [("A", 400, "10.02")]


@pytest.mark.parametrize("terms", [{}, {"tif": "ioc"}, {"iso": True}, {"kind": "non_displayed"}])
def test_u1_an_order_that_does_not_route_never_meets_it(market, terms):
    assert market.buy("buy", 200, "10.02", **terms).all_fills == []


def test_it_comes_after_all_other_interest_at_the_price_and_goes_by_time_not_limit(market):
    market.sell("keener", 300, "9.00", kind="supplemental")
    market.sell("out-of-limit", 300, "10.03", kind="supplemental")
    market.sell("hidden", 100, "10.02", kind="non_displayed")
    outcome = market.buy("buy", 650, "10.02", strategy="SCAN")
    assert outcome.fills == [("hidden", 100, "10.02"), ("extra", 300, "10.02"), ("keener", 250, "10.02")]
    assert outcome.ended == [("keener", Cause.ODD_LOT)]


def test_it_trades_at_our_own_offer_when_that_is_the_best(market):
    market.sell("ours", 100, "10.01")
    assert market.buy("buy", 300, "10.01", strategy="SCAN").fills == [("ours", 100, "10.01"), ("extra", 200, "10.01")]


@pytest.mark.parametrize("bid", ["10.02", "10.03"])
def test_it_does_not_trade_in_a_locked_or_crossed_market(market, bid):
    market.quote_venue("B", bid)
    assert "neither locked nor crossed" in market.view("extra")["explanation"]
    assert market.buy("buy", 200, "10.02", strategy="SCAN").flags == [("buy", "X")]


def test_a_member_that_prevents_self_matches_passes_its_own():
    market = Venue()
    market.quote_venue("A", "500@9.99", "500@10.02")
    market.buy("extra", 300, "10.00", kind="supplemental", member="DECR")
    assert market.sell("own", 100, "9.99", strategy="SCAN", member="DECR").flags == [("own", "X")]
    assert market.sell("other", 100, "9.99", strategy="SCAN").fills == [("extra", 100, "9.99")]


def test_a_reduction_keeps_its_time_and_a_new_price_does_not(market):
    market.sell("second", 300, "10.00", kind="supplemental")
    market.replace("extra", shares=200)
    assert market.buy("a", 100, "10.02", strategy="SCAN").fills[0][0] == "extra"
    market.replace("extra", price="10.01")
    assert market.buy("b", 100, "10.02", strategy="SCAN").fills[0][0] == "second"
    assert market.reduce("second", 150).ended == [("second", Cause.ODD_LOT)]
    assert market.replace("extra", kind="non_displayed").code == "BAD_REPLACE"


@pytest.mark.parametrize(
    ("terms", "code"),
    [({"shares": 99}, "BAD_QUANTITY"), ({"price": None}, "BAD_PRICE")]
    + [(terms, "INCOMPATIBLE") for terms in ({"tif": "ioc"}, {"tif": "sgtc"}, {"iso": True}, {"min_quantity": 100})],
)
def test_it_is_a_plain_limit_order_of_a_round_lot_or_more(market, terms, code):
    assert market.sell("bad", **{"shares": 100, "price": "10.00", "kind": "supplemental"} | terms).code == code


def test_it_waits_for_market_hours_joins_no_cross_and_ends_at_the_close():
    market = Venue("09:00", schedule="nasdaq")
    market.sell("extra", 300, "10.00", kind="supplemental", tif="sday")
    assert [order["waiting_for"] for order in market.book()["supplementals"]] == ["Market Hours"]
    market.buy("open", 100, "10.05", tif="on_open")
    market.buy("close", 100, "10.05", tif="on_close")
    outcome = market.go_to("16:00")
    assert (outcome.all_fills, outcome.ended[-1]) == ([], ("extra", Cause.MARKET_CLOSE))
    assert market.sell("late", 300, "10.00", kind="supplemental").code == "OUTSIDE_MARKET_HOURS"
