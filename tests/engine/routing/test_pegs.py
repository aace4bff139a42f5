"""A routable peg trades the same whether or not the venues have a delay."""

import pytest

from tests.engine.harness import Venue

LADDERS = {"buy": ("ask", "10.01", "10.02", "10.03", "10.04"), "sell": ("bid", "9.99", "9.98", "9.97", "9.96")}


@pytest.mark.parametrize("side", LADDERS)
@pytest.mark.parametrize("delay_ms", [0, 100])
@pytest.mark.parametrize(("tif", "levels"), [("mday", 3), ("ioc", 1)])
def test_a_market_peg_follows_the_quotes_that_it_uses_up_unless_it_is_an_ioc(side, delay_ms, tif, levels):
    market = Venue()
    contra, *prices = LADDERS[side]
    market.submit("ours", "sell" if side == "buy" else "buy", 100, prices[1])
    for name, price in zip("ABC", (prices[0], *prices[2:]), strict=True):
        market.quote_venue(name, **{contra: f"100@{price}"}, delay_ms=delay_ms)
    market.submit("peg", side, 1000, prices[2], peg="market", tif=tif, strategy="SCAN")
    market.restart()
    market.wait(1000)
    assert (market.view("peg")["filled"], market.view("peg")["leaves"]) == (100 * levels, 700 if tif == "mday" else 0)
