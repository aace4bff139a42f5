"""Findings as text, for a failed test and for a terminal."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from longlife.testkit.errors import as_text

_UNSHOWN_TAGS = (8, 9, 10, 49, 56)


def finding_lines(finding: Mapping[str, Any]) -> Iterator[str]:
    """Each is printable text, whatever the client sent."""
    times = "" if finding["count"] == 1 else f", {finding['count']:,} times"
    who = finding["comp_id"] or "an unnamed client"
    lines = [f"{finding['severity']} {finding['code']}: {who} on {finding['port']}{times}"]
    lines += [f"  What: {finding['what']}", f"  Why it matters: {finding['why']}", f"  Change: {finding['remedy']}"]
    yield from map(as_text, [*lines, *map(_message_line, finding["messages"])])


def describe_findings(findings: Sequence[Mapping[str, Any]]) -> str:
    return "\n\n".join("\n".join(finding_lines(finding)) for finding in findings)


def _message_line(message: Mapping[str, Any]) -> str:
    fields = message["fields"]
    if fields and fields[0]["name"] == "BeginString":
        unshown = () if message["name"] == "Garbled" or any(each.get("at_fault") for each in fields) else _UNSHOWN_TAGS
        shown = "|".join(f"{each['tag']}={each['value']}" for each in fields if each["tag"] not in unshown)
    else:
        shown = " ".join(f"{each['name']}={each['value']}" for each in fields if each["value"])
    where = f"{message['where']}: " if message.get("where") else ""
    return f"    {where}{message['direction']:<3} {message['name']} {shown}".rstrip()
