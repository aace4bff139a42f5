"""OUCH's side of the order-entry seam."""

from typing import final

from mypy_extensions import i64

from longlife.engine.engine import MatchingEngine
from longlife.engine.model.listing import Listing
from longlife.engine.model.order import Order
from longlife.engine.model.terms import Rejection
from longlife.gateway.entry.interface import Client, OrderEntry, Port, Report
from longlife.gateway.entry.ouch.client import NAME_SESSION, OuchClient, as_ouch
from longlife.gateway.entry.ouch.desk import Desk
from longlife.gateway.entry.ouch.replies import Replies
from longlife.gateway.entry.ouch.reports import Reports
from longlife.gateway.entry.reporter import Reporter
from longlife.gateway.entry.setup import Setup
from longlife.protocol import soup
from longlife.protocol.ouch.versions import OUCH42, OUCH50, VERSIONS, Version


@final
class OuchEntry(OrderEntry):
    def __init__(self, version: Version, engine: MatchingEngine, reporter: Reporter) -> None:
        self._version = version
        self._engine = engine
        self._roster = reporter.roster
        self._replies = Replies(version, reporter.report, engine.market)
        self._reports = Reports(version, reporter.report, self._replies)
        self._desk = Desk(version, engine, reporter, self._replies, self._reports)

    def tells_every_report(self) -> bool:
        return False

    def adopt(self, setup: Setup) -> None:
        self._desk.translator.adopt()

    def listed(self, listing: Listing) -> None:
        self._desk.translator.listed(listing)

    def open_session(self, id: i64, port: Port, version: i64, peer_id: bytes, setup: Setup) -> Client:
        return OuchClient(id, port, self._version, peer_id, self._roster)

    def unlisted_symbol(self, client: Client, request: bytes) -> str:
        at = self._version.symbol_at
        name = request[at : at + 8].decode("latin-1").rstrip(" ")
        return name if request.startswith(b"O") and name not in self._engine.listings else ""

    def handle(self, client: Client, request: bytes) -> Rejection | None:
        client.wire.next_in += 1
        return self._desk.handle(as_ouch(client), request)

    def send(self, client: Client, message: bytes) -> None:
        """A note of a refusal is only for the record."""
        if message.startswith(NAME_SESSION):
            as_ouch(client).session_name = message[1:].decode("ascii")
            self._replies.greet(as_ouch(client))

    def report(self, client: Client, order: Order, report: Report, owner: Client) -> None:
        self._reports.write_event(as_ouch(client), order)

    def refreshed(self, client: Client, order: Order, shares: i64, ref: i64) -> None:
        self._reports.refreshed(as_ouch(client), order, shares, ref)

    def day_changed(self, client: Client, has_begun: bool) -> None:
        """A session lasts a day. Its successor begins at the next login, so until then it can still be read."""
        session = as_ouch(client)
        if session.ended_ns:
            session.reset_due = session.reset_due or has_begun
        else:
            self._replies.system_event(session, "S" if has_begun else "E")
            if not has_begun:
                session.ended_ns = self._engine.now_ns

    def count_sent(self, output: bytes) -> tuple[int, int]:
        return soup.count_packets(output), 0


def ouch42_entry(engine: MatchingEngine, reporter: Reporter) -> OrderEntry:
    return OuchEntry(VERSIONS[OUCH42], engine, reporter)


def ouch50_entry(engine: MatchingEngine, reporter: Reporter) -> OrderEntry:
    return OuchEntry(VERSIONS[OUCH50], engine, reporter)
