"""The arbitrary requests and stagings of `test_any_requests.py`, with many orders routed to venues that are slow."""

from random import Random

import pytest

from longlife.engine.routing.quoting import VenueQuote
from longlife.gateway.core.commands import venue_command
from tests.gateway.core import test_any_requests as plain
from tests.harness import frame

STRATEGIES = ["SCAN", "STGY", "STGY", "SKNY", "RFTY", "MOPP", "MOPB", "ISPA", "INET", "DOTA"]


def routed(request, chance):
    fields = request.decode().split("\x01")
    extra = [f"76={chance.choice(STRATEGIES)}"] * (chance.random() < 0.6) + ["8020=100"] * ("111=200" in fields)
    return frame("|".join(fields[2:-2] + extra), fields[0][-3:])


def venue_quote(chance):
    name, bid = chance.choice(["ARCX", "BATS", "DARK"]), chance.randrange(997, 1002) * 10_000
    sizes, delay_ns = chance.choices([50, 100, 300], k=2), chance.choice([0, 400, 20_000]) * 10**6
    return venue_command("AAPL", VenueQuote(name, bid, bid + 10_000, *sizes, name != "DARK", delay_ns))


@pytest.mark.parametrize("seed", [8, 9])  # those that stage fills and amendments too
def test_reports_of_routed_orders_add_up_and_any_snapshot_leads_to_the_same_bytes(seed, monkeypatch):
    chance, sent = Random(seed), []
    any_request, any_command, check = plain.any_request, plain.any_command, plain.check_reports_are_true
    monkeypatch.setattr(plain, "any_request", lambda *given: routed(any_request(*given), chance))
    monkeypatch.setattr(
        plain, "any_command", lambda *given: venue_quote(chance) if chance.random() < 0.6 else any_command(*given)
    )
    monkeypatch.setattr(plain, "check_reports_are_true", lambda *given: (sent.extend(given[0]), check(*given)))
    plain.test_every_request_is_answered_truly_and_any_snapshot_leads_to_the_same_bytes(seed)
    assert b"\x01375=" in b"".join(sent)
