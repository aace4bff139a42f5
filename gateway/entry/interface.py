"""The seam between the core and an order-entry protocol.

The core knows sessions, requests and output bytes. A protocol subclasses `OrderEntry`, to turn requests into engine
calls and reports into replies, and `Client`, for what its sessions must remember.
"""

from __future__ import annotations

from enum import Enum
from typing import Any, Final, NamedTuple, final

from mypy_extensions import i64

from longlife.engine.model.listing import Listing
from longlife.engine.model.member import Member
from longlife.engine.model.order import Order
from longlife.engine.model.tables import ByName
from longlife.engine.model.terms import SECOND_NS, Rejection, Side
from longlife.engine.model.traits import is_live
from longlife.gateway.entry.setup import PortSetup, Setup
from longlife.gateway.journal.batch import Batch
from longlife.gateway.journal.stream import NOBODY, Stream
from longlife.protocol.sequenced import Sequenced


class Event(Enum):
    ACCEPTED = "accepted"
    FILLED = "filled"
    ENDED = "ended"
    REPLACED = "replaced"
    REPRICED = "repriced"
    RESTATED = "restated"
    BUSTED = "busted"
    CORRECTED = "corrected"
    CANCEL_PENDING = "cancel_pending"
    CANCEL_TOO_LATE = "cancel_too_late"
    NOT_CANCELLED = "not_cancelled"  # by a mass cancel or a disconnect


@final
class Report:
    """What just happened to an order, beyond what the order itself shows. One is filled in again and again."""

    def __init__(self) -> None:
        self.event = Event.ACCEPTED
        self.number: i64 = 0  # counts the exchange's reports; a copy has its original's
        self.now_ns: i64 = 0
        self.wall_ns: i64 = 0
        # Of a fill, a bust or a correction.
        self.shares: i64 = 0
        self.price: i64 = 0
        self.match_id: i64 = 0
        self.corrected_match_id: i64 = 0  # the one that a correction replaces
        self.liquidity: i64 = 0
        self.venue = ""  # of a fill whose liquidity is X
        self.is_protected = True
        self.incoming_id: i64 = 0  # of a self-match, which also has shares and a price
        # Of a restatement, or of a cancel that was not done.
        self.code = ""
        self.reason = ""


class Refused(NamedTuple):
    """What is known of an order that may never have been built. Its texts are printable."""

    client_id: str
    symbol: str
    side: Side | None
    shares: int


class OrderEntry:
    """One protocol's side of one exchange. The same calls must always give the same bytes."""

    def tells_every_report(self) -> bool:
        """If not, its output cannot show how many report numbers were used."""
        return True

    def adopt(self, setup: Setup) -> None:
        """The engine has taken these settings, and may list other symbols. Each is then `listed` again."""
        raise NotImplementedError

    def listed(self, listing: Listing) -> None:
        """The engine has one more symbol. A protocol that keeps tables of them adds to those."""

    def open_session(self, id: i64, port: Port, version: i64, peer_id: bytes, setup: Setup) -> Client:
        raise NotImplementedError

    def unlisted_symbol(self, client: Client, request: bytes) -> str:
        """For a port with `any_symbol`: the name in a request that would list it, if it is not listed yet."""
        return ""

    def handle(self, client: Client, request: bytes) -> Rejection | None:
        """Counts a request, acts on it and answers it. A rejection has been sent, and is returned for the log."""
        raise NotImplementedError

    def send(self, client: Client, message: bytes) -> None:
        """Numbers and frames something that the session layer has to say."""
        raise NotImplementedError

    def report(self, client: Client, order: Order, report: Report, owner: Client) -> None:
        """The client is the order's owner, or a drop copy of it."""
        raise NotImplementedError

    def refreshed(self, client: Client, order: Order, shares: i64, ref: i64) -> None:
        """The session's order shows a new slice of its reserve, under this reference on the feed."""

    def day_changed(self, client: Client, has_begun: bool) -> None:
        """The trading day has begun or ended, for each session in turn."""

    def copy_refusal(self, client: Client, owner: Client, refused: Refused, rejection: Rejection) -> None:
        """Tells a drop copy that another protocol refused a new order."""

    def count_sent(self, output: bytes) -> tuple[int, int]:
        """Of output that any release stored: how many messages it holds, and how many of them had a report number."""
        raise NotImplementedError

    def recall_sent(self, client: Client, output: bytes) -> int:
        """Of the same: notes what later messages will refer to, and returns the highest report number that it shows."""
        return 0


@final
class Port:
    def __init__(self, setup: PortSetup, member: Member, entry: OrderEntry) -> None:
        self.setup = setup
        self.member = member
        self.entry = entry
        self.retail = setup.designation != "none"
        self.elo = setup.designation == "retail-elo"
        self.drop_copy = setup.drop_copy
        self.any_symbol = setup.any_symbol
        self.rejects_late_prices = setup.late_orders == "reject"
        self.messages_per_second: i64 = setup.messages_per_second
        self.allowance_used_until_ns: i64 = 0
        self.copy_to: list[Client] = []

    def within_rate(self, wall_ns: i64) -> bool:
        """A token bucket that holds one second of messages."""
        used_until = max(self.allowance_used_until_ns, wall_ns - SECOND_NS) + SECOND_NS // self.messages_per_second
        if used_until > wall_ns:
            return False
        self.allowance_used_until_ns = used_until
        return True


class Observer:
    """Whoever watches a session's conduct. It is no part of the exchange's state. This one stands in for nobody."""

    def traded_with_itself(self, order: Order, shares: i64, price: i64) -> None:
        """Inside an engine call, so it must not use the sequencer. Both fills have been reported."""


UNOBSERVED: Final = Observer()


class Client:
    """A session: a port, a version of the port's protocol, and the name that the peer logs on with."""

    def __init__(self, id: i64, port: Port, version: i64, peer_id: bytes, wire: Sequenced) -> None:
        self.id = id
        self.port = port
        self.version = version
        self.peer_id = peer_id
        self.called = b""  # on a port with any_target: its name for us, unless that is our own
        self.wire = wire
        self.stream = Stream(id, "", NOBODY)
        self.reset_in_batch_at: i64 = 0
        self.orders: ByName[Order] = ByName()  # under every id of the client's that we remember
        self.hears_reprices = True
        self.online = False
        self.reset_due = False
        self.orders_to_reject: i64 = 0
        self.last_remark_at: i64 = 0  # the batch's offset
        self.offline_from: i64 = 0  # the first number that it was sent after it last left; 0 if that is not known
        self.imposed_next_in: i64 = 0  # by an injected fault
        self.observer = UNOBSERVED
        self.last_fill: i64 = 0  # twice its match number, and one more for a buy
        wire.owner = self

    def version_name(self) -> str:
        raise NotImplementedError

    def adopt(self, setup: Setup) -> bool:
        """After a change of settings, its port's included. True if, to the peer, this is now a new session."""
        raise NotImplementedError

    def own_state(self) -> dict[str, Any]:
        """What the protocol adds to the session's snapshot."""
        raise NotImplementedError

    def restore_own_state(self, state: dict[str, Any]) -> None:
        raise NotImplementedError

    def waits_to_be_read(self) -> bool:
        """Whether a reset that is due must wait for the peer to ask for a new session."""
        return False

    def comp_id(self) -> str:
        return self.peer_id.decode("latin-1")

    def answers_to(self, comp_id: str | None) -> bool:
        """None stands for any session."""
        return comp_id is None or comp_id == self.comp_id()

    def live_orders(self) -> list[Order]:
        live = [order for name, order in self.orders.items() if order.client_id == name and is_live(order)]
        return sorted(live, key=lambda order: order.id)

    def flush(self, batch: Batch) -> None:
        wire = self.wire
        if len(wire.unsent):
            batch.add_output(self.stream, wire.first_unsent, wire.next_out, wire.take_unsent())

    def renumber(self, batch: Batch, next_in: i64, next_out: i64) -> None:
        """Numbers used again would be ambiguous in a resend, so going back forgets what was sent."""
        self.flush(batch)
        if next_out < self.stream.next_sequence or next_out == 1:
            self.stream = Stream(self.id, "", self.stream.receiver)
            self.reset_in_batch_at = batch.position
            self.offline_from = self.imposed_next_in = 0
        self.wire.next_in = next_in
        self.wire.next_out = next_out
