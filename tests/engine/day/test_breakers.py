"""Market-wide circuit breakers."""

import pytest

from longlife.engine.model.settings import SymbolSettings
from longlife.engine.model.terms import DOLLAR, Cause
from tests.engine.day.stops import actions, collars, crosses, match_at, state, venue
from tests.engine.harness import nanoseconds

both_rulebooks = pytest.mark.parametrize("rulebook", ["2017", "2026"])


def guarded(rulebook="2017", **settings):
    return venue(rulebook, circuit_breakers=True, **settings)


@both_rulebooks
def test_w1_each_level_trips_once_and_only_the_third_after_the_cut_off(rulebook):
    market = guarded(rulebook)
    assert market.opening.messages("V") == [(4650 * DOLLAR, 4350 * DOLLAR, 4000 * DOLLAR)]

    def index(time, value):
        market.go_to(time)
        return market.run(market.engine.report_index, value * DOLLAR).messages("W")

    assert (index("10:00", 4651), index("10:00", 4650)) == ([], [(1,)])
    market.restart()
    assert (index("11:00", 4640), actions(market)[-1]) == ([], "10:15:00 T")
    assert (index("15:30", 4350), state(market)) == ([], "trading")
    assert index("15:40", 4000) == [(3,)]
    assert (crosses(market.go_to("19:59")), actions(market)[-1]) == ([], "15:40:00 H MWC3")


def test_a_jump_trips_the_highest_level_passed_and_a_higher_level_starts_again():
    market = guarded()
    assert market.run(market.engine.report_index, 4300 * DOLLAR).messages("W") == [(2,)]
    assert market.trip(1).code == "ALREADY_TRIPPED"
    market.go_to("2017-07-11 10:00")
    market.trip(1)
    market.go_to("2017-07-11 10:12")
    market.trip(2)
    market.go_to("2017-07-11 11:00")
    assert actions(market)[-4:] == ["10:10:00 Q MWCQ", "10:12:00 H MWC2", "10:22:00 Q MWCQ", "10:27:00 T"]


@pytest.mark.parametrize(
    ("time", "level", "code"),
    [
        ("09:29:59", 1, "CUTOFF"),
        ("15:24:59.999999", 2, None),
        ("15:25", 2, "CUTOFF"),
        ("2017-07-03 12:24:59", 1, None),
        ("2017-07-03 12:25", 1, "CUTOFF"),
        ("17:00", 3, None),
        ("21:00", 3, "MARKET_CLOSED"),
        ("10:00", 4, "BAD_LEVEL"),
    ],
)
def test_the_hours_of_each_level(time, level, code):
    outcome = guarded(start=time).trip(level)
    assert (outcome.code, bool(outcome.feed)) == (code, code is None)


def test_with_the_protection_off_there_are_no_levels_and_nothing_trips():
    market = venue()
    assert (market.opening.messages("V"), market.trip(1).code) == ([], "NOT_ENABLED")
    assert len(market.reconfigure(circuit_breakers=True).messages("V")) == 1


def test_in_2017_quoting_fills_the_last_five_minutes_and_there_are_no_collars():
    market = guarded()
    market.trip(1)
    match_at(market, "50.00")
    assert "Quoting starts at 2017-07-10T10:10:00-04:00" in market.view("b0")["explanation"]
    assert market.go_to("10:09:59").feed == []
    outcome = market.go_to("10:15")
    assert (collars(outcome), crosses(outcome)) == ([], [(100, "50.00", "H")])
    assert actions(market) == ["10:00:00 H MWC1", "10:10:00 Q MWCQ", "10:15:00 T"]


@pytest.mark.parametrize(
    ("close", "price", "told"),
    [
        ("100.00", "85.00", [("100.00", "110.00", "90.00", 0), ("100.00", "110.00", "80.00", 1)]),
        ("4.00", "5.00", [("4.00", "4.50", "3.50", 0), ("4.00", "5.00", "3.50", 1)]),
    ],
)
def test_today_quoting_fills_all_fifteen_minutes_and_the_pressed_collar_widens(close, price, told):
    market = guarded("2026", close=close)
    outcome = market.trip(1)
    assert [message[0] for message in outcome.feed] == ["W", "H", "H", "J"]
    match_at(market, price)
    assert collars(outcome) + collars(market.go_to("10:30")) == told
    assert actions(market) == ["10:00:00 H MWC1", "10:00:00 Q MWCQ", "10:20:00 T"]


def test_a_symbol_with_no_orders_has_no_imbalance_messages_and_no_timer_for_them():
    market = guarded("2026")
    market.trip(1)
    assert (market.go_to("10:05").feed, market.engine.next_timer_ns()) == ([], nanoseconds("10:15"))
    market.restart()
    market.buy("first", 100, "100.00")
    assert len(market.go_to("10:05:03").messages("I")) == 3


@both_rulebooks
def test_a_symbol_halted_for_news_stays_halted_and_none_resumes_early(rulebook):
    market = guarded(rulebook, others=("LATER", "PAUSED"), luld=True)
    engine = market.engine
    market.halt("T1")
    market.run(engine.pause, engine.listings["PAUSED"])
    market.trip(1)
    market.run(engine.halt, engine.listings["LATER"])
    assert market.resume().code == "CIRCUIT_BREAKER"
    market.go_to("11:00")
    assert (actions(market), actions(market, "LATER")[-1]) == (["10:00:00 H T1"], "10:00:00 H T1")
    assert [actions(market, "PAUSED")[index] for index in (1, -1)] == ["10:00:00 H MWC1", "10:15:00 T"]
    assert market.resume().code is None


@both_rulebooks
def test_a_symbol_that_is_listed_during_a_breaker_waits_with_the_rest(rulebook):
    market = guarded(rulebook)
    market.trip(2)
    market.go_to("10:12")
    assert market.run(market.engine.add_symbol, SymbolSettings("NEW")).messages("H") == [("H",)]
    market.go_to("11:00")
    assert actions(market, "NEW") == ["10:12:00 Q MWCQ", "10:15:00 T"]


@pytest.mark.parametrize(
    ("rulebook", "morning"), [("2017", ["09:25:00 Q MWCQ", "09:30:00 T"]), ("2026", ["04:00:00 Q MWCQ", "04:00:00 T"])]
)
def test_level_3_ends_the_day_and_carries_over_to_the_next_trading_day(rulebook, morning):
    market = guarded(rulebook, start="2017-07-07 12:00")
    market.buy("moc", 100, tif="on_close")
    assert market.trip(3).ended == [("moc", Cause.NO_CROSS)]
    match_at(market, "100.00", tif="sday")
    assert market.go_to("2017-07-08 12:00").messages("Q") == []
    market.restart()
    outcome = market.go_to("10:00")
    assert (actions(market), outcome.messages("W")) == (["12:00:00 H MWC3", "04:00:00 H MWC0", *morning], [])
    assert market.trip(1).code is None


def test_always_open_has_no_cut_off_and_its_day_ends_at_midnight():
    market = guarded("2026", schedule="always-open", start="22:00")
    assert market.trip(1).code is None
    market.go_to("23:59")
    assert market.trip(1).code == "ALREADY_TRIPPED"
    market.go_to("2017-07-11 00:00")
    assert [market.trip(level).code for level in (1, 3)] == [None, None]
    market.go_to("2017-07-12 05:00")
    assert actions(market)[-1] == "04:00:00 T"


def test_clearing_the_market_ends_a_breaker():
    market = guarded("2026")
    market.trip(3)
    market.run(market.engine.clear)
    assert (state(market), market.book()["reason"], market.trip(1).code) == ("trading", None, None)


def test_new_settings_send_what_they_change_and_no_second_breach():
    market = guarded()
    market.trip(1)
    market.go_to("11:00")
    assert market.reconfigure(index_close=100 * DOLLAR).feed == [("V", 93 * DOLLAR, 87 * DOLLAR, 80 * DOLLAR)]
    assert [len(market.reconfigure(luld=luld).messages("R")) for luld in (True, True, False)] == [1, 0, 1]


@both_rulebooks
def test_a_halt_that_ends_during_a_breaker_leaves_the_symbol_to_reopen_with_the_rest(rulebook):
    market = guarded(rulebook)
    market.halt()
    assert market.run(market.engine.join_breaker, market.listing).code == "NOT_HALTED"
    market.trip(1)
    market.go_to("10:12")
    market.run(market.engine.join_breaker, market.listing)
    assert market.run(market.engine.join_breaker, market.listing).feed == []
    market.go_to("11:00")
    assert actions(market)[1:] == ["10:12:00 H MWC1", "10:12:00 Q MWCQ", "10:15:00 T"]


def test_today_an_order_in_a_symbol_with_no_collars_is_promised_no_wait_for_the_price():
    market = guarded("2026", close=None)
    market.trip(1)
    market.buy("first", 100, "10.00", tif="sday")
    assert "if every market order can fill." in market.view("first")["explanation"]
