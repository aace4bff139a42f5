"""kill -9 at seeded random moments under load, with the journal being trimmed. `make crash` runs it 200 times."""

import math
import os
import random
import re
import threading
import time
from collections import Counter

import pytest

from longlife.protocol import itch, soup
from tests.harness import eventually

CRASHES = int(os.environ.get("LONGLIFE_CRASHES", "10"))
CRASHES_PER_DIRECTORY = 10
LONG_ACCOUNT = "x" * 900  # so that the journal reaches the size for a snapshot between most kills
JOURNAL = {"snapshot_every_mb": 1, "keep_mb": 3}
KEEP_BYTES = JOURNAL["keep_mb"] << 20
PAGE = 4096
UNANSWERED = 100  # so that what a client has yet to read is never old enough to be dropped
ANSWER = re.compile(rb"\x01(35=9|150=[0458])\x01")


def reports_in(data):
    """The execution reports among the whole messages, as dicts."""
    messages = data.decode().split("8=FIX.4.4\x01")[1:]
    whole = (message for message in messages if message[-8:-4] == "\x0110=" and "\x0135=8\x01" in message)
    return [dict(field.split("=", 1) for field in message.split("\x01")[:-1]) for message in whole]


def identity(report):
    return [report.get(tag) for tag in ("34", "17", "11", "150", "32", "31", "151", "14")]


def read_to_end(sock, pieces):
    try:
        while data := sock.recv(1 << 16):
            pieces.append(data)
    except ConnectionResetError:
        pass


def send_until_killed(wire, chance, prefix, pieces, reader):
    answers = counted = 0
    for number in range(0, 6000, 10):
        while number - answers > UNANSWERED and reader.is_alive():
            news = pieces[counted:]
            counted += len(news)
            answers += sum(len(ANSWER.findall(piece)) for piece in news)
            time.sleep(0.0005)
        burst = b""
        for index in range(number, number + 10):
            earlier = f"41={prefix}{chance.randrange(max(index - 30, 0), index + 1)}"
            terms = f"38={chance.randint(1, 300)}|40=2|44=10.0{chance.randrange(4)}|1={LONG_ACCOUNT}"
            order = f"55=AAPL|54={chance.randint(1, 2)}|{terms}"
            kind, fields = chance.choice([("D", order), ("D", order), ("F", earlier), ("G", f"{earlier}|{terms}")])
            burst += wire.encode(kind, f"11={prefix}{index}|{fields}")
        try:
            wire.socket.sendall(burst)
        except OSError:
            return
        time.sleep(0.0005)


def wait_for_bytes(pieces, count):
    eventually(lambda: sum(map(len, list(pieces))) > count)


def resend_everything(wire):
    wire.send("2", "7=1|16=0")
    wire.send("1", "112=end")
    data = b""
    while b"\x01112=end\x01" not in data[-200:]:
        data += wire.socket.recv(1 << 20)
    return reports_in(data)


def kept_messages(server):
    """The number of the feed's oldest message that is kept, and all from there on."""
    first, end = 1, server.get("/health")["feed_next_sequence"]
    messages = []
    while first + len(messages) < end:
        subscriber, messages = server.soup(), []
        subscriber.log_in(first)
        while first + len(messages) < end and (packet := subscriber.packet())[:1] != b"+":
            assert packet, "the feed hung up with no reason"
            messages += [packet[1:]] * (packet[:1] == b"S")
        if packet[:1] == b"+":  # at the login, or later if the server trims as it starts
            first, messages = int(packet.split()[-1]), []
    return first, messages


def queues_from(feed):
    """Each side's displayed orders as (shares, ELO flag), in price, ELO and time order."""
    orders = {}
    for message in map(itch.decode, feed):
        if message["type"] == "U":
            message |= {"side": orders.pop(message["ref"])["side"], "ref": message["new_ref"]}
        if message["type"] in "AU":
            orders[message["ref"]] = message
        elif message["type"] in "EXD":
            order = orders[message["ref"]]
            order["shares"] -= message.get("shares", order["shares"])
            if not order["shares"]:
                del orders[message["ref"]]
    ranked = sorted(orders.values(), key=lambda o: (o["price"] * (-1 if o["side"] == "B" else 1), not o["elo"]))
    return [[(o["shares"], o["elo"]) for o in ranked if o["side"] == side] for side in "BS"]


def on_disk(journal):
    """Read with none of the server's code: all but the first page after any hole, and whether there is one."""
    with journal.open("rb") as file:
        file.seek(max(journal.stat().st_size - 3 * KEEP_BYTES, 0))
        _, hole, rest = file.read().rpartition(bytes(PAGE))
    assert not hole or len(rest) > KEEP_BYTES / 3, "more history was dropped than the bound calls for"
    return (rest[PAGE:], True) if hole else (rest, False)


def check_the_resend(journal, port, seen, resent):
    """Only what has left the disk may be gap-filled. A server trims as it starts, so that can be in mid-answer."""
    header = re.compile(rb"\x0135=8\x0149=LONGLIFE\x0156=%b\x0134=(\d+)\x01" % port.encode())
    assert [number for number in resent if number in seen and identity(seen[number]) != identity(resent[number])] == []

    def only_the_dropped_are_missing():
        history, has_hole = on_disk(journal)
        kept = {int(number) for number in header.findall(history)}
        missing = (kept | seen.keys()) - resent.keys()
        return not missing or (has_hole and max(missing) < min(kept, default=math.inf))

    eventually(only_the_dropped_are_missing)  # the hole is punched a moment after the server lets go of it


def check_nothing_is_lost_or_doubled(server, journal, wires, seen_reports, seen_feed):
    """Also adds what the clients had missed to what they saw. Returns whether any history had been dropped."""
    stored = []
    for port, wire in wires.items():
        seen = {int(report["34"]): report for report in seen_reports[port]}
        resent = {int(report["34"]): report for report in resend_everything(wire)}
        assert len(seen) == len(seen_reports[port]), "a sequence number was used twice"
        check_the_resend(journal, port, seen, resent)
        seen_reports[port] = [report for _, report in sorted((seen | resent).items())]
        stored += seen_reports[port]
    first_message, kept_feed = kept_messages(server)
    assert len({report["17"] for report in stored}) == len(stored)
    assert max(Counter((r["56"], r["11"]) for r in stored if r["150"] == "0").values(), default=1) == 1

    feed = seen_feed[: first_message - 1] + kept_feed
    assert feed[: len(seen_feed)] == seen_feed and first_message <= len(seen_feed) + 1
    seen_feed[:] = feed
    traded = sum(itch.decode(message)["shares"] for message in feed if message[:1] == b"E")
    assert [sum(int(r["32"]) for r in stored if r["150"] == "F" and r["54"] == side) for side in "12"] == [traded] * 2

    book = server.get("/books/AAPL")
    leaves = {int(report["37"]): int(report["151"]) for report in stored if report["37"] != "NONE"}
    assert {e["order_id"]: e["shares"] for e in book["bids"] + book["asks"]} == {k: v for k, v in leaves.items() if v}
    assert [[(e["shares"], e["tier"] == "elo") for e in book[side]] for side in ("bids", "asks")] == queues_from(feed)
    lives = sum(message[:1] in b"AU" and itch.decode(message)["elo"] for message in feed)
    assert server.get("/members/RETL")["elo"]["counted"] == lives
    return first_message > 1


@pytest.mark.parametrize("seed", range(CRASHES // CRASHES_PER_DIRECTORY))
def test_nothing_acknowledged_is_lost_or_doubled(serve, tmp_path, seed):
    chance, data = random.Random(seed), tmp_path / "data"
    seen_reports, seen_feed = {"standard": [], "retail-elo": []}, []
    from_snapshot = from_trimmed = 0
    for crash in range(CRASHES_PER_DIRECTORY + 1):
        if chance.random() < 0.2:
            (data / "snapshot").unlink(missing_ok=True)
        from_snapshot += (data / "snapshot").exists()
        server = serve(data, journal=JOURNAL)
        expected = {session["port"]: session["next_in"] for session in server.get("/sessions")}
        for session in server.get("/sessions"):
            assert all(int(report["34"]) < session["next_out"] for report in seen_reports[session["port"]])
        wires = {port: server.session(port, port, next_out=expected.get(port, 1)) for port in seen_reports}
        from_trimmed += check_nothing_is_lost_or_doubled(server, data / "journal", wires, seen_reports, seen_feed)
        assert server.errors_found() == []
        if crash == CRASHES_PER_DIRECTORY:
            break

        subscriber = server.soup()
        subscriber.send(f"L{len(seen_feed) + 1:>46}".encode())
        received = {name: [] for name in [*wires, "feed"]}
        threads = [threading.Thread(target=read_to_end, args=(subscriber.socket, received["feed"]))]
        for port, wire in wires.items():
            threads.append(threading.Thread(target=read_to_end, args=(wire.socket, received[port])))
            sender = (wire, random.Random(chance.random()), f"{crash}-", received[port], threads[-1])
            threads.append(threading.Thread(target=send_until_killed, args=sender))
        for thread in threads:
            thread.start()
        wait_for_bytes(received["standard"], chance.randrange(500_000))
        time.sleep(chance.uniform(0, 0.005))
        server.kill()
        for thread in threads:
            thread.join()
        server.close_clients()
        for port in wires:
            seen_reports[port] += reports_in(b"".join(received[port]))
        packets = soup.PacketReader().feed(b"".join(received["feed"]))
        seen_feed += [payload for kind, payload in packets if kind == b"S"]
    count = sum(map(len, seen_reports.values()))
    print(f"seed {seed}: {count} reports and {len(seen_feed)} feed messages; ", end="")
    print(f"{from_snapshot} starts from a snapshot, {from_trimmed} from a trimmed journal")
    assert from_trimmed, "the journal never reached its bound"
    assert count > 1000 and len(seen_feed) > 500, "the kills came before there was any load"
