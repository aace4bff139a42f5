"""Plays a recorded market on the running exchange, as orders of the house.

An execution becomes an incoming order at the recorded price, so whoever is first in line trades: that may be a user.
The recorded order is then cut to the size that the file gives it, so the book never keeps what the real one lost.

Each command carries a bookmark, which is how a restart finds its place in the file.
"""

import json
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import structlog
from pydantic import ValidationError

from longlife.config.schema import Config, Symbol
from longlife.engine.model.order import Order
from longlife.engine.model.schedule import date_at, time_on
from longlife.engine.model.terms import NEVER, Kind, Side, TimeInForce
from longlife.engine.model.traits import is_live
from longlife.gateway.core.commands import Command, CommandError
from longlife.gateway.core.house import PLAYED_LABEL, place_command
from longlife.gateway.core.turns import TurnRunner
from longlife.gateway.entry.roster import NO_OWNER
from longlife.gateway.journal.file import JournalFile
from longlife.gateway.journal.format import BATCH_HEADER_BYTES, COMMAND, records
from longlife.recordings import events as kinds
from longlife.recordings.caveats import in_words
from longlife.recordings.counts import Counts, ReplayError
from longlife.recordings.events import DAY_NS, Events, symbols_in
from longlife.recordings.files import open_blocks
from longlife.recordings.follower import Follower
from longlife.recordings.sources import open_source

_LABELLED = re.compile(rb"play:(-?[0-9]+)")
_NOON_NS = DAY_NS // 2
_EVENTS_AT_ONCE = 64
_NOT_PLAYED = (kinds.OTHER, kinds.PRINT, kinds.LISTING)
_PASSED_AT_ONCE = 100  # then one of them is waited for, so that a long stretch of other symbols is not one turn
_SURVEYED = 200_000  # lines or messages, read before the start so that the log can say what to expect

log = structlog.get_logger()


class Recording:
    """A file to play. Raises ReplayError if it is not one."""

    def __init__(self, path: Path, symbols: tuple[str, ...]) -> None:
        if path.exists() and not path.is_file():
            raise ReplayError(f"--play reads its file again after each reset, and {path} is not a plain file.")
        self.path = path
        self._chosen = symbols
        with self.open() as (events, _):
            self.symbols = list(symbols) or ([events.symbol] if events.symbol else symbols_in(events))
        with open_blocks(path, Counts()) as blocks:
            self.fingerprint = zlib.crc32(next(blocks, b"") + repr(sorted(self.symbols)).encode())
        self._survey()

    def _survey(self) -> None:
        with self.open() as (events, counts):
            follower, is_whole = Follower(counts), False
            try:
                is_whole = follower.run(events, NEVER, _SURVEYED)
            except ReplayError as error:
                if follower.first_ns < 0:
                    raise
                counts.note(f"It will stop early. {error}")
            _log_reading("recording read", counts, whole_file=is_whole)
        if not self._chosen:  # a second feed or day has a directory of its own
            self.symbols = sorted({*self.symbols, *follower.queues.bids})

    @contextmanager
    def open(self) -> Iterator[tuple[Events, Counts]]:
        with open_source(self.path, self._chosen) as source:
            if source.events is None:
                reason = (
                    f"--play takes a LOBSTER message file or ITCH or Databento's MBO, and {self.path} is none of them."
                )
                raise ReplayError(f"{reason} {source.doubt}".rstrip())
            yield source.events, source.counts

    def listed_in(self, config: Config) -> Config:
        listed = {symbol.name for symbol in config.symbols}
        added = []
        for name in [name for name in self.symbols if name not in listed]:
            try:
                added.append(Symbol(name=name))
            except ValidationError:
                if self._chosen:
                    raise ReplayError(f"--play-symbol {name} is not 1 to 8 capitals, digits or suffix marks.") from None
                log.warning("symbol not played, because it cannot be listed", symbol=ascii(name))
        return config.model_copy(update={"symbols": (*config.symbols, *added)})


def _log_reading(event: str, counts: Counts, **more: object) -> None:
    problems = [f"{unit} {number}: {reason}" for unit, number, reason in islice(counts.problems, 3)]
    notes = in_words(counts)
    if "queued_by_id" in counts.caveats:
        notes.append("On the live exchange, orders with older ids queue by arrival all the same.")
    told = {name: texts for name, texts in (("problems", problems), ("notes", notes)) if texts}
    (log.warning if counts.caveats or problems else log.info)(event, skipped=counts.skipped, **told, **more)


@dataclass(slots=True)
class _Resting:
    """An order as the file has it. Its twin on the exchange may have traded more."""

    symbol: str
    side: Side
    price: int
    leaves: int
    is_inferred: bool
    twin: Order | None = None

    def command(self, ref: int, elo: bool) -> Command:
        terms = self.leaves, self.price, f"{PLAYED_LABEL}{ref}", Kind.PRICE_TO_COMPLY, TimeInForce.SDAY, elo
        return place_command(self.symbol, self.side, *terms)


class Player:
    def __init__(self, recording: Recording, runner: TurnRunner) -> None:
        self._recording = recording
        self._runner = runner
        self._exchange = runner.exchange
        self._open_file = ExitStack()
        self._events, self._follower = Events(""), Follower(Counts())  # it follows the file alone, for its counts
        self._refused = 0
        self._part = 0  # how many events before this one share its number
        self._resting: dict[int, _Resting] = {}
        self._origin_ns = 0  # the exchange's time at the file's midnight
        self._due_ns = 0
        self._has_started = False
        self._begins_afresh = False
        self._place: list[int] | None = None  # a bookmark, while the file is being read up to it and nothing is played

    def next_due_ns(self) -> int:
        return self._due_ns if self._place is None else 1

    def plays(self, symbol: str) -> bool:
        return symbol in self._recording.symbols

    def begins_afresh(self) -> bool:
        return self._begins_afresh

    def restart(self) -> None:
        """After a reset the file starts again. After a restart it goes on, and catches up if the clock has moved."""
        if not self._has_started and self._exchange.bookmark is None:  # the first release's snapshots have none
            self._exchange.bookmark = _last_bookmark(self._runner.journal.path, self._runner.journal.kept_from)
        bookmark = None if self._has_started else self._exchange.bookmark
        self._has_started = True
        self._open_file.close()
        self._resting, self._origin_ns, self._due_ns, self._place = {}, 0, 0, None
        try:
            self._events, counts = self._open_file.enter_context(self._recording.open())
        except ReplayError as error:
            log.error("recording stopped", reason=str(error))
            return
        self._follower, self._refused = Follower(counts), 0
        self._read_next()
        self._begins_afresh = bookmark is None or bookmark[0] != self._recording.fingerprint
        if self._begins_afresh:
            self._go_on_from(self._choose_origin(), bookmark)
        else:
            self._place = bookmark

    def _go_on_from(self, origin_ns: int, bookmark: list[int] | None) -> None:
        self._origin_ns, self._place = origin_ns, None
        self._adopt_live_orders()
        if bookmark is not None and len(bookmark) == 3:
            self._enter_inferred_orders()
        if self._due_ns:
            self._due_ns = self._origin_ns + self._events.time_ns

    def act(self, until_ns: int) -> None:
        if self._place is not None:
            self._read_towards(self._place)
            return
        now_ns = self._exchange.engine.now_ns
        for _ in range(_EVENTS_AT_ONCE):
            if not 0 < self._due_ns <= now_ns:
                return
            self._play(self._events)
            self._read_next()

    def _choose_origin(self) -> int:
        """With real hours the file keeps its times of day. Otherwise its first order comes now."""
        now_ns = self._exchange.engine.now_ns
        if self._exchange.setup.market.schedule == "nasdaq":
            return time_on(date_at(now_ns), 12) - _NOON_NS
        while self._due_ns and self._events.kind != kinds.ADD:
            self._read_next()
        return now_ns - self._events.time_ns

    def _read_towards(self, bookmark: list[int]) -> None:
        last_played = bookmark[2], bookmark[3] if len(bookmark) > 3 else NEVER
        for _ in range(_EVENTS_AT_ONCE):
            if not self._due_ns or (self._events.number, self._part) > last_played:
                self._go_on_from(bookmark[1], bookmark)
                return
            self._play(self._events)
            self._read_next()

    def _adopt_live_orders(self) -> None:
        """Those of another file are cancelled."""
        for order in self._exchange.engine.live_orders():
            label = _LABELLED.fullmatch(order.client_id)
            if order.owner == NO_OWNER and label is not None:
                resting = self._resting.get(int(label[1]))
                if resting is None:
                    self._runner.sequencer.execute({"op": "cancel_order", "order_id": order.id})
                else:
                    resting.twin = order

    def _enter_inferred_orders(self) -> None:
        """The first release played a file without them. These commands carry no bookmark, so the place stays."""
        for ref, resting in self._resting.items():
            if resting.is_inferred and resting.twin is None:
                with suppress(CommandError):
                    self._runner.sequencer.execute(resting.command(ref, False))
                    resting.twin = self._exchange.last_placed

    def _read_next(self) -> None:
        events, follower = self._events, self._follower
        number, passed = events.number, 0
        try:
            while events.read():
                follower.apply(events)
                passed += 1
                if events.kind not in _NOT_PLAYED or passed > _PASSED_AT_ONCE:
                    self._part = self._part + 1 if events.number == number else 0
                    self._due_ns = max(self._origin_ns + events.time_ns, 1)
                    return
            follower.finish()
            _log_reading("recording ended", follower.counts, refused_by_the_exchange=self._refused)
        except ReplayError as error:
            log.error("recording stopped", reason=str(error))
        self._due_ns = 0
        self._open_file.close()

    def _play(self, events: Events) -> None:
        kind = events.kind
        if kind in _NOT_PLAYED:
            return
        if kind == kinds.ADD:
            self._add(events.ref, events.symbol, Side.BUY if events.is_buy else Side.SELL)
        elif kind == kinds.HALT:
            self._try({"op": "halt", "symbol": events.symbol})
        elif kind == kinds.RESUME:
            self._resume(events.symbol)
        elif kind in (kinds.NEW_SESSION, kinds.CLEAR):
            for ref, left in list(self._resting.items()):
                if kind == kinds.NEW_SESSION or left.symbol == events.symbol:
                    self._cut(ref, left.leaves)
        elif (resting := self._resting.get(events.ref)) is not None:
            if kind == kinds.EXECUTE:
                side = Side.SELL if resting.side is Side.BUY else Side.BUY
                terms = events.shares, resting.price, "play", Kind.PRICE_TO_COMPLY, TimeInForce.IOC
                self._try(place_command(resting.symbol, side, *terms))
            self._cut(events.ref, resting.leaves if kind in (kinds.DELETE, kinds.REPLACE) else events.shares)
            if kind == kinds.REPLACE:
                self._add(events.new_ref, resting.symbol, resting.side)

    def _resume(self, symbol: str) -> None:
        """The file will not say so again, so a circuit breaker must not leave the symbol halted."""
        market = self._exchange.engine.market
        if market.breaker.is_in_force(market.now_ns):
            self._try({"op": "join_breaker", "symbol": symbol})
        else:
            self._try({"op": "resume", "symbol": symbol, "quote_only_ns": 0})

    def _add(self, ref: int, symbol: str, side: Side) -> None:
        if ref in self._resting:
            return
        events, listing = self._events, self._exchange.engine.listings.get(symbol)
        resting = self._resting[ref] = _Resting(symbol, side, events.price, events.shares, bool(events.inferred))
        elo = events.elo and listing is not None and listing.elo_available
        if self._try(resting.command(ref, elo)):
            resting.twin = self._exchange.last_placed

    def _cut(self, ref: int, shares: int) -> None:
        resting = self._resting[ref]
        resting.leaves -= shares
        if resting.leaves <= 0:
            del self._resting[ref]
        twin = resting.twin
        if twin is not None and is_live(twin) and resting.leaves < twin.leaves:
            if resting.leaves <= 0:
                self._try({"op": "cancel_order", "order_id": twin.id})
            else:
                self._try({"op": "reduce", "order_id": twin.id, "shares": twin.leaves - resting.leaves})

    def _try(self, command: Command) -> bool:
        """The exchange may refuse, as it does outside its hours, and the recording goes on."""
        if self._place is None:
            command["play"] = [self._recording.fingerprint, self._origin_ns, self._events.number, self._part]
            with suppress(CommandError):
                self._runner.sequencer.execute(command)
                return True
            self._refused += 1
        return False


def _last_bookmark(journal_path: Path, kept_from: int) -> list[int] | None:
    """Since the last reset: the file's fingerprint, the origin of its times, and its latest event's number.

    Then which of the events with that number it was. The first release wrote none, and had played them all.
    """
    with closing(JournalFile(journal_path, False)) as journal:
        candidates = [
            journal.end - len(payload) - BATCH_HEADER_BYTES
            for payload in journal.batches(kept_from)
            if b'"play":' in payload or b'"op":"start"' in payload
        ]
        for batch_at in reversed(candidates):
            for record in reversed(
                [record for record in records(journal.batch_at(batch_at)) if record.kind == COMMAND]
            ):
                command = json.loads(record.body)
                if "play" in command or command["op"] == "start":
                    bookmark: list[int] | None = command.get("play")
                    return bookmark
    return None
