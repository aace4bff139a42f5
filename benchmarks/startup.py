"""How long a test waits for its exchange: from launch to ready, and for a reset. `python -m benchmarks.startup`"""

import time

from benchmarks.figures import percentile, row, spread
from longlife.testkit import Exchange

LAUNCHES = 10
RESETS = 200


def milliseconds(action):
    started = time.perf_counter()
    result = action()
    return (time.perf_counter() - started) * 1000, result


def trade_like_a_test(exchange):
    buyer, seller = exchange.client("retail-elo"), exchange.client("standard")
    exchange.feed()
    for _ in range(10):
        buyer.buy("AAPL", 100, "150.00", wait=False)
    buyer.sync()
    seller.sell("AAPL", 500, "150.00")


def main():
    launches = []
    for _ in range(LAUNCHES):
        elapsed, exchange = milliseconds(Exchange.launch)
        exchange.close()
        launches.append(elapsed)
    resets = []
    with Exchange.launch() as exchange:
        build = "compiled" if exchange.call("GET", "/health")["compiled"] else "interpreted"
        for _ in range(RESETS):
            trade_like_a_test(exchange)
            resets.append(milliseconds(exchange.reset)[0])
    print(f"Start-up and reset, {build}: median (range)")
    row(f"Launch to /health answered, ms, {LAUNCHES} runs", spread(launches))
    row(f"Reset after trading, ms, {RESETS} runs", spread(resets, 1))
    row("The same, 99th percentile", f"{percentile(resets, 0.99):.1f}")


if __name__ == "__main__":
    main()
