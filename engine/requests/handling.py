"""What a member asks for: a new order, a cancel, a replace or a reduction."""

from typing import Final

from mypy_extensions import i64

from longlife.engine.elo.gates import check_gates
from longlife.engine.elo.minimum_life import alter_life
from longlife.engine.matching.outcomes import count_update, cut_to_filled, end, reduce, stop_waiting
from longlife.engine.matching.resting import lift, unpublish
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.schedule import format_time
from longlife.engine.model.terms import NO_ATTRIBUTES, Attributes, Cause, Kind, Phase, Rejection, Status, TimeInForce
from longlife.engine.model.traits import (
    is_away,
    is_cross_only,
    is_live,
    is_pegged,
    joins_crosses,
    joins_crosses_when_held,
    routes_again,
    waits_off_book,
)
from longlife.engine.order_types.caps import follows_the_bid
from longlife.engine.order_types.melo import cancel_odd_lot
from longlife.engine.order_types.triggers import wake_at_once
from longlife.engine.protections.barred import fails_short_test
from longlife.engine.requests.arrival import (
    admit,
    enter_plain,
    is_outside_its_hours,
    is_plain,
    may_move_or_take,
    prepare,
)
from longlife.engine.requests.house_fills import admit_after_script, natural_price
from longlife.engine.requests.reactions import react
from longlife.engine.requests.validation import check_order, check_quantity, is_plainly_valid

ALREADY_FILLED: Final = Rejection("TOO_LATE", "the order is already filled")
ALREADY_CANCELLED: Final = Rejection("TOO_LATE", "the order is already cancelled")
ALREADY_EXPIRED: Final = Rejection("TOO_LATE", "the order has already expired")
CANCEL_IS_PENDING: Final = Rejection(
    "PENDING_CANCEL", "a cancel of this order is already waiting, for the opening cross or for shares that are away"
)
SHARES_ARE_AWAY: Final = Rejection(
    "SHARES_AWAY", "the order has shares at another venue; change it when they are answered, or cancel it"
)


def submit(market: MarketState, order: Order) -> Rejection | None:
    plain = is_plain(market, order)
    if not (plain and is_plainly_valid(market, order)):
        rejection = check_gates(order, market.elo_retail_only) or check_order(market, order, plain, True)
        if rejection is not None:
            return rejection
    if order.member.live_orders >= market.max_live_orders:
        member = order.member
        return Rejection("TOO_MANY_ORDERS", f"{member.mpid} has {member.live_orders} live orders; cancel some first")
    make_live(market, order)
    script = market.stage.script_for(order, natural_price(market, order)) if market.stage.is_set else None
    if plain and script is None:
        enter_plain(market, order)
    else:
        _attribute_market_maker(order)
        prepare(market, order)
        market.reports.accepted(order)
        if script is None:
            admit(market, order, 0)
        else:
            admit_after_script(market, order, script)
    react(market, order.listing)
    return None


def make_live(market: MarketState, order: Order) -> None:
    order.id = market.next_id()
    order.entered_ns = market.now_ns
    order.leaves = order.quantity
    order.member.live_orders += 1
    market.live.add(order)


def cancel(market: MarketState, order: Order, cause: Cause, request_id: bytes) -> Rejection | None:
    rejection = _cancel_or_queue(market, order, cause, request_id)
    if rejection is None and not order.is_held:
        react(market, order.listing)
    return rejection


def cancel_all(market: MarketState, orders: list[Order], cause: Cause) -> list[tuple[Order, Rejection]]:
    """Returns those that cannot be cancelled now."""
    refused: list[tuple[Order, Rejection]] = []
    changed: dict[Listing, None] = {}
    for order in orders:
        if is_live(order):
            rejection = _cancel_or_queue(market, order, cause, b"")
            if rejection is not None:
                refused.append((order, rejection))
            elif not order.is_held:
                _react_after_the_rest(market, order.listing, changed)
    for listing in changed:
        react(market, listing)
    return refused


def expire_due(market: MarketState) -> None:
    changed: dict[Listing, None] = {}
    while market.expiries.lowest <= market.now_ns:
        order = market.expiries.first()
        end(market, order, Cause.EXPIRE_TIME)
        _react_after_the_rest(market, order.listing, changed)
    for listing in changed:
        react(market, listing)


def _react_after_the_rest(market: MarketState, listing: Listing, changed: dict[Listing, None]) -> None:
    """Otherwise one order's going could make the next trade, and pegs would follow the book down level by level."""
    if market.rulebook.corrections.orders_that_end_together_leave_together:
        changed[listing] = None
    else:
        react(market, listing)


def _cancel_or_queue(market: MarketState, order: Order, cause: Cause, request_id: bytes) -> Rejection | None:
    overrides = cause is Cause.OPERATOR and order.leaves > 0
    frozen = order.is_held and not overrides and is_frozen(market, order)
    if order.status is not Status.LIVE and not overrides:
        return _not_live(order)
    if frozen and is_cross_only(order):
        return _cutoff(market, order)
    if len(request_id) > 0:
        if order.has_elo and not frozen:
            alter_life(market, order, cause._value_)  # while the order still has its own ClOrdID
        order.previous_client_id = order.client_id
        order.client_id = request_id
    if frozen:
        _leave_pending(market, order, cause, "cancel waits for the opening cross")
    elif is_away(order) and not overrides:
        alter_life(market, order, cause._value_)
        unpublish(market, order, lift(market, order))
        order.tracked().delist()
        order.holds_elo_rank = False
        _leave_pending(market, order, cause, "cancel waits for shares that are away")
    else:
        end(market, order, cause)
    return None


def _leave_pending(market: MarketState, order: Order, cause: Cause, why: str) -> None:
    order.status = Status.PENDING_CANCEL
    order.cause = cause
    order.note(market.now_ns, why, order.leaves, 0)
    market.reports.cancel_pending(order)


def reduce_by(market: MarketState, order: Order, shares: i64) -> Rejection | None:
    rejection = _check_changeable(market, order)
    if rejection is not None:
        return rejection
    if shares < 1:
        return Rejection("BAD_QUANTITY", "a reduction must be of at least one share")
    if shares >= order.leaves:
        return cancel(market, order, Cause.REQUESTED, b"")
    reduce(market, order, shares, "reduced in size")
    market.reports.restated(order, "REDUCED", "reduced at your request")
    _after_reduction(market, order)
    return None


def replace(market: MarketState, order: Order, wanted: Order, requeues: bool = False) -> Rejection | None:
    rejection = _check_changeable(market, order) or _check_same_order(order, wanted)
    if rejection is None and not (requeues and wanted.quantity == 0):  # self-match prevention can leave OUCH with 0
        rejection = check_quantity(wanted)
    if rejection is not None:
        return rejection
    removed = order.quantity - wanted.quantity
    if removed >= order.leaves:
        if market.rulebook.corrections.replace_to_filled_size_finishes:
            _finish_by_replace(market, order, wanted)
            return None
        gone = order.quantity - order.leaves
        return Rejection("BAD_QUANTITY", f"the new quantity must be more than the {gone} shares traded; or cancel")
    _attribute_market_maker(wanted)
    if wanted.attributes.joins_opening_cross and _is_past_its_opening_cross(market, order):
        wanted.attributes.joins_opening_cross = False  # as it is for the order itself
    if not requeues and _keeps_priority(market, order, wanted):
        if order.attributes.iso:
            order.attributes.iso = wanted.attributes.iso
        if removed > 0:
            reduce(market, order, removed, "reduced in size")
        is_remarked = wanted.side is not order.side
        _relabel(order, wanted)
        market.reports.replaced(order)
        if is_remarked and (order.listing.tests_shorts or routes_again(order)) and order.place is not None:
            _test_remarked(market, order)
        _after_reduction(market, order)
        return None
    if _would_pass_as_early(market, order, wanted):
        return Rejection("CUTOFF", "it is too late to move this order into the opening cross; send a new order")
    rejection = check_order(market, wanted, is_plain(market, wanted), wanted.limit_price != order.limit_price)
    if rejection is None:
        _start_again(market, order, wanted)
        react(market, order.listing)
    return rejection


def _test_remarked(market: MarketState, order: Order) -> None:
    """A sell that becomes a short must have a permitted price. One that ceases to be may go back to its limit."""
    if follows_the_bid(order) and fails_short_test(order, order.ranked_price):
        end(market, order, Cause.SHORT_SALE_TEST)
    elif may_move_or_take(order):
        wake_at_once(order)


def _finish_by_replace(market: MarketState, order: Order, wanted: Order) -> None:
    """No share will trade on the new terms, so the order keeps those on which it did trade."""
    cut_to_filled(market, order)
    order.previous_client_id = order.client_id
    order.client_id = wanted.client_id
    order.route = wanted.route
    market.reports.replaced(order)
    react(market, order.listing)


def _is_past_its_opening_cross(market: MarketState, order: Order) -> bool:
    day = market.day
    return day is not None and (market.phase is not Phase.PRE_MARKET or order.entered_ns < day.system_open_ns)


def _keeps_priority(market: MarketState, order: Order, wanted: Order) -> bool:
    """Rule 4756(a)(3): only re-marking a sell, or reducing an order that is not pegged."""
    if wanted.quantity > order.quantity or (wanted.quantity < order.quantity and is_pegged(order)):
        return False
    return (
        wanted.limit_price == order.limit_price
        and wanted.kind is order.kind
        and wanted.time_in_force is order.time_in_force
        and (wanted.attributes is order.attributes or _same_attributes(market, order.attributes, wanted.attributes))
    )


def _same_attributes(market: MarketState, held: Attributes, wanted: Attributes) -> bool:
    """ISO counts only on arrival, so a resting order loses nothing with it."""
    was_iso = held.iso
    if was_iso and market.rulebook.corrections.leaving_out_iso_keeps_priority:
        held.iso = wanted.iso
    same = held.state() == wanted.state()
    held.iso = was_iso
    return same


def _relabel(order: Order, wanted: Order) -> None:
    order.previous_client_id = order.client_id
    order.client_id = wanted.client_id
    order.memo = wanted.memo
    order.route = wanted.route
    order.side = wanted.side


def _after_reduction(market: MarketState, order: Order) -> None:
    if waits_off_book(order):
        cancel_odd_lot(market, order)
    react(market, order.listing)


def _start_again(market: MarketState, order: Order, wanted: Order) -> None:
    if order.has_elo:
        alter_life(market, order, "replaced with a new timestamp")
    _relabel(order, wanted)
    order.life_start_ns = 0
    stop_waiting(market, order)
    old_ref = lift(market, order)
    if wanted.attributes.attributed != order.attributes.attributed:  # the feed's replace message keeps the MPID
        unpublish(market, order, old_ref)
        old_ref = 0
    order.leaves += wanted.quantity - order.quantity
    order.quantity = wanted.quantity
    order.limit_price = wanted.limit_price
    order.kind = wanted.kind
    order.time_in_force = wanted.time_in_force
    order.attributes = wanted.attributes
    order.pricing = wanted.pricing
    order.never_slides = wanted.never_slides
    order.note(market.now_ns, "replaced with a new timestamp", order.leaves, order.limit_price)
    prepare(market, order)
    market.reports.replaced(order)
    if count_update(order):
        admit(market, order, old_ref)
    else:
        unpublish(market, order, old_ref)
        end(market, order, Cause.UPDATE_LIMIT)


def _attribute_market_maker(order: Order) -> None:
    """Rule 4702(b)(7): a Market Maker Peg is always attributed."""
    if order.kind is Kind.MARKET_MAKER_PEG:
        if order.attributes is NO_ATTRIBUTES:
            order.attributes = Attributes()
        order.attributes.attributed = True


def _check_same_order(order: Order, wanted: Order) -> Rejection | None:
    if wanted.listing is not order.listing or wanted.is_buy != order.is_buy:
        return Rejection(
            "BAD_REPLACE", "a replace cannot change the symbol, or buy to sell; cancel and send a new order"
        )
    if (wanted.kind is Kind.MELO) != (order.kind is Kind.MELO):
        return Rejection("BAD_REPLACE", "a replace cannot make or unmake an M-ELO; repeat the order's own type")
    if (wanted.kind is Kind.SUPPLEMENTAL) != (order.kind is Kind.SUPPLEMENTAL):
        return Rejection("BAD_REPLACE", "a replace cannot make or unmake a Supplemental Order")
    return None


def _check_changeable(market: MarketState, order: Order) -> Rejection | None:
    if order.status is not Status.LIVE:
        return _not_live(order)
    if is_away(order):
        return SHARES_ARE_AWAY
    return _cutoff(market, order) if is_frozen(market, order) else None


def _not_live(order: Order) -> Rejection:
    if order.status is Status.PENDING_CANCEL:
        return CANCEL_IS_PENDING
    if order.status is Status.FILLED:
        return ALREADY_FILLED
    return ALREADY_CANCELLED if order.status is Status.CANCELLED else ALREADY_EXPIRED


def is_frozen(market: MarketState, order: Order) -> bool:
    """Whether the order is committed to a cross whose imbalance is being published."""
    day = market.day
    if not order.is_held or day is None:
        return False
    if order.time_in_force is TimeInForce.ON_CLOSE:
        return market.now_ns >= day.close_cutoff_ns
    if market.phase is not Phase.PRE_MARKET or market.now_ns < day.opening.changes_ns:
        return False
    if order.time_in_force is TimeInForce.ON_OPEN:
        return True
    takes_full_part = order.entered_ns < day.open_cutoff_ns or order.attributes.joins_opening_cross
    return takes_full_part and is_outside_its_hours(market, order) and joins_crosses(order)


def _would_pass_as_early(market: MarketState, order: Order, wanted: Order) -> bool:
    day = market.day
    if day is None or market.phase is not Phase.PRE_MARKET:
        return False
    if wanted.time_in_force is TimeInForce.ON_CLOSE and market.rulebook.corrections.closing_orders_skip_opening_cutoff:
        return False
    is_late = order.entered_ns < day.open_cutoff_ns <= market.now_ns
    return is_late and is_outside_its_hours(market, wanted) and joins_crosses_when_held(wanted)


def _cutoff(market: MarketState, order: Order) -> Rejection:
    day = market.day
    assert day is not None
    since_ns = day.close_cutoff_ns if order.time_in_force is TimeInForce.ON_CLOSE else day.opening.changes_ns
    return Rejection("CUTOFF", f"the order has been committed to its cross since {format_time(since_ns)}")
