"""The prices at which the protections do not let an order trade, whichever side of the trade it is on."""

from mypy_extensions import i64

from longlife.engine.model.listing import Listing
from longlife.engine.model.order import Order
from longlife.engine.model.prices import tick_behind
from longlife.engine.model.quotes import national_best
from longlife.engine.model.terms import NEVER, NO_PRICE, Side
from longlife.engine.model.traits import is_midpoint_pegged


def is_tested_short(order: Order) -> bool:
    return order.listing.tests_shorts and order.side is Side.SHORT


def tested_bid(listing: Listing) -> i64:
    """The national best bid, or in a halt the last one before it. With NO_PRICE there is no test."""
    frozen = listing.protection.bid_before_halt
    return national_best(listing, True) if frozen == NEVER else frozen


def permitted_price(listing: Listing) -> i64:
    bid = tested_bid(listing)
    return NO_PRICE if bid == NO_PRICE else tick_behind(False, bid)


def fails_short_test(order: Order, price: i64) -> bool:
    """For shares that are not displayed at that price already."""
    return is_tested_short(order) and price <= tested_bid(order.listing)


def must_wait_for_midpoint(order: Order) -> bool:
    """A midpoint peg waits while the midpoint is outside the bands, and a short one while it is not above the bid."""
    if not is_midpoint_pegged(order):
        return False
    if order.listing.protection.midpoint_is_outside:
        return True
    if not is_tested_short(order):
        return False
    ask = national_best(order.listing, False)
    return ask != NO_PRICE and ask <= tested_bid(order.listing)
