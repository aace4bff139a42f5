"""Trades on Longlife with QuickFIX, with validation on: a bid, then an offer that takes it.

pip install quickfix-ssl
longlife serve --ephemeral &
python client.py                                   # the standard port, with QuickFIX's own dictionary
longlife dictionary --fix 4.4 > longlife44.xml
python client.py --port 9003 --dictionary longlife44.xml    # retail-elo, whose reports have our tags
"""

import argparse
import queue
import sys
import tempfile
import uuid
from pathlib import Path

import quickfix as fix

TIMEOUT_S = 10
SETTINGS = """\
[SESSION]
ConnectionType=initiator
BeginString=FIX.{fix}
SenderCompID={comp_id}
TargetCompID=LONGLIFE
SocketConnectHost={host}
SocketConnectPort={port}
StartTime=00:00:00
EndTime=00:00:00
HeartBtInt=30
ResetOnLogon=Y
UseDataDictionary=Y
DataDictionary={dictionary}
"""


class Desk(fix.Application):
    """QuickFIX calls these on its own thread, so they only pass things on."""

    def __init__(self):
        super().__init__()
        self.logons = queue.Queue()
        self.reports = queue.Queue()

    def onLogon(self, session_id):
        self.logons.put(True)

    def fromApp(self, message, session_id):
        self.reports.put({tag: message.getField(tag) for tag in (54, 39, 14, 6, 58, 5704) if message.isSetField(tag)})

    def toAdmin(self, message, session_id):
        if message.getHeader().getField(35) == fix.MsgType_Reject:
            print("QuickFIX rejected a message:", message.toString().replace("\x01", "|"), file=sys.stderr)

    def onCreate(self, session_id): ...
    def onLogout(self, session_id): ...
    def fromAdmin(self, message, session_id): ...
    def toApp(self, message, session_id): ...


def limit_order(side, shares, symbol, price):
    order = fix.Message()
    order.getHeader().setField(fix.MsgType(fix.MsgType_NewOrderSingle))
    order.setField(fix.ClOrdID(uuid.uuid4().hex))
    order.setField(fix.HandlInst("1"))
    order.setField(fix.Symbol(symbol))
    order.setField(fix.Side(side))
    order.setField(fix.OrderQty(shares))
    order.setField(fix.OrdType(fix.OrdType_LIMIT))
    order.setField(fix.StringField(44, price))  # as text, so that no float rounds it
    order.setField(fix.TransactTime())
    return order


def trade(desk, session_id):
    desk.logons.get(timeout=TIMEOUT_S)
    for side in (fix.Side_BUY, fix.Side_SELL):
        fix.Session.sendToTarget(limit_order(side, 100, "ZVZZT", "10.00"), session_id)
    filled = 0
    while filled < 2:
        report = desk.reports.get(timeout=TIMEOUT_S)
        if report[39] == fix.OrdStatus_REJECTED:
            sys.exit(f"Rejected: {report[58]}")
        side = "buy" if report[54] == fix.Side_BUY else "sell"
        if report[39] == fix.OrdStatus_FILLED:
            filled += 1
            print(f"{side} filled {report[14]} at {report[6]}")
        else:
            print(f"{side} is live{', with ELO rank' if report.get(5704) == 'Y' else ''}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=9001)
    parser.add_argument("--fix", choices=["4.2", "4.4"], default="4.4")
    parser.add_argument("--comp-id", default="QUICKFIX")
    parser.add_argument("--dictionary", help="default: the one that comes with QuickFIX")
    options = parser.parse_args()
    options.dictionary = options.dictionary or f"{sys.prefix}/share/quickfix/FIX{options.fix.replace('.', '')}.xml"

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "client.cfg")
        path.write_text(SETTINGS.format(**vars(options)))
        settings = fix.SessionSettings(str(path))
    desk, store = Desk(), fix.MemoryStoreFactory()
    initiator = fix.SocketInitiator(desk, store, settings)
    initiator.start()
    try:
        trade(desk, fix.SessionID(f"FIX.{options.fix}", options.comp_id, "LONGLIFE"))
    except queue.Empty:
        sys.exit(f"No answer from {options.host}:{options.port} within {TIMEOUT_S} s.")
    finally:
        initiator.stop()


if __name__ == "__main__":
    main()
