"""Orders that rest locking or crossing each other trade as soon as whatever kept them apart has gone.

Pairs go in the book's order. The later of the two takes if it can, else the earlier, and both remainders keep their
places. Nothing here remembers why a pair could not trade, so no change is missed and a restart needs no state.
"""

from mypy_extensions import i64

from longlife.engine.matching.continuous import ANY_ORDER, is_too_small, price_against, trade_with
from longlife.engine.matching.reserve import refresh_depleted
from longlife.engine.matching.resting import places_of
from longlife.engine.matching.self_match import is_self_match, prevent_self_match
from longlife.engine.model.book import BookSide, Place
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import capped, reaches
from longlife.engine.model.terms import NO_PRICE, Kind, Tier
from longlife.engine.model.traits import is_midpoint_pegged, minimum_for, ranks_where_displayed
from longlife.engine.order_types.caps import within_caps
from longlife.engine.order_types.placement import away_limit, reach


def unlock(market: MarketState, listing: Listing) -> bool:
    """True if any pair met."""
    if not listing.is_locked() or not market.rulebook.corrections.locked_orders_trade_once_they_can:
        return False
    met = False
    while listing.is_locked() and _meet_first_pair(market, listing):
        met = True
    refresh_depleted(market)
    return met


def _meet_first_pair(market: MarketState, listing: Listing) -> bool:
    best_bid = listing.bids.first()
    best_ask = listing.asks.first()
    if best_bid is not None and best_ask is not None and _meet(market, best_bid, best_ask):
        return True
    bids = _reaching(listing.bids, listing.asks.best_price())
    asks = _reaching(listing.asks, listing.bids.best_price())
    samples = _samples(asks, bids)
    if any(_could_meet(market, bid, samples) for bid in _samples(bids, asks)):
        for bid in bids:
            if _could_meet(market, bid, samples):
                return any(_meet(market, bid, ask) for ask in asks)
    return False


def _could_meet(market: MarketState, bid: Place, asks: list[Place]) -> bool:
    return any(_price(market, bid, ask) != NO_PRICE or _price(market, ask, bid) != NO_PRICE for ask in asks)


def _reaching(side: BookSide, contra_price: i64) -> list[Place]:
    places: list[Place] = []
    place = side.first()
    while place is not None and reaches(side.is_buy, place.level.price, contra_price):
        places.append(place)
        place = place.next_in_line()
    return places


def _samples(places: list[Place], contra: list[Place]) -> list[Place]:
    """The oldest and newest of each group that differs only in time, to spare a crowded lock a trial of every pair."""
    largest_minimum: int = max([place.order.attributes.min_quantity for place in contra])
    oldest: dict[object, Place] = {}
    newest: dict[object, Place] = {}
    for place in places:
        order = place.order
        prices = (order.ranked_price, order.displayed_price, order.limit_price if order.kind is Kind.POST_ONLY else 0)
        sizes = (min(int(order.leaves), largest_minimum), min(int(place.shares), largest_minimum))
        minimum = (minimum_for(order, order.leaves), order.attributes.min_quantity_per_order)
        group = (order.kind, ranks_where_displayed(order), place.tier, prices, sizes, minimum)
        oldest.setdefault(group, place)
        newest[group] = place
    return [*oldest.values(), *newest.values()]


def _price(market: MarketState, taker: Place, maker: Place) -> i64:
    """NO_PRICE if the one may not take the other."""
    order = taker.order
    if maker.order.leaves < minimum_for(order, order.leaves) or _chose_to_lock(market, maker, taker):
        return NO_PRICE
    furthest = _resting_reach(market, order)
    if not reaches(order.is_buy, furthest, maker.level.price):
        return NO_PRICE
    if order.attributes.min_quantity_per_order and _is_stopped_before(order, maker, furthest):
        return NO_PRICE
    return price_against(order, order.leaves, maker, furthest, ANY_ORDER)


def _chose_to_lock(market: MarketState, place: Place, locked: Place) -> bool:
    """Whether the order came to the other, and its own terms told it to rest there."""
    order = place.order
    if place.stamp > locked.stamp:
        posts_only = order.kind is Kind.POST_ONLY or order.kind is Kind.MIDPOINT_POST_ONLY
        return posts_only or order.attributes.min_quantity_per_order
    if market.follows_trades and is_midpoint_pegged(locked.order):  # a protection may have made it wait
        return False
    # A Post-Only order that was held keeps its earlier time. Only a minimum stops a later order from taking it.
    return order.kind is Kind.POST_ONLY and place.tier is not Tier.HIDDEN and locked.order.attributes.min_quantity == 0


def _resting_reach(market: MarketState, order: Order) -> i64:
    """No further than where it rests, and through no displayed price, here or away."""
    limit = within_caps(order, order.limit_price) if order.kind is Kind.POST_ONLY else order.ranked_price
    away = away_limit(order, False)
    furthest = capped(order.is_buy, reach(market, order, limit, away), order.ranked_price)
    return capped(order.is_buy, furthest, order.listing.side(not order.is_buy).displayed_price(1))


def _is_stopped_before(order: Order, maker: Place, furthest: i64) -> bool:
    """With a minimum for each contra order, matching stops at the first that is too small."""
    place = order.listing.side(not order.is_buy).first()
    while place is not None:
        too_small = is_too_small(order, order.leaves, place)
        if too_small and price_against(order, order.leaves, place, furthest, ANY_ORDER) != NO_PRICE:
            return True
        place = None if place is maker else place.next_in_line()
    return False


def _meet(market: MarketState, bid: Place, ask: Place) -> bool:
    later, earlier = (bid, ask) if bid.stamp > ask.stamp else (ask, bid)
    return _take(market, later, earlier) or _take(market, earlier, later)


def _take(market: MarketState, taker: Place, maker: Place) -> bool:
    price = _price(market, taker, maker)
    if price == NO_PRICE:
        return False
    order = taker.order
    if is_self_match(order, maker.order):
        prevent_self_match(market, order, maker.order)
        return True
    # It may need all the slices of a reserve order to make up its minimum.
    for place in [maker] if maker.shares >= minimum_for(order, order.leaves) else places_of(maker.order):
        if order.leaves > 0:
            trade_with(market, order, place, price)
    return True
