"""A change of rulebook loses nothing, and is refused while a live order could not stand."""

import pytest

from longlife.engine.model.rulebook import FILED_RULES, TODAYS_RULES
from tests.engine.today.venues import listed_at, today, todays_day


@pytest.mark.parametrize(
    ("old", "shares", "terms", "why"),
    [
        (FILED_RULES, 100, {"tif": "sgtc"}, "it is good till cancelled"),
        (FILED_RULES, 100, {"kind": "non_displayed", "min_quantity": 100}, "no multiple of the round lot"),
        (TODAYS_RULES, 100, {"display_size": 40}, "less than the round lot, which would be 100"),
        (TODAYS_RULES, 400, {"display_size": 120, "display_range": 40}, "random reserve size does not fit"),
        (TODAYS_RULES, 40, {"kind": "supplemental"}, "a Supplemental Order for less than a round lot of 100"),
        (TODAYS_RULES, 99, {"kind": "melo"}, "less than a round lot of 100"),
        (TODAYS_RULES, 100, {"kind": "melo", "tif": "ioc"}, "an IOC M-ELO"),
        (TODAYS_RULES, 100, {"kind": "melo", "meets_the_book": True}, "an M-ELO+CB"),
    ],
)
def test_an_order_that_could_not_stand_is_named_and_nothing_changes(old, shares, terms, why):
    market = today("300.00", rulebook=old)
    new = FILED_RULES if old is TODAYS_RULES else TODAYS_RULES
    market.quote("299.00", "301.00")
    market.buy("a", shares, "300.00", **terms)
    before = market.engine.snapshot()
    refusal = market.reconfigure(rulebook=new).rejection
    assert f'"{new.name}", order 1 of FIRM in ZVZZT could not stand' in refusal.reason
    assert (why in refusal.reason, market.engine.snapshot()) == (True, before)
    market.cancel("a")
    assert market.reconfigure(rulebook=new).code is None


def test_so_is_one_in_the_way_of_a_new_round_lot():
    market = today("300.00")
    market.buy("a", 400, "200.00", display_size=40)
    assert market.reconfigure(symbols=listed_at("200.00")).code == "WOULD_ORPHAN"
    assert market.reconfigure(symbols=listed_at("310.00")).code is None


def test_other_orders_keep_their_places_and_the_new_rules_hold_at_once():
    day = todays_day("15:49", "300.00", rulebook=FILED_RULES)
    day.quote("299.00", "301.00")
    day.buy("first", 40, "300.00")
    day.buy("second", 40, "300.00")
    day.sell("peg", 100, peg="midpoint", price="300.25")
    day.buy("moc", 100, tif="on_close")
    day.go_to("15:51:01")
    assert day.reconfigure(rulebook=TODAYS_RULES).messages("R") == [("ZVZZT", 1)]
    assert ([entry[0] for entry in day.queue("bids")], day.view("peg")["price"]) == (["first", "second"], "300.50")
    assert day.buy("later moc", 100, tif="on_close").code is None
    assert len(day.go_to("15:51:20").messages("I")) == 2
    day.restart()
    assert day.reconfigure(rulebook=FILED_RULES).code is None
    assert (day.buy("too late", 100, tif="on_close").code, len(day.engine.live_orders())) == ("CUTOFF", 5)
    assert len(day.go_to("15:51:30").messages("I")) == 2
