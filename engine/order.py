"""An order: what the member asked for, and where it stands now."""

from typing import final

from mypy_extensions import i64

from longlife.engine.terms import NO_ATTRIBUTES, Capacity, Kind, Side, Status, TimeInForce


@final
class Listing:
    """A symbol. Its locate counts from 1 and never changes."""

    def __init__(self, name: str, locate: i64, elo_available: bool) -> None:
        self.name = name
        self.locate = locate
        self.elo_available = elo_available


@final
class Member:
    def __init__(self, mpid: str) -> None:
        self.mpid = mpid


@final
class Order:
    def __init__(self, listing: Listing, member: Member, side: Side, quantity: i64, limit_price: i64) -> None:
        self.listing = listing
        self.member = member
        self.side = side
        self.quantity = quantity
        self.limit_price = limit_price
        self.kind = Kind.PRICE_TO_COMPLY
        self.time_in_force = TimeInForce.MDAY
        self.capacity = Capacity.AGENCY
        self.attributes = NO_ATTRIBUTES
        self.retail = False
        self.has_elo = False

        # The sender's own labels. The engine stores them and never looks inside.
        self.owner: i64 = 0
        self.client_id = b""
        self.previous_client_id = b""
        self.memo = b""
        self.route = b""

        self.id: i64 = 0
        self.status = Status.LIVE
        self.leaves: i64 = 0
        self.filled: i64 = 0
        self.filled_value: i64 = 0  # shares times price, summed over the fills
        self.ranked_price: i64 = 0
        self.displayed_price: i64 = 0
        self.holds_elo_rank = False
