"""Rule 4120(a)(12), Limit Up-Limit Down: the reference price, the bands around it, and limit states."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.prices import MAX_PRICE, PENNY, SUB_DOLLAR_TICK
from longlife.engine.model.protection import WINDOW_NS
from longlife.engine.model.quotes import followed_midpoint, national_best, protect_away_quote, valid_away_price
from longlife.engine.model.terms import DOLLAR, NEVER, NO_PRICE, SECOND_NS

REFERENCE_STANDS_NS: Final[i64] = 30 * SECOND_NS
LIMIT_STATE_NS: Final[i64] = 15 * SECOND_NS
_LOW_PRICED: Final[i64] = 3 * DOLLAR
_LOWEST_PRICED: Final[i64] = 750_000
_LOWEST_PRICED_WIDTH: Final[i64] = 150_000


def start_bands(market: MarketState, listing: Listing, reference: i64, has_traded: bool) -> None:
    """At an opening or a reopening. With NO_PRICE, the first trade will give the reference."""
    protection = listing.protection
    protection.follows_trades = True
    protection.limit_state_ns = 0
    protection.window.clear()
    _set_reference(market, listing, reference)
    protection.far_until_ns = 0
    if has_traded:
        protection.window.add(market.now_ns, reference)
    arm_timer(market, listing)


def stop_bands(market: MarketState, listing: Listing) -> None:
    protection = listing.protection
    protection.follows_trades = protection.has_news = False
    protection.limit_state_ns = protection.far_until_ns = 0
    protection.window.clear()
    _move_bands(market, listing, NO_PRICE, NO_PRICE)
    arm_timer(market, listing)


def _set_reference(market: MarketState, listing: Listing, reference: i64) -> None:
    protection = listing.protection
    protection.reference = reference
    protection.reference_ns = market.now_ns
    protection.reference_step = (reference + 99) // 100
    protection.far_until_ns = protection.window.latest_ns + WINDOW_NS  # any of them may be far from the new one
    place_bands(market, listing)


def place_bands(market: MarketState, listing: Listing) -> None:
    """From the reference price and the time of day. A limit state freezes them."""
    protection = listing.protection
    reference = protection.reference
    if not protection.follows_trades or protection.limit_state_ns != 0:
        return
    if reference == NO_PRICE:
        _move_bands(market, listing, NO_PRICE, NO_PRICE)
        return
    width = _width_times_100(market, listing, reference)
    _move_bands(market, listing, _nearest_tick(reference * 100 - width), _nearest_tick(reference * 100 + width))


def _width_times_100(market: MarketState, listing: Listing, reference: i64) -> i64:
    close = reference if listing.previous_close == NO_PRICE else listing.previous_close
    if close > _LOW_PRICED and listing.tier == 1:
        width = 5 * reference
    elif close > _LOW_PRICED:
        width = 10 * reference
        if not market.rulebook.doubles_tier_2_bands:
            return width
    elif close >= _LOWEST_PRICED:
        width = 20 * reference
    else:
        width = min(100 * _LOWEST_PRICED_WIDTH, 75 * reference)
    return 2 * width if _is_doubled(market) else width


def _is_doubled(market: MarketState) -> bool:
    day = market.day
    if day is None:
        return False
    if market.now_ns < day.tight_quotes_from_ns:
        return market.rulebook.doubles_bands_after_open
    return market.now_ns >= day.tight_quotes_until_ns


def _nearest_tick(price_times_100: i64) -> i64:
    """Halves go up. A band is always a price that an order can have."""
    tick: i64 = PENNY if price_times_100 >= 100 * DOLLAR else SUB_DOLLAR_TICK
    price = (price_times_100 + 50 * tick) // (100 * tick) * tick
    if price < SUB_DOLLAR_TICK:
        return SUB_DOLLAR_TICK
    return min(price, MAX_PRICE)


def _move_bands(market: MarketState, listing: Listing, lower: i64, upper: i64) -> None:
    if lower != listing.lower_band or upper != listing.upper_band:
        bid = valid_away_price(listing, True)
        ask = valid_away_price(listing, False)
        listing.lower_band = lower
        listing.upper_band = upper
        if bid != valid_away_price(listing, True) or ask != valid_away_price(listing, False):
            protect_away_quote(market, listing)
        listing.protection.midpoint_is_outside = False
        if _has_interest(listing, True) or _has_interest(listing, False):
            listing.protection_moved = listing.may_react = True


def _has_interest(listing: Listing, is_buy: bool) -> bool:
    """With no order on the book and no away quote there is no NBBO, and nothing for a band to move."""
    side = listing.side(is_buy)
    return side.best is not None or side.away_price != NO_PRICE


def review_reference(market: MarketState, listing: Listing) -> bool:
    """The mean takes over once it is 1% from a reference that has stood for 30 seconds. True if it did."""
    protection = listing.protection
    protection.has_news = False
    protection.window.drop_expired(market.now_ns)
    mean = protection.window.mean()
    distance = max(mean - protection.reference, protection.reference - mean)
    has_stood = protection.reference == NO_PRICE or market.now_ns >= protection.reference_ns + REFERENCE_STANDS_NS
    moves = mean != NO_PRICE and has_stood and distance >= protection.reference_step and protection.limit_state_ns == 0
    if moves:
        _set_reference(market, listing, mean)
    arm_timer(market, listing)
    return moves


def arm_timer(market: MarketState, listing: Listing) -> None:
    """The mean can be 1% off only while some trade in it is, so a steady symbol needs no look once a second."""
    protection = listing.protection
    due_ns = NEVER
    if protection.limit_state_ns != 0:
        due_ns = protection.limit_state_ns + LIMIT_STATE_NS
    elif protection.far_until_ns > market.now_ns:
        stood_ns = protection.reference_ns + REFERENCE_STANDS_NS
        due_ns = stood_ns if stood_ns > market.now_ns else protection.window.next_expiry_ns()
    due_ns = min(due_ns, protection.short_test_day_ends_ns)
    if due_ns != protection.due_ns:
        protection.due_ns = due_ns
        market.protection_alarms.set(listing, due_ns)
        market.protection_ns = market.protection_alarms.first_ns()


def review_limit_state(market: MarketState, listing: Listing) -> bool:
    """For a book that has settled. True if a limit state has ended, which gives new bands at once."""
    protection = listing.protection
    if protection.limit_state_ns == 0:
        protection.is_limit_up = _is_at_limit(listing, True)
        if protection.is_limit_up or _is_at_limit(listing, False):
            protection.limit_state_ns = market.now_ns
            arm_timer(market, listing)
        return False
    if _is_at_limit(listing, protection.is_limit_up):
        return False
    protection.limit_state_ns = 0
    protection.window.drop_expired(market.now_ns)
    if protection.window.count > 0:
        _set_reference(market, listing, protection.window.mean())
    else:
        place_bands(market, listing)
    arm_timer(market, listing)
    return True


def _is_at_limit(listing: Listing, is_up: bool) -> bool:
    if listing.band(is_up) == listing.protection.reference:
        return False  # no pause could move this band, so one would follow another for ever
    if not touches_band(listing, is_up) or national_best(listing, is_up) != listing.band(is_up):
        return False
    bid = national_best(listing, True)
    ask = national_best(listing, False)
    return bid == NO_PRICE or ask == NO_PRICE or bid <= ask


def touches_band(listing: Listing, is_buy: bool) -> bool:
    """While this is false for both sides, no order inside the bands can begin or end a limit state."""
    band = listing.band(is_buy)
    return band != NO_PRICE and (listing.side(is_buy).best_price() == band or valid_away_price(listing, is_buy) == band)


def is_straddled(listing: Listing) -> bool:
    if listing.upper_band == NO_PRICE or listing.protection.limit_state_ns != 0:
        return False
    bid = national_best(listing, True)
    return is_outside_bands(listing, bid) or is_outside_bands(listing, national_best(listing, False))


def is_outside_bands(listing: Listing, price: i64) -> bool:
    """A missing price is not."""
    return price != NO_PRICE and not listing.is_within_bands(price)


def note_midpoint(market: MarketState, listing: Listing) -> None:
    """Midpoint pegs wait on this. It is kept, like their prices, so that it cannot change during a sweep."""
    if listing.upper_band != NO_PRICE:
        listing.protection.midpoint_is_outside = is_outside_bands(listing, followed_midpoint(market, listing))
