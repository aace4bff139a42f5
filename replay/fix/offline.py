"""Runs a capture's steps through an exchange of its own, under a virtual clock.

It follows the venue wherever the log shows that an order left the book. `--verify` asks whether our rules give the
recorded reports unaided, so then every recorded request runs, and only what no rule of ours explains is taken over.
"""

from collections.abc import Iterator
from typing import Final, final

from mypy_extensions import i64

from longlife.engine.model.order import Order
from longlife.engine.model.schedule import format_time
from longlife.engine.model.strategies import STRATEGIES
from longlife.engine.model.terms import Cause, Rejection
from longlife.engine.model.traits import is_live
from longlife.gateway.core.sequencer import Sequencer
from longlife.gateway.entry.fix.client import FixClient, as_fix
from longlife.gateway.entry.protocols import PROTOCOLS
from longlife.gateway.journal.file import LastBatch
from longlife.gateway.journal.format import OUTPUT, read_output, records
from longlife.protocol.fix import msgtypes, tags
from longlife.protocol.fix.leniency import mend
from longlife.protocol.fix.message import YES, Message
from longlife.protocol.fix.values import MILLION
from longlife.recordings.counts import Counts
from longlife.recordings.fix_text import reframe
from longlife.replay.fix import steps, tally
from longlife.replay.fix.checker import Checker
from longlife.replay.fix.known_orders import is_another_day
from longlife.replay.fix.overnight import ended_overnight
from longlife.replay.fix.ports import choose_setup
from longlife.replay.fix.quotes import Quote, read_quotes
from longlife.replay.fix.spool import Spool
from longlife.replay.fix.steps import Step
from longlife.replay.journal.batches import BatchCounter, split_messages
from longlife.replay.journal.exports import Exports
from longlife.replay.options import Options

_STEPS_A_BATCH: Final = 128


def _is_resent(request: Message) -> bool:
    return request.char(tags.POSS_RESEND) == YES


@final
class OfflineExchange:
    def __init__(
        self, spool: Spool, counts: Counts, options: Options, start_ns: int, checker: Checker, exports: Exports
    ) -> None:
        sessions = [session for session in spool.sessions if session.has_requests]
        setup, ports = choose_setup(sessions, spool.symbols, options)
        self._spool, self._tally = spool, spool.tally
        self._options, self._checker, self._exports = options, checker, exports
        self._verifies: bool = options.verify
        self._has_config = options.config is not None
        # An export stamps each batch with one time, and the first difference must be the first.
        self._steps_a_batch: i64 = 1 if options.verify or options.export_fix else _STEPS_A_BATCH
        self._steps_in_batch: i64 = 0
        self._result = LastBatch()
        self._sequencer = Sequencer(self._result, PROTOCOLS)
        self._sequencer.start(setup, start_ns, start_ns)
        self._exchange = self._sequencer.exchange
        self.engine = self._exchange.engine
        self._clients: dict[int, FixClient] = {}
        for number, session in enumerate(sessions, 1):
            client = self._exchange.open_session(number, ports[number - 1], session.version, session.comp_id)
            self._clients[session.id] = as_fix(client)
        self._sessions = dict(enumerate(sessions, 1))
        self._counter = BatchCounter(counts)
        self._message = Message()
        self._filled_outside: dict[int, int] = {}  # shares, by the id of an order that lived on
        self._symbols = {name.upper(): name for name in self.engine.listings}
        self._quotes: Iterator[Quote] = read_quotes(options.quotes, start_ns) if options.quotes else iter(())
        self._quote: Quote | None = next(self._quotes, None)
        self._quotes_used = 0
        self._unlisted: set[str] = set()
        self._last_step_ns: i64 = start_ns

    def send(self, step: Step) -> None:
        if is_another_day(self._last_step_ns, step.time_ns) and not self._has_config and not self._verifies:
            self._end_the_day((self._last_step_ns + step.time_ns) // 2)
        self._last_step_ns = max(self._last_step_ns, step.time_ns)
        self._wait_until(step.time_ns)
        client = self._clients[step.session.id]
        if step.action == steps.END:
            self._end(client.orders.get(step.name), step)
        elif step.action != steps.REQUEST:
            self._take_shares_off(client.orders.get(step.name), step)
        elif step.msg_type == msgtypes.LOGOUT:
            self._exchange.log_off(client, Cause.DISCONNECT)
        elif self._stays_refused(step):
            self._counter.count_request(step.msg_type)
            self._counter.counts.rejects += 1
            self._tally.add(tally.REFUSED_THERE, step.number, step.text)
        else:
            self._request(client, step)
        self._steps_in_batch += 1
        if self._steps_in_batch >= self._steps_a_batch:
            self._commit()

    def _stays_refused(self, step: Step) -> bool:
        """Another venue's reasons are beyond us. Longlife's own are for these settings to judge again."""
        if step.flags & steps.LOST:
            return True
        return (step.flags & (steps.REFUSED | steps.IN_OUR_WORDS)) == steps.REFUSED and not self._verifies

    def _request(self, client: FixClient, step: Step) -> None:
        message = self._message
        message.load(step.raw, 0, len(step.raw))
        if client.port.setup.checks == "lenient":
            mend(message, step.time_ns)
        if step.msg_type == msgtypes.NEW_ORDER and step.flags & (steps.RETAIL | steps.ELO) and not self._has_config:
            self._add_designations(step.flags)
        elif step.msg_type == msgtypes.REPLACE_REQUEST and self._filled_outside:
            self._leave_out_outside_fills(client)
        elif step.msg_type == msgtypes.STATUS_REQUEST:
            self._ask_status(client, step)
            return
        if message.has(tags.ORDER_ID) and not step.flags & steps.REFUSED:
            self._leave_out_order_id(client)
        if self._options.quotes and step.flags & steps.ACCEPTED and not self._verifies:
            self._leave_out_strategy()
        if step.flags & steps.REBUILT:
            self._tally.add(tally.REBUILT, step.number)
        name = message.value(tags.CL_ORD_ID)
        first = client.orders.get(name)
        is_reused = first is not None and not is_live(first) and not _is_resent(message)
        if is_reused and step.flags & steps.ACCEPTED and not self._verifies:
            self._free_ids(client)  # the venue had, as some do at each Logon
        rejection = self._sequencer.request(client, client.as_request(message))
        if first is not None and rejection is None and client.orders.get(name) is first and _is_resent(message):
            self._spool.repeats += 1
        else:
            self._counter.count_request(step.msg_type)
        if rejection is not None:
            self._refused(client, step, rejection)
        elif step.flags & steps.REFUSED:
            self._tally.add(tally.ACCEPTED_HERE, step.number, step.text)

    def _refused(self, client: FixClient, step: Step, rejection: Rejection) -> None:
        self._tally.refuse(rejection.code, rejection.reason, step.number)
        if step.flags & steps.CANCELLED and not self._verifies:  # the venue took a cancel that we would not
            order = client.orders.get(self._message.value(tags.ORIG_CL_ORD_ID))
            if order is not None:
                self._end(order, step)

    def _ask_status(self, client: FixClient, step: Step) -> None:
        """Only the versions up to 4.2 word its refusal as a reject."""
        self._commit()
        rejects = self._counter.counts.rejects
        rejection = self._sequencer.request(client, client.as_request(self._message))
        self._commit()
        if rejection is not None and self._counter.counts.rejects > rejects:
            self._tally.refuse(rejection.code, rejection.reason, step.number)
        elif rejection is not None:
            self._tally.add(tally.UNKNOWN_STATUS, step.number)

    def _add_designations(self, flags: i64) -> None:
        """A port's designation shows only in the reports, so without a configuration it goes onto the order."""
        message = self._message
        fields = message.fields()
        if flags & steps.RETAIL and not message.has(tags.CUSTOMER_TYPE):
            fields.append((tags.CUSTOMER_TYPE, b"R"))
        if flags & steps.ELO and not message.has(tags.EXTENDED_LIFE_PRIORITY):
            fields.append((tags.EXTENDED_LIFE_PRIORITY, b"Y"))
        self._rewrite(fields)

    def _leave_out_outside_fills(self, client: FixClient) -> None:
        """A replace's OrderQty(38) includes the shares filled, and our order was only cut by them."""
        message = self._message
        order = client.orders.get(message.value(tags.ORIG_CL_ORD_ID))
        if order is not None and order.id in self._filled_outside:
            shares = b"%d" % max(message.decimal(tags.ORDER_QTY) // MILLION - self._filled_outside[order.id], 0)
            self._rewrite([(tag, shares if tag == tags.ORDER_QTY else value) for tag, value in message.fields()])

    def _leave_out_order_id(self, client: FixClient) -> None:
        """The venue's number for this order may be ours for another."""
        message = self._message
        order = client.orders.get(message.value(tags.ORIG_CL_ORD_ID))
        order_id = message.integer(tags.ORDER_ID)
        if order_id > 0 and (order is None or order.id != order_id):
            self._rewrite([field for field in message.fields() if field[0] != tags.ORDER_ID])

    def _leave_out_strategy(self) -> None:
        """The log says what was filled away. Our quotes have no sizes, and would fill it all."""
        strategy = STRATEGIES.get(self._message.value(tags.EXEC_BROKER).decode("latin-1"))
        if strategy is not None and not strategy.venue:
            self._rewrite([field for field in self._message.fields() if field[0] != tags.EXEC_BROKER])

    def _rewrite(self, fields: list[tuple[int, bytes]]) -> None:
        raw = reframe(self._message.value(tags.BEGIN_STRING), fields)
        self._message.load(raw, 0, len(raw))

    def _end(self, order: Order | None, step: Step) -> None:
        if step.flags & steps.MAY_BE_ASKED:
            self._counter.counts.cancels += 1
            self._tally.add(tally.TAKEN_AS_ASKED, step.number, step.text)
        if order is None:
            self._tally.add(tally.UNUSED_REPORTS, step.number)
        elif is_live(order) and not (self._verifies and step.flags & steps.IN_OUR_WORDS):
            self._remove(order, (step.flags & steps.EXPIRED) != 0)
            if not step.flags & steps.MAY_BE_ASKED:
                self._tally.add(tally.ENDED_THERE, step.number, step.text)

    def _remove(self, order: Order, has_expired: bool) -> None:
        """The operator's cancel is the one that no cut-off refuses."""
        if has_expired:
            self.engine.cancel(order, Cause.SYSTEM_CLOSE, b"")
        if is_live(order):
            self.engine.cancel(order, Cause.OPERATOR, b"")
        self._filled_outside.pop(order.id, 0)

    def _take_shares_off(self, order: Order | None, step: Step) -> None:
        is_fill = step.action == steps.FILL
        if order is None or self._verifies or not self._reduce(order, step):
            self._tally.add(tally.UNUSED_FILLS if is_fill else tally.UNUSED_REPORTS, step.number)
        else:
            self._tally.add(tally.OUTSIDE_FILLS if is_fill else tally.REDUCED_THERE, step.number)

    def _reduce(self, order: Order, step: Step) -> bool:
        shares = min(step.shares, order.leaves - step.leaves)
        if shares <= 0:
            return False
        if shares == order.leaves:
            self._remove(order, False)
        elif self.engine.reduce(order, shares) is not None:
            return False
        elif step.action == steps.FILL:
            self._filled_outside[order.id] = self._filled_outside.get(order.id, 0) + shares
        return True

    def _end_the_day(self, night_ns: i64) -> None:
        """With no schedule, nothing else would end a day order."""
        for session in self._sessions.values():
            for order in ended_overnight(self._spool, session, self._clients[session.id].live_orders(), night_ns):
                if is_live(order):
                    self._tally.add(tally.ENDED_OVERNIGHT, 0, order.client_id)
                    self._remove(order, True)
            self._free_ids(self._clients[session.id])
        self._commit()

    def _free_ids(self, client: FixClient) -> None:
        self._exchange.roster.free_ids(client, self.engine.now_ns + 1)

    def _wait_until(self, time_ns: i64) -> None:
        while (quote := self._quote) is not None and quote.time_ns <= time_ns:
            symbol = quote.symbol if quote.symbol in self.engine.listings else self._symbols.get(quote.symbol)
            if symbol is not None:
                self._pass_time(quote.time_ns, max(quote.time_ns, self.engine.now_ns))
                self._sequencer.execute({"op": "quote", "symbol": symbol, "bid": quote.bid, "ask": quote.ask})
                self._quotes_used += 1
                self._commit()
            else:
                self._unlisted.add(quote.symbol)
            self._quote = next(self._quotes, None)
        self._pass_time(time_ns, time_ns)

    def _pass_time(self, time_ns: i64, wall_ns: i64) -> None:
        while not self._sequencer.step_towards(time_ns, wall_ns):
            if self._sequencer.is_batch_full():
                self._commit()

    def finish(self, time_ns: int) -> list[str]:
        """Returns notes for the summary."""
        self._wait_until(time_ns)
        self._commit()
        later = self._counter.counts.rejects - self._tally.refusals()
        if later > 0:
            self._tally.refuse("TOO_LATE", "the order was filled in the cross for which its cancel waited", 0, later)
        notes = []
        if self._unlisted:
            notes.append(f"Quotes for unlisted symbols were ignored, such as {', '.join(sorted(self._unlisted)[:5])}.")
        if self._options.quotes and not self._quotes_used:
            late = f" The next is at {format_time(self._quote.time_ns)}." if self._quote else ""
            notes.append(f"No quote was used: none is for a listed symbol before the log ends.{late}")
        return notes

    def _commit(self) -> None:
        self._steps_in_batch = 0
        self._sequencer.commit()
        payload, roster = self._result.take(), self._exchange.roster
        self._counter.count(payload, roster, with_requests=False)
        self._exports.write(payload, roster, self.engine.now_ns)
        if self._verifies:
            for record in records(payload):
                if record.kind == OUTPUT and (output := read_output(record.body)).stream in self._sessions:
                    for report in split_messages(output.data):
                        self._checker.check(self._sessions[output.stream], report)
