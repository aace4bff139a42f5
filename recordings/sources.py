"""Opens a file, a pipe or an archive, and gives the reader that its format needs."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path, PurePosixPath

from longlife.protocol.itch import LENGTHS
from longlife.recordings.archives import files_in, is_archive
from longlife.recordings.counts import Counts, ReplayError
from longlife.recordings.databento import DatabentoEvents
from longlife.recordings.databento_records import csv_records, dbn_records
from longlife.recordings.events import Events, InTurn
from longlife.recordings.feed_packets import (
    mold_batches,
    mold_packet,
    soup_capture_batches,
    soup_start,
    soup_stream_batches,
)
from longlife.recordings.feed_sessions import FeedEvents
from longlife.recordings.files import File, Progress, no_progress, peeked, save, text_blocks
from longlife.recordings.fix_text import Captured, capture_messages, has_fix, log_messages
from longlife.recordings.formats import Format, doubt_about, format_of, other_kind
from longlife.recordings.itch_file import ItchEvents
from longlife.recordings.itch_forms import OLD_LENGTHS, Upgrade, with_lengths
from longlife.recordings.lobster import LobsterRows
from longlife.recordings.lobster_book import BookRows
from longlife.recordings.lobster_market import LobsterEvents
from longlife.recordings.ouch_capture import has_ouch
from longlife.recordings.packets import Segment, read_segments

EXPECTED = (
    "Expected a Longlife data directory, a FIX log with 8=FIX messages, a pcap or pcapng of FIX, OUCH, MoldUDP64 "
    "or SoupBinTCP, an ITCH 4.1 or 5.0 file, Databento's MBO, or a LOBSTER message file of six columns"
)
UNNAMED_SYMBOL = "STOCK"
_PACKETS_SAMPLED = 100_000
_LOBSTER_NAME = re.compile(r"([A-Z][A-Z0-9.]{0,7})_\d{4}-\d\d-\d\d")
_LOBSTER_DEPTH = re.compile(r"message_([0-9]{1,4})(?![0-9])", re.IGNORECASE)
_SUFFIXES = re.compile(r"(\.(csv|tsv|txt|gz|bz2|xz|zst))+$")


@dataclass(frozen=True)
class Source:
    """A market has `events`, and a FIX capture has `messages`. One with OUCH has `ouch`: read that or the other."""

    format: str
    counts: Counts
    events: Events | None = None
    messages: Iterator[Captured] | None = None
    doubt: str = ""  # why it was not taken for another format
    ouch: Iterator[Segment] | None = None
    segments: Iterator[Segment] | None = None  # of any capture, to be read in place of the rest


@dataclass(frozen=True)
class LobsterOptions:
    """In place of what a message file's name says."""

    order_book: Path | None = None
    depth: int | None = None


@contextmanager
def open_source(
    path: Path, symbols: tuple[str, ...] = (), progress: Progress = no_progress, lobster: LobsterOptions | None = None
) -> Iterator[Source]:
    lobster = lobster or LobsterOptions()
    with ExitStack() as stack:
        source = _Opener(path, symbols, progress, lobster, stack).open()
        if source.format != "lobster" and lobster != LobsterOptions():
            raise ReplayError(f"--order-book and --depth are for a LOBSTER message file, and {path} is not one.")
        yield source


class _Opener:
    def __init__(
        self, path: Path, symbols: tuple[str, ...], progress: Progress, lobster: LobsterOptions, stack: ExitStack
    ) -> None:
        self._path = path
        self._symbols = symbols
        self._progress = progress
        self._lobster = lobster
        self._stack = stack
        self._counts = Counts()
        self._archived: list[File] = []

    def open(self) -> Source:
        file = File.at(self._path)
        head, blocks = peeked(self._blocks(file))
        if not is_archive(head):
            return self._read(file, head, blocks)
        path = self._path if _starts_with(self._path, file, head[:4]) else save(blocks, self._folder() / "archive")
        self._archived = files_in(path, head, file.title, self._folder(), self._stack, self._counts)
        return self._read_archive(file.title)

    def _blocks(self, file: File) -> Iterator[bytes]:
        return self._stack.enter_context(closing(file.blocks(self._counts, self._progress)))

    def _quiet_lines(self, file: File) -> Iterator[bytes]:
        return text_blocks(self._stack.enter_context(closing(file.blocks(Counts()))))

    def _folder(self) -> Path:
        return Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="longlife-")))

    def _read_archive(self, title: str) -> Source:
        formats = {file: _format_in_archive(file) for file in self._archived}
        files = [file for file in formats if formats[file] not in (Format.UNKNOWN, Format.ORDER_BOOK)]
        if len(self._archived) == 1:
            files = self._archived
        if not files:
            names = ", ".join(file.name for file in self._archived[:5]) or "no whole file"
            raise ReplayError(f"{title} is an archive with no recording in it; it holds {names}. {EXPECTED}.")
        unread = [file.name for file in formats if file not in files and formats[file] is Format.UNKNOWN]
        if unread := [name for name in unread if not re.search(r"(?i)readme|\.json$", name)]:
            self._counts.note(f"Files in the archive that are no recording: {len(unread):,}, such as {unread[0]}.")
        named = {file: _named_symbol(file) for file in files if formats[file] is Format.LOBSTER}
        if len(files) > 1 and self._symbols:
            files = [file for file in files if named.get(file, "") in ("", *self._symbols)]
            if not files:
                raise ReplayError(f"{title} has no file for {', '.join(self._symbols)}.")
        if len(files) == 1:
            is_chosen = len(named) > 1 and named.get(files[0])
            return self._read(files[0], *peeked(self._blocks(files[0])), (named[files[0]],) if is_chosen else ())
        if self._lobster.order_book:
            raise ReplayError(f"--order-book belongs to one message file, and {title} holds {len(files):,}.")
        self._counts.note(f"The archive's {len(files):,} recordings were read in turn, {files[0].name} first.")
        if all(formats[file] is Format.FIX_LOG for file in files):
            lines = (block for file in files for block in text_blocks(chain(self._blocks(file), [b"\n"])))
            return Source("fix-log", self._counts, messages=log_messages(lines, self._counts))
        markets = self._markets(files, named, title)
        format, first = next(markets)
        return Source(format, self._counts, InTurn(first, (events for _, events in markets)))

    def _markets(self, files: list[File], named: dict[File, str], title: str) -> Iterator[tuple[str, Events]]:
        for file in files:
            symbols = (named[file],) if named.get(file) else ()
            source = self._read(file, *peeked(self._blocks(file)), symbols)
            if source.events is None:
                raise ReplayError(f"{title} holds {file.name} among other recordings; unpack it, and give one.")
            yield source.format, source.events

    def _read(self, file: File, head: bytes, blocks: Iterator[bytes], symbols: tuple[str, ...] = ()) -> Source:
        counts, symbols = self._counts, symbols or self._symbols
        if kind := other_kind(head):
            raise ReplayError(f"{file.title} is {kind}.")
        match format_of(head):
            case Format.CAPTURE:
                return _read_capture(read_segments(blocks, counts), counts, symbols)
            case Format.ITCH:
                return Source("itch", counts, ItchEvents(blocks, counts, symbols))
            case Format.UNPREFIXED_ITCH:
                return Source("itch", counts, ItchEvents(with_lengths(blocks, LENGTHS), counts, symbols))
            case Format.OLD_ITCH:
                return Source("itch-4.1", counts, ItchEvents(Upgrade().all_of(blocks), counts, symbols))
            case Format.UNPREFIXED_OLD_ITCH:
                blocks = Upgrade().all_of(with_lengths(blocks, OLD_LENGTHS))
                return Source("itch-4.1", counts, ItchEvents(blocks, counts, symbols))
            case Format.SOUP:
                return Source(
                    "itch-soup", counts, FeedEvents(soup_stream_batches(blocks, counts), counts, symbols, "byte")
                )
            case Format.DBN:
                records = dbn_records(blocks, counts, file.title)
                return Source("databento", counts, DatabentoEvents(records, counts, symbols, "message"))
            case Format.DATABENTO_CSV:
                records = csv_records(text_blocks(blocks), counts, file.title)
                return Source("databento", counts, DatabentoEvents(records, counts, symbols, "line"))
            case Format.LOBSTER:
                return Source("lobster", counts, self._read_lobster(file, blocks, symbols))
            case Format.ORDER_BOOK:
                raise ReplayError(
                    f"{file.title} looks like a LOBSTER order book file; give the message file. "
                    "This one is then found beside it, or named with --order-book."
                )
            case known:
                doubt = doubt_about(head) if known is Format.UNKNOWN else ""
                return Source("fix-log", counts, None, log_messages(text_blocks(blocks), counts), doubt)

    def _read_lobster(self, file: File, blocks: Iterator[bytes], symbols: tuple[str, ...]) -> Events:
        """Only the file's name says which symbol it is, and how deep."""
        counts = self._counts
        if len(symbols) > 1:
            raise ReplayError("A LOBSTER file holds one symbol, so give --symbol at most once, to name it.")
        named = _named_symbol(file)
        symbol = symbols[0] if symbols else named or UNNAMED_SYMBOL
        if named and symbol != named:
            counts.note(f"The file is named for {named}, and was read as {symbol}.")
        in_name = _LOBSTER_DEPTH.search(PurePosixPath(file.name).name)
        depth = self._lobster.depth or (int(in_name[1]) if in_name else 0)
        book = self._order_book(file)
        if file.is_pipe:
            counts.note("A pipe allows one pass, so the rows were copied to a temporary file and read twice.")
            file = replace(File.at(save(blocks, self._folder() / "rows")), title=file.title)
            blocks = self._blocks(file)
        if book is not None:
            counts.note(f"The book was checked against {book.name}.")
        elif depth:
            counts.note(f"Read as depth {depth}, with no order book file: orders that no row names are missing.")
        else:
            counts.note("The depth is unknown, and there is no order book file; give --depth or --order-book.")
        rows = LobsterRows(text_blocks(blocks), counts, symbol)
        return LobsterEvents(rows, lambda: LobsterRows(self._quiet_lines(file), Counts(), symbol), counts, depth, book)

    def _order_book(self, messages: File) -> BookRows | None:
        given = self._lobster.order_book
        for file in [File.at(given)] if given else self._namesakes(messages):
            head, lines = peeked(self._quiet_lines(file))
            if format_of(head) is Format.ORDER_BOOK:
                return BookRows(lines, PurePosixPath(file.name).name)
            if given:
                raise ReplayError(
                    f"{given} is not a LOBSTER order book file: ask, shares, bid and shares for each level."
                )
            self._counts.note(f"{file.name} is not a LOBSTER order book file, and was not used.")
        return None

    def _namesakes(self, messages: File) -> list[File]:
        """Named as the message file is, with `orderbook` for `message`, however each is packed."""
        before, found, after = _stem(messages.name).rpartition("message")
        wanted = f"{before}orderbook{after}"
        if not found:
            return []
        if self._archived:
            folder = PurePosixPath(messages.name).parent
            files = [file for file in self._archived if _stem(file.name) == wanted]
            if files:
                return sorted(files, key=lambda file: PurePosixPath(file.name).parent != folder)
        with suppress(OSError):
            beside = sorted(path for path in self._path.parent.iterdir() if _stem(path.name) == wanted)
            return [File.at(path) for path in beside if path.is_file()]
        return []


def _stem(name: str) -> str:
    return _SUFFIXES.sub("", PurePosixPath(name).name.lower())


def _named_symbol(file: File) -> str:
    named = _LOBSTER_NAME.match(PurePosixPath(file.name).name)
    return named[1] if named else ""


def _starts_with(path: Path, file: File, magic: bytes) -> bool:
    """Whether an archive can be read where it lies: it is neither in a pipe nor packed again."""
    if file.is_pipe:
        return False
    with path.open("rb") as raw:
        return raw.read(len(magic)) == magic


def _format_in_archive(file: File) -> Format:
    with closing(file.blocks(Counts())) as blocks:
        return format_of(next(blocks, b""))


def _read_capture(segments: Iterator[Segment], counts: Counts, symbols: tuple[str, ...]) -> Source:
    """FIX wins if the capture has both, because the feed then follows from the orders."""
    sample: list[Segment] = []
    has_mold = has_soup = has_orders = False
    for segment in segments:
        sample.append(segment)
        if segment.is_tcp and has_fix(segment.payload):
            has_mold = has_soup = has_orders = False
            segments = _noting_ouch(chain(sample, segments), counts)
            sample = []
            break
        has_orders = has_orders or has_ouch(segment)
        has_mold = has_mold or mold_packet(segment) is not None
        has_soup = has_soup or (segment.is_tcp and soup_start(segment.payload[:2048]) >= 0)
        if len(sample) == _PACKETS_SAMPLED:
            break
    else:
        has_soup = has_soup or (not has_mold and any(soup_capture_batches(iter(sample), Counts())))
    segments = chain(sample, segments)
    ouch = segments if has_orders else None
    if has_mold and has_soup:
        counts.note("The capture has ITCH in both MoldUDP64 and SoupBinTCP. Only MoldUDP64 was read.")
    if has_mold or has_soup:
        batches = mold_batches(segments, counts) if has_mold else soup_capture_batches(segments, counts)
        return Source("itch-pcap", counts, FeedEvents(batches, counts, symbols, "packet"), ouch=ouch, segments=segments)
    doubt = "It is a packet capture with neither FIX nor ITCH in it, and no OUCH order."
    return Source("fix-pcap", counts, None, capture_messages(segments, counts), doubt, ouch, segments)


def _noting_ouch(segments: Iterator[Segment], counts: Counts) -> Iterator[Segment]:
    for segment in segments:
        if segment.payload[:1] == b"\0" and has_ouch(segment):
            counts.note("The capture has both FIX and OUCH. Only FIX was read.")
        yield segment


def unknown_format(path: Path, source: Source) -> ReplayError:
    causes = [f"In {unit} {number}, {reason}." for unit, number, reason in source.counts.problems[:1]]
    cause = f" {causes[0]}" if causes else f" {source.doubt}".rstrip()
    return ReplayError(f"{path} holds nothing that can be replayed.{cause} {EXPECTED}.")
