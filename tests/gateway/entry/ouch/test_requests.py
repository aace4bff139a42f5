import pytest

from tests.ouch import MARKET, Ouch, show


def test_an_order_is_accepted_filled_and_cancelled(server, desk, contra):
    assert show(desk.greeting, "event", "time_ns") == [f"S S {10 * 3600 * 10**9}"]
    (accepted,) = desk.enter(1, shares=300)
    assert show([accepted], "id", "side", "shares", "symbol", "price", "display", "state") == [
        "A 1 B 300 AAPL 100000 Y L"
    ]
    assert server.get(f"/orders/{accepted['order_id']}")["cl_ord_id"] == "1"
    contra.sell("s", 100)
    assert show(desk.news(), "id", "shares", "price", "liquidity", "match") == ["E 1 100 100000 A 1"]
    server.post("/trades/1/correct", price="9.99")
    server.post("/trades/2/bust")
    assert show(desk.news(), "match", "shares", "price", "liquidity") == ["B 1", "M 300", "E 2 100 99900 A", "B 2"]
    assert show(desk.ask("X", 1, shares=0)) == ["C 1 200 U"]


def test_repeats_and_needless_cancels_are_met_with_silence(desk):
    desk.enter(1)
    assert show(desk.enter(2, symbol="NOPE"), "reason") == ["J S" if desk.version == 42 else "J 23"]
    assert desk.enter(1) == desk.enter(2) == desk.ask("X", 9, shares=0) == desk.ask("X", 1, shares=100) == []
    desk.ask("X", 1, shares=0)
    assert desk.ask("X", 1, shares=0) == desk.ask("U", 3, old_id=1) == []
    assert show(desk.enter(3)) == ["A 3 100 L"]


def test_sizes_cover_the_chains_fills(server, desk, contra):
    desk.enter(1, shares=500)
    contra.sell("s", 100)
    desk.news()
    assert show(desk.ask("U", 2, old_id=1, shares=500), "old_id", "id", "shares") == ["U 1 2 400"]
    assert desk.ask("X", 1, shares=0) == []
    assert show(desk.ask("X", 2, shares=300)) == ["C 2 200 U"]
    assert show(desk.ask("U", 3, old_id=2, shares=100)) == ["U 3 0 D"]
    assert server.queue() == []


def test_a_replace_loses_its_place_and_a_partial_cancel_or_modify_keeps_it(server, desk):
    for id in (1, 2, 3):
        desk.enter(id, side="S", shares=500)
    desk.ask("U", 4, old_id=1, shares=400)
    desk.ask("X", 2, shares=300)
    assert show(desk.ask("M", 2, side="T", shares=200), "side", "shares") == ["M T 200"]
    assert desk.ask("M", 2, side="B", shares=200) == []
    assert [name for name, _, _ in server.queue("asks")] == ["2", "3", "4"]
    assert show(desk.ask("M", 2, side="S", shares=600), "side", "shares") == ["M S 600"]
    assert [name for name, _, _ in server.queue("asks")] == ["3", "4", "2"]


@pytest.mark.parametrize("fault", [{"shares": 1_000_000}, {"shares": 0}, {"price": 100_001}, {"display": "?"}])
def test_a_bad_replace_cancels_the_order_and_leaves_the_new_id_free(desk, fault):
    desk.enter(1)
    assert show(desk.ask("U", 2, old_id=1, **fault)) == ["C 1 100 U"]
    assert show(desk.enter(2)) == ["A 2 100 L"]


def test_an_ioc_that_fills_nothing_is_accepted_dead(desk, contra):
    assert show(desk.enter(1, time_in_force=desk.ioc)) == ["A 1 100 D"]
    contra.sell("s", 40)
    assert show(desk.enter(2, time_in_force=desk.ioc)) == ["A 2 100 L", "E 2 40", "C 2 60 I"]


def test_an_order_lives_for_its_seconds(server, desk):
    desk.enter(1, **({"time_in_force": 5} if desk.version == 42 else {"time_in_force": "6", "expire_time": 5}))
    server.post("/clock", advance_ms=4999)
    assert desk.news() == []
    server.post("/clock", advance_ms=1)
    assert show(desk.news()) == ["C 1 100 T"]


def test_self_match_decrements_count_in_a_replaces_size(on):
    desk = on("-self")
    desk.enter(1, shares=500)
    replies = desk.enter(2, side="S", shares=200)[1:]
    assert show(replies, "id", "shares", "prevented", "price", "liquidity") == [
        "D 1 200 200 100000 A",
        "D 2 200 200 100000 R",
    ]
    assert show(desk.ask("U", 3, old_id=1, shares=500)) == ["U 3 300 L"]
    assert show(desk.ask("U", 4, old_id=3, shares=200)) == ["U 4 0 D"]


@pytest.mark.parametrize(
    ("fault", "letter", "number"),
    [
        ({"shares": 0}, "Z", 0x13),
        ({"price": 0}, "X", 0x1D),
        ({"price": 100_001}, "X", 0x1D),
        ({"price": 0x7FFFFFFE}, "X", 0x1D),
        ({"side": "?"}, "O", 0x09),
        ({"display": "Q"}, "D", 0x03),
        ({"firm": "ELSE"}, "L", 0x0C),
        ({"min_quantity": 200}, "N", 0x0D),
        ({"cross": "R"}, "R", 0x14),
        ({"cross": "C"}, "R", 0x14),
        ({"cross": "H", "price": MARKET}, "R", 0x14),
        ({"iso": "y"}, "O", 0x08),
        ({"customer": "L", "capacity": "P"}, "O", 0x1A),
    ],
)
def test_a_rejection_has_the_nearest_reason(desk, fault, letter, number):
    assert show(desk.enter(1, **fault), "reason") == [f"J {letter if desk.version == 42 else number}"]


def test_customer_type_and_the_port_decide_retail_and_elo(server, on):
    plain, designated = on(), on("-elo")
    for id, customer in enumerate(["", "R", "N", "L"], 1):
        plain.enter(id, customer=customer)
        designated.enter(10 + id, customer=customer)
    assert [name for name, _, tier in server.queue() if tier == "elo"] == ["11", "12", "4", "14"]
    plain.ask("X", 4, shares=0)
    assert server.get("/members/RETL")["elo"]["early"] == 1


def test_an_melo_trades_after_its_holding_period(server, desk):
    server.quote("10.00", "10.02")
    desk.enter(1, cross="E", display="N", price=100_200)
    desk.enter(2, cross="E", display="N", side="S", price=MARKET)
    server.post("/clock", advance_ms=500)
    assert sorted(show(desk.news(), "id", "price", "liquidity")) == ["E 1 100100 n", "E 2 100100 n"]


def test_trade_now_takes_the_order_that_locks_it(server, contra):
    desk = Ouch(server, 42).start()
    desk.enter(1, display="N")
    contra.sell("s", 100, extra="9140=P")
    assert show(desk.ask("N", 1), "id", "shares", "liquidity") == ["N 1", "E 1 100 R"]


def test_query_mass_cancel_and_indexes(server):
    desk = Ouch(server, 50).start()
    assert show(desk.ask("Q") + desk.enter(0, time_in_force="3"), "id", "next_id") == ["Q 1", "A 0"]
    desk.enter(7)
    desk.enter(8, symbol="MSFT")
    assert desk.enter(5) == []
    assert show(desk.enter(5, id_index=2), "id", "id_index") == ["A 5 2"]
    assert show(desk.ask("Q") + desk.ask("Q", id_index=2), "next_id") == ["Q 9", "Q 6"]
    assert show(desk.ask("C", 9, symbol="AAPL"), "id", "id_index") == ["X 9", "C 7", "C 5 2"]
    assert show(desk.ask("D", 10) + desk.enter(11) + desk.ask("E", 12) + desk.enter(13), "id") == [
        "G 10",
        "J 11",
        "K 12",
        "A 13",
    ]
    desk.send(desk.encode("X", 8, shares=0) + b"\0\0")
    assert show(desk.news()) == ["C 8 100 U"]


def test_a_peg_and_a_reserve_are_managed_and_restated(server, contra):
    desk = Ouch(server, 50).start()
    server.quote("9.90", "10.10")
    assert show(desk.enter(1, price_type="R", price=MARKET), "price", "price_type") == ["A 99000 R"]
    server.quote("9.91", "10.10")
    assert show(desk.news(), "reason", "display_price") == ["R P 99100"]
    desk.enter(2, shares=500, max_floor=100)
    contra.sell("s", 100)
    assert show(desk.news(), "id", "reason", "display_quantity") == ["E 2", "R 2 R 100"]


def test_a_cross_order_after_its_cut_off(day_server, version):
    desk = Ouch(day_server, version).start()
    desk.enter(1, cross="C", shares=300)
    day_server.post("/clock", to="2017-07-10T15:55:00-04:00")
    assert show(desk.ask("X", 1, shares=100) + desk.ask("X", 1, shares=100)) == ["I 1"]
    assert show(desk.ask("U", 2, old_id=1, shares=0) + desk.enter(2), "id") == ["J 2"]
    assert show(desk.ask("X", 1, shares=0) + desk.ask("X", 1, shares=0)) == ["P 1"]
    day_server.post("/clock", to="2017-07-10T16:00:00-04:00")
    assert show(desk.news()) == [f"C 1 300 {'C' if version == 42 else 'I'}"]


def test_scripted_refusals_leave_the_order_alone(server, desk):
    for kind in ("reject_order", "reject_cancel", "reject_replace"):
        server.post("/faults", port=f"ouch{desk.version}", kind=kind)
    replies = desk.enter(1) + desk.enter(2) + desk.ask("X", 2, shares=0) + desk.ask("U", 3, old_id=2)
    assert show(replies, "id") == ["J 1", "A 2", "I 2", "J 3"]
    assert server.queue() == [("2", 100, "displayed")]


def test_a_fix_drop_copy_hears_of_ouch_orders(server, desk, contra):
    copy = server.session("copy", "COPY")
    desk.enter(1, shares=300, customer="L")
    contra.sell("s", 100)
    desk.ask("U", 2, old_id=1, shares=200)
    desk.ask("X", 2, shares=0)
    desk.enter(3, symbol="NOPE")
    assert [report.show(115, 11, 150, 40, 151, 5703) for report in copy.sync()] == [
        "115=DESK|11=1|150=0|40=2|151=300|5703=Y",
        "115=DESK|11=1|150=F|40=2|151=200|5703=Y",
        "115=DESK|11=2|150=5|40=2|151=100|5703=Y",
        "115=DESK|11=2|150=4|40=2|151=0|5703=Y",
        "115=DESK|11=3|150=8|151=0",
    ]


def test_a_port_may_list_any_symbol(on):
    assert show(on("-any").enter(1, symbol="NEW"), "symbol") == ["A NEW"]
