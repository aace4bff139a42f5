"""What correct clients meet while a stalled disk keeps the journal over its bound."""

import time

import pytest

from tests.gateway.journal.test_trimming import KEEP, churn, on_disk, stalling_disk
from tests.harness import Server, eventually, frame, utc_now, write_config
from tests.ouch import Ouch

TERMS = "55=AAPL|54=1|38=1|40=2|44=5"
TOLERANCE_S = 3
PORTS = [
    {"name": "standard", "member": "FIRM"},
    {"name": "ouch50", "member": "FIRM", "protocol": "ouch-5.0"},
]


@pytest.fixture(scope="module")
def slowed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slowed")
    config = write_config(folder, journal=KEEP, ports=PORTS, limits={"sending_time_tolerance_s": TOLERANCE_S})
    server = Server(config, folder / "data", environment=stalling_disk(folder))
    try:
        desk = server.session()
        while on_disk(folder / "data/journal") < 10 << 20:
            churn(desk, 0.1)
        yield server
    finally:
        server.close_clients()
        server.kill()


def resting(server, symbol):
    return [shares for _, shares, _ in server.queue(symbol=symbol)]


def test_a_client_that_waits_for_each_answer_is_slowed_too(slowed):
    desk, started = slowed.session(comp_id="PATIENT"), time.monotonic()
    for number in range(400):
        desk.send("D", f"11={number}|{TERMS}")
        assert desk.read()[150] == "0"
    assert time.monotonic() - started > 0.9  # no machine can make this fail by being slow


def test_time_spent_waiting_for_us_is_not_taken_for_a_wrong_clock(slowed):
    desk, count = slowed.session(comp_id="BURST"), 400 * (TOLERANCE_S + 1)
    desk.socket.sendall(b"".join(desk.encode("D", f"11={number}|{TERMS}") for number in range(count)))
    assert [desk.read().show(35, 11) for _ in range(count)] == [f"35=8|11={number}" for number in range(count)]
    assert [each for each in slowed.get("/findings")["findings"] if "BURST" in str(each)] == []

    desk.socket.sendall(frame(f"35=0|49=BURST|56=LONGLIFE|34={desk.next_out}|52={utc_now(-3600)}|"))
    assert desk.read().show(35, 373) == "35=3|373=10"


@pytest.mark.parametrize(("protocol", "symbol"), [("FIX", "MSFT"), ("OUCH", "AMZN")])
def test_a_client_that_hangs_up_has_all_that_it_sent_taken_in_order(slowed, protocol, symbol):
    sizes = list(range(1, 201))
    if protocol == "FIX":
        desk = slowed.session(comp_id="HASTY")
        orders = [desk.encode("D", f"11={size}|55={symbol}|54=1|38={size}|40=2|44=5") for size in sizes]
    else:
        desk = Ouch(slowed, 50).start()
        orders = [desk.encode("O", size, symbol=symbol, shares=size) for size in sizes]
        orders = [len(order).to_bytes(2) + order for order in orders]
    desk.socket.sendall(b"".join(orders[:100]))
    desk.socket.recv(1)  # so the rest is not in the same read
    desk.socket.sendall(b"".join(orders[100:]))
    time.sleep(0.1)
    (desk if protocol == "OUCH" else desk.socket).close()
    eventually(lambda: resting(slowed, symbol) == sizes)
