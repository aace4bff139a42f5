import pytest

from longlife.engine.model.rulebook import FILED_RULES, TODAYS_RULES
from tests.engine.today.venues import today

BOTH = pytest.mark.parametrize(("rulebook", "takes"), [(TODAYS_RULES, True), (FILED_RULES, False)])


def quoted(**settings):
    market = today(**settings)
    market.quote("9.98", "10.02")
    return market


@BOTH
@pytest.mark.parametrize("terms", [{"price": "10.00"}, {"peg": "midpoint"}])
def test_trade_now_takes_a_midpoint_post_only_order_that_locks_it(rulebook, takes, terms):
    market = quoted(rulebook=rulebook)
    market.buy("resting", 100, kind="non_displayed", trade_now=True, **terms)
    outcome = market.sell("locking", 100, "9.00", kind="midpoint_post_only")
    assert outcome.flags == [("locking", "k"), ("resting", "m")] * takes


@BOTH
def test_the_trade_now_request_does_too(rulebook, takes):
    market = quoted(rulebook=rulebook)
    market.buy("resting", 100, "10.00", kind="non_displayed")
    assert market.sell("locking", 100, "9.00", kind="midpoint_post_only").fills == []
    assert market.run(market.engine.trade_now, market.orders["resting"]).fills == [("locking", 100, "10.00")] * takes


@BOTH
@pytest.mark.parametrize("price", ["10.00", "9.99"])
def test_trade_now_takes_the_orders_that_lock_or_cross_it_once_they_make_up_its_minimum(rulebook, takes, price):
    market = quoted(rulebook=rulebook)
    market.buy("resting", 200, "10.00", kind="non_displayed", min_quantity=200, trade_now=True)
    assert market.sell("a", 100, price, kind="non_displayed").fills == []
    assert market.sell("b", 100, price, kind="non_displayed").fills == [("a", 100, price), ("b", 100, price)] * takes


def test_without_trade_now_a_lock_stands():
    market = quoted()
    market.buy("resting", 100, "10.00", kind="non_displayed")
    assert market.sell("locking", 100, "10.00", kind="post_only").fills == []
