"""Replay's speed and memory on a LOBSTER file, and on ten of them end to end: python -m benchmarks.replay [FILE].

Each figure is the CPU time or peak memory of a whole `longlife replay` process. Start-up is that of a one-line file.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.figures import row, spread
from longlife.gateway.running import IS_COMPILED

AAPL_HOUR = Path(__file__).resolve().parents[2] / "shared/data/AAPL_2012-06-21_34200000_37800000_message_50.csv"
COPIES = 10
ROUNDS = 7
# A child starts with its parent's peak memory, so a small process of its own does the measuring.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss, file=sys.stderr)
"""


def write_copies(rows, path):
    """Each copy starts an hour later with ids of its own, and ends by deleting what it left on the book."""
    with path.open("w") as file:
        for copy in range(COPIES):
            resting = {}
            for time, kind, ref, shares, price, side in rows:
                seconds, _, fraction = time.partition(".")
                time, ref = f"{int(seconds) + 3600 * copy}.{fraction}", int(ref) + copy * 10**9
                file.write(f"{time},{kind},{ref},{shares},{price},{side}\n")
                if kind == "1":
                    resting[ref] = int(shares)
                elif kind in "234" and ref in resting:
                    resting[ref] -= int(shares)
            file.writelines(f"{time},3,{ref},{left},0,1\n" for ref, left in resting.items() if left)


def measure(path):
    command = [sys.executable, "-P", "-m", "longlife.gateway", "replay", path, "--json"]
    result = subprocess.run([sys.executable, "-c", MEASURE, *command], capture_output=True, text=True, check=True)
    seconds, peak = result.stderr.split()
    return float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10), json.loads(result.stdout)


def main():
    source = Path(sys.argv[1]) if len(sys.argv) > 1 else AAPL_HOUR
    if not source.is_file():
        sys.exit(f"{source} is absent; give a LOBSTER message file of up to an hour.")
    rows = [line.split(",")[:6] for line in source.read_text().splitlines()]
    print(f"Replay of {len(rows):,} events ({'compiled' if IS_COMPILED else 'interpreted'}, {ROUNDS} rounds)")
    with tempfile.TemporaryDirectory(prefix="longlife-bench-") as folder:
        one_line, copies = Path(folder) / "line.csv", Path(folder) / "copies.csv"
        one_line.write_text(",".join(rows[0]) + "\n")
        write_copies(rows, copies)
        starts, ones, tens = zip(
            *([measure(path) for path in (one_line, source, copies)] for _ in range(ROUNDS)), strict=True
        )
    assert tens[0][2]["executions_same_order"] == COPIES * ones[0][2]["executions_same_order"]
    start_s = median(run[0] for run in starts)
    one_s, ten_s = ([run[0] - start_s for run in runs] for runs in (ones, tens))
    one_mb, ten_mb = (median(run[1] for run in runs) for runs in (ones, tens))
    row("start-up, s", spread([run[0] for run in starts], 3))
    row("the file past start-up, s (target: under 1)", spread(one_s, 3))
    row(f"{COPIES} copies past start-up, s", spread(ten_s, 3))
    row("events a second", f"{COPIES * len(rows) / median(ten_s):,.0f}")
    row(f"time for {COPIES} copies, as a multiple", f"{median(ten_s) / median(one_s):.1f}")
    row(f"memory for {COPIES} copies, as a multiple", f"{ten_mb / one_mb:.2f} ({ten_mb:.1f} MB and {one_mb:.1f} MB)")


if __name__ == "__main__":
    main()
