"""The price bands and the short sale price test, as JSON-ready data and in words."""

from typing import Any

from longlife.engine.model.indexes import Cap
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import format_price
from longlife.engine.model.schedule import format_time
from longlife.engine.model.terms import NO_PRICE, Kind, TradingState
from longlife.engine.model.traits import is_midpoint_pegged, is_static
from longlife.engine.order_types.caps import cap_at, may_stand
from longlife.engine.order_types.pegs import uncapped_limit, working_limit
from longlife.engine.protections.bands import LIMIT_STATE_NS, is_outside_bands, is_straddled
from longlife.engine.protections.barred import (
    fails_short_test,
    is_tested_short,
    must_wait_for_midpoint,
    permitted_price,
    tested_bid,
)


def protections_view(listing: Listing) -> dict[str, Any]:
    view: dict[str, Any] = {"bands": None, "luld": None, "short_sale_test": listing.tests_shorts}
    if listing.upper_band != NO_PRICE:
        view["bands"] = {"lower": format_price(listing.lower_band), "upper": format_price(listing.upper_band)}
        reference = format_price(listing.protection.reference)
        view["luld"] = {"reference": reference, "state": _band_state(listing), "pauses_at": _pause_time(listing)}
    return view


def _band_state(listing: Listing) -> str:
    if listing.protection.limit_state_ns != 0:
        return "limit_up" if listing.protection.is_limit_up else "limit_down"
    return "straddle" if is_straddled(listing) else "normal"


def _pause_time(listing: Listing) -> str | None:
    began_ns = listing.protection.limit_state_ns
    return None if began_ns == 0 else format_time(began_ns + LIMIT_STATE_NS)


def _bands(listing: Listing) -> str:
    return f"the Limit Up-Limit Down bands, {format_price(listing.lower_band)} to {format_price(listing.upper_band)}"


def holding_cap(market: MarketState, order: Order) -> Cap:
    """The cap that keeps a resting order from the price that it wants."""
    if is_static(order) or order.listing.state is not TradingState.TRADING:
        return Cap.NONE if order.tracking is None else order.tracking.capped_by
    if working_limit(market, order) != order.ranked_price:
        return Cap.NONE
    wanted = uncapped_limit(market, order)
    return Cap.NONE if wanted == order.ranked_price else cap_at(order, wanted)


def why_capped(market: MarketState, order: Order) -> str:
    """For an order on the book. Empty if no cap holds it back."""
    cap = holding_cap(market, order)
    if cap is Cap.NONE:
        return ""
    wanted = uncapped_limit(market, order)
    goal = f"its limit of {format_price(wanted)}" if wanted == order.limit_price else "its pegged price"
    band = f"the {'upper' if order.is_buy else 'lower'} Limit Up-Limit Down band"
    by = band if cap is Cap.BAND else "the short sale price test, which keeps it above the national best bid"
    if is_static(order):
        return f"It was held back from {goal} by {by}, and OUCH prices it only once."
    follows = "the band" if cap is Cap.BAND else "the bid down"
    return f"It is held back from {goal} by {by}. It follows {follows}, with a new timestamp each time."


def why_barred(order: Order) -> str:
    """What the protections mean for a live order, apart from its price."""
    if order.kind is Kind.MELO:
        return ""
    listing = order.listing
    sentences = [_held_short(order)] if order.place is None else [_barred_on_book(order)]
    if order.place is not None and _pause_time(listing) and order.ranked_price == listing.band(order.is_buy):
        sentences.append(f"{listing.name} is in a limit state, and pauses at {_pause_time(listing)} if that lasts.")
    return " ".join([sentence for sentence in sentences if sentence])


def _barred_on_book(order: Order) -> str:
    listing = order.listing
    if is_midpoint_pegged(order) and listing.protection.midpoint_is_outside:
        return f"It cannot trade while the midpoint is outside {_bands(listing)}."
    if is_outside_bands(listing, order.ranked_price):
        return f"It cannot trade while its price is outside {_bands(listing)}."
    if listing.state is not TradingState.TRADING:
        return _held_short(order)
    if not (fails_short_test(order, order.ranked_price) or must_wait_for_midpoint(order)):
        return ""
    if not may_stand(order):
        return "Under the short sale price test it cannot trade until the midpoint is above the national best bid."
    return "Its displayed shares may trade despite the short sale price test: they were above the bid when first shown."


def _held_short(order: Order) -> str:
    listing = order.listing
    bid = tested_bid(listing)
    if not is_tested_short(order) or bid == NO_PRICE or order.limit_price > bid:
        return ""
    which = "the national best bid" if listing.state is TradingState.TRADING else "the last bid before the halt"
    lowest = format_price(permitted_price(listing))
    return f"The short sale price test keeps it above {which}, {format_price(bid)}, so it sells for {lowest} or more."


def what_bars_melo(order: Order, midpoint: int) -> str:
    """What the M-ELO waits for, if it is one of the protections."""
    listing = order.listing
    if is_outside_bands(listing, midpoint):
        return f"the midpoint, {format_price(midpoint)}, to come within {_bands(listing)}"
    if fails_short_test(order, midpoint):
        return "the midpoint to rise above the national best bid, as the short sale price test requires"
    return ""
