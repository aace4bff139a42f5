"""The other markets in one symbol, and the shares that an order has sent to them."""

from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.terms import NEVER, NO_PRICE

UNNAMED: Final = "AWAY"  # what reports call the market that is quoted with no venue
BOTTOMLESS: Final[i64] = NEVER // 64  # the size of a quote that has none; every venue's together still fit


@final
class VenueSide:
    def __init__(self) -> None:
        self.price: i64 = NO_PRICE
        self.shares: i64 = 0
        self.claimed: i64 = 0  # on their way to it

    def show(self, price: i64, shares: i64) -> None:
        self.price = price
        self.shares = shares
        if price == NO_PRICE:
            self.shares = 0

    def use_up(self, shares: i64) -> None:
        if self.shares != BOTTOMLESS:
            self.shares -= shares
        if self.shares == 0:
            self.price = NO_PRICE


@final
class Venue:
    def __init__(self, name: str) -> None:
        self.name = name
        self.bid = VenueSide()
        self.ask = VenueSide()
        self.protected = True  # or it is no part of the NBBO, as a dark pool is not
        self.delay_ns: i64 = 0  # from sending it shares until its answer

    def side(self, is_buy: bool) -> VenueSide:
        return self.bid if is_buy else self.ask


@final
class Slice:
    """An IOC at a venue. It meets the quote that the venue has when it is due, so nothing trades before then."""

    def __init__(self, venue: Venue, shares: i64, limit: i64, due_ns: i64, stamp: i64) -> None:
        self.venue = venue
        self.shares = shares
        self.limit = limit
        self.due_ns = due_ns
        self.stamp = stamp


@final
class Trip:
    """An order's routing, from its arrival until it posts or ends, or while a posted one routes again."""

    def __init__(self) -> None:
        self.slices: list[Slice] = []  # still unanswered, the next due first
        self.tried: list[str] = []  # the venues that it has been sent to
        self.entry_price: i64 = NO_PRICE  # of a pegged IOC, which does not follow a quote that it uses up

    def shares(self) -> i64:
        total: i64 = 0
        for each in self.slices:
            total += each.shares
        return total
