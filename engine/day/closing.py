"""What the end of Market Hours does to an order, once its symbol's closing cross has run or been given up."""

from longlife.engine.matching.outcomes import end
from longlife.engine.matching.resting import lift, places_of, unpublish
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.terms import Cause, Kind, TimeInForce
from longlife.engine.model.traits import ends_at_the_close, is_cross_only
from longlife.engine.requests.arrival import hold


def orders_in(listing: Listing) -> list[Order]:
    """On the book or held, by id."""
    orders: dict[int, Order] = dict(listing.held)
    for place in listing.bids.places() + listing.asks.places():
        orders[place.order.id] = place.order
    return [orders[order_id] for order_id in sorted(orders)]


def end_market_hours(market: MarketState, order: Order) -> None:
    if is_cross_only(order):
        end(market, order, Cause.NO_CROSS)
    elif ends_at_the_close(order):
        end(market, order, Cause.MELO_CLOSE if order.kind is Kind.MELO else Cause.MARKET_CLOSE)
    elif order.time_in_force is TimeInForce.MGTC and not order.is_held:
        _hold_overnight(market, order)


def _hold_overnight(market: MarketState, order: Order) -> None:
    """It returns with one timestamp. Taking its latest means that it passes no order that was ahead of it."""
    if order.tracking is not None:
        order.tracking.delist()
    for place in places_of(order):
        order.stamp = max(order.stamp, place.stamp)
    unpublish(market, order, lift(market, order))
    hold(order)
