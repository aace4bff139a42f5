"""demo, order, book, feed and ctl. Most run in this process, which spares an interpreter's start-up for each."""

import contextlib
import json
import signal
import socket
import subprocess
import sys

import pytest

from longlife.cli import main
from tests import outside
from tests.harness import eventually
from tests.kit import shared_exchange  # noqa: F401


@pytest.fixture
def run(exchange, monkeypatch, capsys):
    """Returns what the command printed: its result, or if it is expected to fail, its one line of complaint."""
    monkeypatch.setenv("LONGLIFE_URL", exchange.url)

    def run(line, *more, status=0):
        monkeypatch.setattr(sys, "argv", ["longlife", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        assert ending.value.code == status, err
        assert not status or (err.startswith("longlife: ") and err.count("\n") == 1), err
        return err if status else out

    return run


def test_the_demo_runs_while_the_default_ports_are_taken(run):
    with contextlib.ExitStack() as taken:
        for port in (8080, 9001, 9003, 9100):
            with contextlib.suppress(OSError):
                taken.enter_context(socket.create_server(("127.0.0.1", port)))
        shown = run("demo")
    assert "The ELO order filled 100 shares, and the older order 0." in shown
    assert "order 2 bids 100 at 150.00, flagged ELO" in shown


def test_an_order_under_a_live_orders_id_fails(run):
    run("order buy 100 AAPL 150.00 --tag 11=mine")
    assert "DUPLICATE_CLORDID" in run("order buy 100 AAPL 150.00 --tag 11=mine", status=1)


@pytest.mark.parametrize("port", ["standard", "sandbox", "nasdaq", "ouch42", "ouch50"])
def test_order_earns_no_finding_for_a_fill_while_it_was_away(run, exchange, port):
    run(f"order buy 100 AAPL 150.00 --port {port}")
    exchange.fill(1, 30)
    assert run(f"order buy 100 AAPL 149.00 --port {port}").count("\n") == 1
    exchange.fill(1, 30)
    [cancelled] = run(f"order cancel {exchange.order(1)['cl_ord_id']} --port {port}").splitlines()
    assert "cancelled: 60 filled, 0 left" in cancelled
    assert "accepted" in run(f"order buy 100 AAPL 148.00 --port {port}")
    assert exchange.findings() == []


def test_order_does_not_hide_what_another_session_missed(run, exchange):
    run("order buy 100 AAPL 150.00 --comp-id DESK")
    exchange.fill(1)
    run("order buy 100 AAPL 149.00 --comp-id DESK")
    assert [finding["code"] for finding in exchange.findings()] == ["RESET_LOST_REPORTS"]


def test_orders_and_the_book(run):
    assert "accepted: 0 filled, 100 left" in run("order buy 100 aapl 150.00 --tag 11=plain")
    assert run("order buy 200 AAPL 150 --port retail --elo").endswith("200 left; ELO\n")
    rows = [line.split()[:3] for line in run("book aapl").splitlines() if "150.00 " in line and "NBBO" not in line]
    assert rows == [["150.00", "200", "elo"], ["150.00", "100", "displayed"]]
    assert "200 shares" in run("ctl why 1")

    reports = [json.loads(line) for line in run("order sell 50 AAPL --json --wait 60").splitlines()]
    assert [(report["ExecType"], report["CumQty"]) for report in reports] == [("0", "0"), ("F", "50")]
    assert "cancelled" in run("order cancel plain")
    assert [bid["shares"] for bid in json.loads(run("book AAPL --json"))["bids"]] == [150]
    assert "displayed" in run("ctl trades AAPL")
    assert run("ctl bust 1") == "Trade 1 is busted.\n"


def test_order_echoes_its_terms_and_takes_numbers(run, exchange):
    number = exchange.address("retail")[1]
    assert "), short 100 AAPL at 151.00, accepted" in run(f"order short 100 aapl 151.00 --port {number}")
    run("order buy 5 AAPL 1.50 --tag 11=3")
    exchange.client("standard", "DESK").buy("AAPL", 100, "1.00")
    assert run("order cancel 1").startswith("Order 1 ")
    assert "), buy 5 AAPL at 1.50, cancelled" in run("order cancel 3")
    assert "belongs to CLI on port retail" in run("order cancel 1 --comp-id OTHER", status=1)
    assert f"retail ({number})" in run("order buy 1 AAPL 1 --port 1", status=2)


def test_ctl_stages_a_test(run, exchange):
    assert run("ctl add-symbol IBM previous_close=140 elo=true tier=2") == "IBM is listed.\n"
    assert run("ctl add-member acme retail_attested=true") == "ACME is a member.\n"
    added = run("ctl add-port acme acme comp_ids=CLI,7 designation=retail")
    assert added == f"The port acme listens on {exchange.address('acme')[1]}.\n" and "ACME" in run("ctl ports")
    assert "NBBO 139.99 x none" in run("ctl seed ibm bids 500@139.99,elo asks 200@140.01,hidden")
    run("ctl fault acme fill shares=30,20")
    assert "filled 20 at 139.00:" in run("order buy 100 IBM 139 --port acme --tag 11=007")
    assert run("ctl amend 3 shares=90") == "Order 3 is live: 50 filled, 40 left.\n"
    assert run("ctl fill 3 10 138.5") == "That is trade 3. Order 3 is live: 60 filled, 30 left.\n"
    assert run("ctl correct 3 price=138") == "Trade 3 is now 10 at 138.00, as trade 4.\n"
    assert run("ctl orders cl_ord_id=007 symbol=ibm").split()[-6:] == ["buy", "90", "IBM", "139.00", "60", "live"]
    assert "add after=1" in run("ctl orders limit=1")
    assert "not by 'colour'" in run("ctl orders colour=red", status=2)
    assert "not with '5@1'" in run("ctl seed IBM 5@1", status=2)
    assert "cancelled" in run("ctl cancel 3")
    run("ctl fault acme reject-cancel")
    assert run("ctl disarm").endswith("waiting: 1.\n")
    run("ctl reset keep-sessions")
    assert (exchange.orders(status="live"), len(exchange.sessions())) == ([], 1)


@pytest.mark.parametrize("command", ["", "order", "serve"])
def test_help_gives_a_flag_no_value(run, command):
    assert "bool" not in run(f"{command} --help").lower()


def test_a_clients_text_stays_text(run, exchange):
    exchange.client("standard", "[red]\x1b[2J").buy("AAPL", 100, "1.00", cl_ord_id="[/bold]:smile:\x1b[2J\n")
    assert "[/bold]:smile:\\x1b[2J\\n" in run("book AAPL")
    assert "[red]\\x1b[2J" in run("ctl sessions")
    assert "\x1b" not in run("ctl GET /books/AAPL")


def test_ctl(run, exchange):
    assert "10:00:01.5" in run("ctl clock advance 1.5s")
    assert "11:00:00" in run("ctl clock to 2017-07-10T11:00:00-04:00")
    assert run("ctl quote AAPL 149.00 none") == "AAPL: other markets 149.00 x none, NBBO 149.00 x none.\n"
    assert [run(f"ctl {action}") for action in ("halt MSFT", "resume MSFT 5s")] == [
        "MSFT is halted.\n",
        "MSFT is quoting.\n",
    ]
    assert "NEWB: ELO status eligible" in run("ctl attest NEWB elo")
    assert "waiting for its session" in run("ctl fault standard reject-order comp_id=CLI count=1")
    assert "reject_order" in run("ctl faults")
    assert "INJECTED_FAULT" in run("order buy 100 AAPL 1.00", status=1)
    assert "drop the next 2" in run("ctl feed-fault drop 2")
    assert run("ctl background on 9") == "The background market is on, with seed 9.\n"
    assert json.loads(run("ctl PUT /background", '{"enabled": false}'))["enabled"] is False
    assert "# TYPE" in run("ctl GET /metrics")
    run("ctl reset")
    assert json.loads(run("ctl sessions --json")) == []


@pytest.mark.parametrize(
    ("line", "status", "complaint"),
    [
        ("order buy AAPL 100", 2, "as in `buy 100 AAPL 150.00`"),
        ("order buy 100 AAPL cheap", 2, "PRICE must be a number"),
        ("order buy 100 AAPL 1 --port nowhere", 2, "it has standard, retail"),
        ("order buy 100 AAPL 1 --tag 58=a\x0144=2", 2, "SOH"),
        ("order buy 100 AAPL 1 --port ineligible", 1, "ELO_NOT_ATTESTED"),
        ("order cancel nothing", 1, "UNKNOWN_ORDER"),
        ("book NONE", 2, "NONE is not listed"),
        ("book AAPL --url ftp://127.0.0.1", 2, "is not a URL"),
        ("feed --username toolonganame", 2, "at most 6"),
        ("feed --to nowhere", 2, "HOST:PORT"),
        ("ctl dance", 2, "not one of clock, quote"),
        ("ctl quote AAPL", 2, "quote SYMBOL BID"),
        ("ctl clock advance 5", 2, "with a unit"),
        ("ctl fault standard delay", 2, "needs ms"),
        ("ctl resume AAPL", 1, "AAPL"),
        ("ctl POST /clock {", 2, "not JSON"),
        ("ctl GET /console/stream", 2, "never ends"),
    ],
)
def test_a_mistake_gets_one_sentence(run, line, status, complaint):
    assert complaint in run(line, status=status)


@pytest.mark.parametrize("line", ["order buy 1 AAPL", "book AAPL", "feed", "ctl reset"])
def test_a_server_that_is_down_gets_one_sentence(run, line):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        assert f"at {address}: Connection refused" in run(f"{line} --url {address}", status=1)


def test_a_fix_port_given_as_the_url_gets_one_sentence(run, exchange):
    assert "check the address" in run(f"book AAPL --url 127.0.0.1:{exchange.address('standard')[1]}", status=1)


def test_the_feed_printed(run, exchange):
    start = len(exchange.feed().sync()) + 1
    exchange.client("retail-elo").buy("AAPL", 100, "150.00").cancel()
    assert run(f"feed --from {start} --count 1").split() == [
        *(str(start), "10:00:00.000000000", "A"),
        *("ref=1", "side=B", "shares=100", "stock=AAPL", "price=150.0000", "ELO"),
    ]
    messages = [json.loads(line) for line in run("feed --no-follow --json").splitlines()]
    assert (len(messages), messages[-1]["type"]) == (start + 1, "D")


def test_a_recording_ends_whole_on_ctrl_c_and_another_decoder_reads_it(run, exchange, tmp_path):
    parser, path = outside.module("itch.parser"), tmp_path / "day.itch"
    command = [sys.executable, "-P", "-m", "longlife.gateway", "feed", "--record", path]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as recorder:
        try:
            exchange.background(seed=1)
            exchange.advance(seconds=2)
            run("feed --no-follow --record", tmp_path / "whole.itch")
            eventually(lambda: path.exists() and path.read_bytes() == (tmp_path / "whole.itch").read_bytes())
        finally:
            recorder.send_signal(signal.SIGINT)
        assert recorder.wait(60) == 0
    with path.open("rb") as file:
        types = [message.message_type.decode() for message in parser.MessageParser().parse_file(file)]
    assert types == [message["type"] for message in exchange.feed().sync()]
    assert "File exists" in run("feed --record", path, status=2)
