import pytest

from longlife.engine.model.rulebook import FILED_RULES
from tests.engine.harness import price_of
from tests.engine.today.venues import listed_at, today, todays_day


@pytest.mark.parametrize(
    ("close", "lot"),
    [(None, 100), ("250.00", 100), ("250.01", 40), ("1000.00", 40), ("1000.01", 10), ("10000.00", 10), ("10000.01", 1)],
)
def test_the_round_lot_follows_the_price(close, lot):
    assert today(close).listing.round_lot == lot
    assert today(close, rulebook=FILED_RULES).listing.round_lot == 100


def test_t1_at_a_mean_close_of_300_a_bid_for_40_sets_the_nbbo_and_one_for_39_does_not():
    market = today(symbols=listed_at("240.00", mean_close=price_of("300.00")))
    market.buy("odd", 39, "299.50")
    assert market.book()["nbbo"]["bid"] is None
    assert "less than ZVZZT's round lot of 40 shares" in market.view("odd")["explanation"]
    market.buy("round", 40, "299.00")
    assert market.book()["nbbo"]["bid"] == "299.00"
    assert "round lot" not in market.view("round")["explanation"]


def test_a_peg_follows_a_round_lot_of_40():
    market = today("300.00")
    market.quote("299.00", "301.00")
    market.buy("peg", 100, peg="midpoint")
    market.buy("round", 40, "300.00")
    assert market.view("peg")["price"] == "300.50"


def test_a_reserve_shows_whole_lots_and_refreshes_below_one():
    market = today("300.00")
    assert "from 40 to" in market.buy("small", 400, "300.00", display_size=39).rejection.reason
    market.buy("reserve", 400, "300.00", display_size=90)
    assert market.queue("bids")[0][1] == 80
    assert market.sell("a", 40, "300.00").messages("A") == []
    assert [message[1] for message in market.sell("b", 1, "300.00").messages("A")] == [80]


@pytest.mark.parametrize(("minimum", "code"), [(40, None), (120, None), (100, "BAD_QUANTITY")])
def test_a_minimum_quantity_is_in_round_lots(minimum, code):
    assert today("300.00").buy("a", 200, "300.00", kind="non_displayed", min_quantity=minimum).code == code


def close_at(market, date, price):
    market.go_to(f"{date} 15:00")
    market.buy(f"b{date}", 100, price)
    market.sell(f"s{date}", 100, price)
    market.go_to(f"{date} 20:00")


@pytest.mark.parametrize(("month", "eve", "first_day"), [("03", "04-30", "05-01"), ("09", "10-30", "11-02")])
def test_the_mean_close_of_march_or_september_sets_the_lot_from_may_or_november(month, eve, first_day):
    market = todays_day(f"2026-{month}-30 10:00" if month == "03" else "2026-09-29 10:00", "240.00")
    days = ["2026-03-30", "2026-03-31", "2026-04-01"] if month == "03" else ["2026-09-29", "2026-09-30", "2026-10-01"]
    for date, price in zip(days, ["240.00", "262.00", "100.00"], strict=True):
        close_at(market, date, price)
    market.restart()
    market.go_to(f"2026-{eve} 19:00")
    assert market.listing.round_lot == 100
    market.go_to(f"2026-{first_day} 04:00")
    market.restart()
    assert (market.listing.mean_close, market.listing.round_lot) == (price_of("251.00"), 40)
    assert market.reconfigure(max_live_orders=5).feed == []
    assert market.listing.round_lot == 40
    assert market.run(market.engine.clear).messages("R") == [("ZVZZT", 1)]
    assert market.listing.round_lot == 100


def test_a_days_move_does_not_change_the_lot():
    market = todays_day("10:00", "240.00")
    close_at(market, "2017-07-10", "262.00")
    market.go_to("2017-07-11 10:00")
    assert (market.book()["previous_close"], market.book()["round_lot"]) == ("262.00", 100)
