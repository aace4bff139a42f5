import asyncio
import socket
from datetime import timedelta
from decimal import Decimal

import pytest

from longlife.testkit import Client, Exchange, Refused, Unreachable, WaitFailed
from tests.harness import eventually

both_versions = pytest.mark.parametrize("version", ["4.2", "4.4"])


@both_versions
def test_an_order_follows_its_reports(exchange, version):
    buyer, seller = exchange.client("retail-elo", version=version), exchange.client("standard", version=version)
    order = buyer.buy("AAPL", 300, Decimal("150"))
    assert (order.status, order.leaves, order.reports[0]["HoldsEloRank"]) == ("live", 300, "Y")
    seller.sell("AAPL", 100)
    order.wait_filled(100).replace(shares=400, price="150.02")
    seller.sell("AAPL", 100, "150.00")
    assert order.wait_filled(200).average_price == Decimal("150.01")

    exchange.bust(order.fills[0])
    order.cancel()
    assert (order.status, order.filled, [fill.price for fill in order.fills]) == ("cancelled", 100, [Decimal("150.02")])
    seller.sync()
    assert (buyer.position("AAPL"), seller.position("AAPL")) == (100, -100)
    with pytest.raises(Refused, match="TOO_LATE: the order is already cancelled"):
        order.cancel()


def test_terms_reach_the_engine(exchange):
    exchange.quote("AAPL", "149.90", "150.10")
    client = exchange.client("retail")
    cases = [
        ({"elo": True}, {"tier": "elo"}),
        ({"retail": False}, {"retail": False}),
        ({"hidden": True, "min_quantity": 200}, {"tier": "hidden", "attributes": {"min_quantity": 200}}),
        ({"display": 100}, {"attributes": {"display_size": 100}}),
        ({"peg": "midpoint"}, {"attributes": {"peg": "midpoint"}}),
        ({"time_in_force": "ioc"}, {"leaves": 0}),
        ({"cl_ord_id": "mine", "tags": {38: 700}}, {"cl_ord_id": "mine", "quantity": 700}),
    ]
    for terms, expected in cases:
        view = exchange.order(client.buy("AAPL", 300, "150.05", **terms).order_id)
        assert {key: view[key] for key in expected} == expected
    assert client.buy("AAPL", 100, "150.00", post_only=True).reports[0][9140] == "P"


def test_clock_quotes_halts_and_members(exchange):
    firm, start = exchange.client("standard"), exchange.now()
    exchange.quote("MSFT", "70.00", "70.02")
    melo = firm.buy("MSFT", 100, melo=True)
    firm.sell("MSFT", 100, melo=True)
    exchange.advance(ms=499)
    firm.sync()
    assert melo.filled == 0
    exchange.advance_to(start + timedelta(milliseconds=500))
    assert melo.wait_filled().average_price == Decimal("70.01")

    exchange.halt("AAPL")
    bid, _ = firm.buy("AAPL", 100, "150.00"), firm.sell("AAPL", 100, "150.00")
    assert bid.filled == 0
    exchange.resume("AAPL")
    assert bid.wait_done().status == "filled"

    newcomer = exchange.client("ineligible")
    assert newcomer.buy("AAPL", 100, "1.00").rejection.code == "ELO_NOT_ATTESTED"
    exchange.attest("NEWB", "elo")
    newcomer.buy("AAPL", 100, "1.00").cancel()
    assert exchange.member("NEWB")["elo"]["early"] == 1


def test_a_repeated_id_rejects_only_the_second_order(exchange):
    client = exchange.client("standard")
    first, second = (client.buy("AAPL", 100, "1.00", cl_ord_id="same", wait=False) for _ in range(2))
    assert (second.wait_done().rejection.code, first.status) == ("DUPLICATE_CLORDID", "live")


def test_a_session_level_reject_ends_its_order_or_replace(exchange):
    client = exchange.client("standard")
    assert "Price(44)" in client.buy("AAPL", 100, "cheap").rejection.reason
    with pytest.raises(Refused, match=r"Price\(44\)"):
        client.buy("AAPL", 100, "1.00").replace(price="cheap")


def test_a_failed_wait_shows_the_session_with_tag_names(exchange):
    client = exchange.client("standard", password="hunter2")
    order = client.buy("AAPL", 100, "150.00", tags={58: "two\nlines\x1b[2J"})
    with pytest.raises(WaitFailed) as failure:
        order.wait_filled(timeout=0.01)
    text = str(failure.value)
    assert "'KIT1' waited for order 'KIT1-1' to fill, but 0.01 s passed." in text
    assert "received #2 ExecutionReport OrderID(37)=1 ClOrdID(11)=KIT1-1" in text
    assert "Text(58)=two\\nlines\\x1b[2J" in text
    assert "hunter2" not in text
    with pytest.raises(WaitFailed, match=r"it has finished: .*rejected.*UNKNOWN_SYMBOL"):
        client.buy("NONE", 100, "1.00").wait_filled(timeout=3600)


@pytest.mark.parametrize(
    ("terms", "complaint"),
    [
        ({"cl_ord_id": "a\x015703=Y"}, "ClOrdID.11. holds an SOH"),
        ({"tags": {"58=x\x0144": "1"}}, "A FIX tag is a number"),
        ({"tags": {34: 9}}, "the session's to write"),
        ({"tags": {354: 50, 355: "short"}}, "must be the length"),
        ({"tags": {58: ""}}, "is empty"),
        ({"time_in_force": "week"}, "must be one of day"),
        ({"hiden": True}, "no term 'hiden'"),
    ],
)
def test_a_bad_order_is_refused_before_anything_is_sent(exchange, terms, complaint):
    client = exchange.client("standard")
    with pytest.raises((ValueError, TypeError), match=complaint):
        client.buy("AAPL", 100, "150.00", **terms)
    assert client.buy("AAPL", 100, "150.00").reports[0][34] == "2"


def test_wait_for_returns_each_message_once(exchange):
    client = exchange.client("standard")
    orders = [client.buy("AAPL", 100, "1.00") for _ in range(2)]
    client.send("q", {11: "all", 530: 7})
    assert client.wait_for("r")["TotalAffectedOrders"] == "2"
    assert [client.wait_for("8", {"ExecType": 4})[11] for _ in orders] == [order.cl_ord_id for order in orders]


@both_versions
@pytest.mark.parametrize(
    ("kind", "settings", "sign"),
    [
        ("skip_sequence", {"count": 3}, "SequenceReset"),
        ("demand_resend", {"count": 3}, "NewOrderSingle PossDupFlag(43)=Y"),
        ("duplicate", {}, "ExecutionReport PossDupFlag(43)=Y"),
        ("garble", {"count": 2}, "garbled"),
        ("set_sequence", {"next_in": 2, "next_out": 50}, "SequenceReset"),
    ],
)
def test_the_client_mends_a_fault(exchange, version, kind, settings, sign):
    client, contra = exchange.client("standard", version=version), exchange.client("retail")
    order = client.buy("AAPL", 200, "150.00")
    contra.sell("AAPL", 100, "150.00")
    getattr(exchange.faults("standard"), kind)(**settings)
    contra.sell("AAPL", 100, "150.00")
    client.sync()
    assert (order.status, len(order.fills), client.position("AAPL")) == ("filled", 2, 200)
    assert sign in client.transcript()
    client.close()
    exchange.assert_no_findings()


def test_delayed_reports_are_held_and_keep_their_order(exchange):
    client, faults = exchange.client("standard"), exchange.faults("standard")
    faults.delay(50)
    orders = [client.buy("AAPL", 100, "1.00", wait=False) for _ in range(20)]
    client.sync()
    assert [m[11] for m in client.messages if m[35] == "8"] == [order.cl_ord_id for order in orders]
    assert "ResendRequest" not in client.transcript()

    faults.delay(3_600_000)
    held = client.buy("MSFT", 100, "1.00", wait=False)
    eventually(lambda: exchange.book("MSFT")["bids"])
    with pytest.raises(WaitFailed):
        client.sync(timeout=0.05)
    assert held.status == "sent"
    exchange.assert_no_findings()


def test_a_reconnect_recovers_what_both_sides_missed(exchange):
    client = exchange.client("standard")
    order = client.buy("AAPL", 100, "150.00")
    exchange.faults("standard", client.comp_id).logout("Back soon")
    with pytest.raises(WaitFailed, match="the exchange logged it out: Back soon"):
        order.wait_filled()
    exchange.client("retail").sell("AAPL", 100, "150.00")
    unsent = client.sell("AAPL", 100, "151.00", wait=False)
    client.connect().sync()
    assert (order.status, unsent.status) == ("filled", "live")
    exchange.assert_no_findings()


def test_a_fault_waits_for_its_session(exchange):
    exchange.faults("standard", "LATER").reject_order()
    assert exchange.client("standard").buy("AAPL", 100, "1.00").status == "live"
    later = exchange.client("standard", "LATER")
    assert [later.buy("AAPL", 100, "1.00").status for _ in range(2)] == ["rejected", "live"]


def test_heartbeats_go_out_while_the_test_does_nothing(exchange):
    client = exchange.client("standard", heartbeat_s=1)
    eventually(lambda: "sent     #2 Heartbeat" in client.transcript())
    assert client.connected


async def test_the_asyncio_client(exchange):
    firm, retail = await exchange.async_client("standard"), await exchange.async_client("retail-elo", version="4.2")
    older = await firm.buy("AAPL", 100, "150.00")
    newer = await retail.buy("AAPL", 100, "150.00")
    exchange.faults("retail-elo").garble()
    await asyncio.gather(newer.wait_filled(), firm.sell("AAPL", 100, "150.00"))
    await older.replace(shares=200)
    assert (newer.filled, older.filled, older.leaves) == (100, 0, 200)
    with pytest.raises(WaitFailed, match=r"0\.01 s passed"):
        await older.wait_done(timeout=0.01)

    await firm.disconnect()
    await retail.sell("AAPL", 50, "150.00")
    async with firm:
        assert (await older.cancel()).filled == 50
        assert (await firm.wait_for("8", {"PossDupFlag": True}))[32] == "50"
    assert firm.messages[-1][35] == "5"
    exchange.faults("retail-elo").disconnect()
    await retail.wait_disconnected()


def test_attaching_takes_the_token_and_ignores_proxies(serve, monkeypatch):
    ports = [{"name": "locked", "member": "FIRM", "password": "sésame"}]
    server = serve(environment={"LONGLIFE_ADMIN_TOKEN": "token"}, ports=ports, feed={"password": "secret"})
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        closed_port = closed.getsockname()[1]
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{closed_port}")
        monkeypatch.setenv("no_proxy", "")
        monkeypatch.delenv("LONGLIFE_ADMIN_TOKEN", raising=False)
        with pytest.raises(Refused, match="set LONGLIFE_ADMIN_TOKEN"):
            Exchange.attach(server.url).book("AAPL")
        monkeypatch.setenv("LONGLIFE_ADMIN_TOKEN", "token")
        mapped = Exchange.attach(server.url, ports={server.ready["ports"]["locked"]: closed_port})
        with pytest.raises(Unreachable, match=f"FIX port at 127.0.0.1:{closed_port}"):
            mapped.client("locked")
    with Exchange.attach(server.url) as attached:
        with pytest.raises(WaitFailed, match="needs a password"):
            attached.client("locked")
        with pytest.raises(Refused, match="NOT_AUTHORIZED"):
            attached.feed()
        for version in ("4.2", "4.4", "4.4"):  # the last reuses a session, whose ClOrdIDs the exchange remembers
            with Client(attached.address("locked"), "DESK", version=version, password="sésame") as client:
                assert client.buy("AAPL", 100, "1.00").status == "live"
        assert len(attached.feed(password="secret").bids("AAPL")) == 3
