"""Rule 4702(b)(14): Midpoint Extended Life Orders.

One waits until the midpoint is within its limit, sits out the holding period, and is then eligible for good. Eligible
orders trade only with each other, at the midpoint, in the order in which their holding periods began.
"""

from typing import Final

from mypy_extensions import i64

from longlife.engine.matching.outcomes import end, fill, record_trade
from longlife.engine.matching.resting import take_from
from longlife.engine.matching.self_match import is_self_match, prevent_self_match
from longlife.engine.model.indexes import Hold, MeloBook, MeloSide, in_time_order
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import any_price, capped, signed
from longlife.engine.model.quotes import midpoint
from longlife.engine.model.terms import NEVER, NO_PRICE, Cause, Kind, Phase, TimeInForce, TradingState
from longlife.engine.model.traits import minimum_for, waits_off_book
from longlife.engine.protections.bands import is_outside_bands
from longlife.engine.protections.barred import fails_short_test

LIQUIDITY: Final[i64] = ord("n")  # for both sides


def melo_book(listing: Listing) -> MeloBook:
    melos = listing.melos
    if melos is None:
        melos = listing.melos = MeloBook()
        listing.may_react = True
    return melos


def melo_midpoint(market: MarketState, listing: Listing) -> i64:
    """NO_PRICE whenever no M-ELO may trade or start its holding period."""
    if market.phase is not Phase.MARKET or listing.state is not TradingState.TRADING:
        return NO_PRICE
    price = NO_PRICE if listing.awaiting_quote and listing.first_stamp_after_halt == NEVER else midpoint(listing)
    return NO_PRICE if is_outside_bands(listing, price) else price


def awaits_quote(order: Order) -> bool:
    """Whether it lived through a halt, and the other markets have not quoted since."""
    return order.listing.awaiting_quote and order.stamp < order.listing.first_stamp_after_halt


def is_within_limit(order: Order, price: i64) -> bool:
    return price != NO_PRICE and capped(order.is_buy, price, order.limit_price) == price


def may_trade_at(market: MarketState, order: Order, price: i64) -> bool:
    return is_within_limit(order, price) and not awaits_quote(order) and not fails_short_test(order, price)


def holding_period_ns(market: MarketState, listing: Listing) -> i64:
    if listing.holding_period_ns == NEVER:
        return market.settings.melo_holding_period_ns
    return listing.holding_period_ns


def smallest_melo(market: MarketState, listing: Listing) -> i64:
    if market.rulebook.melos_may_be_odd_lots:
        return 1
    return listing.round_lot


def is_blocked(listing: Listing, price: i64) -> bool:
    """M-ELOs wait behind any order on the book that is priced better than the midpoint."""
    ask = listing.asks.best_price()
    return listing.bids.best_price() > price or (ask != NO_PRICE and ask < price)


def add_melo(market: MarketState, order: Order) -> None:
    """For a new order, and for a replaced one, which starts again."""
    if order.id not in melo_book(order.listing).orders:
        order.member.tally.melo_entered += 1
        if is_within_limit(order, midpoint(order.listing)):
            order.member.tally.melo_entered_inside_limit += 1
    if awaits_quote(order) and market.rulebook.corrections.new_melos_need_no_new_quote:
        order.listing.first_stamp_after_halt = order.stamp
    order.tracked().hold = Hold.WAITING
    file_melo(market, order)
    cancel_odd_lot(market, order)
    if order.time_in_force is TimeInForce.IOC:
        if order.listing.state is TradingState.TRADING:
            melo_book(order.listing).immediate.append(order)
        else:
            end_immediate(market, [order])


def end_immediate(market: MarketState, orders: list[Order]) -> None:
    """An IOC lives only while its holding period runs, and for one try at the end of it."""
    for order in orders:
        if order.leaves > 0 and order.tracked().hold is not Hold.HOLDING:
            end(market, order, Cause.MELO_TRIED if order.tracked().hold is Hold.ELIGIBLE else Cause.MELO_NO_HOLDING)
    orders.clear()


def interrupt_holding(market: MarketState, listing: Listing) -> None:
    """Trading has stopped. Unfinished holding periods start again after it, if the rulebook says so."""
    melos = listing.melos
    if melos is None or not market.rulebook.halts_restart_holding_periods:
        return
    holding = [order for order in melos.orders.values() if order.tracked().hold is Hold.HOLDING]
    for order in holding:
        order.tracked().hold = Hold.WAITING
        order.note(market.now_ns, "holding period stopped by a halt", order.leaves, NO_PRICE)
        file_melo(market, order)
    end_immediate(market, [order for order in holding if order.time_in_force is TimeInForce.IOC])


def file_melo(market: MarketState, order: Order) -> None:
    """Puts the order in the index for its stage."""
    melos = melo_book(order.listing)
    melos.orders[order.id] = order
    tracking = order.tracked()
    tracking.delist()
    if tracking.hold is Hold.WAITING:
        _park(melos.side(order.is_buy), order)
    elif tracking.hold is Hold.HOLDING:
        tracking.enlist(market.holding_periods, tracking.eligible_ns, order)
    else:
        tracking.enlist(melos.side(order.is_buy).ready, order.stamp, order)
        if order.attributes.meets_the_book:
            tracking.enlist(melos.side(order.is_buy).meeting_the_book, order.stamp, order)
        melos.try_again_from(order.stamp)


def finish_holding(market: MarketState, order: Order) -> None:
    order.tracked().hold = Hold.ELIGIBLE
    order.note(market.now_ns, "became eligible", order.leaves, NO_PRICE)
    file_melo(market, order)


def cancel_odd_lot(market: MarketState, order: Order) -> None:
    """Of an M-ELO or a Supplemental Order. Any other may be one."""
    smallest = smallest_melo(market, order.listing) if order.kind is Kind.MELO else order.listing.round_lot
    if waits_off_book(order) and 0 < order.leaves < smallest:
        end(market, order, Cause.ODD_LOT)


def update_melos(market: MarketState, listing: Listing) -> None:
    melos = listing.melos
    if melos is None:
        return
    if len(melos.orders) == 0 and melos.bids.pegs.lowest == NEVER and melos.asks.pegs.lowest == NEVER:
        listing.melos = None
        return
    if melos.untried_from == NEVER and melos.bids.parked.lowest == NEVER and melos.asks.parked.lowest == NEVER:
        return
    price = melo_midpoint(market, listing)
    if price == NO_PRICE:
        return
    if melos.bids.parked.lowest <= -price or melos.asks.parked.lowest <= price:
        _unpark(market, melos, price)
    if melos.untried_from != NEVER and not is_blocked(listing, price):
        while _match_round(market, melos, price):
            pass


def _park(side: MeloSide, order: Order) -> None:
    limit = any_price(order.is_buy) if order.limit_price == NO_PRICE else order.limit_price
    order.tracked().enlist(side.parked, -signed(order.is_buy, limit), order)


def _unpark(market: MarketState, melos: MeloBook, price: i64) -> None:
    found: dict[int, Order] = {}
    melos.bids.parked.collect_below(1 - price, found)
    melos.asks.parked.collect_below(1 + price, found)
    for order in in_time_order(found):
        if awaits_quote(order) or (order.tracked().hold is Hold.ELIGIBLE and fails_short_test(order, price)):
            continue
        tracking = order.tracked()
        if tracking.hold is Hold.WAITING:
            order.stamp = market.next_stamp()
            order.note(market.now_ns, "began its holding period", order.leaves, price)
            tracking.eligible_ns = market.now_ns + holding_period_ns(market, order.listing)
            tracking.hold = Hold.HOLDING if tracking.eligible_ns > market.now_ns else Hold.ELIGIBLE
        file_melo(market, order)


def _next_tradable(market: MarketState, side: MeloSide, after_stamp: i64, price: i64) -> Order | None:
    """An order found outside its limit is parked, so that it costs nothing more until the midpoint returns."""
    while side.ready.lowest != NEVER and (order := side.ready.first_above(after_stamp)) is not None:
        if may_trade_at(market, order, price):
            return order
        order.tracked().delist()
        _park(side, order)
    return None


def _match_round(market: MarketState, melos: MeloBook, price: i64) -> bool:
    """Each order in turn takes from those that became eligible before it. True if anything came of it."""
    stamp = melos.untried_from - 1
    melos.untried_from = NEVER
    orders_before = len(melos.orders)
    while True:
        buy = _next_tradable(market, melos.bids, 0, price)
        sell = _next_tradable(market, melos.asks, 0, price)
        if buy is None or sell is None:
            return False
        stamp = max(stamp, max(buy.stamp, sell.stamp) - 1)
        buy = _next_tradable(market, melos.bids, stamp, price)
        sell = _next_tradable(market, melos.asks, stamp, price)
        taker = sell if buy is None or (sell is not None and sell.stamp < buy.stamp) else buy
        if taker is None:
            # Every trade finishes one order at least.
            return len(melos.orders) < orders_before and melos.untried_from != NEVER
        stamp = taker.stamp
        for maker in _counterparties(market, melos, taker, price):
            trade_at_midpoint(market, taker, maker, price)
            if maker.leaves > 0 or taker.leaves > 0:  # what is left has a smaller minimum
                melos.try_again_from(maker.stamp if maker.leaves > 0 else taker.stamp)


def _counterparties(market: MarketState, melos: MeloBook, taker: Order, price: i64) -> list[Order]:
    """The earlier orders that it would meet, honouring both sides' minimum quantities."""
    makers: list[Order] = []
    side = melos.side(not taker.is_buy)
    singly = taker.attributes.min_quantity_per_order
    leaves = taker.leaves
    traded: i64 = 0
    crowded_out = False
    maker = _next_tradable(market, side, 0, price)
    while maker is not None and maker.stamp < taker.stamp:
        if leaves >= minimum_for(maker, maker.leaves) and (not singly or maker.leaves >= minimum_for(taker, leaves)):
            makers.append(maker)
            shares = min(leaves, maker.leaves)
            if not is_self_match(taker, maker):
                traded += shares
                leaves -= shares
            elif taker.member.self_match != "cancel-oldest":
                leaves -= shares if taker.member.self_match == "decrement" else leaves
            if leaves < smallest_melo(market, taker.listing):
                crowded_out = True
                break
        elif taker.leaves >= minimum_for(maker, maker.leaves):
            crowded_out = True
        maker = _next_tradable(market, side, maker.stamp, price)
    if len(makers) > 0 and not singly and traded < minimum_for(taker, taker.leaves):
        if crowded_out:  # without one of these, a larger order behind it might do
            melos.try_again_from(taker.stamp)
        return []
    return makers


def trade_at_midpoint(market: MarketState, taker: Order, maker: Order, price: i64) -> None:
    if is_self_match(taker, maker):
        prevent_self_match(market, taker, maker)
    else:
        shares = min(taker.leaves, maker.leaves)
        trade = record_trade(market, maker, shares, price, "hidden")
        trade.resting = maker
        trade.incoming = taker
        market.feed.hidden_trade(maker.listing, shares, price, trade.match_id)
        if maker.place is not None:
            take_from(maker.place, shares)
        fill(market, maker, shares, price, trade.match_id, LIQUIDITY)
        fill(market, taker, shares, price, trade.match_id, LIQUIDITY)
    cancel_odd_lot(market, maker)
    cancel_odd_lot(market, taker)
