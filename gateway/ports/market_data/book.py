"""One symbol's displayed book and its trades, built from ITCH messages so that it can show no more than they do."""

from bisect import bisect_left, insort
from collections import deque
from typing import Final, final

from librt.strings import read_i64_be, read_u32_be
from mypy_extensions import i64

from longlife.engine.model.book import Place
from longlife.engine.model.listing import Listing
from longlife.engine.model.tables import ByNumber
from longlife.engine.model.tape import Tape, Trade
from longlife.engine.model.terms import SECOND_NS
from longlife.gateway.core.exchange import JournalledExchange
from longlife.protocol.itch import ELO_FLAG, ItchWriter

MAX_ENTRIES: Final = 10_000  # of one side in one subscription, which bounds a message and the work to make it
MAX_PRINTS: Final = 50_000  # that wait for a symbol's slowest subscriber
MESSAGE_AT: Final = 3  # in a SoupBinTCP packet

_VIEWS_KEPT: Final = 16
_DAY_NS: Final = 24 * 3600 * SECOND_NS
_TIME_MASK: Final = 0xFFFF_FFFF_FFFF
_ITCH_TICK: Final = 100  # in millionths of a dollar
_NO_STOCK: Final = b"        "


@final
class Entry:
    """An order or a price level. It never changes, so subscriptions can share it and keep it as what they sent."""

    def __init__(self, price: i64, shares: i64, orders: i64, elo: bool) -> None:
        self.price = price
        self.shares = shares
        self.orders = orders
        self.elo = elo


View = dict[int, Entry]  # best first, by reference number or by price


@final
class Print:
    """A trade, or with no shares the breaking of one."""

    def __init__(self, match_id: i64, price: i64, shares: i64, time_ns: i64) -> None:
        self.match_id = match_id
        self.price = price
        self.shares = shares
        self.time_ns = time_ns


@final
class _Level:
    def __init__(self, is_buy: bool, price: i64) -> None:
        self.is_buy = is_buy
        self.price = price
        self.shares: i64 = 0
        self.elo: View = {}
        self.others: View = {}

    def order_count(self) -> i64:
        return len(self.elo) + len(self.others)


@final
class PublicSide:
    def __init__(self, is_buy: bool) -> None:
        self.is_buy = is_buy
        self._levels: dict[int, _Level] = {}  # by rank
        self._ranks: list[int] = []  # in order, the best first
        self._views: dict[int, View] = {}

    def _rank(self, price: i64) -> int:
        return -price if self.is_buy else price

    def join(self, ref: int, price: i64, shares: i64, elo: bool) -> _Level:
        rank = self._rank(price)
        level = self._levels.get(rank)
        if level is None:
            level = _Level(self.is_buy, price)
            self._levels[rank] = level
            insort(self._ranks, rank)
        queue = level.elo if elo else level.others
        queue[ref] = Entry(price, shares, 1, elo)
        level.shares += shares
        self._views.clear()
        return level

    def take(self, level: _Level, ref: int, shares: i64) -> bool:
        """No shares means all. True if the order has gone."""
        queue = level.elo if ref in level.elo else level.others
        order = queue[ref]
        self._views.clear()
        if shares > 0 and shares < order.shares:
            queue[ref] = Entry(order.price, order.shares - shares, 1, order.elo)
            level.shares -= shares
            return False
        del queue[ref]
        level.shares -= order.shares
        if level.order_count() == 0:
            rank = self._rank(level.price)
            del self._levels[rank]
            del self._ranks[bisect_left(self._ranks, rank)]
        return True

    def view(self, depth: int, by_order: bool) -> View:
        """Subscribers share one until the side changes. `depth` counts prices, and is from 1 to MAX_ENTRIES."""
        key = -depth if by_order else depth
        known = self._views.get(key)
        if known is not None:
            return known
        view: View = {}
        for rank in self._ranks[:depth]:
            level = self._levels[rank]
            if not by_order:
                view[level.price] = Entry(level.price, level.shares, level.order_count(), False)
            elif not (_extend(view, level.elo) and _extend(view, level.others)):
                break
        if len(self._views) == _VIEWS_KEPT:
            self._views.clear()
        self._views[key] = view
        return view


def _extend(view: View, queue: View) -> bool:
    """False once the view is full."""
    for ref, order in queue.items():
        if len(view) == MAX_ENTRIES:
            return False
        view[ref] = order
    return True


def _stamp(place: Place) -> int:
    return place.stamp


def next_packet(packets: bytes, at: i64) -> i64:
    high: i64 = packets[at]
    low: i64 = packets[at + 1]
    return at + 2 + (high << 8 | low)


def _u32(data: bytes, at: i64) -> i64:
    number: int = read_u32_be(data, at)
    return number


@final
class PublicBook:
    def __init__(self, exchange: JournalledExchange, symbol: str) -> None:
        self.symbol = symbol
        self.bids = PublicSide(True)
        self.asks = PublicSide(False)
        self.prints: list[Print] = []
        self.first_print: i64 = 0  # how many have been dropped from the front of that list
        self._exchange = exchange
        self._level_of: ByNumber[_Level] = ByNumber()
        self._last_trade: Print | None = None
        self._tape: Tape | None = None  # the one that the last trade agrees with; a reset brings another
        self._has_begun = False
        self._backlog: deque[bytes] = deque()  # runs of packets: the orders that were there, and what came since
        self._backlog_at: i64 = 0

    def load(self, budget: i64) -> i64:
        """Between batches. Reads up to that many of the orders that were there before us, and returns how many."""
        if not self._has_begun:
            self._has_begun = True
            listing = self._exchange.engine.listings.get(self.symbol)
            if listing is not None:
                self._backlog.append(self._displayed_orders(listing))
        count: i64 = 0
        while len(self._backlog) > 0 and count < budget:
            packets = self._backlog[0]
            if self._backlog_at < len(packets):
                self._apply(packets, self._backlog_at + MESSAGE_AT)
                self._backlog_at = next_packet(packets, self._backlog_at)
                count += 1
            if self._backlog_at >= len(packets):
                self._backlog.popleft()
                self._backlog_at = 0
        return count

    def is_loaded(self) -> bool:
        return self._has_begun and len(self._backlog) == 0

    def _displayed_orders(self, listing: Listing) -> bytes:
        """As the feed gave them. Where the engine's order would tell more than that, they go by time."""
        shows_elo = self._exchange.setup.disseminate_elo
        places: list[Place] = []
        by_time = not shows_elo
        for place in listing.bids.places() + listing.asks.places():
            if place.ref != 0:
                places.append(place)
                by_time = by_time or place.order.displayed_price != place.level.price
        if by_time:
            places.sort(key=_stamp)
        writer = ItchWriter()
        for place in places:
            order = place.order
            elo = order.has_elo and shows_elo
            writer.add(0, place.ref, order.is_buy, place.shares, _NO_STOCK, order.displayed_price, elo, b"")
        return writer.take()

    def last_trade(self) -> Print | None:
        tape = self._exchange.engine.market.tape
        if self._tape is not tape:
            self._tape = tape
            self._last_trade = self._last_on_tape(tape)
        return self._last_trade

    def _last_on_tape(self, tape: Tape) -> Print | None:
        last: Trade | None = None
        for trade in tape.slots:
            if trade is None or trade.broken or trade.shares == 0 or trade.listing.name != self.symbol:
                continue
            if last is None or trade.first_match_id() > last.first_match_id():
                last = trade
        if last is None:
            return None
        price = (last.price + _ITCH_TICK // 2) // _ITCH_TICK * _ITCH_TICK
        return Print(last.match_id, price, last.shares, last.time_ns)

    def start_again(self) -> None:
        """A new feed session, which tells of every order afresh."""
        self.bids = PublicSide(True)
        self.asks = PublicSide(False)
        self._level_of = ByNumber()
        self._backlog.clear()
        self._backlog_at = 0

    def hear(self, packets: bytes, at: i64) -> None:
        """The packet at this offset is about our symbol."""
        if len(self._backlog) > 0:
            self._backlog.append(packets[at : next_packet(packets, at)])
        elif self._has_begun:
            self._apply(packets, at + MESSAGE_AT)

    def _apply(self, data: bytes, at: i64) -> None:
        """The offsets are those of `itch.LAYOUTS`."""
        letter: i64 = data[at]
        first: i64 = read_i64_be(data, at + 11)  # a reference number, but for Q's shares and B's match number
        elo = data[at + 4] & ELO_FLAG != 0
        if letter == ord("A") or letter == ord("F"):
            self._add(first, data[at + 19] == ord("B"), _u32(data, at + 32), _u32(data, at + 20), elo)
        elif letter == ord("D"):
            self._take(first, 0)
        elif letter == ord("X"):
            self._take(first, _u32(data, at + 19))
        elif letter == ord("U"):
            is_buy = self._take(first, 0).is_buy
            self._add(read_i64_be(data, at + 19), is_buy, _u32(data, at + 31), _u32(data, at + 27), elo)
        elif letter == ord("E") or letter == ord("C"):
            shares = _u32(data, at + 19)
            price = self._take(first, shares).price
            if letter == ord("C"):
                price = _u32(data, at + 32) * _ITCH_TICK
            if letter == ord("E") or data[at + 31] == ord("Y"):
                self._print(data, at, read_i64_be(data, at + 23), price, shares)
        elif letter == ord("P"):
            self._print(data, at, read_i64_be(data, at + 36), _u32(data, at + 32) * _ITCH_TICK, _u32(data, at + 20))
        elif letter == ord("Q") and first > 0:
            self._print(data, at, read_i64_be(data, at + 31), _u32(data, at + 27) * _ITCH_TICK, first)
        elif letter == ord("B"):
            self._print(data, at, first, 0, 0)

    def _add(self, ref: i64, is_buy: bool, ticks: i64, shares: i64, elo: bool) -> None:
        side = self.bids if is_buy else self.asks
        self._level_of[ref] = side.join(ref, ticks * _ITCH_TICK, shares, elo)

    def _take(self, ref: i64, shares: i64) -> _Level:
        level = self._level_of.get(ref)
        assert level is not None
        side = self.bids if level.is_buy else self.asks
        if side.take(level, ref, shares):
            self._level_of.remove(ref)
        return level

    def _print(self, data: bytes, at: i64, match_id: i64, price: i64, shares: i64) -> None:
        if len(self.prints) == MAX_PRINTS:
            self.drop_prints_before(self.first_print + MAX_PRINTS // 5)
        trade = Print(match_id, price, shares, self._time_of(match_id, read_i64_be(data, at + 3) & _TIME_MASK))
        self.prints.append(trade)
        if shares > 0:
            self._last_trade = trade
        else:
            self._tape = None

    def _time_of(self, match_id: i64, time_of_day_ns: i64) -> i64:
        """ITCH has no date, and one batch may span days, so the tape is asked first."""
        engine = self._exchange.engine
        trade = engine.market.tape.find(match_id)
        if trade is not None:
            return trade.time_ns
        now_ns: i64 = engine.now_ns
        return now_ns - (self._exchange.feed.events.writer.time_of_day_ns - time_of_day_ns + _DAY_NS) % _DAY_NS

    def prints_so_far(self) -> i64:
        return self.first_print + len(self.prints)

    def drop_prints_before(self, number: i64) -> None:
        if number > self.first_print:
            self.prints = self.prints[number - self.first_print :]
            self.first_print = number
