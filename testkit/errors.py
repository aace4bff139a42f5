"""How the kit's calls fail."""

from collections.abc import Iterator
from contextlib import contextmanager

TIMEOUT_S = 10.0  # only a failing test waits this long, so it allows for a loaded CI machine


class Refused(Exception):
    """The exchange said no to an HTTP call, a cancel, a replace or a feed login."""

    def __init__(self, code: str, reason: str) -> None:
        super().__init__(code, reason)
        self.code = code
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.code}: {self.reason}"


class Unreachable(ConnectionError):
    """No Longlife exchange answered at the address."""


class WaitFailed(AssertionError):
    """What was awaited did not happen in time, or no longer can. The message ends with what happened instead."""


@contextmanager
def reaching(what: str, address: tuple[str, int]) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or str(error) or "timed out"
        raise Unreachable(f"Cannot reach {what} at {address[0]}:{address[1]}: {cause}") from None


def as_text(text: str) -> str:
    """With control characters escaped, so that printing it cannot forge a line or drive a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
