"""One symbol's session as the instructions that its traders gave, ready to run again under other rules.

On disk and between machines a flow is a run of steps, little-endian. Each has a head (the order's id, above a byte of
flags and the kind), a time and 32 bits of shares. An ENTER adds its ref, price and rank, and a step that MOVED the
midpoint ends with the new bid plus ask.
"""

from random import Random
from typing import Final, final

from librt.strings import read_i32_le, read_i64_le
from librt.vecs import append, vec
from mypy_extensions import i64

from longlife.engine.model.terms import NO_PRICE, SECOND_NS

ENTER: Final[i64] = 0
REMOVE: Final[i64] = 1
TAKE: Final[i64] = 2  # an incoming order, for the shares and at the price of a recorded execution
CLEAR: Final[i64] = 3
KIND_BITS: Final[i64] = 3

MOVED: Final[i64] = 4
BUYS: Final[i64] = 8
HAS_ELO: Final[i64] = 16
INFERRED: Final[i64] = 32  # so its time and size are guesses
FORCED: Final[i64] = 64  # it rested although it crossed the recorded book or was off the tick
WITHDRAWN: Final[i64] = 128  # on a step, by its owner; on an order, inside the minimum life

# Only on a loaded order: between its coming and going, nothing was executed and no other came to its price.
UNNOTICED: Final[i64] = 256

ALL_SHARES: Final[i64] = 0x7FFFFFFF
_PRICE_SLOTS: Final[i64] = 1021  # a prime. Prices that share a slot only make fewer orders UNNOTICED
_DRAW_SCALE: Final = 9007199254740992.0  # 2**53, which makes any random() a whole number
_BUCKET_SHIFT: Final[i64] = 43


@final
class Flow:
    """A busy symbol has millions of orders, so each is an index into columns."""

    def __init__(self, data: bytes) -> None:
        steps, orders, moves = _counts(data)
        self.flags = _zeros(orders)
        self.refs = _zeros(orders)
        self.shares = _zeros(orders)
        self.prices = _zeros(orders)
        self.ranks = _zeros(orders)
        self.entered_ns = _zeros(orders)
        self.steps = _zeros(steps)  # the order's index above the kind
        self.step_ns = _zeros(steps)
        self.step_shares = _zeros(steps)
        self._moved_ns = _zeros(moves)
        self._midpoints = _zeros(moves)
        self._load(data)

    def _load(self, data: bytes) -> None:
        flags, prices, entered_ns = self.flags, self.prices, self.entered_ns
        ids, latest_at_price = _zeros(len(flags)), _zeros(_PRICE_SLOTS)
        at: i64 = 0
        step: i64 = 0
        orders: i64 = 0
        moves: i64 = 0
        orders_before_take: i64 = 0
        while at < len(data):
            head, time_ns, shares = read_i64_le(data, at), read_i64_le(data, at + 8), i64(read_i32_le(data, at + 16))
            at += 20
            kind = head & KIND_BITS
            index: i64 = 0
            if kind == ENTER:
                index = orders
                orders += 1
                ids[index], flags[index], entered_ns[index] = head >> 8, head & 255, time_ns
                self.shares[index] = shares
                self.refs[index] = read_i64_le(data, at)
                prices[index] = read_i64_le(data, at + 8)
                self.ranks[index] = read_i64_le(data, at + 16)
                latest_at_price[prices[index] % _PRICE_SLOTS] = index
                at += 24
            elif kind != CLEAR:
                index = _last_at_most(ids, orders, head >> 8)
                if head & WITHDRAWN and time_ns - entered_ns[index] < SECOND_NS:
                    flags[index] |= WITHDRAWN
            if kind == TAKE or kind == CLEAR:
                orders_before_take = orders
            elif (
                kind == REMOVE
                and shares == ALL_SHARES
                and index >= orders_before_take
                and latest_at_price[prices[index] % _PRICE_SLOTS] == index
            ):
                flags[index] |= UNNOTICED
            if head & MOVED:
                self._moved_ns[moves] = time_ns
                self._midpoints[moves] = read_i64_le(data, at)
                moves += 1
                at += 8
            self.steps[step] = index << 2 | kind
            self.step_ns[step] = time_ns
            self.step_shares[step] = shares
            step += 1

    def doubled_midpoint_at(self, time_ns: i64) -> i64:
        """As recorded, so the same yardstick for every run. NO_PRICE where the book was one-sided or crossed."""
        index = _last_at_most(self._moved_ns, len(self._moved_ns), time_ns)
        if index < 0:
            return NO_PRICE
        return self._midpoints[index]

    def eligible(self) -> vec[i64]:
        """The orders that could have had ELO: they lived a second, or were filled."""
        flags, found = self.flags, vec[i64]()
        index: i64 = 0
        while index < len(flags):
            if flags[index] & (INFERRED | WITHDRAWN) == 0:
                found = append(found, index)
            index += 1
        return found

    def seeded_marks(self, eligible: vec[i64], seed: int, quota: i64) -> bytes:
        """Those that draw the lowest numbers, so a seed's larger share includes its smaller one.

        Only random() gives the same numbers in every Python. They are counted in buckets, so that few need sorting.
        """
        draw, draws, sizes = Random(seed).random, _zeros(len(eligible)), _zeros(1024)
        at: i64 = 0
        while at < len(draws):
            draws[at] = int(draw() * _DRAW_SCALE)
            sizes[draws[at] >> _BUCKET_SHIFT] += 1
            at += 1
        last: i64 = 0
        while last < len(sizes) and sizes[last] <= quota:
            quota -= sizes[last]
            last += 1
        marks = bytearray(len(self.flags))
        borderline: list[tuple[int, int]] = []
        at = 0
        while at < len(draws):
            if draws[at] >> _BUCKET_SHIFT < last:
                marks[eligible[at]] = 1
            elif draws[at] >> _BUCKET_SHIFT == last:
                borderline.append((draws[at], eligible[at]))
            at += 1
        for _, index in sorted(borderline)[:quota]:
            marks[index] = 1
        return bytes(marks)

    def recorded_marks(self) -> bytes:
        return bytes([flags & HAS_ELO != 0 for flags in self.flags])


def _zeros(count: i64) -> vec[i64]:
    return vec[i64]([0] * count)


def _counts(data: bytes) -> tuple[i64, i64, i64]:
    """Of the steps, the orders and the midpoint's moves."""
    at: i64 = 0
    steps: i64 = 0
    orders: i64 = 0
    moves: i64 = 0
    while at < len(data):
        head: i64 = data[at]
        steps += 1
        orders += i64(head & KIND_BITS == ENTER)
        moves += i64(head & MOVED != 0)
        at = 20 * steps + 24 * orders + 8 * moves
    return steps, orders, moves


def _last_at_most(rising: vec[i64], high: i64, value: i64) -> i64:
    """Its index, below `high`; or -1."""
    low: i64 = 0
    if high > 16 and rising[high - 16] <= value:  # most orders are soon gone
        low = high - 16
    while low < high:
        middle = (low + high) >> 1
        if rising[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low - 1
