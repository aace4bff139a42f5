"""The part of the configuration that can change a result. It is journalled, so it holds no address and no secret."""

from dataclasses import asdict, dataclass
from typing import Any

from longlife.engine.model.settings import (
    MarketSettings,
    from_fields,
    settings_from_state,
    settings_state,
)


@dataclass(frozen=True)
class PortSetup:
    name: str
    member: str
    designation: str = "none"
    comp_ids: tuple[str, ...] = ()
    reset: str = "never"
    cancel_on_disconnect: bool = False
    custom_tags: bool = True
    drop_copy: bool = False
    messages_per_second: int = 0
    protocol: str = "fix"
    dialect: str = "standard"
    last_update_time: bool = False
    checks: str = "normal"
    any_target: bool = False
    any_symbol: bool = False
    static_pricing: str = "stay"
    post_only: str = "slide"
    late_orders: str = "reprice"


@dataclass(frozen=True)
class Setup:
    market: MarketSettings
    ports: tuple[PortSetup, ...]
    comp_id: str = "LONGLIFE"
    disseminate_elo: bool = True
    finished_order_ids: int = 20_000
    added_symbols: int = 1_000


def setup_to_json(setup: Setup) -> dict[str, Any]:
    return asdict(setup) | {"market": settings_state(setup.market)}


def port_from_json(data: dict[str, Any]) -> PortSetup:
    port: PortSetup = from_fields(PortSetup, data | {"comp_ids": tuple(data["comp_ids"])})
    return port


def setup_from_json(data: dict[str, Any]) -> Setup:
    ports = tuple(port_from_json(port) for port in data["ports"])
    setup: Setup = from_fields(Setup, data | {"market": settings_from_state(data["market"]), "ports": ports})
    return setup
