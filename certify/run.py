"""Takes a client through a plan. It stops at the first step that does not pass, since the two are then out of step."""

import contextlib
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from longlife.certify.actions import Wait
from longlife.certify.checklist import Checklist
from longlife.certify.moves import Action, Expectation, Move
from longlife.certify.outcome import Failed, NotExercised, NotSeen, Outcome, StepResult, TimedOut, View
from longlife.certify.plan import Plan, Step
from longlife.certify.process import ClientProcess
from longlife.certify.requests import as_sent
from longlife.certify.scene import Scene
from longlife.protocol.fix.venues import VENUES
from longlife.testkit.errors import Refused, Unreachable
from longlife.testkit.exchange import Exchange

_PERSON_WAIT_S = 300
_MESSAGES_KEPT = 500  # of a step: half from its start, and half from its end


@dataclass(frozen=True)
class Options:
    port: str | None = None
    comp_id: str | None = None
    command: Sequence[str] = ()
    wait_s: float | None = None
    began: float = field(default_factory=time.monotonic)  # a plan's time limit counts the exchange's start too


def find_port(exchange: Exchange, name: str) -> View:
    ports = {port["name"]: dict(port) for port in exchange.call("GET", "/ports") if not port["drop_copy"]}
    if name not in ports:
        raise ValueError(f"The exchange has no order-entry port named {name!r}; it has {', '.join(ports) or 'none'}")
    return ports[name]


def check_clock(plan: Plan, exchange: Exchange) -> None:
    """An exchange that is already running keeps its own settings."""
    clock = exchange.call("GET", "/clock")
    for key, value in plan.settings.get("clock", {}).items():
        if key in ("mode", "schedule") and clock[key] != value:
            raise ValueError(f"The plan needs clock.{key} = {value!r}, and this exchange has {clock[key]!r}")


class Run:
    def __init__(self, plan: Plan, exchange: Exchange, options: Options, checklist: Checklist) -> None:
        port = find_port(exchange, options.port or plan.port)
        self._steps = [step for step in plan.steps if port["protocol"].startswith(step.protocol or "")]
        if not self._steps:
            raise ValueError(f"The plan {plan.name} has no step for {port['protocol']}, which that port speaks")
        check_clock(plan, exchange)
        self._plan, self._options, self._checklist = plan, options, checklist
        self._scene = Scene(exchange, port, options.comp_id)
        self._scene.chosen_wait_s = options.wait_s
        self._scene.least_wait_s = 0 if options.command else _PERSON_WAIT_S
        self._scene.on_wait, self._scene.on_notice = checklist.waiting, checklist.notice
        self._starts: list[tuple[StepResult, int]] = []
        self._is_client_stuck = False
        self.outcome = Outcome(plan.name, port["name"], [StepResult(step.name, step.ask) for step in self._steps])

    def carry_out(self) -> Outcome:
        why = "An earlier step did not pass."
        try:
            self._begin()
            for step, result in zip(self._steps, self.outcome.steps, strict=True):
                if not self._take(step, result):
                    break
        except KeyboardInterrupt:
            why, self.outcome.was_interrupted = "The run was interrupted.", True
        except (NotExercised, Refused, Unreachable) as error:
            why = f"The exchange could not go on: {str(error).rstrip('.')}."
        finally:
            self._finish(why)
        return self.outcome

    def _begin(self) -> None:
        scene, options = self._scene, self._options
        for move in self._plan.setup:
            move.play(scene)
        host, number = scene.exchange.address(scene.port["name"])
        venue = VENUES.get(scene.port["dialect"])
        target = venue.comp_id if venue else scene.exchange.call("GET", "/health")["comp_id"]
        environment = {
            "LONGLIFE_HOST": host,
            "LONGLIFE_PORT": str(number),
            "LONGLIFE_URL": scene.exchange.url,
            "LONGLIFE_PLAN": self._plan.name,
            "LONGLIFE_PROTOCOL": scene.port["protocol"],
        }
        speech = scene.port["protocol"].upper().replace("-", " ")
        if speech == "FIX":
            speech += ", any TargetCompID" if scene.port["any_target"] else f", TargetCompID {target}"
        verb = "The client is to connect to" if options.command else "Connect your client to"
        self._checklist.begin(self.outcome, f"{verb} {host}:{number} ({speech}). Console: {scene.exchange.url}")
        if options.command:
            self._start_time_limit(options.began)
            scene.client = ClientProcess(options.command, environment)

    def _start_time_limit(self, moment: float) -> None:
        if self._plan.within_s and self._options.wait_s is None:
            self._scene.ends_at = moment + self._plan.within_s

    def _await_person(self) -> None:
        """The time limit starts once they have connected."""
        scene = self._scene
        scene.expect("a logon", lambda: scene.conversation.session, math.inf)
        self._start_time_limit(time.monotonic())

    def _take(self, step: Step, result: StepResult) -> bool:
        """True if the run can go on."""
        scene, began = self._scene, time.monotonic()
        scene.conversation.poll()
        ahead_at = scene.next_request_at()  # a quick client has begun this step already
        scene.step_at = 0 if not self._starts else len(scene.conversation.lines) if ahead_at is None else ahead_at
        scene.orders_before_step = len(scene.orders)
        self._starts.append((result, scene.step_at))
        self._checklist.step_begins(result)
        scene.warning, can_go_on = "", False
        try:
            if scene.client is None and len(self._starts) == 1:
                self._await_person()
            result.verdict, result.detail = "pass", self._play_all(step.moves())
            result.warning, can_go_on = scene.warning, True
        except Failed as failure:
            result.verdict, result.detail = "fail", str(failure)
            self._is_client_stuck = isinstance(failure, TimedOut)
        except NotExercised as reason:
            result.detail, can_go_on = str(reason), isinstance(reason, NotSeen)
        result.seconds = time.monotonic() - began
        self._checklist.step_ends(result)
        return can_go_on

    def _play_all(self, moves: Sequence[Move]) -> str:
        scene, sentences, is_acting = self._scene, [], False
        scene.is_cued = False
        for move in moves:
            was_acting, is_acting = is_acting, isinstance(move, Action) and not isinstance(move, Wait)
            if is_acting and not was_acting:
                scene.conversation.poll()
                scene.cue_at, scene.is_cued = len(scene.conversation.lines), True
            sentences.append(self._play(move))
        return " ".join(filter(None, [*sentences, scene.warning and f"Warning: {scene.warning}"]))

    def _play(self, move: Move) -> str:
        scene = self._scene
        try:
            return move.play(scene)
        except Failed as failure:
            is_gone = scene.client is not None and scene.client.fate()
            if isinstance(move, Expectation) and move.otherwise and not is_gone:
                raise type(failure)(f"{failure} {move.otherwise}") from None
            raise
        except Refused as refusal:
            scene.conversation.poll()
            if (at := scene.next_request_at()) is not None:
                sent = as_sent(scene, scene.conversation.lines[at])
                raise Failed(f"The client sent {sent} before the exchange had given it cause.") from None
            raise NotExercised(f"The exchange refused the plan's action: {refusal}.") from None

    def _finish(self, why: str) -> None:
        scene, outcome = self._scene, self.outcome
        try:
            with contextlib.suppress(Refused, Unreachable):
                scene.conversation.poll()
                outcome.findings = scene.findings()
        finally:
            if scene.client is not None:
                scene.client.end()
                outcome.output = scene.client.output()
        with contextlib.suppress(Refused, Unreachable):
            if self._is_client_stuck:  # only its leaving shows that it never asked for a gap
                known = {finding["code"] for finding in outcome.findings}
                outcome.findings += [f for f in scene.findings() if f["severity"] == "error" and f["code"] not in known]
            if scene.has_armed_faults and not outcome.passed:
                scene.exchange.disarm_faults()
        if session := scene.conversation.session:
            outcome.client = f"{session['comp_id']}, {session['version']}"
        for result in outcome.steps:
            result.detail = result.detail or ("It did all that was asked." if result.verdict == "pass" else why)
        self._share_out_messages()

    def _share_out_messages(self) -> None:
        lines, half = self._scene.conversation.lines, _MESSAGES_KEPT // 2
        ends = [start for _, start in self._starts[1:]] + [len(lines)]
        for (result, start), end in zip(self._starts, ends, strict=False):
            own: list[object] = [*lines[start:end]]
            if len(own) > _MESSAGES_KEPT:
                own[half:-half] = [f"-- {len(own) - _MESSAGES_KEPT:,} messages are not shown"]
            result.messages = [str(line) for line in own]
