"""Opens a data directory for serving: a new exchange, or the one that was there."""

import gc
import secrets
import time
from dataclasses import replace
from pathlib import Path

import structlog

from longlife.config.schema import Config
from longlife.engine.model.order import Order
from longlife.engine.model.rulebook import corrected
from longlife.engine.model.traits import is_live
from longlife.engine.storage.standing import misfits
from longlife.gateway.core.additions import market_with_additions
from longlife.gateway.core.commands import CommandError
from longlife.gateway.core.exchange import JournalledExchange
from longlife.gateway.core.house import eviction_command, is_house_order
from longlife.gateway.core.publisher import NAME_OFFSETS
from longlife.gateway.core.recovery import recover
from longlife.gateway.core.release import this_release
from longlife.gateway.core.sequencer import Sequencer
from longlife.gateway.core.snapshots import Snapshots
from longlife.gateway.core.turns import TurnRunner
from longlife.gateway.entry.protocols import PROTOCOLS
from longlife.gateway.entry.setup import Setup
from longlife.gateway.journal.file import Journal, JournalFile
from longlife.gateway.journal.format import FIRST_BATCH_AT
from longlife.gateway.net.listeners import StartError
from longlife.gateway.server.from_config import exchange_clock, exchange_setup

log = structlog.get_logger()


class _Rehearsal(Journal):
    """Keeps nothing, and notes whether it was given anything."""

    def __init__(self) -> None:
        self.has_lost_batches = False

    def append(self, pieces: list[bytes]) -> None:
        self.has_lost_batches = True


def open_runner(config: Config, directory: Path, journal: JournalFile, ephemeral: bool) -> TurnRunner:
    """Nothing on disk changes until the journal has been read and the configuration accepted."""
    sequencer, snapshot_end = recover(directory, journal, PROTOCOLS)
    setup, clock, wall_ns = exchange_setup(config), exchange_clock(config), time.time_ns()
    is_new = journal.end == FIRST_BATCH_AT
    now_ns = clock.start_time(wall_ns) if is_new else clock.resume_time(sequencer.exchange.engine.now_ns, wall_ns)
    name_offset = 1 + secrets.randbelow(NAME_OFFSETS) if clock.speed_ppm else 0
    has_resumed = False
    if not is_new:
        _log_recovery(sequencer.exchange)
    is_upgrade = not is_new and sequencer.exchange.release != this_release()
    is_changed = not is_new and _changes_settings(sequencer.exchange, setup)
    if is_changed:
        # Whether the settings fit is known only after the time that has passed, which may be too much to hold back.
        sequencer.journal = rehearsal = _Rehearsal()
        _resume(sequencer, setup, now_ns, wall_ns, name_offset, directory)
        has_resumed = not rehearsal.has_lost_batches
        if not has_resumed:
            del sequencer  # or memory would hold two exchanges
            gc.collect()
            sequencer, snapshot_end = recover(directory, journal, PROTOCOLS)

    if journal.torn_bytes:
        log.warning("torn last batch dropped", journal=str(journal.path), at=journal.end, bytes=journal.torn_bytes)
        journal.cut_to_end()
    every_bytes = 0 if ephemeral else config.journal.snapshot_every_mb << 20
    snapshots = Snapshots(journal, sequencer.exchange, every_bytes, snapshot_end)
    sequencer.journal = journal
    if is_new:
        sequencer.start(setup, now_ns, wall_ns, name_offset)
    elif not has_resumed:
        _resume(sequencer, setup, now_ns, wall_ns, name_offset, directory)
    sequencer.commit()
    if is_upgrade:
        log.info("upgraded")
    if is_changed:
        log.info("configuration changed")
    clock.set(now_ns, wall_ns)
    return TurnRunner(sequencer, journal, clock, snapshots)


def _log_recovery(exchange: JournalledExchange) -> None:
    log.info("recovered", live_orders=len(exchange.engine.live_orders()), sessions=len(exchange.roster.by_name))


def _changes_settings(exchange: JournalledExchange, setup: Setup) -> bool:
    """An upgrade's corrections are no change."""
    market = exchange.setup.market
    return setup != replace(exchange.setup, market=replace(market, rulebook=corrected(market.rulebook)))


def _resume(sequencer: Sequencer, setup: Setup, now_ns: int, wall_ns: int, name_offset: int, directory: Path) -> None:
    """Sessions ended when the server did. Then the time that passed, passed under the old settings."""
    exchange = sequencer.exchange
    exchange.feed.first_of_this_run = exchange.feed.stream.next_sequence
    sequencer.set_time(exchange.engine.now_ns, wall_ns)
    if exchange.release != this_release():
        sequencer.upgrade()
    if bool(name_offset) != bool(exchange.feed.name_offset):
        sequencer.execute({"op": "name_feed", "offset": name_offset})
    for client in exchange.roster.clients():
        if client.online:
            sequencer.execute({"op": "log_off", "session": client.id, "by_exchange": True})
    while not sequencer.step_towards(now_ns, wall_ns):
        _commit_if_full(sequencer)
    if setup == exchange.setup:
        return
    for order in _house_orders_in_the_way(exchange, setup):
        if is_live(order):
            sequencer.execute(eviction_command(order))
            _commit_if_full(sequencer)
    try:
        sequencer.configure(setup)
    except CommandError as error:
        raise StartError(
            f"The configuration does not fit the data in {directory}: {error.reason}. Nothing was changed."
        ) from None


def _commit_if_full(sequencer: Sequencer) -> None:
    if sequencer.is_batch_full():
        sequencer.commit()


def _house_orders_in_the_way(exchange: JournalledExchange, setup: Setup) -> list[Order]:
    same_schedule = setup.market.schedule == exchange.setup.market.schedule
    market = market_with_additions(setup.market, exchange.setup.market, exchange.engine.settings)
    kept = {symbol.name for symbol in market.symbols} if same_schedule else set()
    unfit = {order.id for order, _ in misfits(exchange.engine.market, market)}
    house_orders = filter(is_house_order, exchange.engine.live_orders())
    return [order for order in house_orders if order.listing.name not in kept or order.id in unfit]
