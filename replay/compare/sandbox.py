"""An engine that lists any symbol and lets any order have ELO, for flow that another exchange has already accepted."""

from datetime import date
from typing import Final, final

from mypy_extensions import i64

from longlife.engine.engine import MatchingEngine
from longlife.engine.matching.resting import post
from longlife.engine.model.events import FeedEvents, OrderEvents
from longlife.engine.model.listing import Listing
from longlife.engine.model.order import Order
from longlife.engine.model.schedule import time_on
from longlife.engine.model.settings import MarketSettings, MemberSettings
from longlife.engine.model.terms import Side
from longlife.engine.requests.arrival import prepare
from longlife.engine.requests.handling import make_live
from longlife.recordings.books import MEMBER

_SETTINGS: Final = MarketSettings(
    (), (MemberSettings(MEMBER, True, True),), elo_retail_only=False, elo_threshold_ppm=0, max_live_orders=2**62
)
_MIDNIGHT_NS: Final = time_on(date(2017, 7, 10), 0)  # the files give no date, and an always-open engine needs none


@final
class Sandbox:
    """Its clock stands still: priority follows arrival, and these settings give no timer anything to do."""

    def __init__(self, listener: OrderEvents) -> None:
        self.engine = MatchingEngine(_SETTINGS, listener, FeedEvents())
        self.engine.start(_MIDNIGHT_NS)
        self._member = self.engine.members[MEMBER]

    def listing(self, symbol: str) -> Listing:
        listings = self.engine.listings
        listing = listings.get(symbol)
        if listing is None:
            listing = listings[symbol] = Listing(symbol, len(listings) + 1, True)
        return listing

    def order(self, listing: Listing, is_buy: bool, shares: i64, price: i64) -> Order:
        return Order(listing, self._member, Side.BUY if is_buy else Side.SELL, shares, price)

    def rest(self, order: Order) -> None:
        """Queues an order without trading it, though it crosses the book or is off the tick."""
        market = self.engine.market
        make_live(market, order)
        prepare(market, order)
        post(market, order, 0)
