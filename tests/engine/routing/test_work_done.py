"""Routing looks at no more orders than it trades with, however many wait. Calls are counted, not timed."""

from longlife.engine.routing.quoting import VenueQuote
from tests.engine.harness import Venue, price_of
from tests.engine.matching.test_work_done import calls, crowded, pytestmark  # noqa: F401


def test_a_small_quote_that_locks_many_orders_routes_only_the_first():
    def count(orders):
        market = crowded(lambda market, number: market.buy(f"o{number}", 100, "10.02", strategy="STGY"), orders)
        return calls(market.engine.set_venue_quote, market.listing, VenueQuote("A", 0, price_of("10.02"), 0, 100))

    assert count(100) < 1.1 * count(10)


def test_a_routable_order_passes_supplemental_orders_outside_their_limits_only_once():
    def add_orders(market, number):
        market.sell(f"far{number}", 100, "10.50", kind="supplemental")
        market.sell(f"near{number}", 100, "10.00", kind="supplemental")

    def count(orders):
        market = crowded(add_orders, orders)
        market.buy("first", 500, "10.04", strategy="SCAN")
        return calls(market.engine.submit, market.build("second", "buy", 100, "10.04", strategy="SCAN"))

    assert count(100) < 1.1 * count(10)


def test_restricted_shorts_that_the_bid_locks_are_not_looked_at_again():
    def count(orders):
        market = Venue(short_sale_test=True)
        for number in range(orders):
            market.short(f"o{number}", 100, "10.02", strategy="STGY")
        market.test_shorts()
        market.quote_venue("A", bid="100@10.02")
        return calls(market.engine.submit, market.build("other", "sell", 100, "10.50"))

    assert count(100) < 1.1 * count(10)
