"""A data directory goes from one rulebook to the other, across restarts of a real server."""

import json

from tests.e2e.test_todays_rulebook import TODAY, by_itchfeed, positions
from tests.harness import eventually, files_in, longlife, write_config


def test_a_data_directory_changes_rulebook_once_its_orders_can_stand(serve, tmp_path):
    data = tmp_path / "data"
    old = serve(data, **TODAY | {"exchange": {"rulebook": "2017"}})
    desk = old.session("retail-elo")
    desk.buy("elo", 40, "299.00", symbol="MSFT")
    gtc = desk.buy("gtc", extra="59=1")[0][37]
    old.stop()
    before = files_in(data)
    refused = longlife("serve", "--config", write_config(tmp_path, **TODAY), "--data-dir", data)
    assert (refused.returncode != 0, files_in(data)) == (True, before)
    assert f"order {gtc} of RETL in AAPL could not stand, as it is good till cancelled" in refused.stderr

    old = serve(data, **TODAY | {"exchange": {"rulebook": "2017"}})
    old.ok("DELETE", f"/orders/{gtc}")
    old.stop()
    new = serve(data, **TODAY)
    assert (new.queue(symbol="MSFT"), new.get("/books/MSFT")["nbbo"]["bid"]) == ([("elo", 40, "displayed")], "299.00")
    assert [message.round_lot_size for message in by_itchfeed(new.feed(), b"R")] == [100, 100, 40]
    assert len(positions(new.feed())) == 4
    new.ok("PUT", "/symbols/MSFT/holding-period", {"holding_period_ms": 2})
    new.kill()
    assert serve(data, **TODAY).get("/books/MSFT")["holding_period_ms"] == 2
    verified = longlife("replay", data, "--verify", "--json")
    assert (verified.returncode, bool(json.loads(verified.stdout))) == (0, True)


def test_the_background_markets_own_orders_do_not_hold_up_a_change(serve, tmp_path):
    symbols = [{"name": "BRK", "previous_close": "2000.00"}]  # its M-ELOs are for 50 shares at most
    old = serve(tmp_path / "data", symbols=symbols, exchange={"rulebook": "2026"}, background={"enabled": True})
    eventually(lambda: old.post("/clock", advance_ms=500) and old.get("/books/BRK")["melos"])
    bids = old.queue(symbol="BRK")
    old.stop()
    new = serve(tmp_path / "data", symbols=symbols, background={"enabled": True})
    assert (new.get("/books/BRK")["melos"], new.queue(symbol="BRK")) == ([], bids)
