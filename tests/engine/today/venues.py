"""Venues under the rulebook of 2026."""

from longlife.engine.model.rulebook import TODAYS_RULES
from longlife.engine.model.settings import SymbolSettings
from tests.engine.harness import Venue, price_of

HOLD_NS = TODAYS_RULES.melo_holding_period_ns
TODAY = {"rulebook": TODAYS_RULES, "melo_holding_period_ns": HOLD_NS}


def listed_at(close, **terms):
    return (SymbolSettings("ZVZZT", price_of(close), **terms),)


def today(close="10.00", start="10:00", **settings):
    return Venue(start, **TODAY | {"symbols": listed_at(close)} | settings)


def todays_day(start, close="10.00", **settings):
    return today(close, start, schedule="nasdaq", **settings)
