"""Which reports would account for a client's wrong count of an order's filled shares."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from longlife.gateway.web.api.reconciliation.ledger import Step

_MOST_NAMED = 5


class Cause(NamedTuple):
    code: str
    words: str
    steps: Sequence[Step] = ()


def naming(steps: Sequence[Step], joint: str = "and") -> str:
    """As in "the fill of 30 in message 4"."""
    names = [
        f"the {step.kind}{f' of {step.shares}' if step.shares else ''} in message {step.sent.sequence}"
        for step in steps[-_MOST_NAMED:]
    ]
    others = [f"{len(steps) - _MOST_NAMED} earlier reports"] if len(steps) > _MOST_NAMED else []
    return f" {joint} ".join(others + names)


def explain_excess(trades: Sequence[Step], excess: int) -> Cause | None:
    """The excess is the client's count less ours. One mistake is likelier than several, so those come first."""
    singles: list[tuple[str, str, Callable[[Step], bool]]] = [
        ("MISSED_REPORT", "missed {}", lambda step: step.change == -excess),
        ("TAKEN_FOR_FILL", "took {} for a new fill", lambda step: step.shares - step.change == excess),
        ("COUNTED_TWICE", "counted {} twice", lambda step: step.change == excess),
    ]
    causes = [
        Cause(code, words.format(naming(steps, "or")), steps)
        for code, words, fits in singles
        if (steps := [step for step in trades if fits(step)])
    ]
    if not causes:
        runs = (("MISSED_REPORT", "missed {}", -excess), ("COUNTED_TWICE", "counted {} twice", excess))
        causes = [
            Cause(code, words.format(naming(run)), run) for code, words, total in runs if (run := _run(trades, total))
        ]
    if not causes:
        return None
    likeliest, *others = causes
    return likeliest._replace(words=", or else ".join(cause.words for cause in (likeliest, *others)))


def _run(trades: Sequence[Step], total: int) -> Sequence[Step]:
    """The latest neighbours whose changes add up to this, as a gap loses them and a resend repeats them."""
    latest_start: dict[int, int] = {}
    span = (0, 0)
    for end, filled in enumerate(accumulate((step.change for step in trades), initial=0)):
        if filled - total in latest_start:
            span = (latest_start[filled - total], end)
        latest_start[filled] = end
    return trades[span[0] : span[1]]
