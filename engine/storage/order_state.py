"""An order as a JSON-ready list. This is a stored format: append to it, and never reorder it."""

from typing import Any, Final

from longlife.engine.model.indexes import Cap, Hold
from longlife.engine.model.listing import Listing
from longlife.engine.model.market import MarketState
from longlife.engine.model.member import Member
from longlife.engine.model.order import Order
from longlife.engine.model.terms import (
    NO_ATTRIBUTES,
    Attributes,
    Capacity,
    Cause,
    Kind,
    Pricing,
    Side,
    Status,
    TimeInForce,
)

# An enum's own look-ups are slow, and a snapshot makes millions. Names are stored, since a Cause's value is prose.
_ENUMS: Final[list[Any]] = [Side, Kind, TimeInForce, Capacity, Status, Cause, Hold, Cap]
_MEMBERS: Final[dict[Any, dict[str, Any]]] = {enum: dict(enum.__members__) for enum in _ENUMS}
_PRICINGS: Final = [Pricing.MANAGED, Pricing.STAY, Pricing.CANCEL, Pricing.DISPLAY]  # two bits of the flags


def _name(member: Any) -> Any:
    return None if member is None else member._name_


def order_state(order: Order) -> list[Any]:
    tracking = order.tracking
    flags = (
        int(order.retail)
        | int(order.has_elo) << 1
        | int(order.holds_elo_rank) << 2
        | int(order.life_failed) << 3
        | int(order.was_counted) << 4
        | int(order.was_published) << 5
        | int(order.is_held) << 6
        | int(order.never_slides) << 7
        | _PRICINGS.index(order.pricing) << 8
    )
    return [
        order.id,
        order.listing.name,
        order.member.mpid,
        _name(order.side),
        order.quantity,
        order.limit_price,
        _name(order.kind),
        _name(order.time_in_force),
        _name(order.capacity),
        None if order.attributes is NO_ATTRIBUTES else order.attributes.state(),
        flags,
        order.owner,
        order.client_id.decode("latin-1"),
        order.previous_client_id.decode("latin-1"),
        order.memo.decode("latin-1"),
        order.route.decode("latin-1"),
        _name(order.status),
        _name(order.cause),
        order.leaves,
        order.filled,
        order.filled_value,
        order.ranked_price,
        order.displayed_price,
        order.stamp,
        order.entered_ns,
        order.ended_ns,
        order.life_start_ns,
        order.updates,
        None if order.history is None else [[n.time_ns, n.event, n.shares, n.price] for n in order.notes()],
        _tracking_state(order) if tracking is not None else None,
    ]


def _tracking_state(order: Order) -> list[Any] | None:
    tracking = order.tracked()
    is_blank = tracking.collar == 0 and tracking.eligible_ns == 0 and tracking.capped_by is Cap.NONE
    if is_blank and order.kind is not Kind.MELO:
        return None
    state = [tracking.collar, _name(tracking.hold), tracking.eligible_ns]
    return state if tracking.capped_by is Cap.NONE else [*state, _name(tracking.capped_by)]


def order_from_state(market: MarketState, state: list[Any]) -> Order:
    """The order alone, in no book or index. A finished one may outlive its symbol or member."""
    listing = market.listings.get(state[1]) or Listing(state[1], 0, False)
    member = market.members.get(state[2]) or Member(state[2])
    order = Order(listing, member, _MEMBERS[Side][state[3]], state[4], state[5])
    order.id = state[0]
    order.kind = _MEMBERS[Kind][state[6]]
    order.time_in_force = _MEMBERS[TimeInForce][state[7]]
    order.capacity = _MEMBERS[Capacity][state[8]]
    if state[9] is not None:
        order.attributes = Attributes()
        order.attributes.restore(state[9])
    flags: int = state[10]
    order.retail = flags & 1 != 0
    order.has_elo = flags & 2 != 0
    order.holds_elo_rank = flags & 4 != 0
    order.life_failed = flags & 8 != 0
    order.was_counted = flags & 16 != 0
    order.was_published = flags & 32 != 0
    order.is_held = flags & 64 != 0
    order.never_slides = flags & 128 != 0
    order.pricing = _PRICINGS[flags >> 8 & 3]
    order.owner = state[11]
    order.client_id = _label(state[12])
    order.previous_client_id = _label(state[13])
    order.memo = _label(state[14])
    order.route = _label(state[15])
    order.status = _MEMBERS[Status][state[16]]
    order.cause = None if state[17] is None else _MEMBERS[Cause][state[17]]
    order.leaves, order.filled, order.filled_value = state[18], state[19], state[20]
    order.ranked_price, order.displayed_price, order.stamp = state[21], state[22], state[23]
    order.entered_ns, order.ended_ns, order.life_start_ns = state[24], state[25], state[26]
    order.updates = state[27]
    if state[28] is not None:
        for time_ns, event, shares, price in state[28]:
            order.note(time_ns, event, shares, price)
    if state[29] is not None:
        tracking = order.tracked()
        tracking.collar, hold, tracking.eligible_ns = state[29][:3]
        if len(state[29]) > 3:
            tracking.capped_by = _MEMBERS[Cap][state[29][3]]
        tracking.hold = _MEMBERS[Hold][hold]
    return order


def _label(text: str) -> bytes:
    return text.encode("latin-1")
