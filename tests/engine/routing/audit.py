"""The audit, with a ledger of its own for each venue: what it was told to quote, less the fills reported there."""

from math import inf

from longlife.engine.model.terms import Kind, Phase, Status, TradingState
from tests.engine.audit import Audit, mildest, sign_of
from tests.engine.harness import price_of
from tests.engine.protections.audit import ProtectionAudit, places


class RoutingAudit(Audit):
    def __init__(self, venue):
        super().__init__(venue)
        self.quotes = {}  # by venue and side: [price, shares, protected, delayed]
        self.has_away_fill = False  # in this step, so that the quote has moved within it
        for name, hear in (
            ("quote", lambda bid, ask: self.hear_quote("AWAY", bid, ask)),
            ("quote_venue", self.hear_quote),
        ):
            setattr(venue, name, self.after(hear, getattr(venue, name)))

    @staticmethod
    def after(hear, command):
        return lambda *arguments, **keywords: (hear(*arguments, **keywords), command(*arguments, **keywords))[1]

    def hear_quote(self, name, bid=None, ask=None, protected=True, delay_ms=0):
        self.swept = False
        for sign, side in ((1, bid), (-1, ask)):
            shares, _, price = (side or "").rpartition("@")
            self.quotes[name or "AWAY", sign] = [price_of(price or None), int(shares or 0) or inf, protected, delay_ms]

    def protected_quotes(self, sign):
        """Each venue's name, price and shares."""
        quotes = [(name, *quote) for (name, side), quote in self.quotes.items() if side == sign]
        return [quote[:3] for quote in quotes if quote[1] and quote[3] and self.counts(sign, quote[1])]

    def counts(self, _sign, _price):
        return True

    def away(self, sign):
        return mildest(-sign, *[price for _, price, _ in self.protected_quotes(sign)])

    def hear_fill(self, order, shares, price, match_id, flag):
        if flag == "X":
            self.hear_away_fill(order, shares, price, self.venue.reports.away_fills[match_id])
            return
        if flag == "0":
            self.hear_supplemental_fill(order, price)
        elif self.fills and self.fills[-1][0].kind is Kind.SUPPLEMENTAL:
            self.require(order.attributes.strategy, "a Supplemental Order meets one that does not route", order)
        self.require(
            flag == "0" or order.kind is not Kind.SUPPLEMENTAL, "a Supplemental Order trades as another", order
        )
        super().hear_fill(order, shares, price, match_id, flag)

    def hear_away_fill(self, order, shares, price, name):
        sign, strategy = sign_of(order), order.attributes.strategy
        quote = self.quotes.get((name, -sign), [0, 0, True, 0])
        self.require(strategy and self.is_routing_time(), "an order is routed when it may not be", order)
        self.require(price == quote[0] and shares <= quote[1], "a venue fills what it did not quote", order)
        self.require(quote[2] or strategy.tries_unprotected or strategy.venue, "an order goes to a dark venue", order)
        self.has_away_fill |= bool(self.has_delays())  # a peg's shares keep the price at which they left
        self.within_its_limit(order, price, None)
        if not (strategy.venue or strategy.sweeps or self.has_delays()):
            best = mildest(sign, price, self.away(-sign))
            self.require(best == price, "an away fill passes a protected quote", order)
        quote[1] -= shares
        if quote[1] <= 0:
            quote[0] = 0
        self.has_away_fill = True
        self.seen["away fill"] += 1
        self.seen["fill with a cancel pending"] += order.status is Status.PENDING_CANCEL
        self.seen["routed again"] += order.place is not None

    def has_delays(self):
        return any(quote[3] for quote in self.quotes.values()) or self.seen["shares away"]

    def hear_supplemental_fill(self, order, price):
        sign = sign_of(order)
        ours = [other.displayed_price for other in self.resting(sign)]
        self.require(mildest(-sign, price, self.away(sign), *ours) == price, "a Supplemental Order trades early", order)
        self.require(sign * price < sign * (self.away(-sign) or sign * inf), "it trades in a locked market", order)
        self.seen["supplemental fill"] += 1

    def is_routing_time(self):
        return self.venue.engine.market.phase is Phase.MARKET and self.venue.listing.state is TradingState.TRADING

    def furthest_peg(self, order):
        return 0 if self.has_away_fill else super().furthest_peg(order)

    def took_the_best_price(self, maker, taker, price):
        if maker.kind is not Kind.SUPPLEMENTAL:
            super().took_the_best_price(maker, taker, price)

    def after_step(self, outcome):
        away = {order: self.venue.view(order.memo.decode())["away"] for order in self.routable()}
        self.seen["shares away"] += any(away.values())
        self.the_venues_have_what_fills_left()
        for order, slices in away.items():
            placed = sum(place.shares for place in places(order)) + sum(each["shares"] for each in slices)
            is_whole = placed <= order.leaves if slices or order.is_held else placed == order.leaves
            self.require(is_whole, "shares are not conserved across venues", order)
        if self.is_routing_time():
            self.nothing_that_routes_again_is_locked(away)
        self.has_away_fill = False
        super().after_step(outcome)

    def routable(self):
        return [order for order in self.venue.engine.live_orders() if order.attributes.strategy]

    def the_venues_have_what_fills_left(self):
        shown = {
            (venue["venue"] or "AWAY", sign): (price_of(venue[side]), venue[f"{side}_shares"] or inf)
            for venue in self.venue.book(0)["venues"]
            for sign, side in ((1, "bid"), (-1, "ask"))
            if venue[side]
        }
        owed = {key: tuple(quote[:2]) for key, quote in self.quotes.items() if quote[0]}
        self.require(shown == owed, "shares are not conserved across venues")

    def nothing_that_routes_again_is_locked(self, away):
        busy = {(each["venue"], -sign_of(order)) for order, slices in away.items() for each in slices}
        for order, slices in away.items():
            sign = sign_of(order)
            if order.attributes.strategy.routes_again and order.place is not None and not slices:
                for name, price, _ in self.protected_quotes(-sign):
                    is_clear = sign * price > sign * order.ranked_price or (name, -sign) in busy
                    self.require(is_clear or self.is_kept_from(order, price), "a locked order does not route", order)

    def is_kept_from(self, _order, _price):
        return False


class ProtectedRoutingAudit(RoutingAudit, ProtectionAudit):
    def counts(self, sign, price):
        return mildest(sign, price, self.band(sign)) == price

    def hear_away_fill(self, order, shares, price, name):
        self.require(not self.is_outside(price), "a trade is outside the bands", order)
        is_allowed = not self.is_restricted(order) or price > self.bid()
        self.require(is_allowed, "a restricted short trades at or below the bid", order)
        super().hear_away_fill(order, shares, price, name)

    def is_kept_from(self, order, _price):
        return self.is_restricted(order) or self.may_have_to_wait(order)
