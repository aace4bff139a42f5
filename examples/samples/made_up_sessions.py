"""Two short FIX 4.4 conversations, as a log and as a packet capture."""

import io
from collections import Counter

import dpkt
import simplefix

START_S = 1_499_695_200  # 10:00 in New York on 10 July 2017
PORTS = {"DESK": 9001, "SHOP": 9003, "FUND": 9002}
LOGON = "35=A|98=0|108=30"
BID, OFFER = "55=AAPL|54=1|38=100|40=2|44=150.00", "55=AAPL|54=2|38=130|40=2|44=150.00"
SMALLER = BID.replace("38=100", "38=80")
ELO = "20006=R|5703=Y"

# The second, the client, > for what it sent or < for what it heard, and the message.
# SHOP's ELO bid comes after DESK's and trades before it.
SESSION = [
    *[(0, client, way, LOGON) for client in PORTS for way in "><"],
    (1, "DESK", ">", f"35=D|11=D1|{BID}"),
    (1, "DESK", "<", f"35=8|37=1|11=D1|17=1|150=0|39=0|{BID}|151=100|14=0|6=0"),
    (2, "SHOP", ">", f"35=D|11=S1|{BID}|{ELO}"),
    (2, "SHOP", "<", f"35=8|37=2|11=S1|17=2|150=0|39=0|{BID}|151=100|14=0|6=0|{ELO}|5704=Y"),
    (4, "FUND", ">", f"35=D|11=F1|{OFFER}"),
    (4, "FUND", "<", f"35=8|37=3|11=F1|17=3|150=0|39=0|{OFFER}|151=130|14=0|6=0"),
    (4, "SHOP", "<", f"35=8|37=2|11=S1|17=T1.2|150=F|39=2|{BID}|32=100|31=150.00|151=0|14=100|6=150.00"),
    (4, "FUND", "<", f"35=8|37=3|11=F1|17=T1.3|150=F|39=1|{OFFER}|32=100|31=150.00|151=30|14=100|6=150.00"),
    (4, "DESK", "<", f"35=8|37=1|11=D1|17=T2.1|150=F|39=1|{BID}|32=30|31=150.00|151=70|14=30|6=150.00"),
    (4, "FUND", "<", f"35=8|37=3|11=F1|17=T2.3|150=F|39=2|{OFFER}|32=30|31=150.00|151=0|14=130|6=150.00"),
    (5, "DESK", ">", f"35=G|11=D2|41=D1|{SMALLER}"),
    (5, "DESK", "<", f"35=8|37=1|11=D2|41=D1|17=4|150=5|39=1|{SMALLER}|151=50|14=30|6=150.00"),
    (6, "DESK", ">", "35=F|11=D3|41=D2|55=AAPL|54=1|38=80"),
    (6, "DESK", "<", f"35=8|37=1|11=D3|41=D2|17=5|150=4|39=4|{SMALLER}|151=0|14=30|6=150.00"),
    *[(7, client, way, "35=5") for client in PORTS for way in "><"],
]

# A message marked x is lost. DESK's second Logon is answered with a number too high, and it never asks why.
MISSED_FILL = [
    *SESSION[:2],
    *SESSION[6:8],
    (2, "DESK", "x", "35=8"),
    (10, "DESK", ">", LOGON),
    (10, "DESK", "<", LOGON),
    (25, "DESK", ">", "35=5"),
    (25, "DESK", "<", "35=5"),
]


def on_the_wire(conversation):
    numbers = Counter()
    for second, client, way, text in conversation:
        sender, target = (client, "LONGLIFE") if way == ">" else ("LONGLIFE", client)
        numbers[sender, target] += 1
        time = f"20170710-14:00:{second:02}.000"
        kind, *body = text.split("|")
        header = ["8=FIX.4.4", kind, f"49={sender}", f"56={target}", f"34={numbers[sender, target]}", f"52={time}"]
        message = simplefix.FixMessage()
        message.append_strings(header + body + ([] if kind in ("35=A", "35=5") else [f"60={time}"]))
        if way != "x":
            yield second, client, way, message.encode()


def as_log(conversation):
    """As QuickFIX writes one."""
    return b"".join(b"20170710-14:00:%02d.000 : %b\n" % (at, data) for at, _, _, data in on_the_wire(conversation))


def as_pcap(conversation):
    file, sent = io.BytesIO(), Counter()
    writer, loopback = dpkt.pcap.Writer(file), bytes([127, 0, 0, 1])
    for second, client, way, data in on_the_wire(conversation):
        ends = (PORTS[client] + 40_000, PORTS[client])[:: 1 if way == ">" else -1]
        segment = dpkt.tcp.TCP(
            sport=ends[0], dport=ends[1], seq=sent[ends], ack=sent[ends[::-1]], flags=dpkt.tcp.TH_ACK, data=data
        )
        sent[ends] += len(data)
        packet = dpkt.ip.IP(src=loopback, dst=loopback, p=dpkt.ip.IP_PROTO_TCP, data=segment)
        writer.writepkt(bytes(dpkt.ethernet.Ethernet(data=packet)), START_S + second)
    return file.getvalue()
