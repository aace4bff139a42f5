"""A QuickFIX client that passes every shipped plan.

pip install quickfix-ssl
longlife certify --plan orders -- python quickfix_client.py
"""

import argparse
import os
import queue
import sys
import tempfile
import uuid
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import quickfix as fix
from script import follow

# There is no ResetOnLogon: after a cut, it would lose the reports that were waiting.
SETTINGS = """\
[DEFAULT]
ReconnectInterval={reconnect}
[SESSION]
ConnectionType=initiator
BeginString=FIX.{fix}
SenderCompID=QUICKFIX
TargetCompID=LONGLIFE
SocketConnectHost={host}
SocketConnectPort={port}
SocketNodelay=Y
StartTime=00:00:00
EndTime=00:00:00
HeartBtInt={heartbeat}
DataDictionary={dictionary}
ValidateUserDefinedFields=N
"""
SIDES = {"buy": "1", "sell": "2", "short": "5"}
TIMES = {"day": "0", "on_open": "2", "ioc": "3", "extended": "5", "on_close": "7"}
STATUSES = {"2": "filled", "4": "cancelled", "6": "pending_cancel", "8": "rejected", "C": "expired"}
READ_TAGS = (11, 17, 19, 20, 31, 32, 39, 150)


class Fill(NamedTuple):
    exec_id: str
    shares: int
    price: Decimal


@dataclass
class Order:
    terms: dict
    cl_ord_id: str = ""  # the latest that the exchange has accepted
    status: str = "sent"
    fills: list = field(default_factory=list)

    def apply(self, report):
        self.cl_ord_id = report[11]
        self.status = STATUSES.get(report[39], "live")
        self.fills = [fill for fill in self.fills if fill.exec_id != report.get(19)]  # busted, or corrected
        is_bust = report[150] == "H" or report.get(20) == "1"
        if int(report.get(32, 0)) and not is_bust:
            self.fills.append(Fill(report[17], int(report[32]), Decimal(report[31])))


class QuickfixDesk(fix.Application):
    """QuickFIX calls back on its own thread, which only passes things on. wait() acts on them."""

    def __init__(self):
        super().__init__()
        self.inbox = queue.Queue()
        self.is_logged_on = False
        self.orders = {}  # by every ClOrdID
        self.answers = {}  # by ClOrdID: whether the request was taken

    def onCreate(self, session_id):
        self.session_id = fix.SessionID()
        self.session_id.fromString(session_id.toString())

    def onLogon(self, session_id):
        self.inbox.put(("logged on", True))

    def onLogout(self, session_id):
        self.inbox.put(("logged on", False))

    def fromApp(self, message, session_id):
        fields = {tag: message.getField(tag) for tag in READ_TAGS if message.isSetField(tag)}
        self.inbox.put((message.getHeader().getField(35), fields))

    def toAdmin(self, message, session_id): ...
    def fromAdmin(self, message, session_id): ...
    def toApp(self, message, session_id): ...

    def wait(self, condition):
        while not condition():
            kind, news = self.inbox.get()
            if kind == "logged on":
                self.is_logged_on = news
            elif kind in ("8", "9"):
                self.answers.setdefault(news[11], kind == "8")
                if kind == "8":
                    self.orders[news[11]].apply(news)

    def _request(self, msg_type, order, fields):
        cl_ord_id = uuid.uuid4().hex
        self.orders[cl_ord_id] = order
        message = fix.Message()
        message.getHeader().setField(fix.MsgType(msg_type))
        message.setField(fix.TransactTime())
        for tag, value in {11: cl_ord_id, **fields}.items():
            message.setField(fix.StringField(tag, str(value)))  # as text, so that no float rounds a price
        fix.Session.sendToTarget(message, self.session_id)
        self.wait(lambda: cl_ord_id in self.answers)
        return self.answers[cl_ord_id]

    def send(self, side, shares, price, symbol="ZVZZT", time_in_force="day", elo=False, principal=False):
        terms = {21: 1, 55: symbol, 54: SIDES[side], 38: shares, 40: 2, 44: price, 59: TIMES[time_in_force]}
        terms |= {5703: "Y"} if elo else {}
        terms |= {528: "P", 20006: "N"} if principal else {}
        order = Order(terms)
        self._request("D", order, terms)
        return order

    def cancel(self, order):
        return self._request("F", order, {41: order.cl_ord_id, 55: order.terms[55], 54: order.terms[54]})

    def replace(self, order, shares, price):
        return self._request("G", order, order.terms | {41: order.cl_ord_id, 38: shares, 44: price})

    def log_out(self):
        fix.Session.lookupSession(self.session_id).logout()
        self.wait(lambda: not self.is_logged_on)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--host", default=os.environ.get("LONGLIFE_HOST", "127.0.0.1"))
    parser.add_argument("--port", default=os.environ.get("LONGLIFE_PORT", "9005"))
    parser.add_argument("--plan", default=os.environ.get("LONGLIFE_PLAN", "session"))
    parser.add_argument("--fix", choices=["4.2", "4.4"], default="4.4", help="4.2 is enough for session and orders")
    parser.add_argument("--heartbeat", type=int, default=2)
    parser.add_argument("--reconnect", type=int, default=1)
    options = parser.parse_args()
    dictionary = f"{sys.prefix}/share/quickfix/FIX{options.fix.replace('.', '')}.xml"

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "client.cfg")
        path.write_text(SETTINGS.format(dictionary=dictionary, **vars(options)))
        settings = fix.SessionSettings(str(path))
    desk, store = QuickfixDesk(), fix.MemoryStoreFactory()
    initiator = fix.SocketInitiator(desk, store, settings)
    initiator.start()
    try:
        desk.wait(lambda: desk.is_logged_on)
        follow(desk, options.plan, "fix")
    finally:
        initiator.stop()


if __name__ == "__main__":
    main()
