"""Rule 4702(b): how far each order type may reach on entry, and where its remainder ranks and displays.

`limit` is the working limit, with any peg applied. `away` is the protected quote on the other side, or NO_PRICE.
"""

from mypy_extensions import i64

from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import MILLION, PENNY, capped, reaches, signed, tick_behind
from longlife.engine.model.terms import DOLLAR, NO_PRICE, Kind
from longlife.engine.model.traits import is_displayed_type, is_immediate, is_static, ranks_where_displayed
from longlife.engine.order_types.caps import capped_reach
from longlife.engine.order_types.pegs import collar_of, working_limit


def away_limit(order: Order, arriving: bool) -> i64:
    """Rule 4703(j): the sender of an ISO has dealt with the other markets, as they stood when it arrived."""
    return NO_PRICE if arriving and order.attributes.iso else order.listing.side(not order.is_buy).protected_price


def reach(market: MarketState, order: Order, limit: i64, away: i64) -> i64:
    """The worst price at which the order takes."""
    return capped_reach(order, _uncapped_reach(market, order, limit, away))


def _uncapped_reach(market: MarketState, order: Order, limit: i64, away: i64) -> i64:
    is_buy = order.is_buy
    if order.kind is Kind.POST_ONLY:
        price = _post_only_reach(market, is_buy, limit)
    elif order.kind is Kind.MIDPOINT_POST_ONLY:
        price = limit - signed(is_buy, 1)
    else:
        price = capped(is_buy, limit + order.attributes.discretion_offset, collar_of(order))
    if not reaches(is_buy, price, away):
        return price
    if reaches(is_buy, limit, away) and ranks_where_displayed(order) and not is_immediate(order):
        return tick_behind(is_buy, away)  # it is repriced before it matches
    return away


def _post_only_reach(market: MarketState, is_buy: bool, limit: i64) -> i64:
    """It takes for a cent of improvement, or below $1.00 for enough to cover the fee and the rebate given up."""
    if limit >= DOLLAR:
        return limit - signed(is_buy, PENNY)
    cost: i64 = market.settings.post_only_fee_ppm + market.settings.post_only_rebate_ppm
    if is_buy:
        return min(limit - 1, limit * MILLION // (MILLION + cost))
    return max(limit + 1, -(-limit * MILLION // max(1, MILLION - cost)))


def resting_prices(order: Order, limit: i64, away: i64) -> tuple[i64, i64]:
    """The ranked and the displayed price. A ranked price of NO_PRICE means that it has nowhere to rest."""
    is_buy = order.is_buy
    if not is_displayed_type(order):
        ranked = capped(is_buy, limit, order.listing.side(not is_buy).protected_price)
        obstacle = displayed_obstacle(order)
        return (tick_behind(is_buy, obstacle) if reaches(is_buy, ranked, obstacle) else ranked), NO_PRICE
    ranked = displayed = limit
    if reaches(is_buy, limit, away):
        displayed = tick_behind(is_buy, away)
        ranked = displayed if ranks_where_displayed(order) else away
    obstacle = displayed_obstacle(order)
    if reaches(is_buy, ranked, obstacle):
        ranked = displayed = tick_behind(is_buy, obstacle)
    return (NO_PRICE if displayed == NO_PRICE else ranked), displayed


def displayed_obstacle(order: Order) -> i64:
    """The displayed price on our own book that the order must stay behind, because it will not take it."""
    return order.listing.side(not order.is_buy).displayed_price(1) if _slides(order) else NO_PRICE


def _slides(order: Order) -> bool:
    attributes = order.attributes
    return order.kind is Kind.POST_ONLY or (attributes.min_quantity_per_order and attributes.min_quantity > 0)


def slid_reach(market: MarketState, order: Order, away: i64) -> i64:
    """How far one that slides behind displayed orders still takes, caps aside. NO_PRICE if it rests at its limit."""
    if not _slides(order) or is_static(order) or not market.rulebook.corrections.slid_orders_take_once_they_can:
        return NO_PRICE
    limit = working_limit(market, order)
    return NO_PRICE if limit == NO_PRICE or limit == order.ranked_price else _uncapped_reach(market, order, limit, away)
