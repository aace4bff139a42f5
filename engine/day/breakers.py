"""Rule 4121: market-wide circuit breakers. The operator trips them, by level or by giving the index."""

from datetime import timedelta
from typing import Final

from mypy_extensions import i64

from longlife.engine.day import halts, quoting
from longlife.engine.matching.outcomes import end
from longlife.engine.model.events import FeedEvents
from longlife.engine.model.halt import Breaker, Halt
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.prices import PENNY
from longlife.engine.model.schedule import MINUTE_NS, date_at, day_at, format_time, time_on
from longlife.engine.model.terms import Cause, Phase, Rejection, TimeInForce, TradingState

_DECLINE_PERCENTS: Final = (7, 13, 20)
_HALT_NS: Final = 15 * MINUTE_NS
_CUTOFF_NS: Final = 35 * MINUTE_NS  # before the close
_IS_OFF: Final = Rejection("NOT_ENABLED", "circuit breakers need `circuit_breakers = true` under [protections]")


def index_levels(market: MarketState) -> list[int]:
    """The values of the index at which Levels 1 to 3 trip, to the cent."""
    close = market.settings.index_close
    return [(close * (100 - percent) // 100 + PENNY // 2) // PENNY * PENNY for percent in _DECLINE_PERCENTS]


def describe_breakers(market: MarketState, feed: FeedEvents) -> None:
    if market.circuit_breakers:
        feed.breaker_levels(index_levels(market))
        level = market.breaker.level_on_day_of(market.now_ns)
        if level > 0:
            feed.breaker_tripped(level)


def report_index(market: MarketState, value: int) -> Rejection | None:
    """Trips the highest level that the index has reached, if the rule lets it."""
    if not market.circuit_breakers:
        return _IS_OFF
    if value <= 0:
        return Rejection("BAD_PRICE", "the index must be above zero")
    level = len([each for each in index_levels(market) if value <= each])
    if level > 0:
        trip(market, level)
    return None


def trip(market: MarketState, level: i64) -> Rejection | None:
    rejection = _check(market, level)
    if rejection is not None:
        return rejection
    day = market.day
    day_ends_ns: i64 = _tomorrow_at(market, 0, 0) if day is None else day.system_close_ns
    ends_ns = _level_3_ends_ns(market) if level == 3 else market.now_ns + _HALT_NS
    market.breaker = Breaker(level, day_ends_ns, ends_ns)
    market.feed.breaker_tripped(level)
    for listing in market.listings.values():
        if not halts.is_halted_by_operator(listing):  # that outlasts the breaker
            _stop(market, listing)
        if level == 3:
            for order in list(listing.held.values()):
                if order.time_in_force is TimeInForce.ON_CLOSE:
                    end(market, order, Cause.NO_CROSS)
    return None


def _check(market: MarketState, level: i64) -> Rejection | None:
    day = market.day
    if not market.circuit_breakers:
        return _IS_OFF
    if level < 1 or level > 3:
        return Rejection("BAD_LEVEL", "the level must be 1, 2 or 3")
    if market.phase is Phase.CLOSED:
        return Rejection("MARKET_CLOSED", "a circuit breaker can trip only while the exchange is open")
    passed = market.breaker.level_on_day_of(market.now_ns)
    if market.breaker.is_in_force(market.now_ns):
        passed = market.breaker.level
    if level <= passed:
        return Rejection("ALREADY_TRIPPED", f"each level trips once a day, and Level {passed} has been reached")
    if level < 3 and day is not None and not day.open_ns <= market.now_ns < day.close_ns - _CUTOFF_NS:
        hours = f"from {format_time(day.open_ns)} until {format_time(day.close_ns - _CUTOFF_NS)}"
        return Rejection("CUTOFF", f"Levels 1 and 2 stop trading only {hours}; Level 3 does at any time")
    return None


def _tomorrow_at(market: MarketState, hour: int, minute: int) -> i64:
    return time_on(date_at(market.now_ns) + timedelta(days=1), hour, minute)


def _level_3_ends_ns(market: MarketState) -> i64:
    to_the_open = market.rulebook.level_3_lasts_to_the_open
    if market.day is None:
        return _tomorrow_at(market, 9, 30) if to_the_open else _tomorrow_at(market, 4, 0)
    next_day = day_at(market.day.system_close_ns)
    return next_day.open_ns if to_the_open else next_day.system_open_ns


def _quoting_ns(market: MarketState) -> i64:
    if market.breaker.level < 3:
        return market.rulebook.breaker_quoting_ns
    return quoting.QUOTING_NS if market.rulebook.level_3_lasts_to_the_open else 0


def _stop(market: MarketState, listing: Listing) -> None:
    why = _halt_for(market, listing)
    halts.stop(market, listing, why)
    if listing.resume_ns == market.now_ns:
        quoting.quote_after_breaker(market, listing, why)


def join_breaker(market: MarketState, listing: Listing) -> Rejection | None:
    """The symbol's own halt is over, and it will reopen with the rest."""
    if market.phase is Phase.CLOSED or not market.breaker.is_in_force(market.now_ns):
        return Rejection("NOT_HALTED", "no circuit breaker is stopping the market")
    if halts.is_halted_by_operator(listing):
        _stop(market, listing)
    return None


def stop_new_listing(market: MarketState, listing: Listing) -> None:
    """Before the feed has heard of it."""
    if market.breaker.is_in_force(market.now_ns):
        listing.halt = _halt_for(market, listing)
        listing.state = TradingState.HALTED
        quoting.set_alarm(market, listing)


def _halt_for(market: MarketState, listing: Listing) -> Halt:
    breaker = market.breaker
    is_carried_over = breaker.level == 3 and market.day is not None and market.now_ns >= breaker.day_ends_ns
    why = Halt("MWC0" if is_carried_over else f"MWC{breaker.level}", "MWCQ")
    why.ends_with_breaker = True
    listing.resume_ns = max(market.now_ns, breaker.ends_ns - _quoting_ns(market))
    return why
