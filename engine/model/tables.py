"""Hash tables for one entry an order. A dict of a million rehashes all at once, which stops the exchange for 100 ms.

These grow by linear hashing: each addition splits a few buckets, and nothing is ever copied. Keys are not boxed, and
those that count upwards, as ids mostly do, fall into neighbouring buckets, which spares the processor's cache.
Like dicts, they keep their entries in the order of arrival.
"""

import os
from collections.abc import Callable, Iterator
from typing import Any, Final, Generic, TypeVar, final

from librt.strings import read_u32_le
from mypy_extensions import i64, mypyc_attr

V = TypeVar("V")

_PAGE_BITS: Final = 12
_IN_PAGE: Final = (1 << _PAGE_BITS) - 1
# Each entry in a chain costs a cache miss, so a table has four buckets an entry until it has this many to spare.
_SPARE_BUCKETS: Final = 65_536
_SEED: Final[i64] = int.from_bytes(os.urandom(4))  # so that no choice of names makes long chains every time
_MULTIPLIER: Final = 0x2C1B3C6D
_LOW_32: Final = 0xFFFFFFFF
_GOLDEN_RATIO: Final = 106_039  # in 65,536ths
_NUMBERS_END: Final = 1 << 46  # beyond it, the product with that would not fit


def _untracker() -> Callable[[object], object]:
    """The collector would visit every entry to find that it can free none. `Table.__del__` does that."""
    try:
        import ctypes
    except ImportError:
        return id
    return ctypes.PYFUNCTYPE(None, ctypes.py_object)(("PyObject_GC_UnTrack", ctypes.pythonapi))


hide_from_collector: Final = _untracker()


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Entry:
    """Others may read its name and value, and keep it to remove it by."""

    def __init__(self, code: i64, name: bytes, value: object, earlier: "Entry | None") -> None:
        self.code = code
        self.in_bucket: Entry | None = None  # the next
        self.name = name
        self.value: Any = value
        self.earlier = earlier
        self.later: Entry | None = None


class Table(Generic[V]):
    """A key is a code, which chooses the bucket, and a name. No value may lead back to its table."""

    def __init__(self) -> None:
        self._pages: list[list[Entry | None]] = []
        self._buckets: i64 = 0
        self._mask: i64 = 0  # the least run of ones that covers every bucket's number
        self._count: i64 = 0
        self._newest: Entry | None = None
        self._append_bucket()

    def __del__(self) -> None:
        while (entry := self._newest) is not None:
            self._newest = entry.earlier
            entry.earlier = entry.later = None

    def __len__(self) -> int:
        return self._count

    def values(self) -> list[V]:
        return self.newest_values(self._count)

    def newest_values(self, most: i64) -> list[V]:
        """Oldest first."""
        return [entry.value for entry in self._newest_entries(most)]

    def _newest_entries(self, most: i64) -> list[Entry]:
        entries: list[Entry] = []
        entry = self._newest
        while entry is not None and len(entries) < most:
            entries.append(entry)
            entry = entry.earlier
        entries.reverse()
        return entries

    def _bucket(self, code: i64) -> i64:
        bucket = code & self._mask
        return bucket if bucket < self._buckets else bucket & (self._mask >> 1)

    def _first(self, bucket: i64) -> Entry | None:
        return self._pages[bucket >> _PAGE_BITS][bucket & _IN_PAGE]

    def _link(self, bucket: i64, before: Entry | None, entry: Entry | None) -> None:
        if before is None:
            self._pages[bucket >> _PAGE_BITS][bucket & _IN_PAGE] = entry
        else:
            before.in_bucket = entry

    def _find(self, code: i64, name: bytes) -> Entry | None:
        entry = self._first(self._bucket(code))
        while entry is not None and (entry.code != code or entry.name != name):
            entry = entry.in_bucket
        return entry

    def _put(self, code: i64, name: bytes, value: V) -> None:
        """At the end of its chain, since the oldest entries leave first."""
        bucket = self._bucket(code)
        before: Entry | None = None
        entry = self._first(bucket)
        while entry is not None:
            if entry.code == code and entry.name == name:
                entry.value = value
                return
            before = entry
            entry = entry.in_bucket
        newest = self._newest
        entry = self._newest = Entry(code, name, value, newest)
        if newest is not None:
            newest.later = entry
        self._link(bucket, before, entry)
        self._count += 1
        while self._buckets < 4 * self._count and self._buckets < self._count + _SPARE_BUCKETS:
            self._split()

    def remove_entry(self, entry: Entry) -> None:
        bucket = self._bucket(entry.code)
        before: Entry | None = None
        found = self._first(bucket)
        while found is not entry:
            if found is None:
                raise KeyError(entry.name)
            before = found
            found = found.in_bucket
        self._link(bucket, before, entry.in_bucket)
        earlier = entry.earlier
        later = entry.later
        if earlier is not None:
            earlier.later = later
        if later is None:
            self._newest = earlier
        else:
            later.earlier = earlier
        self._count -= 1

    def heads_its_bucket(self, entry: Entry) -> bool:
        return self._first(self._bucket(entry.code)) is entry

    def _split(self) -> None:
        """A new bucket takes its share of the one whose number is the same but for the top bit."""
        new = self._buckets
        if new > self._mask:
            self._mask = 2 * self._mask + 1
        old = new & (self._mask >> 1)
        self._append_bucket()
        last_kept: Entry | None = None
        last_moved: Entry | None = None
        entry = self._first(old)
        while entry is not None:
            if entry.code & self._mask == new:
                self._link(new, last_moved, entry)
                last_moved = entry
            else:
                self._link(old, last_kept, entry)
                last_kept = entry
            entry = entry.in_bucket
        self._link(old, last_kept, None)
        self._link(new, last_moved, None)

    def _append_bucket(self) -> None:
        if not self._buckets & _IN_PAGE:
            self._pages.append([])
            hide_from_collector(self._pages[-1])
        self._pages[-1].append(None)
        self._buckets += 1


@final
class ByName(Table[V]):
    def get(self, name: bytes) -> V | None:
        entry = self._find(_code_of_name(name), name)
        return None if entry is None else entry.value

    def __contains__(self, name: bytes) -> bool:
        return self._find(_code_of_name(name), name) is not None

    def entry(self, name: bytes) -> Entry:
        entry = self._find(_code_of_name(name), name)
        if entry is None:
            raise KeyError(name)
        return entry

    def __getitem__(self, name: bytes) -> V:
        value: V = self.entry(name).value
        return value

    def __setitem__(self, name: bytes, value: V) -> None:
        self._put(_code_of_name(name), name, value)

    def remove(self, name: bytes) -> None:
        self.remove_entry(self.entry(name))

    def __iter__(self) -> Iterator[bytes]:
        return iter([entry.name for entry in self._newest_entries(self._count)])

    def items(self) -> Iterator[tuple[bytes, V]]:
        return self.newest_items(self._count)

    def newest_items(self, most: i64) -> Iterator[tuple[bytes, V]]:
        """Oldest first."""
        entries = self._newest_entries(most)
        return zip([entry.name for entry in entries], [entry.value for entry in entries], strict=True)


@final
class ByNumber(Table[V]):
    """For numbers that the exchange counts out itself."""

    def get(self, number: int) -> V | None:
        """Any number may be asked for."""
        entry = self._find(_code_of_number(number), b"") if 0 <= number < _NUMBERS_END else None
        return None if entry is None else entry.value

    def __setitem__(self, number: i64, value: V) -> None:
        self._put(_code_of_number(number), b"", value)

    def remove(self, number: i64) -> None:
        entry = self._find(_code_of_number(number), b"")
        if entry is None:
            raise KeyError(number)
        self.remove_entry(entry)


def _code_of_number(number: i64) -> i64:
    """No two share one. The stretch keeps a regular choice, such as every 64th number, out of the same few buckets."""
    return number * _GOLDEN_RATIO >> 16


def _code_of_name(name: bytes) -> i64:
    """The last two bytes are only added, as digits are, so that a hundred names in a count are neighbours."""
    ending: i64 = len(name) - 2
    if ending < 0:
        return 0
    code = _SEED
    at: i64 = 0
    while at < ending:
        if at + 4 <= ending:
            code ^= i64(read_u32_le(name, at))
            at += 4
        else:
            code ^= name[at]
            at += 1
        code *= _MULTIPLIER
        code = (code ^ code >> 29) & _LOW_32
    tens: i64 = name[ending]
    return code + 10 * tens + name[ending + 1]
