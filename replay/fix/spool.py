"""A capture's requests and reports, in temporary files.

A request is timed by its answer, which may be anywhere in the file, and the lines may be in any order. SQLite sorts and
looks up in bounded memory. Most logs need neither, so the rows are kept packed, and copied to its tables on demand.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from typing import Final, final

from mypy_extensions import i64

from longlife.gateway.core.clock import LAST_TIME_NS
from longlife.gateway.entry.fix.desk import is_request
from longlife.protocol.fix import msgtypes, tags
from longlife.protocol.fix.fields import HEADER
from longlife.protocol.fix.message import TAG_OUT_OF_ORDER, TAG_WITHOUT_VALUE, YES, Message
from longlife.protocol.fix.validation import content_fault
from longlife.protocol.fix.values import SECOND_NS
from longlife.protocol.fix.versions import FIXT, VERSIONS
from longlife.recordings.counts import Counts
from longlife.recordings.fix_text import Captured, reframe
from longlife.replay.fix import kinds
from longlife.replay.fix.packed_rows import BlockFile, PackedRows, RowReader
from longlife.replay.fix.survey import Survey
from longlife.replay.fix.tally import BAD_TRANSACT_TIME, TIDIED, Tally

FIRST_TIME_NS: Final = 31_536_000 * 10**9  # 1971, as for the clock
_MOST_VALUES: Final = 999  # that every SQLite takes in one statement
_MOST_UNANSWERED: Final = 10_000
# `n` is the message's place in the log, and `number` its line or packet. `first_ns` is 0 but for a resend (43=Y).
_SHARED_COLUMNS: Final = "n INTEGER PRIMARY KEY, number, session, seq, sent_ns, first_ns"
_SCHEMA: Final = f"""
    PRAGMA page_size = 16384;
    PRAGMA journal_mode = OFF;
    PRAGMA cache_size = -32000;
    CREATE TABLE requests ({_SHARED_COLUMNS}, msg_type, raw, cl_ord_id, orig);
    CREATE TABLE reports ({_SHARED_COLUMNS}, kind, time_ns, request, raw, cl_ord_id, queue);
"""
_PAIRED_REPORTS: Final = """
    SELECT n, number, session, seq, sent_ns, first_ns, kind, time_ns, coalesce(pairs.request, 0), raw, NULL, NULL
    FROM reports LEFT JOIN pairs ON report = n ORDER BY n
"""
# The same columns, in the packed rows.
N: Final = 0
NUMBER: Final = 1
SESSION: Final = 2
SENT_NS: Final = 4
MSG_TYPE: Final = 6
RAW_REQUEST: Final = 7
KIND: Final = 6
TIME_NS: Final = 7
ANSWERED: Final = 8  # the place of the request, or 0
RAW_REPORT: Final = 9
_KIND_BITS: Final = 16


@final
class Rows:
    """Inserts into a table, many rows at a time."""

    def __init__(self, database: sqlite3.Connection, table: str) -> None:
        self._database = database
        self._table = table
        self._values: list[object] = []
        self._width = len(database.execute(f"SELECT * FROM {table}").description)

    def add(self, row: Iterable[object]) -> None:
        self._values.extend(row)
        if len(self._values) + self._width > _MOST_VALUES:
            self.flush()

    def add_all(self, rows: PackedRows) -> None:
        reader = RowReader(rows)
        while reader.read():
            self.add(reader.row())
        self.flush()

    def flush(self) -> None:
        if self._values:
            rows = ", ".join([f"({', '.join(['?'] * self._width)})"] * (len(self._values) // self._width))
            # The sqlite3 module looks for an adapter for each bytes, and for none for a bytearray.
            values = [bytearray(value) if isinstance(value, bytes) else value for value in self._values]
            self._database.execute(f"INSERT INTO {self._table} VALUES {rows}", values)
            self._values = []


@final
class Session:
    def __init__(self, id: int, version: int, comp_id: bytes, target: bytes, port: str, file: BlockFile) -> None:
        self.id = id
        self.version = version
        self.comp_id = comp_id
        self.target = target
        self.port = port  # the acceptor's, where the capture shows it
        self.name = comp_id.decode("latin-1")
        self.has_requests = False  # recorded or rebuilt
        self.has_reports = False
        self.is_left_out = False  # as a copy of other sessions' reports
        self.reports_left_out = 0
        self.requests = PackedRows(file, RAW_REQUEST, 3)
        self.answers = PackedRows(file, 5, 1)  # the request's place, the report's, its time, rank, flags and text
        self.unanswered: dict[bytes, int] = {}  # each request's place, above the kinds of answer


@final
class Spool:
    def __init__(self, counts: Counts, unit: str, keeps_queues: bool) -> None:
        self.database = sqlite3.connect("")
        self.database.executescript(_SCHEMA)
        self.unit = unit
        self.tally = Tally(unit)
        self.symbols: set[bytes] = set()
        self.messages = 0
        self.repeats = 0
        self.survey = Survey()
        self.has_logouts = False
        self.is_reordered = False
        self.last_report_ns: i64 = 0
        self.last_sent_ns: i64 = 0
        self.is_rebuilt = False  # wholly, as the log has no requests
        self.shares_traded_within = 0  # at the venue, between the log's own orders
        self.unknown_symbols: set[bytes] = set()  # to the venue
        self.accepted_symbols: set[bytes] = set()
        self._sessions: dict[tuple[int, bytes, bytes, str], Session] = {}
        self._fixt_versions: dict[frozenset[bytes], int] = {}  # by the two CompIDs
        self._latest_report_ns: i64 = 0  # in the order of the lines
        self._counts = counts
        self._keeps_queues = keeps_queues
        self._message = Message()
        self._file = BlockFile()
        self.reports = PackedRows(self._file, RAW_REPORT, 3)
        self._latest_session: Session | None = None
        self._in_database: set[str] = set()
        self._indexes: set[tuple[str, str]] = set()
        self._unanswered: i64 = 0
        self._is_pairing = True

    def close(self) -> None:
        self.database.close()
        self._file.close()

    @property
    def sessions(self) -> list[Session]:
        return [session for session in self._sessions.values() if session.has_requests or session.has_reports]

    @property
    def is_paired(self) -> bool:
        """Whether each request was followed by its answer, as in most logs, so that the packed rows are right."""
        is_answered = self.reports.count == 0 or (self._is_pairing and not self._unanswered)
        return is_answered and not self.repeats and not self.is_reordered

    def load(self, table: str) -> None:
        """Before any query of `requests` or `reports`."""
        if table in self._in_database:
            return
        self._in_database.add(table)
        rows = Rows(self.database, table)
        if table == "reports":
            rows.add_all(self.reports)
            return
        for session in self._sessions.values():
            rows.add_all(session.requests)
        if self.has_logouts:  # where a session has reports, they tell what its Logout did
            kept = ", ".join([str(each.id) for each in self.sessions if not each.has_reports])
            self.database.execute(
                f"DELETE FROM requests WHERE msg_type = {msgtypes.LOGOUT} AND session NOT IN ({kept})"
            )

    def index(self, table: str, column: str) -> None:
        """Most logs never need most indexes, so each is made, and its table loaded, when it is first wanted."""
        if (table, column) not in self._indexes:
            self._indexes.add((table, column))
            if table != "events":
                self.load(table)
            self.database.execute(f"CREATE INDEX {table}_by_{column} ON {table} (session, {column})")

    def pack_again(self) -> None:
        """After the tables have been changed, and `pairs` made."""
        sessions = list(self._sessions.values())
        for session in sessions:
            session.requests.clear()
        for row in self.database.execute("SELECT * FROM requests ORDER BY n"):
            sessions[row[SESSION]].requests.add(row)
        self.reports.clear()
        for row in self.database.execute(_PAIRED_REPORTS):
            self.reports.add(row)

    def fill(self, messages: Iterator[Captured]) -> None:
        for captured in messages:
            self.messages += 1
            problem = self._add(captured)
            if problem:
                self._counts.skip(self.unit, captured.number, problem)

    def _add(self, captured: Captured) -> str:
        """Returns what is wrong with the message, if anything."""
        message = self._message
        if not message.load(captured.raw, 0, len(captured.raw)):
            return "a field is not of the form number=value"
        if not message.length(tags.MSG_TYPE):
            return "Required tag missing: MsgType(35)"
        msg_type, sent_ns = message.msg_type, message.timestamp(tags.SENDING_TIME)
        if _is_plausible(sent_ns):
            self.last_sent_ns = max(self.last_sent_ns, sent_ns)
        if msg_type in kinds.REPORT_TYPES:
            return self._add_report(captured, sent_ns)
        if msg_type == msgtypes.LOGON:
            self._version()
        if is_request(msg_type, message.version):
            return self._add_request(captured, sent_ns)
        if msg_type == msgtypes.REJECT or msg_type == msgtypes.BUSINESS_REJECT:
            self._add_report(captured, sent_ns)
        elif msg_type == msgtypes.LOGOUT and _is_plausible(sent_ns):
            self.has_logouts = True
            self._store_request(self._sender(captured), captured, sent_ns)
        elif not msgtypes.is_session_level(msg_type):
            return f"MsgType(35) {message.value(tags.MSG_TYPE)[:4].decode('latin-1')!a} is not part of order entry here"
        return ""

    def _version(self) -> int:
        """Over FIXT, that of the first message between these two: a Logon's, if the log has one."""
        message = self._message
        version: int = message.version
        if not message.equals(tags.BEGIN_STRING, FIXT):
            return version
        ends = frozenset([message.value(tags.SENDER_COMP_ID), message.value(tags.TARGET_COMP_ID)])
        return self._fixt_versions.setdefault(ends, version)

    def _session(self, comp_id_tag: i64, target_tag: i64, port: str) -> Session:
        message, version, session = self._message, self._version(), self._latest_session
        if (
            session is not None
            and session.version == version
            and session.port == port
            and message.equals(comp_id_tag, session.comp_id)
            and message.equals(target_tag, session.target)
        ):
            return session
        comp_id, target = message.value(comp_id_tag), message.value(target_tag)
        key = (version, comp_id, target, port)
        session = self._sessions.get(key)
        if session is None:
            session = self._sessions[key] = Session(len(self._sessions), version, comp_id, target, port, self._file)
        self._latest_session = session
        return session

    def _sender(self, captured: Captured) -> Session:
        return self._session(tags.SENDER_COMP_ID, tags.TARGET_COMP_ID, captured.destination_port)

    def _add_request(self, captured: Captured, sent_ns: i64) -> str:
        message = self._message
        is_untidy = message.problem == TAG_OUT_OF_ORDER or message.problem == TAG_WITHOUT_VALUE
        if is_untidy:
            fields = sorted([field for field in message.fields() if field[1]], key=lambda field: field[0] not in HEADER)
            captured.raw = reframe(message.value(tags.BEGIN_STRING), fields)
            message.load(captured.raw, 0, len(captured.raw))
        fault = content_fault(message, True)
        if fault is not None:
            return fault.text
        if not _is_plausible(sent_ns):
            return "SendingTime(52) is not between the years 1971 and 2099"
        if is_untidy:
            self.tally.add(TIDIED, captured.number)
        if message.msg_type == msgtypes.NEW_ORDER:
            self.symbols.add(message.value(tags.SYMBOL))
        session = self._sender(captured)
        session.has_requests = True
        self._store_request(session, captured, sent_ns)
        if self._is_pairing:
            name = message.value(tags.CL_ORD_ID)
            self._is_pairing = name not in session.unanswered and self._unanswered < _MOST_UNANSWERED
            session.unanswered[name] = self.messages << _KIND_BITS | kinds.ANSWERS[message.msg_type]
            self._unanswered += 1
        return ""

    def _store_request(self, session: Session, captured: Captured, sent_ns: i64) -> None:
        message, rows = self._message, session.requests
        self._start_row(rows, session, False, captured, sent_ns)
        rows.number(message.msg_type)
        rows.text(captured.raw)
        rows.text(message.value(tags.CL_ORD_ID))
        rows.text(message.value(tags.ORIG_CL_ORD_ID))

    def _start_row(self, rows: PackedRows, session: Session, is_report: bool, captured: Captured, sent_ns: i64) -> None:
        seq, first_ns = self._message.integer(tags.MSG_SEQ_NUM), _first_sent_ns(self._message, sent_ns)
        self.survey.see(session.id, is_report, seq, sent_ns, first_ns)
        rows.start_row(self.messages)
        rows.number(captured.number)
        rows.number(session.id)
        rows.number(seq)
        rows.number(sent_ns)
        rows.number(first_ns)

    def _add_report(self, captured: Captured, sent_ns: i64) -> str:
        message = self._message
        time_ns = message.timestamp(tags.TRANSACT_TIME)
        if not _is_plausible(time_ns):
            time_ns = sent_ns
            if _is_plausible(time_ns) and message.has(tags.TRANSACT_TIME):
                self.tally.add(BAD_TRANSACT_TIME, captured.number)
        if not _is_plausible(time_ns) or not message.has(tags.TARGET_COMP_ID):
            return "a report needs a TargetCompID(56), and a UTC time in TransactTime(60) or SendingTime(52)"
        if not _is_plausible(sent_ns):
            sent_ns = time_ns
        if VERSIONS[message.version].is_trimmed and time_ns // SECOND_NS == self._latest_report_ns // SECOND_NS:
            time_ns = max(time_ns, self._latest_report_ns)  # whole seconds would put it before the line above
        self._latest_report_ns = time_ns
        session = self._session(tags.TARGET_COMP_ID, tags.SENDER_COMP_ID, captured.source_port)
        kind, name = kinds.kind_of(message), message.value(tags.CL_ORD_ID)
        if kind == kinds.MESSAGE_REFUSED:
            name = message.value(tags.BUSINESS_REJECT_REF_ID)
        else:
            session.has_reports = True
            self.last_report_ns = max(self.last_report_ns, time_ns)
        if kind == kinds.ACCEPTED:
            self.accepted_symbols.add(message.value(tags.SYMBOL))
        elif kind == kinds.REJECTED and message.integer(tags.ORD_REJ_REASON) == 1:
            self.unknown_symbols.add(message.value(tags.SYMBOL))
        rows = self.reports
        self._start_row(rows, session, True, captured, sent_ns)
        rows.number(kind)
        rows.number(time_ns)
        rows.number(self._request_answered(session, name, kind))
        rows.text(captured.raw)
        rows.text(name)
        rows.text(kinds.report_queue(message) if self._keeps_queues else None)
        return ""

    def _request_answered(self, session: Session, name: bytes, kind: i64) -> i64:
        asked: i64 = session.unanswered.get(name, 0)
        if asked & kind == 0:
            return 0
        del session.unanswered[name]
        self._unanswered -= 1
        return asked >> _KIND_BITS


def _first_sent_ns(message: Message, sent_ns: i64) -> i64:
    if message.char(tags.POSS_DUP_FLAG) != YES:
        return 0
    first_ns = message.timestamp(tags.ORIG_SENDING_TIME)
    return first_ns if _is_plausible(first_ns) else sent_ns


def _is_plausible(time_ns: i64) -> bool:
    return time_ns >= FIRST_TIME_NS and time_ns < LAST_TIME_NS
