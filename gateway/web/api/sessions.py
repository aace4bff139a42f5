"""FIX ports and sessions: their status, their messages, and faults on demand."""

from typing import Annotated, Any, Literal, Self

from fastapi import APIRouter, Query
from pydantic import Field, model_validator

from longlife.config.schema import Port
from longlife.engine.model.prices import parse_price
from longlife.engine.requests.house_fills import check_trade_price
from longlife.gateway.core.commands import CommandError
from longlife.gateway.entry.interface import Client
from longlife.gateway.ports.switchboard import Switchboard
from longlife.gateway.web.api.common import Body, Id, Price, Server, Shares
from longlife.gateway.web.api.transcript import messages_after, recent_messages
from longlife.gateway.web.services import Services

router = APIRouter(tags=["Sessions"])

SequenceNumber = Annotated[int, Field(strict=True, ge=1, le=2**31 - 1)]
FaultKind = Literal[
    "disconnect",
    "logout",
    "skip_sequence",
    "demand_resend",
    "duplicate",
    "garble",
    "delay",
    "silence",
    "reject_order",
    "set_sequence",
    "reject_cancel",
    "reject_replace",
    "fill",
    "heartbeat",
    "test_request",
    "race",
    "lose_request",
]
_FIELDS_BY_KIND = {
    "disconnect": (),
    "logout": ("text",),
    "skip_sequence": ("count",),
    "demand_resend": ("count",),
    "duplicate": ("count",),
    "garble": ("count",),
    "delay": ("ms",),
    "silence": ("ms",),
    "reject_order": ("count",),
    "set_sequence": ("next_in", "next_out"),
    "reject_cancel": ("count",),
    "reject_replace": ("count",),
    "fill": ("shares", "price"),
    "heartbeat": (),
    "test_request": (),
    "race": ("shares",),
    "lose_request": (),
}


class Fault(Body):
    port: str
    comp_id: Annotated[str, Field(pattern=r"^[ -~]{1,64}$")] | None = None
    kind: FaultKind
    count: Annotated[int, Field(strict=True, ge=1, le=1000)] = 1
    ms: Annotated[int, Field(strict=True, ge=0, le=3_600_000)] | None = None
    text: Annotated[str, Field(min_length=1, max_length=200)] = "Logged out by an injected fault"
    next_in: SequenceNumber | None = None
    next_out: SequenceNumber | None = None
    shares: Annotated[list[Shares], Field(min_length=1, max_length=100)] | None = None
    price: Price | None = None

    @model_validator(mode="after")
    def _fields_suit_kind(self) -> Self:
        own = _FIELDS_BY_KIND[self.kind]
        for name in sorted(self.model_fields_set - {"port", "comp_id", "kind", *own}):
            raise ValueError(f"a {self.kind} fault takes no {name}")
        if "shares" in own and self.shares is None:
            raise ValueError(f"a {self.kind} fault needs shares, as in [30, 70]")
        if self.price and (rejection := check_trade_price(parse_price(self.price))):
            raise ValueError(rejection.reason)
        if own and all(getattr(self, name) is None for name in own):
            raise ValueError(f"a {self.kind} fault needs {' or '.join(own)}")
        return self


@router.get("/ports")
async def ports(server: Server) -> list[dict[str, Any]]:
    """The FIX ports: where each listens, whose it is, and what it makes of an order."""
    return [port_view(server, port) for port in server.additions.ports()]


def port_view(services: Services, port: Port) -> dict[str, Any]:
    return port.model_dump(exclude={"password", "tls_certificate", "tls_key"}) | {
        "port": services.addresses["ports"][port.name],
        "needs_password": services.switchboard.passwords.is_needed(port.name),
        "tls": port.tls_certificate is not None,
    }


def session_view(switchboard: Switchboard, client: Client) -> dict[str, Any]:
    connection = switchboard.by_session.get(client.id)
    has_missed = connection is None and 0 < client.offline_from < client.wire.next_out
    return {
        "id": client.id,
        "port": client.port.setup.name,
        "member": client.port.member.mpid,
        "comp_id": client.comp_id(),
        "target_comp_id": client.called.decode("latin-1") or None,
        "version": client.version_name(),
        "state": connection.state_name() if connection else "offline",
        "peer": connection.peer if connection else None,
        "heartbeat_s": connection.heartbeat_s() if connection else None,
        "next_in": client.wire.next_in,
        "next_out": client.wire.next_out,
        "missed_from": client.offline_from if has_missed else None,
    }


@router.get("/sessions")
async def sessions(server: Server) -> list[dict[str, Any]]:
    """Every session that has logged on, or carried an order ticket, since the last reset."""
    return [session_view(server.switchboard, client) for client in server.runner.exchange.roster.clients()]


@router.get("/sessions/{session_id}/messages")
async def session_messages(
    session_id: Id,
    server: Server,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    after: Annotated[int | None, Query(ge=0, description="A message's cursor, or 0: give those that follow.")] = None,
    events: Annotated[bool, Query(description="Also connections, faults, resets and resends.")] = False,
) -> list[dict[str, Any]]:
    """The session's latest messages in both directions, decoded, oldest first."""
    clients = server.runner.exchange.roster.by_id
    client = clients[session_id] if session_id < len(clients) else None
    if client is None:
        raise CommandError("UNKNOWN_SESSION", f"there is no session {session_id}; GET /sessions lists them")
    if after is not None:
        return messages_after(server.runner.journal, client, after, limit, events)
    return recent_messages(server.runner.journal, client, limit, events)


@router.get("/faults")
async def armed_faults(server: Server) -> list[dict[str, Any]]:
    """The faults that are waiting for their session to log on, or for its request."""
    return waiting_faults(server)


def waiting_faults(services: Services) -> list[dict[str, Any]]:
    exchange = services.runner.exchange
    return exchange.armed_faults + exchange.request_faults.waiting


@router.delete("/faults")
async def disarm_faults(server: Server) -> list[dict[str, Any]]:
    """Disarms every fault, the UDP feed's too, and ends those that last. It answers with those that were waiting."""
    waiting = waiting_faults(server)
    server.disarm_faults()
    return waiting


@router.post("/faults")
async def add_fault(fault: Fault, server: Server) -> dict[str, Any]:
    """Strikes a session now, or when it next logs on. With no comp_id it strikes the port's first session."""
    fields = fault.model_dump(include={"port", "comp_id", "kind", *_FIELDS_BY_KIND[fault.kind]})
    server.runner.turn(lambda: server.switchboard.arm_fault(fields))
    return {**fields, "armed": fields in waiting_faults(server)}
