"""Continuous matching: an order takes resting ones, in the book's order, at their prices."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.matching.outcomes import fill, record_trade
from longlife.engine.matching.reserve import refresh_depleted
from longlife.engine.matching.resting import shrink, take_from
from longlife.engine.matching.self_match import is_self_match, prevent_self_match
from longlife.engine.model.book import Place
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import capped, is_ahead
from longlife.engine.model.terms import NO_PRICE, Kind, Tier, TimeInForce
from longlife.engine.model.traits import is_midpoint_pegged, minimum_for
from longlife.engine.protections.barred import fails_short_test, must_wait_for_midpoint

ANY_ORDER: Final[i64] = 0
ANY_LOCK: Final[i64] = -1  # even a Midpoint Peg Post-Only order that locks the taker

# Nasdaq's liquidity flags.
ADDED: Final[i64] = ord("A")
ADDED_HIDDEN: Final[i64] = ord("J")
ADDED_MIDPOINT: Final[i64] = ord("k")
REMOVED: Final[i64] = ord("R")
SUPPLEMENTAL: Final[i64] = ord("0")
REMOVED_MIDPOINT: Final[i64] = ord("m")
RETAIL_REMOVED: Final[i64] = ord("d")
RETAIL_ADDED_DISPLAYED: Final[i64] = ord("e")
RETAIL_ADDED_HIDDEN: Final[i64] = ord("f")


def take(market: MarketState, order: Order, reach: i64, displayed_since: i64) -> None:
    """Trades as much as it may. Trade Now passes a stamp, to take only the displayed orders that came after it."""
    required = _required_at_once(order)
    if required > 0 and preview(order, reach, displayed_since)[0] < required:
        return
    contra = order.listing.side(not order.is_buy)
    place = contra.first()
    while place is not None and order.leaves > 0 and not is_ahead(order.is_buy, place.level.price, reach):
        following = place.next_in_line()
        price = price_against(order, order.leaves, place, reach, displayed_since)
        if price != NO_PRICE:
            if is_too_small(order, order.leaves, place):
                break
            if is_self_match(order, place.order):
                prevent_self_match(market, order, place.order)
                following = contra.first()  # a reserve order leaves from several places at once
            else:
                trade_with(market, order, place, price)
        place = following
    if len(market.depleted) > 0:
        refresh_depleted(market)


def preview(order: Order, reach: i64, displayed_since: i64) -> tuple[i64, i64]:
    """What `take` would do, short of its all-at-once check: the shares that would trade, and those left to rest."""
    traded: i64 = 0
    leaves = order.leaves
    removed: set[int] | None = None
    place = order.listing.side(not order.is_buy).first()
    while place is not None and leaves > 0 and not is_ahead(order.is_buy, place.level.price, reach):
        resting = place.order
        gone = removed is not None and resting.id in removed
        if not gone and price_against(order, leaves, place, reach, displayed_since) != NO_PRICE:
            if is_too_small(order, leaves, place):
                break
            if not is_self_match(order, resting):
                traded += min(leaves, place.shares)
                leaves -= min(leaves, place.shares)
            elif order.member.self_match == "cancel-newest":
                leaves = 0
            else:
                leaves -= min(leaves, resting.leaves) if order.member.self_match == "decrement" else 0
                removed = removed or set()
                removed.add(resting.id)
        place = place.next_in_line()
    return traded, leaves


def can_take(order: Order, reach: i64) -> bool:
    traded = preview(order, reach, ANY_ORDER)[0]
    return traded > 0 and traded >= _required_at_once(order)


def price_against(order: Order, leaves: i64, place: Place, reach: i64, displayed_since: i64) -> i64:
    """The price at which the order would trade with a place in its reach, or NO_PRICE if it must pass it by."""
    if displayed_since > ANY_ORDER and (not place.displayed or place.stamp < displayed_since):
        return NO_PRICE
    if place.tier is not Tier.HIDDEN:
        return place.level.price
    resting = place.order
    if leaves < minimum_for(resting, resting.leaves):
        return NO_PRICE
    may_yield = resting.kind is Kind.MIDPOINT_POST_ONLY and displayed_since != ANY_LOCK
    if may_yield and _yields_to_locked_order(order, place, reach):
        return NO_PRICE
    price = _hidden_price(place)
    if resting.listing.has_caps() and (fails_short_test(resting, price) or must_wait_for_midpoint(resting)):
        return NO_PRICE
    return NO_PRICE if is_ahead(order.is_buy, price, reach) else price


def _hidden_price(place: Place) -> i64:
    """A hidden price gives way rather than trade through a displayed one, here or away. A displayed price stands."""
    resting = place.order
    is_buy = resting.is_buy
    contra = resting.listing.side(not is_buy)
    price = capped(is_buy, place.level.price, contra.protected_price)
    if contra.best is not None and is_ahead(is_buy, price, contra.best.price):
        price = capped(is_buy, price, contra.displayed_price(1))
    return capped(not is_buy, price, resting.displayed_price)


def _yields_to_locked_order(order: Order, place: Place, reach: i64) -> bool:
    """Rule 4702(b)(5): while it locks an older order, only a better price than that order's can trade with it."""
    locked = order.listing.side(order.is_buy).first()
    if locked is None or locked.level.price != place.level.price:
        return False
    return locked.stamp < place.stamp and reach == place.level.price


def _required_at_once(order: Order) -> i64:
    if order.time_in_force is TimeInForce.FOK:
        return order.leaves
    if order.attributes.min_quantity_per_order:
        return 0
    return minimum_for(order, order.leaves)


def is_too_small(order: Order, leaves: i64, place: Place) -> bool:
    return order.attributes.min_quantity_per_order and place.shares < minimum_for(order, leaves)


def trade_with(market: MarketState, incoming: Order, place: Place, price: i64) -> None:
    resting = place.order
    shares = min(incoming.leaves, place.shares)
    trade = record_trade(market, resting, shares, price, "displayed" if place.displayed else "hidden")
    trade.resting = resting
    trade.incoming = incoming
    match_id = trade.match_id
    if not place.displayed:
        market.feed.hidden_trade(resting.listing, shares, price, match_id)
    elif price == resting.displayed_price:
        market.feed.executed(resting.listing, place.ref, shares, match_id)
    else:
        market.feed.executed_at(resting.listing, place.ref, shares, match_id, price, True)
    take_from(place, shares)
    if incoming.place is not None:
        shrink(market, incoming, shares)
    if resting.attributes.display_size > 0:
        market.depleted.append(resting)
    fill(market, resting, shares, price, match_id, liquidity_added(resting, place.displayed))
    fill(market, incoming, shares, price, match_id, liquidity_removed(incoming, resting))


def liquidity_added(resting: Order, displayed: bool) -> i64:
    if displayed:
        return RETAIL_ADDED_DISPLAYED if resting.retail else ADDED
    if resting.kind is Kind.SUPPLEMENTAL:
        return SUPPLEMENTAL
    if resting.retail:
        return RETAIL_ADDED_HIDDEN
    return ADDED_MIDPOINT if is_midpoint_pegged(resting) else ADDED_HIDDEN


def liquidity_removed(incoming: Order, resting: Order) -> i64:
    if incoming.retail:
        return RETAIL_REMOVED
    return REMOVED_MIDPOINT if is_midpoint_pegged(resting) else REMOVED
