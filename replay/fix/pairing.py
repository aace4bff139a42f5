"""Finds the report that answered each request, where the spool could not as it read."""

from typing import Final

from longlife.protocol.fix import tags
from longlife.protocol.fix.message import Message
from longlife.replay.fix import kinds
from longlife.replay.fix.spool import Rows, Spool

_WANTED: Final = " ".join([f"WHEN {msg_type} THEN {wanted}" for msg_type, wanted in kinds.ANSWERS.items()])
_PAIR_SOLE_REQUESTS: Final = f"""
    CREATE TABLE pairs (report INTEGER PRIMARY KEY, request);
    CREATE TABLE reused AS SELECT session, cl_ord_id FROM requests GROUP BY session, cl_ord_id HAVING count(*) > 1;
    INSERT INTO pairs SELECT min(report.n), asked.n FROM requests AS asked CROSS JOIN reports AS report
        INDEXED BY reports_by_cl_ord_id ON report.session = asked.session AND report.cl_ord_id = asked.cl_ord_id
        WHERE kind & CASE msg_type {_WANTED} END AND (asked.session, asked.cl_ord_id) NOT IN reused
        GROUP BY asked.n;
"""
_NAMED: Final = "SELECT n, sent_ns, {} FROM {} WHERE session = ? AND cl_ord_id = ? ORDER BY n"
_NUMBERED: Final = "SELECT cl_ord_id FROM requests WHERE session = ? AND seq = ? AND abs(sent_ns - ?) < ?"
_SLOWEST_REJECT_NS: Final = 600 * 10**9  # so that the number is not another day's

_Found = list[tuple[int, int, int]]  # place, SendingTime, and MsgType or kind


def pair_up(spool: Spool) -> None:
    if spool.is_paired:
        return
    database = spool.database
    spool.load("reports")
    _name_refused_messages(spool)
    spool.index("requests", "cl_ord_id")
    spool.index("reports", "cl_ord_id")
    database.executescript(_PAIR_SOLE_REQUESTS)
    pairs = Rows(database, "pairs")
    for name in database.execute("SELECT session, cl_ord_id FROM reused"):
        requests: _Found = database.execute(_NAMED.format("msg_type", "requests"), name).fetchall()
        reports: _Found = database.execute(_NAMED.format("kind", "reports"), name).fetchall()
        for msg_type, wanted in kinds.ANSWERS.items():
            asked = [request for request in requests if request[2] == msg_type]
            found = _match(asked, [report for report in reports if report[2] & wanted]) if asked else {}
            reports = [report for report in reports if report[0] not in found]
            for pair in found.items():
                pairs.add(pair)
    pairs.flush()
    spool.pack_again()


def _match(requests: _Found, answers: _Found) -> dict[int, int]:
    """Each report's request. If some are missing, each goes with the nearest in time."""
    if len(requests) == len(answers):
        return {answers[at][0]: requests[at][0] for at in range(len(requests))}
    found: dict[int, int] = {}
    asked = answered = 0
    while asked < len(requests) and answered < len(answers):
        gap_ns = abs(requests[asked][1] - answers[answered][1])
        if asked + 1 < len(requests) and abs(requests[asked + 1][1] - answers[answered][1]) < gap_ns:
            asked += 1
        elif answered + 1 < len(answers) and abs(requests[asked][1] - answers[answered + 1][1]) < gap_ns:
            answered += 1
        else:
            found[answers[answered][0]] = requests[asked][0]
            asked += 1
            answered += 1
    return found


def _name_refused_messages(spool: Spool) -> None:
    """A Reject names its request only by RefSeqNum(45). One that names none of ours is of no interest."""
    database, reject = spool.database, Message()
    query = f"SELECT n, session, sent_ns, raw FROM reports WHERE kind = {kinds.MESSAGE_REFUSED} AND cl_ord_id = x''"
    for n, session, sent_ns, raw in database.execute(query):
        spool.index("requests", "seq")
        reject.load(raw, 0, len(raw))
        refused = (session, reject.integer(tags.REF_SEQ_NUM), sent_ns, _SLOWEST_REJECT_NS)
        for (name,) in database.execute(_NUMBERED, refused).fetchmany(1):
            database.execute("UPDATE reports SET cl_ord_id = ? WHERE n = ?", (name, n))
