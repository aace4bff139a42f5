"""Journals what a session's requests and output do not show: its other inbound messages, and what befell its line.

Each is a `remark` command, which changes nothing. `gateway/web/api/transcript.py` reads them back.
"""

from typing import Any, Final, final

from mypy_extensions import i64

from longlife.engine.model.terms import SECOND_NS
from longlife.gateway.core.turns import TurnRunner
from longlife.gateway.entry.interface import Client

LONGEST_MESSAGE: Final = 4096
# Garbage and refused logons cost the journal nothing else, so they get a burst and then a trickle.
_BURST: Final = 100
_TRICKLE_NS: Final = 10 * SECOND_NS
# So do copies and Debug packets, but correct clients send those by the thousand.
_INERT_BURST_BYTES: Final = 1 << 20
_INERT_BYTE_NS: Final = SECOND_NS // 1000
_REMARK_BYTES: Final = 128  # around the message
_HEARTBEATS_IN_FULL: Final = 60


@final
class Scribe:
    """One session's. Call it inside a turn."""

    def __init__(self, runner: TurnRunner, client: Client) -> None:
        self._runner = runner
        self._client = client
        self._allowance_used_until_ns: i64 = 0
        self._inert_used_until_ns: i64 = 0
        self._left_out = 0
        self._heartbeats = 0
        self._heartbeat_ns: i64 = 0
        self._numbers_at_heartbeat = (0, 0)

    def remark(self, kind: str, text: str = "", message: bytes = b"") -> None:
        """The message must hold no secret."""
        fields: dict[str, Any] = {"kind": kind}
        if len(message) > LONGEST_MESSAGE:
            text = f"{text}. " * bool(text) + f"Only the first {LONGEST_MESSAGE:,} of {len(message):,} bytes are kept"
        if text:
            fields["text"] = text
        if message:
            fields["message"] = message[:LONGEST_MESSAGE].decode("latin-1")
        self._runner.sequencer.remark(self._client, fields)

    def may_keep_more(self) -> bool:
        """Asked before each garbled message and refused logon."""
        now_ns = self._runner.steady_ns
        used_until = max(self._allowance_used_until_ns, now_ns) + _TRICKLE_NS
        if used_until > now_ns + _BURST * _TRICKLE_NS:
            self._left_out += 1
            return False
        self._allowance_used_until_ns = used_until
        if self._left_out:
            self.remark("garbled", f"{self._left_out:,} more garbled messages or refused logons were not kept")
            self._left_out = 0
        return True

    def inert(self, text: str, message: bytes) -> None:
        """A message that changes nothing."""
        now_ns = self._runner.steady_ns
        size: i64 = min(len(message), LONGEST_MESSAGE) + _REMARK_BYTES
        used_until = max(self._inert_used_until_ns, now_ns) + size * _INERT_BYTE_NS
        if used_until <= now_ns + _INERT_BURST_BYTES * _INERT_BYTE_NS:
            self._inert_used_until_ns = used_until
            self.remark("in", text, message)

    def soup_heartbeat(self) -> None:
        """They come every second, so a quiet session's are thinned to one a minute after the first minute."""
        wire, now_ns = self._client.wire, self._runner.steady_ns
        numbers: tuple[int, int] = (wire.next_in, wire.next_out)
        if numbers != self._numbers_at_heartbeat:
            self._numbers_at_heartbeat = numbers
            self._heartbeats = 0
        if now_ns - self._heartbeat_ns >= (
            SECOND_NS // 4 if self._heartbeats < _HEARTBEATS_IN_FULL else 60 * SECOND_NS
        ):
            self._heartbeats += 1
            self._heartbeat_ns = now_ns
            self.remark("heartbeat")
