"""An order's terms as FIX fields, and its state as its reports tell it."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, TypeAlias, TypedDict

from longlife.testkit.errors import Refused
from longlife.testkit.messages import Message, Value

Price: TypeAlias = str | Decimal
Status: TypeAlias = Literal["sent", "live", "pending_cancel", "filled", "cancelled", "expired", "rejected"]

TIMES_IN_FORCE = {"day": "0", "gtc": "1", "open": "2", "ioc": "3", "fok": "4", "extended": "5", "close": "7"}
PEGS = {"primary": "R", "market": "P", "midpoint": "M"}
_STATUSES: dict[str, Status] = {"2": "filled", "4": "cancelled", "6": "pending_cancel", "8": "rejected", "C": "expired"}


class Terms(TypedDict, total=False):
    elo: bool | None  # None, as for retail, leaves it to the port
    retail: bool | None
    time_in_force: Literal["day", "gtc", "open", "ioc", "fok", "extended", "close"]
    hidden: bool
    post_only: bool
    melo: bool
    peg: Literal["primary", "market", "midpoint"] | None
    display: int | None
    min_quantity: int | None
    cl_ord_id: str | None
    tags: Mapping[int, Value | None]  # these have the last word, and None removes a field


def order_fields(symbol: str, side: str, shares: int, price: Price | None, terms: Terms) -> dict[int, Value | None]:
    for name in terms.keys() - Terms.__annotations__.keys():
        raise TypeError(f"An order has no term {name!r}; the terms are {', '.join(Terms.__annotations__)}")
    displays = [code for name, code in (("hidden", "N"), ("post_only", "P"), ("melo", "M")) if terms.get(name)]
    if len(displays) > 1:
        raise ValueError("An order can be only one of hidden, post-only and M-ELO")
    peg, retail = terms.get("peg"), terms.get("retail")
    return {
        11: terms.get("cl_ord_id"),
        21: "1",
        55: symbol,
        54: side,
        38: shares,
        40: "P" if peg else "1" if price is None else "2",
        44: price,
        59: _code("time in force", terms.get("time_in_force"), TIMES_IN_FORCE),
        18: _code("peg", peg, PEGS),
        110: terms.get("min_quantity"),
        111: terms.get("display"),
        5703: terms.get("elo"),
        20006: None if retail is None else "R" if retail else "N",
        9140: displays[0] if displays else None,
        9355: "E" if terms.get("melo") else None,
        **terms.get("tags", {}),
    }


def _code(term: str, name: str | None, codes: dict[str, str]) -> str | None:
    if name is not None and name not in codes:
        raise ValueError(f"The {term} must be one of {', '.join(codes)}, not {name!r}")
    return codes.get(name or "")


def refusal_in(message: Message) -> Refused:
    text = message.get(58, "no reason was given")
    code, _, reason = text.partition(": ")
    return Refused(code, reason) if reason and code.isupper() else Refused("REJECTED", text)


@dataclass(frozen=True)
class Fill:
    shares: int
    price: Decimal
    match_id: int  # the trade's number, on the feed and for a bust
    liquidity: str | None  # tag 9882, on ports that send custom tags


class OrderState:
    def __init__(self, fields: Message) -> None:
        self.cl_ord_id = fields[11]
        self.symbol = fields.get(55, "")
        self.order_id: int | None = None
        self.status: Status = "sent"
        self.filled = 0
        self.leaves = 0
        self.average_price: Decimal | None = None
        self.fills: list[Fill] = []
        self.reports: list[Message] = []
        self.rejection: Refused | None = None
        self._fields = fields

    def __repr__(self) -> str:
        state = f"{self.status}, {self.filled} filled, {self.leaves} left"
        return f"<order {self.cl_ord_id!r}: {state}{f', {self.rejection}' if self.rejection else ''}>"

    def _is_done(self) -> bool:
        return self.status in ("filled", "cancelled", "expired", "rejected")

    def _reject(self, message: Message) -> None:
        self.status = "rejected"
        self.rejection = refusal_in(message)

    def _apply(self, report: Message) -> None:
        self.reports.append(report)
        if report[39] == "8":
            if self.status == "sent":
                self._reject(report)
            return
        self.cl_ord_id = report[11]
        self.order_id = int(report[37])
        self.status = _STATUSES.get(report[39], "live")
        self.filled, self.leaves = int(report[14]), int(report[151])
        self.average_price = Decimal(report[6]) if self.filled else None
        if 19 in report:
            self.fills = [fill for fill in self.fills if fill.match_id != _match_id(report[19])]
        elif int(report.get(32, "0")):
            self.fills.append(Fill(int(report[32]), Decimal(report[31]), _match_id(report[17]), report.get(9882)))


def _match_id(exec_id: str) -> int:
    """A fill's ExecID is T<match>.<order>."""
    return int(exec_id[1:].partition(".")[0])
