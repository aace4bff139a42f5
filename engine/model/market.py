"""The state that every rule works on. The rules themselves are functions, in the folders above this one."""

from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.alarms import Alarms
from longlife.engine.model.events import FeedEvents, OrderEvents
from longlife.engine.model.halt import Breaker
from longlife.engine.model.indexes import Ranking
from longlife.engine.model.listing import Listing
from longlife.engine.model.live_orders import LiveOrders
from longlife.engine.model.member import Member
from longlife.engine.model.order import Order
from longlife.engine.model.schedule import Day
from longlife.engine.model.settings import MarketSettings
from longlife.engine.model.stage import Stage
from longlife.engine.model.tape import Tape
from longlife.engine.model.terms import NEVER, Phase


@final
class MarketState:
    def __init__(self, settings: MarketSettings, reports: OrderEvents, feed: FeedEvents) -> None:
        self.settings = settings
        self.rulebook = settings.rulebook
        self.reports: Final = reports
        self.feed: Final = feed
        self.stage = Stage()
        self.listings: dict[str, Listing] = {}
        self.members: dict[str, Member] = {}
        self.former_members: dict[str, Member] = {}  # no longer configured, but strikes never lapse
        self.live: Final = LiveOrders()
        self.now_ns: i64 = 0
        self.phase = Phase.MARKET
        self.last_id: i64 = 0  # order ids and feed references share it
        self.last_stamp: i64 = 0
        self.last_locate: i64 = 0
        self.last_match_id: i64 = 0
        self.empty_crosses: i64 = 0  # each has a match id
        self.corrected_trades: i64 = 0  # and so has each of these
        self.away_fills: i64 = 0  # and these
        self.feed_awaits_open = False  # its session began while the exchange was closed
        self.tape = Tape()
        self.breaker = Breaker()
        self.depleted: list[Order] = []  # reserve orders to refresh once the incoming order has finished

        # Every source of timers.
        self.day: Day | None = None  # none when the market is always open
        self.day_event_ns: i64 = NEVER
        self.period_start_ns: i64 = 0
        self.period_end_ns: i64 = NEVER
        self.review_ns: i64 = NEVER
        self.quoting_ns: i64 = NEVER  # the first of these alarms
        self.halt_alarms = Alarms()
        self.protection_ns: i64 = NEVER  # likewise
        self.protection_alarms = Alarms()
        self.expiries = Ranking()
        self.holding_periods = Ranking()
        self.slices = Ranking()  # an order for each answer that a venue owes it

        # Settings that every order consults, copied out of the slower dataclass.
        self.max_live_orders: i64 = 0
        self.elo_min_life_ns: i64 = 0
        self.elo_retail_only = False
        self.limit_order_protection = False
        self.luld = False
        self.short_sale_test = False
        self.follows_trades = False  # for either of those two
        self.circuit_breakers = False

    def __del__(self) -> None:
        for order in self.live.in_id_order():
            order.tracking = None
        for listing in self.listings.values():
            listing.bids.clear()
            listing.asks.clear()
            listing.held.clear()
            listing.watches.clear()
            listing.melos = None
            listing.supplementals = None

    def adopt(self, settings: MarketSettings) -> None:
        self.settings = settings
        self.rulebook = settings.rulebook
        self.max_live_orders = settings.max_live_orders
        self.elo_min_life_ns = settings.elo_min_life_ns
        self.elo_retail_only = settings.elo_retail_only
        self.limit_order_protection = settings.limit_order_protection
        self.luld = settings.luld
        self.short_sale_test = settings.short_sale_test
        self.follows_trades = settings.luld or settings.short_sale_test
        self.circuit_breakers = settings.circuit_breakers

    def next_timer_ns(self) -> i64:
        return min(self.day_event_ns, self.next_timer_outside_day_ns())

    def next_timer_outside_day_ns(self) -> i64:
        by_calendar = min(min(self.period_end_ns, self.review_ns), min(self.protection_ns, self.slices.lowest))
        return min(min(by_calendar, self.quoting_ns), min(self.expiries.lowest, self.holding_periods.lowest))

    def next_id(self) -> i64:
        self.last_id += 1
        return self.last_id

    def next_stamp(self) -> i64:
        self.last_stamp += 1
        return self.last_stamp

    def next_match_id(self) -> i64:
        self.last_match_id += 1
        return self.last_match_id

    def next_empty_cross_id(self) -> i64:
        if self.rulebook.corrections.empty_crosses_are_not_trades:
            self.empty_crosses += 1
        return self.next_match_id()

    def trade_count(self) -> int:
        return self.last_match_id - self.empty_crosses - self.corrected_trades - self.away_fills

    def feed_has_ended(self) -> bool:
        """From event C until the next day's session."""
        return self.phase is Phase.CLOSED and not self.feed_awaits_open

    def set_time(self, now_ns: i64) -> None:
        self.now_ns = now_ns
        self.reports.time_changed(now_ns)
        self.feed.time_changed(now_ns)
