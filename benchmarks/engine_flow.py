"""What the engine benchmarks share: a seeded flow of plain orders, and a driver that times it in CPU seconds.

The listeners do nothing, so no figure includes reports, the feed or the journal. Each includes the Python loop that
builds the orders and calls the engine.
"""

import gc
import random
import time
from contextlib import contextmanager

from longlife.engine import engine as engine_module
from longlife.engine.engine import MatchingEngine
from longlife.engine.model.events import FeedEvents, OrderEvents
from longlife.engine.model.order import Order
from longlife.engine.model.settings import MarketSettings, MemberSettings, SymbolSettings
from longlife.engine.model.terms import Cause, Side

START_NS = 1_499_695_200 * 10**9  # Monday 10 July 2017, 10:00 Eastern
CENT = 10_000
MIDDLE_CENTS = 10_000
SIDES = (Side.SELL, Side.BUY)


def announce(title):
    compiled = not engine_module.__file__.endswith(".py")
    print(f"{title} ({'compiled' if compiled else 'INTERPRETED'})")


def new_engine(symbols=1, reports=None, **settings):
    listed = tuple(SymbolSettings(f"S{number}", MIDDLE_CENTS * CENT) for number in range(symbols))
    engine = MatchingEngine(
        MarketSettings(listed, (MemberSettings("FIRM"),), **settings), reports or OrderEvents(), FeedEvents()
    )
    engine.start(START_NS)
    return engine


def order_in(engine, is_buy, shares, cents, symbol="S0"):
    return Order(engine.listings[symbol], engine.members["FIRM"], SIDES[is_buy], shares, cents * CENT)


def make_flow(messages, symbols=1, slots=1000, seed=1):
    """Steps of (slot, symbol, is_buy, shares, cents). No shares means cancel the slot's order, if it still rests.

    One order in five is priced to trade. Each slot holds one order at a time, so the book stays the same size.
    """
    rng = random.Random(seed)
    occupied = [False] * slots
    flow = []
    for _ in range(messages):
        slot = rng.randrange(slots)
        is_buy = rng.random() < 0.5
        behind = -rng.randint(0, 3) if rng.random() < 0.2 else rng.randint(1, 20)
        shares = 0 if occupied[slot] else rng.choice((100, 100, 200, 500))
        flow.append((slot, rng.randrange(symbols), is_buy, shares, MIDDLE_CENTS + (-behind if is_buy else behind)))
        occupied[slot] = not occupied[slot]
    return flow + [(slot, 0, False, 0, 0) for slot in range(slots) if occupied[slot]]


@contextmanager
def cpu_timer(times):
    """Appends the CPU seconds. What exists already is frozen, as a long-running server's old objects are."""
    gc.collect()
    gc.freeze()
    started = time.process_time()
    yield
    times.append(time.process_time() - started)
    gc.unfreeze()


def columns(steps):
    """Columns of shared values, so that reading the flow costs the driver as few cache misses as it can."""
    shared = {}
    return [[shared.setdefault((type(value), value), value) for value in column] for column in zip(*steps, strict=True)]


def drive(engine, flow, times):
    listings = list(engine.listings.values())
    member = engine.members["FIRM"]
    steps = columns(  # a cancel names no symbol: touching one at random would be a cache miss of the driver's own
        (slot, listings[at] if shares else None, SIDES[is_buy], shares, cents * CENT)
        for slot, at, is_buy, shares, cents in flow
    )
    orders = [None] * (1 + max(steps[0]))
    submit, cancel, requested = engine.submit, engine.cancel, Cause.REQUESTED
    with cpu_timer(times):
        for slot, listing, side, shares, price in zip(*steps, strict=True):
            if shares:
                orders[slot] = order = Order(listing, member, side, shares, price)
                submit(order)
            else:
                cancel(orders[slot], requested, b"")
