"""Files each resting order that can move or take under the prices that would make it do so.

Waking an order too often costs only time, because the caller works out afresh what it should do. Every value is
signed, so that a larger one lets the order be more aggressive.
"""

from typing import Final

from mypy_extensions import i64

from longlife.engine.model.indexes import Ranking, Signal, Watch
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.prices import is_ahead, signed, tick_behind
from longlife.engine.model.terms import NEVER, NO_PRICE, Kind
from longlife.engine.model.traits import is_midpoint_pegged, is_pegged, may_advance, ranks_where_displayed, routes_again
from longlife.engine.order_types.caps import cap_of, follows_the_bid
from longlife.engine.order_types.melo_continuous import file_peg, is_open_to_melos
from longlife.engine.order_types.pegs import (
    best_quote_or_sale,
    market_maker_band,
    market_maker_reference,
    peg_reference,
    peg_signal,
    working_limit,
)
from longlife.engine.order_types.placement import slid_reach
from longlife.engine.protections.barred import is_tested_short, permitted_price

RISES: Final = 1
FALLS: Final = -1
FAR: Final[i64] = NEVER // 2  # beyond any price, and still distinct from an empty ranking's lowest key


def watch(market: MarketState, order: Order) -> None:
    """Replaces whatever a resting order was watching."""
    if order.tracking is not None:
        order.tracking.delist()
    limit = working_limit(market, order)
    if order.kind is Kind.MARKET_MAKER_PEG:
        _watch_market_maker(market, order)
    elif is_pegged(order):
        _watch_peg(market, order, limit)
        if is_open_to_melos(market, order):
            file_peg(market, order)
    if (order.ranked_price != limit or order.displayed_price not in (NO_PRICE, limit)) and may_advance(order):
        _watch_obstacle(market, order)
    if order.listing.has_caps() and limit != order.limit_price:
        _watch_cap(order, limit)
    slid = slid_reach(market, order, NO_PRICE)
    furthest = -FAR if slid == NO_PRICE else signed(order.is_buy, slid)
    if order.attributes.trade_now or order.attributes.discretion_offset != 0:
        furthest = max(furthest, signed(order.is_buy, order.ranked_price + order.attributes.discretion_offset))
    if furthest != -FAR:
        _wake_when(order, Signal.RANKED_CONTRA, FALLS, furthest + 1)
    _watch_venues(order)


def _watch_venues(order: Order) -> None:
    """`routing/rerouting.py` reads this watch, whose threshold holds the order's price and then its tier."""
    if routes_again(order):
        tier: i64 = 0 if order.displayed_price != order.ranked_price else 2 if order.has_elo else 1
        signal = Signal.ROUTABLE_UNTESTED if is_tested_short(order) else Signal.ROUTABLE_CONTRA
        _wake_when(order, signal, FALLS, 3 * signed(order.is_buy, order.ranked_price) + tier)


def _watch_cap(order: Order, limit: i64) -> None:
    """Only for a cap that eases. One that tightens finds its orders on the book, in `collect_beyond_caps`."""
    cap = cap_of(order)
    if cap != NO_PRICE and not is_ahead(order.is_buy, cap, limit) and (may_advance(order) or is_midpoint_pegged(order)):
        signal = Signal.SHORT_SALE_CAP if follows_the_bid(order) else Signal.BAND
        _wake_when(order, signal, RISES, signed(order.is_buy, limit))


def _watch_peg(market: MarketState, order: Order, limit: i64) -> None:
    signal = peg_signal(order)
    value = _read(market, order.listing, signal, order.is_buy)
    if value != -FAR and limit == order.limit_price:
        _wake_when(order, signal, FALLS, signed(order.is_buy, limit - order.attributes.peg_offset))
    else:
        _wake_when(order, signal, RISES, value)
        _wake_when(order, signal, FALLS, value)


def _watch_market_maker(market: MarketState, order: Order) -> None:
    low = high = _read(market, order.listing, Signal.MARKET_MAKER_REFERENCE, order.is_buy)
    lowest, highest = market_maker_band(market, order)
    if lowest != NO_PRICE:
        low, high = (2 * lowest, 2 * highest + 1) if order.is_buy else (-2 * highest, -2 * lowest + 1)
    else:
        best = _read(market, order.listing, Signal.BEST_QUOTE, order.is_buy)
        _wake_when(order, Signal.BEST_QUOTE, RISES, best)
        _wake_when(order, Signal.BEST_QUOTE, FALLS, best)
    _wake_when(order, Signal.MARKET_MAKER_REFERENCE, RISES, high)
    _wake_when(order, Signal.MARKET_MAKER_REFERENCE, FALLS, low)


def _watch_obstacle(market: MarketState, order: Order) -> None:
    """The order is short of its limit, held back by the away quote or else by a displayed order of ours."""
    is_buy = order.is_buy
    price = order.ranked_price
    blocking = signed(is_buy, tick_behind(not is_buy, price) if ranks_where_displayed(order) else price)
    if _read(market, order.listing, Signal.AWAY_CONTRA, is_buy) <= blocking:
        _wake_when(order, Signal.AWAY_CONTRA, RISES, blocking)
    else:
        _wake_when(order, Signal.DISPLAYED_CONTRA, RISES, _read(market, order.listing, Signal.DISPLAYED_CONTRA, is_buy))


def wake_at_once(order: Order) -> None:
    """For an order priced from a quote that may have moved since."""
    order.tracked().delist()
    _wake_when(order, Signal.AWAY_CONTRA, RISES, -FAR)
    _watch_venues(order)


def wake_all(listing: Listing) -> None:
    """For a change of settings or of the market makers' distances, which can move any order that follows a price."""
    found: dict[int, Order] = {}
    for entry in listing.watches:
        entry.orders.collect_below(NEVER, found)
    for order in found.values():
        wake_at_once(order)


def _wake_when(order: Order, signal: Signal, direction: i64, threshold: i64) -> None:
    order.tracked().enlist(_find(order.listing, signal, order.is_buy, direction).orders, threshold * direction, order)


def _find(listing: Listing, signal: Signal, is_buy: bool, direction: i64) -> Watch:
    for existing in listing.watches:
        if existing.signal is signal and existing.is_buy == is_buy and existing.direction == direction:
            return existing
    made = Watch(signal, is_buy, direction)
    listing.watches.append(made)
    listing.may_react = True
    return made


def woken(market: MarketState, listing: Listing, to_take: bool) -> dict[int, Order]:
    """By stamp: the orders that may now be able to take, or else those that may have to move."""
    found: dict[int, Order] = {}
    any_empty = False
    for entry in listing.watches:
        if entry.orders.lowest == NEVER:
            any_empty = True
        elif (entry.signal is Signal.RANKED_CONTRA) == to_take and not _is_for_routing(entry.signal):
            entry.orders.collect_below(_read(market, listing, entry.signal, entry.is_buy) * entry.direction, found)
    if any_empty:
        listing.watches = [entry for entry in listing.watches if entry.orders.lowest != NEVER]
    return found if market.slices.lowest == NEVER else _on_the_book(found)


def _is_for_routing(signal: Signal) -> bool:
    return signal is Signal.ROUTABLE_CONTRA or signal is Signal.ROUTABLE_UNTESTED


def routing_queue(listing: Listing, signal: Signal, is_buy: bool) -> Ranking | None:
    """The orders on one side that route again, in the book's order."""
    for entry in listing.watches:
        if entry.signal is signal and entry.is_buy == is_buy:
            return entry.orders
    return None


def _on_the_book(found: dict[int, Order]) -> dict[int, Order]:
    """An order whose only shares are away has nothing to move, and is watched afresh if they post."""
    for stamp in [stamp for stamp, order in found.items() if order.place is None]:
        found.pop(stamp).tracked().delist()
    return found


def _read(market: MarketState, listing: Listing, signal: Signal, is_buy: bool) -> i64:
    contra = listing.side(not is_buy)
    if signal is Signal.AWAY_CONTRA:
        price = contra.protected_price
    elif signal is Signal.DISPLAYED_CONTRA:
        price = contra.displayed_price(1)
    elif signal is Signal.RANKED_CONTRA:
        price = contra.best_price()
    elif signal is Signal.BAND:
        price = listing.band(is_buy)
    elif signal is Signal.SHORT_SALE_CAP:
        price = max(listing.lower_band, permitted_price(listing)) if listing.tests_shorts else listing.lower_band
    elif signal is Signal.MARKET_MAKER_REFERENCE or signal is Signal.BEST_QUOTE:
        # The lowest bit says whose quote it is, which matters to an order that is itself the best.
        is_best = signal is Signal.BEST_QUOTE
        price = best_quote_or_sale(listing, is_buy) if is_best else market_maker_reference(market, listing, is_buy)
        return 2 * signed(is_buy, price) + (1 if price == listing.side(is_buy).away_price else 0)
    else:
        price = peg_reference(market, listing, signal, is_buy)
        return -FAR if price == NO_PRICE else signed(is_buy, price)
    return FAR if price == NO_PRICE else signed(is_buy, price)
