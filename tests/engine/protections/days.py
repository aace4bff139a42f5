"""Seeded whole days on prices around the bands and the price test's trigger, with every protection on."""

from collections import Counter
from random import Random

from longlife.engine.model.settings import SymbolSettings
from tests.engine.days import DAY, next_command
from tests.engine.harness import Venue
from tests.engine.protections.audit import ProtectionAudit
from tests.engine.stops_audit import StopsAudit
from tests.engine.streams import StaticStream
from tests.engine.today.audit import RulebookAudit

PROTECTIONS = {"luld": True, "short_sale_test": True, "circuit_breakers": True}
# A previous close, and prices in cents.
LADDERS = [
    (1000, [940, 949, 950, 951, 1000, 1049, 1050, 1051, 1060]),
    (1000, [1030, 1040, 1048, 1049, 1050, 1051, 1052, 1070, 1110]),
    (1000, [880, 898, 899, 900, 901, 902, 930, 950, 951]),
    (1000, [996, 997, 998, 999, 1000, 1001, 1002, 1003, 1004]),
    (110, [80, 87, 88, 89, 98, 99, 100, 101, 102]),
]


class ProtectedStream(StaticStream):
    def __init__(self, random, crosses=True):
        super().__init__(random, crosses)
        close, cents = random.choice(LADDERS)
        self.close = close * 10_000
        self.ladder = [each * 10_000 for each in cents]
        self.quotes = [(self.price(1), self.price(-1)) for _ in range(4)]
        self.static_percent = random.choice([0, 0, 50])

    def order(self, now_ns):
        terms = super().order(now_ns)
        if not self.chance(self.static_percent):
            terms = {term: value for term, value in terms.items() if term not in ("pricing", "never_slides")}
        return terms | {"side": self.marking()} if terms["side"] == "sell" else terms

    def marking(self):
        return self.random.choice(["sell", "short", "short", "short", "short_exempt"])

    def command(self, venue):
        sells = [order.memo.decode() for order in venue.engine.live_orders() if not order.is_buy]
        if self.chance(8):
            return "wait", (self.random.choice([3_000, 10_000, 15_000, 31_000, 120_000]),), {}
        if self.chance(3):
            return "test_shorts", (self.chance(80),), {}
        if sells and self.chance(4):
            return "replace", (self.random.choice(sells),), {"side": self.marking()}
        return super().command(venue)


def run_protected_day(seed, kind=ProtectedStream, auditor=ProtectionAudit, **settings):
    """A twin that restarts often must do just the same. Returns counts of what the day exercised."""
    stream = kind(Random(seed), crosses=True)
    symbols = (SymbolSettings("ZVZZT", stream.close, mean_close=stream.mean_close),)
    venue, twin = (Venue("08:00", schedule="nasdaq", symbols=symbols, **PROTECTIONS | settings) for _ in range(2))
    audit, stops_audit, rulebook_audit = auditor(venue), StopsAudit(venue), RulebookAudit(venue)

    def run(command, arguments, keywords):
        if stream.chance(10):
            twin.restart()
        audit.swept &= command != "quote"
        outcome = getattr(venue, command)(*arguments, **keywords)
        audit.after_step(outcome)
        stops_audit.after_step(outcome, command, arguments)
        rulebook_audit.after_step(outcome)
        again = getattr(twin, command)(*arguments, **keywords)
        assert (again.code, again.reports, again.feed) == (outcome.code, outcome.reports, outcome.feed)

    run("quote", stream.quote(), {})
    for stop, steps in stream.stops or DAY:
        run("go_to", (stop,), {})
        for _ in range(steps):
            command, arguments, keywords = next_command(stream, venue)
            if command not in ("restart", "run"):
                run(command, arguments, keywords)
    assert twin.engine.snapshot() == venue.engine.snapshot()
    assert [twin.view(name) for name in accepted(venue)] == [venue.view(name) for name in accepted(venue)]
    return Counter(audit.seen) + Counter(stops_audit.seen) + rulebook_audit.seen


def accepted(venue):
    return [name for name, order in venue.orders.items() if order.id]
