"""The ports, the sessions that they have seen, and which of those sessions' order ids are still remembered."""

from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.order import Order
from longlife.engine.model.traits import is_live
from longlife.gateway.entry.interface import Client, Port
from longlife.gateway.entry.retired_ids import RetiredIds
from longlife.protocol.sequenced import Sequenced

NO_OWNER: Final = 0  # of an order that came from no session
_FREED: Final = b"\x01"  # no client's id can hold it


def session_name(port: str, version: int, peer_id: bytes, called: bytes) -> tuple[str, int, bytes]:
    """A session's key in `by_name`."""
    return port, version, peer_id + b"\x01" + called if called else peer_id


@final
class Roster:
    def __init__(self, finished_limit: i64) -> None:
        self.ports: dict[str, Port] = {}
        self.by_id: list[Client | None] = [None]  # an order's owner indexes this; ids are never reused
        self.by_name: dict[tuple[str, int, bytes], Client] = {}
        self.waiting: list[Sequenced] = []  # the sessions that have output
        self.finished_limit = finished_limit
        self.finished = RetiredIds()
        self._index: dict[int, Order] = {}
        self._retired_since_index: i64 = 0

    def clients(self) -> list[Client]:
        return list(self.by_name.values())

    def client(self, id: i64) -> Client:
        client = self.by_id[id]
        assert client is not None
        return client

    def add_port(self, port: Port) -> None:
        self.ports[port.setup.name] = port
        port.copy_to = [each for each in self.clients() if each.port.drop_copy and each.port.member is port.member]

    def add(self, client: Client) -> None:
        self.by_id.extend([None] * (client.id + 1 - len(self.by_id)))
        self.by_id[client.id] = client
        self.by_name[session_name(client.port.setup.name, client.version, client.peer_id, client.called)] = client
        if client.port.drop_copy:
            for port in self.ports.values():
                if port.member is client.port.member:
                    port.copy_to.append(client)

    def retire(self, client: Client, client_id: bytes) -> None:
        """The id names no live order now. It is remembered until enough others have followed it."""
        self.finished.add(client, client_id, self.finished_limit)
        self._retired_since_index += 1

    def free_ids(self, client: Client, before_ns: i64) -> None:
        """Frees the ids of the session's orders that finished before then. The orders can still be found by number."""
        remembered, self.finished = self.finished.all(), RetiredIds()
        for owner, client_id in remembered:
            order = owner.orders[client_id]
            if owner is client and not is_live(order) and order.ended_ns < before_ns and _FREED not in client_id:
                client.orders.remove(client_id)
                client_id = _freed(client_id, order)
                client.orders[client_id] = order
            self.finished.add(owner, client_id, self.finished_limit)

    def keep_finished(self, wanted: Callable[[Client, Order], bool]) -> None:
        remembered, self.finished = self.finished.all(), RetiredIds()
        for client, client_id in remembered:
            if wanted(client, client.orders[client_id]):
                self.retire(client, client_id)
            else:
                client.orders.remove(client_id)

    def finished_order(self, order_id: int) -> Order | None:
        """Few ask, so the index by id is brought up to date here rather than as each order finishes."""
        unindexed: int = min(self._retired_since_index, len(self.finished))
        if len(self._index) + unindexed > 2 * self.finished_limit:
            self._index.clear()
            unindexed = len(self.finished)
        for client, client_id in self.finished.newest(unindexed):
            self._index[client.orders[client_id].id] = client.orders[client_id]
        self._retired_since_index = 0
        order = self._index.get(order_id)
        owner = None if order is None else self.by_id[order.owner]
        if order is None or owner is None:
            return None
        return (
            order
            if owner.orders.get(order.client_id) is order or _freed(order.client_id, order) in owner.orders
            else None
        )


def remembered_orders(client: Client, client_id: bytes | None) -> list[Order]:
    """Each once: all of the session's, or those that have had this id."""
    found: dict[int, Order] = {}
    for name, order in client.orders.items():
        if client_id is None or name == client_id or name.startswith(client_id + _FREED):
            found[order.id] = order
    return list(found.values())


def id_in_key(key: bytes) -> bytes:
    """The client's id in a key of its `orders`, freed or not."""
    return key.partition(_FREED)[0]


def _freed(client_id: bytes, order: Order) -> bytes:
    return b"%b%b%d" % (client_id, _FREED, order.id)
