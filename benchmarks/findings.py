"""What findings cost: their share of the server's instructions, and memory over ten million messages.

They cannot be switched off, so callgrind counts the share. It is an upper bound: it has all of the functions that hold
a hook, whatever else those do. The client is as bad as can be at full speed: it trades with itself in every cycle.
`python -m benchmarks.findings share` leaves out the memory, which writes a journal of about 6 GB.
"""

import json
import re
import shutil
import subprocess
import sys
import time
import urllib.request

from benchmarks import servers
from benchmarks.figures import row
from benchmarks.load import Subscriber, Trader, resident_bytes, run_cycles
from longlife.testkit.configuration import settings_for_tests, to_toml

COUNTED = 16_000
STEP = 256_000
MESSAGES = 10_000_000
# With all that they call; and then only their own instructions.
WHOLE = r"CPyDef_\w*(Witness___glance|Watch___traded_with_itself|Watch___cut_lives_short|Docket___save)\b"
HOOKED = r"CPyDef_\w*(Connection___deliver|Carrier___request|Reporter___filled)\b"


def instructions(profile, pattern, inclusive):
    command = ["callgrind_annotate", f"--inclusive={inclusive}", "--threshold=100", profile]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return sum(int(line.split()[0].replace(",", "")) for line in lines if re.search(pattern, line))


def share():
    with servers.scratch() as folder:
        config, ready, profile = folder / "longlife.toml", folder / "ready.json", folder / "profile"
        config.write_text(to_toml(settings_for_tests({"clock": {"mode": "wall", "start": None}})))
        valgrind = ["valgrind", "--tool=callgrind", "--instr-atstart=no", f"--callgrind-out-file={profile}"]
        serve = [sys.executable, "-P", "-m", "longlife.gateway", "serve", "--ephemeral", "--config", config]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([*valgrind, *serve, "--ready-file", ready], **quiet) as server:
            try:
                while not ready.exists():
                    assert server.poll() is None, "the server did not start under valgrind"
                    time.sleep(0.2)
                addresses = json.loads(ready.read_text())
                trader, subscriber = Trader(addresses["ports"][servers.PORT]), Subscriber(addresses["feed"])
                run_cycles(server.pid, [trader], COUNTED // 8, subscriber=subscriber)
                subprocess.run(["callgrind_control", "-i", "on", str(server.pid)], check=True, **quiet)
                requests = run_cycles(server.pid, [trader], COUNTED, subscriber=subscriber).requests
                subprocess.run(["callgrind_control", "-d", str(server.pid)], check=True, **quiet)
            finally:
                server.kill()
        dump = profile.with_suffix(".1")
        total = instructions(dump, "PROGRAM TOTALS", "no")
        own, hooked = instructions(dump, WHOLE, "yes"), instructions(dump, HOOKED, "no")
    assert hooked, "the profile names none of the compiled functions"
    row("instructions for each request", f"{total / requests:,.0f}")
    row("  in the findings' own functions", f"{own / total:.2%}")
    row("  with the functions that hold hooks", f"{(own + hooked) / total:.2%}")


def memory():
    with servers.longlife() as server:
        trader, subscriber = Trader(server.ready["ports"][servers.PORT]), Subscriber(server.ready["feed"])
        sizes = []
        for _ in range(0, MESSAGES, STEP):
            run_cycles(server.process.pid, [trader], STEP, subscriber=subscriber)
            sizes.append(resident_bytes(server.process.pid))
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{server.url}/findings") as answer:
            counts = {each["code"]: each["count"] for each in json.load(answer)["findings"]}
    assert counts["SELF_TRADE"] == len(sizes) * STEP // 4, counts
    row("findings counted", f"{sum(counts.values()):,}")
    early, late = sizes[3], sizes[-1]
    row("resident MB after 1 and 10 million", f"{early / 1e6:.1f} and {late / 1e6:.1f}: {late / early:.2f} times")


def main():
    if shutil.which("valgrind"):
        share()
    else:
        print("The share is left out: it needs valgrind.")
    if sys.argv[1:] != ["share"]:
        memory()


if __name__ == "__main__":
    main()
