"""Wireshark's dissectors read a real capture of our FIX, SoupBinTCP and MoldUDP64."""

import subprocess

from tests import outside
from tests.harness import eventually
from tests.kit import shared_exchange  # noqa: F401

FIELDS = (
    *("_ws.malformed", "fix.MsgType", "fix.checksum_good"),
    *("soupbintcp.packet_type", "moldudp64.msgseq"),
)


def traffic(exchange):
    soup, udp = exchange.feed(), exchange.feed("mold")
    old, new = exchange.client("standard", version="4.2"), exchange.client("retail-elo")
    exchange.background(seed=1)
    exchange.feed_fault("drop")
    new.buy("AAPL", 200, "150.00").replace(shares=300)
    exchange.faults("standard").skip_sequence()
    exchange.bust(old.sell("AAPL", 100).fills[0])
    exchange.advance(seconds=1)
    exchange.feed(snapshot=True)
    assert udp.sync() == soup.sync()
    new.close()
    old.send("1", {112: "the last word"})
    return len(udp.messages)


def test_tshark_finds_nothing_malformed(exchange, tmp_path):
    tcpdump, tshark = outside.program("tcpdump"), outside.program("tshark")
    port = {name: exchange.address(name)[1] for name in ("standard", "retail-elo", "feed", "glimpse", "mold_request")}
    own = " or ".join(f"{'udp' if name == 'mold_request' else 'tcp'} port {number}" for name, number in port.items())
    capture = tmp_path / "capture.pcap"
    command = [tcpdump, "-i", "lo", "-n", "-B", "65536", "-U", "--immediate-mode", "-w", "-", own]
    with capture.open("wb") as file, subprocess.Popen(command, stdout=file, stderr=subprocess.PIPE) as process:
        try:
            if b"listening on" not in (greeting := process.stderr.readline()):
                outside.missing(f"tcpdump cannot capture here: {greeting.decode()}")
            opening = exchange.call("GET", "/health")["feed_next_sequence"]  # what came before may not be captured
            published = traffic(exchange)
            eventually(lambda: capture.read_bytes().count(b"the last word") >= 2)
        finally:
            process.terminate()

    rules = [f"tcp.port=={port[name]},soupbintcp" for name in ("feed", "glimpse")]
    rules += [f"tcp.port=={port[name]},fix" for name in ("standard", "retail-elo")]
    rules += [f"udp.port=={port['mold_request']},moldudp64"]
    options = [f"-d{rule}" for rule in rules]
    command = [tshark, "-n", "-r", capture, *options, "-Tfields", *(f"-e{field}" for field in FIELDS)]
    rows = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout.splitlines()
    columns = zip(FIELDS, zip(*(row.split("\t") for row in rows), strict=True), strict=True)
    seen = {field: set(",".join(column).split(",")) - {""} for field, column in columns}

    assert seen["_ws.malformed"] == set()
    assert seen["fix.MsgType"] >= set("A8DG01245")
    assert seen["fix.checksum_good"] <= {"1", "True"} and seen["fix.checksum_good"]
    assert seen["soupbintcp.packet_type"] >= {"'L'", "'A'", "'S'", "'Z'"}
    assert set(map(int, seen["moldudp64.msgseq"])) | set(range(1, opening)) == set(range(1, published + 1))
