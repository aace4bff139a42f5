"""Sends shares to one venue, and fills them there. An away fill is reported to the member and is not on the feed."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.matching.outcomes import fill
from longlife.engine.matching.resting import shares_on_book
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import reaches
from longlife.engine.model.tape import ROUTED_KIND, Trade
from longlife.engine.model.terms import NO_PRICE, Phase, TradingState
from longlife.engine.model.venues import Slice, Trip, Venue
from longlife.engine.protections.barred import fails_short_test
from longlife.engine.protections.trades import note_trade
from longlife.engine.routing.quoting import consolidate

ROUTED: Final[i64] = ord("X")  # Nasdaq's liquidity flag


def venues_trade(market: MarketState, listing: Listing) -> bool:
    """A halt stops every market."""
    return market.phase is Phase.MARKET and listing.state is TradingState.TRADING


def may_fill_away(order: Order, price: i64) -> bool:
    """Every venue is bound by the price bands and the short sale price test."""
    return order.listing.is_within_bands(price) and not fails_short_test(order, price)


def shares_off_book(order: Order) -> i64:
    return order.leaves - shares_on_book(order)


def send(market: MarketState, order: Order, trip: Trip, venue: Venue, shares: i64, limit: i64) -> None:
    """The shares are not on the book. A venue with no delay answers before this returns."""
    order.note(market.now_ns, f"routed to {venue.name}", shares, limit)
    if venue.name not in trip.tried:
        trip.tried.append(venue.name)
    if venue.delay_ns == 0:
        _meet_quote(market, order, venue, shares, limit)
    else:
        await_answer(
            market, order, trip, Slice(venue, shares, limit, market.now_ns + venue.delay_ns, market.next_stamp())
        )


def await_answer(market: MarketState, order: Order, trip: Trip, sent: Slice) -> None:
    order.tracked().trip = trip
    trip.slices.append(sent)
    trip.slices.sort(key=_due)
    sent.venue.side(not order.is_buy).claimed += sent.shares
    market.slices.add(sent.due_ns, sent.stamp, order)


def _due(sent: Slice) -> tuple[int, int]:
    return sent.due_ns, sent.stamp


def take_answer(market: MarketState, order: Order, trip: Trip) -> None:
    """To the slice that is due. The order may have lost shares meanwhile, and never trades more than it has."""
    sent = trip.slices.pop(0)
    sent.venue.side(not order.is_buy).claimed -= sent.shares
    market.slices.remove(sent.due_ns, sent.stamp)
    if len(trip.slices) == 0:
        order.tracked().trip = None
    _meet_quote(market, order, sent.venue, min(sent.shares, shares_off_book(order)), sent.limit)


def _meet_quote(market: MarketState, order: Order, venue: Venue, shares: i64, limit: i64) -> None:
    listing = order.listing
    quote = venue.side(not order.is_buy)
    price = quote.price
    traded: i64 = 0
    if venues_trade(market, listing) and reaches(order.is_buy, limit, price) and may_fill_away(order, price):
        traded = min(shares, quote.shares)
    if traded > 0:
        quote.use_up(traded)
        if venue.protected and quote.price == NO_PRICE:
            consolidate(market, listing)
        _fill(market, order, venue, traded, price)
    if traded < shares:
        order.note(market.now_ns, f"returned unfilled from {venue.name}", shares - traded, NO_PRICE)


def _fill(market: MarketState, order: Order, venue: Venue, shares: i64, price: i64) -> None:
    """It is on the tape so that it can be broken, but it is not our last sale."""
    trade = Trade(order.listing, market.next_match_id(), market.now_ns, shares, price, ROUTED_KIND)
    trade.cross_fills = [(order, shares)]
    market.tape.record(trade)
    market.away_fills += 1
    if market.follows_trades:
        note_trade(market, order.listing, price)
    market.reports.filling_away(venue.name, venue.protected)
    fill(market, order, shares, price, trade.match_id, ROUTED)
