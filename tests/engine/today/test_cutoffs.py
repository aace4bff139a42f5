"""Today's cut-offs, late limit orders for the crosses, and early imbalance messages."""

import pytest

from longlife.engine.model.rulebook import FILED_RULES
from longlife.engine.model.terms import Cause
from longlife.engine.requests.late_orders import refuse_repricing
from tests.engine.harness import price_of
from tests.engine.today.venues import today, todays_day

MOO, LOO, OIO = ({"tif": "on_open"} | terms for terms in ({}, {"price": "10.00"}, {"kind": "imbalance_only"}))
MOC, LOC, IO = (terms | {"tif": "on_close"} for terms in (MOO, LOO, OIO))


def with_interest(start, **settings):
    """Both crosses have a reference price of 10.00."""
    day = todays_day(start, **settings)
    for tif in ("on_open", "on_close"):
        day.buy(f"buy {tif}", 100, "10.00", tif=tif)
        day.sell(f"sell {tif}", 100, "10.00", tif=tif)
    return day


@pytest.mark.parametrize(
    ("terms", "cutoff"),
    [
        (MOO, "09:28"),
        (LOO, "09:29:30"),
        (OIO | {"price": "10.00"}, "09:30"),
        ({"price": "10.00", "joins_opening_cross": True}, "09:29:30"),
        (MOC, "15:55"),
        (LOC, "15:58"),
        (IO | {"price": "10.00"}, "16:00"),
    ],
)
def test_entry_ends_at_todays_cutoff(terms, cutoff):
    day, probe = with_interest("09:00"), todays_day(cutoff)
    day.wait(ns=probe.engine.now_ns - day.engine.now_ns - 1)
    assert day.buy("in time", 100, **terms).code is None
    day.wait(ns=1)
    assert day.buy("too late", 100, **terms).code == "CUTOFF"


@pytest.mark.parametrize(
    ("terms", "before", "cutoff"),
    [(MOO, "09:24:59.999", "09:25"), (LOO, "09:24:59.999", "09:25"), (LOC, "15:49:59.999", "15:50")],
)
def test_changes_end_before_entry_does(terms, before, cutoff):
    day = todays_day(before)
    day.buy("a", 200, **terms)
    assert day.replace("a", shares=300).code is None
    assert "committed" not in day.view("a")["explanation"]
    day.go_to(cutoff)
    assert day.buy("b", 100, **terms).code is None
    for outcome in (day.cancel("a"), day.replace("a", shares=100), day.reduce("a", 1), day.cancel("b")):
        assert (outcome.code, f"T{cutoff}:00" in outcome.rejection.reason) == ("CUTOFF", True)
    assert f"cut-off for changes was 2017-07-10T{cutoff}:00" in day.view("a")["explanation"]


def test_a_market_hours_orders_cancel_waits_for_the_open_from_0925():
    day = todays_day("09:26")
    day.buy("early", 100, "10.00")
    assert day.cancel("early").events == [("early", "cancel_pending", False)]
    assert day.go_to("09:30").ended == [("early", Cause.REQUESTED)]


def test_an_early_close_moves_the_cutoffs():
    day = with_interest("2017-07-03 12:00")
    day.go_to("2017-07-03 12:56")
    assert (day.buy("moc", 100, **MOC).code, day.buy("loc", 100, **LOC).code) == ("CUTOFF", None)


def with_references_of_10_00_and_10_05():
    day = with_interest("15:49")
    day.go_to("15:51")
    day.buy("more", 500, "10.05", tif="on_close")
    day.sell("offer", 500, "10.05", tif="on_close")
    assert day.go_to("15:55").messages("I")[-1][5] == price_of("10.05")
    day.go_to("15:56")
    return day


def test_t2_a_late_loc_is_held_to_the_more_aggressive_reference_price():
    day = with_references_of_10_00_and_10_05()
    day.restart()
    day.buy("buy", 100, "10.20", tif="on_close")
    day.sell("sell", 100, "9.90", tif="on_close")
    day.buy("mild", 100, "10.03", tif="on_close")
    assert [day.view(name)["limit_price"] for name in ("buy", "sell", "mild")] == ["10.05", "10.00", "10.03"]
    assert "its limit of 10.20 was brought back to 10.05" in day.view("buy")["explanation"]
    assert "with a limit within the reference prices" in day.view("mild")["explanation"]
    assert {("buy", "C"), ("sell", "C")} <= set(day.go_to("16:00").flags)


def test_a_reference_price_stands_though_the_imbalance_moves():
    day = with_references_of_10_00_and_10_05()
    day.buy("bid", 100, "10.30")
    day.go_to("15:57")
    day.buy("late", 100, "10.40", tif="on_close")
    assert day.view("late")["limit_price"] == "10.05"


def test_an_order_replaced_into_the_cross_is_late_too():
    day = with_references_of_10_00_and_10_05()
    day.buy("resting", 100, "9.00")
    assert day.replace("resting", price="10.20", tif="on_close").code is None
    assert day.view("resting")["limit_price"] == "10.05"


def test_a_port_may_prefer_a_refusal():
    day = with_references_of_10_00_and_10_05()
    refusals = [
        refuse_repricing(day.engine.market, day.build("a", "buy", 100, price, tif="on_close"))
        for price in ("10.05", "10.06")
    ]
    assert (refusals[0], refusals[1].code) == (None, "LATE_PRICE")


def test_a_late_loc_needs_a_reference_price_of_its_own_day():
    day = with_references_of_10_00_and_10_05()
    day.go_to("2017-07-11 15:56")
    assert day.buy("late", 100, **LOC).code == "NO_CROSS_REFERENCE"
    assert todays_day("09:29", close=None).buy("late", 100, **LOO).code == "NO_CROSS_REFERENCE"


def test_a_late_loo_is_held_to_the_previous_close_and_the_reference_of_0928():
    day = with_interest("09:00", close="9.80")
    day.go_to("09:29")
    day.buy("buy", 100, "10.20", tif="on_open")
    day.sell("sell", 100, "9.50", tif="on_open")
    day.buy("stays", 100, "10.20", joins_opening_cross=True)
    assert [day.view(name)["limit_price"] for name in ("buy", "sell", "stays")] == ["10.00", "9.80", "10.00"]
    assert day.replace("stays", shares=50).code == "CUTOFF"


def test_late_loos_cross_with_each_other_as_imbalance_only_orders_would_not():
    day = todays_day("09:29")
    day.buy("buy", 100, "10.50", tif="on_open")
    day.sell("sell", 100, "9.50", tif="on_open")
    opening = day.go_to("09:30")
    assert (opening.fills, opening.flags[0][1]) == ([("buy", 100, "10.00"), ("sell", 100, "10.00")], "O")


@pytest.mark.parametrize(
    ("close", "imbalance", "cap"),
    [("10.504", "buy", "10.51"), ("10.506", "sell", "10.50"), ("10.504", None, "10.50"), ("10.505", None, "10.51")],
)
def test_a_cap_between_ticks_rounds_with_the_imbalance(close, imbalance, cap):
    day = with_interest("09:00", close=close)
    if imbalance:
        day.submit("extra", imbalance, 300, "10.00", tif="on_open")
    day.go_to("09:29")
    day.buy("late", 100, "11.00", tif="on_open")
    assert day.view("late")["limit_price"] == cap


@pytest.mark.parametrize(
    ("times", "early", "full"),
    [(("09:24:59", "09:27:59.999", "09:29:59.999"), 18, 120), (("15:49:59", "15:54:59.999", "15:59:59.999"), 30, 300)],
)
def test_early_imbalances_come_every_ten_seconds_without_prices_and_full_ones_every_second(times, early, full):
    day = with_interest("09:00")
    day.go_to(times[0])
    cross, ten = "O" if early == 18 else "C", price_of("10.00")
    assert day.go_to(times[1]).messages("I") == [(100, 0, "N", 0, 0, ten, cross, " ")] * early
    assert day.book()["imbalance"]["near_price"] is None
    assert day.go_to(times[2]).messages("I") == [(100, 0, "N", ten, ten, ten, cross, "L")] * full


@pytest.mark.parametrize(("settings", "count"), [({}, 10), ({"rulebook": FILED_RULES}, 2)])
def test_a_halt_has_an_imbalance_every_second(settings, count):
    market = today(**settings)
    market.halt()
    market.resume(60_000)
    assert len(market.wait(10_000).messages("I")) == count


@pytest.mark.parametrize("tif", ["sgtc", "mgtc"])
def test_the_engine_takes_no_order_that_is_good_till_cancelled(tif):
    assert today().buy("a", 100, "10.00", tif=tif).code == "UNSUPPORTED"
