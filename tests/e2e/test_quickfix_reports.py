"""Real QuickFIX, with validation on, accepts every kind of report that we send."""

import subprocess
import sys
from datetime import UTC, timedelta

import pytest

from longlife.testkit import Exchange
from tests import outside
from tests.e2e.quickfix_peer import VERSIONS, Peer, our_dictionary, require_quickfix, running, stock_dictionary
from tests.harness import longlife

require_quickfix()
pytestmark = pytest.mark.xdist_group("quickfix-reports")

PAIRINGS = [(port, version) for port in ("standard", "retail-elo") for version in VERSIONS]
SYMBOLS = {pairing: f"S{number}" for number, pairing in enumerate(PAIRINGS)}
ORDER_TYPES = [
    "40=1",
    "40=2|44=9.90|59=1|5705=M",
    "40=2|44=9.90|59=3",
    "40=2|44=9.90|59=4",
    "40=2|44=9.90|59=5|5705=C",
    "40=2|44=9.90|59=6|126={soon}",
    "40=2|44=9.90|59=7",
    "40=2|44=9.90|9140=A",
    "40=2|44=9.90|9140=N|110=200|5706=Y",
    "40=2|44=9.90|9140=N|18=B",
    "40=2|44=9.90|9140=P",
    "40=2|44=9.90|18=6",
    "40=2|44=9.90|18=f",
    "40=2|44=9.90|111=100",
    "40=2|44=9.90|388=0|389=0.02",
    "40=2|44=9.90|1=ACCOUNT|448=TRADER|447=D|452=12|47=A|528=A",
    "40=2|44=9.90|109=CLIENT|48=BBG000B9XRY4|22=A|15=USD|18=1 2 E F|111=0",
    "40=2|44=9.90|59=6|432=20170710",
    "40=P|18=R|211=-0.01",
    "40=P|18=P|211=-0.20",
    "40=P|18=M",
    "40=P|44=10.00|9140=W",
    "40=P|44=10.00|18=Q",
    "40=2|44=10.10|9140=M|9355=E",
]


@pytest.fixture(scope="module")
def exchange():
    members = [
        {"mpid": "FIRM", "market_maker": True},
        {"mpid": "RETL", "market_maker": True, "retail_attested": True, "elo_attested": True},
        {"mpid": "NEWB"},
    ]
    symbols = [{"name": name, "previous_close": "10.00"} for name in [*SYMBOLS.values(), "ZVZZT"]]
    with Exchange.launch({"clock": {"schedule": "nasdaq"}, "members": members, "symbols": symbols}) as launched:
        yield launched


@pytest.fixture(scope="module")
def peers(exchange, tmp_path_factory):
    folder = tmp_path_factory.mktemp("quickfix")
    made = {"mismatched": Peer("STOCK", "4.4", exchange.address("retail-elo")[1], stock_dictionary("4.4"))}
    for port, version in PAIRINGS:
        dictionary = stock_dictionary(version) if port == "standard" else our_dictionary(version, folder)
        made[port, version] = Peer(SYMBOLS[port, version], version, exchange.address(port)[1], dictionary)
    inet = folder / "inet.xml"
    inet.write_text(longlife("dictionary", "--fix", "4.2", "--dialect", "nasdaq").stdout)
    made["nasdaq"] = Peer("QFIX", "4.2", exchange.address("nasdaq")[1], inet, "INET")
    with running(made.values(), folder):
        yield made


@pytest.mark.parametrize(("port", "version"), PAIRINGS)
def test_every_kind_of_report_passes_validation(exchange, peers, port, version):
    peer, symbol, contra = peers[port, version], SYMBOLS[port, version], exchange.client("standard")
    buy = f"21=1|55={symbol}|54=1"
    exchange.quote(symbol, "9.95", "10.05")

    peer.send("D", f"11=a|{buy}|38=300|40=2|44=10.00")
    peer.send("G", f"11=b|41=a|{buy}|38=400|40=2|44=10.01")
    peer.sync()
    first = contra.sell(symbol, 100, "10.01").fills[0]
    peer.send("H", f"11=b|{buy}|790=asked")
    peer.send("H", f"11=nobody|{buy}")
    peer.sync()
    second = contra.sell(symbol, 50, "10.01").fills[0]
    exchange.call("POST", f"/trades/{second.match_id}/correct", {"price": "10.00"})
    exchange.bust(first)
    contra.sell(symbol, 400, "10.01", time_in_force="ioc")
    peer.send("F", f"11=late|41=b|{buy}")
    peer.send("G", f"11=lost|41=nobody|{buy}|38=100|40=2|44=10.00")
    peer.send("D", f"11=c|{buy}|38=100|40=2|44=10.00")
    peer.send("F", f"11=d|41=c|{buy}")
    for refused in ("11=a|55=NONE|54=1|38=1|40=1", f"11=e|{buy}|38=0|40=1", f"11=f|{buy}|38=1|40=3|99=10"):
        peer.send("D", refused)
    peer.send("D", f"11=future|{buy}|38=100|40=1|167=FUT|109=CLIENT|48=ES|22=Z|15=EUR")
    peer.send("D", f"11=g|{buy}|38=100|40=2|44=10.001")
    peer.send("D", f"11=h|55={symbol}|54=5|38=100|40=2|44=11.00")
    peer.send("D", f"11=odd-side|55={symbol}|54=Z|38=1.5|40=1")
    peer.send("D", f"11=b|{buy}|38=100|40=1")
    peer.send("R", "131=quote")
    soon = (exchange.now() + timedelta(seconds=1)).astimezone(UTC).strftime("%Y%m%d-%H:%M:%S")
    for number, terms in enumerate(ORDER_TYPES):
        peer.send("D", f"11=type{number}|{buy}|38=300|{terms.format(soon=soon)}")
    peer.sync()
    contra.sell(symbol, 300, melo=True)
    exchange.advance(seconds=1)
    exchange.quote(symbol, "9.96", "10.08")
    exchange.halt(symbol)
    contra.sell(symbol, 100, "9.90")
    exchange.resume(symbol)
    if version >= "4.3":
        peer.send("q", "11=odd|530=1|55=NONE")
        peer.send("q", "11=all|530=7")
    peer.sync()

    assert peer.seen("out", "35=3") == []
    assert len(peer.seen("in", "35=3")) == (version < "4.2")  # for the QuoteRequest, where there is no 35=j
    event = 39 if version == "4.0" else 150
    kinds = ["35=9|11=late", "35=9|11=lost", *(f"35=8|{event}={code}" for code in "0458C"), "35=8|39=1", "35=8|39=2"]
    kinds += ["20=3|39=0"] if version < "4.2" else ["35=9|434=1", "35=9|434=2", "35=j", "35=8|150=D"]
    if version <= "4.2":
        kinds += [f"{event}=1|20=0", f"{event}=2|20=0", "20=1", "20=2", "20=3|39=1", "20=3|39=8"]
    else:
        kinds += ["150=F", "150=G", "150=H", "150=I|39=1", "150=I|39=8", "35=r|531=0", "35=r|531=7", "448=TRADER"]
    if port == "retail-elo":
        kinds += ["20006=R|5703=Y|5704=Y", "9882=n"]
    assert [kind for kind in kinds if not peer.seen("in", kind)] == []
    accepted = {report[11] for report in peer.seen("in", "35=8|39=0")}
    assert [terms for n, terms in enumerate(ORDER_TYPES) if f"type{n}" not in accepted] == []
    numbers = [int(message[34]) for message in peer.seen("in")]
    assert numbers == list(range(1, len(numbers) + 1))


@pytest.mark.parametrize("pairing", [*PAIRINGS, "nasdaq"], ids=str)
def test_routed_reports_pass_validation(exchange, peers, pairing):
    peer, (port, version) = peers[pairing], ("nasdaq", "4.2") if pairing == "nasdaq" else pairing
    symbol = f"R{list(peers).index(pairing)}"
    exchange.add_symbol(symbol)
    exchange.quote(symbol, None, "10.00", venue="ARCX", ask_shares=100, delay_ms=1)
    order = f"21=1|55={symbol}|54=1|38=900"
    peer.send("D", f"11=routed|{order}|40=2|44=10.00|76=SCAN|111=300|8020=100")
    peer.send("G", f"11=unchanged|41=routed|{order}|40=2|44=10.01")
    peer.send("F", f"11=recall|41=routed|{order}")
    peer.send("D", f"11=directed|{order}|40=2|44=10.00|76=ISNY|59=3")
    peer.sync()
    exchange.advance(ms=1)
    peer.sync()

    assert peer.seen("out", "35=3") == []
    kinds = ["35=9|11=unchanged", "11=recall|39=6", "11=recall|39=4", "11=directed|39=8"]
    assert [kind for kind in kinds if not peer.seen("in", kind)] == []
    (fill,) = peer.seen("in", "11=routed|32=100")
    assert [fill.get(tag) for tag in (30, 375, 76, 9882)] == [
        None if port == "nasdaq" else "ARCX",
        None if version < "4.2" else "ARCX",
        None if port == "standard" and version > "4.2" else "SCAN",
        None if port == "standard" else "X",
    ]


def test_nasdaqs_dialect_passes_validation_against_its_dictionary(peers):
    peer, order = peers["nasdaq"], "21=1|55=ZVZZT|38=100|40=2|44=10.00"
    peer.send("D", f"11=a|{order}|54=1|59=A|18=b|47=K|1=ACCT|109=FIRM|20107=1")
    peer.send("G", f"11=b|41=a|{order}|54=1|38=300")
    peer.send("D", f"11=c|{order}|54=5")
    peer.send("D", f"11=d|{order}|54=5|114=N")
    peer.send("F", f"11=e|41=nobody|{order}|54=1")
    peer.send("H", "11=b|55=ZVZZT|54=1")
    for kind in (9, 1):
        peer.send("PQ", f"11=f|1=ACCT|109=FIRM|22202={kind}")
    peer.sync()
    kinds = ["150=5|20107=1", "58=Y|22204=39", "150=1|9882=A", "35=9", "35=j", "35=PR|532=A", "22203=1", "150=4|58=U"]
    assert ([kind for kind in kinds if not peer.seen("in", kind)], peer.session_rejects()) == ([], [])


def test_validation_really_is_on(peers):
    peer = peers["mismatched"]
    peer.send("D", "11=a|21=1|55=ZVZZT|54=1|38=100|40=2|44=1.00")
    assert peer.wait("out", "35=3")[371] in ("5703", "5704", "20006")


def test_the_example_client_trades(exchange, tmp_path):
    port, dictionary = exchange.address("retail-elo")[1], our_dictionary("4.4", tmp_path)
    command = [sys.executable, outside.ROOT / "examples/quickfix/client.py", f"--port={port}"]
    result = subprocess.run([*command, f"--dictionary={dictionary}"], capture_output=True, text=True, timeout=60)
    assert (result.returncode, result.stderr) == (0, "")
    assert {"buy is live, with ELO rank", "buy filled 100 at 10.00", "sell filled 100 at 10.00"} <= set(
        result.stdout.splitlines()
    )


def test_the_reports_of_a_close_a_suspension_and_an_open_pass_validation(exchange, peers):
    """It comes last, as it leaves RETL suspended."""

    def everyone_sends(msg_type, fields):
        for pairing in PAIRINGS:
            peers[pairing].send(msg_type, f"21=1|55={SYMBOLS[pairing]}|{fields}")
        for pairing in PAIRINGS:
            peers[pairing].sync()

    everyone_sends("D", "11=kept|54=1|38=100|40=2|44=5.00|59=1")
    everyone_sends("D", "11=early|54=1|38=100|40=2|44=5.00")
    everyone_sends("F", "11=strike|41=early|54=1")
    everyone_sends("D", "11=moc|54=1|38=100|40=1|59=7")
    everyone_sends("D", "11=loc|54=2|38=100|40=2|44=10.00|9355=C")
    everyone_sends("D", "11=io|54=2|38=100|40=2|44=10.50|9140=I|9355=C")
    exchange.advance_to("2017-10-02T09:00:00-04:00")  # past the quarter's review
    everyone_sends("D", "11=held|54=1|38=100|40=2|44=6.00|5703=N")
    everyone_sends("D", "11=loo|54=1|38=100|40=2|44=6.00|59=2|5703=N")
    exchange.advance_to("2017-10-02T09:29:00-04:00")
    everyone_sends("F", "11=pending|41=held|54=1")
    exchange.advance_to("2017-10-02T10:00:00-04:00")

    for port, version in PAIRINGS:
        peer = peers[port, version]
        peer.sync()
        kinds = ["11=moc|39=2", "11=loo|39=0", "11=pending|39=6", "11=pending|39=4"]
        kinds += ["11=io|151=0", "11=loo|151=0", "11=pending|150=6", "11=pending|150=4"] if version > "4.0" else []
        if port == "retail-elo":
            kinds += ["11=kept|20=3|5703=N" if version < "4.2" else "11=kept|150=D|378=4|5703=N"]
        assert [kind for kind in kinds if not peer.seen("in", kind)] == []
        assert peer.seen("out", "35=3") == []
