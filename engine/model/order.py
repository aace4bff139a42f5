"""An order: what the member asked for, and where it stands now."""

from typing import Final, final

from mypy_extensions import i32, i64, mypyc_attr

from longlife.engine.model.book import Place
from longlife.engine.model.indexes import Tracking
from longlife.engine.model.listing import Listing
from longlife.engine.model.member import Member
from longlife.engine.model.terms import (
    NO_ATTRIBUTES,
    Capacity,
    Cause,
    Kind,
    Pricing,
    Side,
    Status,
    TimeInForce,
)

HISTORY_LIMIT: Final = 32  # enough to explain an order, and a peg that moves all day stays small


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Note:
    """One line of an order's history."""

    def __init__(self, time_ns: i64, event: str, shares: i64, price: i64) -> None:
        self.time_ns = time_ns
        self.event = event
        self.shares = shares
        self.price = price
        self.earlier: Note | None = None
        self.length: i64 = 1  # of the chain that it heads


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Order:
    def __init__(self, listing: Listing, member: Member, side: Side, quantity: i64, limit_price: i64) -> None:
        self.listing: Final = listing
        self.member: Final = member
        self.side = side
        self.quantity = quantity
        self.limit_price = limit_price
        self.kind = Kind.PRICE_TO_COMPLY
        self.time_in_force = TimeInForce.MDAY
        self.capacity = Capacity.AGENCY
        self.attributes = NO_ATTRIBUTES
        self.pricing = Pricing.MANAGED
        self.never_slides = False  # a Post-Only order is cancelled instead
        self.retail = False
        self.has_elo = False

        # Where it stands. What a cancel touches comes first, to share cache lines, and flags together, to share words.
        self.is_buy = side is Side.BUY
        self.is_held = False
        self.holds_elo_rank = False
        self.life_failed = False
        self.was_counted = False
        self.was_published = False
        self.updates: i32 = 0
        self.id: i64 = 0
        self.status = Status.LIVE
        self.leaves: i64 = 0
        self.cause: Cause | None = None
        self.place: Place | None = None
        self.tracking: Tracking | None = None
        self.ended_ns: i64 = 0
        self.life_start_ns: i64 = 0  # of its current ELO life
        self.filled: i64 = 0
        self.filled_value: i64 = 0  # shares times price, summed over the fills
        self.history: Note | None = None  # the latest
        self.ranked_price: i64 = 0
        self.displayed_price: i64 = 0
        self.stamp: i64 = 0  # time priority: a count, because many orders can share a nanosecond
        self.entered_ns: i64 = 0

        # The sender's own labels. The engine stores them and never looks inside.
        self.owner: i64 = 0
        self.client_id = b""
        self.previous_client_id = b""
        self.memo = b""
        self.route = b""
        self.told_ns: i64 = 0  # by the wall clock, when its last report was made; no part of its state

    def amended(self, side: Side, quantity: i64, limit_price: i64) -> "Order":
        """What a replace would ask for, if it changed only these."""
        wanted = Order(self.listing, self.member, side, quantity, limit_price)
        wanted.kind, wanted.time_in_force, wanted.attributes = self.kind, self.time_in_force, self.attributes
        wanted.pricing, wanted.never_slides = self.pricing, self.never_slides
        wanted.capacity, wanted.retail, wanted.has_elo = self.capacity, self.retail, self.has_elo
        wanted.client_id, wanted.memo, wanted.route = self.client_id, self.memo, self.route
        return wanted

    def tracked(self) -> Tracking:
        tracking = self.tracking
        if tracking is None:
            tracking = self.tracking = Tracking()
        return tracking

    def note(self, time_ns: i64, event: str, shares: i64, price: i64) -> None:
        note = Note(time_ns, event, shares, price)
        earlier = self.history
        if earlier is not None:
            note.earlier = earlier
            note.length = earlier.length + 1
        self.history = note
        if note.length == 2 * HISTORY_LIMIT:
            self.notes()[0].earlier = None
            note.length = HISTORY_LIMIT

    def notes(self) -> list[Note]:
        """The latest ones, oldest first."""
        notes: list[Note] = []
        note = self.history
        while note is not None and len(notes) < HISTORY_LIMIT:
            notes.append(note)
            note = note.earlier
        notes.reverse()
        return notes
