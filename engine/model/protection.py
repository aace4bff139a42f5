"""What Limit Up-Limit Down and the short sale price test remember about a symbol."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Final, final

from mypy_extensions import i64

from longlife.engine.model.terms import NEVER, NO_PRICE, SECOND_NS

if TYPE_CHECKING:
    from longlife.engine.model.order import Order

WINDOW_NS: Final[i64] = 300 * SECOND_NS
PRICE_UNIT: Final[i64] = 50  # half the smallest tick: a sum of these holds billions of trades at the highest price


@final
class TradeWindow:
    """The last five minutes' trade prices, as one sum for each second. A trade counts as of the next whole second."""

    def __init__(self) -> None:
        self.total: i64 = 0
        self.count: i64 = 0
        self.latest_ns: i64 = 0
        self.seconds: list[tuple[int, int, int]] = []  # oldest first: each one's time, and the sums before it began
        self.dropped_total: i64 = 0
        self.dropped_count: i64 = 0

    def add(self, now_ns: i64, price: i64) -> None:
        if now_ns > self.latest_ns:
            self.drop_expired(now_ns)
            self.latest_ns = now_ns + -now_ns % SECOND_NS
            self.seconds.append((self.latest_ns, self.total + self.dropped_total, self.count + self.dropped_count))
        self.total += price // PRICE_UNIT
        self.count += 1

    def next_expiry_ns(self) -> i64:
        if len(self.seconds) == 0:
            return NEVER
        oldest_ns: i64 = self.seconds[0][0]
        return oldest_ns + WINDOW_NS

    def drop_expired(self, now_ns: i64) -> None:
        while self.next_expiry_ns() <= now_ns:
            if len(self.seconds) == 1:
                self.clear()
                return
            del self.seconds[0]
            total: i64 = self.seconds[0][1]
            count: i64 = self.seconds[0][2]
            self.total -= total - self.dropped_total
            self.count -= count - self.dropped_count
            self.dropped_total = total
            self.dropped_count = count

    def clear(self) -> None:
        if len(self.seconds) > 0:
            self.seconds = []
            self.total = self.count = self.latest_ns = self.dropped_total = self.dropped_count = 0

    def mean(self) -> i64:
        """To the millionth below. NO_PRICE if there is no trade."""
        if self.count == 0:
            return NO_PRICE
        return self.total // self.count * PRICE_UNIT + self.total % self.count * PRICE_UNIT // self.count

    def state(self) -> list[Any]:
        sums = [self.total, self.count, self.latest_ns, self.dropped_total, self.dropped_count]
        return [*sums, [[second[0], second[1], second[2]] for second in self.seconds]]

    def restore(self, state: list[Any]) -> None:
        self.total, self.count, self.latest_ns, self.dropped_total, self.dropped_count = state[:5]
        self.seconds = [(second[0], second[1], second[2]) for second in state[5]]


@final
class Protection:
    def __init__(self) -> None:
        self.follows_trades = False  # the bands apply now, or will as soon as there is a reference price
        self.has_news = False  # a trade may have changed the reference price
        self.window = TradeWindow()
        self.reference: i64 = NO_PRICE  # in a halt, the one to reopen with if the cross trades nothing
        self.reference_ns: i64 = 0
        self.reference_step: i64 = 0  # how far from it the mean must be to take over
        self.far_until_ns: i64 = 0  # when the last trade that is that far off leaves the window
        self.limit_state_ns: i64 = 0  # when it began, or 0
        self.is_limit_up = False
        self.midpoint_is_outside = False  # the bands, as of the last repricing
        self.due_ns: i64 = NEVER  # its key among the market's protection timers

        self.short_test_days: i64 = 0  # the trading days left, this one included
        self.short_test_day_ends_ns: i64 = NEVER  # only on the always-open schedule
        self.is_triggered = False  # by the order that is now trading
        self.retests_shown = False  # the next repricing gives displayed shorts no exception
        self.bid_before_halt: i64 = NEVER  # NEVER while trading
        self.stalled: list[Order] = []  # shorts that could not show a new slice, until the next repricing

        self.closing_match_id: i64 = 0  # trades up to this one gave the previous close
        self.earlier_close: i64 = NO_PRICE  # which returns if they are all broken

    def state(self) -> dict[str, Any]:
        return {
            "window": self.window.state(),
            "reference": [self.follows_trades, self.reference, self.reference_ns, self.reference_step],
            "far_until_ns": self.far_until_ns,
            "limit_state": [self.limit_state_ns, self.is_limit_up],
            "short_test": [self.short_test_days, self.retests_shown],
            "times": [None if time == NEVER else time for time in (self.due_ns, self.short_test_day_ends_ns)],
            "bid_before_halt": None if self.bid_before_halt == NEVER else self.bid_before_halt,
            "close": [self.closing_match_id, self.earlier_close],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.window.restore(state["window"])
        self.follows_trades, self.reference, self.reference_ns, self.reference_step = state["reference"]
        self.far_until_ns = state["far_until_ns"]
        self.limit_state_ns, self.is_limit_up = state["limit_state"]
        self.short_test_days, self.retests_shown = state["short_test"]
        self.due_ns = _or_never(state["times"][0])
        self.short_test_day_ends_ns = _or_never(state["times"][1])
        self.bid_before_halt = _or_never(state["bid_before_halt"])
        self.closing_match_id, self.earlier_close = state.get("close", (0, NO_PRICE))


def _or_never(saved: Any) -> i64:
    if saved is None:
        return NEVER
    value: i64 = saved
    return value
