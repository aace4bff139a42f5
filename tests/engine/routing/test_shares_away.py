"""What may happen to an order while a venue with a delay has its shares."""

import pytest

from longlife.engine.model.terms import Cause
from tests.engine.harness import MS, Venue
from tests.engine.routing.helpers import path, quoted


def slow_market(start="10:00", **settings):
    market = Venue(start, **settings)
    market.quote_venue("SLOW", ask="200@10.01", delay_ms=100)
    return market


@pytest.fixture
def market():
    return slow_market()


def test_the_whole_order_waits_off_the_book_and_its_second_starts_when_the_rest_posts(market):
    assert market.buy("buy", 500, "10.01", strategy="SCAN", elo=True).feed == []
    view = market.view("buy")
    assert view["away"] == [
        {"venue": "SLOW", "shares": 200, "price": "10.01", "answer_at": "2017-07-10T10:00:00.100-04:00"}
    ]
    assert (view["leaves"], view["places"], view["life_ends"]) == (500, [], None)
    assert "200 at SLOW" in view["explanation"] and "gaining ELO" in view["explanation"]
    market.restart()
    assert market.wait(99).reports == []
    outcome = market.wait(1)
    assert (path(market, outcome, "buy"), outcome.events[-1]) == ([("SLOW", 200, "10.01")], ("buy", "restated", True))
    assert market.view("buy")["life_ends"] == "2017-07-10T10:00:01.100-04:00"


def test_a_quote_that_fades_returns_the_shares_and_the_order_goes_on_with_a_new_timestamp(market):
    market.buy("buy", 500, "10.02", strategy="SCAN")
    market.quote_venue("SLOW", ask="200@10.03", delay_ms=100)
    market.quote_venue("FAST", ask="100@10.02")
    market.buy("later", 100, "10.02")
    assert path(market, market.wait(100), "buy") == [("FAST", 100, "10.02")]
    assert [note["event"] for note in market.view("buy")["history"]][1:3] == [
        "routed to SLOW",
        "returned unfilled from SLOW",
    ]
    assert sorted(entry[:2] for entry in market.queue("bids")) == [("buy", 400), ("later", 100)]


def test_two_orders_race_for_one_quote_and_it_is_sold_once(market):
    market.buy("first", 150, "10.01", strategy="SCAN")
    market.buy("second", 150, "10.01", strategy="SCAN")
    assert market.wait(100).fills == [("first", 150, "10.01"), ("second", 50, "10.01")]


@pytest.mark.parametrize(("strategy", "filled"), [("SCAN", 200), ("MOPP", 500)])
def test_scan_waits_for_one_price_before_the_next_and_mopp_does_not(market, strategy, filled):
    market.quote_venue("NEXT", ask="200@10.03", delay_ms=100)
    market.sell("ours", 100, "10.02")
    market.buy("buy", 500, "10.03", strategy=strategy)
    market.wait(100)
    assert market.orders["buy"].filled == filled + (100 if strategy == "SCAN" else 0)


def test_an_ioc_tries_a_venue_once(market):
    market.buy("buy", 500, "10.05", strategy="SCAN", tif="ioc")
    market.quote_venue("SLOW", ask="200@10.02", delay_ms=100)
    assert market.wait(100).ended == [("buy", Cause.IOC)]


@pytest.mark.parametrize("cause", [Cause.REQUESTED, Cause.MASS_CANCEL, Cause.DISCONNECT])
def test_a_cancel_is_pending_until_the_answer_and_the_fill_stands(market, cause):
    market.buy("buy", 500, "10.01", strategy="SCAN", elo=True)
    assert market.cancel("buy", cause).events == [("buy", "cancel_pending", False)]
    assert market.cancel("buy").code == "PENDING_CANCEL"
    assert "Its cancel follows the last answer" in market.view("buy")["explanation"]
    market.restart()
    outcome = market.wait(100)
    assert (outcome.fills, outcome.ended, outcome.feed) == ([("buy", 200, "10.01")], [("buy", cause)], [])
    assert market.counts() == (0, 0)


def test_a_change_is_refused_until_the_answer(market):
    market.buy("buy", 500, "10.01", strategy="SCAN")
    amended = market.run(market.engine.amend, market.orders["buy"], 400, 0)
    assert [market.replace("buy", shares=400).code, market.reduce("buy", 100).code, amended.code] == ["SHARES_AWAY"] * 3
    market.wait(100)
    assert market.replace("buy", shares=400).code is None


@pytest.mark.parametrize("cause", [Cause.OPERATOR, Cause.EXPIRE_TIME, Cause.MARKET_CLOSE])
def test_an_order_that_the_exchange_ends_is_never_filled_afterwards(cause):
    market = slow_market("15:59:59.950", schedule="nasdaq")
    expiry = {"tif": "shex", "expire_ns": market.engine.now_ns + 10 * MS} if cause is Cause.EXPIRE_TIME else {}
    market.buy("buy", 500, "10.01", strategy="SCAN", **expiry)
    outcome = market.cancel("buy", cause) if cause is Cause.OPERATOR else market.wait(50)
    assert (outcome.ended, market.wait(1000).reports) == ([("buy", cause)], [])
    assert quoted(market, "ask") == {"SLOW": ("10.01", 200)}


@pytest.mark.parametrize(("tif", "places"), [("sday", 1), ("mgtc", 0)])
def test_shares_that_are_away_at_the_close_come_back_unfilled(tif, places):
    market = slow_market("15:59:59.950", schedule="nasdaq")
    market.buy("buy", 500, "10.01", strategy="SCAN", tif=tif)
    assert market.wait(100).all_fills == []
    assert (market.view("buy")["leaves"], len(market.view("buy")["places"])) == (500, places)


def test_a_halt_stops_the_venues_too(market):
    market.quote_venue("ARCX", ask="100@10.05", delay_ms=100)
    market.buy("day", 500, "10.01", strategy="SCAN")
    market.buy("ioc", 500, "10.01", strategy="SCAN", tif="ioc")
    market.buy("directed", 100, "10.05", strategy="ISPA", tif="ioc")
    market.halt()
    outcome = market.wait(100)
    assert (outcome.all_fills, outcome.ended) == ([], [("ioc", Cause.IOC), ("directed", Cause.REFUSED_AWAY)])
    assert [order["cl_ord_id"] for order in market.book()["held"]] == ["day"]
    market.resume()
    assert market.wait(100).fills == [("day", 200, "10.01")]


def test_a_reset_forgets_the_venues_and_what_they_owed(market):
    market.buy("buy", 500, "10.01", strategy="SCAN")
    market.run(market.engine.withdraw, market.engine.live_orders())
    market.run(market.engine.clear)
    assert (market.wait(100).reports, market.book()["venues"]) == ([], [])


def test_an_order_that_the_house_fills_meanwhile_is_not_overfilled(market):
    market.buy("buy", 500, "10.01", strategy="SCAN")
    market.reports.net_bought -= 450  # the house gets no report
    market.run(market.engine.fill, market.orders["buy"], market.engine.members["MAKR"], 450, 0)
    assert (market.wait(100).fills, quoted(market, "ask")) == ([("buy", 50, "10.01")], {"SLOW": ("10.01", 150)})


@pytest.fixture
def locked():
    """STGY has 300 of its 500 on the book, ahead of another order, and 200 away."""
    market = Venue()
    market.buy("buy", 500, "10.01", strategy="STGY", elo=True)
    market.buy("behind", 100, "10.01", strategy="STGY", elo=True)
    market.quote_venue("SLOW", ask="200@10.01", delay_ms=100)
    assert [entry[:2] for entry in market.queue("bids")] == [("buy", 300), ("behind", 100)]
    return market


def test_shares_that_route_again_and_return_go_behind_and_the_elo_life_runs_on(locked):
    locked.quote_venue("SLOW", delay_ms=100)
    locked.restart()
    locked.wait(100)
    assert [entry[:2] for entry in locked.queue("bids")] == [("buy", 300), ("behind", 100), ("buy", 200)]
    assert (locked.view("buy")["life_ends"], locked.counts()) == ("2017-07-10T10:00:01-04:00", (2, 0))


def test_what_stays_on_the_book_trades_meanwhile(locked):
    assert locked.sell("sell", 350, "10.01").fills == [("buy", 300, "10.01"), ("behind", 50, "10.01")]
    assert (locked.wait(100).fills, locked.view("buy")["status"]) == ([("buy", 200, "10.01")], "filled")


def test_a_pending_cancel_takes_the_rest_off_the_book_at_once_and_counts_then(locked):
    assert locked.cancel("buy").feed == [("D", locked.orders["buy"].id)]
    assert locked.counts() == (2, 1)
    assert locked.wait(100).ended == [("buy", Cause.REQUESTED)]


def test_a_reserve_order_with_shares_away_still_refreshes():
    market = Venue()
    market.buy("buy", 1000, "10.01", strategy="STGY", display_size=100)
    market.quote_venue("SLOW", ask="200@10.01", delay_ms=100)
    market.sell("sell", 100, "10.01")
    assert [entry[1] for entry in market.queue("bids")] == [100, 600]


@pytest.mark.parametrize("ending", ["operator", "expiry", "close", "reset"])
def test_a_pending_cancel_is_answered_when_the_exchange_ends_the_order_first(ending):
    market = slow_market("15:59:59.950", schedule="nasdaq")
    expiry = {"tif": "shex", "expire_ns": market.engine.now_ns + 10 * MS} if ending == "expiry" else {}
    market.buy("buy", 500, "10.01", strategy="SCAN", **expiry)
    market.cancel("buy")
    if ending == "reset":
        outcome = market.run(market.engine.withdraw, market.engine.live_orders())
    else:
        outcome = market.cancel("buy", Cause.OPERATOR) if ending == "operator" else market.wait(50)
    assert (outcome.ended, market.view("buy")["status"]) == ([("buy", Cause.REQUESTED)], "cancelled")
