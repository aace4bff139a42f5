"""The house trades with one chosen order, wherever it stands. Priority, quotes and minimum sizes do not apply.

The bands and the short sale price test do.
"""

from typing import Final

from mypy_extensions import i64

from longlife.engine.matching.continuous import liquidity_added, liquidity_removed
from longlife.engine.matching.outcomes import fill, record_trade
from longlife.engine.matching.reserve import refresh_depleted
from longlife.engine.matching.resting import places_of, take_from
from longlife.engine.model.market import MarketState
from longlife.engine.model.member import Member
from longlife.engine.model.order import Order
from longlife.engine.model.prices import MAX_PRICE, SUB_DOLLAR_TICK, capped, format_price
from longlife.engine.model.quotes import last_sale_or_close, midpoint, national_best
from longlife.engine.model.stage import Script
from longlife.engine.model.terms import NO_PRICE, Kind, Phase, Rejection, Side, Status, TimeInForce
from longlife.engine.model.traits import is_pegged
from longlife.engine.order_types import melo
from longlife.engine.order_types.caps import may_stand, within_caps
from longlife.engine.order_types.pegs import working_limit
from longlife.engine.protections.bands import is_outside_bands
from longlife.engine.protections.barred import fails_short_test, tested_bid
from longlife.engine.requests.arrival import admit
from longlife.engine.requests.reactions import react

_LABEL: Final = b"fill"


def check_trade_price(price: i64) -> Rejection | None:
    """A trade, unlike an order, may be between pennies."""
    if price < SUB_DOLLAR_TICK or price > MAX_PRICE or price % SUB_DOLLAR_TICK != 0:
        return Rejection("BAD_PRICE", "a trade's price must be from 0.0001 to 199999.99, in steps of 0.0001")
    return None


def natural_price(market: MarketState, order: Order) -> i64:
    """Where the order would expect to trade, if anything says."""
    if order.place is not None:
        return order.ranked_price
    listing, price = order.listing, order.limit_price
    if order.kind is Kind.MELO:
        price = midpoint(listing)
    elif is_pegged(order):
        price = working_limit(market, order)
    elif price == NO_PRICE:
        price = national_best(listing, not order.is_buy)
    if price == NO_PRICE:
        price = last_sale_or_close(listing) if order.limit_price == NO_PRICE else order.limit_price
    return _nearest_allowed(order, price)


def _nearest_allowed(order: Order, price: i64) -> i64:
    """The order's own limit has the last word."""
    if price != NO_PRICE:
        price = within_caps(order, capped(not order.is_buy, price, order.listing.band(not order.is_buy)))
    return capped(order.is_buy, price, order.limit_price)


def _check_protections(order: Order, shares: i64, price: i64) -> Rejection | None:
    listing = order.listing
    if is_outside_bands(listing, price):
        bands = f"{format_price(listing.lower_band)} to {format_price(listing.upper_band)}"
        return Rejection("PRICE_BAND", f"nothing trades at {format_price(price)} while the bands are {bands}")
    if fails_short_test(order, price):
        shown = sum([place.shares for place in places_of(order) if place.displayed])
        if not (may_stand(order) and price >= order.displayed_price and shares <= shown):
            bid = format_price(tested_bid(listing))
            return Rejection("SHORT_SALE_TEST", f"under the price test this short sale must trade above the bid, {bid}")
    return None


def fill_order(market: MarketState, order: Order, house: Member, shares: i64, price: i64) -> Rejection | None:
    """With NO_PRICE it trades at its natural price."""
    if market.phase is Phase.CLOSED:
        return Rejection("MARKET_CLOSED", "an order can be filled only while the exchange is open")
    if shares < 1 or shares > order.leaves:
        return Rejection("BAD_QUANTITY", f"the order has {order.leaves} shares left; fill from 1 to that many")
    if price == NO_PRICE:
        price = natural_price(market, order)
    elif (rejection := check_trade_price(price)) is not None:
        return rejection
    if price == NO_PRICE:
        return Rejection("NO_REFERENCE", "the order has no limit, and its symbol no quote or last sale; give a price")
    if capped(order.is_buy, price, order.limit_price) != price:
        limit = format_price(order.limit_price)
        return Rejection("BAD_PRICE", f"{format_price(price)} is worse than the order's limit of {limit}")
    if (rejection := _check_protections(order, shares, price)) is not None:
        return rejection
    _trade(market, order, house, shares, price, False)
    _tidy(market, order)
    react(market, order.listing)
    return None


def admit_after_script(market: MarketState, order: Order, script: Script) -> None:
    """For a new order that has had its first report. It gets no more shares than it has, and no worse a price."""
    is_melo = order.kind is Kind.MELO
    if is_melo:  # it trades with nothing as it arrives, and must be among the M-ELOs to leave them
        admit(market, order, 0)
    price = _nearest_allowed(order, script.price)
    for size in script.sizes:
        shares: i64 = size
        if order.leaves > 0 and _check_protections(order, shares, price) is None:
            _trade(market, order, script.house, min(shares, order.leaves), price, True)
    if is_melo:
        _tidy(market, order)
    elif order.leaves > 0:
        admit(market, order, 0)


def _tidy(market: MarketState, order: Order) -> None:
    melos = order.listing.melos
    if order.kind is Kind.MELO and melos is not None:
        melos.try_again_from(order.stamp)  # its minimum may have shrunk
        melo.cancel_odd_lot(market, order)
    elif order.kind is Kind.SUPPLEMENTAL:
        melo.cancel_odd_lot(market, order)
    elif order.attributes.display_size > 0:
        market.depleted.append(order)
        refresh_depleted(market)


def _trade(market: MarketState, order: Order, house: Member, shares: i64, price: i64, arriving: bool) -> None:
    places = places_of(order)
    contra = _filled_house_order(market, order, house, shares, price)
    if order.kind is Kind.MELO:
        liquidity = melo.LIQUIDITY
    elif arriving:
        liquidity = liquidity_removed(order, contra)
    else:
        liquidity = liquidity_added(order, len(places) > 0 and places[0].displayed)
    is_shown = len(places) > 0 and places[0].displayed and shares <= places[0].shares
    trade = record_trade(market, order, shares, price, "displayed" if is_shown else "hidden")
    trade.resting, trade.incoming = (contra, order) if arriving else (order, contra)
    # More than one place makes one print, as in a cross: the displayed parts are executions that do not print.
    left = shares
    for place in places:
        taken = min(left, place.shares)
        if taken == 0:
            break
        if is_shown and price == order.displayed_price:
            market.feed.executed(order.listing, place.ref, taken, trade.match_id)
        elif place.displayed:
            market.feed.executed_at(order.listing, place.ref, taken, trade.match_id, price, is_shown)
        take_from(place, taken)
        left -= taken
    if not is_shown:
        market.feed.hidden_trade(order.listing, shares, price, trade.match_id)
    fill(market, order, shares, price, trade.match_id, liquidity)


def _filled_house_order(market: MarketState, order: Order, house: Member, shares: i64, price: i64) -> Order:
    contra = Order(order.listing, house, Side.SELL if order.is_buy else Side.BUY, shares, price)
    contra.id = market.next_id()
    contra.client_id = _LABEL
    contra.time_in_force = TimeInForce.IOC
    contra.status = Status.FILLED
    contra.filled = shares
    contra.filled_value = shares * price
    contra.entered_ns = contra.ended_ns = market.now_ns
    return contra
