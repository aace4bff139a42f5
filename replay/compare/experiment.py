"""Runs a flow through the engine with ELO on some of its orders, and keeps what happened to each.

Marks are a byte for each order, 1 if it has ELO.
"""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from longlife.engine.model.events import OrderEvents
from longlife.engine.model.order import Order
from longlife.engine.model.prices import is_ahead, reaches, round_behind
from longlife.engine.model.terms import NO_PRICE, SECOND_NS, Cause, TimeInForce
from longlife.recordings.books import queue_by_rank
from longlife.recordings.events import AT_THE_BACK
from longlife.replay.compare.flow import BUYS, ENTER, FORCED, INFERRED, KIND_BITS, REMOVE, TAKE, UNNOTICED, Flow
from longlife.replay.compare.sandbox import Sandbox
from longlife.replay.compare.totals import Setting, Totals

PRICE_MOVE_HORIZON_NS: Final = SECOND_NS
_INCOMING: Final[i64] = -1
_LEVELS_WALKED: Final[i64] = 24  # beyond these, the engine finds a price sooner


@final
class Run(OrderEvents):
    """Only fills as the resting order count: those are what priority decides."""

    def __init__(self, flow: Flow) -> None:
        orders = len(flow.flags)
        self.shares_ahead = vec[i64]([0] * orders)
        self.shares_filled = vec[i64]([0] * orders)
        self.wait_ns = vec[i64]([-1] * orders)  # to its first fill
        self.fill_orders = vec[i64]()
        self.fill_ns = vec[i64]()
        self.fill_shares = vec[i64]()
        self.fill_prices = vec[i64]()
        self.fill_midpoints = vec[i64]()  # later, and doubled, which keeps half-ticks whole
        self.shares_traded: i64 = 0
        self.shares_traded_on_arrival: i64 = 0
        self.queues: i64 = 0  # these four are its setting
        self.queued_shares = 0
        self.spreads = 0
        self.doubled_midpoints = 0
        self.now_ns: i64 = 0
        self.arriving: i64 = _INCOMING
        self._flow = flow

    @property
    def setting(self) -> Setting:
        return Setting(self.queues, self.queued_shares, self.spreads, self.doubled_midpoints)

    def filled(self, order: Order, shares: i64, price: i64, match_id: i64, liquidity: i64) -> None:
        index = order.owner
        if index == self.arriving:
            self.shares_traded += shares
            if index != _INCOMING:
                self.shares_traded_on_arrival += shares
            return
        self.shares_filled[index] += shares
        if self.wait_ns[index] < 0:
            self.wait_ns[index] = self.now_ns - self._flow.entered_ns[index]
        later = self._flow.doubled_midpoint_at(self.now_ns + PRICE_MOVE_HORIZON_NS)
        self.fill_orders = append(self.fill_orders, index)
        self.fill_ns = append(self.fill_ns, self.now_ns)
        self.fill_shares = append(self.fill_shares, shares)
        self.fill_prices = append(self.fill_prices, price)
        self.fill_midpoints = append(self.fill_midpoints, later)


@final
class _Experiment:
    def __init__(self, flow: Flow, marks: bytes) -> None:
        self.run = Run(flow)
        self._flow = flow
        self._marks = marks
        self._sandbox = Sandbox(self.run)
        self._engine = self._sandbox.engine
        self._listing = self._sandbox.listing("FLOW")
        self._orders: list[Order | None] = []
        self._sampled_ns: i64 = -1

    def step(self, kind: i64, index: i64, time_ns: i64, shares: i64) -> None:
        self.run.now_ns = time_ns
        if kind == ENTER:
            self._enter(index, shares)
        elif kind == REMOVE:
            order = self._orders[index]
            if order is not None and order.leaves > 0:
                self._engine.reduce(order, shares)
                if order.place is None:
                    self._orders[index] = None
        elif kind == TAKE:
            self._take(index, shares)
        else:
            for left in self._listing.bids.places() + self._listing.asks.places():
                self._engine.cancel(left.order, Cause.OPERATOR, b"")

    def _enter(self, index: i64, shares: i64) -> None:
        flow, flags = self._flow, self._flow.flags[index]
        if flags & (UNNOTICED | FORCED) == UNNOTICED and self._marks[index] == 0 and self._pass_by(index, flags):
            self._orders.append(None)
            return
        order = self._sandbox.order(self._listing, flags & BUYS != 0, shares, flow.prices[index])
        order.owner = self.run.arriving = index
        order.has_elo = self._marks[index] != 0
        self._orders.append(order)
        if flags & FORCED:
            self._sandbox.rest(order)
        else:
            self._engine.submit(order)
        place = order.place
        if place is not None:
            queue_by_rank(place, flow.ranks[index])
            # One at the back has the whole level ahead, so the queue need not be walked.
            ahead = place.level.shown - place.shares if place.behind is None else self._engine.shares_ahead(order)
            self.run.shares_ahead[index] = ahead

    def _pass_by(self, index: i64, flags: i64) -> bool:
        """An unnoticed order that would rest at the back changes nothing, so it only reads the queue. Else False."""
        is_buy, price, rank = flags & BUYS != 0, self._flow.prices[index], self._flow.ranks[index]
        if reaches(is_buy, price, self._listing.side(not is_buy).best_price()):
            return False
        level = self._listing.side(is_buy).best
        walked: i64 = 0
        while level is not None and is_ahead(is_buy, level.price, price):
            if walked == _LEVELS_WALKED:
                return False
            level = level.worse
            walked += 1
        if level is not None and level.price == price:
            last = level.last
            if rank != AT_THE_BACK and last is not None and last.stamp > rank:
                return False
            self.run.shares_ahead[index] = level.shown
        return True

    def _take(self, resting: i64, shares: i64) -> None:
        is_buy = self._flow.flags[resting] & BUYS != 0
        if self.run.now_ns != self._sampled_ns:  # the rest of a sweep finds a queue that it has itself cut
            self._sample(is_buy)
        order = self._sandbox.order(self._listing, not is_buy, shares, round_behind(is_buy, self._flow.prices[resting]))
        order.time_in_force = TimeInForce.IOC
        order.owner = self.run.arriving = _INCOMING
        self._engine.submit(order)

    def _sample(self, is_buy: bool) -> None:
        self._sampled_ns = self.run.now_ns
        run, best = self.run, self._listing.side(is_buy).best
        if best is not None:
            run.queues += 1
            run.queued_shares += int(best.shown)
        bid, ask = self._listing.bids.best_price(), self._listing.asks.best_price()
        if bid != NO_PRICE and ask > bid:
            run.spreads += int(ask - bid)
            run.doubled_midpoints += int(ask + bid)


def run_flow(flow: Flow, marks: bytes) -> Run:
    experiment = _Experiment(flow, marks)
    steps, times, shares = flow.steps, flow.step_ns, flow.step_shares
    at: i64 = 0
    while at < len(steps):
        experiment.step(steps[at] & KIND_BITS, steps[at] >> 2, times[at], shares[at])
        at += 1
    return experiment.run


def add_up(flow: Flow, run: Run, baseline: Run, marks: bytes) -> tuple[Totals, Totals]:
    """The marked and the unmarked. An inferred order counts only towards the shares that are filled and moved."""
    marked, unmarked = _Sums(), _Sums()
    flags, filled, filled_before = flow.flags, run.shares_filled, baseline.shares_filled
    index: i64 = 0
    while index < len(marks):
        sums = marked if marks[index] != 0 else unmarked
        if flags[index] & INFERRED != 0:
            sums.filled_of_inferred += filled[index]
        else:
            sums.orders += 1
            sums.shares += flow.shares[index]
            sums.shares_ahead += run.shares_ahead[index]
            if filled[index] != 0:
                sums.waits.append(run.wait_ns[index])
        sums.filled += filled[index]
        change = filled[index] - filled_before[index]
        if change > 0:
            sums.shares_gained += change
        elif change < 0:
            sums.shares_lost -= change
        index += 1
    for fill in range(len(run.fill_orders)):
        index = run.fill_orders[fill]
        later: int = run.fill_midpoints[fill]
        if flags[index] & INFERRED == 0 and later != NO_PRICE:
            sums = marked if marks[index] != 0 else unmarked
            size: int = run.fill_shares[fill]
            paid: int = 2 * run.fill_prices[fill]
            sums.gain += size * (later - paid if flags[index] & BUYS else paid - later)
            sums.value += size * paid
    return marked.totals(), unmarked.totals()


@final
class _Sums:
    """Totals in the making, in a class that compiled code reaches directly."""

    def __init__(self) -> None:
        self.orders: i64 = 0
        self.shares: i64 = 0
        self.filled: i64 = 0
        self.filled_of_inferred: i64 = 0
        self.shares_ahead: i64 = 0
        self.gain = 0
        self.value = 0
        self.shares_gained: i64 = 0
        self.shares_lost: i64 = 0
        self.waits: list[int] = []

    def totals(self) -> Totals:
        totals = Totals(self.orders, self.shares, self.filled, self.filled_of_inferred, self.shares_ahead)
        totals.gain, totals.value = self.gain, self.value
        totals.shares_gained, totals.shares_lost = self.shares_gained, self.shares_lost
        totals.waits.values.fromlist(self.waits)
        return totals
