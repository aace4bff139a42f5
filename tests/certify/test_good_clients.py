"""Clients that do the right thing pass. `make certify` sets LONGLIFE_CERTIFY_RUNS, to repeat the real engines' runs."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from longlife.certify.reading import SHIPPED
from tests import outside
from tests.certify.running import EXAMPLES, KIT_CLIENT, certify, not_passed
from tests.e2e.test_jspurefix import MODULES

RUNS = int(os.environ.get("LONGLIFE_CERTIFY_RUNS", "1"))
QUICKFIX = [sys.executable, EXAMPLES / "quickfix_client.py"]


def assert_passes(*arguments, runs, **options):
    """Each run has its own further arguments. They spend their time waiting, so several go at once."""
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda own: certify(*own, *arguments, **options), runs))
    for status, result in results:
        assert not_passed(result) == [], result["findings"]
        assert (status, result["passed"]) == (0, True)
        assert [each for each in result["findings"] if each["severity"] == "error"] == []


@pytest.mark.parametrize("plan", SHIPPED)
def test_the_kit_passes(plan):
    assert_passes("--plan", plan, "--", *KIT_CLIENT, runs=[(), ("--port", "ouch42"), ("--port", "ouch50")])


def test_the_quickfix_example_passes():
    outside.module("quickfix")
    assert_passes("--", *QUICKFIX, runs=[("--plan", plan) for plan in SHIPPED[1:]])


def test_quickfix_passes_session_every_time():
    outside.module("quickfix")
    assert_passes("--", *QUICKFIX, runs=[()] * RUNS)


def test_jspurefix_passes_session_every_time():
    node = outside.program("node")
    if not (MODULES / "jspurefix").is_dir():
        outside.missing("jspurefix is not installed; `make build/node/.installed` installs it")
    program = outside.ROOT / "tests/e2e/jspurefix/keeps_one_live.js"
    assert_passes("--", node, program, 2, runs=[()] * RUNS, env=os.environ | {"NODE_PATH": str(MODULES)})
