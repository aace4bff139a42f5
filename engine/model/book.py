"""One side of a book. Rule 4757(a): price, then displayed ELO, then other displayed, then hidden, each by time.

Places, levels and orders are hidden from the garbage collector, which would stall on a million of them. So every
cycle among them is broken by hand: when an order leaves, and in `Market.__del__` for those still there.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i32, i64, mypyc_attr

from longlife.engine.model.prices import PENNY, is_ahead, signed, tick_behind
from longlife.engine.model.terms import NO_PRICE, Tier

if TYPE_CHECKING:
    from longlife.engine.model.order import Order

SHALLOW: Final = 8  # up to this many levels, a walk touches less memory than a ladder and its upkeep would


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Place:
    """Shares standing in a queue. An order has one place, or several if it has reserve size."""

    def __init__(self, order: Order, level: Level, tier: Tier, shares: i64, stamp: i64, displayed: bool) -> None:
        self.order: Final = order
        self.level: Final = level
        self.tier: Final = tier
        self.shares = shares
        self.stamp = stamp
        self.ref: i64 = 0  # its number on the feed, while it is there
        self.ahead: Place | None = None
        self.behind: Place | None = None
        self.sibling: Place | None = None  # the order's next place: the reserve leads, then slices from the newest
        self.displayed = displayed
        self.pegged = False

    def next_in_line(self) -> Place | None:
        if self.behind is not None:
            return self.behind
        worse = self.level.worse
        return None if worse is None else worse.first


def _stamp(place: Place) -> int:
    return place.stamp


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Level:
    """The three queues at one price, chained into one list in execution order."""

    def __init__(self, price: i64) -> None:
        self.price = price
        self.shown: i64 = 0
        self.shown_behind: i64 = 0  # shares ranked here but displayed one tick behind
        self.pegged: i64 = 0  # the parts of those two that belong to pegs
        self.pegged_behind: i64 = 0
        self.first: Place | None = None
        self.elo_end: Place | None = None  # the last place of the ELO tier
        self.displayed_end: Place | None = None  # the last place that is ahead of the hidden tier
        self.last: Place | None = None
        self.worse: Level | None = None

    def join(self, place: Place) -> None:
        """Puts the place at the back of its tier."""
        if place.tier is Tier.DISPLAYED:
            ahead = self.displayed_end
            self.displayed_end = place
        elif place.tier is Tier.HIDDEN:
            ahead = self.last
        else:
            ahead = self.elo_end
            self.elo_end = place
            if self.displayed_end is ahead:
                self.displayed_end = place
        if ahead is None:
            behind = self.first
            self.first = place
        else:
            behind = ahead.behind
            ahead.behind = place
        if behind is None:
            self.last = place
        else:
            behind.ahead = place
        place.ahead = ahead
        place.behind = behind
        self.count(place, place.shares)

    def leave(self, place: Place) -> None:
        ahead = place.ahead
        behind = place.behind
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.last = ahead
        else:
            behind.ahead = ahead
        if self.elo_end is place:
            self.elo_end = ahead
        if self.displayed_end is place:
            self.displayed_end = ahead
        place.ahead = None
        place.behind = None
        self.count(place, -place.shares)

    def count(self, place: Place, shares: i64) -> None:
        if place.tier is not Tier.HIDDEN:
            self.shown += shares
            if place.pegged:
                self.pegged += shares
        elif place.displayed:
            self.shown_behind += shares
            if place.pegged:
                self.pegged_behind += shares

    def sort_by_time(self) -> None:
        """For orders that were held: they join late but queue by their entry time."""
        places: list[Place] = []
        while (place := self.first) is not None:
            self.leave(place)
            places.append(place)
        for place in sorted(places, key=_stamp):
            self.join(place)

    def first_hidden(self) -> Place | None:
        end = self.displayed_end
        return self.first if end is None else end.behind


@final
@mypyc_attr(acyclic=True)
class BookSide:
    def __init__(self, is_buy: bool) -> None:
        self.is_buy = is_buy
        self.depth: i32 = 0  # in levels
        self.best: Level | None = None
        self._best_price: i64 = NO_PRICE  # a copy, which spares the other side's orders a visit to the level
        self.ladder: Final[list[Level]] = []  # a deep side's levels, the worst first: most changes are near the best
        self.away_price: i64 = NO_PRICE  # the other markets' best quote on this side
        self.protected_price: i64 = NO_PRICE  # that quote as it binds us: only in Market Hours, and until swept

    def first(self) -> Place | None:
        best = self.best
        return None if best is None else best.first

    def best_price(self) -> i64:
        return self._best_price

    def level_at(self, price: i64) -> Level:
        """Finds the level or makes it. A new one must be joined at once."""
        rung: i64 = 0
        if self.depth > SHALLOW:
            rung = self._rung(price)
            nearest = self._level_on(rung)
        else:
            nearest = self._walk_to(price)
        if nearest is not None and nearest.price == price:
            return nearest
        return self._add_level(price, nearest, rung)

    def level_behind(self, levels: i64) -> Level | None:
        """The one that has this many ahead of it."""
        if self.depth > SHALLOW:
            return self.ladder[-1 - levels] if levels < len(self.ladder) else None
        level = self.best
        while level is not None and levels > 0:
            level = level.worse
            levels -= 1
        return level

    def remove(self, place: Place) -> None:
        place.level.leave(place)
        if place.level.first is None:
            self._remove_level(place.level)

    def displayed_price(self, at_least: i64, with_pegs: bool = True) -> i64:
        """The best price at which that many shares are displayed."""
        carried: i64 = 0  # shares that a better level displays one tick behind itself
        carried_price: i64 = NO_PRICE
        level = self.best
        while level is not None:
            if carried >= at_least and is_ahead(self.is_buy, carried_price, level.price):
                return carried_price
            shown = level.shown if with_pegs else level.shown - level.pegged
            if shown + (carried if level.price == carried_price else 0) >= at_least:
                return level.price
            shown_behind = level.shown_behind if with_pegs else level.shown_behind - level.pegged_behind
            if shown_behind > 0:
                carried = shown_behind
                carried_price = tick_behind(self.is_buy, level.price)
            level = level.worse
        return carried_price if carried >= at_least else NO_PRICE

    def places(self) -> list[Place]:
        """Every place, in execution order."""
        places: list[Place] = []
        place = self.first()
        while place is not None:
            places.append(place)
            place = place.next_in_line()
        return places

    def clear(self) -> None:
        while (place := self.first()) is not None:
            place.order.place = None
            self.remove(place)

    def _add_level(self, price: i64, better: Level | None, rung: i64) -> Level:
        level = Level(price)
        if better is None:
            level.worse = self.best
            self.best = level
            self._best_price = price
        else:
            level.worse = better.worse
            better.worse = level
        if self.depth > SHALLOW:
            self.ladder.insert(rung, level)
        elif self.depth == SHALLOW:
            each = self.best
            while each is not None:
                self.ladder.append(each)
                each = each.worse
            self.ladder.reverse()
        self.depth += 1
        return level

    def _remove_level(self, level: Level) -> None:
        if self.depth > SHALLOW:
            rung = self._rung(level.price)
            self.ladder.pop(rung)
            better = self._level_on(rung)
        else:
            better = self._walk_to(level.price + signed(self.is_buy, 1))
        if better is None:
            best = self.best = level.worse
            self._best_price = NO_PRICE if best is None else best.price
        else:
            better.worse = level.worse
        self.depth -= 1
        if self.depth == SHALLOW:
            self.ladder.clear()

    def _walk_to(self, price: i64) -> Level | None:
        """The worst level that is at the price or ahead of it."""
        found: Level | None = None
        level = self.best
        while level is not None and not is_ahead(self.is_buy, price, level.price):
            if level.price == price:
                return level
            found = level
            level = level.worse
        return found

    def _level_on(self, rung: i64) -> Level | None:
        return self.ladder[rung] if rung < len(self.ladder) else None

    def _rung(self, price: i64) -> i64:
        """How many of the ladder's levels are behind the price."""
        top: i64 = len(self.ladder) - 1
        rung = top - signed(self.is_buy, self._best_price - price) // PENNY  # right if no cent between is empty
        return rung if 0 <= rung <= top and self.ladder[rung].price == price else self._search(price)

    def _search(self, price: i64) -> i64:
        levels = self.ladder
        is_buy = self.is_buy
        low: i64 = 0
        high: i64 = len(levels)
        # Gallop from the best end first, so that a deep book does not slow the prices that trade.
        step: i64 = 1
        while high - step > 0 and not is_ahead(is_buy, price, levels[high - step].price):
            high -= step
            step *= 4
        if high - step > 0:
            low = high - step + 1
        while low < high:
            middle = (low + high) >> 1
            if is_ahead(is_buy, price, levels[middle].price):
                low = middle + 1
            else:
                high = middle
        return low
