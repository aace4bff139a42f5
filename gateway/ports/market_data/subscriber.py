"""One connection's subscriptions, and the answers that it is owed."""

from collections import deque
from typing import Final, final

from mypy_extensions import i64

from longlife.gateway.entry.fix.client import FixClient
from longlife.gateway.ports.market_data.answer import Answer, Draft
from longlife.gateway.ports.market_data.mass_status import MassStatus
from longlife.gateway.ports.outbox import Outbox
from longlife.protocol.fix.link import Link
from longlife.protocol.link import ACTIVE

MAX_ANSWERS: Final = 10_000  # subscribed symbols and unsent answers together
MAX_PER_BOOK: Final = 32  # each subscription may keep a copy of the book as it last sent it


@final
class Subscriber:
    def __init__(self, client: FixClient, link: Link, outbox: Outbox) -> None:
        self.client = client
        self.link = link
        self.outbox = outbox
        self.subscriptions: dict[tuple[int, bytes], list[Answer]] = {}  # by the request's type and id
        self.per_topic: dict[int, int] = {}  # how many subscriptions
        self.answers: dict[Answer, None] = {}  # sets that keep their order
        self.due: dict[Answer, None] = {}
        self.mass_statuses: deque[MassStatus] = deque()
        self._first_number: i64 = 0  # of the messages that a resend cannot bring back
        self._last_number: i64 = 0

    def room_for_answers(self) -> int:
        return MAX_ANSWERS - len(self.answers) - len(self.mass_statuses)

    def is_owed(self) -> bool:
        return len(self.due) > 0 or len(self.mass_statuses) > 0

    def can_take_more(self) -> bool:
        return self.link.state == ACTIVE and self.outbox.has_room()

    def write(self, draft: Draft) -> list[Answer]:
        """As much as the draft's budget allows. Returns the answers that are now complete."""
        complete: list[Answer] = []
        while len(self.due) > 0 and draft.budget > 0:
            for answer in list(self.due):
                if draft.budget <= 0:
                    break
                draft.budget -= 1
                del self.due[answer]
                if not answer.write(draft):
                    self.due[answer] = None
                elif not answer.is_subscription:
                    complete.append(answer)
        return complete

    def send(self, draft: Draft) -> None:
        """Once the journal has set the draft's numbers aside."""
        number, runner = draft.first_number, self.outbox.runner
        if self._first_number == 0 or number < self._first_number:
            self._first_number = number
        for message in draft.messages:
            index = number - draft.first_number
            self.client.unjournalled.note(self.client.stream, runner.journal.end, index, runner.wall_ns, message)
            number += 1
        self._last_number = number - 1
        self.outbox.send_unjournalled(b"".join(draft.messages), len(draft.messages))

    def note_gap_fill(self, first: i64, last: i64) -> None:
        """A book with an update missing is wrong for ever, so every subscription starts again."""
        if first <= self._last_number and last >= self._first_number:
            for answer in self.answers:
                if answer.is_subscription:
                    answer.forget()
                    self.due[answer] = None
