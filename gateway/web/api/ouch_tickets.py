"""An order ticket for an OUCH port: the same terms as an OUCH message, on the port's ticket session."""

from typing import Any

from longlife.engine.model.terms import Rejection
from longlife.gateway.core.commands import CommandError
from longlife.gateway.core.exchange import TICKET_COMP_ID
from longlife.gateway.core.turns import TurnRunner
from longlife.gateway.entry.interface import Client, Port
from longlife.gateway.entry.ouch.client import as_ouch
from longlife.gateway.web.api.ouch_messages import ouch_view
from longlife.protocol import soup
from longlife.protocol.fix import tags
from longlife.protocol.ouch.codec import OuchError, encode_request
from longlife.protocol.ouch.from_fix import enter_order
from longlife.protocol.ouch.versions import OUCH42, Version


def ouch_request(
    runner: TurnRunner, port: Port, version: Version, cl_ord_id: str | None, fields: dict[int, str]
) -> tuple[Client, str, Rejection | None, list[dict[str, Any]]]:
    """A new order, or with OrigClOrdID(41) a cancel. On 5.0 the id that comes back is the UserRefNum."""
    known = runner.exchange.roster.by_name.get((port.setup.name, version.number, TICKET_COMP_ID))
    is_42 = version.number == OUCH42
    request: dict[str, Any]
    try:
        if tags.ORIG_CL_ORD_ID in fields:
            name, request = fields[tags.ORIG_CL_ORD_ID], {"type": "X"}
        else:
            next_number = 1 if known is None else max(as_ouch(known).last_id + 1, 1)
            name = cl_ord_id or f"T{1 if known is None else known.wire.next_in}" if is_42 else str(next_number)
            request = enter_order(version, fields, port.setup.designation) | {"cl_ord_id": cl_ord_id}
        raw = encode_request(version, request | {"id": name if is_42 else int(name)})
    except OuchError as error:
        raise CommandError("BAD_REQUEST", str(error)) from None
    client = runner.sequencer.client_for(port.setup.name, version.number, TICKET_COMP_ID)
    first, start = client.wire.next_out, len(client.wire.unsent)
    rejection = runner.sequencer.request(client, raw)
    if rejection is not None:
        runner.meter.count_reject(rejection.code)
        runner.sequencer.send(client, as_ouch(client).note(rejection, first))
    sent = enumerate(soup.payloads(client.wire.unsent.getvalue()[start:]), first)
    return (
        client,
        name,
        rejection,
        [ouch_view(version, "out", number, each) for number, each in sent if each[:1] != b"S"],
    )
