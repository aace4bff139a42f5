"""What a console costs an exchange at full load.

Each round starts one server for each case and loads them in turn, several times over, so that a change in the machine's
speed falls on all alike. Every figure is set against the server on which no console was ever opened. A "stream" case
reads and discards the pictures, as if the browser were on another machine. Chromium shares the cores with the load.
"""

import contextlib
import importlib.util
import shutil

from benchmarks import servers
from benchmarks.figures import row, spread
from benchmarks.load import Trader, connect, rest_orders, run_cycles
from tests import chromium

ROUNDS = 7
TURNS = 3
REQUESTS = 192_000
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


def one_round(cases):
    """The seconds that each case took, and the server's CPU seconds."""
    with contextlib.ExitStack() as cleanup:
        loads = {}
        for name, open_console in cases.items():
            server = cleanup.enter_context(servers.longlife())
            trader = Trader(server.ready["ports"][servers.PORT])
            rest_orders(trader, RESTING_ORDERS)
            loads[name] = (server.process.pid, trader, open_console(server, cleanup))
        runs = {name: [] for name in cases}
        for turn in range(TURNS):
            for name in list(cases)[:: -1 if turn % 2 else 1]:
                pid, trader, console = loads[name]
                runs[name].append(run_cycles(pid, [trader], REQUESTS, subscriber=console))
        for name, (_, _, console) in loads.items():
            assert console is None or console.pictures > TURNS, f"{name} got no pictures"
    return {
        name: (sum(run.seconds for run in each), sum(run.server_cpu_seconds for run in each))
        for name, each in runs.items()
    }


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
        rounds = [one_round(cases) for _ in range(ROUNDS)]
    print("With no console")
    row("messages a second", spread([TURNS * REQUESTS / each[BASELINE][0] for each in rounds]))
    print("Throughput lost, %")
    for name in list(cases)[1:]:
        row(name, spread([100 * (1 - each[BASELINE][0] / each[name][0]) for each in rounds], 1))
    print("Server CPU added to each message, %")
    for name in list(cases)[1:]:
        row(name, spread([100 * (each[name][1] / each[BASELINE][1] - 1) for each in rounds], 1))


if __name__ == "__main__":
    main()
