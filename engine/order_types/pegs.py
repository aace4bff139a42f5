"""Rule 4703(d), pegging, and Rule 4702(b)(7), the Market Maker Peg: the price that a pegged order wants now."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.model.indexes import Signal
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import MAX_PRICE, SUB_DOLLAR_TICK, any_price, capped, is_ahead, round_behind, signed
from longlife.engine.model.quotes import (
    followed_best,
    followed_midpoint,
    last_sale_or_close,
    national_best,
    valid_away_price,
)
from longlife.engine.model.terms import DOLLAR, NO_PRICE, Kind, Peg, TradingState
from longlife.engine.model.traits import is_displayed_type, is_midpoint_pegged, is_pegged
from longlife.engine.order_types.caps import capped_limit

COLLAR_MINIMUM: Final = 250_000
COLLAR_PERCENT: Final = 5
# Market maker distances, in tenths of a percent.
MINIMUM_GAP: Final = 40
DEFINED_LIMIT_MARGIN: Final = 15


def working_limit(market: MarketState, order: Order) -> i64:
    """The order's limit once any peg and any cap are applied. NO_PRICE if the quote gives it none."""
    limit = uncapped_limit(market, order)
    return capped_limit(order, limit) if order.listing.has_caps() else limit


def uncapped_limit(market: MarketState, order: Order) -> i64:
    if not is_pegged(order):
        return any_price(order.is_buy) if order.kind is Kind.MARKET else order.limit_price
    if order.kind is Kind.MARKET_MAKER_PEG:
        return _market_maker_price(market, order)
    reference = peg_reference(market, order.listing, peg_signal(order), order.is_buy)
    if is_midpoint_pegged(order):
        price = NO_PRICE if reference == NO_PRICE else capped(order.is_buy, reference, order.limit_price)
        return NO_PRICE if order.kind is Kind.MIDPOINT_POST_ONLY and price <= DOLLAR else price
    if reference == NO_PRICE:
        return NO_PRICE if order.attributes.peg is Peg.PRIMARY and is_displayed_type(order) else order.limit_price
    price = capped(order.is_buy, reference + order.attributes.peg_offset, order.limit_price)
    return round_behind(order.is_buy, price) if SUB_DOLLAR_TICK <= price <= MAX_PRICE else NO_PRICE


def peg_signal(order: Order) -> Signal:
    if is_midpoint_pegged(order):
        return Signal.MIDPOINT
    if order.attributes.peg is Peg.MARKET:
        return Signal.NATIONAL_CONTRA
    # A displayed primary peg would otherwise hold up the very quote that it follows.
    return Signal.AWAY_SAME_SIDE if is_displayed_type(order) else Signal.NATIONAL_SAME_SIDE


def peg_reference(market: MarketState, listing: Listing, signal: Signal, is_buy: bool) -> i64:
    if signal is Signal.MIDPOINT:
        return followed_midpoint(market, listing)
    if signal is Signal.AWAY_SAME_SIDE:
        return valid_away_price(listing, is_buy)
    return followed_best(market, listing, is_buy if signal is Signal.NATIONAL_SAME_SIDE else not is_buy)


def set_collar(order: Order) -> None:
    """Market orders and primary and market pegs may not trade far from the quote that they arrived to."""
    peg = order.attributes.peg
    if order.kind is Kind.MARKET or (order.kind is not Kind.MARKET_MAKER_PEG and peg in (Peg.PRIMARY, Peg.MARKET)):
        quote = national_best(order.listing, not order.is_buy)
        if quote == NO_PRICE and order.kind is Kind.MARKET:
            quote = order.listing.side(not order.is_buy).best_price()
        order.tracked().collar = collar_from(order.is_buy, quote)
    elif order.tracking is not None:
        order.tracking.collar = NO_PRICE


def collar_from(is_buy: bool, quote: i64) -> i64:
    width = max(COLLAR_MINIMUM, quote * COLLAR_PERCENT // 100)
    return NO_PRICE if quote == NO_PRICE else max(1, quote + signed(is_buy, width))


def collar_of(order: Order) -> i64:
    tracking = order.tracking
    return NO_PRICE if tracking is None else tracking.collar


def is_beyond_collar(order: Order, price: i64) -> bool:
    return capped(order.is_buy, price, collar_of(order)) != price


def market_maker_reference(market: MarketState, listing: Listing, is_buy: bool) -> i64:
    quote = followed_best(market, listing, is_buy)
    return last_sale_or_close(listing) if quote == NO_PRICE else quote


def best_quote_or_sale(listing: Listing, is_buy: bool) -> i64:
    quote = national_best(listing, is_buy)
    return last_sale_or_close(listing) if quote == NO_PRICE else quote


def quotes_are_tight(market: MarketState) -> bool:
    day = market.day
    return day is None or day.tight_quotes_from_ns <= market.now_ns < day.tight_quotes_until_ns


def designated_gap(market: MarketState, listing: Listing, reference: i64) -> i64:
    """Rule 4613(a)(2)'s Designated Percentage, in tenths."""
    if listing.tier == 1:
        return 80 if quotes_are_tight(market) else 200
    return 280 if reference >= DOLLAR else 300


def behind_by(is_buy: bool, reference: i64, tenths_of_percent: i64) -> i64:
    """Rounded toward the reference."""
    distance = reference * tenths_of_percent // 1000
    return round_behind(not is_buy, reference - signed(is_buy, distance))


def _market_maker_price(market: MarketState, order: Order) -> i64:
    is_buy = order.is_buy
    reference = market_maker_reference(market, order.listing, is_buy)
    if reference == NO_PRICE:
        return NO_PRICE
    gap = designated_gap(market, order.listing, reference)
    if order.place is not None and (_stands_as_best_quote(market, order) or _is_within_bounds(order, reference, gap)):
        return order.ranked_price
    price = behind_by(is_buy, reference, gap)
    offset = order.attributes.peg_offset
    if offset != 0 and is_ahead(is_buy, reference + offset, price):
        price = round_behind(not is_buy, reference + offset)
    return NO_PRICE if price > MAX_PRICE or is_ahead(is_buy, price, order.limit_price) else price


def _stands_as_best_quote(market: MarketState, order: Order) -> bool:
    """A halted symbol has no best quote: the order's price is only left over from before."""
    listing = order.listing
    if listing.state is not TradingState.TRADING and uses_present_prices(market):
        return False
    best = best_quote_or_sale(listing, order.is_buy)
    return order.ranked_price == best and listing.side(order.is_buy).away_price != best


def uses_present_prices(market: MarketState) -> bool:
    return market.rulebook.corrections.crosses_use_present_prices


def _is_within_bounds(order: Order, reference: i64, gap: i64) -> bool:
    if order.attributes.peg_offset != 0:
        return False
    is_buy = order.is_buy
    price = order.ranked_price
    within_defined_limit = signed(is_buy, reference - price) * 1000 < reference * (gap + DEFINED_LIMIT_MARGIN)
    return within_defined_limit and not is_ahead(is_buy, price, behind_by(is_buy, reference, MINIMUM_GAP))


def market_maker_band(market: MarketState, order: Order) -> tuple[i64, i64]:
    """Two references, either side of the present one, between which the order is sure to stay. NO_PRICE if none."""
    reference = market_maker_reference(market, order.listing, order.is_buy)
    gap = designated_gap(market, order.listing, reference)
    if reference == NO_PRICE or reference == order.ranked_price or not _is_within_bounds(order, reference, gap):
        return NO_PRICE, NO_PRICE
    scaled = order.ranked_price * 1000
    if order.is_buy:
        low = scaled // (1000 - MINIMUM_GAP) + 1
        high = (scaled - 1) // (1000 - gap - DEFINED_LIMIT_MARGIN)
    else:
        low = scaled // (1000 + gap + DEFINED_LIMIT_MARGIN) + 1
        high = scaled // (1000 + MINIMUM_GAP)
    if reference >= DOLLAR:  # the gap can differ on the other side of a dollar
        low = max(low, DOLLAR)
    else:
        high = min(high, DOLLAR - 1)
    return min(low, reference), max(high, reference)
