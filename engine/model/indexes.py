"""Indexes of the orders that wait for a time or a price, so that nothing has to scan for them."""

from __future__ import annotations

from enum import Enum
from typing import TYPE_CHECKING, Any, final

from mypy_extensions import i64
from sortedcontainers import SortedList

from longlife.engine.model.terms import NEVER, NO_PRICE
from longlife.engine.model.venues import Trip

if TYPE_CHECKING:
    from longlife.engine.model.order import Order


@final
class Ranking:
    """Orders sorted by a key, then by a tie-breaker that is unique among them."""

    def __init__(self) -> None:
        self.entries: SortedList[Any] = SortedList()
        self.lowest: i64 = NEVER

    def add(self, key: i64, tie: i64, order: Order) -> None:
        self.entries.add((key, tie, order))
        self.lowest = min(self.lowest, key)

    def remove(self, key: i64, tie: i64) -> None:
        del self.entries[self.entries.bisect_left((key, tie))]
        if key == self.lowest:
            self.lowest = self.entries[0][0] if self.entries else NEVER

    def first(self) -> Order:
        order: Order = self.entries[0][2]
        return order

    def first_above(self, key: i64) -> Order | None:
        index = self.entries.bisect_left((key + 1,))
        order: Order | None = self.entries[index][2] if index < len(self.entries) else None
        return order

    def entry_after(self, key: i64, tie: i64) -> tuple[int, int, Order] | None:
        """For a walk that may remove entries as it goes."""
        index = self.entries.bisect_left((key, tie + 1))
        entry: tuple[int, int, Order] | None = self.entries[index] if index < len(self.entries) else None
        return entry

    def collect_below(self, key: i64, found: dict[int, Order]) -> None:
        """Adds the orders under the key to `found`, by their stamps."""
        if self.lowest < key:
            for entry in self.entries.irange(maximum=(key,)):
                order: Order = entry[2]
                found[order.stamp] = order


def in_time_order(by_stamp: dict[int, Order]) -> list[Order]:
    return [by_stamp[stamp] for stamp in sorted(by_stamp)]


class Signal(Enum):
    """A price that an order can depend on."""

    AWAY_CONTRA = "away_contra"
    DISPLAYED_CONTRA = "displayed_contra"
    RANKED_CONTRA = "ranked_contra"
    AWAY_SAME_SIDE = "away_same_side"
    NATIONAL_SAME_SIDE = "national_same_side"
    NATIONAL_CONTRA = "national_contra"
    MIDPOINT = "midpoint"
    MARKET_MAKER_REFERENCE = "market_maker_reference"
    ROUTABLE_CONTRA = "routable_contra"  # the best protected quote that no order is already on its way to use up
    ROUTABLE_UNTESTED = "routable_untested"  # the same, for shorts that cannot route until the price test ends
    BEST_QUOTE = "best_quote"  # on the order's side, pegs included
    BAND = "band"
    SHORT_SALE_CAP = "short_sale_cap"  # the higher of the lower band and the Permitted Price


@final
class Watch:
    """The orders on one side that need another look once a signal passes their thresholds in one direction."""

    def __init__(self, signal: Signal, is_buy: bool, direction: i64) -> None:
        self.signal = signal
        self.is_buy = is_buy
        self.direction = direction
        self.orders = Ranking()


class Cap(Enum):
    """The protection that kept an order from its price."""

    NONE = "none"
    BAND = "band"
    SHORT_SALE = "short_sale"


class Hold(Enum):
    """Where an M-ELO stands in its holding period."""

    WAITING = "waiting"
    HOLDING = "holding"
    ELIGIBLE = "eligible"


@final
class MeloSide:
    def __init__(self) -> None:
        self.ready = Ranking()  # eligible, by time
        self.parked = Ranking()  # waiting for the midpoint to come within their limits, the nearest first
        self.meeting_the_book = Ranking()  # the M-ELO+CBs among the ready ones
        self.pegs = Ranking()  # midpoint pegs that the other side's M-ELO+CBs may take, the best price first


@final
class MeloBook:
    def __init__(self) -> None:
        self.orders: dict[int, Order] = {}
        self.bids = MeloSide()
        self.asks = MeloSide()
        self.immediate: list[Order] = []  # IOCs that have just arrived
        self.untried_from: i64 = NEVER  # orders with earlier stamps found nothing to take, and still would not

    def try_again_from(self, stamp: i64) -> None:
        self.untried_from = min(self.untried_from, stamp)

    def side(self, is_buy: bool) -> MeloSide:
        return self.bids if is_buy else self.asks


@final
class SupplementalSide:
    def __init__(self) -> None:
        self.ready = Ranking()  # by time
        self.parked = Ranking()  # found outside their limits, the nearest first


@final
class SupplementalBook:
    def __init__(self) -> None:
        self.orders = Ranking()  # all of them, by time
        self.bids = SupplementalSide()
        self.asks = SupplementalSide()

    def side(self, is_buy: bool) -> SupplementalSide:
        return self.bids if is_buy else self.asks


@final
class Tracking:
    """The state that only an order which waits or moves needs."""

    def __init__(self) -> None:
        self.entries: list[tuple[Ranking, int, int]] = []
        self.collar: i64 = NO_PRICE
        self.expire_ns: i64 = 0  # its key among the market's expiries
        self.capped_by = Cap.NONE  # when it was last priced
        self.hold = Hold.WAITING
        self.eligible_ns: i64 = 0
        self.trip: Trip | None = None  # only while it has shares away

    def enlist(self, ranking: Ranking, key: i64, order: Order) -> None:
        ranking.add(key, order.stamp, order)
        self.entries.append((ranking, key, order.stamp))

    def delist(self) -> None:
        for ranking, key, tie in self.entries:
            ranking.remove(key, tie)
        self.entries.clear()
