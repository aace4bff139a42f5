"""The same seeded orders go to a strict port and to real QuickFIX, which validates by its stock dictionary."""

import random
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.e2e.quickfix_peer import VERSIONS, Peer, require_quickfix, running, stock_dictionary
from tests.harness import APPL_VER_IDS, TIMEOUT_S, Server, Wire, pairs, write_config
from tests.protocol.stock import facts

ORDERS = 300
NOW = "20170710-14:00:00"


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    ports = [{"name": "strict", "member": "FIRM", "checks": "strict"}]
    with Server(write_config(tmp_path_factory.mktemp("strict"), ports=ports)) as server:
        yield server
        server.close_clients()


def orders(version):
    """Each has one field more than it needs, or one fewer."""
    known, chance = facts(stock_dictionary(version).parent, version), random.Random(version)
    # Alone, the count of a group or the length of a data field changes how its neighbours are read.
    counts = {name.removeprefix("opens_#") for name in known if name.startswith("opens_")}
    data = {*map(str, range(348, 366)), "618", "619", "621", "622", "1184", "1185"}
    unjudged = set().union(*(known.get(f"is_{name}", ()) for name in ("date", "month", "day", "time")))  # by QuickFIX
    apart = counts | data | unjudged | known["in_header"] | known["in_A"]
    belonging = sorted(known["in_D"] - apart)
    anything = sorted({str(tag) for tag in range(1, 1800)} - apart)
    for number in range(ORDERS):
        body = {"11": number, "21": 1, "55": "AAPL", "54": 1, "38": 100, "40": 2, "44": 10}
        body |= {"60": NOW} if version >= "4.2" else {}
        if chance.random() < 0.1:
            del body[chance.choice(["21", "38", "54", list(body)[-1]])]
        else:
            tag = chance.choice(belonging if chance.random() < 0.8 else anything)
            body[tag] = chance.choice(["1", "2", "Y", "Z", "CS", "1.5", NOW])
        yield "|".join(f"{tag}={value}" for tag, value in body.items())


def rejects(wire, bodies):
    first = wire.next_out
    for body in bodies:
        wire.send("D", body)
    return {bodies[int(reply[45]) - first]: reply.get(373) for reply in wire.sync() if reply[35] == "3"}


def answer_logon(listener, version):
    wire = Wire(listener.accept()[0], "LONGLIFE", version)
    wire.target = "JUDGE"
    wire.read()
    wire.send("A", "98=0|108=30" + (f"|1137={APPL_VER_IDS[version]}" if version in APPL_VER_IDS else ""))
    return wire


@pytest.mark.parametrize("version", VERSIONS)
def test_both_reject_the_same_orders(strict, version, tmp_path):
    require_quickfix()
    bodies = list(orders(version))
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
        listener.settimeout(TIMEOUT_S)
        answered = pool.submit(answer_logon, listener, version)
        with running([Peer("JUDGE", version, listener.getsockname()[1], stock_dictionary(version))], tmp_path):
            theirs = rejects(answered.result(), bodies)
        answered.result().socket.close()
    assert ORDERS / 4 < len(theirs) < ORDERS * 3 / 4
    ours = rejects(strict.session("strict", version=version), bodies)
    assert ours.keys() == theirs.keys()
    # A tag that has no place in an order may have a bad value too, and either is a reason.
    allowed = facts(stock_dictionary(version).parent, version)["in_D"]
    for body in ours:
        assert ours[body] == theirs[body] or str(pairs(body)[-1][0]) not in allowed, body
