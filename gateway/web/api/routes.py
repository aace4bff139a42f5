"""Every route of the API, for the application that serves them and the document that describes them."""

from longlife.gateway.web.api import (
    control,
    findings,
    halts,
    holding_periods,
    market,
    orders,
    reconcile,
    sessions,
    simulation,
    staging,
)

ROUTERS = (
    control.router,
    findings.router,
    market.router,
    halts.router,
    holding_periods.router,
    orders.router,
    reconcile.router,
    sessions.router,
    simulation.router,
    staging.router,
)
