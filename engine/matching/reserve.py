"""Rule 4703(h): once less than a round lot shows, a new slice comes out of the reserve, with a new timestamp."""

from longlife.engine.matching.outcomes import count_update, end
from longlife.engine.matching.resting import add_place, next_slice, publish, shares_on_book, take_from
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.terms import Cause, TradingState
from longlife.engine.protections.barred import fails_short_test


def refresh_depleted(market: MarketState) -> None:
    for order in market.depleted:
        _refresh(market, order)
    market.depleted.clear()


def _refresh(market: MarketState, order: Order) -> None:
    reserve = order.place
    if reserve is None or reserve.displayed or shares_on_book(order) - reserve.shares >= order.listing.round_lot:
        return
    listing = order.listing
    if fails_short_test(order, order.displayed_price) and listing.state is TradingState.TRADING:
        listing.protection.stalled.append(order)  # the whole order moves to the Permitted Price instead
        listing.protection_moved = listing.may_react = True
        return
    if not count_update(order):
        end(market, order, Cause.UPDATE_LIMIT)
        return
    shares = min(reserve.shares, next_slice(market, order))
    place = add_place(order, shares, market.next_stamp(), True)
    take_from(reserve, shares)
    order.note(market.now_ns, "refreshed from reserve", shares, order.displayed_price)
    publish(market, place, 0)
    market.reports.refreshed(order, shares, place.ref)
