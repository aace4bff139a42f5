"""Puts shares on the book and takes them off, keeping the feed in step."""

from hashlib import blake2b

from mypy_extensions import i64

from longlife.engine.elo.minimum_life import start_life
from longlife.engine.model.book import Place
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.terms import NO_PRICE, Tier
from longlife.engine.model.traits import is_pegged, shares_at_home


def tier_of(order: Order) -> Tier:
    """Rule 4703(m): ELO rank exists only at the price where an order is displayed."""
    if order.displayed_price != order.ranked_price:
        return Tier.HIDDEN
    return Tier.ELO if order.has_elo else Tier.DISPLAYED


def add_place(order: Order, shares: i64, stamp: i64, displayed: bool) -> Place:
    level = order.listing.side(order.is_buy).level_at(order.ranked_price)
    place = Place(order, level, tier_of(order) if displayed else Tier.HIDDEN, shares, stamp, displayed)
    place.pegged = is_pegged(order)
    level.join(place)
    head = order.place
    if head is not None and not head.displayed:
        place.sibling = head.sibling
        head.sibling = place
    else:
        place.sibling = head
        order.place = place
    return place


def post(market: MarketState, order: Order, old_ref: i64) -> None:
    """Rests the order at its ranked and displayed prices. The old reference is the one that `lift` left showing."""
    shares = order.leaves if order.tracking is None else shares_at_home(order)
    if order.displayed_price == NO_PRICE or shares == 0:
        if shares > 0:
            add_place(order, shares, order.stamp, False)
        order.holds_elo_rank = False
        unpublish(market, order, old_ref)
        return
    display_size = order.attributes.display_size
    shown = shares if display_size == 0 else min(shares, next_slice(market, order))
    place = add_place(order, shown, order.stamp, True)
    if shown < shares:
        add_place(order, shares - shown, order.stamp, False)
    order.holds_elo_rank = place.tier is Tier.ELO
    publish(market, place, old_ref)
    if order.has_elo:
        start_life(market, order)


def post_plain(market: MarketState, order: Order) -> None:
    """What `post` comes to for a new order that is not pegged, and shows all of itself at its limit."""
    level = order.listing.side(order.is_buy).level_at(order.ranked_price)
    place = order.place = Place(order, level, tier_of(order), order.leaves, order.stamp, True)
    level.join(place)
    order.holds_elo_rank = order.has_elo
    publish(market, place, 0)
    if order.has_elo:
        start_life(market, order)


def whole_slice(order: Order) -> i64:
    """Its displayed size, in whole round lots."""
    shares = order.attributes.display_size
    return shares - shares % order.listing.round_lot


def next_slice(market: MarketState, order: Order) -> i64:
    """A random size follows from the seed, the order and its count of updates, so a replay needs no more state."""
    lot = order.listing.round_lot
    lots: int = order.attributes.display_range // lot
    if lots == 0:
        return whole_slice(order)
    digest = blake2b(b"%d/%d/%d" % (market.settings.reserve_seed, order.id, order.updates), digest_size=8).digest()
    drawn: i64 = int.from_bytes(digest, "big") % (2 * lots + 1) - lots
    return max(lot, whole_slice(order) + drawn * lot)


def shares_on_book(order: Order) -> i64:
    shares: i64 = 0
    place = order.place
    while place is not None:
        shares += place.shares
        place = place.sibling
    return shares


def places_of(order: Order) -> list[Place]:
    """Oldest slice first, the reserve last."""
    places: list[Place] = []
    place = order.place
    while place is not None:
        places.append(place)
        place = place.sibling
    places.reverse()
    return places


def publish(market: MarketState, place: Place, old_ref: i64) -> None:
    order = place.order
    place.ref = market.next_id() if order.was_published else order.id
    order.was_published = True
    if old_ref != 0:
        market.feed.replaced(order.listing, old_ref, place.ref, place.shares, order.displayed_price, order.has_elo)
        return
    mpid = order.member.mpid if order.attributes.attributed else ""
    market.feed.added(order.listing, place.ref, order.is_buy, place.shares, order.displayed_price, order.has_elo, mpid)


def unpublish(market: MarketState, order: Order, ref: i64) -> None:
    if ref != 0:
        market.feed.deleted(order.listing, ref)


def lift(market: MarketState, order: Order) -> i64:
    """Takes the order off the book. Returns a reference still on the feed, for the caller to replace or delete."""
    ref: i64 = 0
    place = order.place
    order.place = None
    while place is not None:
        order.listing.side(order.is_buy).remove(place)
        if ref == 0:
            ref = place.ref
        else:
            unpublish(market, order, place.ref)
        place = place.sibling
    return ref


def take_from(place: Place, shares: i64) -> None:
    if shares < place.shares:
        place.shares -= shares
        place.level.count(place, -shares)
        return
    order = place.order
    order.listing.side(order.is_buy).remove(place)
    if order.place is place:
        order.place = place.sibling
        return
    for other in places_of(order):
        if other.sibling is place:
            other.sibling = place.sibling


def shrink(market: MarketState, order: Order, shares: i64) -> None:
    """Removes shares from the book, those with the least priority first."""
    while shares > 0 and (place := order.place) is not None:
        removed = min(shares, place.shares)
        if removed == place.shares:
            unpublish(market, order, place.ref)
        elif place.ref != 0:
            market.feed.reduced(order.listing, place.ref, removed)
        take_from(place, removed)
        shares -= removed
