"""jetblack-fixengine, as published, never asks for a gap, and so loses a fill. The exchange must say so."""

import asyncio
from datetime import UTC, datetime

from tests import outside
from tests.e2e.quickfix_peer import require_quickfix, stock_dictionary

require_quickfix()  # for its stock dictionary
engine = outside.module("jetblack_fixengine")
initiator = outside.module("jetblack_fixengine.initiator.helpers")
loader = outside.module("jetblack_fixparser.loader")

ORDER = {"Symbol": "AAPL", "Side": "BUY", "OrderQty": 100, "OrdType": "LIMIT", "Price": 10}


class Trader(engine.FIXApplication):
    """Sends one order, and logs out once it is accepted."""

    def __init__(self, cl_ord_id):
        self.cl_ord_id = cl_ord_id
        self.reports = []

    async def on_logon(self, message, fix_engine):
        await fix_engine.send_message(
            "ORDER_SINGLE", {"ClOrdID": self.cl_ord_id, "TransactTime": datetime.now(UTC), **ORDER}
        )

    async def on_application_message(self, message, fix_engine):
        self.reports.append(message)
        await fix_engine.send_message("LOGOUT")


async def visit(server, folder, trader):
    protocol, stop = loader.load_quickfix_protocol(stock_dictionary("4.4")), asyncio.Event()
    store = engine.FileStore(folder / "store")
    handler = initiator.InitiatorEngine(trader, protocol, "JET", "LONGLIFE", store, 10, 30, stop)
    await asyncio.wait_for(initiator.initiate("127.0.0.1", server.ready["ports"]["sandbox"], handler, stop), 20)
    server.wait_offline("JET")
    return trader.reports


async def test_jetblack_is_told_that_it_missed_a_fill(server, tmp_path):
    (accepted,) = await visit(server, tmp_path, Trader("a"))
    assert server.get("/findings")["findings"] == []
    server.post(f"/orders/{accepted['OrderID']}/fill", shares=100)

    assert [report["ClOrdID"] for report in await visit(server, tmp_path, Trader("b"))] == ["b"]
    (finding,) = server.get("/findings")["findings"]
    assert (finding["code"], finding["comp_id"]) == ("MISSED_MESSAGES", "JET")
    assert "It lost 1 report" in finding["what"]
    assert {"tag": 32, "name": "LastQty", "value": "100", "meaning": None} in finding["messages"][0]["fields"]
