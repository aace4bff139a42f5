"""Who takes part in a cross, at what price, and within what bounds."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.crosses.auction import AT_MARKET, Clearing, Interest, Role, clear
from longlife.engine.crosses.short_sales import reprice_shorts
from longlife.engine.matching.resting import whole_slice
from longlife.engine.model.book import Place
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import MAX_PRICE, capped, reaches, signed, tick_behind
from longlife.engine.model.quotes import followed_best, last_sale_or_close, own_best
from longlife.engine.model.terms import NO_PRICE, Cross, Kind, Peg, Phase, Tier, TimeInForce, TradingState
from longlife.engine.model.traits import is_cross_only, is_displayed_type, is_immediate, is_static, joins_crosses
from longlife.engine.order_types.pegs import collar_from, is_beyond_collar, uses_present_prices, working_limit
from longlife.engine.order_types.placement import displayed_obstacle
from longlife.engine.requests.arrival import is_outside_its_hours

THRESHOLD_MINIMUM: Final = 500_000


def is_held_for(market: MarketState, order: Order, cross: Cross) -> bool:
    """Whether this cross ends a held order's wait. On-open orders that a halt kept from the open go to its cross."""
    if cross is Cross.CLOSE and order.listing.state is not TradingState.TRADING:  # it ends the halt too
        day = market.day
        return day is None or order.entered_ns < day.close_ns or not is_outside_its_hours(market, order)
    if order.time_in_force is TimeInForce.ON_CLOSE or cross is Cross.CLOSE:
        return order.time_in_force is TimeInForce.ON_CLOSE and cross is Cross.CLOSE
    if cross is Cross.OPEN:
        return True
    if order.time_in_force is TimeInForce.ON_OPEN:
        return market.phase is Phase.MARKET
    return not is_outside_its_hours(market, order)


def gather(market: MarketState, listing: Listing, cross: Cross) -> list[Interest]:
    bids = listing.bids.places()
    asks = listing.asks.places()
    role = Role.BOOK if listing.state is TradingState.TRADING else Role.CROSS
    interests = _from_book(market, bids, _best_post_only(asks), role)
    interests += _from_book(market, asks, _best_post_only(bids), role)
    bid = own_best(listing, True)
    ask = own_best(listing, False)
    for order in listing.held.values():
        if is_held_for(market, order, cross) and joins_crosses(order):
            _add_held(market, order, cross, bid if order.is_buy else ask, interests)
    if listing.tests_shorts:
        reprice_shorts(listing, interests)
    if cross is Cross.CLOSE and role is Role.CROSS:
        _rank_for_late_close(market, interests)
    return interests


def _rank_for_late_close(market: MarketState, interests: list[Interest]) -> None:
    """Rule 4754(b)(6)."""
    for interest in interests:
        if not market.rulebook.late_close_ranks_display:
            interest.tier = Tier.DISPLAYED
        elif interest.place is None and not is_cross_only(interest.order) and not is_displayed_type(interest.order):
            interest.tier = Tier.HIDDEN


def _best_post_only(places: list[Place]) -> i64:
    for place in places:
        if place.order.kind is Kind.POST_ONLY:
            return place.level.price
    return NO_PRICE


def _from_book(market: MarketState, places: list[Place], post_only_price: i64, role: Role) -> list[Interest]:
    interests: list[Interest] = []
    for place in places:
        order = place.order
        if joins_crosses(order) and (price := _resting_price(market, order)) != NO_PRICE:
            tier = place.tier if price == order.ranked_price else Tier.HIDDEN
            interest = Interest(order, place, place.shares, signed(order.is_buy, price), tier, role)
            posted = capped(order.is_buy, order.ranked_price, price)
            # Rule 4703(l): locked or crossed at a hidden price by a Post-Only order, it is deemed one tick behind it.
            if order.displayed_price != order.ranked_price and reaches(order.is_buy, posted, post_only_price):
                interest.price = signed(order.is_buy, tick_behind(order.is_buy, post_only_price))
            interests.append(interest)
    return interests


def _resting_price(market: MarketState, order: Order) -> i64:
    """The away quote holds no order back in a cross, and a peg follows it even in a halt. NO_PRICE if it stays out."""
    if not uses_present_prices(market) or is_static(order):
        return order.ranked_price
    limit = working_limit(market, order)
    if limit == NO_PRICE or is_beyond_collar(order, limit):
        return NO_PRICE
    obstacle = displayed_obstacle(order)
    if not reaches(order.is_buy, limit, obstacle):
        return limit
    return tick_behind(order.is_buy, obstacle)


def acts_as_imbalance_only(market: MarketState, order: Order, cross: Cross) -> bool:
    """So does a Market Hours order that arrived after the opening cut-off."""
    if order.kind is Kind.IMBALANCE_ONLY:
        return True
    if is_cross_only(order) or order.attributes.joins_opening_cross:
        return False  # if it is late, its limit was held to the reference prices instead
    return cross is Cross.OPEN and market.day is not None and order.entered_ns >= market.day.open_cutoff_ns


def _add_held(market: MarketState, order: Order, cross: Cross, same_side_quote: i64, interests: list[Interest]) -> None:
    limit = order.limit_price
    opens_first = _opens_with_market_orders(market, order, cross)
    if opens_first and order.attributes.peg_offset == 0:
        collar = collar_from(order.is_buy, followed_best(market, order.listing, not order.is_buy))
        limit = collar if limit == NO_PRICE else capped(order.is_buy, limit, collar)
    elif order.kind is Kind.MARKET_MAKER_PEG or _has_pegged_price(market, order):
        limit = working_limit(market, order)
        if limit == NO_PRICE:
            return
    role = Role.CROSS
    if acts_as_imbalance_only(market, order, cross):
        role = Role.IMBALANCE_ONLY
        limit = same_side_quote if limit == NO_PRICE else capped(order.is_buy, limit, same_side_quote)
        if limit == NO_PRICE:
            return
    price = AT_MARKET if limit == NO_PRICE else signed(order.is_buy, limit)
    elo_shares = 0 if limit == NO_PRICE else _held_elo_shares(order, cross)
    if elo_shares > 0:
        interests.append(Interest(order, None, elo_shares, price, Tier.ELO, role))
    if elo_shares < order.leaves:
        # Rule 4752(d)(3)(C) ranks the whole of a held order with displayed shares, however it would rest.
        interest = Interest(order, None, order.leaves - elo_shares, price, Tier.DISPLAYED, role)
        if opens_first:
            interest.bound = price
        interests.append(interest)


def _opens_with_market_orders(market: MarketState, order: Order, cross: Cross) -> bool:
    """Rule 4752(d)(3)(A)."""
    if cross is not Cross.OPEN or order.attributes.peg is not Peg.MARKET:
        return False
    return not acts_as_imbalance_only(market, order, cross) and market.rulebook.corrections.early_market_pegs_open_first


def _has_pegged_price(market: MarketState, order: Order) -> bool:
    """A market peg with no offset and nothing to follow is a market order, or a limit order if it has a limit."""
    if order.attributes.peg is not Peg.MARKET or not uses_present_prices(market):
        return False
    return order.attributes.peg_offset != 0 or followed_best(market, order.listing, not order.is_buy) != NO_PRICE


def _held_elo_shares(order: Order, cross: Cross) -> i64:
    """Rule 4703(m): an order held for the open or the close has no ELO there. One that only a halt holds back has."""
    if cross is not Cross.HALT or not order.has_elo:
        return 0
    if is_cross_only(order) or is_immediate(order) or not is_displayed_type(order):
        return 0
    display_size = order.attributes.display_size
    return order.leaves if display_size == 0 else min(order.leaves, whole_slice(order))


def tolerance(price: i64) -> i64:
    return max(THRESHOLD_MINIMUM, price // 10)


def reference_price(listing: Listing) -> i64:
    """The price that the ladder's last step keeps near."""
    bid = own_best(listing, True)
    ask = own_best(listing, False)
    last = last_sale_or_close(listing)
    if listing.state is not TradingState.TRADING:
        return last
    if bid != NO_PRICE and ask != NO_PRICE:
        return (bid + ask) // 2
    # An old price must not pull the cross through the one side that we do quote.
    return max(bid, ask) if last == NO_PRICE else capped(True, max(last, bid), ask)


def clear_cross(listing: Listing, interests: list[Interest], cross: Cross) -> Clearing | None:
    """The opening and closing prices must lie within a threshold of our own quote, when it has two sides."""
    bid = own_best(listing, True)
    ask = own_best(listing, False)
    reference = reference_price(listing)
    halt = listing.halt
    if cross is Cross.CLOSE and halt is not None and halt.reference != NO_PRICE:
        return clear(interests, halt.lower, halt.upper, reference)
    if listing.state is not TradingState.TRADING or bid == NO_PRICE or ask == NO_PRICE:
        return clear(interests, 0, MAX_PRICE, reference)
    return clear(interests, bid - tolerance(reference), ask + tolerance(reference), reference)
