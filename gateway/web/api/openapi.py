"""The OpenAPI document. The serving routes declare no answer types, which would slow start-up; they are added here."""

from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from fastapi import APIRouter
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute
from starlette.responses import JSONResponse, PlainTextResponse

from longlife.gateway.web.api.answers import control, findings, market, members, orders, sessions
from longlife.gateway.web.api.routes import ROUTERS
from longlife.gateway.web.api.simulation import FeedFault

_DESCRIPTION = (
    "Controls and inspects a Longlife exchange. Prices are decimal strings and times are ISO 8601, Eastern. "
    "A call that changes something returns once its reports and feed messages are written. "
    "Later versions may add fields to an answer."
)
_ERRORS = {
    401: "The server has a token and the request does not bear it.",
    403: "The Host header is foreign, or a write came from another origin.",
    404: "Nothing has that name or id.",
    409: "The exchange's state refuses it.",
    411: "The body has no Content-Length.",
    413: "The body is over 64 KiB, or 1 MiB for /reconcile.",
    422: "A parameter or the body is wrong.",
    500: "A fault in the server, which it has logged.",
}
# Handler: its answer, and the refusals that are its own.
_OPERATIONS: dict[str, tuple[Any, tuple[int, ...]]] = {
    "health": (control.Health, ()),
    "metrics": (None, ()),
    "read_clock": (control.Clock, ()),
    "move_clock": (control.Clock, (409, 422)),
    "reset": (control.Health, (422,)),
    "symbols": (list[market.ListedSymbol], ()),
    "book": (market.Book, (404, 422)),
    "trades": (market.Trades, (404, 422)),
    "bust": (market.Bust, (404, 409, 422)),
    "set_quote": (market.Book, (404, 422)),
    "halt": (market.Book, (404, 409, 422)),
    "set_short_sale_test": (market.Book, (404, 409, 422)),
    "pause": (market.Book, (404, 409, 422)),
    "circuit_breaker": (market.CircuitBreaker, ()),
    "trip_circuit_breaker": (market.CircuitBreaker, (409, 422)),
    "resume": (market.Book, (404, 409, 422)),
    "set_holding_period": (market.ListedSymbol, (404, 422)),
    "members": (list[members.Member], ()),
    "member": (members.Member, (404, 422)),
    "attest": (members.Member, (404, 409, 422)),
    "enter_order": (orders.TicketResult, (404, 409, 422)),
    "order": (orders.Order, (404, 422)),
    "cancel_order": (orders.Order, (404, 409, 422)),
    "ports": (list[sessions.Port], ()),
    "sessions": (list[sessions.Session], ()),
    "session_messages": (list[sessions.FixMessage], (404, 422)),
    "findings": (findings.Findings, (404, 422)),
    "armed_faults": (list[sessions.ArmedFault], ()),
    "add_fault": (sessions.FaultResult, (404, 409, 422)),
    "disarm_faults": (list[sessions.ArmedFault], ()),
    "orders": (orders.Orders, (404, 422)),
    "reconcile": (findings.Reconciliation, (404, 409, 422)),
    "seed_book": (market.Book, (404, 409, 422)),
    "fill_order": (orders.FilledOrder, (404, 409, 422)),
    "amend_order": (orders.Order, (404, 409, 422)),
    "correct_trade": (market.Trade, (404, 409, 422)),
    "add_symbol": (market.ListedSymbol, (409, 422)),
    "add_member": (members.Member, (409, 422)),
    "add_port": (sessions.Port, (404, 409, 422)),
    "background": (control.Background, ()),
    "switch_background": (control.Background, (422,)),
    "add_feed_fault": (FeedFault, (409, 422)),
}


@cache
def describe() -> dict[str, Any]:
    described = APIRouter()
    for router in ROUTERS:
        for route in router.routes:
            assert isinstance(route, APIRoute)
            _add(described, route)
    document = get_openapi(title="Longlife", version=_version(), description=_DESCRIPTION, routes=described.routes)
    token = {
        "type": "http",
        "scheme": "bearer",
        "description": "Needed off loopback, or if LONGLIFE_ADMIN_TOKEN is set.",
    }
    document["components"]["securitySchemes"] = {"token": token}
    document["security"] = [{"token": []}, {}]
    document["paths"]["/health"]["get"]["security"] = []
    return document


def _add(described: APIRouter, route: APIRoute) -> None:
    answer, refusals = _OPERATIONS[route.name]
    statuses = {403, 500, *refusals}
    if route.name != "health":
        statuses.add(401)
    if route.methods != {"GET"}:
        statuses |= {411, 413}
    error = {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}
    described.add_api_route(
        route.path,
        route.endpoint,
        methods=route.methods,
        tags=route.tags,
        operation_id=route.name,
        summary=route.name.replace("_", " ").capitalize(),
        response_model=answer,
        response_class=JSONResponse if answer else PlainTextResponse,
        response_description="Done.",
        responses={status: {"description": _ERRORS[status], "content": error} for status in sorted(statuses)},
    )


def _version() -> str:
    try:
        return version("longlife")
    except PackageNotFoundError:
        return "source"
