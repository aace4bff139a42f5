import json
import re
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple
from urllib.parse import quote, urlencode

import typer

from longlife.cli import BadInput
from longlife.cli.remote import DEFAULT_URL, AsJson, Url, plain_failures
from longlife.cli.words import fine_milliseconds, listed_name, milliseconds, number, pairs, seeds, settings

if TYPE_CHECKING:
    from longlife.testkit import Exchange

_METHODS = ("GET", "POST", "PUT", "DELETE")
_REASON = re.compile(r"[A-Za-z][0-9]+")
_FORMS = {
    "clock": "clock [advance DURATION | to TIME]",
    "quote": "quote SYMBOL BID|none ASK|none [venue=MIC] [NAME=VALUE ...]",
    "halt": "halt SYMBOL [REASON]",
    "pause": "pause SYMBOL [lower|upper] [LUDP|LUDS]",
    "resume": "resume SYMBOL [DURATION] [REASON]",
    "short-sale-test": "short-sale-test SYMBOL [on|off]",
    "circuit-breaker": "circuit-breaker [1|2|3 | index VALUE]",
    "holding-period": "holding-period SYMBOL DURATION|default",
    "member": "member MPID",
    "attest": "attest MPID elo|retail",
    "why": "why ORDER_ID",
    "orders": "orders [NAME=VALUE ...]",
    "reconcile": "reconcile PORT FILE [comp_id=COMP_ID] [omitted=finished|any]",
    "seed": "seed SYMBOL [bids SHARES@PRICE ...] [asks SHARES@PRICE ...]",
    "fill": "fill ORDER_ID SHARES [PRICE]",
    "amend": "amend ORDER_ID [shares=SHARES] [price=PRICE]",
    "cancel": "cancel ORDER_ID",
    "trades": "trades SYMBOL",
    "bust": "bust MATCH",
    "correct": "correct MATCH [price=PRICE] [shares=SHARES]",
    "add-symbol": "add-symbol SYMBOL [NAME=VALUE ...]",
    "add-member": "add-member MPID [NAME=VALUE ...]",
    "add-port": "add-port PORT MPID [NAME=VALUE ...]",
    "ports": "ports",
    "sessions": "sessions",
    "findings": "findings [PORT [COMP_ID]]",
    "fault": "fault PORT KIND [NAME=VALUE ...]",
    "faults": "faults",
    "disarm": "disarm",
    "feed-fault": "feed-fault drop|repeat|reorder [COUNT]",
    "background": "background [on [SEED] | off]",
    "reset": "reset [keep-sessions]",
    "GET": "GET|POST|PUT|DELETE PATH [JSON]",
}
_SESSIONS = {
    "Port": "port",
    "CompID": "comp_id",
    "Version": "version",
    "State": "state",
    "Next in": "next_in",
    "Next out": "next_out",
    "Peer": "peer",
}
_TRADES = {
    "Match": "match_id",
    "Time": "time",
    "Price": "price",
    "Shares": "shares",
    "Kind": "kind",
    "Busted": "broken",
}
_ORDERS = {
    "Order": "order_id",
    "Port": "port",
    "CompID": "comp_id",
    "ClOrdID": "cl_ord_id",
    "Side": "side",
    "Shares": "quantity",
    "Symbol": "symbol",
    "Limit": "limit_price",
    "Filled": "filled",
    "Status": "status",
}
_PORTS = {"Port": "name", "Number": "port", "Member": "member", "Designation": "designation"}
_FAULTS = {"Port": "port", "CompID": "comp_id", "Kind": "kind"}


class Call(NamedTuple):
    method: str
    path: str
    body: object
    show: str | Callable[[Any], None]  # text is a format for the answer's fields
    judge: Callable[[Any], None] = lambda answer: None  # raises if the answer means a failure


def command(
    words: Annotated[list[str], typer.Argument(metavar="ACTION ...", help="One of the forms above.")],
    as_json: AsJson = False,
    url: Url = DEFAULT_URL,
) -> None:
    from longlife.cli.tables import print_json, say
    from longlife.testkit import Exchange

    with plain_failures():
        exchange = cache(lambda: Exchange.attach(url))  # words that are wrong are reported even with no server
        call = _staging_call_for(words, exchange) or _halting_call_for(words, exchange) or _call_for(words, exchange)
        answer = exchange().call(call.method, call.path, call.body)
    if isinstance(answer, str):
        for line in answer.splitlines():
            say(line)
    elif as_json:
        print_json(answer)
    elif isinstance(call.show, str):
        say(call.show.format_map(answer))
    else:
        call.show(answer)
    call.judge(answer)


command.__doc__ = "\n".join(
    ["Control a running exchange. A DURATION is like 500ms, 2s, 5m, 1h or 90d.", "", "\b"]
    + [form.replace("[", "\\[") for form in _FORMS.values()]
)


def _staging_call_for(words: list[str], exchange: Callable[[], "Exchange"]) -> Call | None:
    from longlife.cli.reconciling import fail_if_different, print_differences, read_beliefs
    from longlife.cli.tables import print_book, print_table, say
    from longlife.testkit.api import segment

    order = "Order {order_id} is {status}: {filled} filled, {leaves} left."

    def show_orders(page: Any) -> None:
        print_table("Orders", _ORDERS, page["orders"])
        if page["next"]:
            say(f"There are more; add after={page['next']} to see them.")

    match words:
        case ["orders", *terms]:
            filters = pairs(terms)
            if "symbol" in filters:
                filters["symbol"] = listed_name(exchange(), filters["symbol"])
            return Call("GET", f"/orders?{urlencode(filters, quote_via=quote)}", None, show_orders)
        case ["reconcile", port, file, *terms]:
            beliefs = settings(terms) | {"port": port, "orders": read_beliefs(file)}
            return Call("POST", "/reconcile", beliefs, print_differences, fail_if_different)
        case ["seed", symbol, *entries]:
            book = seeds(entries)
            return Call("PUT", f"/books/{segment(listed_name(exchange(), symbol))}", book, print_book)
        case ["fill", order_id, shares, *price] if len(price) <= 1:
            fill = {"shares": number("SHARES", shares), "price": price[0] if price else None}
            return Call("POST", f"/orders/{segment(order_id)}/fill", fill, "That is trade {match_id}. " + order)
        case ["amend", order_id, *terms] if terms:
            return Call("POST", f"/orders/{segment(order_id)}/amend", settings(terms), order)
        case ["cancel", order_id]:
            return Call("DELETE", f"/orders/{segment(order_id)}", None, order)
        case ["correct", match_id, *terms] if terms:
            shown = "Trade {corrects} is now {shares} at {price}, as trade {match_id}."
            return Call("POST", f"/trades/{segment(match_id)}/correct", settings(terms), shown)
        case ["add-symbol", symbol, *terms]:
            return Call("POST", "/symbols", settings(terms) | {"name": symbol}, "{symbol} is listed.")
        case ["add-member", mpid, *terms]:
            return Call("POST", "/members", settings(terms) | {"mpid": mpid.upper()}, "{mpid} is a member.")
        case ["add-port", name, mpid, *terms]:
            table = settings(terms, ("comp_ids",)) | {"name": name, "member": mpid.upper()}
            return Call("POST", "/ports", table, "The port {name} listens on {port}.")
        case ["ports"]:
            return Call("GET", "/ports", None, lambda rows: print_table("Ports", _PORTS, rows))
        case ["disarm"]:
            return Call(
                "DELETE", "/faults", None, lambda rows: say(f"Disarmed. Faults that were waiting: {len(rows)}.")
            )
        case ["reset", "keep-sessions" | "keep_sessions"]:
            return Call("POST", "/reset", {"keep_sessions": True}, "The market is cleared, and the sessions go on.")
    return None


def _halting_call_for(words: list[str], exchange: Callable[[], "Exchange"]) -> Call | None:
    from longlife.cli.tables import collars_text, say
    from longlife.testkit.api import segment

    def for_symbol(symbol: str, action: str, body: dict[str, Any]) -> Call:
        path = f"/symbols/{segment(listed_name(exchange(), symbol))}/{action}"
        return Call("POST", path, body or None, show_state)

    def show_state(book: Any) -> None:
        say(f"{book['symbol']} is {book['state']}. {collars_text(book)}".rstrip())

    def show_short_sale_test(book: Any) -> None:
        say(f"The short sale price test is {'on' if book['short_sale_test'] else 'off'} in {book['symbol']}.")

    def show_breaker(breaker: Any) -> None:
        if breaker["resumes_at"]:
            say("Level {level} stops trading until {resumes_at}.".format_map(breaker))
        elif breaker["enabled"]:
            passed = f"Level {breaker['level']} has" if breaker["level"] else "None has"
            say(f"No breaker is in force. The levels are {', '.join(breaker['levels'])}. {passed} tripped today.")
        else:
            say("Circuit breakers are off.")

    match words:
        case ["halt", symbol, *reason] if len(reason) <= 1:
            return for_symbol(symbol, "halt", {"reason": reason[0].upper()} if reason else {})
        case ["pause", symbol, *terms]:
            why = {"reason": terms.pop().upper()} if terms and terms[-1].upper() in ("LUDP", "LUDS") else {}
            if terms in ([], ["lower"], ["upper"]):
                return for_symbol(symbol, "pause", why | {"band": terms[0]} if terms else why)
        case ["resume", symbol, *terms]:
            body: dict[str, Any] = {"reason": terms.pop().upper()} if terms and _REASON.fullmatch(terms[-1]) else {}
            if len(terms) <= 1:
                return for_symbol(symbol, "resume", body | {"quote_only_ms": milliseconds(terms[0])} if terms else body)
        case ["short-sale-test", symbol, *switch] if switch in ([], ["on"], ["off"]):
            path = f"/symbols/{segment(listed_name(exchange(), symbol))}/short-sale-test"
            return Call("PUT", path, {"active": switch != ["off"]}, show_short_sale_test)
        case ["circuit-breaker"]:
            return Call("GET", "/circuit-breaker", None, show_breaker)
        case ["circuit-breaker", "1" | "2" | "3" as level]:
            return Call("POST", "/circuit-breaker", {"level": int(level)}, show_breaker)
        case ["circuit-breaker", "index", value]:
            return Call("POST", "/circuit-breaker", {"index": value}, show_breaker)
    return None


def _call_for(words: list[str], exchange: Callable[[], "Exchange"]) -> Call:
    from longlife.cli.tables import print_findings, print_json, print_table, print_venues, quote_text, say
    from longlife.testkit.api import segment

    clock = "It is {now}: {phase}, on the {mode} clock."
    member = "{mpid}: ELO status {elo[status]}, {elo[strikes]} strikes; {elo[early]} early of {elo[counted]} counted."

    def listed(symbol: str) -> str:
        return segment(listed_name(exchange(), symbol))

    def show_background(answer: Any) -> None:
        say(f"The background market is {'on' if answer['enabled'] else 'off'}, with seed {answer['seed']}.")

    def show_fault(answer: Any) -> None:
        say(f"The {answer['kind']} fault {'is waiting for its session' if answer['armed'] else 'has struck'}.")

    def show_quote(book: Any) -> None:
        say(f"{book['symbol']}: other markets {quote_text(book['away'])}, NBBO {quote_text(book['nbbo'])}.")
        print_venues(book)

    match words:
        case ["clock"]:
            return Call("GET", "/clock", None, clock)
        case ["clock", "advance", duration]:
            return Call("POST", "/clock", {"advance_ms": milliseconds(duration)}, clock)
        case ["clock", "to", moment]:
            return Call("POST", "/clock", {"to": moment}, clock)
        case ["quote", symbol, bid, ask, *terms]:
            sides = {"bid": None if bid == "none" else bid, "ask": None if ask == "none" else ask}
            venue = {"venue": name.upper()} if (name := pairs(terms).get("venue")) else {}
            return Call("PUT", f"/quotes/{listed(symbol)}", settings(terms) | venue | sides, show_quote)
        case ["holding-period", symbol, period]:
            body = {"holding_period_ms": None if period == "default" else str(fine_milliseconds(period))}
            shown = "The holding period in {symbol} is {holding_period_ms:g} ms."
            return Call("PUT", f"/symbols/{listed(symbol)}/holding-period", body, shown)
        case ["member", mpid]:
            return Call("GET", f"/members/{segment(mpid.upper())}", None, member)
        case ["attest", mpid, kind]:
            return Call("POST", f"/members/{segment(mpid.upper())}/attestations", {"kind": kind}, member)
        case ["why", order_id]:
            return Call("GET", f"/orders/{segment(order_id)}", None, "{explanation}")
        case ["trades", symbol]:
            path = f"/trades/{listed(symbol)}"
            return Call("GET", path, None, lambda tape: print_table("Trades", _TRADES, tape["trades"]))
        case ["bust", match_id]:
            return Call("POST", f"/trades/{segment(match_id)}/bust", None, "Trade {busted} is busted.")
        case ["findings", *names] if len(names) <= 2:
            query = urlencode(dict(zip(("port", "comp_id"), names, strict=False)), quote_via=quote)
            return Call("GET", f"/findings?{query}", None, lambda answer: print_findings(answer["findings"]))
        case ["sessions"]:
            return Call("GET", "/sessions", None, lambda rows: print_table("Sessions", _SESSIONS, rows))
        case ["fault", port, kind, *terms]:
            fault = {"port": port, "kind": kind.replace("-", "_"), **settings(terms, ("shares",))}
            return Call("POST", "/faults", fault, show_fault)
        case ["faults"]:
            return Call("GET", "/faults", None, lambda rows: print_table("Waiting faults", _FAULTS, rows))
        case ["feed-fault", kind, *count] if len(count) <= 1:
            fault = {"kind": kind, "count": number("COUNT", count[0]) if count else 1}
            return Call("POST", "/feed/faults", fault, "Armed: {kind} the next {count} of the UDP feed's packets.")
        case ["background"]:
            return Call("GET", "/background", None, show_background)
        case ["background", "on" | "off" as switch, *seed] if len(seed) <= 1:
            setting = {"enabled": switch == "on", "seed": number("SEED", seed[0]) if seed else None}
            return Call("PUT", "/background", setting, show_background)
        case ["reset"]:
            return Call("POST", "/reset", None, "The exchange is reset. The feed session is now {feed_session}.")
        case [method, path, *text] if method.upper() in _METHODS and len(text) <= 1:
            return Call(method.upper(), "/" + path.lstrip("/"), _json(text[0]) if text else None, print_json)
    form = _FORMS.get("GET" if words[0].upper() in _METHODS else words[0])
    raise BadInput(
        f"Write it as `longlife ctl {form}`." if form else f"{words[0]!r} is not one of {', '.join(_FORMS)}."
    )


def _json(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError as error:
        raise BadInput(f"The body is not JSON: {error}.") from None
