"""Sees what happens on one order-entry connection, for the session's history. Call it inside a turn."""

from typing import final

from longlife.gateway.core.turns import TurnRunner
from longlife.gateway.entry.fix.client import FixClient
from longlife.gateway.entry.interface import Client, Observer
from longlife.gateway.ports.outbox import Outbox
from longlife.gateway.ports.scribe import Scribe
from longlife.protocol import soup
from longlife.protocol.fix.host import LogonRefused
from longlife.protocol.fix.masking import masked


@final
class _Watch(Observer):
    def __init__(self, runner: TurnRunner, client: Client) -> None:
        self.scribe = Scribe(runner, client)
        self.is_fix = isinstance(client, FixClient)


@final
class Witness:
    def __init__(self, runner: TurnRunner, port: str, outbox: Outbox) -> None:
        self.has_hung_up = False
        self._runner = runner
        self._watch: _Watch | None = None

    def _watch_of(self, client: Client) -> _Watch:
        watch = client.observer
        if not isinstance(watch, _Watch):
            watch = client.observer = _Watch(self._runner, client)
        return watch

    def remark(self, kind: str, text: str = "", message: bytes = b"") -> None:
        if self._watch is not None:
            self._watch.scribe.remark(kind, text, message)

    def connected(self, client: Client, peer: str) -> None:
        self._watch = self._watch_of(client)
        self.remark("connected", f"from {peer}")

    def refused(self, known: Client | None, comp_id: str, shown: bytes, refusal: LogonRefused, answer: bytes) -> None:
        if self._watch is not None:
            self.remark("refusal", refusal.reason, answer)
            self.remark("disconnected", refusal.reason)
        elif known is not None:
            scribe = self._watch_of(known).scribe
            if scribe.may_keep_more():
                scribe.remark("refused", f"Refused: {refusal.reason}", shown)
                if answer:
                    scribe.remark("refusal", "", answer)

    def received(self, shown: bytes, notes: str) -> None:
        if self._watch is not None and shown == soup.CLIENT_HEARTBEAT:
            self._watch.scribe.soup_heartbeat()
        else:
            self.remark("in", notes, shown)

    def garbled(self, data: bytes, problem: str) -> None:
        watch = self._watch
        if watch is not None and (data or not watch.is_fix) and watch.scribe.may_keep_more():
            self.remark("garbled", problem, masked(data) if watch.is_fix else data)

    def fault(self, kind: str) -> None:
        self.remark("fault", kind)

    def disconnected(self, reason: str) -> None:
        self.remark("disconnected", reason)
