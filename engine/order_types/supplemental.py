"""Rule 4702(b)(6): Supplemental Orders wait off the book, for a routable order that would otherwise leave."""

from itertools import islice

from mypy_extensions import i64

from longlife.engine.matching.continuous import liquidity_added, liquidity_removed
from longlife.engine.matching.outcomes import fill, record_trade
from longlife.engine.matching.self_match import is_self_match
from longlife.engine.model.indexes import SupplementalBook, SupplementalSide
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import reaches, signed
from longlife.engine.model.quotes import national_best, valid_away_price
from longlife.engine.model.terms import NO_PRICE
from longlife.engine.order_types.melo import cancel_odd_lot


def file_supplemental(order: Order) -> None:
    if order.listing.supplementals is None:
        order.listing.supplementals = SupplementalBook()
    _file(order, False)


def _file(order: Order, is_parked: bool) -> None:
    book, tracking = order.listing.supplementals, order.tracked()
    assert book is not None
    tracking.delist()
    tracking.enlist(book.orders, order.stamp, order)
    if is_parked:
        tracking.enlist(book.side(order.is_buy).parked, -signed(order.is_buy, order.limit_price), order)
    else:
        tracking.enlist(book.side(order.is_buy).ready, order.stamp, order)


def supplementals_of(listing: Listing, most: int | None) -> list[Order]:
    """In time order."""
    book = listing.supplementals
    return [] if book is None else [entry[2] for entry in islice(book.orders.entries, most)]


def take_supplemental(market: MarketState, order: Order, price: i64) -> None:
    """All of the order or none, at the NBBO's other side. The order has taken everything else there."""
    book = order.listing.supplementals
    if book is not None and _is_tradable(order.listing, order.is_buy, price):
        for maker in _enough_for(order, book.side(not order.is_buy), price):
            _trade(market, order, maker, price)


def _enough_for(order: Order, side: SupplementalSide, price: i64) -> list[Order]:
    """The earliest, or none. One outside its limit is parked, and costs nothing more until the price returns."""
    while side.parked.lowest <= signed(order.is_buy, price):
        _file(side.parked.first(), False)
    makers: list[Order] = []
    shares: i64 = 0
    stamp: i64 = 0
    while shares < order.leaves and (maker := side.ready.first_above(stamp)) is not None:
        stamp = maker.stamp
        if not reaches(maker.is_buy, maker.limit_price, price):
            _file(maker, True)
        elif not is_self_match(order, maker):
            makers.append(maker)
            shares += maker.leaves
    return makers if shares >= order.leaves else []


def _is_tradable(listing: Listing, is_buy: bool, price: i64) -> bool:
    """The NBBO is neither locked nor crossed, the price is within the bands, and no other market has a better one."""
    own_side = national_best(listing, is_buy)
    if own_side != NO_PRICE and reaches(is_buy, own_side, price):
        return False
    if not listing.is_within_bands(price):
        return False
    away = valid_away_price(listing, not is_buy)
    return away == price or not reaches(is_buy, price, away)


def _trade(market: MarketState, incoming: Order, resting: Order, price: i64) -> None:
    shares = min(incoming.leaves, resting.leaves)
    trade = record_trade(market, resting, shares, price, "hidden")
    trade.resting = resting
    trade.incoming = incoming
    market.feed.hidden_trade(resting.listing, shares, price, trade.match_id)
    fill(market, resting, shares, price, trade.match_id, liquidity_added(resting, False))
    fill(market, incoming, shares, price, trade.match_id, liquidity_removed(incoming, resting))
    cancel_odd_lot(market, resting)
