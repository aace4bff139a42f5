"""Compares the reports of a replay with the recorded ones, on the terms that say what happened to the order."""

from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import FIELDS, label
from longlife.protocol.fix.message import Message
from longlife.protocol.fix.versions import VERSIONS
from longlife.replay.differences import Difference, difference
from longlife.replay.fix.kinds import MASS_CANCELLED, REFUSALS, STATUS, kind_of, report_queue
from longlife.replay.fix.spool import Session, Spool

_COMPARED = (35, 11, 41, 150, 39, 55, 54, 38, 44, 32, 31, 151, 14, 6, 102, 103, 434, 531, 533, 5703, 5704, 20006, 9882)
_NEVER_REBUILT = REFUSALS | STATUS | MASS_CANCELLED
_NEXT = "SELECT n, number, raw FROM reports WHERE session = ? AND queue = ? ORDER BY n LIMIT 1"
_UNMATCHED = "SELECT number, raw FROM reports WHERE session = ? AND queue IS NOT NULL ORDER BY n"


class Checker:
    """A recorded report leaves its queue once one of ours has matched it."""

    def __init__(self, spool: Spool) -> None:
        self.difference: Difference | None = None
        self._spool = spool
        self._ours, self._recorded = Message(), Message()

    def check(self, session: Session, report: bytes) -> None:
        if self.difference is not None or not session.has_reports:
            return
        ours, recorded, database = self._ours, self._recorded, self._spool.database
        self._spool.index("reports", "queue")
        ours.load(report, 0, len(report))
        queue = report_queue(ours)
        if queue is None:
            return
        row = database.execute(_NEXT, (session.id, queue)).fetchone()
        if row is None:
            self.difference = difference(f"a report to {session.name} that was not recorded", None, _terms(ours))
            return
        recorded.load(row[2], 0, len(row[2]))
        version = VERSIONS[session.version]
        compared = [tag for tag in _COMPARED if recorded.has(tag) and version.sends(ours.msg_type, tag)]
        differing = [tag for tag in compared if not _same(recorded, ours, tag)]
        if differing:
            shown = (*differing, tags.TEXT)  # which is not compared, but says why an order was refused
            self.difference = difference(self._where(session, row[1]), _terms(recorded, shown), _terms(ours, shown))
        database.execute("UPDATE reports SET queue = NULL WHERE n = ?", (row[0],))

    def check_nothing_is_missing(self) -> None:
        recorded, spool = self._recorded, self._spool
        spool.load("reports")
        for session in spool.sessions:
            for number, raw in spool.database.execute(_UNMATCHED, (session.id,)) if session.has_requests else ():
                recorded.load(raw, 0, len(raw))
                lacks_its_request = spool.is_rebuilt and kind_of(recorded) & _NEVER_REBUILT
                if self.difference is None and not lacks_its_request:
                    self.difference = difference(self._where(session, number), _terms(recorded), None)
                if self.difference is not None:
                    return

    def _where(self, session: Session, number: int) -> str:
        order = self._recorded.value(tags.CL_ORD_ID).decode("latin-1")
        return f"{self._spool.unit} {number}, the report to {session.name} on order {order}"


def _same(recorded: Message, ours: Message, tag: int) -> bool:
    """10.5 is 10.50, and a zero is as good as no field."""
    if FIELDS[tag][1] in ("PRICE", "QTY"):
        return recorded.decimal(tag) == ours.decimal(tag)
    return recorded.value(tag) == ours.value(tag)


def _terms(report: Message, wanted: tuple[int, ...] = (*_COMPARED, tags.TEXT)) -> dict[str, str]:
    return {label(tag): report.value(tag).decode("latin-1") for tag in wanted if report.has(tag)}
