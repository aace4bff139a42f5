"""Breaking or correcting a trade. Shares that leave the orders' totals do not return to the book."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.matching.continuous import liquidity_added, liquidity_removed
from longlife.engine.matching.outcomes import take_for_correction
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.tape import ROUTED_KIND, TAPE_LENGTH, TRADE_KINDS, Trade
from longlife.engine.model.terms import MAX_SHARES, NO_PRICE, Cause, Kind, Phase, Rejection, Status
from longlife.engine.order_types.melo import LIQUIDITY, cancel_odd_lot
from longlife.engine.requests.house_fills import check_trade_price
from longlife.engine.requests.reactions import react

BROKEN_NOTE: Final = "trade broken"
_CORRECTED_NOTE: Final = "trade corrected to"
_CROSSES: Final = {kind: cross for cross, kind in TRADE_KINDS.items()}


def _standing_trade(market: MarketState, match_id: int) -> Trade | Rejection:
    trade = market.tape.latest_version(match_id)
    if trade is None or market.listings.get(trade.listing.name) is not trade.listing:
        return Rejection("UNKNOWN_TRADE", f"match {match_id} is not among the last {TAPE_LENGTH} trades")
    if trade.broken:
        return Rejection("ALREADY_BROKEN", f"match {match_id} is already broken")
    if market.phase is Phase.CLOSED or (market.day is not None and trade.time_ns < market.day.system_open_ns):
        return Rejection("TOO_LATE", "a trade can be broken or corrected only before the end of its own trading day")
    return trade


def bust(market: MarketState, match_id: int) -> Rejection | None:
    trade = _standing_trade(market, match_id)
    if isinstance(trade, Rejection):
        return trade
    match_id = trade.match_id
    trade.broken = True
    if trade.kind != ROUTED_KIND:
        market.feed.broken(trade.listing, match_id)
    for order, shares in trade.fills():
        if order.history is None:
            order.note(trade.time_ns, "filled", shares, trade.price)
        order.note(market.now_ns, BROKEN_NOTE, shares, trade.price)
        order.filled -= shares
        order.filled_value -= shares * trade.price
        _cancel_broken_shares(market, order)
        market.reports.busted(order, shares, trade.price, match_id)
    _restate_last_sale(market, trade)
    react(market, trade.listing)
    return None


def correct(market: MarketState, match_id: int, shares: i64, price: i64) -> Rejection | None:
    """Zero shares, or NO_PRICE, stay as they are. ITCH has no correction: the trade is broken and printed anew."""
    old = _standing_trade(market, match_id)
    if isinstance(old, Rejection):
        return old
    shares = old.shares if shares == 0 else shares
    price = old.price if price == NO_PRICE else price
    rejection = _check_correction(old, shares, price)
    if rejection is not None:
        return rejection
    new = Trade(old.listing, market.next_match_id(), old.time_ns, shares, price, old.kind)
    new.resting, new.incoming, new.cross_fills = old.resting, old.incoming, old.cross_fills
    new.corrects = old.first_match_id()
    old.broken = True
    market.corrected_trades += 1
    market.tape.record(new)
    market.feed.broken(old.listing, old.match_id)
    if old.kind in _CROSSES:
        market.feed.cross_trade(old.listing, shares, price, new.match_id, _CROSSES[old.kind].value)
    else:
        market.feed.hidden_trade(old.listing, shares, price, new.match_id)
    for order, old_shares in old.fills():
        _correct_fill(market, order, old, new, old_shares)
    _restate_last_sale(market, old)
    react(market, old.listing)
    return None


def _check_correction(trade: Trade, shares: i64, price: i64) -> Rejection | None:
    if trade.kind == ROUTED_KIND:
        return Rejection("AWAY_TRADE", "the trade was at another venue, so it can be broken but not corrected")
    if price != trade.price and (rejection := check_trade_price(price)) is not None:
        return rejection
    if shares == trade.shares:
        return Rejection("NO_CHANGE", "the trade already has that price and size") if price == trade.price else None
    if trade.kind in _CROSSES:
        return Rejection("BAD_QUANTITY", "a cross fills many orders, so only its price can be corrected")
    if shares < 1 or shares > MAX_SHARES:
        return Rejection("BAD_QUANTITY", "a trade must be of 1 to 999,999 shares; to undo one, bust it")
    for order, _ in trade.fills():
        most = trade.shares + (order.leaves if order.leaves > 0 else order.quantity - order.filled)
        if order.owner != 0 and shares > most:
            return Rejection("BAD_QUANTITY", f"order {order.id} is large enough for only {most} shares in this trade")
    return None


def _correct_fill(market: MarketState, order: Order, old: Trade, new: Trade, old_shares: i64) -> None:
    extra = new.shares - old.shares
    if order.history is None:
        order.note(old.time_ns, "filled", old_shares, old.price)
    order.note(market.now_ns, _CORRECTED_NOTE, old_shares + extra, new.price)
    order.filled += extra
    order.filled_value += (old_shares + extra) * new.price - old_shares * old.price
    leaves_before, awaits_cancel = order.leaves, order.cause is Cause.REQUESTED
    if extra < 0:
        _cancel_broken_shares(market, order)
    elif extra > 0:
        _find_extra_shares(market, order, extra)
    ends = leaves_before > 0 and order.leaves == 0
    market.reports.corrected(
        order, old_shares + extra, new.price, new.match_id, old.match_id, _liquidity(old, order), ends
    )
    if ends and awaits_cancel:
        market.reports.cancel_too_late(order)
    cancel_odd_lot(market, order)


def _liquidity(trade: Trade, order: Order) -> i64:
    """The tape keeps no flags, so this is what the order's part in the trade implies."""
    resting = trade.resting
    if resting is None:
        return ord(_CROSSES[trade.kind].value)
    if order.kind is Kind.MELO:
        return LIQUIDITY
    if order is resting:
        return liquidity_added(order, trade.kind == "displayed")
    return liquidity_removed(order, resting)


def _find_extra_shares(market: MarketState, order: Order, extra: i64) -> None:
    if order.owner == 0:  # the house has as many as it takes
        order.quantity += extra
    elif order.leaves > 0:
        take_for_correction(market, order, extra)
    elif order.filled == order.quantity:
        order.status = Status.FILLED
        order.cause = None


def mend_earlier_busts(market: MarketState) -> None:
    """For the orders of a release that left their totals short."""
    broken = [order for trade in market.tape.trades() if trade.broken for order, _ in trade.fills()]
    for order in market.live.in_id_order() + broken:
        _cancel_broken_shares(market, order)


def _cancel_broken_shares(market: MarketState, order: Order) -> None:
    if not market.rulebook.corrections.broken_shares_are_cancelled:
        return
    if order.leaves > 0:
        order.quantity = order.filled + order.leaves
    elif order.status is Status.FILLED and order.filled < order.quantity:
        order.status = Status.CANCELLED
        order.cause = Cause.TRADE_BROKEN


def _restate_last_sale(market: MarketState, broken: Trade) -> None:
    """Market Maker Pegs and crosses are priced from it, and tomorrow's protections from the close."""
    day, listing = market.day, broken.listing
    listing.last_price = NO_PRICE
    closing_match_id = listing.protection.closing_match_id
    restates_close = broken.first_match_id() <= closing_match_id
    if restates_close:
        listing.previous_close = listing.protection.earlier_close
    for trade in sorted(market.tape.trades(), key=Trade.first_match_id):
        is_ours = trade.listing is listing and trade.kind != ROUTED_KIND
        if is_ours and not trade.broken and (day is None or trade.time_ns >= day.system_open_ns):
            listing.last_price = trade.price
            listing.last_trade_ns = trade.time_ns
            if restates_close and trade.first_match_id() <= closing_match_id:
                listing.previous_close = trade.price
