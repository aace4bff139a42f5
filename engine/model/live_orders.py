"""The live orders, by id."""

from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.order import Order
from longlife.engine.model.tables import ByNumber, hide_from_collector

RECENT: Final = 4096  # the ids that keep their slots however few of them are live
SLOTS_PER_ORDER: Final = 4  # beyond those, the most that we spend on an order
PAGE_BITS: Final = 8
PAGE: Final = 1 << PAGE_BITS


@final
class LiveOrders:
    """The latest ids each have a slot, as far back as enough are live. Stragglers move to the slower table."""

    def __init__(self) -> None:
        self.pages: Final[list[list[Order | None]]] = []
        self.first_id: i64 = 0  # of the first page; every id in `older` is below it
        self.end_id: i64 = 0
        self.older: Final[ByNumber[Order]] = ByNumber()
        self.count: i64 = 0

    def add(self, order: Order) -> None:
        if order.id >= self.end_id:
            self._extend_to(order.id)
        slot = order.id - self.first_id
        if slot < 0:
            self.older[order.id] = order
        else:
            self.pages[slot >> PAGE_BITS][slot & (PAGE - 1)] = order
        self.count += 1

    def remove(self, order: Order) -> None:
        slot = order.id - self.first_id
        if slot < 0:
            self.older.remove(order.id)
        else:
            self.pages[slot >> PAGE_BITS][slot & (PAGE - 1)] = None
        self.count -= 1

    def get(self, order_id: int) -> Order | None:
        if not int(self.first_id) <= order_id < int(self.end_id):
            return self.older.get(order_id)
        slot = order_id - self.first_id
        return self.pages[slot >> PAGE_BITS][slot & (PAGE - 1)]

    def in_id_order(self) -> list[Order]:
        recent = [order for page in self.pages for order in page if order is not None]
        return sorted(self.older.values(), key=_id) + recent

    def newest(self, most: i64) -> list[Order]:
        """That many or a page more, if there are so many, in no order."""
        orders: list[Order] = []
        for page in reversed(self.pages):
            orders += [order for order in page if order is not None]
            if len(orders) >= most:
                return orders
        return orders + self.older.newest_values(most - len(orders))

    def _extend_to(self, order_id: i64) -> None:
        """At most two pages go for each that comes, so that no one order pays for many."""
        while order_id >= self.end_id:
            for _ in range(2):
                if self.end_id - self.first_id > RECENT + SLOTS_PER_ORDER * self._in_pages():
                    self._drop_first_page()
            if self._in_pages() == 0:
                self.pages.clear()
                self.first_id = self.end_id = order_id
            page: list[Order | None] = [None] * PAGE
            hide_from_collector(page)
            self.pages.append(page)
            self.end_id += PAGE

    def _in_pages(self) -> i64:
        return self.count - len(self.older)

    def _drop_first_page(self) -> None:
        for order in self.pages.pop(0):
            if order is not None:
                self.older[order.id] = order
        self.first_id += PAGE


def _id(order: Order) -> int:
    return order.id
