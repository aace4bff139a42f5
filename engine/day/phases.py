"""The trading day: its phases, its feed session, and when each time in force starts and ends (Rule 4703(a))."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.crosses.execution import finish_pending_cancels, release, run_cross
from longlife.engine.crosses.imbalance import publish_imbalance
from longlife.engine.day.breakers import describe_breakers
from longlife.engine.day.closing import end_market_hours
from longlife.engine.day.participants import participants, publish_participants
from longlife.engine.day.protections import close_protections, end_protections_day, lift_retested, open_protections
from longlife.engine.day.quoting import (
    arm_quoting_timer,
    close_or_delay,
    is_closing,
    publish_state,
    stop_quoting_overnight,
)
from longlife.engine.day.round_lots import count_close, review_round_lots
from longlife.engine.matching.outcomes import end
from longlife.engine.matching.resting import publish, unpublish
from longlife.engine.model.events import FeedEvents
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.quotes import last_sale_or_close, protect_away_quote
from longlife.engine.model.schedule import day_at
from longlife.engine.model.terms import NEVER, NO_PRICE, SECOND_NS, Cause, Cross, Kind, Phase, TimeInForce, TradingState
from longlife.engine.model.traits import is_good_till_cancelled
from longlife.engine.order_types.triggers import wake_all
from longlife.engine.protections.bands import place_bands
from longlife.engine.protections.short_sales import publish_short_test
from longlife.engine.requests.reactions import lift_stale, put_back, react

YEAR_NS: Final = 365 * 24 * 3600 * SECOND_NS
_EVENTS_BY: Final = {Phase.PRE_MARKET: "S", Phase.MARKET: "SQ", Phase.POST_MARKET: "SQM", Phase.CLOSED: "SQMEC"}


def find_place_in_schedule(market: MarketState) -> None:
    """Sets the day, the phase and the next event from the time alone."""
    day = market.day = day_at(market.now_ns, market.rulebook) if market.settings.schedule == "nasdaq" else None
    market.phase = Phase.MARKET if day is None else day.phase_at(market.now_ns)
    market.day_event_ns = NEVER if day is None else day.event_after(market.now_ns)


def start_feed_session(market: MarketState) -> None:
    """Tells subscribers everything that they need at this point of the day."""
    market.feed.session_started()
    _introduce_symbols(market, market.feed)
    is_closed = market.phase is Phase.CLOSED
    market.feed_awaits_open = is_closed and market.rulebook.corrections.one_feed_session_a_day
    if not is_closed:
        _open_feed(market)


def _open_feed(market: MarketState) -> None:
    market.feed_awaits_open = False
    for code in _events_so_far(market):
        market.feed.system_event(code)
    for listing in market.listings.values():
        for place in listing.bids.places() + listing.asks.places():
            if place.displayed:
                publish(market, place, 0)


def describe_market(market: MarketState, feed: FeedEvents) -> None:
    """The directory, the trading states and the session's system events so far. It changes nothing."""
    _introduce_symbols(market, feed)
    for code in _events_so_far(market):
        feed.system_event(code)


def _introduce_symbols(market: MarketState, feed: FeedEvents) -> None:
    feed.system_event("O")
    for listing in market.listings.values():
        feed.directory(listing)
    describe_breakers(market, feed)
    for listing in market.listings.values():
        publish_state(feed, listing)
    if market.short_sale_test:
        for listing in market.listings.values():
            publish_short_test(feed, listing)
    publish_participants(feed, list(market.listings.values()), {}, participants(market))


def _events_so_far(market: MarketState) -> str:
    return "" if market.feed_awaits_open else _EVENTS_BY[market.phase]


def fire_day_event(market: MarketState, until_ns: i64) -> None:
    """The clock is on its way to `until_ns`, and no order can arrive before then."""
    day = market.day
    assert day is not None
    now_ns = market.now_ns
    if now_ns == day.system_close_ns:
        _close_system(market)
        find_place_in_schedule(market)
        if market.short_sale_test:
            for listing in market.listings.values():
                end_protections_day(market, listing)
        return
    market.phase = day.phase_at(now_ns)
    market.day_event_ns = day.event_after(now_ns)
    if now_ns == day.system_open_ns:
        market.reports.day_changed(True)
        review_round_lots(market, day.date.month)
        retested = lift_retested(market)
        if market.feed_awaits_open:
            _open_feed(market)
        else:
            start_feed_session(market)
        for order in retested:
            put_back(market, order)
        _react_everywhere(market)
    elif now_ns == day.open_ns:
        market.feed.system_event("Q")
        for listing in market.listings.values():
            _open(market, listing)
    elif now_ns == day.close_ns:
        _close_market(market)
        for listing in market.listings.values():
            count_close(market, listing, day.date.month)
    elif now_ns == day.tight_quotes_from_ns or now_ns == day.tight_quotes_until_ns:
        for listing in market.listings.values():
            wake_all(listing)
            place_bands(market, listing)
        _react_everywhere(market)
    elif not _publish_imbalances(market):
        cross_ns = day.open_ns if now_ns < day.open_ns else day.close_ns
        market.day_event_ns = day.event_after(min(until_ns, cross_ns - 1))


def day_step_end_ns(market: MarketState) -> i64:
    """The time of the day's next event. A run of imbalances with nothing to publish counts as one."""
    day, due_ns = market.day, market.day_event_ns
    assert day is not None
    if not (day.opening.changes_ns <= due_ns < day.open_ns or day.close_cutoff_ns <= due_ns < day.close_ns):
        return due_ns
    for listing in market.listings.values():
        if len(listing.held) > 0:
            return due_ns
    return (day.open_ns if due_ns < day.open_ns else day.close_ns) - 1


def _publish_imbalances(market: MarketState) -> bool:
    """False if no order is held, so that there will be nothing to publish until one is."""
    any_held = False
    for listing in market.listings.values():
        if len(listing.held) > 0:
            any_held = True
            if listing.state is TradingState.TRADING:
                publish_imbalance(market, listing)
    return any_held


def _react_everywhere(market: MarketState) -> None:
    for listing in market.listings.values():
        react(market, listing)


def _open(market: MarketState, listing: Listing) -> None:
    protect_away_quote(market, listing)
    if listing.state is TradingState.TRADING:
        run_cross(market, listing, Cross.OPEN)
        if market.follows_trades:
            open_protections(market, listing)
        finish_pending_cancels(market, listing)
        release(market, listing, Cross.OPEN, lift_stale(market, listing))
    else:
        finish_pending_cancels(market, listing)
        for order in list(listing.held.values()):
            if order.kind is Kind.IMBALANCE_ONLY and order.time_in_force is TimeInForce.ON_OPEN:
                end(market, order, Cause.NO_CROSS)
            elif order.attributes.joins_opening_cross:
                order.attributes.joins_opening_cross = False
    react(market, listing)


def _close_market(market: MarketState) -> None:
    market.feed.system_event("M")
    for listing in market.listings.values():
        if listing.state is TradingState.TRADING:
            run_cross(market, listing, Cross.CLOSE)
        elif is_closing(listing):
            close_or_delay(market, listing)
            continue
        if market.follows_trades:
            close_protections(market, listing)
        listing.previous_close = last_sale_or_close(listing)
    for order in market.live.in_id_order():
        awaits_cross = is_closing(order.listing) and (order.is_held or order.place is not None)
        if not awaits_cross:
            end_market_hours(market, order)
    for listing in market.listings.values():
        protect_away_quote(market, listing)
        react(market, listing)


def _close_system(market: MarketState) -> None:
    """Orders good till cancelled keep their places overnight, and leave only the feed."""
    market.feed.system_event("E")
    market.reports.day_changed(False)
    for order in market.live.in_id_order():
        if not is_good_till_cancelled(order):
            end(market, order, Cause.SYSTEM_CLOSE)
        elif market.now_ns - order.entered_ns >= YEAR_NS:
            end(market, order, Cause.ONE_YEAR)
    for listing in market.listings.values():
        listing.last_price = NO_PRICE
        stop_quoting_overnight(listing)
        for place in listing.bids.places() + listing.asks.places():
            unpublish(market, place.order, place.ref)
            place.ref = 0
    arm_quoting_timer(market)
    market.feed.system_event("C")
