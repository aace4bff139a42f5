"""Symbols, books, trades, the away quote and members."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from pydantic import Field, StrictBool

from longlife.engine.routing.quoting import LARGEST_QUOTE, LONGEST_DELAY_NS, VenueQuote
from longlife.engine.views.as_json import book_view, member_view, trades_view
from longlife.gateway.core.clock import MILLISECOND_NS
from longlife.gateway.core.commands import CommandError, find_listing, venue_command
from longlife.gateway.core.exchange import JournalledExchange
from longlife.gateway.core.members import member_views
from longlife.gateway.core.publisher import feed_name
from longlife.gateway.web.api.common import Body, Id, Price, Server, price_or_none

router = APIRouter(tags=["Market"])

_SYMBOL_FIELDS = (
    "symbol",
    "state",
    "reason",
    "bands",
    "luld",
    "short_sale_test",
    "collars",
    "resumes_at",
    "elo_available",
    "round_lot",
    "holding_period_ms",
    "nbbo",
    "last_price",
    "previous_close",
)


QuoteSize = Annotated[int, Field(strict=True, ge=1, le=LARGEST_QUOTE)]


class Quote(Body):
    bid: Price | None = None
    ask: Price | None = None
    venue: Annotated[str, Field(min_length=1, examples=["ARCX"])] | None = Field(
        None, description="A MIC. Null is the one unnamed market."
    )
    bid_shares: QuoteSize | None = Field(None, description="Fills use it up. Null is bottomless.")
    ask_shares: QuoteSize | None = None
    protected: StrictBool = Field(True, description="False for a dark pool, which is no part of the NBBO.")
    delay_ms: Annotated[int, Field(strict=True, ge=0, le=LONGEST_DELAY_NS // MILLISECOND_NS)] = Field(
        0, description="From routing shares there until the venue's answer."
    )

    def command(self, symbol: str) -> dict[str, Any]:
        bid, ask = price_or_none(self.bid), price_or_none(self.ask)
        if self.model_dump(exclude_defaults=True).keys() <= {"bid", "ask"}:
            return {"op": "quote", "symbol": symbol, "bid": bid, "ask": ask}
        sizes, delay_ns = (self.bid_shares or 0, self.ask_shares or 0), self.delay_ms * MILLISECOND_NS
        return venue_command(symbol, VenueQuote(self.venue or "", bid, ask, *sizes, self.protected, delay_ns))


class ShortSaleTest(Body):
    active: StrictBool


class Attestation(Body):
    kind: Literal["elo", "retail"]


@router.get("/symbols")
async def symbols(server: Server) -> list[dict[str, Any]]:
    """Every listed symbol, with its trading state and its prices."""
    exchange = server.runner.exchange
    return [symbol_view(exchange, symbol) for symbol in exchange.engine.listings]


def symbol_view(exchange: JournalledExchange, symbol: str) -> dict[str, Any]:
    listing = find_listing(exchange, symbol)
    view = book_view(exchange.engine, listing, 0)
    return {name: view[name] for name in _SYMBOL_FIELDS} | {"feed_symbol": feed_name(listing)}


@router.get("/books/{symbol:path}")
async def book(
    symbol: str, server: Server, depth: Annotated[int | None, Query(ge=1, le=10**9)] = None
) -> dict[str, Any]:
    """The resting orders, in the order in which they would trade."""
    exchange = server.runner.exchange
    return book_view(exchange.engine, find_listing(exchange, symbol), depth)


@router.get("/trades/{symbol:path}")
async def trades(symbol: str, server: Server, limit: Annotated[int, Query(ge=1, le=10_000)] = 100) -> Any:
    """The symbol's trades among the exchange's latest 1,024, newest first."""
    exchange = server.runner.exchange
    return trades_view(exchange.engine, find_listing(exchange, symbol), limit)


@router.post("/trades/{match_id}/bust")
async def bust(match_id: Id, server: Server) -> dict[str, Any]:
    """Undoes a trade. Both sides get a report and the feed gets a Broken Trade message."""
    server.runner.execute({"op": "bust", "match_id": match_id})
    return {"busted": match_id}


@router.put("/quotes/{symbol:path}")
async def set_quote(symbol: str, quote: Quote, server: Server) -> dict[str, Any]:
    """Replaces one venue's quote, which may lock or cross. The away quote is the best of the protected ones."""
    server.runner.execute(quote.command(symbol))
    return await book(symbol, server, 1)


@router.put("/symbols/{symbol:path}/short-sale-test")
async def set_short_sale_test(symbol: str, test: ShortSaleTest, server: Server) -> dict[str, Any]:
    """Starts the short sale price test, for today and the next trading day, or lifts it."""
    server.runner.execute({"op": "short_sale_test", "symbol": symbol, "active": test.active})
    return await book(symbol, server, 1)


@router.get("/members")
async def members(server: Server) -> list[dict[str, Any]]:
    """Every member, configured or added."""
    return list(member_views(server.runner.exchange.engine))


@router.get("/members/{mpid}")
async def member(mpid: str, server: Server) -> dict[str, Any]:
    """A member's ELO standing, with this review period's counts."""
    engine = server.runner.exchange.engine
    if mpid not in engine.members:
        raise CommandError("UNKNOWN_MEMBER", f"there is no member {mpid}")
    return member_view(engine, engine.members[mpid])


@router.post("/members/{mpid}/attestations")
async def attest(mpid: str, attestation: Attestation, server: Server) -> dict[str, Any]:
    """Records an attestation. One for ELO is refused while the member is suspended or barred."""
    server.runner.execute({"op": "attest", "mpid": mpid, "kind": attestation.kind})
    return await member(mpid, server)
