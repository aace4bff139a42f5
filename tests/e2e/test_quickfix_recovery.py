"""Real QuickFIX recovers from each session fault, and from a crash, and ends with the right position."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from longlife.testkit import Exchange
from tests.e2e.quickfix_peer import VERSIONS, Peer, require_quickfix, running, stock_dictionary

require_quickfix()

# Fault: (its settings, what QuickFIX must have seen for it to have struck).
FAULTS = {
    "disconnect": ({}, [("logout", ""), ("in", "35=8|32=100|43=Y")]),
    "logout": ({"text": "Maintenance"}, [("in", "35=5|58=Maintenance"), ("logout", "")]),
    "skip_sequence": ({"count": 5}, [("out", "35=2"), ("in", "35=4|123=Y")]),
    "demand_resend": ({"count": 2}, [("in", "35=2"), ("out", "35=D|11=bid|43=Y")]),
    "duplicate": ({"count": 2}, []),  # QuickFIX drops them unseen; tests/testkit shows that they are sent
    "garble": ({}, [("out", "35=2"), ("in", "35=8|32=100|43=Y")]),
    "delay": ({"ms": 200}, []),
    "silence": ({"ms": 60_000}, [("out", "35=2"), ("in", "35=8|32=100|43=Y")]),
    "reject_order": ({}, [("in", "35=8|11=offer|39=8")]),
    "set_sequence": ({"next_in": 2, "next_out": 500}, [("in", "35=2"), ("out", "35=2"), ("in", "35=4")]),
}
CASES = [(kind, version) for kind in FAULTS for version in VERSIONS]


def trade_through(exchange, peer, kind):
    """The peer's CompID is also its symbol. It buys 200 and sells 50, with the fault in the middle."""
    symbol, faults = peer.comp_id, exchange.faults("standard", peer.comp_id)
    contra = exchange.client("retail", symbol)
    peer.send("D", f"11=bid|21=1|55={symbol}|54=1|38=300|40=2|44=10.00")
    peer.wait("in", "11=bid|39=0")
    contra.sell(symbol, 100, "10.00")
    peer.wait("in", "11=bid|14=100")

    getattr(faults, kind)(**FAULTS[kind][0])
    contra.sell(symbol, 100, "10.00")
    waiting = contra.buy(symbol, 50, "11.00")
    if kind == "silence":
        faults.silence(0)
    if kind in ("disconnect", "logout"):
        peer.wait("logon", count=2)
    offer = f"21=1|55={symbol}|54=2|38=50|40=2|44=11.00"
    peer.send("D", f"11=offer|{offer}")
    if kind == "reject_order":
        peer.wait("in", "11=offer|39=8")
        peer.send("D", f"11=again|{offer}")
    waiting.wait_filled()
    peer.wait("in", "54=2|39=2")
    peer.sync()
    exchange.assert_no_findings(comp_id=peer.comp_id, severity="error")
    return peer, contra.position(symbol)


def run_cases(cases, folder):
    """They run at once, because QuickFIX takes a second or two to reconnect."""
    names = {case: f"S{number}" for number, case in enumerate(cases)}
    with Exchange.launch({"symbols": [{"name": name} for name in names.values()]}) as exchange:
        port = exchange.address("standard")[1]
        peers = {case: Peer(names[case], case[1], port, stock_dictionary(case[1])) for case in cases}
        with running(peers.values(), folder), ThreadPoolExecutor(len(cases)) as pool:
            futures = {case: pool.submit(trade_through, exchange, peer, case[0]) for case, peer in peers.items()}
    return peers, futures


def never_dialled_again(peer):
    """A Logon that we left unanswered would have timed out after ten seconds, which shows as a second logout."""
    return len(peer.seen("logon")) == 1 and len(peer.seen("logout")) == 1


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """Among many sessions, QuickFIX now and then forgets to reconnect one. Only that earns a second try."""
    peers, futures = run_cases(CASES, tmp_path_factory.mktemp("quickfix"))
    stuck = [case for case in CASES if futures[case].exception() and never_dialled_again(peers[case])]
    return futures | (run_cases(stuck, tmp_path_factory.mktemp("quickfix"))[1] if stuck else {})


@pytest.mark.xdist_group("quickfix-faults")
@pytest.mark.parametrize(("kind", "version"), CASES)
def test_quickfix_recovers_from_the_fault(outcomes, kind, version):
    peer, contra_position = outcomes[kind, version].result()
    assert (peer.position(), contra_position) == (150, -150)
    assert peer.session_rejects() == []
    assert [sign for sign in FAULTS[kind][1] if not peer.seen(*sign)] == []


def test_quickfix_reconnects_across_a_kill_and_recovers_a_missed_fill(serve, tmp_path):
    server = serve(tmp_path / "data")
    port = server.ready["ports"]["standard"]
    peers = [Peer(f"QF{version}", version, port, stock_dictionary(version)) for version in VERSIONS]
    with running(peers, tmp_path), Exchange.attach(server.url) as exchange:
        for peer in peers:
            peer.send("D", "11=bid|21=1|55=AAPL|54=1|38=100|40=2|44=10.00")
            peer.wait("in", "11=bid|39=0")
            exchange.faults("standard", peer.comp_id).silence(60_000)  # so that the fill dies with the server
        assert exchange.client("retail").sell("AAPL", 100 * len(peers), "10.00").status == "filled"
        server.kill()
        for peer in peers:
            peer.wait("logout")
            assert peer.position() == 0

        same_port = {"name": "standard", "port": port, "member": "FIRM", "custom_tags": False}
        server = serve(tmp_path / "data", ports=[same_port])
        for peer in peers:
            assert peer.wait("in", "11=bid|39=2")[43] == "Y"
            peer.sync()
            assert (peer.position(), peer.session_rejects()) == (100, [])
        assert server.errors_found() == []
