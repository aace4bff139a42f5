"""Each symbol's effect, charted against its queue and its spread."""

from html import escape
from math import ceil, floor, log10

from longlife.replay.compare.result import Result
from longlife.replay.compare.wording import effect
from longlife.replay.terminal import plain

_WIDTH, _HEIGHT = 440, 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 410, 26, 240
LETTER_WIDTH, _LINE_HEIGHT = 11, 20  # about, in the type that a phone gets
_NAMED = 30  # with more, the names would cover the dots
_AXES = (
    ("queue_shares", "Effect against queue length", "Shares at the best price"),
    ("spread_bps", "Effect against spread", "Spread (bps)"),
)


def scatter_charts(result: Result) -> str:
    return "\n".join(_scatter(result["symbols"], *axis) for axis in _AXES)


def _scatter(symbols: Result, key: str, title: str, label: str) -> str:
    every = [(plain(name), figures[key], effect(figures)) for name, figures in symbols.items()]
    points = [(name, x, y) for name, x, y in every if x and y is not None]
    meaning = "The change in the marked orders' fill rate, in points. Each dot is a symbol."
    if len(points) < len(every):
        meaning += f" Not shown, for want of marks, trades or quotes: {len(every) - len(points):,}."
    caption = f"<figcaption><h3>{title}</h3><p>{meaning}</p></figcaption>"
    if not points:
        return f"<figure>{caption}</figure>"
    across, up = _decades([x for _, x, _ in points]), _steps([y for _, _, y in points])

    def left(x: float) -> float:
        return round(_LEFT + (log10(x) - across[0]) / (across[-1] - across[0]) * (_RIGHT - _LEFT), 1)

    def top(y: float) -> float:
        return round(_BOTTOM - (y - up[0]) / (up[-1] - up[0]) * (_BOTTOM - _TOP), 1)

    shapes = [f'<text class="middle" x="{(_LEFT + _RIGHT) // 2}" y="{_HEIGHT - 8}">{label}, log scale</text>']
    for power in across[:: ceil(len(across) / 5)]:
        x = left(10.0**power)
        shapes.append(f'<path class="grid" d="M{x} {_TOP}V{_BOTTOM}"/>')
        shapes.append(f'<text class="middle" x="{x}" y="{_BOTTOM + 24}">{_power_of_ten(power)}</text>')
    for y in up:
        shapes.append(f'<path class="{"grid" if y else "axis"}" d="M{_LEFT} {top(y)}H{_RIGHT}"/>')
        shapes.append(f'<text class="end" x="{_LEFT - 8}" y="{top(y) + 5}">{y:{"+g" if y else "g"}}</text>')
    radius = 5 if len(points) < 200 else 2.5
    named: list[tuple[float, float, float]] = []
    for name, x, y in sorted(points, key=lambda point: -abs(point[2])):
        tip = f"<title>{escape(name)}: {y:+.2f} at {x:,.1f}</title>"
        shapes.append(f'<circle cx="{left(x)}" cy="{top(y)}" r="{radius}">{tip}</circle>')
        half = (LETTER_WIDTH + 2) * len(name) / 2  # capitals are wide
        middle, line = min(max(left(x), _LEFT + half), _WIDTH - half), top(y) - 10
        if len(points) <= _NAMED and not any(
            abs(middle - other) < half + its_half and abs(line - its_line) < _LINE_HEIGHT
            for other, its_line, its_half in named
        ):
            named.append((middle, line, half))
            shapes.append(f'<text class="middle" x="{middle}" y="{line:.1f}">{escape(name)}</text>')
    drawing = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{title}">{"".join(shapes)}</svg>'
    return f"<figure>{caption}{drawing}</figure>"


def _decades(values: list[float]) -> range:
    return range(floor(log10(min(values))), floor(log10(max(values))) + 2)


def _power_of_ten(power: int) -> str:
    return f"{10.0**power:g}" if power < 3 else f"{10 ** (power - 3):,}k" if power < 6 else f"{10 ** (power - 6):,}M"


def _steps(values: list[float]) -> list[float]:
    """Round numbers that take in the values and zero."""
    low, high = min(0, *values), max(0, *values)
    if low == high:
        return [-1, 0, 1]
    unit = 10.0 ** floor(log10((high - low) / 5))
    step = next(unit * times for times in (1, 2, 5, 10) if (high - low) / (unit * times) <= 5)
    return [count * step for count in range(floor(low / step), ceil(high / step) + 1)]
