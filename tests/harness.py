"""A real server process, and bare clients for it that hide nothing: for tests of the protocols themselves."""

import json
import os
import socket
import struct
import subprocess
import sys
import time
import urllib.error
import urllib.request
from datetime import UTC, datetime

import simplefix

from longlife.testkit.configuration import settings_for_tests, to_toml
from longlife.testkit.launcher import ServerProcess

TIMEOUT_S = 20
APPL_VER_IDS = {"5.0": "7", "5.0SP1": "8", "5.0SP2": "9"}
FIX_VERSIONS = ("4.0", "4.1", "4.2", "4.3", "4.4", *APPL_VER_IDS)
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def longlife(*arguments, **options):
    command = [sys.executable, "-P", "-m", "longlife.gateway", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def write_config(folder, **changes):
    path = folder / f"config-{len(list(folder.glob('config-*')))}.toml"
    path.write_text(to_toml(settings_for_tests(changes)), "utf-8")
    return path


def utc_now(offset_s=0):
    return datetime.fromtimestamp(time.time() + offset_s, UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def pairs(text):
    """'11=a|55=AAPL' as [(11, 'a'), (55, 'AAPL')]."""
    return [(int(tag), value) for tag, _, value in (field.partition("=") for field in text.split("|") if field)]


def frame(body, version="4.4"):
    """A message around a body written with | for SOH, however wrong the body is."""
    body = (body if isinstance(body, bytes) else body.replace("|", "\x01").encode("latin-1")).rstrip(b"\x01") + b"\x01"
    begin_string = "FIXT.1.1" if version in APPL_VER_IDS else f"FIX.{version}"
    message = b"8=%b\x019=%d\x01%b" % (begin_string.encode(), len(body), body)
    return message + b"10=%03d\x01" % (sum(message) % 256)


class Received(dict):
    """Tag to value, with `.fields` for the order and the repeats."""

    def __init__(self, message):
        self.fields = [(int(tag), value.decode("latin-1")) for tag, value in message.pairs]
        super().__init__(reversed(self.fields))

    def show(self, *tags):
        """The fields asked for that are present, as '150=0|39=0'."""
        return "|".join(f"{tag}={self[tag]}" for tag in tags if tag in self)


class Wire:
    """A FIX connection that does only what it is told. simplefix decodes what comes back."""

    def __init__(self, sock, comp_id="DESK", version="4.4", next_out=1):
        self.socket = sock
        self.socket.settimeout(TIMEOUT_S)
        self.comp_id = comp_id
        self.target = "LONGLIFE"
        self.version = version
        self.next_out = next_out
        self._parser = simplefix.FixParser()

    def encode(self, msg_type, fields="", number=None):
        """Header fields in `fields` go first. A given number leaves the count alone."""
        if number is None:
            number, self.next_out = self.next_out, self.next_out + 1
        header = f"35={msg_type}|49={self.comp_id}|56={self.target}|34={number}|52={utc_now()}|"
        return frame(header + fields, self.version)

    def send(self, msg_type, fields="", number=None):
        self.socket.sendall(self.encode(msg_type, fields, number))

    def read(self):
        """None at the end of the connection."""
        while (message := self._parser.get_message()) is None:
            try:
                data = self.socket.recv(2048)
            except ConnectionResetError:
                data = b""
            if not data:
                return None
            self._parser.append_buffer(data)
        return Received(message)

    def ask(self, msg_type, fields=""):
        """Sends a message, and returns everything that comes before the answer to a TestRequest sent after it."""
        self.send(msg_type, fields)
        return self.sync()

    def sync(self):
        marker = f"sync{self.next_out}"
        self.send("1", f"112={marker}")
        messages = []
        while (message := self.read()) is not None and message.get(112) != marker:
            messages.append(message)
        return messages

    def until_closed(self):
        return list(iter(self.read, None))

    def log_on(self, fields="", heartbeat=30):
        application = f"1137={APPL_VER_IDS[self.version]}|" if self.version in APPL_VER_IDS else ""
        self.send("A", f"98=0|108={heartbeat}|{application}{fields}")
        return self.read()

    def log_out(self):
        self.send("5")
        return self.until_closed()

    def order(self, cl_ord_id, side, shares, price, extra="", symbol="AAPL"):
        limit = f"40=2|44={price}" if price else "40=1"
        return self.ask("D", f"11={cl_ord_id}|55={symbol}|54={side}|38={shares}|{limit}|{extra}")

    def buy(self, cl_ord_id, shares=100, price="10.00", extra="", symbol="AAPL"):
        return self.order(cl_ord_id, 1, shares, price, extra, symbol)

    def sell(self, cl_ord_id, shares=100, price="10.00", extra="", symbol="AAPL"):
        return self.order(cl_ord_id, 2, shares, price, extra, symbol)


class Soup:
    """A SoupBinTCP client written from the layout alone."""

    def __init__(self, sock):
        self.socket = sock
        self.socket.settimeout(TIMEOUT_S)
        self._file = sock.makefile("rb")

    def send(self, payload):
        self.socket.sendall(struct.pack(">H", len(payload)) + payload)

    def log_in(self, sequence=1, session="", user="", password=""):
        self.send(f"L{user:<6}{password:<10}{session:>10}{sequence:>20}".encode())
        return self.packet()

    def packet(self):
        length = self._file.read(2)
        return self._file.read(struct.unpack(">H", length)[0]) if length else b""

    def messages(self, count):
        found = []
        while len(found) < count:
            packet = self.packet()
            assert packet[:1] in (b"S", b"H"), f"after {len(found)} of {count} messages came {packet!r}"
            if packet[:1] == b"S":
                found.append(packet[1:])
            else:
                self.send(b"R")
        return found

    def close(self):
        self._file.close()
        self.socket.close()


class Server(ServerProcess):
    def __init__(self, *arguments, **options):
        self._clients = []
        super().__init__(*arguments, **options)

    def _open(self, port):
        return socket.create_connection(("127.0.0.1", port), TIMEOUT_S)

    def connect(self, port="standard", comp_id="DESK", version="4.4", next_out=1):
        wire = Wire(self._open(self.ready["ports"][port]), comp_id, version, next_out)
        self._clients.append(wire.socket)
        return wire

    def session(self, port="standard", comp_id="DESK", version="4.4", next_out=1, fields=""):
        wire = self.connect(port, comp_id, version, next_out)
        assert wire.log_on(fields)[35] == "A"
        return wire

    def soup(self, name="feed"):
        self._clients.append(Soup(self._open(self.ready[name])))
        return self._clients[-1]

    def feed(self):
        """Every ITCH message of the current feed session so far."""
        count = self.get("/health")["feed_next_sequence"] - 1
        client = self.soup()
        assert client.log_in()[:1] == b"A"
        messages = client.messages(count)
        client.close()
        return messages

    def call(self, method, path, body=None, headers=None):
        data = body if isinstance(body, bytes) or body is None else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, data, headers or {}, method=method)
        try:
            with _DIRECT.open(request, timeout=60) as response:
                return response.status, json.load(response)
        except urllib.error.HTTPError as error:
            return error.code, json.load(error)

    def ok(self, method, path, body=None):
        status, answer = self.call(method, path, body)
        assert status == 200, answer
        return answer

    def get(self, path):
        return self.ok("GET", path)

    def post(self, path, **body):
        return self.ok("POST", path, body or None)

    def quote(self, bid, ask, symbol="AAPL"):
        self.ok("PUT", f"/quotes/{symbol}", {"bid": bid, "ask": ask})

    def queue(self, side="bids", symbol="AAPL"):
        return [(entry["cl_ord_id"], entry["shares"], entry["tier"]) for entry in self.get(f"/books/{symbol}")[side]]

    def wait_offline(self, comp_id):
        eventually(lambda: all(s["state"] == "offline" for s in self.get("/sessions") if s["comp_id"] == comp_id))

    def errors_found(self):
        return [each["what"] for each in self.get("/findings")["findings"] if each["severity"] == "error"]

    def logs(self):
        return [json.loads(line) for line in self.output().splitlines() if line.startswith("{")]

    def close_clients(self):
        while self._clients:
            self._clients.pop().close()


def eventually(condition):
    deadline = time.monotonic() + TIMEOUT_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return result


def files_in(folder):
    return {name: (folder / name).read_bytes() for name in sorted(os.listdir(folder))}


def with_site(folder):
    """Variables under which a process runs the folder's sitecustomize.py first."""
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))}
