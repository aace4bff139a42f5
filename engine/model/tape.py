"""The latest trades, for the console and for breaking one."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from longlife.engine.model.listing import Listing
from longlife.engine.model.order import Order
from longlife.engine.model.terms import Cross

TAPE_LENGTH: Final = 1024  # long enough to break a recent trade, short enough to go into every snapshot
TRADE_KINDS: Final = {Cross.OPEN: "opening_cross", Cross.CLOSE: "closing_cross", Cross.HALT: "halt_cross"}
ROUTED_KIND: Final = "routed"  # of a fill at another venue, which has one order of ours, in `cross_fills`


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Trade:
    def __init__(self, listing: Listing, match_id: i64, time_ns: i64, shares: i64, price: i64, kind: str) -> None:
        self.listing = listing
        self.match_id = match_id
        self.time_ns = time_ns
        self.shares = shares
        self.price = price
        self.kind = kind
        self.resting: Order | None = None
        self.incoming: Order | None = None
        self.cross_fills: list[tuple[Order, int]] | None = None
        self.broken = False
        self.corrects: i64 = 0  # the match id under which a corrected trade was first made

    def first_match_id(self) -> int:
        return self.corrects if self.corrects != 0 else self.match_id

    def fills(self) -> list[tuple[Order, int]]:
        if self.resting is not None and self.incoming is not None:
            return [(self.resting, self.shares), (self.incoming, self.shares)]
        return self.cross_fills or []


@final
class Tape:
    def __init__(self) -> None:
        self.slots: list[Trade | None] = [None] * TAPE_LENGTH
        self.restored: dict[int, Order] = {}  # finished orders that a snapshot's trades brought back, by id

    def record(self, trade: Trade) -> None:
        self.slots[trade.match_id % TAPE_LENGTH] = trade

    def find(self, match_id: int) -> Trade | None:
        trade = self.slots[match_id % TAPE_LENGTH]
        return trade if trade is not None and int(trade.match_id) == match_id else None

    def latest_version(self, match_id: int) -> Trade | None:
        """The trade, or the correction that now stands for it."""
        trade = self.find(match_id)
        if trade is None or not trade.broken:
            return trade
        return [each for each in self.trades() if each.first_match_id() == trade.first_match_id()][-1]

    def trades(self) -> list[Trade]:
        """Oldest first."""
        return sorted([trade for trade in self.slots if trade is not None], key=_match_id)


def _match_id(trade: Trade) -> int:
    return trade.match_id
