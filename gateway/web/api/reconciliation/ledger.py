"""A session's orders as its reports told them, each with the reports that changed it. It knows no protocol."""

from collections import OrderedDict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Kind = Literal["acceptance", "rejection", "fill", "bust", "correction", "replace", "cancel or expiry", "refusal"]
TRADES: tuple[Kind, ...] = ("fill", "bust", "correction")
_FINISHED_KEPT = 10_000  # of those that nobody asked about. The tape is far shorter, so a bust still finds its order.
_SETTLED_KEPT = 1000


class Sent(NamedTuple):
    sequence: int
    raw: bytes
    is_before_reset: bool


class Step(NamedTuple):
    kind: Kind
    sent: Sent
    shares: int = 0  # as the report names them
    change: int = 0  # in the order's filled shares


@dataclass(eq=False)
class Chain:
    """An order and its replacements."""

    order_id: int | None
    name: str
    is_whole: bool  # its first report was read
    filled: int = 0
    is_live: bool = True
    latest_names: set[str] = field(default_factory=set)  # those that a client which is up to date may use
    asked_names: set[str] = field(default_factory=set)
    steps: list[Step] = field(default_factory=list)
    ending: Step | None = None
    renaming: Step | None = None  # the latest replace
    refusal: Step | None = None  # of the latest cancel or replace that was not done
    # For a protocol whose reports have no totals.
    leaves: int = 0
    fills: dict[int, int] = field(default_factory=dict)  # shares by match number


class Ledger:
    """It keeps the live orders, those that were asked about, and a bounded number of others that traded."""

    def __init__(self, asked_names: Collection[str], asked_ids: Collection[int]) -> None:
        self.by_id: dict[int, Chain] = {}
        self.by_name: dict[str, Chain] = {}
        self.first_whole_id: int | None = None  # it has read the acceptance of every later order
        self.settled: list[Chain] = []  # the first of those that traded, finished, and were let go
        self.settled_count = 0
        self._asked_names = asked_names
        self._asked_ids = asked_ids
        self._finished: OrderedDict[Chain, None] = OrderedDict()

    def open(self, order_id: int | None, name: str, is_whole: bool) -> Chain:
        chain = Chain(order_id, name, is_whole)
        if order_id is not None:
            self.by_id[order_id] = chain
            if is_whole and self.first_whole_id is None:
                self.first_whole_id = order_id
        self.add_name(chain, name)
        return chain

    def has_seen_accepted(self, order_id: int) -> bool:
        return self.first_whole_id is not None and order_id >= self.first_whole_id

    def add_name(self, chain: Chain, name: str) -> None:
        chain.latest_names.add(name)
        self._point(name, chain)

    def _point(self, name: str, chain: Chain) -> None:
        self.by_name[name] = chain
        if name in self._asked_names:
            chain.asked_names.add(name)

    def rename(self, chain: Chain, name: str, step: Step) -> None:
        self._forget_names(chain)
        chain.name, chain.latest_names, chain.renaming = name, set(), step
        self.add_name(chain, name)

    def reject(self, name: str, sent: Sent) -> None:
        """The id of an order that was accepted stays with that order."""
        known = self.by_name.get(name)
        if name in self._asked_names and (known is None or known.order_id is None):
            self.record(self.open(None, name, True), Step("rejection", sent), False)

    def refuse(self, chain: Chain, sent: Sent, request_name: str = "") -> None:
        chain.refusal = Step("refusal", sent)
        if request_name in self._asked_names and request_name not in self.by_name:
            self._point(request_name, chain)

    def record(self, chain: Chain, step: Step, is_live: bool) -> None:
        chain.filled += step.change
        if step.kind in TRADES or step.kind == "acceptance":
            chain.steps.append(step)
        if chain.is_live and not is_live:
            chain.is_live, chain.ending = False, step
            if not (chain.asked_names or chain.order_id in self._asked_ids):
                self._retire(chain)

    def _retire(self, chain: Chain) -> None:
        if not chain.filled:
            self._drop(chain)
            return
        self._finished[chain] = None
        if len(self._finished) > _FINISHED_KEPT:
            oldest, _ = self._finished.popitem(last=False)
            self._drop(oldest)
            if oldest.filled and oldest.is_whole:
                self.settled_count += 1
                self.settled += [oldest] if len(self.settled) < _SETTLED_KEPT else []

    def _drop(self, chain: Chain) -> None:
        if chain.order_id is not None:
            del self.by_id[chain.order_id]
        self._forget_names(chain)

    def _forget_names(self, chain: Chain) -> None:
        for name in chain.latest_names - chain.asked_names:
            if self.by_name.get(name) is chain:
                del self.by_name[name]
