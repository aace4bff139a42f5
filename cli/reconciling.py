"""`ctl reconcile`: reads a client's beliefs from a file, and prints the differences."""

import csv
import io
import json
import sys
from pathlib import Path
from typing import Any

from longlife.cli import BadInput, Failure
from longlife.cli.tables import say

_COLUMNS = ("cl_ord_id", "filled", "live")
_SWITCHES = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)


def read_beliefs(name: str) -> list[Any]:
    """A JSON list, or CSV with a heading. `-` is standard input."""
    try:
        data = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        if not text.lstrip().startswith(("[", "{")):
            return _rows(name, text)
        orders = json.loads(text)
    except OSError as error:
        raise BadInput(f"Cannot read {name}: {error.strerror}.") from None
    except (ValueError, csv.Error, RecursionError) as error:
        raise BadInput(f"{name} is neither JSON nor CSV in UTF-8: {error}.") from None
    if not isinstance(orders, list):
        raise BadInput(f"{name} must hold a list of orders, each with {', '.join(_COLUMNS)}.")
    return orders


def _rows(name: str, text: str) -> list[dict[str, Any]]:
    text = text.lstrip()
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=text.partition("\n")[0].count))
    heading = [cell.strip().lower() for cell in next(lines, [])]
    if any(heading.count(column) != 1 for column in _COLUMNS):
        raise BadInput(f"{name} must be a JSON list, or CSV whose first line names {', '.join(_COLUMNS)} once each.")
    orders = []
    for cells in filter(any, lines):
        if len(cells) != len(heading):
            raise BadInput(f"{name}, line {lines.line_num}: it has {len(cells)} cells, and the heading {len(heading)}.")
        cl_ord_id, filled, live = (cells[heading.index(column)].strip() for column in _COLUMNS)
        whole, _, fraction = filled.partition(".")
        if not whole.removeprefix("-").isdecimal() or fraction.strip("0") or live.lower() not in _SWITCHES:
            raise BadInput(f"{name}, line {lines.line_num}: filled must be whole shares, and live true or false.")
        orders.append({"cl_ord_id": cl_ord_id, "filled": int(whole), "live": _SWITCHES[live.lower()]})
    return orders


def print_differences(answer: dict[str, Any]) -> None:
    for each in answer["differences"]:
        say(f"{each['cl_ord_id']}: {each['code']}: {each['detail']}.")
    if not answer["total"]:
        say("No differences.")
    for note in answer["notes"]:
        say(f"Note: {note}.")


def fail_if_different(answer: dict[str, Any]) -> None:
    if answer["total"]:
        raise Failure(f"Differences found: {answer['total']}.")
