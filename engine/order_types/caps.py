"""The prices that the law allows an order: its Limit Up-Limit Down band, and a short sale's Permitted Price.

A cap comes before an order type's own pricing. `within_caps` is all that most callers need.
"""

from mypy_extensions import i64

from longlife.engine.matching.resting import shares_on_book
from longlife.engine.model.book import BookSide
from longlife.engine.model.indexes import Cap
from longlife.engine.model.listing import Listing
from longlife.engine.model.order import Order
from longlife.engine.model.prices import capped, is_ahead
from longlife.engine.model.terms import NEVER, NO_PRICE, Cause, Kind
from longlife.engine.model.traits import is_cross_only, is_midpoint_pegged
from longlife.engine.protections.barred import (
    fails_short_test,
    is_tested_short,
    must_wait_for_midpoint,
    permitted_price,
    tested_bid,
)


def within_caps(order: Order, price: i64) -> i64:
    """The price, held back to the furthest at which the order may now come to rest. NO_PRICE stays so."""
    if price == NO_PRICE or not order.listing.has_caps():
        return price
    return capped(order.is_buy, price, cap_of(order))


def is_clear_of_caps(order: Order) -> bool:
    """Whether a limit order can ignore them. One at its band cannot, since it may begin a limit state."""
    band = order.listing.band(order.is_buy)
    if band != NO_PRICE and not is_ahead(order.is_buy, band, order.limit_price):
        return False
    return not fails_short_test(order, order.limit_price)


def cap_of(order: Order) -> i64:
    """NO_PRICE if it has none."""
    band = NO_PRICE if is_cross_only(order) else order.listing.band(order.is_buy)
    return max(band, permitted_price(order.listing)) if follows_the_bid(order) else band


def follows_the_bid(order: Order) -> bool:
    """A midpoint order keeps its price under the test, and waits whenever that is not above the bid."""
    return is_tested_short(order) and not is_midpoint_pegged(order) and order.kind is not Kind.MELO


def capped_limit(order: Order, price: i64) -> i64:
    """As `within_caps`, for an order that may be resting: a displayed short stands when the bid reaches it."""
    limit = within_caps(order, price)
    if limit > order.ranked_price and follows_the_bid(order) and may_stand(order):
        wanted = capped(False, price, order.listing.lower_band)
        return order.ranked_price if wanted <= order.ranked_price else limit
    return limit


def may_stand(order: Order) -> bool:
    """Rule 201(b)(1)(iii)(A): it was above the bid when it was displayed."""
    place = order.place
    protection = order.listing.protection
    if place is None or order.displayed_price != order.ranked_price or protection.retests_shown:
        return False
    return not lacks_a_slice(order)


def lacks_a_slice(order: Order) -> bool:
    place = order.place
    if place is None or place.displayed or order.displayed_price == NO_PRICE:
        return False
    return shares_on_book(order) - place.shares < order.listing.round_lot


def capped_reach(order: Order, price: i64) -> i64:
    """How far the order may take, of the way to that price. A price that nothing has, if it may take nothing."""
    listing = order.listing
    if not listing.has_caps():
        return price
    if must_wait_for_midpoint(order):
        return 1 if order.is_buy else NEVER
    price = capped(order.is_buy, price, cap_of(order))
    return max(price, tested_bid(listing) + 1) if is_tested_short(order) else price


def cap_at(order: Order, price: i64) -> Cap:
    """Which cap, if any, keeps the order from that price."""
    if within_caps(order, price) == price:
        return Cap.NONE
    return Cap.BAND if cap_of(order) == order.listing.band(order.is_buy) else Cap.SHORT_SALE


def cause_of(cap: Cap) -> Cause:
    return Cause.PRICE_BAND if cap is Cap.BAND else Cause.SHORT_SALE_TEST


def collect_beyond_caps(listing: Listing, found: dict[int, Order]) -> None:
    """Adds, by their stamps, the resting orders that a cap has passed. It visits no level that is within them."""
    _collect_beyond(listing.bids, listing.upper_band, found)
    _collect_beyond(listing.asks, listing.lower_band, found)
    protection = listing.protection
    for order in protection.stalled:
        if order.place is not None:
            found[order.stamp] = order
    protection.stalled.clear()
    if not listing.tests_shorts:
        return
    permitted = permitted_price(listing)
    level = listing.asks.best
    while level is not None and level.price < permitted:
        place = level.first if protection.retests_shown else level.first_hidden()
        while place is not None:
            if follows_the_bid(place.order):
                found[place.order.stamp] = place.order
            place = place.behind
        level = level.worse


def _collect_beyond(side: BookSide, band: i64, found: dict[int, Order]) -> None:
    place = side.first()
    while band != NO_PRICE and place is not None and is_ahead(side.is_buy, place.level.price, band):
        found[place.order.stamp] = place.order
        place = place.next_in_line()
