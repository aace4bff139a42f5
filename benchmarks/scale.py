"""Throughput through FIX with a deep book, many symbols or many sessions, as a share of the small case."""

import contextlib

from benchmarks import servers
from benchmarks.figures import row, spread
from benchmarks.load import Subscriber, Trader, resident_bytes, rest_orders, run_cycles

ROUNDS = 5
REQUESTS = 512_000
RESTING = 1_000_000


def prepare(stack, sessions=1, symbols=1, resting=0):
    names = [b"AAPL", *(b"S%d" % number for number in range(1, symbols))]
    server = stack.enter_context(servers.longlife(symbols=[{"name": name.decode()} for name in names]))
    traders = [Trader(server.ready["ports"][servers.PORT], f"BENCH{number}") for number in range(sessions)]
    before = resident_bytes(server.process.pid)
    rest_orders(traders[0], resting, names)
    if resting == RESTING:
        row("bytes per resting order, whole server", f"{(resident_bytes(server.process.pid) - before) / resting:.0f}")

    def measure():
        subscriber = Subscriber(server.ready["feed"])
        with subscriber.socket:
            return run_cycles(server.process.pid, traders, REQUESTS, names, subscriber)

    return measure


def main():
    print(f"Messages a second, and share of the small case: medians and ranges of {ROUNDS} interleaved rounds")
    with contextlib.ExitStack() as stack:
        cases = {
            "small": prepare(stack),
            "5,000 symbols, each with a book": prepare(stack, symbols=5000, resting=20_000),
            "200 busy sessions": prepare(stack, sessions=200),
            "500 busy sessions": prepare(stack, sessions=500),
            "1,000,000 resting orders": prepare(stack, resting=RESTING),
        }
        rounds = [{name: measure().per_second for name, measure in cases.items()} for _ in range(ROUNDS)]
    for name in cases:
        shares = [100 * rates[name] / rates["small"] for rates in rounds]
        row(name, f"{spread([rates[name] for rates in rounds]):<34}{spread(shares)} %")


if __name__ == "__main__":
    main()
