import time

import dpkt
import pytest

from longlife.replay.audit.run import audit
from tests.harness import Server, write_config
from tests.replay import samples

PORTS = [
    {"name": "standard", "member": "FIRM"},
    {"name": "other", "member": "FIRM"},
    {"name": "elo", "member": "RETL", "designation": "retail-elo"},
    {"name": "guarded", "member": "FIRM", "password": "sesame"},
    {"name": "nasdaq", "member": "FIRM", "dialect": "nasdaq"},
    {"name": "lenient", "member": "FIRM", "checks": "lenient"},
    {"name": "daily", "member": "FIRM", "reset": "daily"},
    {"name": "afresh", "member": "RETL", "protocol": "ouch-5.0", "reset": "logon"},
    {"name": "ouch42", "member": "RETL", "protocol": "ouch-4.2", "comp_ids": ["DESK"]},
    {"name": "ouch50", "member": "RETL", "protocol": "ouch-5.0", "comp_ids": ["DESK"]},
]


class Tapped:
    """A socket that notes what passes, and when, as tcpdump would."""

    def __init__(self, sock, packets):
        self._socket, self._packets = sock, packets
        self._out = sock.getsockname()[1], sock.getpeername()[1]
        self._positions = {self._out: 0, self._out[::-1]: 0}
        self._note(self._out, b"", dpkt.tcp.TH_SYN)
        self._note(self._out[::-1], b"", dpkt.tcp.TH_SYN)

    def __getattr__(self, name):
        return getattr(self._socket, name)

    def _note(self, ports, data, flags=dpkt.tcp.TH_ACK):
        self._packets.append((time.time(), data, samples.tcp(*ports, self._positions[ports], data, flags)))
        self._positions[ports] += len(data) or 1

    def sendall(self, data):
        self._note(self._out, data)
        self._socket.sendall(data)

    def recv(self, size):
        data = self._socket.recv(size)
        self._note(self._out[::-1], data, dpkt.tcp.TH_ACK if data else dpkt.tcp.TH_FIN)
        return data

    def makefile(self, mode):
        return self

    def read(self, size):
        data = b""
        while len(data) < size and (more := self.recv(size - len(data))):
            data += more
        return data

    def close(self):
        if self._socket.fileno() >= 0:
            self._note(self._out, b"", dpkt.tcp.TH_FIN)
        self._socket.close()


class Court(Server):
    """A server with a data directory, whose clients' traffic is also kept for `longlife audit`."""

    def _open(self, port):
        return Tapped(super()._open(port), self.packets)

    def codes(self, comp_id=None):
        return [each["code"] for each in self.get("/findings")["findings"] if comp_id in (None, each["comp_id"])]

    def capture(self, path):
        with path.open("wb") as file:
            writer = dpkt.pcap.Writer(file, snaplen=65535)
            for moment, _, packet in self.packets:
                writer.writepkt(packet, moment)
        return path

    def log(self, path):
        """As a FIX engine at the client's end would write it."""
        path.write_bytes(b"".join(data for _, data, _ in self.packets).replace(b"8=FIX", b"\n8=FIX"))
        return path

    def verdicts(self, folder, with_log=True):
        """The codes found live, in the data directory, in a capture and in a log."""
        sources = {"directory": self.folder, "pcap": self.capture(folder / "session.pcap")}
        sources |= {"log": self.log(folder / "session.log")} if with_log else {}
        found = {name: [each["code"] for each in audit(path)["findings"]] for name, path in sources.items()}
        return {"live": self.codes(), **found}


@pytest.fixture(scope="session")
def court_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("findings")
    with Court(write_config(folder, ports=PORTS), folder / "data") as running:
        running.folder = folder / "data"
        yield running


@pytest.fixture
def court(court_server):
    court_server.post("/reset")
    court_server.packets = []
    yield court_server
    court_server.close_clients()
