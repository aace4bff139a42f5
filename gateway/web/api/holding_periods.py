"""The M-ELO holding period, which Nasdaq's model varies by symbol and ours leaves to the operator."""

from decimal import Decimal
from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import Field

from longlife.gateway.core.clock import MILLISECOND_NS
from longlife.gateway.web.api.common import Body, Server
from longlife.gateway.web.api.market import symbol_view

router = APIRouter(tags=["Market"])


class HoldingPeriod(Body):
    holding_period_ms: Annotated[Decimal, Field(ge=0, le=86_400_000, decimal_places=6)] | None = Field(
        description="Null goes back to the configured period.", examples=[0.75]
    )


@router.put("/symbols/{symbol:path}/holding-period")
async def set_holding_period(symbol: str, period: HoldingPeriod, server: Server) -> dict[str, Any]:
    """Sets the symbol's M-ELO holding period. One that has begun keeps its end."""
    period_ns = None if period.holding_period_ms is None else int(period.holding_period_ms * MILLISECOND_NS)
    server.runner.execute({"op": "holding_period", "symbol": symbol, "period_ns": period_ns})
    return symbol_view(server.runner.exchange, symbol)
