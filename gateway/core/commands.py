"""Every input other than a session's message, as a JSON object with an "op".

The journal stores these, so a released op keeps its name, its fields and its meaning. A refused one changes nothing.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Final

from longlife.engine.engine import RULES_VERSION
from longlife.engine.model.listing import Listing
from longlife.engine.model.order import Order
from longlife.engine.model.rulebook import UnknownRules, rulebook_from_state
from longlife.engine.model.settings import MemberSettings, SymbolSettings, from_fields
from longlife.engine.model.terms import NEVER, Cause, Rejection
from longlife.engine.routing.quoting import VenueQuote
from longlife.gateway.core import staging
from longlife.gateway.core.additions import added_port_from_state
from longlife.gateway.core.exchange import JournalledExchange
from longlife.gateway.core.house import house_order
from longlife.gateway.entry.interface import Client
from longlife.gateway.entry.setup import setup_from_json
from longlife.gateway.journal.format import DataError

Command = dict[str, Any]


class CommandError(Exception):
    def __init__(self, code: str, reason: str) -> None:
        super().__init__(reason)
        self.code = code
        self.reason = reason


def apply(exchange: JournalledExchange, command: Command) -> None:
    handler = _HANDLERS.get(command["op"])
    if handler is None:
        raise DataError(f"The journal holds a {command['op']!r} command, which needs a newer Longlife.")
    try:
        outcome = handler(exchange, command)
    except UnknownRules as error:
        raise needs_newer_release(error) from None
    if isinstance(outcome, Rejection):
        raise CommandError(outcome.code, outcome.reason)


def needs_newer_release(error: UnknownRules) -> DataError:
    return DataError(f"The data names {error}, which needs a newer Longlife. Nothing was changed.")


def check_rules_version(version: int) -> None:
    if version != RULES_VERSION:
        raise DataError(
            f"The data was written under matching rules version {version}, and this Longlife has version "
            f"{RULES_VERSION}. Nothing was changed; upgrade Longlife to open it."
        )


def find_listing(exchange: JournalledExchange, symbol: str) -> Listing:
    if symbol not in exchange.engine.listings:
        raise CommandError("UNKNOWN_SYMBOL", f"{symbol} is not listed here")
    return exchange.engine.listings[symbol]


def _client(exchange: JournalledExchange, command: Command) -> Client:
    return exchange.roster.client(command["session"])


def _start(exchange: JournalledExchange, command: Command) -> None:
    """Opens a new journal, and does a reset."""
    check_rules_version(command["rules"])
    exchange.rebuild(setup_from_json(command["setup"]), command["wall_ns"])
    exchange.release = command.get("release", "")
    exchange.feed.name_offset = command.get("feed_name_offset", exchange.feed.name_offset)
    exchange.engine.start(command["now_ns"])
    exchange.adopt(exchange.setup)


def _configure(exchange: JournalledExchange, command: Command) -> Rejection | None:
    check_rules_version(command["rules"])
    return exchange.reconfigure(setup_from_json(command["setup"]))


def _upgrade(exchange: JournalledExchange, command: Command) -> Rejection | None:
    """Another release writes from here on, this batch included, and its corrections come on."""
    exchange.release = command["release"]
    exchange.reporter.report.number = command.get("last_exec_id", exchange.reporter.report.number)
    setup, rulebook = exchange.setup, rulebook_from_state(command["rulebook"])
    if rulebook == setup.market.rulebook:
        return None
    return exchange.reconfigure(replace(setup, market=replace(setup.market, rulebook=rulebook)))


def _add_symbol(exchange: JournalledExchange, command: Command) -> Rejection | None:
    return exchange.engine.add_symbol(from_fields(SymbolSettings, command["symbol"]))


def _add_member(exchange: JournalledExchange, command: Command) -> Rejection | None:
    return exchange.engine.add_member(from_fields(MemberSettings, command["member"]))


def _add_port(exchange: JournalledExchange, command: Command) -> Rejection | None:
    return exchange.add_port(added_port_from_state(command["port"]))


def _name_feed(exchange: JournalledExchange, command: Command) -> None:
    """For the sessions to come."""
    exchange.feed.name_offset = command["offset"]


def _for_the_record(exchange: JournalledExchange, command: Command) -> None:
    """The time record before it has made a clock move, a feed fault acts outside the journal, and a note only tells."""


def _remark(exchange: JournalledExchange, command: Command) -> None:
    _client(exchange, command).last_remark_at = exchange.batch.position


def _finding(exchange: JournalledExchange, command: Command) -> None:
    port, comp_id, code = command["key"]
    exchange.findings.add_case((port, comp_id, code), command["case"])


def _count_findings(exchange: JournalledExchange, command: Command) -> None:
    for port, comp_id, code, count in command["counts"]:
        exchange.findings.add((port, comp_id, code), count)


def _background(exchange: JournalledExchange, command: Command) -> None:
    exchange.background = command["state"]


def _open_session(exchange: JournalledExchange, command: Command) -> None:
    comp_id, called = command["comp_id"].encode("latin-1"), command.get("called", "").encode("latin-1")
    exchange.open_session(command["session"], command["port"], command["version"], comp_id, called)


def _log_on(exchange: JournalledExchange, command: Command) -> None:
    _client(exchange, command).online = True


def _log_off(exchange: JournalledExchange, command: Command) -> None:
    exchange.log_off(_client(exchange, command), Cause.OPERATOR if command["by_exchange"] else Cause.DISCONNECT)


def _reset_sequences(exchange: JournalledExchange, command: Command) -> None:
    exchange.reset_sequences(_client(exchange, command))


def _renumber(exchange: JournalledExchange, command: Command) -> None:
    client = _client(exchange, command)
    is_imposed = command["next_in"] != client.wire.next_in or command["next_out"] < client.wire.next_out
    client.renumber(exchange.batch, command["next_in"], command["next_out"])
    if is_imposed:
        client.imposed_next_in = command["next_in"]


def _reject_orders(exchange: JournalledExchange, command: Command) -> None:
    _client(exchange, command).orders_to_reject += command["count"]


def _arm_fault(exchange: JournalledExchange, command: Command) -> None:
    exchange.armed_faults.append(command["fault"])


def _take_fault(exchange: JournalledExchange, command: Command) -> None:
    exchange.armed_faults.remove(command["fault"])


def _quote(exchange: JournalledExchange, command: Command) -> Rejection | None:
    return exchange.engine.set_away_quote(find_listing(exchange, command["symbol"]), command["bid"], command["ask"])


def _quote_venue(exchange: JournalledExchange, command: Command) -> Rejection | None:
    quote = VenueQuote(command["venue"], command["bid"], command["ask"], command["bid_shares"], command["ask_shares"])
    quote.protected, quote.delay_ns = command["protected"], command["delay_ns"]
    return exchange.engine.set_venue_quote(find_listing(exchange, command["symbol"]), quote)


def venue_command(symbol: str, quote: VenueQuote) -> Command:
    prices = {"bid": quote.bid, "ask": quote.ask, "bid_shares": quote.bid_shares, "ask_shares": quote.ask_shares}
    terms = {"protected": quote.protected, "delay_ns": quote.delay_ns}
    return {"op": "quote_venue", "symbol": symbol, "venue": quote.venue, **prices, **terms}


def _halt(exchange: JournalledExchange, command: Command) -> Rejection | None:
    return exchange.engine.halt(find_listing(exchange, command["symbol"]), command.get("reason", ""))


def _pause(exchange: JournalledExchange, command: Command) -> Rejection | None:
    return exchange.engine.pause(find_listing(exchange, command["symbol"]), command["band"], command["reason"])


def _resume(exchange: JournalledExchange, command: Command) -> Rejection | None:
    listing = find_listing(exchange, command["symbol"])
    return exchange.engine.resume(listing, command["quote_only_ns"], command.get("reason", ""))


def _short_sale_test(exchange: JournalledExchange, command: Command) -> Rejection | None:
    return exchange.engine.set_short_sale_test(find_listing(exchange, command["symbol"]), command["active"])


def _trip_breaker(exchange: JournalledExchange, command: Command) -> Rejection | None:
    return exchange.engine.trip_breaker(command["level"])


def _join_breaker(exchange: JournalledExchange, command: Command) -> Rejection | None:
    return exchange.engine.join_breaker(find_listing(exchange, command["symbol"]))


def _report_index(exchange: JournalledExchange, command: Command) -> Rejection | None:
    return exchange.engine.report_index(command["value"])


def _holding_period(exchange: JournalledExchange, command: Command) -> Rejection | None:
    period_ns: int = NEVER if command["period_ns"] is None else command["period_ns"]
    return exchange.engine.set_holding_period(find_listing(exchange, command["symbol"]), period_ns)


def _attest(exchange: JournalledExchange, command: Command) -> Rejection | None:
    member = exchange.engine.members.get(command["mpid"])
    if member is None:
        return Rejection("UNKNOWN_MEMBER", f"there is no member {command['mpid']}")
    return exchange.engine.attest(member, command["kind"])


def _bust(exchange: JournalledExchange, command: Command) -> Rejection | None:
    return exchange.engine.bust(command["match_id"])


def _live_order(exchange: JournalledExchange, command: Command) -> Order:
    order = exchange.engine.order(command["order_id"])
    if order is None:
        raise CommandError("UNKNOWN_ORDER", f"there is no live order {command['order_id']}")
    return order


def _cancel_order(exchange: JournalledExchange, command: Command) -> Rejection | None:
    return exchange.engine.cancel(_live_order(exchange, command), Cause.OPERATOR, b"")


def _place(exchange: JournalledExchange, command: Command) -> Rejection | None:
    order = exchange.last_placed = house_order(
        command, find_listing(exchange, command["symbol"]), exchange.engine.members
    )
    return exchange.engine.submit(order)


def _reduce(exchange: JournalledExchange, command: Command) -> object:
    """For house orders, whose owner needs no report."""
    return exchange.engine.reduce(_live_order(exchange, command), command["shares"])


_HANDLERS: Final[dict[str, Callable[[JournalledExchange, Command], object]]] = {
    "start": _start,
    "configure": _configure,
    "upgrade": _upgrade,
    "add_symbol": _add_symbol,
    "add_member": _add_member,
    "add_port": _add_port,
    "name_feed": _name_feed,
    "clock": _for_the_record,
    "feed_fault": _for_the_record,
    "background": _background,
    "open_session": _open_session,
    "note": _for_the_record,
    "remark": _remark,
    "finding": _finding,
    "count_findings": _count_findings,
    "log_on": _log_on,
    "log_off": _log_off,
    "reset_sequences": _reset_sequences,
    "renumber": _renumber,
    "reject_orders": _reject_orders,
    "arm_fault": _arm_fault,
    "take_fault": _take_fault,
    "quote": _quote,
    "quote_venue": _quote_venue,
    "halt": _halt,
    "pause": _pause,
    "resume": _resume,
    "short_sale_test": _short_sale_test,
    "trip_breaker": _trip_breaker,
    "join_breaker": _join_breaker,
    "report_index": _report_index,
    "holding_period": _holding_period,
    "attest": _attest,
    "bust": _bust,
    "cancel_order": _cancel_order,
    "place": _place,
    "reduce": _reduce,
    "fill_order": staging.fill_order,
    "amend_order": staging.amend_order,
    "correct_trade": staging.correct_trade,
    "seed_book": staging.seed_book,
    "withdraw_orders": staging.withdraw_orders,
    "clear_market": staging.clear_market,
    "arm_request_fault": staging.arm_request_fault,
    "disarm_faults": staging.disarm_faults,
}
