"""`longlife serve`: puts the parts together, runs until a signal or a failure, and shuts down in order."""

import asyncio
import contextlib
import gc
import json
import os
import resource
import signal
import socket
import ssl
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

import structlog

from longlife.config.loader import leftovers, omissions
from longlife.config.schema import Config
from longlife.engine.model.schedule import day_at
from longlife.gateway.core.turns import Source, TurnRunner
from longlife.gateway.feed.hub import FeedHub
from longlife.gateway.feed.service import FeedService
from longlife.gateway.flow.background import BackgroundMarket
from longlife.gateway.journal.directory import open_for_serving
from longlife.gateway.journal.format import FIRST_BATCH_AT
from longlife.gateway.net.accepting import Listener
from longlife.gateway.net.listeners import StartError, bind
from longlife.gateway.net.tls import tls_context
from longlife.gateway.ports.carrier import Carrier
from longlife.gateway.ports.connection import Connection
from longlife.gateway.ports.market_data.breaker_end import BreakerEnd
from longlife.gateway.ports.market_data.publisher import Publisher
from longlife.gateway.ports.ouch_connection import OuchConnection
from longlife.gateway.ports.switchboard import Switchboard
from longlife.gateway.server.additions import LiveAdditions
from longlife.gateway.server.from_config import session_limits
from longlife.gateway.server.greeting import print_greeting, start_up_facts
from longlife.gateway.server.opening import open_runner
from longlife.gateway.web.embedding import start_api
from longlife.gateway.web.services import IS_COMPILED, Services
from longlife.gateway.web.vitals import Vitals
from longlife.protocol.ouch.versions import BY_PROTOCOL

_IDLE_S = 60.0
_EPHEMERAL_KEEP_MB = 256
_GOODBYE_S = 1.0  # for the last Logouts to leave

log = structlog.get_logger()


@dataclass(frozen=True)
class Options:
    host: str
    data_dir: Path | None  # None: a temporary one
    ready_file: Path | None
    sources: tuple[Callable[[TurnRunner], Source], ...] = ()
    stops_with_stdin: bool = False  # which is then a pipe from whoever launched us


def serve(config: Config, options: Options) -> None:
    """Raises StartError or DataError."""
    _allow_open_files(2 * config.limits.connections + 256)
    with contextlib.ExitStack() as cleanup:
        directory = options.data_dir or Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="longlife-")))
        with asyncio.Runner(loop_factory=_loop_factory()) as event_loop:
            event_loop.run(_run(config, options, directory))


def _loop_factory() -> Callable[[], asyncio.AbstractEventLoop]:
    try:
        import uvloop
    except ImportError:
        return asyncio.new_event_loop
    return uvloop.new_event_loop


def _allow_open_files(wanted: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < wanted:
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard))


def _keep_mb(config: Config, options: Options) -> int:
    is_chosen = "keep_mb" in config.journal.model_fields_set
    return config.journal.keep_mb if is_chosen or options.data_dir else _EPHEMERAL_KEEP_MB


async def _run(config: Config, options: Options, directory: Path) -> None:
    journal = open_for_serving(directory, config.journal.fsync, _keep_mb(config, options) << 20)
    contexts = {port.name: tls_context(port) for port in config.ports}
    fix_sockets = {port.name: bind(options.host, port.port, f"the port named {port.name}") for port in config.ports}
    feed = FeedService(config, options.host)
    admin_socket = bind(options.host, config.admin.port, "admin.port")
    numbers = {name: sock.getsockname()[1] for name, sock in fix_sockets.items()}
    addresses = {
        "pid": os.getpid(),
        "ports": numbers,
        **{name: sock.getsockname()[1] for name, sock in {**feed.sockets, "admin": admin_socket}.items()},
    }

    gc.disable()
    has_resumed = journal.size() > FIRST_BATCH_AT
    runner = open_runner(config, directory, journal, options.data_dir is None)
    if config.elo.review_delay_days:
        day_at(runner.exchange.engine.now_ns)  # loads the calendar, which a turn should not have to import
    for number in (signal.SIGINT, signal.SIGTERM):
        runner.loop.add_signal_handler(number, runner.stop)
    passwords = {port.name: port.password.get_secret_value().encode() for port in config.ports if port.password}
    limits = config.limits
    hub, vitals = FeedHub(runner), Vitals(runner)
    publisher = Publisher(runner, hub)
    switchboard = Switchboard(
        runner, session_limits(config), limits.connections, limits.sessions_per_port, passwords, publisher
    )
    background = BackgroundMarket(runner, config.background)
    additions = LiveAdditions(config, options.host, numbers, switchboard, lambda *port: _listen(services, *port))
    services: Services = Services(
        config, options.host, addresses, runner, switchboard, hub, feed, background, vitals, additions
    )
    runner.sources = [background, *(make_source(runner) for make_source in options.sources), BreakerEnd(publisher)]

    servers = feed.start(services.hub)
    servers += [_listen(services, name, sock, contexts[name]) for name, sock in fix_sockets.items()]
    additions.reopen_ports()
    try:
        async with start_api(services, admin_socket):
            runner.turn(runner.restart_sources)
            await runner.arrival
            _collect_garbage_only_when_idle(runner)
            _announce(services, options, has_resumed)
            if options.stops_with_stdin:
                runner.loop.add_reader(0, _stop_as_orphan, runner)
            await runner.stopped.wait()
            for server in servers:
                server.close()
            additions.close_ports()
            await _say_goodbye(services)
    finally:
        runner.snapshots.abandon()
        if options.ready_file:
            with contextlib.suppress(OSError, ValueError):
                if _is_ours(json.loads(options.ready_file.read_bytes()), addresses):
                    options.ready_file.unlink()
    if runner.failure is not None:
        raise runner.failure
    gc.disable()
    runner.snapshots.take_at_shutdown()
    log.info("stopped")


def _stop_as_orphan(runner: TurnRunner) -> None:
    runner.loop.remove_reader(0)
    runner.stop()


def _is_ours(ready: object, addresses: dict[str, Any]) -> bool:
    """Another server may have taken the ready file over. Our own ports may have changed since it was written."""
    return isinstance(ready, dict) and ready | {"ports": None} == addresses | {"ports": None}


def _listen(services: Services, port: str, sock: socket.socket, tls: ssl.SSLContext | None) -> Listener:
    factory = cast(Callable[[], asyncio.Protocol], partial(_carrier, services.switchboard, port))
    return Listener(sock, factory, port, tls, services.config.limits.logon_timeout_ms / 1000)


def _carrier(switchboard: Switchboard, name: str) -> Carrier:
    port = switchboard.runner.exchange.roster.ports.get(name)
    version = None if port is None else BY_PROTOCOL.get(port.setup.protocol)
    return (
        Connection(switchboard, name).carrier if version is None else OuchConnection(switchboard, name, version).carrier
    )


def _collect_garbage_only_when_idle(runner: TurnRunner) -> None:
    """Reference counts free orders. A full collection walks every book, so it waits for a minute with no request."""

    def look(requests_before: int) -> None:
        requests = sum(runner.meter.requests_by_port.values())
        if requests == requests_before:
            gc.collect()
        runner.loop.call_later(_IDLE_S, look, requests)

    gc.freeze()
    gc.set_threshold(2_000, 5, 2**30)
    gc.enable()
    look(-1)


def _announce(services: Services, options: Options, has_resumed: bool) -> None:
    if not IS_COMPILED:
        log.warning("running interpreted, which is several times slower; install with a C compiler for full speed")
    if services.config.background.enabled and not services.runner.journal.keep_bytes:
        log.warning(
            "the background market adds gigabytes a week to the journal; journal.keep_mb or --keep-mb bounds it"
        )
    for omission in omissions(services.config):
        log.warning("nobody can trade under this configuration", detail=omission)
    for leftover in leftovers(services.config):
        log.warning("a setting of 2017 overrides the rulebook", detail=leftover)
    services.vitals.watch()
    facts = start_up_facts(services, options.data_dir, has_resumed)
    print_greeting(services, facts)
    if options.ready_file:
        _write_atomically(options.ready_file, services.addresses)
    log.info("ready", host=options.host, data=str(options.data_dir or "ephemeral"), **facts, **services.addresses)


def _write_atomically(path: Path, content: dict[str, Any]) -> None:
    draft = path.parent / f"{path.name}.{os.getpid()}.tmp"
    try:
        draft.write_text(json.dumps(content) + "\n")
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise StartError(f"Cannot write the ready file {path}: {error.strerror}.") from None


async def _say_goodbye(services: Services) -> None:
    switchboard = services.switchboard
    services.runner.quiet_turn(lambda: switchboard.log_everyone_out("The exchange is shutting down"))
    services.feed.close()
    deadline = services.runner.loop.time() + _GOODBYE_S
    while services.runner.loop.time() < deadline and any(c.has_unsent() for c in switchboard.connections):
        await asyncio.sleep(0.01)
