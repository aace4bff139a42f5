"""A symbol's venues, and the shares that orders have sent to them, as JSON-ready data."""

from typing import Any

from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.terms import NO_PRICE
from longlife.engine.model.venues import BOTTOMLESS, UNNAMED, Slice, Trip, Venue, VenueSide
from longlife.engine.routing.quoting import find_venue
from longlife.engine.routing.slices import await_answer


def venues_state(listing: Listing) -> list[Any]:
    return [
        [venue.name, venue.protected, venue.delay_ns, _side_state(venue.bid), _side_state(venue.ask)]
        for venue in listing.venues
    ]


def _side_state(side: VenueSide) -> list[Any]:
    return [side.price, None if side.shares == BOTTOMLESS else side.shares]


def restore_venues(listing: Listing, state: list[Any] | None) -> None:
    """A snapshot from before venues has only the away quote, which is the unnamed market's."""
    if state is None:
        bid, ask = listing.bids.away_price, listing.asks.away_price
        state = [] if bid == NO_PRICE and ask == NO_PRICE else [[UNNAMED, True, 0, [bid, None], [ask, None]]]
    for name, protected, delay_ns, *sides in state:
        venue = Venue(name)
        venue.protected, venue.delay_ns = protected, delay_ns
        for side, (price, shares) in zip([venue.bid, venue.ask], sides, strict=True):
            side.show(price, BOTTOMLESS)
            if shares is not None:
                side.shares = shares
        listing.venues.append(venue)


def routing_state(market: MarketState) -> dict[str, Any]:
    trips: dict[int, Any] = {}
    for _, _, order in market.slices.entries:
        trip: Trip = order.tracking.trip
        slices = [[each.venue.name, each.shares, each.limit, each.due_ns, each.stamp] for each in trip.slices]
        trips[order.id] = [order.id, list(trip.tried), trip.entry_price, slices]
    return {"away_fills": market.away_fills, "trips": list(trips.values())}


def restore_routing(market: MarketState, state: dict[str, Any] | None) -> None:
    """After the venues and the live orders."""
    if state is None:
        return
    market.away_fills = state["away_fills"]
    for order_id, tried, entry_price, slices in state["trips"]:
        order = market.live.get(order_id)
        assert order is not None
        trip = Trip()
        trip.tried, trip.entry_price = list(tried), entry_price
        for name, shares, limit, due_ns, stamp in slices:
            venue = find_venue(order.listing, name)
            assert venue is not None
            await_answer(market, order, trip, Slice(venue, shares, limit, due_ns, stamp))
