"""What a console costs an exchange, set against a server on which none was ever opened.

At full load, the servers take short turns, so that a change in the machine's speed falls on all alike. That still
leaves a few percent of noise. So they also get the same light, steady load all at once, which keeps each console as
busy as full load does; the CPU time that one then adds is the share of the matching thread that it takes.

A "stream" reads and discards the pictures, as if the browser were on another machine. Chromium shares the cores.
"""

import contextlib
import importlib.util
import shutil
import time
from pathlib import Path
from statistics import quantiles
from typing import NamedTuple

from benchmarks import servers
from benchmarks.figures import row, spread
from benchmarks.load import CYCLES_PER_BURST, REQUESTS_PER_CYCLE, Trader, connect, rest_orders, run_cycles
from tests import chromium

ROUNDS = 5
TURNS = 8
REQUESTS = 96_000
LIGHT_LOAD_S = 5
LIGHT_PAUSE_S = 0.02
RESTING_ORDERS = 20_000
BASELINE = "never opened"


class Streams:
    """Consoles without a browser. The load driver drains them as it goes."""

    def __init__(self, server, queries):
        self.pictures = 0
        self._sockets = [connect(server.ready["admin"]) for _ in queries]
        for sock, query in zip(self._sockets, queries, strict=True):
            sock.sendall(b"GET /console/stream?%b HTTP/1.1\r\nHost: localhost\r\n\r\n" % query)
            assert sock.recv(1 << 18).startswith(b"HTTP/1.1 200")
            sock.setblocking(False)

    def drain(self):
        for sock in self._sockets:
            with contextlib.suppress(BlockingIOError):
                self.pictures += sock.recv(1 << 18).count(b"data: ")

    def close(self):
        for sock in self._sockets:
            sock.close()


def no_console(server, cleanup):
    return None


def closed_console(server, cleanup):
    Streams(server, [b"view=market", b"view=sessions"]).close()


def streams(*queries):
    return lambda server, cleanup: cleanup.enter_context(contextlib.closing(Streams(server, queries)))


def in_browser(browser):
    def open_page(server, cleanup):
        page = cleanup.enter_context(browser.new_page())
        page.goto(server.url)
        page.locator("#bids .chip").first.wait_for()

    return open_page


class Subject(NamedTuple):
    pid: int
    trader: Trader
    streams: Streams | None

    def load(self, requests):
        return run_cycles(self.pid, [self.trader], requests, subscriber=self.streams)

    def thread_seconds(self):
        """To the nanosecond, where the process's own total counts in hundredths of a second."""
        return int(Path(f"/proc/{self.pid}/schedstat").read_text().split()[0]) / 1e9


def start(open_console, cleanup):
    server = cleanup.enter_context(servers.longlife())
    trader = Trader(server.ready["ports"][servers.PORT])
    rest_orders(trader, RESTING_ORDERS)
    return Subject(server.process.pid, trader, open_console(server, cleanup))


def full_load(subjects):
    """For each turn, each case's messages a second."""
    orders = [list(subjects)[:: -1 if turn % 2 else 1] for turn in range(TURNS)]
    return [{name: subjects[name].load(REQUESTS).per_second for name in order} for order in orders]


def light_load(subjects):
    """The share of the time for which each case's matching thread ran."""
    before, started = {name: subject.thread_seconds() for name, subject in subjects.items()}, time.monotonic()
    while (elapsed := time.monotonic() - started) < LIGHT_LOAD_S:
        for subject in subjects.values():
            subject.load(REQUESTS_PER_CYCLE * CYCLES_PER_BURST)
        time.sleep(LIGHT_PAUSE_S)
    return {name: (subject.thread_seconds() - before[name]) / elapsed for name, subject in subjects.items()}


def measure(cases):
    turns, shares = [], []
    for _ in range(ROUNDS):
        with contextlib.ExitStack() as cleanup:
            subjects = {name: start(open_console, cleanup) for name, open_console in cases.items()}
            turns += full_load(subjects)
            shares.append(light_load(subjects))
            assert all(each.streams.pictures > TURNS for each in subjects.values() if each.streams), "a stream stalled"
    return turns, shares


def main():
    cases = {
        BASELINE: no_console,
        "opened, then closed": closed_console,
        "market stream": streams(b"view=market&order=1"),
        "sessions stream": streams(b"view=sessions"),
        "ten market streams": streams(*[b"view=market"] * 10),
    }
    with contextlib.ExitStack() as cleanup:
        if shutil.which("chromium") and importlib.util.find_spec("playwright"):
            from playwright.sync_api import sync_playwright

            playwright = cleanup.enter_context(sync_playwright())
            cases["market in Chromium"] = in_browser(chromium.launch(playwright, shutil.which("chromium")))
        turns, shares = measure(cases)
    print("At full load")
    row("messages a second with no console", spread([turn[BASELINE] for turn in turns]))
    print(f"Throughput lost, %: the median of {len(turns)} turns, and the quartiles")
    for name in list(cases)[1:]:
        row(name, spread(quantiles(100 * (1 - turn[name] / turn[BASELINE]) for turn in turns), 1))
    print("Share of the matching thread taken, %")
    for name in list(cases)[1:]:
        row(name, spread([100 * (share[name] - share[BASELINE]) for share in shares], 2))


if __name__ == "__main__":
    main()
