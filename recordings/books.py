"""One of the engine's books, with recorded orders found by their ids. Nothing is matched: the file says who trades."""

from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.book import Place
from longlife.engine.model.listing import Listing
from longlife.engine.model.member import Member
from longlife.engine.model.order import Order
from longlife.engine.model.prices import MAX_PRICE
from longlife.engine.model.terms import MAX_SHARES, Side, Tier
from longlife.recordings.events import AT_THE_BACK

MEMBER: Final = "file"


def is_possible(shares: i64, price: i64) -> bool:
    return price >= 1 and price <= MAX_PRICE and shares >= 1 and shares <= MAX_SHARES


def queue_by_rank(place: Place, rank: i64) -> None:
    """Moves a place that has just joined ahead of those in its tier with a higher rank."""
    ahead = place.ahead
    if rank == AT_THE_BACK:
        place.stamp = 0 if ahead is None else ahead.stamp
        return
    place.stamp = rank
    if ahead is None or ahead.stamp <= rank:
        return
    passed: list[Place] = []
    while ahead is not None and ahead.tier is place.tier and ahead.stamp > rank:
        passed.append(ahead)
        ahead = ahead.ahead
    for other in reversed(passed):
        place.level.leave(other)
        place.level.join(other)


@final
class Book:
    """An order's `owner` holds its id in the file."""

    def __init__(self, symbol: str) -> None:
        self.listing = Listing(symbol, 1, True)
        self._member = Member(MEMBER)
        self._orders: dict[int, Order] = {}

    def __del__(self) -> None:
        self.listing.bids.clear()
        self.listing.asks.clear()

    def orders(self) -> list[Order]:
        return list(self._orders.values())

    def get(self, ref: i64) -> Order | None:
        return self._orders.get(ref)

    def add(self, ref: i64, is_buy: bool, shares: i64, price: i64, elo: bool, rank: i64) -> None:
        """No live order may have that id."""
        order = self._orders[ref] = Order(self.listing, self._member, Side.BUY if is_buy else Side.SELL, shares, price)
        order.owner = ref
        order.leaves = shares
        level = self.listing.side(is_buy).level_at(price)
        place = order.place = Place(order, level, Tier.ELO if elo else Tier.DISPLAYED, shares, 0, True)
        level.join(place)
        queue_by_rank(place, rank)

    def take(self, order: Order, shares: i64) -> None:
        place = order.place
        assert place is not None
        if shares < order.leaves:
            order.leaves -= shares
            place.shares -= shares
            place.level.count(place, -shares)
            return
        order.leaves = 0
        self.listing.side(order.is_buy).remove(place)
        order.place = None
        del self._orders[order.owner]
