import pytest

from tests.harness import frame, utc_now

STATE = (11, 41, 150, 39, 38, 32, 31, 151, 14, 6)
UNSUPPORTED_FIELDS = [
    *("99=9", "76=DOTA", "9391=R", "9392=9", "9396=1", "18=G", "59=A", "9140=B", "9355=A", "5703=X"),
    *("20006=Y", "47=Z", "5705=M", "126=20170710-20:00:00", "65=PR", "388=1", "15=EUR", "202=150"),
    *("1138=100", "210=0"),
]


def states(reports):
    return [report.show(*STATE) for report in reports]


def test_fix_44_reports_keep_running_totals(server):
    maker, taker = server.session(comp_id="MAKER"), server.session()
    maker.sell("s1", 100, "10.00")
    maker.sell("s2", 200, "10.01")
    assert states(taker.buy("b", 300, "10.05")) == [
        "11=b|150=0|39=0|38=300|151=300|14=0|6=0",
        "11=b|150=F|39=1|38=300|32=100|31=10.00|151=200|14=100|6=10.00",
        "11=b|150=F|39=2|38=300|32=200|31=10.01|151=0|14=300|6=10.006667",
    ]


def test_fix_42_has_its_own_conventions(server):
    desk = server.session(version="4.2")
    reports = desk.buy("a", 300) + desk.ask("G", "11=b|41=a|55=AAPL|54=1|38=200|40=2|44=10")
    other = server.session(comp_id="OTHER")
    other.sell("s1", 100)
    other.sell("s2", 100)
    reports += desk.ask("H", "11=b|55=AAPL|54=1")
    assert [report.show(20, 150, 39) for report in reports] == [
        "20=0|150=0|39=0",
        "20=0|150=5|39=5",
        "20=0|150=1|39=1",
        "20=0|150=2|39=2",
        "20=3|150=2|39=2",
    ]


def test_clordids_chain_across_replaces_under_one_order_id(server):
    desk, other = server.session(), server.session(comp_id="OTHER")
    reports = desk.buy("a", 300)
    other.sell("s", 100)
    reports += desk.ask("G", "11=b|41=a|55=AAPL|54=1|38=250|40=2|44=10.00")
    reports += desk.ask("G", "11=c|41=b|55=AAPL|54=1|38=400|40=2|44=10.01")
    reports += desk.ask("F", "11=d|41=c|55=AAPL|54=1")
    assert states(reports[2:]) == [
        "11=b|41=a|150=5|39=1|38=250|151=150|14=100|6=10.00",
        "11=c|41=b|150=5|39=1|38=400|151=300|14=100|6=10.00",
        "11=d|41=c|150=4|39=4|38=400|151=0|14=100|6=10.00",
    ]
    assert len({report[37] for report in reports}) == 1
    assert len({report[17] for report in reports}) == 5


@pytest.mark.parametrize(
    ("change", "first"), [("54=2|38=50", "b"), ("54=5|38=100", "b"), ("54=2|38=101", "second"), ("59=5", "second")]
)
def test_only_a_reduction_or_a_re_marking_keeps_priority(server, change, first):
    desk = server.session()
    desk.sell("a")
    desk.sell("second")
    desk.ask("G", f"11=b|41=a|40=2|{change}")
    assert server.queue("asks")[0][0] == first


def test_a_replace_keeps_what_it_leaves_out_and_its_designations(server):
    retail = server.session("retail")
    retail.buy("a", extra="5703=Y|1=ACCT|59=1|528=R")
    (report,) = retail.ask("G", "11=b|41=a|40=2|44=10.01")
    assert report.show(38, 44, 1, 59, 528, 5703, 5704) == "38=100|44=10.01|1=ACCT|59=1|528=R|5703=Y|5704=Y"


@pytest.mark.parametrize(
    ("msg_type", "fields", "answer", "code"),
    [
        ("F", "11=x|41=nothing", "37=NONE|39=8|434=1|102=1", "UNKNOWN_ORDER"),
        ("G", "11=x|41=nothing|40=2", "37=NONE|39=8|434=2|102=1", "UNKNOWN_ORDER"),
        ("F", "11=x|41=theirs", "37=NONE|39=8|434=1|102=1", "UNKNOWN_ORDER"),
        ("F", "11=x|41=filled", "37=2|39=2|434=1|102=0", "TOO_LATE"),
        ("F", "11=x|41=old", "37=4|39=0|434=1|102=0", "TOO_LATE"),
        ("F", "11=filled|41=live", "37=4|39=0|434=1|102=6", "DUPLICATE_CLORDID"),
        ("F", "11=x|41=live|55=MSFT", "37=4|39=0|434=1|102=2", "WRONG_ORDER"),
        ("G", "11=x|41=live|40=2|54=2", "37=4|39=0|434=2|102=2", "WRONG_ORDER"),
        ("G", "11=x|41=live|40=2|5703=Y", "37=4|39=0|434=2|102=2", "BAD_REPLACE"),
        ("G", "11=x|41=live|40=2|528=P", "37=4|39=0|434=2|102=2", "BAD_REPLACE"),
        ("G", "11=x|41=live|40=2|20006=N", "37=4|39=0|434=2|102=2", "BAD_REPLACE"),
        ("G", "11=x|41=live|40=2|44=9.001", "37=4|39=0|434=2|102=2", "BAD_PRICE"),
    ],
)
def test_a_cancel_or_replace_that_cannot_be_done_is_refused_and_changes_nothing(server, msg_type, fields, answer, code):
    desk, neighbour = server.session("retail"), server.session("retail", "NEIGHBOUR")
    neighbour.buy("theirs", price="8.00")
    desk.buy("filled")
    neighbour.sell("s")
    desk.buy("old", 200, "9.00")
    desk.ask("G", "11=live|41=old|40=2|38=100")
    (reject,) = desk.ask(msg_type, fields)
    assert (reject[35], reject.show(37, 39, 434, 102), reject[58].partition(":")[0]) == ("9", answer, code)
    assert server.queue() == [("live", 100, "displayed"), ("theirs", 100, "displayed")]


@pytest.mark.parametrize(
    ("fields", "code", "named"),
    [
        ("55=NOPE|54=1|38=100|40=2|44=10", "UNKNOWN_SYMBOL", "NOPE"),
        *[(f"55=AAPL|54=1|{size}40=2|44=10", "BAD_QUANTITY", "999,999") for size in ("", "38=0|", "38=1000000|")],
        *[(f"55=AAPL|54=1|38={size}|40=2|44=10", "BAD_QUANTITY", "999,999") for size in ("1.5", "-5", str(2**64 + 9))],
        *[(f"55=AAPL|54=1|38=100|40=2|44={p}", "BAD_PRICE", "") for p in ("1.001", "0.00001", "0", "-1", "200000")],
        ("55=AAPL|54=1|38=100|40=2|44=10.0000001", "BAD_PRICE", "Price(44)"),
        ("55=AAPL|54=1|38=100|40=1|44=10", "BAD_PRICE", "Price(44)"),
        ("55=AAPL|54=Z|38=100|40=2|44=10", "UNSUPPORTED", "Side(54)"),
        ("55=AAPL|54=1|38=100|40=P|18=R|211=-1|836=2", "UNSUPPORTED", "tag 836"),
        ("55=AAPL|54=1|38=100|40=3", "UNSUPPORTED", "OrdType(40)=3"),
        ("55=AAPL|54=1|38=100|40=P", "UNSUPPORTED", "ExecInst(18)"),
        *[
            (f"55=AAPL|54=1|38=100|40=2|44=10|{field}", "UNSUPPORTED", f"({field.partition('=')[0]})")
            for field in UNSUPPORTED_FIELDS
        ],
        ("55=AAPL|54=1|38=100|40=2|44=10|1=" + "x" * 2000, "TOO_LONG", "Account(1)"),
    ],
)
def test_a_bad_order_is_rejected_by_name(server, fields, code, named):
    (report,) = server.session("retail").ask("D", f"11=a|{fields}")
    assert report.show(11, 150, 39) == "11=a|150=8|39=8"
    assert report[58].startswith(f"{code}: ") and named in report[58]


def test_harmless_tags_and_limits_at_the_edges_are_accepted(server):
    desk = server.session()
    assert (
        desk.buy("a", "999999.00", "0.0001", "76=INET|15=USD|836=0|100=XNAS|21=1|114=N|7777=x|99=0")[0].show(150, 44)
        == "150=0|44=0.0001"
    )
    assert desk.sell("b", 1, "199999.99")[0].show(150, 44) == "150=0|44=199999.99"


def test_immediate_orders_say_why_the_rest_was_cancelled(server):
    maker, taker = server.session(comp_id="MAKER"), server.session()
    maker.sell("s", 150)
    last = [
        taker.buy("fok", 200, extra="59=4")[-1],
        taker.buy("market", 200, None)[-1],
        taker.buy("i", extra="59=3")[-1],
    ]
    assert [(report.show(150, 14), report[58].partition(":")[0]) for report in last] == [
        ("150=4|14=0", "FOK"),
        ("150=4|14=150", "NO_LIQUIDITY"),
        ("150=4|14=0", "IOC"),
    ]


def test_a_used_clordid_is_refused_unless_marked_as_a_possible_resend(server):
    desk = server.session()
    desk.buy("a")
    assert desk.buy("a")[0][58].startswith("DUPLICATE_CLORDID")
    assert states(desk.ask("D", "97=Y|11=a|55=AAPL|54=1|38=100|40=2|44=10")) == [
        "11=a|150=I|39=0|38=100|151=100|14=0|6=0"
    ]
    assert len(server.queue()) == 1


def test_status_works_by_either_id_and_only_for_own_orders(server):
    desk, other = server.session(), server.session(comp_id="OTHER")
    order_id = desk.buy("a")[0][37]
    assert desk.ask("H", f"37={order_id}|790=q")[0].show(11, 150, 39, 790) == "11=a|150=I|39=0|790=q"
    assert other.ask("H", f"37={order_id}")[0].show(37, 150, 39, 103) == "37=NONE|150=I|39=8|103=5"


def test_mass_cancel_takes_the_sessions_orders_by_symbol_and_side(server):
    desk, other = server.session(), server.session(comp_id="OTHER")
    other.buy("theirs")
    desk.buy("bid")
    desk.sell("offer", price="11.00")
    desk.buy("elsewhere", symbol="MSFT")
    shown = (35, 11, 531, 533, 150)
    assert [r.show(*shown) for r in desk.ask("q", "11=m|530=1|55=AAPL|54=1")] == [
        "35=r|11=m|531=1|533=1",
        "35=8|11=bid|150=4",
    ]
    assert [r[11] for r in desk.ask("q", "11=n|530=7")] == ["n", "offer", "elsewhere"]
    assert desk.ask("q", "11=o|530=3")[0].show(531, 532) == "531=0|532=0"
    assert server.queue() == [("theirs", 100, "displayed")]
    assert server.session(version="4.2").ask("q", "11=m|530=7")[0].show(35, 373) == "35=3|373=11"


def test_what_real_engines_send_is_read_and_echoed(server):
    desk = server.session("retail")
    route = b"50=TRADER\x01115=CLIENT\x01116=SUB\x01142=NY\x01"
    parties = b"453=2\x01448=P1\x01447=D\x01452=3\x01802=1\x01523=x\x01803=1\x01448=P2\x01447=D\x01452=99\x01"
    header = b"35=D\x0149=DESK\x0156=LONGLIFE\x0134=2\x0152=%b456789\x01" % utc_now().encode()
    body = b"11=a=\xe9\x011=\xe2\x82\xac\x01%b55=AAPL\x01"
    body += b"54=1\x0138=100.00\x0140=2\x0144=10.\x01354=6\x01355=\x0111=b\x01\x01"
    desk.socket.sendall(frame(header + route + body % parties + b"60=20170710-14:00:00"))
    desk.next_out += 1
    assert desk.sync()[0].show(150, 38, 44) == "150=0|38=100|44=10.00"
    server.session().sell("s")
    (fill,) = desk.sync()
    assert fill.show(57, 128, 129, 143, 11, 1) == "57=TRADER|128=CLIENT|129=SUB|143=NY|11=a=\xe9|1=\xe2\x82\xac"
    assert parties.decode() in "".join(f"{tag}={value}\x01" for tag, value in fill.fields)


def test_a_port_without_custom_tags_sends_only_what_the_stock_dictionary_knows(server):
    report = server.session(version="4.2").buy("a", extra="9140=N|18=f B|528=G|453=1|448=P")[0]
    assert (report.show(150, 18), {9140, 47, 528, 453} & set(report)) == ("150=0|18=B", set())


def test_a_replace_keeps_a_pegs_limit_and_removes_what_it_sets_to_zero(server):
    desk = server.session()
    server.quote("10.00", "10.10")
    desk.ask("D", "11=peg|55=AAPL|54=1|38=200|40=P|18=M|44=10.02")
    desk.ask("G", "11=limited|41=peg|38=100|40=P")
    assert server.get("/books/AAPL")["bids"][0]["price"] == "10.02"
    desk.ask("G", "11=free|41=limited|40=P|44=0")
    assert server.get("/books/AAPL")["bids"][0]["price"] == "10.05"
    desk.sell("reserve", 500, "11.00", "111=100")
    desk.ask("G", "11=whole|41=reserve|40=2|111=0")
    assert server.queue("asks") == [("whole", 500, "displayed")]


def test_a_mass_cancel_sent_again_is_not_done_again(server):
    desk = server.session()
    desk.ask("q", "11=m|530=7")
    desk.buy("later")
    assert desk.ask("q", "97=Y|11=m|530=7")[0][58].startswith("DUPLICATE_CLORDID")
    assert len(server.queue()) == 1


def test_a_finished_order_is_found_by_id_for_as_long_as_it_is_remembered(serve):
    desk = serve(limits={"finished_order_ids": 2}).session()
    for number in range(1, 9):
        desk.buy(f"o{number}", extra="59=3")
        known = [order_id for order_id in range(1, 9) if desk.ask("H", f"37={order_id}")[0][39] == "4"]
        assert known == list(range(max(number - 1, 1), number + 1))
