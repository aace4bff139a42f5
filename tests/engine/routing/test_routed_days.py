"""Seeded whole days with routed and Supplemental orders pass the audit, and a restart changes nothing."""

import os
from collections import Counter

import pytest

from longlife.engine.model.rulebook import RULEBOOKS
from tests.engine.audit import Fault
from tests.engine.harness import Venue
from tests.engine.protections.days import PROTECTIONS, run_protected_day
from tests.engine.routing.audit import ProtectedRoutingAudit, RoutingAudit
from tests.engine.routing.streams import ProtectedRoutedStream, RoutedStream

DAYS = int(os.environ.get("LONGLIFE_DAYS", "2"))


@pytest.mark.parametrize("rulebook", RULEBOOKS)
@pytest.mark.parametrize(
    ("stream", "audit"), [(RoutedStream, RoutingAudit), (ProtectedRoutedStream, ProtectedRoutingAudit)]
)
def test_routed_days_pass_the_audit_and_a_restart_changes_nothing(stream, audit, rulebook):
    settings = dict.fromkeys(PROTECTIONS, audit is ProtectedRoutingAudit) | {"rulebook": RULEBOOKS[rulebook]}
    seen = sum((run_protected_day(seed, stream, audit, **settings) for seed in range(DAYS)), Counter())
    assert {"away fill", "shares away"} <= seen.keys()


@pytest.mark.parametrize(("shares", "check"), [(300, "fills what it did not quote"), (50, "not conserved")])
def test_the_audit_notices_a_venue_whose_size_is_wrong(shares, check):
    market = Venue()
    audit = RoutingAudit(market)
    market.quote_venue("A", ask="200@10.01")
    market.listing.venues[0].ask.shares = shares
    with pytest.raises(Fault, match=check):
        audit.after_step(market.buy("buy", 300, "10.01", strategy="SCAN"))
