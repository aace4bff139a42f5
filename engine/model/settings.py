"""What the operator chooses about the market. The engine is built from one of these."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from longlife.engine.model.rulebook import FILED_RULES, Rulebook, UnknownRules, rulebook_from_state, rulebook_state


@dataclass(frozen=True)
class SymbolSettings:
    name: str
    previous_close: int = 0
    elo: bool = True
    tier: int = 1
    mean_close: int = 0  # which sets the round lot; with none, the previous close does


@dataclass(frozen=True)
class MemberSettings:
    mpid: str
    retail_attested: bool = False
    elo_attested: bool = False
    market_maker: bool = False
    self_match: str = "off"  # or "decrement", "cancel-oldest", "cancel-newest"


@dataclass(frozen=True)
class MarketSettings:
    symbols: tuple[SymbolSettings, ...]
    members: tuple[MemberSettings, ...]
    schedule: str = "always-open"  # or "nasdaq"
    elo_enabled: bool = True
    elo_retail_only: bool = True
    elo_min_life_ns: int = 1_000_000_000
    elo_threshold_ppm: int = 990_000
    elo_review_period: str = "quarter"  # or "month"
    elo_review_delay_days: int = 0
    elo_reduction_alters: bool = True
    melo_holding_period_ns: int = 500_000_000
    limit_order_protection: bool = False
    post_only_fee_ppm: int = 3_000
    post_only_rebate_ppm: int = 0
    max_live_orders: int = 2_000_000  # for each member
    rulebook: Rulebook = FILED_RULES
    reserve_seed: int = 1
    luld: bool = False
    short_sale_test: bool = False
    circuit_breakers: bool = False
    index_close: int = 5_000_000_000  # of the S&P 500, from which the breakers measure


def settings_state(settings: MarketSettings) -> dict[str, Any]:
    state = asdict(settings)
    lists = {"symbols": list(state["symbols"]), "members": list(state["members"])}
    return state | lists | {"rulebook": rulebook_state(settings.rulebook)}


def settings_from_state(state: dict[str, Any]) -> MarketSettings:
    """A setting that the state lacks came after it, and takes its default."""
    nested = {
        "symbols": tuple([from_fields(SymbolSettings, symbol) for symbol in state["symbols"]]),
        "members": tuple([from_fields(MemberSettings, member) for member in state["members"]]),
        "rulebook": rulebook_from_state(state.get("rulebook")),
    }
    settings: MarketSettings = from_fields(MarketSettings, state | nested)
    return settings


def from_fields(kind: Any, values: dict[str, Any]) -> Any:
    try:
        return kind(**values)
    except TypeError:
        for name in sorted(values.keys() - {field.name for field in fields(kind)}):
            raise UnknownRules(f"the setting {name!r}") from None
        raise
