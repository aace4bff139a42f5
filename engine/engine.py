"""The engine's commands. Each acts at `now_ns`, and tells the listeners what happened before it returns."""

from typing import Final, final

from mypy_extensions import i64

from longlife.engine.events import FeedEvents, OrderEvents
from longlife.engine.gates import check_gates
from longlife.engine.lives import alter_life
from longlife.engine.market import Market
from longlife.engine.matching import can_fill_whole, take
from longlife.engine.order import Listing, Member, Order
from longlife.engine.outcomes import end
from longlife.engine.prices import any_price, is_valid_price
from longlife.engine.resting import lift, post, shrink, unpublish
from longlife.engine.settings import MarketSettings
from longlife.engine.terms import (
    MAX_SHARES,
    NO_ATTRIBUTES,
    NO_PRICE,
    Cause,
    EloStatus,
    Kind,
    Rejection,
    Status,
    TimeInForce,
)

RULES_VERSION: Final = 1


@final
class Engine:
    def __init__(self, settings: MarketSettings, orders: OrderEvents, feed: FeedEvents) -> None:
        self.market = Market(settings, orders, feed)
        self.listings = self.market.listings
        self.members = self.market.members
        for locate, symbol in enumerate(settings.symbols, 1):
            self.listings[symbol.name] = Listing(symbol.name, locate, settings.elo_enabled and symbol.elo)
        for chosen in settings.members:
            member = self.members[chosen.mpid] = Member(chosen.mpid)
            member.retail_attested = chosen.retail_attested
            if chosen.elo_attested:
                member.elo_status = EloStatus.ELIGIBLE

    @property
    def now_ns(self) -> i64:
        return self.market.now_ns

    def start(self, now_ns: i64) -> None:
        feed = self.market.feed
        self.market.set_time(now_ns)
        feed.session_started()
        feed.system_event("O")
        for listing in self.listings.values():
            feed.directory(listing)
            feed.trading_action(listing, "T", "")
        feed.system_event("S")
        feed.system_event("Q")

    def advance(self, to_ns: i64) -> None:
        if to_ns > self.market.now_ns:
            self.market.set_time(to_ns)

    def submit(self, order: Order) -> Rejection | None:
        market = self.market
        rejection = check_gates(order, market.elo_retail_only) or _check_terms(order)
        if rejection is not None:
            return rejection
        if order.member.live_orders >= market.max_live_orders:
            return Rejection("TOO_MANY_ORDERS", "the member has reached its limit of live orders; cancel some first")
        order.id = market.next_id()
        order.entered_ns = market.now_ns
        order.leaves = order.quantity
        order.member.live_orders += 1
        market.live[order.id] = order
        _prepare(market, order)
        market.reports.accepted(order)
        _enter(market, order, 0)
        return None

    def cancel(self, order: Order, cause: Cause, request_id: bytes) -> Rejection | None:
        if order.status is not Status.LIVE:
            return Rejection("TOO_LATE", f"the order is already {order.status.value}")
        if len(request_id) > 0:
            order.previous_client_id = order.client_id
            order.client_id = request_id
        end(self.market, order, cause)
        return None

    def replace(self, order: Order, wanted: Order) -> Rejection | None:
        market = self.market
        if order.status is not Status.LIVE:
            return Rejection("TOO_LATE", f"the order is already {order.status.value}")
        if wanted.listing is not order.listing or wanted.is_buy != order.is_buy or wanted.kind is not order.kind:
            return Rejection("BAD_REPLACE", "a replace cannot change the symbol, the order type, or buy to sell")
        rejection = _check_terms(wanted)
        if rejection is not None:
            return rejection
        removed = order.quantity - wanted.quantity
        if removed >= order.leaves:
            return Rejection("BAD_QUANTITY", "the new quantity must be more than the shares already filled")
        keeps_priority = (
            removed >= 0 and wanted.limit_price == order.limit_price and wanted.time_in_force is order.time_in_force
        )
        order.previous_client_id = order.client_id
        order.client_id = wanted.client_id
        order.memo = wanted.memo
        order.route = wanted.route
        order.side = wanted.side
        order.quantity = wanted.quantity
        order.leaves -= removed
        if keeps_priority:
            if removed > 0:
                shrink(market, order, removed)
                if market.settings.elo_reduction_alters:
                    alter_life(market, order, "reduced in size")
            market.reports.replaced(order)
            return None
        alter_life(market, order, "replaced with a new timestamp")
        order.life_start_ns = 0
        old_ref = lift(order)
        order.limit_price = wanted.limit_price
        order.time_in_force = wanted.time_in_force
        _prepare(market, order)
        market.reports.replaced(order)
        _enter(market, order, old_ref)
        return None

    def order(self, order_id: int) -> Order | None:
        return self.market.live.get(order_id)

    def live_orders(self) -> list[Order]:
        return list(self.market.live.values())


def _check_terms(order: Order) -> Rejection | None:
    if order.quantity < 1 or order.quantity > MAX_SHARES:
        return Rejection("BAD_QUANTITY", "the quantity must be from 1 to 999,999 shares")
    if order.kind is not Kind.MARKET and not is_valid_price(order.limit_price):
        return Rejection("BAD_PRICE", "the price must be in steps of 0.01 from 1.00, and of 0.0001 below")
    known = order.kind is Kind.PRICE_TO_COMPLY or order.kind is Kind.NON_DISPLAYED or order.kind is Kind.MARKET
    for_cross = order.time_in_force is TimeInForce.ON_OPEN or order.time_in_force is TimeInForce.ON_CLOSE
    if not known or for_cross or order.attributes is not NO_ATTRIBUTES:
        return Rejection("UNSUPPORTED", "send a limit, market or non-displayed order with no other attribute")
    return None


def _is_immediate(order: Order) -> bool:
    return order.time_in_force is TimeInForce.IOC or order.time_in_force is TimeInForce.FOK or order.kind is Kind.MARKET


def _prepare(market: Market, order: Order) -> None:
    displayed = order.kind is Kind.PRICE_TO_COMPLY and not _is_immediate(order)
    order.stamp = market.next_stamp()
    order.ranked_price = order.limit_price
    order.displayed_price = order.limit_price if displayed else NO_PRICE
    order.holds_elo_rank = order.has_elo and displayed and not can_fill_whole(order, order.limit_price)


def _enter(market: Market, order: Order, old_ref: i64) -> None:
    limit = any_price(order.is_buy) if order.kind is Kind.MARKET else order.limit_price
    all_or_none = order.time_in_force is TimeInForce.FOK
    if not all_or_none or can_fill_whole(order, limit):
        take(market, order, limit)
    if order.leaves > 0 and not _is_immediate(order):
        post(market, order, old_ref)
        return
    unpublish(market, order, old_ref)
    if order.leaves > 0:
        end(market, order, Cause.FOK if all_or_none else Cause.NO_LIQUIDITY if order.kind is Kind.MARKET else Cause.IOC)
