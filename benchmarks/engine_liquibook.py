"""The engine against the liquibook wheel (C++), both driven from Python with the same seeded flow.

liquibook runs its lightest book, with no depth tracking. Neither side has a listener while it is timed; one untimed
run of each, with listeners, checks that they make the same fills.
"""

from statistics import median

import liquibook

from benchmarks.engine_flow import CENT, announce, cpu_timer, drive, make_flow, new_engine
from longlife.engine.events import OrderEvents

MESSAGES = 50_000
ROUNDS = 41


class OurFills(OrderEvents):
    def __init__(self):
        self.fills = []

    def filled(self, order, shares, price, match_id, liquidity):
        if chr(liquidity) == "A":
            self.fills.append((order.id, shares, price // CENT))


class TheirFills(liquibook.OrderListener):
    def __init__(self):
        super().__init__()
        self.fills = []

    def on_fill(self, incoming, resting, shares, cost):
        self.fills.append((resting.order_id_, shares, resting.price()))

    def ignore(self, *details):
        pass

    on_accept = on_cancel = on_cancel_reject = ignore


def drive_liquibook(flow, times, listener=None):
    book = liquibook.liquibook_book_OrderBook()
    if listener is not None:
        book.set_order_listener(listener)
    orders = [None] * (1 + max(step[0] for step in flow))
    new_order, add, cancel = liquibook.SimpleOrder, book.add, book.cancel
    with cpu_timer(times):
        for slot, _, is_buy, shares, cents in flow:
            if shares:
                orders[slot] = order = new_order(is_buy, cents, shares)
                add(order)
            else:
                cancel(orders[slot])


def main():
    announce("Engine alone against liquibook")
    flow = make_flow(MESSAGES)
    our_fills, their_fills = OurFills(), TheirFills()
    drive(new_engine(reports=our_fills), flow, [])
    drive_liquibook(flow, [], their_fills)
    if our_fills.fills != their_fills.fills:
        raise SystemExit(f"the fills differ: {len(our_fills.fills)} here, {len(their_fills.fills)} in liquibook")
    ours, theirs = [], []
    for _ in range(ROUNDS):
        drive(new_engine(), flow, ours)
        drive_liquibook(flow, theirs)
    print(f"  {len(flow):,} messages, {len(our_fills.fills):,} identical fills")
    for name, times in (("longlife", ours), ("liquibook", theirs)):
        low, middle, high = (pick(times) / len(flow) * 1e9 for pick in (min, median, max))
        print(f"  {name:10} {middle:6.0f} ns a message ({low:.0f} to {high:.0f})")
    print(f"  ratio      {median(theirs) / median(ours):6.2f} (target: at least 1.5)")


if __name__ == "__main__":
    main()
