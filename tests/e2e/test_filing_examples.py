"""The worked examples of the three filings, over TCP. The five-member example is with the gates."""

import pytest

MELO = "9355=E|9140=M"


def prices(server, side="bids"):
    return [(e["cl_ord_id"], e["price"], e["displayed_price"], e["tier"]) for e in server.get("/books/AAPL")[side]]


def fills(reports):
    return [report.show(11, 32, 31) for report in reports if report[150] == "F"]


def test_price_to_comply_has_no_elo_at_its_hidden_price_and_gains_it_when_displayed_there(server):
    retail, firm = server.session("retail-elo"), server.session()
    server.quote("10.90", "11.00")
    firm.buy("older", price="11.00")
    assert [r.show(150, 44, 5704) for r in retail.buy("elo", price="11.00")] == [
        "150=0|44=11.00|5704=N",
        "150=D|44=11.00|5704=N",
    ]
    assert prices(server) == [("older", "11.00", "10.99", "hidden"), ("elo", "11.00", "10.99", "hidden")]
    server.quote("10.90", "11.01")
    assert [report.show(150, 378, 5704) for report in retail.sync()] == ["150=D|378=3|5704=Y"]
    assert prices(server) == [("elo", "11.00", "11.00", "elo"), ("older", "11.00", "11.00", "displayed")]


def test_a_post_only_iso_opens_the_price_at_which_it_posts(server):
    firm = server.session()
    server.quote("10.90", "11.00")
    firm.buy("iso", price="11.00", extra="18=f 6")
    firm.buy("next", price="11.00")
    assert prices(server) == [("iso", "11.00", "11.00", "displayed"), ("next", "11.00", "11.00", "displayed")]


def test_a_post_only_iso_that_slides_does_not_open_its_limit(server):
    firm = server.session()
    server.quote("10.90", "11.00")
    firm.sell("offer", price="11.00")
    firm.buy("iso", price="11.00", extra="18=f|9140=P")
    assert prices(server) == [("iso", "10.99", "10.99", "displayed")]
    firm.buy("next", 200, "11.00")
    assert prices(server)[0] == ("next", "11.00", "10.99", "hidden")


def test_the_holding_period_waits_for_the_midpoint_to_reach_the_limit(server):
    firm = server.session()
    server.quote("11.00", "11.06")
    order_id = firm.buy("buy", price="11.02", extra=MELO)[0][37]
    firm.sell("sell", price=None, extra=MELO)
    server.post("/clock", advance_ms=5000)
    assert "11.02" in server.get(f"/orders/{order_id}")["explanation"]
    server.quote("11.00", "11.04")
    server.post("/clock", advance_ms=499)
    assert firm.sync() == []
    published = len(server.feed())
    server.post("/clock", advance_ms=1)
    assert sorted(fills(firm.sync())) == ["11=buy|32=100|31=11.02", "11=sell|32=100|31=11.02"]
    assert [message[:1] for message in server.feed() if message[:1] not in b"SRH"] == [b"P"]
    assert len(server.feed()) == published + 1


@pytest.mark.parametrize(("release", "price"), [("midpoint rises", "10.02"), ("hidden order trades", "10.015")])
def test_melos_wait_behind_a_better_priced_hidden_order(server, release, price):
    melos, other = server.session("retail"), server.session()
    server.quote("10.00", "10.03")
    other.buy("hidden", price="10.02", extra="9140=N")
    melos.buy("buy", price=None, extra=MELO)
    melos.sell("sell", price=None, extra=MELO)
    server.post("/clock", advance_ms=500)
    assert melos.sync() == []
    if release == "midpoint rises":
        server.quote("10.01", "10.03")
    else:
        other.sell("taker", price="10.02")
    assert [report.show(31, 9882) for report in melos.sync()] == [f"31={price}|9882=n"] * 2


def test_melos_wait_while_the_market_is_crossed_and_trade_when_it_is_locked(server):
    firm = server.session()
    server.quote("84.00", "85.00")
    firm.buy("buy", price=None, extra=MELO)
    firm.sell("sell", price=None, extra=MELO)
    server.quote("85.00", "84.00")
    server.post("/clock", advance_ms=500)
    assert firm.sync() == []
    server.quote("85.00", "85.00")
    assert sorted(fills(firm.sync())) == ["11=buy|32=100|31=85.00", "11=sell|32=100|31=85.00"]


def test_under_the_wall_clock_melos_trade_with_no_further_input(serve):
    server = serve(clock={"mode": "wall", "start": None}, melo={"holding_period_ms": 50})
    firm = server.session()
    server.quote("10.00", "10.01")
    for name, side in (("buy", 1), ("sell", 2)):
        firm.send("D", f"11={name}|55=AAPL|54={side}|38=100|40=P|{MELO}")
    assert [firm.read().show(150, 31) for _ in range(4)] == ["150=0"] * 2 + ["150=F|31=10.005"] * 2
