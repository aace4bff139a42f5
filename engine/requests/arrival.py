"""An order meets the book: it takes what it may, and the remainder rests, waits or is cancelled."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.matching.continuous import ANY_ORDER, preview, price_against, take
from longlife.engine.matching.outcomes import end
from longlife.engine.matching.resting import post, post_plain, unpublish
from longlife.engine.model.indexes import Cap
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import is_ahead, reaches, tick_behind
from longlife.engine.model.quotes import national_best
from longlife.engine.model.terms import NEVER, NO_ATTRIBUTES, NO_PRICE, Cause, Kind, Phase, TimeInForce, TradingState
from longlife.engine.model.traits import (
    ends_at_the_close,
    is_cross_only,
    is_displayed_type,
    is_immediate,
    is_midpoint_pegged,
    is_pegged,
    ranks_where_displayed,
    routes_again,
    trades_only_in_market_hours,
)
from longlife.engine.model.venues import Trip
from longlife.engine.order_types.caps import cap_at, cause_of, is_clear_of_caps
from longlife.engine.order_types.melo import add_melo, cancel_odd_lot
from longlife.engine.order_types.pegs import is_beyond_collar, set_collar, uncapped_limit, working_limit
from longlife.engine.order_types.placement import away_limit, reach, resting_prices
from longlife.engine.order_types.supplemental import file_supplemental
from longlife.engine.order_types.triggers import wake_at_once
from longlife.engine.protections.bands import note_midpoint
from longlife.engine.requests.late_orders import reprice_if_late
from longlife.engine.routing.router import needs_router, route, within_entry_price

REPRICED: Final = {
    Cap.NONE: "repriced",
    Cap.BAND: "repriced to its band",
    Cap.SHORT_SALE: "repriced by the short sale price test",
}


def is_plain(market: MarketState, order: Order) -> bool:
    """An ordinary limit order that will simply trade and rest at its limit. Most are, so they have a short cut."""
    if order.kind is not Kind.PRICE_TO_COMPLY or order.attributes is not NO_ATTRIBUTES:
        return False
    time_in_force = order.time_in_force
    if time_in_force is not TimeInForce.MDAY and time_in_force is not TimeInForce.SDAY:
        return False
    listing = order.listing
    if market.phase is not Phase.MARKET or listing.state is not TradingState.TRADING:
        return False
    if listing.has_caps() and not is_clear_of_caps(order):
        return False
    return not reaches(order.is_buy, order.limit_price, listing.side(not order.is_buy).protected_price)


def enter_plain(market: MarketState, order: Order) -> None:
    """What `prepare`, the first report and `admit` come to for a new plain order."""
    limit = order.limit_price
    order.stamp = market.next_stamp()
    order.ranked_price = order.displayed_price = limit
    marketable = reaches(order.is_buy, limit, order.listing.side(not order.is_buy).best_price())
    order.holds_elo_rank = order.has_elo and (not marketable or preview(order, limit, ANY_ORDER)[1] > 0)
    market.reports.accepted(order)
    if marketable:
        take(market, order, limit, ANY_ORDER)
    if order.leaves > 0:
        post_plain(market, order)
        if marketable and order.listing.is_locked():
            order.listing.may_react = True


def must_wait(market: MarketState, order: Order) -> bool:
    """Whether the order stays off the book for now."""
    if order.listing.state is not TradingState.TRADING or is_cross_only(order):
        return True
    return market.phase is not Phase.MARKET and is_outside_its_hours(market, order)


def is_outside_its_hours(market: MarketState, order: Order) -> bool:
    if market.phase is Phase.PRE_MARKET:
        return trades_only_in_market_hours(order) or order.attributes.joins_opening_cross
    return market.phase is not Phase.MARKET and (trades_only_in_market_hours(order) or ends_at_the_close(order))


def prepare(market: MarketState, order: Order) -> None:
    """Gives a new or replaced order its timestamp, and the state that its first report shows."""
    if market.day is not None:
        reprice_if_late(market, order)
    order.stamp = market.next_stamp()
    order.ranked_price = order.limit_price
    displays = is_displayed_type(order) and not is_immediate(order) and not is_cross_only(order)
    order.displayed_price = order.limit_price if displays else NO_PRICE
    if order.attributes is not NO_ATTRIBUTES or order.kind is Kind.MARKET or order.tracking is not None:
        set_collar(order)
    order.holds_elo_rank = (
        order.has_elo
        and not must_wait(market, order)
        and not needs_router(market, order)
        and will_hold_elo_rank(market, order, working_limit(market, order), True)
    )


def admit(market: MarketState, order: Order, old_ref: i64) -> None:
    """Sends a prepared order where it belongs."""
    if order.time_in_force is TimeInForce.SHEX:
        schedule_expiry(market, order)
    if order.kind is Kind.MELO:
        add_melo(market, order)
    elif order.kind is Kind.SUPPLEMENTAL:
        file_supplemental(order)
        cancel_odd_lot(market, order)
    elif order.attributes.strategy is not None and not must_wait(market, order) and needs_router(market, order):
        unpublish(market, order, old_ref)
        enter_routed(market, order, Trip())
        announce_elo_rank(market, order)
    elif not must_wait(market, order):
        enter(market, order, working_limit(market, order), old_ref, True)
    else:
        unpublish(market, order, old_ref)
        if market.phase is Phase.POST_MARKET and ends_at_the_close(order):
            end(market, order, Cause.AFTER_CLOSE)
        else:
            hold_arrival(market, order)


def enter_routed(market: MarketState, order: Order, trip: Trip) -> None:
    """For an order that is off the book, with no shares away."""
    if route(market, order, trip):
        enter(market, order, within_entry_price(order, trip, working_limit(market, order)), 0, False)


def announce_elo_rank(market: MarketState, order: Order) -> None:
    """For an order that has just come to the book, later than its first report."""
    if order.holds_elo_rank:
        market.reports.restated(order, "ELO_GAINED", "the order has joined the book with Extended Life Priority")


def schedule_expiry(market: MarketState, order: Order) -> None:
    order.tracked().expire_ns = order.attributes.expire_ns
    market.expiries.add(order.attributes.expire_ns, order.id, order)


def hold_arrival(market: MarketState, order: Order) -> None:
    """The first order in a symbol that is quoting after a circuit breaker starts its imbalance messages."""
    hold(order)
    listing = order.listing
    if listing.next_imbalance_ns == NEVER and listing.state is TradingState.QUOTING:
        listing.next_imbalance_ns = market.now_ns + market.rulebook.imbalance_interval_ns
        market.halt_alarms.bring_forward(listing, listing.next_imbalance_ns)
        market.quoting_ns = market.halt_alarms.first_ns()


def hold(order: Order) -> None:
    order.is_held = True
    order.holds_elo_rank = False
    order.listing.held[order.id] = order


def enter(market: MarketState, order: Order, limit: i64, old_ref: i64, arriving: bool) -> None:
    """Takes, then rests. An order that the exchange moves or releases enters again, but is not arriving."""
    cap = _meet_caps(market, order)
    away = away_limit(order, arriving)
    if limit != NO_PRICE:
        furthest = reach(market, order, limit, away)
        if reaches(order.is_buy, furthest, order.listing.side(not order.is_buy).best_price()):
            take(market, order, furthest, ANY_ORDER)
    if order.leaves == 0:
        unpublish(market, order, old_ref)
        return
    ranked, displayed = resting_prices(order, limit, away)
    cause = _reason_not_to_rest(order, limit, away, ranked)
    if cap is not Cap.NONE and _is_stopped_by_cap(order, limit, cause):
        cause = cause_of(cap)
    if cause is None and order.never_slides and displayed != limit:
        cause = Cause.WOULD_SLIDE_AWAY if reaches(order.is_buy, limit, away) else Cause.WOULD_SLIDE
    if cause is not None:
        unpublish(market, order, old_ref)
        end(market, order, cause)
        return
    moved = ranked != order.ranked_price or displayed != order.displayed_price
    order.ranked_price = ranked
    order.displayed_price = displayed
    if cap is not Cap.NONE or order.tracking is not None:
        order.tracked().capped_by = cap
    post(market, order, old_ref)
    if order.listing.is_locked():
        order.listing.may_react = True
    if moved:
        order.note(market.now_ns, REPRICED[cap], order.leaves, ranked)
        market.reports.repriced(order)
    if arriving and order.attributes.iso and displayed != NO_PRICE:
        _open_swept_price(order)
    if may_move_or_take(order):
        wake_at_once(order)


def _meet_caps(market: MarketState, order: Order) -> Cap:
    """The cap, if any, that is in the order's working limit."""
    listing = order.listing
    if not listing.has_caps():
        return Cap.NONE
    listing.may_react = True  # it may begin a limit state
    if is_midpoint_pegged(order):
        note_midpoint(market, listing)
    return cap_at(order, uncapped_limit(market, order))


def _is_stopped_by_cap(order: Order, limit: i64, cause: Cause | None) -> bool:
    """For a capped order that cannot rest. A market order is always capped, but it may only have emptied the book."""
    if cause is not Cause.IOC and cause is not Cause.FOK and cause is not Cause.NO_LIQUIDITY:
        return False
    if order.kind is not Kind.MARKET:
        return True
    best = order.listing.side(not order.is_buy).best_price()
    if best == NO_PRICE:
        best = national_best(order.listing, not order.is_buy)
    return best != NO_PRICE and not reaches(order.is_buy, limit, best)


def may_move_or_take(order: Order) -> bool:
    limit = order.limit_price
    if order.ranked_price != limit or (order.displayed_price != NO_PRICE and order.displayed_price != limit):
        return True
    return (
        is_pegged(order) or order.attributes.trade_now or order.attributes.discretion_offset != 0 or routes_again(order)
    )


def _reason_not_to_rest(order: Order, limit: i64, away: i64, ranked: i64) -> Cause | None:
    if limit == NO_PRICE:
        return Cause.NO_REFERENCE
    if not is_immediate(order):
        if is_beyond_collar(order, limit):
            return Cause.COLLAR
        return Cause.NO_REFERENCE if ranked == NO_PRICE else None
    if order.time_in_force is TimeInForce.FOK:
        return Cause.FOK
    best = order.listing.side(not order.is_buy).best_price()
    if reaches(order.is_buy, limit, best):
        if away != NO_PRICE and is_ahead(order.is_buy, best, away):
            return Cause.TRADE_THROUGH
        if is_beyond_collar(order, best):
            return Cause.COLLAR
    if order.kind is Kind.MARKET:
        return Cause.NO_LIQUIDITY
    return Cause.IOC if order.time_in_force is TimeInForce.IOC else Cause.MINIMUM_QUANTITY


def _open_swept_price(order: Order) -> None:
    """Rule 4703(j): a displayed ISO shows that the away quote at its price has gone, so others may join it."""
    contra = order.listing.side(not order.is_buy)
    if reaches(order.is_buy, order.displayed_price, contra.protected_price):
        contra.protected_price = tick_behind(not order.is_buy, order.displayed_price)


def will_hold_elo_rank(market: MarketState, order: Order, limit: i64, arriving: bool) -> bool:
    """Whether `enter` will leave this ELO order ranked where it is displayed."""
    if not is_displayed_type(order) or is_immediate(order) or limit == NO_PRICE or is_beyond_collar(order, limit):
        return False
    away = away_limit(order, arriving)
    furthest = reach(market, order, limit, away)
    if preview(order, furthest, ANY_ORDER)[1] == 0:
        return False
    if order.never_slides:
        return not reaches(order.is_buy, limit, away) and not _leaves_a_displayed_order(order, furthest, limit)
    if not reaches(order.is_buy, limit, away):
        return True
    if ranks_where_displayed(order):
        return tick_behind(order.is_buy, away) != NO_PRICE
    return order.kind is Kind.POST_ONLY and _leaves_a_displayed_order(order, furthest, away)


def _leaves_a_displayed_order(order: Order, furthest: i64, away: i64) -> bool:
    """A Post-Only order slides behind such an order, and so has no hidden price."""
    place = order.listing.side(not order.is_buy).first()
    while place is not None and reaches(order.is_buy, away, place.level.price):
        if place.displayed and reaches(order.is_buy, away, place.order.displayed_price):
            in_reach = reaches(order.is_buy, furthest, place.level.price)
            if not in_reach or price_against(order, order.leaves, place, furthest, ANY_ORDER) == NO_PRICE:
                return True
        place = place.next_in_line()
    return False
