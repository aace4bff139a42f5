"""Fetches what a session was sent, to show with a finding. Only a finding's first case needs it."""

from typing import Final

from longlife.gateway.core.turns import TurnRunner
from longlife.gateway.entry.fix.client import FixClient
from longlife.gateway.entry.interface import Client
from longlife.gateway.findings.judge import counted
from longlife.gateway.findings.seen import Seen
from longlife.gateway.journal.stream import Cursor
from longlife.protocol import soup
from longlife.protocol.fix.msgtypes import CANCEL_REJECT, EXECUTION_REPORT, MASS_CANCEL_REPORT
from longlife.protocol.fix.resend import sent_messages, type_of

_MOST_READ: Final = 2000
_REPORTS_SHOWN: Final = 3


def _split(client: Client, first: int, data: bytes, wall_ns: int) -> list[Seen]:
    if isinstance(client, FixClient):
        return [Seen("sent", raw, wall_ns, number) for number, raw in sent_messages(data)]
    return [Seen("sent", raw, wall_ns, first + index) for index, raw in enumerate(soup.payloads(data))]


def just_sent(client: Client, first: int, wall_ns: int) -> list[Seen]:
    """Of this batch's output, from that number on."""
    sent = _split(client, client.wire.first_unsent, client.wire.unsent.getvalue(), wall_ns)
    return [each for each in sent if each.number >= first]


def sent_between(runner: TurnRunner, client: Client, first: int, last: int) -> list[Seen]:
    """Inside a turn. The journal has no market data, so those numbers are missing."""
    runner.sequencer.commit()
    cursor = Cursor(runner.journal, client.stream, max(first, 1))
    found: list[Seen] = []
    while len(found) < _MOST_READ and (output := cursor.read()) is not None and output.first_sequence <= last:
        found += [
            each for each in _split(client, output.first_sequence, output.data, 0) if first <= each.number <= last
        ]
    return found


def reports_between(runner: TurnRunner, client: Client, first: int, last: int) -> tuple[list[Seen], str]:
    """The first few, and how many there are in words."""
    sent = sent_between(runner, client, first, last)
    if isinstance(client, FixClient):
        reports = [each for each in sent if type_of(each.raw) in (EXECUTION_REPORT, CANCEL_REJECT, MASS_CANCEL_REPORT)]
    else:
        reports = [each for each in sent if not each.raw.startswith(b"S")]
    return reports[:_REPORTS_SHOWN], counted(len(reports), len(sent) < _MOST_READ)


def last_word_on(runner: TurnRunner, client: Client, mark: bytes, before: int) -> Seen | None:
    """The latest of the session's recent messages that holds these bytes."""
    found = [each for each in sent_between(runner, client, before - _MOST_READ // 2, before - 1) if mark in each.raw]
    return found[-1] if found else None
