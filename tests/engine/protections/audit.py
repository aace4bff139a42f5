"""The audit, with what the bands and the price test forbid and excuse. The bid is worked out here, from the orders."""

from collections import Counter

from longlife.engine.model.terms import Kind, Peg, Phase, Side, TradingState
from tests.engine.audit import CROSS_FLAGS, Audit, is_peg, mildest, sign_of, tick_back

DISPLAYED_FLAGS = "Ae"


def places(order):
    place = order.place
    while place is not None:
        yield place
        place = place.sibling


def is_at_midpoint(order):
    return order.attributes.peg is Peg.MIDPOINT or order.kind is Kind.MIDPOINT_POST_ONLY


class ProtectionAudit(Audit):
    """It learns of the price test from the feed, and takes only the bands from the engine."""

    def __init__(self, venue):
        super().__init__(venue)
        self.is_tested = False
        self.halted_bid = None
        self.last_bid = 0  # while trading
        self.trade_bid = 0  # just before the trade that is being reported
        self.match_id = 0
        self.shown_above = set()  # feed references that have been displayed above the bid
        self.shown_in_trade = Counter()  # by order: the shares of those that were there as the trade began
        for name in ("executed", "executed_at", "hidden_trade", "cross_trade"):
            self.listen(name, self.hear_trade)
        self.listen("show", self.hear_shown)
        self.listen("short_sale_test", self.hear_test)
        self.listen("trading_action", self.hear_state)

    def listen(self, name, hear):
        record = getattr(self.venue.feed, name)
        setattr(self.venue.feed, name, lambda *detail: record(*detail) or hear(*detail))

    def band(self, sign):
        return self.venue.listing.upper_band if sign > 0 else self.venue.listing.lower_band

    def is_outside(self, price):
        return bool(price and self.band(1)) and not self.band(-1) <= price <= self.band(1)

    def away(self, sign):
        price = super().away(sign)
        return price if mildest(sign, price, self.band(sign)) == price else 0

    def best(self, sign, with_pegs=True):
        shown = Counter()
        for order in self.resting(sign):
            if with_pegs or not is_peg(order):
                shown[order.displayed_price] += sum(place.shares for place in places(order) if place.displayed)
        lots = [price for price, shares in shown.items() if shares >= self.venue.listing.round_lot]
        return mildest(-sign, self.away(sign), *lots)

    def bid(self):
        return self.best(1) if self.halted_bid is None else self.halted_bid

    def is_restricted(self, order):
        return self.is_tested and order.side is Side.SHORT

    def hear_test(self, _listing, action):
        self.is_tested = action != "0"
        self.note_shown()

    def hear_state(self, _listing, state, _reason):
        if state == "T":
            self.halted_bid = None
        elif self.halted_bid is None:
            self.halted_bid = self.last_bid
            self.seen[f"state {state}"] += 1

    def hear_shown(self, ref, _symbol, is_buy, _shares, price, *_):
        """Not even for an instant. A halted symbol has no quote."""
        if self.is_tested and not is_buy and self.halted_bid is None and price <= self.bid():
            for order in filter(self.is_restricted, self.resting(-1)):
                is_other = ref not in [place.ref for place in places(order)]
                self.require(is_other, "a restricted short shows at or below the bid", order)
        self.note_shown()

    def note_shown(self):
        bid = self.bid()
        for order in self.resting(-1):
            if order.displayed_price > bid:
                self.shown_above.update(place.ref for place in places(order) if place.ref)

    def hear_trade(self, *_):
        if self.match_id != self.venue.engine.market.last_match_id:
            self.match_id = self.venue.engine.market.last_match_id
            self.trade_bid = self.bid()
            self.shown_in_trade = {
                order: sum(place.shares for place in places(order) if place.ref in self.shown_above)
                for order in self.resting(-1)
            }

    def hear(self, order, event, detail):
        super().hear(order, event, detail)
        self.last_bid = self.best(1) if self.band(1) or self.halted_bid is None else self.last_bid
        self.note_shown()
        if event == "repriced":
            self.seen[order.history.event] += 1

    def hear_fill(self, order, shares, price, match_id, flag):
        super().hear_fill(order, shares, price, match_id, flag)
        cross = CROSS_FLAGS.get(flag)
        self.require(cross or not self.is_outside(price), "a trade is outside the bands", order)
        self.seen["trade at a band"] += price in (self.band(1), self.band(-1))
        if self.is_restricted(order):
            self.seen["restricted fill"] += 1
            as_shown = flag in DISPLAYED_FLAGS or cross in ("open", "close")
            is_excepted = as_shown and shares <= self.shown_in_trade.get(order, 0) and price >= order.displayed_price
            self.require(price > self.trade_bid or is_excepted, "a restricted short trades at or below the bid", order)

    def after_step(self, outcome):
        listing, phase = self.venue.listing, self.venue.engine.market.phase
        self.note_shown()
        if listing.state is TradingState.TRADING:
            self.last_bid = self.best(1)
            self.require(bool(self.band(1)) == (phase is Phase.MARKET), "the bands keep the wrong hours")
            if phase is not Phase.CLOSED:
                self.nothing_rests_beyond_a_cap()
                self.limit_state_follows_the_quote()
        super().after_step(outcome)

    def nothing_rests_beyond_a_cap(self):
        for order in self.resting():
            sign = sign_of(order)
            is_within = mildest(sign, order.ranked_price, self.band(sign)) == order.ranked_price
            self.require(is_within, "an order rests beyond its band", order)
            if self.is_restricted(order):
                refs = {place.ref for place in places(order) if place.displayed}
                self.require(refs <= self.shown_above, "a restricted short shows at or below the bid", order)

    def limit_state_follows_the_quote(self):
        bid, ask = self.best(1), self.best(-1)
        is_at_limit = bool(self.band(1)) and (bid == self.band(1) or ask == self.band(-1)) and not 0 < ask < bid
        state = (self.venue.book(0)["luld"] or {}).get("state", "")
        self.require(state.startswith("limit") == is_at_limit, "the limit state does not follow the quote")

    # What the protections excuse

    def cap(self, order):
        sign = sign_of(order)
        if not self.is_restricted(order) or not self.bid():
            return self.band(sign)
        return max(self.band(sign), self.bid() + 1 if is_at_midpoint(order) else tick_back(sign, self.bid()))

    def may_have_to_wait(self, order):
        if not is_at_midpoint(order):
            return False
        bid, ask = self.best(1, with_pegs=False), self.best(-1, with_pegs=False)
        is_locked = self.is_restricted(order) and 0 < self.best(-1) <= self.bid()
        return is_locked or (0 < bid <= ask and self.is_outside((bid + ask) // 2))

    def limit_of(self, order):
        return mildest(sign_of(order), super().limit_of(order), self.cap(order))

    def would_pay(self, order):
        return mildest(sign_of(order), super().would_pay(order), self.cap(order))

    def is_excused(self, taker, maker, contra, contra_shown):
        is_barred = self.is_restricted(maker) and not maker.displayed_price and maker.ranked_price <= self.bid()
        if is_barred or self.may_have_to_wait(taker) or self.may_have_to_wait(maker):
            return True
        return super().is_excused(taker, maker, contra, contra_shown)

    def furthest_peg(self, order):
        """A band that moves can bring an away quote into the NBBO, or take it out, within one step."""
        quote = [Audit.away(self, sign) for sign in (1, -1)]
        return 0 if self.band(1) and quote != [self.away(1), self.away(-1)] else super().furthest_peg(order)

    def may_be_passed(self, order):
        if is_at_midpoint(order):
            return self.is_restricted(order) or self.venue.listing.protection.midpoint_is_outside
        return self.is_restricted(order) and order.ranked_price <= self.trade_bid

    def crosses_at_its_limit(self, order):
        if self.is_restricted(order) and order.limit_price <= self.trade_bid:
            return False
        is_banded = order.place is not None and mildest(sign_of(order), order.limit_price, self.band(sign_of(order)))
        return not is_banded or is_banded == order.limit_price
