"""Questions about an order's terms that several rules ask."""

from mypy_extensions import i64

from longlife.engine.model.order import Order
from longlife.engine.model.terms import Kind, Peg, Pricing, Status, TimeInForce


def is_live(order: Order) -> bool:
    return order.status is Status.LIVE or order.status is Status.PENDING_CANCEL


def is_static(order: Order) -> bool:
    """Rule 4702(b), for OUCH: it is priced once, and then left or cancelled."""
    return order.pricing is not Pricing.MANAGED


def may_advance(order: Order) -> bool:
    """Whether anything happens to a resting order when what held it short of its limit has gone."""
    if order.pricing is Pricing.DISPLAY:
        has_locked = order.ranked_price == order.limit_price
        return has_locked and (order.kind is Kind.PRICE_TO_COMPLY or order.kind is Kind.PRICE_TO_DISPLAY)
    return order.pricing is not Pricing.STAY


def is_displayed_type(order: Order) -> bool:
    """Rule 4703(d): a midpoint peg is hidden, and so is a primary peg with an offset unless it is attributed."""
    kind = order.kind
    attributes = order.attributes
    if kind is Kind.PRICE_TO_COMPLY or kind is Kind.PRICE_TO_DISPLAY:
        if attributes.peg is Peg.PRIMARY:
            return attributes.peg_offset == 0 or attributes.attributed
        return attributes.peg is not Peg.MIDPOINT
    return kind is Kind.POST_ONLY or kind is Kind.MARKET_MAKER_PEG


def is_immediate(order: Order) -> bool:
    """Whether it never rests. Rule 4703(e): a displayed order with a minimum quantity is handled as IOC."""
    if order.time_in_force is TimeInForce.IOC or order.time_in_force is TimeInForce.FOK or order.kind is Kind.MARKET:
        return True
    return order.attributes.min_quantity > 0 and is_displayed_type(order)


def is_cross_only(order: Order) -> bool:
    return order.time_in_force is TimeInForce.ON_OPEN or order.time_in_force is TimeInForce.ON_CLOSE


def is_good_till_cancelled(order: Order) -> bool:
    return order.time_in_force is TimeInForce.SGTC or order.time_in_force is TimeInForce.MGTC


def waits_off_book(order: Order) -> bool:
    """Whether its type has an index of its own, and never a place on the book."""
    return order.kind is Kind.MELO or order.kind is Kind.SUPPLEMENTAL


def routes_again(order: Order) -> bool:
    strategy = order.attributes.strategy
    return strategy is not None and strategy.routes_again


def is_away(order: Order) -> bool:
    """Whether a venue owes it an answer."""
    return order.tracking is not None and order.tracking.trip is not None


def shares_at_home(order: Order) -> i64:
    """Its leaves count those that are away too."""
    tracking = order.tracking
    if tracking is None or tracking.trip is None:
        return order.leaves
    return max(0, order.leaves - tracking.trip.shares())


def is_pegged(order: Order) -> bool:
    """An M-ELO is not: it has no price on the book."""
    return (
        order.attributes.peg is not Peg.NONE
        or order.kind is Kind.MIDPOINT_POST_ONLY
        or order.kind is Kind.MARKET_MAKER_PEG
    )


def is_midpoint_pegged(order: Order) -> bool:
    return order.attributes.peg is Peg.MIDPOINT or order.kind is Kind.MIDPOINT_POST_ONLY


def needs_market_hours(order: Order) -> bool:
    """Whether its type, whatever its time in force, exists only in Market Hours."""
    if order.kind is Kind.MARKET_MAKER_PEG:
        return False
    return is_pegged(order) or order.kind is Kind.MARKET or waits_off_book(order)


def trades_only_in_market_hours(order: Order) -> bool:
    time_in_force = order.time_in_force
    return time_in_force is TimeInForce.MDAY or time_in_force is TimeInForce.MGTC or needs_market_hours(order)


def ends_at_the_close(order: Order) -> bool:
    time_in_force = order.time_in_force
    return time_in_force is TimeInForce.MDAY or time_in_force is TimeInForce.GTMC or needs_market_hours(order)


def is_cut_short_by_the_close(order: Order) -> bool:
    """Whether its type ends it with Market Hours, though its time in force names no such end."""
    time_in_force = order.time_in_force
    lasts = time_in_force is TimeInForce.SGTC or time_in_force is TimeInForce.MGTC or time_in_force is TimeInForce.SDAY
    return lasts and order.kind is not Kind.MARKET and needs_market_hours(order)


def joins_crosses(order: Order) -> bool:
    """Rule 4703(l)."""
    return joins_crosses_when_held(order) if order.is_held else _may_cross(order)


def joins_crosses_when_held(order: Order) -> bool:
    """Off the book, a primary or midpoint peg has no price to cross at."""
    has_price = not is_pegged(order) or order.attributes.peg is Peg.MARKET or order.kind is Kind.MARKET_MAKER_PEG
    return has_price and _may_cross(order)


def _may_cross(order: Order) -> bool:
    return not waits_off_book(order) and order.attributes.min_quantity == 0


def ranks_where_displayed(order: Order) -> bool:
    """Rule 4702(b)(2): Price to Display has no hidden price. From anyone but a market maker it is Price to Comply."""
    if order.kind is Kind.PRICE_TO_DISPLAY:
        return order.member.market_maker
    return order.kind is Kind.MARKET_MAKER_PEG or (order.kind is Kind.POST_ONLY and order.attributes.attributed)


def minimum_for(order: Order, leaves: i64) -> i64:
    """Rule 4703(e): the minimum shrinks to what is left."""
    return min(order.attributes.min_quantity, leaves)
