"""Rule 4702(b)(6): Supplemental Orders wait off the book, for a routable order that would otherwise leave."""

from itertools import chain, islice

from mypy_extensions import i64

from longlife.engine.matching.continuous import liquidity_added, liquidity_removed
from longlife.engine.matching.outcomes import fill, record_trade
from longlife.engine.matching.self_match import is_self_match
from longlife.engine.model.indexes import SupplementalBook, in_time_order
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import reaches, signed
from longlife.engine.model.quotes import national_best, valid_away_price
from longlife.engine.model.terms import NO_PRICE
from longlife.engine.order_types.melo import cancel_odd_lot


def file_supplemental(order: Order) -> None:
    book = order.listing.supplementals
    if book is None:
        book = order.listing.supplementals = SupplementalBook()
    order.tracked().enlist(book.side(order.is_buy), -signed(order.is_buy, order.limit_price), order)


def supplementals_of(listing: Listing, most: int | None) -> list[Order]:
    """Bids and then offers, the most aggressive limit first."""
    book = listing.supplementals
    return [] if book is None else [entry[2] for entry in islice(chain(book.bids.entries, book.asks.entries), most)]


def take_supplemental(market: MarketState, order: Order, price: i64) -> None:
    """All of the order or none, at the NBBO's other side. The order has taken everything else there."""
    listing, is_buy = order.listing, order.is_buy
    book = listing.supplementals
    if book is None or not _is_tradable(listing, is_buy, price):
        return
    found: dict[int, Order] = {}
    book.side(not is_buy).collect_below(signed(is_buy, price) + 1, found)
    makers = [each for each in in_time_order(found) if not is_self_match(order, each)]
    if sum([int(each.leaves) for each in makers]) < order.leaves:
        return
    for maker in makers:
        if order.leaves > 0:
            _trade(market, order, maker, price)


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
