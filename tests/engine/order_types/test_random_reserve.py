"""Rule 4703(h): a reserve may show a random size each time."""

import pytest

from tests.engine.harness import Venue


def slices(count, restarts=False, **settings):
    market = Venue(**settings)
    market.sell("reserve", 100_000, "10.00", display_size=1000, display_range=200)
    shown = []
    for number in range(count):
        shown.append(market.queue("asks")[0][1])
        market.buy(f"buy{number}", shown[-1], "10.00")
        if restarts:
            market.restart()
    return shown


def test_each_slice_is_a_number_of_round_lots_within_the_range():
    assert set(slices(40)) == {800, 900, 1000, 1100, 1200}


def test_the_sizes_follow_from_the_seed_whatever_restarts():
    assert slices(10) == slices(10, restarts=True) != slices(10, reserve_seed=2)


@pytest.mark.parametrize(("size", "spread"), [(0, 100), (200, 200), (1000, 150), (1000, -100)])
def test_the_range_is_in_round_lots_and_less_than_the_size(size, spread):
    assert Venue().sell("bad", 5000, "10.00", display_size=size, display_range=spread).code == "BAD_QUANTITY"
