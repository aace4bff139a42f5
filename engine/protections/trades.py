"""What a trade means to the protections. It takes effect once the order that made it has finished trading."""

from mypy_extensions import i64

from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.protection import WINDOW_NS
from longlife.engine.model.terms import Phase
from longlife.engine.protections.bands import review_reference
from longlife.engine.protections.short_sales import TODAY_AND_TOMORROW, set_short_test


def note_trade(market: MarketState, listing: Listing, price: i64) -> None:
    """For a trade here or at an away venue. The caller must `react` afterwards."""
    protection = listing.protection
    if protection.follows_trades:
        protection.window.add(market.now_ns, price)
        if max(price - protection.reference, protection.reference - price) >= protection.reference_step:
            protection.far_until_ns = protection.window.latest_ns + WINDOW_NS
        if protection.far_until_ns > market.now_ns:
            protection.has_news = listing.may_react = True
    if market.short_sale_test and market.phase is Phase.MARKET:
        check_for_decline(listing, price)


def check_for_decline(listing: Listing, price: i64) -> None:
    if price * 10 <= listing.previous_close * 9 and listing.protection.short_test_days != TODAY_AND_TOMORROW:
        listing.protection.is_triggered = listing.may_react = True


def follow_trades(market: MarketState, listing: Listing) -> bool:
    """True if they have moved the reference price or started the price test."""
    protection = listing.protection
    is_triggered = protection.is_triggered
    if is_triggered:
        set_short_test(market, listing, TODAY_AND_TOMORROW)
    return (protection.has_news and review_reference(market, listing)) or is_triggered
