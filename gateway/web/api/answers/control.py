"""The server's health, its clock and the background market."""

from typing import Literal

from longlife.engine.model.terms import Phase
from longlife.gateway.web.api.answers.common import Answer, Time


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


class Background(Answer):
    enabled: bool
    seed: int
    steps_shed: int | None = None
    """Present once it has left out steps to keep up with the wall clock."""
