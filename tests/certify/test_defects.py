"""For each step of each shipped plan, a client with one defect fails at that step, and for that reason."""

import contextlib
import time
from dataclasses import replace
from decimal import Decimal

import pytest

from longlife.certify.reading import SHIPPED, load_plan
from longlife.testkit import Exchange
from tests.certify.running import run_with, script

PLANS = {name: load_plan(name) for name in SHIPPED}
FIX, OUCH = ("fix",), ("ouch42",)
DEFECTS = []
buy, finish, close_out, partly_filled = script.buy, script.finish, script.close_out, script.partly_filled


def defect(plan, step, reason, protocols=FIX + OUCH):
    def add(behave):
        for each in protocols:
            DEFECTS.append(pytest.param(plan, step, reason, each, behave, id=f"{behave.__name__}-{each}"))
        return behave

    return add


def wrap(owner, name, replacement):
    """The replacement is given the original first."""
    original = getattr(owner, name)
    setattr(owner, name, lambda *arguments: replacement(original, *arguments))


def with_session(desk, name, replacement):
    wrap(desk.client._session, name, replacement)
    script.keep_one_live(desk)


def sell(desk, shares, price="10.00"):
    desk.send("sell", shares, price)


def stop_applying(order, is_ignored):
    wrap(order, "_apply", lambda apply, report: None if is_ignored(report) else apply(report))


def buy_ignoring(desk, is_ignored):
    with desk.client._changed:
        order = desk.client.buy("ZVZZT", 100, "10.00", wait=False)
        stop_applying(order, is_ignored)
    return order


# session


@defect("session", "a fill", "since the client has none live, but it did not come")
def never_sends_another(desk):
    buy(desk)


@defect("session", "a fill", "has 2 live orders")
def keeps_two_live(desk):
    finish(desk, buy(desk))
    with desk.client._changed:
        for _ in range(2):
            desk.client.buy("ZVZZT", 100, "10.00", wait=False)


@defect("session", "a fill", "which was refused: BAD_PRICE")
def prices_between_pennies(desk):
    buy(desk, "10.001")


@defect("session", "a test request", "a Heartbeat with TestReqID(112)=FAULT-", FIX)
def answers_without_the_id(desk):
    session = desk.client._session
    with_session(desk, "_act", lambda act, message: session.send("0", {}) if message[35] == "1" else act(message))


@defect("session", "a gap in the exchange's numbers", "Expected a ResendRequest", FIX)
def steps_over_gaps(desk):
    def sequence(original, message, number):
        desk.client._session.next_in = max(desk.client._session.next_in, number)
        original(message, number)

    with_session(desk, "_sequence", sequence)


@defect("session", "a gap in the exchange's numbers", "but the gap begins at", FIX)
def asks_from_the_wrong_number(desk):
    def send(original, kind, fields):
        return original(kind, fields | {7: fields[7] + 3} if kind == "2" else fields)

    with_session(desk, "send", send)


@defect("session", "a gap in the client's numbers", "again, marked PossDupFlag(43)=Y, or gap fills", FIX)
def ignores_resend_requests(desk):
    with_session(desk, "_resend", lambda *_: None)


@defect("session", "a gap in the client's numbers", "again, marked PossDupFlag(43)=Y, or gap fills", FIX)
def resends_only_the_first(desk):
    with_session(desk, "_resend", lambda resend, first, last: resend(first, first))


@defect("session", "duplicates", "It took a duplicate for a new fill", FIX)
def acts_on_duplicates(desk):
    def sequence(original, message, number):
        is_second_copy = message.get(17) in seen and number < desk.client._session.next_in - 1
        if is_second_copy and message.get(39) == "2":
            desk.client.buy("ZVZZT", 100, "10.00", wait=False)
        seen.add(message.get(17))
        original(message, number)

    seen = set()
    with_session(desk, "_sequence", sequence)


@defect("session", "garbled input", "It lost the fill that was garbled", FIX)
def counts_and_drops_a_garbled_message(desk):
    def feed(original, data):
        for message, is_intact in original(data):
            if is_intact:
                yield message, True
            else:
                desk.client._session.next_in += 1

    wrap(desk.client._session._decoder, "feed", feed)
    script.keep_one_live(desk)


CUT = "a cut line with a fill waiting"


@defect("session", CUT, "Expected the client to connect and log on again")
def stays_away(desk):
    desk.client.connect = lambda: time.sleep(0.1)
    script.keep_one_live(desk)


@defect("session", CUT, "reset its sequence numbers as it logged on, and so lost message", FIX)
def resets_at_every_logon(desk):
    def log_on(original, password):
        desk.client._session.logons = 0
        original(password)
        desk.client._session.logons = 1

    with_session(desk, "log_on", log_on)


@defect("session", CUT, "a fill that it missed", FIX)
def takes_the_logon_as_the_next_number(desk):
    def sequence(original, message, number):
        if message[35] == "A":
            desk.client._session.next_in = number
        original(message, number)

    with_session(desk, "_sequence", sequence)


@defect("session", CUT, "before it could know of the fill", FIX)
def sends_an_order_at_every_logon(desk):
    def sequence(original, message, number):
        if message[35] == "A":
            desk.client.buy("ZVZZT", 100, "10.00", wait=False)
        original(message, number)

    wrap(desk.client._session, "_sequence", sequence)
    finish(desk, buy(desk))
    finish(desk, buy(desk))


@defect("session", CUT, "so it never read that fill", OUCH)
def logs_in_at_the_newest_message(desk):
    def log_on(original, password):
        desk.client._session.next_in = 0
        original(password)

    with_session(desk, "log_on", log_on)


@defect("session", CUT, "live orders, where it should have one", OUCH)
def replays_the_day_as_news(desk):
    def log_on(original, password):
        desk.client._session.next_in = 1
        original(password)

    def reply(original, fields):
        if fields["type"] == "E" and fields in desk.client._session.replies:
            desk.client.buy("ZVZZT", 100, "10.00", wait=False)
        original(fields)

    wrap(desk.client._session, "log_on", log_on)
    with_session(desk, "_reply", reply)


@defect("session", "heartbeats", "no heartbeat unprompted")
def sends_no_heartbeats(desk):
    with_session(desk, "tick", lambda tick: None)


@defect("session", "logout", "no logout from the client", FIX)
def hangs_up_on_a_logout(desk):
    with_session(desk, "log_out", lambda log_out: None)


@defect("session", "findings", "INVALID_MESSAGE", FIX)
def sends_a_malformed_message(desk):
    desk.client.send("2", {7: "first", 16: 0})
    script.keep_one_live(desk)


# orders


@defect("orders", "partial fills", "to sell 50 ZVZZT at 10.00, but the client sent an order to sell 20")
def keeps_only_the_last_fill(desk):
    finish(desk, order := buy(desk))
    sell(desk, order.fills[-1].shares)


@defect("orders", "partial fills", "but the client sent an order to sell 50 AAPL", FIX)
def sells_another_symbol(desk):
    finish(desk, buy(desk))
    desk.send("sell", 50, "10.00", "AAPL")


@defect("orders", "partial fills", "before the exchange had given it cause")
def sends_its_script_blindly(desk):
    session, data = desk.client._session, []
    with desk.client._changed:
        write, session.write = session.write, data.append
        desk.client.buy("ZVZZT", 100, "10.00", wait=False)
        desk.client.sell("ZVZZT", 50, "10.00", wait=False)
        session.write = write
        write(b"".join(data))


@defect("orders", "a cancel", "a cancel, which was refused: UNKNOWN_ORDER")
def cancels_by_the_order_id(desk):
    order = buy(desk)
    order.cl_ord_id = str(order.order_id)
    desk.cancel(order)


@defect("orders", "a chain of replaces", "must name the order by its latest id")
def cancels_by_the_first_id(desk):
    first = (order := buy(desk)).cl_ord_id
    desk.replace(order, 100, "9.95")
    desk.replace(order, 60, "9.95")
    order.cl_ord_id = first
    desk.cancel(order)


@defect("orders", "a replace after a partial fill", "a replace to 50 shares at 10.00. The new size includes")
def replaces_with_the_open_size(desk):
    desk.replace(partly_filled(desk), 50, "10.00")


@defect("orders", "a cancel that loses a race", "sell 10 ZVZZT at 10.00. The last 90 filled before the cancel")
@defect("orders", "a rejected cancel", "Its first cancel was rejected, so the order is still live")
def takes_a_cancel_as_done(desk):
    filled = (order := partly_filled(desk)).filled
    desk.cancel(order)
    sell(desk, filled)


@defect("orders", "a replace that crosses a fill", "40 more filled under the old id")
@defect("orders", "a replace that loses a race", "It filled before the replace arrived")
def forgets_the_old_id_as_it_replaces(desk):
    order = partly_filled(desk)
    old_id = order.cl_ord_id
    stop_applying(order, lambda report: report[11] == old_id)
    if desk.replace(order, 200, "10.00"):
        finish(desk, order)
    sell(desk, sum(fill.shares for fill in order.fills))


@defect("orders", "an unsolicited cancel", "We cancelled its order")
def ignores_a_cancel_that_it_did_not_ask_for(desk):
    finish(desk, buy_ignoring(desk, lambda report: report[39] == "4"))
    close_out(desk, buy(desk))


@defect("orders", "a rejected order", "but the client sent a cancel. We rejected its order")
def takes_a_rejected_order_as_live(desk):
    finish(desk, buy(desk))
    desk.cancel(buy(desk))


@defect("orders", "a rejected replace", "an order keeps its old id")
def moves_to_the_new_id_at_once(desk):
    order = partly_filled(desk)
    desk.replace(order, 200, "10.00")
    order.cl_ord_id = list(desk.client._by_cl_ord_id)[-1]
    desk.cancel(order)


@defect("orders", "a bust", "sell 50 ZVZZT at 10.00. Its fill of 20 was busted")
def ignores_busts(desk):
    close_out(desk, buy_ignoring(desk, lambda report: report[150] == "H"))


@defect("orders", "a correction", "Its fill of 40 was corrected")
def counts_a_correction_as_a_fill(desk):
    finish(desk, order := buy(desk))
    sell(desk, sum(int(report[32]) for report in order.reports if report[150] in "FG"))


@defect("orders", "a garbled fill", "A message with a wrong CheckSum must not be believed", FIX)
def believes_any_checksum(desk):
    wrap(desk.client._session._decoder, "feed", lambda feed, data: ((message, True) for message, _ in feed(data)))
    script.round_trip(desk)


@defect("orders", "an order lost on the line", "Its order never arrived")
def never_sends_an_order_twice(desk):
    session = desk.client._session
    if hasattr(session, "_echoed"):
        wrap(session, "_echoed", lambda echoed, number: (session._waiting.clear(), echoed(number)))
    else:
        session._resend = lambda first, last: session._fill_gap(first, session.next_out)
    script.send_again(desk)


@defect("orders", "an order lost on the line", "has 2 live orders")
def doubles_a_lost_order(desk):
    finish(desk, buy(desk))
    desk.client.buy("ZVZZT", 100, "10.00", wait=False)
    desk.client.wait_disconnected()
    desk.client.connect().buy("ZVZZT", 100, "10.00", wait=False)


@defect("orders", "logout", "no logout from the client")
@defect("market-events", "logout", "no logout from the client", FIX)
@defect("elo", "logout", "no logout from the client", FIX)
def leaves_without_a_logout(desk):
    desk.client.disconnect()


@defect("orders", "logout", "Expected a logout, but the client sent an order to sell 100")
def sends_one_order_too_many(desk):
    sell(desk, 100)
    desk.log_out()


# market-events


@defect("market-events", "an order for the open", "but the client sent an order to buy 100 ZVZZT at 10.00, market")
def leaves_out_the_cross(desk):
    buy(desk)


@defect("market-events", "a pending cancel in the opening cross", "A pending cancel has not ended the order")
def takes_a_pending_cancel_as_done(desk):
    buy(desk, time_in_force="on_open")
    desk.cancel(order := partly_filled(desk))
    sell(desk, order.filled)


@defect("market-events", "a halt", "In a halt even an immediate order is live")
def takes_an_unfilled_immediate_order_as_dead(desk):
    finish(desk, buy(desk))
    for _ in range(2):
        buy(desk, time_in_force="ioc")


@defect("market-events", "a pause", "sell 100 ZVZZT at 12.00. It reopened at the band")
def books_a_fill_at_its_limit(desk):
    finish(desk, buy(desk))
    finish(desk, order := buy(desk, "12.00"))
    order.fills = [replace(fill, price=Decimal(12)) for fill in order.fills]
    close_out(desk, order)


@defect("market-events", "the short sale price test", "Mark a short sale as one")
def marks_a_short_sale_long(desk):
    finish(desk, buy(desk))
    sell(desk, 100, "10.30")


@defect("market-events", "the short sale price test", "buy 100 ZVZZT at 10.30. It was repriced")
def overlooks_the_new_price(desk):
    finish(desk, buy(desk))
    finish(desk, desk.send("short", 100, "10.30"))
    buy(desk, "10.30")


@defect("market-events", "the closing cross", "sell 100 ZVZZT at 10.50, system hours day. It got 80")
def assumes_that_a_cross_fills_everything(desk):
    finish(desk, buy(desk, "10.50", time_in_force="on_close"))
    desk.send("sell", 100, "10.50", time_in_force="extended")


# elo


@defect("elo", "rank", "without ELO")
def leaves_out_the_flag(desk):
    buy(desk)


@defect("elo", "rank", "holds_elo_rank of /orders/")
def hides_its_order(desk):
    buy(desk, elo=True, hidden=True)


@defect("elo", "the capacity gate", "refused: RETAIL_CAPACITY")
def marks_a_principal_order_retail(desk):
    buy(desk, retail=True, tags={528: "P"})


@defect("elo", "a symbol without ELO", "without ELO, but the client sent an order to buy 100 MSFT at 70.00, with ELO")
def insists_on_elo(desk):
    for _ in range(2):
        buy(desk, "70.00", symbol="MSFT", elo=True)


@defect("elo", "a cancel after the minimum life", "within its minimum life")
def cancels_at_once(desk):
    desk.cancel(buy(desk, elo=True))


@defect("elo", "a replace after the minimum life", "A replace ends one life and starts another")
def counts_from_the_first_price(desk):
    order = buy(desk, elo=True)
    time.sleep(script.MINIMUM_LIFE_S)
    desk.replace(order, 100, "9.99")
    desk.cancel(order)


@defect("elo", "the 99% test", "2 of 100 ELO orders were altered early")
def cuts_two_in_a_hundred_short(desk):
    orders = [buy(desk, elo=True) for _ in range(98)]
    time.sleep(script.MINIMUM_LIFE_S)
    for order in [buy(desk, elo=True), buy(desk, elo=True), *orders]:
        desk.cancel(order)


@defect("elo", "a suspension", "without ELO, but the client sent an order to buy 100 ZVZZT at 10.00, with ELO")
def insists_on_elo_while_suspended(desk):
    finish(desk, buy(desk, elo=True))
    for _ in range(2):
        buy(desk, elo=True)


@pytest.fixture(scope="module")
def exchange_for():
    with contextlib.ExitStack() as stack:
        launched = {}

        def fresh(plan):
            key = repr(plan.settings)
            if key not in launched:
                launched[key] = stack.enter_context(Exchange.launch(plan.settings))
            launched[key].reset()
            return launched[key]

        yield fresh


def steps_up_to(plan, name):
    """With the scripts for those before it. Only those of `market-events` lean on more than the first one or two."""
    at = [step.name for step in plan.steps].index(name)
    earlier = plan.steps[: min(at, {"market-events": at, "session": 2}.get(plan.name, 1))]
    scripts = [script.PLANS[plan.name].get(step.name) for step in earlier]
    return plan.model_copy(update={"steps": (*earlier, plan.steps[at])}), list(filter(None, scripts))


@pytest.mark.parametrize(("name", "step", "reason", "protocol", "behave"), DEFECTS)
def test_a_defect_fails_its_step(exchange_for, name, step, reason, protocol, behave):
    plan, earlier = steps_up_to(PLANS[name], step)
    port = plan.port if protocol == "fix" else protocol
    outcome = run_with(exchange_for(plan), plan, port, lambda desk: [each(desk) for each in (*earlier, behave)])
    failures = {each.name: each.detail for each in outcome.steps if each.verdict != "pass"}
    assert list(failures) == [step], failures
    assert (outcome.steps[-1].verdict, outcome.passed) == ("fail", False), failures
    assert reason in failures[step]


@pytest.mark.parametrize("name", SHIPPED)
def test_a_refused_logon_fails_with_its_cause(exchange_for, name):
    plan = PLANS[name]
    outcome = run_with(exchange_for(plan), plan, "retail", lambda desk: None, wait_s=1, heartbeat_s=-1)
    assert [step.verdict for step in outcome.steps] == ["fail"] + ["not_exercised"] * (len(outcome.steps) - 1)
    assert "HeartBtInt" in outcome.steps[0].detail


@pytest.mark.parametrize("name", SHIPPED[1:])
def test_an_error_finding_fails_the_last_step(exchange_for, name):
    plan = PLANS[name].model_copy(update={"steps": PLANS[name].steps[:2] + PLANS[name].steps[-1:]})

    def behave(desk):
        desk.client.send("2", {7: "first", 16: 0})
        next(iter(script.PLANS[name].values()))(desk)

    outcome = run_with(exchange_for(plan), plan, plan.port, behave)
    assert [step.verdict for step in outcome.steps] == ["pass", "pass", "fail"]
    assert outcome.steps[-1].detail.startswith("INVALID_MESSAGE")


def test_every_step_has_a_defect():
    tested = {tuple(each.values[:2]) for each in DEFECTS} | {(n, s) for n in SHIPPED for s in ("logon", "findings")}
    assert tested == {(name, step.name) for name, plan in PLANS.items() for step in plan.steps}
