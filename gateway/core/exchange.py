"""Everything that the journal's inputs determine: the engine, the sessions and the feed."""

from collections.abc import Callable
from typing import Any, Final, final

from longlife.engine.engine import MatchingEngine
from longlife.engine.model.order import Order
from longlife.engine.model.settings import MarketSettings
from longlife.engine.model.terms import Cause, Rejection
from longlife.gateway.core.additions import AddedPort, market_with_additions, ports_that_stay, with_ports
from longlife.gateway.core.house import HOUSE_MPIDS
from longlife.gateway.core.publisher import Feed
from longlife.gateway.core.request_faults import RequestFaults
from longlife.gateway.entry.interface import Client, OrderEntry, Port
from longlife.gateway.entry.reporter import Reporter
from longlife.gateway.entry.roster import Roster
from longlife.gateway.entry.setup import PortSetup, Setup
from longlife.gateway.findings.ledger import Ledger
from longlife.gateway.journal.batch import Batch
from longlife.gateway.journal.format import DataError

Protocols = dict[str, Callable[[MatchingEngine, Reporter], OrderEntry]]
TICKET_COMP_ID: Final = b"(console)"  # of the session that carries a port's HTTP order tickets


@final
class JournalledExchange:
    """Read it freely. Change it only through the Sequencer, or the change will not survive a restart."""

    def __init__(self, protocols: Protocols) -> None:
        self.release = ""  # the one that is writing; format 1 names none
        self.batch = Batch()
        self.feed = Feed(self.batch, self._reset_daily_sessions)
        self.setup = Setup(MarketSettings((), ()), ())  # as configured; the engine and the roster also have additions
        self.added_ports: list[AddedPort] = []
        self.roster = Roster(0)
        self.reporter = Reporter(self.roster)
        self.engine = MatchingEngine(self.setup.market, self.reporter, self.feed.events)
        self._protocols = protocols
        self._entries: dict[str, OrderEntry] = {}
        self.armed_faults: list[dict[str, Any]] = []
        self.request_faults = RequestFaults(self.roster, self.engine.members)
        self.background: dict[str, int] | None = None  # its seed and when it began, while it is on
        self.bookmark: list[int] | None = None  # how far a recording has been played
        self.last_placed: Order | None = None
        self.findings = Ledger()

    def rebuild(self, setup: Setup, wall_ns: int) -> None:
        """Forgets everything. The new engine must then be started or restored, and adopt() called."""
        self.flush()
        self.setup = setup
        self.roster = Roster(setup.finished_order_ids)
        self.reporter = Reporter(self.roster)
        self.reporter.report.wall_ns = wall_ns
        self.engine = MatchingEngine(setup.market, self.reporter, self.feed.fresh_events())
        self.feed.events.shows_elo = setup.disseminate_elo
        self._entries = {name: make(self.engine, self.reporter) for name, make in self._protocols.items()}
        self.reporter.entries = list(self._entries.values())
        self.added_ports = []
        self.armed_faults = []
        self.engine.market.stage = self.request_faults = RequestFaults(self.roster, self.engine.members)
        self.background = None
        self.bookmark = None
        self.findings = Ledger()

    def adopt(self, setup: Setup) -> None:
        """Brings the ports and sessions into line with settings that the engine already has."""
        self.setup = setup
        setup = with_ports(setup, self.added_ports)
        self.feed.events.shows_elo = setup.disseminate_elo
        listings = self.engine.listings
        for entry in self._entries.values():
            entry.adopt(setup)
            for listing in listings.values():
                entry.listed(listing)
        roster = self.roster
        roster.finished_limit = setup.finished_order_ids
        roster.ports = {port.name: self._build_port(port) for port in setup.ports}
        clients = roster.clients()
        roster.by_name.clear()
        for client in clients:
            roster.by_id[client.id] = None
            if _why_dropped(client, setup) is None:
                client.port = roster.ports[client.port.setup.name]
                if client.adopt(setup):
                    self.reset_sequences(client)
                roster.add(client)
        roster.keep_finished(lambda client, order: roster.by_id[client.id] is client and order.listing.name in listings)

    def _build_port(self, setup: PortSetup) -> Port:
        if setup.protocol not in self._entries:
            raise DataError(f"The data has a port that speaks {setup.protocol!r}, which needs a newer Longlife.")
        return Port(setup, self.engine.members[setup.member], self._entries[setup.protocol])

    def add_port(self, port: AddedPort) -> Rejection | None:
        rejection = self.check_new_port(port.setup)
        if rejection is None:
            self.roster.add_port(self._build_port(port.setup))
            self.added_ports.append(port)
        return rejection

    def check_new_port(self, setup: PortSetup) -> Rejection | None:
        if setup.name in self.roster.ports:
            return Rejection("ALREADY_EXISTS", f"there is already a port named {setup.name}")
        if setup.member not in self.engine.members or setup.member in HOUSE_MPIDS:
            return Rejection("UNKNOWN_MEMBER", f"there is no member {setup.member}; add it first")
        return None

    def reconfigure(self, setup: Setup) -> Rejection | None:
        market = market_with_additions(setup.market, self.setup.market, self.engine.settings)
        added_ports = ports_that_stay(self.added_ports, setup, market)
        whole = with_ports(setup, added_ports)
        for client in self.roster.clients():
            why = _why_dropped(client, whole)
            if why is not None and client.live_orders():
                count = len(client.live_orders())
                return Rejection(
                    "ORPHANED_ORDERS", f"{why}, but its session {client.comp_id()} has {count} live orders"
                )
        rejection = self.engine.reconfigure(market)
        if rejection is None:
            self.added_ports = added_ports
            self.adopt(setup)
        return rejection

    def open_session(self, id: int, port: str, version: int, comp_id: bytes, called: bytes = b"") -> Client:
        home = self.roster.ports[port]
        client = home.entry.open_session(id, home, version, comp_id, self.setup)
        if called:
            client.called = called
            client.adopt(self.setup)
        self.roster.add(client)
        return client

    def log_off(self, client: Client, cause: Cause) -> None:
        client.online = False
        client.offline_from = client.wire.next_out
        if client.reset_due and not client.waits_to_be_read():
            self.reset_sequences(client)
        if client.port.setup.cancel_on_disconnect:
            self.reporter.cancel_all(self.engine, client.live_orders(), cause)

    def reset_sequences(self, client: Client) -> None:
        client.renumber(self.batch, 1, 1)
        client.reset_due = False
        if not client.online:
            client.offline_from = 1

    def _reset_daily_sessions(self) -> None:
        """Not at the next Logon, which would lose the reports sent before it. A live session waits until it ends."""
        for client in self.roster.clients():
            if client.port.setup.reset == "daily":
                client.reset_due = True
                if not client.online and not client.waits_to_be_read():
                    self.reset_sequences(client)

    def flush(self) -> None:
        """Moves the output so far into the batch: reports first, since someone is waiting for them."""
        waiting = self.roster.waiting
        for wire in waiting:
            client = wire.owner
            assert isinstance(client, Client)
            client.flush(self.batch)
        waiting.clear()
        self.feed.flush()


def _why_dropped(client: Client, setup: Setup) -> str | None:
    old: PortSetup = client.port.setup
    new = next((port for port in setup.ports if port.name == old.name), None)
    if new is None:
        return f"the port {old.name} is gone"
    if new.member != old.member:
        return f"the port {old.name} moves from member {old.member} to {new.member}"
    if new.protocol != old.protocol:
        return f"the port {old.name} changes its protocol"
    if new.dialect != old.dialect:
        return f"the port {old.name} changes its dialect"
    if client.called and not new.any_target:
        return f"the port {old.name} no longer answers to {client.called.decode('latin-1')!a}"
    if new.drop_copy != old.drop_copy:
        return f"the port {old.name} changes its drop_copy setting"
    if client.peer_id == TICKET_COMP_ID and setup.market.rulebook.corrections.tickets_need_no_comp_id:
        return None
    if new.comp_ids != old.comp_ids and new.comp_ids and not any(client.answers_to(name) for name in new.comp_ids):
        return f"the comp_ids of port {old.name} leave out {client.comp_id()}"
    return None
