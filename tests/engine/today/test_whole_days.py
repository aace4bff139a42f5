"""Seeded whole days of today's orders, under both rulebooks. `make days` runs 200."""

import os
from collections import Counter

import pytest

from longlife.engine.model.rulebook import RULEBOOKS
from longlife.engine.order_types import melo_continuous
from longlife.engine.requests import arrival
from tests.engine.audit import Fault
from tests.engine.days import run_day
from tests.engine.protections.days import run_protected_day
from tests.engine.today.streams import ProtectedTodayStream, StaticTodayStream, TodayStream
from tests.engine.today.venues import TODAY

SEEDS = range(int(os.environ.get("LONGLIFE_DAYS", "2")))
BUSY_SEEDS = range(7, 7 + 50)  # the first is known to meet everything, so a change to the streams only makes it slower


def settings_for(name, seed):
    """The rulebook's own holding period, or one that the stream's waits often fall inside."""
    period_ns = 500_000_000 if seed % 2 else RULEBOOKS[name].melo_holding_period_ns
    return {"rulebook": RULEBOOKS[name], "melo_holding_period_ns": period_ns}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", RULEBOOKS)
def test_a_whole_day_passes_the_audits(seed, name):
    run_day(seed, StaticTodayStream if seed % 3 == 2 else TodayStream, **settings_for(name, seed))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", RULEBOOKS)
def test_so_does_one_with_every_protection_on_and_restarts_change_nothing(seed, name):
    run_protected_day(seed, ProtectedTodayStream, **settings_for(name, seed))


def test_the_days_meet_what_is_new():
    seen = Counter()
    for seed in BUSY_SEEDS:
        seen.update(run_day(seed, TodayStream, **TODAY))
        if seen.keys() >= {"ioc", "late", "melo+cb"}:
            return
    pytest.fail(f"the days met only {seen}")


@pytest.mark.skipif(not arrival.__file__.endswith(".py"), reason="compiled code cannot be patched")
@pytest.mark.parametrize(
    ("module", "name", "check"),
    [(arrival, "reprice_if_late", "a late order passes"), (melo_continuous, "_has_both", "M-ELO.CB waits")],
)
def test_the_audit_notices_a_rule_that_is_missing(monkeypatch, module, name, check):
    monkeypatch.setattr(module, name, lambda *_: False)
    with pytest.raises(Fault, match=check):
        [run_day(seed, TodayStream, **TODAY) for seed in BUSY_SEEDS]
