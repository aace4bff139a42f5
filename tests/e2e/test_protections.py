"""The bands and the short sale price test over TCP, on every protocol, with itchfeed reading the feed."""

import datetime
import io

import pytest

from longlife.cli import main
from longlife.testkit import Exchange
from tests import outside
from tests.e2e.test_halts import PORTS, assert_verified, binary_file
from tests.gateway.entry.fix.nasdaq.inet import Inet, shown
from tests.ouch import Ouch, show


@pytest.fixture
def start(serve, tmp_path):
    def start(close, **protections):
        return serve(
            tmp_path / "data",
            clock={"schedule": "nasdaq", "start": datetime.datetime.fromisoformat("2017-07-07T10:00:00-04:00")},
            protections=protections,
            symbols=[{"name": name, "previous_close": close} for name in ("AAPL", "MSFT")],
            ports=PORTS,
            feed={"glimpse_port": 0},
        )

    return start


def decoded(messages, letter, *names):
    parsed = outside.module("itch.parser").MessageParser().parse_file(io.BytesIO(binary_file(messages)))
    found = [message.decode() for message in parsed if message.message_type == letter]
    return [tuple(getattr(each, name) for name in names) for each in found]


def price_tests(messages):
    return decoded(messages, b"Y", "stock", "reg_sho_action")


def glimpse(server):
    client = server.soup("glimpse")
    client.log_in()
    return [packet[1:] for packet in iter(client.packet, b"") if packet[:1] == b"S"][:-1]


def restart(server, start, *arguments, **protections):
    server.close_clients()
    server.kill()
    return start(*arguments, **protections)


def test_l1_l3_and_l4_on_managed_and_static_ports_and_across_a_crash(start, tmp_path):
    server = start("50.00", luld=True)
    assert server.get("/symbols")[0]["bands"] == {"lower": "47.50", "upper": "52.50"}
    desk, inet, old, new = server.session(), Inet(server), Ouch(server, 42).start(), Ouch(server, 50).start()
    accepted, repriced = desk.buy("managed", 30, "53.00")
    assert repriced[58] == "REPRICED: ranked at 52.50, displayed at 52.50, by its price band"
    assert "the upper Limit Up-Limit Down band" in server.get(f"/orders/{accepted[37]}")["explanation"]
    assert show(old.enter(1, shares=30, price=530_000), "price") == ["A 525000"]
    assert show(new.enter(1, shares=30, price=530_000), "price") == ["A 525000"]
    assert desk.buy("ioc", 100, "53.00", "59=3")[-1][58].startswith("PRICE_BAND: ")
    assert shown(inet.order("44=53.00|59=3"), 150, 58) == ["150=0", "150=4|58=D"]

    def trade_at(price):
        server.post("/clock", advance_ms=300_000)
        order_id = server.session(comp_id=f"AT{price[:2]}").buy("print", 100, price)[0][37]
        refusal = server.call("POST", f"/orders/{order_id}/fill", {"shares": 1, "price": "40.00"})[1]
        assert refusal["code"] == "PRICE_BAND"
        server.post(f"/orders/{order_id}/fill", shares=100)

    trade_at("51.00")
    assert server.get("/symbols")[0]["bands"] == {"lower": "48.45", "upper": "53.55"}
    assert (desk.sync()[0][58][:25], old.news(), new.news()) == ("REPRICED: ranked at 53.00", [], [])

    server = restart(server, start, "50.00", luld=True)
    old, new = Ouch(server, 42).start(), Ouch(server, 50).start()
    trade_at("49.52")
    assert show(old.news(), "reason") == show(new.news(), "reason") == ["C D"]
    feed = server.feed()
    scripted = server.session(comp_id="SCRIPTED")
    for name, price, fills in (("high", "60.00", ["52.00"]), ("low", "40.00", [])):
        server.post("/faults", port="standard", comp_id="SCRIPTED", kind="fill", shares=[100])
        assert [report[31] for report in scripted.buy(name, 100, price) if report[150] == "F"] == fills
    assert decoded(feed, b"R", "luld_ref") == [("1",), ("1",)]
    assert decoded(feed, b"A", "price")[:3] == [(52.5,)] * 3
    assert decoded(feed, b"U", "price") == [(53.0,), (52.0,)]
    assert price_tests(feed) == []
    status, refusal = server.call("PUT", "/symbols/AAPL/short-sale-test", {"active": True})
    assert (status, refusal["code"]) == (409, "NOT_ENABLED")
    assert_verified(server, tmp_path)


def test_s1_to_s3_with_the_feed_glimpse_and_security_status_in_agreement(start, tmp_path, monkeypatch, capsys):
    server = start("20.00", short_sale_test=True)
    desk, watcher = server.session(), server.session(comp_id="WATCH", version="4.2")
    statuses = watcher.ask("e", "324=s|55=AAPL|263=1")
    for price in ("18.01", "18.00"):
        assert not server.get("/symbols")[0]["short_sale_test"]
        desk.buy(f"buy{price}", 100, price)
        desk.sell(f"sell{price}", 100, price)
    assert server.get("/symbols")[0]["short_sale_test"]
    assert [each.show(326, 107) for each in statuses + watcher.sync()] == ["326=17", "326=17|107=SHORT_SALE_TEST"]
    assert price_tests(server.feed()) == [("AAPL", "0"), ("MSFT", "0"), ("AAPL", "1")]
    assert price_tests(glimpse(server)) == [("AAPL", "1"), ("MSFT", "0")]

    server.quote("18.00", "18.10")
    reports = desk.order("short", 5, 100, "17.95")
    assert reports[1][58].endswith("by the short sale price test")
    for bid in ("17.97", "17.90"):
        server.quote(bid, "18.10")
        reports += desk.sync()
    assert [report[58].split()[3] for report in reports[1:]] == ["18.01,", "17.98,", "17.95,"]
    desk.ask("F", "11=gone|41=short")

    server.quote("18.00", "18.10")
    inet = Inet(server)
    desk.buy("hidden", 100, "18.01", "9140=N")
    reports = inet.order("54=5|114=N|44=17.90|59=3")
    assert shown(reports[1:], 150, 32, 31, 58) == ["150=1|32=100|31=18.01", "150=4|32=0|31=0|58=D"]
    ouch = Ouch(server, 50).start()
    assert show(ouch.enter(1, side="T", price=179_000, display="N"), "price") == ["A 180100"]
    server.quote("18.01", "18.10")
    assert show(ouch.news(), "reason") == ["C D"]

    Exchange.attach(server.url).short_sale_test("MSFT")
    server = restart(server, start, "20.00", short_sale_test=True)
    server.post("/clock", to="2017-07-10T04:00:00-04:00")
    assert price_tests(server.feed()) == price_tests(glimpse(server)) == [("AAPL", "2"), ("MSFT", "2")]
    monkeypatch.setattr("sys.argv", ["longlife", "ctl", "short-sale-test", "MSFT", "off", "--url", server.url])
    with pytest.raises(SystemExit):
        main()
    assert capsys.readouterr().out == "The short sale price test is off in MSFT.\n"
    assert price_tests(server.feed())[2:] == [("MSFT", "0")]
    assert server.call("PUT", "/symbols/AAPL/short-sale-test", {"active": "yes"})[0] == 422
    assert server.call("PUT", "/symbols/NONE/short-sale-test", {"active": True})[0] == 404
    server.post("/clock", to="2017-07-11T04:00:00-04:00")
    assert price_tests(server.feed()) == [("AAPL", "0"), ("MSFT", "0")]
    assert_verified(server, tmp_path)
