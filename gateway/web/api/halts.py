"""Halts, pauses and the market-wide circuit breakers."""

from typing import Annotated, Any, Literal, Self

from fastapi import APIRouter
from pydantic import Field, model_validator

from longlife.engine.model.halt import HALT_REASONS, RESUMPTION_REASONS
from longlife.engine.views.halts import breaker_view
from longlife.gateway.core.clock import MILLISECOND_NS
from longlife.gateway.web.api.common import Body, Price, Server, price_or_none
from longlife.gateway.web.api.market import book

router = APIRouter(tags=["Market"])


class Halting(Body):
    reason: str | None = Field(
        None,
        min_length=1,
        description=f"One of {', '.join(HALT_REASONS)}. With one, the symbol reopens as the rulebook says.",
    )


class Pausing(Body):
    band: Literal["lower", "upper"] | None = Field(None, description="Null is the one that the market presses on.")
    reason: Literal["LUDS", "LUDP"] = "LUDS"


class Resumption(Body):
    quote_only_ms: Annotated[int, Field(strict=True, ge=0, le=86_400_000)] | None = Field(
        None, description="Null is five minutes after a halt with a reason, and otherwise 0."
    )
    reason: str | None = Field(None, min_length=1, description=f"One of {', '.join(RESUMPTION_REASONS)}.")


class Decline(Body):
    level: Annotated[int, Field(strict=True, ge=1, le=3)] | None = None
    index: Price | None = Field(None, description="The index's value now, which trips a level only if the rule says.")

    @model_validator(mode="after")
    def _has_one(self) -> Self:
        if (self.level is None) == (self.index is None):
            raise ValueError("give either level or index")
        return self


def _with_reason(command: dict[str, Any], reason: str | None) -> dict[str, Any]:
    return command | {"reason": reason} if reason else command


@router.post("/symbols/{symbol:path}/halt")
async def halt(symbol: str, server: Server, halting: Halting | None = None) -> dict[str, Any]:
    """Halts trading in the symbol."""
    server.runner.execute(_with_reason({"op": "halt", "symbol": symbol}, halting.reason if halting else None))
    return await book(symbol, server, 1)


@router.post("/symbols/{symbol:path}/pause")
async def pause(symbol: str, server: Server, pausing: Pausing | None = None) -> dict[str, Any]:
    """Begins a Limit Up-Limit Down pause, as the listing market may in a straddle."""
    band, reason = (pausing.band, pausing.reason) if pausing else (None, "LUDS")
    server.runner.execute({"op": "pause", "symbol": symbol, "band": band or "", "reason": reason})
    return await book(symbol, server, 1)


@router.post("/symbols/{symbol:path}/resume")
async def resume(symbol: str, server: Server, resumption: Resumption | None = None) -> dict[str, Any]:
    """Runs the Halt Cross, at once or after a period of quoting only."""
    quote_only_ms, reason = (resumption.quote_only_ms, resumption.reason) if resumption else (None, None)
    quote_only_ns = None if quote_only_ms is None else quote_only_ms * MILLISECOND_NS
    server.runner.execute(_with_reason({"op": "resume", "symbol": symbol, "quote_only_ns": quote_only_ns}, reason))
    return await book(symbol, server, 1)


@router.get("/circuit-breaker")
async def circuit_breaker(server: Server) -> dict[str, Any]:
    """The day's levels, the highest that has tripped, and when trading resumes."""
    return breaker_view(server.runner.exchange.engine.market)


@router.post("/circuit-breaker")
async def trip_circuit_breaker(decline: Decline, server: Server) -> dict[str, Any]:
    """Stops every symbol: for 15 minutes at Levels 1 and 2, and for the day at Level 3."""
    if decline.level is None:
        server.runner.execute({"op": "report_index", "value": price_or_none(decline.index)})
    else:
        server.runner.execute({"op": "trip_breaker", "level": decline.level})
    return await circuit_breaker(server)
