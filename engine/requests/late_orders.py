"""Rules 4702(b)(9) and (12): a limit order may still come for a cross after market orders no longer can.

It is then held to the more aggressive of two reference prices, so that it can offset an imbalance and not make one.
"""

from typing import Final

from mypy_extensions import i64

from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import capped, format_price, round_behind
from longlife.engine.model.schedule import Deadlines, format_time
from longlife.engine.model.terms import NO_PRICE, Kind, Rejection, TimeInForce
from longlife.engine.model.traits import is_pegged

LATE_NOTE: Final = "came late for its cross"  # with the limit that it was sent with
CAPPED_NOTE: Final = "limit brought back to the reference price"


def deadlines_for(market: MarketState, order: Order) -> Deadlines | None:
    """Of the cross that the order names."""
    day = market.day
    if day is None:
        return None
    if order.time_in_force is TimeInForce.ON_OPEN or order.attributes.joins_opening_cross:
        return day.opening
    return day.closing if order.time_in_force is TimeInForce.ON_CLOSE else None


def entry_cutoff_ns(deadlines: Deadlines, order: Order) -> i64:
    if order.kind is Kind.IMBALANCE_ONLY:
        return deadlines.cross_ns
    return deadlines.market_orders_ns if order.kind is Kind.MARKET or is_pegged(order) else deadlines.limit_orders_ns


def _is_late(market: MarketState, order: Order, deadlines: Deadlines) -> bool:
    in_time = deadlines.market_orders_ns <= market.now_ns < entry_cutoff_ns(deadlines, order)
    return in_time and order.kind is not Kind.IMBALANCE_ONLY


def check_late_order(market: MarketState, order: Order, deadlines: Deadlines) -> Rejection | None:
    if not _is_late(market, order, deadlines) or _cap(order, deadlines) != NO_PRICE:
        return None
    since = format_time(deadlines.market_orders_ns)
    return Rejection(
        "NO_CROSS_REFERENCE", f"the cross has no reference price, so this order had to come before {since}"
    )


def late_limit(market: MarketState, order: Order) -> i64:
    """The order's own limit, unless it is late and passes the reference prices."""
    deadlines = deadlines_for(market, order)
    if deadlines is None or not _is_late(market, order, deadlines):
        return order.limit_price
    return capped(order.is_buy, order.limit_price, _cap(order, deadlines))


def refuse_repricing(market: MarketState, order: Order) -> Rejection | None:
    """For a port that would rather have a refusal."""
    limit = late_limit(market, order)
    if limit == order.limit_price:
        return None
    return Rejection("LATE_PRICE", f"a late order for the cross may be no more aggressive than {format_price(limit)}")


def reprice_if_late(market: MarketState, order: Order) -> None:
    deadlines = deadlines_for(market, order)
    if deadlines is None or not _is_late(market, order, deadlines):
        return
    order.note(market.now_ns, LATE_NOTE, order.leaves, order.limit_price)
    limit = late_limit(market, order)
    if limit != order.limit_price:
        order.limit_price = limit
        order.note(market.now_ns, CAPPED_NOTE, order.leaves, limit)


def _cap(order: Order, deadlines: Deadlines) -> i64:
    """NO_PRICE if there is neither reference price."""
    listing = order.listing
    prices: list[int] = [] if order.time_in_force is TimeInForce.ON_CLOSE else [listing.previous_close]
    side = ""
    for time_ns, price, direction in listing.cross_references:
        if deadlines.changes_ns <= time_ns < deadlines.cross_ns:
            prices.append(price)
            side = direction
    known = [price for price in prices if price != NO_PRICE]
    if len(known) == 0:
        return NO_PRICE
    cap: i64 = max(known) if order.is_buy else min(known)
    down = round_behind(True, cap)
    up = round_behind(False, cap)
    return up if side == "B" or (side != "S" and up - cap <= cap - down) else down
