"""Findings as JSON, for the API and for `longlife audit`."""

from typing import Any

from longlife.gateway.findings.codes import CODES, ERROR
from longlife.gateway.findings.ledger import Case, Key, Ledger
from longlife.gateway.findings.seen import LONGEST_KEPT
from longlife.gateway.web.api.batch_lines import Line
from longlife.gateway.web.api.decoding import point_at_causes
from longlife.gateway.web.api.transcript import line_view, utc_text
from longlife.protocol import soup


def finding_views(
    ledger: Ledger, port: str | None = None, comp_id: str | None = None, limit: int | None = None
) -> list[dict[str, Any]]:
    """Errors first, and otherwise in the order in which they were found."""

    def is_wanted(key: Key) -> bool:
        name = comp_id.upper() if comp_id and ledger.cases[key][0]["ouch"] else comp_id
        return port in (None, key[0]) and (key[1] in (comp_id, name) or comp_id is None) and ledger.count(key) > 0

    keys = sorted(filter(is_wanted, ledger.counts), key=lambda key: CODES[key[2]].severity != ERROR)
    return [_view(key, ledger.count(key), ledger.cases[key]) for key in keys[:limit]]


def _view(key: Key, count: int, cases: list[Case]) -> dict[str, Any]:
    port, comp_id, code = key
    about, what = CODES[code], " ".join(case["what"] for case in cases)
    remedy = about.remedy_for(cases[0]["ouch"])
    return {
        "code": code,
        "severity": about.severity,
        "port": port,
        "comp_id": comp_id,
        "count": count,
        "detail": f"{what} {about.harm} {remedy}",
        "what": what,
        "why": about.harm,
        "remedy": remedy,
        "messages": [message for case in cases for message in _messages(case)],
    }


def _messages(case: Case) -> list[dict[str, Any]]:
    views = []
    for kind, raw, text, wall_ns, number, where in case["messages"]:
        if case["ouch"] and kind in ("request", "sent") and len(raw) == LONGEST_KEPT:  # cut, and so past decoding
            kind, raw = "in" if kind == "request" else "refusal", soup.UNSEQUENCED.decode() + raw
        view = line_view(case["ouch"], Line(kind, raw.encode("latin-1"), text, number=number))
        views.append(view | {"time": utc_text(wall_ns)} | ({"where": where} if where else {}))
    return point_at_causes(views)
