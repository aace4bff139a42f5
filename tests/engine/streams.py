"""Seeded streams of commands. Prices crowd into a few ticks, so that orders meet often."""

import os

from hypothesis import HealthCheck, Phase, settings

from longlife.engine.model.prices import format_price

# LONGLIFE_EXAMPLES=100 runs a hundred times as many streams.
SCALE = int(os.environ.get("LONGLIFE_EXAMPLES", "1"))
LADDERS = [
    [10_000_000 + 10_000 * step for step in range(-4, 5)],
    [10_000_000 + 10_000 * step for step in (-60, -30, -2, -1, 0, 1, 2, 30, 60)],
    [990_000, 996_000, 999_800, 999_900, 1_000_000, 1_010_000, 1_020_000, 1_030_000],
]
SIZES = [30, 100, 100, 150, 200, 300, 500]
KINDS = ["price_to_comply"] * 6 + ["non_displayed", "post_only", "melo"] * 3
KINDS += ["price_to_display", "midpoint_post_only", "market_maker_peg", "market"]


def examples(count):
    return settings(
        max_examples=count * SCALE,
        derandomize=True,
        database=None,
        phases=[Phase.generate],  # a smaller seed is not a simpler stream
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


class Stream:
    stops = ()  # of a whole day, if it has its own
    close = mean_close = 0  # of its symbol, if it chooses them

    def __init__(self, random, crosses=False):
        self.random = random
        self.ladder = random.choice(LADDERS)
        self.kinds = random.choice([KINDS, KINDS, random.sample(KINDS, 3), [*KINDS, *["melo"] * 30]])
        self.crosses = crosses

    def chance(self, percent):
        return self.random.random() * 100 < percent

    def price(self, sign=0):
        """Leans toward the passive half for a side."""
        picks = sorted(self.random.choice(self.ladder) for _ in range(2 if sign else 1))
        return format_price(picks[0 if sign > 0 else -1])

    def quote(self):
        return tuple(None if self.chance(10) else self.price(sign) for sign in (1, -1))

    def order(self, now_ns):
        choice = self.random.choice
        sign = choice([1, -1])
        kind = choice(self.kinds)
        terms = {"side": "buy" if sign > 0 else "sell", "shares": choice(SIZES), "kind": kind}
        terms["member"] = choice(["FIRM", "FIRM", "RETL", "RETL", "MAKR", "DECR", "OLDE", "NEWE"])
        terms["price"] = None if kind == "market" or (kind == "melo" and self.chance(50)) else self.price(sign)
        if kind == "market_maker_peg":
            terms |= {"member": "MAKR", "price": choice([terms["price"], "50.00" if sign > 0 else "0.01"])}
        terms["elo"] = terms["member"] in ("RETL", "MAKR", "DECR") and self.chance(70)
        return terms | self.time_in_force(kind, now_ns) | self.attributes(kind, sign, terms["shares"])

    def time_in_force(self, kind, now_ns):
        if self.crosses and self.chance(25) and kind == "price_to_comply":
            kind = self.random.choice([kind, kind, "imbalance_only"])
            return {"tif": self.random.choice(["on_open", "on_close"]), "kind": kind}
        if self.crosses and self.chance(60):
            return {"tif": self.random.choice(["sday", "sgtc", "mgtc", "gtmc", "on_open", "on_close", "sgtc"])}
        if self.chance(7):
            return {"tif": "shex", "expire_ns": now_ns + self.random.choice([250, 500, 2000]) * 1_000_000}
        return {"tif": self.random.choice(["ioc", "fok"])} if self.chance(10) else {}

    def attributes(self, kind, sign, shares):
        choice = self.random.choice
        terms = {}
        limit_order = kind in ("price_to_comply", "price_to_display", "non_displayed")
        if limit_order and self.chance(25):
            terms["peg"] = choice(["primary", "market", "midpoint"])
            if terms["peg"] != "midpoint" and self.chance(50):
                terms["peg_offset"] = format_price(sign * choice([-20_000, -10_000, 10_000]))
            if self.chance(50):
                terms["price"] = None
        if limit_order and self.chance(10):
            terms["discretion_offset"] = format_price(sign * choice([10_000, 20_000]))
        if kind in ("price_to_comply", "price_to_display") and self.chance(25):
            terms["display_size"] = choice([100, 100, 250])
        elif kind not in ("post_only", "market_maker_peg") and shares >= 100 and self.chance(25):
            terms |= {"min_quantity": choice([1, shares // 100]) * 100, "min_quantity_per_order": self.chance(30)}
        if limit_order or kind == "post_only":
            terms |= {name: True for name in ("iso", "trade_now") if self.chance(10)}
        if kind == "price_to_display" or (kind == "post_only" and self.chance(30)):
            terms["attributed"] = True
        return terms

    def command(self, venue):
        """A method of Venue, its arguments and its keywords."""
        live = [order.memo.decode() for order in venue.engine.live_orders()]
        roll = self.random.random()
        if roll < 0.12:
            return "quote", self.quote(), {}
        if roll < 0.22:
            return "wait", (self.random.choice([1, 250, 250, 500, 1000]),), {}
        if roll < 0.30 and live:
            return "cancel", (self.random.choice(live),), {}
        if roll < 0.40 and live:
            change = {"shares": self.random.choice(SIZES)} if self.chance(60) else {"price": self.price()}
            return "replace", (self.random.choice(live),), change
        return "submit", (f"o{len(venue.orders)}",), self.order(venue.engine.now_ns)


class CornerStream(Stream):
    """A thin book on a few ticks, with far more of one or two awkward things, and quotes that go and return."""

    def __init__(self, random, crosses=False):
        super().__init__(random, crosses)
        self.themes = random.sample(["pegs", "minimums", "locks", "sweeps"], random.choice([1, 1, 2]))
        self.depth = random.choice([4, 6, 10, 25])  # a deep book would shield its corners
        self.wide = [format_price(self.ladder[index]) for index in (0, -1)]
        self.ladder = random.choice([self.ladder, self.ladder[3:6], self.ladder[2:6]])
        self.quotes = [self.wide, *[Stream.quote(self) for _ in range(3)]]

    def quote(self):
        return tuple(self.random.choice(self.quotes)) if self.chance(70) else super().quote()

    def order(self, now_ns):
        terms = super().order(now_ns)
        if self.chance(35):
            return terms
        sign = 1 if terms["side"] == "buy" else -1
        kept = {term: terms[term] for term in ("side", "shares", "member", "elo")}
        kept["tif"] = self.random.choice(["mday", "sday"]) if self.crosses else "mday"
        return kept | {"price": self.price()} | getattr(self, self.random.choice(self.themes))(sign, terms["shares"])

    def pegs(self, sign, _shares):
        choice = self.random.choice
        offset = format_price(sign * choice([-150_000, -40_000, -30_000, -20_000, -10_000, 0, 10_000]))
        if self.chance(15):
            terms = {"kind": "market_maker_peg", "member": "MAKR", "price": "50.00" if sign > 0 else "0.01"}
            return terms | {"peg": "primary", "peg_offset": format_price(-sign * choice([10_000, 20_000]))}
        terms = {"peg": choice(["market", "market", "market", "primary"]), "peg_offset": offset}
        terms |= choice([{}, {"attributed": True}, {"kind": "non_displayed"}])
        return terms | ({"price": None} if self.chance(70) else {})

    def minimums(self, _sign, shares):
        if shares < 100 or self.chance(40):
            return {"kind": self.random.choice(["price_to_comply", "non_displayed", "post_only"])}
        return {"kind": "non_displayed", "min_quantity": shares // 100 * 100, "min_quantity_per_order": self.chance(30)}

    def locks(self, _sign, _shares):
        kind = self.random.choice(["price_to_comply", "non_displayed", "post_only"])
        return {"kind": kind, "trade_now": self.chance(50)}

    def sweeps(self, _sign, _shares):
        kind = self.random.choice(["price_to_comply", "price_to_comply", "price_to_display", "post_only"])
        return {"kind": kind, "iso": self.chance(20)}

    def command(self, venue):
        live = venue.engine.live_orders()
        large = [order for order in live if order.attributes.min_quantity > 100]
        if large and self.chance(15):
            return "reduce", (self.random.choice(large).memo.decode(), 100), {}
        if len(live) > self.depth and self.chance(60):
            return "cancel", (self.random.choice(live).memo.decode(),), {}
        return ("quote", self.quote(), {}) if self.chance(15) else super().command(venue)


class StaticStream(CornerStream):
    """Most of the orders that a static port could take come from one."""

    def order(self, now_ns):
        terms = super().order(now_ns)
        is_managed = terms.get("peg") in ("primary", "market") or terms.get("kind") in ("melo", "market_maker_peg")
        is_managed = is_managed or any(map(terms.get, ("display_size", "discretion_offset", "min_quantity_per_order")))
        if is_managed or self.chance(25):
            return terms
        never_slides = terms.get("kind") == "post_only" and self.chance(30)
        return terms | {"pricing": self.random.choice(["stay", "cancel", "display"]), "never_slides": never_slides}
