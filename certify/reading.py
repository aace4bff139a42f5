"""Reads a plan, and says on which line a bad one is wrong, and why."""

import difflib
import re
import tomllib
from decimal import Decimal
from importlib import resources
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from pydantic import BaseModel, ValidationError

from longlife.certify.actions import ACTIONS, Amend, Bust, Cancel, Correct, Fill, InSymbol
from longlife.certify.expectations import EXPECTATIONS
from longlife.certify.locating import Location, line_of
from longlife.certify.moves import Expectation, Move
from longlife.certify.plan import Plan, Step
from longlife.certify.requests import Live, NewOrder
from longlife.config.loader import describe, first_cause
from longlife.config.schema import Config
from longlife.config.text import detect_encoding
from longlife.testkit.configuration import settings_for_tests

SHIPPED = ("session", "orders", "market-events", "elo")
_LARGEST_BYTES = 1024 * 1024
_KINDS: dict[str, dict[str, Any]] = {"expect": EXPECTATIONS, "do": ACTIONS}
_VERBS = {"setup": ("do",), "client": ("expect",), "exchange": ("do",), "then": ("expect", "do")}
Model = TypeVar("Model", bound=BaseModel)


class PlanError(Exception):
    """The message names the file, the line and the cause."""


def plan_text(name: str) -> str:
    """Of a shipped plan, or else of a file."""
    if name in SHIPPED:
        return resources.files(__package__).joinpath("plans", f"{name}.toml").read_text("utf-8")
    try:
        with Path(name).open("rb") as file:
            raw = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise PlanError(f"Cannot read the plan {name}: {error.strerror}. Ours are {', '.join(SHIPPED)}.") from None
    if len(raw) > _LARGEST_BYTES:
        raise PlanError(f"{name} is over 1 MB, so it is not a plan.")
    return re.sub(r"\r+\n?", "\n", raw.decode(detect_encoding(raw), "replace"))


def load_plan(name: str) -> Plan:
    return parse_plan(plan_text(name), name)


def parse_plan(text: str, source: str) -> Plan:
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except ArithmeticError:
        raise PlanError(f"{source} has a number that is too large.") from None
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", str(error), re.DOTALL)
        cause, line = found.groups() if found else (str(error), 1)
        last = text.rstrip().count("\n") + 1
        raise PlanError(f"{source}, line {line or last}: not valid TOML: {cause}.") from None
    return _Reader(text, source).plan(document)


class _Reader:
    def __init__(self, text: str, source: str) -> None:
        self._text = text
        self._source = source
        self._has_order = self._has_fill = False

    def _refuse(self, at: Location, cause: str) -> NoReturn:
        raise PlanError(f"{self._source}, line {line_of(self._text, at)}: {cause.rstrip('.')}.")

    def _valid(self, model: type[Model], table: dict[str, Any], at: Location) -> Model:
        try:
            return model.model_validate(table)
        except ValidationError as error:
            first = first_cause(error)
            is_list = first["type"] == "tuple_type"
            cause = f"{first['loc'][0]} must be a list, in square brackets" if is_list else describe(first, model)
            self._refuse(at + first["loc"], cause)

    def _check_encoding(self, value: Any, at: Location) -> None:
        """A legacy code page in a comment does no harm."""
        if isinstance(value, str) and "\N{REPLACEMENT CHARACTER}" in value:
            self._refuse(at, "this is not UTF-8; save the file as UTF-8")
        parts = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
        for key, part in parts:
            self._check_encoding(part, (*at, key))

    def _tables(self, table: dict[str, Any], key: str, at: Location, shape: str) -> list[dict[str, Any]]:
        entries = table.get(key, [])
        if not isinstance(entries, list):
            self._refuse((*at, key), f"{key} must be written as {shape}")
        for index, entry in enumerate(entries):
            if not isinstance(entry, dict):
                self._refuse((*at, key, index), f"{key} must be written as {shape}")
        return entries

    def plan(self, document: dict[str, Any]) -> Plan:
        self._check_encoding(document, ())
        setup = self._moves(document, "setup", ())
        tables = self._tables(document, "steps", (), "[[steps]] tables")
        steps = [self._step(table, ("steps", index)) for index, table in enumerate(tables)]
        if not steps and document.keys() <= Plan.model_fields.keys():
            self._refuse(("steps",), "a plan needs at least one [[steps]] table")
        plan = self._valid(Plan, {"name": Path(self._source).stem, **document, "setup": setup, "steps": steps}, ())
        for index, step in enumerate(steps):
            if any(step.name == earlier.name for earlier in steps[:index]):
                self._refuse(("steps", index, "name"), f"an earlier step is already named {step.name!r}")
        try:
            settings = settings_for_tests(plan.settings)
        except TypeError:
            self._refuse(("settings", "ports"), "ports must be written as [[settings.ports]] tables")
        self._valid(Config, settings, ("settings",))
        return plan

    def _step(self, table: dict[str, Any], at: Location) -> Step:
        parts = {part: self._moves(table, part, at) for part in ("client", "exchange", "then")}
        step = self._valid(Step, table | parts, at)
        if not any(isinstance(move, Expectation) for move in step.moves()):
            self._refuse(at, f"the step {step.name!r} expects nothing of the client, so it could never fail")
        return step

    def _moves(self, table: dict[str, Any], part: str, at: Location) -> list[Move]:
        shape = " or ".join(f'{{ {verb} = "..." }}' for verb in _VERBS[part])
        entries = self._tables(table, part, at, f"a list of {shape}")
        moves = []
        for index, entry in enumerate(entries):
            here = (*at, part, index)
            verbs = [verb for verb in _KINDS if verb in entry]
            if len(verbs) != 1 or verbs[0] not in _VERBS[part]:
                self._refuse(here, f"each entry of {part} must be {shape}")
            terms = dict(entry)
            name, kinds = terms.pop(verbs[0]), _KINDS[verbs[0]]
            if not isinstance(name, str) or name not in kinds:
                close = difflib.get_close_matches(str(name), kinds, n=1)
                advice = f"did you mean {close[0]}" if close else f"the choices are {', '.join(kinds)}"
                self._refuse((*here, verbs[0]), f"{verbs[0]} cannot be {name!r} ({advice}{'?' * bool(close)})")
            moves.append(self._valid(kinds[name], terms, here))
            self._check_turn(moves[-1], name, here)
        return moves

    def _check_turn(self, move: Move, name: str, at: Location) -> None:
        if isinstance(move, Fill | Cancel | Amend) and not self._has_order:
            self._refuse(at, f"{name} needs an order of the client's, and the plan has expected none so far")
        if isinstance(move, InSymbol) and move.symbol is None and not self._has_order:
            self._refuse(at, f"{name} needs a symbol, since the plan has expected no order so far")
        if isinstance(move, Bust | Correct) and not self._has_fill:
            self._refuse(at, f"{name} needs a trade, and the plan has made no fill so far")
        self._has_order |= isinstance(move, NewOrder | Live)
        self._has_fill |= isinstance(move, Fill)
