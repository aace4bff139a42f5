"""Memory on a steady book after 1 and 10 million messages, and the time to restart after kill -9 at each point.

It writes a journal of about 6 GB to the temporary directory.
"""

import time

from benchmarks import servers
from benchmarks.figures import row
from benchmarks.load import Subscriber, Trader, resident_bytes, rest_orders, run_cycles

STEP = 256_000
RESTING = 1000


def run(messages):
    with servers.scratch() as folder:
        server = servers.start_longlife(folder)
        try:
            trader, subscriber = Trader(server.ready["ports"][servers.PORT]), Subscriber(server.ready["feed"])
            rest_orders(trader, RESTING)
            memory = {}
            for done in range(STEP, messages + STEP, STEP):
                run_cycles(server.process.pid, [trader], STEP, subscriber=subscriber)
                memory[done] = resident_bytes(server.process.pid)
        finally:
            server.kill()
        restarts = []
        for _ in ("after kill -9", "after a clean stop"):
            started = time.perf_counter()
            with servers.start_longlife(folder) as server:
                restarts.append(time.perf_counter() - started)
                assert f'"live_orders": {RESTING}' in server.output()
        print(f"{done:,} messages, journal of {(folder / 'data/journal').stat().st_size / 1e9:.1f} GB")
    row("restart after kill -9, s", f"{restarts[0]:.2f}")
    row("restart after a clean stop, s", f"{restarts[1]:.2f}")
    return memory


def main():
    run(1_000_000)
    memory = run(10_000_000)
    early, late = memory[4 * STEP], memory[max(memory)]
    row("resident MB after 1 and 10 million", f"{early / 1e6:.1f} and {late / 1e6:.1f}: {late / early:.2f} times")


if __name__ == "__main__":
    main()
