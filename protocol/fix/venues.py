"""Venues' own dialects of FIX, each a row of what its specification says a session may carry.

What the fields mean there is in gateway/entry/fix/venue_conventions.py.
"""

from dataclasses import dataclass
from typing import Final

from longlife.protocol.fix import msgtypes
from longlife.protocol.fix.msgtypes import Layout
from longlife.protocol.fix.versions import FIX40, FIX41, FIX42

STANDARD: Final = "standard"
PURGE_REQUEST: Final = 0x5051  # PQ
PURGE_REPORT: Final = 0x5052  # PR


@dataclass(frozen=True)
class Venue:
    comp_id: str
    versions: tuple[int, ...]
    shortest_peer_id: int
    longest_peer_id: int
    obeys_reset_flag: bool  # ResetSeqNumFlag(141)
    longest_text: int  # a request with more in Text(58) ends the connection
    header: tuple[int, ...]  # any other header field is ignored
    requests: dict[int, Layout]  # any other field is ignored
    replies: dict[int, Layout]  # any other field is left out
    refusal_letters: dict[str, str]  # what Text(58) can say of a refused request


INET: Final = Venue(
    comp_id="INET",
    versions=(FIX40, FIX41, FIX42),
    shortest_peer_id=4,
    longest_peer_id=6,
    obeys_reset_flag=False,
    longest_text=128,
    header=(35, 34, 49, 56, 52, 50, 43, 97, 122),
    requests={
        msgtypes.NEW_ORDER: Layout(
            "NewOrderSingle",
            (11, 21, 55, 54, 38, 40),
            (
                *(20107, 44, 109, 76, 1, 18, 9140, 110, 111, 114, 59, 47, 211, 58, 126),
                *(9395, 8020, 9391, 9392, 9396, 9355, 20006, 21002, 5703),
            ),
        ),
        msgtypes.CANCEL_REQUEST: Layout("OrderCancelRequest", (41, 11, 55, 54, 38), (37, 109)),
        msgtypes.REPLACE_REQUEST: Layout(
            "OrderCancelReplaceRequest",
            (41, 11, 21, 55, 54, 38, 40),
            (44, 114, 37, 109, 18, 9140, 111, 9391, 9392, 20006, 5703),
        ),
        PURGE_REQUEST: Layout("OrderPurgeRequest", (1, 22202, 109, 11), (55, 54, 20107)),
    },
    replies={
        msgtypes.EXECUTION_REPORT: Layout(
            "ExecutionReport",
            (37, 17, 20, 76, 150, 39, 55, 54, 38, 32, 31, 151, 14, 6),
            (
                *(20107, 19, 1, 11, 44, 211, 41, 109, 18, 9140, 59, 40, 60, 47, 58, 9882, 111, 20006, 382),
                *(22204, 378, 5703, 5704),
            ),
        ),
        msgtypes.CANCEL_REJECT: Layout("OrderCancelReject", (37, 11, 41, 39), (109, 102, 434, 58)),
        PURGE_REPORT: Layout("OrderPurgeReport", (1, 22202, 22203, 109, 11), (532, 55, 54, 20107)),
    },
    refusal_letters={
        "A": "the order asks for something that is not offered",
        "B": "there is no quote to peg to",
        "C": "the market is not open for this order",
        "D": "the displayed size is not valid",
        "E": "the type of peg is not valid",
        "G": "the destination is down",
        "H": "the stock is halted",
        "I": "the side is not valid",
        "J": "the exchange failed",
        "K": "the minimum quantity is not valid",
        "L": "the firm is not valid",
        "N": "the order has an attribute that cannot be routed",
        "O": "the reason has no letter of its own",
        "P": "the order may not be pegged",
        "Q": "the quantity is not valid",
        "S": "the stock is not listed",
        "V": "the order type is not valid",
        "W": "the destination is not known, or not offered",
        "X": "the price is not valid",
        "Y": "a short sale needs LocateReqd(114)=N",
        "Z": "the order is too large",
        "e": "the price is too far through the market",
        "u": "the port's message rate was exceeded",
    },
)

VENUES: Final = {"nasdaq": INET}  # by a port's `dialect`
EVERY_LAYOUT: Final = {
    code: layout for venue in VENUES.values() for code, layout in (venue.requests | venue.replies).items()
} | msgtypes.LAYOUTS


def venue_of(dialect: str, version: int) -> Venue | None:
    """None for standard FIX, in which a port's HTTP tickets are written whatever its dialect."""
    venue = VENUES.get(dialect)
    return venue if venue is not None and version in venue.versions else None


def comp_id_of(dialect: str, exchange_comp_id: str) -> str:
    return VENUES[dialect].comp_id if dialect in VENUES else exchange_comp_id
