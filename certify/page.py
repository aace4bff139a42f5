"""An outcome as one HTML page that loads nothing and runs no script."""

from html import escape
from importlib import resources
from string import Template

from longlife.certify.checklist import one_line
from longlife.certify.outcome import Outcome, StepResult, View
from longlife.certify.reports import as_lines
from longlife.testkit.findings import finding_lines

_LABELS = {"pass": "Pass", "fail": "Fail", "not_exercised": "Not exercised", "warning": "Pass, warning"}
_SPEAKERS = {"->": "Client", "<-": "Exchange", "--": ""}


def render_page(outcome: Outcome) -> str:
    template = Template(resources.files(__package__).joinpath("page.html").read_text("utf-8"))
    output = f"<h2>What the client last printed</h2>\n<pre>{escape(as_lines(outcome.output.strip()))}</pre>"
    return template.substitute(
        plan=_text(outcome.plan),
        verdict="pass" if outcome.passed else "fail",
        headline=_text(outcome.headline()),
        subject=_text(f"Client: {outcome.client or 'none logged on'}. Port: {outcome.port}."),
        steps="\n".join(map(_step, outcome.steps)),
        findings="\n".join(map(_finding, outcome.findings)) or "<p>None.</p>",
        output=output if outcome.output.strip() else "",
    )


def _text(text: str) -> str:
    return escape(one_line(text))


def _step(step: StepResult) -> str:
    verdict = "warning" if step.warning else step.verdict
    is_open = verdict in ("fail", "warning") or (verdict == "not_exercised" and step.seconds > 0)
    messages = "".join(map(_message, step.messages))
    return (
        f'<details class="{verdict}"{" open" * is_open}><summary><span class="badge">{_LABELS[verdict]}</span>'
        f'<span class="name">{_text(step.name)}</span><span class="time">{step.seconds:.1f} s</span></summary>\n'
        f'<p class="note">{_text(step.ask)}</p>\n<p class="detail">{_text(step.detail)}</p>\n'
        f"{f'<ol>{messages}</ol>' if messages else ''}</details>"
    )


def _message(line: str) -> str:
    speaker = _SPEAKERS[line[:2]]
    return f'<li class="{speaker.lower() or "event"}"><b>{speaker}</b><code>{escape(line[3:])}</code></li>\n'


def _finding(finding: View) -> str:
    kind = "fail" if finding["severity"] == "error" else "not_exercised"
    times = f", {finding['count']:,} times" if finding["count"] > 1 else ""
    lines = list(finding_lines(finding))  # they end with its messages
    shown = "\n".join(line.strip() for line in lines[len(lines) - len(finding["messages"]) :])
    return (
        f'<div class="finding {kind}"><p><span class="badge">{_text(finding["severity"].capitalize())}</span> '
        f"<b>{_text(finding['code'])}</b>{times}</p><p>{_text(finding['detail'])}</p>"
        f"{f'<pre>{escape(shown)}</pre>' if shown else ''}</div>"
    )
