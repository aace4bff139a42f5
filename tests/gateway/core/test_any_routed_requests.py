"""The arbitrary requests and stagings of `test_any_requests.py`, with many orders routed to venues that are slow."""

import os
from collections import Counter
from random import Random

import pytest

from longlife.engine.routing.quoting import VenueQuote
from longlife.gateway.core.commands import venue_command
from longlife.testkit.configuration import settings_for_tests
from tests.engine.days import run_days
from tests.engine.protections.days import PROTECTIONS
from tests.gateway.core import test_any_requests as plain
from tests.harness import frame

DAYS = int(os.environ.get("LONGLIFE_DAYS", "1"))
WANTED = {b"\x01375=", b"\x01150=5", b"\x01150=F", b"by its price band", b"by the short sale price test"}
STRATEGIES = ["SCAN", "STGY", "STGY", "SKNY", "RFTY", "MOPP", "MOPB", "ISPA", "INET", "DOTA"]


def routed(request, chance):
    fields = request.decode().split("\x01")
    extra = [f"76={chance.choice(STRATEGIES)}"] * (chance.random() < 0.6) + ["8020=100"] * ("111=200" in fields)
    return frame("|".join(fields[2:-2] + extra), fields[0][-3:])


def venue_quote(chance):
    name, bid = chance.choice(["ARCX", "BATS", "DARK"]), chance.randrange(997, 1002) * 10_000
    sizes, delay_ns = chance.choices([50, 100, 300], k=2), chance.choice([0, 400, 20_000]) * 10**6
    return venue_command("AAPL", VenueQuote(name, bid, bid + 10_000, *sizes, name != "DARK", delay_ns))


def protection_command(chance):
    short_test = {"op": "short_sale_test", "symbol": "AAPL", "active": chance.random() < 0.8}
    pause = {"op": "pause", "symbol": "AAPL", "band": "", "reason": "LUDS"}
    return chance.choices([short_test, pause, {"op": "trip_breaker", "level": chance.choice([1, 2])}], [20, 2, 1])[0]


def run_routed(seed, monkeypatch, protects=False):
    """Returns all that was journalled."""
    chance, sent = Random(seed), []
    any_request, any_command, check = plain.any_request, plain.any_command, plain.check_reports_are_true

    def command(*given):
        if protects and chance.random() < 0.2:
            return protection_command(chance)
        return venue_quote(chance) if chance.random() < 0.6 else any_command(*given)

    monkeypatch.setattr(plain, "any_request", lambda *given: routed(any_request(*given), chance))
    monkeypatch.setattr(plain, "any_command", command)
    monkeypatch.setattr(plain, "check_reports_are_true", lambda *given: (sent.extend(given[0]), check(*given)))
    plain.test_every_request_is_answered_truly_and_any_snapshot_leads_to_the_same_bytes(seed)
    return b"".join(sent)


@pytest.mark.parametrize("seed", [8, 9])  # those that stage fills and amendments too
def test_reports_of_routed_orders_add_up_and_any_snapshot_leads_to_the_same_bytes(seed, monkeypatch):
    assert b"\x01375=" in run_routed(seed, monkeypatch)


@pytest.mark.parametrize("rulebook", ["2017", "2026"])
def test_so_with_every_protection_on_and_the_journal_reruns_as_verify_would_have_it(rulebook, monkeypatch):
    """The upper band of a close of 9.53 is 10.01, among the orders' prices."""
    settings = {
        "exchange": {"rulebook": rulebook},
        "elo": {"enabled": True},
        "protections": PROTECTIONS,
        "symbols": [{"name": "AAPL", "previous_close": "9.53"}],
    }

    def run_one(seed):
        with monkeypatch.context() as patch:
            patch.setattr(plain, "settings_for_tests", lambda changes: settings_for_tests(changes | settings))
            patch.setattr(plain, "EXERCISED", set())  # one day may be spent halted, so WANTED is asked of them all
            journal = run_routed(8 + seed, patch, protects=True)
        return Counter({text: journal.count(text) for text in WANTED})

    run_days(DAYS, WANTED, run_one)
