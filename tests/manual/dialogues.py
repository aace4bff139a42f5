"""Conversations that a page shows: `→` is sent, `←` must come next, and `$` is a command typed meanwhile.

A message is its fields with `|` between them, and goes on over indented lines. A reply may leave fields out.
"""

import re
from itertools import takewhile

from longlife.protocol.fix.fields import FIELDS
from longlife.protocol.fix.msgtypes import name_of
from longlife.protocol.fix.venues import EVERY_LAYOUT
from longlife.protocol.ouch.codec import decode_reply, encode_request
from longlife.protocol.ouch.versions import VERSIONS
from tests.manual.shown import fits
from tests.ouch import Ouch

_TYPE_NAMES = {name_of(code): layout.name for code, layout in EVERY_LAYOUT.items()}
_NAMED = re.compile(r"(?P<name>\w+)\((?P<code>\w+)\)")


class Dialogue:
    def __init__(self, terminal):
        self.terminal = terminal

    def hold(self, text):
        for entry in filter(str.strip, re.split(r"\n(?! )", text)):
            arrow, _, rest = entry.partition(" ")
            if arrow == "$":
                self.terminal.run(rest)
                continue
            assert arrow in ("→", "←"), f"this starts with neither →, ← nor $: {entry}"
            parts = [part.strip() for part in re.split(r"[|\n]", rest) if part.strip()]
            fields = [self._field(arrow, part) for part in parts]
            if arrow == "→":
                self._send(fields)
            else:
                real = self._read()
                left = iter(real)
                is_shown = all(any(key == other and fits(value, it) for other, it in left) for key, value in fields)
                assert is_shown, f"the page shows\n{entry}\nbut it is\n{'|'.join(f'{k}={v}' for k, v in real)}"

    def assert_nothing_more(self):
        assert not (more := self._rest()), f"the page does not show {more}"


class FixDialogue(Dialogue):
    """A field is `11=a` or `ClOrdID(11)=a`, and the type `35=D` or `NewOrderSingle(D)`.

    It logs on by itself unless the first request is a Logon. `34=N` in a request sets the next number.
    """

    def __init__(self, terminal, port, comp_id="DESK", version="4.4"):
        super().__init__(terminal)
        self._wire, self._has_begun = terminal.server.connect(port, comp_id, version), False

    def _field(self, arrow, part):
        key, is_field, value = part.partition("=")
        if not (named := _NAMED.fullmatch(key)):
            return int(key), value
        name = FIELDS[int(named["code"])][0] if is_field else _TYPE_NAMES[named["code"]]
        assert named["name"] == name, f"{key} is named {name}"
        return (int(named["code"]), value) if is_field else (35, named["code"])

    def _send(self, fields):
        header, wire = dict(fields), self._wire
        if not self._has_begun and header[35] != "A":
            assert wire.log_on("141=Y")[35] == "A"
        self._has_begun = True
        wire.comp_id, wire.target = header.get(49, wire.comp_id), header.get(56, wire.target)
        wire.next_out = int(header.get(34, wire.next_out))
        body = [f"{tag}={value}" for tag, value in fields if tag not in (8, 9, 35, 49, 56, 34, 52, 10)]
        wire.send(header[35], "|".join(body))

    def _read(self):
        message = self._wire.read()
        assert message is not None, "the exchange hung up"
        return message.fields

    def _rest(self):
        return self._wire.sync()


class OuchDialogue(Dialogue):
    """The type is as `EnterOrder(O)`, and the fields have the names in protocol/ouch/versions.py."""

    def __init__(self, terminal, port, user="DESK"):
        super().__init__(terminal)
        self._table = VERSIONS[int(port.removeprefix("ouch"))]
        self._client = Ouch(terminal.server, self._table.number)
        assert self._client.log_in(user=user)[:1] == b"A"

    def _field(self, arrow, part):
        if not (named := _NAMED.fullmatch(part)):
            return tuple(part.split("=", 1))
        name = (self._table.requests if arrow == "→" else self._table.replies)[named["code"]].name
        assert named["name"] == name, f"{part} is named {name}"
        return "type", named["code"]

    def _send(self, fields):
        layout = self._table.requests[fields[0][1]].fields
        is_number = {name: not field.is_text for name, field in layout.items()}
        request = {name: int(value) if is_number.get(name) else value for name, value in fields}
        self._client.send(b"U" + encode_request(self._table, request))

    def _read(self):
        while (packet := self._client.packet()) == b"H":
            self._client.send(b"R")
        assert packet[:1] == b"S", f"the exchange sent {packet!r}"
        return [(name, str(value)) for name, value in decode_reply(self._table, packet[1:]).items()]

    def _rest(self):
        self._client.send(b"+echo ")
        packets = takewhile(lambda packet: packet not in (b"+echo ", b""), iter(self._client.packet, None))
        return [decode_reply(self._table, packet[1:]) for packet in packets if packet[:1] == b"S"]
