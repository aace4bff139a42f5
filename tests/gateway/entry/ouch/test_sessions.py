import ssl
import subprocess
import time

import pytest

from longlife.testkit import Exchange, Refused, WaitFailed
from tests import outside
from tests.harness import eventually, longlife
from tests.ouch import Ouch, show


def leave(server, desk):
    desk.close()
    eventually(lambda: all(s["state"] == "offline" for s in server.get("/sessions") if "OUCH" in s["version"]))


@pytest.mark.parametrize(
    ("asked", "given", "letters"), [(1, 1, "SAAAE"), (3, 3, "AAE"), (0, 6, ""), (6, 6, ""), (10**19, 6, "")]
)
def test_a_login_replays_from_any_number(server, desk, contra, asked, given, letters):
    desk.socket.sendall(b"".join(len(m).to_bytes(2) + m for m in (desk.encode("O", id) for id in (1, 2, 3))))
    desk.news()
    leave(server, desk)
    contra.sell("s", 100)
    again = Ouch(server, desk.version)
    assert int(again.log_in(asked, user="desk")[11:]) == given
    assert "".join(reply["type"] for reply in again.news()) == letters


def test_who_may_log_in(server, on, version):
    def answer(**login):
        return Ouch(server, version, f"ouch{version}-guarded").log_in(**login)[:2]

    assert answer(user="DESK", password="wrong") == answer(user="OTHER", password="sesame") == b"JA"
    assert answer(user="DESK", password="sesame", session="ELSEWHERE") == b"JS"
    desk = on("-guarded", user="dEsK", password="sEsAmE")
    assert answer(user="DESK", password="sesame") == b"JA"
    desk.enter(1)
    leave(server, desk)
    assert show(on("-guarded", password="sesame", sequence=3).greeting) == ["C 1 100 Z"]


def test_a_user_name_ignores_case_everywhere(serve, tmp_path):
    for number, comp_ids in enumerate((["Desk"], [], ["desk"]), 1):
        port = {"name": "ouch42", "member": "FIRM", "protocol": "ouch-4.2", "comp_ids": comp_ids}
        server = serve(tmp_path / "data", ports=[port])
        desk = Ouch(server, 42).start(user="desk")
        desk.enter(number)
        assert len(server.get("/orders?comp_id=desk")["orders"]) == len(desk.greeting) == number
        server.post("/faults", port="ouch42", comp_id="desk", kind="logout", text="Go away")
        assert desk.until_closed() == [b"+Go away"] and server.stop() == 0


@pytest.mark.parametrize(
    ("packet", "why"), [(b"U?", b"no request of type '?'"), (b"UX1", b"bytes, not 2"), (b"U", b"no OUCH"), (b"", b"0")]
)
def test_bad_bytes_are_explained_after_what_came_before_them(server, desk, packet, why):
    desk.socket.sendall(b"".join(len(each).to_bytes(2) + each for each in (desk.encode("O", 1), packet)))
    accepted, debug = desk.until_closed()
    assert accepted[:2] == b"SA" and debug[:1] == b"+" and why in debug
    assert len(server.queue()) == 1


@pytest.mark.parametrize("data", [b"\0\x02UO", b"8=FIX.4.2\x019=5\x01"])
def test_nothing_but_a_login_comes_first(server, data):
    stranger = Ouch(server, 42)
    stranger.socket.sendall(data)
    assert [packet[:1] for packet in stranger.until_closed()] == [b"+"]


def test_a_rate_limit_holds_back_orders_and_not_cancels(on):
    desk = on("-slow")
    desk.socket.sendall(b"".join(len(m).to_bytes(2) + m for m in (desk.encode("O", id) for id in (1, 2))))
    assert show(desk.ask("X", 1, shares=0), "id") == ["A 1", "J 2", "C 1"]


def test_a_port_may_begin_a_session_at_each_login(server, on):
    desk = on("-fresh")
    desk.enter(1, time_in_force=desk.ioc)
    leave(server, desk)
    again = on("-fresh")
    assert show(again.greeting + again.enter(1), "id") == ["S", "A 1"]


def test_a_session_is_a_trading_day(day_server, version):
    desk = Ouch(day_server, version)
    name = desk.log_in(user="DESK")[1:11].decode()
    desk.enter(1)
    day_server.post("/clock", to="2017-07-11T09:00:00-04:00")
    assert [packet[:2] for packet in desk.until_closed()] == [b"SC", b"SS", b"Z"]
    again = Ouch(day_server, version)
    assert again.log_in(user="DESK")[1:11].decode() != name
    assert show(again.news() + again.enter(1), "event", "id") == ["S S", "A 1"]


@pytest.mark.parametrize("port", ["ouch42", "ouch42-daily"])
def test_a_past_day_can_be_read_by_name_until_its_successor_begins(day_server, port):
    desk = Ouch(day_server, 42, port)
    name = desk.log_in(user="DESK")[1:11].decode()
    desk.enter(1)
    leave(day_server, desk)
    day_server.post("/clock", to="2017-07-11T09:00:00-04:00")
    for _ in range(2):
        desk = Ouch(day_server, 42, port)
        assert desk.log_in(3, name, "DESK")[:1] == b"A"
        assert [message[:1] for message in desk.messages(2)] == [b"C", b"S"]
        leave(day_server, desk)
    desk = Ouch(day_server, 42, port).start()
    assert show(desk.greeting + desk.enter(1), "event", "id") == ["S S", "A 1"]


def test_faults(server, desk, contra):
    port = f"ouch{desk.version}"
    assert server.call("POST", "/faults", {"port": port, "kind": "garble"})[0] == 422
    desk.enter(1)
    server.post("/faults", port=port, kind="silence", ms=600_000)
    desk.send(desk.encode("O", 2))
    contra.sell("s", 100)
    server.ok("DELETE", "/faults")
    assert show(desk.news(), "id") == ["E 1"]  # the request was lost, and the fill only held back
    server.post("/faults", port=port, kind="delay", ms=100)
    started = time.monotonic()
    assert show(desk.enter(2), "id") == ["A 2"] and time.monotonic() - started >= 0.1
    server.post("/faults", port=port, kind="logout", text="Go away")
    assert desk.until_closed() == [b"+Go away"]


def test_the_sessions_messages_say_why(server, desk):
    desk.enter(1, customer="R", capacity="P")
    desk.enter(1)
    desk.enter(2)
    (session,) = server.get("/sessions")
    messages = [each for each in server.get(f"/sessions/{session['id']}/messages") if each["name"] != "Debug"]
    assert [(each["name"], (each.get("explanation") or "").partition(":")[0]) for each in messages] == [
        ("LoginRequest", ""),
        ("SystemEvent", ""),
        ("EnterOrder", "RETAIL_CAPACITY"),
        ("Rejected", "RETAIL_CAPACITY"),
        ("EnterOrder", "DUPLICATE_CLORDID"),
        ("EnterOrder", ""),
        ("Accepted", ""),
    ]


def test_a_ticket_goes_as_ouch(server, version):
    ticket = {"port": f"ouch{version}", "symbol": "AAPL", "side": "buy", "shares": 100, "price": "10.00"}
    answer = server.post("/orders", **ticket, elo=True)
    assert [report["name"] for report in answer["reports"]] == ["Accepted"]
    assert server.queue() == [(answer["cl_ord_id"], 100, "elo")]
    assert server.ok("DELETE", f"/orders/{answer['order_id']}")["status"] == "cancelled"
    assert server.get("/members/RETL")["elo"]["early"] == 1
    assert server.call("POST", "/orders", ticket | {"time_in_force": "gtc"})[0] == 422


def test_the_kit_trades_as_it_does_on_fix(server, version):
    with Exchange.attach(server.url) as exchange:
        firm, retail = exchange.client("standard"), exchange.client(f"ouch{version}")
        firm.buy("AAPL", 100, "10.00")
        order = retail.buy("AAPL", 300, "10.00", elo=True, cl_ord_id="mine")
        retail.disconnect()
        firm.sell("AAPL", 100, "10.00")
        retail.connect()
        assert (order.wait_filled(100).leaves, str(order.fills[0].price), retail.position("AAPL")) == (
            200,
            "10.00",
            100,
        )
        assert order.replace(shares=400, price="9.99").leaves == 300
        exchange.bust(order.fills[0])
        assert (order.cancel().status, order.filled) == ("cancelled", 0)
        with pytest.raises(Refused):
            order.cancel()
        assert retail.buy("NOPE", 100, "1").rejection.code == "UNKNOWN_SYMBOL"
        assert retail.buy("AAPL", 100, "1", cl_ord_id="mine").rejection.code == "DUPLICATE_CLORDID"
        assert retail.sell("AAPL", 300, "10.00", time_in_force="ioc").status == "cancelled"
        assert retail.sell("AAPL", 100, "11.00", post_only=True).status == "live"
        with pytest.raises(ValueError, match="no such order"):
            retail.buy("AAPL", 100, "10.00", time_in_force="gtc")
        exchange.faults(f"ouch{version}").silence(ms=200)
        assert retail.buy("AAPL", 100, "9.00").status == "live"


def test_the_kit_can_connect_again_once_its_session_is_gone(server):
    with Exchange.attach(server.url) as exchange:
        desk = exchange.client("ouch42-fresh", "desk")
        assert exchange.wait_for_logon(comp_id="desk")["comp_id"] == desk.comp_id == "DESK"
        desk.disconnect()
        server.wait_offline("DESK")
        leave(server, Ouch(server, 42, "ouch42-fresh").start())
        with pytest.raises(WaitFailed, match="asked for session"):
            desk.connect()
        assert desk.connect().buy("AAPL", 100, "10.00").status == "live"


def test_the_order_command(server):
    def order(*words):
        return longlife("order", *words, "--port", "ouch50", "--url", server.url)

    assert "accepted: 0 filled, 100 left" in order("buy", 100, "AAPL", "10.00").stdout
    assert "cancelled" in order("cancel", server.queue()[0][0]).stdout
    assert "RETAIL_CAPACITY" in order("buy", 100, "AAPL", "10.00", "--retail", "--tag", "47=P").stderr


def test_a_tls_port(serve, tmp_path):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost -keyout k -out c"
    subprocess.run([outside.program("openssl"), *request.split()], cwd=tmp_path, check=True, capture_output=True)
    port = {"name": "ouch50", "member": "FIRM", "protocol": "ouch-5.0", "tls_certificate": "c", "tls_key": "k"}
    server, context = serve(ports=[port]), ssl.create_default_context(cafile=tmp_path / "c")
    desk = Ouch(server, 50, wrap=lambda sock: context.wrap_socket(sock, server_hostname="localhost")).start()
    assert show(desk.enter(1)) == ["A 1 100 L"]
    assert server.stop() == 0 and desk.until_closed() == [b"+The exchange is shutting down"]
