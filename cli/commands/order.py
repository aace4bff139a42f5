import re
import secrets
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from longlife.cli import BadInput, Failure
from longlife.cli.remote import DEFAULT_URL, AsJson, Url, host_and_port, plain_failures
from longlife.cli.words import listed_name
from longlife.protocol.fix.values import format_timestamp
from longlife.protocol.vocabulary import PEG, ROUTE, SIDE, TIME_IN_FORCE, TYPE, Term
from longlife.testkit.errors import Refused, WaitFailed

if TYPE_CHECKING:
    from longlife.testkit import Client, Exchange, Message

_EVENTS = {"0": "accepted", "4": "cancelled", "6": "cancel pending", "C": "expired", "D": "restated"}
_EVENTS |= {"G": "corrected", "H": "busted"}
_COMP_ID = "CLI"
_LONGER_COMP_ID = "CLI1"  # for a venue that wants four characters
_SIDES = {word.fix[54]: word.name.replace("_", " ") for word in SIDE.words}


def command(
    words: Annotated[
        list[str],
        typer.Argument(metavar="SIDE SHARES SYMBOL [PRICE] | cancel CLORDID|ORDER", help=f"SIDE: {SIDE.choices()}."),
    ],
    port: Annotated[str, typer.Option(help="The port's name or number.", show_default="the first port")] = "",
    elo: Annotated[bool | None, typer.Option(help="Extended Life Priority.", show_default="the port's")] = None,
    retail: Annotated[bool | None, typer.Option(help="A Designated Retail Order.", show_default="the port's")] = None,
    kind: Annotated[str | None, typer.Option("--type", help=f"The order type: {TYPE.choices()}.")] = None,
    tif: Annotated[str, typer.Option(help=f"The time in force: {TIME_IN_FORCE.choices()}.")] = "day",
    hidden: Annotated[bool, typer.Option("--hidden", help="Non-displayed.")] = False,
    post_only: Annotated[bool, typer.Option("--post-only", help="Post-Only.")] = False,
    melo: Annotated[bool, typer.Option("--melo", help="A Midpoint Extended Life Order.")] = False,
    peg: Annotated[str | None, typer.Option(help=f"Peg it, with PRICE as a limit: {PEG.choices()}.")] = None,
    route: Annotated[str | None, typer.Option(help="A routing strategy such as SCAN, or a directed code.")] = None,
    display: Annotated[int | None, typer.Option(help="Show only this many shares.")] = None,
    display_range: Annotated[int | None, typer.Option(help="Vary them at random by up to this many.")] = None,
    tag: Annotated[list[str] | None, typer.Option(metavar="TAG=VALUE", help="Any other FIX field.")] = None,
    wait: Annotated[float, typer.Option(min=0, max=86_400, help="Stay up to this many seconds for fills.")] = 0,
    comp_id: Annotated[
        str, typer.Option(help="The SenderCompID. Its sequence numbers are reset.", show_default=_COMP_ID)
    ] = "",
    password: Annotated[str | None, typer.Option(envvar="LONGLIFE_FIX_PASSWORD", help="The port's password.")] = None,
    to: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="The FIX port, if it is mapped.")] = None,
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Send one order over FIX or OUCH and print its reports. With no PRICE, type or peg it is a market order."""
    from longlife.protocol.fix.venues import VENUES
    from longlife.testkit import Client, Exchange
    from longlife.testkit.orders import order_fields

    terms: Any = {"elo": elo, "retail": retail, "display": display, "display_range": display_range}
    terms["route"] = _name(ROUTE, route)
    terms |= {"type": _name(TYPE, kind), "time_in_force": _name(TIME_IN_FORCE, tif), "peg": _name(PEG, peg)}
    terms |= {"hidden": hidden, "post_only": post_only, "melo": melo, "cl_ord_id": secrets.token_hex(4)}
    terms["tags"] = dict(map(_field, tag or ()))
    with plain_failures():
        match words:
            case ["cancel", original]:
                msg_type, fields = "F", {11: terms["cl_ord_id"], 41: original, **terms["tags"]}
            case [side, shares, symbol, *price] if shares.isdecimal() and len(price) <= 1:
                if price and not re.fullmatch(r"[0-9]+\.?[0-9]*|\.[0-9]+", price[0]):
                    raise BadInput(f"PRICE must be a number such as 150.00, not {price[0]!r}.")
                limit = price[0] if price else None
                msg_type, fields = "D", order_fields(symbol.upper(), side, int(shares), limit, terms)
            case _:
                raise BadInput("Write an order as in `buy 100 AAPL 150.00`, or a cancel as `cancel CLORDID`.")
        exchange = Exchange.attach(url)
        health = exchange.call("GET", "/health")
        port = _port_name(port, health["ports"])
        if msg_type == "F":
            names = [comp_id] if comp_id else [_COMP_ID, _LONGER_COMP_ID]
            fields[41], port = _order_to_cancel(exchange, str(fields[41]), port, names)
        port = port or next(iter(health["ports"]), "")
        address = host_and_port(to, "--to") if to else exchange._fix_address(port)
        settings = exchange._port_settings(port)
        venue, is_ouch = VENUES.get(settings.get("dialect", "")), settings.get("protocol", "fix") != "fix"
        comp_id = comp_id or (_LONGER_COMP_ID if venue else _COMP_ID)
        if msg_type == "D":
            fields = order_fields(listed_name(exchange, symbol), side, int(shares), limit, terms, venue)
        elif venue or is_ouch or settings.get("checks") == "strict":
            fields = _order_named(exchange, port, comp_id, str(fields[41]), is_ouch) | fields
        if not venue:
            fields.setdefault(60, format_timestamp(time.time_ns()).decode())
        client = exchange._client_at(Client, address, port, comp_id, {"password": password})
        resumes = comp_id in (_COMP_ID, _LONGER_COMP_ID) and settings.get("reset") != "logon"
        recovers = resumes and _resume_if_missed(exchange, client, port)
        if recovers and is_ouch:
            with suppress(WaitFailed):  # refused if those reports have been trimmed; the next login asks for none
                client.connect()
        with client:
            if recovers:
                client.sync()
                client._session.received.clear()  # they are about earlier commands' orders
            if is_ouch:  # a cancel has no id of its own there, and 5.0's ids are numbers
                fields[11] = fields.get(41) or client._session.next_id(str(fields[11]))
            client.send(msg_type, fields)
            client.sync()
            _raise_if_refused(exchange, client, port, as_json)
            _follow(client, str(fields[11]), wait, as_json)


def _resume_if_missed(exchange: "Exchange", client: "Client", port: str) -> bool:
    """To pass over the fills of our earlier orders would put a finding of ours among those of the user's client."""
    for known in exchange.sessions():
        is_ours = (known["port"], known["comp_id"]) == (port, client.comp_id)
        is_same_version = known["version"].startswith("OUCH") or known["version"] == f"FIX.{client._session.version}"
        if is_ours and is_same_version and known.get("missed_from") and not known.get("target_comp_id"):
            client._session.resume(known["missed_from"], known["next_in"])
            return True
    return False


def _port_name(given: str, numbers: dict[str, int]) -> str:
    if given in numbers or not given.isdecimal():
        return given
    for name, number in numbers.items():
        if given == str(number):
            return name
    known = ", ".join(f"{name} ({number})" for name, number in numbers.items())
    raise BadInput(f"The exchange has no FIX port with the number {given}; it has {known or 'none'}.")


def _order_to_cancel(exchange: "Exchange", given: str, port: str, comp_ids: list[str]) -> tuple[str, str]:
    """Its ClOrdID and its port. Digits are an order's number, unless they are a ClOrdID of this SenderCompID's."""
    if not given.isdecimal() or any(exchange.orders(comp_id=name, cl_ord_id=given) for name in comp_ids):
        return given, port
    try:
        order = exchange.order(int(given))
    except Refused:
        return given, port  # the port will say that it knows no such order
    if order["comp_id"] not in comp_ids or port not in ("", order["port"]):
        owner = f"{order['comp_id']} on port {order['port']}" if order["port"] else "the house"
        raise Failure(f"Order {given} belongs to {owner}; `longlife ctl cancel {given}` cancels anyone's.")
    return order["cl_ord_id"], order["port"]


def _order_named(exchange: "Exchange", port: str, comp_id: str, cl_ord_id: str, is_ouch: bool) -> dict[int, Any]:
    """What a venue wants repeated in a cancel, or what OUCH's answer leaves out."""
    found = exchange.orders(port=port, comp_id=comp_id, cl_ord_id=cl_ord_id)
    if not found:
        raise Failure(f"{comp_id} has no order {cl_ord_id} on port {port}.")
    order = found[-1] if is_ouch else found[0]
    state = {37: order["order_id"], 14: order["filled"], 151: order["leaves"]} if is_ouch else {}
    return {55: order["symbol"], 54: SIDE.word(order["side"]).fix[54], 38: order["quantity"], **state}


def _name(term: Term, spelling: str | None) -> str | None:
    with plain_failures():
        return None if spelling is None else term.word(spelling).name


def _field(text: str) -> tuple[int, str]:
    tag, equals, value = text.partition("=")
    if not (equals and tag.isdecimal()):
        raise BadInput(f"--tag must be TAG=VALUE, as in 110=200, not {text!r}.")
    return int(tag), value


def _raise_if_refused(exchange: "Exchange", client: "Client", port: str, as_json: bool) -> None:
    from longlife.testkit.errors import as_text

    for message in client.messages:
        if message[35] in ("3", "9", "j") or "8" in (message.get(39), message.get(150)):
            if as_json:
                _print(message, as_json)
            text = message.get(58, "no reason was given")
            if client._venue is not None:
                text += "".join(f" ({why})" for why in _explanations(exchange, client, port, int(message[34])))
            raise Failure(f"Rejected: {as_text(text)}.")


def _explanations(exchange: "Exchange", client: "Client", port: str, sequence: int) -> list[str]:
    """A venue's dialect has only a letter, and our sentence is among the session's messages."""
    name = (port, client.comp_id, f"FIX.{client._session.version}")
    sessions = [each for each in exchange.sessions() if (each["port"], each["comp_id"], each["version"]) == name]
    messages = [view for each in sessions for view in exchange.call("GET", f"/sessions/{each['id']}/messages")]
    sent = [view for view in messages if (view["direction"], view["sequence"]) == ("out", sequence)]
    return [view["explanation"] for view in sent if view.get("explanation")]


def _follow(client: "Client", cl_ord_id: str, wait_s: float, as_json: bool) -> None:
    deadline = time.monotonic() + wait_s
    with suppress(WaitFailed):
        while True:
            report = client.wait_for("8", {11: cl_ord_id}, timeout=max(deadline - time.monotonic(), 0))
            _print(report, as_json)
            if report[151] == "0":
                return
    if not client.connected:
        raise Failure("The exchange ended the session before the order finished.")


def _print(report: "Message", as_json: bool) -> None:
    import json

    from longlife.protocol.fix.fields import FIELDS
    from longlife.testkit.errors import as_text

    if as_json:
        print(json.dumps({FIELDS[tag][0] if tag in FIELDS else tag: value for tag, value in report.fields}), flush=True)
        return
    is_fill = report[150] == "F" or (report[150] in "12" and report.get(20) == "0")
    event = f"filled {report[32]} at {report[31]}" if is_fill else _EVENTS.get(report[150], "status")
    event += f" on {report[375]}" if 375 in report else ""
    notes = [f"{report[14]} filled, {report[151]} left"]
    notes += [note for note in ("ELO" if report.get(5703) == "Y" else "", report.get(58)) if note]
    limit = f" at {report[44]}" if 44 in report else ""
    terms = f"{_SIDES[report[54]]} {report[38]} {report[55]}{limit}"
    print(as_text(f"Order {report[37]} (ClOrdID {report[11]}), {terms}, {event}: {'; '.join(notes)}"), flush=True)
