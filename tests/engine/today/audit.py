"""What must hold of today's orders, worked out from the reports and the feed."""

from collections import Counter

from longlife.engine.model.indexes import Hold
from longlife.engine.model.quotes import midpoint
from longlife.engine.model.terms import Kind, Peg, Phase, TimeInForce, TradingState
from tests.engine.audit import CENT, Fault, sign_of

SECOND = 1_000_000_000


class RulebookAudit:
    """Call `after_step` when each command has returned. `seen` counts the cases that it has judged."""

    def __init__(self, venue):
        self.venue = venue
        self.rested_from = {}
        self.seen = Counter()

    def after_step(self, outcome):
        market = self.venue.engine.market
        for report in outcome.reports:
            if report.event in ("accepted", "replaced"):
                self.late_order_is_capped(self.venue.orders[report.name], report)
            self.rested_from.setdefault(report.name, report.time_ns)
        fills = [fill for fill in outcome.all_fills if fill.detail[3] == "n"]
        for maker, taker in zip(fills[::2], fills[1::2], strict=True):
            self.melo_met_what_it_may(self.venue.orders[maker.name], self.venue.orders[taker.name], maker)
        live = self.venue.engine.live_orders()
        for order in live:
            outlasts = market.phase is Phase.CLOSED and not market.rulebook.has_good_till_cancelled
            require(not outlasts, "an order outlasts its day", order)
            if order.kind is Kind.MELO and order.time_in_force is TimeInForce.IOC:
                self.seen["ioc"] += 1
                require(order.tracked().hold is Hold.HOLDING, "an IOC outlasts its holding period", order)
        if market.phase is Phase.MARKET and self.venue.listing.state is TradingState.TRADING:
            self.no_melo_cb_waits_beside_a_rested_peg(live)

    def late_order_is_capped(self, order, report):
        day = self.venue.engine.market.day
        if order.time_in_force is TimeInForce.ON_CLOSE:
            late_from, times, closes = day.close_ns - 300 * SECOND, [day.close_ns - 600 * SECOND], []
            cross_ns = day.close_ns
        elif order.time_in_force is TimeInForce.ON_OPEN:
            late_from, times, closes = day.open_ns - 120 * SECOND, [], [self.venue.listing.previous_close]
            cross_ns = day.open_ns
        else:
            return
        if late_from <= report.time_ns < cross_ns and order.kind is not Kind.IMBALANCE_ONLY:
            self.seen["late"] += 1
            given = self.venue.feed.references
            prices = [
                price for time_ns, price in given.items() for due in (*times, late_from) if 0 <= time_ns - due < SECOND
            ]
            caps = [sign_of(order) * price for price in prices + closes if price]
            within = caps and order.limit_price and sign_of(order) * order.limit_price < max(caps) + CENT
            require(within, "a late order passes the reference prices", order)

    def melo_met_what_it_may(self, maker, taker, fill):
        if maker.kind is not Kind.MELO:
            self.seen["melo+cb"] += 1
            has_rested = fill.time_ns - self.rested_from[fill.name] >= self.venue.engine.settings.melo_holding_period_ns
            require(
                taker.attributes.meets_the_book and is_open_peg(maker) and has_rested, "an M-ELO meets the book", maker
            )

    def no_melo_cb_waits_beside_a_rested_peg(self, live):
        listing, now_ns = self.venue.listing, self.venue.engine.now_ns
        price = midpoint(listing)
        resting = [order for order in live if order.place is not None]
        if not price or listing.awaiting_quote or any(sign_of(o) * (o.ranked_price - price) > 0 for o in resting):
            return
        if listing.lower_band and not listing.lower_band <= price <= listing.upper_band:
            return
        free = [order for order in live if not order.attributes.min_quantity and order.side.value != "short"]
        pegs = [order for order in free if order in resting and is_open_peg(order) and order.ranked_price == price]
        for melo in free:
            within_limit = not melo.limit_price or sign_of(melo) * (melo.limit_price - price) >= 0
            if melo.attributes.meets_the_book and melo.tracked().hold is Hold.ELIGIBLE and within_limit:
                for peg in pegs:
                    may_wait = peg.is_buy == melo.is_buy or peg.tracked().eligible_ns > now_ns
                    require(may_wait, "an M-ELO+CB waits beside a rested peg", melo, peg)


def is_open_peg(order):
    return order.attributes.peg is Peg.MIDPOINT and order.attributes.trade_now


def require(holds, check, *orders):
    if not holds:
        raise Fault(check, *orders)
