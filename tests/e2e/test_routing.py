"""Routing, Supplemental Orders and random reserves over TCP, with itchfeed reading the feed."""

import io
import json
import shutil
import socket
import struct

import pytest

from longlife.testkit import Exchange
from tests import outside
from tests.harness import FIX_VERSIONS, Wire, longlife, utc_now
from tests.ouch import Ouch, show


def quote(server, venue, ask, shares, **terms):
    return server.ok("PUT", "/quotes/AAPL", {"venue": venue, "ask": ask, "ask_shares": shares, **terms})


def shown(reports, *tags):
    return [report.show(*tags) for report in reports]


def decoded(server, kinds):
    recording = b"".join(struct.pack(">H", len(message)) + message for message in server.feed())
    messages = outside.module("itch.parser").MessageParser().parse_file(io.BytesIO(recording))
    return [message for message in messages if message.message_type in kinds]


def test_r1_and_r2_over_tcp(server):
    buyer, seller = server.session("retail-elo", version="4.2"), server.session(comp_id="SELLER")
    quote(server, "ARCX", "10.01", 100)
    quote(server, "BATS", "10.02", 300)
    seller.sell("ours", 100, "10.01")
    assert shown(buyer.buy("a", 1000, "10.02", "76=STGY"), 150, 32, 31, 76, 9882, 30, 382, 375, 151, 5704) == [
        "150=0|32=0|31=0|76=STGY|151=1000|5704=N",
        "150=1|32=100|31=10.01|76=STGY|9882=d|151=900|5704=N",
        "150=1|32=100|31=10.01|76=STGY|9882=X|30=ARCX|382=1|375=ARCX|151=800|5704=N",
        "150=1|32=300|31=10.02|76=STGY|9882=X|30=BATS|382=1|375=BATS|151=500|5704=N",
        "150=D|32=0|31=0|76=STGY|151=500|5704=Y",
    ]
    seller.buy("scan", 100, "10.02", "76=SCAN")
    book = quote(server, "ARCX", "10.02", 200)
    assert (shown(buyer.sync(), 32, 375, 151, 5704), seller.sync()) == (["32=200|375=ARCX|151=300|5704=Y"], [])
    assert server.queue() == [("a", 300, "elo"), ("scan", 100, "displayed")]
    assert [(venue["venue"], venue["ask"], venue["ask_shares"]) for venue in book["venues"]] == [
        ("ARCX", None, 0),
        ("BATS", None, 0),
    ]
    offer, execution, bid, _, reduction = decoded(server, b"AEXPCDUQ")
    assert (execution.order_reference_number, execution.executed_shares) == (offer.order_reference_number, 100)
    assert (bid.buy_sell_indicator, bid.shares, bid.price) == (b"B", 500, 100_200)
    assert (reduction.order_reference_number, reduction.cancelled_shares) == (bid.order_reference_number, 200)
    assert [trade["shares"] for trade in server.get("/trades/AAPL")["trades"]] == [100]


@pytest.mark.parametrize("version", [42, 50])
def test_u1_over_tcp(server, version):
    maker, taker = Ouch(server, version).start(), server.session()
    quote(server, "ARCX", "10.02", 1000)
    assert show(maker.enter(1, side="S", shares=300, cross="S"), "shares", "state", "cross") == ["A 300 L S"]
    assert shown(taker.buy("plain", 200, "10.02", "59=3"), 150) == ["150=0", "150=4"]
    assert shown(taker.buy("large", 400, "10.02", "76=SCAN")[1:], 32, 30) == ["32=400|30=ARCX"]
    assert shown(taker.buy("small", 250, "10.02", "76=SCAN")[1:], 32, 31, 30) == ["32=250|31=10.02"]
    assert show(maker.news(), "shares", "price", "liquidity") == ["E 250 100200 0", "C 50"]
    assert [(each.message_type, each.shares, each.price) for each in decoded(server, b"AEXPC")] == [
        (b"P", 250, 100_200)
    ]
    assert [reply["type"] for reply in maker.enter(2, cross="S", time_in_force=maker.ioc)] == ["J"]
    assert taker.buy("fix", extra="9355=S")[0][58].startswith("UNSUPPORTED: CrossType(9355)=S")


def test_a_strategy_needs_no_setting_and_prices_alone_are_a_bottomless_market(server):
    desk = server.session("retail", version="4.2")
    assert shown(desk.buy("unquoted", 100, "9.00", "76=SCAN"), 150, 76) == ["150=0|76=SCAN"]
    server.quote("9.99", "10.01")
    assert shown(desk.buy("a", 900_000, "10.01", "76=SCAN")[1:], 32, 9882, 30, 375) == [
        "32=900000|9882=X|30=AWAY|375=AWAY"
    ]
    quote(server, None, "10.01", 60)
    assert shown(desk.buy("b", 100, "10.01", "76=SCAN")[1:], 32, 375) == ["32=60|375=AWAY"]
    assert "DOTA is not supported: that strategy needs" in desk.buy("c", extra="76=DOTA")[0][58]
    assert "GSCO is not supported: it is no strategy" in desk.buy("d", extra="76=GSCO")[0][58]


def test_a_replace_keeps_or_changes_the_strategy_and_the_range(server):
    desk = server.session(version="4.2")
    quote(server, "ARCX", "10.05", 100)
    order_id = desk.buy("a", 5000, extra="76=SCAN|111=500|8020=200")[0][37]
    steps = [("a", "b", "38=4000"), ("b", "c", "76=STGY"), ("c", "d", "76=INET"), ("d", "e", "111=0")]
    seen = []
    for old, new, change in steps:
        assert desk.ask("G", f"11={new}|41={old}|40=2|{change}")[0][150] == "5"
        seen.append(server.get(f"/orders/{order_id}")["attributes"])
    reserve = {"display_size": 500, "display_range": 200}
    assert seen == [reserve | {"route": "SCAN"}, reserve | {"route": "STGY"}, reserve, {}]


@pytest.mark.parametrize("version", FIX_VERSIONS)
def test_a_cancel_waits_for_shares_that_are_away(server, version):
    desk = server.session(version=version)
    quote(server, "ARCX", "10.01", 300, delay_ms=50)
    for name in "ab":
        desk.buy(name, 200, "10.01", "76=SCAN")
        assert desk.ask("G", f"11=r{name}|41={name}|38=100|40=2")[0][58].startswith("SHARES_AWAY")
        assert shown(desk.ask("F", f"11=x{name}|41={name}"), 39, 11) == [f"39=6|11=x{name}"]
    server.post("/clock", advance_ms=50)
    reports = desk.sync()
    assert shown(reports, 35, 11, 14, 30) == [
        "35=8|11=a|14=200|30=ARCX",
        "35=9|11=xa",
        "35=8|11=b|14=100|30=ARCX",
        "35=8|11=xb|14=100",
    ]
    assert reports[1][58].startswith("TOO_LATE: the order was filled at the venue")


def test_the_kit_the_command_line_and_a_ticket_route(server):
    def cli(words):
        done = longlife(*words.split(), "--url", server.url)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "ARCX" in cli("ctl quote AAPL none 10.01 venue=ARCX ask_shares=300")
    assert "filled 100 at 10.01 on ARCX" in cli("order buy 100 AAPL 10.01 --route scan")
    ticket = server.post("/orders", port="standard", symbol="AAPL", side="buy", shares=100, price="10.01", route="SKIP")
    assert server.get(f"/orders/{ticket['order_id']}")["filled"] == 100
    with Exchange.attach(server.url) as exchange:
        exchange.quote("AAPL", None, "10.005", venue="DARK", ask_shares=50, protected=False, delay_ms=5)
        order = exchange.client("retail").buy("AAPL", 200, "10.01", route="RFTY")
        assert order.cancel().status == "pending_cancel"
        exchange.advance(ms=5)
        assert [(fill.shares, fill.venue, fill.liquidity) for fill in order.wait_done().fills] == [(50, "DARK", "X")]
        maker = exchange.client("ouch50")
        extra = maker.sell("AAPL", 100, "10.00", type="supplemental")
        reserve = maker.sell("AAPL", 5000, "11.00", display=500, display_range=200)
        assert exchange.order(extra.order_id)["type"] == "supplemental"
        assert "from 300 to 700 shares, at random" in exchange.order(reserve.order_id)["explanation"]
        assert maker.sell("AAPL", 5000, "11.00", display=500, display_range=500).status == "rejected"


@pytest.mark.parametrize(
    "body",
    [{"venue": ""}, {"venue": "a\x01b"}, {"bid_shares": 100}, {"bid": "10.00", "bid_shares": 0}, {"delay_ms": 60_001}],
)
def test_a_bad_quote_is_refused(server, body):
    assert server.call("PUT", "/quotes/AAPL", body)[0] == 422
    assert server.get("/books/AAPL")["venues"] == []


def test_shares_that_are_away_outlive_a_restart_and_the_run_verifies(serve, tmp_path):
    data = tmp_path / "data"
    settings = {
        "background": {"enabled": True, "symbols": ["MSFT"], "venues": ["ARCX", "BATS"]},
    }
    server = serve(data, **settings)
    desk, maker = server.session(), Ouch(server, 42).start()
    desk.sell("reserve", 9000, "10.50", "111=500|8020=400")
    desk.buy("again", 500, "10.00", "76=STGY")
    maker.enter(1, side="S", shares=300, price=104_000, cross="S")
    quote(server, "EDGX", "10.00", 200, delay_ms=1000)
    desk.buy("away", 100, "10.00", "76=SCAN")
    desk.ask("F", "11=out|41=away")
    swept = desk.buy("sweep", 20_000, None, "76=SCAN", symbol="MSFT")
    assert {report.get(375) for report in swept} == {None, "ARCX", "BATS"}
    server.post("/clock", advance_ms=500)
    assert all(venue["ask_shares"] for venue in server.get("/books/MSFT")["venues"])
    reads = ("/orders?port=standard", "/books/AAPL", "/books/MSFT")
    before = [server.get(path) for path in reads]
    assert server.stop() == 0
    bare = shutil.copytree(data, tmp_path / "bare")
    (bare / "snapshot").unlink()

    afterwards = []
    for directory in (data, bare):
        server = serve(directory, **settings)
        assert [server.get(path) for path in reads] == before
        desk = server.session(fields="141=Y")
        server.post("/clock", advance_ms=500)
        assert shown(desk.sync(), 11, 150, 32, 375) == ["11=again|150=F|32=200|375=EDGX", "11=out|150=4"]
        for number in range(5):
            desk.buy(f"slice{number}", server.queue("asks")[0][1], "10.50")
        afterwards.append([server.get(path) for path in reads])
        server.kill()
        assert json.loads(longlife("replay", directory, "--verify", "--json").stdout)["verified"] is True
    assert afterwards[0] == afterwards[1]


def test_a_strict_port_routes_only_in_the_versions_that_define_the_tag(server):
    port = server.post("/ports", name="exact", port=0, member="FIRM", checks="strict")["port"]
    server.quote("9.99", "10.01")
    answers = {}
    for version in FIX_VERSIONS[2:]:
        with socket.create_connection(("127.0.0.1", port)) as connection:
            desk = Wire(connection, f"V{version}", version)
            desk.log_on()
            answers[version] = desk.buy("a", 100, "10.01", f"76=SCAN|21=1|60={utc_now()}")[-1].show(35, 371, 375)
    assert answers == {"4.2": "35=8|375=AWAY"} | dict.fromkeys(FIX_VERSIONS[3:], "35=3|371=76")
