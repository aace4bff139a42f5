"""Adds up the pieces, for each symbol and for the whole study, as JSON-ready data. docs/compare.md lists the fields."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from longlife.replay.compare.measures import GROUPS, LIMITS, MEASURES
from longlife.replay.compare.pieces import Marking, Piece
from longlife.replay.compare.reading import sum_up_reading
from longlife.replay.compare.recording import Recording
from longlife.replay.compare.store import Saved
from longlife.replay.compare.totals import Outcome, Shelf, Totals, add_to

Result = dict[str, Any]
WAITS_HELD = 2_000_000  # in each sum, over all its seeds and groups


@dataclass
class Part:
    """One source. If any of it fails, none of it counts."""

    path: Path
    name: str
    saved: Saved
    recording: Recording | None = None
    failure: str = ""

    @property
    def pieces(self) -> list[Piece]:
        return [] if self.failure or self.recording is None else self.recording.pieces


def add_up(parts: list[Part], marking: Marking, folder: Path, asked: tuple[str, ...]) -> Result:
    by_symbol: dict[str, list[tuple[Part, Piece]]] = defaultdict(list)
    for part in parts:
        for piece in part.pieces:
            by_symbol[piece.symbol].append((part, piece))
    kinds = {piece.is_seeded for part in parts for piece in part.pieces}
    seeds = list(marking.all_seeds) if True in kinds else []
    choices = len(seeds) or 1
    shelf = Shelf(folder, WAITS_HELD // (4 * choices))
    with closing(shelf.file):
        whole, symbols = Outcome.empty(choices, shelf), {}
        for symbol in sorted(by_symbol):
            total = Outcome.empty(choices, shelf)
            for part, piece in by_symbol[symbol]:
                outcome = part.saved.outcome(piece)
                add_to(total, outcome)
                add_to(whole, outcome)
            symbols[symbol] = _figures(total)
        figures = _figures(whole)
    return {
        **_reading(parts, asked),
        "marks": "mixed" if len(kinds) > 1 else "seeded" if seeds else "recorded",
        "elo_share": float(marking.share) if seeds else None,
        "seeds": seeds,
        **figures,
        "limits": list(LIMITS),
        "symbols": symbols,
    }


def _reading(parts: list[Part], symbols: tuple[str, ...]) -> Result:
    read = {part.name: part.recording for part in parts if part.recording is not None and not part.failure}
    return {
        "source": parts[0].name if len(parts) == 1 else f"{len(read):,} of {len(parts):,} sources",
        "failed": [{"source": part.name, "reason": part.failure} for part in parts if part.failure],
        **sum_up_reading(read, len(parts) == 1, symbols),
    }


def _figures(outcome: Outcome) -> Result:
    runs, setting = list(zip(outcome.off, outcome.on, strict=True)), outcome.setting
    return {
        "orders": outcome.orders,
        "eligible_orders": outcome.eligible_orders,
        "executions": outcome.executions,
        "queue_shares": _number(Fraction(setting.queued_shares, setting.queues)) if setting.queues else None,
        "spread_bps": _number(Fraction(20_000 * setting.spreads, setting.doubled_midpoints))
        if setting.spreads
        else None,
        **{group: _group([(getattr(off, group), getattr(on, group)) for off, on in runs]) for group in GROUPS},
        "shares_changed_hands": _spread([on.marked.shares_gained + on.unmarked.shares_gained for _, on in runs]),
        "shares_traded": _change([(off.shares_traded, on.shares_traded) for off, on in runs]),
        "shares_traded_on_arrival": _change(
            [(off.shares_traded_on_arrival, on.shares_traded_on_arrival) for off, on in runs]
        ),
    }


def _group(runs: list[tuple[Totals, Totals]]) -> Result:
    return {
        "orders": runs[0][0].orders,
        **{measure.key: _change([(measure.of(off), measure.of(on)) for off, on in runs]) for measure in MEASURES},
        "shares_gained": _spread([on.shares_gained for _, on in runs]),
        "shares_lost": _spread([on.shares_lost for _, on in runs]),
    }


def _change(pairs: Sequence[tuple[Fraction | int | None, Fraction | int | None]]) -> Result:
    return {
        "off": _spread([off for off, _ in pairs]),
        "on": _spread([on for _, on in pairs]),
        "change": _spread([None if off is None or on is None else on - off for off, on in pairs]),
    }


def _spread(values: Sequence[Fraction | int | None]) -> Result | None:
    """Over the seeds for which the measure exists. The sums are exact, and only the results are rounded."""
    known = [Fraction(value) for value in values if value is not None]
    if not known:
        return None
    figures = {"mean": sum(known, Fraction()) / len(known), "min": min(known), "max": max(known)}
    return {name: _number(value) for name, value in figures.items()}


def _number(value: Fraction) -> float:
    return int(value) if value.denominator == 1 else float(round(value, 6))
