"""An outcome for machines: JSON, and JUnit XML."""

from xml.etree import ElementTree

from longlife.certify.outcome import Outcome, View
from longlife.testkit.errors import as_text


def as_json(outcome: Outcome) -> View:
    return {
        "passed": outcome.passed,
        "plan": outcome.plan,
        "port": outcome.port,
        "steps": [{"name": step.name, "verdict": step.verdict, "detail": step.detail} for step in outcome.steps],
        "findings": outcome.findings,
    }


def as_lines(text: str) -> str:
    """XML cannot hold most control characters, even escaped."""
    return "\n".join(as_text(line.rstrip("\r").expandtabs()) for line in text.split("\n"))


def as_junit(outcome: Outcome) -> str:
    """A step that was not exercised is skipped if another failed. Otherwise it is an error, or CI would show green."""
    unexercised, has_failed = outcome.count("not_exercised"), outcome.count("fail") > 0
    totals = {
        "name": as_text(f"longlife certify {outcome.plan}"),
        "tests": str(len(outcome.steps)),
        "failures": str(outcome.count("fail")),
        "errors": str(0 if has_failed else unexercised),
        "skipped": str(unexercised if has_failed else 0),
        "time": f"{sum(step.seconds for step in outcome.steps):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    facts = [("port", outcome.port), ("client", outcome.client)]
    facts += [(f"warning: {step.name}", step.warning) for step in outcome.steps if step.warning]
    facts += [(f"{finding['severity']}: {finding['code']}", finding["detail"]) for finding in outcome.findings]
    properties = ElementTree.SubElement(suite, "properties")
    for name, value in facts:
        ElementTree.SubElement(properties, "property", name=as_text(name), value=as_text(value))
    for step in outcome.steps:
        names = {"name": as_text(step.name), "classname": as_text(f"certify.{outcome.plan}")}
        case = ElementTree.SubElement(suite, "testcase", names, time=f"{step.seconds:.3f}")
        if step.verdict != "pass":
            tag = "failure" if step.verdict == "fail" else "skipped" if has_failed else "error"
            ending = ElementTree.SubElement(case, tag, message=as_text(step.detail), type=step.verdict)
            ending.text = as_lines(f"{step.detail}\n\nThe step asks: {step.ask}")
        ElementTree.SubElement(case, "system-out").text = "\n".join(step.messages)
    ElementTree.SubElement(suite, "system-out").text = as_lines(outcome.output)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'
