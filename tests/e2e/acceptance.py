"""Runs QuickFIX's acceptor scripts under the relaxed comparison: any field order, and 9, 10 and 58 ignored."""

import re
import socket
import time
from datetime import UTC, datetime

from tests.harness import Wire

_IGNORED = (9, 10, 58)
_TIMES = (42, 52, 60, 122)
_STEP = re.compile(rb"([iIeE])(?:(\d),)?(.*)", re.DOTALL)

VERSION_FOLDERS = ("fix40", "fix42", "fix43", "fix44", "fix50sp2")
# A script is of class A, which tests the session layer alone, unless it is here. Its class is the same in each version.
_NEED_AN_ECHO = [
    "14e_IncorrectEnumValue",
    "15_HeaderAndBodyFieldsOrderedDifferently",
    "19a_PossResendMessageThatHAsAlreadyBeenSent",
    "19b_PossResendMessageThatHasNotBeenSent",
    "20_SimultaneousResendRequest",
    "21_RepeatingGroupSpecifierWithValueOfZero",
    "2d_GarbledMessage",
    "2f_PossDupOrigSendingTimeTooHigh",
    "2g_PossDupNoOrigSendingTime",
    "3b_InvalidChecksum",
    "3c_GarbledMessage",
    "8_AdminAndApplicationMessages",
    "8_OnlyApplicationMessages",
]
_EXPECT_QUICKFIX = [
    "14a_BadField",
    "1d_InvalidLogonBadSendingTime",
    "2m_BodyLengthValueNotCorrect",
    "6_SendTestRequest",
    "8_OnlyAdminMessages",
    "RejectResentMessage",
    "ReverseRoute",
    "ReverseRouteWithEmptyRoutingTags",
]
ECHO_NEEDS_A_DICTIONARY = ("14e_IncorrectEnumValue", "21_RepeatingGroupSpecifierWithValueOfZero")


def classes(folder):
    """{(version's folder, script): class}. B needs an application that echoes orders, and C QuickFIX's own habits."""
    by_name = dict.fromkeys(_NEED_AN_ECHO, "B") | dict.fromkeys(_EXPECT_QUICKFIX, "C")
    scripts = [path for version in VERSION_FOLDERS for path in sorted((folder / version).glob("*.def"))]
    return {(path.parent.name, path.stem): by_name.get(path.stem, "A") for path in scripts}


def _complete(line):
    def stamp(match):
        moment = datetime.fromtimestamp(time.time() + int(match[1] or 0), UTC)
        return moment.strftime("%Y%m%d-%H:%M:%S").encode()

    line = re.sub(rb"<TIME([+-]\d+)?>", stamp, line)
    if not line.startswith(b"8="):
        return line
    begin, _, rest = line.partition(b"\x01")
    body, has_checksum, checksum = rest.rpartition(b"\x0110=")
    body, trailer = (body + b"\x01", b"10=" + checksum) if has_checksum else (rest, b"")
    if not re.search(rb"(^|\x01)9=", body):
        body = b"9=%d\x01%b" % (len(body), body)
    message = begin + b"\x01" + body
    return message + (trailer or b"10=%03d\x01" % (sum(message) % 256))


def _comparable(fields):
    return sorted((tag, "a time" if tag in _TIMES else value) for tag, value in fields if tag not in _IGNORED)


def run_script(path, port):
    wires = {}
    try:
        for line in path.read_bytes().splitlines():
            step = _STEP.fullmatch(line)
            if not step:
                continue
            action, connection, text = step[1], step[2] or b"1", step[3]
            if text == b"CONNECT":
                if connection in wires:
                    wires[connection].socket.close()
                wires[connection] = Wire(socket.create_connection(("127.0.0.1", port)))
            elif action == b"i":
                wires[connection].socket.close()
            elif action == b"e":
                wires[connection].socket.settimeout(10)
                assert wires[connection].read() is None, "expected a disconnect and got a message"
            elif action == b"I":
                wires[connection].socket.sendall(_complete(text))
            else:
                received = wires[connection].read()
                assert received is not None, f"expected {text} and got a disconnect"
                fields = (field.split("=", 1) for field in text.decode().split("\x01") if field)
                assert _comparable(received.fields) == _comparable((int(tag), value) for tag, value in fields)
                assert all(re.match(r"\d{8}-\d\d:\d\d:\d\d", received[tag]) for tag in _TIMES if tag in received)
    finally:
        for wire in wires.values():
            wire.socket.close()
