import datetime
import io
import struct

from tests import outside
from tests.harness import longlife


def fills(reports):
    return [(report[11], int(report[32]), report[31]) for report in reports if report[150] == "F"]


def code_of(reports):
    return reports[-1][58].partition(":")[0]


def test_a_whole_day_with_three_crosses_is_decoded_by_others_and_replays(serve, tmp_path):
    itchfeed, itch_book = outside.module("itch.parser"), outside.module("itch_book")
    server = serve(
        tmp_path / "data",
        clock={"schedule": "nasdaq", "start": datetime.datetime.fromisoformat("2017-07-10T04:00:00-04:00")},
        symbols=[{"name": "AAPL", "previous_close": "10.00"}],
    )
    firm, retail, seller = server.session(), server.session("retail-elo"), server.session("retail", "SELLER")

    def go_to(time, day=10):
        server.post("/clock", to=f"2017-07-{day}T{time}-04:00")

    go_to("08:00:00")
    firm.buy("gtc", 100, "9.00", "59=1")
    firm.buy("bid", 100, "10.00", "59=5")
    firm.sell("offer", 100, "10.10", "59=5")
    firm.buy("loo", 100, "10.00", "59=2")
    retail.buy("elo-open", 100, "10.00", "59=5")
    seller.sell("moo", 150, None, "59=2")
    firm.buy("melo", 100, None, "9355=E|9140=M")
    go_to("09:29:00")
    assert seller.sell("late", 100, None, "59=2")[0][150] == "8"
    assert server.get("/books/AAPL")["imbalance"]["cross"] == "open"
    go_to("09:30:00")
    assert fills(retail.sync()) == [("elo-open", 100, "10.00")]
    assert fills(seller.sync()) == [("moo", 150, "10.00")]
    reports = firm.sync()
    assert (fills(reports), reports[-1].show(11, 150)) == ([("bid", 50, "10.00")], "11=loo|150=4")

    go_to("12:00:00")
    server.post("/symbols/AAPL/halt")
    firm.buy("plain-halt", 100, "10.05")
    retail.buy("elo-halt", 100, "10.05")
    assert fills(seller.sell("sell-halt", 100, "10.05")) == []
    server.post("/symbols/AAPL/resume", quote_only_ms=300_000)
    go_to("12:05:00")
    assert (fills(seller.sync()), fills(firm.sync())) == ([("sell-halt", 100, "10.05")], [])

    go_to("15:00:00")
    retail.buy("flagged-loc", 100, "10.05", "59=7")
    retail.buy("elo-close", 100, "10.05")
    seller.sell("moc", 250, None, "59=7")
    go_to("16:00:00")
    assert sorted(fills(retail.sync())) == [("elo-close", 100, "10.05"), ("flagged-loc", 50, "10.05")]
    reports = firm.sync()
    assert (fills(reports), reports[-1].show(11, 39)) == ([("plain-halt", 100, "10.05")], "11=melo|39=4")
    assert firm.buy("late-melo", 100, None, "9355=E|9140=M|59=5")[0][150] == "8"
    go_to("20:00:00")
    assert code_of(firm.buy("night", extra="59=5")) == "MARKET_CLOSED"

    recording = b"".join(struct.pack(">H", len(message)) + message for message in server.feed())
    messages = list(itchfeed.MessageParser().parse_file(io.BytesIO(recording)))
    assert b"".join(m.event_code for m in messages if m.message_type == b"S") == b"OSQMEC"
    crosses = [(m.cross_type, m.shares, m.cross_price) for m in messages if m.message_type == b"Q"]
    assert crosses == [(b"O", 150, 100_000), (b"H", 100, 100_500), (b"C", 250, 100_500)]
    assert {m.cross_type for m in messages if m.message_type == b"I"} == {b"O", b"H", b"C"}
    (tmp_path / "day.itch").write_bytes(recording)
    reader = itch_book.open(str(tmp_path / "day.itch"), date=datetime.date(2017, 7, 10))
    assert list(reader.batches())
    assert [reader.stats[fault] for fault in ("unknown", "malformed", "missing_ref", "rejected")] == [0] * 4

    first_session = server.get("/health")["feed_session"]
    go_to("04:00:00", 11)
    assert server.get("/health")["feed_session"] != first_session
    assert server.queue() == [("gtc", 100, "displayed")]
    assert b"".join(message[:1] for message in server.feed()) == b"SRHSA"
    server.stop()
    verified = longlife("replay", tmp_path / "data", "--verify")
    assert verified.returncode == 0, verified.stdout + verified.stderr


def test_a_cancel_that_waits_for_the_open_is_answered_when_the_cross_fills_the_order(serve):
    start = datetime.datetime.fromisoformat("2017-07-10T09:27:00-04:00")
    server = serve(clock={"schedule": "nasdaq", "start": start})
    firm = server.session()
    firm.buy("early", price="150.00")
    server.session("retail").sell("moo", 100, None, "59=2")
    server.post("/clock", advance_ms=120_000)
    assert firm.ask("F", "11=c|41=early")[0].show(150, 11, 41) == "150=6|11=c|41=early"
    server.post("/clock", advance_ms=60_000)
    assert [report.show(35, 39, 102) for report in firm.sync()] == ["35=8|39=2", "35=9|39=2|102=0"]
