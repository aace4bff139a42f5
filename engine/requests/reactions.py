"""After every change: orders that follow a price move, those that can now take do, and then M-ELOs match."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.matching.continuous import ANY_LOCK, ANY_ORDER, can_take, take
from longlife.engine.matching.outcomes import count_update, end
from longlife.engine.matching.resting import lift, unpublish
from longlife.engine.model.book import BookSide
from longlife.engine.model.indexes import Cap, in_time_order
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import capped, is_ahead, reaches
from longlife.engine.model.terms import NO_PRICE, Cause, Kind, Phase, Pricing, TradingState
from longlife.engine.model.traits import is_midpoint_pegged, is_pegged, is_static, may_advance
from longlife.engine.order_types.caps import (
    capped_reach,
    collect_beyond_caps,
    follows_the_bid,
    lacks_a_slice,
    within_caps,
)
from longlife.engine.order_types.melo import end_immediate, update_melos
from longlife.engine.order_types.melo_continuous import meet_pegs
from longlife.engine.order_types.pegs import collar_of, is_beyond_collar, working_limit
from longlife.engine.order_types.placement import away_limit, reach, resting_prices, slid_reach
from longlife.engine.order_types.triggers import wake_all, watch, woken
from longlife.engine.protections.bands import note_midpoint, review_limit_state, touches_band
from longlife.engine.protections.trades import follow_trades
from longlife.engine.requests.arrival import enter, will_hold_elo_rank
from longlife.engine.requests.locks import unlock
from longlife.engine.routing.rerouting import route_again

FIRST_STAMP: Final[i64] = 1
ROUNDS_FOLLOWED: Final[i64] = 3  # of repricing in one event, before followers wait for the last


def react(market: MarketState, listing: Listing) -> None:
    """Small enough for the compiler to inline, since most changes need no response."""
    if listing.imbalance is not None:
        listing.imbalance = None
    if listing.may_react:
        _react(market, listing)


def _react(market: MarketState, listing: Listing) -> None:
    if market.follows_trades:
        follow_trades(market, listing)
    if listing.state is TradingState.TRADING and market.phase is not Phase.CLOSED:
        _respond(market, listing)
        if market.follows_trades:
            _keep_to_protections(market, listing)


def _keep_to_protections(market: MarketState, listing: Listing) -> None:
    """The orders' response may itself have traded, or begun or ended a limit state."""
    while follow_trades(market, listing) or (listing.upper_band != NO_PRICE and review_limit_state(market, listing)):
        _respond(market, listing)
    if touches_band(listing, True) or touches_band(listing, False):
        listing.may_react = True


def _respond(market: MarketState, listing: Listing) -> None:
    if len(listing.watches) > 0 or listing.protection_moved or listing.is_locked():
        _settle(market, listing)
    if listing.melos is not None:
        _match_melos(market, listing)
    listing.may_react = len(listing.watches) > 0 or listing.melos is not None or listing.is_locked()


def _match_melos(market: MarketState, listing: Listing) -> None:
    update_melos(market, listing)
    while meet_pegs(market, listing):
        _settle(market, listing)
        update_melos(market, listing)
    melos = listing.melos
    if melos is not None and len(melos.immediate) > 0:
        end_immediate(market, melos.immediate)


def _settle(market: MarketState, listing: Listing) -> None:
    """A peg that walks the book moves the quote at each level, and every follower would be repriced each time."""
    aside: list[Order] = []
    rounds: i64 = 0
    while True:
        route_again(market, listing)
        is_long = rounds >= ROUNDS_FOLLOWED and market.rulebook.corrections.followers_skip_passing_prices
        if _move(market, listing, aside if is_long else None):
            rounds += 1
        elif not (unlock(market, listing) or _hunt(market, listing) or _bring_back(market, aside)):
            return


def _bring_back(market: MarketState, aside: list[Order]) -> bool:
    """The earliest that can trade, since that may move the quote again, or else all of them."""
    if len(aside) == 0:
        return False
    aside.sort(key=_stamp)
    for index, order in enumerate(aside):
        if _would_trade(market, order, working_limit(market, order)):
            put_back(market, aside.pop(index))
            return True
    for order in aside:
        put_back(market, order)
    aside.clear()
    return True


def _stamp(order: Order) -> int:
    return order.stamp


def _would_trade(market: MarketState, order: Order, limit: i64) -> bool:
    return limit != NO_PRICE and can_take(order, reach(market, order, limit, away_limit(order, False)))


def lift_stale(market: MarketState, listing: Listing) -> list[Order]:
    """Takes off the book the orders whose prices a halt or a cross has outdated. Each must go to `put_back`."""
    if not market.rulebook.corrections.stale_orders_move_before_release:
        return []
    wake_all(listing)
    stale = [order for order, _ in _find_movers(market, listing)]
    for order in stale:
        unpublish(market, order, lift(market, order))
    return stale


def put_back(market: MarketState, order: Order) -> None:
    _reenter(market, order, working_limit(market, order), 0)


def _move(market: MarketState, listing: Listing, aside: list[Order] | None) -> bool:
    """One round of repricing. All the movers leave first, so that none trades with another at a stale price.

    Given a list, those that set no followed price and cannot trade go there, and stay off the book.
    """
    movers = _find_movers(market, listing)
    if len(movers) == 0:
        return False
    old_refs = _lift_all(market, movers)
    for index, (order, new_limit) in enumerate(movers):
        only_follows = (is_pegged(order) or order.displayed_price == NO_PRICE) and not is_static(order)
        if aside is not None and only_follows and not _would_trade(market, order, new_limit):
            unpublish(market, order, old_refs[index])
            order.tracked().delist()
            aside.append(order)
        else:
            _reenter(market, order, new_limit, old_refs[index])
    return True


def _find_movers(market: MarketState, listing: Listing) -> list[tuple[Order, int]]:
    """Each with its working limit, in time order."""
    candidates = woken(market, listing, False)
    if listing.protection_moved:
        listing.protection_moved = False
        _collect_crossing(listing.bids, listing.asks.protected_price, candidates)
        _collect_crossing(listing.asks, listing.bids.protected_price, candidates)
    if listing.has_caps():
        note_midpoint(market, listing)
        collect_beyond_caps(listing, candidates)
    movers: list[tuple[Order, int]] = []
    if len(candidates) > 0:
        for order in in_time_order(candidates):
            limit = working_limit(market, order)
            if _must_move(order, limit):
                movers.append((order, limit))
            else:
                watch(market, order)
    listing.protection.retests_shown = False
    return movers


def _lift_all(market: MarketState, movers: list[tuple[Order, int]]) -> list[int]:
    """Returns the references to replace. One that an earlier mover may pass is deleted, or the feed would cross."""
    old_refs: list[int] = []
    furthest: dict[bool, int] = {}
    for order, limit in movers:
        is_buy = order.is_buy
        ref = lift(market, order)
        if reaches(is_buy, order.displayed_price, furthest.get(not is_buy, NO_PRICE)):
            unpublish(market, order, ref)
            ref = 0
        old_refs.append(ref)
        if order.displayed_price != NO_PRICE and limit != NO_PRICE:
            price = capped(is_buy, limit, away_limit(order, False))
            if is_buy not in furthest or is_ahead(is_buy, price, furthest[is_buy]):
                furthest[is_buy] = price
    return old_refs


def _collect_crossing(side: BookSide, away: i64, found: dict[int, Order]) -> None:
    """Rule 4702(b)(3): a non-displayed order may lock the away quote but not cross it."""
    level = side.best
    while away != NO_PRICE and level is not None and is_ahead(side.is_buy, level.price, away):
        place = level.first_hidden()
        while place is not None:
            if place.order.displayed_price == NO_PRICE:
                found[place.order.stamp] = place.order
            place = place.behind
        level = level.worse


def _must_move(order: Order, limit: i64) -> bool:
    """An order moves toward its limit when it can. A displayed one stands when another market locks or crosses it."""
    is_buy = order.is_buy
    if limit == NO_PRICE or is_ahead(is_buy, order.ranked_price, limit) or is_beyond_collar(order, limit):
        return True
    if follows_the_bid(order) and lacks_a_slice(order):
        return True
    away = away_limit(order, False)
    ranked, displayed = resting_prices(order, limit, away)
    if order.displayed_price == NO_PRICE and capped(is_buy, order.ranked_price, away) != order.ranked_price:
        return True
    if ranked == NO_PRICE or not (may_advance(order) or is_midpoint_pegged(order)):
        return False
    if displayed != order.displayed_price:
        return is_ahead(is_buy, displayed, order.displayed_price)
    return is_ahead(is_buy, ranked, order.ranked_price)


def _reenter(market: MarketState, order: Order, limit: i64, old_ref: i64) -> None:
    limit = within_caps(order, limit)  # an order that moved before it may have raised the bid
    cause = _static_cancel(order, limit) if is_static(order) else None
    if cause is None and not count_update(order):
        cause = Cause.UPDATE_LIMIT
    if cause is not None:
        unpublish(market, order, old_ref)
        end(market, order, cause)
        return
    order.tracked().delist()
    order.stamp = market.next_stamp()
    order.holds_elo_rank = order.has_elo and will_hold_elo_rank(market, order, limit, False)
    enter(market, order, limit, old_ref, False)


def _static_cancel(order: Order, limit: i64) -> Cause | None:
    """For one that a managed port would now move. None if it is to show at its limit."""
    is_passed = limit != NO_PRICE and is_ahead(order.is_buy, order.ranked_price, limit)
    if is_passed and limit == order.listing.band(order.is_buy):
        return Cause.PRICE_BAND
    if is_midpoint_pegged(order):
        return Cause.MIDPOINT_MOVED
    if is_passed and follows_the_bid(order):
        return Cause.SHORT_SALE_TEST
    if (
        order.displayed_price == NO_PRICE
        and capped(order.is_buy, order.ranked_price, away_limit(order, False)) != order.ranked_price
    ):
        return Cause.WOULD_CROSS
    if order.tracking is not None and order.tracking.capped_by is not Cap.NONE:
        return Cause.CAP_LIFTED
    return None if order.pricing is Pricing.DISPLAY and order.displayed_price != NO_PRICE else Cause.PRICE_FREED


def trade_now(market: MarketState, order: Order) -> None:
    """Rule 4703(m), as a request: the order takes the ones that lock it, and keeps its place."""
    if order.place is not None and order.listing.state is TradingState.TRADING and market.phase is not Phase.CLOSED:
        furthest = capped(order.is_buy, order.ranked_price, away_limit(order, False))
        take(market, order, capped_reach(order, furthest), _locks_from(market, order))
        react(market, order.listing)


def _hunt(market: MarketState, listing: Listing) -> bool:
    """Discretion, Trade Now (Rules 4703(g) and (m)) or a slide lets a resting order take. The rest keeps its place."""
    hunters = woken(market, listing, True)
    if len(hunters) == 0:
        return False
    last_match_id = market.last_match_id
    live_orders = market.live.count
    for order in in_time_order(hunters):
        discretion = order.attributes.discretion_offset
        if order.leaves > 0 and (discretion != 0 or order.attributes.trade_now):
            furthest = capped(order.is_buy, order.ranked_price + discretion, away_limit(order, False))
            furthest = capped_reach(order, capped(order.is_buy, furthest, collar_of(order)))
            take(market, order, furthest, _hunted_from(market, order))
        if order.leaves > 0 and (furthest := slid_reach(market, order, away_limit(order, False))) != NO_PRICE:
            take(market, order, capped_reach(order, furthest), ANY_ORDER)
    return market.last_match_id != last_match_id or market.live.count != live_orders


def _hunted_from(market: MarketState, order: Order) -> i64:
    locks_from = _locks_from(market, order) if order.attributes.trade_now else ANY_ORDER
    if order.attributes.discretion_offset == 0 or locks_from == ANY_LOCK:
        return locks_from
    return ANY_ORDER


def _locks_from(market: MarketState, order: Order) -> i64:
    """The earliest stamp that Trade Now takes. A Post-Only order does not take one that it came and locked itself."""
    if order.kind is not Kind.POST_ONLY and market.rulebook.trade_now_takes_any_lock:
        return ANY_LOCK
    takes_any = order.kind is not Kind.POST_ONLY and market.rulebook.corrections.trade_now_takes_held_orders
    return FIRST_STAMP if takes_any else order.stamp
