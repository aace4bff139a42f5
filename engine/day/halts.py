"""Rule 4120: what stops a symbol, and the operator's word to resume it. `quoting.py` takes it from there."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.day import quoting
from longlife.engine.day.collars import collar_pause
from longlife.engine.matching.outcomes import end
from longlife.engine.model.halt import HALT_REASONS, PAUSE_REASONS, RESUMPTION_REASONS, Halt, Reopening
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.quotes import last_sale_or_close, national_best
from longlife.engine.model.schedule import format_time
from longlife.engine.model.terms import NO_PRICE, SECOND_NS, Cause, Phase, Rejection, TradingState
from longlife.engine.model.traits import is_midpoint_pegged

LONGEST_QUOTING_NS: Final = 24 * 3600 * SECOND_NS  # it publishes imbalances for as long as it lasts


def halt(market: MarketState, listing: Listing, reason: str) -> Rejection | None:
    """With a reason, the symbol will reopen as the rulebook says."""
    if reason and reason not in HALT_REASONS:
        return _bad_reason(reason, list(HALT_REASONS))
    if market.phase is Phase.CLOSED:
        return Rejection("MARKET_CLOSED", "a symbol can be halted only while the exchange is open")
    if is_halted_by_operator(listing) and (not reason or (listing.halt is not None and listing.halt.reason == reason)):
        return Rejection("HALTED", f"{listing.name} is already halted")
    stop(market, listing, Halt(reason, "T3") if reason else None)
    return None


def is_halted_by_operator(listing: Listing) -> bool:
    return listing.state is TradingState.HALTED and (listing.halt is None or not listing.halt.ends_with_breaker)


def stop(market: MarketState, listing: Listing, why: Halt | None) -> None:
    gives_up_close = quoting.is_closing(listing) and market.phase is not Phase.MARKET
    listing.halt = why
    quoting.change_state(market, listing, TradingState.HALTED)
    _cancel_midpoint_pegs(market, listing)
    if gives_up_close:
        quoting.finish_market_hours(market, listing)


def _cancel_midpoint_pegs(market: MarketState, listing: Listing) -> None:
    for place in listing.bids.places() + listing.asks.places():
        if is_midpoint_pegged(place.order):
            end(market, place.order, Cause.HALT)


def pause(market: MarketState, listing: Listing, is_upper: bool, reason: str = "LUDP") -> None:
    """Rule 4120(a)(12), for a symbol that is trading and still has its bands."""
    band = listing.band(is_upper)
    why = listing.halt = Halt(reason, reason)
    why.reopening = Reopening.PAUSE_COLLARS
    collar_pause(why, listing.lower_band, listing.upper_band, is_upper, quoting.is_late(market, why))
    _cancel_midpoint_pegs(market, listing)
    quoting.start_quoting(market, listing, TradingState.PAUSED, market.now_ns + quoting.QUOTING_NS)
    listing.protection.reference = band  # for the new bands, if the reopening has no trade


def pause_by_operator(market: MarketState, listing: Listing, band: str, reason: str) -> Rejection | None:
    """The band is "upper", "lower", or empty for the one that the market is pressing on."""
    if reason not in PAUSE_REASONS:
        return _bad_reason(reason, list(PAUSE_REASONS))
    if not market.luld:
        return Rejection("NOT_ENABLED", "a pause needs `luld = true` under [protections]; or halt the symbol")
    if market.phase is not Phase.MARKET:
        return Rejection("OUTSIDE_MARKET_HOURS", "a symbol can be paused only in Market Hours; halt it instead")
    if listing.state is not TradingState.TRADING:
        return Rejection("HALTED", f"{listing.name} is not trading: it is already {listing.state.value}")
    if listing.upper_band == NO_PRICE:
        return Rejection("NO_BANDS", f"{listing.name} has no bands, for want of a trade or a previous close")
    pause(market, listing, band == "upper" if band else _presses_upper_band(listing), reason)
    return None


def _presses_upper_band(listing: Listing) -> bool:
    """By the quote if it straddles one band, and otherwise by the last sale."""
    bid = national_best(listing, True)
    straddles_lower = bid != NO_PRICE and bid < listing.lower_band
    straddles_upper = national_best(listing, False) > listing.upper_band
    if straddles_lower != straddles_upper:
        return straddles_upper
    return 2 * last_sale_or_close(listing) > listing.lower_band + listing.upper_band


def resume(market: MarketState, listing: Listing, quote_only_ns: int | None, reason: str) -> Rejection | None:
    """With no time given, a halt that has a reason quotes for the rulebook's. Anything else reopens at once."""
    rejection = _check_resumption(market, listing, quote_only_ns or 0, reason)
    if rejection is not None:
        return rejection
    starts_by_rule = bool(reason) if listing.halt is None else listing.state is TradingState.HALTED
    if listing.halt is None and reason:
        listing.halt = Halt("T1", reason)
    why = listing.halt
    length_ns: i64 = quote_only_ns or 0
    if quote_only_ns is None and starts_by_rule:
        length_ns = quoting.QUOTING_NS
    if why is not None and reason:
        why.quoting_reason = reason
    state = TradingState.PAUSED if listing.state is TradingState.PAUSED else TradingState.QUOTING
    if length_ns == 0:
        if reason:
            quoting.change_state(market, listing, state)
        quoting.reopen(market, listing)
        return None
    if why is not None and starts_by_rule and market.rulebook.halts_have_collars:
        quoting.choose_reopening(listing, why, Reopening.HALT_COLLARS)
    quoting.start_quoting(market, listing, state, market.now_ns + length_ns)
    return None


def _check_resumption(market: MarketState, listing: Listing, quote_only_ns: int, reason: str) -> Rejection | None:
    if reason and reason not in RESUMPTION_REASONS:
        return _bad_reason(reason, list(RESUMPTION_REASONS))
    if market.phase is Phase.CLOSED:
        return Rejection("MARKET_CLOSED", "a symbol can resume only while the exchange is open")
    if listing.state is TradingState.TRADING:
        return Rejection("NOT_HALTED", f"{listing.name} is not halted")
    if quote_only_ns < 0 or quote_only_ns > LONGEST_QUOTING_NS:
        return Rejection("BAD_DURATION", "the time for quoting only must be from zero to 24 hours")
    if market.breaker.is_in_force(market.now_ns):
        until = format_time(market.breaker.ends_ns)
        return Rejection("CIRCUIT_BREAKER", f"a circuit breaker stops every symbol until {until}; move the clock there")
    if quote_only_ns > 0 and quoting.is_closing(listing):
        return Rejection("CUTOFF", f"{listing.name} is quoting for its closing cross, so it can resume only at once")
    return None


def _bad_reason(reason: str, known: list[str]) -> Rejection:
    return Rejection("BAD_REASON", f"the reason must be one of {', '.join(known)}, not {reason!r}")
