"""What the moves of a run share: the exchange, the conversation, how far it has been judged, and the time."""

import math
import time
from collections.abc import Callable
from typing import TypeVar

from longlife.certify.conversation import Conversation
from longlife.certify.outcome import Failed, NotExercised, TimedOut, View
from longlife.certify.process import ClientProcess
from longlife.certify.wire import Line
from longlife.testkit.exchange import Exchange
from longlife.testkit.faults import SessionFaults

Found = TypeVar("Found")
_FIRST_POLL_S, _SLOWEST_POLL_S = 0.01, 0.2
_WAIT_S = 10
_MOST_LINES = 20_000
_FLOOD_LINES = 2_000  # enough to explain a wait in vain


class Scene:
    def __init__(self, exchange: Exchange, port: View, comp_id: str | None) -> None:
        self.exchange = exchange
        self.port = port
        self.conversation = Conversation(exchange, port, comp_id)
        self.client: ClientProcess | None = None
        self.least_wait_s = 0.0
        self.chosen_wait_s: float | None = None  # the user's, which outranks the plan's
        self.ends_at = math.inf  # the plan's time limit
        self.on_wait: Callable[[str], None] = lambda what: None
        self.on_notice: Callable[[str], None] = lambda sentence: None
        self.warning = ""  # of this step
        self.step_at = 0  # in the conversation's lines, as is the next
        self.cue_at = 0  # where the exchange last began to act
        self.is_cued = False  # in this step
        self.requests_judged = self.logons_judged = 0
        self._signals_judged_to = 0
        self.orders: list[View] = []  # the client's accepted ones that were expected
        self.orders_before_step = 0
        self.last_match_id = 0
        self.has_armed_faults = False
        self.earlier_order_id: int = exchange.call("GET", "/health")["last_order_id"]
        self._earlier_findings = {
            _key(finding): finding["count"] for finding in self.exchange.findings(self.port["name"])
        }

    # What an action acts on.

    def session(self) -> View:
        if self.conversation.session is None:
            raise NotExercised("No client has logged on yet.")
        return self.conversation.session

    def faults(self) -> SessionFaults:
        self.has_armed_faults = True
        session = self.conversation.session
        return self.exchange.faults(self.port["name"], session["comp_id"] if session else None)

    def _order(self) -> View:
        if not self.orders:
            raise NotExercised("The client has had no order accepted yet.")
        return self.orders[-1]

    def order_id(self) -> int:
        return int(self._order()["order_id"])

    def symbol(self) -> str:
        return str(self._order()["symbol"])

    def match_id(self) -> int:
        if not self.last_match_id:
            raise NotExercised("The plan has made no fill yet.")
        return self.last_match_id

    # What the client has done.

    def since_cue(self) -> list[Line]:
        return self.conversation.lines[self.cue_at :]

    def next_signal(self, is_wanted: Callable[[Line], bool]) -> Line | None:
        """Such as a logon, since the cue. It and those before it will meet no later expectation."""
        lines = self.conversation.lines
        for at in range(max(self.cue_at, self._signals_judged_to), len(lines)):
            if is_wanted(lines[at]):
                self._signals_judged_to = at + 1
                return lines[at]
        return None

    def next_request_at(self) -> int | None:
        requests = self.conversation.requests
        return requests[self.requests_judged] if self.requests_judged < len(requests) else None

    def unjudged_requests(self) -> list[Line]:
        return [self.conversation.lines[at] for at in self.conversation.requests[self.requests_judged :]]

    def findings(self) -> list[View]:
        """Those of this run. A refused Logon may name anyone, or nobody."""
        session = self.conversation.session
        return [
            finding | {"count": count}
            for finding in self.exchange.findings(self.port["name"])
            if session is None or finding["comp_id"] == session["comp_id"]
            if (count := finding["count"] - self._earlier_findings.get(_key(finding), 0)) > 0
        ]

    # Waiting.

    def seconds_left(self) -> float:
        return self.ends_at - time.monotonic()

    def watch(self, seconds: float, look: Callable[[], Found | None], needs_client: bool = False) -> Found | None:
        """Until look() finds something, or for that long."""
        deadline, pause = time.monotonic() + seconds, _FIRST_POLL_S
        while True:
            # These come before the poll, so that whatever the client did in time is seen.
            fate, now = self.client.fate() if self.client and needs_client else "", time.monotonic()
            has_news = self.conversation.poll()
            if (found := look()) is not None:
                return found
            if len(self.conversation.lines) - self.step_at > _MOST_LINES:
                raise Failed(f"The client flooded the line: over {_MOST_LINES:,} messages in one step.")
            if (fate and not has_news) or now >= deadline:
                return None
            if now >= self.ends_at:
                raise TimedOut(f"The plan's time ran out. {self._trouble()}".strip())
            pause = _FIRST_POLL_S if has_news else min(pause * 1.5, _SLOWEST_POLL_S)
            time.sleep(max(min(pause, deadline - time.monotonic()), 0))

    def expect(self, what: str, look: Callable[[], Found | None], seconds: float | None, vaguely: str = "") -> Found:
        """`vaguely` is what a person is shown meanwhile, if `what` would give the answer away."""
        allowed_s = self.chosen_wait_s or max(seconds or _WAIT_S, self.least_wait_s)
        seconds = max(min(allowed_s, self.seconds_left()), 0)
        self.on_wait(vaguely or what)
        found = self.watch(seconds, look, needs_client=True)
        if found is not None:
            return found
        fate = self.client.fate() if self.client else ""
        cause = f"the client {fate}" if fate else f"it did not come within {round(seconds, 1):g} s"
        if seconds < allowed_s and not fate:
            cause += ", which was all that the plan's time limit left (--wait lifts it)"
        raise TimedOut(f"Expected {what}, but {cause}. {self._trouble()}".strip())

    def _trouble(self) -> str:
        """The likeliest reason why nothing came."""
        if self.conversation.session is None:
            refusals = [finding["what"] for finding in self.findings() if finding["severity"] == "error"]
            return " ".join(refusals)
        lines = self.conversation.lines[self.step_at :]
        if (sent := sum(line.is_inbound for line in lines)) >= _FLOOD_LINES:
            return f"It flooded the line, with at least {sent:,} messages in this step."
        for line in reversed(lines):
            if line.kind == "disconnected" and not self.conversation.is_connected():
                return f"Its connection ended: {line.reason()}."
            if line.is_from_client("reject"):
                return f"It rejected our message {line.get('45')}: {line.reason()}."
            if line.is_to_client("reject"):
                return f"We rejected its message {line.get('45')}: {line.reason()}."
            if line.is_from_client("order", "replace") and line.explanation and not line.is_fix:
                return f"We refused its request {line.id}: {line.reason()}."
        return ""


def _key(finding: View) -> tuple[str, str]:
    return finding["code"], finding["comp_id"]
