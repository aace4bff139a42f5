"""A client with one defect gets that finding and no other: live, and from a data directory, a capture and a log."""

import time

import pytest

from tests.harness import eventually, frame, utc_now
from tests.ouch import Ouch

ORDER = "55=AAPL|54=1|38=100|40=2|44=10"
LONG_S = 1.2


def leave_with_a_fill_waiting(court):
    desk = court.session()
    order_id = desk.buy("a")[0][37]
    desk.log_out()
    court.post(f"/orders/{order_id}/fill", shares=100)
    return desk.next_out


def logon_refused(court):
    desk = court.connect("guarded")
    desk.log_on("554=wrong")
    desk.until_closed()
    return "Wrong password in Password(554)"


def invalid_message(court):
    desk = court.session()
    desk.ask("D", "11=a|55=AAPL|54=1|38=many|40=1")
    desk.log_out()
    return "OrderQty(38)"


def missed_messages(court):
    court.session(next_out=leave_with_a_fill_waiting(court)).log_out()
    return "gap of message 5, and left without asking for it. It lost 1 report."


def missed_messages_in_mid_session(court):
    desk = court.session()
    court.post("/faults", port="standard", kind="garble")
    desk.buy("a")
    desk.buy("b")
    eventually(court.codes)
    time.sleep(0.2)
    desk.log_out()
    return "gap of message 2, and went on"


def sequence_too_low(court):
    desk = court.session()
    desk.buy("a")
    desk.send("D", f"11=b|{ORDER}", 2)
    desk.until_closed()
    return "MsgSeqNum(34)=2 where 4 was due"


def sequence_too_low_at_logon(court):
    court.session().log_out()
    desk = court.connect()
    desk.log_on()
    desk.until_closed()
    return "MsgSeqNum(34)=1 where 3 was due"


def ignored_resend_request(court):
    desk = court.session(next_out=5)
    assert desk.read()[35] == "2"
    desk.send("D", f"11=a|{ORDER}")
    desk.log_out()
    return "resend from message 1"


def ignored_test_request(court):
    desk = court.connect()
    desk.log_on(heartbeat=1)
    desk.until_closed()
    return "sent a TestRequest"


def duplicate_clordid(court):
    desk = court.session()
    desk.buy("a")
    desk.buy("a", price="9.00")
    desk.log_out()
    return "The id a was used again"


def duplicate_clordid_that_nasdaq_ignores(court):
    desk = court.connect("nasdaq", version="4.2")
    desk.target = "INET"
    desk.log_on()
    answers = [desk.buy("a", extra=f"21=1|47=A|9140=Y|60={utc_now()}") for _ in range(2)]
    assert [[each[39] for each in answer] for answer in answers] == [["0"], []]
    desk.log_out()
    return "The id a was used again"


def reset_lost_reports(court):
    leave_with_a_fill_waiting(court)
    court.session(fields="141=Y").log_out()
    return "while 1 report waited"


def stale_order_state(court):
    desk = court.session()
    court.post(f"/orders/{desk.buy('a')[0][37]}/fill", shares=100)
    desk.sync()
    time.sleep(LONG_S)
    desk.ask("F", "11=b|41=a")
    desk.log_out()
    return "that it was filled"


def stale_order_state_after_a_replace(court):
    desk = court.session()
    desk.buy("a")
    desk.ask("G", f"11=b|41=a|{ORDER}.01")
    time.sleep(LONG_S)
    desk.ask("F", "11=c|41=a")
    desk.log_out()
    return "that it was replaced"


def late_heartbeat(court):
    desk = court.connect()
    desk.log_on(heartbeat=1)
    desk.send("0", f"112={next(each for each in iter(desk.read, None) if each[35] == '1')[112]}")
    desk.log_out()
    return "with a HeartBtInt(108) of 1"


def clock_skew(court):
    desk = court.connect()
    for number, body in enumerate(("35=A|{}|98=0|108=30", "35=5|{}"), 1):
        desk.socket.sendall(frame(body.format(f"49=DESK|56=LONGLIFE|34={number}|52={utc_now(-7)}")))
        desk.read()
    return "behind the venue's real clock"


def no_logout(court):
    court.session().socket.close()
    court.wait_offline("DESK")
    court.session(next_out=2).log_out()
    return "closed its connection without logging out"


def self_trade(court):
    desk = court.session()
    desk.buy("a")
    desk.sell("b")
    desk.log_out()
    return "traded 100 AAPL at 10.00"


def early_elo_cancel(court):
    desk = court.session("elo")
    desk.buy("a")
    court.post("/clock", advance_ms=400)
    desk.ask("F", "11=b|41=a")
    desk.log_out()
    return "altered after 0.4 s, and must rest for 1 s"


FIX = {
    "LOGON_REFUSED": [logon_refused],
    "INVALID_MESSAGE": [invalid_message],
    "MISSED_MESSAGES": [missed_messages, missed_messages_in_mid_session],
    "SEQUENCE_TOO_LOW": [sequence_too_low, sequence_too_low_at_logon],
    "IGNORED_RESEND_REQUEST": [ignored_resend_request],
    "IGNORED_TEST_REQUEST": [ignored_test_request],
    "DUPLICATE_CLORDID": [duplicate_clordid, duplicate_clordid_that_nasdaq_ignores],
    "RESET_LOST_REPORTS": [reset_lost_reports],
    "STALE_ORDER_STATE": [stale_order_state, stale_order_state_after_a_replace],
    "LATE_HEARTBEAT": [late_heartbeat],
    "CLOCK_SKEW": [clock_skew],
    "NO_LOGOUT": [no_logout],
    "SELF_TRADE": [self_trade],
    "EARLY_ELO_CANCEL": [early_elo_cancel],
}
# What was never sent is in no capture, and a log's checksums are not trusted. test_audit.py has both from logs.
UNSEEN = {reset_lost_reports: ("pcap", "log"), missed_messages_in_mid_session: ("log",)}


@pytest.mark.parametrize(("code", "client"), [(code, client) for code in FIX for client in FIX[code]])
def test_a_fix_defect_is_found_for_its_own_reason(court, tmp_path, code, client):
    words = client(court)
    court.wait_offline("DESK")
    verdicts = court.verdicts(tmp_path)
    assert verdicts == {source: [] if source in UNSEEN.get(client, ()) else [code] for source in verdicts}
    (finding,) = court.get("/findings")["findings"]
    assert words in finding["what"] and finding["messages"] and (finding["comp_id"], finding["count"]) == ("DESK", 1)


def leave(desk):
    desk.send(b"O")
    desk.until_closed()


def ouch_logon_refused(court, version):
    desk = Ouch(court, version)
    desk.log_in(user="WHO")
    desk.until_closed()


def ouch_invalid_message(court, version):
    desk = Ouch(court, version).start()
    desk.enter(1)
    desk.send(desk.encode("O", 2)[:-5])
    desk.until_closed()


def ouch_missed_messages(court, version):
    desk = Ouch(court, version).start()
    order_id = desk.enter(1)[0]["order_id"]
    leave(desk)
    court.post(f"/orders/{order_id}/fill", shares=100)
    leave(Ouch(court, version).start(sequence=0))


def ouch_duplicate_clordid(court, version):
    desk = Ouch(court, version).start()
    desk.enter(1)
    desk.enter(1, shares=200)
    leave(desk)


def ouch_stale_order_state(court, version):
    desk = Ouch(court, version).start()
    court.post(f"/orders/{desk.enter(1)[0]['order_id']}/fill", shares=100)
    desk.news()
    time.sleep(LONG_S)
    desk.ask("X", 1)
    leave(desk)


def ouch_late_heartbeat(court, version):
    desk = Ouch(court, version).start()
    desk.enter(1)
    eventually(court.codes)
    leave(desk)


def ouch_no_logout(court, version):
    Ouch(court, version).start().close()


def ouch_self_trade(court, version):
    desk = Ouch(court, version).start()
    desk.enter(1)
    desk.enter(2, side="S")
    leave(desk)


def ouch_early_elo_cancel(court, version):
    desk = Ouch(court, version).start()
    desk.enter(1, customer="L")
    desk.ask("X", 1)
    leave(desk)


OUCH = {name[5:].upper(): client for name, client in dict(globals()).items() if name.startswith("ouch_")}
SLOW = ("STALE_ORDER_STATE", "LATE_HEARTBEAT")


@pytest.mark.parametrize(("code", "version"), [(code, 50) for code in OUCH] + [(c, 42) for c in OUCH if c not in SLOW])
def test_an_ouch_defect_is_found_for_its_own_reason(court, tmp_path, code, version):
    OUCH[code](court, version)
    court.wait_offline("DESK")
    assert court.verdicts(tmp_path, with_log=False) == {source: [code] for source in ("live", "directory", "pcap")}
    (finding,) = court.get("/findings")["findings"]
    assert finding["messages"] and "(35=" not in finding["detail"]


def test_garbled_input_is_found_live_and_in_a_capture(court, tmp_path):
    desk = court.session()
    desk.socket.sendall(desk.encode("D", f"11=a|{ORDER}|554=hush", 2)[:-4] + b"999\x01")
    desk.log_out()
    assert set(map(tuple, court.verdicts(tmp_path, with_log=False).values())) == {("INVALID_MESSAGE",)}
    answer = str(court.get("/findings"))
    assert "CheckSum(10) is 999" in answer and "hush" not in answer


def test_a_second_connection_is_refused_in_silence_and_the_first_is_not_blamed(court, tmp_path):
    desk = court.session()
    assert court.connect().log_on() is None
    desk.buy("a")
    desk.log_out()
    assert set(map(tuple, court.verdicts(tmp_path, with_log=False).values())) == {("LOGON_REFUSED",)}
