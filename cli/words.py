"""Reads the words that follow a command."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from longlife.cli import BadInput

if TYPE_CHECKING:
    from longlife.testkit import Exchange

_UNITS_MS = {"ms": 1, "s": 1000, "m": 60_000, "h": 3_600_000, "d": 86_400_000}
_DURATION = re.compile(r"([0-9]+(?:\.[0-9]+)?)(ms|s|m|h|d)")
_SEED = re.compile(r"([0-9]{1,9})@([0-9.]+)((?:,(?:elo|hidden))*)")
_SIDES = {"bid": "bids", "bids": "bids", "ask": "asks", "asks": "asks"}
# Settings whose value is text even when it looks like a number or a switch.
_TEXT = (
    "venue",
    "comp_id",
    "cl_ord_id",
    "text",
    "price",
    "previous_close",
    "mean_close",
    "password",
    "tls_certificate",
    "tls_key",
)
_WHOLE_NUMBERS = ("count", "ms", "next_in", "next_out", "shares")


def fine_milliseconds(text: str) -> Decimal:
    found = _DURATION.fullmatch(text)
    if not found:
        raise BadInput(f"A duration is a number with a unit, as in 0.75ms or 1.5s, not {text!r}.")
    return Decimal(found[1]) * _UNITS_MS[found[2]]


def milliseconds(text: str) -> int:
    found = _DURATION.fullmatch(text)
    if not found or (total := Decimal(found[1]) * _UNITS_MS[found[2]]) != int(total):
        raise BadInput(f"A duration is whole milliseconds with a unit, as in 500ms, 1.5s or 90d, not {text!r}.")
    return int(total)


def number(name: str, text: str) -> int:
    if not text.isdecimal():
        raise BadInput(f"{name} must be a whole number, not {text!r}.")
    return int(text)


def pairs(words: Iterable[str]) -> dict[str, str]:
    for word in words:
        if "=" not in word:
            raise BadInput(f"Write a setting as NAME=VALUE, as in count=3, not {word!r}.")
    return {name.replace("-", "_"): value for name, _, value in (word.partition("=") for word in words)}


def settings(words: Iterable[str], lists: tuple[str, ...] = ()) -> dict[str, Any]:
    """NAME=VALUE words as a JSON body. The named lists have commas between their items."""
    return {
        name: [_value(name, item) for item in text.split(",")] if name in lists else _value(name, text)
        for name, text in pairs(words).items()
    }


def _value(name: str, text: str) -> object:
    if name in _TEXT or name == "comp_ids":
        return text
    if name in _WHOLE_NUMBERS or text.isdecimal():
        return number(name, text)
    return {"true": True, "false": False}.get(text, text)


def seeds(words: Iterable[str]) -> dict[str, list[dict[str, Any]]]:
    book: dict[str, list[dict[str, Any]]] = {"bids": [], "asks": []}
    side = None
    for word in words:
        if word in _SIDES:
            side = _SIDES[word]
        elif side and (found := _SEED.fullmatch(word)):
            flags = dict.fromkeys(found[3].split(",")[1:], True)
            book[side].append({"shares": int(found[1]), "price": found[2], **flags})
        else:
            raise BadInput(f"Write a book as in `bids 500@9.99 100@9.98,elo asks 200@10.01,hidden`, not with {word!r}.")
    return book


def listed_name(exchange: "Exchange", typed: str) -> str:
    """In capitals, unless it is listed as it was typed, or is a new name in mixed case, which must be meant."""
    capitals = typed.upper()
    listed = {each["symbol"] for each in exchange.call("GET", "/symbols")} if typed != capitals else set()
    return typed if typed in listed or (capitals not in listed and typed != typed.lower()) else capitals
