"""The blotter: the newest orders and trades that match a search."""

import heapq
import os
from collections import defaultdict
from itertools import islice
from typing import Any

from longlife.engine.model.live_orders import RECENT
from longlife.engine.model.order import Order
from longlife.engine.model.tape import Trade
from longlife.engine.views.as_json import order_summary, trade_view
from longlife.gateway.core.exchange import JournalledExchange
from longlife.gateway.core.finding import session_of
from longlife.gateway.core.house import is_house_order
from longlife.gateway.entry.roster import id_in_key

_ROWS = 100
_IDS_SEARCHED = 30_000  # shared among the sessions, so that a picture of a million orders holds nobody up


def blotter(exchange: JournalledExchange, search: str, with_house: bool) -> dict[str, Any]:
    """Every word must be in the order's number, ids, session, symbol, side or status, in either case."""
    words = search.lower().split()

    def matches(order: Order) -> bool:
        if not with_house and is_house_order(order):
            return False
        text = _searchable(exchange, order, names.get(order.id, [])) if words else ""
        return all(word == str(order.id) or word in text for word in words)

    candidates, names, is_whole = _candidates(exchange, search.split(), with_house)
    found = [order for order in candidates.values() if matches(order)]
    newest = heapq.nlargest(_ROWS, found, key=lambda order: order.id)
    trades = (
        trade for trade in reversed(exchange.engine.market.tape.trades()) if any(matches(o) for o, _ in trade.fills())
    )
    return {
        "orders": {
            "rows": [order_summary(order) | session_of(exchange, order) for order in newest],
            "total": len(found),
            "is_whole": is_whole,
            "run": f"{os.getpid()} {exchange.feed.stream.name}",  # after a reset or a restart, numbers may name others
        },
        "executions": [_trade_row(trade) for trade in islice(trades, _ROWS)],
    }


def _candidates(
    exchange: JournalledExchange, words: list[str], with_house: bool
) -> tuple[dict[int, Order], dict[int, list[bytes]], bool]:
    """The latest orders and any that a word names exactly; the ids that each has had; and whether that is all."""
    tables, live = [client.orders for client in exchange.roster.clients()], exchange.engine.market.live
    sizes = [len(table) for table in tables] + ([live.count] if with_house else [])
    is_whole = sum(sizes) <= _IDS_SEARCHED
    most = _IDS_SEARCHED if is_whole else _IDS_SEARCHED // len(sizes)
    orders = live.newest(max(most, RECENT)) if with_house else []
    named = [entry for table in tables for entry in table.newest_items(most)]
    for word in words:
        name = word.encode("latin-1", "replace")
        named += [(name, table[name]) for table in tables if name in table]
        if word.isdecimal() and (numbered := live.get(int(word))):
            orders.append(numbered)
    names = defaultdict(list)
    for key, order in named if words else ():
        names[order.id].append(id_in_key(key))
    return {order.id: order for order in [*orders, *(order for _, order in named)]}, names, is_whole


def _searchable(exchange: JournalledExchange, order: Order, names: list[bytes]) -> str:
    ids = b" ".join([order.client_id, order.previous_client_id, *names]).decode("latin-1")
    session = " ".join(filter(None, session_of(exchange, order).values()))
    return f"{ids} {session} {order.member.mpid} {order.listing.name} {order.side.value} {order.status.value}".lower()


def _trade_row(trade: Trade) -> dict[str, Any]:
    """A cross has too many parties to name."""
    parties = [] if trade.cross_fills else sorted((order for order, _ in trade.fills()), key=lambda o: not o.is_buy)
    return trade_view(trade) | {"symbol": trade.listing.name, "parties": [order_summary(order) for order in parties]}
