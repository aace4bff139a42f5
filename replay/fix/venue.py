"""Reads the reports in order, for what the venue did.

A session's `answers` get the time and verdict of each recorded request. The table `events` gets what no recorded
request explains: requests rebuilt from their answers, the venue's own cancels and expiries, and fills against orders
outside the log.
"""

from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.terms import MAX_SHARES, SECOND_NS, Cause
from longlife.protocol.fix import msgtypes, tags
from longlife.protocol.fix.message import YES, Message
from longlife.protocol.fix.validation import content_fault
from longlife.protocol.fix.values import MILLION
from longlife.replay.fix import kinds, steps, tally
from longlife.replay.fix.known_orders import KnownOrder, KnownOrders, is_another_day
from longlife.replay.fix.packed_rows import PackedRows, RowReader
from longlife.replay.fix.rebuilding import order_type_of, rebuilt_request
from longlife.replay.fix.spool import ANSWERED, KIND, NUMBER, RAW_REPORT, SESSION, TIME_NS, N, Rows, Session, Spool

_LAST_RANK: Final = 2**61
_SCHEMA: Final = """
    CREATE TABLE answers (request INTEGER PRIMARY KEY, report, time_ns, rank, flags, text);
    CREATE TABLE events (
        n INTEGER PRIMARY KEY, number, session, time_ns, rank, action, msg_type, flags, name, raw, shares, leaves, after
    );
    CREATE TABLE fills (n INTEGER PRIMARY KEY, symbol, price, is_buy, time_ns, shares, is_within);
"""
# The two sides of a trade have one price, and either one time or, where each was stamped as it left, one size.
_FIND_TRADES_WITHIN: Final = f"""
    CREATE INDEX fills_by_terms ON fills (symbol, price, is_buy, time_ns, shares);
    UPDATE fills AS this SET is_within = 1 WHERE EXISTS (
        SELECT 1 FROM fills WHERE symbol = this.symbol AND price = this.price AND is_buy = 1 - this.is_buy
        AND time_ns BETWEEN this.time_ns - {SECOND_NS} AND this.time_ns + {SECOND_NS}
        AND (time_ns = this.time_ns OR shares = this.shares)
    );
"""
_SHARES_WITHIN: Final = """
    SELECT min(total(shares * is_buy), total(shares * (1 - is_buy))) FROM fills WHERE is_within GROUP BY symbol, price
"""
_NEAREST: Final = (
    "SELECT n FROM requests WHERE session = ? AND {} = ? AND msg_type IN ({}) {} ORDER BY abs(sent_ns - ?)"
)
_NAMING: Final = _NEAREST.format("cl_ord_id", f"{msgtypes.NEW_ORDER}, {msgtypes.REPLACE_REQUEST}", "")
_UNANSWERED: Final = _NEAREST.format("orig", "?", "AND NOT EXISTS (SELECT 1 FROM answered WHERE request = n)")
_OUTSIDE_CAUSES: Final = (Cause.DISCONNECT, Cause.OPERATOR)  # of Longlife's cancels that no rule explains


@final
class _Line:
    """What is known of one session so far."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.is_two_way = session.has_requests
        self.orders = KnownOrders()
        self.too_late: list[tuple[int, int, int, int, bytes]] = []  # answers that wait for a rank

    def add_answer(self, request: i64, report: i64, time_ns: i64, rank: i64, flags: i64, text: bytes) -> None:
        answers = self.session.answers
        answers.start_row(request)
        answers.number(report)
        answers.number(time_ns)
        answers.number(rank)
        answers.number(flags)
        answers.text(text)


def read_reports(spool: Spool) -> None:
    spool.is_rebuilt = not any(session.has_requests for session in spool.sessions)
    for session in spool.sessions:
        session.is_left_out = not session.has_requests and not spool.is_rebuilt
    spool.database.executescript(_SCHEMA)
    _Reader(spool).read()
    for session in spool.sessions:
        _sort_by_request(spool, session.answers)
    _drop_idle_events(spool)
    spool.symbols -= spool.unknown_symbols - spool.accepted_symbols


def _sort_by_request(spool: Spool, answers: PackedRows) -> None:
    if not answers.is_sorted:
        Rows(spool.database, "answers").add_all(answers)
        answers.clear()
        for row in spool.database.execute("SELECT * FROM answers ORDER BY request"):
            answers.add(row)
        spool.database.execute("DELETE FROM answers")


def _drop_idle_events(spool: Spool) -> None:
    """Those of a session with no order to act on, and the fills that the replay should make by itself."""
    database = spool.database
    idle = f"session IN ({', '.join([str(session.id) for session in spool.sessions if not session.has_requests])})"
    counting = f"SELECT action = {steps.FILL}, min(number), count(*) FROM events WHERE {idle} GROUP BY 1"
    for is_fill, number, count in database.execute(counting).fetchall():
        spool.tally.add(tally.UNUSED_FILLS if is_fill else tally.UNUSED_REPORTS, number, b"", count)
    database.executescript(_FIND_TRADES_WITHIN)
    database.execute(f"DELETE FROM events WHERE {idle} OR n IN (SELECT n FROM fills WHERE is_within)")
    spool.shares_traded_within = sum([int(row[0]) for row in database.execute(_SHARES_WITHIN)])


@final
class _Reader:
    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._tally = spool.tally
        self._events = Rows(spool.database, "events")
        self._fills = Rows(spool.database, "fills")
        self._lists_answered = False
        self._rebuilt = Message()
        # Of the report in hand.
        self._report = Message()
        self._place: i64 = 0
        self._number: i64 = 0
        self._time_ns: i64 = 0
        self._rank: i64 = 0
        self._highest_rank: i64 = 0

    def read(self) -> None:
        lines = {session.id: _Line(session) for session in self._spool.sessions}
        row = RowReader(self._spool.reports)
        while row.read():
            line = lines.get(row.number(SESSION))
            if line is None:
                continue
            if line.session.is_left_out:
                line.session.reports_left_out += 1
                continue
            raw, request = row.text(RAW_REPORT), row.number(ANSWERED)
            self._report.load(raw, 0, len(raw))
            self._place, self._number, self._time_ns = row.number(N), row.number(NUMBER), row.number(TIME_NS)
            self._take_rank(line)
            if request:
                self._answer(line, row.number(KIND), request)
            else:
                self._explain(line, row.number(KIND))
        for each in lines.values():
            self._rank_too_late(each, _LAST_RANK)
        for rows in (self._events, self._fills):
            rows.flush()

    def _take_rank(self, line: _Line) -> None:
        """Numbered ExecIDs tell which of two sessions' requests came first within a millisecond."""
        exec_id = self._report.integer(tags.EXEC_ID)
        self._highest_rank = max(self._highest_rank, exec_id)
        self._rank = exec_id if exec_id > 0 else self._highest_rank
        if exec_id > 0 and line.too_late:
            self._rank_too_late(line, exec_id)

    def _rank_too_late(self, line: _Line, rank: i64) -> None:
        """A "too late" has no ExecID. It changed nothing, so it goes as late as it can: after the fill that beat it."""
        for request, place, time_ns, flags, text in line.too_late:
            line.add_answer(request, place, time_ns, rank, flags, text)
        line.too_late.clear()

    def _answer(self, line: _Line, kind: i64, request: i64) -> None:
        report, orders = self._report, line.orders
        flags, text = _flags(report, kind), report.value(tags.TEXT) if kind & kinds.REFUSALS else b""
        if self._highest_rank and report.equals(tags.CXL_REJ_REASON, b"0"):
            line.too_late.append((request, self._place, self._time_ns, flags, text))
        else:
            line.add_answer(request, self._place, self._time_ns, self._rank, flags, text)
        if kind == kinds.ACCEPTED or kind == kinds.REPLACED:
            order = orders.find(report) if kind == kinds.REPLACED or report.has(tags.ORIG_CL_ORD_ID) else None
            orders.file(order or _new_order(report), report, report.value(tags.CL_ORD_ID), request, self._time_ns)
        elif kind == kinds.CANCELLED:
            orders.use(report.value(tags.CL_ORD_ID), self._time_ns)
            if (order := orders.find(report)) is not None:
                orders.forget(order)

    def _explain(self, line: _Line, kind: i64) -> None:
        """A report that answers no recorded request."""
        report = self._report
        order = line.orders.find(report)
        if self._is_repeat(line, kind, order):
            self._spool.repeats += 1
        elif kind == kinds.FILLED:
            self._fill(line, order)
        elif kind == kinds.CANCELLED:
            self._cancel(line, order)
        elif kind == kinds.REPLACED or (kind == kinds.ACCEPTED and order is not None and _names_a_request(report)):
            self._replace(line, order)
        elif kind == kinds.ACCEPTED:
            self._accept(line)
        elif kind == kinds.EXPIRED or (kind == kinds.DONE_FOR_DAY and not _outlasts_the_day(report, order)):
            self._end(line, order, steps.EXPIRED)
        elif kind == kinds.REJECTED and order is not None and _takes_back(report, order):
            self._end(line, order, 0)
        elif kind == kinds.REJECTED or kind == kinds.CHANGE_REFUSED:
            self._refuse(line, kind)
        elif kind == kinds.RESTATED:
            self._restate(line, order)
        elif kind == kinds.OTHER or kind == kinds.MASS_CANCELLED:
            self._tally.add(tally.UNUSED_REPORTS, self._number)

    def _is_repeat(self, line: _Line, kind: i64, order: KnownOrder | None) -> bool:
        """Under a new sequence number: with PossResend(97), or as the morning's list of orders that still stand."""
        report = self._report
        name = report.value(tags.CL_ORD_ID)
        if order is not None and kind == kinds.ACCEPTED and order.name == name:
            is_stale = not order.outlasts_the_day and is_another_day(order.time_ns, self._time_ns)
            return not is_stale and report.equals(tags.ORDER_ID, order.order_id)
        if report.char(tags.POSS_RESEND) != YES or (order is not None and kind == kinds.CANCELLED):
            return False
        is_answer = (kind & (kinds.ACCEPTED | kinds.CANCELLED | kinds.REPLACED)) != 0
        return is_answer and line.orders.is_taken(name, self._time_ns)

    def _accept(self, line: _Line) -> None:
        report = self._report
        order = _new_order(report)
        alias = self._rebuild(line, msgtypes.NEW_ORDER, b"", order.order_type)
        if alias:
            if not report.length(tags.ORD_TYPE):
                self._tally.add(tally.GUESSED_MARKET if order.order_type == b"1" else tally.GUESSED_LIMIT, self._number)
            self._spool.symbols.add(report.value(tags.SYMBOL))
            line.orders.file(order, report, alias, 0, self._time_ns)

    def _replace(self, line: _Line, order: KnownOrder | None) -> None:
        report, orig = self._report, self._alias(order)
        if self._answers_by_orig(line, kinds.REPLACED, msgtypes.REPLACE_REQUEST, orig):
            return
        order_type = report.value(tags.ORD_TYPE) or (order_type_of(report) if order is None else order.order_type)
        alias = self._rebuild(line, msgtypes.REPLACE_REQUEST, orig, order_type)
        if alias and order is not None:
            line.orders.file(order, report, alias, 0, self._time_ns)

    def _cancel(self, line: _Line, order: KnownOrder | None) -> None:
        report, orig = self._report, self._alias(order)
        has_a_cause = kinds.our_cause(report) is not None or (order is not None and order.is_immediate)
        if not has_a_cause and self._answers_by_orig(line, kinds.CANCELLED, msgtypes.CANCEL_REQUEST, orig):
            return
        if not line.is_two_way and _names_a_request(report):
            self._rebuild(line, msgtypes.CANCEL_REQUEST, orig, b"")
            if order is not None:
                line.orders.forget(order)
        elif line.is_two_way or order is None or has_a_cause or report.has(tags.EXEC_RESTATEMENT_REASON):
            self._end(line, order, 0)
        else:
            self._end(line, order, steps.MAY_BE_ASKED)

    def _end(self, line: _Line, order: KnownOrder | None, flags: i64) -> None:
        cause = kinds.our_cause(self._report)
        if cause is not None and cause not in _OUTSIDE_CAUSES:
            flags |= steps.IN_OUR_WORDS
        self._act_on(line, order, steps.END, flags, 0, 0)
        if order is not None:
            line.orders.forget(order)

    def _fill(self, line: _Line, order: KnownOrder | None) -> None:
        report = self._report
        shares = max(report.decimal(tags.LAST_QTY), 0) // MILLION
        tells_leaves = report.has(tags.LEAVES_QTY) or report.has(tags.CUM_QTY)
        leaves = max(kinds.leaves_of(report), 0) if tells_leaves else 0
        is_last = report.char(tags.ORD_STATUS) == ord("2")
        terms = report.value(tags.SYMBOL), report.decimal(tags.LAST_PX), report.char(tags.SIDE) == ord("1")
        is_replayed = order is not None or line.is_two_way  # else there is no order for another to trade with
        if is_replayed and not kinds.was_filled_away(report):
            self._fills.add((self._place, terms[0], terms[1], terms[2], self._time_ns, shares, 0))
        if is_last or leaves:  # then what is left says all, even if the log lacks a fill or has one twice
            shares = MAX_SHARES
        self._act_on(line, order, steps.FILL, 0, shares, 0 if is_last else leaves)
        if order is not None and is_last:
            line.orders.forget(order)

    def _restate(self, line: _Line, order: KnownOrder | None) -> None:
        report = self._report
        leaves = report.decimal(tags.LEAVES_QTY) // MILLION
        if kinds.is_in_our_words(report):
            return  # the replay follows the same rules
        if leaves > 0:
            self._act_on(line, order, steps.REDUCE, 0, MAX_SHARES, leaves)
        else:
            self._tally.add(tally.UNUSED_REPORTS, self._number)

    def _refuse(self, line: _Line, kind: i64) -> None:
        """In a log with requests, the refused one could not be read or was never logged."""
        report = self._report
        if line.is_two_way:
            self._tally.add(tally.UNUSED_REPORTS, self._number)
            return
        msg_type: i64 = msgtypes.NEW_ORDER
        if kind == kinds.CHANGE_REFUSED:
            is_replace = report.equals(tags.CXL_REJ_RESPONSE_TO, b"2")
            msg_type = msgtypes.REPLACE_REQUEST if is_replace else msgtypes.CANCEL_REQUEST
        line.session.has_requests = True
        self._add_request(line, msg_type, steps.REFUSED | steps.LOST, b"", report.value(tags.TEXT))

    def _rebuild(self, line: _Line, msg_type: i64, orig: bytes, order_type: bytes) -> bytes:
        """Returns the request's ClOrdID, or nothing if it cannot be rebuilt."""
        report, orders = self._report, line.orders
        name = report.value(tags.CL_ORD_ID)
        is_renamed = not name or name == orig or orders.is_taken(name, self._time_ns)
        alias = b"%b~%d" % (name[:40], self._place) if is_renamed else name
        names = [(tags.CL_ORD_ID, alias), *([(tags.ORIG_CL_ORD_ID, orig)] if orig else [])]
        raw = rebuilt_request(line.session, report, msg_type, self._place, self._time_ns, names, order_type)
        fault = content_fault(self._rebuilt, True) if self._rebuilt.load(raw, 0, len(raw)) else None
        if fault is not None:
            self._tally.add(tally.NOT_REBUILT, self._number, fault.text.encode())
            return b""
        if is_renamed:
            self._tally.add(tally.RENAMED, self._number)
        orders.use(name, self._time_ns)
        line.session.has_requests = True
        self._add_request(line, msg_type, steps.REBUILT | _flags(report, kinds.ACCEPTED), orig or alias, raw)
        return alias

    def _add_request(self, line: _Line, msg_type: i64, flags: i64, name: bytes, raw: bytes) -> None:
        place, number, session, time_ns, rank = self._place, self._number, line.session.id, self._time_ns, self._rank
        self._events.add((place, number, session, time_ns, rank, steps.REQUEST, msg_type, flags, name, raw, 0, 0, 0))

    def _act_on(self, line: _Line, order: KnownOrder | None, action: i64, flags: i64, shares: i64, leaves: i64) -> None:
        """It must wait for the request that named the order, however the clocks and the lines stand."""
        place, number, session, time_ns, rank = self._place, self._number, line.session.id, self._time_ns, self._rank
        name, text = self._alias(order), self._report.value(tags.TEXT)
        after: i64 = 0 if order is None else order.request
        if order is None and line.is_two_way:
            self._spool.index("requests", "cl_ord_id")
            found = self._spool.database.execute(_NAMING, (session, name, time_ns)).fetchone()
            after = 0 if found is None else found[0]
        self._events.add((place, number, session, time_ns, rank, action, 0, flags, name, text, shares, leaves, after))

    def _alias(self, order: KnownOrder | None) -> bytes:
        if order is not None:
            return order.alias
        return self._report.value(tags.ORIG_CL_ORD_ID if _names_a_request(self._report) else tags.CL_ORD_ID)

    def _answers_by_orig(self, line: _Line, kind: i64, msg_type: i64, orig: bytes) -> bool:
        """Some venues answer a cancel or a replace under the order's ClOrdID, and not the request's."""
        if not line.is_two_way:
            return False
        database = self._spool.database
        if not self._lists_answered:
            self._lists_answered = True
            self._spool.index("requests", "orig")
            _list_answered(self._spool)
        found = database.execute(_UNANSWERED, (line.session.id, orig, msg_type, self._time_ns)).fetchone()
        if found is None:
            return False
        database.execute("INSERT INTO answered VALUES (?)", found)
        order = line.orders.find(self._report)
        self._answer(line, kind, found[0])
        if order is not None and kind == kinds.REPLACED:
            order.alias = database.execute("SELECT cl_ord_id FROM requests WHERE n = ?", found).fetchone()[0]
        return True


def _list_answered(spool: Spool) -> None:
    spool.database.execute("CREATE TABLE answered (request INTEGER PRIMARY KEY)")
    answered, report = Rows(spool.database, "answered"), RowReader(spool.reports)
    while report.read():
        if report.number(ANSWERED):
            answered.add([report.number(ANSWERED)])
    answered.flush()


def _new_order(report: Message) -> KnownOrder:
    return KnownOrder(order_type_of(report), report.char(tags.TIME_IN_FORCE))


def _flags(answer: Message, kind: i64) -> i64:
    flags: i64 = 0
    if kind & kinds.REFUSALS:
        flags = steps.REFUSED
        if kinds.is_in_our_words(answer) and (kind == kinds.CHANGE_REFUSED or answer.equals(tags.ORDER_ID, b"NONE")):
            flags |= steps.IN_OUR_WORDS
    elif kind == kinds.CANCELLED:
        flags = steps.ACCEPTED | steps.CANCELLED
    elif kind == kinds.ACCEPTED or kind == kinds.REPLACED:
        flags = steps.ACCEPTED
    if answer.equals(tags.CUSTOMER_TYPE, b"R"):
        flags |= steps.RETAIL
    if answer.equals(tags.EXTENDED_LIFE_PRIORITY, b"Y"):
        flags |= steps.ELO
    return flags


def _names_a_request(report: Message) -> bool:
    """Beside the order. Some venues fill OrigClOrdID(41) on every report."""
    orig = report.value(tags.ORIG_CL_ORD_ID)
    return report.length(tags.CL_ORD_ID) > 0 and orig not in (b"", b"NONE") and not report.equals(tags.CL_ORD_ID, orig)


def _outlasts_the_day(report: Message, order: KnownOrder | None) -> bool:
    return _new_order(report).outlasts_the_day or (order is not None and order.outlasts_the_day)


def _takes_back(reject: Message, order: KnownOrder) -> bool:
    """Whether it ends the order that was accepted, and is not about another with the same ClOrdID."""
    is_duplicate = reject.integer(tags.ORD_REJ_REASON) == 6 or reject.char(tags.ORD_STATUS) != ord("8")
    return not is_duplicate and not _names_a_request(reject) and reject.equals(tags.ORDER_ID, order.order_id)
