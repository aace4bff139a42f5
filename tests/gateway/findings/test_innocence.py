"""Nothing is held against a client that it could not help, and findings last, in bounded space."""

import time

import pytest

from longlife.gateway.findings.ledger import MOST_FOR_STRANGERS
from longlife.testkit import Exchange
from tests.gateway.findings.test_defects import LONG_S, ORDER, leave, leave_with_a_fill_waiting
from tests.harness import eventually, frame, longlife, utc_now
from tests.ouch import Ouch


def test_a_cancel_that_crosses_a_fill_is_no_finding_however_far_the_clock_jumps(court, tmp_path):
    desk = court.session()
    order_id = desk.buy("a")[0][37]
    time.sleep(LONG_S)
    court.post(f"/orders/{order_id}/fill", shares=100)
    court.post("/clock", advance_ms=600_000)
    assert desk.ask("F", "11=b|41=a")[-1][35] == "9"
    desk.log_out()
    assert not any(court.verdicts(tmp_path).values())


def test_an_id_may_be_used_again_after_a_reject_and_in_a_marked_resend(court, tmp_path):
    desk = court.session()
    court.post("/faults", port="standard", kind="reject_order")
    assert [desk.buy("a")[0][39] for _ in range(2)] == ["8", "0"]
    desk.ask("D", f"97=Y|11=a|{ORDER}")
    desk.log_out()
    assert not any(court.verdicts(tmp_path).values())


@pytest.mark.parametrize("version", [42, 50])
def test_an_exact_copy_of_an_ouch_request_is_no_finding(court, tmp_path, version):
    desk = Ouch(court, version).start()
    requests = [("O", 1, {}), ("O", 2, {"symbol": "NOPE"}), ("O", 3, {}), ("M", 3, {"side": "B", "shares": 50})]
    for letter, name, fields in [*requests, ("U", 4, {"old_id": 1, "price": 90_000})] * 2:
        desk.ask(letter, name, **fields)
    leave(desk)
    assert not any(court.verdicts(tmp_path, with_log=False).values())


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "disconnect"},
        {"kind": "logout", "text": "MsgSeqNum too low, expecting 9"},
        {"kind": "silence", "ms": 50},
    ],
)
def test_hanging_up_after_a_fault_is_no_finding(court, fault):
    desk = court.session()
    court.post("/faults", port="standard", **fault)
    desk.socket.close()
    court.wait_offline("DESK")
    assert court.codes() == []


def test_numbers_that_a_fault_imposed_are_not_the_clients_mistake(court):
    desk = court.session()
    court.post("/faults", port="standard", kind="set_sequence", next_in=50)
    assert "too low" in desk.ask("0")[0][58]
    assert "too low" in court.connect(next_out=desk.next_out).log_on()[58]
    assert court.codes() == []


def test_a_client_that_a_reset_has_left_behind_is_not_blamed(court):
    court.session().buy("a")
    court.post("/reset")
    assert court.connect(next_out=4).log_on("789=4")[35] == "5"
    desk = court.session(next_out=5)
    desk.ask("5", "58=MsgSeqNum too low, expecting 4 but received 2")
    assert Ouch(court, 50).log_in(user="DESK", session="170710ZZZZ")[:2] == b"JS"
    assert court.codes() == []


@pytest.mark.parametrize("how", ["789", "chunks", "late"])
def test_a_gap_that_is_asked_for_is_no_finding(court, tmp_path, how):
    next_out = leave_with_a_fill_waiting(court)
    desk = court.session(next_out=next_out, fields="789=5" * (how == "789"))
    if how == "late":
        desk.buy("b")
        assert eventually(court.codes) == ["MISSED_MESSAGES"]
    if how != "789":
        desk.ask("2", "7=5|16=5" if how == "chunks" else "7=5|16=0")
    desk.log_out()
    assert not any(court.verdicts(tmp_path).values())


def test_a_reset_over_market_data_alone_loses_no_report(court):
    desk = court.session()
    desk.ask("V", "262=m|263=1|264=0|267=1|269=0|146=1|55=AAPL")
    court.post("/faults", port="standard", kind="silence", ms=60_000)
    court.session("other", "MAKER").buy("a")
    eventually(lambda: court.get("/sessions")[0]["next_out"] == 5)
    court.post("/faults", port="standard", kind="disconnect")
    court.session(fields="141=Y").log_out()
    assert court.codes("DESK") == []


def test_an_injected_test_request_is_judged_by_its_answer_alone(court):
    desk = court.session()
    court.post("/faults", port="standard", kind="test_request")
    desk.ask("0", f"112={desk.read()[112]}")
    assert court.codes() == []
    court.post("/faults", port="standard", kind="test_request")
    desk.buy("a")
    assert eventually(court.codes) == ["IGNORED_TEST_REQUEST"]


def test_endless_new_names_are_counted_in_bounded_space(court):
    before = (court.folder / "journal").stat().st_size
    for number in range(4 * MOST_FOR_STRANGERS):
        stranger = court.connect("guarded", f"NAME{number}")
        stranger.log_on()
        stranger.socket.close()
    findings = court.get("/findings")["findings"]
    assert len(findings) == MOST_FOR_STRANGERS + 1 and court.get("/sessions") == []
    assert (findings[-1]["comp_id"], findings[-1]["count"]) == ("(others)", 3 * MOST_FOR_STRANGERS)
    assert (court.folder / "journal").stat().st_size - before < 1000 * MOST_FOR_STRANGERS


def test_the_kit_and_ctl_show_findings_and_a_cleared_market_has_none(court):
    desk = court.session(comp_id="D\x1b[2J")
    for number in range(3):
        desk.buy(f"a{number}")
        desk.sell(f"b{number}")
    with Exchange.attach(court.url) as exchange:
        exchange.assert_no_findings(severity="error")
        exchange.assert_no_findings(ignore=["SELF_TRADE"])
        exchange.assert_no_findings("other")
        with pytest.raises(AssertionError, match=r"warning SELF_TRADE: D\\x1b\[2J on standard, 3 times"):
            exchange.assert_no_findings()
        shown = longlife("ctl", "findings", "standard", "--url", court.url).stdout
        assert "Cancel the resting order" in shown and "\x1b" not in shown
        exchange.reset(keep_sessions=True)
        exchange.assert_no_findings()
    desk.buy("c")
    desk.sell("d")
    assert [each["count"] for each in court.get("/findings")["findings"]] == [1]
    assert court.call("GET", "/findings?port=nope")[0] == 404


def test_findings_survive_a_kill_and_a_stop_and_are_logged_once(serve, tmp_path):
    server = serve(tmp_path / "data")
    desk = server.session()
    order_id = desk.buy("a")[0][37]
    desk.buy("a")
    desk.buy("a")
    desk.log_out()
    server.connect().socket.sendall(frame(f"35=A|49=WHO|56=NOBODY|34=1|52={utc_now()}|98=0|108=30"))
    found = eventually(lambda: (found := server.get("/findings")["findings"])[1:] and found)
    assert [(each["code"], each["count"]) for each in found] == [("DUPLICATE_CLORDID", 2), ("LOGON_REFUSED", 1)]
    assert [line["code"] for line in server.logs() if line["event"] == "finding"] == [each["code"] for each in found]
    server.session("retail", "BYSTANDER")
    server.post(f"/orders/{order_id}/fill", shares=100)
    server.kill()
    with serve(tmp_path / "data") as server:
        assert server.get("/findings")["findings"] == found
    server = serve(tmp_path / "data")
    server.session(fields="141=Y")
    assert server.get("/findings")["findings"][:2] == found
    assert [each["code"] for each in server.get("/findings")["findings"][2:]] == ["RESET_LOST_REPORTS"]
    assert longlife("replay", tmp_path / "data", "--verify").returncode == 0


def test_an_ouch_request_too_long_to_keep_is_still_shown(court):
    desk = Ouch(court, 50).start()
    desk.enter(1)
    desk.enter(1, **{f"option_{tag}": "00" * 250 for tag in range(100, 106)})
    (finding,) = court.get("/findings")["findings"]
    assert (finding["code"], finding["messages"][-1]["name"]) == ("DUPLICATE_CLORDID", "UnsequencedData")


def test_self_trades_in_one_turn_are_all_counted_and_the_first_is_shown(court):
    desk = court.session(comp_id="BURST")
    for number in range(3):
        desk.buy(f"a{number}")
    desk.sell("sweep", 300)
    eventually(lambda: court.codes("BURST") == ["SELF_TRADE"])
    [finding] = [each for each in court.get("/findings")["findings"] if each["comp_id"] == "BURST"]
    assert finding["count"] == 3
    assert "'a0'" in str(finding) and "'a1'" not in str(finding)
