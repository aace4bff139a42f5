"""Some letters are chosen by words in our own sentence. Rewording one must fail here, and not change its letter."""

import pytest

from longlife.gateway.entry.fix.venue_conventions import VENUE_CONVENTIONS
from tests.gateway.entry.fix.nasdaq.inet import at

pytestmark = pytest.mark.xdist_group("nasdaq-dialect")


# By the words: an order, and the replace if it is that which is refused.
REQUESTS = {
    "MinQty(110)": ("110=150", None),
    "minimum quantity": ("110=400", None),
    "MaxFloor(111)": ("111=150", None),
    "displayed size": ("111=1000000", None),
    "Midpoint Peg Post-Only": ("44=0.50|9140=W", None),
    "pegged": ("40=P|18=R|59=5", None),
    "Side(54)": ("54=2|44=10.05", "54=5|44=10.05"),
    "Symbol(55)": ("", "55=MSFT"),
    "peg": ("40=P|18=R", "40=P|18=P"),
    "Side(54)=": ("54=3", None),
    "ExecInst(18)": ("18=6", None),
    "OrdType(40)": ("40=3", None),
    "DisplayRange(8020)": ("111=300|8020=1.5", None),
    "that strategy needs": ("76=DOTA", None),
    "routing": ("76=SCAN|9140=P", None),
    "CrossType(9355)": ("9355=A", None),
    "DisplayInst(9140)": ("9140=O", None),
}
WORDED = [reason for reason in VENUE_CONVENTIONS["nasdaq"].reasons if reason.words]


@pytest.mark.parametrize("reason", WORDED, ids=lambda reason: f"{reason.code}-{reason.words}")
def test_each_worded_reason_is_still_reached(server, inet, reason):
    terms, changes = REQUESTS[reason.words]
    if (reason.code, reason.words) == ("BAD_REPLACE", "OrdType(40)"):
        terms, changes = "", "40=1|44="
    if reason.code == "OUTSIDE_MARKET_HOURS":
        at(server, "10T16:01")
    answer = inet.order(terms)[0]
    if changes is None:
        assert answer[22204] == str(reason.number)
    else:
        answer = inet.replace(changes)[0]
    assert answer[58] == reason.letter.decode()
    sentence = [message["explanation"] for message in inet.transcript() if message.get("explanation")][-1]
    assert sentence.startswith(reason.code)
    assert reason.words in sentence
