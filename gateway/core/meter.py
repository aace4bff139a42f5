"""Counts for the metrics page. They start again with the process, and cost a few additions for each batch."""

from typing import Final, final

from mypy_extensions import i64

LATENCY_BOUNDS_NS: Final = [microseconds * 1000 for microseconds in (10, 25, 50, 100, 250, 1000, 2500, 10_000, 100_000)]


@final
class Meter:
    def __init__(self) -> None:
        self.requests_by_port: dict[str, int] = {}
        self.sent_by_port: dict[str, int] = {}
        self.rejects_by_code: dict[str, int] = {}
        self.latency_counts = [0] * (len(LATENCY_BOUNDS_NS) + 1)  # the last is for what exceeds every bound
        self.latency_sum_ns = 0

    def count_batch(self, port: str, requests: i64, elapsed_ns: i64) -> None:
        """Every request of a batch waits for all of it: from the socket read to the last socket write."""
        self.requests_by_port[port] = self.requests_by_port.get(port, 0) + requests
        bucket: i64 = 0
        while bucket < len(LATENCY_BOUNDS_NS) and elapsed_ns > LATENCY_BOUNDS_NS[bucket]:
            bucket += 1
        self.latency_counts[bucket] += requests
        self.latency_sum_ns += elapsed_ns * requests

    def count_sent(self, port: str, messages: i64) -> None:
        self.sent_by_port[port] = self.sent_by_port.get(port, 0) + messages

    def count_reject(self, code: str) -> None:
        self.rejects_by_code[code] = self.rejects_by_code.get(code, 0) + 1
