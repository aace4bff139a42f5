"""The findings so far: one for each code and session, with a count and its first few cases. Its size is bounded."""

from typing import Any

from longlife.gateway.findings.codes import CODES

Key = tuple[str, str, str]  # port, comp_id, code
Case = dict[str, Any]  # what happened, the OUCH version or 0, and the messages that show it
OTHERS = "(others)"
MOST_FINDINGS = 2000
MOST_FOR_STRANGERS = 100  # names that were never let in, of which a client can invent any number


class Ledger:
    def __init__(self) -> None:
        self.counts: dict[Key, int] = {}
        self.cases: dict[Key, list[Case]] = {}
        self.unsaved: dict[Key, int] = {}  # repeats that the journal has yet to hear of
        self._refusals = 0

    def ledger(self) -> "Ledger":
        return self

    def key(self, port: str, comp_id: str, code: str, is_stranger: bool = False) -> Key:
        key = (port, comp_id, code)
        is_full = len(self.counts) >= MOST_FINDINGS or (is_stranger and self._refusals >= MOST_FOR_STRANGERS)
        return (port, OTHERS, code) if is_full and key not in self.counts else key

    def count(self, key: Key) -> int:
        return self.counts.get(key, 0) + self.unsaved.get(key, 0)

    def is_new_case(self, key: Key, cause: str) -> bool:
        cases = self.cases.get(key, ())
        return len(cases) < CODES[key[2]].most_cases and all(case["cause"] != cause for case in cases)

    def add_case(self, key: Key, case: Case) -> None:
        self._refusals += key[2] == "LOGON_REFUSED" and key not in self.counts
        self.cases.setdefault(key, []).append(case)
        self.counts[key] = self.counts.get(key, 0) + 1

    def add(self, key: Key, count: int) -> None:
        """A negative count takes back what the client has since put right."""
        if key in self.counts:
            self.counts[key] += count
            if self.counts[key] <= 0:
                del self.counts[key], self.cases[key]

    def state(self) -> list[Any]:
        return [[*key, count, list(self.cases[key])] for key, count in self.counts.items()]

    def restore(self, state: list[Any]) -> None:
        for port, comp_id, code, count, cases in state:
            for case in cases:
                self.add_case((port, comp_id, code), case)
            self.counts[port, comp_id, code] = count
