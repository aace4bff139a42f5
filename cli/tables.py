"""Tables of what the HTTP API answers. Every cell is plain text, whatever a client put in it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from longlife.testkit.errors import as_text

_PIPED_WIDTH = 400  # so that a script sees each row on one line
_NUMBERS = ("Order", "Price", "Shares", "Limit", "Next in", "Next out", "Match", "Filled", "Left", "Number")
_QUEUE = {
    "Price": "price",
    "Shares": "shares",
    "Tier": "tier",
    "Order": "order_id",
    "Member": "member",
    "ClOrdID": "cl_ord_id",
}
_WAITING = {
    "Side": "side",
    "Limit": "limit_price",
    "Shares": "shares",
    "Order": "order_id",
    "Member": "member",
    "Waiting for": "waiting_for",
}
_VENUE_KEYS = ("venue", "bid_shares", "bid", "ask", "ask_shares", "protected", "delay_ms")


def say(line: str) -> None:
    print(as_text(line))


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, default=str))


def print_table(title: str, columns: Mapping[str, str], rows: Sequence[Mapping[str, Any]]) -> None:
    """`columns` maps each heading to its key in a row."""
    if not rows:
        say(f"{title}: none")
        return
    table = Table(title=Text(as_text(title)), title_justify="left", title_style="bold", box=box.SIMPLE_HEAD)
    table.show_edge = False
    for heading in columns:
        table.add_column(heading, justify="right" if heading in _NUMBERS else "left", overflow="fold")
    for row in rows:
        table.add_row(*_cells(row, columns.values()), style="green" if row.get("tier") == "elo" else None)
    console = Console()
    (console if console.is_terminal else Console(width=_PIPED_WIDTH)).print(table)


def _cells(row: Mapping[str, Any], keys: Iterable[str]) -> list[Text]:
    return [Text("-" if row.get(key) is None else as_text(str(row[key]))) for key in keys]


def quote_text(quote: Mapping[str, Any]) -> str:
    return f"{quote['bid'] or 'none'} x {quote['ask'] or 'none'}"


def print_queue(title: str, entries: Sequence[Mapping[str, Any]]) -> None:
    print_table(f"{title}, next to trade first" if entries else title, _QUEUE, entries)


def collars_text(book: Mapping[str, Any]) -> str:
    return "Its collars are {lower} and {upper}.".format_map(book["collars"]) if book.get("collars") else ""


def _restrictions(book: Mapping[str, Any]) -> str:
    luld = book.get("luld") or {}
    sentences = [
        book.get("reason") and f"The reason is {book['reason']}.",
        book.get("resumes_at") and f"Its cross is due at {book['resumes_at']}.",
        collars_text(book),
        book.get("bands") and "Its bands are {lower} and {upper}.".format_map(book["bands"]),
        luld.get("pauses_at") and f"It is {luld['state'].replace('_', ' ')}, and pauses at {luld['pauses_at']}.",
        luld.get("state") == "straddle" and "The NBBO straddles a band.",
        book.get("short_sale_test") and "The short sale price test is on.",
    ]
    return " ".join(sentence for sentence in sentences if sentence)


def print_venues(book: Mapping[str, Any], after_a_gap: bool = False) -> None:
    """Nothing while the unnamed market is the only one, since the away quote then says it."""
    if not any(venue["venue"] for venue in book.get("venues", ())):
        return
    rows = [{**venue, "venue": venue["venue"] or "unnamed"} for venue in book["venues"]]
    for row in rows:
        row |= {f"{side}_shares": row[f"{side}_shares"] or "bottomless" for side in ("bid", "ask") if row[side]}
    if after_a_gap:
        print()
    print_table("Venues", {key.replace("_", " ").capitalize(): key for key in _VENUE_KEYS}, rows)


def print_book(book: Mapping[str, Any]) -> None:
    say(
        f"{book['symbol']} is {book['state']}. NBBO {quote_text(book['nbbo'])}, other markets "
        f"{quote_text(book['away'])}, last trade {book['last_price'] or 'none'}."
    )
    if restrictions := _restrictions(book):
        say(restrictions)
    for title, key in (("Bids", "bids"), ("Asks", "asks")):
        print()
        print_queue(title, book[key])
    for title, key in (("M-ELOs", "melos"), ("Held off the book", "held"), ("Supplemental Orders", "supplementals")):
        if book.get(key):
            print()
            print_table(title, _WAITING, book[key])
    print_venues(book, after_a_gap=True)
    if book["truncated"]:
        say("\N{HORIZONTAL ELLIPSIS} and more; raise --depth to see them.")


def print_findings(findings: list[dict[str, Any]]) -> None:
    from longlife.testkit.findings import describe_findings

    for line in (describe_findings(findings) or "No findings.").split("\n"):
        say(line)
