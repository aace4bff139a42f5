"""Has the installed Longlife write fixtures for a new format: python -m tests.stored.write format-2 [DAY ...]"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

from tests import outside
from tests.harness import utc_now
from tests.stored import days, edge_cases, protected, sessions, shown
from tests.stored.recorder import Recorder

DAYS = {
    "nasdaq-days": days.nasdaq_days,
    "strike": days.strike,
    "always-open": days.always_open,
    "house-flow": days.house_flow,
    "session-faults": sessions.session_faults,
    "order-edge-cases": edge_cases.order_edge_cases,
    "day-edge-cases": edge_cases.day_edge_cases,
    "protected-2017": protected.protected_2017,
    "protected-2026": protected.protected_2026,
}


def write(day, target, before_corrections):
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / "draft"
        draft.mkdir()
        recorder = Recorder(draft)
        try:
            day(recorder)
        finally:
            recorder.kill()
        expected = {
            "arguments": recorder.arguments,
            "about_to_be_corrected": {
                kind: names if before_corrections else [] for kind, names in recorder.about_to_be_corrected.items()
            },
            **_reopen(shown.Copy(draft, Path(scratch), recorder.arguments)),
        }
        (draft / "expected.json").write_text(json.dumps(expected, indent=1) + "\n", "utf-8")
        shutil.copytree(draft, target)


def _reopen(copy):
    ended = utc_now()
    stored_books = shown.stored_books(copy)
    with copy.serve() as server:
        state = shown.state(server)
        feed_session, feed = shown.feed(server)
        sent = {name: _sent_by(ended, messages) for name, messages in shown.sent(copy, server).items()}
    books = state.pop("books")
    changed = [symbol for symbol in stored_books | books if books.get(symbol) != stored_books.get(symbol)]
    return {
        "stored_books": stored_books,
        "books_changed_by_opening": {symbol: books.get(symbol) for symbol in changed},
        **state,
        "sent": {name: {"messages": len(found), "sha256": shown.fix_digest(found)} for name, found in sent.items()},
        "feed": {"session": feed_session, "messages": len(feed), "sha256": shown.digest(feed)},
    }


def _sent_by(time, messages):
    """Leaves out what the reopening itself sent, and the gap fill that runs on into its Logon."""
    first_sent = [dict(fields).get(122) or dict(fields).get(52) for fields in messages]
    return messages[: max((at + 1 for at, sent in enumerate(first_sent) if sent and sent <= time), default=0)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", help="what each folder's name starts with")
    parser.add_argument("days", nargs="*", metavar="day", help=f"any of {', '.join(DAYS)}; by default, all")
    parser.add_argument("--into", type=Path, default=outside.ROOT / "tests/fixtures")
    parser.add_argument(
        "--before-corrections",
        action="store_true",
        help="this release gets the edge cases wrong, so a later one may change their books as it starts",
    )
    options = parser.parse_args()
    targets = {name: options.into / f"{options.prefix}-{name}" for name in options.days or DAYS}
    for name, target in targets.items():
        if name not in DAYS:
            parser.error(f"there is no day named {name}")
        if target.exists():
            parser.error(f"{target} exists, and a stored fixture is never written again")
    for name, target in targets.items():
        write(DAYS[name], target, options.before_corrections)
        print(target)


if __name__ == "__main__":
    main()
