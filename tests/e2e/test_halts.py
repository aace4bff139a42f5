"""A pause, a halt with collars and a circuit breaker, over TCP, with itchfeed reading the feed."""

import datetime
import io
import struct

import pytest

from longlife.cli import main
from longlife.testkit import Exchange
from tests import outside
from tests.gateway.entry.fix.nasdaq.inet import Inet
from tests.harness import longlife
from tests.ouch import MARKET, Ouch, show

PORTS = [
    {"name": "standard", "member": "FIRM"},
    {"name": "nasdaq", "member": "FIRM", "dialect": "nasdaq"},
    {"name": "ouch42", "member": "FIRM", "protocol": "ouch-4.2"},
    {"name": "ouch50", "member": "FIRM", "protocol": "ouch-5.0"},
]


@pytest.fixture
def start(serve, tmp_path):
    def start(rulebook, close, **protections):
        return serve(
            tmp_path / "data",
            exchange={"rulebook": rulebook},
            clock={"schedule": "nasdaq", "start": datetime.datetime.fromisoformat("2017-07-10T10:00:00-04:00")},
            protections=protections,
            symbols=[{"name": name, "previous_close": close, "tier": 2} for name in ("AAPL", "MSFT")],
            ports=PORTS,
            feed={"glimpse_port": 0},
        )

    return start


def go_to(server, time):
    server.post("/clock", to=f"2017-07-10T{time}-04:00")


def binary_file(messages):
    return b"".join(struct.pack(">H", len(message)) + message for message in messages)


def decoded(messages, with_times=True):
    """The messages about stops, as itchfeed reads them, less the first trading states."""
    lines = []
    for message in outside.module("itch.parser").MessageParser().parse_file(io.BytesIO(binary_file(messages))):
        each = message.decode()
        names = {
            "H": "stock trading_state reason",
            "J": "stock auction_collar_reference_price upper_auction_collar_price lower_auction_collar_price "
            "auction_collar_extention",
            "Q": "stock shares cross_price cross_type",
            "V": "level1_price level2_price level3_price",
            "W": "breached_level",
        }.get(each.message_type)
        time = str(datetime.timedelta(seconds=each.timestamp // 10**9))
        if names and not (each.message_type == "H" and each.trading_state == "T" and time == "10:00:00"):
            fields = [str(getattr(each, name)).strip() for name in names.split()]
            lines.append(" ".join([*[time] * with_times, each.message_type, *fields]).rstrip())
    return lines


def glimpse(server):
    client = server.soup("glimpse")
    client.log_in()
    messages = [packet[1:] for packet in iter(client.packet, b"") if packet[:1] == b"S"]
    return decoded(messages[:-1], with_times=False)


def assert_verified(server, tmp_path):
    server.stop()
    verified = longlife("replay", tmp_path / "data", "--verify")
    assert verified.returncode == 0, verified.stdout + verified.stderr


def test_l5_and_l6_with_orders_from_every_protocol_and_a_crash(start, tmp_path):
    server = start("2017", "100.00", luld=True)
    desk = server.session(comp_id="WATCH")
    statuses = desk.ask("e", "324=s|55=AAPL|263=1")
    desk.sell("offer", 100, "90.00")
    go_to(server, "10:00:15")
    statuses += desk.sync()
    assert [each.show(326, 332, 333, 58) for each in statuses] == ["326=17", "326=2|332=110.00|333=85.50|58=LUDP"]

    inet, old, new = Inet(server), Ouch(server, 42).start(), Ouch(server, 50).start()
    assert desk.sell("fix", 400, "84.00")[0].show(150, 39) == "150=0|39=0"
    assert desk.buy("all", 100, "90.00", "59=4")[0][58].startswith("HALTED")
    assert [report[150] for report in inet.order("38=100|44=84.00")] == ["0"]
    assert show(old.enter(1, price=MARKET, cross="H", time_in_force=old.ioc)) == ["A 1 100 L"]
    assert show(new.enter(1, price=840_000)) == ["A 1 100 L"]
    go_to(server, "10:05:15")
    assert desk.sync()[0].show(326, 333) == "326=2|333=81.00"
    symbol = server.get("/symbols")[0]
    assert (symbol["state"], symbol["reason"], symbol["resumes_at"][11:19]) == ("paused", "LUDP", "10:10:15")
    assert symbol["collars"] == {"reference": "90.00", "lower": "81.00", "upper": "110.00", "extensions": 1}
    assert glimpse(server) == ["H AAPL P LUDP", "J AAPL 90.0 110.0 81.0 1", "H MSFT T"]

    server.close_clients()
    server.kill()
    server = start("2017", "100.00", luld=True)
    new = Ouch(server, 50).start()
    go_to(server, "10:10:15")
    assert show(new.news(), "shares", "price", "liquidity") == ["E 100 840000 H"]
    assert decoded(server.feed()) == [
        "10:00:15 H AAPL P LUDP",
        "10:00:15 J AAPL 90.0 110.0 85.5 0",
        "10:05:15 J AAPL 90.0 110.0 81.0 1",
        "10:10:15 Q AAPL 300 84.0 H",
        "10:10:15 H AAPL T",
    ]
    assert_verified(server, tmp_path)


def test_h1_and_w1_under_todays_rulebook(start, tmp_path, monkeypatch, capsys):
    server = start("2026", "20.00", luld=True, circuit_breakers=True)
    desk, kit = server.session(version="4.2"), Exchange.attach(server.url)

    def ctl(line):
        monkeypatch.setattr("sys.argv", ["longlife", "ctl", *line.split(), "--url", server.url])
        with pytest.raises(SystemExit):
            main()
        return "".join(capsys.readouterr()).strip()

    assert "must be one of T1, T2" in ctl("halt AAPL news")
    assert ctl("halt AAPL t1") == "AAPL is halted."
    desk.buy("buy", 100, "25.00")
    desk.sell("sell", 100, "25.00")
    assert ctl("resume AAPL") == "AAPL is quoting. Its collars are 18.00 and 22.00."
    assert desk.ask("e", "324=s|55=AAPL|263=0")[0].show(326, 332, 333, 58) == "326=5|332=22.00|333=18.00"
    go_to(server, "10:10:00")
    assert [report.show(11, 31) for report in desk.sync()] == ["11=buy|31=25.00", "11=sell|31=25.00"]

    kit.halt("MSFT", "H10")
    days = desk.ask("g", "335=day|263=1")
    assert kit.circuit_breaker(index="4650.01")["level"] is None
    assert ctl("circuit-breaker index 4650") == "Level 1 stops trading until 2017-07-10T10:25:00-04:00."
    days += desk.sync()
    assert glimpse(server) == [
        "V 4650.0 4350.0 4000.0",
        "W 1",
        "H AAPL Q MWCQ",
        "J AAPL 25.0 27.5 22.5 0",
        "H MSFT H H10",
    ]
    go_to(server, "11:00:00")
    days += desk.sync()
    assert [each[340] for each in days] == ["2", "1", "2"]
    assert "once a day" in ctl("circuit-breaker 1")
    assert ctl("circuit-breaker").endswith("4650.00, 4350.00, 4000.00. Level 1 has tripped today.")
    assert ctl("pause AAPL upper") == "AAPL is paused. Its collars are 22.50 and 28.88."
    assert ctl("resume AAPL 0s") == "AAPL is trading."
    go_to(server, "15:30:00")
    assert server.call("POST", "/circuit-breaker", {"level": 2})[1]["code"] == "CUTOFF"
    assert kit.circuit_breaker(3)["resumes_at"] == "2017-07-11T04:00:00-04:00"
    go_to(server, "16:30:00")

    messages = server.feed()
    assert decoded(messages) == [
        "10:00:00 V 4650.0 4350.0 4000.0",
        "10:00:00 H AAPL H T1",
        "10:00:00 H AAPL Q T3",
        "10:00:00 J AAPL 20.0 22.0 18.0 0",
        "10:05:00 J AAPL 20.0 24.0 16.0 1",
        "10:10:00 J AAPL 20.0 28.0 12.0 2",
        "10:10:00 Q AAPL 100 25.0 H",
        "10:10:00 H AAPL T",
        "10:10:00 H MSFT H H10",
        "10:10:00 W 1",
        "10:10:00 H AAPL H MWC1",
        "10:10:00 H AAPL Q MWCQ",
        "10:10:00 J AAPL 25.0 27.5 22.5 0",
        "10:25:00 H AAPL T",
        "11:00:00 H AAPL P LUDS",
        "11:00:00 J AAPL 27.5 28.88 22.5 0",
        "11:00:00 H AAPL T",
        "15:30:00 W 3",
        "15:30:00 H AAPL H MWC3",
    ]
    feed = kit.feed()
    assert feed.wait_for("V", level1="4650")["level3"] == 4000
    assert feed.wait_for("J", lower_price="12.00")["extensions"] == 2
    kit.close()
    (tmp_path / "day.itch").write_bytes(binary_file(messages))
    played = longlife("replay", tmp_path / "day.itch")
    assert played.returncode == 0, played.stdout + played.stderr
    assert_verified(server, tmp_path)


def test_with_the_protections_off_their_routes_say_how_to_turn_them_on(server):
    for path, body in (("/circuit-breaker", {"level": 1}), ("/symbols/AAPL/pause", None)):
        status, answer = server.call("POST", path, body)
        assert (status, answer["code"]) == (409, "NOT_ENABLED")
        assert "= true` under [protections]" in answer["detail"]
    for body in ({}, {"level": 4}, {"level": "1"}, {"level": 1, "index": "4000"}, {"index": "-1"}):
        assert server.call("POST", "/circuit-breaker", body)[0] == 422
    assert not {message[:1] for message in server.feed()} & {b"J", b"V", b"W"}


def test_fix_statuses_follow_the_changes_that_the_feed_has_no_message_for(start):
    server = start("2017", "100.00", circuit_breakers=True)
    desk = server.session()
    desk.ask("g", "335=day|263=1")
    for _ in range(2):  # the second breaker, after a reset, ends at the same time
        for symbol in ("AAPL", "MSFT"):
            server.post(f"/symbols/{symbol}/halt")
        server.post("/circuit-breaker", level=1)
        assert [each[340] for each in desk.sync()] == ["1"]
        go_to(server, "10:15:00")
        assert [each[340] for each in desk.sync()] == ["2"]
        server.post("/reset")
        desk = server.session(comp_id="AGAIN")
        desk.ask("g", "335=day|263=1")

    go_to(server, "19:58:00")
    server.post("/symbols/AAPL/halt", reason="T2")
    server.post("/symbols/AAPL/resume")
    watcher = server.session(comp_id="WATCH")
    assert watcher.ask("e", "324=s|55=AAPL|263=1")[0].show(326, 58) == "326=21|58=T3"
    go_to(server, "20:00:00")
    assert [each.show(326, 58) for each in watcher.sync()] == ["326=2|58=T2"]


def test_a_running_clock_ends_a_breaker_that_no_symbol_waits_for(serve):
    server = serve(
        clock={"mode": "wall", "speed": 1000}, protections={"circuit_breakers": True}, symbols=[{"name": "AAPL"}]
    )
    desk = server.session()
    desk.ask("g", "335=day|263=1")
    server.post("/symbols/AAPL/halt")
    server.post("/circuit-breaker", level=1)
    assert [desk.read()[340] for _ in range(2)] == ["1", "2"]


def test_a_played_halt_that_ends_during_a_breaker_ends_with_it(serve, tmp_path):
    path = tmp_path / "AAPL_2012-06-21_message_1.csv"
    path.write_text("36000.0,1,11,100,1500000,1\n36001.0,7,0,0,-1,-1\n36300.0,7,0,0,1,-1\n")
    server = serve(tmp_path / "data", ["--play", str(path)], protections={"circuit_breakers": True})
    server.post("/clock", advance_ms=2000)
    server.post("/circuit-breaker", level=1)
    server.post("/clock", advance_ms=899_000)
    assert server.get("/symbols")[0]["reason"] == "MWCQ"
    server.post("/clock", advance_ms=1000)
    assert server.get("/symbols")[0]["state"] == "trading"
    assert_verified(server, tmp_path)


@pytest.mark.parametrize("venues", [[], ["ARCX", "BATS"]])
def test_the_background_goes_with_a_reopening_and_still_follows_a_quote_outside_the_bands(serve, venues):
    server = serve(protections={"luld": True}, background={"enabled": True, "symbols": ["AAPL"], "venues": venues})
    desk = server.session()
    server.post("/clock", advance_ms=500)
    server.post("/symbols/AAPL/pause", band="lower")
    desk.sell("sell", 50_000, "140.00")
    desk.buy("buy", 50_000, "140.00")
    for step_ms in (300_000, 20_000):
        server.post("/clock", advance_ms=step_ms)
    book = server.get("/books/AAPL")
    assert book["state"] == "trading" and 139 < float(book["away"]["bid"]) < 141
    server.quote("160.00", "160.04")
    server.post("/clock", advance_ms=20_000)
    assert server.get("/symbols")[0]["reason"] == "LUDP"


def test_the_command_line_and_the_explanations_name_whatever_restricts_a_symbol(start, monkeypatch, capsys):
    server = start("2026", "20.00", luld=True, short_sale_test=True, circuit_breakers=True)

    def run(line):
        monkeypatch.setattr("sys.argv", ["longlife", *line.split(), "--url", server.url])
        with pytest.raises(SystemExit):
            main()
        return " ".join("".join(capsys.readouterr()).split())

    ticket = {"symbol": "AAPL", "side": "buy", "shares": 100, "price": "23.00"}
    server.post("/orders", port="standard", **ticket)
    server.post("/orders", port="ouch50", type="supplemental", **ticket)
    assert run("ctl why 1").startswith("It is displayed at 22.00, ahead of the hidden orders there.")
    run("ctl quote AAPL 19.00 24.00 venue=arcx bid_shares=300 delay_ms=5")
    run("ctl short-sale-test AAPL")
    book = run("book AAPL")
    assert (
        "Its bands are 18.00 and 22.00. It is limit up, and pauses at 2017-07-10T10:00:15-04:00. "
        "The short sale price test is on."
    ) in book
    assert "Supplemental Orders" in book
    assert book.endswith("ARCX 300 19.00 24.00 bottomless True 5")

    assert "Write it as" in run("ctl pause AAPL LUDP upper")
    run("ctl pause AAPL upper ludp")
    assert (
        "The reason is LUDP. Its cross is due at 2017-07-10T10:05:00-04:00. Its collars are 18.00 and 23.10."
    ) in run("book AAPL")
    assert "waiting for the pause to end" in run("ctl why 2")
    run("ctl circuit-breaker 3")
    assert run("ctl why 1").endswith("It reopens in a cross at 2017-07-11T04:00:00-04:00.")
