"""How shares leave an order: by a fill, a reduction or its end."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.elo.minimum_life import alter_life, can_still_fail, is_members_doing
from longlife.engine.matching.resting import lift, shrink, unpublish
from longlife.engine.model.indexes import Hold
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.tape import Trade
from longlife.engine.model.terms import Cause, Kind, Peg, Status
from longlife.engine.model.traits import is_away
from longlife.engine.model.venues import Trip
from longlife.engine.protections.trades import note_trade

PRIMARY_PEG_UPDATE_LIMIT: Final = 1_000
UPDATE_LIMIT: Final = 10_000


def record_trade(market: MarketState, order: Order, shares: i64, price: i64, kind: str) -> Trade:
    listing = order.listing
    listing.last_price = price
    listing.last_trade_ns = market.now_ns
    if market.follows_trades:
        note_trade(market, listing, price)
    trade = Trade(listing, market.next_match_id(), market.now_ns, shares, price, kind)
    market.tape.record(trade)
    return trade


def fill(market: MarketState, order: Order, shares: i64, price: i64, match_id: i64, liquidity: i64) -> None:
    """The caller has already taken the shares off the book."""
    if shares < order.quantity or order.history is not None:  # one fill of the whole order needs no note
        order.note(market.now_ns, "filled", shares, price)
    order.leaves -= shares
    order.filled += shares
    order.filled_value += shares * price
    outruns_cancel = order.leaves == 0 and order.cause is Cause.REQUESTED
    if order.leaves == 0:
        _retire(market, order, Status.FILLED)
    market.reports.filled(order, shares, price, match_id, liquidity)
    if order.leaves == 0:
        order.cause = None  # only now, so that the report can tell that a cancel was waiting
    if outruns_cancel:
        market.reports.cancel_too_late(order)


def reduce(market: MarketState, order: Order, shares: i64, why: str) -> None:
    """The member's own removal of some, not all, of the shares. Rule 4756(a)(3): the rest keep their priority."""
    shrink(market, order, shares)
    order.quantity -= shares
    order.leaves -= shares
    order.note(market.now_ns, why, shares, 0)
    if order.has_elo and market.settings.elo_reduction_alters:
        alter_life(market, order, why)
    melos = order.listing.melos
    if melos is not None and order.kind is Kind.MELO:
        melos.try_again_from(order.stamp)  # its minimum may have shrunk


def cut_to_filled(market: MarketState, order: Order) -> None:
    """The member wants no more than has traded, which makes the order a filled one."""
    unpublish(market, order, lift(market, order))
    why = "reduced to the shares already traded"
    order.note(market.now_ns, why, order.leaves, 0)
    alter_life(market, order, why)
    order.quantity = order.filled
    order.leaves = 0
    _retire(market, order, Status.FILLED)


def take_for_correction(market: MarketState, order: Order, shares: i64) -> None:
    """A trade turns out to have been larger, by shares that the order still has."""
    shrink(market, order, shares)
    order.leaves -= shares
    if order.leaves == 0:
        order.cause = None
        _retire(market, order, Status.FILLED)


def end(market: MarketState, order: Order, cause: Cause) -> None:
    if is_away(order) and order.cause is not None:
        cause = order.cause  # or the cancel that was waiting would never be answered
    unpublish(market, order, lift(market, order))
    if can_still_fail(market, order) and is_members_doing(cause):
        alter_life(market, order, cause._value_)  # `value` is a property written in Python
    order.leaves = 0
    order.cause = cause
    expired = cause is not Cause.REQUESTED and _is_expiry(cause)
    _retire(market, order, Status.EXPIRED if expired else Status.CANCELLED)
    market.reports.ended(order, cause)


def _is_expiry(cause: Cause) -> bool:
    ends_a_day = cause is Cause.MARKET_CLOSE or cause is Cause.SYSTEM_CLOSE or cause is Cause.ONE_YEAR
    return ends_a_day or cause is Cause.EXPIRE_TIME


def count_update(order: Order) -> bool:
    """Counts a reprice, refresh or replace. False if the order has used up those that it is allowed."""
    order.updates += 1
    follows_own_side = order.attributes.peg is Peg.PRIMARY or order.kind is Kind.MARKET_MAKER_PEG
    return order.updates <= (PRIMARY_PEG_UPDATE_LIMIT if follows_own_side else UPDATE_LIMIT)


def stop_waiting(market: MarketState, order: Order) -> None:
    """Removes the order from everything but the book."""
    if order.is_held:
        order.is_held = False
        del order.listing.held[order.id]
    tracking = order.tracking
    if tracking is not None:
        tracking.delist()
        if tracking.trip is not None:
            _recall(market, order, tracking.trip)
        tracking.eligible_ns = 0
        if tracking.expire_ns != 0:
            market.expiries.remove(tracking.expire_ns, order.id)
            tracking.expire_ns = 0


def _recall(market: MarketState, order: Order, trip: Trip) -> None:
    """An order that the exchange ends waits for no venue. Nothing has traded there yet, and now nothing will."""
    for each in trip.slices:
        each.venue.side(not order.is_buy).claimed -= each.shares
        market.slices.remove(each.due_ns, each.stamp)
    trip.slices.clear()
    order.tracked().trip = None


def _retire(market: MarketState, order: Order, status: Status) -> None:
    order.status = status
    order.ended_ns = market.now_ns
    order.holds_elo_rank = False
    order.member.live_orders -= 1
    market.live.remove(order)
    if order.is_held or order.tracking is not None:
        stop_waiting(market, order)
    if order.has_elo and not order.was_counted:
        order.member.tally.not_counted += 1
    if order.kind is Kind.MELO:
        _retire_melo(market, order)
    if order.tracking is not None:
        order.tracking = None


def _retire_melo(market: MarketState, order: Order) -> None:
    melos = order.listing.melos
    if melos is not None:
        del melos.orders[order.id]
    tally = order.member.tally
    tally.melo_ended += 1
    tally.melo_life_ns += int(market.now_ns - order.entered_ns)
    if order.cause is not None and is_members_doing(order.cause) and order.tracked().hold is not Hold.ELIGIBLE:
        tally.melo_cancelled_holding += 1
