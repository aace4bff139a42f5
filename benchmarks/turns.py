"""What a turn costs: its fixed part, and the longest one with a million resting orders and snapshots on.

Both are in CPU time of the matching thread, as the kernel counts it, so other work on the machine hardly matters.
"""

import argparse
import contextlib
import random
import time
from pathlib import Path

from benchmarks import servers
from benchmarks.figures import percentile, row, spread
from benchmarks.load import REPORTS_PER_CYCLE, Subscriber, Trader, pump, resident_bytes, resting_order, run_cycles

ROUNDS = 15
SLICE_REQUESTS = 25_600
FEWEST, FEW, MANY = IN_FLIGHT = 4, 32, 400
MOST_TURNS = 2000  # in a slice
TURN_REQUESTS = 256
RENEWED_PER_TURN = 4
CYCLES_PER_TURN = 62
FLOW_TURNS = 6000
SNAPSHOTS_AWAITED = 2
PATIENCE_S = 600


def thread_seconds(pid):
    """Of the main thread. The count is exact only while it sleeps, and no turn is then cut in two."""
    deadline = time.monotonic() + 60
    while Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[0] != b"S":
        assert time.monotonic() < deadline, "the server never came to rest"
        time.sleep(0.0001)
    return int(Path(f"/proc/{pid}/schedstat").read_bytes().split()[0]) / 1e9


def microseconds_each(pid, trader, subscriber, in_flight):
    before = thread_seconds(pid)
    requests = min(SLICE_REQUESTS, MOST_TURNS * in_flight)
    run = run_cycles(pid, [trader], requests, subscriber=subscriber, in_flight=in_flight)
    return (thread_seconds(pid) - before) / run.requests * 1e6


def fixed_microseconds(fewest, _few, many):
    """A request costs its own work and its share of the turn's."""
    return (fewest - many) / (1 / FEWEST - 1 / MANY)


def small_batches(releases):
    with contextlib.ExitStack() as stack:
        lines = {}
        for name, program in releases.items():
            server = stack.enter_context(servers.longlife(program))
            trader, subscriber = Trader(server.ready["ports"][servers.PORT]), Subscriber(server.ready["feed"])
            lines[name] = server.process.pid, trader, subscriber
            microseconds_each(*lines[name], MANY)  # fills the table of finished orders
        rounds = [
            {name: [microseconds_each(*line, in_flight) for in_flight in IN_FLIGHT] for name, line in lines.items()}
            for _ in range(ROUNDS)
        ]
    fixed = {name: [fixed_microseconds(*costs[name]) for costs in rounds] for name in releases}
    for name in releases:
        _, few, many = zip(*(costs[name] for costs in rounds), strict=True)
        print(f"{name}: CPU for a request, µs, in {ROUNDS} alternating slices")
        row(f"{FEW} in flight", spread(few, 2))
        row(f"{MANY} in flight", spread(many, 2))
        row(f"{FEW} / {MANY}", spread([a / b for a, b in zip(few, many, strict=True)], 2))
        row(f"fixed for a turn, from {FEWEST} and {MANY}", spread(fixed[name], 1))
        if name != "Longlife":
            row("  Longlife's / this", spread([a / b for a, b in zip(fixed["Longlife"], fixed[name], strict=True)], 2))


class Stepper:
    """Sends one turn's requests at a time. All that the thread did since the last counts as part of that turn."""

    def __init__(self, server):
        self.trader = Trader(server.ready["ports"][servers.PORT])
        self._subscriber = Subscriber(server.ready["feed"])
        self._pid = server.process.pid
        self._seconds = thread_seconds(self._pid)

    def milliseconds_for(self, requests, reports):
        received = pump([(self.trader, b"".join(requests))], reports, [self.trader], self._subscriber)
        assert b"\x01150=8" not in b"".join(received[self.trader])
        self.trader.set_time()
        before, self._seconds = self._seconds, thread_seconds(self._pid)
        return (self._seconds - before) * 1000


def fill_book(stepper, resting):
    for start in range(0, resting, TURN_REQUESTS):
        orders = [resting_order(stepper.trader, n) for n in range(start, min(start + TURN_REQUESTS, resting))]
        yield stepper.milliseconds_for(orders, len(orders))


def flow(stepper, old, snapshot):
    """The usual cycle, while old orders all over the book are cancelled and sent again."""
    trader, deadline = stepper.trader, time.monotonic() + PATIENCE_S
    turns, snapshots = 0, set()
    while turns < FLOW_TURNS or len(snapshots) <= SNAPSHOTS_AWAITED:
        assert time.monotonic() < deadline, "the snapshots did not come"
        requests = [trader.cycle(b"AAPL") for _ in range(CYCLES_PER_TURN)]
        for _, number in zip(range(RENEWED_PER_TURN), old, strict=False):
            requests += [trader.cancel(number + 1, b"AAPL", b"%d" % (1 + number % 2)), resting_order(trader, number)]
        yield stepper.milliseconds_for(requests, len(requests) + CYCLES_PER_TURN * (REPORTS_PER_CYCLE - 1))
        turns += 1
        snapshots.add(snapshot.stat().st_mtime_ns if snapshot.exists() else 0)


def longest_turn(name, program, resting):
    """Returns the server's memory for each resting order."""
    old = iter(random.Random(0).sample(range(resting), resting))  # later, the server would idle into a turn's count
    with servers.scratch() as folder:
        server = servers.start_longlife(folder, program)
        try:
            stepper, empty = Stepper(server), resident_bytes(server.process.pid)
            phases = {"as the book fills": list(fill_book(stepper, resting))}
            size = (resident_bytes(server.process.pid) - empty) / resting
            phases["in steady flow"] = list(flow(stepper, old, folder / "data" / "snapshot"))
        finally:
            server.kill()
    print(f"{name}: CPU for a turn of {TURN_REQUESTS} requests, ms, with {resting:,} resting: p50, p99, five longest")
    for label, turns in phases.items():
        longest = " ".join(f"{each:.1f}" for each in sorted(turns)[-5:])
        row(f"{label}, {len(turns):,} turns", f"{percentile(turns, 0.5):.2f}  {percentile(turns, 0.99):.2f}  {longest}")
    row("resident bytes for a resting order", f"{size:.0f}")
    return size


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", help="another release's longlife command, to run beside this one")
    parser.add_argument("--resting", type=int, default=1_000_000)
    options = parser.parse_args()
    releases = servers.releases(options.other)
    small_batches(releases)
    ours, *others = [longest_turn(name, program, options.resting) for name, program in releases.items()]
    for theirs in others:
        row("  Longlife's / this (target: at most 1.2)", f"{ours / theirs:.2f}")


if __name__ == "__main__":
    main()
