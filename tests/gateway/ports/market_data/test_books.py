"""Snapshots and updates, and that they say what the ITCH feed says."""

import random

import pytest

from tests.gateway.ports.market_data.books import FixBook, ItchBook, entries, request, shown

ENTRY = (279, 269, 270, 271, 346, 290)


def test_a_snapshot_has_the_displayed_levels_and_the_last_trade(server):
    firm = server.session(comp_id="FIRM")
    firm.buy("a", 300, "10.00", "111=100")
    firm.buy("b", 50, "10.00")
    firm.buy("hidden", 100, "10.01", "9140=N")
    firm.buy("c", 100, "9.99")
    firm.sell("d", 200, "10.05")
    firm.buy("taker", 30, "10.05")
    desk = server.session()
    (snapshot,) = desk.ask("V", request(kind=0))
    assert snapshot.show(35, 262, 55) == "35=W|262=m|55=AAPL"
    assert shown(snapshot, *ENTRY, 272, 273) == [
        "269=0|270=10.00|271=150|346=2|290=1",
        "269=0|270=9.99|271=100|346=1|290=2",
        "269=1|270=10.05|271=170|346=1|290=1",
        "269=2|270=10.05|271=30|272=20170710|273=14:00:00.000",
    ]
    firm.buy("later", 100, "10.02")
    assert desk.sync() == []
    (top,) = desk.ask("V", request(kind=0, depth=1, types="267=1|269=0"))
    assert shown(top, *ENTRY) == ["269=0|270=10.02|271=100|346=1|290=1"]


def test_updates_keep_to_the_depth_until_they_are_stopped(server):
    desk, firm = server.session(), server.session(comp_id="FIRM")
    assert [entries(each.fields) for each in desk.ask("V", request(depth=1))] == [[]]
    firm.buy("a", 100, "10.00")
    assert shown(desk.read(), *ENTRY) == ["279=0|269=0|270=10.00|271=100|346=1|290=1"]
    firm.buy("deeper", 100, "9.99")
    firm.buy("hidden", 100, "9.00", "9140=N")
    firm.buy("other", 100, "10.00", symbol="MSFT")
    assert desk.sync() == []
    firm.sell("b", 140, "9.99")
    assert shown(desk.read(), *ENTRY) == [
        "279=0|269=2|270=10.00|271=100",
        "279=0|269=2|270=9.99|271=40",
        "279=2|269=0|270=10.00|271=0|290=1",
        "279=0|269=0|270=9.99|271=60|346=1|290=1",
    ]
    server.post("/trades/2/bust")
    assert shown(desk.read(), 279, 269, 278) == ["279=2|269=2|278=T2"]
    assert shown(desk.ask("V", request("last", 0, types="267=1|269=2"))[0], 271) == ["271=100"]
    assert desk.ask("V", "262=m|263=2") == []
    firm.buy("c", 100, "10.00")
    assert desk.sync() == []


def test_full_refreshes_come_when_asked_for_and_only_on_a_change(server):
    desk = server.session()
    desk.ask("V", request(depth=1, extra="265=0", symbols=("AAPL", "MSFT")))
    report, refresh = desk.buy("a", 100, "10.00", symbol="MSFT")
    assert (report[35], refresh.show(35, 55), shown(refresh, 271)) == ("8", "35=W|55=MSFT", ["271=100"])
    assert [each[35] for each in desk.buy("b", 100, "9.00", symbol="MSFT")] == ["8"]


@pytest.mark.parametrize("disseminate", [True, False])
def test_elo_shows_by_order_only_as_the_feed_shows_it(serve, disseminate):
    server = serve(elo={"disseminate": disseminate})
    plain, tagged = server.session(), server.session("retail-elo", "SHOP")
    first, second = plain.buy("a")[0][37], tagged.buy("b")[0][37]
    seen = [shown(wire.ask("V", request(kind=0, extra="266=N"))[0], 37, 5703) for wire in (plain, tagged)]
    if disseminate:
        assert seen == [[f"37={second}", f"37={first}"], [f"37={second}|5703=Y", f"37={first}"]]
    else:
        assert seen == [[f"37={first}", f"37={second}"]] * 2


def act_at_random(server, wires, chance, number):
    wire, old = chance.choice(wires), max(number - chance.randint(1, 25), 0)
    price, shares = f"{10 + chance.randint(-6, 6) / 100:.2f}", chance.choice([30, 100, 200, 500])
    roll = chance.random()
    if roll < 0.6:
        extra = chance.choice(["", "", "", "111=100", "9140=N", "9140=A", "9140=P", "59=3", "59=1"])
        wire.order(number, chance.choice("12"), shares, price, extra)
    elif roll < 0.75:
        wire.ask("G", f"11={number}|41={old}|40=2|38={shares}" + chance.choice(["", f"|44={price}"]))
    elif roll < 0.88:
        wire.ask("F", f"11={number}|41={old}")
    elif roll < 0.93:
        server.quote(f"{10 + chance.randint(-6, 0) / 100:.2f}", f"{10 + chance.randint(1, 6) / 100:.2f}")
    else:
        path = chance.choice(["/symbols/AAPL/halt", *["/symbols/AAPL/resume"] * 3, f"/trades/{number // 9}/bust"])
        server.call("POST", path)


@pytest.mark.parametrize("seed", range(3))
def test_every_view_agrees_with_the_feed_whenever_it_joins(serve, seed):
    server, chance = serve(clock={"schedule": "nasdaq"}), random.Random(seed)
    wires = [server.session(comp_id="FIRM"), server.session("retail-elo", "SHOP")]
    desk, books = server.session("retail", version="5.0SP2"), {}
    views = [(by_order, depth) for by_order in (True, False) for depth in (0, 2)]

    def compare():
        for message in desk.sync():
            books[message[262]][0].apply(message.fields)
        itch = ItchBook(server.feed())
        assert [book.sides for book, _ in books.values()] == [itch.sides(*view) for _, view in books.values()]
        return itch

    for number in range(400):
        if number % 50 == seed * 20:
            by_order, depth = view = views[number // 50 % 4]
            books[str(number)] = FixBook(), view
            desk.send("V", request(number, depth=depth, extra=f"266={'N' if by_order else 'Y'}"))
            itch = compare()
        act_at_random(server, wires, chance, number)
    itch, trades = compare(), next(iter(books.values()))[0].trades
    assert len(itch.orders) > 10 and len(trades) > 30 and trades == itch.trades[-len(trades) :]
    server.post("/clock", to="2017-07-11T10:00:00-04:00")
    assert compare().orders
