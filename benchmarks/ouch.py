"""The gateway's flow through a FIX port and through each OUCH port, in one run.

Longlife runs as users run it: journal, snapshots, gates and compliance on, a tenth of the orders ELO, one feed
subscriber. It exits with 1 unless each OUCH version takes at most half of FIX's server CPU for a message.
"""

import sys
from collections import Counter
from statistics import median

from benchmarks import servers
from benchmarks.figures import row, spread
from benchmarks.load import REPORTS_PER_CYCLE, Subscriber, Trader, connect, run_cycles
from longlife.protocol import soup
from longlife.protocol.ouch.codec import encode_request
from longlife.protocol.ouch.versions import OUCH42, VERSIONS

ROUNDS = 9
REQUESTS = 256_000
PORTS = [{"name": "FIX", "member": "RETL", "designation": "retail"}]
PORTS += [PORTS[0] | {"name": f"OUCH-{each.name}", "protocol": f"ouch-{each.name}"} for each in VERSIONS.values()]


class OuchTrader:
    """The FIX trader's cycle. Every cycle's replies have one length, so counting them is counting bytes."""

    def __init__(self, port, version):
        self.socket = connect(port)
        self.socket.sendall(soup.login_request(soup.Login("BENCH", "", "", 0)))
        assert self.socket.recv(33)[2:3] == soup.LOGIN_ACCEPTED
        self._version = version
        self._is_old = version.number == OUCH42
        self._orders = self._bytes = 0
        self._templates = {}
        lengths = {letter: 3 + layout.length for letter, layout in version.replies.items()}
        self._cycle_bytes = 3 * lengths["A"] + 2 * lengths["E"] + lengths["C"] + (0 if self._is_old else 3 * 5 + 2 * 2)

    def set_time(self):
        pass

    def _message(self, **fields):
        key = tuple(fields.values())
        if key not in self._templates:
            self._templates[key] = soup.packet(soup.UNSEQUENCED, encode_request(self._version, fields))
        template = self._templates[key]
        id = b"%-14d" % self._orders if self._is_old else self._orders.to_bytes(4)
        return template[:4] + id + template[4 + len(id) :]

    def _order(self, symbol, side, price):
        self._orders += 1
        terms = {"time_in_force": 99_998 if self._is_old else "0", "display": "Y", "capacity": "A", "iso": "N"}
        terms |= {"customer": "L"} if self._orders % 10 == 0 else {}
        return self._message(type="O", side=side, shares=100, symbol=symbol.decode(), price=price, cross="N", **terms)

    def cycle(self, symbol):
        trade = self._order(symbol, "B", 1_000_000) + self._order(symbol, "S", 1_000_000)
        return trade + self._order(symbol, "B", 990_000) + self._message(type="X")

    def count_reports(self, data):
        """Ten cycles have three ELO orders, and on 5.0 the Accepted of each echoes a three-byte option."""
        ten_cycles = 10 * self._cycle_bytes + (0 if self._is_old else 9)
        before = -(-self._bytes * 10 * REPORTS_PER_CYCLE // ten_cycles)
        self._bytes += len(data)
        return -(-self._bytes * 10 * REPORTS_PER_CYCLE // ten_cycles) - before

    def outcomes(self, pieces, count):
        """As FIX's ExecTypes."""
        reader, kinds = soup.PacketReader(), Counter()
        while kinds.total() < count:
            packets = reader.feed(pieces.pop(0) if pieces else self.socket.recv(4096))
            kinds.update(payload[:1] for kind, payload in packets if kind == soup.SEQUENCED)
        return Counter({{b"A": b"0", b"E": b"2", b"C": b"4"}.get(kind, kind): each for kind, each in kinds.items()})


def measure(name, version):
    with servers.longlife(ports=PORTS) as server:
        port = server.ready["ports"][name]
        trader, subscriber = OuchTrader(port, version) if version else Trader(port), Subscriber(server.ready["feed"])
        run = run_cycles(server.process.pid, [trader], REQUESTS, subscriber=subscriber)
        assert subscriber.bytes_read > REQUESTS * 25, "the feed subscriber fell behind"
        return run


def main():
    versions = {"FIX": None} | {f"OUCH-{version.name}": version for version in VERSIONS.values()}
    rounds = [{name: measure(name, version) for name, version in versions.items()} for _ in range(ROUNDS)]
    print(f"Messages a second through one port. Medians and ranges of {ROUNDS} interleaved rounds.")
    slowest = float("inf")
    for name, version in versions.items():
        row(name, spread([each[name].per_second for each in rounds]))
        row("  server CPU per message, µs", spread([each[name].server_microseconds for each in rounds], 2))
        if version:
            by_cpu = [each["FIX"].server_microseconds / each[name].server_microseconds for each in rounds]
            row("  times FIX's rate", spread([each[name].per_second / each["FIX"].per_second for each in rounds], 2))
            row("  times FIX's, by server CPU", spread(by_cpu, 2))
            slowest = min(slowest, median(by_cpu))
    if slowest < 2:
        sys.exit(f"OUCH should be at least twice as fast as FIX by server CPU, and was {slowest:.2f} times.")


if __name__ == "__main__":
    main()
