"""The rules that hold in any protocol. `fix_judge.py` and `ouch_judge.py` add each one's session rules.

A judge follows one session across its connections. Whoever drives it supplies the facts and the time: the running
exchange from what it knows anyway, an audit from a file. It blames the client only for what it could have known.
"""

import re
from collections.abc import Callable, Sequence
from typing import Protocol

from longlife.gateway.findings.ledger import Case, Key, Ledger
from longlife.gateway.findings.seen import Seen

SECOND_NS = 1_000_000_000
PATIENCE_NS = SECOND_NS  # for a client to act on what it was told; anything quicker may have crossed it on the wire
BY_CLIENT, BY_VENUE, BY_EITHER = "client", "venue", "either"
_VARIABLE = re.compile(r"(?<![(0-9])[0-9][0-9.:-]*")

Evidence = Callable[[], Sequence[Seen | None]]


class Court(Protocol):
    """Where a judge's findings go: a Ledger, or something that journals them on their way to one."""

    def ledger(self) -> Ledger: ...

    def add_case(self, key: Key, case: Case) -> None: ...

    def add(self, key: Key, count: int) -> None: ...


class Judge:
    def __init__(self, court: Court, port: str, comp_id: str, ouch: int = 0, is_stranger: bool = False) -> None:
        self.clear_since_ns = 0
        self._court = court
        self._name = (port, comp_id)
        self._ouch = ouch
        self._is_stranger = is_stranger

    def key(self, code: str) -> Key:
        return self._court.ledger().key(*self._name, code, self._is_stranger)

    def find(self, code: str, what: str, evidence: Evidence) -> None:
        """The evidence is fetched only for a case that will be kept."""
        key, cause = self.key(code), _VARIABLE.sub("", what)
        if self._court.ledger().is_new_case(key, cause):
            messages = [seen.state() for seen in evidence() if seen is not None]
            self._court.add_case(key, {"what": what, "cause": cause, "ouch": self._ouch, "messages": messages})
        else:
            self._court.add(key, 1)

    def withdraw(self, code: str) -> None:
        self._court.add(self.key(code), -1)

    def hold(self, until_ns: int) -> None:
        """Until then the line was not clear, through a fault or a backlog, so no time is counted against the client."""
        self.clear_since_ns = max(self.clear_since_ns, until_ns)

    def has_had_time(self, since_ns: int, now_ns: int, wanted_ns: int = PATIENCE_NS) -> bool:
        return now_ns - max(since_ns, self.clear_since_ns) >= wanted_ns

    # Sessions.

    def refused(self, reason: str, logon: Seen | None, answer: Seen | None) -> None:
        self.find("LOGON_REFUSED", f"A logon was refused: {reason.rstrip('.')}.", lambda: [logon, answer])

    def garbled(self, problem: str, message: Seen | None) -> None:
        self.find("INVALID_MESSAGE", f"A message could not be read: {problem.rstrip('.')}.", lambda: [message])

    def left_without_logout(self, by: str, last: Evidence) -> None:
        what = "The client closed its connection without logging out."
        if by == BY_EITHER:
            what = "A connection ended with no logout from either side. The file does not show who closed it."
        self.find("NO_LOGOUT", what, last)

    def reset_over(self, reports: Sequence[Seen], count: str, logon: Seen | None) -> None:
        """`reports` are the first of those that the client had not been given."""
        if reports:
            what = f"The sequence numbers were reset while {count} waited for the client."
            self.find("RESET_LOST_REPORTS", what, lambda: [*reports, logon])

    # Orders.

    def reused_id(self, name: str, evidence: Evidence) -> None:
        self.find("DUPLICATE_CLORDID", f"The id {name} was used again for another request.", evidence)

    def named_finished_order(self, name: str, state: str, told_ns: int, sent_ns: int, evidence: Evidence) -> None:
        """A cancel or a replace, sent at `sent_ns`, of an id that the client was told at `told_ns` is over."""
        if self.has_had_time(told_ns, sent_ns):
            ago = seconds(sent_ns - max(told_ns, self.clear_since_ns))
            what = f"The client tried to change order {name} {ago} or more after it was told that it was {state}."
            self.find("STALE_ORDER_STATE", what, evidence)

    def traded_with_itself(self, shares: str, symbol: str, price: str, evidence: Evidence) -> None:
        self.find("SELF_TRADE", f"Two of the session's orders traded {shares} {symbol} at {price}.", evidence)

    def altered_elo(self, name: str, lived_ns: int, minimum_ns: int, evidence: Evidence) -> None:
        """The times are the venue's, since its rule is."""
        if 0 <= lived_ns < minimum_ns:
            what = f"ELO order {name} was altered after {seconds(lived_ns)}, and must rest for {seconds(minimum_ns)}."
            self.find("EARLY_ELO_CANCEL", what, evidence)


def seconds(ns: int) -> str:
    return f"{ns / SECOND_NS:,.3f}".rstrip("0").rstrip(".") + " s"


def counted(count: int, is_all: bool = True) -> str:
    return f"{count:,}{'' if is_all else ' or more'} report{'s' * (count != 1 or not is_all)}"


def numbered(first: int, last: int) -> str:
    return f"message {first}" if first == last else f"messages {first} to {last}"
