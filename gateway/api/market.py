"""Books, orders, trades, the away quote, halts and members."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query
from pydantic import AfterValidator, Field

from longlife.engine.order import Order
from longlife.engine.prices import parse_price
from longlife.engine.terms import NO_PRICE
from longlife.engine.views import book_view, member_view, order_view, trades_view
from longlife.gateway.api.common import Body, Server
from longlife.gateway.core.commands import CommandError, find_listing
from longlife.gateway.core.house import HOUSE_MPIDS
from longlife.gateway.settings import MILLISECOND_NS

router = APIRouter()


def _check_price(text: str) -> str:
    if parse_price(text) <= 0:
        raise ValueError("a price must be above 0; use null for none")
    return text


Price = Annotated[str, AfterValidator(_check_price), Field(examples=["11.06"])]
Id = Annotated[int, Path(ge=0, lt=2**62)]


class Quote(Body):
    bid: Price | None = None
    ask: Price | None = None


class Resumption(Body):
    quote_only_ms: Annotated[int, Field(strict=True, ge=0, le=86_400_000)] = 0


class Attestation(Body):
    kind: Literal["elo", "retail"]


@router.get("/books/{symbol}")
async def book(
    symbol: str, server: Server, depth: Annotated[int | None, Query(ge=1, le=10**9)] = None
) -> dict[str, Any]:
    """The resting orders, in the order in which they would trade."""
    exchange = server.venue.exchange
    return book_view(exchange.engine, find_listing(exchange, symbol), depth)


@router.get("/trades/{symbol}")
async def trades(symbol: str, server: Server, limit: Annotated[int, Query(ge=1, le=10_000)] = 100) -> Any:
    exchange = server.venue.exchange
    return trades_view(exchange.engine, find_listing(exchange, symbol), limit)


@router.post("/trades/{match_id}/bust")
async def bust(match_id: Id, server: Server) -> dict[str, Any]:
    """Undoes a trade. Both sides get a report and the feed gets a Broken Trade message."""
    server.venue.execute({"op": "bust", "match_id": match_id})
    return {"busted": match_id}


def _find_order(server: Server, order_id: int) -> Order:
    exchange = server.venue.exchange
    order = exchange.engine.order(order_id) or exchange.roster.finished_order(order_id)
    if order is None:
        raise CommandError(
            "UNKNOWN_ORDER", f"there is no order {order_id}, or it finished too long ago to be remembered"
        )
    return order


@router.get("/orders/{order_id}")
async def order(order_id: Id, server: Server) -> dict[str, Any]:
    """An order's state and history, and why it stands where it does."""
    return order_view(server.venue.exchange.engine, _find_order(server, order_id))


@router.put("/quotes/{symbol}")
async def set_quote(symbol: str, quote: Quote, server: Server) -> dict[str, Any]:
    """Sets the other markets' protected quote. The sides may lock or cross."""
    bid, ask = (parse_price(price) if price else NO_PRICE for price in (quote.bid, quote.ask))
    server.venue.execute({"op": "quote", "symbol": symbol, "bid": bid, "ask": ask})
    return await book(symbol, server, 1)


@router.post("/symbols/{symbol}/halt")
async def halt(symbol: str, server: Server) -> dict[str, Any]:
    server.venue.execute({"op": "halt", "symbol": symbol})
    return await book(symbol, server, 1)


@router.post("/symbols/{symbol}/resume")
async def resume(symbol: str, server: Server, resumption: Resumption | None = None) -> dict[str, Any]:
    """Runs the Halt Cross, at once or after a period of quoting only."""
    quote_only_ns = resumption.quote_only_ms * MILLISECOND_NS if resumption else 0
    server.venue.execute({"op": "resume", "symbol": symbol, "quote_only_ns": quote_only_ns})
    return await book(symbol, server, 1)


@router.get("/members")
async def members(server: Server) -> list[dict[str, Any]]:
    engine = server.venue.exchange.engine
    return [member_view(engine, member) for mpid, member in engine.members.items() if mpid not in HOUSE_MPIDS]


@router.get("/members/{mpid}")
async def member(mpid: str, server: Server) -> dict[str, Any]:
    """A member's ELO standing, with this review period's counts."""
    engine = server.venue.exchange.engine
    if mpid not in engine.members:
        raise CommandError("UNKNOWN_MEMBER", f"there is no member {mpid}")
    return member_view(engine, engine.members[mpid])


@router.post("/members/{mpid}/attestations")
async def attest(mpid: str, attestation: Attestation, server: Server) -> dict[str, Any]:
    server.venue.execute({"op": "attest", "mpid": mpid, "kind": attestation.kind})
    return await member(mpid, server)
