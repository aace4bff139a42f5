"""Rule 4702(b)(15): an eligible M-ELO+CB also trades with midpoint pegs on the book.

Such a peg must have Trade Now, and must have rested for a holding period. M-ELOs meet each other first.
"""

from mypy_extensions import i64

from longlife.engine.matching.self_match import is_self_match
from longlife.engine.model.indexes import MeloBook, in_time_order
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import signed
from longlife.engine.model.terms import NEVER, NO_PRICE, Peg
from longlife.engine.model.traits import minimum_for
from longlife.engine.order_types.melo import (
    holding_period_ns,
    is_blocked,
    may_trade_at,
    melo_book,
    melo_midpoint,
    trade_at_midpoint,
)
from longlife.engine.protections.barred import fails_short_test


def is_open_to_melos(market: MarketState, order: Order) -> bool:
    attributes = order.attributes
    return attributes.trade_now and attributes.peg is Peg.MIDPOINT and market.rulebook.melos_may_meet_the_book


def file_peg(market: MarketState, order: Order) -> None:
    """Its holding period starts when it first rests, and goes on as it follows the midpoint."""
    tracking = order.tracked()
    if tracking.eligible_ns == 0:
        tracking.eligible_ns = market.now_ns + holding_period_ns(market, order.listing)
    if tracking.eligible_ns > market.now_ns:
        tracking.enlist(market.holding_periods, tracking.eligible_ns, order)
    else:
        side = melo_book(order.listing).side(order.is_buy)
        tracking.enlist(side.pegs, -signed(order.is_buy, order.ranked_price), order)


def meet_pegs(market: MarketState, listing: Listing) -> bool:
    """The earliest M-ELO+CB that can trade with the book does. True if there was one."""
    melos = listing.melos
    if melos is None or not (_has_both(melos, True) or _has_both(melos, False)):
        return False
    price = melo_midpoint(market, listing)
    if price == NO_PRICE or is_blocked(listing, price):
        return False
    bids = _pegs_at(melos, True, price)
    asks = _pegs_at(melos, False, price)
    takers: dict[int, Order] = {}
    if len(asks) > 0:
        melos.bids.meeting_the_book.collect_below(NEVER, takers)
    if len(bids) > 0:
        melos.asks.meeting_the_book.collect_below(NEVER, takers)
    for taker in in_time_order(takers):
        makers = _counterparties(taker, asks if taker.is_buy else bids) if may_trade_at(market, taker, price) else []
        for maker in makers:
            trade_at_midpoint(market, taker, maker, price)
        if len(makers) > 0:
            melos.try_again_from(taker.stamp)  # what is left has a smaller minimum
            return True
    return False


def _has_both(melos: MeloBook, is_buy: bool) -> bool:
    return melos.side(is_buy).meeting_the_book.lowest != NEVER and melos.side(not is_buy).pegs.lowest != NEVER


def _pegs_at(melos: MeloBook, is_buy: bool, price: i64) -> list[Order]:
    """Nothing on the book is priced better, or the M-ELOs would be blocked."""
    found: dict[int, Order] = {}
    melos.side(is_buy).pegs.collect_below(1 - signed(is_buy, price), found)
    return [peg for peg in in_time_order(found) if not fails_short_test(peg, price)]


def _counterparties(taker: Order, pegs: list[Order]) -> list[Order]:
    """Honours both sides' minimum quantities. A self-match comes alone, once it is first in line."""
    makers: list[Order] = []
    singly = taker.attributes.min_quantity_per_order
    leaves = taker.leaves
    for peg in pegs:
        if leaves < minimum_for(peg, peg.leaves) or (singly and peg.leaves < minimum_for(taker, leaves)):
            continue
        if is_self_match(taker, peg):
            if len(makers) == 0:
                return [peg]
            break
        makers.append(peg)
        leaves -= min(leaves, peg.leaves)
        if leaves == 0:
            break
    return makers if singly or taker.leaves - leaves >= minimum_for(taker, taker.leaves) else []
