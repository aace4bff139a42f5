"""Seeded whole days with every protection, routing and today's orders at once. `make days` runs 200."""

import os

import pytest

from longlife.engine.model.rulebook import RULEBOOKS
from tests.engine.days import run_days
from tests.engine.protections.days import ProtectedStream, run_protected_day
from tests.engine.protections.pressed_shorts import PressedShortsStream
from tests.engine.routing.audit import ProtectedRoutingAudit
from tests.engine.routing.streams import RoutedStream
from tests.engine.today.streams import TodayStream

DAYS = int(os.environ.get("LONGLIFE_DAYS", "2"))


class EverythingStream(RoutedStream, TodayStream, ProtectedStream):
    pass


class PressedEverythingStream(RoutedStream, TodayStream, PressedShortsStream):
    pass


@pytest.mark.parametrize("rulebook", RULEBOOKS)
def test_days_with_everything_pass_every_audit_and_a_restart_changes_nothing(rulebook):
    def run_one(seed):
        stream = PressedEverythingStream if seed % 2 else EverythingStream
        return run_protected_day(seed, stream, ProtectedRoutingAudit, rulebook=RULEBOOKS[rulebook])

    run_days(DAYS, {"away fill", "restricted fill", "repriced to its band", "state P"}, run_one)


def test_a_midpoint_peg_routes_again_as_soon_as_the_midpoint_is_back_inside_the_bands():
    """On this day a venue's quote both ends the peg's wait and locks it."""
    seen = run_protected_day(75, PressedEverythingStream, ProtectedRoutingAudit, rulebook=RULEBOOKS["2026"])
    assert seen["away fill"] > 0
