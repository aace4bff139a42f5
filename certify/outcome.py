"""What a run found, and the ways in which a step can end early."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Verdict: TypeAlias = Literal["pass", "fail", "not_exercised"]
View: TypeAlias = dict[str, Any]  # an answer of the HTTP API


class Failed(Exception):
    """The client did the wrong thing."""


class TimedOut(Failed):
    """The client did nothing."""


class NotExercised(Exception):
    """The exchange did not make the situation that the step is about, so the client is neither blamed nor passed."""


class NotSeen(NotExercised):
    """The client's settings or habits hid what the step is about. The two are still in step, so the run goes on."""


@dataclass(eq=False)
class StepResult:
    name: str
    ask: str
    verdict: Verdict = "not_exercised"
    detail: str = ""
    warning: str = ""  # of a step that passed. The detail ends with it
    seconds: float = 0.0
    messages: list[str] = field(default_factory=list)


@dataclass
class Outcome:
    plan: str
    port: str
    steps: list[StepResult]
    findings: list[View] = field(default_factory=list)
    client: str = ""  # its CompID and version, once it has logged on
    output: str = ""
    was_interrupted: bool = False

    @property
    def passed(self) -> bool:
        return bool(self.steps) and all(step.verdict == "pass" for step in self.steps)

    def count(self, verdict: Verdict) -> int:
        return sum(step.verdict == verdict for step in self.steps)

    def headline(self) -> str:
        counts = {
            "with a warning": sum(bool(step.warning) for step in self.steps),
            "failed": self.count("fail"),
            "not exercised": self.count("not_exercised"),
        }
        others = "".join(f", {count} {what}" for what, count in counts.items() if count)
        word = "Passed" if self.passed else "Not passed"
        return f"{word}: {self.count('pass')} of {len(self.steps)} steps of {self.plan} passed{others}."
