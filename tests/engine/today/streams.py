"""Streams with today's orders."""

from tests.engine.harness import nanoseconds
from tests.engine.protections.days import ProtectedStream
from tests.engine.streams import CornerStream, StaticStream


class TodayStream(CornerStream):
    """It stops between each two of today's cut-offs. The rulebook of 2017 refuses much of it."""

    stops = (
        *[("09:00", 25), ("09:26", 10), ("09:29", 20), ("09:29:40", 5), ("09:30", 90), ("12:00", 70)],
        *[
            ("15:51", 15),
            ("15:56", 20),
            ("15:59", 5),
            ("16:00", 10),
            ("2017-07-11 09:29", 10),
            ("2017-07-11 09:30", 10),
        ],
    )

    def __init__(self, random, crosses=False):
        super().__init__(random, crosses)
        self.themes.append("midpoints")
        self.mean_close, self.lot = random.choice([(0, 100), (300_000_000, 40), (2_000_000_000, 10)])

    def order(self, now_ns):
        terms = super().order(now_ns)
        for tif, start, end in (("on_open", "09:25", "09:30"), ("on_close", "15:50", "16:00")):
            if nanoseconds(start) <= now_ns < nanoseconds(end) and self.chance(40):
                return {term: terms[term] for term in ("side", "shares", "member")} | {
                    "price": self.price(),
                    "tif": tif,
                }
        if terms.get("tif") in ("sgtc", "mgtc") and self.chance(90):
            terms["tif"] = self.random.choice(["sday", "on_open", "on_close"])
        for size in {"min_quantity", "display_size"} & terms.keys():
            terms[size] = terms[size] * self.lot // 100
        return terms

    def midpoints(self, _sign, shares):
        choice = self.random.choice
        terms = {"price": None} if self.chance(60) else {}
        if shares >= 100 and self.chance(20):
            terms |= {"min_quantity": shares // 100 * 100, "min_quantity_per_order": self.chance(30)}
        if self.chance(50):
            return terms | {"kind": "melo", "meets_the_book": self.chance(70), "tif": choice(["mday", "mday", "ioc"])}
        if self.chance(20):
            return {"kind": "midpoint_post_only"}
        return terms | {"kind": "non_displayed", "peg": "midpoint", "trade_now": self.chance(80)}


class StaticTodayStream(StaticStream, TodayStream):
    pass


class ProtectedTodayStream(TodayStream, ProtectedStream):
    pass
