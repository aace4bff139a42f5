"""Streams in which venues quote, some after a delay, and orders route to them or wait as Supplemental Orders."""

from longlife.engine.model.prices import format_price
from longlife.engine.model.traits import is_away, routes_again
from tests.engine.protections.days import ProtectedStream
from tests.engine.streams import CornerStream

ROUTABLE_KINDS = ("price_to_comply", "price_to_display", "non_displayed", "market")
NOT_WITH_ROUTING = {"pricing", "iso", "min_quantity", "min_quantity_per_order"}
STRATEGIES = ["SCAN", "SCAN", "STGY", "STGY", "STGY", "SKIP", "SKNY", "RFTY", "QRTY", "MOPP", "MOPB", "ISPA"]


class RoutedStream(CornerStream):
    def __init__(self, random, crosses=True):
        super().__init__(random, crosses)
        self.delays = random.choice([[0], [0, 0, 250, 600], [250, 600]])

    def order(self, now_ns):
        terms = super().order(now_ns)
        furthest = format_price(self.ladder[-1 if terms["side"] == "buy" else 0])
        if self.chance(10):
            kept = {term: terms[term] for term in ("side", "shares", "member")}
            return kept | {"kind": "supplemental", "price": furthest if self.chance(60) else self.price()}
        if terms.get("display_size") == 250 and self.chance(50):
            terms["display_range"] = 100
        if terms.get("kind", "price_to_comply") not in ROUTABLE_KINDS or self.chance(30):
            return terms
        terms = {term: value for term, value in terms.items() if term not in NOT_WITH_ROUTING}
        terms["strategy"] = self.random.choice(STRATEGIES)
        if terms["price"] and self.chance(30):
            terms["price"] = furthest
        return terms | ({"tif": "ioc"} if terms["strategy"] == "ISPA" else {})

    def command(self, venue):
        live = venue.engine.live_orders()
        away = [order.memo.decode() for order in live if is_away(order)]
        if away and self.chance(30):
            return ("wait", (250,), {}) if self.chance(60) else ("cancel", (self.random.choice(away),), {})
        if venue.listing.state.value != "trading" and self.chance(15):
            return "resume", (0,), {}
        if self.chance(20):
            return self.venue_quote([order for order in live if routes_again(order) and order.place])
        command = super().command(venue)
        return ("quote", (None, None), {}) if command[0] == "quote" and self.chance(75) else command

    def venue_quote(self, lockable):
        choice = self.random.choice
        name, prices = choice(["ARCX", "BATS", "XNYS", "DARK"]), self.quote()
        if lockable and self.chance(60) and (order := choice(lockable)).ranked_price in self.ladder:
            price = format_price(order.ranked_price)
            prices = (None, price) if order.is_buy else (price, None)
        sides = [price and f"{choice([50, 100, 200, 300])}@{price}" for price in prices]
        return "quote_venue", (name, *sides), {"protected": name != "DARK", "delay_ms": choice(self.delays)}


class ProtectedRoutedStream(RoutedStream, ProtectedStream):
    pass
