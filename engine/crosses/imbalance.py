"""The Net Order Imbalance Indicator: what a coming cross would do if it ran now."""

from mypy_extensions import i64

from longlife.engine.crosses.auction import Clearing, Role, clear
from longlife.engine.crosses.interest import clear_cross, gather, is_held_for, reference_price
from longlife.engine.model.listing import Imbalance, Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.prices import MAX_PRICE
from longlife.engine.model.quotes import own_best
from longlife.engine.model.terms import NO_PRICE, Cross, Phase, TradingState


def coming_cross(market: MarketState, listing: Listing) -> Cross | None:
    """The cross whose imbalance is published now. The open's and the close's need an order that is held for them."""
    day = market.day
    if listing.state is not TradingState.TRADING:
        if listing.state is TradingState.HALTED:
            return None
        return Cross.CLOSE if listing.halt is not None and listing.halt.is_closing else Cross.HALT
    if day is None:
        return None
    if market.phase is Phase.PRE_MARKET and market.now_ns >= day.opening.changes_ns:
        cross = Cross.OPEN
    elif market.phase is Phase.MARKET and market.now_ns >= day.close_cutoff_ns:
        cross = Cross.CLOSE
    else:
        return None
    for order in listing.held.values():
        if is_held_for(market, order, cross):
            return cross
    return None


def current_imbalance(market: MarketState, listing: Listing) -> Imbalance | None:
    cross = coming_cross(market, listing)
    if cross is None:
        return None
    is_early = listing.state is TradingState.TRADING and _is_early(market, cross)
    imbalance = listing.imbalance
    if imbalance is None or imbalance.cross is not cross or imbalance.is_early != is_early:
        imbalance = listing.imbalance = _measure(market, listing, cross)
        if is_early:
            imbalance.is_early = True
            imbalance.near_price = imbalance.far_price = NO_PRICE
            imbalance.variation = " "
    return imbalance


def _is_early(market: MarketState, cross: Cross) -> bool:
    day = market.day
    if day is None or cross is Cross.HALT:
        return False
    return market.now_ns < (day.opening if cross is Cross.OPEN else day.closing).market_orders_ns


def _keep_for_late_orders(market: MarketState, listing: Listing, imbalance: Imbalance) -> None:
    """The reference prices of the first full message, and for the close of the first early one too."""
    day = market.day
    if day is None or imbalance.cross is Cross.HALT:
        return
    deadlines = day.opening if imbalance.cross is Cross.OPEN else day.closing
    if deadlines.limit_orders_ns == deadlines.market_orders_ns:
        return
    for due_ns in (int(day.closing.changes_ns), int(deadlines.market_orders_ns)):
        if 0 <= market.now_ns - due_ns < market.rulebook.imbalance_interval_ns:  # a paused symbol keeps its own beat
            earlier = [each for each in listing.cross_references if deadlines.changes_ns <= each[0] < due_ns]
            listing.cross_references = [*earlier, (due_ns, int(imbalance.reference_price), imbalance.direction)]


def publish_imbalance(market: MarketState, listing: Listing) -> None:
    now = current_imbalance(market, listing)
    if now is not None:
        _keep_for_late_orders(market, listing, now)
        market.feed.imbalance(
            listing,
            now.paired,
            now.shares,
            now.direction,
            now.far_price,
            now.near_price,
            now.reference_price,
            now.cross.value,
            now.variation,
        )


def _measure(market: MarketState, listing: Listing, cross: Cross) -> Imbalance:
    imbalance = Imbalance(cross)
    interests = gather(market, listing, cross)
    near = clear_cross(listing, interests, cross)
    if listing.state is not TradingState.TRADING:
        inside = far = near
        imbalance.leaves_market_orders = len(interests) > 0 if near is None else not near.fills_market_orders
    else:
        cross_orders = [interest for interest in interests if interest.role is not Role.BOOK]
        reference = reference_price(listing)
        ask = own_best(listing, False)
        inside = clear(cross_orders, own_best(listing, True), MAX_PRICE if ask == NO_PRICE else ask, reference)
        far = clear(cross_orders, 0, MAX_PRICE, reference)
    imbalance.near_price = _indicative_price(near)
    imbalance.far_price = _indicative_price(far)
    if inside is not None and inside.shares + inside.imbalance > 0:
        imbalance.reference_price = inside.price
        imbalance.paired = inside.shares
        imbalance.shares = inside.imbalance
        imbalance.direction = (
            "N" if inside.imbalance == 0 else "B" if inside.buying.cross > inside.selling.cross else "S"
        )
        imbalance.variation = _variation(imbalance.near_price, inside.price)
    return imbalance


def _indicative_price(clearing: Clearing | None) -> i64:
    return NO_PRICE if clearing is None or clearing.shares == 0 or not clearing.fills_market_orders else clearing.price


def _variation(near: int, reference: int) -> str:
    if near == NO_PRICE:
        return " "
    percent = abs(near - reference) * 100 // reference
    return "L123456789"[percent] if percent < 10 else "ABC"[min(percent // 10, 3) - 1]
