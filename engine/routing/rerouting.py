"""STGY and SKNY: a posted order routes again when a protected quote locks or crosses it.

Only the locking size leaves the book, and the rest keeps its place. This is the exchange's doing, so it does not
touch an ELO life.
"""

from mypy_extensions import i64

from longlife.engine.matching.reserve import refresh_depleted
from longlife.engine.matching.resting import add_place, publish, shrink
from longlife.engine.model.indexes import Signal
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import capped, reaches
from longlife.engine.model.terms import NEVER, NO_PRICE
from longlife.engine.model.traits import is_away
from longlife.engine.model.venues import Trip
from longlife.engine.order_types.triggers import routing_queue, wake_at_once
from longlife.engine.protections.barred import is_tested_short
from longlife.engine.routing.router import quotes_within, routing_limit
from longlife.engine.routing.slices import send, shares_off_book, venues_trade


def route_again(market: MarketState, listing: Listing) -> None:
    if len(listing.watches) > 0 and venues_trade(market, listing):
        _route_side(market, listing, True)
        if not listing.tests_shorts:
            _bring_back_shorts(listing)
        _route_side(market, listing, False)


def _bring_back_shorts(listing: Listing) -> None:
    queue = routing_queue(listing, Signal.ROUTABLE_UNTESTED, False)
    while queue is not None and queue.lowest != NEVER:
        wake_at_once(queue.first())


def _route_side(market: MarketState, listing: Listing, is_buy: bool) -> None:
    """It stops as soon as the locking quotes are spoken for, however many more orders they lock."""
    queue = routing_queue(listing, Signal.ROUTABLE_CONTRA, is_buy)
    key: i64 = -NEVER
    tie: i64 = 0
    while queue is not None and (entry := queue.entry_after(key, tie)) is not None:
        key, tie, order = entry[0], entry[1], entry[2]
        if not _is_locked(listing, is_buy, order.ranked_price):
            return
        if is_tested_short(order):
            wake_at_once(order)  # which files it apart: no protected bid is above the best bid
        elif order.place is not None and not is_away(order):
            _send_locking_size(market, order)


def _is_locked(listing: Listing, is_buy: bool, price: i64) -> bool:
    for venue in listing.venues:
        quote = venue.side(not is_buy)
        has_shares = venue.protected and quote.shares > quote.claimed
        if has_shares and reaches(is_buy, price, quote.price) and listing.is_within_bands(quote.price):
            return True
    return False


def _send_locking_size(market: MarketState, order: Order) -> None:
    """Shares that other orders are already on their way to take lock nothing."""
    limit = routing_limit(market, order)
    if limit == NO_PRICE:
        return
    trip = Trip()
    for venue in quotes_within(order, capped(order.is_buy, limit, order.ranked_price), True):
        quote = venue.side(not order.is_buy)
        shares: i64 = min(order.leaves - trip.shares(), quote.shares - quote.claimed)
        if shares > 0:
            shrink(market, order, shares)
            if order.place is None:
                order.holds_elo_rank = False
            send(market, order, trip, venue, shares, quote.price)


def rejoin(market: MarketState, order: Order) -> None:
    """Unfilled shares return to an order that is still on the book: to its hidden part, or else with a new time."""
    shares = shares_off_book(order)
    head = order.place
    if shares == 0 or head is None:
        return
    if not head.displayed:
        head.shares += shares
        head.level.count(head, shares)
    elif order.attributes.display_size == 0:
        publish(market, add_place(order, shares, market.next_stamp(), True), 0)
    else:
        add_place(order, shares, market.next_stamp(), False)
        market.depleted.append(order)
        refresh_depleted(market)
