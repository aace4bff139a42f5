"""What check.sh does to a running container: trade.py trade|recovered URL [INSIDE=OUTSIDE ...]"""

import sys

from longlife.testkit import Exchange

step, url, *pairs = sys.argv[1:]
ports = {int(inside): int(outside) for inside, outside in (pair.split("=") for pair in pairs)}
with Exchange.attach(url, ports=ports) as exchange:
    assert exchange.call("GET", "/health")["compiled"], "the image runs interpreted"
    if step == "trade":
        firm, retail = exchange.client("standard"), exchange.client("retail-elo")
        firm.buy("AAPL", 100, "150.00")
        order = retail.buy("AAPL", 100, "150.00")
        firm.sell("AAPL", 100, "150.00")
        assert order.wait_filled().filled == 100
    assert [(bid["member"], bid["shares"]) for bid in exchange.book("AAPL")["bids"]] == [("FIRM", 100)]
    assert exchange.feed().wait_for("E")["shares"] == 100
print(f"{step}: the ELO order has traded, and the older order rests")
