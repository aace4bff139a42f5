"""Rule 4758: where each strategy takes an order, when every venue answers at once."""

import pytest

from longlife.engine.model.strategies import STRATEGIES
from longlife.engine.model.terms import Cause
from longlife.engine.routing.quoting import MOST_VENUES
from longlife.protocol.vocabulary import ROUTE
from tests.engine.harness import Venue
from tests.engine.routing.helpers import path, quoted


@pytest.fixture
def market():
    """We offer 100 at 10.01, A 100 at 10.01, and B 300 at 10.02."""
    market = Venue()
    market.quote_venue("A", ask="100@10.01")
    market.quote_venue("B", ask="300@10.02")
    market.sell("ours", 100, "10.01")
    return market


R1 = [("here", 100, "10.01"), ("A", 100, "10.01"), ("B", 300, "10.02")]


@pytest.mark.parametrize("strategy", ["SCAN", "STGY", "SKIP", "SKNY", "RFTY", "QRTY", "MOPP", "MOPB"])
def test_r1_an_order_takes_our_book_then_each_venue_and_posts_the_rest(market, strategy):
    outcome = market.buy("buy", 1000, "10.02", strategy=strategy, member="RETL", retail=True)
    assert path(market, outcome, "buy") == R1
    assert market.queue("bids") == [("buy", 500, "10.02", "displayed")]
    assert [message[0] for message in outcome.feed] == ["E", "A"]
    assert quoted(market, "ask") == {"A": (None, 0), "B": (None, 0)}
    book = market.book()
    assert (book["away"]["ask"], book["last_price"], market.engine.market.trade_count()) == (None, "10.01", 1)


@pytest.mark.parametrize("strategy", ["SCAN", "SKIP", "RFTY", "QRTY", "MOPP", "MOPB"])
def test_r2_a_posted_order_stays_when_another_market_locks_it(market, strategy):
    market.buy("buy", 1000, "10.02", strategy=strategy, member="RETL", retail=True)
    assert market.quote_venue("A", ask="200@10.02").reports == []
    assert market.queue("bids") == [("buy", 500, "10.02", "displayed")]
    assert f"{strategy} will not route it again" in market.view("buy")["explanation"]


@pytest.mark.parametrize("strategy", ["STGY", "SKNY"])
def test_r2_stgy_takes_the_locking_size_and_the_rest_keeps_its_place(market, strategy):
    market.buy("buy", 1000, "10.02", strategy=strategy)
    market.buy("behind", 100, "10.02")
    outcome = market.quote_venue("A", ask="200@10.02")
    assert path(market, outcome, "buy") == [("A", 200, "10.02")]
    assert market.queue("bids") == [("buy", 300, "10.02", "displayed"), ("behind", 100, "10.02", "displayed")]
    assert outcome.feed == [("X", market.orders["buy"].id, 200)]


def test_orders_route_again_in_the_books_order_and_a_hidden_one_before_it_is_repriced():
    market = Venue()
    market.buy("hidden", 200, "10.02", kind="non_displayed", strategy="STGY")
    market.buy("low", 100, "10.01", strategy="STGY")
    market.buy("plain", 100, "10.02", strategy="STGY")
    market.buy("elo", 100, "10.02", strategy="STGY", elo=True)
    outcome = market.quote_venue("A", ask="300@10.00")
    assert [(report.name, report.event) for report in outcome.reports] == [
        (name, "filled") for name in ("elo", "plain", "hidden")
    ]
    assert market.queue("bids") == [("hidden", 100, "10.02", "hidden"), ("low", 100, "10.01", "displayed")]


def test_a_quote_is_used_up_share_by_share_and_then_frees_the_orders_behind_it():
    market = Venue()
    market.quote_venue("A", ask="300@10.01")
    market.buy("slid", 100, "10.03")
    market.buy("first", 250, "10.01", strategy="SCAN")
    assert (quoted(market, "ask"), market.prices("slid")) == ({"A": ("10.01", 50)}, ("10.01", "10.00"))
    market.buy("second", 250, "10.01", strategy="SCAN", tif="ioc")
    assert (market.orders["second"].filled, market.prices("slid")) == (50, ("10.03", "10.03"))


def test_the_unnamed_market_is_bottomless_and_comes_last_at_its_price():
    market = Venue()
    market.quote("9.99", "10.01")
    for name in ("ZZZZ", "ARCX"):
        market.quote_venue(name, bid="100@9.99")
    outcome = market.sell("sell", 999_999, "9.00", strategy="SCAN")
    assert path(market, outcome, "sell") == [("ARCX", 100, "9.99"), ("ZZZZ", 100, "9.99"), ("AWAY", 999_799, "9.99")]
    assert market.book()["away"] == {"bid": "9.99", "ask": "10.01"}


@pytest.mark.parametrize(
    ("strategy", "venues"),
    [
        ("SCAN", ["here", "DARK", "A", "B"]),
        ("QRTY", ["here", "DARK", "A", "B"]),
        ("RFTY", ["DARK", "here", "A", "B"]),
        *((strategy, ["here", "A", "B"]) for strategy in ("SKIP", "SKNY", "MOPP")),
    ],
)
def test_only_some_strategies_try_an_unprotected_venue_and_rfty_tries_it_first(market, strategy, venues):
    market.quote_venue("DARK", ask="100@10.005", protected=False)
    assert market.book()["away"]["ask"] == "10.01"
    outcome = market.buy("buy", 1000, "10.02", strategy=strategy, member="RETL", retail=True)
    assert [venue for venue, *_ in path(market, outcome, "buy")] == venues


@pytest.mark.parametrize(("strategy", "filled"), [("SCAN", 100), ("RFTY", 0), ("QRTY", 0)])
def test_a_retail_strategy_posts_an_order_that_is_not_marketable(market, strategy, filled):
    market.quote_venue("DARK", ask="100@10.00", protected=False)
    market.buy("buy", 100, "10.00", strategy=strategy, member="RETL", retail=True)
    assert market.orders["buy"].filled == filled


def test_mopb_is_cancelled_unless_it_can_clear_every_protected_quote_within_its_limit(market):
    outcome = market.buy("small", 499, "10.02", strategy="MOPB")
    assert (outcome.all_fills, outcome.ended) == ([], [("small", Cause.TOO_SMALL_TO_SWEEP)])
    assert path(market, market.buy("enough", 200, "10.01", strategy="MOPB"), "enough") == R1[:2]
    market.quote(None, "10.02")
    assert market.buy("any", 999_999, "10.02", strategy="MOPB").ended == [("any", Cause.TOO_SMALL_TO_SWEEP)]


def test_a_directed_order_skips_our_book_and_the_rest_is_cancelled(market):
    market.quote_venue("ARCX", ask="200@10.02")
    outcome = market.buy("buy", 500, "10.03", strategy="ISPA", tif="ioc", iso=True)
    assert (path(market, outcome, "buy"), outcome.ended, outcome.feed) == (
        [("ARCX", 200, "10.02")],
        [("buy", Cause.IOC)],
        [],
    )
    assert market.buy("again", 100, "10.03", strategy="ISPA", tif="ioc").ended == [("again", Cause.IOC)]
    assert market.buy("nowhere", 100, "10.03", strategy="ISNY", tif="ioc").code == "DESTINATION_DOWN"
    market.halt()
    assert market.buy("halted", 100, "10.03", strategy="ISPA", tif="ioc").code == "HALTED"


def test_a_routable_market_order_stops_at_its_collar(market):
    market.quote_venue("C", ask="100@10.60")
    outcome = market.buy("buy", 1000, strategy="SCAN")
    assert (path(market, outcome, "buy"), outcome.ended) == (R1, [("buy", Cause.COLLAR)])


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        *(({"kind": kind}, "INCOMPATIBLE") for kind in ("post_only", "melo", "midpoint_post_only", "supplemental")),
        ({"iso": True}, "INCOMPATIBLE"),
        ({"tif": "fok"}, "INCOMPATIBLE"),
        ({"min_quantity": 100, "kind": "non_displayed"}, "INCOMPATIBLE"),
        ({"strategy": "RFTY"}, "RETAIL_ONLY"),
        ({"strategy": "QRTY"}, "RETAIL_ONLY"),
        ({"strategy": "ISPA"}, "INCOMPATIBLE"),
        ({"strategy": "ISPA", "tif": "ioc", "peg": "market"}, "INCOMPATIBLE"),
    ],
)
def test_what_may_not_be_routed_is_refused(market, terms, code):
    assert market.buy("buy", 100, "10.02", **{"strategy": "SCAN"} | terms).code == code


def test_a_remainder_gains_elo_when_it_posts_and_an_order_filled_away_is_not_counted(market):
    outcome = market.buy("buy", 1000, "10.02", strategy="STGY", elo=True)
    assert [event[1:] for event in outcome.events if event[0] == "buy"] == [
        ("accepted", False),
        *[("filled", False)] * 3,
        ("restated", True),
    ]
    market.wait(600)
    market.quote_venue("A", bid="100@10.00", ask="200@10.02")
    market.wait(400)
    market.cancel("buy")
    market.sell("gone", 100, "10.00", strategy="SCAN", elo=True)
    assert (market.counts(), market.member()["elo"]["not_counted"]) == ((1, 0), 1)
    assert market.buy("posts", 100, "9.00", strategy="SCAN", elo=True).events == [("posts", "accepted", True)]


def test_nothing_routes_outside_market_hours_and_a_held_order_routes_when_it_is_released():
    market = Venue("09:00", schedule="nasdaq")
    market.quote_venue("ARCX", ask="300@10.01")
    for name, tif, strategy in (("posted", "sday", "SCAN"), ("again", "sday", "STGY"), ("held", "mday", "SCAN")):
        assert market.buy(name, 100, "10.01", tif=tif, strategy=strategy).all_fills == []
    assert market.buy("directed", 100, "10.01", tif="ioc", strategy="ISPA").code == "OUTSIDE_MARKET_HOURS"
    assert "routes it when it is released" in market.view("held")["explanation"]
    assert market.go_to("09:30").flags == [("held", "X"), ("again", "X")]


def test_a_quote_during_a_halt_is_routed_to_when_trading_resumes():
    market = Venue()
    market.buy("buy", 100, "10.01", strategy="STGY")
    market.halt()
    assert market.quote_venue("A", ask="100@10.01").reports == []
    assert market.resume().flags == [("buy", "X")]


def test_a_replace_to_a_marketable_price_routes_again(market):
    market.buy("buy", 1000, "10.00", strategy="SCAN")
    outcome = market.replace("buy", price="10.02")
    assert (path(market, outcome, "buy"), [message[0] for message in outcome.feed]) == (R1, ["D", "E", "A"])


def test_an_away_fill_can_be_broken_but_not_corrected_and_the_feed_hears_nothing(market):
    match_id = market.buy("buy", 200, "10.02", strategy="SCAN").all_fills[-1].detail[2]
    market.restart()
    assert market.run(market.engine.correct, match_id, 50, 0).code == "AWAY_TRADE"
    outcome = market.run(market.engine.bust, match_id)
    assert (outcome.events, outcome.feed, market.orders["buy"].filled) == ([("buy", "busted", False)], [], 100)


@pytest.mark.parametrize(
    ("name", "terms", "code"),
    [
        *((name, {}, "BAD_VENUE") for name in ("arcx", "XNAS", "AWAY", "A|B", "NINELETTE")),
        ("A", {"ask": "100@10.005"}, "BAD_PRICE"),
        ("A", {"ask": "100@10.00005", "protected": False}, "BAD_PRICE"),
        ("A", {"ask": "100@"}, "BAD_QUANTITY"),
        ("A", {"ask": "-1@10.00"}, "BAD_QUANTITY"),
        ("A", {"delay_ms": 60_001}, "BAD_DURATION"),
    ],
)
def test_a_bad_quote_changes_nothing(name, terms, code):
    market = Venue()
    assert market.quote_venue(name, **terms).code == code
    assert market.book()["venues"] == []


def test_a_symbol_has_only_so_many_venues_and_one_with_no_quote_leaves():
    market = Venue()
    for number in range(MOST_VENUES):
        market.quote_venue(f"V{number}", ask="100@10.01")
    assert market.quote_venue("MORE", ask="100@10.01").code == "TOO_MANY_VENUES"
    market.quote_venue("V0")
    assert market.quote_venue("MORE", ask="100@10.01").code is None


def test_the_vocabulary_has_a_word_for_each_strategy():
    assert [word.fix[76] for word in ROUTE.words[1:]] == list(STRATEGIES)
