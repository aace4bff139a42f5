"""What is wrong with a client: its findings, and how its orders differ from ours."""

from typing import Literal

from longlife.gateway.web.api.answers.common import Answer
from longlife.gateway.web.api.answers.sessions import FixMessage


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
