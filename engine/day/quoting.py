"""Rules 4753 and 4754(b)(6): a period of quoting only, its extensions, and the cross that ends it."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.crosses.execution import release, run_cross
from longlife.engine.crosses.imbalance import current_imbalance, publish_imbalance
from longlife.engine.day import collars
from longlife.engine.day.closing import end_market_hours, orders_in
from longlife.engine.day.protections import close_protections, reopen_protections, suspend_protections
from longlife.engine.matching.outcomes import end
from longlife.engine.model.alarms import Alarms
from longlife.engine.model.events import FeedEvents
from longlife.engine.model.halt import Halt, Reopening
from longlife.engine.model.listing import Imbalance, Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.quotes import last_sale_or_close, protect_away_quote
from longlife.engine.model.schedule import MINUTE_NS
from longlife.engine.model.terms import NEVER, NO_PRICE, SECOND_NS, Cause, Cross, Phase, TradingState
from longlife.engine.order_types.melo import interrupt_holding
from longlife.engine.requests.reactions import lift_stale, react

QUOTING_NS: Final = 5 * MINUTE_NS
MOST_EXTENSIONS: Final = 60  # where no day ends: of a reopening when always open, and of a closing cross
_LATE_NS: Final = 10 * MINUTE_NS  # before the close
_STEADY_NS: Final = 15 * SECOND_NS
_LEAST_JUMP: Final = 500_000
_STATES: Final = {
    TradingState.TRADING: "T",
    TradingState.HALTED: "H",
    TradingState.QUOTING: "Q",
    TradingState.PAUSED: "P",
}


def reason_code(listing: Listing) -> str:
    halt = listing.halt
    if listing.state is TradingState.TRADING:
        return ""
    if listing.state is TradingState.QUOTING:
        return "T3" if halt is None else halt.quoting_reason
    return "T1" if halt is None else halt.reason


def publish_state(feed: FeedEvents, listing: Listing) -> None:
    feed.trading_action(listing, _STATES[listing.state], reason_code(listing))
    _publish_collars(feed, listing)


def _publish_collars(feed: FeedEvents, listing: Listing) -> None:
    halt = listing.halt
    if halt is not None and halt.reference != NO_PRICE:
        feed.collars(listing, halt.reference, halt.upper, halt.lower, halt.extensions)


def change_state(market: MarketState, listing: Listing, state: TradingState) -> None:
    if market.follows_trades and listing.state is TradingState.TRADING:
        suspend_protections(market, listing)
    listing.state = state
    listing.imbalance = None
    publish_state(market.feed, listing)
    interrupt_holding(market, listing)
    set_alarm(market, listing)


def is_quoting(listing: Listing) -> bool:
    return listing.state is TradingState.QUOTING or listing.state is TradingState.PAUSED


def is_closing(listing: Listing) -> bool:
    halt = listing.halt
    return halt is not None and halt.is_closing


def is_late(market: MarketState, halt: Halt) -> bool:
    return _late_from_ns(market, halt) <= market.now_ns


def _late_from_ns(market: MarketState, halt: Halt) -> i64:
    """From then until the close, the symbol no longer reopens."""
    day = market.day
    if day is None or halt.is_closing or market.now_ns >= day.close_ns:
        return NEVER
    if halt.reopening is Reopening.PAUSE_COLLARS or market.rulebook.hybrid_closing_cross:
        return day.close_ns - _LATE_NS
    return NEVER


# The timer


def set_alarm(market: MarketState, listing: Listing) -> None:
    market.halt_alarms.set(listing, _due_ns(market, listing))
    market.quoting_ns = market.halt_alarms.first_ns()


def arm_quoting_timer(market: MarketState) -> None:
    """Afresh, for every symbol."""
    market.halt_alarms = Alarms()
    for listing in market.listings.values():
        market.halt_alarms.set(listing, _due_ns(market, listing))
    market.quoting_ns = market.halt_alarms.first_ns()


def _due_ns(market: MarketState, listing: Listing) -> i64:
    halt = listing.halt
    if not is_quoting(listing):
        return listing.resume_ns if halt is not None and halt.ends_with_breaker else NEVER
    due_ns = min(listing.resume_ns, listing.next_imbalance_ns)
    return due_ns if halt is None else min(due_ns, _late_from_ns(market, halt))


def fire_quoting_timers(market: MarketState) -> None:
    for listing in market.halt_alarms.first_listings():
        halt = listing.halt
        if halt is None:
            if listing.resume_ns <= market.now_ns:
                reopen(market, listing)
            else:
                _tell_imbalance(market, listing)
        elif not is_quoting(listing):
            quote_after_breaker(market, listing, halt)
        elif is_late(market, halt):
            _wait_for_the_close(market, listing, halt)
            _publish_collars(market.feed, listing)
            _tell_imbalance(market, listing)
        elif listing.resume_ns > market.now_ns:
            _go_on_quoting(market, listing, halt)
        elif halt.is_closing and market.day is not None:  # a restart may have changed the schedule
            close_or_delay(market, listing)
        else:
            _reopen_or_extend(market, listing, halt)
        set_alarm(market, listing)


# Quoting


def start_quoting(market: MarketState, listing: Listing, state: TradingState, until_ns: i64) -> None:
    halt = listing.halt
    listing.resume_ns = until_ns
    if halt is not None and is_late(market, halt):
        _wait_for_the_close(market, listing, halt)
    change_state(market, listing, state)
    _tell_imbalance(market, listing)
    set_alarm(market, listing)


def choose_reopening(listing: Listing, halt: Halt, reopening: Reopening) -> None:
    halt.reopening = reopening
    if reopening is not Reopening.EXTRA_MINUTES:
        collars.collar_around(halt, last_sale_or_close(listing))


def quote_after_breaker(market: MarketState, listing: Listing, halt: Halt) -> None:
    if market.breaker.is_in_force(market.now_ns):
        if market.rulebook.breakers_have_collars:
            choose_reopening(listing, halt, Reopening.BREAKER_COLLARS)
        start_quoting(market, listing, TradingState.QUOTING, market.breaker.ends_ns)
    else:
        change_state(market, listing, TradingState.QUOTING)
        reopen(market, listing)


def _tell_imbalance(market: MarketState, listing: Listing) -> None:
    halt = listing.halt
    if halt is not None and halt.ends_with_breaker and _is_empty(listing):
        listing.next_imbalance_ns = NEVER  # until an order comes: thousands of idle symbols would flood the feed
        return
    listing.next_imbalance_ns = market.now_ns + market.rulebook.imbalance_interval_ns
    publish_imbalance(market, listing)
    if halt is not None and halt.reference == NO_PRICE:
        imbalance = _imbalance(market, listing)
        halt.recent_prices = [each for each in halt.recent_prices if each[0] >= market.now_ns - _STEADY_NS]
        if imbalance.paired > 0:
            halt.recent_prices.append([market.now_ns, imbalance.reference_price])


def _is_empty(listing: Listing) -> bool:
    return len(listing.held) == 0 and listing.bids.best is None and listing.asks.best is None


def _imbalance(market: MarketState, listing: Listing) -> Imbalance:
    imbalance = current_imbalance(market, listing)
    assert imbalance is not None
    return imbalance


def _go_on_quoting(market: MarketState, listing: Listing, halt: Halt) -> None:
    """From the second extension on, a symbol with collars reopens as soon as it can."""
    _tell_imbalance(market, listing)
    is_urgent = halt.extensions >= 2 and halt.reopening is not Reopening.EXTRA_MINUTES and not halt.is_closing
    if is_urgent and _pressed_side(halt, _imbalance(market, listing)) == 0:
        reopen(market, listing)


def _reopen_or_extend(market: MarketState, listing: Listing, halt: Halt) -> None:
    imbalance = _imbalance(market, listing)
    side = _pressed_side(halt, imbalance)
    by_minutes = halt.reopening is Reopening.EXTRA_MINUTES
    is_ready = side == 0 and not (by_minutes and _has_jumped(market, halt, imbalance))
    if is_ready or (market.day is None and halt.extensions >= MOST_EXTENSIONS):
        reopen(market, listing)
        return
    halt.extensions += 1
    listing.resume_ns = market.now_ns + (MINUTE_NS if by_minutes else QUOTING_NS)
    collars.widen(halt, side)
    _publish_collars(market.feed, listing)
    _go_on_quoting(market, listing, halt)


def _pressed_side(halt: Halt, imbalance: Imbalance) -> i64:
    """The side on which a market order would go unfilled, or the price would pass a collar. Zero for neither."""
    if imbalance.leaves_market_orders:
        return collars.UPPER if imbalance.direction == "B" else collars.LOWER
    if halt.reference == NO_PRICE or imbalance.paired == 0:
        return 0
    if imbalance.reference_price > halt.upper:
        return collars.UPPER
    return collars.LOWER if imbalance.reference_price < halt.lower else 0


def _has_jumped(market: MarketState, halt: Halt, imbalance: Imbalance) -> bool:
    price: int = imbalance.reference_price
    recent = [each[1] for each in halt.recent_prices if each[0] >= market.now_ns - _STEADY_NS]
    return imbalance.paired > 0 and any(abs(price - old) > max(_LEAST_JUMP, old // 20) for old in recent)


def reopen(market: MarketState, listing: Listing) -> None:
    if is_closing(listing) and market.phase is not Phase.MARKET:
        _close(market, listing)
        return
    run_cross(market, listing, Cross.HALT)
    _trade_again(market, listing)


def _trade_again(market: MarketState, listing: Listing) -> None:
    if market.follows_trades:
        reopen_protections(market, listing)
    stale = lift_stale(market, listing)
    listing.halt = None
    change_state(market, listing, TradingState.TRADING)
    # Rule 4702(b)(14): M-ELOs wait for a new NBBO. Where our own book is the whole of it, that is new already.
    listing.awaiting_quote = listing.bids.away_price != NO_PRICE or listing.asks.away_price != NO_PRICE
    listing.first_stamp_after_halt = NEVER
    release(market, listing, Cross.HALT, stale)
    react(market, listing)


# The close


def _wait_for_the_close(market: MarketState, listing: Listing, halt: Halt) -> None:
    day = market.day
    assert day is not None
    halt.is_closing = True
    halt.recent_prices = []
    listing.resume_ns = day.close_ns
    listing.imbalance = None
    if market.rulebook.late_close_has_collars:
        collars.widen_for_the_close(halt)
    else:
        collars.remove_collars(halt)
        halt.extensions = 0


def close_or_delay(market: MarketState, listing: Listing) -> None:
    """For a symbol whose pause or halt ends in a closing cross, at the time for it."""
    halt = listing.halt
    assert halt is not None
    listing.imbalance = None
    imbalance = _imbalance(market, listing)
    is_unsettled = imbalance.leaves_market_orders or _has_jumped(market, halt, imbalance)
    if market.rulebook.late_close_has_collars or imbalance.paired == 0 or not is_unsettled:
        _close(market, listing)
    elif halt.extensions < MOST_EXTENSIONS:
        halt.extensions += 1
        listing.resume_ns = market.now_ns + MINUTE_NS
        _tell_imbalance(market, listing)
        set_alarm(market, listing)
    else:
        for order in orders_in(listing):
            end(market, order, Cause.NO_CROSS)
        _close(market, listing)


def _close(market: MarketState, listing: Listing) -> None:
    run_cross(market, listing, Cross.CLOSE)
    finish_market_hours(market, listing)
    _trade_again(market, listing)


def finish_market_hours(market: MarketState, listing: Listing) -> None:
    if market.follows_trades:
        close_protections(market, listing)
    listing.previous_close = last_sale_or_close(listing)
    for order in orders_in(listing):
        end_market_hours(market, order)
    protect_away_quote(market, listing)


def stop_quoting_overnight(listing: Listing) -> None:
    """The feed's next session gives the new state."""
    halt = listing.halt
    if is_quoting(listing):
        listing.state = TradingState.HALTED
        listing.halt = None if halt is None else Halt(halt.reason, halt.quoting_reason)
    elif halt is not None and halt.reason == "MWC3":
        halt.reason = "MWC0"
