"""What the tests of halts, pauses and circuit breakers share."""

from longlife.engine.model.prices import format_price
from longlife.engine.model.rulebook import RULEBOOKS
from longlife.engine.model.schedule import format_time
from longlife.engine.model.settings import SymbolSettings
from tests.engine.harness import Venue, price_of

MINUTE_MS = 60_000


def venue(rulebook="2017", close="100.00", start="10:00", others=(), **settings):
    """Tier 2, so that the bands of a close of 100.00 are 90.00 and 110.00."""
    symbols = tuple(SymbolSettings(name, price_of(close), tier=2) for name in ("ZVZZT", *others))
    return Venue(start, **{"schedule": "nasdaq", "symbols": symbols, "rulebook": RULEBOOKS[rulebook], **settings})


def match_at(market, price, shares=100, **terms):
    """A buy and a sell that would cross there."""
    number = len(market.orders)
    assert market.buy(f"b{number}", shares, price, **terms).code is None
    assert market.sell(f"s{number}", shares, price, **terms).code is None


def collars(outcome):
    """Each J as its reference, upper collar, lower collar and extensions."""
    return [(*map(format_price, prices), extensions) for *prices, extensions in outcome.messages("J")]


def crosses(outcome):
    return [(shares, format_price(price), kind) for shares, price, kind in outcome.messages("Q")]


def actions(market, symbol="ZVZZT"):
    """Each H so far but the first, as in '10:00:15 P LUDP'."""
    told = [each for each in market.feed.actions if each[1] == symbol][1:]
    return [f"{format_time(time_ns)[11:19]} {state} {reason}".rstrip() for time_ns, _, state, reason in told]


def state(market):
    return market.book(0)["state"]


def bands(market):
    return format_price(market.listing.lower_band), format_price(market.listing.upper_band)
