"""Reads a configuration file, and says in one sentence what is wrong with a bad one."""

import difflib
import re
import tomllib
from decimal import Decimal
from importlib import resources
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from longlife.config.schema import Config
from longlife.config.text import detect_encoding

_SHAPES = {
    "tuple_type": "must be a list; for symbols, members and ports, write double brackets, as in [[ports]]",
    "model_type": "must be a table of settings",
    "bool_type": "must be true or false, without quotes",
    "int_type": "must be a whole number, without quotes",
    "string_type": "must be text in quotes",
}


class ConfigError(Exception):
    """The message names the file and the key."""


def default_text() -> str:
    return resources.files("longlife.config").joinpath("default.toml").read_text("utf-8")


def load_config(path: Path | None) -> Config:
    """The embedded default if there is no path."""
    if path is None:
        return parse_config(default_text(), "the default configuration")
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise ConfigError(f"Cannot read the configuration {path}: {error.strerror}.") from None
    # Every setting but a password or a path is ASCII, so a legacy code page in a comment does no harm.
    return parse_config(raw.decode(detect_encoding(raw), "replace"), str(path), path.parent)


def parse_config(text: str, source: str, folder: Path = Path()) -> Config:
    """Relative TLS paths start from `folder`."""
    try:
        document = tomllib.loads(re.sub(r"\r+\n?", "\n", text), parse_float=Decimal)
    except ArithmeticError:
        raise ConfigError(f"{source} has a number that is too large.") from None
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{source} is not valid TOML: {error}.") from None
    if not document:
        raise ConfigError(f"{source} has no settings; `longlife config` prints a file to start from.")
    if "\N{REPLACEMENT CHARACTER}" in repr(document):
        raise ConfigError(f"{source} has a value that is not UTF-8; save the file as UTF-8.")
    ports = document.get("ports")
    for port in ports if isinstance(ports, list) else ():
        for key in ("tls_certificate", "tls_key"):
            if isinstance(port, dict) and isinstance(port.get(key), str):
                port[key] = folder / port[key]
    try:
        return Config.model_validate(document)
    except ValidationError as error:
        raise ConfigError(f"{source}: {describe(first_cause(error), Config)}.") from None


def omissions(config: Config) -> list[str]:
    """What is valid, but leaves an exchange that nobody can trade on."""
    return [
        f"it has no [[{table}]], because a file replaces the whole default; `longlife config` prints one to start from"
        for table, entries in (("ports", config.ports), ("symbols", config.symbols))
        if not entries
    ]


def leftovers(config: Config) -> list[str]:
    """Earlier releases printed two defaults as settings, which would now outrank another rulebook's."""
    is_spelt_out = "holding_period_ms" in config.melo.model_fields_set and config.melo.holding_period_ms == 500
    if config.exchange.rulebook == "2017" or not is_spelt_out:
        return []
    kept = ["`holding_period_ms = 500` under [melo] keeps the holding period of 2017"]
    if "enabled" in config.elo.model_fields_set and config.elo.enabled:
        kept.append("`enabled = true` under [elo] keeps ELO on")
    return [f"{each}; remove that line for the rule of {config.exchange.rulebook}" for each in kept]


def first_cause(error: ValidationError) -> ErrorDetails:
    """A misspelt key also shows as a missing one, and the spelling is the cause."""
    return min(error.errors(), key=lambda details: details["type"] != "extra_forbidden")


def describe(error: ErrorDetails, model: type[BaseModel]) -> str:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"]).lstrip(".")
    if error["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(error["loc"][-1]), _keys_beside(error["loc"], model), n=1)
        return f"unknown key {key}" + (f" (did you mean {close[0]}?)" if close else "")
    if error["type"] == "missing":
        return f"{key} is required"
    problem = _SHAPES.get(error["type"]) or re.sub(r"^\w+( input)? should", "must", error["msg"])
    found = error["input"]
    quotable = isinstance(found, str | int | Decimal) and "password" not in key
    shown = f" (it is {found!r})" if isinstance(found, str) else f" (it is {found})"
    return f"{key} {problem.removeprefix('Value error, ')}{shown if quotable else ''}".strip()


def _keys_beside(location: tuple[int | str, ...], model: type[BaseModel]) -> list[str]:
    section: Any = model
    for part in location[:-1]:
        if isinstance(part, str):
            section = section.model_fields[part].annotation
            section = (get_args(section) or [section])[0]
    return list(section.model_fields)
