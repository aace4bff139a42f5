"""Reconciliation: what a client believes about its orders, against what it was told."""

import asyncio
import json
import time
from collections import Counter
from collections.abc import Generator
from typing import Annotated, Any, Self

from fastapi import APIRouter
from pydantic import Field, StrictBool, model_validator
from starlette.responses import Response

from longlife.gateway.core.commands import CommandError
from longlife.gateway.entry.interface import Client
from longlife.gateway.entry.roster import Roster
from longlife.gateway.web.api.common import Body, Server
from longlife.gateway.web.api.reconciliation.comparison import Belief, Comparison, Omitted

router = APIRouter(tags=["Orders"])

_SLICE_S = 0.002


class BelievedOrder(Body):
    cl_ord_id: Annotated[str, Field(pattern=r"^[\x02-\xff]{1,200}$", description="The latest that it has had.")]
    filled: Annotated[int, Field(strict=True, ge=-(2**53), le=2**53, description="Over its whole chain of replaces.")]
    live: StrictBool


class Beliefs(Body):
    port: str
    comp_id: str | None = Field(None, description="Needed if the port has several sessions.")
    session_id: Annotated[int, Field(strict=True)] | None = Field(None, description="If several have that CompID.")
    orders: list[BelievedOrder]
    omitted: Omitted = Field("none", description="The orders left out on purpose.")

    @model_validator(mode="after")
    def _lists_each_once(self) -> Self:
        for name, count in Counter(order.cl_ord_id for order in self.orders).most_common(1):
            if count > 1:
                raise ValueError(f"orders has {name!r} {count} times; give each order once")
        return self


@router.post("/reconcile")
async def reconcile(beliefs: Beliefs, server: Server) -> Response:
    """Each difference from how the session's orders stand, with the report that the client missed or counted twice."""
    exchange = server.runner.exchange
    client = _find_session(exchange.roster, beliefs)
    orders = [Belief(order.cl_ord_id, order.filled, order.live) for order in beliefs.orders]
    work = _answer(Comparison(server.runner.journal, exchange.roster, client, orders, beliefs.omitted))
    try:
        while True:
            pause_at = time.monotonic() + _SLICE_S
            while time.monotonic() < pause_at:
                next(work)
            await asyncio.sleep(0)
            if client not in exchange.roster.by_id[client.id : client.id + 1] or server.runner.is_stopping:
                raise CommandError("INTERRUPTED", "the exchange was reset or stopped before the answer was ready")
    except StopIteration as done:
        return Response(done.value, media_type="application/json")


def _answer(comparison: Comparison) -> Generator[None, None, str]:
    """It can run to megabytes, so it is encoded piece by piece."""
    outcome = yield from comparison.run()
    views = []
    for difference in outcome.differences:
        views.append(json.dumps(comparison.view(difference)))
        yield
    rest: dict[str, Any] = {"total": outcome.total, "notes": comparison.notes(outcome)}
    return f'{{"differences": [{", ".join(views)}], {json.dumps(rest)[1:]}'


def _find_session(roster: Roster, beliefs: Beliefs) -> Client:
    port = roster.ports.get(beliefs.port)
    if port is None:
        raise CommandError("UNKNOWN_PORT", f"there is no port named {beliefs.port}; GET /ports lists them")
    if port.drop_copy:
        raise CommandError("BAD_REQUEST", f"{beliefs.port} is a drop copy; name the port that took the orders")
    on_port = [client for client in roster.clients() if client.port is port]
    found = [each for each in on_port if each.answers_to(beliefs.comp_id) and beliefs.session_id in (None, each.id)]
    if len(found) == 1:
        return found[0]
    choices = ", ".join(f"{each.comp_id()} ({each.version_name()}, id {each.id})" for each in (found or on_port)[:10])
    if found:
        raise CommandError("BAD_REQUEST", f"give a comp_id or session_id that names only one of {choices}")
    raise CommandError("UNKNOWN_SESSION", f"{beliefs.port} has no such session; it has {choices or 'had none'}")
