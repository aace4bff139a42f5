"""The rulebook of 2026 over TCP: FIX in both dialects and OUCH, with itchfeed reading the feed."""

import io
import tomllib

import pytest

from longlife.testkit import Exchange
from tests import outside
from tests.gateway.entry.fix.nasdaq.inet import Inet, shown
from tests.harness import longlife
from tests.ouch import Ouch, show
from tests.reused import reused_server

TODAY = {
    "exchange": {"rulebook": "2026"},
    "clock": {"schedule": "nasdaq"},
    "feed": {"glimpse_port": 0},
    "symbols": [{"name": "AAPL", "previous_close": "10.00"}, {"name": "MSFT", "previous_close": "300.00"}],
    "members": [
        {"mpid": "FIRM", "market_maker": True},
        {"mpid": "RETL", "retail_attested": True, "elo_attested": True},
    ],
    "ports": [
        {"name": "standard", "member": "FIRM"},
        {"name": "retail-elo", "member": "RETL", "designation": "retail-elo"},
        {"name": "nasdaq", "member": "FIRM", "dialect": "nasdaq"},
        {"name": "nasdaq-strict", "member": "FIRM", "dialect": "nasdaq", "late_orders": "reject"},
        *[{"name": f"ouch{n}", "member": "FIRM", "protocol": f"ouch-{n / 10}"} for n in (42, 50)],
        *[
            {"name": f"strict{n}", "member": "FIRM", "protocol": f"ouch-{n / 10}", "late_orders": "reject"}
            for n in (42, 50)
        ],
    ],
}
RESTED_PEG = "11=peg|55=AAPL|54=2|38=900|40=P|18=M B|9140=N"


today = reused_server("module", **TODAY)


def at(server, time):
    server.post("/clock", to=f"2017-07-{time}-04:00")


def by_itchfeed(messages, letter=None):
    file = io.BytesIO(b"".join(len(message).to_bytes(2) + message for message in messages))
    read = list(outside.module("itch.parser").MessageParser().parse_file(file))
    assert len(read) == len(messages)
    return [message for message in read if letter in (None, message.message_type)]


def positions(messages):
    return [
        b" ".join((m.mpid, m.stock.strip(), m.primary_market_maker, m.market_maker_mode, m.market_participant_state))
        for m in by_itchfeed(messages, b"L")
    ]


def test_t1_a_bid_for_40_sets_the_nbbo_and_every_directory_says_so(today):
    desk = today.session()
    desk.buy("odd", 39, "299.50", symbol="MSFT")
    assert today.get("/books/MSFT")["nbbo"]["bid"] is None
    desk.buy("round", 40, "299.00", symbol="MSFT")
    assert [(each["round_lot"], each["nbbo"]["bid"]) for each in today.get("/symbols")] == [(100, None), (40, "299.00")]
    (securities,) = desk.ask("x", "320=list|559=4|263=1")
    assert [value for tag, value in securities.fields if tag in (55, 561)] == ["AAPL", "100", "MSFT", "40"]
    assert today.post("/symbols", name="BRK", previous_close="900.00", mean_close="1500.00")["round_lot"] == 10
    assert shown(desk.sync(), 55, 561) == ["55=BRK|561=10"]
    assert [message.round_lot_size for message in by_itchfeed(today.feed(), b"R")] == [100, 40, 10]


def test_a_subscriber_to_the_security_list_hears_of_a_new_round_lot(today):
    today.post("/clock", to="2017-09-29T10:00:00-04:00")
    desk = today.session()
    desk.buy("buy", 100, "240.00", symbol="MSFT")
    desk.sell("sell", 100, "240.00", symbol="MSFT")
    today.post("/symbols", name="IBM", previous_close="300.00", mean_close="200.00")
    desk.ask("x", "320=list|559=4|263=1")
    today.post("/clock", to="2017-11-01T10:00:00-04:00")
    assert shown([message for message in desk.sync() if message[35] == "y"], 55, 561, 893) == ["55=IBM|561=40|893=Y"]


def test_sizes_are_in_the_symbols_round_lots_on_every_protocol(today):
    inet, msft = Inet(today), "55=MSFT|38=400|44=299"
    assert shown(inet.order(f"{msft}|111=40") + inet.order(f"{msft}|111=100", "b"), 150, 58) == ["150=0", "150=8|58=D"]
    for version, refusal in ((42, "N"), (50, 0x0D)):
        ouch = Ouch(today, version).start()
        replies = ouch.enter(1, symbol="MSFT", display="N", min_quantity=40) + ouch.enter(
            2, display="N", min_quantity=40
        )
        assert show(replies, "reason") == ["A", f"J {refusal}"]
    assert show(ouch.enter(3, symbol="MSFT", max_floor=40) + ouch.enter(4, max_floor=40), "reason") == ["A", "J 4"]


def test_the_morning_spin_names_each_participant_on_the_feed_and_in_glimpse(today):
    spin = [b"FIRM AAPL Y N A", b"RETL AAPL N N A", b"FIRM MSFT Y N A", b"RETL MSFT N N A"]
    at(today, "11T04:00:00")
    assert b"".join(message.message_type for message in by_itchfeed(today.feed())) == b"SRRHHLLLLS"
    assert positions(today.feed()) == spin
    glimpse = today.soup("glimpse")
    glimpse.log_in()
    assert positions(glimpse.messages(10)) == spin
    today.post("/members", mpid="NEW")
    today.post("/symbols", name="IBM")
    assert positions(today.feed())[4:7] == [b"NEW  AAPL N N A", b"NEW  MSFT N N A", b"FIRM IBM Y N A"]


def test_the_kit_and_the_command_line_read_the_spin_and_vary_the_holding_period(today):
    exchange = Exchange.attach(today.url)
    assert exchange.feed().wait_for("L", mpid="FIRM", stock="MSFT")["primary"] == "Y"
    assert (
        "L mpid=FIRM stock=AAPL primary=Y mode=N state=A" in longlife("feed", "--no-follow", "--url", today.url).stdout
    )
    exchange.holding_period("MSFT", 0.25)
    assert "AAPL is 0.75 ms" in longlife("ctl", "holding-period", "AAPL", "0.75ms", "--url", today.url).stdout
    assert [each["holding_period_ms"] for each in today.get("/symbols")] == [0.75, 0.25]
    exchange.holding_period("MSFT", None)
    assert today.get("/books/MSFT")["holding_period_ms"] == 1.25


def test_t2_late_locs_are_held_to_the_references_that_the_feed_gave(today):
    desk, inet, strict = today.session(), Inet(today), Inet(today, "nasdaq-strict")
    desk.buy("b1", 100, "10.00", "59=7")
    desk.sell("s1", 100, "10.00", "59=7")
    at(today, "10T15:51:00")
    desk.buy("b2", 500, "10.05", "59=7")
    desk.sell("s2", 500, "10.05", "59=7")
    at(today, "10T15:56:00")
    imbalances = {message.timestamp // 10**9 - 15 * 3600: message for message in by_itchfeed(today.feed(), b"I")}
    assert list(imbalances) == [*range(50 * 60, 55 * 60, 10), *range(55 * 60, 56 * 60 + 1)]
    first, second = imbalances[50 * 60], imbalances[55 * 60]
    assert (first.current_reference_price, first.near_price, first.far_price) == (100_000, 0, 0)
    assert (second.current_reference_price, second.near_price) == (100_500, 100_500)

    reports = desk.buy("b3", 100, "10.20", "59=7") + desk.sell("s3", 100, "9.90", "59=7")
    assert shown(reports, 150, 44) == ["150=0|44=10.05", "150=0|44=10.00"]
    assert "10.20 was brought back to 10.05" in today.get(f"/orders/{reports[0][37]}")["explanation"]
    assert shown(inet.order("59=7|44=10.20"), 150, 44) == ["150=0|44=10.05"]
    assert shown(strict.order("59=7|44=10.20"), 150, 58, 22204) == ["150=8|58=X|22204=25"]
    assert shown(inet.order("59=7|55=MSFT|44=300", "b"), 150, 22204) == ["150=8|22204=14"]
    for version, too_far, no_reference in ((42, "u", "o"), (50, 0x19, 0x0E)):
        ouch, refusing = Ouch(today, version).start(), Ouch(today, version, f"strict{version}").start()
        assert show(ouch.enter(1, cross="C", price=102_000), "price") == ["A 100500"]
        assert show(ouch.enter(2, cross="C", symbol="MSFT"), "reason") == [f"J {no_reference}"]
        replies = refusing.enter(1, cross="C", price=102_000) + refusing.enter(2, cross="C", price=100_500)
        assert show(replies, "reason") == [f"J {too_far}", "A"]
    at(today, "10T16:00:00")
    assert (by_itchfeed(today.feed(), b"Q")[0].cross_price, by_itchfeed(today.feed(), b"Q")[0].shares) == (100_500, 700)


def test_nothing_outlasts_the_day(today):
    desk = today.session()
    assert shown(desk.buy("gtc", extra="59=1") + desk.buy("mgtc", extra="59=1|5705=M"), 150, 59) == ["150=0|59=1"] * 2
    Inet(today).order("59=1")
    Ouch(today, 42).start().enter(1, time_in_force=99_999)
    assert show(Ouch(today, 50).start().enter(1, time_in_force="1")) == ["J 1 15"]
    today.post("/orders", port="standard", symbol="AAPL", side="buy", shares=1, price="9", time_in_force="gtc")
    assert [order["time_in_force"] for order in today.get("/orders")["orders"]] == ["sday", "mday", *["sday"] * 3]
    at(today, "10T19:59:59")
    assert (shown(desk.sync(), 11, 150), len(today.queue())) == (["11=mgtc|150=C"], 4)
    at(today, "10T20:00:00")
    assert (shown(desk.sync(), 11, 150), today.queue()) == (["11=gtc|150=C"], [])


def test_elo_is_off_so_a_port_designates_retail_alone(today):
    desk = today.session("retail-elo")
    assert desk.buy("asks", extra="5703=Y")[0][58].startswith("ELO_")
    desk.buy("plain")
    assert today.queue() == [("plain", 100, "displayed")]


def test_melo_cb_odd_lots_and_ioc_on_every_protocol(today):
    today.quote("9.98", "10.02")
    contra, desk, inet = today.session(comp_id="CONTRA"), today.session(), Inet(today)
    ouch42, ouch50 = Ouch(today, 42).start(), Ouch(today, 50).start()
    contra.ask("D", RESTED_PEG)
    assert desk.ask("D", "11=a|55=AAPL|54=1|38=7|40=P|9140=B|9355=E")[0].show(150, 9140) == "150=0|9140=B"
    assert "9355" in desk.ask("D", "11=b|55=AAPL|54=1|38=7|40=P|9140=B|9355=O")[0][58]
    assert shown(inet.order("38=8|9140=B|9355=E|59=3"), 150, 9140) == ["150=0|9140=B"]
    assert show(ouch50.enter(1, shares=9, display="N", cross="E", handle_inst="B"), "handle_inst") == ["A B"]
    assert show(ouch50.enter(2, handle_inst="B")) == ["J 2 20"]
    assert show(ouch42.enter(1, shares=5, display="M", cross="E", time_in_force=0)) == ["A 1 5 L"]
    assert show(ouch42.enter(2, display="M", cross="E", time_in_force=0, price=99_000)) == ["A 2 100 D"]
    today.post("/clock", advance_ms=1)
    assert desk.sync() == []
    today.post("/clock", advance_ms=1)
    assert shown(desk.sync() + inet.news(), 32, 9882) == ["32=7|9882=n", "32=8|9882=n"]
    assert show(ouch50.news() + ouch42.news(), "shares", "liquidity", "reason") == ["E 9 n", "C 5 I"]
    assert [message.shares for message in by_itchfeed(today.feed(), b"P")] == [7, 8, 9]


@pytest.mark.parametrize("port", ["standard", "nasdaq", "ouch50"])
def test_the_kit_and_a_ticket_send_a_melo_cb(today, port):
    today.quote("9.98", "10.02")
    today.session(comp_id="CONTRA").ask("D", RESTED_PEG)
    exchange = Exchange.attach(today.url)
    with exchange.client(port) as client:
        order = client.buy("AAPL", 30, "10.01", type="melo_cb")
        ticket = today.post("/orders", port=port, symbol="AAPL", side="buy", shares=5, price="10.01", type="melo_cb")
        exchange.advance(ms=2)
        assert order.wait_filled().filled == 30
    answer = today.get(f"/orders/{ticket['order_id']}")
    assert (answer["type"], answer["attributes"]["meets_the_book"], answer["status"]) == ("melo", True, "filled")


@pytest.mark.parametrize("display", ["m", "n"])
def test_ouch_42_has_trade_now_as_a_display(today, display):
    today.quote("9.98", "10.02")
    ouch = Ouch(today, 42).start()
    assert show(ouch.enter(1, display=display), "display") == [f"A {display}"]
    today.session().ask("D", "11=a|55=AAPL|54=2|38=100|40=P|9140=W|44=9.00")
    assert show(ouch.news(), "shares", "liquidity") == ["E 100 m"]


def test_2017_refuses_todays_forms_and_sends_none_of_its_fields(server):
    desk = server.session()
    assert "DisplayInst(9140)=B is not supported" in desk.ask("D", "11=a|55=AAPL|54=1|38=100|40=P|9140=B|9355=E")[0][58]
    assert shown(Inet(server).order("9140=B|9355=E"), 150, 58) == ["150=8|58=A"]
    assert show(Ouch(server, 50).start().enter(1, cross="E", handle_inst="B")) == ["J 1 20"]
    assert show(Ouch(server, 42).start().enter(1, display="n")) == ["J 1 D"]
    assert 561 not in desk.ask("x", "320=list|559=4")[0]
    assert {message[:1] for message in server.feed()} == {b"S", b"R", b"H"}


def test_the_example_runs_through_its_open_with_every_protection_on(serve):
    example = tomllib.loads((outside.ROOT / "config/examples/today.toml").read_text())
    example["clock"]["mode"] = "manual"
    example["background"]["enabled"] = False
    server = serve(**example | {"ports": [port | {"port": 0} for port in example["ports"]]})
    assert {message[:1] for message in server.feed()} >= {b"S", b"R", b"H", b"L", b"V"}
    server.post("/clock", to="2026-12-14T09:29:58-05:00")
    server.ok("PUT", "/background", {"enabled": True})
    for _ in range(10):
        server.post("/clock", advance_ms=500)
    book = server.get("/books/MSFT")
    assert book["bids"] and all(entry["shares"] % 40 == 0 and not entry["elo"] for entry in book["bids"])
