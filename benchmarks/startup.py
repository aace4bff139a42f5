"""How long a test waits for its exchange, from launch to ready and for a reset: python -m benchmarks.startup [OTHER].

OTHER is another release's `longlife` command. Each serves its own default configuration, on free ports, in turn.
"""

import os
import re
import subprocess
import sys
import time

from benchmarks.figures import percentile, row, spread
from benchmarks.load import cpu_seconds
from benchmarks.servers import scratch
from longlife.testkit import Exchange

LAUNCHES = 10
RESETS = 200
THIS = [sys.executable, "-P", "-m", "longlife.gateway"]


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


def time_until_ready(command):
    """Milliseconds on the clock, and of the server's CPU."""
    environment = {name: value for name, value in os.environ.items() if command is THIS or name != "PYTHONPATH"}
    with scratch() as folder:
        config, ready = folder / "longlife.toml", folder / "ready.json"
        default = subprocess.check_output([*command, "config"], env=environment, text=True)
        config.write_text(re.sub(r"(?m)^port = \d+", "port = 0", default))
        serve = [*command, "serve", "--config", config, "--data-dir", folder / "data", "--ready-file", ready]
        started = time.perf_counter()
        with subprocess.Popen(serve, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
            try:
                while not ready.exists():
                    assert server.poll() is None and time.perf_counter() < started + 60, f"{command} did not start"
                    time.sleep(0.002)
                return (time.perf_counter() - started) * 1000, cpu_seconds(server.pid) * 1000
            finally:
                server.kill()


def compare_with(other):
    rounds = [(time_until_ready(THIS), time_until_ready([other])) for _ in range(LAUNCHES)]
    print("Launch to ready, beside the other release")
    for at, measure in enumerate(("ms", "ms of CPU")):
        row(f"this release, {measure}", spread([ours[at] for ours, _ in rounds]))
        row(f"the other, {measure}", spread([theirs[at] for _, theirs in rounds]))
        row("as a multiple (target: at most 1.2)", spread([ours[at] / theirs[at] for ours, theirs in rounds], 2))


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
    for other in sys.argv[1:2]:
        compare_with(other)


if __name__ == "__main__":
    main()
