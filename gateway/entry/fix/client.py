"""A FIX session as the exchange keeps it, and the forms in which its inputs are journalled."""

from typing import Any, Final, final

from librt.strings import BytesWriter, write_i64_be
from mypy_extensions import i64

from longlife.engine.model.tape import TAPE_LENGTH
from longlife.gateway.entry.fix.dialect import Dialect
from longlife.gateway.entry.fix.unjournalled import Unjournalled
from longlife.gateway.entry.fix.venue_conventions import VENUE_CONVENTIONS
from longlife.gateway.entry.fix.venue_wording import VenueWording
from longlife.gateway.entry.interface import Client, Port
from longlife.gateway.entry.setup import Setup
from longlife.gateway.journal.batch import Batch
from longlife.protocol.binary import write_byte, write_u32
from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import SECRETS
from longlife.protocol.fix.message import Message, split_fields
from longlife.protocol.fix.session import Session, frame
from longlife.protocol.fix.venues import comp_id_of, venue_of

# In place of a MsgType in what the sequencer is given to send.
NUMBERS_USED: Final = 0
STATUS_WANTED: Final = 1


@final
class FixClient(Client):
    def __init__(self, id: i64, port: Port, session: Session) -> None:
        super().__init__(id, port, session.version, session.peer_id, session)
        self.session = session
        venue = venue_of(port.setup.dialect, session.version)
        self.dialect = Dialect(session.version, port.setup.custom_tags, venue is not None)
        self.wording: VenueWording | None = None  # in a venue's dialect, as are the next two
        self.as_sent = b""  # for the memo of the order in hand
        self.disabled: list[tuple[bytes, bytes]] = []  # by its purge requests: each firm and account
        if venue is not None:
            conventions = VENUE_CONVENTIONS[port.setup.dialect]
            wording = self.wording = VenueWording(venue, conventions, self.orders, port.setup.custom_tags)
            self.hears_reprices = conventions.reports_reprices
            session.obeys_reset_flag = venue.obeys_reset_flag
            session.reword_with(wording.reword)
        self.mass_cancel_ids: list[bytes] = []  # the latest few, so that a resent one is not done again
        self.mass_cancels_from_ns: i64 = 0  # the start of their day
        self.parsed: Message | None = None
        self.unjournalled = Unjournalled()
        self.fill_numbers: dict[tuple[int, int], int] = {}  # ExecIDs by match and order, where they cannot name those

    def remember_fill(self, match_id: int, order_id: int, number: int) -> None:
        """For as long as its trade can be broken."""
        numbers = self.fill_numbers
        if numbers and next(reversed(numbers))[0] // TAPE_LENGTH != match_id // TAPE_LENGTH:
            self.fill_numbers = {fill: kept for fill, kept in numbers.items() if fill[0] > match_id - TAPE_LENGTH}
        self.fill_numbers[match_id, order_id] = number

    def as_request(self, message: Message) -> bytes:
        """The bytes to give the sequencer next. The message is kept until then, which spares parsing it twice."""
        self.parsed = message
        has_secret = message.has(tags.PASSWORD) or message.has(tags.RAW_DATA) or message.has(tags.NEW_PASSWORD)
        return without_secrets(message.raw()) if has_secret else message.raw()

    def version_name(self) -> str:
        return f"FIX.{self.dialect.version.name}"

    def adopt(self, setup: Setup) -> bool:
        self.dialect = Dialect(self.version, self.port.setup.custom_tags, self.wording is not None)
        if self.wording is not None:
            self.wording.custom_tags = self.port.setup.custom_tags
        own_id = self.called or comp_id_of(self.port.setup.dialect, setup.comp_id).encode()
        is_renamed = self.session.own_id != own_id
        self.session.rename(own_id)
        return is_renamed

    def renumber(self, batch: Batch, next_in: i64, next_out: i64) -> None:
        if self.wording is not None and next_out < self.session.next_out:
            self.wording.forget()
        super().renumber(batch, next_in, next_out)

    def own_state(self) -> dict[str, Any]:
        names = [name.decode("latin-1") for name in self.mass_cancel_ids]
        state: dict[str, Any] = {"mass_cancel_ids": names, "mass_cancels_from_ns": self.mass_cancels_from_ns}
        if self.fill_numbers:
            state["fill_numbers"] = [[*fill, number] for fill, number in self.fill_numbers.items()]
        if self.wording is not None:
            state["wording"] = self.wording.state()
            state["disabled"] = [[firm.decode("latin-1"), account.decode("latin-1")] for firm, account in self.disabled]
        return state

    def restore_own_state(self, state: dict[str, Any]) -> None:
        self.mass_cancel_ids = [name.encode("latin-1") for name in state["mass_cancel_ids"]]
        self.mass_cancels_from_ns = state.get("mass_cancels_from_ns", 0)
        self.fill_numbers = {(match, order): number for match, order, number in state.get("fill_numbers", ())}
        if self.wording is not None:
            self.wording.restore(state["wording"])
            self.disabled = [(firm.encode("latin-1"), account.encode("latin-1")) for firm, account in state["disabled"]]


def as_fix(client: Client) -> FixClient:
    """For a session of a port that is known to speak FIX."""
    assert isinstance(client, FixClient)
    return client


def session_message(msg_type: i64, route: bytes, body: bytes) -> bytes:
    """As the sequencer takes it: MsgType:1, the route's length:4, the route, the body."""
    out = BytesWriter()
    write_byte(out, msg_type)
    write_u32(out, len(route))
    return out.getvalue() + route + body


def numbers_used(count: i64) -> bytes:
    """For messages that go out with no copy in the journal. The session must have nothing unsent. Count:4."""
    out = BytesWriter()
    write_byte(out, NUMBERS_USED)
    write_u32(out, count)
    return out.getvalue()


def status_wanted(order_id: i64, route: bytes, fields: bytes) -> bytes:
    """For a status report on a live order. Its body is OrderID:8 and the fields to add."""
    out = BytesWriter()
    write_i64_be(out, order_id)
    return session_message(STATUS_WANTED, route, out.getvalue() + fields)


def without_secrets(raw: bytes) -> bytes:
    """Some engines put the password on every message. Each field stays, so that a replay reads the same message."""
    sent = split_fields(raw)
    fields: list[bytes] = []
    for tag, value in sent[2:-1]:
        if tag in SECRETS and value:
            value = b"*" * (len(value) if tag == tags.RAW_DATA else 1)
        fields.append(b"%d=%b\x01" % (tag, value))
    return frame(sent[0][1], b"".join(fields))
