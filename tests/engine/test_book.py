"""The book's levels and the index of live orders, each against a plain model, on both sides of its thresholds."""

from random import Random

import pytest

from longlife.engine.model.book import SHALLOW, Place
from longlife.engine.model.listing import Listing
from longlife.engine.model.live_orders import PAGE, RECENT, SLOTS_PER_ORDER, LiveOrders
from longlife.engine.model.member import Member
from longlife.engine.model.order import Order
from longlife.engine.model.terms import NO_PRICE, Side, Tier

LISTING = Listing("X", 1, False)
MEMBER = Member("FIRM")


def numbered(order_id):
    order = Order(LISTING, MEMBER, Side.BUY, 100, 10_000)
    order.id = order_id
    return order


@pytest.mark.parametrize("is_buy", [False, True])
@pytest.mark.parametrize("step", [50, 5_000, 10_000])
def test_levels_stay_in_order_as_a_side_deepens_and_empties(is_buy, step):
    random, side, places, depths = Random(1), Listing("X", 1, False).side(is_buy), [], set()
    for turn in range(1200):
        if not places or random.random() < (0.3 if turn // 60 % 2 else 0.7):
            level = side.level_at(1_000_000 + step * random.randrange(3 * SHALLOW))
            places.append(Place(numbered(turn), level, Tier.DISPLAYED, 100, turn, True))
            level.join(places[-1])
        else:
            side.remove(places.pop(random.randrange(len(places))))
        in_order = sorted(places, key=lambda place: place.level.price, reverse=is_buy)
        levels = list(dict.fromkeys(place.level for place in in_order))
        assert side.places() == in_order
        assert side.best_price() == (levels[0].price if levels else NO_PRICE)
        assert len({level.price for level in levels}) == len(levels)
        assert [side.level_behind(ahead) for ahead in range(len(levels) + 2)] == [*levels, None, None]
        depths.add(len(levels))
    assert depths >= set(range(2 * SHALLOW))


@pytest.mark.parametrize("gaps", [(1,), (1, 1, 1, 7), (1, PAGE, RECENT, 10**9)])
def test_live_orders_are_found_however_long_they_stay_and_however_sparse_their_ids(gaps):
    random, live, ids, expected, last_id = Random(1), LiveOrders(), [], {}, 0
    for _ in range(4 * RECENT if len(gaps) == 1 else RECENT):
        last_id += random.choice(gaps)
        live.add(expected.setdefault(last_id, numbered(last_id)))
        ids.append(last_id)
        if random.random() < 0.95:
            gone = ids.pop(-1 if random.random() < 0.98 else random.randrange(len(ids)))
            live.remove(expected.pop(gone))
            assert live.get(gone) is None
    assert len(live.older) > 0
    assert len(live.pages) * PAGE <= RECENT + SLOTS_PER_ORDER * live.count + PAGE
    assert (live.count, live.in_id_order()) == (len(expected), list(expected.values()))
    assert [live.get(each) for each in expected] == list(expected.values())
    for most in (10, live.count - 1):
        newest = sorted(order.id for order in live.newest(most))
        assert most <= len(newest) < most + PAGE
        assert newest == ids[-len(newest) :]
    assert [live.get(each) for each in (-1, 0, last_id + 1, 10**30)] == [None] * 4


def test_live_orders_may_be_restored_in_any_order():
    live, orders = LiveOrders(), [numbered(order_id) for order_id in (9000, 3, 9001, 50_000, 1, 8999)]
    for order in orders:
        live.add(order)
    assert live.in_id_order() == sorted(orders, key=lambda order: order.id)
    assert [live.get(order.id) for order in orders] == orders
