"""Symbols, session messages and metrics."""

from tests.gateway.web.api.conftest import metrics, show


def test_symbols_have_their_state_and_prices(api):
    api.server.quote("69.90", "70.10", "MSFT")
    api.post("/symbols/AAPL/halt")
    apple, microsoft, *others = api.get("/symbols")
    assert (apple["symbol"], apple["state"], apple["previous_close"], len(others)) == ("AAPL", "halted", "150.00", 2)
    assert microsoft["nbbo"] == {"bid": "69.90", "ask": "70.10", "midpoint": "70.00"}


def test_messages_of_one_batch_read_as_request_then_answer(api):
    desk, other = api.server.session("standard", version="4.2"), api.server.session("retail")
    order = "55=AAPL|54=1|38=100|40=2|44=10"
    requests = [("D", f"11=a|{order}"), ("H", "37=1"), ("D", f"11=a|{order}"), ("F", "11=b|41=a"), ("F", "11=c|41=x")]
    desk.socket.sendall(b"".join(desk.encode(*request) for request in requests))
    for _ in requests:
        desk.read()
    other.buy("not-theirs")

    messages = api.get("/sessions/1/messages")
    assert [(m["direction"], m["sequence"], m["name"], show(m, 11), m["is_reject"]) for m in messages] == [
        ("in", 1, "Logon", "", False),
        ("out", 1, "Logon", "", False),
        ("in", 2, "NewOrderSingle", "11=a", False),
        ("out", 2, "ExecutionReport", "11=a", False),
        ("in", 3, "OrderStatusRequest", "", False),
        ("out", 3, "ExecutionReport", "11=a", False),
        ("in", 4, "NewOrderSingle", "11=a", False),
        ("out", 4, "ExecutionReport", "11=a", True),
        ("in", 5, "OrderCancelRequest", "11=b", False),
        ("out", 5, "ExecutionReport", "11=b", False),
        ("in", 6, "OrderCancelRequest", "11=c", False),
        ("out", 6, "OrderCancelReject", "11=c", True),
    ]
    assert api.get("/sessions/1/messages?limit=3") == messages[-3:]
    assert messages[-1]["time"] == messages[2]["time"] != messages[0]["time"]


def test_messages_name_their_tags_keep_odd_bytes_and_hold_no_password(api):
    api.server.session().buy("caf\xe9", extra="554=hush|1402=hush|7777=x")
    request = next(message for message in api.get("/sessions/1/messages") if message["type"] == "D")
    fields = {field["tag"]: (field["name"], field["value"], field["meaning"]) for field in request["fields"]}
    assert [fields[tag] for tag in (11, 54, 7777)] == [
        ("ClOrdID", "caf\xe9", None),
        ("Side", "1", "buy"),
        (None, "x", None),
    ]
    assert fields[554] == ("Password", "*", None) and fields[1402][1] == "*"


def test_metrics_count_messages_rejects_latency_sessions_and_compliance(server):
    before = metrics(server)
    retail = server.session("retail-elo")
    for name in "abcd":
        retail.buy(name)
    retail.ask("F", "11=e|41=a")
    retail.buy("f", symbol="NOPE")
    retail.sell("g", extra="5703=N")
    after = metrics(server)

    growth = {name: value - before.get(name, 0) for name, value in after.items()}
    assert growth["requests_total retail-elo"] == growth["request_seconds_count"] == 7
    assert growth["request_seconds_bucket +Inf"] == 7 and growth["request_seconds_sum"] > 0
    assert growth["messages_sent_total retail-elo"] == 1 + 9 + 7  # the Logon, reports, and a Heartbeat for each sync
    assert growth["rejects_total UNKNOWN_SYMBOL"] == 1
    assert growth["feed_messages_total"] == 6
    expected = {
        "sessions_logged_on retail-elo": 1,
        "sessions_logged_on standard": 0,
        "trades_total": 1,
        "live_orders RETL": 2,
        "elo_counted RETL": 4,
        "elo_early RETL": 1,
        "elo_compliance_ratio RETL": 0.75,
        "elo_threshold_ratio": 0.99,
        "elo_status RETL eligible": 1,
        "elo_status NEWB eligible": 0,
    }
    assert {name: after[name] for name in expected} == expected
