"""The load driver. Messages are encoded before the clock starts and checked after it stops, so it costs little."""

import os
import re
import selectors
import socket
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from longlife.protocol import soup
from longlife.protocol.fix.session import frame
from longlife.protocol.fix.values import format_timestamp

REQUESTS_PER_CYCLE = 4
REPORTS_PER_CYCLE = 6
CYCLES_PER_BURST = 32
BURSTS_IN_FLIGHT = 16
_REPORT = b"\x0135=8\x01"
_TIMEOUT_S = 60


def cpu_seconds(pid):
    """Of the process, its threads, and the children that it has waited for."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


def resident_bytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def connect(port):
    sock = socket.create_connection(("127.0.0.1", port), _TIMEOUT_S)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return sock


class Trader:
    """One FIX 4.2 session. With `elo`, every tenth order asks for Extended Life Priority."""

    def __init__(self, port, comp_id="BENCH", elo=True, log_on=True):
        self.socket = connect(port)
        self.tail = b""
        self._header = b"\x0149=%b\x0156=LONGLIFE\x0134=" % comp_id.encode()
        self._elo = elo
        self._sequence = 0
        self._orders = 0
        self.set_time()
        if log_on:
            self.socket.sendall(self.encode(b"A", b"98=0\x01108=3600\x01141=Y\x01"))
            assert b"\x0135=A\x01" in self.socket.recv(4096), "the logon was refused"

    def set_time(self):
        self._now = format_timestamp(time.time_ns())

    def encode(self, msg_type, body):
        self._sequence += 1
        return frame(
            b"FIX.4.2", b"35=%b%b%d\x0152=%b\x01%b" % (msg_type, self._header, self._sequence, self._now, body)
        )

    def order(self, symbol, side, price):
        self._orders += 1
        flag = b"5703=Y\x01" if self._elo and self._orders % 10 == 0 else b""
        terms = b"55=%b\x0154=%b\x0138=100\x0140=2\x0144=%b\x0159=0\x0160=%b\x01" % (symbol, side, price, self._now)
        return self.encode(b"D", b"11=%d\x0121=1\x01%b%b" % (self._orders, terms, flag))

    def cancel(self, number, symbol, side):
        """Of the session's orders, counting from 1."""
        ids = b"11=C%d\x0141=%d\x01" % (number, number)
        return self.encode(b"F", b"%b55=%b\x0154=%b\x0138=100\x0160=%b\x01" % (ids, symbol, side, self._now))

    def cancel_last(self, symbol):
        return self.cancel(self._orders, symbol, b"1")

    def cycle(self, symbol):
        """Three orders and a cancel, which leave the book as it was and bring six reports."""
        trade = self.order(symbol, b"1", b"100.00") + self.order(symbol, b"2", b"100.00")
        return trade + self.order(symbol, b"1", b"99.00") + self.cancel_last(symbol)

    def count_reports(self, data):
        """Reports that start in these bytes, or just before them."""
        count = data.count(_REPORT) + (self.tail + data[: len(_REPORT) - 1]).count(_REPORT)
        self.tail = (self.tail + data[1 - len(_REPORT) :])[1 - len(_REPORT) :]
        return count

    def outcomes(self, pieces, _count):
        """The ExecTypes of the reports that began in these pieces."""
        while pieces and not re.search(rb"\x0110=\d{3}\x01$", b"".join(pieces[-8:])[-8:]):
            pieces.append(self.socket.recv(4096))
        return exec_types({self: pieces})


class Subscriber:
    """Reads the feed and throws it away, counting its bytes."""

    def __init__(self, port):
        self.socket = connect(port)
        self.socket.sendall(soup.login_request(soup.Login("", "", "", 0)))
        assert self.socket.recv(33)[2:3] == soup.LOGIN_ACCEPTED
        self.socket.setblocking(False)
        self.bytes_read = 0
        self._heartbeat_at = 0.0

    def drain(self):
        try:
            data = self.socket.recv(1 << 18)
        except BlockingIOError:
            return
        assert data, "the feed subscriber was dropped"
        self.bytes_read += len(data)
        if time.monotonic() > self._heartbeat_at:
            self._heartbeat_at = time.monotonic() + 1
            self.socket.send(soup.packet(soup.CLIENT_HEARTBEAT))


@dataclass
class Run:
    requests: int
    seconds: float
    server_cpu_seconds: float
    driver_cpu_seconds: float

    @property
    def per_second(self):
        return self.requests / self.seconds

    @property
    def server_microseconds(self):
        return self.server_cpu_seconds / self.requests * 1e6

    @property
    def driver_microseconds(self):
        return self.driver_cpu_seconds / self.requests * 1e6


def pump(bursts, reports_per_burst, traders, subscriber, window=BURSTS_IN_FLIGHT):
    """Sends (trader, bytes) bursts with a bounded number in flight. Returns what came back, for each trader."""
    received = {trader: [] for trader in traders}
    with selectors.DefaultSelector() as selector:
        for trader in traders:
            selector.register(trader.socket, selectors.EVENT_READ, trader)
        sent = reports = 0
        window = max(window, len(traders))
        while reports < len(bursts) * reports_per_burst:
            while sent < len(bursts) and sent - reports // reports_per_burst < window:
                trader, data = bursts[sent]
                trader.socket.sendall(data)
                sent += 1
            ready = selector.select(_TIMEOUT_S)
            assert ready, f"only {reports} of {len(bursts) * reports_per_burst} reports came"
            for key, _ in ready:
                data = key.fileobj.recv(1 << 18)
                assert data, "the server closed the connection"
                received[key.data].append(data)
                reports += key.data.count_reports(data)
            if subscriber:
                subscriber.drain()
    return received


def exec_types(received):
    return Counter(kind for pieces in received.values() for kind in re.findall(rb"\x01150=(.)", b"".join(pieces)))


def run_cycles(pid, traders, requests, symbols=(b"AAPL",), subscriber=None, in_flight=0):
    """About that many requests, shared among the traders and symbols. Fails unless every expected report arrives.

    With `in_flight`, that many go at once, and the next wait for all of their reports.
    """
    per_burst = in_flight // REQUESTS_PER_CYCLE or CYCLES_PER_BURST
    count = requests // (REQUESTS_PER_CYCLE * per_burst)
    bursts = []
    for trader in traders:
        trader.set_time()
    for burst in range(count):
        trader = traders[burst % len(traders)]
        numbers = range(burst * per_burst, (burst + 1) * per_burst)
        bursts.append((trader, b"".join(trader.cycle(symbols[number % len(symbols)]) for number in numbers)))
    server_cpu, driver_cpu, started = cpu_seconds(pid), time.process_time(), time.perf_counter()
    received = pump(bursts, REPORTS_PER_CYCLE * per_burst, traders, subscriber, 1 if in_flight else BURSTS_IN_FLIGHT)
    seconds, driver_cpu = time.perf_counter() - started, time.process_time() - driver_cpu
    cycles = count * per_burst
    run = Run(cycles * REQUESTS_PER_CYCLE, seconds, cpu_seconds(pid) - server_cpu, driver_cpu)
    share = {trader: sum(each is trader for each, _ in bursts) * per_burst for trader in traders}
    kinds = sum((each.outcomes(received[each], share[each] * REPORTS_PER_CYCLE) for each in traders), Counter())
    assert kinds == {b"0": 3 * cycles, b"2": 2 * cycles, b"4": cycles}, kinds
    return run


def resting_order(trader, number, symbols=(b"AAPL",)):
    """One that the cycles never touch, on one of 1,000 price levels a side. Odd numbers sell."""
    pair, is_sell = divmod(number, 2)
    price = b"%d.%02d" % divmod((11_000 if is_sell else 8_000) + pair % 1000, 100)
    return trader.order(symbols[pair % len(symbols)], b"2" if is_sell else b"1", price)


def rest_orders(trader, count, symbols=(b"AAPL",)):
    per_burst = 125
    for start in range(0, count, 100_000):
        trader.set_time()
        orders = [resting_order(trader, number, symbols) for number in range(start, min(start + 100_000, count))]
        bursts = [(trader, b"".join(orders[at : at + per_burst])) for at in range(0, len(orders), per_burst)]
        assert set(exec_types(pump(bursts, per_burst, [trader], None))) == {b"0"}


def round_trips(trader, count, subscriber=None, answer=_REPORT):
    """Microseconds from sending one request to reading its answer: an order, then its cancel, and so on."""
    trader.set_time()
    requests = [
        m for _ in range(count // 2) for m in (trader.order(b"AAPL", b"1", b"99.00"), trader.cancel_last(b"AAPL"))
    ]
    sock, clock, times = trader.socket, time.perf_counter_ns, []
    for request in requests:
        started = clock()
        sock.send(request)
        reply = sock.recv(4096)
        times.append((clock() - started) / 1000)
        assert answer in reply and b"\x01150=8" not in reply and reply[-8:-4] == b"\x0110=", reply
        if subscriber and len(times) % 100 == 0:
            subscriber.drain()
    return times
