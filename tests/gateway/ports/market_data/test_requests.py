"""The form of a request for data, each refusal, and the answers that are not books."""

import pytest

from tests.gateway.ports.market_data.books import request, shown

HEAD = "262=m|263=1|264=0"


@pytest.mark.parametrize(
    "fields",
    [
        "146=1|55=AAPL|262=m|263=0|264=0|267=1|269=0",
        f"{HEAD}|267=2|269=0|269=B|146=1|55=AAPL|947=USD",
        f"{HEAD}|267=1|269=0|146=2|55=AAPL|15=USD|454=2|455=a|456=1|455=b|456=1|55=MSFT|15=USD|386=1|336=1",
    ],
)
def test_requests_as_other_engines_write_them(server, fields):
    answers = server.session().ask("V", fields)
    assert [each.show(35, 55) for each in answers] == ["35=W|55=AAPL", "35=W|55=MSFT"][: fields.count("|55=")]


def test_a_malformed_request_is_rejected_and_the_session_goes_on(server):
    desk = server.session()
    for fields, expected in {
        f"{HEAD}|267=2|269=0|146=1|55=AAPL": "371=267|373=16",
        f"{HEAD}|267=1|269=0|146=1|55=AAPL|55=MSFT": "371=146|373=16",
        f"{HEAD}|267=1|269=0|146=1|48=x|55=AAPL": "371=48|373=15",
        f"{HEAD}|55=AAPL|267=1|269=0|146=1": "371=55|373=15",
        f"{HEAD}|267=1|269=0|146=1|55=AAPL|269=1": "371=269|373=15",
        f"{HEAD}|267=1|269=0|146=x|55=AAPL": "371=146|373=6",
        f"{HEAD}|267=1|269=0|146=1|55=AAPL|262=n": "371=262|373=13",
        f"{HEAD}|267=1|269=0|55=AAPL": "371=146|373=1",
        "263=1|264=0|267=1|269=0|146=1|55=AAPL": "371=262|373=1",
        request(depth="deep"): "371=264|373=6",
    }.items():
        assert [each.show(35, 371, 373) for each in desk.ask("V", fields)] == [f"35=3|{expected}"], fields
    assert desk.buy("a", extra="264=x|146=3|262=a|262=b")[0][150] == "0"
    assert desk.buy("b", extra="146=1|55=MSFT")[0].show(35, 373) == "35=3|373=13"


def test_each_refusal_has_its_reason_and_subscribes_to_nothing(server):
    desk = server.session()
    desk.ask("V", request("taken", symbols=("MSFT",)))
    for fields, expected in {
        request(symbols=("AAPL", "NOPE")): "281=0|UNKNOWN_SYMBOL",
        request(symbols=()): "281=0|UNKNOWN_SYMBOL",
        request("taken"): "281=1|DUPLICATE_REQUEST",
        request(kind=7): "281=4|UNSUPPORTED_REQUEST_TYPE",
        request(depth=-1): "281=5|UNSUPPORTED_DEPTH",
        request(extra="265=2"): "281=6|UNSUPPORTED_UPDATE_TYPE",
        request(extra="266=X"): "281=7|UNSUPPORTED_AGGREGATION",
        request(types="267=1|269=7"): "281=8|UNSUPPORTED_ENTRY_TYPE",
        request(kind=2): "|UNKNOWN_REQUEST",
    }.items():
        (refusal,) = desk.ask("V", fields)
        assert f"{refusal[35]} {refusal.show(281)}|{refusal[58].partition(':')[0]}" == f"Y {expected}"
    assert desk.ask("V", request("x" * 300))[0][58].startswith("TOO_LONG")
    assert [each[35] for each in desk.buy("a")] == ["8"]


def test_a_version_is_asked_only_what_it_defines(server):
    assert server.session(version="4.1").ask("V", request())[0][35] == "3"
    old = server.session(version="4.2")
    assert [old.ask(*asked)[0].show(35, 373) for asked in (("x", "320=a|559=4"), ("AF", "584=a|585=7"))] == [
        "35=3|373=11"
    ] * 2


def test_tag_779_is_for_the_ports_and_the_version_that_want_it(serve):
    server = serve(
        ports=[{"name": "new", "member": "FIRM", "last_update_time": True}, {"name": "old", "member": "FIRM"}]
    )
    pairings = [("new", "5.0SP2"), ("new", "4.4"), ("old", "5.0SP2")]
    times = [server.session(port, version=version).ask("V", request())[0].get(779) for port, version in pairings]
    assert times == ["20170710-14:00:00.000", None, None]


def test_the_list_of_symbols_comes_in_parts_and_grows(serve):
    names = [f"S{number}" for number in range(501)]
    server = serve(symbols=[{"name": name} for name in names])
    desk = server.session()
    parts = desk.ask("x", "320=all|559=4|263=1")
    assert [part.show(320, 560, 393, 893, 146) for part in parts] == [
        "320=all|560=0|393=501|893=N|146=500",
        "320=all|560=0|393=501|893=Y|146=1",
    ]
    assert [value for part in parts for tag, value in part.fields if tag == 55] == names
    server.post("/symbols", name="NEW")
    assert desk.read().show(393, 146, 55) == "393=502|146=1|55=NEW"
    answers = [desk.ask("x", f"320=a|{asked}")[0].show(560, 55) for asked in ("559=0|55=S7", "559=0|55=NO", "559=2")]
    assert answers == ["560=0|55=S7", "560=2", "560=1"]


@pytest.mark.parametrize(("version", "quoting"), [("4.2", 5), ("4.4", 21)])
def test_a_symbols_state_follows_a_halt(server, version, quoting):
    desk = server.session(version=version)
    assert desk.ask("e", "324=no|55=NOPE|263=1")[0].show(35, 324, 326) == "35=f|324=no|326=20"
    seen = desk.ask("e", "324=s|55=AAPL|263=1")
    server.post("/symbols/MSFT/halt")
    server.post("/symbols/AAPL/halt")
    seen += desk.sync()
    server.post("/symbols/AAPL/resume", quote_only_ms=10)
    seen += desk.sync()
    server.post("/clock", advance_ms=10)
    seen += desk.ask("1", "112=x")[:1] + desk.ask("e", "324=s|55=AAPL|263=2")
    server.post("/symbols/AAPL/halt")
    states = [each.show(325, 326) for each in seen + desk.sync()]
    assert states == ["325=N|326=17", "325=Y|326=2", f"325=Y|326={quoting}", "325=Y|326=17"]


def test_the_sessions_state_follows_the_day(serve):
    server = serve(clock={"schedule": "nasdaq"})
    desk = server.session()
    seen = desk.ask("g", "335=day|263=1")
    for time in ("10T12:00", "10T16:00", "10T20:00", "11T04:00", "11T09:30"):
        server.post("/clock", to=f"2017-07-{time}:00-04:00")
        seen += desk.sync()
    assert [each.show(35, 335, 340) for each in seen] == [f"35=h|335=day|340={status}" for status in "25342"]
    assert desk.ask("g", "335=other|263=2")[0].show(35, 379, 380) == "35=j|379=other|380=1"


def test_mass_status_reports_the_sessions_own_live_orders(server):
    desk = server.session()
    state = (11, 150, 39, 151, 584, 911, 912)
    assert [each.show(*state) for each in desk.ask("AF", "584=m|585=7")] == ["150=I|39=8|151=0|584=m|911=0|912=Y"]
    desk.buy("filled", 10)
    desk.buy("partly", 100)
    desk.sell("offer", 100, "11.00", symbol="MSFT")
    other = server.session(comp_id="OTHER")
    other.sell("taker", 40)
    other.buy("theirs", 100, "9.00")
    desk.sync()
    assert [each.show(*state) for each in desk.ask("AF", "584=m|585=7")] == [
        "11=partly|150=I|39=1|151=70|584=m|911=2|912=N",
        "11=offer|150=I|39=0|151=100|584=m|911=2|912=Y",
    ]
    for scope, names in {"585=1|55=MSFT": ["offer"], "585=7|54=1": ["partly"]}.items():
        assert [each[11] for each in desk.ask("AF", f"584=m|{scope}")] == names
    refusals = [desk.ask("AF", f"584=m|{scope}")[0].show(35, 380) for scope in ("585=3", "585=1|55=NO", "585=1")]
    assert refusals == ["35=j|380=0", "35=j|380=2", "35=j|380=2"]


def test_the_message_view_has_market_data_in_its_place(server):
    desk = server.session()
    desk.send("V", request(extra="554=secret"))
    desk.read()
    desk.send("D", "11=a|55=AAPL|54=1|38=100|40=2|44=10")
    assert shown([desk.read(), desk.read()][1], 271) == ["271=100"]
    desk.send("AF", "584=m|585=7")
    desk.read()
    messages = server.get(f"/sessions/{server.get('/sessions')[0]['id']}/messages")
    assert [each["name"] for each in messages[1:]] == [
        *("Logon", "MarketDataRequest", "MarketDataSnapshotFullRefresh", "NewOrderSingle", "ExecutionReport"),
        *("MarketDataIncrementalRefresh", "OrderMassStatusRequest", "ExecutionReport"),
    ]
    assert {"tag": 269, "name": "MDEntryType", "value": "0", "meaning": "bid"} in messages[6]["fields"]
    assert "secret" not in str(messages)
