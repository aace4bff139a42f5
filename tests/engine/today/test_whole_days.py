"""Seeded whole days of today's orders, under both rulebooks. `make days` runs 200."""

import os
from collections import Counter

import pytest

from longlife.engine.model.rulebook import RULEBOOKS
from longlife.engine.order_types import melo_continuous
from longlife.engine.requests import arrival
from tests.engine.audit import Fault
from tests.engine.days import run_day
from tests.engine.today.days import StaticTodayStream, TodayStream
from tests.engine.today.venues import TODAY

SEEDS = range(int(os.environ.get("LONGLIFE_DAYS", "3")))
PROTECTED = {"luld": True, "short_sale_test": True, "circuit_breakers": True}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", RULEBOOKS)
@pytest.mark.parametrize("protections", [{}, PROTECTED], ids=["unprotected", "protected"])
def test_a_whole_day_passes_the_audits_and_restarts_change_nothing(seed, name, protections):
    kind = StaticTodayStream if seed % 3 == 2 else TodayStream
    # A period that the stream's waits often fall inside, or the rulebook's own.
    period_ns = 500_000_000 if seed % 2 else RULEBOOKS[name].melo_holding_period_ns
    settings = {"rulebook": RULEBOOKS[name], "melo_holding_period_ns": period_ns, **protections}
    assert run_day(seed, kind, **settings)[0] == run_day(seed, kind, restarts=False, **settings)[0]


def test_the_days_meet_what_is_new():
    seen = Counter()
    for seed in range(50):
        seen.update(run_day(seed, TodayStream, **TODAY)[1])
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
        [run_day(seed, TodayStream, **TODAY) for seed in range(50)]
