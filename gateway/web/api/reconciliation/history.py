"""Reads back what a session had been sent when the question came, while the exchange goes on."""

import json
from array import array
from collections.abc import Generator, Iterator

from longlife.gateway.core.commands import CommandError
from longlife.gateway.entry.interface import Client
from longlife.gateway.journal.file import JournalFile
from longlife.gateway.journal.format import (
    BATCH_HEADER_BYTES,
    COMMAND,
    OUTPUT,
    Output,
    read_output,
    records,
)
from longlife.gateway.journal.stream import Cursor
from longlife.gateway.web.api.reconciliation.ledger import Ledger, Sent
from longlife.gateway.web.api.reconciliation.readers import reader_for

_OVERTAKEN = "journal.keep_mb dropped reports while they were being read; ask again"


class History:
    def __init__(self, journal: JournalFile, client: Client) -> None:
        self.reader = reader_for(client)
        self.reset_at: int = client.reset_in_batch_at
        self._journal = journal
        self._stream = client.stream
        self._session_id: int = client.id
        self._end: int = journal.end
        self._next_sequence: int = client.stream.next_sequence

    def read_since_reset(self, ledger: Ledger) -> Generator[None, None, bool]:
        """Follows the session's own chain of records, which is quick. True if that is all that it was ever sent."""
        journal, stream = self._journal, self._stream
        first = wanted = stream.first_kept(journal)
        cursor = Cursor(journal, stream, first)
        while wanted < self._next_sequence:
            if stream.first_kept(journal) > wanted:
                raise CommandError("TRY_AGAIN", _OVERTAKEN)
            output = cursor.read()
            if output is None or output.first_sequence >= self._next_sequence:
                break
            for wanted in self._enter(ledger, output, False):  # noqa: B007
                yield
        return first == 1 and not self.reset_at

    def read_everything(self, ledger: Ledger) -> Generator[None, None, bool]:
        """A sequence reset cuts that chain, so this goes through the whole journal. True if the session began in it."""
        owner, found, is_whole = self._session_id.to_bytes(4, "big"), array("q"), False
        at: int = self._journal.kept_from
        while at < self._end:
            payload = self._batch_at(at)
            for kind, body in records(payload):
                if kind == COMMAND and self._opens_session(body):  # before a full reset, its number was another's
                    found, is_whole = array("q"), True
                elif kind == OUTPUT and body.startswith(owner) and at not in found[-1:]:
                    found.append(at)
            at += BATCH_HEADER_BYTES + len(payload)
            yield
        for at in found:
            for kind, body in records(self._batch_at(at)):
                if kind == OUTPUT and body.startswith(owner):
                    for _ in self._enter(ledger, read_output(body), at < self.reset_at):
                        yield
        return is_whole

    def _opens_session(self, command: bytes) -> bool:
        if b'"open_session"' not in command:
            return False
        fields = json.loads(command)
        return (fields["op"], fields.get("session")) == ("open_session", self._session_id)

    def _batch_at(self, at: int) -> bytes:
        if at < self._journal.kept_from:
            raise CommandError("TRY_AGAIN", _OVERTAKEN)
        return self._journal.batch_at(at)

    def _enter(self, ledger: Ledger, output: Output, is_before_reset: bool) -> Iterator[int]:
        """After each message, the number that follows it."""
        for sequence, raw in self.reader.messages(output):
            self.reader.enter(ledger, Sent(sequence, raw, is_before_reset))
            yield sequence + 1
