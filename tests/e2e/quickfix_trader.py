"""Real QuickFIX trades on two sessions and logs them. It runs as a process of its own: FOLDER PORT ELO_PORT.

Part way it prints a line and waits for one, so that the test can move the clock. It ends by printing its fills.
"""

import json
import os
import queue
import sys
from pathlib import Path

import quickfix

SETTINGS = """[DEFAULT]
ConnectionType=initiator
SocketConnectHost=127.0.0.1
TargetCompID=LONGLIFE
StartTime=00:00:00
EndTime=00:00:00
HeartBtInt=30
UseDataDictionary=N
FileLogPath={0}
[SESSION]
BeginString=FIX.4.4
SenderCompID=FIRM
SocketConnectPort={1}
[SESSION]
BeginString=FIX.4.2
SenderCompID=SHOP
SocketConnectPort={2}
"""
MELO = "40=1|9140=M|9355=E"
BEFORE_THE_WAIT = [
    ("FIRM", "D", "11=plain|54=1|38=300|40=2|44=10.00"),
    ("SHOP", "D", "11=elo|54=1|38=100|40=2|44=10.00"),
    ("FIRM", "D", "11=offer|54=2|38=100|40=2|44=10.04"),
    ("FIRM", "D", "11=taker|54=2|38=150|40=2|44=10.00|59=3"),
    ("SHOP", "F", "11=late|41=elo|54=1"),
    ("FIRM", "G", "11=less|41=plain|54=1|38=200|40=2|44=10.00"),
    ("FIRM", "D", f"11=melo-sell|54=2|38=200|{MELO}"),
    ("SHOP", "D", f"11=melo-buy|54=1|38=200|{MELO}"),
]
AFTER_THE_WAIT = [("SHOP", "D", "11=bad|54=1|38=100|40=2|44=10.001"), ("FIRM", "F", "11=out|41=offer|54=2")]


class Trader(quickfix.Application):
    def __init__(self):
        super().__init__()
        self.logons, self.answers, self.fills = queue.Queue(), queue.Queue(), []

    def onCreate(self, session):
        pass

    onLogout = onCreate

    def toAdmin(self, message, session):
        pass

    toApp = fromAdmin = toAdmin

    def onLogon(self, session):
        self.logons.put(True)

    def fromApp(self, message, session):
        fields = dict(field.split("=", 1) for field in message.toString().split("\x01") if field)
        if fields.get("32", "0") != "0":
            self.fills.append([fields["11"], fields["32"], fields["31"]])
        self.answers.put(fields["11"])

    def ask(self, comp_id, msg_type, text):
        message, fields = quickfix.Message(), dict(field.split("=") for field in f"{text}|55=AAPL".split("|"))
        message.getHeader().setField(35, msg_type)
        for tag, value in fields.items():
            message.setField(int(tag), value)
        version = "FIX.4.4" if comp_id == "FIRM" else "FIX.4.2"
        quickfix.Session.sendToTarget(message, quickfix.SessionID(version, comp_id, "LONGLIFE"))
        while self.answers.get(timeout=20) != fields["11"]:
            pass


def main():
    path = Path(sys.argv[1]) / "initiator.cfg"
    path.write_text(SETTINGS.format(*sys.argv[1:]))
    trader, settings = Trader(), quickfix.SessionSettings(str(path))
    stores, logs = quickfix.MemoryStoreFactory(), quickfix.FileLogFactory(settings)
    initiator = quickfix.SocketInitiator(trader, stores, settings, logs)
    initiator.start()
    for _ in range(2):
        trader.logons.get(timeout=20)
    for step in BEFORE_THE_WAIT:
        trader.ask(*step)
    print("waiting", flush=True)
    sys.stdin.readline()
    for step in AFTER_THE_WAIT:
        trader.ask(*step)
    print(json.dumps(trader.fills), flush=True)
    os._exit(0)  # the log is flushed line by line, and an orderly stop takes seconds


if __name__ == "__main__":
    main()
