"""The hours of the bands and of the short sale price test: what opens, halts, closes and the operator do to them."""

from mypy_extensions import i64

from longlife.engine.model.alarms import Alarms
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.quotes import last_sale_or_close, national_best
from longlife.engine.model.tape import TRADE_KINDS
from longlife.engine.model.terms import NEVER, NO_PRICE, Cross, Phase, Rejection, TradingState
from longlife.engine.protections.bands import LIMIT_STATE_NS, place_bands, review_reference, start_bands, stop_bands
from longlife.engine.protections.short_sales import TODAY_AND_TOMORROW, end_short_test_day, set_short_test
from longlife.engine.protections.trades import check_for_decline, follow_trades
from longlife.engine.requests.reactions import lift_stale, react


def open_protections(market: MarketState, listing: Listing) -> None:
    """Straight after the Opening Cross."""
    _start(market, listing, Cross.OPEN, listing.previous_close)


def suspend_protections(market: MarketState, listing: Listing) -> None:
    """As trading stops, for a halt or a pause. The bands go, so read them first."""
    protection = listing.protection
    if market.short_sale_test and protection.bid_before_halt == NEVER:
        protection.bid_before_halt = national_best(listing, True)
    if protection.follows_trades:
        is_at_limit = protection.limit_state_ns != 0
        protection.reference = listing.band(protection.is_limit_up) if is_at_limit else NO_PRICE
        stop_bands(market, listing)


def reopen_protections(market: MarketState, listing: Listing) -> None:
    """Straight after any halt's cross. The reference is its price, else the band that was hit, else the last sale."""
    protection = listing.protection
    protection.bid_before_halt = NEVER
    protection.retests_shown = listing.tests_shorts
    listing.protection_moved = listing.may_react = True
    otherwise = last_sale_or_close(listing) if protection.reference == NO_PRICE else protection.reference
    _start(market, listing, Cross.HALT, otherwise)


def _start(market: MarketState, listing: Listing, cross: Cross, otherwise: i64) -> None:
    if market.luld and market.phase is Phase.MARKET:
        price = _cross_price(market, listing, cross)
        start_bands(market, listing, otherwise if price == NO_PRICE else price, price != NO_PRICE)
    follow_trades(market, listing)


def _cross_price(market: MarketState, listing: Listing, cross: Cross) -> i64:
    """Of the cross that has just run, or NO_PRICE if it traded nothing."""
    if listing.last_trade_ns != market.now_ns:
        return NO_PRICE
    trade = market.tape.find(market.last_match_id)
    is_cross = trade is not None and trade.listing is listing and trade.kind == TRADE_KINDS[cross]
    return listing.last_price if is_cross else NO_PRICE


def close_protections(market: MarketState, listing: Listing) -> None:
    """Straight after the Closing Cross, while the previous close is still yesterday's."""
    listing.protection.closing_match_id = market.last_match_id
    listing.protection.earlier_close = listing.previous_close
    if market.short_sale_test and (price := _cross_price(market, listing, Cross.CLOSE)) != NO_PRICE:
        check_for_decline(listing, price)
        follow_trades(market, listing)
    _end_bands(market, listing)


def _end_bands(market: MarketState, listing: Listing) -> None:
    listing.protection.reference = NO_PRICE
    if listing.protection.follows_trades:
        stop_bands(market, listing)


def end_protections_day(market: MarketState, listing: Listing) -> None:
    """Once the feed has ended. What is displayed again in the morning is tested again."""
    end_short_test_day(market, listing)
    if listing.tests_shorts:
        listing.protection.retests_shown = listing.protection_moved = listing.may_react = True


def lift_retested(market: MarketState) -> list[Order]:
    """Before the morning's feed shows the book, so that no short sale shows at the bid. Each must go to `put_back`."""
    lifted: list[Order] = []
    for listing in market.listings.values():
        if listing.tests_shorts and listing.state is TradingState.TRADING:
            lifted += lift_stale(market, listing)
    return lifted


def align_protections(market: MarketState, listing: Listing, starts_afresh: bool) -> None:
    """With the settings and the time: at a start, and for a new symbol, new settings or a cleared market."""
    protection = listing.protection
    is_trading = listing.state is TradingState.TRADING
    if not market.luld or market.phase is not Phase.MARKET:
        _end_bands(market, listing)
    elif is_trading and starts_afresh:
        start_bands(market, listing, listing.previous_close, False)
    elif is_trading and not protection.follows_trades:
        start_bands(market, listing, last_sale_or_close(listing), False)
    else:
        place_bands(market, listing)
    set_short_test(market, listing, protection.short_test_days if market.short_sale_test else 0)
    if is_trading or not market.short_sale_test:
        protection.bid_before_halt = NEVER
    elif protection.bid_before_halt == NEVER:
        protection.bid_before_halt = national_best(listing, True)
    if starts_afresh or not market.follows_trades:
        protection.closing_match_id = 0


def arm_protection_timers(market: MarketState) -> None:
    """Afresh, for every symbol."""
    market.protection_alarms = Alarms()
    for listing in market.listings.values():
        market.protection_alarms.set(listing, listing.protection.due_ns)
    market.protection_ns = market.protection_alarms.first_ns()


def limit_state_has_run_out(market: MarketState, listing: Listing) -> bool:
    began_ns = listing.protection.limit_state_ns
    return began_ns != 0 and market.now_ns >= began_ns + LIMIT_STATE_NS


def fire_protection_timer(market: MarketState, listing: Listing) -> None:
    if listing.protection.short_test_day_ends_ns <= market.now_ns:
        end_short_test_day(market, listing)
    review_reference(market, listing)
    react(market, listing)


def switch_short_test(market: MarketState, listing: Listing, is_active: bool) -> Rejection | None:
    """The operator starts it as a trade would, or lifts it."""
    if not market.short_sale_test:
        return Rejection("NOT_ENABLED", "the price test needs `short_sale_test = true` under [protections]")
    set_short_test(market, listing, TODAY_AND_TOMORROW if is_active else 0)
    react(market, listing)
    return None
