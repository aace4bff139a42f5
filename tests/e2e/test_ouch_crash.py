"""kill -9 at seeded random moments while both OUCH versions trade with each other. `make crash` runs it too."""

import random
import threading
from collections import Counter

import pytest

from longlife.protocol import soup
from longlife.protocol.ouch.codec import decode_reply
from longlife.protocol.ouch.versions import VERSIONS
from tests.e2e.test_crash import CRASHES, CRASHES_PER_DIRECTORY, read_to_end, wait_for_bytes
from tests.harness import longlife
from tests.ouch import Ouch

KILLS = 4
REQUESTS = 2000


def requests(desk, chance, first):
    for id in range(first, first + REQUESTS):
        earlier = chance.randrange(max(id - 20, 0), id)
        terms = {"shares": chance.randint(1, 300), "price": 100_000 + 100 * chance.randrange(4)}
        order = desk.encode("O", id, side=chance.choice("BS"), customer=chance.choice("LN"), **terms)
        changes = [
            desk.encode("X", earlier, shares=chance.choice([0, 50])),
            desk.encode("U", id, old_id=earlier, **terms),
        ]
        message = chance.choice([order, order, *changes])
        yield len(message).to_bytes(2) + message


def open_shares(replies):
    """By order id, from the replies alone."""
    ids, leaves = {}, Counter()
    for reply in replies:
        if reply["type"] in "AU":
            ids[reply["id"]] = reply["order_id"]
            leaves[reply["order_id"]] = reply["shares"]
        elif reply["type"] in "CE":
            leaves[ids[reply["id"]]] -= reply["shares"]
    return {order_id: shares for order_id, shares in leaves.items() if shares}


@pytest.mark.parametrize("seed", range(CRASHES // CRASHES_PER_DIRECTORY))
def test_a_client_that_resumes_and_sends_everything_again_loses_and_doubles_nothing(serve, tmp_path, seed):
    chance, data = random.Random(seed), tmp_path / "data"
    seen, names, sent = {42: [], 50: []}, {42: "", 50: ""}, {42: b"", 50: b""}
    for kill in range(KILLS + 1):
        server = serve(data, journal={"snapshot_every_mb": 1})
        desks = {version: Ouch(server, version) for version in seen}
        for version, desk in desks.items():
            answer = desk.log_in(len(seen[version]) + 1, names[version], "DESK")
            assert int(answer[11:]) == len(seen[version]) + 1
            names[version] = answer[1:11].decode()
            desk.socket.sendall(sent[version])
            seen[version] += desk.news()
        seen[42] += desks[42].news()
        book = server.get("/books/AAPL")
        resting = {entry["order_id"]: entry["shares"] for entry in book["bids"] + book["asks"]}
        assert open_shares(seen[42]) | open_shares(seen[50]) == resting
        assert server.errors_found() == []
        if kill == KILLS:
            break
        received = {version: [] for version in desks}
        readers = [threading.Thread(target=read_to_end, args=(desks[each].socket, received[each])) for each in desks]
        for version, desk in desks.items():
            sent[version] = b"".join(requests(desk, chance, 1 + kill * REQUESTS))
        for reader, (version, desk) in zip(readers, desks.items(), strict=True):
            reader.start()
            desk.socket.sendall(sent[version])
        wait_for_bytes(received[42], chance.randrange(40_000))
        server.kill()
        for reader, version in zip(readers, desks, strict=True):
            reader.join()
            packets = soup.PacketReader().feed(b"".join(received[version]))
            seen[version] += [decode_reply(VERSIONS[version], body) for kind, body in packets if kind == b"S"]
    for version, desk in desks.items():
        desk.send(b"O")
        desk.until_closed()
        assert Ouch(server, version).start(sequence=1).greeting == seen[version]
        answered = Counter(reply["id"] for reply in seen[version] if reply["type"] in "AU")
        assert set(answered.values()) == {1} and len(answered) > KILLS * REQUESTS * 0.45
    assert longlife("replay", data, "--verify").returncode == 0
