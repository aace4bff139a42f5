"""A data directory holds the findings that its server made. What older releases wrote is judged now."""

import json
from contextlib import closing
from pathlib import Path

from longlife.gateway.core.exchange import TICKET_COMP_ID
from longlife.gateway.core.recovery import recover
from longlife.gateway.entry.protocols import PROTOCOLS
from longlife.gateway.findings.codes import CODES
from longlife.gateway.findings.fix_judge import FixJudge
from longlife.gateway.findings.ouch_judge import OuchJudge
from longlife.gateway.findings.seen import Seen
from longlife.gateway.journal.directory import open_for_reading
from longlife.gateway.journal.file import JournalFile
from longlife.gateway.journal.format import COMMAND, OUTPUT, REQUEST, TIME, DataError, read_output, records
from longlife.protocol import soup
from longlife.protocol.fix import tags
from longlife.protocol.fix.masking import masked
from longlife.protocol.fix.resend import sent_messages
from longlife.protocol.ouch.versions import VERSIONS
from longlife.recordings.counts import ReplayError
from longlife.replay.audit.fix_orders import FixOrders
from longlife.replay.audit.hearing import ORDER_CODES, Hearing
from longlife.replay.audit.ouch_orders import OuchOrders
from longlife.replay.journal.batches import is_fix

_Name = tuple[str, int, str]  # port, version and CompID
_UNRECORDED = [code for code in CODES if code not in (*ORDER_CODES, "INVALID_MESSAGE")]


def audit_directory(directory: Path, hearing: Hearing) -> None:
    try:
        with closing(open_for_reading(directory)) as journal:
            exchange = recover(directory, journal, PROTOCOLS)[0].exchange
            clients = exchange.roster.clients()
            hearing.ledger, hearing.sessions = exchange.findings, len(clients)
            _judge_older_batches(journal, {c.id: (c.port.setup.name, c.version, c.comp_id()) for c in clients}, hearing)
    except DataError as error:
        raise ReplayError(str(error)) from None


def _judge_older_batches(journal: JournalFile, names: dict[int, _Name], hearing: Hearing) -> None:
    """A release that makes findings remarks on each logon, so the first remark is where its own begin."""
    sessions: dict[int, _OlderSession] = {}
    wall_ns, is_older = 0, False
    for payload in journal.batches(journal.kept_from):
        if b'{"op":"remark"' in payload and any(_is_remark(kind, body) for kind, body in records(payload)):
            break
        for kind, body in records(payload):
            session = sessions.get(int.from_bytes(body[:4], "big"))
            if kind == TIME:
                wall_ns = int.from_bytes(body[8:], "big")
            elif kind == REQUEST and session is not None:
                session.request(body[4:], wall_ns)
            elif kind == OUTPUT and session is not None:
                session.output(body, wall_ns)
            elif kind == COMMAND and body.startswith((b'{"op":"open_session"', b'{"op":"log_on"', b'{"op":"start"')):
                command = json.loads(body)
                if command["op"] == "start":
                    _finish(sessions)
                elif command["op"] == "open_session":
                    names[command["session"]] = (command["port"], command["version"], command["comp_id"])
                elif command["session"] in names and names[command["session"]][2] != TICKET_COMP_ID.decode():
                    is_older = True
                    if command["session"] not in sessions:
                        sessions[command["session"]] = _OlderSession(hearing, *names[command["session"]])
                    sessions[command["session"]].logged_on(wall_ns)
    _finish(sessions)
    if is_older:
        hearing.cannot_judge("", "", "an older release kept no session-level messages from its clients", *_UNRECORDED)


def _is_remark(kind: int, body: bytes) -> bool:
    return kind == COMMAND and body.startswith(b'{"op":"remark"')


def _finish(sessions: dict[int, "_OlderSession"]) -> None:
    while sessions:
        sessions.popitem()[1].fix_orders.finish()


class _OlderSession:
    """Its first bytes tell the protocol, since FIX and OUCH have version numbers in common."""

    def __init__(self, hearing: Hearing, port: str, version: int, comp_id: str) -> None:
        self._fix = FixJudge(hearing.ledger, port, comp_id, None)
        self._ouch = OuchJudge(hearing.ledger, port, comp_id, version)
        self._version = version
        self.fix_orders = FixOrders(self._fix)
        self._ouch_orders = OuchOrders(self._ouch, VERSIONS[version], False) if version in VERSIONS else None

    def logged_on(self, wall_ns: int) -> None:
        self._fix.hold(wall_ns)
        self._ouch.hold(wall_ns)

    def request(self, raw: bytes, wall_ns: int) -> None:
        if is_fix(raw, 0):
            self.fix_orders.request(Seen("request", masked(raw), wall_ns), wall_ns)
        elif self._ouch_orders is not None:
            self._ouch_orders.request(Seen("request", raw, wall_ns), wall_ns)

    def output(self, body: bytes, wall_ns: int) -> None:
        _, first, data = read_output(body)
        if is_fix(data, 0):
            for _, raw in sent_messages(data):
                message = Seen("sent", raw, wall_ns)
                if message[tags.MSG_TYPE] == b"3":
                    self._fix.sent(message, wall_ns)
                self.fix_orders.report(message, wall_ns)
        elif self._ouch_orders is not None:
            if first == 1:  # a new SoupBinTCP session, in which ids are free again
                self._ouch_orders = OuchOrders(self._ouch, VERSIONS[self._version], False)
            for number, raw in enumerate(soup.payloads(data), first):
                self._ouch_orders.reply(Seen("sent", raw, wall_ns, number), wall_ns)
