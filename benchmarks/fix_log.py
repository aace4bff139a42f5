"""A LOBSTER file as a FIX log, replayed by this build and by another: python -m benchmarks.fix_log [OTHER [FILE]].

OTHER is another release's `longlife` command. The log holds both directions of one session: each add, cancel and
execution is a request, and the reports are what a replay of those requests exports. Times are each command's CPU.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.figures import row, spread
from benchmarks.replay import AAPL_HOUR
from longlife.gateway.web.services import IS_COMPILED
from longlife.protocol.fix.session import frame
from longlife.protocol.fix.values import format_timestamp

THIS = [sys.executable, "-P", "-m", "longlife.gateway"]
ROUNDS = 3
MIDNIGHT_NS = 1_340_251_200 * 10**9  # of 21 June 2012, Eastern
TOTALS = ("orders", "cancels", "replaces", "rejects", "trades", "shares_traded", "resting_shares", "symbols")


def requests(rows):
    """The time, MsgType and fields of each. An execution becomes an IOC from the other side."""
    orders = {}
    for number, (time, kind, ref, shares, price, direction) in enumerate(rows):
        side, other = ("1", "2") if direction == "1" else ("2", "1")
        limit = f"40=2|44={int(price) / 10_000:.2f}"
        if kind == "1":
            orders[ref] = number, int(shares)
            yield time, "D", f"11={number}|21=1|55=AAPL|54={side}|38={shares}|{limit}"
        elif kind == "4" and ref in orders:
            yield time, "D", f"11={number}|21=1|55=AAPL|54={other}|38={shares}|{limit}|59=3"
        elif kind == "2" and ref in orders:
            name, size = orders[ref]
            orders[ref] = number, size - int(shares)
            yield time, "G", f"11={number}|41={name}|21=1|55=AAPL|54={side}|38={size - int(shares)}|{limit}"
        elif kind == "3" and ref in orders:
            yield time, "F", f"11={number}|41={orders.pop(ref)[0]}|55=AAPL|54={side}"


def write_log(rows, path):
    asked = path.with_suffix(".requests")
    with asked.open("wb") as file:
        for number, (time, msg_type, fields) in enumerate(requests(rows), 1):
            sent = format_timestamp(MIDNIGHT_NS + int(float(time) * 1e9)).decode()
            body = f"35={msg_type}|49=DESK|56=VENUE|34={number}|52={sent}|{fields}|60={sent}|"
            file.write(frame(b"FIX.4.2", body.replace("|", "\x01").encode()) + b"\n")
    subprocess.run([*THIS, "replay", asked, "--export-fix", path], stdout=subprocess.DEVNULL, check=True)


def measure(command, path):
    """CPU seconds and the totals."""
    environment = {name: value for name, value in os.environ.items() if command is THIS or name != "PYTHONPATH"}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run([*command, "replay", path, "--json"], stdout=subprocess.PIPE, check=True, env=environment)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    summary = json.loads(done.stdout)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, [summary[name] for name in TOTALS]


def main():
    commands = [THIS, *([name] for name in sys.argv[1:2])]
    source = Path(sys.argv[2]) if len(sys.argv) > 2 else AAPL_HOUR
    if not source.is_file():
        sys.exit(f"{source} is absent; give a LOBSTER message file.")
    with tempfile.TemporaryDirectory(prefix="longlife-bench-") as folder:
        log = Path(folder) / "session.log"
        write_log([line.split(",")[:6] for line in source.read_text().splitlines()], log)
        messages = log.read_bytes().count(b"\n")
        print(f"Replay of {messages:,} FIX messages ({'compiled' if IS_COMPILED else 'interpreted'}, {ROUNDS} rounds)")
        rounds = [[measure(command, log) for command in commands] for _ in range(ROUNDS)]
    assert all(totals == rounds[0][0][1] for runs in rounds for _, totals in runs), "the results differ"
    ours, *others = ([seconds for seconds, _ in runs] for runs in zip(*rounds, strict=True))
    row("this build, s", spread(ours, 2))
    row("messages a second", f"{messages / median(ours):,.0f}")
    for theirs in others:
        row("the other, s", spread(theirs, 2))
        row("times as fast (target: at least 5)", spread([old / new for old, new in zip(theirs, ours, strict=True)], 1))


if __name__ == "__main__":
    main()
