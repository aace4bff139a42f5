"""The line on which a key stands. tomllib keeps none, so this finds the shortest start of a file that has it."""

import bisect
import tomllib
from typing import Any

Location = tuple[int | str, ...]
_CLOSERS = ("", "]", "]]", "]}", "]}]", '"""', "'''")  # of what may be open at the end of a line


def line_of(text: str, location: Location) -> int:
    """For a key that is absent, the line of the table that lacks it."""
    lines, whole = text.split("\n"), tomllib.loads(text)
    while not _has(whole, location):
        location = location[:-1]

    def has_it(count: int) -> bool:
        return _has(_start(lines, count), location)

    return 1 + bisect.bisect_left(range(1, len(lines)), True, key=has_it)


def _start(lines: list[str], count: int) -> dict[str, Any]:
    """The first lines as a document, with more of them if they cannot be closed."""
    while True:
        for closer in _CLOSERS:
            try:
                return tomllib.loads("\n".join([*lines[:count], closer]))
            except tomllib.TOMLDecodeError:
                continue
        count += 1


def _has(value: Any, location: Location) -> bool:
    for part in location:
        is_item = isinstance(value, list) and isinstance(part, int) and part < len(value)
        if not is_item and not (isinstance(value, dict) and part in value):
            return False
        value = value[part]
    return True
