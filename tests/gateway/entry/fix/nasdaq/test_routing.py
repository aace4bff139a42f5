"""Routing in Nasdaq's dialect: its tags, its letters and its codes."""

import pytest

from tests.gateway.entry.fix.nasdaq.inet import shown

pytestmark = pytest.mark.xdist_group("nasdaq-dialect")


def offer(server, venue, price="10.00", **terms):
    server.ok("PUT", "/quotes/AAPL", {"venue": venue, "ask": price, "ask_shares": 100, **terms})


def test_an_away_fill_has_no_last_market_and_a_standard_drop_copy_has_one(server, inet):
    copy = server.session("copy", "COPY", "4.2")
    offer(server, "DARK", protected=False)
    for venue in ("ARCX", "XBOS", "XPSX"):
        offer(server, venue)
    assert shown(inet.order("38=400|76=SCAN")[1:], 76, 9882, 30, 382, 375) == [
        "76=SCAN|9882=X|382=1|375=offX",
        "76=SCAN|9882=X|382=1|375=ARCX",
        "76=SCAN|9882=B|382=1|375=XBOS",
        "76=SCAN|9882=P|382=1|375=XPSX",
    ]
    assert shown(copy.sync()[1:3], 115, 76, 30, 375) == [
        "115=DESK|76=SCAN|30=DARK|375=DARK",
        "115=DESK|76=SCAN|30=ARCX|375=ARCX",
    ]


@pytest.mark.parametrize(
    ("terms", "letter", "code"),
    [
        ("76=DOTA", "W", 0x1C),
        ("76=NONE", "W", 0x1C),
        ("76=SCAN|110=100", "N", 0x16),
        ("76=ISPA", "N", 0x16),
        ("76=ISNY|59=3", "G", 0x02),
        ("76=RFTY", "O", 0x1A),
        ("111=100|8020=100", "D", 0x04),
    ],
)
def test_refusals(server, inet, terms, letter, code):
    offer(server, "ARCX")
    assert shown(inet.order(terms), 150, 58, 22204) == [f"150=8|58={letter}|22204={code}"]


def test_cancels(server, inet):
    offer(server, "ARCX", delay_ms=10)
    assert shown(inet.order("38=50|76=MOPB"), 150, 58) == ["150=0", "150=4|58=q"]
    inet.order("76=ISPA|59=3", "directed")
    inet.order("76=SCAN", "scan")
    assert shown(inet.cancel(old="scan"), 150, 39, 76) == ["150=6|39=6|76=SCAN"]
    server.post("/symbols/AAPL/halt")
    server.post("/clock", advance_ms=10)
    assert shown(inet.news(), 11, 150, 58) == ["11=directed|150=4|58=J", "11=c|150=4|58=U"]


def test_a_replace_keeps_the_strategy(server, inet):
    offer(server, "ARCX", "10.01")
    inet.order("76=SKIP")
    assert shown(inet.replace("44=10.01"), 150, 76, 375) == ["150=5|76=SKIP", "150=1|76=SKIP|375=ARCX"]
