"""What a console shows, in named parts. Every list is bounded, however large the exchange grows."""

from itertools import islice
from typing import Any, Literal

from pydantic import BaseModel, Field

from longlife.engine.engine import MatchingEngine
from longlife.engine.model.book import BookSide, Level, Place
from longlife.engine.model.order import Order
from longlife.engine.model.prices import format_price
from longlife.engine.model.terms import Tier
from longlife.engine.views.as_json import book_view, order_view, trades_view
from longlife.engine.views.halts import why_not_trading
from longlife.gateway.core.members import member_views
from longlife.gateway.findings.codes import CODES, ERROR
from longlife.gateway.web.api.console_session import is_console_session
from longlife.gateway.web.api.control import full_clock_view
from longlife.gateway.web.api.findings import current_findings
from longlife.gateway.web.api.sessions import session_view, waiting_faults
from longlife.gateway.web.api.transcript import recent_messages
from longlife.gateway.web.console.blotter import blotter
from longlife.gateway.web.console.rules import rules_view
from longlife.gateway.web.services import Services
from longlife.protocol.fix.venues import comp_id_of
from longlife.protocol.vocabulary import TERMS

# About a screenful of each.
_LEVELS = 10
_ORDERS_A_LEVEL = 12
_OFF_BOOK = 12
_TRADES = 100
_MESSAGES = 40
_FINDINGS = 40
_ROWS = 200

Parts = dict[str, Any]


class Subject(BaseModel):
    view: Literal["market", "members", "sessions", "blotter", "findings"] = "market"
    symbol: str = ""
    search: str = Field("", max_length=200)
    house: bool = False
    order: int = Field(0, ge=0, lt=2**62)
    session: int = Field(0, ge=0, lt=2**62)


class Picture:
    def __init__(self, services: Services, subject: Subject) -> None:
        self._services = services
        self._subject = subject
        exchange = self._exchange = services.runner.exchange
        self._engine = exchange.engine
        self._order: Order | None = None  # held, because the exchange may forget it as soon as it finishes
        if subject.order and subject.view == "market":
            self._order = exchange.engine.order(subject.order) or exchange.roster.finished_order(subject.order)

    def _setup(self) -> Parts:
        services = self._services
        return {
            "symbols": list(self._exchange.engine.listings),
            "ports": [
                {"name": port.name, "member": port.member, "designation": port.designation, "drop_copy": port.drop_copy}
                | {"port": services.addresses["ports"][port.name]}
                | {"comp_id": comp_id_of(port.dialect, services.config.exchange.comp_id)}
                for port in services.additions.ports()
            ],
            "comp_id": services.config.exchange.comp_id,
            "min_life_ms": services.config.elo.min_life_ms,
            "labels": {key: {word.name: word.label for word in term.words} for key, term in TERMS.items()},
        }

    def parts(self) -> Parts:
        engine = self._exchange.engine
        if engine is not self._engine:  # a reset, after which the order's id will name another
            self._engine, self._order = engine, None
        views = {"market": self._market, "members": self._members, "sessions": self._sessions, "blotter": self._blotter}
        own = self._findings() if self._subject.view == "findings" else views[self._subject.view](engine)
        return {"setup": self._setup(), "clock": full_clock_view(self._services), **self._finding_counts(), **own}

    def _finding_counts(self) -> Parts:
        keys = self._exchange.findings.counts
        errors = sum(CODES[code].severity == ERROR for _, _, code in keys)
        return {"finding_counts": {"errors": errors, "warnings": len(keys) - errors}}

    def _findings(self) -> Parts:
        rows = current_findings(self._services, limit=_FINDINGS)
        return {"findings": {"rows": rows, "total": len(self._exchange.findings.counts)}}

    def _market(self, engine: MatchingEngine) -> Parts:
        listing = engine.listings.get(self._subject.symbol) or next(iter(engine.listings.values()), None)
        parts: Parts = {
            "background": self._services.background.status(),
            "rules": rules_view(engine.market),
            "order": self._order and order_view(engine, self._order),
            "book": None,
            "trades": [],
        }
        if listing is not None:
            ladder = {"bids": _ladder(engine, listing.bids), "asks": _ladder(engine, listing.asks)}
            totals = {"melos": len(listing.melos.orders) if listing.melos else 0, "held": len(listing.held)}
            totals["supplementals"] = len(listing.supplementals.orders.entries) if listing.supplementals else 0
            extras = {"totals": totals, "why_stopped": why_not_trading(engine.market, listing)}
            parts["book"] = book_view(engine, listing, _OFF_BOOK) | ladder | extras
            parts["trades"] = trades_view(engine, listing, _TRADES)["trades"]
        return parts

    def _blotter(self, engine: MatchingEngine) -> Parts:
        return blotter(self._exchange, self._subject.search, self._subject.house)

    def _members(self, engine: MatchingEngine) -> Parts:
        return {"members": list(islice(member_views(engine), _ROWS))}

    def _sessions(self, engine: MatchingEngine) -> Parts:
        clients = self._exchange.roster.clients()
        shown = sorted(clients, key=lambda client: not client.online)[:_ROWS]
        chosen = next((client for client in clients if client.id == self._subject.session), shown[0] if shown else None)
        rows = [
            session_view(self._services.switchboard, client) | {"is_console": is_console_session(client)}
            for client in sorted(shown, key=lambda client: client.id)
        ]
        messages = recent_messages(self._services.runner.journal, chosen, _MESSAGES) if chosen else []
        return {
            "sessions": {"rows": rows, "total": len(clients), "chosen": chosen and chosen.id},
            "messages": messages,
            "faults": waiting_faults(self._services)[:_ROWS],
        }


def _ladder(engine: MatchingEngine, side: BookSide) -> dict[str, Any]:
    levels: list[dict[str, Any]] = []
    level = side.best
    while level is not None and len(levels) < _LEVELS:
        levels.append(_level_view(engine, level))
        level = level.worse
    return {"levels": levels, "more": level is not None}


def _level_view(engine: MatchingEngine, level: Level) -> dict[str, Any]:
    places: list[Place] = []
    place = level.first
    while place is not None and len(places) < _ORDERS_A_LEVEL:
        places.append(place)
        place = place.behind
    return {
        "price": format_price(level.price),
        "shown": level.shown,
        "queue": [_place_view(engine, each, places) for each in places],
        "more": place is not None,
    }


def _place_view(engine: MatchingEngine, place: Place, queue: list[Place]) -> dict[str, Any]:
    order = place.order
    view = {
        "key": f"{order.id}.{place.stamp}.{place.displayed:d}",
        "order_id": order.id,
        "cl_ord_id": order.client_id.decode("latin-1"),
        "member": order.member.mpid,
        "shares": place.shares,
        "tier": place.tier.value,
    }
    if place.tier is Tier.ELO:
        view["passed"] = sum(other.tier is Tier.DISPLAYED and other.stamp < place.stamp for other in queue)
        view["life_ends_ms"] = (order.life_start_ns + engine.market.elo_min_life_ns) // 1_000_000
    return view
