"""One timer for each symbol. Thousands may share a time, or each have its own, and neither case needs a scan."""

from heapq import heappop, heappush
from typing import final

from mypy_extensions import i64

from longlife.engine.model.listing import Listing
from longlife.engine.model.terms import NEVER


@final
class Alarms:
    def __init__(self) -> None:
        self._due_ns: dict[int, int] = {}  # by locate
        self._listings: dict[int, dict[int, Listing]] = {}  # by time, then by locate
        self._times: list[int] = []  # a heap of the times in `_listings`

    def set(self, listing: Listing, due_ns: i64) -> None:
        """In place of any that it had. NEVER sets none."""
        locate: int = listing.locate
        time_ns: int = due_ns
        if locate in self._due_ns:
            del self._listings[self._due_ns.pop(locate)][locate]
        if due_ns != NEVER:
            if time_ns not in self._listings:
                self._listings[time_ns] = {}
                heappush(self._times, time_ns)
            self._listings[time_ns][locate] = listing
            self._due_ns[locate] = time_ns

    def bring_forward(self, listing: Listing, due_ns: i64) -> None:
        if due_ns < self._due_ns.get(listing.locate, NEVER):
            self.set(listing, due_ns)

    def first_ns(self) -> i64:
        while len(self._times) > 0:
            if len(self._listings[self._times[0]]) > 0:
                return self._times[0]
            del self._listings[heappop(self._times)]
        return NEVER

    def first_listings(self) -> list[Listing]:
        """Those that are due at `first_ns`, by locate."""
        due = self._listings[self.first_ns()]
        return [due[locate] for locate in sorted(due)]
