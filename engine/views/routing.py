"""The venues as JSON-ready data, and routed and Supplemental orders in words."""

from typing import Any

from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import MILLION, capped, format_price
from longlife.engine.model.quotes import national_best
from longlife.engine.model.schedule import format_time
from longlife.engine.model.terms import NO_PRICE, Phase, TradingState
from longlife.engine.model.traits import is_cross_only, is_immediate
from longlife.engine.model.venues import BOTTOMLESS, UNNAMED, VenueSide
from longlife.engine.routing.slices import shares_off_book
from longlife.engine.views.halts import end_of_halt


def venues_view(listing: Listing) -> list[dict[str, Any]]:
    return [
        {"venue": None if venue.name == UNNAMED else venue.name}
        | _side_view("bid", venue.bid)
        | _side_view("ask", venue.ask)
        | {"protected": venue.protected, "delay_ms": int(venue.delay_ns) // MILLION}
        for venue in listing.venues
    ]


def _side_view(name: str, side: VenueSide) -> dict[str, Any]:
    price = None if side.price == NO_PRICE else format_price(side.price)
    return {name: price, f"{name}_shares": None if side.shares == BOTTOMLESS else side.shares}


def slices_view(order: Order) -> list[dict[str, Any]]:
    trip = None if order.tracking is None else order.tracking.trip
    views: list[dict[str, Any]] = []
    left: int = shares_off_book(order)
    for each in [] if trip is None else trip.slices:
        shares = min(int(each.shares), left)
        left -= shares
        terms = {"shares": shares, "price": format_price(each.limit), "answer_at": format_time(each.due_ns)}
        views.append({"venue": each.venue.name} | terms)
    return views


def explain_slices(order: Order) -> str:
    """Empty unless it has shares away."""
    slices = slices_view(order)
    if not slices:
        return ""
    where = "; ".join([f"{s['shares']} at {s['venue']}, which answers at {s['answer_at']}" for s in slices])
    if order.cause is not None:
        return f"It has shares away: {where}. Its cancel follows the last answer, and fills until then stand."
    if order.place is not None or order.is_held:
        then = "Any that return unfilled rejoin it"
    elif is_immediate(order):
        then = "What it cannot fill then is cancelled"
    else:
        then = "It is off the book until the last answer, and what is left then posts with a new timestamp"
        then += ", gaining ELO and starting its minimum life" if order.has_elo and order.life_start_ns == 0 else ""
    return f"It has shares away: {where}. {then}. Meanwhile a cancel is pending and a replace is refused."


def explain_strategy(order: Order) -> str:
    strategy = order.attributes.strategy
    if strategy is None or order.cause is not None or is_cross_only(order):
        return ""
    if order.is_held:
        return f"{strategy.name} routes it when it is released, if that is in Market Hours."
    if order.place is None:
        return ""
    if strategy.routes_again:
        return f"{strategy.name} routes it again if a protected quote locks or crosses it in Market Hours."
    return f"It has posted, so {strategy.name} will not route it again."


def why_supplemental_waits(market: MarketState, order: Order) -> str:
    listing = order.listing
    bid, ask = national_best(listing, True), national_best(listing, False)
    price, side = (bid, "bid") if order.is_buy else (ask, "offer")
    if market.phase is not Phase.MARKET:
        return "Market Hours"
    if listing.state is not TradingState.TRADING:
        return end_of_halt(listing)
    if price == NO_PRICE:
        return f"a national best {side}, the only price at which it trades"
    if ask != NO_PRICE and bid >= ask:
        return "the NBBO to be neither locked nor crossed"
    if capped(order.is_buy, price, order.limit_price) != price:
        limit = format_price(order.limit_price)
        return f"the national best {side}, {format_price(price)}, to come within its limit of {limit}"
    return f"a routable order whose whole remainder Supplemental Orders can fill at {format_price(price)}"
