"""A member's ELO standing and M-ELO measures."""

from typing import Literal

from longlife.engine.model.terms import EloStatus
from longlife.gateway.web.api.answers.common import Answer, Time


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
