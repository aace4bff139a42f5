"""What a new order may say, and how each fault is refused."""

import pytest

from longlife.gateway.entry.fix.venue_conventions import VENUE_CONVENTIONS
from longlife.protocol.fix.venues import INET
from tests.gateway.entry.fix.nasdaq.inet import LIMIT, Inet, at, changed, shown
from tests.harness import eventually, pairs

pytestmark = pytest.mark.xdist_group("nasdaq-dialect")


@pytest.mark.parametrize(
    ("msg_type", "required"),
    [
        ("D", (11, 21, 55, 54, 38, 40)),
        ("F", (41, 11, 55, 54, 38)),
        ("G", (41, 11, 21, 55, 54, 38, 40)),
        ("PQ", (1, 22202, 109, 11)),
    ],
)
def test_required_tags(inet, msg_type, required):
    for tag in required:
        answer = inet.ask(msg_type, changed(f"11=b|41=a|{LIMIT}|1=A|109=FIRM|22202=1", f"{tag}="))
        assert shown(answer, 35, 371, 373) == [f"35=3|371={tag}|373=1"]


def test_tags_that_it_does_not_list_are_ignored(server, inet):
    report = inet.order("63=5|64=20170801|65=A|99=9.00|15=EUR|167=FUT|389=0.05|5705=M|21002=ABCD|9395=0|7777=x")[0]
    assert report.show(39, 15, 389, 5705, 21002) == "39=0"
    assert server.queue() == [("a", 300, "displayed")]


@pytest.mark.parametrize("flag", ["", "97=Y|"])
def test_a_repeated_clordid_is_ignored(server, inet, flag):
    inet.order()
    assert inet.ask("D", f"{flag}11=a|{LIMIT}") == []
    inet.order(name="b")
    assert [name for name, _, _ in server.queue()] == ["a", "b"]
    requests = [message.get("explanation") for message in inet.transcript() if message["type"] == "D"]
    assert requests == [None, "IGNORED_DUPLICATE: ClOrdID(11) a was used before, so this has no answer", None]


@pytest.mark.parametrize(
    ("changes", "letter", "number"),
    [
        ("54=5", "Y", 0x27),
        ("54=6|114=Y", "Y", 0x27),
        ("54=3", "I", 0x09),
        ("55=NONE", "S", 0x17),
        ("38=0", "Q", 0x13),
        ("38=1.5", "Q", 0x13),
        ("38=1000000", "Z", 0x1E),
        ("38=" + "9" * 30, "Z", 0x1E),
        ("40=3", "V", 0x0F),
        ("40=P", "E", 0x05),
        ("40=P|18=I", "E", 0x05),
        ("18=6", "E", 0x05),
        ("44=", "X", 0x1D),
        ("44=10.001", "X", 0x1D),
        ("44=0.50|9140=W", "X", 0x1B),
        ("109=x", "L", 0x0C),
        ("76=NOPE", "W", 0x1C),
        *((f"76=DOTA|{example}", "W", 0x1C) for example in ("59=2|40=1|44=0", "59=2", "59=7|40=1|44=", "59=7", "59=0")),
        ("40=P|18=Q|9140=A|44=", "X", 0x1D),
        ("59=6", "A", 0x0F),
        ("126=20170710-19:00:00", "A", 0x0F),
        ("110=150", "K", 0x0D),
        ("110=400", "K", 0x0D),
        ("111=150", "D", 0x04),
        ("111=100|8020=100", "D", 0x04),
        ("55=MSFT|40=P|18=M", "B", 0x01),
        ("40=P|18=Q|9140=A", "P", 0x11),
        ("59=2", "C", 0x14),
        ("59=4", "A", 0x0F),
        ("59=E", "A", 0x0F),
        ("21=2", "A", 0x0F),
        ("9395=R", "A", 0x0F),
        ("9391=R", "A", 0x0F),
        ("9392=9.99", "A", 0x0F),
        ("9396=0.01", "A", 0x0F),
        ("9355=A", "A", 0x14),
        *((f"9140={display}", "A", 0x03) for display in "OTQBd"),
        ("59=6|126=20170711-14:00:00", "O", 0x0F),
        ("59=6|126=99991231-00:00:00", "O", 0x0F),
        ("20107=32768", "O", 0x0F),
        ("1=" + "x" * 33, "O", 0x0F),
        ("11=" + "x" * 65, "O", 0x0F),
        ("20006=R", "O", 0x1A),
        ("5703=Y", "O", 0x1A),
    ],
)
def test_a_refusal_is_a_letter_and_a_number(inet, changes, letter, number):
    assert shown(inet.order(changes), 150, 39, 58, 22204, 103) == [f"150=8|39=8|58={letter}|22204={number}"]


def test_the_kit_can_explain_every_letter():
    assert {reason.letter.decode() for reason in VENUE_CONVENTIONS["nasdaq"].reasons} == INET.refusal_letters.keys()


def test_our_sentence_is_in_the_log_and_the_sessions_messages(server, inet):
    inet.order("55=ABSENT")
    sentence = next(message for message in inet.transcript() if message["type"] == "8")["explanation"]
    assert sentence.startswith("UNKNOWN_SYMBOL: ABSENT is not listed")
    eventually(lambda: sentence in server.output())


@pytest.mark.parametrize(
    "terms",
    [
        "54=5|44=10.05|114=N",
        "54=6|44=10.05|114=N",
        f"1={'x' * 32}|109=ABCD|20107=32767|76=INET|111=100",
        *(f"47={capacity}" for capacity in "ABCDEFHIJKLMNOPRSTUWXYZ"),
        *(f"59={time}" for time in "0157A"),
        *(f"9140={display}" for display in "YANPWLMmn"),
        *(f"18={instructions}" for instructions in ("N", "f", "y", "B", "b", "N f")),
        *(f"40=P|18={peg}" for peg in "MPR"),
        "40=P|18=M|9140=N",
        "40=P|18=R|211=-0.01",
        "18=N|9140=M",
        "18=N|9140=M|9355=E",
        "9140=I|9355=C",
        "9140=N|110=200",
    ],
)
def test_what_it_lists_is_accepted_and_echoed_as_sent(inet, terms):
    report = inet.order(terms)[0]
    sent = dict(pairs(f"11=a|{LIMIT}|{terms}"))
    echoed = (11, 1, 44, 211, 109, 18, 9140, 59, 40, 47, 111, 20107, 54)
    assert report.show(39, *echoed) == "|".join(["39=0", *(f"{tag}={sent[tag]}" for tag in echoed if tag in sent)])


@pytest.mark.parametrize(
    ("terms", "standard"),
    [
        ("18=y", "18=f"),
        ("18=b", "18=N"),
        ("9140=n", "18=B|9140=N"),
        ("9140=m|18=N", "18=N B|9140=M"),
        ("9140=n|18=b", "18=N|9140=N"),
        ("59=A|47=E|20107=5", "59=5|47=P"),
        ("59=1|47=K", "59=5|47=A"),
    ],
)
def test_a_standard_drop_copy_shows_what_the_terms_mean(server, inet, terms, standard):
    copy = server.session("copy", "COPY", "4.2")
    inet.order(terms)
    report = copy.sync()[0]
    assert (report.show(18, 9140, 59, 47), max(report)) == (standard, 9140 if "9140" in terms else 151)


def test_only_a_market_makers_offset_peg_is_displayed(server, inet):
    inet.order("40=P|18=R|211=-0.01")
    maker = Inet(server, "retail")
    maker.order("40=P|18=Q|9140=A|211=-0.02", "near")
    maker.order("40=P|18=Q|9140=A", "far")
    assert server.queue() == [("a", 300, "hidden"), ("near", 300, "displayed"), ("far", 300, "displayed")]


def test_retail_and_elo_work_as_on_any_port(server, inet):
    retail = Inet(server, "retail")
    inet.order()
    assert retail.order("20006=R|5703=Y", "elo")[0].show(20006, 5703, 5704) == "20006=R|5703=Y|5704=Y"
    assert retail.order("20006=N", "plain")[0].show(39, 20006) == "39=0"
    assert retail.order("20006=R|47=E", "own")[0].show(58, 22204) == "58=O|22204=26"
    assert retail.replace("38=200", "less", "elo")[0].show(150, 5704) == "150=5|5704=Y"
    assert [name for name, _, _ in server.queue()] == ["less", "a", "plain"]


def test_orders_expire_as_cancels_and_none_outlasts_the_day(server, inet):
    for name, terms in {
        "day": "",
        "timed": "59=6|126=20170710-15:00:00",
        "1": "59=1",
        "5": "59=5",
        "A": "59=A",
    }.items():
        inet.order(terms, name)
    at(server, "10T16:01")
    assert shown(inet.news(), 11, 150, 39, 58, 151) == [f"11={name}|150=4|39=4|58=T|151=0" for name in ("timed", "day")]
    assert inet.order(name="late")[0].show(39, 58) == "39=8|58=C"
    assert inet.cancel(old="day")[0].show(35, 39, 102) == "35=9|39=4|102=0"
    at(server, "10T21:00")
    assert shown(inet.news(), 11, 150, 58) == [f"11={name}|150=4|58=T" for name in "15A"]
    assert inet.order("59=5", "night")[0].show(58, 22204) == "58=C|22204=2"


def test_orders_for_the_opening_cross(server, inet, contra):
    at(server, "11T09:00")
    for name, terms in {"market": "59=2|40=1|44=0", "limit": "59=2", "stays": "9355=O|44=9.00"}.items():
        assert inet.order(terms, name)[0][39] == "0"
    contra.sell("s", 400, extra="59=2")
    at(server, "11T09:31")
    assert shown(inet.news(), 11, 150, 32, 9882, 58) == [
        "11=market|150=2|32=300|9882=O",
        "11=limit|150=1|32=100|9882=O",
        "11=limit|150=4|32=0|58=C",
    ]
    assert [name for name, _, _ in server.queue()] == ["stays"]
