"""Latency at half of peak throughput for a minute, timed from when each message was due, not from when it left.

A stall is a stretch in which reports are owed and none arrives, whatever the cause. A second run without snapshots
shows how much of the tail is the machine's own.
"""

import argparse
import gc
import select
import time
from array import array

from benchmarks import servers
from benchmarks.figures import row
from benchmarks.load import REPORTS_PER_CYCLE, REQUESTS_PER_CYCLE, Subscriber, Trader, rest_orders, run_cycles

CYCLES_PER_SEND = 8


def pace(trader, subscriber, sends, interval_s):
    """Seconds from each send's due time to its last report, and the longest stall."""
    latencies = array("d")
    sock, sent, reports, heard_at, stall = trader.socket, 0, 0, 0.0, 0.0
    started = time.perf_counter()
    while len(latencies) < len(sends):
        now = time.perf_counter() - started
        assert now < len(sends) * interval_s + 30, "the server fell hopelessly behind"
        due = min(int(now / interval_s) + 1, len(sends))
        if sent < due:
            sock.sendall(b"".join(sends[sent:due]))
            sent = due
        if select.select([sock], [], [], max(sent * interval_s - now, 0) if sent < len(sends) else 1)[0]:
            data = sock.recv(1 << 18)
            assert data and b"\x01150=8" not in data, data[-300:]
            reports += trader.count_reports(data)
            now = time.perf_counter() - started
            stall, heard_at = max(stall, now - max(heard_at, len(latencies) * interval_s)), now
            while (len(latencies) + 1) * CYCLES_PER_SEND * REPORTS_PER_CYCLE <= reports:
                latencies.append(now - len(latencies) * interval_s)
            subscriber.drain()
    return latencies, stall


def measure(title, rate, options, **changes):
    # Encoding a minute of messages beforehand takes a while, so their SendingTime is old when they leave.
    with servers.longlife(limits={"sending_time_tolerance_s": 3600}, **changes) as server:
        trader = Trader(server.ready["ports"][servers.PORT])
        rest_orders(trader, options.resting)
        interval_s = CYCLES_PER_SEND * REQUESTS_PER_CYCLE / rate
        count = int(options.seconds / interval_s)
        sends = [b"".join(trader.cycle(b"AAPL") for _ in range(CYCLES_PER_SEND)) for _ in range(count)]
        latencies, stall = pace(trader, Subscriber(server.ready["feed"]), sends, interval_s)
    latencies = sorted(latencies)
    print(title)
    for label, share in (("p50", 0.5), ("p99", 0.99), ("p99.9", 0.999)):
        row(f"{label}, ms", f"{latencies[int(len(latencies) * share)] * 1000:.2f}")
    row("worst, ms", f"{latencies[-1] * 1000:.2f}")
    row("longest stall, ms", f"{stall * 1000:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--resting", type=int, default=1000, help="orders resting on the book, a multiple of 125")
    options = parser.parse_args()
    gc.disable()
    with servers.longlife() as server:
        trader, subscriber = Trader(server.ready["ports"][servers.PORT]), Subscriber(server.ready["feed"])
        rate = run_cycles(server.process.pid, [trader], 1_024_000, subscriber=subscriber).per_second / 2
    print(f"{rate:,.0f} messages a second, half of peak, for {options.seconds} s, with {options.resting:,} resting")
    measure("As users run it", rate, options)
    measure("Without snapshots", rate, options, journal={"snapshot_every_mb": 10**6})


if __name__ == "__main__":
    main()
