"""One order-entry socket, whatever it speaks: an asyncio protocol that drives a session's link in turns.

A socket read is a batch: parse all, match all, one journal write, one write to each socket.
"""

import asyncio
import time
from typing import Any, Final, final

import structlog
from mypy_extensions import i64

from longlife.engine.model.terms import SECOND_NS, Rejection
from longlife.gateway.entry.interface import Client
from longlife.gateway.journal.stream import NOBODY
from longlife.gateway.net.hearing import READ_FIRST_S, FairHearing
from longlife.gateway.ports.faults import inflict, spring_ambush, take_fault
from longlife.gateway.ports.outbox import MAX_WAITING, Outbox
from longlife.gateway.ports.switchboard import Switchboard
from longlife.gateway.ports.witness import Witness
from longlife.protocol.fix.values import printable
from longlife.protocol.link import ACTIVE, CLOSED, STATE_NAMES, SessionLink

BATCH_MESSAGES: Final = 256  # about a millisecond's work, after which other clients get their turn
_SLOWED_MESSAGES: Final = 4  # between pauses while the journal is overfull: enough to keep a session alive
_SLOWED_PAUSE_S: Final = 0.01
_FULL_READ_BYTES: Final = 128 * 1024  # after a full read libuv reads again, up to 32 times, before any timer or client
_SOCKET_BUFFER_BYTES: Final = 512 * 1024  # past this, a client's output waits in the journal
_LOG_LINES_PER_SECOND: Final = 100  # a client that floods us with bad input must not flood the log too
_log: Final = structlog.get_logger()


@final
class Carrier:
    def __init__(self, switchboard: Switchboard, port: str, link: SessionLink, outbox: Outbox, ouch: int = 0) -> None:
        self.port = port
        self.peer = ""
        self.client: Client | None = None
        self.link = link
        self.outbox = outbox
        self.witness = Witness(switchboard.docket, port, outbox, ouch)
        self.refusal = ""  # why no logon will be accepted
        self._switchboard = switchboard
        self._runner = switchboard.runner
        self._transport: Any = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due_ns: i64 = 0
        self._fair_hearing = FairHearing()
        self._requests: i64 = 0
        self._is_paused = False
        self._allowance: i64 = _SLOWED_MESSAGES  # until the next pause, however the messages are spread over reads
        self._slowed_at_ns: i64 = 0  # while such a pause lasts
        self._read_ahead: i64 = 0  # bytes, since the last pause began
        self._by_exchange = False
        self._log_second: i64 = 0
        self._log_lines: i64 = 0

    # The asyncio protocol.

    def connection_made(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self.outbox.attach(transport)
        transport.set_write_buffer_limits(_SOCKET_BUFFER_BYTES)
        address = transport.get_extra_info("peername")
        self.peer = f"{address[0]}:{address[1]}" if address else "unknown"
        switchboard = self._switchboard
        if len(switchboard.connections) >= switchboard.max_connections:
            self.refusal = f"The exchange already has {switchboard.max_connections} connections (limits.connections)"
            self.link.shorten_logon_wait(self.refusal, time.monotonic_ns())
        else:
            switchboard.connections[self] = None
        self._arm_timer(time.monotonic_ns())

    def data_received(self, data: bytes) -> None:
        if self.outbox.loses_bytes() or self._runner.is_stopping:
            self.outbox.has_lost_input = True
            return
        self.link.feed(data)
        if not self._is_paused:
            self._work(len(data) >= _FULL_READ_BYTES)
            return
        self._read_ahead += len(data)
        if self._read_ahead >= _FULL_READ_BYTES and not self._transport.is_closing():
            self._transport.pause_reading()

    def eof_received(self) -> bool:
        """A client that shuts its sending side may still be reading, so what it is owed goes first."""
        self._runner.quiet_turn(self._hang_up)
        return self.outbox.is_behind and self._transport.can_write_eof()

    def connection_lost(self, error: Exception | None) -> None:
        self._switchboard.connections.pop(self, None)
        if self.link.state != CLOSED:
            self._runner.quiet_turn(self._hang_up)
        self.link.release()

    def pause_writing(self) -> None:
        self.outbox.set_full(True)

    def resume_writing(self) -> None:
        self.outbox.set_full(False)

    def _hang_up(self) -> None:
        """Over TLS, or while slowed, the end can come while requests that came before it still wait their turn."""
        while self._is_paused and self.link.process(self._runner.steady_ns, self._runner.wall_ns, BATCH_MESSAGES):
            pass
        if self.link.state == ACTIVE:
            self.witness.hung_up()
        self.link.close("the connection ended without a Logout", self.client is None)

    def _work(self, must_give_way: bool = False) -> None:
        runner = self._runner
        self._requests = 0
        is_slowed = runner.journal.end >= runner.snapshots.trimmer.overfull_at
        budget = self._allowance if is_slowed else BATCH_MESSAGES
        try:
            runner.begin()
            self.witness.heard_ns = runner.steady_ns
            if self._slowed_at_ns:
                self.link.held_ns += runner.steady_ns - self._slowed_at_ns
                self._slowed_at_ns = 0
            has_more = self.link.process(runner.steady_ns, runner.wall_ns, budget) or must_give_way
            if self.outbox.is_overloaded():
                self.link.close(f"the client asked for {MAX_WAITING} resends or resets without reading the answers")
            runner.end()
        except Exception as error:
            runner.fail(error)
            return
        if self._requests:
            runner.meter.count_batch(self.port, self._requests, time.monotonic_ns() - runner.steady_ns)
        self._arm_timer(runner.steady_ns)
        if has_more:
            self.witness.busy_ns = runner.steady_ns
        if has_more and is_slowed:
            self._allowance = _SLOWED_MESSAGES
            self._slowed_at_ns = runner.steady_ns
            runner.loop.call_later(_SLOWED_PAUSE_S, self._work)
        elif has_more:
            runner.loop.call_soon(self._work)
        elif is_slowed:
            self._allowance = max(self.link.budget, 0) + 1  # the look that found nothing is free
        if has_more != self._is_paused:
            self._set_paused(has_more, is_slowed and not must_give_way)

    def _set_paused(self, is_paused: bool, reads_ahead: bool) -> None:
        """What waits in the kernel is lost if the client hangs up, so a slowed connection goes on reading a while."""
        self._is_paused = is_paused
        self._read_ahead = 0
        if self._transport.is_closing():
            return
        if not is_paused:
            self._transport.resume_reading()
        elif not reads_ahead:
            self._transport.pause_reading()

    def _arm_timer(self, now_ns: i64) -> None:
        """Traffic only moves the deadline later, so the timer is left to fire and look again."""
        due_ns = self.link.next_deadline_ns()
        if due_ns and due_ns < self.outbox.silent_until_ns:
            due_ns = self.outbox.silent_until_ns
        if due_ns and (not self._timer_due_ns or due_ns < self._timer_due_ns):
            if self._timer is not None:
                self._timer.cancel()
            self._timer_due_ns = due_ns
            wait_ns: int = max(due_ns - now_ns, 0)
            self._timer = self._runner.loop.call_later(wait_ns / SECOND_NS + 0.001, self._wake)

    def _wake(self) -> None:
        self._timer_due_ns = 0
        self._runner.quiet_turn(self._tick)

    def _tick(self) -> None:
        now_ns = self._runner.steady_ns
        if self._fair_hearing.must_read_first(self._transport, self.link.is_peer_overdue(now_ns)):
            self._timer_due_ns = now_ns
            self._timer = self._runner.loop.call_later(READ_FIRST_S, self._wake)
            return
        if not self.outbox.is_silent():
            self.link.last_sent_ns = max(self.link.last_sent_ns, self.outbox.last_sent_ns)
            self.link.tick(now_ns)
            self.witness.tick()
        self._arm_timer(now_ns)

    # The switchboard's line.

    def state_name(self) -> str:
        return STATE_NAMES[self.link.state]

    def heartbeat_s(self) -> int:
        return self.link.heartbeat_ns // SECOND_NS

    def has_unsent(self) -> bool:
        return self.outbox.has_unsent()

    def may_be_given_up(self) -> bool:
        return self._is_paused or self.witness.is_upset()

    def dismiss(self, reason: str) -> None:
        self._by_exchange = True
        self.witness.dismissed()
        self.link.abort(reason, True)

    def suffer_armed_faults(self) -> None:
        self._suffer(False)
        self._arm_timer(self._runner.steady_ns)

    def _suffer(self, before_logon: bool) -> None:
        client = self.client
        while client is not None and (before_logon or self.link.state == ACTIVE):
            fault = take_fault(self._runner, client, before_logon)
            if fault is None:
                return
            self.log("info", "fault injected", fault["kind"])
            self.witness.fault(fault["kind"])
            next_out = client.wire.next_out
            inflict(self._runner, client, self.link, self.outbox, fault)
            if fault["kind"] == "demand_resend" or fault["kind"] == "test_request":
                self.witness.sent(next_out)

    # For the link's host, inside a turn.

    def begin_session(self, client: Client) -> None:
        self.client = client
        self._runner.sequencer.execute({"op": "log_on", "session": client.id})
        self._runner.sequencer.commit()  # reports from before the logon are the client's to ask for
        self._switchboard.by_session[client.id] = self
        client.stream.receiver = self.outbox
        self._suffer(True)

    def logged_on(self) -> None:
        assert self.client is not None
        self.log("info", "logged on", self.client.version_name())
        self._suffer(False)

    def request(self, client: Client, request: bytes) -> Rejection | None:
        ambush = self.outbox.ambush
        if ambush is not None:
            self.outbox.ambush = None
            if spring_ambush(self._runner, client, self.link, ambush):
                return None
        self._requests += 1
        tally, first_answer = client.port.member.tally, client.wire.next_out
        early = tally.early
        rejection = self._runner.sequencer.request(client, request)
        if tally.early != early and self.witness.watch is not None:
            self.witness.watch.cut_lives_short(tally, tally.early - early, request, first_answer)
        return rejection

    def count_refusal(self, request_id: str, rejection: Rejection) -> None:
        self._runner.meter.count_reject(rejection.code)
        self.log("info", "request refused", f"{request_id}: {rejection.code}: {rejection.reason}")

    def close(self, reason: str, orderly: bool) -> None:
        client = self.client
        if client is not None:
            sequencer = self._runner.sequencer
            sequencer.commit()
            self.witness.disconnected(reason)
            client.stream.receiver = NOBODY
            del self._switchboard.by_session[client.id]
            sequencer.execute({"op": "log_off", "session": client.id, "by_exchange": self._by_exchange})
        if self._timer is not None:
            self._timer.cancel()
        self._log_lines = min(self._log_lines, _LOG_LINES_PER_SECOND - 1)
        if client is not None or not orderly:
            self.log("info" if orderly else "warning", "disconnected" if client else "connection refused", reason)
        self.outbox.close()

    def log(self, level: str, event: str, reason: str) -> None:
        second = self._runner.steady_ns // SECOND_NS
        if second != self._log_second:
            self._log_second = second
            self._log_lines = 0
        self._log_lines += 1
        if self._log_lines > _LOG_LINES_PER_SECOND + 1:
            return
        if self._log_lines > _LOG_LINES_PER_SECOND:
            event, reason = "log lines held back", "this connection has used its share for this second"
        session = printable(self.client.peer_id) if self.client else ""
        getattr(_log, level)(event, port=self.port, session=session, peer=self.peer, detail=reason)
