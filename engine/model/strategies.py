"""Rule 4758: the routing strategies that are offered, under their names in ExecBroker(76)."""

from dataclasses import dataclass
from typing import Final


@dataclass(frozen=True)
class Strategy:
    name: str
    tries_unprotected: bool = False
    routes_again: bool = False  # after posting, whenever a protected quote locks or crosses it
    is_retail: bool = False  # for retail orders, and only once marketable against the NBBO
    seeks_improvement: bool = False  # from unprotected venues, before our own book
    sweeps: bool = False  # every protected quote within its limit, all at once
    must_clear: bool = False  # all of those quotes, or it is cancelled
    venue: str = ""  # the only one that a directed order goes to


_DIRECTED: Final = {
    "ISAM": "XASE",
    "ISPA": "ARCX",
    "ISBX": "XBOS",
    "ISCB": "CBSX",
    "ISCX": "XCHI",
    "ISCN": "XCIS",
    "ISNY": "XNYS",
    "ISBZ": "BATS",
    "ISBY": "BATY",
    "ISNA": "EDGA",
    "ISNX": "EDGX",
    "ISPX": "XPSX",
    "ISIX": "IEXG",
    "ISLT": "LTSE",
    "ISMX": "MEMX",
    "ISMI": "EPRL",
    "IS24": "24EQ",
}
_OFFERED: Final = [
    Strategy("SCAN", tries_unprotected=True),
    Strategy("STGY", tries_unprotected=True, routes_again=True),
    Strategy("SKIP"),
    Strategy("SKNY", routes_again=True),
    Strategy("RFTY", tries_unprotected=True, is_retail=True, seeks_improvement=True),
    Strategy("QRTY", tries_unprotected=True, is_retail=True),
    Strategy("MOPP", sweeps=True),
    Strategy("MOPB", sweeps=True, must_clear=True),
    *[Strategy(name, venue=venue) for name, venue in _DIRECTED.items()],
]
STRATEGIES: Final = {strategy.name: strategy for strategy in _OFFERED}
NOT_ROUTED: Final = "INET"
# Nasdaq's other strategies, and what each would need.
NOT_OFFERED: Final = {
    **dict.fromkeys(["DOTA", "DOTD", "DOTI", "DOTM", "DOTZ", "LIST"], "other markets' books and auctions"),
    **dict.fromkeys(["TFTY", "QTFY", "SAVE", "QSAV", "SOLV", "QSLV", "CART", "SCAR"], "Nasdaq's sister exchanges"),
    **dict.fromkeys(["QCST", "QDRK"], "Nasdaq's own list of destinations"),
    "MIDP": "other markets' midpoint books",
    "ESCN": "routing before Market Hours",
}
