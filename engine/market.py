"""The state that every rule works on. The rules themselves are functions, in the modules beside this one."""

from typing import final

from mypy_extensions import i64

from longlife.engine.events import FeedEvents, OrderEvents
from longlife.engine.order import Listing, Member, Order
from longlife.engine.settings import MarketSettings
from longlife.engine.terms import Phase


@final
class Market:
    def __init__(self, settings: MarketSettings, reports: OrderEvents, feed: FeedEvents) -> None:
        self.settings = settings
        self.reports = reports
        self.feed = feed
        self.listings: dict[str, Listing] = {}
        self.members: dict[str, Member] = {}
        self.live: dict[int, Order] = {}
        self.now_ns: i64 = 0
        self.phase = Phase.MARKET
        self.last_id: i64 = 0  # order ids and feed references share it
        self.last_stamp: i64 = 0
        self.last_match_id: i64 = 0

        # Settings that every order consults, copied out of the slower dataclass.
        self.max_live_orders: i64 = settings.max_live_orders
        self.elo_retail_only = settings.elo_retail_only
        self.elo_min_life_ns: i64 = settings.elo_min_life_ns

    def next_id(self) -> i64:
        self.last_id += 1
        return self.last_id

    def next_stamp(self) -> i64:
        self.last_stamp += 1
        return self.last_stamp

    def next_match_id(self) -> i64:
        self.last_match_id += 1
        return self.last_match_id

    def set_time(self, now_ns: i64) -> None:
        self.now_ns = now_ns
        self.reports.time_changed(now_ns)
        self.feed.time_changed(now_ns)
