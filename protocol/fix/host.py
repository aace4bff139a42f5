"""What the session protocol needs from the program around it, and the limits that it keeps."""

from dataclasses import dataclass

from mypy_extensions import i64, mypyc_attr

from longlife.protocol.fix.message import Message
from longlife.protocol.fix.session import Session


@dataclass(frozen=True)
class Limits:
    max_message_bytes: int = 65_536
    max_queued_messages: int = 10_000
    logon_timeout_ns: int = 10_000_000_000
    sending_time_tolerance_ns: int = 120_000_000_000  # 0: not checked


class LogonRefused(Exception):
    """A stranger or a second connection is refused in silence, as the protocol asks. Others get a Logout."""

    def __init__(self, reason: str, silent: bool, is_our_doing: bool = False) -> None:
        super().__init__(reason)
        self.reason = reason
        self.silent = silent
        self.is_our_doing = is_our_doing


@mypyc_attr(allow_interpreted_subclasses=True)
class Host:
    """A Link changes its Session only through these calls, so that the host can record each change."""

    def admit(self, logon: Message) -> Session:
        """The session that this Logon may use, with any reset of the host's own done. Else raises LogonRefused."""
        raise NotImplementedError

    def logged_on(self) -> None:
        raise NotImplementedError

    def accepts(self, msg_type: i64) -> bool:
        """Whether the application reads messages of this type."""
        raise NotImplementedError

    def deliver(self, message: Message) -> None:
        """A valid application message, in sequence. The host counts it in Session.next_in."""
        raise NotImplementedError

    def send(self, msg_type: i64, route: bytes, body: bytes) -> None:
        raise NotImplementedError

    def send_outside_session(self, data: bytes) -> None:
        raise NotImplementedError

    def expect(self, next_in: i64) -> None:
        raise NotImplementedError

    def reset(self) -> None:
        """Both sequence numbers go back to 1."""
        raise NotImplementedError

    def resend(self, first: i64, last: i64) -> None:
        raise NotImplementedError

    def warn(self, event: str, reason: str) -> None:
        raise NotImplementedError

    def tolerate(self, mended: Message, original: bytes, notes: list[str]) -> None:
        """On a lenient port: a message as it will be read and as it came, and what was overlooked in it."""
        raise NotImplementedError

    def hear(self, message: Message) -> None:
        """As it comes, and before any answer: each message that tolerate() or deliver() does not get then."""

    def deliver_heard(self) -> None:
        """The next to be delivered is one that hear() or tolerate() has had."""

    def hear_garbled(self, data: bytes, problem: str) -> None:
        """Bytes that cannot be acted on, which may hold a secret. With none, the problem is the last message's."""

    def refused(self, logon: Message, original: bytes, refusal: LogonRefused, answer: bytes) -> None:
        """The connection's first message was not let in. `original` is how it came, if it was mended."""

    def close(self, reason: str, orderly: bool) -> None:
        """Ends the connection once what was sent has gone."""
        raise NotImplementedError
