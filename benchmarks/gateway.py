"""Throughput and round trip through one FIX port, beside QuickFIX's C++ ordermatch and a bare uvloop echo.

Longlife runs as users run it: journal, snapshots, gates and compliance on, a tenth of the orders ELO, one feed
subscriber. ordermatch has its file store, no dictionary check, and the better SocketNodelay setting for each measure.
"""

import argparse
import contextlib
from pathlib import Path
from statistics import median

from benchmarks import servers
from benchmarks.figures import percentile, row, spread
from benchmarks.load import Subscriber, Trader, round_trips, run_cycles

ROUNDS = 7
OUR_REQUESTS = 512_000
PEER_REQUESTS = 64_000
ROUND_TRIPS = 10_000


def stolen_and_all_ticks():
    ticks = [int(count) for count in Path("/proc/stat").read_text().split()[1:9]]
    return ticks[-1], sum(ticks)


def throughput(peer_program, releases):
    by_release, peers = {name: [] for name in releases}, {"Y": [], "N": []} if peer_program else {}
    ticks_before = stolen_and_all_ticks()
    for _ in range(ROUNDS):
        for name, program in releases.items():
            with servers.longlife(program) as server:
                trader, subscriber = Trader(server.ready["ports"][servers.PORT]), Subscriber(server.ready["feed"])
                by_release[name].append(run_cycles(server.process.pid, [trader], OUR_REQUESTS, subscriber=subscriber))
                assert subscriber.bytes_read > OUR_REQUESTS * 30, "the feed subscriber fell behind"
        for nodelay, runs in peers.items():
            with servers.ordermatch(peer_program, nodelay) as (pid, port):
                runs.append(run_cycles(pid, [Trader(port, elo=False)], PEER_REQUESTS))
    ours = by_release.pop("Longlife")
    print("Messages a second through one FIX port")
    row("Longlife", spread([run.per_second for run in ours]))
    row("  server CPU per message, µs", spread([run.server_microseconds for run in ours], 2))
    row("  driver CPU per message, µs", spread([run.driver_microseconds for run in ours], 2))
    row("  the driver alone would allow", f"{1e6 / median(run.driver_microseconds for run in ours):,.0f}")
    for name, runs in by_release.items():
        compare(ours, name, runs)
    if peers:
        nodelay, best = max(peers.items(), key=lambda item: median(run.per_second for run in item[1]))
        compare(ours, f"ordermatch, SocketNodelay={nodelay}", best)
    stolen, whole = (now - then for now, then in zip(stolen_and_all_ticks(), ticks_before, strict=True))
    row("All cores' time stolen by a VM's host", f"{stolen / whole:.1%}")


def compare(ours, name, theirs):
    row(name, spread([run.per_second for run in theirs]))
    row("  server CPU per message, µs", spread([run.server_microseconds for run in theirs], 2))
    pairs = list(zip(ours, theirs, strict=True))
    row("  Longlife's rate / this", spread([a.per_second / b.per_second for a, b in pairs], 2))
    row("  this CPU / Longlife's", spread([b.server_microseconds / a.server_microseconds for a, b in pairs], 2))


def latency(peer_program):
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(servers.longlife())
        trader, subscriber = Trader(server.ready["ports"][servers.PORT]), Subscriber(server.ready["feed"])
        mirror = Trader(stack.enter_context(servers.echo()), log_on=False)
        measures = {
            "Longlife": lambda: round_trips(trader, ROUND_TRIPS, subscriber),
            "echo": lambda: round_trips(mirror, ROUND_TRIPS, answer=b"\x0135="),
        }
        for nodelay in "YN" if peer_program else "":
            peer = Trader(stack.enter_context(servers.ordermatch(peer_program, nodelay))[1], elo=False)
            measures[f"ordermatch, SocketNodelay={nodelay}"] = lambda peer=peer: round_trips(peer, ROUND_TRIPS)
        rounds = [{name: measure() for name, measure in measures.items()} for _ in range(ROUNDS)]
    for label, share in (("p50", 0.5), ("p99", 0.99)):
        print(f"Round trip with one order in flight, {label}, µs")
        figures = {name: [percentile(times[name], share) for times in rounds] for name in measures}
        peers = sorted((name for name in figures if name.startswith("ordermatch")), key=lambda n: median(figures[n]))
        for name in ["Longlife", "echo", *peers[:1]]:
            row(name, spread(figures[name], 1))
        for name in ["echo", *peers[:1]]:
            ratios = [a / b for a, b in zip(figures["Longlife"], figures[name], strict=True)]
            row(f"Longlife / {name.partition(',')[0]}", spread(ratios, 2))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", help="another release's longlife command, to run beside this one")
    releases = servers.releases(parser.parse_args().other)
    isolated = servers.isolate()
    with servers.scratch() as folder:
        peer_program = servers.build_ordermatch(folder) if isolated else None
        if not peer_program:
            print("ordermatch is left out: it needs libquickfix-dev, libquickfix-doc, g++, unshare and iproute2.")
        print(f"Medians and ranges of {ROUNDS} interleaved rounds.")
        throughput(peer_program, releases)
        latency(peer_program)


if __name__ == "__main__":
    main()
