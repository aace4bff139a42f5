"""Seeded whole days with every protection on pass the audit, and the audit notices when a protection fails."""

import os

import pytest

from longlife.engine.model.rulebook import RULEBOOKS
from tests.engine.audit import Fault
from tests.engine.day.stops import match_at, venue
from tests.engine.days import run_days
from tests.engine.protections.audit import ProtectionAudit
from tests.engine.protections.days import run_protected_day
from tests.engine.protections.pressed_shorts import PressedShortsStream
from tests.engine.protections.venues import banded, restricted
from tests.engine.stops_audit import StopsAudit

DAYS = int(os.environ.get("LONGLIFE_DAYS", "3"))


@pytest.mark.parametrize("rulebook", RULEBOOKS)
def test_protected_days_pass_the_audit_and_a_restart_changes_nothing(rulebook):
    exercised = {"trade at a band", "restricted fill", "repriced to its band", "repriced by the short sale price test"}
    exercised |= {"state P", "P ends in H", "extension"}
    run_days(DAYS, exercised, lambda seed: run_protected_day(seed, rulebook=RULEBOOKS[rulebook]))


def test_so_do_days_when_the_bid_keeps_reaching_the_short_sales():
    def day(seed):
        return run_protected_day(seed, PressedShortsStream, rulebook=[*RULEBOOKS.values()][seed % 2])

    run_days(DAYS, {"repriced by the short sale price test"}, day)


def test_the_audit_notices_a_trade_outside_the_bands():
    market = banded()
    audit = ProtectionAudit(market)
    market.sell("sell", 100, "52.00")
    market.listing.lower_band = 52_010_000
    with pytest.raises(Fault, match="outside the bands"):
        audit.after_step(market.buy("buy", 100, "52.00"))


@pytest.mark.parametrize(("shares", "check"), [(100, "trades at or below the bid"), (50, "shows at or below the bid")])
def test_the_audit_notices_a_short_that_escapes_the_test(shares, check):
    market = restricted(luld=True)
    market.test_shorts(False)
    audit = ProtectionAudit(market)
    market.test_shorts()
    market.listing.tests_shorts = False
    if shares == 100:
        market.buy("buy", 100, "18.00")
    with pytest.raises(Fault, match=check):
        audit.after_step(market.short("short", shares, "18.00", iso=True))


def test_the_audit_notices_a_short_that_shows_at_the_bid_for_an_instant():
    market = restricted(luld=True)
    audit = ProtectionAudit(market)
    market.test_shorts(False)
    market.test_shorts()
    market.short("short", 100, "18.02", tif="sgtc")
    market.quote("18.05", "18.10")
    market.go_to("2017-07-11 03:00")
    market.listing.protection.retests_shown = False
    audit.shown_above.update(range(100))  # so that the check at the end of the step passes
    with pytest.raises(Fault, match="shows at or below the bid"):
        audit.after_step(market.go_to("2017-07-11 04:00"))


@pytest.mark.parametrize(
    ("price", "field", "check"),
    [("80.00", "lower", "a cross passes a collar"), ("95.00", "resume_ns", "a pause is short")],
)
def test_the_audit_notices_a_pause_that_ends_against_the_rules(price, field, check):
    market = venue(luld=True)
    audit = StopsAudit(market)
    audit.after_step(market.pause("lower"), "pause", ())
    match_at(market, price)
    setattr(market.listing.halt if field == "lower" else market.listing, field, 1)
    with pytest.raises(Fault, match=check):
        audit.after_step(market.go_to("10:06"), "go_to", ())
