"""The ids that name no live order and are still remembered, oldest first."""

from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.order import Order
from longlife.engine.model.tables import Entry
from longlife.gateway.entry.interface import Client

_FETCHED_TOGETHER: Final = 32


@final
class RetiredIds:
    """A ring of sessions, and one of entries in their `orders`."""

    def __init__(self) -> None:
        self._owners: list[Client] = []
        self._entries: list[Entry] = []
        self._oldest: i64 = 0
        self._fetched: i64 = 0  # kept so that the C compiler does not drop the reads

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, client: Client, client_id: bytes, limit: i64) -> None:
        """Once there are `limit`, the oldest is forgotten. Another limit needs another ring."""
        entry = client.orders.entry(client_id)
        if len(self._entries) < limit:
            self._owners.append(client)
            self._entries.append(entry)
            return
        at = self._oldest
        if at % _FETCHED_TOGETHER == 0:
            self._fetch(at, min(at + _FETCHED_TOGETHER, limit))
        self._owners[at].orders.remove_entry(self._entries[at])
        self._owners[at] = client
        self._entries[at] = entry
        self._oldest = at + 1
        if self._oldest == limit:
            self._oldest = 0

    def _fetch(self, start: i64, end: i64) -> None:
        """Reads the memory that forgetting these will touch, which has long since left the processor's cache.

        In short loops the waits for it overlap. One at a time, they would be a seventh of a request's cost.
        """
        entries = self._entries
        total: i64 = 0
        for at in range(start, end):
            total ^= entries[at].code
        for at in range(start, end):
            order: Order = entries[at].value
            total ^= order.limit_price ^ order.owner ^ order.leaves ^ order.ended_ns ^ i64(order.updates)
            total ^= len(entries[at].name)
        for at in range(start, end):
            total += self._owners[at].orders.heads_its_bucket(entries[at])
        self._fetched = total

    def all(self) -> list[tuple[Client, bytes]]:
        return self.newest(len(self._entries))

    def newest(self, count: int) -> list[tuple[Client, bytes]]:
        """Oldest first."""
        oldest: int = self._oldest
        return [(self._owners[at], self._entries[at].name) for at in range(oldest - count, oldest)]
