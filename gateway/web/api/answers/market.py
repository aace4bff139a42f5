"""Symbols, their books and their trades, and what halts them."""

from typing import Literal

from longlife.engine.model.terms import Kind, Side, TimeInForce, TradingState
from longlife.gateway.web.api.answers.common import Answer, Price, Time
from longlife.gateway.web.api.answers.orders import Holding, Identity, Place


class AwayQuote(Answer):
    """The other markets' protected quote."""

    bid: Price | None
    ask: Price | None


class Nbbo(AwayQuote):
    """The better of the away quote and our displayed round lots."""

    midpoint: Price | None


class Collars(Answer):
    """The prices between which a symbol that is quoting may reopen, or close."""

    reference: Price
    lower: Price
    upper: Price
    extensions: int


class CircuitBreaker(Answer):
    enabled: bool
    index_close: Price
    levels: list[Price]
    """The values of the index at which Levels 1 to 3 trip."""
    level: int | None
    """The highest that has tripped today, or that is still in force."""
    resumes_at: Time | None
    """Set while it stops the market."""


class Bands(Answer):
    lower: Price
    upper: Price


class Luld(Answer):
    reference: Price
    state: Literal["normal", "straddle", "limit_up", "limit_down"]
    pauses_at: Time | None
    """If the limit state lasts until then."""


class Venue(Answer):
    venue: str | None
    """Null for the unnamed market."""
    bid: Price | None
    bid_shares: int | None
    """What fills have left of it. Null if it is bottomless."""
    ask: Price | None
    ask_shares: int | None
    protected: bool
    delay_ms: int


class Symbol(Answer):
    symbol: str
    state: TradingState
    reason: str | None
    """Of a symbol that is not trading: the code that the feed gives, such as T1, LUDP or MWC1."""
    bands: Bands | None
    """Of Limit Up-Limit Down. Null outside Market Hours, and in a halt or a pause."""
    luld: Luld | None
    short_sale_test: bool
    collars: Collars | None
    resumes_at: Time | None
    """When its cross is due, unless that is put off."""
    elo_available: bool
    round_lot: int
    holding_period_ms: float
    """Of its M-ELOs."""
    nbbo: Nbbo
    last_price: Price | None
    previous_close: Price | None


class ListedSymbol(Symbol):
    feed_symbol: str
    """Its name on the feed, which has eight characters for one."""


class BookEntry(Place, Identity):
    elo: bool
    """Whether it has the ELO attribute. `tier` says whether that gives it rank."""
    life_ends: Time | None
    """When its minimum life ends."""


class HeldOrder(Identity):
    side: Side
    shares: int
    limit_price: Price | None
    type: Kind
    time_in_force: TimeInForce
    waiting_for: str


class Melo(Holding, HeldOrder):
    pass


class Imbalance(Answer):
    """What the coming cross would do now."""

    cross: Literal["open", "close", "halt"]
    paired: int
    imbalance: int
    side: Literal["buy", "sell"] | None
    reference_price: Price | None
    near_price: Price | None
    far_price: Price | None


class Book(Symbol):
    bids: list[BookEntry]
    asks: list[BookEntry]
    melos: list[Melo]
    held: list[HeldOrder]
    """Orders off the book, waiting for a cross or for their hours."""
    truncated: bool
    """Whether `depth` left any entry out."""
    away: AwayQuote
    venues: list[Venue]
    """In the order in which they are tried at one price."""
    supplementals: list[HeldOrder]
    imbalance: Imbalance | None


class Trade(Answer):
    match_id: int
    time: Time
    price: Price
    shares: int
    kind: str
    """displayed, hidden, or the cross that made it."""
    broken: bool
    """True also of a trade that a correction has replaced."""
    corrects: int | None
    """Of a correction: the match id under which the trade was first made."""
    resting_order_id: int | None
    incoming_order_id: int | None


class Trades(Answer):
    symbol: str
    trades: list[Trade]


class Bust(Answer):
    busted: int
