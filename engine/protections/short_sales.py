"""Regulation SHO Rule 201 and Rule 4763: when the short sale price test starts and ends."""

from datetime import timedelta
from typing import Final

from mypy_extensions import i64

from longlife.engine.model.events import FeedEvents
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.schedule import date_at, time_on
from longlife.engine.model.terms import NEVER
from longlife.engine.protections.bands import arm_timer

TODAY_AND_TOMORROW: Final[i64] = 2
_ACTIONS: Final = "021"  # ITCH's, by the days left


def publish_short_test(feed: FeedEvents, listing: Listing) -> None:
    feed.short_sale_test(listing, _ACTIONS[listing.protection.short_test_days])


def set_short_test(market: MarketState, listing: Listing, days: i64) -> None:
    """For that many trading days, this one included. The caller lets the orders react."""
    protection = listing.protection
    protection.is_triggered = False
    changes = days != protection.short_test_days
    protection.retests_shown = days > 0 and (protection.retests_shown or not listing.tests_shorts)
    protection.short_test_days = days
    listing.tests_shorts = days > 0
    protection.short_test_day_ends_ns = NEVER
    if days > 0 and market.day is None:
        protection.short_test_day_ends_ns = time_on(date_at(market.now_ns) + timedelta(days=1), 0)
    arm_timer(market, listing)
    if changes:
        listing.protection_moved = listing.may_react = True
        if not market.feed_has_ended():
            publish_short_test(market.feed, listing)


def end_short_test_day(market: MarketState, listing: Listing) -> None:
    if listing.tests_shorts:
        set_short_test(market, listing, listing.protection.short_test_days - 1)
