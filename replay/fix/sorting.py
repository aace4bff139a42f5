"""Drops a spool's repeated messages, and numbers the rest in the order in which they were sent."""

from typing import Final

from longlife.protocol.fix import tags
from longlife.protocol.fix.message import Message
from longlife.replay.fix.known_orders import HALF_A_DAY_NS
from longlife.replay.fix.spool import Rows, Spool
from longlife.replay.fix.survey import Survey

_TABLES: Final = ("requests", "reports")
# The same message as the other end logged it, or a resend of one that the log has. Another day's
# message may have the same number and ClOrdID.
_DROP_REPEATS: Final = f"""
    DELETE FROM {{0}} AS this WHERE EXISTS (
        SELECT 1 FROM {{0}} AS other INDEXED BY {{0}}_by_seq
        WHERE session = this.session AND seq = this.seq AND cl_ord_id = this.cl_ord_id AND CASE
            WHEN NOT this.first_ns THEN n < this.n AND raw = this.raw
            WHEN NOT first_ns THEN abs(sent_ns - this.first_ns) < {HALF_A_DAY_NS}
            ELSE abs(first_ns - this.first_ns) < {HALF_A_DAY_NS} AND (sent_ns, n) < (this.sent_ns, this.n)
        END
    )
"""
# A resent report stands where the venue first sent it. A resent request reached the venue only when it was resent.
_BY_TIME: Final = """
    CREATE TABLE places (n INTEGER PRIMARY KEY, place);
    INSERT INTO places SELECT n, row_number() OVER (ORDER BY time_ns, seq, n) FROM (
        SELECT n, sent_ns AS time_ns, seq FROM requests
        UNION ALL SELECT n, coalesce(nullif(first_ns, 0), sent_ns), seq FROM reports
    );
"""
_ALSO_IN_AN_EARLIER_SESSION: Final = """
    DELETE FROM reports WHERE n IN (
        SELECT n FROM (SELECT n, session, min(session) OVER (PARTITION BY news) AS first FROM copies)
        WHERE session != first
    )
"""


def _survey_again(spool: Spool) -> Survey:
    survey = Survey()
    for table in _TABLES:
        spool.load(table)
        for row in spool.database.execute(f"SELECT session, seq, sent_ns, first_ns FROM {table} ORDER BY n"):
            survey.see(row[0], table == "reports", row[1], row[2], row[3])
    return survey


def put_in_order(spool: Spool) -> None:
    """The file's own order, or its reverse, is kept if it can be, since it also tells how sessions interleaved."""
    survey = spool.survey
    if spool.has_logouts and survey.descents:
        survey = _survey_again(spool)
    if survey.may_repeat:
        for table in _TABLES:
            spool.index(table, "seq")
            spool.repeats += spool.database.execute(_DROP_REPEATS.format(table)).rowcount
        if spool.repeats:
            survey = _survey_again(spool)
    if survey.descents:
        spool.is_reordered = True
        for table in _TABLES:
            spool.load(table)
        place = f"{spool.messages + 1} - n"
        if survey.ascents:
            spool.database.executescript(_BY_TIME)
            place = "(SELECT place FROM places WHERE places.n = {0}.n)"
        for table in _TABLES:  # by way of negative numbers, so that no two rows ever share one
            spool.database.execute(f"UPDATE {table} SET n = -({place.format(table)})")
            spool.database.execute(f"UPDATE {table} SET n = -n")
    if len(spool.sessions) > 1 and not any(session.has_requests for session in spool.sessions):
        _drop_second_copies(spool)


def _drop_second_copies(spool: Spool) -> None:
    """A session's reports and its drop copy, or two drop copies, tell the same news under other headers."""
    spool.load("reports")
    spool.database.execute("CREATE TABLE copies (n INTEGER PRIMARY KEY, session, news)")
    copies, report = Rows(spool.database, "copies"), Message()
    for n, session, kind, raw in spool.database.execute("SELECT n, session, kind, raw FROM reports"):
        report.load(raw, 0, len(raw))
        if report.has(tags.ORDER_ID) and report.has(tags.EXEC_ID):
            news = [report.value(tag) for tag in (tags.ORDER_ID, tags.EXEC_ID, tags.CL_ORD_ID, tags.TRANSACT_TIME)]
            copies.add((n, session, b"\x01".join([b"%d" % kind, report.value(tags.SYMBOL), *news])))
    copies.flush()
    spool.repeats += spool.database.execute(_ALSO_IN_AN_EARLIER_SESSION).rowcount
