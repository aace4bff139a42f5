"""Enters each protocol's reports in a ledger."""

from collections.abc import Iterable
from typing import Any, Protocol

from longlife.gateway.entry.interface import Client
from longlife.gateway.entry.ouch.client import OuchClient
from longlife.gateway.journal.format import Output
from longlife.gateway.web.api.decoding import message_view
from longlife.gateway.web.api.ouch_messages import ouch_view
from longlife.gateway.web.api.reconciliation.ledger import Chain, Kind, Ledger, Sent, Step
from longlife.protocol import soup
from longlife.protocol.fix import msgtypes, tags
from longlife.protocol.fix.message import split_fields
from longlife.protocol.fix.resend import sent_messages, type_of
from longlife.protocol.ouch.codec import Fields, decode_reply
from longlife.protocol.ouch.versions import Version

_FINISHED = (b"2", b"4", b"8", b"C")  # in OrdStatus(39)


class Reader(Protocol):
    def messages(self, output: Output) -> Iterable[tuple[int, bytes]]: ...

    def enter(self, ledger: Ledger, sent: Sent) -> None: ...

    def view(self, sent: Sent) -> dict[str, Any]: ...


def reader_for(client: Client) -> Reader:
    return _OuchReader(client.table) if isinstance(client, OuchClient) else _FixReader()


class _FixReader:
    def messages(self, output: Output) -> Iterable[tuple[int, bytes]]:
        return sent_messages(output.data)

    def view(self, sent: Sent) -> dict[str, Any]:
        return message_view("out", sent.raw)

    def enter(self, ledger: Ledger, sent: Sent) -> None:
        msg_type = type_of(sent.raw)
        if msg_type not in (msgtypes.EXECUTION_REPORT, msgtypes.CANCEL_REJECT):
            return
        fields = dict(split_fields(sent.raw))
        name, number = fields.get(tags.CL_ORD_ID, b"").decode("latin-1"), fields.get(tags.ORDER_ID, b"")
        chain = ledger.by_id.get(int(number)) if number.isdigit() else None
        if msg_type == msgtypes.CANCEL_REJECT:
            if chain is not None:
                ledger.refuse(chain, sent, name)
        elif (kind := _kind_of(fields)) == "rejection":
            ledger.reject(name, sent)
        elif kind is not None and number.isdigit():
            _enter_report(ledger, chain, int(number), name, Step(kind, sent), fields)
        elif chain is not None and fields[tags.ORD_STATUS] == b"6":  # a pending cancel, under the request's id
            ledger.add_name(chain, name)


def _kind_of(fields: dict[int, bytes]) -> Kind | None:
    """None for a report that changes neither the fills nor whether it is live. FIX 4.0 has no ExecType(150)."""
    event, action = fields.get(tags.EXEC_TYPE, fields[tags.ORD_STATUS]), fields.get(tags.EXEC_TRANS_TYPE)
    if event == b"H" or action == b"1":
        return "bust"
    if event == b"G" or action == b"2":
        return "correction"
    if fields.get(tags.EXEC_ID) == b"0":  # a status reply
        return None
    if event == b"8":
        return "rejection"
    if int(fields.get(tags.LAST_QTY, 0)):
        return "fill"
    if event == b"5" or (tags.ORIG_CL_ORD_ID in fields and fields[tags.ORD_STATUS] == b"2"):
        return "replace"
    if not _is_live(fields):
        return "cancel or expiry"
    return "acceptance" if event == b"0" and action != b"3" else None


def _is_live(fields: dict[int, bytes]) -> bool:
    leaves = fields.get(tags.LEAVES_QTY)
    return fields[tags.ORD_STATUS] not in _FINISHED if leaves is None else int(leaves) > 0


def _enter_report(
    ledger: Ledger, chain: Chain | None, order_id: int, name: str, step: Step, fields: dict[int, bytes]
) -> None:
    filled, shares = int(fields[tags.CUM_QTY]), int(fields.get(tags.LAST_QTY, 0))
    if chain is None:
        chain = ledger.open(order_id, name, step.kind == "acceptance")
        chain.filled = filled - {"fill": shares, "bust": -shares}.get(step.kind, 0)
    step = step._replace(shares=shares, change=filled - chain.filled)
    if step.kind == "replace":
        ledger.rename(chain, name, step)
    elif name not in chain.latest_names:
        ledger.add_name(chain, name)
    ledger.record(chain, step, _is_live(fields))


class _OuchReader:
    def __init__(self, version: Version) -> None:
        self._version = version

    def messages(self, output: Output) -> Iterable[tuple[int, bytes]]:
        return enumerate(soup.payloads(output.data), output.first_sequence)

    def view(self, sent: Sent) -> dict[str, Any]:
        return ouch_view(self._version, "out", sent.sequence, sent.raw)

    def enter(self, ledger: Ledger, sent: Sent) -> None:
        letter = chr(sent.raw[0])
        if letter not in "AUJEBCDMIP":
            return
        reply = decode_reply(self._version, sent.raw)
        name = _name(reply, "id")
        if letter in "AU":
            _enter_answer(ledger, reply, sent)
        elif letter == "J":
            for each in filter(None, (name, _label(reply))):
                ledger.reject(each, sent)
        elif (chain := ledger.by_name.get(name)) is None or chain.order_id is None:
            return  # its acceptance is not in what we are reading, and no later reply gives its totals
        elif letter in "IP":
            ledger.refuse(chain, sent)
        else:
            step = _apply(chain, reply, sent)
            ledger.record(chain, step, chain.leaves > 0)


def _name(reply: Fields, key: str) -> str:
    """As the HTTP API gives an OUCH order's `cl_ord_id`."""
    return f"{reply['id_index']}:{reply[key]}" if reply.get("id_index") else str(reply[key])


def _label(reply: Fields) -> str:
    """OUCH 5.0's own ClOrdID, which need not be unique. One that could be a UserRefNum is no name."""
    label: str = reply.get("cl_ord_id", "")
    return "" if label.replace(":", "").isdecimal() else label


def _enter_answer(ledger: Ledger, reply: Fields, sent: Sent) -> None:
    name, is_new = _name(reply, "id"), reply["type"] == "A"
    step = Step("acceptance" if is_new else "replace", sent)
    chain = ledger.open(reply["order_id"], name, True) if is_new else ledger.by_id.get(reply["order_id"])
    if chain is None:
        return
    if not is_new:
        ledger.rename(chain, name, step)
    if label := _label(reply):
        ledger.add_name(chain, label)
    chain.leaves = reply["shares"] if reply["state"] == "L" else 0
    ledger.record(chain, step, chain.leaves > 0)


def _apply(chain: Chain, reply: Fields, sent: Sent) -> Step:
    if reply["type"] == "B":
        broken = chain.fills.pop(reply["match"], 0)
        return Step("bust", sent, broken, -broken)
    shares = reply["shares"]
    chain.leaves = shares if reply["type"] == "M" else max(chain.leaves - shares, 0)
    if reply["type"] != "E":
        return Step("cancel or expiry", sent)  # which the ledger keeps only if it leaves nothing
    chain.fills[reply["match"]] = shares
    return Step("fill", sent, shares, shares)
