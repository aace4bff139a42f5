"""Takes the running exchange's findings to its journal and its log.

A new case is journalled at once. Repeats are only counted, and the counts are journalled once a second.
"""

from typing import Final, final

import structlog
from mypy_extensions import i64

from longlife.gateway.core.turns import TurnRunner
from longlife.gateway.findings.codes import CODES
from longlife.gateway.findings.judge import Judge
from longlife.gateway.findings.ledger import Case, Key, Ledger

_SAVE_S: Final = 1.0
_log: Final = structlog.get_logger()


@final
class Docket:
    def __init__(self, runner: TurnRunner) -> None:
        self.runner = runner
        self.uncollected: list[Repeats] = []
        self._is_save_due = False

    def ledger(self) -> Ledger:
        return self.runner.exchange.findings

    def add_case(self, key: Key, case: Case) -> None:
        """Inside a turn."""
        port, comp_id, code = key
        if not self.ledger().count(key):
            about = CODES[code]
            detail = f"{case['what']} {about.remedy_for(case['ouch'])}"
            _log.warning("finding", code=code, severity=about.severity, port=port, session=comp_id, detail=detail)
        self.runner.sequencer.execute({"op": "finding", "key": [port, comp_id, code], "case": case})

    def add(self, key: Key, count: int) -> None:
        """Inside a turn if the count is negative, and otherwise at any time."""
        ledger = self.ledger()
        unsaved: dict[Key, int] = ledger.unsaved
        unsaved[key] = unsaved.get(key, 0) + count
        if count < 0:
            if ledger.count(key) == 0:
                _log.info("finding withdrawn", code=key[2], port=key[0], session=key[1], detail="it was only slow")
            self.save()
        else:
            self.save_soon()

    def save_soon(self) -> None:
        if not self._is_save_due:
            self._is_save_due = True
            self.runner.loop.call_later(_SAVE_S, self._wake)

    def collect(self) -> None:
        """Before the ledger is read."""
        for repeats in self.uncollected:
            repeats.hand_in()
        self.uncollected.clear()

    def _wake(self) -> None:
        self._is_save_due = False
        if not self.runner.is_stopping:
            self.runner.quiet_turn(self.save)

    def save(self) -> None:
        """Inside a turn."""
        self.collect()
        ledger = self.ledger()
        if ledger.unsaved:
            counts = [[key[0], key[1], key[2], count] for key, count in ledger.unsaved.items()]
            ledger.unsaved = {}
            self.runner.sequencer.execute({"op": "count_findings", "counts": counts})


@final
class Repeats:
    """Counts a finding that can come with every order, at the cost of an addition."""

    def __init__(self, docket: Docket, judge: Judge, code: str) -> None:
        self._docket = docket
        self._judge = judge
        self._code = code
        self._ledger: Ledger | None = None  # the one that has its first case
        self._count: i64 = 0

    def add(self, count: i64) -> bool:
        """False, with nothing counted, if the judge has yet to hear its first case."""
        ledger = self._docket.runner.exchange.findings
        if ledger is not self._ledger:
            if self._judge.key(self._code) not in ledger.counts:
                return False
            self._ledger, self._count = ledger, 0
        if self._count == 0 and count != 0:
            self._docket.uncollected.append(self)
            self._docket.save_soon()
        self._count += count
        return True

    def hand_in(self) -> None:
        ledger, key = self._docket.ledger(), self._judge.key(self._code)
        if ledger is self._ledger:
            ledger.unsaved[key] = ledger.unsaved.get(key, 0) + self._count
        self._count = 0
