"""What differs between FIX versions, and that everything around a session works on each."""

import json
import re

import pytest

from longlife.testkit import Exchange, Refused
from tests.harness import FIX_VERSIONS, longlife

every_version = pytest.mark.parametrize("version", FIX_VERSIONS)
LONGER_THAN_SECONDS = re.compile(r"\d{8}-\d\d:\d\d:\d\d\.")


@every_version
def test_the_kit_trades_replaces_recovers_and_cancels(server, version):
    with Exchange.attach(server.url) as exchange:
        client, contra = exchange.client("standard", "KIT", version=version), exchange.client("retail")
        order = client.buy("AAPL", 300, "10.00")
        first = contra.sell("AAPL", 100, "10.00").fills[0]
        assert order.wait_filled(100).fills[0].match_id == first.match_id
        order.replace(shares=400)
        assert (order.status, order.filled, order.leaves) == ("live", 100, 300)
        exchange.faults("standard", "KIT").garble()
        contra.sell("AAPL", 50, "10.00")
        order.wait_filled(150)
        exchange.bust(first)
        exchange.faults("standard", "KIT").demand_resend(count=2)
        order.cancel()
        assert (order.status, order.leaves, client.position("AAPL")) == ("cancelled", 0, 50)
        with pytest.raises(Refused, match="TOO_LATE"):
            order.cancel()
        assert client.buy("AAPL", 100, "10.00", cl_ord_id=order.cl_ord_id).rejection.code == "DUPLICATE_CLORDID"
        assert [m for m in client.messages if m[35] == "3"] == []
        has_fractions = {bool(LONGER_THAN_SECONDS.match(message[52])) for message in client.messages}
        assert has_fractions == {version >= "4.2"}
    session = next(session for session in server.get("/sessions") if session["comp_id"] == "KIT")
    assert session["version"] == f"FIX.{version}"
    shown = json.dumps(server.get(f"/sessions/{session['id']}/messages"))
    assert "NewOrderSingle" in shown
    assert "ExecutionReport" in shown


@pytest.mark.parametrize(("version", "no_end"), [("4.0", "999999"), ("4.1", "999999"), ("4.3", "0"), ("5.0", "0")])
def test_a_gap_is_asked_for_and_served_in_the_versions_words(server, version, no_end):
    wire = server.session(version=version)
    first = wire.buy("a")[0]
    again = wire.ask("2", f"7=2|16={no_end}")[0]
    assert again.show(8, 11, 17, 43, 122) == f"{first.show(8, 11, 17)}|43=Y|122={first[52]}"
    wire.send("0", number=20)
    assert wire.read().show(35, 16) == f"35=2|16={no_end}"


def test_fix_40_takes_a_reset_without_echoing_a_tag_that_it_lacks(server):
    server.session(version="4.0").log_out()
    assert server.connect(version="4.0").log_on("141=Y").show(35, 34, 141) == "35=A|34=1"


def test_fix_40_says_everything_with_ord_status(server):
    wire = server.session(version="4.0")
    wire.buy("a", 300)
    server.session(comp_id="CONTRA").sell("b", 100)
    fill, replaced = wire.ask("G", "11=c|41=a|40=2|38=400")
    assert fill.show(150, 151, 39, 32, 58) == "39=1|32=100|58=T1.1"
    assert replaced.show(11, 41, 39, 38, 14) == "11=c|39=5|38=400|14=100"
    assert wire.buy("c")[0].show(37, 39) == "37=NONE|39=8"
    assert wire.ask("F", "11=d|41=c|125=P")[0][58].startswith("UNSUPPORTED: CxlType(125)=P")
    assert wire.ask("F", "11=d|41=c|125=F")[0][39] == "4"


def test_a_fix_40_bust_names_its_fill_by_number_after_a_restart(serve, tmp_path):
    server = serve(tmp_path / "data")
    wire = server.session(version="4.0")
    wire.buy("a")
    fills = [report[17] for report in wire.sell("b") if report[32] != "0"]
    server.stop()
    server = serve(tmp_path / "data")
    wire = server.session(version="4.0", fields="141=Y")
    server.post("/trades/1/bust")
    assert [report[19] for report in wire.sync()] == fills
    assert len({int(exec_id) for exec_id in fills}) == 2


def test_fixt_needs_an_application_version_that_we_have(server):
    wire = server.connect(version="5.0")
    wire.send("A", "98=0|108=30|1137=6")
    assert "DefaultApplVerID(1137) is 6; use 7 for FIX 5.0, 8" in wire.read()[58]
    wire = server.connect(version="5.0SP1")
    assert wire.log_on().show(8, 1137) == "8=FIXT.1.1|1137=8"
    assert wire.ask("D", "1128=9|11=a|55=AAPL|54=1|38=100|40=2|44=10")[0][150] == "0"
    assert wire.ask("q", "11=b|530=7")[0].show(35, 1369) == "35=r|1369=M2"


def test_fix_50s_own_tags_for_a_reserve_and_a_peg_are_taken(server):
    server.quote("9.90", "10.10")
    wire = server.session(version="5.0SP2")
    assert wire.buy("reserve", 300, extra="1138=100")[0].show(150, 111, 1138) == "150=0|111=100"
    assert wire.ask("D", "11=peg|55=AAPL|54=2|38=100|40=P|1094=5|18=B")[0].show(150, 18) == "150=0|18=R B"
    assert server.get("/books/AAPL")["asks"][0]["price"] == "10.10"
    for terms in ("1138=0", "1138=100|111=200", "1138=100|1084=3", "1094=7"):
        assert wire.buy("refused", 300, extra=terms)[0][58].startswith("UNSUPPORTED")


def test_a_drop_copy_words_reports_in_its_own_version(nasdaq_server):
    copies = {version: nasdaq_server.session("copy", version=version) for version in FIX_VERSIONS}
    wire = nasdaq_server.session(version="4.4")
    wire.buy("a", extra="528=A|453=1|448=ME|447=D|452=12|802=1|523=DESK|803=1")
    wire.sell("b")
    fills = {version: next(r for r in copy.sync() if r[39] == "2") for version, copy in copies.items()}
    assert {version: fill.show(115, 20, 150, 47, 528, 448, 523) for version, fill in fills.items()} == {
        "4.0": "115=DESK|20=0|47=A",
        **dict.fromkeys(["4.1", "4.2"], "115=DESK|20=0|150=2|47=A"),
        "4.3": "115=DESK|150=F|528=A|448=ME",
        **dict.fromkeys(["4.4", "5.0", "5.0SP1", "5.0SP2"], "115=DESK|150=F|528=A|448=ME|523=DESK"),
    }


def test_a_run_on_every_version_verifies_as_a_journal_and_as_a_log(serve, tmp_path):
    server = serve(tmp_path / "data")
    contra = server.session(comp_id="CONTRA")
    for version in FIX_VERSIONS:
        wire = server.session(comp_id=f"DESK{version}", version=version)
        server.post("/clock", advance_ms=300)
        wire.buy("a", 300)
        contra.sell(f"s{version}", 100)
        wire.ask("G", "11=b|41=a|55=AAPL|54=1|40=2|38=400|44=10.01")
        wire.ask("F", "11=c|41=b")
        wire.ask("F", "11=d|41=c")
        wire.buy("e", price="10.001")
    server.stop()

    def replayed(*arguments):
        result = longlife("replay", *arguments, "--json")
        assert result.returncode == 0, result.stdout + result.stderr
        summary = json.loads(result.stdout)
        return [summary[name] for name in ("orders", "replaces", "cancels", "rejects", "trades")]

    log, expected = tmp_path / "fix.log", [count * len(FIX_VERSIONS) for count in (3, 1, 2, 2, 1)]
    assert replayed(tmp_path / "data", "--verify", "--export-fix", log) == expected
    assert replayed(log, "--verify") == expected
    reports = tmp_path / "reports.log"
    reports.write_bytes(b"".join(line for line in log.read_bytes().splitlines(True) if b"\x0149=LONGLIFE" in line))
    assert replayed(reports) == expected
    server = serve(tmp_path / "other")
    assert replayed(log, "--verify", "--speed", 0, "--to", f"127.0.0.1:{server.ready['ports']['standard']}") == expected
    assert {session["version"] for session in server.get("/sessions")} == {f"FIX.{name}" for name in FIX_VERSIONS}


@pytest.mark.parametrize(
    ("name", "opening"),
    [("FIXT.1.1", 'type="FIXT" major="1"'), ("5.0sp2", 'major="5" minor="0" servicepack="2"'), ("4.0", 'minor="0"')],
)
def test_the_command_prints_each_dictionary(name, opening):
    assert opening in longlife("dictionary", "--fix", name).stdout.splitlines()[0]
