"""Markets with one protection on."""

from longlife.engine.model.prices import parse_price
from longlife.engine.model.rulebook import RULEBOOKS
from longlife.engine.model.settings import SymbolSettings
from tests.engine.harness import Venue, price_of


def symbol(close, tier=1):
    return (SymbolSettings("ZVZZT", parse_price(close), tier=tier),)


def banded(start="10:00", close="50.00", tier=1, rulebook="2017", schedule="nasdaq", **settings):
    rules = RULEBOOKS[rulebook]
    return Venue(start, schedule=schedule, symbols=symbol(close, tier), luld=True, rulebook=rules, **settings)


def restricted(start="10:00", bid="18.00", ask="18.10", **settings):
    """The price test is in force."""
    market = Venue(start, **{"schedule": "nasdaq", "symbols": symbol("18.00"), "short_sale_test": True} | settings)
    market.quote(bid, ask)
    market.test_shorts()
    return market


def bands(market):
    return (view := market.book(0)["bands"]) and (view["lower"], view["upper"])


def trade(market, price):
    """Between two hidden orders, which leave the quote alone."""
    number = len(market.orders)
    market.sell(f"s{number}", 100, price, kind="non_displayed", tif="sday")
    outcome = market.buy(f"b{number}", 100, price, tif="ioc")
    assert [fill[2] for fill in outcome.fills] == [price]
    return outcome


def move_reference(market, price):
    """Five minutes pass, so that the mean is this one trade."""
    market.wait(300_000)
    return trade(market, price)


def house_fill(market, name, shares, price=None):
    def fill():
        rejection = market.engine.fill(market.orders[name], market.engine.members["FIRM"], shares, price_of(price))
        market.reports.net_bought = 0  # the house's side has no report
        return rejection

    return market.run(fill)
