"""Why a symbol is not trading, how it will reopen, and where the market-wide circuit breaker stands."""

from enum import Enum
from typing import Any, Final, final

from mypy_extensions import i64

from longlife.engine.model.terms import NO_PRICE

# ITCH's reason codes, by who may give them.
HALT_REASONS: Final = {
    "T1": "news is pending",
    "T2": "news is out",
    "T5": "a single-stock pause",
    "T6": "unusual market activity",
    "T8": "an ETF halt",
    "T12": "the listing market has asked for information",
    "H4": "non-compliance with listing rules",
    "H9": "its filings are late",
    "H10": "an SEC suspension",
    "H11": "a regulatory concern",
    "O1": "an operational problem",
    "M1": "a corporate action",
    "M2": "no quotation is available",
}
RESUMPTION_REASONS: Final = ("T3", "T7", "R1", "R2", "R4", "R9", "C3", "C4", "C9", "C11")
PAUSE_REASONS: Final = {"LUDP": "a Limit Up-Limit Down limit state", "LUDS": "a Limit Up-Limit Down straddle"}
BREAKER_REASONS: Final = {
    "MWC1": "a Level 1 market-wide circuit breaker",
    "MWC2": "a Level 2 market-wide circuit breaker",
    "MWC3": "a Level 3 market-wide circuit breaker",
    "MWC0": "an earlier day's Level 3 market-wide circuit breaker",
}


class Reopening(Enum):
    """What can extend a quoting period, and by how much."""

    EXTRA_MINUTES = "extra_minutes"
    HALT_COLLARS = "halt_collars"
    PAUSE_COLLARS = "pause_collars"
    BREAKER_COLLARS = "breaker_collars"


@final
class Halt:
    """A stop that follows the rulebook. A halt with no reason has none of this, and is never extended."""

    def __init__(self, reason: str, quoting_reason: str) -> None:
        self.reason = reason
        self.quoting_reason = quoting_reason
        self.ends_with_breaker = False  # while it is halted, the listing's resume_ns is when quoting starts
        self.reopening = Reopening.EXTRA_MINUTES
        self.reference: i64 = NO_PRICE  # NO_PRICE while there are no collars
        self.lower: i64 = NO_PRICE
        self.upper: i64 = NO_PRICE
        self.extensions: i64 = 0
        self.last_widened: i64 = 0  # 1 for the upper collar, -1 for the lower, 0 for both or neither
        self.is_closing = False  # it ends in a closing cross
        self.recent_prices: list[list[int]] = []  # the time and price of each late imbalance message

    def state(self) -> list[Any]:
        collars = [self.reference, self.lower, self.upper, self.extensions, self.last_widened]
        course = [self.ends_with_breaker, self.reopening.value, self.is_closing]
        return [self.reason, self.quoting_reason, course, collars, list(self.recent_prices)]


def halt_from_state(state: list[Any]) -> Halt:
    halt = Halt(state[0], state[1])
    halt.ends_with_breaker, reopening, halt.is_closing = state[2]
    halt.reopening = Reopening(reopening)
    halt.reference, halt.lower, halt.upper, halt.extensions, halt.last_widened = state[3]
    halt.recent_prices = list(state[4])
    return halt


@final
class Breaker:
    """The latest market-wide circuit breaker."""

    def __init__(self, level: i64 = 0, day_ends_ns: i64 = 0, ends_ns: i64 = 0) -> None:
        self.level = level
        self.day_ends_ns = day_ends_ns
        self.ends_ns = ends_ns

    def level_on_day_of(self, now_ns: i64) -> i64:
        return self.level if now_ns < self.day_ends_ns else 0

    def is_in_force(self, now_ns: i64) -> bool:
        return now_ns < self.ends_ns

    def state(self) -> list[int]:
        return [self.level, self.day_ends_ns, self.ends_ns]
