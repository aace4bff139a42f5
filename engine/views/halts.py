"""Halts, pauses and circuit breakers, as JSON-ready data and in words."""

from typing import Any, Final

from longlife.engine.day.breakers import index_levels
from longlife.engine.day.quoting import is_quoting, reason_code
from longlife.engine.model.halt import BREAKER_REASONS, HALT_REASONS, PAUSE_REASONS, Halt, Reopening
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.prices import format_price
from longlife.engine.model.schedule import format_time
from longlife.engine.model.terms import NO_PRICE, TradingState

_CAUSES: Final = HALT_REASONS | PAUSE_REASONS | BREAKER_REASONS


def halt_view(market: MarketState, listing: Listing) -> dict[str, Any]:
    halt = listing.halt
    view: dict[str, Any] = {"reason": reason_code(listing) or None, "collars": None, "resumes_at": None}
    if is_quoting(listing):
        view["resumes_at"] = format_time(listing.resume_ns)
    elif halt is not None and halt.ends_with_breaker:
        view["resumes_at"] = format_time(market.breaker.ends_ns)
    if halt is not None and halt.reference != NO_PRICE:
        view["collars"] = {
            "reference": format_price(halt.reference),
            "lower": format_price(halt.lower),
            "upper": format_price(halt.upper),
            "extensions": halt.extensions,
        }
    return view


def breaker_view(market: MarketState) -> dict[str, Any]:
    breaker = market.breaker
    in_force = breaker.is_in_force(market.now_ns)
    return {
        "enabled": market.circuit_breakers,
        "index_close": format_price(market.settings.index_close),
        "levels": [format_price(level) for level in index_levels(market)],
        "level": int(breaker.level if in_force else breaker.level_on_day_of(market.now_ns)) or None,
        "resumes_at": format_time(breaker.ends_ns) if in_force else None,
    }


def end_of_halt(listing: Listing) -> str:
    """What an order in a symbol that is not trading waits for."""
    halt = listing.halt
    if halt is not None and halt.ends_with_breaker:
        return "the circuit breaker's halt to end"
    return "the pause to end" if listing.state is TradingState.PAUSED else "the halt to end"


def why_not_trading(market: MarketState, listing: Listing) -> str:
    """Empty unless the symbol's stop has a reason."""
    halt = listing.halt
    if halt is None:
        return ""
    state = "paused" if listing.state is TradingState.PAUSED else "halted"
    cause = f"{halt.reason}: {_CAUSES[halt.reason]}"
    return f"Trading in {listing.name} is {state} ({cause}). {_course(market, listing, halt)}"


def _course(market: MarketState, listing: Listing, halt: Halt) -> str:
    due = format_time(listing.resume_ns)
    if not is_quoting(listing):
        if halt.ends_with_breaker and listing.resume_ns == market.breaker.ends_ns:
            return f"It reopens in a cross at {due}."
        if halt.ends_with_breaker:
            return f"Quoting starts at {due}, and trading at {format_time(market.breaker.ends_ns)} at the earliest."
        return "It stays halted until the operator resumes it."
    collars = "" if halt.reference == NO_PRICE else f"from {format_price(halt.lower)} to {format_price(halt.upper)}"
    if halt.is_closing:
        delay = "" if market.rulebook.late_close_has_collars else ", or later if it is unsettled"
        bounds = (f", at a price {collars}" if collars else "") + delay
        return f"It will not reopen in Market Hours: its closing cross is at {due}{bounds}."
    test = f" and the price is {collars}" if collars else ""
    if halt.reopening is Reopening.EXTRA_MINUTES:
        test = " and the price has settled"
    extended = f" Extensions so far: {halt.extensions}." if halt.extensions > 0 else ""
    return f"It reopens in a cross by {due}, if every market order can fill{test}.{extended}"
