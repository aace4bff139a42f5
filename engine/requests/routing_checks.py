"""Whether an order may be routed as its strategy asks."""

from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.strategies import Strategy
from longlife.engine.model.terms import Phase, Rejection, TimeInForce, TradingState
from longlife.engine.model.traits import is_pegged
from longlife.engine.routing.quoting import find_venue


def check_routing(market: MarketState, order: Order) -> Rejection | None:
    strategy = order.attributes.strategy
    if strategy is None:
        return None
    if strategy.is_retail and not order.retail:
        return Rejection(
            "RETAIL_ONLY", f"{strategy.name} is only for retail orders; mark the order retail, or use SCAN"
        )
    if strategy.venue:
        return _check_directed(market, order, strategy)
    if order.attributes.iso:
        return Rejection(
            "INCOMPATIBLE", "ISO cannot be combined with routing, unless it is directed; drop one of the two"
        )
    return None


def _check_directed(market: MarketState, order: Order, strategy: Strategy) -> Rejection | None:
    listing, attributes = order.listing, order.attributes
    has_more = attributes.display_size != 0 or attributes.discretion_offset != 0 or attributes.joins_opening_cross
    if order.time_in_force is not TimeInForce.IOC or is_pegged(order) or has_more:
        return Rejection("INCOMPATIBLE", f"directed routing, {strategy.name}, is only for a plain limit or market IOC")
    if market.phase is not Phase.MARKET:
        return Rejection("OUTSIDE_MARKET_HOURS", "a directed order is routed only in Market Hours; send it then")
    if listing.state is not TradingState.TRADING:
        return Rejection("HALTED", f"{listing.name} is halted on every market, so a directed order cannot be routed")
    if find_venue(listing, strategy.venue) is None:
        return Rejection(
            "DESTINATION_DOWN", f"{strategy.name} goes to {strategy.venue}; give that venue a quote in {listing.name}"
        )
    return None
