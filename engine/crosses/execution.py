"""Runs the Opening, Closing and Halt Crosses, and lets the orders that waited for them onto the book."""

from mypy_extensions import i64

from longlife.engine.crosses.auction import Clearing, Interest, allocate
from longlife.engine.crosses.interest import acts_as_imbalance_only, clear_cross, gather, is_held_for, tolerance
from longlife.engine.matching.outcomes import end, fill, record_trade
from longlife.engine.matching.reserve import refresh_depleted
from longlife.engine.matching.resting import places_of, take_from
from longlife.engine.model.book import Level
from longlife.engine.model.indexes import in_time_order
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import reaches
from longlife.engine.model.quotes import own_best
from longlife.engine.model.schedule import MINUTE_NS
from longlife.engine.model.tape import TRADE_KINDS
from longlife.engine.model.terms import NO_PRICE, Cause, Cross, Kind, Status, TimeInForce
from longlife.engine.model.traits import is_cross_only, is_immediate, is_pegged, joins_crosses
from longlife.engine.model.venues import Trip
from longlife.engine.order_types.pegs import set_collar, working_limit
from longlife.engine.requests.arrival import announce_elo_rank, enter, enter_routed
from longlife.engine.requests.reactions import put_back
from longlife.engine.routing.router import needs_router


def run_cross(market: MarketState, listing: Listing, cross: Cross) -> None:
    """Trades, and cancels what came only for the cross. The caller then releases the rest."""
    # An order that rests short of its limit has a watch, and may cross at that limit though the book is not locked.
    may_trade = cross is Cross.HALT or listing.is_locked() or len(listing.held) > 0 or len(listing.watches) > 0
    interests = gather(market, listing, cross) if may_trade else []
    clearing = clear_cross(listing, interests, cross) if len(interests) > 0 else None
    refused = False
    if clearing is not None and clearing.shares > 0:
        refused = cross is Cross.OPEN and not _passes_opening_price_tests(market, listing, clearing.price)
    if clearing is not None and clearing.shares > 0 and not refused:
        _execute(market, interests, clearing, cross)
    elif cross is not Cross.HALT:
        market.feed.cross_trade(listing, 0, NO_PRICE, market.next_empty_cross_id(), cross.value)
    for order in _waiting_for(market, listing, cross):
        if order.status is Status.LIVE and joins_crosses(order):
            if refused and (is_cross_only(order) or order.time_in_force is TimeInForce.MDAY or is_immediate(order)):
                end(market, order, Cause.NO_CROSS)
            elif is_cross_only(order) or is_immediate(order):
                end(market, order, Cause.CROSS_ENDED)


def finish_pending_cancels(market: MarketState, listing: Listing) -> None:
    for order in list(listing.held.values()):
        if order.cause is not None:
            end(market, order, order.cause)


def _waiting_for(market: MarketState, listing: Listing, cross: Cross) -> list[Order]:
    return in_time_order({order.stamp: order for order in listing.held.values() if is_held_for(market, order, cross)})


def _passes_opening_price_tests(market: MarketState, listing: Listing, price: i64) -> bool:
    """The price must be near the previous close, a trade since 09:15, or our quote. With none of them, it passes."""
    day = market.day
    recent = day is not None and listing.last_trade_ns >= day.open_ns - 15 * MINUTE_NS
    quote = own_best(listing, price >= listing.previous_close)
    benchmarks: list[int] = [listing.previous_close, listing.last_price if recent else NO_PRICE, quote]
    known = [benchmark for benchmark in benchmarks if benchmark != NO_PRICE]
    return len(known) == 0 or any(abs(int(price) - benchmark) <= tolerance(benchmark) for benchmark in known)


def _execute(market: MarketState, interests: list[Interest], clearing: Clearing, cross: Cross) -> None:
    price = clearing.price
    trade = record_trade(market, interests[0].order, clearing.shares, price, TRADE_KINDS[cross])
    totals: dict[Order, int] = {}  # an order with reserve size is filled from several places but reported once
    for is_buy in (True, False):
        for interest, shares in allocate(interests, clearing, is_buy, cross is not Cross.HALT):
            order = interest.order
            totals[order] = totals.get(order, 0) + shares
            place = interest.place
            if place is not None:
                if place.displayed:
                    market.feed.executed_at(trade.listing, place.ref, shares, trade.match_id, price, False)
                take_from(place, shares)
                if order.attributes.display_size > 0:
                    market.depleted.append(order)
    market.feed.cross_trade(trade.listing, clearing.shares, price, trade.match_id, cross.value)
    trade.cross_fills = list(totals.items())
    for order, shares in trade.cross_fills:
        fill(market, order, shares, price, trade.match_id, _liquidity(market, order, cross))
    refresh_depleted(market)


def _liquidity(market: MarketState, order: Order, cross: Cross) -> i64:
    if cross is Cross.HALT:
        return ord("H")
    if order.is_held and acts_as_imbalance_only(market, order, cross):
        return ord("M") if cross is Cross.OPEN else ord("L")
    return ord("O") if cross is Cross.OPEN else ord("C")


def release(market: MarketState, listing: Listing, cross: Cross, stale: list[Order]) -> None:
    """Stale orders return to the book, and held ones join it. Pegs go last, so that they have a quote to follow."""
    waiting = _waiting_for(market, listing, cross)
    if cross is Cross.HALT:  # Rule 4753(c)(1)
        waiting = [order for order in waiting if order.has_elo] + [order for order in waiting if not order.has_elo]
    for pegged in (False, True):
        for order in stale:
            if is_pegged(order) == pegged:
                put_back(market, order)
        _join_book(market, listing, [order for order in waiting if is_pegged(order) == pegged])


def _join_book(market: MarketState, listing: Listing, orders: list[Order]) -> None:
    """They queue by their own timestamps."""
    unsorted: dict[Level, None] = {}
    for order in orders:
        order.is_held = False
        del listing.held[order.id]
        if order.attributes.joins_opening_cross:
            order.attributes.joins_opening_cross = False
        set_collar(order)
        limit = working_limit(market, order)
        contra_price = listing.side(not order.is_buy).best_price()
        if order.kind is Kind.MARKET or reaches(order.is_buy, limit + order.attributes.discretion_offset, contra_price):
            _sort(unsorted)
        if needs_router(market, order):
            enter_routed(market, order, Trip())
        else:
            enter(market, order, limit, 0, False)
        for place in places_of(order):
            if place.ahead is not None and place.ahead.tier is place.tier and place.ahead.stamp > place.stamp:
                unsorted[place.level] = None
        announce_elo_rank(market, order)
    _sort(unsorted)


def _sort(levels: dict[Level, None]) -> None:
    for level in levels:
        level.sort_by_time()
    levels.clear()
