"""The end of a circuit breaker changes the trading session's status, and the feed has no message for it."""

from typing import final

from longlife.gateway.ports.market_data.publisher import Publisher


@final
class BreakerEnd:
    """A source with no flow: it only has the runner stop at that time."""

    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher
        self._told_ns = 0

    def _ends_ns(self) -> int:
        return self._publisher.runner.exchange.engine.market.breaker.ends_ns

    def next_due_ns(self) -> int:
        return 0 if self._ends_ns() == self._told_ns else self._ends_ns()

    def act(self, until_ns: int) -> None:
        self._told_ns = self._ends_ns()
        self._publisher.tell_of_the_day()

    def plays(self, symbol: str) -> bool:
        return False

    def begins_afresh(self) -> bool:
        return False

    def restart(self) -> None:
        self._told_ns = 0
