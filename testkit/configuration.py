"""Configurations for tests: the default one on free ports under a manual clock, with any changes on top."""

import json
import tomllib
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

TEST_START = datetime.fromisoformat("2017-07-10T10:00:00-04:00")
_DEFAULT_FILE = Path(__file__).parents[1] / "config" / "default.toml"


def settings_for_tests(changes: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """A table in `changes` is merged into the default's, a list replaces it, and None removes a setting."""
    settings = tomllib.loads(_DEFAULT_FILE.read_text("utf-8"))
    settings["clock"] |= {"mode": "manual", "start": TEST_START}
    settings["feed"] |= {"port": 0, "mold_request_port": 0}
    for listener in (settings["admin"], *settings["ports"]):
        listener["port"] = 0
    settings = merged(settings, changes or {})
    settings["ports"] = [{"port": 0, **port} for port in settings["ports"]]
    return settings


def merged(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(settings)
    for key, value in changes.items():
        are_tables = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = {**result[key], **value} if are_tables else value
    return result


def to_toml(settings: Mapping[str, Any]) -> str:
    return "".join(f"{pair}\n" for pair in _pairs(settings))


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_value(key)} = {_value(value)}" for key, value in table.items() if value is not None]


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(_pairs(value)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, datetime):
        return value.isoformat()
    return json.dumps(str(value) if isinstance(value, Path | Decimal) else value, ensure_ascii=False)
