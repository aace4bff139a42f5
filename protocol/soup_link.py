"""The server's side of a SoupBinTCP connection, for the feed and for OUCH: login, heartbeats, logout and bad bytes."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from longlife.protocol import soup
from longlife.protocol.link import ACTIVE, AWAITING_LOGON, CLOSED, SessionLink

_SECOND_NS: Final = 1_000_000_000
_SILENCE_NS: Final = 15 * _SECOND_NS  # the protocol's suggested limits, for silence and for the login
LOGIN_NS: Final = 30 * _SECOND_NS
_UNSEQUENCED: Final = 0x55
_LONGEST_LOGIN: Final = 52


@mypyc_attr(allow_interpreted_subclasses=True)
class SoupHost:
    """What a link needs from the program around it. A call that raises SoupError ends the connection with its text."""

    def log_in(self, login: soup.Login) -> None:
        """Answers with the link's accept() or reject()."""
        raise NotImplementedError

    def deliver(self, message: bytes) -> None:
        raise soup.SoupError(f"a packet of type {soup.UNSEQUENCED!r} has no place here")

    def debug(self, text: bytes) -> None:
        """A Debug packet from a client that is logged in."""

    def hear(self, kind: bytes, payload: bytes) -> None:
        """Before it is acted on: each packet that is not for deliver(). It may hold a password."""

    def hear_fault(self, problem: str) -> None:
        """The client broke the protocol, and the connection is about to end."""

    def write(self, data: bytes) -> None:
        """Packets that take no sequence number."""
        raise NotImplementedError

    def close(self, reason: str, orderly: bool) -> None:
        """Ends the connection once what was sent has gone."""
        raise NotImplementedError


_NO_HOST: Final = SoupHost()


@final
class SoupLink(SessionLink):
    def __init__(self, host: SoupHost, login_ns: i64, now_ns: i64) -> None:
        super().__init__(now_ns)
        self.heartbeat_ns = _SECOND_NS
        self._host = host
        self._data = b""
        self._at: i64 = 0
        self.deadline_ns: i64 = now_ns + login_ns
        self._timeout_reason = f"no login came for {int(login_ns) / _SECOND_NS:g} s"

    def feed(self, data: bytes) -> None:
        if self.state != CLOSED:
            self._data = self._data[self._at :] + data
            self._at = 0

    def process(self, now_ns: i64, wall_ns: i64, budget: i64) -> bool:
        self.budget = budget
        try:
            while self.budget > 0 and self.state != CLOSED:
                self.budget -= 1
                if not self._take_packet():
                    return False
                self.deadline_ns = now_ns + _SILENCE_NS if self.state == ACTIVE else self.deadline_ns
        except soup.SoupError as error:
            self._host.hear_fault(str(error))
            self.abort(str(error))
        return self.state != CLOSED

    def _take_packet(self) -> bool:
        data, at = self._data, self._at
        size: i64 = len(data)
        if at + 2 > size:
            return False
        end = soup.after_packet(data, at)
        if end == at + 2:
            raise soup.SoupError(soup.NO_TYPE)
        if end > size:
            if self.state == AWAITING_LOGON and at + 2 < size and end - at - 2 > _LONGEST_LOGIN:
                _check_early_type(data[at + 2 : at + 3])
            return False
        self._at = end
        if data[at + 2] == _UNSEQUENCED and self.state == ACTIVE:
            self._host.deliver(data[at + 3 : end])
        else:
            self._receive(data[at + 2 : at + 3], data[at + 3 : end])
        return True

    def _receive(self, kind: bytes, payload: bytes) -> None:
        self._host.hear(kind, payload)
        if kind == soup.LOGIN_REQUEST and self.state == AWAITING_LOGON:
            self._host.log_in(soup.read_login(payload))
        elif kind == soup.LOGOUT_REQUEST:
            self.close("the client logged out", True)
        elif kind == soup.DEBUG:
            if self.state == ACTIVE:
                self._host.debug(payload)
        elif kind != soup.CLIENT_HEARTBEAT:
            when = " before a login" if kind == soup.UNSEQUENCED else ""
            raise soup.SoupError(f"a packet of type {kind!r} has no place here{when}")

    def accept(self, session: str, sequence: int) -> None:
        self.state = ACTIVE
        self._timeout_reason = f"no heartbeat came for {_SILENCE_NS // _SECOND_NS} s"
        self._host.write(soup.login_accepted(session, sequence))

    def reject(self, code: bytes, reason: str, explain: bool) -> None:
        """The protocol has only two codes, so any explanation follows as a Debug packet."""
        self._host.write(soup.packet(soup.LOGIN_REJECTED, code) + (soup.debug(reason) if explain else b""))
        self.close(reason)

    def next_deadline_ns(self) -> i64:
        if self.state == CLOSED:
            return 0
        if self.state != ACTIVE:
            return self.deadline_ns
        return min(self.deadline_ns, self.last_sent_ns + self.heartbeat_ns)

    def is_peer_overdue(self, now_ns: i64) -> bool:
        return self.state != CLOSED and now_ns >= self.deadline_ns

    def tick(self, now_ns: i64) -> None:
        if self.is_peer_overdue(now_ns):
            self.abort(self._timeout_reason)
        elif self.state == ACTIVE and now_ns >= self.last_sent_ns + self.heartbeat_ns:
            self.last_sent_ns = now_ns
            self._host.write(soup.packet(soup.SERVER_HEARTBEAT))

    def shorten_logon_wait(self, reason: str, now_ns: i64) -> None:
        self.deadline_ns = min(self.deadline_ns, now_ns + _SECOND_NS // 2)
        self._timeout_reason = reason

    def log_out(self, reason: str, now_ns: i64) -> None:
        self.abort(reason, True)

    def abort(self, reason: str, orderly: bool = False) -> None:
        if self.state != CLOSED:
            self._host.write(soup.debug(reason))
            self.close(reason, orderly)

    def close(self, reason: str, orderly: bool = False) -> None:
        if self.state != CLOSED:
            self.state = CLOSED
            self._data = b""
            self._at = 0
            self._host.close(reason, orderly)

    def release(self) -> None:
        self.state = CLOSED
        self._host = _NO_HOST


def _check_early_type(kind: bytes) -> None:
    """Another protocol's first bytes read as a length of many kilobytes, which it would be no use to wait for."""
    if kind != soup.DEBUG:
        raise soup.SoupError("this port speaks SoupBinTCP, and what came is not a Login Request")
