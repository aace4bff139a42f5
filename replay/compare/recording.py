"""Reads one source, once, and leaves its pieces in a folder."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from longlife.gateway.journal.directory import is_data_directory
from longlife.recordings.counts import ReplayError
from longlife.recordings.files import File
from longlife.recordings.sources import Source, open_source, unknown_format
from longlife.replay.compare.flow import Flow
from longlife.replay.compare.pieces import Marking, Piece
from longlife.replay.compare.splitter import FlowFile, Splitter
from longlife.replay.options import Options
from longlife.replay.run import replay
from longlife.replay.summary import Summary, summarise

_THIN_ORDERS = 200  # with fewer, rounding would take a piece's marks far from the share


@dataclass(frozen=True)
class Recording:
    reading: Summary  # its format, and what the reading owns up to
    pieces: list[Piece]
    first_ns: int
    last_ns: int


def is_pipe(path: Path) -> bool:
    return path.exists() and not path.is_dir() and File.at(path).is_pipe


def split(path: Path, folder: Path, marking: Marking, options: Options, is_alone: bool) -> Recording:
    """Raises ReplayError. Only one of several sources may lack the symbols that were asked for."""
    if path.is_dir() and not is_data_directory(path):
        raise ReplayError(f"{path} is a directory with no journal in it. For its files, give {path / '*'}.")
    unused: list[str] = []
    if not is_alone:
        options, unused = _fitting(path, options)
    with _open_flow(path, options, is_alone) as (source, replayed):
        assert source.events is not None
        splitter = Splitter(folder, source.counts)
        splitter.run(source.events)
    summary = replayed or summarise(source.format, source.counts, None, None)
    files = [file for file in splitter.files if is_wanted(file.bids.symbol, options.symbols)]
    if not splitter.files and splitter.follower.first_ns < 0 and source.counts.skipped:
        raise unknown_format(path, source)
    if not files and (is_alone or not options.symbols):
        raise ReplayError(f"{path} has no displayed orders{' in that symbol' * bool(options.symbols)} to compare.")
    reading = {name: summary[name] for name in ("format", "notes", "caveats", "skipped", "problems")}
    if unused:
        reading["notes"].append(f"Not used, as this kind of source has no need of it: {', '.join(unused)}.")
    if not files:
        reading["notes"].append(f"No order was read for {', '.join(options.symbols)}.")
    first_ns = min((file.first_ns for file in files), default=0)
    return Recording(reading, list(_pieces(files, marking)), first_ns, splitter.follower.last_ns)


def _fitting(path: Path, options: Options) -> tuple[Options, list[str]]:
    """Among several sources, an option is for those that can use it. Also gives the names of the others."""
    depth = options.lobster and options.lobster.depth
    for_orders = {"--config": options.config, "--session": options.sessions, "--quotes": options.quotes}
    if not (depth or any(for_orders.values())) or is_pipe(path):
        return options, []
    is_lobster = has_orders = False
    if not path.is_dir():
        with open_source(path) as source:
            is_lobster, has_orders = source.format == "lobster", source.events is None
    unused = []
    if not has_orders:
        unused = [name for name, value in for_orders.items() if value]
        options = replace(options, config=None, sessions={}, quotes=None)
    if depth and not is_lobster:
        unused.append("--depth")
        options = replace(options, lobster=None)
    return options, unused


def is_wanted(book: str, symbols: tuple[str, ...]) -> bool:
    return not symbols or book in symbols or book.partition("@")[0] in symbols


@contextmanager
def _open_flow(path: Path, options: Options, is_alone: bool) -> Iterator[tuple[Source, Summary | None]]:
    """A captured session is replayed first. Its feed, which carries the ELO flags, is then the flow."""
    if not path.is_dir():
        # The reader would give the symbol's name to a LOBSTER file. Among several files, a symbol must pick instead.
        keeps_name = options.symbols and not is_alone and (is_pipe(path) or _format(path, options) == "lobster")
        with open_source(path, () if keeps_name else options.symbols, options.progress, options.lobster) as source:
            if source.events is not None:
                if options.config or options.sessions or options.quotes:
                    raise ReplayError("--config, --session and --quotes cannot be used with a recorded market.")
                yield source, None
                return
        if not path.is_file():
            raise ReplayError(f"{path} can be read only once; to compare a FIX capture, save it as a file.")
    with tempfile.TemporaryDirectory(prefix="longlife-compare-") as folder:
        feed = Path(folder) / "feed.itch"
        summary = replay(path, replace(options, export_itch=feed))
        if not summary["orders"] and (is_alone or not options.symbols):
            raise ReplayError(f"{path} has no orders to compare.")
        with open_source(feed, options.symbols) as source:
            yield source, summary


def _format(path: Path, options: Options) -> str:
    with open_source(path, lobster=options.lobster) as source:
        return source.format


def _pieces(files: list[FlowFile], marking: Marking) -> Iterator[Piece]:
    is_seeded = marking.percent is not None or not any(file.has_elo for file in files)
    thin_eligible = 0
    for file in files:
        quota = None
        if is_seeded and file.orders < _THIN_ORDERS:  # they are rounded as one, each taking up what the last left over
            before = marking.quota(thin_eligible)
            thin_eligible += len(Flow(file.path.read_bytes()).eligible())
            quota = marking.quota(thin_eligible) - before
        symbol = file.bids.symbol
        yield Piece(file.path.stem, symbol, file.session, file.size, file.checksum, file.executions, is_seeded, quota)
