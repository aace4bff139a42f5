"""An order, where it stands, and what a ticket gets back."""

from longlife.engine.model.indexes import Hold
from longlife.engine.model.terms import Kind, Peg, Side, Status, Tier, TimeInForce
from longlife.gateway.web.api.answers.common import Answer, Error, Price, Time
from longlife.gateway.web.api.answers.sessions import FixMessage


class Identity(Answer):
    order_id: int
    cl_ord_id: str
    member: str


class Place(Answer):
    """Shares standing in a queue. An order with reserve size has several places."""

    price: Price
    """The price at which it ranks."""
    shares: int
    tier: Tier
    displayed_price: Price | None


class Holding(Answer):
    state: Hold
    eligible_at: Time | None


class Attributes(Answer):
    """Only those that the order has are present."""

    peg: Peg | None = None
    peg_offset: Price | None = None
    discretion_offset: Price | None = None
    display_size: int | None = None
    display_range: int | None = None
    route: str | None = None
    min_quantity: int | None = None
    min_quantity_per_order: bool | None = None
    attributed: bool | None = None
    iso: bool | None = None
    trade_now: bool | None = None
    joins_opening_cross: bool | None = None
    meets_the_book: bool | None = None
    """An M-ELO+CB."""
    expires: Time | None = None


class Event(Answer):
    time: Time
    event: str
    shares: int
    price: Price | None


class Slice(Answer):
    """Shares that are at another venue."""

    venue: str
    shares: int
    price: Price
    answer_at: Time


class Order(Identity):
    port: str | None
    """Null, as is comp_id, for an order of the house."""
    comp_id: str | None
    symbol: str
    side: Side
    type: Kind
    time_in_force: TimeInForce
    attributes: Attributes
    status: Status
    quantity: int
    leaves: int
    filled: int
    average_price: Price | None
    limit_price: Price | None
    price: Price | None
    """The price at which it ranks, while it is on the book."""
    displayed_price: Price | None
    tier: Tier | None
    places: list[Place]
    away: list[Slice]
    shares_ahead: int | None
    """At its own price."""
    retail: bool
    elo: bool
    holds_elo_rank: bool
    life_ends: Time | None
    melo: Holding | None
    explanation: str
    """Why it ranks where it does, or what it waits for. The wording may change."""
    history: list[Event]


class Orders(Answer):
    orders: list[Order]
    next: int | None
    """Give it as `after` for the next page. Null on the last."""


class FilledOrder(Order):
    match_id: int


class TicketResult(Answer):
    order_id: int | None
    """Null if the order was rejected."""
    cl_ord_id: str
    session_id: int
    rejection: Error | None
    reports: list[FixMessage]
    """What the ticket's session was sent at once."""
