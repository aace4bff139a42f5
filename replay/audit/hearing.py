"""What an audit gathers: the findings, and for each session what its file could not show."""

from typing import Any

from longlife.gateway.findings.ledger import Ledger
from longlife.recordings.counts import Counts

ORDER_CODES = ("DUPLICATE_CLORDID", "STALE_ORDER_STATE", "SELF_TRADE", "EARLY_ELO_CANCEL")
# Each of these rests on a message that is not there.
ABSENCE_CODES = ("MISSED_MESSAGES", "IGNORED_RESEND_REQUEST", "IGNORED_TEST_REQUEST", "LATE_HEARTBEAT", "NO_LOGOUT")


class Hearing:
    def __init__(self) -> None:
        self.ledger = Ledger()
        self.counts = Counts()
        self.sessions = 0
        self._doubts: dict[tuple[str, str, str], dict[str, None]] = {}

    def cannot_judge(self, port: str, comp_id: str, reason: str, *codes: str) -> None:
        self._doubts.setdefault((port, comp_id, reason), {}).update(dict.fromkeys(codes))

    def strike_out(self, port: str, comp_id: str, reason: str, *codes: str) -> None:
        """As cannot_judge(), and whatever was found under these codes is taken back."""
        self.cannot_judge(port, comp_id, reason, *codes)
        for code in codes:
            self.ledger.add((port, comp_id, code), -self.ledger.count((port, comp_id, code)))

    def not_judged(self) -> list[dict[str, Any]]:
        return [
            {"port": port, "comp_id": comp_id, "codes": list(codes), "reason": reason}
            for (port, comp_id, reason), codes in self._doubts.items()
        ]
