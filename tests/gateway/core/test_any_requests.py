"""Seeded streams of well-formed but arbitrary requests, through the whole deterministic core."""

import json
import random
from collections import Counter

import pytest

from longlife.config.loader import parse_config
from longlife.engine.model.terms import Phase
from longlife.gateway.core.commands import CommandError
from longlife.gateway.core.rerun import Rerun
from longlife.gateway.core.sequencer import Sequencer
from longlife.gateway.core.state import exchange_state, restore_exchange
from longlife.gateway.entry.fix.desk import is_request
from longlife.gateway.entry.protocols import PROTOCOLS
from longlife.gateway.journal.file import Journal
from longlife.gateway.journal.format import FEED_STREAM, OUTPUT, read_output, records
from longlife.gateway.server.from_config import exchange_setup
from longlife.protocol import itch, soup
from longlife.protocol.fix.message import Message, split_fields
from longlife.protocol.fix.resend import sent_messages
from longlife.protocol.fix.validation import content_fault
from longlife.testkit.configuration import settings_for_tests, to_toml
from tests.gateway.core.ledger import Ledger
from tests.harness import frame

NINE_TWENTY = 1499692800 * 10**9
PRICES = ["9.98", "9.99", "10", "10.01", "10.02"]
OPTIONAL = {
    1: ["A", "B"],
    18: ["R", "P", "M", "f", "6", "B", "Q", "6 f", "M 6", "N", "1"],
    37: ["1", "20", "NONE"],
    59: "01234567",
    110: ["100", "200", "50"],
    109: ["C"],
    111: ["100", "200", "0"],
    126: ["20170710-14:00:00", "20170710-21:00:00", "99991231-00:00:00"],
    211: ["0.01", "-0.02", "-99999"],
    389: ["0.02", "-0.02", "99999999999"],
    432: ["0", "0", "20170710"],
    528: "ARP",
    5703: "YN",
    5705: "MC",
    5706: "YN",
    9140: "YANPLMWI",
    9355: "OCE",
    20006: "RN",
}
EXERCISED = {"0", "4", "5", "F", "I", "cancel reject"}
MESSAGE = Message()


class Kept(Journal):
    def __init__(self):
        self.batches = []

    def append(self, pieces):
        self.batches.append(b"".join(pieces))


def any_request(chance, client, number):
    kind = chance.choice("DDDDDGGFH" * 4 + "q")
    known = [name.decode() for name in list(client.orders)[-12:] if b"\x01" not in name] or ["none"]
    fields = {11: chance.choice(known) if kind == "H" or chance.random() < 0.02 else number, 41: chance.choice(known)}
    fields |= {40: chance.choice("222222221P"), 38: chance.choice([50, 100, 100, 300, 1000]), 530: chance.choice("137")}
    if kind == "D" or chance.random() < 0.1:
        fields |= {55: "AAPL", 54: chance.choice("11256")}
    if fields[40] != "1":
        fields[44] = chance.choice(PRICES)
    fields |= {tag: chance.choice(values) for tag, values in OPTIONAL.items() if chance.random() < 0.07}
    fields |= {9140: "M", 9355: "E"} if chance.random() < 0.08 else {}
    body = "|".join(f"{tag}={value}" for tag, value in fields.items())
    return frame(f"35={kind}|49=A|56=B|34={number}|52=20170710-14:00:00|{body}", f"4.{client.version % 10}")


def any_command(chance, last_match_id):
    bid = chance.randrange(996, 1003) * 10_000
    quote = {"op": "quote", "symbol": "AAPL", "bid": bid, "ask": bid + chance.randrange(-1, 6) * 10_000}
    resume = {"op": "resume", "symbol": "AAPL", "quote_only_ns": chance.choice([0, 10**9])}
    bust = {"op": "bust", "match_id": last_match_id - chance.randrange(5)}
    return chance.choice([quote] * 6 + [resume] * 3 + [bust, bust, {"op": "halt", "symbol": "AAPL"}])


def any_staging(chance, engine, ports="ab"):
    """Commands, to be run in turn."""
    ids = [order.id for order in engine.live_orders()]
    if chance.random() < 0.03:
        return [{"op": "withdraw_orders", "order_ids": ids}, {"op": "clear_market"}]
    terms = {"shares": chance.choice([0, 1, 50, 100, 150, 300]), "price": chance.choice([0, 0, 9_990_000, 10_010_000])}
    of_order = {"order_id": chance.choice(ids or [0]), **terms}
    seed = {"shares": 200, "elo": chance.random() < 0.3, "hidden": chance.random() < 0.3}
    bid = chance.randrange(996, 1003) * 10_000
    book = {"bids": [seed | {"price": bid}], "asks": [seed | {"price": bid + 20_000}]}
    fault = chance.choice([{"kind": "reject_cancel"}, {"kind": "reject_replace"}, {"kind": "fill", "shares": [30, 70]}])
    commands = [
        {"op": "fill_order", **of_order},
        {"op": "amend_order", **of_order},
        {"op": "correct_trade", "match_id": engine.market.last_match_id - chance.randrange(5), **terms},
        {"op": "seed_book", "symbol": "AAPL", **book},
        {"op": "arm_request_fault", "fault": fault | {"port": chance.choice(ports), "comp_id": None, "price": None}},
    ]
    return chance.choices(commands, [3, 2, 3, 1, 1])


def check_feed_is_true(batch, shown, engine):
    """`shown` is the shares of each reference, as the feed has told them so far."""
    for output in (read_output(record.body) for record in records(batch) if record.kind == OUTPUT):
        for message in map(itch.decode, soup.payloads(output.data) if output.stream == FEED_STREAM else []):
            letter = message["type"]
            if letter == "S" and message["event"] == "O":
                shown.clear()
            if letter in "DU":
                del shown[message["ref"]]
            if letter in "AFU":
                shown[message.get("new_ref", message["ref"])] = message["shares"]
            if letter in "ECX":
                shown[message["ref"]] -= message["shares"]
    listing = engine.listings["AAPL"]
    book = {place.ref: place.shares for place in listing.bids.places() + listing.asks.places() if place.displayed}
    assert engine.market.phase is Phase.CLOSED or {ref: shares for ref, shares in shown.items() if shares} == book


def check_reports_are_true(batches, exchange):
    ledgers = {client.id: Ledger(client.port.drop_copy) for client in exchange.roster.clients()}
    for output in (read_output(record.body) for batch in batches for record in records(batch) if record.kind == OUTPUT):
        if output.stream in ledgers:
            for _, sent in sent_messages(output.data):
                ledgers[output.stream].read({tag: value.decode() for tag, value in split_fields(sent)})
    for client in exchange.roster.clients():
        orders = [order for order in exchange.engine.live_orders() if order.member is client.port.member]
        expected = {order.id: order.leaves for order in orders if client.port.drop_copy or order.owner == client.id}
        assert ledgers[client.id].live() == expected
    assert sum((each.seen for each in ledgers.values()), Counter()).keys() >= EXERCISED


@pytest.mark.parametrize("seed", range(11))
def test_every_request_is_answered_truly_and_any_snapshot_leads_to_the_same_bytes(seed):
    chance, is_staged, shown, feed_checked = random.Random(seed), seed >= 8, {}, 0
    changes = {
        "clock": {"schedule": "nasdaq" if seed % 2 else "always-open"},
        "limits": {"finished_order_ids": chance.choice([1, 10, 1000])},
        "symbols": [{"name": "AAPL", "previous_close": "10.00"}],
        "members": [
            {"mpid": "FIRM", "market_maker": True, "self_match": chance.choice(["off", "decrement", "cancel-oldest"])},
            {"mpid": "RETL", "retail_attested": True, "elo_attested": True},
        ],
        "ports": [
            {"name": "a", "member": "FIRM", "custom_tags": False, "reset": "daily"},
            {"name": "b", "member": "RETL", "designation": "retail-elo", "cancel_on_disconnect": True},
            {"name": "copy", "member": "RETL", "drop_copy": True},
        ],
    }
    journal, now, snapshots = Kept(), NINE_TWENTY, []
    sequencer = Sequencer(journal, PROTOCOLS)
    sequencer.start(exchange_setup(parse_config(to_toml(settings_for_tests(changes)), "test")), now, now)
    for version in (42, 44):
        sequencer.client_for("copy", version, b"C")
    clients = [sequencer.client_for(port, version, b"A") for port in "ab" for version in (42, 44)]
    for number in range(1, 700):
        now += chance.choice([0, 1, 300, 300, 2000, 15_000] * 25 + [3 * 3_600_000]) * 10**6
        sequencer.set_time(now, now)
        sequencer.commit()
        client = chance.choice(clients)
        request = any_request(chance, client, number)
        MESSAGE.load(request, 0, len(request))
        if is_request(MESSAGE.msg_type, client.version) and content_fault(MESSAGE, True) is None:
            sequencer.request(client, client.as_request(MESSAGE))
            answers = [split_fields(sent) for _, sent in sent_messages(client.wire.unsent.getvalue())]
            assert answers and all(len(dict(fields)) == len(fields) for fields in answers), request
        try:
            if chance.random() < 0.15:
                sequencer.execute(any_command(chance, sequencer.exchange.engine.market.last_match_id))
            elif is_staged and chance.random() < 0.4:
                for command in any_staging(chance, sequencer.exchange.engine):
                    sequencer.execute(command)
            elif chance.random() < 0.02:
                sequencer.execute({"op": "log_off", "session": client.id, "by_exchange": False})
        except CommandError:
            pass
        sequencer.commit()
        check_feed_is_true(b"".join(journal.batches[feed_checked:]), shown, sequencer.exchange.engine)
        feed_checked = len(journal.batches)
        if number % 170 == 0:
            snapshots.append((len(journal.batches), json.dumps(exchange_state(sequencer.exchange))))

    check_reports_are_true(journal.batches, sequencer.exchange)
    for start, snapshot in [(0, None), *snapshots]:
        rerun = Rerun(PROTOCOLS)
        if snapshot:
            restore_exchange(rerun.sequencer.exchange, json.loads(snapshot))
        assert all(rerun.run(payload) == payload for payload in journal.batches[start:])


def test_a_wall_clock_that_steps_back_after_an_idle_turn_still_replays():
    journal = Kept()
    sequencer = Sequencer(journal, PROTOCOLS)
    sequencer.start(exchange_setup(parse_config(to_toml(settings_for_tests()), "test")), NINE_TWENTY, NINE_TWENTY)
    for seconds in (5, 3):
        sequencer.set_time(NINE_TWENTY + seconds * 10**9, NINE_TWENTY + seconds * 10**9)
        sequencer.commit()
    sequencer.execute({"op": "halt", "symbol": "AAPL"})
    sequencer.commit()
    rerun = Rerun(PROTOCOLS)
    assert [rerun.run(payload) for payload in journal.batches] == journal.batches
