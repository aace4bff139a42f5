"""The test kit's client, through any shipped plan, on FIX or OUCH.

longlife certify --plan orders -- python kit_client.py
longlife certify --plan orders --port ouch50 -- python kit_client.py
"""

import os
import time

from longlife.testkit import Client, Refused


class KitDesk:
    def __init__(self, client):
        self.client = client.connect()

    def wait(self, condition):
        while not condition():
            if not self.client.connected:
                self.client.connect()  # it keeps its sequence numbers, and recovers what both sides missed
            time.sleep(0.005)

    def send(self, side, shares, price, symbol="ZVZZT", principal=False, **terms):
        if principal:
            terms |= {"retail": False, "tags": {528: "P"}}
        order = self.client.order(side, symbol, shares, price, wait=False, **terms)
        self.wait(lambda: order.status != "sent")
        return order

    def cancel(self, order):
        return self._is_taken(order.cancel)

    def replace(self, order, shares, price):
        return self._is_taken(lambda: order.replace(shares=shares, price=price))

    def _is_taken(self, request):
        try:
            request()
        except Refused:
            return False
        return True

    def log_out(self):
        self.client.close()


if __name__ == "__main__":
    from script import follow

    address = os.environ["LONGLIFE_HOST"], int(os.environ["LONGLIFE_PORT"])
    protocol = os.environ["LONGLIFE_PROTOCOL"]
    follow(KitDesk(Client(address, "KIT", protocol=protocol, heartbeat_s=2)), os.environ["LONGLIFE_PLAN"], protocol)
