"""Listeners that keep what they hear. The feed's also rebuilds the book, as a subscriber would."""

from collections import Counter, namedtuple

from longlife.engine.model.events import FeedEvents, OrderEvents
from longlife.engine.model.terms import Kind

Report = namedtuple("Report", "time_ns name event detail leaves filled holds_elo_rank")


class ReportRecorder(OrderEvents):
    def __init__(self):
        self.log = []
        self.now_ns = 0
        self.filled_shares = Counter()
        self.net_bought = 0  # on our own book
        self.away_fills = {}  # their venues, by match id
        self.venue = None
        self.seen_fills = set()
        self.melo_terms_ns = {}  # when each M-ELO last took terms that restart its holding period
        self.melo_fills = []
        self.last_rank = {}
        self.observer = None  # hears each report while the engine is still at work

    def keep(self, order, event, *detail):
        name = order.memo.decode()
        self.last_rank[order.id] = order.holds_elo_rank
        self.log.append(Report(self.now_ns, name, event, detail, order.leaves, order.filled, order.holds_elo_rank))
        if self.observer:
            self.observer(order, event, detail)

    def time_changed(self, now_ns):
        assert now_ns >= self.now_ns
        self.now_ns = now_ns

    def accepted(self, order):
        self.melo_terms_ns[order.id] = (self.now_ns, order.limit_price, order.quantity)
        self.keep(order, "accepted")

    def filled(self, order, shares, price, match_id, liquidity):
        assert (order.id, match_id) not in self.seen_fills
        self.seen_fills.add((order.id, match_id))
        assert shares > 0
        assert (
            not order.limit_price
            or order.attributes.discretion_offset
            or (price <= order.limit_price if order.is_buy else price >= order.limit_price)
        )
        if order.kind is Kind.MELO:
            self.melo_fills.append(self.now_ns - self.melo_terms_ns[order.id][0])
        self.count(order, shares)
        if liquidity == ord("X"):
            self.away_fills[match_id] = self.venue
            self.net_bought -= shares if order.is_buy else -shares
        self.keep(order, "filled", shares, price, match_id, chr(liquidity))

    def filling_away(self, venue, is_protected):
        self.venue = venue

    def count(self, order, shares):
        self.filled_shares[order.id] += shares
        self.net_bought += shares if order.is_buy else -shares
        assert order.filled == self.filled_shares[order.id]

    def cancel_pending(self, order):
        self.keep(order, "cancel_pending")

    def ended(self, order, cause):
        assert (order.leaves, order.holds_elo_rank) == (0, False)
        self.keep(order, "ended", cause)

    def replaced(self, order):
        since_ns, limit, quantity = self.melo_terms_ns[order.id]
        restarts = order.limit_price != limit or order.quantity > quantity
        self.melo_terms_ns[order.id] = (self.now_ns if restarts else since_ns, order.limit_price, order.quantity)
        self.keep(order, "replaced")

    def repriced(self, order):
        self.keep(order, "repriced", order.ranked_price, order.displayed_price)

    def restated(self, order, code, reason):
        self.keep(order, "restated", code)

    def busted(self, order, shares, price, match_id):
        self.count(order, -shares)
        if match_id in self.away_fills:
            self.net_bought += shares if order.is_buy else -shares
        self.keep(order, "busted", shares, price, match_id)


class FeedRecorder(FeedEvents):
    def __init__(self):
        self.log = []
        self.book = {}
        self.used_refs = set()
        self.now_ns = 0
        self.references = {}  # the imbalance messages' reference prices, by time
        self.actions = []  # every H, with its time, symbol and reason

    def time_changed(self, now_ns):
        self.now_ns = now_ns

    def show(self, ref, symbol, is_buy, shares, price, elo, mpid):
        assert ref not in self.used_refs
        assert shares > 0 and price > 0
        sign = 1 if is_buy else -1
        contra = [entry[3] for entry in self.book.values() if entry[:2] == [symbol, not is_buy]]
        assert all(sign * price < sign * other for other in contra), "the feed's book is locked or crossed"
        self.used_refs.add(ref)
        self.book[ref] = [symbol, is_buy, shares, price, elo, mpid]

    def remove(self, ref, shares):
        assert 0 < shares <= self.book[ref][2]
        self.book[ref][2] -= shares
        if self.book[ref][2] == 0:
            del self.book[ref]

    def session_started(self):
        self.book.clear()
        self.log.append(("session",))

    def system_event(self, code):
        self.log.append(("S", code))

    def directory(self, listing):
        self.log.append(("R", listing.name, listing.locate))

    def trading_action(self, listing, state, reason):
        self.log.append(("H", state))
        self.actions.append((self.now_ns, listing.name, state, reason))

    def short_sale_test(self, listing, action):
        self.log.append(("Y", action))

    def collars(self, listing, reference, upper, lower, extensions):
        self.log.append(("J", reference, upper, lower, extensions))

    def breaker_levels(self, levels):
        self.log.append(("V", *levels))

    def breaker_tripped(self, level):
        self.log.append(("W", level))

    def added(self, listing, ref, is_buy, shares, price, elo, mpid):
        self.show(ref, listing.name, is_buy, shares, price, elo, mpid)
        self.log.append(("A", ref, shares, price, elo, mpid))

    def executed(self, listing, ref, shares, match_id):
        self.remove(ref, shares)
        self.log.append(("E", ref, shares))

    def executed_at(self, listing, ref, shares, match_id, price, printable):
        self.remove(ref, shares)
        self.log.append(("C", ref, shares, price, printable))

    def reduced(self, listing, ref, shares_removed):
        self.remove(ref, shares_removed)
        self.log.append(("X", ref, shares_removed))

    def deleted(self, listing, ref):
        del self.book[ref]
        self.log.append(("D", ref))

    def replaced(self, listing, old_ref, new_ref, shares, price, elo):
        symbol, is_buy, *_, mpid = self.book.pop(old_ref)
        self.show(new_ref, symbol, is_buy, shares, price, elo, mpid)
        self.log.append(("U", old_ref, new_ref, shares, price, elo))

    def hidden_trade(self, listing, shares, price, match_id):
        self.log.append(("P", shares, price))

    def cross_trade(self, listing, shares, price, match_id, cross_type):
        self.log.append(("Q", shares, price, cross_type))

    def imbalance(
        self, listing, paired, imbalance, direction, far_price, near_price, reference_price, cross_type, variation
    ):
        if cross_type != "H":
            self.references[self.now_ns] = reference_price
        self.log.append(
            ("I", paired, imbalance, direction, far_price, near_price, reference_price, cross_type, variation)
        )

    def broken(self, listing, match_id):
        self.log.append(("B", match_id))
