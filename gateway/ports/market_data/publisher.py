"""Listens to the feed while anyone is subscribed, and serves the subscribers in short turns of its own.

Hearing of a change only marks answers as due. They are worded after the batch that caused them has gone out, so a
client that is slow, or an exchange that is busy, gets fewer updates that each say more.
"""

import time
from typing import Final, Protocol, final

from mypy_extensions import i64

from longlife.engine.model.listing import Listing
from longlife.engine.model.terms import SECOND_NS
from longlife.gateway.core.clock import MILLISECOND_NS
from longlife.gateway.core.turns import TurnRunner
from longlife.gateway.entry.fix.client import numbers_used
from longlife.gateway.journal.stream import Chunk, Receiver
from longlife.gateway.ports.market_data.answer import THE_DAY, THE_DIRECTORY, Answer, Draft
from longlife.gateway.ports.market_data.book import MESSAGE_AT, PublicBook, next_packet
from longlife.gateway.ports.market_data.refreshes import BookAnswer
from longlife.gateway.ports.market_data.statuses import SecurityStatus
from longlife.gateway.ports.market_data.subscriber import Subscriber

_TURN_BUDGET: Final = 10_000  # entries compared or written: a few milliseconds
_TIME_SHARE: Final = 5  # our own turns take at most one part in this many of the time
_BURST_NS: Final = 100 * MILLISECOND_NS  # the stretch over which that share is measured
_LOOK_AGAIN_S: Final = 0.02  # at a client that has no room
_KEEP_BOOK_S: Final = 2.0  # after its last use, so that a client that polls does not have it built each time


class FeedSource(Protocol):
    def add(self, receiver: Receiver) -> None: ...

    def remove(self, receiver: Receiver) -> None: ...


@final
class Publisher(Receiver):
    def __init__(self, runner: TurnRunner, feed: FeedSource) -> None:
        self.runner = runner
        self._feed = feed
        self._books: dict[int, PublicBook] = {}  # by locate
        self._listeners: dict[int, dict[Answer, Subscriber]] = {}  # by topic
        self._news: dict[int, None] = {}  # topics
        self._owed: dict[Subscriber, None] = {}  # in the order of their turns
        self._is_listening = False
        self._is_scheduled = False
        self._will_look_again = False
        self._will_tidy = False
        self._rested_at_ns: i64 = 0

    def book(self, listing: Listing) -> PublicBook:
        """For an answer that is about to be added."""
        book = self._books.get(listing.locate)
        if book is None or book.symbol != listing.name:  # a reset can give a locate to another symbol
            book = PublicBook(self.runner.exchange, listing.name)
            self._books[listing.locate] = book
        return book

    def add(self, subscriber: Subscriber, answer: Answer) -> None:
        subscriber.answers[answer] = None
        subscriber.due[answer] = None
        if answer.topic not in self._listeners:
            self._listeners[answer.topic] = {}
        self._listeners[answer.topic][answer] = subscriber
        if not self._is_listening:
            self._is_listening = True
            self._feed.add(self)

    def remove(self, subscriber: Subscriber, answer: Answer) -> None:
        del subscriber.answers[answer]
        subscriber.due.pop(answer, None)
        listeners = self._listeners[answer.topic]
        del listeners[answer]
        if len(listeners) == 0:
            del self._listeners[answer.topic]
            if not self._will_tidy:
                self._will_tidy = True
                self.runner.loop.call_later(_KEEP_BOOK_S, self._tidy)

    def leave(self, subscriber: Subscriber) -> None:
        for answer in list(subscriber.answers):
            self.remove(subscriber, answer)
        subscriber.subscriptions.clear()
        subscriber.mass_statuses.clear()
        self._owed.pop(subscriber, None)

    def _tidy(self) -> None:
        self._will_tidy = False
        self._books = {locate: book for locate, book in self._books.items() if locate in self._listeners}
        if self._is_listening and len(self._listeners) == 0:
            self._is_listening = False
            self._feed.remove(self)

    def deliver(self, chunk: Chunk) -> None:
        packets = chunk.data
        at: i64 = 0
        while at < len(packets):
            letter: i64 = packets[at + MESSAGE_AT]
            locate: int = packets[at + MESSAGE_AT + 1] << 8 | packets[at + MESSAGE_AT + 2]
            if letter == ord("S"):
                self._hear_of_the_day(packets[at + MESSAGE_AT + 11])
            elif letter == ord("R"):
                self._news[THE_DIRECTORY] = None
            elif letter in b"HJWY":
                if letter != ord("W"):
                    self._news[-locate] = None
                if THE_DAY in self._listeners:  # a breaker trips with a W, and a reset that ends one sends only H
                    self._news[THE_DAY] = None
            elif locate in self._books and letter in b"AFUXDECPQB":
                self._books[locate].hear(packets, at)
                self._news[locate] = None
            at = next_packet(packets, at)
        if len(self._news) > 0:
            self._schedule()

    def tell_of_the_day(self) -> None:
        if THE_DAY in self._listeners:
            self._news[THE_DAY] = None
            self._schedule()

    def _hear_of_the_day(self, event: i64) -> None:
        self._news[THE_DAY] = None
        if event == ord("C"):  # what becomes of a symbol overnight reaches the feed only in its next session
            for topic, answers in self._listeners.items():
                if any(isinstance(answer, SecurityStatus) for answer in answers):
                    self._news[topic] = None
        elif event == ord("O"):
            for locate, book in self._books.items():
                book.start_again()
                self._news[locate] = None

    def _schedule(self) -> None:
        if self._is_scheduled:
            return
        self._is_scheduled = True
        wait_ns: int = self._rested_at_ns - time.monotonic_ns()
        if wait_ns > 0:
            self.runner.loop.call_later(wait_ns / SECOND_NS + 0.001, self._wake)
        else:
            self.runner.loop.call_soon(self._wake)

    def _wake(self) -> None:
        self._is_scheduled = False
        if not self.runner.is_stopping:
            self.runner.quiet_turn(self._take_turn)

    def _look_again(self) -> None:
        self._will_look_again = False
        self._plan()

    def _take_turn(self) -> None:
        began_ns: i64 = time.monotonic_ns()
        self._spread_news()
        self._serve(list(self._owed))
        spent_ns: i64 = time.monotonic_ns() - began_ns
        self._rested_at_ns = max(self._rested_at_ns, began_ns - _BURST_NS) + spent_ns * _TIME_SHARE
        self._plan()

    def serve_now(self, subscriber: Subscriber) -> i64:
        """Inside the subscriber's own turn. Returns the work done, in entries."""
        self._spread_news()
        self._owed[subscriber] = None
        left = self._serve([subscriber])
        self._plan()
        return _TURN_BUDGET - left

    def serve_soon(self, subscriber: Subscriber) -> None:
        self._owed[subscriber] = None
        self._plan()

    def _plan(self) -> None:
        if any(subscriber.can_take_more() for subscriber in self._owed):
            self._schedule()
        elif len(self._owed) > 0 and not self._will_look_again:
            self._will_look_again = True
            self.runner.loop.call_later(_LOOK_AGAIN_S, self._look_again)

    def _spread_news(self) -> None:
        self.runner.sequencer.commit()  # the books must have heard everything, and reports come before their effects
        for topic in self._news:
            book = self._books.get(topic)
            needed: i64 = 0 if book is None else book.prints_so_far()
            if topic in self._listeners:
                for answer, subscriber in self._listeners[topic].items():
                    subscriber.due[answer] = None
                    self._owed[subscriber] = None
                    if isinstance(answer, BookAnswer):
                        needed = min(needed, answer.first_print_needed())
            if book is not None:
                book.drop_prints_before(needed)
        self._news.clear()

    def _serve(self, subscribers: list[Subscriber]) -> i64:
        """Returns what is left of the budget. No message leaves until its number is in the journal."""
        sequencer = self.runner.sequencer
        budget: i64 = _TURN_BUDGET
        served: list[tuple[Subscriber, Draft]] = []
        for subscriber in subscribers:
            if budget > 0 and subscriber.can_take_more():
                draft = Draft(subscriber.client, self.runner.exchange.engine.now_ns, self.runner.wall_ns, budget)
                for answer in subscriber.write(draft):
                    self.remove(subscriber, answer)
                if len(draft.messages) > 0:
                    sequencer.send(subscriber.client, numbers_used(len(draft.messages)))
                budget = 0 if len(subscriber.mass_statuses) > 0 else draft.budget
                served.append((subscriber, draft))
        sequencer.commit()
        for subscriber, draft in served:
            if len(draft.messages) > 0:
                subscriber.send(draft)
            statuses = subscriber.mass_statuses
            if len(statuses) > 0 and statuses[0].send_some(sequencer, subscriber.client):
                statuses.popleft()
            self._owed.pop(subscriber, None)
            if subscriber.is_owed():
                self._owed[subscriber] = None
        return budget
