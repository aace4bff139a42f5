"""Puts shares on the book and takes them off, keeping the feed in step."""

from mypy_extensions import i64

from longlife.engine.book import Place
from longlife.engine.lives import start_life
from longlife.engine.market import Market
from longlife.engine.order import Order
from longlife.engine.terms import NO_PRICE, Tier


def tier_of(order: Order) -> Tier:
    """Rule 4703(m): ELO rank exists only at the price where an order is displayed."""
    if order.displayed_price != order.ranked_price:
        return Tier.HIDDEN
    return Tier.ELO if order.has_elo else Tier.DISPLAYED


def add_place(order: Order, shares: i64, stamp: i64, displayed: bool) -> Place:
    level = order.listing.side(order.is_buy).level_at(order.ranked_price)
    place = Place(order, level, tier_of(order) if displayed else Tier.HIDDEN, shares, stamp, displayed)
    level.join(place)
    order.place = place
    return place


def post(market: Market, order: Order, old_ref: i64) -> None:
    """Rests the order at its ranked and displayed prices. The old reference is the one that `lift` left showing."""
    displayed = order.displayed_price != NO_PRICE
    place = add_place(order, order.leaves, order.stamp, displayed)
    order.holds_elo_rank = place.tier is Tier.ELO
    if not displayed:
        unpublish(market, order, old_ref)
        return
    publish(market, place, old_ref)
    if order.has_elo:
        start_life(market, order)


def publish(market: Market, place: Place, old_ref: i64) -> None:
    order = place.order
    place.ref = market.next_id() if order.was_published else order.id
    order.was_published = True
    if old_ref != 0:
        market.feed.replaced(order.listing, old_ref, place.ref, place.shares, order.displayed_price, order.has_elo)
        return
    mpid = order.member.mpid if order.attributes.attributed else ""
    market.feed.added(order.listing, place.ref, order.is_buy, place.shares, order.displayed_price, order.has_elo, mpid)


def unpublish(market: Market, order: Order, ref: i64) -> None:
    if ref != 0:
        market.feed.deleted(order.listing, ref)


def lift(order: Order) -> i64:
    """Takes the order off the book. Returns a reference still on the feed, for the caller to replace or delete."""
    place = order.place
    if place is None:
        return 0
    order.listing.side(order.is_buy).remove(place)
    order.place = None
    return place.ref


def take_from(place: Place, shares: i64) -> None:
    order = place.order
    if shares < place.shares:
        place.shares -= shares
        place.level.count(place, -shares)
        return
    lift(order)


def shrink(market: Market, order: Order, shares: i64) -> None:
    """Removes some of the order's shares from the book, keeping its priority."""
    place = order.place
    if place is not None:
        if place.ref != 0:
            market.feed.reduced(order.listing, place.ref, shares)
        take_from(place, shares)
