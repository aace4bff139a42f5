"""Reconciliation, for sessions on real sockets."""

import json
import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from longlife.gateway.web.api.reconciliation import ledger
from longlife.testkit import Exchange
from tests.gateway.journal.test_trimming import churn
from tests.gateway.web.api.conftest import CheckedApi, show
from tests.harness import FIX_VERSIONS, eventually, longlife
from tests.ouch import Ouch
from tests.reused import reused_server

PORTS = [
    {"name": "standard", "member": "FIRM"},
    {"name": "inet", "member": "FIRM", "dialect": "nasdaq"},
    {"name": "ouch42", "member": "FIRM", "protocol": "ouch-4.2"},
    {"name": "ouch50", "member": "FIRM", "protocol": "ouch-5.0"},
    {"name": "copy", "member": "FIRM", "drop_copy": True},
]
SESSIONS = [("standard", {"version": version}) for version in (*FIX_VERSIONS[:5], "5.0SP2")]
SESSIONS += [("inet", {}), ("ouch42", {}), ("ouch50", {})]
REMEMBERED = 6
every_session = pytest.mark.parametrize(("port", "options"), SESSIONS, ids=str)


server = reused_server("module", ports=PORTS, limits={"finished_order_ids": REMEMBERED})


@pytest.fixture
def exchange(server):
    with Exchange.attach(server.url) as attached:
        yield attached


def differences(exchange, port, *orders, **options):
    """Each as its code and the sequence numbers of its reports."""
    found = exchange.reconcile(port, "DESK", orders, **options)["differences"]
    return [(each["code"], *(report["sequence"] for report in each["reports"])) for each in found]


def sent_for(exchange, action, *arguments, **options):
    """The action's result, and the number of the first message that it caused."""
    number = exchange.sessions()[0]["next_out"]
    return action(*arguments, **options), number


def forget_finished_orders(exchange):
    other = exchange.client("standard")
    for _ in range(REMEMBERED):
        other.buy("MSFT", 100, "1.00", time_in_force="ioc")


@every_session
@pytest.mark.parametrize("is_forgotten", [False, True])
def test_each_mistake_is_traced_to_its_report(exchange, port, options, is_forgotten):
    desk = exchange.client(port, "DESK", **options)
    order, accepted = sent_for(exchange, desk.buy, "AAPL", 1000, "10.00")
    first_id = order.cl_ord_id
    _, small = sent_for(exchange, exchange.fill, order, 7)
    desk.sync()
    order.replace(price="10.01")
    _, middle = sent_for(exchange, exchange.fill, order, 30)
    match, large = sent_for(exchange, exchange.fill, order, 200)
    _, bust = sent_for(exchange, exchange.bust, match)
    _, cancel = sent_for(exchange, exchange.call, "DELETE", f"/orders/{order.order_id}")
    if is_forgotten:
        forget_finished_orders(exchange)
        assert exchange.orders(port, "DESK") == []

    def believing(filled, live=False):
        return differences(exchange, port, (order.cl_ord_id, filled, live))

    assert believing(37) == differences(exchange, port, (first_id, 37, False)) == []
    assert believing(30) == [("MISSED_REPORT", small)]
    assert believing(237) == [("MISSED_REPORT", bust)]
    assert believing(67) == [("COUNTED_TWICE", middle)]
    assert believing(74) in ([("COUNTED_TWICE", small, middle)], [("COUNTED_TWICE", small, middle, large, bust)])
    assert believing(437) == [("TAKEN_FOR_FILL", bust)]
    assert believing(36) == [("WRONG_FILLED", small, middle, large, bust)]
    assert believing(7, True) == [("MISSED_REPORT", middle), ("MISSED_REPORT", cancel)]
    assert differences(exchange, port) == [("NOT_MENTIONED", accepted, small, middle, large, bust)]
    assert differences(exchange, port, omitted="finished") == []


@every_session
def test_a_client_that_is_right_has_no_differences_and_any_error_shows(exchange, port, options):
    desk, chance, matches = exchange.client(port, "DESK", **options), random.Random(f"{port}{options}"), []
    orders = [desk.buy("AAPL", 500, "10.00")]
    for _ in range(60):
        order, action = chance.choice(orders[-4:]), chance.randrange(7)
        if action == 0 or order.status != "live":
            orders.append(desk.buy("AAPL", 500, "10.00", time_in_force=chance.choice([None, None, None, "ioc"])))
        elif action == 1:
            order.replace(shares=chance.choice([order.filled or 400, 900 + order.filled]))
        elif action == 2:
            order.cancel()
        elif action == 3 and matches:
            exchange.bust(matches.pop(chance.randrange(len(matches))))
        elif action == 4 and matches:
            exchange.correct(matches.pop(), "9.50", shares=chance.choice([None, 1]))
        else:
            matches.append(exchange.fill(order, min(order.leaves, chance.choice([20, 150, 500]))))
        desk.sync()
    forget_finished_orders(exchange)
    assert exchange.reconcile(port, "DESK", orders) == {"differences": [], "total": 0, "notes": []}

    wrong = [(order.cl_ord_id, order.filled + 1, order.status == "live") for order in orders]
    assert exchange.reconcile(port, "DESK", wrong)["total"] == len(orders)
    mattering = {order.order_id: order.filled for order in orders if order.filled or order.status == "live"}
    left_out = exchange.reconcile(port, "DESK", [])["differences"]
    assert {each["order_id"]: each["actual"]["filled"] for each in left_out} == mattering


@pytest.mark.parametrize("version", ["4.0", "4.2", "4.4"])
def test_corrections_refusals_and_rejections(exchange, version):
    desk = exchange.client("standard", "DESK", version=version)
    order = desk.buy("AAPL", 100, "10.00", cl_ord_id="a")
    _, correction = sent_for(exchange, exchange.correct, exchange.fill(order, 30), shares=20)
    assert differences(exchange, "standard", ("a", 30, True)) == [("MISSED_REPORT", correction)]
    assert differences(exchange, "standard", ("a", 50, True)) == [("TAKEN_FOR_FILL", correction)]

    change = {21: 1, 55: "AAPL", 54: 1, 38: 100, 40: 2}
    desk.send("G", {11: "b", 41: "a", 44: "10.01", **change})
    desk.send("G", {11: "c", 41: "b", 44: "10.001", **change})
    desk.send("D", {11: "b", 44: "10.00", **change})
    desk.send("D", {11: "d", 44: "10.001", **change})
    desk.sync()
    replaced, refused, _, rejected = range(correction + 1, correction + 5)
    assert differences(exchange, "standard", ("b", 20, True), ("d", 0, False), ("unsent", 0, False)) == []
    for stale in "ac":
        assert differences(exchange, "standard", (stale, 20, True)) == [("WRONG_CLORDID", replaced, refused)]
    assert differences(exchange, "standard", ("b", 20, False), ("a", 20, False), ("d", 0, True), ("e", 0, True)) == [
        ("STILL_LIVE", refused),
        ("LISTED_TWICE", replaced),
        ("MISSED_REPORT", rejected),
        ("NEVER_SEEN",),
    ]
    assert differences(exchange, "standard", omitted="finished")[0][0] == "NOT_MENTIONED"
    assert differences(exchange, "standard", omitted="any") == []


def test_a_fill_lost_to_a_sequence_reset_is_found_and_a_former_session_of_that_number_is_not(server):
    Ouch(server, 42).start().enter(1)
    server.post("/reset")
    desk, api = server.session(), CheckedApi(server)
    number = desk.buy("a")[0][37]
    desk.log_out()
    api.post(f"/orders/{number}/fill", shares=100)
    server.session(fields="141=Y")
    (found,) = api.post("/reconcile", port="standard", orders=[{"cl_ord_id": "a", "filled": 0, "live": True}])[
        "differences"
    ]
    assert (found["code"], found["actual"]) == ("MISSED_REPORT", {"cl_ord_id": "a", "filled": 100, "live": False})
    assert show(found["reports"][0], 34, 32) == "34=5|32=100"
    assert "before a sequence reset" in found["detail"]
    twice = api.post("/reconcile", port="standard", orders=[{"cl_ord_id": "a", "filled": 200, "live": False}])
    assert twice["differences"][0]["detail"].endswith("twice")  # it has the report, so it needs no resend
    assert [each["code"] for each in api.post("/reconcile", port="standard", orders=[])["differences"]] == [
        "NOT_MENTIONED"
    ]


def test_ouch_5_orders_go_by_number_index_or_label(server, exchange):
    desk = Ouch(server, 50).start()
    desk.enter(1, cl_ord_id="mine")
    indexed = desk.enter(1, id_index=2)[0]["order_id"]
    exchange.fill(indexed, 100)
    desk.enter(2, symbol="NOPE")
    forget_finished_orders(exchange)
    assert differences(exchange, "ouch50", ("mine", 0, True), ("2:1", 100, False), (2, 0, False)) == []
    assert differences(exchange, "ouch50", (1, 0, True), ("2:1", 0, True), (2, 0, True)) == [
        ("MISSED_REPORT", 4),
        ("MISSED_REPORT", 5),
    ]


def test_dropped_history_is_named_as_such(serve, tmp_path):
    server = serve(tmp_path / "data", journal={"keep_mb": 1}, limits={"finished_order_ids": REMEMBERED})
    desk, api = server.session(), CheckedApi(server)
    for name, shares in (("done", 100), ("part", 30)):
        api.post(f"/orders/{desk.buy(name)[-1][37]}/fill", shares=shares)
    churn(desk, 3)

    def unless_overtaken(entries):
        status, answer = api.call("POST", "/reconcile", {"port": "standard", "orders": entries})
        assert status == 200 or answer["code"] == "TRY_AGAIN", answer
        return status == 200 and answer

    def ask(*orders):
        entries = [{"cl_ord_id": name, "filled": filled, "live": live} for name, filled, live in orders]
        return eventually(lambda: unless_overtaken(entries))

    eventually(lambda: ask()["notes"])
    answer = ask(("done", 100, False), ("part", 0, True))
    assert [each["code"] for each in answer["differences"]] == ["HISTORY_GONE", "WRONG_FILLED"]
    assert all("journal.keep_mb" in each["detail"] for each in answer["differences"])
    assert ask(("part", 30, True))["differences"] == []
    assert [each["cl_ord_id"] for each in ask()["differences"]] == ["part"]


def test_a_long_answer_is_cut_and_counted_while_trading_goes_on(server, exchange):
    desk, other = server.session(), server.session(comp_id="OTHER")
    for number in range(1500):
        desk.send("D", f"11={'x' * 40}{number}|55=AAPL|54=1|38=1|40=2|44=10")
    desk.sync()
    believed = [(f"{'x' * 40}{number}", 1, True) for number in range(1400)]  # more than other routes' bodies may hold
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(exchange.reconcile, "standard", "DESK", believed)
        while not answer.done():
            assert other.buy(f"o{other.next_out}", symbol="MSFT")[0][150] == "0"
    assert (len(answer.result()["differences"]), answer.result()["total"]) == (1000, 1500)
    assert answer.result()["notes"] == ["these are the first 1000 of 1500 differences"]


def refusal_amid(server, disturb):
    """Asks again and again, since the disturbance must fall between two slices of the reading."""
    with ThreadPoolExecutor(1) as pool:
        for _ in range(10):
            disturbing = pool.submit(disturb())
            while not disturbing.done():
                status, answer = server.call(
                    "POST", "/reconcile", {"port": "standard", "comp_id": "DESK", "orders": []}
                )
                if status == 409:
                    return answer
                assert status == 404 or answer["total"] == 0, answer
            disturbing.result()
    pytest.fail("no reading was disturbed")


def send_many(desk, count):
    for number in range(count):
        desk.send("D", f"11=m{desk.next_out}|55=AAPL|54=1|38=1|40=2|44=10|59=3")
        if number % 100 == 99:
            desk.sync()


def test_a_reset_amid_the_reading_is_refused(server):
    def disturb():
        send_many(server.session(), 1000)
        return lambda: (time.sleep(0.02), server.post("/reset"))

    assert refusal_amid(server, disturb)["code"] == "INTERRUPTED"


def test_trimming_that_overtakes_the_reading_is_refused(serve, tmp_path):
    server = serve(tmp_path / "data", journal={"keep_mb": 1})
    desk, other = server.session(), server.session(comp_id="OTHER")

    def disturb():
        send_many(desk, 1000)
        return lambda: churn(other, 1)

    assert refusal_amid(server, disturb)["code"] == "TRY_AGAIN"
    assert server.post("/reconcile", port="standard", comp_id="DESK", orders=[])["total"] == 0


def test_the_ledger_lets_go_of_finished_orders_and_counts_them():
    book, sent = ledger.Ledger({"7"}, ()), ledger.Sent(1, b"", False)
    for number in range(1, 12_002):
        book.record(book.open(number, str(number), True), ledger.Step("fill", sent, 1, 1), False)
    assert (len(book.by_id), len(book.by_name), book.settled_count, len(book.settled)) == (10_001, 10_001, 2000, 1000)
    assert book.by_name["7"].filled == 1


ORDER = {"cl_ord_id": "a", "filled": 0, "live": True}


@pytest.mark.parametrize(
    ("changes", "status", "cause"),
    [
        ({"port": "nope"}, 404, "no port named nope"),
        ({"port": "copy"}, 422, "drop copy"),
        ({"comp_id": "DESC"}, 404, "it has DESK (FIX.4.4, id 1), DESK (FIX.4.2, id 2)"),
        ({"session_id": None}, 422, "names only one of DESK"),
        ({"orders": [ORDER, ORDER]}, 422, "'a' 2 times"),
        ({"orders": [ORDER, ORDER | {"filled": "30"}]}, 422, "orders.1.filled"),
        ({"orders": [ORDER | {"live": "no"}]}, 422, "orders.0.live"),
        ({"orders": [ORDER | {"cl_ord_id": "€"}]}, 422, "orders.0.cl_ord_id"),
        ({"omitted": "some"}, 422, "'finished'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(server, changes, status, cause):
    server.session()
    server.session(version="4.2")
    body = {"port": "standard", "comp_id": "DESK", "session_id": 1, "orders": []}
    assert server.ok("POST", "/reconcile", body)["total"] == 0
    got, answer = server.call("POST", "/reconcile", body | changes)
    assert got == status and cause in answer["detail"]


def test_the_command_reads_csv_or_json_and_its_status_says_whether_they_agree(server):
    server.post(f"/orders/{server.session().buy('a1')[0][37]}/fill", shares=30)

    def run(text):
        done = longlife("ctl", "reconcile", "standard", "-", "comp_id=DESK", "--url", server.url, input=text)
        return done.returncode, (done.stdout or done.stderr).strip()

    assert run("\ufeffLive;symbol;cl_ord_id;filled\r\nY;AAPL;a1;30.0\r\n") == (0, "No differences.")
    assert run(json.dumps([ORDER | {"cl_ord_id": "a1"}])) == (
        1,
        "a1: MISSED_REPORT: 30 filled, not 0: the client missed the fill of 30 in message 4.",
    )
    status, words = run("cl_ord_id,filled,live\na1,30,perhaps\n")
    assert status == 2 and "line 2" in words
