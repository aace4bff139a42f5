"""What a study owns up to about its sources: how each was read, and what is odd about them together."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from longlife.recordings.caveats import in_words
from longlife.recordings.counts import Counts
from longlife.recordings.events import DAY_NS
from longlife.recordings.sources import UNNAMED_SYMBOL
from longlife.recordings.times import format_time_of_day
from longlife.replay.compare.recording import Recording, is_wanted

_NOTES_KEPT = 20
_PROBLEMS_KEPT = 100
_OWN_BOOK = re.compile(r"(?<=^The book was checked against ).*", re.DOTALL)


def sum_up_reading(read: dict[str, Recording], is_alone: bool, symbols: tuple[str, ...]) -> dict[str, Any]:
    """Of the sources that were read, by name."""
    used = [recording for recording in read.values() if recording.pieces]
    formats = {recording.reading["format"] for recording in used}
    reading = used[0].reading if is_alone else _of_several(read)
    return {
        "format": formats.pop() if len(formats) == 1 else "mixed",
        "first_time": format_time_of_day(min(recording.first_ns % DAY_NS for recording in used)),
        "last_time": format_time_of_day(max(recording.last_ns % DAY_NS for recording in used)),
        "sources": [{"source": name, **recording.reading} for name, recording in read.items()],
        **reading,
        "notes": [*_doubts(dict(sorted(read.items())), symbols), *reading["notes"]],
    }


def _doubts(read: dict[str, Recording], symbols: tuple[str, ...]) -> Iterator[str]:
    books = {piece.symbol for recording in read.values() for piece in recording.pieces}
    if absent := [symbol for symbol in symbols if not any(is_wanted(book, (symbol,)) for book in books)]:
        yield f"Symbols that were asked for, and have no order in the result: {', '.join(absent)}."
    firsts: dict[tuple[object, ...], str] = {}
    copies = []
    for name, recording in read.items():
        flows = tuple((piece.symbol, piece.size, piece.checksum) for piece in recording.pieces)
        if flows and firsts.setdefault(flows, name) != name:
            copies.append(f"{name} repeats {firsts[flows]}")
    if copies:
        yield f"Sources with the same orders as another, which count again: {len(copies):,}. ({copies[0]})"
    unnamed = [
        name
        for name, recording in read.items()
        if recording.reading["format"] == "lobster" and any(each.symbol == UNNAMED_SYMBOL for each in recording.pieces)
    ]
    if len(unnamed) > 1:
        yield (
            f"{_some(unnamed)}: LOBSTER files whose names give no symbol count as one, {UNNAMED_SYMBOL}. "
            "To keep them apart, start each name as in AAPL_2012-06-21."
        )


def _of_several(read: dict[str, Recording]) -> dict[str, Any]:
    caveats: dict[str, Counter[str]] = defaultdict(Counter)  # each by source
    said_of: dict[str, list[str]] = defaultdict(list)
    problems = []
    for name, recording in sorted(read.items()):
        reading = recording.reading
        for caveat, count in reading["caveats"].items():
            caveats[caveat][name] = count
        counted = _in_words(reading["caveats"])
        for note in reading["notes"]:
            if note not in counted:
                said_of[_OWN_BOOK.sub("its order book file.", note)].append(name)
        problems += [problem | {"reason": f"{problem['reason']} (in {name})"} for problem in reading["problems"]]
    notes = [f"{_some(names)}: {note}" for note, names in said_of.items()]
    if len(notes) > _NOTES_KEPT:
        notes[_NOTES_KEPT:] = [f"And {len(notes) - _NOTES_KEPT:,} more notes, which --json gives by source."]
    totals = {caveat: counts.total() for caveat, counts in sorted(caveats.items())}
    where = {line: _where(caveats[caveat]) for caveat in totals for line in _in_words({caveat: totals[caveat]})}
    return {
        "notes": [*(f"{line} ({where[line]})" for line in _in_words(totals)), *notes],
        "caveats": totals,
        "skipped": sum(recording.reading["skipped"] for recording in read.values()),
        "problems": problems[:_PROBLEMS_KEPT],
    }


def _some(names: list[str]) -> str:
    return names[0] + f" and {len(names) - 1:,} more" * (len(names) > 1)


def _where(counts: Counter[str]) -> str:
    ((name, count),) = counts.most_common(1)
    return f"in {name}" if len(counts) == 1 else f"{count:,} in {name}"


def _in_words(caveats: dict[str, int]) -> list[str]:
    counts = Counts()
    counts.caveats = dict(caveats)
    return in_words(counts)
