"""The one way in. Each input is recorded and applied; commit() writes the batch and only then releases its output.

Recovery and replay call these same methods with the recorded inputs, so they rebuild each batch byte for byte.
"""

import contextlib
import json
from typing import Final, final

from librt.strings import BytesWriter, write_i64_be
from mypy_extensions import i64

from longlife.config.names import SYMBOL
from longlife.engine.engine import RULES_VERSION
from longlife.engine.model.rulebook import corrected, rulebook_state
from longlife.engine.model.settings import SymbolSettings
from longlife.engine.model.terms import Rejection
from longlife.gateway.core.additions import add_symbol_command
from longlife.gateway.core.commands import Command, CommandError, apply
from longlife.gateway.core.exchange import JournalledExchange, Protocols
from longlife.gateway.core.release import this_release
from longlife.gateway.entry.interface import Client
from longlife.gateway.entry.roster import session_name
from longlife.gateway.entry.setup import Setup, setup_to_json
from longlife.gateway.journal.file import Journal
from longlife.gateway.journal.format import COMMAND, EXPECT, REQUEST, SESSION_MESSAGE, TIME
from longlife.protocol.binary import write_u32

FULL_BATCH_BYTES: Final = 512 * 1024
_FEED_MESSAGE_BYTES: Final = 53  # the longest, as it is journalled


@final
class Sequencer:
    def __init__(self, journal: Journal, protocols: Protocols) -> None:
        self.journal = journal
        self.exchange = JournalledExchange(protocols)
        self._batch = self.exchange.batch
        self._now_ns: i64 = 0
        self._wall_ns: i64 = 0
        self._time_is_recorded = True

    def start(self, setup: Setup, now_ns: int, wall_ns: int, feed_name_offset: int = 0) -> None:
        """Begins again from nothing, except that the feed's names go on."""
        writer = {"rules": RULES_VERSION, "release": this_release()}
        command = {"op": "start", **writer, "setup": setup_to_json(setup), "now_ns": now_ns, "wall_ns": wall_ns}
        if feed_name_offset:
            command["feed_name_offset"] = feed_name_offset
        self.execute(command)

    def upgrade(self) -> None:
        """Must come before anything else that this release adds to a journal that another one wrote."""
        rulebook = rulebook_state(corrected(self.exchange.setup.market.rulebook))
        # OUCH does not show its report numbers, so a rerun of another release's batches may count them otherwise.
        last_exec_id: int = self.exchange.reporter.report.number
        self.execute({"op": "upgrade", "release": this_release(), "rulebook": rulebook, "last_exec_id": last_exec_id})

    def configure(self, setup: Setup) -> None:
        self.execute({"op": "configure", "rules": RULES_VERSION, "setup": setup_to_json(setup)})

    def set_time(self, now_ns: i64, wall_ns: i64, always_record: bool = False) -> None:
        """Fires the timers that are due. A time at which nothing happens is not worth a record."""
        exchange = self.exchange
        self._now_ns = max(now_ns, exchange.engine.now_ns)  # the wall clock can step back
        self._wall_ns = wall_ns
        self._time_is_recorded = False
        exchange.reporter.report.wall_ns = wall_ns
        due_ns: i64 = exchange.engine.next_timer_ns()
        if always_record or (due_ns and due_ns <= now_ns):
            self._record_time()
        exchange.engine.advance(now_ns)

    def step_towards(self, now_ns: i64, wall_ns: i64) -> bool:
        """As set_time(), but only as far as the next moment at which something happens. True once it is there."""
        end_ns = self.exchange.engine.step_end_ns(now_ns)
        self.set_time(end_ns, wall_ns)
        return end_ns == now_ns

    def is_batch_full(self) -> bool:
        """Work that has no bound of its own, such as the passing of time, must then commit before it goes on."""
        unflushed: i64 = self.exchange.feed.events.writer.count * _FEED_MESSAGE_BYTES
        return self._batch.size() + unflushed >= FULL_BATCH_BYTES

    def _record_time(self) -> None:
        self._time_is_recorded = True
        out = self._batch.begin_record(TIME, 16)
        write_i64_be(out, self._now_ns)
        write_i64_be(out, self._wall_ns)

    def _record(self, kind: i64, client: Client, length: i64) -> BytesWriter:
        if not self._time_is_recorded:
            self._record_time()
        out = self._batch.begin_record(kind, 4 + length)
        write_u32(out, client.id)
        return out

    def request(self, client: Client, request: bytes) -> Rejection | None:
        """One that the session layer has found valid and in sequence, with any secret taken out."""
        if client.port.any_symbol:
            self.list_symbol(client.port.entry.unlisted_symbol(client, request))
        self._record(REQUEST, client, len(request)).write(request)
        return client.port.entry.handle(client, request)

    def list_symbol(self, name: str) -> None:
        """For a port with `any_symbol`. A bad name, or one too many, stays unknown, and so its request is refused."""
        exchange = self.exchange
        added = len(exchange.engine.listings) - len(exchange.setup.market.symbols)
        if added < exchange.setup.added_symbols and SYMBOL.fullmatch(name):
            with contextlib.suppress(CommandError):
                self.execute(add_symbol_command(SymbolSettings(name)))

    def remark(self, client: Client, fields: Command) -> None:
        """Adds to the session's history, which it links to its last remark and its last output. It holds no secret."""
        links = {"previous": client.last_remark_at, "sent_at": client.stream.last_record_at}
        moment = {"next_out": client.wire.next_out, "wall_ns": self._wall_ns}
        self.execute({"op": "remark", "session": client.id, **links, **moment, **fields})

    def send(self, client: Client, message: bytes) -> None:
        self._record(SESSION_MESSAGE, client, len(message)).write(message)
        client.port.entry.send(client, message)

    def expect(self, client: Client, next_in: i64) -> None:
        write_i64_be(self._record(EXPECT, client, 8), next_in)
        client.wire.next_in = next_in

    def execute(self, command: Command) -> None:
        """Raises CommandError, and records nothing, if the command is refused."""
        if not self._time_is_recorded:
            self._record_time()
        apply(self.exchange, command)
        self.exchange.bookmark = command.get("play", self.exchange.bookmark)
        text = json.dumps(command, separators=(",", ":")).encode("ascii")
        self._batch.begin_record(COMMAND, len(text)).write(text)

    def client_for(self, port: str, version: int, comp_id: bytes, called: bytes = b"") -> Client:
        """The session of that name, opened if it is new."""
        roster, name = self.exchange.roster, session_name(port, version, comp_id, called)
        if name not in roster.by_name:
            command: Command = {"op": "open_session", "session": len(roster.by_id), "port": port, "version": version}
            command["comp_id"] = comp_id.decode("latin-1")
            if called:
                command["called"] = called.decode("latin-1")
            self.execute(command)
        return roster.by_name[name]

    def commit(self) -> None:
        batch = self._batch
        self.exchange.flush()
        if not batch.size():
            return
        self.journal.append(batch.take())
        chunks = batch.chunks
        batch.chunks = []
        for chunk in chunks:
            chunk.stream.receiver.deliver(chunk)
