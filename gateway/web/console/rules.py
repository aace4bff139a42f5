"""The rules in force, which decide what the market view shows and which controls it offers."""

from typing import Any

from longlife.engine.model.halt import HALT_REASONS
from longlife.engine.model.market import MarketState
from longlife.engine.views.halts import breaker_view
from longlife.protocol.vocabulary import ROUTE


def rules_view(market: MarketState) -> dict[str, Any]:
    return {
        "rulebook": market.rulebook.name,
        "luld": market.luld,
        "short_sale_test": market.short_sale_test,
        "circuit_breakers": market.circuit_breakers,
        "breaker": breaker_view(market),
        "halt_reasons": HALT_REASONS,
        "routes": {word.name: word.label for word in ROUTE.words},
    }
