"""Hands each journalled chunk of the feed to every transport."""

from typing import final

from longlife.gateway.core.turns import TurnRunner
from longlife.gateway.journal.stream import Chunk, Receiver, Stream


@final
class FeedHub(Receiver):
    def __init__(self, runner: TurnRunner) -> None:
        self.runner = runner
        self.receivers: list[Receiver] = []
        runner.exchange.feed.stream.receiver = self

    @property
    def stream(self) -> Stream:
        """The current feed session."""
        return self.runner.exchange.feed.stream

    def is_over(self, stream: Stream) -> bool:
        """Whether that session has had its last message."""
        return stream is not self.stream or self.runner.exchange.engine.market.feed_has_ended()

    def deliver(self, chunk: Chunk) -> None:
        for receiver in self.receivers:
            receiver.deliver(chunk)

    def add(self, receiver: Receiver) -> None:
        self.receivers = [*self.receivers, receiver]  # a new list, as one may leave during a delivery

    def remove(self, receiver: Receiver) -> None:
        self.receivers = [other for other in self.receivers if other is not receiver]
