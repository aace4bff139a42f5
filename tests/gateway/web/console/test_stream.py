import contextlib
import http.client
import json

from tests.gateway.web.api.conftest import metrics
from tests.harness import TIMEOUT_S, eventually


@contextlib.contextmanager
def events(server, query=""):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.ready["admin"], TIMEOUT_S)) as connection:
        connection.request("GET", f"/console/stream?{query}")
        with connection.getresponse() as response:
            yield (json.loads(line.removeprefix(b"data: ")) for line in response if line.strip())


def first_with(stream, part):
    return next(event for event, _ in zip(stream, range(TIMEOUT_S), strict=False) if part in event)


def test_after_the_first_picture_only_what_changed_is_sent(server):
    with events(server, "symbol=MSFT") as stream:
        market = {"background", "rules", "order", "book", "trades"}
        assert next(stream).keys() == {"setup", "clock", "finding_counts", *market}
        server.quote("69.00", "71.00", "MSFT")
        event = first_with(stream, "book")
    assert (event.keys(), event["book"]["away"]) == ({"book"}, {"bid": "69.00", "ask": "71.00"})


def test_a_deep_book_is_cut_to_a_screenful_without_one_level_hiding_the_rest(server):
    desk = server.session()
    for number in range(600):
        desk.send("D", f"11={number}|55=AAPL|54=1|38=100|40=2|44={100 - number // 30}")
    desk.sync()
    with events(server) as stream:
        bids = next(stream)["book"]["bids"]
    assert bids["more"]
    assert [(len(level["queue"]), level["shown"], level["more"]) for level in bids["levels"]] == [(12, 3000, True)] * 10


def test_a_reset_drops_the_selected_order_although_its_id_comes_round_again(server):
    server.session().buy("before")
    with events(server, "order=1") as stream:
        assert next(stream)["order"]["cl_ord_id"] == "before"
        server.post("/reset")
        server.session().buy("after")
        assert first_with(stream, "order")["order"] is None


def test_a_closed_console_leaves_nothing_running(server):
    with events(server) as stream:
        next(stream)
        eventually(lambda: metrics(server)["consoles"] == 1)
    eventually(lambda: metrics(server)["consoles"] == 0)


def test_a_wrong_subject_is_an_error_that_names_it(server):
    status, answer = server.call("GET", "/console/stream?order=x")
    assert (status, answer["detail"].partition(":")[0]) == (422, "order")


def test_shutdown_ends_the_stream_properly_rather_than_cutting_it(serve):
    server = serve(symbols=[])
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.ready["admin"], TIMEOUT_S)) as connection:
        connection.request("GET", "/console/stream")
        response = connection.getresponse()
        assert b'"book":null' in response.readline()
        assert server.stop() == 0
        assert response.read().endswith(b"\n")  # a cut stream raises IncompleteRead
