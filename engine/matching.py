"""Continuous matching: an incoming order takes resting ones, in the book's order, at their prices."""

from mypy_extensions import i64

from longlife.engine.book import Place
from longlife.engine.market import Market
from longlife.engine.order import Order
from longlife.engine.outcomes import fill
from longlife.engine.prices import is_ahead
from longlife.engine.resting import take_from


def take(market: Market, order: Order, limit: i64) -> None:
    contra = order.listing.side(not order.is_buy)
    place = contra.first()
    while place is not None and order.leaves > 0 and not is_ahead(order.is_buy, place.level.price, limit):
        _trade(market, order, place, place.level.price)
        place = contra.first()


def can_fill_whole(order: Order, limit: i64) -> bool:
    leaves = order.leaves
    place = order.listing.side(not order.is_buy).first()
    while place is not None and leaves > 0 and not is_ahead(order.is_buy, place.level.price, limit):
        leaves -= place.shares
        place = place.next_in_line()
    return leaves <= 0


def _trade(market: Market, incoming: Order, place: Place, price: i64) -> None:
    resting = place.order
    shares = min(incoming.leaves, place.shares)
    match_id = market.next_match_id()
    if place.displayed:
        market.feed.executed(resting.listing, place.ref, shares, match_id)
        added: i64 = ord("e") if resting.retail else ord("A")
    else:
        market.feed.hidden_trade(resting.listing, shares, price, match_id)
        added = ord("f") if resting.retail else ord("J")
    take_from(place, shares)
    fill(market, resting, shares, price, match_id, added)
    fill(market, incoming, shares, price, match_id, ord("d") if incoming.retail else ord("R"))
