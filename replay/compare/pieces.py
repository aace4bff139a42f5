"""The unit of work: one symbol's session, run with ELO off, and with it on for each choice of marks."""

import hashlib
import zlib
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path

from librt.vecs import vec
from mypy_extensions import i64

from longlife import replay
from longlife.recordings.counts import RunError
from longlife.replay.compare.experiment import Run, add_up, run_flow
from longlife.replay.compare.flow import Flow
from longlife.replay.compare.totals import Outcome, Side

DEFAULT_SHARE = Decimal(10)
_OF_ORDERS = ("flags", "refs", "shares", "prices", "entered_ns")
_OF_A_RUN = ("shares_ahead", "shares_filled", "wait_ns")
_OF_FILLS = ("fill_orders", "fill_ns", "fill_shares", "fill_prices", "fill_midpoints")

Columns = dict[str, bytes]  # each deflated: 64-bit numbers, or for the marks a byte each


@dataclass(frozen=True)
class Marking:
    percent: Decimal | None = None  # None: the flow's own marks, or the default share if it has none
    seed: int = 1
    seeds: int = 5

    @property
    def share(self) -> Decimal:
        return DEFAULT_SHARE if self.percent is None else self.percent

    @property
    def all_seeds(self) -> range:
        return range(self.seed, self.seed + self.seeds)

    def quota(self, eligible: int) -> int:
        return round(eligible * self.share / 100)


@dataclass(frozen=True, slots=True)
class Piece:
    name: str  # of its files
    symbol: str
    session: int
    size: int
    checksum: int
    executions: int
    is_seeded: bool
    quota: int | None  # how many to mark, where it is not simply the share of its own orders


@dataclass(frozen=True)
class Detail:
    """Every order and fill."""

    orders: Columns
    off: Columns
    on: list[Columns]


Finished = tuple[Outcome, Detail | None]


@cache
def code_digest() -> str:
    """Work from other code, saved earlier or done on another machine, must not be mixed with ours."""
    root, digest = Path(replay.__file__).parents[1], hashlib.sha256()
    for folder in ("config", "engine", "gateway", "protocol", "recordings", "replay"):
        for path in sorted((root / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def run_pieces(batch: list[tuple[Piece, Path | bytes]], marking: Marking, detailed: bool, code: str) -> list[Finished]:
    """What a worker is asked to do. One on another machine is sent the flows themselves, deflated."""
    if code != code_digest():
        raise RunError("A worker has another version of Longlife; install the same one everywhere.")
    return [_run(piece, _load(piece, flow), marking, detailed) for piece, flow in batch]


def _load(piece: Piece, flow: Path | bytes) -> Flow:
    data = flow.read_bytes() if isinstance(flow, Path) else zlib.decompress(flow)
    if zlib.crc32(data) != piece.checksum:
        raise RunError(f"The working copy of {piece.symbol} is damaged.")
    return Flow(data)


def _run(piece: Piece, flow: Flow, marking: Marking, detailed: bool) -> Finished:
    eligible = flow.eligible()
    quota = marking.quota(len(eligible)) if piece.quota is None else piece.quota
    seeded = (flow.seeded_marks(eligible, seed, quota) for seed in marking.all_seeds)
    choices = seeded if piece.is_seeded else [flow.recorded_marks()]
    off = run_flow(flow, bytes(len(flow.flags)))
    outcome = Outcome([], [], 0, len(eligible), piece.executions, off.setting)
    detail = Detail(_columns(flow, _OF_ORDERS), _columns(off, _OF_A_RUN + _OF_FILLS), []) if detailed else None
    for marks in choices:
        on = run_flow(flow, marks) if 1 in marks else off
        outcome.off.append(_side(flow, off, off, marks))
        outcome.on.append(_side(flow, on, off, marks))
        if detail is not None:
            detail.on.append(_columns(on, _OF_A_RUN + _OF_FILLS) | {"marks": zlib.compress(marks, 1)})
    outcome.orders = outcome.off[0].marked.orders + outcome.off[0].unmarked.orders
    return outcome, detail


def _side(flow: Flow, run: Run, off: Run, marks: bytes) -> Side:
    marked, unmarked = add_up(flow, run, off, marks)
    return Side(marked, unmarked, run.shares_traded, run.shares_traded_on_arrival)


def _columns(holder: Flow | Run, names: tuple[str, ...]) -> Columns:
    columns: dict[str, vec[i64]] = {name: getattr(holder, name) for name in names}
    return {name: zlib.compress(column, 1) for name, column in columns.items()}
