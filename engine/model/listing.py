"""A listed symbol: its book, its trading state and its latest prices."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64, mypyc_attr

from longlife.engine.model.book import BookSide
from longlife.engine.model.halt import Halt
from longlife.engine.model.indexes import MeloBook, SupplementalBook, Watch
from longlife.engine.model.protection import Protection
from longlife.engine.model.terms import (
    NEVER,
    NO_PRICE,
    ROUND_LOT,
    Cross,
    TradingState,
)
from longlife.engine.model.venues import Venue

if TYPE_CHECKING:
    from longlife.engine.model.order import Order


@final
class Imbalance:
    """What a cross would do now, as the imbalance message gives it."""

    def __init__(self, cross: Cross) -> None:
        self.cross = cross
        self.is_early = False  # it has no near or far price
        self.paired: i64 = 0
        self.shares: i64 = 0
        self.direction = "O"
        self.reference_price: i64 = NO_PRICE
        self.near_price: i64 = NO_PRICE
        self.far_price: i64 = NO_PRICE
        self.variation = " "
        self.leaves_market_orders = False


@final
@mypyc_attr(acyclic=True)
class Listing:
    """A symbol. Its locate counts from 1 and never changes."""

    def __init__(self, name: str, locate: i64, elo_available: bool) -> None:
        # What every order touches comes first, to share a cache line.
        self.bids: Final = BookSide(True)
        self.asks: Final = BookSide(False)
        self.state = TradingState.TRADING
        self.imbalance: Imbalance | None = None  # kept only until something changes
        self.may_react = False  # it may have watches, M-ELOs, a lock or moved protection
        self.protection_moved = False  # since hidden orders were last checked against the away quote
        self.awaiting_quote = False  # after a halt, until the other markets quote again
        self.tests_shorts = False  # the short sale price test is in force
        self.lower_band: i64 = NO_PRICE  # of Limit Up-Limit Down
        self.upper_band: i64 = NO_PRICE
        self.elo_available = elo_available
        self.name = name
        self.locate = locate
        self.last_price: i64 = NO_PRICE  # of today's trades
        self.last_trade_ns: i64 = 0
        self.previous_close: i64 = NO_PRICE
        self.tier: i64 = 1
        self.luld_available = False
        self.round_lot: i64 = ROUND_LOT
        self.mean_close: i64 = NO_PRICE  # which sets the round lot
        self.measured_closes: list[int] = []  # for the next mean close
        self.cross_references: list[tuple[int, int, str]] = []  # for late orders: time, price and imbalance side
        self.protection = Protection()

        self.held: dict[int, Order] = {}  # off the book, waiting for a cross or for their hours
        self.melos: MeloBook | None = None
        self.supplementals: SupplementalBook | None = None
        self.venues: list[Venue] = []  # in the order in which they are tried
        self.holding_period_ns: i64 = NEVER  # the operator's, in place of the configured one
        self.first_stamp_after_halt: i64 = NEVER  # M-ELOs from this one on await no quote
        self.watches: list[Watch] = []
        self.halt: Halt | None = None
        self.resume_ns: i64 = 0
        self.next_imbalance_ns: i64 = 0

    def side(self, is_buy: bool) -> BookSide:
        return self.bids if is_buy else self.asks

    def band(self, is_buy: bool) -> i64:
        """The one that holds that side back."""
        return self.upper_band if is_buy else self.lower_band

    def is_within_bands(self, price: i64) -> bool:
        return price >= self.lower_band and (self.upper_band == NO_PRICE or price <= self.upper_band)

    def has_caps(self) -> bool:
        return self.upper_band != NO_PRICE or self.tests_shorts

    def is_locked(self) -> bool:
        """Or crossed, by ranked prices."""
        bid = self.bids.best
        ask = self.asks.best
        return bid is not None and ask is not None and bid.price >= ask.price
