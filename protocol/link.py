"""What the session rules of any protocol offer the code that drives their socket. Times are from a steady clock."""

from typing import Final

from mypy_extensions import i64

AWAITING_LOGON: Final = 0
ACTIVE: Final = 1
LOGGING_OUT: Final = 2
CLOSED: Final = 3
STATE_NAMES: Final = ("awaiting_logon", "active", "logging_out", "closed")


class SessionLink:
    def __init__(self, now_ns: i64) -> None:
        self.state: i64 = AWAITING_LOGON
        self.heartbeat_ns: i64 = 0
        self.last_sent_ns = now_ns  # the host moves it as it writes
        self.held_ns: i64 = 0  # how long in all the host has made input wait, so that it may look that much older
        self.budget: i64 = 0  # what is left of this batch; the host may spend it after a costly request

    def feed(self, data: bytes) -> None:
        raise NotImplementedError

    def process(self, now_ns: i64, wall_ns: i64, budget: i64) -> bool:
        """Acts on at most `budget` messages. True if more may be waiting."""
        raise NotImplementedError

    def next_deadline_ns(self) -> i64:
        """When tick() next has something to do, unless traffic moves it later. 0 for never."""
        raise NotImplementedError

    def is_peer_overdue(self, now_ns: i64) -> bool:
        """Whether tick() would now hold the client's silence against it."""
        raise NotImplementedError

    def tick(self, now_ns: i64) -> None:
        raise NotImplementedError

    def shorten_logon_wait(self, reason: str, now_ns: i64) -> None:
        """For a connection that will be refused: long enough to hear its logon, so that we can answer with why."""
        raise NotImplementedError

    def log_out(self, reason: str, now_ns: i64) -> None:
        """Says why, and ends the connection as politely as the protocol allows."""
        raise NotImplementedError

    def abort(self, reason: str, orderly: bool = False) -> None:
        """Says why, and does not wait."""
        raise NotImplementedError

    def close(self, reason: str, orderly: bool = False) -> None:
        raise NotImplementedError

    def release(self) -> None:
        """The socket has gone. Lets go of the host, so that no cycle keeps either alive."""
        raise NotImplementedError
