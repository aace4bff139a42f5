"""Ordinary days. Each must leave books that no correction would touch, since they are compared exactly."""

from tests.stored.flow import ANY_HOUR, FOR_THE_CLOSE, FOR_THE_OPEN, MARKET_HOURS, Flow

PLAYED_FILE = "INTC_2012-06-21_message_1.csv"
PLAYED_ROWS = """\
36000.0,1,11,100,200000,1
36000.0,1,12,400,200500,-1
36000.5,1,13,300,199900,1
36001.0,4,11,100,200000,1
36001.5,2,13,50,199900,1
36002.0,1,14,200,200600,-1
36002.5,4,12,100,200500,-1
36003.0,3,14,200,200600,-1
36003.5,1,15,500,200700,-1
39600.0,4,13,100,199900,1
39601.0,3,15,500,200700,-1
"""
_COPY_PORTS = [
    {"name": "firm-copy", "member": "FIRM", "drop_copy": True, "custom_tags": False},
    {"name": "retail-copy", "member": "RETL", "drop_copy": True},
]


def _trading_day(recorder, flow, date):
    first, second = flow.symbols
    expiry = f"{date.replace('-', '')}-17:00:00"
    recorder.go_to(f"{date}T08:00:00")
    flow.quote_all()
    flow.deal(ANY_HOUR + FOR_THE_OPEN * 3, expiry)
    recorder.go_to(f"{date}T09:27:00")
    early = flow.traders[0].buy(first, "9.90")
    recorder.go_to(f"{date}T09:29:00")
    flow.traders[0].cancel(early)
    flow.deal(FOR_THE_OPEN)
    recorder.go_to(f"{date}T09:31:00")
    flow.deal(MARKET_HOURS, expiry)
    flow.trade(first)
    recorder.bust_latest(first)
    recorder.go_to(f"{date}T12:00:00")
    recorder.halt(first)
    recorder.halt(second)
    flow.deal(ANY_HOUR, expiry)
    recorder.resume(first)
    recorder.resume(second, quote_only_ms=20_000)
    recorder.go_to(f"{date}T15:40:00")
    flow.quote_all()
    flow.deal(FOR_THE_CLOSE * 3)
    recorder.go_to(f"{date}T16:05:00")
    recorder.bust_latest(second)
    flow.deal(ANY_HOUR, f"{date.replace('-', '')}-22:00:00")


def nasdaq_days(recorder):
    """Two whole days and a weekend. Killed before the third open, with orders held for it."""
    recorder.configure("nasdaq", "2017-07-13T04:00:00-04:00", ["AAPL", "MSFT"], ports=_COPY_PORTS)
    recorder.start()
    recorder.trader("firm-copy", "RISK", "4.2")
    recorder.trader("retail-copy", "AUDIT").log_out()
    desk, old, shop = three_traders(recorder)
    flow = Flow(recorder, 1, ["AAPL", "MSFT"], [desk, old, shop])
    _trading_day(recorder, flow, "2017-07-13")
    recorder.restart()
    _trading_day(recorder, flow, "2017-07-14")
    recorder.go_to("2017-07-17T09:00:00")
    flow.deal(FOR_THE_OPEN * 2 + FOR_THE_CLOSE)
    shop.buy("AAPL", "9.95")
    desk.order("MSFT", 1, 200, "40=P|9140=M|9355=E")
    recorder.kill()


def three_traders(recorder):
    desk, old = recorder.trader("custom", "DESK"), recorder.trader("standard", "OLD", "4.2")
    return desk, old, recorder.trader("retail-elo", "SHOP")


def strike(recorder):
    """A quarter's last day, a failed review and the whole day after. Stopped once the exchange has closed."""
    members = [{"mpid": "GOOD", "retail_attested": True}]
    ports = [{"name": "retail", "member": "GOOD", "designation": "retail"}]
    recorder.configure("nasdaq", "2017-09-29T04:00:00-04:00", ["AAPL", "MSFT"], members, ports)
    recorder.start()
    desk, old, shop = three_traders(recorder)
    good = recorder.trader("retail", "GOOD", "4.2")
    good.buy("AAPL", "9.80", "59=1|5703=Y")
    recorder.server.post("/members/GOOD/attestations", kind="elo")
    for trader, extra in ((shop, "59=1"), (desk, "59=1"), (good, "59=1|5703=Y"), (shop, "59=1|111=100")):
        trader.buy("AAPL", "9.80", extra, 300)
    shop.cancel(shop.sell("MSFT", "10.20", "59=5"))
    shop.replace(shop.sell("MSFT", "10.20", "59=1", 300), 200)
    flow = Flow(recorder, 2, ["AAPL", "MSFT"], [desk, old, shop])
    _trading_day(recorder, flow, "2017-09-29")
    recorder.go_to("2017-10-02T07:00:00")
    shop.buy("AAPL", "9.80", "59=1")
    shop.buy("AAPL", "9.80", "59=1|5703=N")
    good.sell("MSFT", "10.20", "59=1|5703=Y")
    flow.traders = [desk, old, good]
    _trading_day(recorder, flow, "2017-10-02")
    recorder.go_to("2017-10-02T20:30:00")
    desk.buy("AAPL", "9.90")
    recorder.stop()


def always_open(recorder):
    """A reset, self-matches, tickets and a changed configuration. Stopped with one symbol in a quoting period."""
    modes = {"DECR": "decrement", "OLDE": "cancel-oldest", "NEWE": "cancel-newest"}
    members = [{"mpid": mpid, "self_match": mode} for mpid, mode in modes.items()]
    ports = [{"name": mpid.lower(), "member": mpid} for mpid in modes]
    symbols = ["AAPL", "MSFT", "GONE", "PAUSED", {"name": "PENNY", "previous_close": "0.50", "tier": 2}]
    recorder.configure("always-open", "2017-07-10T10:00:00-04:00", symbols, members, ports + _COPY_PORTS)
    recorder.start()
    Flow(recorder, 3, ["AAPL"], [recorder.trader("standard", "BEFORE")]).deal(ANY_HOUR, "20170710-15:00:00")
    recorder.server.post("/reset")

    recorder.trader("retail-copy", "AUDIT")
    desk, old, shop = three_traders(recorder)
    for mpid in modes:
        member = recorder.trader(mpid.lower(), mpid)
        member.sell("GONE", "10.00", shares=300)
        member.buy("GONE", "10.00")
        member.request("q", "530=7")
        member.log_out()
    recorder.quote("PENNY", "0.5001", "0.5004")
    desk.order("PENNY", 1, 500, "40=P|18=M")
    old.sell("PENNY", "0.5002", "47=P", 200)
    shop.sell("PENNY", "0.5010", "528=R|453=1|448=BRKR|447=D|452=1", header="50=DESK7|")
    flow = Flow(recorder, 4, ["AAPL", "MSFT"], [desk, old, shop])
    flow.quote_all()
    flow.deal(MARKET_HOURS * 2, "20170710-15:00:00")
    flow.trade("AAPL")
    recorder.bust_latest("AAPL")
    recorder.ticket("retail-elo", "AAPL", "buy", "9.90")
    recorder.ticket("standard", "MSFT", "short", "10.15", 500, time_in_force="sgtc", tags={"111": "100"})
    for order_id in (recorder.ticket("retail-elo", "AAPL", "buy", "9.89"), recorder.live_orders("MSFT").popitem()[1]):
        recorder.server.ok("DELETE", f"/orders/{order_id}")

    settings = recorder.settings
    settings["symbols"][2] = {"name": "NEW", "previous_close": "10.00"}
    settings["ports"] = [port for port in settings["ports"] if port["name"] != "olde"]
    settings |= {"melo": {"holding_period_ms": 250}, "exchange": {"limit_order_protection": True}}
    settings["elo"] = {"min_life_ms": 500, "review_period": "month"}
    recorder.restart()
    recorder.go_to("2017-07-11T02:00:00")
    flow.symbols.append("NEW")
    flow.quote_all()
    desk.buy("AAPL", "12.00")
    recorder.halt("MSFT")
    flow.deal(ANY_HOUR, "20170712-15:00:00")
    recorder.resume("MSFT")
    flow.deal(MARKET_HOURS, "20170712-15:00:00")
    flow.quote_all()
    desk.request("q", "530=1|55=NEW|54=2")
    shop.buy("PAUSED", "10.00")
    recorder.halt("PAUSED")
    desk.buy("PAUSED", "10.02", shares=300)
    old.sell("PAUSED", "9.99")
    recorder.resume("PAUSED", quote_only_ms=60_000)
    recorder.wait(7000)
    recorder.stop()


def house_flow(recorder):
    """The background market and a played file, with users in both. Killed with the file part played."""
    (recorder.folder / PLAYED_FILE).write_text(PLAYED_ROWS, "ascii")
    symbols = ["AAPL", {"name": "INTC", "previous_close": "20.00"}]
    background = {"enabled": True, "seed": 5, "symbols": ["AAPL"]}
    recorder.configure("always-open", "2017-07-10T10:00:00-04:00", symbols, background=background)
    recorder.start("--play", PLAYED_FILE)
    desk, old, shop = three_traders(recorder)
    shop.buy("INTC", "20.00", shares=60)
    recorder.wait(2000)
    recorder.server.ok("PUT", "/background", {"enabled": False})
    recorder.server.ok("PUT", "/background", {"enabled": True, "seed": 5})
    desk.buy("INTC", "20.05")
    recorder.restart("--play", PLAYED_FILE)
    Flow(recorder, 5, ["AAPL"], [desk, old, shop]).deal(ANY_HOUR, "20170710-15:00:00")
    desk.order("AAPL", 1, 300, "40=P|9140=M|9355=E")
    recorder.wait(20_000)
    for trader in (desk, old, shop):
        trader.buy("INTC", "19.99")
        trader.sell("AAPL", "10.20")
    recorder.kill()
