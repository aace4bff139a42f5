"""The client's side of an OUCH session, with no socket. It stands in for the FIX session, so orders work alike.

A sync is a Debug packet that the exchange echoes. A request that is still unanswered then was lost, and goes again.
"""

import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass

from longlife.protocol import soup
from longlife.protocol.ouch.codec import Fields as OuchFields
from longlife.protocol.ouch.codec import decode_reply, encode_request
from longlife.protocol.ouch.debugging import ECHO, EXPLAIN, read_explanation
from longlife.protocol.ouch.from_fix import enter_order
from longlife.protocol.ouch.reasons import reject_words
from longlife.protocol.ouch.versions import OUCH42, Version
from longlife.testkit.errors import as_text
from longlife.testkit.messages import Fields, Message, body_of
from longlife.testkit.ouch_orders import Chain, reports_for
from longlife.testkit.session import TICK_S, Session

_HEARTBEAT_S = 1.0
_TRANSCRIPT_LINES = 60
_REPLACE_OPTIONS = ("min_quantity", "max_floor", "price_type", "post_only", "peg_offset", "discretion_price")


@dataclass
class _Request:
    fix: Message
    id: str  # the token or UserRefNum that its answer will have
    fields: OuchFields
    chain: Chain
    first_echo: int  # the first that was sent after it
    echo: int  # likewise, after its latest sending


class OuchSession(Session):
    def __init__(self, user: str, version: Version, deliver: Callable[[Message], None]) -> None:
        super().__init__(user, "OUCH", "4.4", 1, deliver)
        if len(user) > 6:
            raise ValueError(f"An OUCH user name has at most 6 characters, unlike {user!r}")
        self.table = version
        self.designation = "none"  # the port's
        self.replies: list[OuchFields] = []
        self._user = user
        self._name = ""
        self._first_wanted = 0  # by a login that names no session
        self._reader = soup.PacketReader()
        self._is_logged_in = False
        self._next_number = 1
        self._chains: dict[str, Chain] = {}  # by every token or UserRefNum
        self._wire_ids: dict[str, str] = {}  # by ClOrdID
        self._waiting: list[_Request] = []
        self._rejected: tuple[_Request, str] | None = None  # the exchange's explanation comes next
        self._lines: list[str] = []
        self._numbers = itertools.count(1)

    def next_id(self, suggested: str) -> str:
        if self.table.number == OUCH42:
            return suggested
        self._next_number += 1
        return str(self._next_number - 1)

    def resume(self, next_in: int, next_out: int) -> None:
        self._first_wanted = next_in

    def log_on(self, password: str | None) -> None:
        """Unless it resumes, the first login asks for nothing past. Later ones carry on from the last message."""
        if len(password or "") > 10:
            raise ValueError("An OUCH password has at most 10 characters")
        self.ended, self._is_leaving, self._is_logged_in = None, False, False
        self._reader = soup.PacketReader()
        login = soup.Login(self._user, password or "", self._name, self.next_in if self._name else self._first_wanted)
        self._first_wanted = 0
        self._write(soup.login_request(login) + soup.packet(soup.DEBUG, EXPLAIN))

    def log_out(self) -> None:
        if self.ended is None and not self._is_leaving:
            self._is_leaving = True
            self._write(soup.packet(soup.LOGOUT_REQUEST))

    def _write(self, data: bytes) -> None:
        self._sent_at = time.monotonic()
        if not self.ended:
            self.write(data)

    def send_ouch(self, fields: OuchFields) -> None:
        self._write(soup.packet(soup.UNSEQUENCED, encode_request(self.table, fields)))
        self._lines.append(f"{'unsent  ' if self.ended else 'sent    '} {fields}")
        if isinstance(fields.get("id"), int):
            self._next_number = max(self._next_number, fields["id"] + 1)

    def send(self, msg_type: str, fields: Fields) -> Message:
        """A NewOrderSingle, a cancel or a replace goes as the OUCH message that says the same."""
        if msg_type not in ("D", "F", "G"):
            raise ValueError(f"OUCH has no message like FIX's 35={msg_type}; send_ouch() sends any of its own")
        terms = dict(body_of(fields))
        fix = Message([(35, msg_type), (34, str(next(self._numbers))), *terms.items()])
        old_id = self._wire_ids.get(terms.get(41, ""), terms.pop(41, ""))
        chain = self._chains.get(old_id) or Chain(terms, fix.get(41) or fix[11])
        request: OuchFields
        if msg_type == "F":
            id, request = old_id, {"type": "X", "id": self._on_wire(old_id)}
            self._chains[id] = chain
        else:
            request = enter_order(self.table, chain.terms | terms, self.designation)
            id = self._id_for(fix[11])
            request |= {"id": self._on_wire(id), "cl_ord_id": None if id == fix[11] else fix[11]}
        if msg_type == "G":
            wanted = (*self.table.requests["U"].fields, *_REPLACE_OPTIONS)
            request = {name: request[name] for name in wanted if name in request}
            request |= {"type": "U", "old_id": self._on_wire(old_id)}
        self.send_ouch(request)
        self._waiting.append(_Request(fix, id, request, chain, self._syncs_sent + 1, self._syncs_sent + 1))
        return fix

    def _id_for(self, cl_ord_id: str) -> str:
        """On 5.0 a name that is not a number goes in ClOrdID, under the next UserRefNum."""
        if cl_ord_id not in self._wire_ids:
            self._wire_ids[cl_ord_id] = cl_ord_id if cl_ord_id.isdecimal() else self.next_id(cl_ord_id)
        return self._wire_ids[cl_ord_id]

    def _on_wire(self, id: str) -> str | int:
        if self.table.number != OUCH42 and not id.isdecimal():
            raise ValueError(f"This OUCH 5.0 session has no order {id!r}; name it by its UserRefNum")
        return id if self.table.number == OUCH42 else int(id)

    def _probe(self) -> int:
        self._syncs_sent += 1
        self._asked_at = time.monotonic()
        self._write(soup.packet(soup.DEBUG, ECHO + b"%d" % self._syncs_sent))
        return self._syncs_sent

    def tick(self) -> None:
        now = time.monotonic()
        if self.ended or self._is_leaving or not self._is_logged_in:
            return
        if now - self._asked_at >= _HEARTBEAT_S and self._sync_answered < self._sync_wanted:
            self._probe()
        elif now - self._sent_at >= _HEARTBEAT_S - TICK_S:
            self._write(soup.packet(soup.CLIENT_HEARTBEAT))

    def has_gap(self) -> bool:
        return self._sync_answered < self._sync_wanted

    def receive(self, data: bytes) -> None:
        try:
            for kind, payload in self._reader.feed(data):
                self._take(kind, payload)
        except (ValueError, soup.SoupError) as error:
            self.end(f"what came is not OUCH {self.table.name} ({as_text(str(error))})")

    def _take(self, kind: bytes, payload: bytes) -> None:
        text = payload.decode("latin-1") if kind == soup.DEBUG else ""
        explained = read_explanation(text)
        if self._rejected is not None:
            (request, why), self._rejected = self._rejected, None
            self._refuse(request, explained[1] if explained else why)
            if explained:
                return
        if kind == soup.SEQUENCED:
            self.next_in += 1
            self._reply(decode_reply(self.table, payload))
        elif kind == soup.LOGIN_ACCEPTED:
            self._logged_in(*soup.read_login_accepted(payload))
        elif kind == soup.LOGIN_REJECTED and payload == soup.SESSION_NOT_AVAILABLE:
            self._name = ""  # this login fails, since replies were lost; the next joins the current session
        elif kind == soup.END_OF_SESSION:
            self._name = ""
            self.end("the exchange ended the session")
        elif explained:
            self._explained(*explained)
        elif kind == soup.DEBUG and payload.startswith(ECHO):
            self._echoed(int(payload.removeprefix(ECHO)))
        elif kind == soup.DEBUG:
            self.end(f"the exchange logged it out: {as_text(text)}")

    def _logged_in(self, name: str, sequence: int) -> None:
        is_new = name != self._name
        self._name, self.next_in, self._is_logged_in = name, sequence, True
        if is_new and self.table.number != OUCH42:
            self.send_ouch({"type": "Q"})
        else:
            self.logons += 1
        self._sync_wanted = self._sync_answered if is_new else self._probe()

    def _echoed(self, number: int) -> None:
        lost = [request for request in self._waiting if request.echo <= number]
        for request in lost:
            self.send_ouch(request.fields)
            request.echo = self._syncs_sent + 1
        if lost:
            self._probe()
        elif not self._waiting or self._waiting[0].first_echo > number:
            self._sync_answered = max(self._sync_answered, number)

    def _answered(self, id: str, msg_types: str) -> _Request | None:
        request = next((each for each in self._waiting if each.id == id and each.fix[35] in msg_types), None)
        if request is not None:
            self._waiting.remove(request)
        return request

    def _reply(self, reply: OuchFields) -> None:
        self.replies.append(reply)
        self._lines.append(f"received #{self.next_in - 1} {reply}")
        letter, id = reply["type"], str(reply.get("id"))
        if letter == "Q":
            self._next_number = max(self._next_number, reply["next_id"])
            self.logons += 1
        elif letter == "J" and (request := self._answered(id, "DG")):
            self._rejected = request, f"REJECTED: {reject_words(reply['reason'])}"
        elif letter in "AU" and (request := self._answered(id, "DG")):
            self._chains[id] = request.chain
            request.chain.adopt(request.fix)
        elif letter == "P" or (letter == "C" and reply["reason"] == "U"):
            self._answered(id, "F")
        if id in self._chains and letter != "J":
            for fields in reports_for(self._chains[id], reply):
                self._pass_on("8", fields)

    def _explained(self, id: str, why: str) -> None:
        self._lines.append(f"explained {id}: {why}")
        request = self._answered(id, "DG" if why.startswith("DUPLICATE") else "DGF")
        if request is not None:
            self._refuse(request, why)

    def _refuse(self, request: _Request, why: str) -> None:
        fields = {37: "NONE", 11: request.fix[11], 58: why}
        if request.fix[35] == "D":
            self._pass_on("8", fields | {150: "8", 39: "8"})
        else:
            self._pass_on("9", fields | {41: request.fix[41]})

    def _pass_on(self, msg_type: str, fields: dict[int, str]) -> None:
        message = Message([(35, msg_type), (34, str(self.next_in - 1)), *fields.items()])
        self.received.append(message)
        self._deliver(message)

    def transcript(self) -> str:
        return "\n".join(f"  {as_text(line)}" for line in self._lines[-_TRANSCRIPT_LINES:])
