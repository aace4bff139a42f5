"""A project elsewhere, with `engine` and `config` packages of its own, installs the wheel and tests with it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.outside import ROOT
from tests.testkit.outside_pytest import CONTRACT_EXAMPLE

PROJECT = """
[build-system]
requires = ["setuptools"]
build-backend = "setuptools.build_meta"

[project]
name = "their-desk"
version = "1"

[tool.setuptools]
packages = ["engine", "config"]
"""
THEIR_TEST = """
def test_our_own_packages_are_still_ours(exchange):
    import config, engine
    assert (engine.OWNER, config.OWNER) == ("theirs", "theirs")
    assert "site-packages" in engine.__file__
"""


def run(*command, cwd):
    clean = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "PYTEST_"))}
    result = subprocess.run(command, cwd=cwd, env=clean, capture_output=True, text=True, timeout=3600)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def wheel(folder):
    """The one named by LONGLIFE_WHEEL, or a new one, built from a copy so that the checkout stays clean."""
    if os.environ.get("LONGLIFE_WHEEL"):
        return Path(os.environ["LONGLIFE_WHEEL"]).resolve()
    shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "build", "dist", "*.egg-info"))
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, folder / "source", cwd=folder)
    return next(folder.glob("longlife-*.whl"))


@pytest.mark.install
def test_an_outside_project_passes_the_example(tmp_path):
    project, python = tmp_path / "project", tmp_path / "venv/bin/python"
    for package in ("engine", "config"):
        (project / package).mkdir(parents=True)
        (project / package / "__init__.py").write_text('OWNER = "theirs"\n')
    (project / "pyproject.toml").write_text(PROJECT)
    (project / "tests").mkdir()
    (project / "tests/test_desk.py").write_text(CONTRACT_EXAMPLE + THEIR_TEST)

    run(sys.executable, "-m", "venv", python.parents[1], cwd=tmp_path)
    run(python, "-m", "pip", "install", wheel(tmp_path), project, "pytest", cwd=tmp_path)
    assert "2 passed" in run(python.with_name("pytest"), "-q", cwd=project)
    assert "The ELO order filled 100 shares" in run(python.with_name("longlife"), "demo", cwd=project)
