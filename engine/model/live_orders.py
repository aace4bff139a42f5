"""The live orders, by id."""

from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.order import Order
from longlife.engine.model.tables import ByNumber

RECENT: Final = 4096  # most orders are gone within this many more, and the table still fits in the processor's cache


@final
class LiveOrders:
    """A new order takes a slot by its id. It moves to the slower table only if it lives to see the slot reused."""

    def __init__(self) -> None:
        self.recent: list[Order | None] = [None] * RECENT
        self.older: ByNumber[Order] = ByNumber()
        self.count: i64 = 0

    def add(self, order: Order) -> None:
        slot = order.id % RECENT
        occupant = self.recent[slot]
        if occupant is not None:
            self.older[occupant.id] = occupant
        self.recent[slot] = order
        self.count += 1

    def remove(self, order: Order) -> None:
        slot = order.id % RECENT
        if self.recent[slot] is order:
            self.recent[slot] = None
        else:
            self.older.remove(order.id)
        self.count -= 1

    def get(self, order_id: int) -> Order | None:
        order = self.recent[order_id % RECENT]
        return order if order is not None and int(order.id) == order_id else self.older.get(order_id)

    def in_id_order(self) -> list[Order]:
        return sorted([*self.older.values(), *filter(None, self.recent)], key=_id)


def _id(order: Order) -> int:
    return order.id
