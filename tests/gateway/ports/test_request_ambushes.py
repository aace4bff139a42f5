"""The faults that send a session message on demand, and those that wait on the line for the next request."""

import pytest

from longlife.testkit import Exchange, Refused

PORTS = ["standard", "ouch42", "ouch50"]


@pytest.fixture
def exchange(server):
    with Exchange.attach(server.url) as attached:
        yield attached


def test_a_heartbeat_and_a_test_request_come_on_demand(exchange):
    desk, faults = exchange.client("standard", "DESK"), exchange.faults("standard", "DESK")
    faults.heartbeat()
    faults.test_request()
    assert 112 not in desk.wait_for("0")
    assert desk.wait_for("1")[112] == "FAULT-3"


@pytest.mark.parametrize("kind", ["heartbeat", "test_request"])
def test_ouch_has_neither(exchange, kind):
    with pytest.raises(Refused, match="a fault of FIX sessions"):
        getattr(exchange.faults("ouch42"), kind)()


@pytest.mark.parametrize("port", PORTS)
def test_a_cancel_loses_a_race_with_fills_of_the_newest_order(exchange, port):
    desk = exchange.client(port, "DESK")
    older, order = desk.buy("AAPL", 100, "149.00"), desk.buy("AAPL", 100, "150.00")
    exchange.faults(port, "DESK").race([30, 999, 5])
    desk.sync()
    assert order.filled == 0
    with pytest.raises(Refused):
        order.cancel()
    assert [fill.shares for fill in order.fills] == [30, 70]
    assert (older.cancel().status, older.filled) == ("cancelled", 0)


@pytest.mark.parametrize("port", PORTS)
def test_a_replace_crosses_a_fill(exchange, port):
    order = exchange.client(port, "DESK").buy("AAPL", 100, "150.00")
    exchange.faults(port, "DESK").race([40])
    order.replace(shares=200)
    assert (order.filled, order.leaves) == (40, 160)


@pytest.mark.parametrize("port", PORTS)
def test_a_lost_request_is_acted_on_once_it_is_sent_again(exchange, port):
    desk = exchange.client(port, "DESK")
    exchange.faults(port, "DESK").lose_request()
    order = desk.buy("AAPL", 100, "150.00", wait=False)
    desk.wait_disconnected()
    assert exchange.orders(port) == []
    desk.connect().sync()
    assert [each["order_id"] for each in exchange.orders(port)] == [order.order_id]


def test_disarming_calls_them_off(exchange):
    desk = exchange.client("standard", "DESK")
    exchange.faults("standard", "DESK").lose_request()
    exchange.disarm_faults()
    assert desk.buy("AAPL", 100, "150.00").status == "live"
