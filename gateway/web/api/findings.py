"""What the exchange has found wrong with its clients."""

from typing import Any

from fastapi import APIRouter

from longlife.gateway.core.commands import CommandError
from longlife.gateway.web.api.common import Server
from longlife.gateway.web.api.finding_views import finding_views
from longlife.gateway.web.services import Services

router = APIRouter(tags=["Sessions"])


@router.get("/findings")
async def findings(server: Server, port: str | None = None, comp_id: str | None = None) -> dict[str, Any]:
    """What clients got wrong since the last reset, errors first: one for each code and session."""
    found = current_findings(server, port, comp_id)
    if port is not None and port not in server.runner.exchange.roster.ports and not found:
        raise CommandError("UNKNOWN_PORT", f"there is no port named {port}; GET /ports lists them")
    return {"findings": found}


def current_findings(
    services: Services, port: str | None = None, comp_id: str | None = None, limit: int | None = None
) -> list[dict[str, Any]]:
    services.switchboard.docket.collect()
    return finding_views(services.runner.exchange.findings, port, comp_id, limit)
