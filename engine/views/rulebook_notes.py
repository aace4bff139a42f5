"""In words: what late entry, a symbol's round lot and today's M-ELO mean for a live order."""

from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import format_price
from longlife.engine.model.schedule import format_time
from longlife.engine.model.terms import NO_PRICE, ROUND_LOT, Kind, Status, TimeInForce
from longlife.engine.order_types.melo_continuous import is_open_to_melos
from longlife.engine.requests.handling import is_frozen
from longlife.engine.requests.late_orders import CAPPED_NOTE, LATE_NOTE


def rulebook_notes(market: MarketState, order: Order) -> list[str]:
    """Some may be empty."""
    return [_lateness(order), _commitment(market, order), _odd_lot(order), _one_try(order), _rest(market, order)]


def _lateness(order: Order) -> str:
    sent = [note.price for note in order.notes() if note.event == LATE_NOTE]
    capped = [note.price for note in order.notes() if note.event == CAPPED_NOTE]
    if sent and order.limit_price in capped:
        limits = f"{format_price(sent[-1])} was brought back to {format_price(order.limit_price)}"
        return f"It came late for its cross, so its limit of {limits}, by the cross's reference prices."
    return "It came late for its cross, with a limit within the reference prices." if sent and order.is_held else ""


def _commitment(market: MarketState, order: Order) -> str:
    """Worth saying only where orders are committed while others may still enter."""
    day = market.day
    if day is None or order.status is not Status.LIVE or not is_frozen(market, order):
        return ""
    deadlines = day.closing if order.time_in_force is TimeInForce.ON_CLOSE else day.opening
    if deadlines.changes_ns == deadlines.market_orders_ns:
        return ""
    return f"It is committed to the cross, whose cut-off for changes was {format_time(deadlines.changes_ns)}."


def _odd_lot(order: Order) -> str:
    lot = order.listing.round_lot
    if lot == ROUND_LOT or order.place is None or order.displayed_price == NO_PRICE or order.leaves >= lot:
        return ""
    return f"It is less than {order.listing.name}'s round lot of {lot} shares, so by itself it does not set the NBBO."


def _one_try(order: Order) -> str:
    is_immediate = order.kind is Kind.MELO and order.time_in_force is TimeInForce.IOC
    return "As an IOC it then has one try, and the rest is cancelled." if is_immediate else ""


def _rest(market: MarketState, order: Order) -> str:
    if order.place is None or not is_open_to_melos(market, order):
        return ""
    from_ns = order.tracked().eligible_ns
    if from_ns > market.now_ns:
        return f"It has Trade Now, so an M-ELO+CB may take it once it has rested, at {format_time(from_ns)}."
    return "It has Trade Now and has rested for a holding period, so an M-ELO+CB may take it."
