"""Seeded whole days on prices around the bands and the price test's trigger, with every protection on."""

from tests.engine.days import run_day
from tests.engine.protections.audit import ProtectionAudit
from tests.engine.streams import StaticStream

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
    return run_day(seed, kind, auditor, has_twin=True, **PROTECTIONS | settings)
