"""What is and is not held against a client, beyond the shipped plans' usual course."""

import pytest

from longlife.certify.reading import load_plan, parse_plan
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


@pytest.mark.parametrize(("interval", "why"), [(0, "turns heartbeats off"), (60, "every 60 s does not fit")])
def test_heartbeats_that_cannot_be_seen_in_time_are_left_out_and_not_passed(exchange, interval, why):
    outcome = run_with(exchange, session_steps("heartbeats"), "sandbox", script.keep_one_live, heartbeat_s=interval)
    assert [step.name for step in outcome.steps] == ["logon"]
    assert why in outcome.left_out[0].detail
    assert outcome.headline() == "Passed: 1 of 1 steps of session passed, 1 left out."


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
