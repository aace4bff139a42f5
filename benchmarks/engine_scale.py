"""The engine's throughput with a million resting orders and with 5,000 symbols, and its memory for each order.

The first symbols case spreads the small case's few hundred live orders over all the symbols. The second keeps a few
orders in every one of them, so that nearly every message misses the processor's cache. The driver's loop misses it
too, so the last row runs that flow with no engine behind it: no engine could do better.
"""

import random
import sys
import tracemalloc
from statistics import median
from types import SimpleNamespace

from benchmarks.engine_flow import MIDDLE_CENTS, announce, drive, make_flow, new_engine, order_in

MESSAGES = 100_000
RESTING = 1_000_000
SYMBOLS = 5_000
ROUNDS = 11
STEADY_MESSAGES = 10_000_000


def fill_deep_book(engine):
    """Over 2,000 prices a side, just behind those that the flow uses, so that both cases make the same trades."""
    rng = random.Random(2)
    for number in range(RESTING):
        is_buy = number % 2 == 0
        behind = rng.randint(21, 2020)
        engine.submit(order_in(engine, is_buy, 100, MIDDLE_CENTS + (-behind if is_buy else behind)))


def no_engine():
    """Two built-ins that accept the arguments of a submit and a cancel, and read none of them."""
    engine = new_engine(SYMBOLS)
    return SimpleNamespace(listings=engine.listings, members=engine.members, submit=callable, cancel=slice)


def main():
    announce("Engine at scale")
    deep = new_engine()
    tracemalloc.start()
    fill_deep_book(deep)
    size = tracemalloc.get_traced_memory()[0] / RESTING
    print(f"  {size:.0f} bytes a resting order")
    tracemalloc.stop()

    flow = make_flow(MESSAGES)
    busy_flow = make_flow(MESSAGES, SYMBOLS, slots=10 * SYMBOLS)
    small = new_engine()
    cases = {
        "small book": (small, flow, []),
        f"{RESTING:,} resting": (deep, flow, []),
        f"{SYMBOLS:,} symbols": (new_engine(SYMBOLS), make_flow(MESSAGES, SYMBOLS), []),
        "the same, all with books": (new_engine(SYMBOLS), busy_flow, []),
        "that flow with no engine": (no_engine(), busy_flow, []),
    }
    targets = (None, 0.7, 0.7, 0.5, None)
    for _ in range(ROUNDS):
        for case in cases.values():
            drive(*case)
    costs = {name: median(times) / len(steps) for name, (_, steps, times) in cases.items()}
    for (name, cost), target in zip(costs.items(), targets, strict=True):
        wanted = f" (target: at least {target:.0%})" if target else ""
        print(f"  {name:24} {cost * 1e9:5.0f} ns a message, {costs['small book'] / cost:.0%}{wanted}")

    del deep, cases
    drive(small, flow, [])
    blocks = sys.getallocatedblocks()
    for _ in range(STEADY_MESSAGES // MESSAGES + 1):
        drive(small, flow, [])
    print(f"  {sys.getallocatedblocks() - blocks:+,} allocated blocks after {STEADY_MESSAGES:,} more messages")


if __name__ == "__main__":
    main()
