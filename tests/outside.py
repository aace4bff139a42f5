"""Other people's data and tools. A test that needs one skips where it is absent, except in CI, where it fails."""

import importlib
import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
AAPL_HOUR = "AAPL_2012-06-21_34200000_37800000_message_50.csv"


def missing(what):
    """pytest lists the skip under its test, or under its file if no test there can run."""
    __tracebackhide__ = True
    if os.environ.get("CI"):
        pytest.fail(f"{what}, and CI must run this test")
    pytest.skip(f"{what}; see docs/outside-files.md", allow_module_level=True)


def data(name):
    if not (DATA / name).exists():
        missing(f"the outside data ../shared/data/{name} is absent")
    return DATA / name


def module(name):
    try:
        return importlib.import_module(name)
    except ImportError as error:
        is_absent = isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}.")
        why = "is not installed" if is_absent else f"cannot be imported: {error}"
    missing(f"the Python module {name} {why}")


def program(name):
    return shutil.which(name) or missing(f"{name} is not on PATH")
