"""What the bands and the short sale price test cost: a plain order, a band move in a deep book, and an idle year."""

import random
from statistics import median

from benchmarks.engine_flow import CENT, MIDDLE_CENTS, announce, cpu_timer, drive, make_flow, new_engine, order_in
from benchmarks.figures import row, spread
from longlife.engine.model.terms import SECOND_NS, Kind

ALL_ON = {"luld": True, "short_sale_test": True, "circuit_breakers": True}
MESSAGES = 100_000
ROUNDS = 21
RESTING = (1_000, 100_000)
MOVED = (0, 100, 1_000, 10_000)
SYMBOLS = 8_000
YEAR_NS = 365 * 86_400 * SECOND_NS


def ratios(times, base):
    return spread([each / other for each, other in zip(times, base, strict=True)], 2)


def plain_orders():
    flow = make_flow(MESSAGES)
    engines = {
        "off": new_engine(),
        "on": new_engine(**ALL_ON),
        "on, price test in force": new_engine(**ALL_ON),
    }
    tested = engines["on, price test in force"]
    tested.set_short_sale_test(tested.listings["S0"], True)
    times = {name: [] for name in engines}
    for _ in range(ROUNDS):
        for name, engine in engines.items():
            drive(engine, flow, times[name])
    for name, each in times.items():
        cost = f"{median(each) / len(flow) * 1e9:.0f} ns a message"
        row(f"Protections {name}", cost if name == "off" else f"{cost}, {ratios(each, times['off'])} (target: 1.15)")


def deep_book(resting, moved):
    """Hidden buys that the upper band holds back, and other orders that neither band reaches."""
    engine = new_engine(**ALL_ON)
    rng = random.Random(2)
    for number in range(resting):
        is_buy = number % 2 == 0
        behind = rng.randint(800, 2800)
        engine.submit(order_in(engine, is_buy, 100, MIDDLE_CENTS + (-behind if is_buy else behind)))
    followers = [order_in(engine, True, 100, 2 * MIDDLE_CENTS) for _ in range(moved)]
    for order in followers:
        order.kind = Kind.NON_DISPLAYED
        engine.submit(order)
    return engine, followers


def move_bands(engine, followers, times):
    """The only trade in five minutes, 2% from the one before, moves the bands as it happens."""
    listing = engine.listings["S0"]
    engine.advance(engine.now_ns + 301 * SECOND_NS)
    old_band, cents = listing.upper_band, MIDDLE_CENTS + (0 if len(times) % 2 else 200)
    order = order_in(engine, True, 100, cents)
    engine.submit(order)
    with cpu_timer(times):
        engine.fill(order, engine.members["FIRM"], 100, cents * CENT)
    assert listing.upper_band != old_band
    assert all(follower.ranked_price == listing.upper_band for follower in followers)


def band_moves():
    for moved in MOVED:
        books = [(*deep_book(resting, moved), []) for resting in RESTING]
        for _ in range(ROUNDS):
            for book in books:
                move_bands(*book)
        shallow, deep = (book[2] for book in books)
        each = f", {median(deep) / moved * 1e6:.1f} µs each" if moved else ""
        against = f"{ratios(deep, shallow)} times that with {RESTING[0]:,}"
        row(f"{moved:,} moved, {RESTING[1]:,} resting", f"{median(deep) * 1e6:,.0f} µs{each}; {against}")


def idle_year():
    times = {"off": [], "on": []}
    for _ in range(3):
        for name, settings in (("off", {}), ("on", ALL_ON)):
            engine = new_engine(SYMBOLS, schedule="nasdaq", **settings)
            with cpu_timer(times[name]):
                engine.advance(engine.now_ns + YEAR_NS)
    cost = f"{median(times['on']):.1f} s, {ratios(times['on'], times['off'])} times that with them off"
    row(f"An idle year of {SYMBOLS:,} symbols", cost)


if __name__ == "__main__":
    announce("Protections")
    plain_orders()
    band_moves()
    idle_year()
