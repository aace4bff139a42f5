"""Picks the audit that a source needs, and sums it up."""

from contextlib import closing
from pathlib import Path
from typing import Any

from longlife.gateway.findings.codes import ERROR
from longlife.gateway.journal.directory import is_data_directory
from longlife.gateway.web.api.finding_views import finding_views
from longlife.recordings.counts import ReplayError
from longlife.recordings.files import Progress, no_progress
from longlife.recordings.sources import open_source
from longlife.replay.audit.captures import read_capture
from longlife.replay.audit.directory import audit_directory
from longlife.replay.audit.fix_file import FixFile
from longlife.replay.audit.hearing import Hearing
from longlife.replay.audit.ouch_sessions import audit_ouch

_EXPECTED = "Expected a Longlife data directory, a FIX log with 8=FIX messages, or a pcap or pcapng of FIX or OUCH"


def audit(path: Path, progress: Progress = no_progress) -> dict[str, Any]:
    """Raises ReplayError."""
    hearing = Hearing()
    if not path.is_dir():
        kind = _audit_file(path, progress, hearing)
    elif is_data_directory(path):
        kind = "data-directory"
        audit_directory(path, hearing)
    else:
        raise ReplayError(f"{path} is a directory with no journal in it. {_EXPECTED}.")
    findings = finding_views(hearing.ledger)
    return {
        "format": kind,
        "sessions": hearing.sessions,
        "errors": sum(finding["severity"] == ERROR for finding in findings),
        "findings": findings,
        "not_judged": hearing.not_judged(),
        "skipped": hearing.counts.skipped,
        "problems": [f"{unit} {number}: {reason}" for unit, number, reason in hearing.counts.problems],
    }


def _audit_file(path: Path, progress: Progress, hearing: Hearing) -> str:
    with open_source(path, progress=progress) as source, closing(FixFile(hearing)) as fix:
        hearing.counts = source.counts
        if source.segments is not None:
            audit_ouch(read_capture(source.segments, fix, source.counts), hearing)
        elif source.messages is None:
            raise ReplayError(f"{path} is a recorded market, which has no client to audit. {_EXPECTED}.")
        else:
            for message in source.messages:
                fix.add_line(message)
        fix.judge()
    if not hearing.sessions:
        causes = [f" In {unit} {number}, {reason}." for unit, number, reason in source.counts.problems[:1]]
        cause = causes[0] if causes else f" {source.doubt}".rstrip() * (source.segments is None)
        raise ReplayError(f"{path} holds no FIX or OUCH session that can be audited.{cause} {_EXPECTED}.")
    return "fix-log" if source.segments is None else "pcap"
