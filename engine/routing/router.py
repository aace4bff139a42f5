"""Takes a routable order through our book and the venues, as its strategy says.

An order with shares away waits off the book, and comes here again when the last of them is answered.
"""

from mypy_extensions import i64

from longlife.engine.matching.continuous import ANY_ORDER, preview, take
from longlife.engine.matching.outcomes import end
from longlife.engine.model.indexes import Cap
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import capped, is_ahead, reaches, signed
from longlife.engine.model.quotes import national_best, own_best
from longlife.engine.model.strategies import Strategy
from longlife.engine.model.terms import NO_PRICE, Cause, Kind
from longlife.engine.model.traits import is_immediate, is_midpoint_pegged, is_pegged
from longlife.engine.model.venues import Trip, Venue
from longlife.engine.order_types.caps import cap_at, capped_reach, cause_of
from longlife.engine.order_types.pegs import collar_of, is_beyond_collar, working_limit
from longlife.engine.order_types.supplemental import take_supplemental
from longlife.engine.protections.bands import note_midpoint
from longlife.engine.routing.quoting import find_venue
from longlife.engine.routing.slices import may_fill_away, send, venues_trade


def routing_limit(market: MarketState, order: Order) -> i64:
    """Within its collar and its caps, or NO_PRICE. Discretion works on our own book alone."""
    if is_midpoint_pegged(order):
        note_midpoint(market, order.listing)  # its wait goes by the same quote as its price
    limit = working_limit(market, order)
    return NO_PRICE if limit == NO_PRICE else capped_reach(order, capped(order.is_buy, limit, collar_of(order)))


def within_entry_price(order: Order, trip: Trip, limit: i64) -> i64:
    return NO_PRICE if limit == NO_PRICE else capped(order.is_buy, limit, trip.entry_price)


def quotes_within(order: Order, limit: i64, protected: bool) -> list[Venue]:
    """The venues of that sort with which the order could trade, the best price first."""
    is_buy = order.is_buy
    found: list[tuple[int, int, Venue]] = []
    for venue in order.listing.venues:
        price = venue.side(not is_buy).price
        if venue.protected == protected and reaches(is_buy, limit, price) and may_fill_away(order, price):
            found.append((signed(is_buy, price), len(found), venue))
    return [entry[2] for entry in sorted(found)]


def needs_router(market: MarketState, order: Order) -> bool:
    """For an order about to meet the book. One that could trade nowhere posts as any other does."""
    strategy = order.attributes.strategy
    if strategy is None or not venues_trade(market, order.listing):
        return False
    limit = routing_limit(market, order)
    if limit == NO_PRICE:
        return False
    if strategy.venue or reaches(order.is_buy, limit, national_best(order.listing, not order.is_buy)):
        return True
    return strategy.tries_unprotected and not strategy.is_retail and len(quotes_within(order, limit, False)) > 0


def route(market: MarketState, order: Order, trip: Trip) -> bool:
    """True if the order has a remainder, with no shares away, that should now meet the book."""
    strategy = order.attributes.strategy
    assert strategy is not None
    if trip.entry_price == NO_PRICE and is_pegged(order) and is_immediate(order):
        trip.entry_price = working_limit(market, order)
    limit = within_entry_price(order, trip, routing_limit(market, order))
    if limit == NO_PRICE or not venues_trade(market, order.listing):
        return True
    if strategy.venue:
        _direct(market, order, trip, strategy.venue, limit)
    elif not strategy.sweeps:
        _scan(market, order, trip, strategy, limit)
    elif strategy.must_clear and len(trip.tried) == 0 and order.leaves < _protected_size(order, limit):
        end(market, order, Cause.TOO_SMALL_TO_SWEEP)
    elif len(trip.tried) == 0:
        _sweep(market, order, trip, limit)
    if order.leaves == 0 or len(trip.slices) > 0:
        return False
    if len(trip.tried) > 0:
        order.stamp = market.next_stamp()
    if not _is_stopped_by_collar(order):
        return True
    _take_here(market, order, limit)
    if order.leaves > 0:
        end(market, order, Cause.COLLAR)
    return False


def _is_stopped_by_collar(order: Order) -> bool:
    """Our own book might not show it."""
    quote = national_best(order.listing, not order.is_buy)
    return order.kind is Kind.MARKET and quote != NO_PRICE and is_beyond_collar(order, quote)


def _direct(market: MarketState, order: Order, trip: Trip, name: str, limit: i64) -> None:
    venue = find_venue(order.listing, name)
    if venue is not None and len(trip.tried) == 0:
        send(market, order, trip, venue, order.leaves, limit)
    if order.leaves > 0 and len(trip.slices) == 0:
        cap = Cap.NONE if venue is None else _cap_against(order, venue.side(not order.is_buy).price)
        end(market, order, Cause.IOC if cap is Cap.NONE else cause_of(cap))


def _cap_against(order: Order, price: i64) -> Cap:
    is_in_limit = price != NO_PRICE and capped(order.is_buy, price, order.limit_price) == price
    return cap_at(order, price) if is_in_limit else Cap.NONE


def _scan(market: MarketState, order: Order, trip: Trip, strategy: Strategy, limit: i64) -> None:
    """One NBBO at a time, for as long as the order uses each up."""
    listing, is_buy = order.listing, order.is_buy
    quote = national_best(listing, not is_buy)
    if strategy.seeks_improvement and len(trip.tried) == 0 and reaches(is_buy, limit, quote):
        _send_to_each(market, order, trip, quote - signed(is_buy, 1), False)
    while order.leaves > 0 and len(trip.slices) == 0:
        price = capped(is_buy, limit, quote)
        _take_here(market, order, price)
        if price == quote and order.leaves > 0:
            take_supplemental(market, order, price)
        if strategy.tries_unprotected:
            _send_to_each(market, order, trip, price, False)
        _send_to_each(market, order, trip, price, True)
        following = national_best(listing, not is_buy)
        if is_pegged(order):  # its price has moved with the quote
            limit = within_entry_price(order, trip, routing_limit(market, order))
        if limit == NO_PRICE or price == limit or (following != NO_PRICE and not is_ahead(is_buy, following, quote)):
            return
        quote = following


def _take_here(market: MarketState, order: Order, price: i64) -> None:
    take(market, order, capped(order.is_buy, price, order.listing.side(not order.is_buy).protected_price), ANY_ORDER)


def _send_to_each(market: MarketState, order: Order, trip: Trip, price: i64, protected: bool) -> None:
    """Each gets the size that it quotes. An order that cannot rest tries a venue once."""
    for venue in quotes_within(order, price, protected):
        quote = venue.side(not order.is_buy)
        shares = min(order.leaves - trip.shares(), quote.shares)
        if shares > 0 and not (is_immediate(order) and venue.name in trip.tried):
            send(market, order, trip, venue, shares, quote.price)


def _sweep(market: MarketState, order: Order, trip: Trip, limit: i64) -> None:
    """It waits for no answer before going on, but keeps back the shares that our own better prices will fill."""
    for venue in quotes_within(order, limit, True):
        quote = venue.side(not order.is_buy)
        if len(trip.slices) == 0 and order.leaves > 0:
            _take_here(market, order, quote.price)
            if order.leaves > 0:
                take_supplemental(market, order, quote.price)
        shares = min(order.leaves - trip.shares() - preview(order, quote.price, ANY_ORDER)[0], quote.shares)
        if shares > 0:
            send(market, order, trip, venue, shares, quote.price)


def _protected_size(order: Order, limit: i64) -> i64:
    """Within the limit. Our own best displayed price is a protected quote too."""
    is_buy = order.is_buy
    total: i64 = 0
    for venue in quotes_within(order, limit, True):
        total += venue.side(not is_buy).shares
    ours = own_best(order.listing, not is_buy)
    place = order.listing.side(not is_buy).first() if reaches(is_buy, limit, ours) else None
    while place is not None and reaches(is_buy, ours, place.level.price):
        if place.displayed and place.order.displayed_price == ours:
            total += place.shares
        place = place.next_in_line()
    return total
