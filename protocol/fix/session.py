"""A FIX session: two CompIDs and two sequence numbers, which outlive any one connection. It frames what it sends."""

from collections.abc import Callable
from typing import final

from librt.strings import BytesWriter
from mypy_extensions import i64

from longlife.protocol.binary import write_byte
from longlife.protocol.fix.trimming import trimmed
from longlife.protocol.fix.values import (
    MILLION,
    SOH,
    checksum,
    format_timestamp,
    overwrite_three_digits,
    write_number,
    write_trailer,
)
from longlife.protocol.fix.versions import VERSIONS
from longlife.protocol.sequenced import Sequenced


@final
class TimeField:
    """A timestamp field, formatted once for each millisecond in which it is used."""

    def __init__(self, prefix: bytes) -> None:
        self.epoch_ns: i64 = 0
        self._prefix = prefix
        self._formatted_ms: i64 = -1
        self._through_seconds = b""
        self._field = b""

    def field(self) -> bytes:
        ms = self.epoch_ns // MILLION
        if ms != self._formatted_ms:
            if ms // 1000 != self._formatted_ms // 1000:
                self._through_seconds = self._prefix + format_timestamp(self.epoch_ns)[:-3]
            self._formatted_ms = ms
            self._field = b"%b%03d\x01" % (self._through_seconds, ms % 1000)
        return self._field


@final
class Outgoing:
    """What the sessions of one exchange share: SendingTime(52), a workbench, and the list of those with output."""

    def __init__(self) -> None:
        self.sending_time = TimeField(b"52=")
        self.draft = BytesWriter()
        self.waiting: list[Sequenced] = []


class Session(Sequenced):
    def __init__(self, outgoing: Outgoing, version: i64, own_id: bytes, peer_id: bytes) -> None:
        super().__init__(outgoing.waiting)
        self.outgoing = outgoing
        self.version = version
        self.peer_id = peer_id
        self.standard = VERSIONS[version]
        self.obeys_reset_flag = True
        self._reword: Callable[[bytes], bytes] | None = None
        self._is_sent_as_written = not self.standard.is_trimmed
        self._preamble = b"8=%b\x019=000\x0135=" % self.standard.begin_string  # nearly all lengths have three digits
        self._length_at: i64 = self._preamble.index(b"000")
        self.own_id = b""
        self._comp_ids = b""
        self.rename(own_id)

    def rename(self, own_id: bytes) -> None:
        self.own_id = own_id
        self._comp_ids = b"\x0149=%b\x0156=%b\x0134=" % (own_id, self.peer_id)

    def reword_with(self, reword: Callable[[bytes], bytes]) -> None:
        """Each message's fields, from MsgType(35) on, pass through it on their way out."""
        self._reword = reword
        self._is_sent_as_written = False

    def begin(self, msg_type: i64, route: bytes) -> BytesWriter:
        """Starts the next message. Write its body to the result, then call finish()."""
        out = self.outgoing.draft
        out.truncate(0)
        out.write(self._preamble)
        if msg_type > 0xFF:
            write_byte(out, msg_type >> 8)
        write_byte(out, msg_type & 0xFF)
        out.write(self._comp_ids)
        write_number(out, self.next_out)
        out.append(SOH)
        out.write(self.outgoing.sending_time.field())
        if len(route):
            out.write(route)
        return out

    def finish(self) -> None:
        draft = self.outgoing.draft
        length_at = self._length_at
        body_at = length_at + 4
        body_length: i64 = len(draft) - body_at
        if body_length >= 100 and body_length <= 999 and self._is_sent_as_written:
            overwrite_three_digits(draft, length_at, body_length)
            message = draft.getvalue()
        else:
            body = draft.getvalue()[body_at:]
            if self._reword is not None:
                body = self._reword(body)
            if self.standard.is_trimmed:
                body = trimmed(self.standard, body)
            message = b"%b%d\x01%b" % (self._preamble[:length_at], len(body), body)
        out = self.number_message()
        out.write(message)
        write_trailer(out, checksum(message, 0, len(message)))

    def send(self, msg_type: i64, route: bytes, body: bytes) -> None:
        self.begin(msg_type, route).write(body)
        self.finish()


def frame(begin_string: bytes, body: bytes) -> bytes:
    """A whole message from its fields between BodyLength(9) and CheckSum(10)."""
    message = b"8=%b\x019=%d\x01%b" % (begin_string, len(body), body)
    return b"%b10=%03d\x01" % (message, checksum(message, 0, len(message)))
