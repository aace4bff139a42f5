"""A whole market from LOBSTER's rows. A file of depth N leaves out what happens deeper, so orders come and go unseen.

1. An order that the file never adds is as large as its rows, and comes just before the first add with a higher id.
2. An order that the file never names again goes once it is deeper than N, or once a row proves it gone.
3. With an order book file, each row's levels are then made to match it.
"""

from bisect import bisect_left
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.book import Level, Place
from longlife.engine.model.order import Order
from longlife.engine.model.prices import PENNY, SUB_DOLLAR_TICK, is_ahead, reaches, signed
from longlife.engine.model.terms import DOLLAR, MAX_SHARES
from longlife.recordings import events as kinds
from longlife.recordings.books import Book, is_possible
from longlife.recordings.counts import Counts
from longlife.recordings.events import AT_THE_BACK, DAY_NS, QueuedEvents
from longlife.recordings.lobster import LobsterRows
from longlife.recordings.lobster_book import BookRows
from longlife.recordings.lobster_hindsight import Day, Hindsight, Life, shares_named, starts_a_day

_UNNAMED: Final = 0  # the line of shares that only the order book file shows
_FAULTS_FORGIVEN: Final = 10  # in an order book file, besides one row in a hundred
_MOST_OUT_OF_STEP: Final = 12  # more rows that change otherwise than their message says than rows that change so


@final
class _Peaks:
    """The best price that a side has had since any line."""

    def __init__(self) -> None:
        self._lines: list[int] = []
        self._prices: list[int] = []  # signed, and falling

    def note(self, line: int, price: int) -> None:
        while self._prices and self._prices[-1] <= price:
            self._lines.pop()
            self._prices.pop()
        self._lines.append(line)
        self._prices.append(price)

    def reached(self, price: int, since_line: int) -> bool:
        at = bisect_left(self._lines, since_line)
        return at < len(self._prices) and self._prices[at] >= price


def _orders_at(level: Level) -> list[Order]:
    """From the back."""
    orders: list[Order] = []
    place = level.last
    while place is not None:
        orders.append(place.order)
        place = place.ahead
    return orders


def _ref(life: Life) -> int:
    return life.ref


@final
class LobsterEvents(QueuedEvents):
    def __init__(
        self, rows: LobsterRows, again: Callable[[], LobsterRows], counts: Counts, depth: i64, book: BookRows | None
    ) -> None:
        """`again` gives the same rows from the start. A depth of 0 is unknown."""
        super().__init__(rows.unit, counts)
        self.symbol = rows.symbol
        self._rows = rows
        self._again = again
        self._hindsight: Hindsight | None = None
        self._depth = depth
        self._book = book
        self._book_faults: i64 = 0
        self._book_has_agreed = False
        self._out_of_step: i64 = 0
        self._resting = Book(rows.symbol)
        self._listing = self._resting.listing
        self._day = Day()
        self._lives: dict[int, Life] = {}  # on the book, or off it until their next row
        self._to_come: list[Life] = []  # never added, the highest id first
        self._peaks = (_Peaks(), _Peaks())
        self._days_ns: i64 = 0
        self._latest_ns: i64 = 0
        self._last_unnamed_ref: i64 = 0
        self._is_halted = False

    def refill(self) -> bool:
        rows = self._rows
        if not rows.read():
            book, self._book = self._book, None
            if book is not None and book.read() and book.rows > rows.rows:
                self.counts.note(f"{book.name} has more rows than the message file, which may be cut short.")
            return False
        self._keep_time()
        if rows.kind == kinds.ADD:
            self._add_row()
        elif kinds.changes_an_order(rows.kind):
            self._change_row()
        else:
            if rows.kind != kinds.PRINT:
                self._is_halted = rows.kind == kinds.HALT
            self._pass_on()
        if self._book is not None:
            self._follow_book(self._book)
        return True

    def _keep_time(self) -> None:
        rows, hindsight = self._rows, self._hindsight
        if hindsight is None:
            hindsight = self._hindsight = Hindsight(self._again())
            if rows.has_index:
                self.counts.note("The first column was taken for an index, and ignored.")
        elif starts_a_day(rows.time_ns, self._latest_ns):
            self._days_ns += DAY_NS * (1 + self._latest_ns // DAY_NS)
            self.queue(kinds.NEW_SESSION, rows.number, self._days_ns + rows.time_ns, rows.symbol)
        else:
            if rows.time_ns < self._latest_ns:
                self.counts.caveat("times_out_of_order")
            self._latest_ns = max(self._latest_ns, rows.time_ns)
            return
        for order in self._resting.orders():
            self._resting.take(order, order.leaves)
        self._day = hindsight.next_day()
        self._to_come = sorted(self._day.never_added.values(), key=_ref, reverse=True)
        self._lives, self._peaks = {}, (_Peaks(), _Peaks())
        self._latest_ns, self._is_halted = rows.time_ns, False

    def _pass_on(self) -> None:
        event = self.queue(kinds.OTHER, 0, 0, "")
        event.become(self._rows)
        event.time_ns += self._days_ns

    def _add_row(self) -> None:
        rows = self._rows
        while self._to_come and self._to_come[-1].ref < rows.ref:
            early = self._to_come.pop()
            if early.ref > 0 and early.ref not in self._lives and early.line in self._day.never_added:
                self._lives[early.ref] = self._day.never_added.pop(early.line)
                if not self._crosses_named_orders(early):
                    self._infer(early)
        if self._resting.get(rows.ref) is not None or not is_possible(rows.shares, rows.price):
            self._pass_on()
            return
        owed = rows.shares - self._day.unexplained.pop(rows.number, 0)
        life = self._lives[rows.ref] = Life(rows.ref, rows.is_buy, rows.price, owed, rows.number, True)
        self._make_room(life)
        self._pass_on()
        self._rest(life, rows.shares, rows.ref)

    def _change_row(self) -> None:
        rows = self._rows
        first_named = self._day.never_added.pop(rows.number, None)
        if first_named is not None:
            namesake = self._resting.get(rows.ref)
            if namesake is not None:
                self._cut(namesake, namesake.leaves, "dropped_orders")
            self._lives[rows.ref] = first_named
        life = self._lives.get(rows.ref)
        if life is not None and self._resting.get(rows.ref) is None:
            self._infer(life)
        order = self._resting.get(rows.ref)
        if order is not None and rows.kind == kinds.EXECUTE:
            self._clear_the_way_to(order)
        self._pass_on()
        if life is not None and order is not None:
            life.owed -= shares_named(rows)
            self._resting.take(order, order.leaves if rows.kind == kinds.DELETE else rows.shares)
            if not order.leaves:
                del self._lives[rows.ref]

    def _infer(self, life: Life) -> None:
        """Its shares may be on the book already, unnamed."""
        if not is_possible(life.owed, life.price):
            return
        self._make_room(life)
        left = life.owed
        if self._book is not None:
            for order in self._orders_at_price(life.is_buy, life.price):
                if left > 0 and self._lives[order.owner].line == _UNNAMED:
                    shares = min(left, order.leaves)
                    self._cut(order, shares, "book_reductions")
                    left -= shares
        self._enter(life, life.owed, life.ref, "inferred_orders")

    def _enter(self, life: Life, shares: i64, rank: i64, why: str) -> None:
        event = self.queue(kinds.ADD, self._rows.number, self._days_ns + self._rows.time_ns, self._rows.symbol)
        event.ref, event.is_buy, event.price = life.ref, life.is_buy, life.price
        event.shares, event.rank, event.inferred = shares, rank, why
        self._rest(life, shares, rank)

    def _rest(self, life: Life, shares: i64, rank: i64) -> None:
        self._resting.add(life.ref, life.is_buy, shares, life.price, False, rank)
        side = self._listing.side(life.is_buy)
        self._peaks[1 if life.is_buy else 0].note(self._rows.number, signed(life.is_buy, side.best_price()))
        if self._depth and life.line != _UNNAMED:
            first_unseen = side.level_behind(self._depth)
            if first_unseen is not None and is_ahead(life.is_buy, life.price, first_unseen.price):
                for order in _orders_at(first_unseen):
                    if self._lives[order.owner].owed <= 0:
                        self._drop(order)

    def _cut(self, order: Order, shares: i64, why: str) -> None:
        kind = kinds.REDUCE if shares < order.leaves else kinds.DELETE
        event = self.queue(kind, self._rows.number, self._days_ns + self._rows.time_ns, self._rows.symbol)
        event.ref, event.shares, event.inferred = order.owner, shares, why
        self._resting.take(order, shares)
        if not order.leaves and self._lives[order.owner].owed <= 0:
            del self._lives[order.owner]

    def _drop(self, order: Order) -> None:
        is_unnamed = self._lives[order.owner].line == _UNNAMED
        self._cut(order, order.leaves, "book_reductions" if is_unnamed else "dropped_orders")

    def _crossed_by(self, life: Life) -> list[Order]:
        orders: list[Order] = []
        level = self._listing.side(not life.is_buy).best
        while level is not None and reaches(life.is_buy, life.price, level.price) and not self._is_halted:
            orders += _orders_at(level)
            level = level.worse
        return orders

    def _crosses_named_orders(self, life: Life) -> bool:
        """Then it cannot have been displayed yet, though its id is older."""
        for order in self._crossed_by(life):
            other = self._lives[order.owner]
            if other.owed > 0 or not self._may_have_left(other):
                return True
        return False

    def _make_room(self, life: Life) -> None:
        if not reaches(life.is_buy, life.price, self._listing.side(not life.is_buy).best_price()):
            return
        for order in self._crossed_by(life):
            other = self._lives[order.owner]
            if other.owed <= 0:
                self._drop(order)
            elif other.line > self._rows.number:
                self._cut(order, order.leaves, "postponed_orders")

    def _clear_the_way_to(self, executed: Order) -> None:
        """An order that never left the file's sight stays, so that an execution out of turn still shows."""
        ahead: list[Order] = []
        place: Place | None = self._listing.side(executed.is_buy).first()
        while place is not None and place.order is not executed:
            ahead.append(place.order)
            place = place.next_in_line()
        for order in ahead:
            life = self._lives[order.owner]
            if life.owed <= 0 and self._may_have_left(life):
                self._drop(order)

    def _may_have_left(self, life: Life) -> bool:
        """Or have shrunk unseen. To be deeper than N levels, it must have been N ticks from the best price."""
        distance = max(self._depth, 1) * (PENNY if life.price > DOLLAR else SUB_DOLLAR_TICK)
        peaks = self._peaks[1 if life.is_buy else 0]
        return life.line == _UNNAMED or peaks.reached(signed(life.is_buy, life.price) + distance, life.line)

    def _orders_at_price(self, is_buy: bool, price: i64) -> list[Order]:
        level = self._listing.side(is_buy).best
        while level is not None and is_ahead(is_buy, level.price, price):
            level = level.worse
        return _orders_at(level) if level is not None and level.price == price else []

    def _follow_book(self, book: BookRows) -> None:
        rows = self._rows
        while book.rows < rows.rows:
            if not book.read():
                self._book = None
                self.counts.note(f"{book.name} ends early, so the rows from line {rows.number} were read without it.")
                return
        self._depth = self._depth or book.depth
        if book.is_sound and not self._is_in_step(book):
            self._set_aside(book)
            return
        if not book.is_sound or not self._agrees_with(book):
            self._doubt(book)
            return
        bids, asks = self._shortfalls(book, True), self._shortfalls(book, False)
        # Removals come first, so that the book is not crossed in between.
        self._remove_excess(True, bids)
        self._remove_excess(False, asks)
        self._add_missing(True, bids)
        self._add_missing(False, asks)

    def _is_in_step(self, book: BookRows) -> bool:
        """Not for long, once rows have been taken out of only one of the files."""
        rows = self._rows
        if rows.kind == kinds.ADD or kinds.changes_an_order(rows.kind):
            change = book.change_at(rows.is_buy, rows.price)
            if change is not None:
                fits = change == (rows.shares if rows.kind == kinds.ADD else -rows.shares)
                self._out_of_step = max(self._out_of_step + (-1 if fits else 1), 0)
        return self._out_of_step <= _MOST_OUT_OF_STEP

    def _agrees_with(self, book: BookRows) -> bool:
        """An order that has just been added must be in its row, unless it is deeper than the row goes."""
        rows = self._rows
        if rows.kind != kinds.ADD:
            return True
        if not book.covers(rows.is_buy, rows.price):  # another stock's book is far away
            is_near = abs(book.side(rows.is_buy)[-1][0] - rows.price) < rows.price // 10
            return is_near or book.depth < self._depth
        for price, shares in book.side(rows.is_buy):
            if price == rows.price and shares >= rows.shares:
                self._book_has_agreed = True
                return True
        return False

    def _doubt(self, book: BookRows) -> None:
        self.counts.caveat("book_rows_unused")
        self._book_faults += 1
        if (book.is_sound and not self._book_has_agreed) or self._book_faults > _FAULTS_FORGIVEN + book.rows // 100:
            self._set_aside(book)

    def _set_aside(self, book: BookRows) -> None:
        self._book = None
        self.counts.note(f"{book.name} does not fit the messages, and was not used from line {self._rows.number}.")
        for order in self._resting.orders():
            if self._lives[order.owner].line == _UNNAMED:
                self._drop(order)

    def _shortfalls(self, book: BookRows, is_buy: bool) -> dict[int, int]:
        """The shares that our book lacks at each price where it differs; negative where it has too many."""
        lacking: dict[int, int] = {}
        level = self._listing.side(is_buy).best
        for price, shares in book.side(is_buy):
            while level is not None and is_ahead(is_buy, level.price, price):
                lacking[level.price] = -level.shown
                level = level.worse
            if level is not None and level.price == price:
                shares -= level.shown
                level = level.worse
            if shares:
                lacking[price] = shares
        while level is not None and book.covers(is_buy, level.price):
            lacking[level.price] = -level.shown
            level = level.worse
        return lacking

    def _remove_excess(self, is_buy: bool, lacking: dict[int, int]) -> None:
        """Unnamed shares go first, then those that no later row takes, and last whole orders until their next row."""
        for price in [price for price in lacking if lacking[price] < 0]:
            orders = self._orders_at_price(is_buy, price)
            unnamed = [order for order in orders if self._lives[order.owner].line == _UNNAMED]
            unowed = [order for order in orders if self._lives[order.owner].owed <= 0]
            for order in unnamed + unowed + orders:
                if order.leaves and lacking[price] < 0:
                    shares = min(order.leaves - max(self._lives[order.owner].owed, 0), -lacking[price])
                    if shares > 0:
                        self._cut(order, shares, "book_reductions")
                        lacking[price] += shares
            inferred = [order for order in orders if order.leaves and not self._lives[order.owner].is_added]
            for order in inferred + orders:
                if order.leaves and lacking[price] < 0:
                    lacking[price] += order.leaves
                    self._cut(order, order.leaves, "postponed_orders")

    def _add_missing(self, is_buy: bool, lacking: dict[int, int]) -> None:
        """Such orders have negative ids."""
        for price, shares in lacking.items():
            while shares > 0:
                self._last_unnamed_ref -= 1
                if self._last_unnamed_ref not in self._lives:
                    life = Life(self._last_unnamed_ref, is_buy, price, 0, _UNNAMED, False)
                    self._lives[life.ref] = life
                    self._enter(life, min(shares, MAX_SHARES), AT_THE_BACK, "book_additions")
                    shares -= MAX_SHARES
