"""Days with routing and every protection on, under each rulebook."""

from tests.stored.days import three_traders

_PROTECTIONS = {"luld": True, "short_sale_test": True, "circuit_breakers": True}


def _venue(recorder, symbol, venue, bid, ask, **terms):
    quote = {"venue": venue, "bid": bid, "ask": ask, "bid_shares": 200, "ask_shares": 200, **terms}
    recorder.server.ok("PUT", f"/quotes/{symbol}", quote)


def _routing(recorder, desk, shop):
    """It ends with shares away, and a cancel that waits for them."""
    _venue(recorder, "AAPL", "ARCX", "9.98", "10.02")
    _venue(recorder, "AAPL", "BATS", "9.97", "10.03", delay_ms=500)
    desk.sell("AAPL", "10.02")
    shop.buy("AAPL", "10.02", "76=STGY", 800)
    _venue(recorder, "AAPL", "ARCX", "9.98", "10.02")
    desk.sell("AAPL", "10.10", "111=300|8020=200", 3000)
    desk.cancel(desk.buy("AAPL", "10.03", "76=SCAN", 500))


def _day(recorder, rulebook, date):
    """Killed with a pause, the price test and routed shares in its snapshot, and again in the journal after that."""
    symbols = ["AAPL", "LIMIT", {"name": "FALLEN", "previous_close": "10.00", "tier": 2}]
    tables = {"exchange": {"rulebook": rulebook}, "protections": _PROTECTIONS}
    recorder.configure("nasdaq", f"{date}T09:00:00-04:00", symbols, **tables)
    recorder.start()
    desk, old, shop = three_traders(recorder)
    for symbol in ("AAPL", "LIMIT", "FALLEN"):
        desk.buy(symbol, "10.00", "59=2")
        old.sell(symbol, "10.00", "59=2")
        desk.buy(symbol, "9.80")
    recorder.go_to(f"{date}T10:00:00")
    recorder.server.post("/circuit-breaker", level=1)
    recorder.go_to(f"{date}T11:00:00")
    recorder.server.ok("PUT", "/symbols/FALLEN/short-sale-test", {"active": True})
    old.order("FALLEN", 5, 300, "40=2|44=9.70")
    desk.buy("LIMIT", "10.90", shares=400)
    recorder.wait(16_000)
    old.buy("AAPL", "9.50", name="OLD-1")  # a finding: the id was used before
    _routing(recorder, desk, shop)
    recorder.restart()
    old.sell("LIMIT", "10.40")
    recorder.go_to(f"{date}T11:20:00")
    recorder.server.post("/symbols/FALLEN/halt", reason="T1")
    recorder.resume("FALLEN", reason="T3")
    recorder.go_to(f"{date}T11:24:30")
    _routing(recorder, desk, shop)
    recorder.kill()


def protected_2017(recorder):
    _day(recorder, "2017", "2017-07-13")


def protected_2026(recorder):
    _day(recorder, "2026", "2026-07-13")
