"""The shapes of the answers, for the OpenAPI schema alone. A test holds real answers to them."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from longlife.engine.model.indexes import Hold
from longlife.engine.model.terms import EloStatus, Kind, Peg, Phase, Side, Status, Tier, TimeInForce, TradingState
from longlife.gateway.web.api.sessions import FaultKind

Price = Annotated[str, Field(pattern=r"^-?[0-9]+\.[0-9]{2,6}$", examples=["150.00"])]
Time = Annotated[str, Field(json_schema_extra={"format": "date-time"}, examples=["2017-07-10T10:00:00-04:00"])]


class Answer(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Error(Answer):
    code: str
    """Stable, for programs."""
    detail: str
    """The cause, for people."""


class Health(Answer):
    status: Literal["ok"]
    warnings: list[str]
    """What needs attention before it stops the server or loses data, such as a disk that is nearly full."""
    compiled: bool
    """False when the exchange runs as plain Python, which is several times slower."""
    comp_id: str
    feed_session: str
    feed_next_sequence: int
    last_order_id: int
    """Every later order has a higher one."""
    pid: int
    ports: dict[str, int]
    """The TCP port of each FIX port, by name."""
    feed: int
    admin: int
    glimpse: int | None = None
    mold_request: int | None = None


class TradingDay(Answer):
    date: str
    closes_early: bool
    system_open: Time
    open: Time
    close: Time
    system_close: Time


class Clock(Answer):
    now: Time
    now_ns: int
    phase: Phase
    schedule: Literal["always-open", "nasdaq"]
    period_end: Time | None
    """When the ELO review period ends."""
    review_due: Time | None
    """Set between the end of a period and its delayed review."""
    day: TradingDay | None
    mode: Literal["wall", "manual"]
    speed: str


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


class Holding(Answer):
    state: Hold
    eligible_at: Time | None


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


class FixField(Answer):
    tag: int
    """On OUCH, the field's offset or the option's tag."""
    name: str | None
    value: str
    """Its bytes, read as Latin-1."""
    meaning: str | None
    """A coded value in words."""
    at_fault: bool = False
    """A Reject names it."""


class RejectCause(Answer):
    sequence: int
    tag: int | None
    name: str | None
    value: str | None
    """Null if the field was missing, or its message is not in this answer."""


class FixMessage(Answer):
    direction: Literal["in", "out"]
    """As the exchange sees it."""
    sequence: int
    type: str
    name: str
    is_reject: bool
    fields: list[FixField]
    explanation: str | None = None
    """Our code and sentence, where the port's dialect has no room for them; or what a lenient port overlooked."""
    tolerated: str | None = None
    """The mistakes that a lenient port overlooked, and nothing else."""
    cause: RejectCause | None = None
    """Of a Reject or a BusinessMessageReject."""
    cursor: int | None = None
    """Among a session's messages: give it as `after` for those that follow."""
    time: str | None = None
    """When it came or was sent, by the real clock, in UTC."""
    event: Literal["connected", "disconnected", "reset", "fault", "resent", "heartbeat", "login_accepted"] | None = None
    """Only with `events=true`. An event has no fields, and its `explanation` says more."""


class OrderStanding(Answer):
    cl_ord_id: str
    filled: int
    live: bool


class Difference(Answer):
    code: Literal[
        "MISSED_REPORT",
        "COUNTED_TWICE",
        "TAKEN_FOR_FILL",
        "WRONG_FILLED",
        "STILL_LIVE",
        "NOT_LIVE",
        "WRONG_CLORDID",
        "LISTED_TWICE",
        "NOT_MENTIONED",
        "NEVER_SEEN",
        "HISTORY_GONE",
    ]
    cl_ord_id: str
    order_id: int | None
    """Null if the order was rejected or is unknown."""
    believed: OrderStanding | None
    actual: OrderStanding | None
    detail: str
    reports: list[FixMessage]
    """The latest ten of those that account for it."""


class Reconciliation(Answer):
    differences: list[Difference]
    """The first thousand."""
    total: int
    notes: list[str]
    """What limits the answer, such as history that has been dropped."""


class Finding(Answer):
    code: str
    severity: Literal["error", "warning"]
    port: str
    comp_id: str
    """Empty if a refused connection gave none, and `(others)` once there are too many to list."""
    count: int
    detail: str
    """The next three together."""
    what: str
    """What happened the first time, and for some codes each different cause, up to three."""
    why: str
    """How it would hurt in production."""
    remedy: str
    messages: list[FixMessage]
    """Those that show it."""


class Findings(Answer):
    findings: list[Finding]


class TicketResult(Answer):
    order_id: int | None
    """Null if the order was rejected."""
    cl_ord_id: str
    session_id: int
    rejection: Error | None
    reports: list[FixMessage]
    """What the ticket's session was sent at once."""


class EarlyAlteration(Answer):
    order_id: int
    cl_ord_id: str
    symbol: str
    time: Time
    lived_ms: float
    why: str


class MeloMeasures(Answer):
    entered: int
    ended: int
    cancelled_in_holding_period: int
    entered_inside_limit: int
    share_cancelled_in_holding_period: float | None
    share_entered_inside_limit: float | None
    average_life_ms: float | None


class Period(Answer):
    period_start: Time | None
    period_end: Time | None
    counted: int
    """ELO lives that started in the period."""
    early: int
    """Those that the member cut short."""
    not_counted: int
    """ELO orders that never rested displayed."""
    ratio: float | None
    failures: list[EarlyAlteration]
    """The latest 100."""


class PastPeriod(Period):
    verdict: Literal["pending", "passed", "suspended", "barred"]
    melo: MeloMeasures


class EloStanding(Period):
    status: EloStatus
    strikes: int
    suspended_until: Time | None
    threshold: float
    compliant: bool
    early_cancels_affordable: int
    """How many more of the lives counted so far could end early with the period still passing."""
    history: list[PastPeriod]


class Member(Answer):
    mpid: str
    retail_attested: bool
    market_maker: bool
    self_match: str
    live_orders: int
    elo: EloStanding
    melo: MeloMeasures


class Port(Answer):
    name: str
    port: int
    member: str
    dialect: Literal["standard", "nasdaq"]
    designation: Literal["none", "retail", "retail-elo"]
    comp_ids: list[str]
    """Empty when any SenderCompID may log on."""
    reset: Literal["never", "logon", "daily"]
    cancel_on_disconnect: bool
    custom_tags: bool
    last_update_time: bool
    checks: Literal["normal", "strict", "lenient"]
    any_target: bool
    any_symbol: bool
    drop_copy: bool
    messages_per_second: int
    """0 for no limit."""
    protocol: Literal["fix", "ouch-4.2", "ouch-5.0"]
    static_pricing: Literal["stay", "cancel", "display"]
    post_only: Literal["slide", "cancel"]
    late_orders: Literal["reprice", "reject"]
    needs_password: bool
    tls: bool


class Session(Answer):
    id: int
    port: str
    member: str
    comp_id: str
    target_comp_id: str | None
    """What it calls us, on a port with `any_target`, if that is not our own CompID."""
    version: Literal[
        "FIX.4.0",
        "FIX.4.1",
        "FIX.4.2",
        "FIX.4.3",
        "FIX.4.4",
        "FIX.5.0",
        "FIX.5.0SP1",
        "FIX.5.0SP2",
        "OUCH.4.2",
        "OUCH.5.0",
    ]
    state: Literal["offline", "awaiting_logon", "active", "logging_out", "closed"]
    peer: str | None
    heartbeat_s: int | None
    next_in: int
    next_out: int
    missed_from: int | None


class ArmedFault(Answer):
    """It has only the fields that its kind takes."""

    port: str
    comp_id: str | None
    kind: FaultKind
    count: int | None = None
    ms: int | None = None
    text: str | None = None
    next_in: int | None = None
    next_out: int | None = None
    shares: list[int] | None = None
    price: str | None = None


class FaultResult(ArmedFault):
    armed: bool
    """True if it waits for its session to log on or for its request, false if it has struck."""


class Background(Answer):
    enabled: bool
    seed: int
    steps_shed: int | None = None
    """Present once it has left out steps to keep up with the wall clock."""
