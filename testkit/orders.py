"""An order's terms as FIX fields, and its state as its reports tell it."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, TypeAlias, TypedDict

from longlife.protocol.fix.fields import label
from longlife.protocol.fix.msgtypes import NEW_ORDER
from longlife.protocol.fix.venues import INET, Venue
from longlife.protocol.vocabulary import PEG, ROUTE, SIDE, TIME_IN_FORCE, TYPE, fix_fields
from longlife.testkit.errors import Refused
from longlife.testkit.messages import Message, Value

Price: TypeAlias = str | Decimal
Status: TypeAlias = Literal["sent", "live", "pending_cancel", "filled", "cancelled", "expired", "rejected"]

_TYPE_FLAGS = ("hidden", "post_only", "melo")  # each is also a spelling of a type
_STATUSES: dict[str, Status] = {"2": "filled", "4": "cancelled", "6": "pending_cancel", "8": "rejected", "C": "expired"}


class Terms(TypedDict, total=False):
    elo: bool | None  # None, as for retail, leaves it to the port
    retail: bool | None
    type: str | None  # this, time_in_force, peg and route take the words of protocol/vocabulary.py
    time_in_force: str | None
    hidden: bool
    post_only: bool
    melo: bool
    peg: str | None
    route: str | None
    display: int | None
    display_range: int | None
    min_quantity: int | None
    cl_ord_id: str | None
    tags: Mapping[int, Value | None]  # these have the last word, and None removes a field


def order_fields(
    symbol: str, side: str, shares: int, price: Price | None, terms: Terms, venue: Venue | None = None
) -> dict[int, Value | None]:
    for name in terms.keys() - Terms.__annotations__.keys():
        raise TypeError(f"An order has no term {name!r}; the terms are {', '.join(Terms.__annotations__)}")
    retail = terms.get("retail")
    # The fields that the words may set are listed as None, which fixes their place in the message.
    fields: dict[int, Value | None] = {
        11: terms.get("cl_ord_id"),
        21: "1",
        55: symbol,
        54: None,
        38: shares,
        40: "1" if price is None else "2",
        44: price,
        59: None,
        18: None,
        110: terms.get("min_quantity"),
        111: terms.get("display"),
        8020: terms.get("display_range"),
        5703: terms.get("elo"),
        20006: None if retail is None else "R" if retail else "N",
        9140: None,
        9355: None,
        **_flagged_type_fields(terms),
        **_word_fields(side, terms),
    }
    return (_for_venue(fields, venue) if venue else fields) | dict(terms.get("tags", {}))


def _for_venue(fields: dict[int, Value | None], venue: Venue) -> dict[int, Value | None]:
    """A venue would ignore a field that it lacks, and takes 59=1 to end with the day, so such words are refused."""
    layout = venue.requests[NEW_ORDER]
    for tag, value in fields.items():
        if (value is not None and tag not in (*layout.required, *layout.optional)) or (tag, value) == (59, "1"):
            raise ValueError(f"{venue.comp_id} has no such order: these terms need {label(tag)}={value}")
    return fields | {114: "N" if fields[54] in ("5", "6") else None}


def _flagged_type_fields(terms: Terms) -> dict[int, str]:
    """Unlike `type`, a flag leaves OrdType to the price."""
    flagged = [TYPE.word(flag) for flag in _TYPE_FLAGS if terms.get(flag)]
    if len(flagged) > 1:
        raise ValueError("An order can be only one of hidden, post-only and M-ELO")
    named = terms.get("type")
    if flagged and named is not None and TYPE.word(named) is not flagged[0]:
        raise ValueError(f"An order of type {named} cannot also be {flagged[0].label}")
    return {tag: value for tag, value in fix_fields(flagged).items() if tag != 40}


def _word_fields(side: str, terms: Terms) -> dict[int, str]:
    chosen = (
        (TYPE, terms.get("type")),
        (TIME_IN_FORCE, terms.get("time_in_force")),
        (PEG, terms.get("peg")),
        (ROUTE, terms.get("route")),
    )
    return fix_fields([SIDE.word(side), *(term.word(spelling) for term, spelling in chosen if spelling is not None)])


def exec_type(report: Message) -> str:
    """FIX 4.0 has only OrdStatus(39)."""
    return report.get(150, report[39])


def refusal_in(message: Message) -> Refused:
    text = message.get(58, "no reason was given")
    if text in INET.refusal_letters:
        return Refused(text, INET.refusal_letters[text])
    code, _, reason = text.partition(": ")
    return Refused(code, reason) if reason and code.isupper() else Refused("REJECTED", text)


@dataclass(frozen=True)
class Fill:
    shares: int
    price: Decimal
    match_id: int  # the trade's number, on the feed and for a bust
    liquidity: str | None  # tag 9882, on ports that send custom tags
    venue: str | None = None  # of a routed fill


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
        self._match_ids: dict[str, int] = {}  # by ExecID
        self._ord_type = fields.get(40)

    def __repr__(self) -> str:
        state = f"{self.status}, {self.filled} filled, {self.leaves} left"
        return f"<order {self.cl_ord_id!r}: {state}{f', {self.rejection}' if self.rejection else ''}>"

    def _restated(self, msg_type: str) -> dict[int, Value | None]:
        """What a venue wants repeated in a cancel or a replace."""
        latest = self.reports[-1] if self.reports else self._fields
        return {38: latest.get(38), 21: "1", 44: latest.get(44)} if msg_type == "G" else {38: latest.get(38)}

    def _is_done(self) -> bool:
        return self.status in ("filled", "cancelled", "expired", "rejected")

    def _reject(self, message: Message) -> None:
        self.status = "rejected"
        self.rejection = refusal_in(message)

    def _apply(self, report: Message) -> None:
        self.reports.append(report)
        if "8" in (report[39], exec_type(report)):  # a duplicate's rejection has the state of the first order
            if self.status == "sent":
                self._reject(report)
            return
        self.cl_ord_id = report[11]
        self.order_id = int(report[37])
        self._ord_type = report.get(40, self._ord_type)
        self.status = _STATUSES.get(report[39], "live")
        self.filled = int(report[14])
        self.leaves = int(report.get(151, 0 if self._is_done() else int(report[38]) - self.filled))
        self.average_price = Decimal(report[6]) if self.filled else None
        liquidity = report.get(9882)
        if 19 in report:
            broken = self._match_ids.get(report[19])
            liquidity = next((fill.liquidity for fill in self.fills if fill.match_id == broken), None)
            self.fills = [fill for fill in self.fills if fill.match_id != broken]
        is_bust = 19 in report and report.get(20) != "2" and report.get(150) != "G"
        if int(report.get(32, "0")) and not is_bust:
            match_id = self._match_ids[report[17]] = _match_id(report)
            self.fills.append(
                Fill(int(report[32]), Decimal(report[31]), match_id, liquidity, report.get(375, report.get(30)))
            )


def _match_id(fill: Message) -> int:
    """A fill's ExecID is T<match>.<order>. FIX 4.0 needs a number there, and has this in Text."""
    return int(fill[58 if fill[17].isdecimal() else 17][1:].partition(".")[0])
