"""What any correct exchange would do, checked from the orders' terms and the reports. No queue or index is consulted.

`sign` is 1 for a buy and -1 for a sell, so `sign * price` grows with aggression. Prices of 0 are missing.
"""

from collections import Counter

from longlife.engine.model.terms import Kind, Peg, Phase, Pricing, Status, TimeInForce, TradingState

DOLLAR, CENT = 1_000_000, 10_000
CROSS_FLAGS = {"O": "open", "M": "open", "C": "close", "L": "close", "H": "halt"}
MOVES_IN_A_STEP = 6


class Fault(AssertionError):
    def __init__(self, check, *orders):
        super().__init__(f"{check}: {', '.join(order.memo.decode() for order in orders)}")
        self.check = check


def sign_of(order):
    return 1 if order.is_buy else -1


def mildest(sign, *prices):
    return sign * min((sign * price for price in prices if price), default=0)


def tick_back(sign, price):
    return price - sign * (CENT if price - sign >= DOLLAR else 100)


def minimum(order):
    return min(order.attributes.min_quantity, order.leaves)


def is_peg(order):
    return order.attributes.peg is not Peg.NONE or order.kind in (Kind.MIDPOINT_POST_ONLY, Kind.MARKET_MAKER_PEG)


def has_one_price(order):
    by_maker = order.kind is Kind.PRICE_TO_DISPLAY and order.member.market_maker
    return (
        by_maker
        or order.kind is Kind.MARKET_MAKER_PEG
        or (order.kind is Kind.POST_ONLY and order.attributes.attributed)
    )


class Audit:
    """Listens to a venue with one symbol. Call `after_step` when each command has returned."""

    def __init__(self, venue):
        self.venue = venue
        self.swept = False  # an ISO may have opened a price since the last away quote
        self.fills = []
        self.were_held = set()
        self.sweepers = set()
        self.own_best = {1: 0, -1: 0}  # the best that our unpegged orders have displayed during this step
        self.faults = []
        self.seen = Counter()  # what the day has exercised
        venue.reports.observer = self.hear

    def resting(self, sign=0):
        orders = self.venue.engine.live_orders()
        return [order for order in orders if order.place is not None and sign in (0, sign_of(order))]

    def away(self, sign):
        return self.venue.listing.side(sign > 0).away_price

    def protected(self, sign):
        if self.venue.engine.market.phase is not Phase.MARKET:
            return 0
        return self.venue.listing.side(sign > 0).protected_price if self.swept else self.away(sign)

    def note_own_quote(self):
        for order in self.resting():
            if not is_peg(order):
                sign = sign_of(order)
                self.own_best[sign] = mildest(-sign, self.own_best[sign], order.displayed_price)

    def hear(self, order, event, detail):
        """Faults wait for the end of the step, so that the engine is never interrupted."""
        self.note_own_quote()
        if event in ("accepted", "replaced") and order.attributes.iso:
            self.swept = True
            self.sweepers.add(order)
        self.totals_add_up(order)
        if event == "filled":
            self.hear_fill(order, *detail)

    def hear_fill(self, order, shares, price, _match_id, flag):
        cross = CROSS_FLAGS.get(flag)
        self.within_its_limit(order, price, cross)
        self.fills.append((order, shares))
        if sum(sign_of(filled) * size for filled, size in self.fills) == 0:
            orders, self.fills = [filled for filled, _ in self.fills], []
            if cross:
                self.cross_served_better_prices_first(orders, cross)
            elif order.kind is not Kind.MELO:
                self.within_the_protected_quote(*orders, price)
                self.took_the_best_price(*orders, price)

    def after_step(self, outcome):
        if self.venue.listing.state is TradingState.TRADING and self.venue.engine.market.phase is not Phase.CLOSED:
            self.nothing_marketable_rests()
        self.output_is_bounded(outcome)
        self.were_held.update(self.venue.listing.held)
        self.sweepers.clear()
        self.own_best = {1: 0, -1: 0}
        self.note_own_quote()
        if self.faults:
            raise self.faults[0]

    def require(self, holds, check, *orders):
        if not holds:
            self.faults.append(Fault(check, *orders))

    # Nothing marketable rests

    def nothing_marketable_rests(self):
        sides = {sign: self.resting(sign) for sign in (1, -1)}
        shown = {sign: mildest(-sign, *[order.displayed_price for order in sides[sign]]) for sign in sides}
        for sign, takers in sides.items():
            offers = [(maker, self.offered_at(maker, shown[sign])) for maker in sides[-sign]]
            for taker in takers:
                worst = self.would_pay(taker)
                for maker, price in offers:
                    if sign * price <= sign * worst and sign * maker.ranked_price <= sign * worst:
                        excused = self.is_excused(taker, maker, sides[-sign], shown[-sign])
                        self.require(excused, "a marketable order rests", taker, maker)

    def offered_at(self, order, contra_shown):
        """A hidden price gives way to a displayed one, here or away. A displayed price stands."""
        sign = sign_of(order)
        price = mildest(sign, order.ranked_price, self.protected(-sign), contra_shown)
        return mildest(-sign, price, order.displayed_price)

    def limit_of(self, order):
        return order.ranked_price if is_peg(order) else order.limit_price

    def would_pay(self, order):
        sign = sign_of(order)
        away = self.protected(-sign)
        limit = self.limit_of(order)
        if order.pricing is not Pricing.MANAGED:  # it pays no more than where it was left
            away = mildest(sign, away, order.ranked_price)
        if has_one_price(order) and self.protected(-sign) == away != 0 and sign * limit >= sign * away:
            away = tick_back(sign, away)
        if order.kind is Kind.MIDPOINT_POST_ONLY:
            limit -= sign
        elif order.kind is Kind.POST_ONLY:
            limit = limit - sign * CENT if limit >= DOLLAR else limit / (1 + sign * 0.003)
        elif order.attributes.discretion_offset:
            with_discretion = order.ranked_price + order.attributes.discretion_offset
            limit = mildest(sign, mildest(-sign, limit, with_discretion), order.tracked().collar)
        return mildest(sign, limit, away)

    def is_excused(self, taker, maker, contra, contra_shown):
        """Every reason that the rules give for two orders whose prices meet not to trade."""
        sign = sign_of(taker)
        attributes = taker.attributes
        if taker.leaves < minimum(maker) or maker.leaves < minimum(taker):
            return True
        if sign * mildest(sign, contra_shown, maker.ranked_price) < sign * maker.ranked_price:
            return True  # it would pass a displayed order, and that one needs its own excuse
        if attributes.min_quantity_per_order:  # it stops at the first order, or slice, that is too small
            ahead = [other for other in contra if sign * other.ranked_price <= sign * maker.ranked_price]
            if any(other.leaves < minimum(taker) or other.attributes.display_size for other in ahead):
                return True
        if (
            attributes.trade_now
            and minimum(taker)
            and taker.member is maker.member
            and taker.member.prevents_self_match
        ):
            return True  # its own member's shares do not count towards its minimum
        if attributes.trade_now and taker.kind is not Kind.POST_ONLY and self.trade_now_takes_any_lock():
            return False
        if maker.kind is Kind.MIDPOINT_POST_ONLY and self.would_pay(taker) == maker.ranked_price:
            return True  # it locks without trading, and yields to the order that it locks
        if attributes.discretion_offset:
            return False
        if attributes.trade_now and maker.displayed_price and taker.kind is not Kind.POST_ONLY:
            return False
        if sign * taker.ranked_price < sign * maker.ranked_price:
            return False
        if maker.stamp > taker.stamp:  # it came to the taker, and its terms told it to rest
            return maker.kind in (Kind.POST_ONLY, Kind.MIDPOINT_POST_ONLY) or maker.attributes.min_quantity_per_order
        # So did a Post-Only order that was held, though its time is the earlier.
        return maker.kind is Kind.POST_ONLY and maker.id in self.were_held and not minimum(taker)

    def trade_now_takes_any_lock(self):
        return self.venue.engine.settings.rulebook.trade_now_takes_any_lock

    # Nothing trades through a limit or a protected quote

    def within_its_limit(self, order, price, cross):
        sign = sign_of(order)
        pegged = self.furthest_peg(order)
        if cross == "open" and order.attributes.peg is Peg.MARKET and not order.attributes.peg_offset:
            pegged = pegged and pegged + sign * max(250_000, pegged // 20)  # a market order, within its collar
        for limit in filter(None, (order.limit_price, pegged)):
            discretion = 0 if cross else order.attributes.discretion_offset
            self.require(sign * price <= sign * (limit + discretion), "a trade passes a limit", order)

    def furthest_peg(self, order):
        """The most aggressive price that the away quote and our unpegged orders can have given it in this step."""
        sign = sign_of(order)
        same_side, contra = mildest(-sign, self.away(sign), self.own_best[sign]), self.away(-sign)
        if order.kind is Kind.MARKET_MAKER_PEG or not is_peg(order):
            return 0
        if order.attributes.peg is Peg.PRIMARY:
            return self.away(sign) and same_side + order.attributes.peg_offset
        if order.attributes.peg is Peg.MARKET:
            return contra and contra + order.attributes.peg_offset
        return same_side and contra and (same_side + contra) // 2

    def within_the_protected_quote(self, maker, taker, price):
        for order, exempt in ((maker, price == maker.displayed_price), (taker, taker in self.sweepers)):
            sign = sign_of(order)
            through = mildest(sign, price, self.protected(-sign)) != price
            self.require(exempt or not through, "a trade passes a protected quote", order)

    # A better price never goes unfilled while a worse one fills

    def took_the_best_price(self, maker, taker, price):
        sign = sign_of(maker)
        shown = [order.displayed_price for order in [*self.resting(-sign), *[taker] * self.was_resting(taker)]]
        for other in self.resting(sign):
            passed = sign * self.offered_at(other, mildest(sign, *shown)) > sign * price
            if passed and sign * other.ranked_price > sign * maker.ranked_price and not self.may_be_passed(other):
                by_minimum = other.attributes.min_quantity or taker.attributes.min_quantity
                locked_on_purpose = other.kind in (Kind.POST_ONLY, Kind.MIDPOINT_POST_ONLY) and self.was_resting(taker)
                by_trade_now = taker.attributes.trade_now and not other.displayed_price and self.was_resting(taker)
                self.require(by_minimum or locked_on_purpose or by_trade_now, "a better price is passed", other, maker)

    def may_be_passed(self, _order):
        return False

    def crosses_at_its_limit(self, _order):
        return True

    def was_resting(self, taker):
        arrivals = [report.name for report in self.venue.reports.log if report.event in ("accepted", "replaced")]
        return taker.memo.decode() not in arrivals or taker.place is not None

    def cross_served_better_prices_first(self, filled, cross):
        own_time_in_force = {"open": TimeInForce.ON_OPEN, "close": TimeInForce.ON_CLOSE}.get(cross)
        post_only = [order for order in self.resting() + filled if order.kind is Kind.POST_ONLY]

        def is_at_its_limit(order):
            sign = sign_of(order)
            if order.pricing is not Pricing.MANAGED and order.ranked_price != order.limit_price:
                return False
            if is_peg(order) or order.attributes.min_quantity or order.kind in (Kind.POST_ONLY, Kind.IMBALANCE_ONLY):
                return False
            locked = any(
                sign * other.ranked_price <= sign * order.ranked_price
                for other in post_only
                if other.is_buy != order.is_buy
            )
            return (not locked or order.displayed_price == order.ranked_price) and self.crosses_at_its_limit(order)

        def rank(order):
            return sign_of(order) * order.limit_price if order.limit_price else float("inf")

        for left in filter(is_at_its_limit, self.venue.engine.live_orders()):
            if left.place is not None or left.time_in_force is own_time_in_force:
                for order in filled:
                    worse = order.is_buy == left.is_buy and not is_peg(order) and rank(order) < rank(left)
                    self.require(not worse, "a better price is passed", left, order)

    # Totals and the size of a step

    def totals_add_up(self, order):
        is_open = order.status in (Status.LIVE, Status.PENDING_CANCEL)
        unaccounted = order.quantity - order.filled - order.leaves
        ended_early = order.status in (Status.CANCELLED, Status.EXPIRED)
        adds_up = unaccounted >= 0 if ended_early else unaccounted == 0
        self.require(adds_up and (order.leaves > 0) == is_open, "totals do not add up", order)

    def output_is_bounded(self, outcome):
        """An order moves a few times in a moment, whatever others do, and once more for each of its own fills."""
        moves = Counter((report.name, report.time_ns) for report in outcome.reports if report.event == "repriced")
        fills = Counter(report.name for report in outcome.all_fills)
        for (name, _), count in moves.items():
            self.require(
                count <= MOVES_IN_A_STEP + fills[name], "a step's output is unbounded", self.venue.orders[name]
            )
        book_messages = [message for message in outcome.feed if message[0] in "AECXDUP"]
        touched = len(outcome.reports) + len(self.venue.engine.live_orders())
        self.require(len(book_messages) <= 4 * touched, "a step's output is unbounded")
