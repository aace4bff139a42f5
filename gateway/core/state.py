"""The whole exchange as JSON-ready data, and back. Snapshots store this, so a released field keeps its meaning."""

from typing import Any

from longlife.engine.engine import RULES_VERSION
from longlife.engine.model.order import Order
from longlife.engine.model.rulebook import UnknownRules
from longlife.engine.model.traits import is_live
from longlife.gateway.core.additions import added_port_from_state, added_port_state
from longlife.gateway.core.commands import check_rules_version, needs_newer_release
from longlife.gateway.core.exchange import JournalledExchange
from longlife.gateway.entry.interface import Client
from longlife.gateway.entry.setup import setup_from_json, setup_to_json


def exchange_state(exchange: JournalledExchange) -> dict[str, Any]:
    """Call it between batches."""
    roster = exchange.roster
    finished_ids: list[list[Any]] = []
    finished_orders: dict[int, list[Any]] = {}
    for client, client_id in roster.finished.all():
        order = client.orders[client_id]
        finished_ids.append([client.id, client_id.decode("latin-1"), order.id])
        if not is_live(order) and order.id not in finished_orders:
            finished_orders[order.id] = exchange.engine.order_state(order)
    return {
        "rules": RULES_VERSION,
        "release": exchange.release,
        "journal_end": exchange.batch.position,
        "wall_ns": exchange.reporter.report.wall_ns,
        "setup": setup_to_json(exchange.setup),
        "added_ports": [added_port_state(port) for port in exchange.added_ports],
        "engine": exchange.engine.snapshot(),
        "feed": {"sessions_started": exchange.feed.sessions_started, "stream": exchange.feed.stream.state()},
        "feed_name_offset": exchange.feed.name_offset,
        "ports": {name: port.allowance_used_until_ns for name, port in roster.ports.items()},
        "next_session": len(roster.by_id),
        "sessions": [_client_state(client) for client in roster.clients()],
        "last_exec_id": exchange.reporter.report.number,
        "finished_ids": finished_ids,
        "finished_orders": list(finished_orders.values()),
        "armed_faults": list(exchange.armed_faults),
        "request_faults": exchange.request_faults.waiting,
        "background": exchange.background,
        "bookmark": exchange.bookmark,
        "findings": exchange.findings.state(),
    }


def _client_state(client: Client) -> dict[str, Any]:
    return {
        "id": client.id,
        "port": client.port.setup.name,
        "version": client.version,
        "comp_id": client.comp_id(),
        **({"called": client.called.decode("latin-1")} if client.called else {}),
        "next_in": client.wire.next_in,
        "next_out": client.wire.next_out,
        **client.own_state(),
        "online": client.online,
        "reset_due": client.reset_due,
        "orders_to_reject": client.orders_to_reject,
        "stream": client.stream.state(),
        "conversation": [client.last_remark_at, client.offline_from, client.imposed_next_in],
    }


def restore_exchange(exchange: JournalledExchange, state: dict[str, Any]) -> None:
    check_rules_version(state["rules"])
    try:
        exchange.rebuild(setup_from_json(state["setup"]), state["wall_ns"])
        exchange.added_ports = [added_port_from_state(port) for port in state.get("added_ports", [])]
    except UnknownRules as error:
        raise needs_newer_release(error) from None
    engine, roster = exchange.engine, exchange.roster
    engine.restore(state["engine"])
    exchange.adopt(exchange.setup)
    exchange.batch.position = state["journal_end"]
    exchange.release = state.get("release", "")
    exchange.feed.sessions_started = state["feed"]["sessions_started"]
    exchange.feed.name_offset = state.get("feed_name_offset", 0)
    exchange.feed.stream.restore(state["feed"]["stream"])
    exchange.reporter.report.number = state["last_exec_id"]
    exchange.armed_faults = list(state["armed_faults"])
    exchange.request_faults.keep(list(state.get("request_faults", [])))
    exchange.background = state["background"]
    exchange.bookmark = state.get("bookmark")
    exchange.findings.restore(state.get("findings", []))
    for name, used_until_ns in state["ports"].items():
        roster.ports[name].allowance_used_until_ns = used_until_ns
    roster.by_id.extend([None] * (state["next_session"] - len(roster.by_id)))
    for saved in state["sessions"]:
        comp_id, called = saved["comp_id"].encode("latin-1"), saved.get("called", "").encode("latin-1")
        client = exchange.open_session(saved["id"], saved["port"], saved["version"], comp_id, called)
        client.wire.next_in = saved["next_in"]
        client.wire.next_out = saved["next_out"]
        client.restore_own_state(saved)
        client.online = saved["online"]
        client.reset_due = saved["reset_due"]
        client.orders_to_reject = saved["orders_to_reject"]
        client.stream.restore(saved["stream"])
        client.last_remark_at, client.offline_from, client.imposed_next_in = saved.get("conversation", (0, 0, 0))

    orders: dict[int, Order] = {}
    for order in engine.live_orders():
        orders[order.id] = order
        owner = roster.by_id[order.owner]
        if owner is not None:
            owner.orders[order.client_id] = order
    for saved_order in state["finished_orders"]:
        order = engine.order_from_state(saved_order)
        orders[order.id] = order
    for session_id, name, order_id in state["finished_ids"]:
        client_id: bytes = name.encode("latin-1")
        client = roster.client(session_id)
        client.orders[client_id] = orders[order_id]
        roster.retire(client, client_id)
