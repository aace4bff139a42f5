"""The end of a holding period, and the operator's choice of its length."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.terms import NEVER, SECOND_NS, Kind, Rejection, TimeInForce
from longlife.engine.order_types.melo import end_immediate, finish_holding
from longlife.engine.order_types.triggers import wake_at_once
from longlife.engine.requests.reactions import react

LONGEST_HOLDING_PERIOD_NS: Final = 24 * 3600 * SECOND_NS


def finish_holding_periods(market: MarketState) -> None:
    """An IOC lasts until all that end at this moment have, so that two sent together meet."""
    immediate: list[Order] = []
    while market.holding_periods.lowest <= market.now_ns:
        order = market.holding_periods.first()
        if order.kind is not Kind.MELO:
            wake_at_once(order)  # a midpoint peg, which is then filed for M-ELO+CBs to find
        else:
            finish_holding(market, order)
            if order.time_in_force is TimeInForce.IOC:
                immediate.append(order)
        react(market, order.listing)
    end_immediate(market, immediate)


def set_holding_period(listing: Listing, period_ns: i64) -> Rejection | None:
    """For the periods that start from now on. NEVER goes back to the configured one."""
    if period_ns != NEVER and not 0 <= period_ns <= LONGEST_HOLDING_PERIOD_NS:
        return Rejection("BAD_DURATION", "a holding period must be from zero to 24 hours")
    listing.holding_period_ns = period_ns
    return None
