"""A stream in which the price test is nearly always in force, and the bid keeps coming up to the short sales."""

from longlife.engine.model.prices import format_price
from tests.engine.protections.days import ProtectedStream


class PressedShortsStream(ProtectedStream):
    def __init__(self, random, crosses=True):
        super().__init__(random, crosses)
        self.close = 10_000_000
        self.ladder = [self.close + 10_000 * step for step in range(-2, 3)]
        self.quotes = [(self.price(1), self.price(-1)) for _ in range(4)]

    def order(self, now_ns):
        if self.chance(40):
            return super().order(now_ns)
        side = self.random.choice(["buy", "short"])
        toward = "0.02" if side == "buy" else "-0.02"
        kinds = [{}, {"display_size": 100}, {"discretion_offset": toward}, {"kind": "melo", "price": None}]
        kinds += [{"peg": "midpoint", "price": None}, {"kind": "non_displayed", "trade_now": True}]
        return {
            "side": side,
            "shares": 300,
            "price": self.price(),
            "tif": "sday",
            "member": "FIRM",
        } | self.random.choice(kinds)

    def command(self, venue):
        if not venue.listing.tests_shorts and self.chance(30):
            return "test_shorts", (), {}
        if self.chance(15):
            bid = format_price(venue.listing.asks.displayed_price(1) or self.close)
            return "quote", (bid, self.random.choice([bid, format_price(self.ladder[-1])])), {}
        return super().command(venue)
