"""An hour of real AAPL order flow goes through FIX and OUCH, and other people's tools check the feed that it makes."""

import asyncio
import threading
from argparse import Namespace
from collections import defaultdict
from decimal import Decimal

import pytest

from tests import outside
from tests.harness import Server, pairs, write_config
from tests.ouch import Ouch

pytestmark = pytest.mark.xdist_group("real_hour")


def requests(rows):
    """Adds are orders, partial cancels are replaces, deletes are cancels, and executions are IOCs."""
    orders = {}  # by the file's id: ClOrdID and OrderQty
    for number, (_, kind, ref, shares, price, side) in enumerate(rows):
        own_side, other_side = (1, 2) if side == "1" else (2, 1)
        limit = f"55=AAPL|40=2|44={Decimal(price) / 10_000}"
        if kind == "1":
            orders[ref] = number, int(shares)
            yield "D", f"11={number}|54={own_side}|38={shares}|{limit}"
        elif ref in orders and kind == "2":
            old_id, quantity = orders[ref]
            orders[ref] = number, quantity - int(shares)
            yield "G", f"11={number}|41={old_id}|54={own_side}|38={orders[ref][1]}|{limit}"
        elif ref in orders and kind == "3":
            yield "F", f"11={number}|41={orders.pop(ref)[0]}"
        elif ref in orders and kind == "4":
            yield "D", f"11={number}|54={other_side}|38={shares}|{limit}|59=3"


def as_ouch(desk, messages):
    """A reduction, which keeps its place, is a partial cancel, and so the order keeps its first id."""
    first_ids = {}
    for kind, text in messages:
        fix = dict(pairs(text))
        id = first_ids[fix[11]] = first_ids[fix[41]] if 41 in fix else int(fix[11]) + 1
        if kind == "D":
            terms = {"side": "BS"[int(fix[54]) - 1], "shares": int(fix[38]), "price": int(Decimal(fix[44]) * 10_000)}
            message = desk.encode("O", id, **terms, time_in_force=desk.ioc if 59 in fix else desk.day)
        else:
            message = desk.encode("X", id, shares=int(fix.get(38, 0)))
        yield len(message).to_bytes(2) + message


def the_hour():
    return requests(line.split(",") for line in outside.data(outside.AAPL_HOUR).read_text().splitlines())


def send_all(wire, messages):
    for at in range(0, len(messages), 500):
        wire.socket.sendall(b"".join(wire.encode(*message) for message in messages[at : at + 500]))


@pytest.fixture(scope="module")
def hour(tmp_path_factory):
    """The server after the hour, the bytes of its reports, and its feed."""
    messages = list(the_hour())
    with Server(write_config(tmp_path_factory.mktemp("hour"))) as server:
        wire = server.session()
        sender = threading.Thread(target=send_all, args=(wire, [*messages, ("5", "")]))
        sender.start()
        reports = b"".join(iter(lambda: wire.socket.recv(1 << 20), b""))
        sender.join()
        yield server, reports, server.feed()
        server.close_clients()


@pytest.fixture(scope="module")
def feed_file(hour, tmp_path_factory):
    path = tmp_path_factory.mktemp("feed") / "feed.itch"
    path.write_bytes(b"".join(len(message).to_bytes(2, "big") + message for message in hour[2]))
    return path


def test_every_order_is_accepted_and_every_fill_is_on_the_feed(hour):
    _, reports, feed = hour
    assert reports.count(b"\x01150=0\x01") == 44_256 + 4_055
    assert reports.count(b"\x0135=3\x01") == reports.count(b"\x01150=8\x01") == 0
    assert reports.count(b"\x01150=F\x01") == 2 * sum(message[:1] == b"E" for message in feed) > 8000


@pytest.mark.parametrize("version", [42, 50])
def test_ouch_gives_the_very_same_feed(hour, server, version):
    desk = Ouch(server, version).start()
    sender = threading.Thread(target=desk.socket.sendall, args=(b"".join(as_ouch(desk, the_hour())) + b"\0\6+echo ",))
    sender.start()
    fills = sum(packet[:2] == b"SE" for packet in iter(desk.packet, b"+echo "))
    sender.join()
    assert server.feed() == hour[2] and fills == hour[1].count(b"\x01150=F\x01")
    assert server.errors_found() == []


def test_the_hour_has_no_finding_that_is_an_error(hour):
    assert hour[0].errors_found() == []


def test_the_book_that_itchfeed_rebuilds_is_the_engines(hour, feed_file):
    orders = {}  # in order of arrival, which is their priority
    with feed_file.open("rb") as file:
        for message in outside.module("itch.parser").MessageParser().parse_file(file):
            kind, ref = message.message_type, getattr(message, "order_reference_number", None)
            assert kind in b"SRHAEXD"
            if kind == b"A":
                orders[ref] = [message.buy_sell_indicator, Decimal(message.price) / 10_000, message.shares]
            elif kind in b"EX":
                orders[ref][2] -= message.executed_shares if kind == b"E" else message.cancelled_shares
            if kind == b"D" or (ref and not orders[ref][2]):
                del orders[ref]
    rebuilt = defaultdict(list)
    for ref, (side, price, shares) in orders.items():
        rebuilt[side].append((price, ref, shares))
    book = hour[0].get("/books/AAPL")
    for side, name, sign in ((b"B", "bids", -1), (b"S", "asks", 1)):
        engines = [(Decimal(entry["price"]), entry["order_id"], entry["shares"]) for entry in book[name]]
        assert sorted(rebuilt[side], key=lambda entry: sign * entry[0]) == engines and len(engines) > 100


def test_itch_books_verifier_finds_nothing(hour, feed_file, capsys):
    """It passes only a finished session, which a file marks with a length of zero."""
    finished = feed_file.with_name("finished.itch")
    finished.write_bytes(feed_file.read_bytes() + b"\0\0")
    status = outside.module("itch_book.cli").verify(Namespace(file=str(finished), date="2017-07-10"))
    *lines, verdict = capsys.readouterr().out.splitlines()
    counters = dict(line.split() for line in lines)
    assert (status, verdict, counters["messages"]) == (0, "PASS", str(len(hour[2])))
    assert [counters[name] for name in ("rejected", "dup_ref", "clamped")] == ["0", "0", "0"]


async def test_nasdaqs_own_client_logs_in_and_rewinds(hour):
    server, _, feed = hour
    soup = outside.module("nasdaq_protocols.soup")
    for first in (1, len(feed) // 2, len(feed) - 19):
        session = await soup.connect_async(("127.0.0.1", server.ready["feed"]), "user", "secret", sequence=first)
        try:
            heard = [bytes((await asyncio.wait_for(session.receive_msg(), 20)).data) for _ in range(20)]
        finally:
            await session.close()
        assert heard == feed[first - 1 : first + 19]
