"""The commands with which a test stages a situation. `commands.py` names them, and its rules hold here."""

from typing import Any, Final

from longlife.engine.model.order import Order
from longlife.engine.model.terms import Kind, Rejection, Side, TimeInForce
from longlife.gateway.core.exchange import JournalledExchange
from longlife.gateway.core.house import HOUSE_FIRM, house_order, is_house_order, place_command
from longlife.gateway.findings.ledger import Ledger

_SEED_LABEL: Final = "seed"


def _no_live_order(command: dict[str, Any]) -> Rejection:
    return Rejection("UNKNOWN_ORDER", f"there is no live order {command['order_id']}")


def fill_order(exchange: JournalledExchange, command: dict[str, Any]) -> Rejection | None:
    engine = exchange.engine
    order = engine.order(command["order_id"])
    if order is None:
        return _no_live_order(command)
    return engine.fill(order, engine.members[HOUSE_FIRM], command["shares"], command["price"])


def amend_order(exchange: JournalledExchange, command: dict[str, Any]) -> Rejection | None:
    order = exchange.engine.order(command["order_id"])
    if order is None:
        return _no_live_order(command)
    return exchange.reporter.amend(exchange.engine, order, command["shares"], command["price"])


def correct_trade(exchange: JournalledExchange, command: dict[str, Any]) -> Rejection | None:
    return exchange.engine.correct(command["match_id"], command["shares"], command["price"])


def seed_book(exchange: JournalledExchange, command: dict[str, Any]) -> Rejection | None:
    engine = exchange.engine
    listing = engine.listings.get(command["symbol"])
    if listing is None:
        return Rejection("UNKNOWN_SYMBOL", f"{command['symbol']} is not listed here")
    new: list[Order] = []
    for side, entries in ((Side.BUY, command["bids"]), (Side.SELL, command["asks"])):
        for entry in entries:
            kind = Kind.NON_DISPLAYED if entry["hidden"] else Kind.PRICE_TO_COMPLY
            terms = place_command(
                listing.name, side, entry["shares"], entry["price"], _SEED_LABEL, kind, TimeInForce.SDAY, entry["elo"]
            )
            new.append(house_order(terms, listing, engine.members))
    old = [order for order in engine.live_orders() if order.listing is listing and is_house_order(order)]
    return engine.swap_orders(listing, old, new)


def withdraw_orders(exchange: JournalledExchange, command: dict[str, Any]) -> None:
    """The first part of clearing the market, which may take several batches."""
    found = [exchange.engine.order(order_id) for order_id in command["order_ids"]]
    exchange.engine.withdraw([order for order in found if order is not None])


def clear_market(exchange: JournalledExchange, command: dict[str, Any]) -> None:
    exchange.engine.clear()
    exchange.findings = Ledger()
    exchange.background = None


def arm_request_fault(exchange: JournalledExchange, command: dict[str, Any]) -> None:
    exchange.request_faults.keep([*exchange.request_faults.waiting, command["fault"]])


def disarm_faults(exchange: JournalledExchange, command: dict[str, Any]) -> None:
    exchange.armed_faults = []
    exchange.request_faults.keep([])
    for client in exchange.roster.clients():
        client.orders_to_reject = 0
