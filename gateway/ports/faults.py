"""Session faults on demand. A fault is a JSON object: port, comp_id (null for any session), kind, and its own fields.

Arming and taking one are journalled commands, and so is every change that it makes to the session.
"""

from typing import Any, Final

from longlife.engine.model.terms import NO_PRICE
from longlife.engine.model.traits import is_live
from longlife.gateway.core.clock import MILLISECOND_NS
from longlife.gateway.core.commands import CommandError
from longlife.gateway.core.turns import TurnRunner
from longlife.gateway.entry.fix.client import FixClient, session_message
from longlife.gateway.entry.interface import Client
from longlife.gateway.entry.roster import remembered_orders
from longlife.gateway.journal.stream import Cursor
from longlife.gateway.ports.outbox import Outbox
from longlife.protocol.fix import msgtypes
from longlife.protocol.fix.resend import Resend, resend_request, sent_messages, type_of
from longlife.protocol.link import SessionLink

FIX_ONLY_KINDS: Final = (
    "skip_sequence",
    "set_sequence",
    "demand_resend",
    "duplicate",
    "garble",
    "heartbeat",
    "test_request",
)
_DUPLICATE_LOOKS_BACK: Final = 1000  # messages


def take_fault(runner: TurnRunner, client: Client, before_logon: bool) -> dict[str, Any] | None:
    """New sequence numbers must be in place before the Logon is judged. Everything else waits until it is answered."""
    for fault in runner.exchange.armed_faults:
        is_for_client = fault["port"] == client.port.setup.name and client.answers_to(fault["comp_id"])
        if is_for_client and (fault["kind"] == "set_sequence" or not before_logon):
            runner.sequencer.execute({"op": "take_fault", "fault": fault})
            return fault
    return None


def inflict(runner: TurnRunner, client: Client, link: SessionLink, outbox: Outbox, fault: dict[str, Any]) -> None:
    runner.sequencer.commit()  # what was sent before the fault is spared
    kind = fault["kind"]
    if kind == "disconnect":
        link.close("an injected fault cut the connection", True)
    elif kind == "logout":
        link.log_out(fault["text"], runner.steady_ns)
    elif kind == "delay":
        outbox.delay_ns = fault["ms"] * MILLISECOND_NS
    elif kind == "silence":
        outbox.silent_until_ns = runner.steady_ns + fault["ms"] * MILLISECOND_NS
    elif kind == "reject_order":
        runner.sequencer.execute({"op": "reject_orders", "session": client.id, "count": fault["count"]})
    elif kind in ("race", "lose_request"):
        outbox.ambush = fault
    elif isinstance(client, FixClient):
        _upset_numbering(runner, client, outbox, fault)


def spring_ambush(runner: TurnRunner, client: Client, link: SessionLink, fault: dict[str, Any]) -> bool:
    """As a request arrives. True if the request is lost."""
    if fault["kind"] == "lose_request":
        link.close("an injected fault lost a request and cut the connection", True)
        return True
    live = {order.id: order for order in remembered_orders(client, None) if is_live(order)}
    if live:
        newest = live[max(live)]
        for shares in fault["shares"]:
            terms = {"order_id": newest.id, "shares": min(shares, newest.leaves), "price": NO_PRICE}
            try:
                runner.sequencer.execute({"op": "fill_order", **terms})
            except CommandError:  # nothing is left, or the market is closed
                break
    return False


def _upset_numbering(runner: TurnRunner, client: FixClient, outbox: Outbox, fault: dict[str, Any]) -> None:
    kind = fault["kind"]
    if kind == "skip_sequence":
        outbox.lost_from = outbox.lost_from or client.wire.next_out
        _renumber(runner, client, client.wire.next_in, client.wire.next_out + fault["count"])
    elif kind == "set_sequence":
        _renumber(runner, client, fault["next_in"] or client.wire.next_in, fault["next_out"] or client.wire.next_out)
    elif kind == "demand_resend":
        body = resend_request(client.session, max(client.wire.next_in - fault["count"], 1))
        runner.sequencer.send(client, session_message(msgtypes.RESEND_REQUEST, b"", body))
    elif kind == "duplicate":
        for number in _last_reports(runner, client)[-fault["count"] :]:
            outbox.resend(client.stream, number, number, Resend(client.session, number, number))
    elif kind == "garble":
        outbox.to_garble += fault["count"]
    elif kind == "heartbeat":
        runner.sequencer.send(client, session_message(msgtypes.HEARTBEAT, b"", b""))
    elif kind == "test_request":
        body = b"112=FAULT-%d\x01" % client.wire.next_out
        runner.sequencer.send(client, session_message(msgtypes.TEST_REQUEST, b"", body))


def _renumber(runner: TurnRunner, client: Client, next_in: int, next_out: int) -> None:
    runner.sequencer.execute({"op": "renumber", "session": client.id, "next_in": next_in, "next_out": next_out})


def _last_reports(runner: TurnRunner, client: Client) -> list[int]:
    cursor = Cursor(runner.journal, client.stream, max(client.wire.next_out - _DUPLICATE_LOOKS_BACK, 1))
    numbers: list[int] = []
    while (output := cursor.read()) is not None:
        numbers += [n for n, sent in sent_messages(output.data) if type_of(sent) == msgtypes.EXECUTION_REPORT]
    return numbers
