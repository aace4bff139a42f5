"""The engine's commands. Each acts at `now_ns`, and tells the listeners what happened before it returns."""

from typing import Any, Final, final

from mypy_extensions import i64

from longlife.engine.day import breakers, halts, phases, protections, quoting, reviews
from longlife.engine.elo import compliance
from longlife.engine.model.events import FeedEvents, OrderEvents
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.member import Member
from longlife.engine.model.order import Order
from longlife.engine.model.settings import MarketSettings, MemberSettings, SymbolSettings
from longlife.engine.model.terms import NEVER, Cause, Rejection
from longlife.engine.requests import busts, handling, holding_periods, house_fills, operator, returns
from longlife.engine.requests.reactions import react, trade_now
from longlife.engine.routing.quoting import VenueQuote, quote_unnamed, quote_venue
from longlife.engine.storage import applying, clearing, snapshot
from longlife.engine.storage.order_state import order_from_state, order_state

RULES_VERSION: Final = 1  # the rules that the rulebook's corrections amend


@final
class MatchingEngine:
    def __init__(self, settings: MarketSettings, orders: OrderEvents, feed: FeedEvents) -> None:
        market = MarketState(settings, orders, feed)
        applying.apply_settings(market, settings)
        self.market: Final = market
        self.listings = market.listings
        self.members = market.members

    @property
    def now_ns(self) -> i64:
        return self.market.now_ns

    @property
    def settings(self) -> MarketSettings:
        return self.market.settings

    def start(self, now_ns: i64) -> None:
        market = self.market
        market.set_time(now_ns)
        applying.align_periods(market)
        phases.find_place_in_schedule(market)
        for listing in market.listings.values():
            protections.align_protections(market, listing, True)
        phases.start_feed_session(market)

    def advance(self, to_ns: i64) -> None:
        """Fires each timer that is due, at its own time. An earlier time is ignored."""
        market = self.market
        while (due_ns := market.next_timer_ns()) <= to_ns:
            if due_ns > market.now_ns:
                market.set_time(due_ns)
            _fire_timer(market, to_ns)
        if to_ns > market.now_ns:
            market.set_time(to_ns)

    def step_end_ns(self, to_ns: i64) -> i64:
        """How far towards that time advance() can go with no more than one moment's timers to fire."""
        market = self.market
        end_ns = min(to_ns, market.next_timer_outside_day_ns())
        if market.day_event_ns < end_ns:
            return min(end_ns, phases.day_step_end_ns(market))
        return end_ns

    def next_timer_ns(self) -> i64:
        """Zero if there is none."""
        due_ns = self.market.next_timer_ns()
        if due_ns == NEVER:
            return 0
        return due_ns

    def submit(self, order: Order) -> Rejection | None:
        return handling.submit(self.market, order)

    def cancel(self, order: Order, cause: Cause, request_id: bytes) -> Rejection | None:
        if self.market.stage.is_set and cause is Cause.REQUESTED and self.market.stage.refuses(order, "cancel"):
            return _injected("cancel")
        return handling.cancel(self.market, order, cause, request_id)

    def cancel_all(self, orders: list[Order], cause: Cause) -> list[tuple[Order, Rejection]]:
        """Nothing reacts until all have gone. Returns those that cannot be cancelled now."""
        return handling.cancel_all(self.market, orders, cause)

    def replace(self, order: Order, wanted: Order, requeues: bool = False) -> Rejection | None:
        """The wanted quantity is the new total, fills included. If it `requeues`, no change keeps priority."""
        if self.market.stage.is_set and self.market.stage.refuses(order, "replace"):
            return _injected("replace")
        return handling.replace(self.market, order, wanted, requeues)

    def is_committed(self, order: Order) -> bool:
        """To a cross, so that it can no longer be changed."""
        return handling.is_frozen(self.market, order)

    def trade_now(self, order: Order) -> None:
        trade_now(self.market, order)

    def reduce(self, order: Order, shares: i64) -> Rejection | None:
        """Removes shares and keeps priority. Removing them all cancels the order."""
        if self.market.stage.is_set and self.market.stage.refuses(order, "cancel"):
            return _injected("cancel")
        return handling.reduce_by(self.market, order, shares)

    def order(self, order_id: int) -> Order | None:
        return self.market.live.get(order_id)

    def live_orders(self) -> list[Order]:
        return self.market.live.in_id_order()

    def first_in_line(self, listing: Listing, is_buy: bool) -> Order | None:
        place = listing.side(is_buy).first()
        return None if place is None else place.order

    def shares_ahead(self, order: Order) -> i64:
        """At its own price, ahead of its best-placed shares. Zero for an order that is not on the book."""
        shares: i64 = 0
        place = None if order.place is None else order.place.level.first
        while place is not None and place.order is not order:
            shares += place.shares
            place = place.behind
        return shares

    def set_away_quote(self, listing: Listing, bid: i64, ask: i64) -> Rejection | None:
        """The unnamed market's."""
        rejection = quote_unnamed(self.market, listing, bid, ask)
        if rejection is None:
            react(self.market, listing)
        return rejection

    def set_venue_quote(self, listing: Listing, quote: VenueQuote) -> Rejection | None:
        rejection = quote_venue(self.market, listing, quote)
        if rejection is None:
            react(self.market, listing)
        return rejection

    def halt(self, listing: Listing, reason: str = "") -> Rejection | None:
        return halts.halt(self.market, listing, reason)

    def pause(self, listing: Listing, band: str = "", reason: str = "LUDS") -> Rejection | None:
        return halts.pause_by_operator(self.market, listing, band, reason)

    def resume(self, listing: Listing, quote_only_ns: int | None, reason: str = "") -> Rejection | None:
        return halts.resume(self.market, listing, quote_only_ns, reason)

    def trip_breaker(self, level: i64) -> Rejection | None:
        return breakers.trip(self.market, level)

    def join_breaker(self, listing: Listing) -> Rejection | None:
        return breakers.join_breaker(self.market, listing)

    def report_index(self, value: int) -> Rejection | None:
        return breakers.report_index(self.market, value)

    def set_holding_period(self, listing: Listing, period_ns: i64) -> Rejection | None:
        return holding_periods.set_holding_period(listing, period_ns)

    def set_short_sale_test(self, listing: Listing, is_active: bool) -> Rejection | None:
        return protections.switch_short_test(self.market, listing, is_active)

    def attest(self, member: Member, kind: str) -> Rejection | None:
        return compliance.attest(member, kind)

    def bust(self, match_id: int) -> Rejection | None:
        return busts.bust(self.market, match_id)

    def correct(self, match_id: int, shares: i64, price: i64) -> Rejection | None:
        return busts.correct(self.market, match_id, shares, price)

    def fill(self, order: Order, house: Member, shares: i64, price: i64) -> Rejection | None:
        return house_fills.fill_order(self.market, order, house, shares, price)

    def amend(self, order: Order, quantity: i64, price: i64) -> Rejection | None:
        return operator.amend(self.market, order, quantity, price)

    def swap_orders(self, listing: Listing, old: list[Order], new: list[Order]) -> Rejection | None:
        return operator.swap_orders(self.market, listing, old, new)

    def withdraw(self, orders: list[Order]) -> None:
        """Only on the way to clear(), which needs every order gone."""
        operator.withdraw(self.market, orders)

    def clear(self) -> None:
        clearing.clear_market(self.market)

    def add_symbol(self, symbol: SymbolSettings) -> Rejection | None:
        return applying.add_symbol(self.market, symbol)

    def add_member(self, member: MemberSettings) -> Rejection | None:
        return applying.add_member(self.market, member)

    def reconfigure(self, settings: MarketSettings) -> Rejection | None:
        rejection = applying.reconfigure(self.market, settings)
        if rejection is None:
            busts.mend_earlier_busts(self.market)
        return rejection

    def snapshot(self) -> dict[str, Any]:
        return snapshot.snapshot(self.market)

    def restore(self, state: dict[str, Any]) -> None:
        """Only for an engine that has not started. It replaces the settings, and every Listing and Member."""
        snapshot.restore(self.market, state)

    def order_state(self, order: Order) -> list[Any]:
        return order_state(order)

    def order_from_state(self, state: list[Any]) -> Order:
        """For a finished order. One that a restored trade refers to is that same object, so that a bust reaches it."""
        return self.market.tape.restored.get(state[0]) or order_from_state(self.market, state)


def _injected(request: str) -> Rejection:
    return Rejection("INJECTED_FAULT", f"the exchange was told to reject this {request}; send it again")


def _fire_timer(market: MarketState, until_ns: i64) -> None:
    """One of the timers that are due now. The order of these branches settles a tie."""
    now_ns = market.now_ns
    if market.day_event_ns <= now_ns:
        phases.fire_day_event(market, until_ns)
    elif market.period_end_ns <= now_ns:
        compliance.end_period(market)
    elif market.review_ns <= now_ns:
        reviews.review(market)
    elif market.slices.lowest <= now_ns:
        returns.answer_due(market)
    elif market.expiries.lowest <= now_ns:
        handling.expire_due(market)
    elif market.quoting_ns <= now_ns:
        quoting.fire_quoting_timers(market)
    elif market.protection_ns <= now_ns:
        for listing in market.protection_alarms.first_listings():
            if protections.limit_state_has_run_out(market, listing):
                halts.pause(market, listing, listing.protection.is_limit_up)
            else:
                protections.fire_protection_timer(market, listing)
    else:
        holding_periods.finish_holding_periods(market)
