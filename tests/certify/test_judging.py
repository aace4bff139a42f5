"""What is and is not held against a client, beyond the shipped plans' usual course."""

import time

import pytest

from longlife.certify.page import render_page
from longlife.certify.reading import load_plan, parse_plan
from longlife.certify.reports import as_json, as_junit
from longlife.testkit import Exchange
from tests.certify.running import run_with, script

SESSION = load_plan("session")
LOGON = '[[steps]]\nname = "logon"\nask = "Log on."\nclient = [{ expect = "logon" }]\n'


@pytest.fixture
def exchange(server):
    with Exchange.attach(server.url) as attached:
        yield attached


def own_plan(moves):
    return parse_plan(f'{LOGON}[[steps]]\nname = "mine"\nask = "Do it."\nthen = [{moves}]\n', "mine.toml")


def session_steps(*names):
    return SESSION.model_copy(update={"steps": [step for step in SESSION.steps if step.name in ("logon", *names)]})


@pytest.mark.parametrize(
    ("port", "options"),
    [("sandbox", {"version": "4.0"}), ("sandbox", {"version": "5.0SP2"}), ("nasdaq", {"dialect": "nasdaq"})],
)
def test_session_takes_any_version_and_symbol(exchange, port, options):
    def behave(desk):
        while True:
            script.finish(desk, desk.send("sell", 1, "0.1234", "VOD.L" if port == "sandbox" else "AAPL"))

    plan = session_steps(*(step.name for step in SESSION.steps if step.name != "heartbeats"))
    outcome = run_with(exchange, plan, port, behave, comp_id="A Desk", **options)
    assert outcome.passed, outcome.steps


@pytest.mark.parametrize(("interval", "why"), [(0, "turns heartbeats off"), (61, "or give --wait 61")])
def test_heartbeats_that_cannot_be_seen_are_no_pass_and_the_run_goes_on(exchange, interval, why):
    plan = session_steps("heartbeats", "findings")
    outcome = run_with(exchange, plan, "sandbox", script.keep_one_live, heartbeat_s=interval)
    assert why in outcome.steps[1].detail
    assert outcome.headline() == "Not passed: 2 of 3 steps of session passed, 1 not exercised."


def test_a_heartbeat_is_awaited_past_the_time_limit(exchange):
    plan = session_steps("heartbeats", "logout").model_copy(update={"within_s": 1.5})
    assert run_with(exchange, plan, "sandbox", script.keep_one_live, wait_s=None, heartbeat_s=2).passed


def test_a_client_that_is_never_idle_has_shown_no_heartbeat(exchange):
    def behave(desk):
        while not desk.is_over.wait(0.2):
            desk.client.send("1", {112: "busy"})

    plan = session_steps("heartbeats").model_copy(update={"within_s": 5})
    step = run_with(exchange, plan, "sandbox", behave, wait_s=None, heartbeat_s=2).steps[1]
    assert step.verdict == "not_exercised" and "never idle" in step.detail


@pytest.mark.parametrize(("wait_s", "verdict", "why"), [(None, "fail", "--wait lifts it"), (5, "pass", "It sent")])
def test_the_users_wait_lifts_the_time_limit(exchange, wait_s, verdict, why):
    plan = own_plan('{ expect = "order" }').model_copy(update={"within_s": 0.2})
    step = run_with(exchange, plan, "sandbox", lambda desk: (time.sleep(1), script.buy(desk)), wait_s).steps[1]
    assert step.verdict == verdict and why in step.detail


@pytest.mark.parametrize("believes", [False, True])
def test_believing_a_wrong_checksum_is_a_warning_in_every_report(exchange, believes):
    def behave(desk):
        feed = desk.client._session._decoder.feed
        desk.client._session._decoder.feed = lambda data: ((message, ok or believes) for message, ok in feed(data))
        script.keep_one_live(desk)

    outcome = run_with(exchange, session_steps("garbled input"), "sandbox", behave)
    assert outcome.passed and ("1 with a warning" in outcome.headline()) == believes
    for render in (as_json, as_junit, render_page):
        assert ("It believed a message whose CheckSum was wrong" in str(render(outcome))) == believes


@pytest.mark.parametrize("tags", [{}, {60: "yesterday"}])
def test_a_mistake_that_the_port_overlooked_is_a_warning(exchange, tags):
    plan = own_plan('{ expect = "order" }, { expect = "no_errors" }')
    step = run_with(exchange, plan, "sandbox", lambda desk: script.buy(desk, tags=tags)).steps[1]
    assert step.verdict == "pass"
    assert ("overlooked mistakes in 1 of its messages: TransactTime(60)" in step.warning) == bool(tags), step.warning
    assert bool(step.warning) == bool(tags)


@pytest.mark.parametrize(
    ("moves", "why"),
    [
        ('{ expect = "order" }, { do = "fill", shares = 101 }', "The exchange refused the plan's action: BAD_QUANTITY"),
        ('{ expect = "order", answer = "refused" }', "to be refused, but it was accepted"),
        ('{ expect = "order" }, { expect = "elo_life" }', "no ELO order"),
        ('{ expect = "order" }, { expect = "recovery" }', "no fill to recover"),
        ('{ expect = "order" }, { do = "check", path = "/orders/{order}", key = "filled", equals = 1 }', "is 0, not 1"),
    ],
)
def test_a_situation_that_never_arose_is_no_pass_and_no_failure(exchange, moves, why):
    outcome = run_with(exchange, own_plan(moves), "standard", script.buy)
    assert (outcome.steps[1].verdict, outcome.passed) == ("not_exercised", False)
    assert why in outcome.steps[1].detail


@pytest.mark.parametrize(("account", "verdict"), [("A1", "pass"), ("B2", "fail")])
def test_a_plan_can_ask_for_any_field(exchange, account, verdict):
    plan = own_plan('{ expect = "order", fields = { Account = "A1", 54 = "1" } }')
    outcome = run_with(exchange, plan, "standard", lambda desk: script.buy(desk, tags={1: account}))
    assert outcome.steps[1].verdict == verdict
    assert f"Account={account}" in outcome.steps[1].detail


def test_an_earlier_run_and_other_sessions_do_not_count(exchange):
    other = exchange.client("standard", "OTHER")
    other.send("2", {7: "first", 16: 0})
    other.buy("ZVZZT", 100, "9.00")
    with exchange.client("standard", "DESK") as earlier:
        earlier.send("2", {7: "first", 16: 0})
        earlier.buy("ZVZZT", 100, "9.00")
    outcome = run_with(exchange, session_steps("a fill", "findings"), "standard", script.keep_one_live)
    assert (outcome.passed, outcome.findings, outcome.client) == (True, [], "DESK, FIX.4.4")


def test_each_step_has_its_own_messages(exchange):
    plan = load_plan("orders")
    plan = plan.model_copy(update={"steps": plan.steps[:3]})
    outcome = run_with(exchange, plan, "ouch42", lambda desk: (script.round_trip(desk), script.cancel(desk)))
    orders = [[line.split()[1] for line in step.messages if "Order " in line] for step in outcome.steps]
    assert orders == [[], ["EnterOrder", "EnterOrder"], ["EnterOrder", "CancelOrder"]]


@pytest.mark.parametrize(("comes_back", "verdict"), [(True, "pass"), (False, "fail")])
def test_one_logon_does_not_count_twice(exchange, comes_back, verdict):
    def behave(desk):
        desk.log_out()
        if comes_back:
            desk.client.connect()

    plan = own_plan('{ expect = "logout" }, { expect = "logon" }')
    assert run_with(exchange, plan, "standard", behave, wait_s=1.5).steps[1].verdict == verdict


def test_a_flood_is_named_as_the_reason_for_a_wait_in_vain(exchange, monkeypatch):
    monkeypatch.setattr("longlife.certify.scene._FLOOD_LINES", 50)

    def behave(desk):
        while not desk.is_over.wait(0.002):
            desk.client.send("0", {})

    step = run_with(exchange, own_plan('{ expect = "order" }'), "standard", behave, wait_s=1.5).steps[1]
    assert step.verdict == "fail" and "It flooded the line" in step.detail
