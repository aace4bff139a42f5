"""Clients that go wrong as a page describes: `python scenes.py NAME`, in a mark."""

import os
import socket
import subprocess
import sys

import simplefix

from longlife.testkit import Exchange, WaitFailed

LOGON, LOGOUT = "35=A|98=0|108=30", "35=5"
TWO_ORDERS = [f"35=D|11={name}|55=AAPL|54=1|38=100|40=2|44=150.00" for name in "ab"]


def two_orders():
    _visit((os.environ["LONGLIFE_HOST"], int(os.environ["LONGLIFE_PORT"])), 1, LOGON, *TWO_ORDERS)


def wait_in_vain():
    try:
        Exchange.attach(os.environ["LONGLIFE_URL"]).client("standard").buy("AAPL", 100, "150.00").wait_filled()
    except WaitFailed as error:
        print("WaitFailed:", error)


def ignored_gap():
    address = Exchange.attach(os.environ["LONGLIFE_URL"]).address("standard")
    _visit(address, 1, LOGON, *TWO_ORDERS, LOGOUT)
    subprocess.run(["longlife", "ctl", "fill", "1", "100"], check=True)
    _visit(address, 5, LOGON, LOGOUT)


def _visit(address, first_number, logon, *requests):
    """The requests go in one write, so that nothing comes between them. It stays until the exchange hangs up."""
    with socket.create_connection(address, 60) as line:
        line.sendall(_encoded(first_number, logon))
        line.recv(4096)
        line.sendall(b"".join(_encoded(*each) for each in enumerate(requests, first_number + 1)))
        while line.recv(4096):
            pass


def _encoded(number, fields):
    message = simplefix.FixMessage()
    message.append_strings(["8=FIX.4.4", "49=DESK", "56=LONGLIFE", f"34={number}"], header=True)
    message.append_utc_timestamp(52, header=True)
    message.append_strings(fields.split("|"))
    return message.encode()


if __name__ == "__main__":
    globals()[sys.argv[1]]()
