"""What a person sees: a live checklist on a terminal, and otherwise a plain line for each thing that happens."""

from typing import Self, TextIO

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.padding import Padding
from rich.text import Text

from longlife.certify.outcome import Outcome, StepResult
from longlife.testkit.errors import as_text
from longlife.testkit.findings import finding_lines

_MARKS = {"pass": ("PASS", "green"), "fail": ("FAIL", "bold red"), "not_exercised": ("NOT EXERCISED", "yellow")}
_OUTPUT_LINES = 10


class Checklist:
    """Finished steps scroll up as ordinary lines. On a terminal, the present step and those to come stay below them."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._console = Console(file=stream, highlight=False)
        self._is_live = stream.isatty() and self._console.is_interactive
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._outcome = Outcome("", "", [])
        self._present: StepResult | None = None
        self._ended: list[StepResult] = []

    def __enter__(self) -> Self:
        if self._is_live:
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._live.stop()

    def _say(self, *parts: str | tuple[str, str]) -> None:
        line = Text.assemble(*parts)
        if self._is_live:
            self._console.print(line)
        else:
            print(line.plain, file=self._stream, flush=True)

    def begin(self, outcome: Outcome, where: str) -> None:
        self._outcome = outcome
        self._say(as_text(f"Plan {outcome.plan}, on the port {outcome.port}."))
        self._say((as_text(where), "bold"))

    def step_begins(self, step: StepResult) -> None:
        self._present = step
        if self._is_live:
            self.waiting("")
        else:
            self._say(f"NEXT  {as_text(step.name)}: {one_line(step.ask)}")

    def waiting(self, what: str) -> None:
        if self._is_live and self._present is not None:
            rows: list[RenderableType] = [Text(f"NEXT  {as_text(self._present.name)}", "bold cyan")]
            notes = [Text(one_line(self._present.ask)), Text(f"Waiting for {as_text(what)}." if what else "", "cyan")]
            rows.append(Padding(Group(*notes), (0, 0, 0, 6)))
            to_come = self._outcome.steps[self._outcome.steps.index(self._present) + 1 :]
            rows += [Text(f"[  ]  {as_text(step.name)}", "dim") for step in to_come]
            self._live.update(Group(*rows), refresh=True)

    def notice(self, sentence: str) -> None:
        self._say((f"NOTE  {as_text(sentence)}", "yellow"))

    def step_ends(self, step: StepResult) -> None:
        self._present = None
        self._ended.append(step)
        self._live.update("", refresh=self._is_live)
        why = f": {as_text(step.detail)}" if step.verdict != "pass" else ""
        warning = f", with a warning: {one_line(step.warning)}" if step.warning else ""
        self._say(_MARKS[step.verdict], f"  {as_text(step.name)}", why, (warning, "yellow"))

    def end(self, outcome: Outcome) -> None:
        self._live.update("", refresh=self._is_live)
        for step in outcome.steps:
            if step not in self._ended:
                self.step_ends(step)
        for finding in outcome.findings:
            heading, *lines = finding_lines(finding)
            self._say((heading, "red" if finding["severity"] == "error" else "yellow"), "\n", "\n".join(lines))
        if not outcome.passed and outcome.output.strip():
            self._say("The client last printed:")
            for line in outcome.output.strip().split("\n")[-_OUTPUT_LINES:]:
                self._say(f"  {as_text(line.rstrip())}")
        self._say((as_text(outcome.headline()), "bold green" if outcome.passed else "bold red"))


def one_line(text: str) -> str:
    return as_text(" ".join(text.split()))
