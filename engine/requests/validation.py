"""Whether an order's terms are valid, allowed together, and acceptable at this time and against this quote."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import MAX_PRICE, SUB_DOLLAR_TICK, format_price, is_ahead, is_valid_price, signed
from longlife.engine.model.quotes import followed_midpoint, national_best
from longlife.engine.model.schedule import format_time
from longlife.engine.model.terms import (
    MAX_SHARES,
    NEVER,
    NO_ATTRIBUTES,
    NO_PRICE,
    Attributes,
    Kind,
    Peg,
    Phase,
    Rejection,
    TimeInForce,
    TradingState,
)
from longlife.engine.model.traits import (
    is_cross_only,
    is_displayed_type,
    is_good_till_cancelled,
    is_midpoint_pegged,
    is_pegged,
    is_static,
    needs_market_hours,
)
from longlife.engine.order_types.melo import smallest_melo
from longlife.engine.order_types.pegs import behind_by, designated_gap, market_maker_reference, working_limit
from longlife.engine.requests.arrival import must_wait
from longlife.engine.requests.late_orders import check_late_order, deadlines_for, entry_cutoff_ns
from longlife.engine.requests.routing_checks import check_routing

PROTECTION_MINIMUM: Final = 500_000

KIND_NAMES: Final = {
    Kind.PRICE_TO_COMPLY: "a Price to Comply order",
    Kind.PRICE_TO_DISPLAY: "a Price to Display order",
    Kind.NON_DISPLAYED: "a Non-Displayed order",
    Kind.POST_ONLY: "a Post-Only order",
    Kind.MIDPOINT_POST_ONLY: "a Midpoint Peg Post-Only order",
    Kind.MARKET_MAKER_PEG: "a Market Maker Peg order",
    Kind.MELO: "an M-ELO",
    Kind.MARKET: "a market order",
    Kind.IMBALANCE_ONLY: "an imbalance-only order",
    Kind.SUPPLEMENTAL: "a Supplemental Order",
}

_LIMIT_ORDER: Final = frozenset(
    {"IOC", "fill or kill", "good till cancelled", "a cross", "ISO", "Trade Now", "discretion", "minimum quantity"}
    | {"primary pegging", "market pegging", "a peg offset", "routing"}
)
# Rule 4702(b): the attributes that each order type may carry.
_ALLOWED: Final = {
    Kind.PRICE_TO_COMPLY: _LIMIT_ORDER | {"reserve size", "attribution", "midpoint pegging"},
    Kind.PRICE_TO_DISPLAY: _LIMIT_ORDER | {"reserve size", "attribution"},
    Kind.NON_DISPLAYED: _LIMIT_ORDER | {"midpoint pegging"},
    Kind.POST_ONLY: frozenset({"good till cancelled", "ISO", "Trade Now", "attribution"}),
    Kind.MIDPOINT_POST_ONLY: frozenset({"IOC", "good till cancelled", "minimum quantity"}),
    Kind.MARKET_MAKER_PEG: frozenset({"attribution", "primary pegging", "a peg offset"}),
    Kind.MELO: frozenset({"good till cancelled", "minimum quantity"}),
    Kind.MARKET: frozenset({"IOC", "fill or kill", "good till cancelled", "a cross", "minimum quantity", "routing"}),
    Kind.IMBALANCE_ONLY: frozenset({"a cross"}),
    Kind.SUPPLEMENTAL: frozenset(),
}
_STATIC_POST_ONLY: Final = _ALLOWED[Kind.POST_ONLY] | {"IOC", "a cross"}  # Rule 4702(b)(4)(C), through OUCH only
_PEGGING: Final = ("primary pegging", "market pegging", "midpoint pegging")
# Attributes that exclude each other on any order type.
_CONFLICTS: Final = {
    "ISO": (*_PEGGING, "a cross"),
    "a cross": (*_PEGGING, "minimum quantity", "fill or kill"),
    "midpoint pegging": ("a peg offset", "reserve size", "attribution", "discretion"),
    "minimum quantity": ("reserve size", "routing"),
    "fill or kill": ("routing",),
}
_CONTINUOUS_ONLY: Final = ("reserve size", "discretion", "Trade Now")


def is_plainly_valid(market: MarketState, order: Order) -> bool:
    """For a plain order: neither the gates nor `check_order` could have anything to say."""
    if order.retail or order.has_elo or market.limit_order_protection:
        return False
    return 0 < order.quantity <= MAX_SHARES and is_valid_price(order.limit_price)


def check_order(market: MarketState, order: Order, plain: bool, new_price: bool) -> Rejection | None:
    rejection = check_quantity(order)
    if rejection is None:
        rejection = _check_price(order)
    if rejection is None and not plain:
        rejection = _check_combination(market, order) or _check_attributes(market, order) or _check_hours(market, order)
        rejection = rejection or _check_reference(market, order) or check_routing(market, order)
    if rejection is None and market.limit_order_protection and new_price:
        return _check_limit_order_protection(order)
    return rejection


def check_quantity(order: Order) -> Rejection | None:
    if order.quantity < 1 or order.quantity > MAX_SHARES:
        return Rejection("BAD_QUANTITY", "the quantity must be from 1 to 999,999 shares")
    return None


def _check_price(order: Order) -> Rejection | None:
    kind = order.kind
    if order.limit_price == NO_PRICE:
        if kind is Kind.MARKET or kind is Kind.MELO:
            return None
        if order.attributes.peg is not Peg.NONE and kind is not Kind.MARKET_MAKER_PEG:
            return None
        return Rejection("BAD_PRICE", f"{KIND_NAMES[kind]} needs a limit price above zero")
    if kind is Kind.MARKET:
        return Rejection("BAD_PRICE", "a market order takes no price; drop it or send a limit order")
    if not is_valid_price(order.limit_price):
        return Rejection(
            "BAD_PRICE", "the price must be from 0.0001 to 199999.99, in steps of 0.01 from 1.00 and of 0.0001 below"
        )
    return None


def _attribute_names(order: Order) -> list[str]:
    attributes = order.attributes
    time_in_force = order.time_in_force
    present = (
        ("IOC", time_in_force is TimeInForce.IOC),
        ("fill or kill", time_in_force is TimeInForce.FOK),
        ("good till cancelled", is_good_till_cancelled(order)),
        ("a cross", is_cross_only(order) or attributes.joins_opening_cross),
        ("primary pegging", attributes.peg is Peg.PRIMARY),
        ("market pegging", attributes.peg is Peg.MARKET),
        ("midpoint pegging", attributes.peg is Peg.MIDPOINT),
        ("a peg offset", attributes.peg_offset != 0),
        ("discretion", attributes.discretion_offset != 0),
        ("reserve size", attributes.display_size != 0),
        ("minimum quantity", attributes.min_quantity != 0),
        ("attribution", attributes.attributed),
        ("ISO", attributes.iso),
        ("routing", attributes.strategy is not None),
        ("Trade Now", attributes.trade_now),
        ("M-ELO+CB", attributes.meets_the_book),
    )
    return [name for name, is_present in present if is_present]


def _check_combination(market: MarketState, order: Order) -> Rejection | None:
    rulebook = market.rulebook
    if is_good_till_cancelled(order) and not rulebook.has_good_till_cancelled:
        return Rejection("UNSUPPORTED", f"the rulebook of {rulebook.name} has no order that is good till cancelled")
    if order.attributes is NO_ATTRIBUTES and order.kind is Kind.PRICE_TO_COMPLY:
        return None  # it takes every time in force
    names = _attribute_names(order)
    if "a cross" in names and _may_always_cross(market, order):
        names.remove("a cross")
    if order.kind is Kind.MELO:
        offered = {"IOC": rulebook.melos_may_be_immediate, "M-ELO+CB": rulebook.melos_may_meet_the_book}
        names = [name for name in names if not offered.get(name)]
    allowed = _STATIC_POST_ONLY if order.kind is Kind.POST_ONLY and is_static(order) else _ALLOWED[order.kind]
    for name in names:
        if name not in allowed:
            return _incompatible(f"{KIND_NAMES[order.kind]} cannot be combined with {name}")
        if name in _CONTINUOUS_ONLY and is_cross_only(order):
            return _incompatible(f"an order for a cross alone cannot be combined with {name}")
        for other in _CONFLICTS.get(name, ()):
            if other in names:
                return _incompatible(f"{name} cannot be combined with {other}")
    if order.kind is Kind.IMBALANCE_ONLY and not is_cross_only(order):
        return Rejection("INCOMPATIBLE", "an imbalance-only order must be on open or on close")
    if order.attributes.joins_opening_cross and order.time_in_force is TimeInForce.ON_CLOSE:
        return _incompatible("an on-close order cannot be combined with the opening cross")
    if order.attributes.peg_offset != 0 and not is_pegged(order):
        return Rejection("INCOMPATIBLE", "a peg offset needs primary or market pegging")
    if order.attributes.display_size != 0 and not is_displayed_type(order):
        return _incompatible(
            "a primary peg with an offset is not displayed, so it cannot be combined with reserve size"
        )
    return None


def _may_always_cross(market: MarketState, order: Order) -> bool:
    """Rule 4702(b)(7)(B). Unlike other pegs, a Market Maker Peg has a price while it is off the book."""
    return order.kind is Kind.MARKET_MAKER_PEG and market.rulebook.corrections.market_maker_pegs_join_crosses


def _incompatible(reason: str) -> Rejection:
    return Rejection("INCOMPATIBLE", f"{reason}; drop one of the two")


def _is_valid_offset(offset: i64) -> bool:
    return -MAX_PRICE <= offset <= MAX_PRICE and offset % SUB_DOLLAR_TICK == 0


def is_valid_range(attributes: Attributes, lot: i64) -> bool:
    """Of a random reserve, whose smallest slice must be a round lot."""
    spread = attributes.display_range
    return spread == 0 or (spread % lot == 0 and 0 < spread <= attributes.display_size - lot)


def _check_attributes(market: MarketState, order: Order) -> Rejection | None:
    attributes = order.attributes
    minimum = attributes.min_quantity
    lot = order.listing.round_lot
    if order.kind is Kind.MELO and order.quantity < smallest_melo(market, order.listing):
        return Rejection("BAD_QUANTITY", f"an M-ELO must be for at least one round lot, {lot} shares")
    if minimum < 0 or minimum > order.quantity or minimum % lot != 0:
        return Rejection(
            "BAD_QUANTITY", f"the minimum quantity must be a multiple of {lot}, and no more than the quantity"
        )
    if attributes.display_size != 0 and not lot <= attributes.display_size <= MAX_SHARES:
        return Rejection("BAD_QUANTITY", f"the displayed size must be from {lot} to 999,999 shares")
    if order.kind is Kind.SUPPLEMENTAL and order.quantity < lot:
        return Rejection("BAD_QUANTITY", f"a Supplemental Order must be for at least one round lot, {lot} shares")
    if not is_valid_range(attributes, lot):
        return Rejection(
            "BAD_QUANTITY", f"a random range needs a displayed size that is larger, and must be a multiple of {lot}"
        )
    if not _is_valid_offset(attributes.peg_offset) or not _is_valid_offset(attributes.discretion_offset):
        return Rejection("BAD_PRICE", "an offset must be in steps of 0.0001, and no larger than the highest price")
    if signed(order.is_buy, attributes.discretion_offset) < 0:
        return Rejection("BAD_PRICE", "a discretion offset must be positive on a buy and negative on a sell")
    if order.time_in_force is TimeInForce.SHEX and not market.now_ns < attributes.expire_ns < NEVER:
        now = format_time(market.now_ns)
        return Rejection("BAD_EXPIRE_TIME", f"the order needs an expiry time after the exchange's time, {now}")
    if order.kind is Kind.MARKET_MAKER_PEG:
        if not order.member.market_maker:
            return Rejection("NOT_MARKET_MAKER", f"{order.member.mpid} must be a market maker to send this order type")
        if signed(order.is_buy, attributes.peg_offset) > 0:
            return Rejection("BAD_PRICE", "a market maker's offset must be negative on a buy and positive on a sell")
    return None


def _check_hours(market: MarketState, order: Order) -> Rejection | None:
    day = market.day
    time_in_force = order.time_in_force
    for_open = time_in_force is TimeInForce.ON_OPEN or order.attributes.joins_opening_cross
    if time_in_force is TimeInForce.FOK and order.listing.state is not TradingState.TRADING:
        return Rejection("HALTED", f"{order.listing.name} is halted, so a fill-or-kill order cannot trade at once")
    if day is None:
        if for_open or time_in_force is TimeInForce.ON_CLOSE:
            return Rejection("NO_CROSS", 'the always-open schedule runs no such cross; set the schedule to "nasdaq"')
        return None
    if market.phase is Phase.CLOSED:
        return Rejection("MARKET_CLOSED", f"the exchange takes no orders until {format_time(day.system_open_ns)}")
    deadlines = deadlines_for(market, order)
    if deadlines is not None:
        cutoff_ns = entry_cutoff_ns(deadlines, order)
        if market.now_ns >= cutoff_ns:
            return Rejection("CUTOFF", f"this order had to arrive before {format_time(cutoff_ns)} to join its cross")
        return check_late_order(market, order, deadlines)
    if market.phase is Phase.MARKET or not needs_market_hours(order):
        return None
    if market.phase is Phase.PRE_MARKET and _can_wait_for_the_open(order, market.now_ns < day.open_cutoff_ns):
        return None
    name = "a pegged order" if order.attributes.peg is not Peg.NONE else KIND_NAMES[order.kind]
    return Rejection("OUTSIDE_MARKET_HOURS", f"{name} trades only in Market Hours; send it then, or send a limit order")


def _can_wait_for_the_open(order: Order, before_cutoff: bool) -> bool:
    time_in_force = order.time_in_force
    if order.kind is Kind.MARKET:
        return before_cutoff and (time_in_force is TimeInForce.MDAY or time_in_force is TimeInForce.IOC)
    immediate = time_in_force is TimeInForce.IOC or time_in_force is TimeInForce.FOK
    return not immediate and order.kind is not Kind.MIDPOINT_POST_ONLY


def _check_reference(market: MarketState, order: Order) -> Rejection | None:
    if not is_pegged(order) or must_wait(market, order):
        return None
    if order.kind is Kind.MARKET_MAKER_PEG:
        return _check_market_maker_peg(market, order)
    if working_limit(market, order) != NO_PRICE:
        return None
    if not is_midpoint_pegged(order):
        return Rejection(
            "NO_REFERENCE", "the quote gives this peg no valid price; set an away quote, or check the offset"
        )
    if followed_midpoint(market, order.listing) == NO_PRICE:
        return Rejection(
            "NO_REFERENCE",
            "a midpoint peg needs a bid and an offer that do not cross and are not pegs; set an away quote",
        )
    return Rejection("BAD_PRICE", "a Midpoint Peg Post-Only order must be priced above 1.00")


def _check_market_maker_peg(market: MarketState, order: Order) -> Rejection | None:
    reference = market_maker_reference(market, order.listing, order.is_buy)
    if reference == NO_PRICE:
        return Rejection("NO_REFERENCE", "there is no quote, trade or previous close to peg to; set an away quote")
    furthest = behind_by(order.is_buy, reference, designated_gap(market, order.listing, reference))
    if is_ahead(order.is_buy, furthest, reference + order.attributes.peg_offset):
        return Rejection("BAD_PRICE", f"the offset must keep the order no further out than {format_price(furthest)}")
    if working_limit(market, order) == NO_PRICE:
        return Rejection("BAD_PRICE", "the limit does not allow the price that a market maker must quote; widen it")
    return None


def _check_limit_order_protection(order: Order) -> Rejection | None:
    """Rule 4757(c): refuses a limit more than 10% and $0.50 through the other side of the quote."""
    exempt = order.attributes.iso or order.attributes.peg in (Peg.PRIMARY, Peg.MARKET) or is_cross_only(order)
    if exempt or order.kind is Kind.MARKET_MAKER_PEG or order.listing.state is not TradingState.TRADING:
        return None
    quote = national_best(order.listing, not order.is_buy)
    furthest = quote + signed(order.is_buy, max(PROTECTION_MINIMUM, quote // 10))
    if quote == NO_PRICE or order.limit_price == NO_PRICE or not is_ahead(order.is_buy, order.limit_price, furthest):
        return None
    return Rejection("LIMIT_ORDER_PROTECTION", f"the price may be no more aggressive than {format_price(furthest)}")
