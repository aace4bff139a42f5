"""A comparison in words and as a table, for the terminal and the page alike."""

import textwrap
from statistics import fmean

from longlife.replay.compare.measures import GROUPS, LIMITS, MEASURES, Measure
from longlife.replay.compare.result import Result
from longlife.replay.terminal import caveats, plain, table

HEADINGS = ("Measure", "Orders", "ELO off", "ELO on", "Change", "Change, least to most")
SYMBOL_HEADINGS = ("Symbol", "Change", "ELO off", "ELO on", "Queue", "Spread", "Orders", "Changed hands")
SYMBOL_KEY = (
    "By symbol: the marked orders' fill rate (%), with its change in points. Queue is the shares at the best price, "
    "and spread is in basis points, both as incoming orders found them."
)
SYMBOLS_SHOWN = 20


def figure(spread: Result | None, decimals: int = 0, which: str = "mean", signed: bool = False) -> str:
    if spread is None:
        return "-"
    value = round(spread[which], decimals) or 0
    return f"{value:{'+' if signed and value else ''},.{decimals}f}"


def extent(spread: Result | None, decimals: int = 0, signed: bool = False) -> str:
    return "-" if spread is None else " to ".join(figure(spread, decimals, end, signed) for end in ("min", "max"))


def title(measure: Measure) -> str:
    return measure.title if measure.unit == "shares" else f"{measure.title} ({measure.unit})"


def rows(result: Result) -> list[tuple[str, ...]]:
    """With the headings first. One run has no range."""
    lines: list[tuple[str, ...]] = [HEADINGS]
    for measure in MEASURES:
        for group in GROUPS:
            off, on, change = (result[group][measure.key][name] for name in ("off", "on", "change"))
            decimals = measure.decimals
            figures = figure(off, decimals), figure(on, decimals), figure(change, decimals, signed=True)
            lines.append(
                (title(measure) if group == GROUPS[0] else "", group, *figures, extent(change, decimals, True))
            )
    return lines if len(result["seeds"]) > 1 else [line[:-1] for line in lines]


def method(result: Result) -> str:
    seeds, marked = result["seeds"], result["marked"]["orders"]
    flow = (
        f"{result['orders']:,} orders and {result['executions']:,} executions, "
        f"{result['first_time'][:8]} to {result['last_time'][:8]}."
    )
    if len(result["symbols"]) > 1:
        flow = f"{len(result['symbols']):,} symbols, {flow}"
    if result["marks"] == "mixed":
        return (
            f"{flow} Marked: {marked:,}. Sources with ELO flags keep their own, and the others have "
            f"{result['elo_share']:g}% of the orders that lived a second or were filled marked by seed."
        )
    if not seeds:
        return f"{flow} Marked: the {marked:,} that were recorded with ELO."
    return (
        f"{flow} Marked: {marked:,}, which is {result['elo_share']:g}% of the {result['eligible_orders']:,} that lived "
        "a second or were filled. "
        + (f"Figures are means over seeds {seeds[0]} to {seeds[-1]}." if len(seeds) > 1 else f"The seed is {seeds[0]}.")
    )


def conclusion(result: Result) -> str:
    """One sentence. A change counts as a rise or a fall only if every seed agrees."""
    rate, moved = result["marked"]["fill_rate_percent"], result["shares_changed_hands"]["mean"]
    where = f" across {len(result['symbols']):,} symbols" * (len(result["symbols"]) > 1)
    lost = f", but {len(result['failed']):,} of the sources had to be left out" * bool(result["failed"])
    if rate["change"] is None:
        return f"No order was marked{where}, so ELO had nothing to change{lost}."
    if not any(result["shares_traded"][side]["max"] for side in ("off", "on")):
        return f"No displayed order was executed{where}, so ELO had nothing to change{lost}."
    off, on, change = rate["off"]["mean"], rate["on"]["mean"], rate["change"]
    decimals = next((places for places in range(2, 7) if round(off, places) != round(on, places)), 2)
    off, on = f"{off:.{decimals}f}%", f"{on:.{decimals}f}%"
    if change["min"] > 0 or change["max"] < 0:
        did = f"{'raised' if change['min'] > 0 else 'lowered'} the marked orders' fill rate{where} from {off} to {on}"
    elif change["min"] == change["max"]:
        did = f"left the marked orders' fill rate{where} at {off}"
    else:
        did = f"made no clear difference to the marked orders' fill rate{where} ({off} without it, {on} with it)"
    if not moved:
        return f"ELO {did}, and no shares changed hands{lost}."
    share = 100 * moved / result["shares_traded"]["on"]["mean"]
    return f"ELO {did}, and {f'{share:.2f}' if share >= 0.01 else 'under 0.01'}% of the volume changed hands{lost}."


def effect(figures: Result) -> float | None:
    """A symbol's change in the marked orders' fill rate."""
    change = figures["marked"]["fill_rate_percent"]["change"]
    return None if change is None else float(change["mean"])


def by_queue(result: Result) -> str:
    """Whether ELO matters more where queues are long, if there are symbols enough to say.

    It sets the outer thirds side by side. Equal queues stay together, or their effects would pick who is in.
    """
    points = [(each["queue_shares"], effect(each)) for each in result["symbols"].values()]
    known = sorted((queue, change) for queue, change in points if queue is not None and change is not None)
    third = len(known) // 3
    if third < 2 or known[third - 1][0] == known[-third][0]:
        return ""
    most, least = known[third - 1][0], known[-third][0]
    short, long = [y for x, y in known if x <= most], [y for x, y in known if x >= least]
    in_short, in_long = (figure({"mean": fmean(end)}, 2, signed=True) for end in (short, long))
    return (
        f"The marked orders' fill rate changed by a mean of {in_long} points in the {len(long):,} symbols with the "
        f"longest queues ({least:,.0f} shares or more), and by {in_short} in the {len(short):,} with the shortest "
        f"({most:,.0f} or fewer)."
    )


def symbol_rows(result: Result) -> list[tuple[str, ...]]:
    """With the headings first, and then the symbols in which most shares changed hands."""
    lines: list[tuple[str, ...]] = [SYMBOL_HEADINGS]
    for symbol, each in sorted(result["symbols"].items(), key=lambda item: -item[1]["shares_changed_hands"]["mean"]):
        rate = each["marked"]["fill_rate_percent"]
        queue, spread = (None if each[key] is None else {"mean": each[key]} for key in ("queue_shares", "spread_bps"))
        rates = figure(rate["change"], 2, signed=True), figure(rate["off"], 2), figure(rate["on"], 2)
        sizes = f"{each['orders']:,}", figure(each["shares_changed_hands"])
        lines.append((plain(symbol), *rates, figure(queue), figure(spread, 1), *sizes))
    return lines


def warnings(result: Result) -> list[str]:
    """They go above the figures that they qualify."""
    return [*(plain(f"Left out {each['source']}: {each['reason']}") for each in result["failed"]), *caveats(result)]


def headline(result: Result) -> str:
    moved = result["shares_changed_hands"]
    if not moved["max"] and not any(result[group]["shares_lost"]["max"] for group in GROUPS):
        return "ELO changed no order's filled shares."
    spread = f" ({extent(moved)})" if moved["min"] != moved["max"] else ""
    marked, unmarked = (figure(result[group]["shares_filled"]["change"], signed=True) for group in GROUPS)
    return (
        f"{figure(moved)} shares changed hands{spread}, of {figure(result['shares_traded']['on'])} traded with ELO "
        f"on. Net change in shares filled: {marked} for marked orders, {unmarked} for unmarked."
    )


def describe(result: Result) -> str:
    limits = f"{LIMITS[0]} {LIMITS[1]}" if result["seeds"] else LIMITS[0]
    symbols = symbol_rows(result)
    more = [f"  and {len(symbols) - 1 - SYMBOLS_SHOWN:,} more; --json and --html list them"]
    parts = [
        [conclusion(result)],
        [f"ELO off and on: {plain(result['source'])}", *warnings(result), *textwrap.wrap(method(result), 100)],
        table(rows(result), 2),
        textwrap.wrap(headline(result), 100),
        textwrap.wrap(f"{SYMBOL_KEY} {by_queue(result)}", 100),
        table(symbols[: SYMBOLS_SHOWN + 1]) + more * (len(symbols) > SYMBOLS_SHOWN + 1),
        textwrap.wrap(limits, 100),
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)
