"""A venue with a delay answers. After an order's last answer its cancel is done, or its remainder goes on."""

from longlife.engine.matching.outcomes import count_update, end
from longlife.engine.matching.resting import lift, unpublish
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.terms import NO_PRICE, Cause, Kind, TradingState
from longlife.engine.model.traits import is_immediate
from longlife.engine.model.venues import Trip
from longlife.engine.protections.barred import fails_short_test
from longlife.engine.requests.arrival import announce_elo_rank, enter_routed, hold_arrival, must_wait
from longlife.engine.requests.reactions import put_back, react
from longlife.engine.routing.rerouting import rejoin
from longlife.engine.routing.slices import shares_off_book, take_answer, venues_trade


def answer_due(market: MarketState) -> None:
    order = market.slices.first()
    trip = order.tracked().trip
    assert trip is not None
    take_answer(market, order, trip)
    if order.leaves > 0 and len(trip.slices) == 0:
        _come_home(market, order, trip)
    react(market, order.listing)


def _come_home(market: MarketState, order: Order, trip: Trip) -> None:
    if order.cause is not None:
        end(market, order, order.cause)
    elif order.place is not None and _would_show_at_the_bid(order):
        unpublish(market, order, lift(market, order))
        put_back(market, order)
    elif order.place is not None:
        rejoin(market, order)
    elif is_immediate(order) and not venues_trade(market, order.listing):
        end(market, order, _why_unfilled(order))
    elif not count_update(order):
        end(market, order, Cause.UPDATE_LIMIT)
    elif not order.is_held:  # or the close has already put it away for the night
        order.tracked().delist()
        order.holds_elo_rank = False
        order.stamp = market.next_stamp()
        if must_wait(market, order):
            hold_arrival(market, order)
        else:
            enter_routed(market, order, trip)
            announce_elo_rank(market, order)


def _would_show_at_the_bid(order: Order) -> bool:
    """A short's displayed shares stand when the bid reaches them, but those that return may not join them there."""
    shows_all = order.displayed_price != NO_PRICE and order.attributes.display_size == 0
    is_trading = order.listing.state is TradingState.TRADING
    return shows_all and is_trading and shares_off_book(order) > 0 and fails_short_test(order, order.displayed_price)


def _why_unfilled(order: Order) -> Cause:
    strategy = order.attributes.strategy
    if strategy is not None and strategy.venue:
        return Cause.REFUSED_AWAY
    return Cause.NO_LIQUIDITY if order.kind is Kind.MARKET else Cause.IOC
