"""A comparison as one HTML page that loads nothing and runs no script."""

from html import escape
from importlib import resources
from string import Template

from longlife.replay.compare import wording
from longlife.replay.compare.measures import GROUPS, LIMITS, MEASURES, Measure
from longlife.replay.compare.result import Result
from longlife.replay.compare.scatter import LETTER_WIDTH, scatter_charts
from longlife.replay.terminal import plain

_WIDTH, _LEFT = 440, 96  # the bars lie between the labels and the values
_WARNINGS_SHOWN = 4
_ROW, _BAR, _GROUP_GAP = 24, 16, 12

Bar = tuple[str, Result | None]  # its class, which is also its label, and its figures


def render_page(result: Result) -> str:
    template = Template(resources.files(__package__).joinpath("page.html").read_text("utf-8"))
    by_queue = wording.by_queue(result)
    on_arrival = result["shares_traded_on_arrival"]
    stale = (
        f"Orders that rested in the recording traded {wording.figure(on_arrival['off'])} shares on arrival with ELO "
        f"off, and {wording.figure(on_arrival['on'])} with it on. That is the size of the effect of orders left behind."
    )
    return template.substitute(
        source=escape(plain(result["source"])),
        caveats=_warnings(result),
        method=escape(wording.method(result)),
        headline=escape(wording.headline(result)),
        whiskers="Thin lines span the seeds." if len(result["seeds"]) > 1 else "",
        charts="\n".join([*(_measure_chart(result, measure) for measure in MEASURES), _transfer_chart(result)]),
        conclusion=escape(wording.conclusion(result)),
        figures=_table(wording.rows(result)),
        by_queue=f"<p>{escape(by_queue)}</p>" * bool(by_queue),
        symbol_key=escape(wording.SYMBOL_KEY),
        scatters=scatter_charts(result),
        symbols=_symbol_tables(result),
        limits="\n".join(f"<li>{escape(text)}</li>" for text in (*LIMITS, stale)),
    )


def _warnings(result: Result) -> str:
    """The first of each kind show, and they are the worst. The rest would fill several screens of a phone."""
    texts = [f'<p class="note">{escape(text)}</p>' for text in wording.warnings(result)]
    failed_end, notes_start = len(result["failed"]), len(texts) - len(result["notes"])
    kinds = texts[:failed_end], texts[failed_end:notes_start], texts[notes_start:]
    rest = [text for kind in kinds for text in kind[_WARNINGS_SHOWN:]]
    if len(rest) < 2:
        return "\n".join(texts)
    shown = [text for kind in kinds for text in kind[:_WARNINGS_SHOWN]]
    return "\n".join([*shown, f"<details><summary>{len(rest):,} more on the sources</summary>", *rest, "</details>"])


def _table(rows: list[tuple[str, ...]]) -> str:
    heading = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in rows[0])
    body = "\n".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows[1:])
    table = f"<table><thead><tr>{heading}</tr></thead><tbody>\n{body}\n</tbody></table>"
    return f'<div class="scrolls" tabindex="0">{table}</div>'


def _symbol_tables(result: Result) -> str:
    heading, *rows = wording.symbol_rows(result)
    first, rest = rows[: wording.SYMBOLS_SHOWN], rows[wording.SYMBOLS_SHOWN :]
    others = f"<details><summary>The other {len(rest):,}</summary>{_table([heading, *rest])}</details>"
    return _table([heading, *first]) + others * bool(rest)


def _measure_chart(result: Result, measure: Measure) -> str:
    groups = {}
    for group in GROUPS:
        figures = result[group][measure.key]
        change = figures["change"] and f": {wording.figure(figures['change'], measure.decimals, signed=True)} with ELO"
        groups[group + (change or "")] = [(side, figures[side]) for side in ("off", "on")]
    return _chart(wording.title(measure), measure.meaning, groups, measure.decimals)


def _transfer_chart(result: Result) -> str:
    groups = {group: [(way, result[group][f"shares_{way}"]) for way in ("gained", "lost")] for group in GROUPS}
    meaning = "Order by order: shares filled only with ELO on, and shares filled only with it off."
    return _chart("Shares that changed hands", meaning, groups, 0)


def _chart(title: str, meaning: str, groups: dict[str, list[Bar]], decimals: int) -> str:
    ends = [0, *(spread[end] for bars in groups.values() for _, spread in bars if spread for end in ("min", "max"))]
    low, span = min(ends), (max(ends) - min(ends)) or 1
    longest = max(len(wording.figure(spread, decimals)) for bars in groups.values() for _, spread in bars)
    room = _WIDTH - _LEFT - LETTER_WIDTH * max(longest + 1, 8)

    def x(value: float) -> float:
        return round(_LEFT + (value - low) / span * room, 1)

    shapes, top = [], 0
    for group, bars in groups.items():
        shapes.append(f'<text class="group" x="0" y="{top + 14}">{group[0].upper()}{group[1:]}</text>')
        top += _ROW - 4
        for name, spread in bars:
            middle = top + _ROW // 2
            label = f"ELO {name}" if name in ("off", "on") else name
            shapes.append(f'<text x="12" y="{middle + 5}">{label}</text>')
            if spread is not None:
                left, right = sorted((x(0), x(spread["mean"])))
                size = f'width="{right - left:.1f}" height="{_BAR}"'
                shapes.append(f'<rect class="{name}" x="{left}" y="{middle - _BAR // 2}" {size}/>')
                if spread["min"] != spread["max"]:
                    shapes.append(f'<path d="M{x(spread["min"])} {middle - 4}v8m0 -4H{x(spread["max"])}m0 -4v8"/>')
            shapes.append(f'<path class="axis" d="M{x(0)} {top}v{_ROW}"/>')
            shapes.append(
                f'<text class="value" x="{_WIDTH}" y="{middle + 5}">{wording.figure(spread, decimals)}</text>'
            )
            top += _ROW
        top += _GROUP_GAP
    return (
        f"<figure><figcaption><h3>{escape(title)}</h3><p>{escape(meaning)}</p></figcaption>"
        f'<svg viewBox="0 0 {_WIDTH} {top - _GROUP_GAP}" role="img" aria-label="{escape(title)}">'
        f"{''.join(shapes)}</svg></figure>"
    )
