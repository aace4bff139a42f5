"""A capture's steps in the order, and at the times, in which the venue took them."""

import heapq
from collections.abc import Iterator
from typing import Any, Final

from mypy_extensions import i64

from longlife.gateway.core.clock import LAST_TIME_NS
from longlife.protocol.fix import msgtypes
from longlife.replay.fix.packed_rows import RowReader
from longlife.replay.fix.spool import FIRST_TIME_NS, MSG_TYPE, NUMBER, RAW_REQUEST, SENT_NS, N, Session, Spool
from longlife.replay.fix.steps import LOST, REQUEST, Step
from longlife.replay.options import Options

_EVENTS: Final = """
    SELECT n, number, action, msg_type, flags, time_ns, rank, name, raw, shares, leaves, after
    FROM events WHERE session = ? ORDER BY n
"""


def steps_in_order(spool: Spool, options: Options, first_ns: int = 0) -> Iterator[Step]:
    """Up to where the options say to stop."""
    sessions = [session for session in spool.sessions if session.has_requests]
    if len(sessions) > 1:
        spool.index("events", "n")
    lines = [_of_session(spool, session) for session in sessions]
    until_ns = None if options.until is None else options.until.epoch_ns(first_ns)
    requests_left = -1 if options.until_sequence is None else options.until_sequence
    for step in lines[0] if len(lines) == 1 else heapq.merge(*lines, key=_turn):
        if requests_left == 0 or (until_ns is not None and step.time_ns > until_ns):
            return
        if step.is_request():
            requests_left -= 1
        yield step


def start_time_ns(spool: Spool) -> int:
    return next(steps_in_order(spool, Options())).time_ns


def _turn(step: Step) -> tuple[int, int, int]:
    return step.time_ns, step.rank, step.place


def _first_skew_ns(session: Session) -> i64:
    request, answer = RowReader(session.requests), RowReader(session.answers)
    if answer.read():
        while request.read():
            if request.number(N) == answer.number(N):
                return answer.number(2) - request.number(SENT_NS)
    return 0


def _of_session(spool: Spool, session: Session) -> Iterator[Step]:
    """A request with no answer keeps its distance from the last that had one, as the two clocks may differ."""
    skew_ns = _first_skew_ns(session)
    rank: i64 = 0
    last_place: i64 = 0
    events = spool.database.execute(_EVENTS, (session.id,))
    event = _event(session, events.fetchone())
    row, answers = RowReader(session.requests), RowReader(session.answers)
    has_answers = answers.read()
    while row.read():
        step = Step(session, row.number(NUMBER), REQUEST, row.number(MSG_TYPE), 0)
        if step.msg_type == msgtypes.LOGOUT and (session.has_reports or not last_place):
            continue
        place, sent_ns = row.number(N), row.number(SENT_NS)
        answer: i64 = 0
        if has_answers and answers.number(N) == place:
            answer, skew_ns, rank = answers.number(1), answers.number(2) - sent_ns, answers.number(3)
            step.flags, step.text = answers.number(4), answers.text(5)
            has_answers = answers.read()
        step.time_ns = min(max(sent_ns + skew_ns, FIRST_TIME_NS), LAST_TIME_NS)
        step.rank, step.place, step.raw = rank, answer or place, row.text(RAW_REQUEST)
        while event is not None and event.after <= last_place and _comes_first(event, step, answer):
            yield event
            event = _event(session, events.fetchone())
        last_place = place
        yield step
    while event is not None:
        yield event
        event = _event(session, events.fetchone())


def _comes_first(event: Step, request: Step, answer: i64) -> bool:
    if answer or event.time_ns == request.time_ns:
        return event.place < request.place
    return event.time_ns < request.time_ns


def _event(session: Session, row: Any) -> Step | None:
    if row is None:
        return None
    step = Step(session, row[1], row[2], row[3], row[4])
    step.place, step.time_ns, step.rank, step.name = row[0], row[5], row[6], row[7]
    step.shares, step.leaves, step.after = row[9], row[10], row[11]
    if step.action == REQUEST and not step.flags & LOST:
        step.raw = row[8]
    else:
        step.text = row[8]
    return step
