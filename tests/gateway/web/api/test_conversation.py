"""A session's messages hold everything that came in, in order, with no secret, in bounded space."""

import json
import random
import time
from contextlib import closing
from datetime import datetime

import pytest

from longlife.config.loader import parse_config
from longlife.gateway.core.sequencer import Sequencer
from longlife.gateway.entry.protocols import PROTOCOLS
from longlife.gateway.journal.directory import open_for_serving
from longlife.gateway.server.from_config import exchange_setup
from longlife.gateway.web.api.transcript import messages_after, recent_messages
from longlife.protocol.fix.masking import masked
from longlife.protocol.fix.message import Message
from longlife.testkit.configuration import settings_for_tests, to_toml
from tests.harness import eventually, frame, utc_now

ORDER = "55=AAPL|54=1|38=100|40=2|44=10"
INET = {"name": "inet", "member": "FIRM", "dialect": "nasdaq"}
TEN_O_CLOCK = 1_499_695_200 * 10**9


def messages(server, query=""):
    return server.get(f"/sessions/1/messages?limit=1000&{query}")


def outline(found):
    return [each.get("event") or f"{each['direction']} {each['type'] or each['name']}" for each in found]


def test_one_read_of_every_kind_of_message_is_shown_in_the_order_in_which_it_was_met(server):
    desk = server.session()
    bad_checksum = desk.encode("D", f"11=x|{ORDER}", 4)[:-4] + b"999\x01"
    sent = [desk.encode("0"), desk.encode("D", f"11=a|{ORDER}"), bad_checksum, desk.encode("D", "11=b|55=AAPL|38=many")]
    sent += [desk.encode("D", f"11=c|{ORDER}"), desk.encode("1", "112=t"), desk.encode("R", "131=q"), desk.encode("5")]
    desk.socket.sendall(b"".join(sent))
    desk.until_closed()

    found = messages(server, "events=true")
    assert outline(found) == [
        *("connected", "in A", "out A", "in 0", "in D", "out 8", "in Garbled", "in D", "out 3", "in D", "out 8"),
        *("in 1", "out 0", "in R", "out j", "in 5", "out 5", "disconnected"),
    ]
    assert "CheckSum(10) is 999" in found[6]["explanation"]
    assert found[8]["cause"] == {"sequence": 4, "tag": 38, "name": "OrderQty", "value": "many"}
    assert [field["tag"] for field in found[7]["fields"] if field.get("at_fault")] == [38]
    assert found[14]["cause"]["tag"] == 35
    assert all(abs(datetime.fromisoformat(each["time"]).timestamp() - time.time()) < 60 for each in found)
    assert messages(server) == found[1:-1]


@pytest.mark.parametrize(
    ("body", "tag"),
    [
        ("35=0|49=OTHER|56=LONGLIFE|34=2|52={now}", 49),
        ("35=0|49=DESK|56=LONGLIFE|34=2|52=20170101-00:00:00", 52),
        ("35=4|49=DESK|56=LONGLIFE|34=2|52={now}|36=1", 36),
        ("35=??|49=DESK|56=LONGLIFE|34=2|52={now}", 35),
        ("35=D|49=DESK|56=LONGLIFE|34=2|52={now}|11=a|54=1|40=1", 55),
    ],
)
@pytest.mark.parametrize("checks", ["normal", "strict"])
def test_a_reject_names_its_field_even_where_the_wire_has_no_tag_371(server, body, tag, checks):
    added = server.post("/ports", name="checked", port=0, member="FIRM", checks=checks)
    server.ready["ports"]["checked"] = added["port"]
    desk = server.session("checked")
    desk.socket.sendall(frame(body.format(now=utc_now())))
    reject = desk.read()
    assert (reject[35], reject.get(371)) == ("3", str(tag) if checks == "strict" or tag == 55 else None)
    assert [each["cause"]["tag"] for each in messages(server) if each["type"] == "3"] == [tag]


def test_a_message_that_waits_for_a_gap_is_shown_once_where_it_came(server):
    desk = server.session()
    desk.send("D", f"11=a|{ORDER}", 3)
    assert desk.read()[35] == "2"
    desk.send("4", "43=Y|123=Y|36=3", 2)
    assert desk.read()[35] == "8"
    assert outline(messages(server))[2:] == ["in D", "out 2", "in 4", "out 8"]


def test_the_cursor_gives_each_message_once_across_a_reset_and_a_restart(serve, tmp_path):
    server = serve(tmp_path / "data")
    desk = server.session()
    desk.buy("a")
    desk.log_out()
    assert server.connect().log_on("554=hush")[35] == "5"
    server.session(fields="141=Y").buy("b")
    assert server.connect().log_on() is None
    assert outline(messages(server)) == ["in A", "out A", "in D", "out 8", "in 1", "out 0", "in A"]
    assert "already logged on" in messages(server)[-1]["explanation"]
    whole = messages(server, "events=true")
    assert outline(whole).count("connected") == 3 and "reset" in outline(whole)
    server.kill()

    server = serve(tmp_path / "data")
    polled = []
    while page := server.get(f"/sessions/1/messages?events=true&limit=3&after={polled[-1]['cursor'] if polled else 0}"):
        polled += page
    assert polled == whole
    assert b"hush" not in (tmp_path / "data" / "journal").read_bytes()


def test_an_ignored_request_in_a_journal_with_no_remarks_is_shown_as_its_release_showed_it(tmp_path):
    config = parse_config(to_toml(settings_for_tests({"ports": [INET]})), "test")
    with closing(open_for_serving(tmp_path, False)) as journal:
        sequencer = Sequencer(journal, PROTOCOLS)
        sequencer.start(exchange_setup(config), TEN_O_CLOCK, TEN_O_CLOCK)
        client, message = sequencer.client_for("inet", 42, b"DESK"), Message()
        for number, name in enumerate("aabb", 1):
            fields = f"34={number}|52={utc_now()}|11={name}|{ORDER}|21=1|47=A|9140=Y|60={utc_now()}"
            request = frame(f"35=D|49=DESK|56=INET|{fields}", "4.2")
            message.load(request, 0, len(request))
            sequencer.request(client, client.as_request(message))
            if number != 3:
                sequencer.commit()
        client.wording.restore(json.loads(json.dumps(client.wording.state())))
        found = recent_messages(journal, client, 50)
        assert outline(found) == ["in D", "out 8", "in D"] * 2
        assert [each.get("explanation", "")[:7] for each in found] == ["", "", "IGNORED"] * 2
        assert messages_after(journal, client, found[1]["cursor"], 50, False) == found[2:]


def test_a_flood_of_garbage_copies_or_debug_packets_takes_bounded_space(serve, tmp_path):
    server = serve(tmp_path / "data")
    desk = server.session()
    desk.socket.sendall((desk.encode("0", "58=" + "x" * 500, 2)[:-4] + b"999\x01") * 5000)
    desk.sync()
    assert outline(messages(server)).count("in Garbled") in (100, 101, 102)
    assert (tmp_path / "data" / "journal").stat().st_size < 200_000

    server.ready["soup"] = server.post("/ports", name="soup", port=0, member="FIRM", protocol="ouch-5.0")["port"]
    soup = server.soup("soup")
    soup.log_in(user="DESK")
    for _ in range(500):
        desk.send("0", f"43=Y|122={utc_now(-1)}|112={'x' * 4000}", 1)
        soup.send(b"+" + b"x" * 4000)
    soup.send(b"O")
    desk.log_out()
    server.wait_offline("DESK")
    assert 2_000_000 < (tmp_path / "data" / "journal").stat().st_size < 3_000_000


def test_ouch_shows_its_login_without_the_password_and_what_broke_the_protocol(server):
    port = server.post("/ports", name="soup", port=0, member="FIRM", protocol="ouch-5.0")["port"]
    server.ready["soup"] = port
    client = server.soup("soup")
    assert client.log_in(user="DESK", password="hush")[:1] == b"A"
    client.send(b"R")
    client.send(b"UZ12")
    eventually(lambda: "disconnected" in outline(messages(server, "events=true")))
    found = messages(server, "events=true")
    assert outline(found) == [
        *("connected", "in soup:L", "out S", "login_accepted", "heartbeat", "in Garbled", "disconnected")
    ]
    assert "no request of type 'Z'" in found[5]["explanation"] and "hush" not in json.dumps(found)


def test_no_damage_to_one_byte_of_a_logon_lets_its_password_show():
    rng = random.Random(1)
    for secret in ("554=hushhush", "0554=hush", "925=hushhush", "95=14|96=hush|58=hush|x", "554=hush|hush"):
        logon = frame(f"35=A|49=DESK|56=LONGLIFE|34=1|98=0|108=30|{secret}|141=Y")
        assert b"hush" not in masked(logon) and b"\x01141=Y\x01" in masked(logon)
        assert b"hush" not in masked(logon.replace(b"\x01", b"|")) + masked(logon.replace(b"35=A", b"35=0"))
        for start in range(len(logon)):
            assert b"hush" not in masked(logon[start:]) + masked(logon[:start])
        if secret.endswith("=hushhush"):
            for at in range(len(logon)):
                damaged = logon[:at] + bytes([rng.choice(b"=\x01 x")]) + logon[at + 1 :]
                assert b"hush" not in masked(damaged), damaged
