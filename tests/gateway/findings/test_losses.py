"""Reports that never reached the client: each real loss is found, and no client is blamed for one that it mended."""

import socket
import time

import pytest

from tests.gateway.findings.test_defects import LONG_S, ORDER, leave, leave_with_a_fill_waiting
from tests.harness import eventually
from tests.ouch import Ouch


def cut_with_a_fill_held_back(court, desk, port, order_id):
    court.post("/faults", port=port, kind="delay", ms=60_000)
    court.post(f"/orders/{order_id}/fill", shares=100)
    desk.socket.close()
    court.wait_offline("DESK")


def fill_after_a_daily_reset(court):
    desk = court.session("daily")
    order_id = desk.buy("a", extra="59=1")[0][37]
    desk.log_out()
    court.post("/clock", advance_ms=86_400_000)
    court.post(f"/orders/{order_id}/fill", shares=100)
    return desk.next_out


@pytest.mark.parametrize(
    ("fields", "asks", "codes"),
    [("", False, ["MISSED_MESSAGES"]), ("141=Y", False, ["RESET_LOST_REPORTS"]), ("", True, []), ("789=4", False, [])],
)
def test_a_fill_that_was_still_waiting_when_the_line_ended_is_owed(court, fields, asks, codes):
    desk = court.session()
    cut_with_a_fill_held_back(court, desk, "standard", desk.buy("a")[0][37])
    desk = court.session(next_out=1 if fields == "141=Y" else desk.next_out, fields=fields)
    if asks:
        desk.ask("2", "7=4|16=0")
    desk.log_out()
    assert court.codes() == codes


def test_a_slow_reader_is_owed_what_never_left_and_no_more(server):
    desk = server.session()
    desk.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    desk.send("D", f"11=a|{ORDER}")
    for _ in range(150):
        desk.send("1", f"112={'x' * 60_000}")
    eventually(lambda: server.get("/sessions")[0]["next_in"] == desk.next_out)
    desk.socket.close()
    server.wait_offline("DESK")
    server.session(next_out=desk.next_out).log_out()
    (finding,) = server.get("/findings")["findings"][:1]
    assert finding["code"] == "MISSED_MESSAGES" and "held no report" in finding["what"]


@pytest.mark.parametrize(("sequence", "codes"), [(0, ["MISSED_MESSAGES"]), (3, []), (1, [])])
def test_an_ouch_fill_that_was_still_waiting_is_owed(court, sequence, codes):
    desk = Ouch(court, 50).start()
    cut_with_a_fill_held_back(court, desk, "ouch50", desk.enter(1)[0]["order_id"])
    leave(Ouch(court, 50).start(sequence=sequence))
    assert court.codes() == codes


def test_an_ouch_rewind_that_was_cut_short_owes_nothing_that_the_client_had(court):
    desk = Ouch(court, 50).start()
    desk.enter(1)
    leave(desk)
    court.post("/faults", port="ouch50", kind="silence", ms=60_000)
    desk = Ouch(court, 50)
    desk.send(b"L" + b"DESK".ljust(26) + b"1".rjust(20))
    eventually(lambda: not court.get("/faults"))
    desk.close()
    court.wait_offline("DESK")
    leave(Ouch(court, 50).start(sequence=3))
    assert court.codes() == []


@pytest.mark.parametrize("is_filled", [True, False])
def test_a_new_ouch_session_loses_the_reports_that_waited(court, is_filled):
    desk = Ouch(court, 50, "afresh").start()
    order_id = desk.enter(1)[0]["order_id"]
    leave(desk)
    if is_filled:
        court.post(f"/orders/{order_id}/fill", shares=100)
    leave(Ouch(court, 50, "afresh").start())
    found = [(each["code"], each["messages"][0]["type"]) for each in court.get("/findings")["findings"]]
    assert found == [("RESET_LOST_REPORTS", "E")] * is_filled


@pytest.mark.parametrize(("fields", "code"), [("", "MISSED_MESSAGES"), ("141=Y", "RESET_LOST_REPORTS")])
def test_a_fill_since_the_daily_reset_is_owed(court, fields, code):
    fill_after_a_daily_reset(court)
    court.session("daily", fields=fields).log_out()
    assert court.codes() == [code]


def test_a_client_that_has_not_heard_of_the_daily_reset_is_shown_no_gap(court):
    court.session("daily", next_out=fill_after_a_daily_reset(court)).log_out()
    assert court.codes() == []


def test_a_logon_that_claims_what_it_never_had_has_missed_it(court, tmp_path):
    court.session(next_out=leave_with_a_fill_waiting(court), fields="789=6").log_out()
    assert set(map(tuple, court.verdicts(tmp_path).values())) == {("MISSED_MESSAGES",)}


def test_a_gap_just_after_a_recovery_is_judged(court, tmp_path):
    desk = court.session(next_out=leave_with_a_fill_waiting(court))
    desk.ask("2", "7=5|16=0")
    court.post("/faults", port="standard", kind="skip_sequence", count=1)
    desk.buy("b")
    time.sleep(LONG_S)
    desk.buy("c")
    desk.log_out()
    assert set(map(tuple, court.verdicts(tmp_path).values())) == {("MISSED_MESSAGES",)}


@pytest.mark.parametrize("fields", ["", "789=5"])
def test_a_gap_that_is_asked_for_on_the_next_connection_is_withdrawn(court, tmp_path, fields):
    desk = court.session(next_out=leave_with_a_fill_waiting(court))
    desk.log_out()
    assert court.codes() == ["MISSED_MESSAGES"]
    desk = court.session(next_out=desk.next_out, fields=fields)
    if not fields:
        desk.ask("2", "7=5|16=0")
    desk.log_out()
    assert not any(court.verdicts(tmp_path).values())


def test_a_report_that_a_reset_lost_was_never_told(court):
    leave_with_a_fill_waiting(court)
    desk = court.session(fields="141=Y")
    time.sleep(LONG_S)
    assert desk.ask("F", "11=b|41=a")[0][35] == "9"
    assert court.codes() == ["RESET_LOST_REPORTS"]


def test_the_copy_of_an_ouch_order_that_a_silence_lost_is_no_duplicate(court):
    desk = Ouch(court, 50).start()
    court.post("/faults", port="ouch50", kind="silence", ms=60_000)
    desk.send(desk.encode("O", 1))
    desk.send(b"R")
    eventually(lambda: "heartbeat" in str(court.get("/sessions/1/messages?events=true")))
    court.ok("DELETE", "/faults")
    assert (len(desk.enter(2)), desk.enter(1)) == (1, [])
    assert court.codes() == []


def test_a_second_connection_during_a_silence_is_no_finding(court):
    court.session()
    court.post("/faults", port="standard", kind="silence", ms=60_000)
    assert court.connect(next_out=2).log_on() is None
    assert court.codes() == []
