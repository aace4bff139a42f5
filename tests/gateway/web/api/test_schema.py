import socket

import pytest

from tests.gateway.web.api.conftest import CheckedApi, ticket


def operations(document):
    return [operation for methods in document["paths"].values() for operation in methods.values()]


def test_every_operation_answers_as_the_schema_says(serve):
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        feed = {"glimpse_port": 0, "mold_destinations": [f"127.0.0.1:{receiver.getsockname()[1]}"]}
        protections = {"luld": True, "circuit_breakers": True, "short_sale_test": True}
        symbols = [{"name": "AAPL", "previous_close": "10.00"}, {"name": "MSFT"}]
        api = CheckedApi(serve(clock={"schedule": "nasdaq"}, feed=feed, protections=protections, symbols=symbols))
        assert api.get("/clock")["day"]["date"] == "2017-07-10"
        api.ok("PUT", "/quotes/AAPL", {"bid": "9.90", "ask": "10.10"})
        early = api.ticket("retail-elo")["order_id"]
        api.ok("DELETE", f"/orders/{early}")
        reserve = api.ticket(shares=500, tags={111: "100"})["order_id"]
        melo = api.ticket(type="melo", price=None)["order_id"]
        api.ticket("retail-elo")
        api.ticket(side="sell")
        assert api.ticket("ineligible")["rejection"]
        assert api.get(f"/orders/{reserve}")["attributes"] == {"display_size": 100}
        assert api.get(f"/orders/{melo}")["melo"]["state"] == "holding"
        assert api.ok("PUT", "/symbols/MSFT/holding-period", {"holding_period_ms": 0.75})["holding_period_ms"] == 0.75
        assert api.post("/trades/1/bust") == {"busted": 1}
        assert api.get("/trades/AAPL")["trades"][0]["broken"]

        assert api.post("/symbols", name="IBM")["symbol"] == "IBM"
        assert api.post("/ports", name="more", member="FIRM")["port"] == api.get("/health")["ports"]["more"]
        seeded = api.ok("PUT", "/books/IBM", {"bids": [{"price": "9.99", "shares": 500}]})["bids"][0]["order_id"]
        assert api.post(f"/orders/{seeded}/amend", shares=400)["leaves"] == 400
        match_id = api.post(f"/orders/{seeded}/fill", shares=30)["match_id"]
        assert api.post(f"/trades/{match_id}/correct", price="9.98")["corrects"] == match_id
        assert api.post("/reconcile", port="standard", orders=[])["differences"]
        assert api.get("/orders?limit=1")["next"] == early
        assert api.post("/faults", port="more", kind="fill", shares=[30, 70])["armed"]
        assert len(api.ok("DELETE", "/faults")) == 1

        assert api.post("/symbols/AAPL/halt")["state"] == "halted"
        api.ticket(side="sell")
        api.post("/symbols/AAPL/resume", quote_only_ms=1000)
        book = api.get("/books/AAPL")
        assert all(book[part] for part in ("bids", "melos", "held", "imbalance", "resumes_at"))

        assert api.ok("PUT", "/symbols/AAPL/short-sale-test", {"active": True})["short_sale_test"]
        assert api.post("/symbols/IBM/pause", band="lower")["collars"]["extensions"] == 0
        assert api.post("/circuit-breaker", level=1) == api.get("/circuit-breaker")

        api.server.session("retail")
        assert api.post("/faults", port="standard", kind="delay", ms=5)["armed"]
        assert len(api.get("/faults")) == 1
        assert {session["state"] for session in api.get("/sessions")} == {"offline", "active"}
        assert api.get("/sessions/1/messages") and api.get("/ports") and api.get("/symbols")
        assert api.server.connect("retail").log_on() is None
        assert api.get("/findings")["findings"][0]["messages"]
        api.post("/feed/faults", kind="drop")

        api.post("/clock", to="2017-10-02T10:00:00-04:00")
        assert api.get("/members/RETL")["elo"]["history"][0]["failures"][0]["order_id"] == early
        assert api.call("POST", "/members/RETL/attestations", {"kind": "elo"})[1]["code"] == "ELO_SUSPENDED"
        assert api.post("/members/NEWB/attestations", kind="elo")["elo"]["status"] == "eligible"
        assert [member["mpid"] for member in api.get("/members")] == ["FIRM", "RETL", "NEWB"]
        assert api.post("/members", mpid="ACME") == api.get("/members/ACME")
        assert api.ok("PUT", "/background", {"enabled": True, "seed": 7}) == api.get("/background")
        assert api.post("/reset") == api.get("/health")

    assert api.succeeded == {operation["operationId"] for operation in operations(api.document)} - {"metrics"}


def test_every_operation_is_described_and_all_but_health_take_the_token(api):
    assert api.document["components"]["securitySchemes"]["token"]["scheme"] == "bearer"
    assert {"token": []} in api.document["security"]
    for operation in operations(api.document):
        assert operation["description"] and operation["tags"]
        assert ("401" in operation["responses"]) == (operation["operationId"] != "health")


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "code", "cause"),
    [
        ("GET", "/books/NOPE", None, 404, "UNKNOWN_SYMBOL", "NOPE"),
        ("GET", "/books/AAPL?depth=0", None, 422, "BAD_REQUEST", "depth"),
        ("GET", "/trades/NOPE", None, 404, "UNKNOWN_SYMBOL", "NOPE"),
        ("POST", "/trades/5/bust", None, 404, "UNKNOWN_TRADE", "5"),
        ("GET", "/orders/5", None, 404, "UNKNOWN_ORDER", "5"),
        ("GET", f"/orders/{2**64}", None, 422, "BAD_REQUEST", "order_id"),
        ("DELETE", "/orders/5", None, 404, "UNKNOWN_ORDER", "5"),
        ("GET", "/members/NOPE", None, 404, "UNKNOWN_MEMBER", "NOPE"),
        ("POST", "/members/NOPE/attestations", {"kind": "elo"}, 404, "UNKNOWN_MEMBER", "NOPE"),
        ("POST", "/members/FIRM/attestations", {"kind": "x"}, 422, "BAD_REQUEST", "kind"),
        ("PUT", "/quotes/AAPL", {"bid": 10.5}, 422, "BAD_REQUEST", "bid"),
        ("PUT", "/quotes/AAPL", {"bid": "10.001"}, 422, "BAD_PRICE", "steps of 0.01"),
        ("PUT", "/quotes/AAPL", b"{", 422, "BAD_REQUEST", "JSON"),
        ("PUT", "/quotes/AAPL", b'{"bid": "\xff"}', 422, "BAD_REQUEST", "JSON"),
        ("PUT", "/quotes/AAPL", b" " * 65_537, 413, "TOO_LARGE", "65536"),
        ("PUT", "/symbols/NOPE/holding-period", {"holding_period_ms": 1}, 404, "UNKNOWN_SYMBOL", "NOPE"),
        ("PUT", "/symbols/AAPL/holding-period", {"holding_period_ms": -1}, 422, "BAD_REQUEST", "holding_period_ms"),
        ("PUT", "/symbols/AAPL/holding-period", {}, 422, "BAD_REQUEST", "holding_period_ms"),
        ("POST", "/symbols/NOPE/halt", None, 404, "UNKNOWN_SYMBOL", "NOPE"),
        ("POST", "/symbols/AAPL/resume", None, 409, "NOT_HALTED", "AAPL"),
        ("POST", "/clock", {}, 422, "BAD_REQUEST", "advance_ms or to"),
        ("POST", "/clock", {"to": "2001-01-01T00:00:00Z"}, 422, "BAD_TIME", "forward"),
        ("POST", "/clock", {"advance_ms": 10**30}, 422, "BAD_TIME", "2099"),
        ("POST", "/faults", {"port": "nope", "kind": "garble"}, 404, "UNKNOWN_PORT", "nope"),
        ("POST", "/faults", {"port": "retail", "kind": "delay"}, 422, "BAD_REQUEST", "needs ms"),
        ("POST", "/faults", {"port": "retail", "kind": "fill", "price": "1"}, 422, "BAD_REQUEST", "needs shares"),
        ("POST", "/faults", {"port": "retail", "kind": "fill", "shares": [0]}, 422, "BAD_REQUEST", "shares"),
        ("GET", "/orders?clordid=a", None, 422, "BAD_REQUEST", "orders are found by port, comp_id, cl_ord_id"),
        ("GET", "/orders?status=open", None, 422, "BAD_REQUEST", "status: Input should be 'live'"),
        ("POST", "/orders/5/fill", {"shares": 1}, 404, "UNKNOWN_ORDER", "5"),
        ("POST", "/trades/5/correct", {}, 422, "BAD_REQUEST", "a price, shares or both"),
        ("POST", "/trades/5/correct", {"shares": 1}, 404, "UNKNOWN_TRADE", "5"),
        ("PUT", "/books/NOPE", {}, 404, "UNKNOWN_SYMBOL", "NOPE"),
        ("PUT", "/books/AAPL", {"bids": [{"price": "9" * 12, "shares": 1}]}, 422, "BAD_PRICE", "the bid at 9999"),
        ("POST", "/symbols", {"name": "AAPL"}, 409, "ALREADY_EXISTS", "AAPL"),
        ("POST", "/symbols", {"name": "A\x0155=B"}, 422, "BAD_REQUEST", "name"),
        ("POST", "/members", {"mpid": "FIRM"}, 409, "ALREADY_EXISTS", "FIRM"),
        ("POST", "/ports", {"name": "retail", "member": "FIRM"}, 409, "ALREADY_EXISTS", "retail"),
        ("POST", "/ports", {"name": "x", "member": "sim"}, 404, "UNKNOWN_MEMBER", "sim"),
        ("POST", "/ports", {"name": "x", "member": "FIRM", "tls_certificate": "no.pem"}, 422, "BAD_REQUEST", "file"),
        ("POST", "/feed/faults", {"kind": "drop"}, 409, "NO_UDP_FEED", "mold_destinations"),
        ("PUT", "/background", {"enabled": "yes"}, 422, "BAD_REQUEST", "enabled"),
        ("GET", "/sessions/0/messages", None, 404, "UNKNOWN_SESSION", "0"),
        ("GET", "/sessions/9/messages", None, 404, "UNKNOWN_SESSION", "9"),
        ("POST", "/orders", ticket(port="nope"), 404, "UNKNOWN_PORT", "nope"),
        ("POST", "/orders", ticket(price=10.5), 422, "BAD_REQUEST", "price"),
        ("POST", "/orders", ticket(price="1e3"), 422, "BAD_REQUEST", "not a price"),
        ("POST", "/orders", ticket(colour="red"), 422, "BAD_REQUEST", "colour"),
        ("POST", "/orders", ticket(cl_ord_id="a\x015703=Y"), 422, "BAD_REQUEST", "printable ASCII"),
        ("POST", "/orders", ticket(symbol="AAPL\x0138=1"), 422, "BAD_REQUEST", "printable ASCII"),
        ("POST", "/orders", ticket(tags={1: "a\x0138=1"}), 422, "BAD_REQUEST", "printable ASCII"),
        ("POST", "/orders", ticket(tags={49: "DESK"}), 422, "BAD_REQUEST", "SenderCompID(49)"),
        ("POST", "/orders", ticket(tags={354: "9"}), 422, "BAD_REQUEST", "EncodedTextLen(354)"),
        ("POST", "/orders", ticket(tags={111: "many"}), 422, "BAD_REQUEST", "MaxFloor(111)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_error_names_its_cause_and_changes_nothing(api, method, path, body, status, code, cause):
    before = api.get("/health")
    got, answer = api.call(method, path, body)
    assert (got, answer["code"]) == (status, code)
    assert cause in answer["detail"]
    assert (api.get("/health"), api.get("/sessions")) == (before, [])


def test_a_wrong_route_or_method_points_to_the_schema(server):
    for method, path, status in (("GET", "/nope", 404), ("GET", "/reset", 405), ("GET", "/static/nope.js", 404)):
        got, answer = server.call(method, path)
        assert (got, answer["code"]) == (status, "NO_ROUTE")
        assert "/openapi.json" in answer["detail"]
