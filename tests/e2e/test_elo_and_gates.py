"""The 2016 filing's examples and the eligibility gates, over TCP."""

import pytest

from longlife.protocol import itch
from longlife.testkit import Exchange
from tests.reused import reused_server

ATTESTED = {"retail_attested": True, "elo_attested": True}


def code_of(reports):
    (report,) = reports
    return report[58].partition(":")[0] if report[150] == "8" else report.show(20006, 5703, 5704)


def test_five_elo_members_rank_by_time_ahead_of_all_other_displayed_orders(serve):
    names = ["AAAA", "BBBB", "CCCC", "DDDD", "EEEE"]
    server = serve(
        members=[{"mpid": "FIRM"}, *({"mpid": name, **ATTESTED} for name in names)],
        ports=[
            {"name": "standard", "member": "FIRM"},
            *({"name": name, "member": name, "designation": "retail-elo"} for name in names),
        ],
    )
    firm, members = server.session(), {name: server.session(name) for name in names}
    firm.buy("older")
    for name in names:
        members[name].buy(name)
        firm.buy(f"after-{name}")
    assert [entry[0] for entry in server.queue()] == [*names, "older", *(f"after-{name}" for name in names)]
    for name in names:
        assert [report[11] for report in firm.sell(f"sell-{name}")] == [f"sell-{name}"] * 2
        assert [report.show(11, 39, 9882) for report in members[name].sync()] == [f"11={name}|39=2|9882=e"]
    assert "older" in [report[11] for report in firm.sell("last")]


def test_the_five_members_rank_alike_over_fix_and_both_versions_of_ouch(serve):
    protocols = {"AAAA": "ouch-4.2", "BBBB": "fix", "CCCC": "ouch-5.0", "DDDD": "ouch-4.2", "EEEE": "ouch-5.0"}
    ports = [{"name": name, "member": name, "protocol": protocol} for name, protocol in protocols.items()]
    members = [{"mpid": "FIRM"}, *({"mpid": name, **ATTESTED} for name in protocols)]
    server = serve(members=members, ports=[{"name": "standard", "member": "FIRM"}, *ports])
    with Exchange.attach(server.url) as exchange:
        firm, orders = exchange.client("standard"), []
        older = firm.buy("AAPL", 100, "10.00")
        for name in protocols:
            orders.append(exchange.client(name).buy("AAPL", 100, "10.00", retail=True, elo=True))
            firm.buy("AAPL", 100, "10.00")
        firm.sell("AAPL", 600, "10.00")
        assert [order.wait_filled().fills[0].match_id for order in [*orders, older]] == [1, 2, 3, 4, 5, 6]
        assert {order.fills[0].liquidity for order in orders} == {"e"}


def test_a_non_displayed_order_gets_no_priority_from_elo(server):
    firm, retail = server.session(), server.session("retail-elo")
    firm.buy("hidden", extra="9140=N")
    assert code_of(retail.buy("flagged", extra="9140=N")) == "20006=R|5703=Y|5704=N"
    firm.buy("shown")
    assert server.queue() == [("shown", 100, "displayed"), ("hidden", 100, "hidden"), ("flagged", 100, "hidden")]
    firm.sell("taker", 250)
    assert [report.show(32, 151) for report in retail.sync()] == ["32=50|151=50"]


GATED_MEMBERS = [{"mpid": "NONE"}, {"mpid": "RETL", "retail_attested": True}, {"mpid": "FULL", **ATTESTED}]
gated = reused_server(
    "module",
    members=GATED_MEMBERS,
    ports=[
        {"name": f"{member['mpid']}-{designation}", "member": member["mpid"], "designation": designation}
        for member in GATED_MEMBERS
        for designation in ("none", "retail", "retail-elo")
    ],
    symbols=[{"name": "AAPL"}, {"name": "OFF", "elo": False}],
)


@pytest.mark.parametrize("version", ["4.2", "4.4"])
@pytest.mark.parametrize(
    ("port", "symbol", "tags", "outcome"),
    [
        ("NONE-none", "AAPL", "20006=R", "RETAIL_NOT_ATTESTED"),
        ("NONE-retail", "AAPL", "", "RETAIL_NOT_ATTESTED"),
        ("NONE-retail-elo", "OFF", "47=P|5703=Y", "RETAIL_NOT_ATTESTED"),
        ("NONE-retail-elo", "AAPL", "20006=N", ""),
        ("FULL-none", "AAPL", "20006=R|47=P", "RETAIL_CAPACITY"),
        ("FULL-retail", "AAPL", "528=G", "RETAIL_CAPACITY"),
        ("FULL-retail-elo", "OFF", "528=P|5703=Y", "RETAIL_CAPACITY"),
        ("FULL-retail", "AAPL", "47=R", "20006=R"),
        ("FULL-none", "OFF", "5703=Y", "ELO_NOT_AVAILABLE"),
        ("FULL-retail-elo", "OFF", "5703=Y", "ELO_NOT_AVAILABLE"),
        ("FULL-retail-elo", "OFF", "", "20006=R"),
        ("FULL-none", "AAPL", "5703=Y", "ELO_NOT_RETAIL"),
        ("FULL-retail-elo", "AAPL", "20006=N|5703=Y", "ELO_NOT_RETAIL"),
        ("FULL-retail-elo", "AAPL", "20006=N", ""),
        ("RETL-none", "AAPL", "20006=R|5703=Y", "ELO_NOT_ATTESTED"),
        ("RETL-retail-elo", "AAPL", "", "ELO_NOT_ATTESTED"),
        ("RETL-retail-elo", "AAPL", "5703=N", "20006=R"),
        ("FULL-none", "AAPL", "20006=R|5703=Y", "20006=R|5703=Y|5704=Y"),
        ("FULL-retail", "AAPL", "5703=Y", "20006=R|5703=Y|5704=Y"),
        ("FULL-retail-elo", "AAPL", "", "20006=R|5703=Y|5704=Y"),
        ("FULL-retail-elo", "AAPL", "59=3", "20006=R|5703=Y|5704=N"),
    ],
)
def test_gate(gated, version, port, symbol, tags, outcome):
    assert code_of(gated.session(port, version=version).buy("a", extra=tags, symbol=symbol)[:1]) == outcome


def test_attesting_opens_the_gate(server):
    newcomer = server.session("ineligible")
    assert code_of(newcomer.buy("a")) == "ELO_NOT_ATTESTED"
    assert server.post("/members/NEWB/attestations", kind="elo")["elo"]["status"] == "eligible"
    assert code_of(newcomer.buy("a")) == "20006=R|5703=Y|5704=Y"


def test_with_elo_eliminated_the_tag_is_refused_and_the_port_default_lapses(serve):
    retail = serve(elo={"enabled": False}).session("retail-elo")
    assert (code_of(retail.buy("a", extra="5703=Y")), code_of(retail.buy("b"))) == ("ELO_NOT_AVAILABLE", "20006=R")


def test_the_later_phase_needs_no_retail_and_the_feed_can_keep_the_flag_to_itself(serve):
    server = serve(elo={"retail_only": False, "disseminate": False})
    assert code_of(server.session("retail").buy("a", extra="20006=N|5703=Y")) == "5703=Y|5704=Y"
    assert itch.decode(server.feed()[-1])["elo"] is False


def test_an_early_cancel_is_accepted_and_counted(server):
    retail = server.session("retail-elo")
    retail.buy("early")
    retail.buy("patient")
    server.post("/clock", advance_ms=999)
    assert retail.ask("F", "11=c1|41=early")[0][150] == "4"
    server.post("/clock", advance_ms=1)
    assert retail.ask("F", "11=c2|41=patient")[0][150] == "4"
    elo = server.get("/members/RETL")["elo"]
    assert (elo["counted"], elo["early"]) == (2, 1)


@pytest.mark.parametrize(("msg_type", "change"), [("F", ""), ("G", "40=2|38=50"), ("G", "40=2|44=9.99")])
def test_a_failure_is_listed_under_the_orders_clordid_not_the_requests(server, msg_type, change):
    retail = server.session("retail-elo")
    retail.buy("order")
    retail.ask(msg_type, f"11=request|41=order|{change}")
    assert [failure["cl_ord_id"] for failure in server.get("/members/RETL")["elo"]["failures"]] == ["order"]
