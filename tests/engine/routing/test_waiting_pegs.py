"""A midpoint peg does not route while the midpoint is outside the bands, which here are 47.50 and 52.50."""

import pytest

from tests.engine.protections.venues import banded
from tests.engine.routing.helpers import path

# A quote whose midpoint is outside the bands, and a price inside them.
SIDES = {"buy": ("52.00", "54.00", "52.20"), "sell": ("46.00", "48.00", "47.80")}


def waiting_peg(side, strategy):
    """It rests at its limit, so the quote that ends its wait will not move it."""
    bid, ask, price = SIDES[side]
    market = banded()
    market.quote_venue("WIDE", bid, ask)
    assert market.submit("peg", side, 300, price, peg="midpoint", strategy=strategy).all_fills == []
    return market, price


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(("strategy", "routes"), [("STGY", True), ("SKNY", True), ("SCAN", False), ("MOPP", False)])
def test_a_quote_that_ends_the_wait_and_locks_the_peg(side, strategy, routes):
    market, price = waiting_peg(side, strategy)
    outcome = market.quote_venue("A", f"100@{price}", f"100@{price}")
    assert path(market, outcome, "peg") == ([("A", 100, price)] if routes else [])
    assert market.view("peg")["leaves"] == (200 if routes else 300)


def test_the_shares_leave_at_once_for_a_venue_with_a_delay():
    market, price = waiting_peg("buy", "STGY")
    market.restart()
    assert market.quote_venue("A", f"100@{price}", f"100@{price}", delay_ms=10).all_fills == []
    assert path(market, market.wait(10), "peg") == [("A", 100, price)]


def test_wider_bands_end_the_wait_and_admit_a_bid_that_locks_the_market():
    market = banded("15:34")
    market.quote_venue("A", "100@52.40", "100@53.00")
    market.buy("peg", 100, peg="midpoint", strategy="STGY")
    assert market.quote_venue("B", bid="100@53.00").all_fills == []
    assert path(market, market.go_to("15:35"), "peg") == [("A", 100, "53.00")]


@pytest.mark.parametrize("held_for", ["the open", "a halt"])
@pytest.mark.parametrize(("ask", "fills"), [("52.40", [("DARK", 100, "52.10")]), ("54.00", [])])
def test_a_released_peg_routes_only_if_the_midpoint_is_inside(held_for, ask, fills):
    market = banded("09:00" if held_for == "the open" else "10:00", rulebook="2026")
    if held_for == "a halt":
        market.halt()
    market.quote_venue("A", "52.00", ask)
    market.quote_venue("DARK", ask="100@52.10", protected=False)
    market.buy("peg", 100, peg="midpoint", strategy="SCAN")
    outcome = market.resume() if held_for == "a halt" else market.go_to("09:30")
    assert path(market, outcome, "peg") == fills
    assert market.view("peg")["leaves"] == (0 if fills else 100)


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(("cancels", "fills"), [(False, [("DARK", 100, "52.10")]), (True, [])])
def test_an_arriving_peg_sees_a_midpoint_that_our_own_book_has_moved(restarts, cancels, fills):
    market = banded()
    market.quote_venue("DARK", ask="100@52.10", protected=False)
    market.quote_venue("WIDE", "52.00", "54.00")
    market.sell("ours", 100, "52.40")
    if cancels:
        market.quote_venue("WIDE", "52.00", "54.00")
        market.cancel("ours")
    if restarts:
        market.restart()
    assert path(market, market.buy("peg", 100, peg="midpoint", strategy="SCAN"), "peg") == fills


@pytest.mark.parametrize("delay_ms", [0, 10])
def test_a_peg_stops_once_the_quote_that_it_uses_up_takes_the_midpoint_outside(delay_ms):
    market = banded()
    market.quote_venue("A", "100@52.20", "100@52.20", delay_ms=delay_ms)
    market.quote_venue("WIDE", "52.00", "54.00")
    market.quote_venue("DARK", ask="100@52.30", protected=False)
    market.buy("peg", 300, peg="midpoint", strategy="SCAN")
    market.wait(10)
    assert (market.view("peg")["filled"], market.view("peg")["leaves"]) == (100, 200)
