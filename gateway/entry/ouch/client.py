"""An OUCH session as the exchange keeps it, and the forms in which its inputs are journalled."""

from typing import Any, Final, final

from mypy_extensions import i64

from longlife.engine.model.terms import NEVER, Rejection
from longlife.gateway.entry.interface import Client, Port
from longlife.gateway.entry.ouch.terms import Terms
from longlife.gateway.entry.roster import Roster
from longlife.gateway.entry.setup import Setup
from longlife.gateway.journal.batch import Batch
from longlife.protocol.ouch.versions import Version
from longlife.protocol.sequenced import Sequenced

# The first byte of a session message. The rest is text.
NAME_SESSION: Final = b"N"
NOTE_REFUSAL: Final = b"R"  # why the request before it was refused, which OUCH has no words for
NOTE_IGNORED: Final = b"I"  # likewise, where there was no answer at all
NO_ID: Final = -1  # a session may start its UserRefNums at 0


@final
class OuchClient(Client):
    def __init__(self, id: i64, port: Port, table: Version, peer_id: bytes, roster: Roster) -> None:
        super().__init__(id, port, table.number, peer_id, Sequenced(roster.waiting))
        self.table = table
        self.session_name = ""  # SoupBinTCP's, from the first login
        self.ended_ns: i64 = 0  # of the session's trading day
        self.last_id: i64 = NO_ID  # 5.0's latest UserRefNum
        self.last_indexed_ids: dict[int, int] = {}  # likewise, for each UserRefIdx but 0
        self.rejected_tokens: dict[bytes, None] = {}  # 4.2's, oldest first
        self.is_disabled = False
        # By the id of a live order.
        self.decremented: dict[int, int] = {}  # shares lost to self-match prevention, which a replace's size covers
        self.told: dict[int, str] = {}  # Cancel Pending and Cancel Reject go once each
        self.terms: dict[bytes, Terms] = {}  # translated so far
        self.last_terms: Terms | None = None
        self.last_enter = b""
        self._roster = roster

    def version_name(self) -> str:
        return f"OUCH.{self.table.name}"

    def adopt(self, setup: Setup) -> bool:
        self.terms.clear()
        self.last_terms = None
        return False

    def answers_to(self, comp_id: str | None) -> bool:
        """SoupBinTCP ignores case."""
        return comp_id is None or comp_id.upper() == self.comp_id().upper()

    def waits_to_be_read(self) -> bool:
        """A day's session can be asked for by name, as often as it takes. Nothing more will be added to it."""
        return self.ended_ns != 0 and self.session_name != ""

    def note(self, rejection: Rejection, next_out_before: i64) -> bytes:
        """The session message that records why a request was refused."""
        kind = NOTE_IGNORED if self.wire.next_out == next_out_before else NOTE_REFUSAL
        return kind + f"{rejection.code}: {rejection.reason}".encode()

    def spend_token(self, token: bytes) -> None:
        self.rejected_tokens[token] = None
        limit: int = self._roster.finished_limit
        if len(self.rejected_tokens) >= 2 * limit:
            self.rejected_tokens = dict.fromkeys(list(self.rejected_tokens)[limit:])

    def renumber(self, batch: Batch, next_in: i64, next_out: i64) -> None:
        """A new SoupBinTCP session, in which the ids of finished orders are free again."""
        super().renumber(batch, next_in, next_out)
        self.session_name = ""
        self.ended_ns = 0
        self.rejected_tokens = {}
        if not self.live_orders():
            self.last_id = NO_ID
            self.last_indexed_ids = {}
        if len(self.orders):
            self._roster.free_ids(self, NEVER)

    def own_state(self) -> dict[str, Any]:
        return {
            "session_name": self.session_name,
            "ended_ns": self.ended_ns,
            "last_id": self.last_id,
            "last_indexed_ids": [list(pair) for pair in self.last_indexed_ids.items()],
            "rejected_tokens": [token.decode("latin-1") for token in self.rejected_tokens],
            "is_disabled": self.is_disabled,
            "decremented": [list(pair) for pair in self.decremented.items()],
            "told": [[order_id, letters] for order_id, letters in self.told.items()],
        }

    def restore_own_state(self, state: dict[str, Any]) -> None:
        self.session_name = state["session_name"]
        self.ended_ns = state["ended_ns"]
        self.last_id = state["last_id"]
        self.last_indexed_ids = dict(state["last_indexed_ids"])
        self.rejected_tokens = {token.encode("latin-1"): None for token in state["rejected_tokens"]}
        self.is_disabled = state["is_disabled"]
        self.decremented = dict(state["decremented"])
        self.told = dict(state["told"])


def is_unique_name(session: str) -> bool:
    """Whether it has the form of those that this exchange gives its sessions: a date, and four more characters."""
    return len(session) == 10 and session[:6].isdigit() and session.isalnum()


def as_ouch(client: Client) -> OuchClient:
    """For a session of a port that is known to speak OUCH."""
    assert isinstance(client, OuchClient)
    return client
