"""What a request comes to in any protocol: the port's rate, the session's order ids, and the engine's call."""

from typing import Final, final

from mypy_extensions import i64

from longlife.engine.engine import MatchingEngine
from longlife.engine.model.market import MarketState
from longlife.engine.model.order import Order
from longlife.engine.model.terms import NEVER, Rejection
from longlife.engine.model.traits import ends_at_the_close
from longlife.engine.requests.late_orders import refuse_repricing
from longlife.gateway.entry.interface import Client, Port
from longlife.gateway.entry.reporter import Reporter

_INJECTED: Final = Rejection("INJECTED_FAULT", "the exchange was told to reject this order; send it again")


class Refusal(Exception):
    def __init__(self, code: str, reason: str) -> None:
        super().__init__(reason)
        self.rejection = Rejection(code, reason)


@final
class Requests:
    def __init__(self, engine: MatchingEngine, reporter: Reporter) -> None:
        self._engine = engine
        self._reporter = reporter

    def check_rate(self, port: Port) -> Rejection | None:
        """A cancel only lowers risk, so no rate holds one back: do not ask for one."""
        if port.messages_per_second and not port.within_rate(self._reporter.report.wall_ns):
            return Rejection("RATE_LIMIT", f"this port takes {port.messages_per_second} orders a second; slow down")
        return None

    def take_injected_fault(self, client: Client) -> Rejection | None:
        if not client.orders_to_reject:
            return None
        client.orders_to_reject -= 1
        return _INJECTED

    def submit(self, client: Client, order: Order, client_id: bytes) -> Rejection | None:
        if client.port.rejects_late_prices and (too_far := refuse_repricing(self._engine.market, order)) is not None:
            return too_far
        order.client_id = client_id
        client.orders[client_id] = order
        rejection = self._engine.submit(order)
        if rejection is not None:
            client.orders.remove(client_id)
        return rejection

    def replace(
        self, client: Client, order: Order, wanted: Order, client_id: bytes, requeues: bool
    ) -> Rejection | None:
        may_be_repriced = not client.port.rejects_late_prices or self._engine.is_committed(order)
        if not may_be_repriced and (too_far := refuse_repricing(self._engine.market, wanted)) is not None:
            return too_far
        old_id = order.client_id
        wanted.client_id = client_id
        client.orders[client_id] = order
        return self.settle_ids(client, old_id, client_id, self._engine.replace(order, wanted, requeues))

    def settle_ids(self, client: Client, old_id: bytes, new_id: bytes, outcome: Rejection | None) -> Rejection | None:
        """After a request that would give an order a new id."""
        if outcome is None:
            self._reporter.roster.retire(client, old_id)
        else:
            client.orders.remove(new_id)
        return outcome


def latest_expiry(market: MarketState, order: Order) -> i64:
    """Of an order with an expiry time. One that comes after its hours is left for the engine to refuse."""
    day = market.day
    if day is None or not market.rulebook.corrections.expiry_is_within_the_day:
        return NEVER
    if ends_at_the_close(order) and market.now_ns < day.close_ns:
        return day.close_ns
    return day.system_close_ns
