"""Every word for an order, through the kit, the command line and the HTTP ticket, to the order that it makes."""

import re
import sys

import pytest

from longlife.cli import main
from longlife.engine.model.terms import Kind, Peg, Side, TimeInForce
from longlife.protocol.vocabulary import TERMS
from longlife.testkit import Exchange, Refused
from tests.harness import longlife
from tests.outside import ROOT

OTHER_SPELLINGS = {
    "type": {"limit": "price_to_comply", "hidden": "non_displayed"},
    "time_in_force": {"day": "mday", "extended": "sday", "gtc": "sgtc", "open": "on_open", "close": "on_close"},
}
# From the engine, so that the table is not its own judge.
MEANINGS = {
    key: {member.value: member.value for member in values} | OTHER_SPELLINGS.get(key, {})
    for key, values in {"side": Side, "type": Kind, "peg": Peg, "time_in_force": TimeInForce}.items()
}
MEANINGS["type"]["melo_cb"] = "melo_cb"
PLAIN = {"side": "buy", "type": "price_to_comply", "peg": "none", "time_in_force": "mday"}
NEEDS = {
    ("type", "market"): {"price": None},
    ("type", "imbalance_only"): {"time_in_force": "on_close"},
    ("time_in_force", "shex"): {"tags": {126: "20170712-19:00:00"}},
}
OPTIONS = {"type": "--type", "peg": "--peg", "time_in_force": "--tif"}


@pytest.fixture(scope="module")
def launched():
    settings = {
        "clock": {"schedule": "nasdaq"},
        "members": [{"mpid": "FIRM", "market_maker": True}],
        "ports": [{"name": "standard", "member": "FIRM"}],
    }
    with Exchange.launch(settings) as exchange:
        yield exchange


@pytest.fixture
def exchange(launched):
    launched.reset()
    launched.call("PUT", "/quotes/AAPL", {"bid": "9.90", "ask": "10.10"})
    return launched


@pytest.fixture
def cli(exchange, monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["longlife", "order", *arguments, "--url", exchange.url])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        if ending.value.code == 2:
            raise ValueError(err)
        assert ending.value.code == 0, err
        return int(re.match(r"Order (\d+)", out)[1])

    return run


@pytest.fixture(params=["kit", "cli", "http"])
def enter(request, exchange, cli):
    """Gives the new order's id."""
    client = exchange.client("standard")

    def by_kit(side="buy", price="10.00", **terms):
        order = client.order(side, "AAPL", 100, price, **terms)
        assert order.rejection is None
        return order.order_id

    def by_cli(side="buy", price="10.00", tags=None, **terms):
        options = [f"{OPTIONS[key]}={spelling}" for key, spelling in terms.items()]
        options += [f"--tag={tag}={value}" for tag, value in (tags or {}).items()]
        return cli(side, "100", "AAPL", *([price] if price else []), *options)

    def by_http(**terms):
        answer = post(exchange, **terms)
        assert answer["rejection"] is None
        return answer["order_id"]

    return {"kit": by_kit, "cli": by_cli, "http": by_http}[request.param]


def post(exchange, **terms):
    ticket = {"port": "standard", "symbol": "AAPL", "side": "buy", "shares": 100, "price": "10.00"}
    return exchange.call("POST", "/orders", ticket | terms)


def words_of(exchange, order_id):
    order = exchange.call("GET", f"/orders/{order_id}")
    return {key: order.get(key) or order["attributes"].get(key, "none") for key in PLAIN}


def last_order_fields(exchange):
    session = exchange.call("GET", "/sessions")[-1]["id"]
    sent = [message for message in exchange.call("GET", f"/sessions/{session}/messages") if message["type"] == "D"]
    return [field for field in sent[-1]["fields"] if field["tag"] not in (8, 9, 35, 49, 56, 34, 52, 11, 60, 10)]


def last_order_text(exchange):
    return "|".join(f"{field['tag']}={field['value']}" for field in last_order_fields(exchange))


def test_the_table_names_every_value_of_the_engine_and_no_spelling_twice():
    for key, term in TERMS.items():
        spellings = [(spelling, word.name) for word in term.words for spelling in word.spellings]
        assert sorted(spellings) == sorted(MEANINGS[key].items())


def test_every_spelling_makes_the_order_that_it_names(exchange, enter):
    def check(key, spelling, name):
        needs = NEEDS.get((key, name), {})
        expected = PLAIN | {term: needs[term] for term in needs.keys() & PLAIN.keys()} | {key: name}
        assert words_of(exchange, enter(**{key: spelling}, **needs)) == expected

    cases = [(key, spelling, name) for key in MEANINGS for spelling, name in MEANINGS[key].items()]
    for case in cases:
        if case[2] not in ("on_open", "supplemental", "melo_cb"):  # the last two need OUCH or 2026, and have own tests
            check(*case)
    exchange.call("POST", "/clock", {"to": "2017-07-11T09:00:00-04:00"})
    for case in cases:
        if case[2] == "on_open":
            check(*case)


def test_a_peg_goes_with_a_type_that_has_an_instruction_of_its_own(exchange, enter):
    order_id = enter(type="market_maker_peg", peg="primary", tags={211: "-0.05"})
    assert words_of(exchange, order_id) == PLAIN | {"type": "market_maker_peg", "peg": "primary"}


def test_an_unknown_word_is_refused_with_the_choices(exchange, enter):
    for key, spellings in MEANINGS.items():
        with pytest.raises((ValueError, Refused), match="not 'soon'") as refusal:
            enter(**{key: "soon"})
        assert spellings.keys() <= set(re.findall(r"\w+", str(refusal.value)))
    assert enter() == 1


@pytest.mark.parametrize("value", [None, 1, ["day"], {}, ""], ids=repr)
def test_a_ticket_refuses_what_is_no_word(exchange, value):
    with pytest.raises(Refused, match=r"BAD_REQUEST: time_in_force: .* day or mday, ioc"):
        post(exchange, time_in_force=value)


def test_a_flag_may_repeat_the_type_but_not_contradict_it(exchange, cli):
    order_id = cli("buy", "100", "AAPL", "10", "--hidden", "--type=non_displayed")
    assert words_of(exchange, order_id)["type"] == "non_displayed"
    with pytest.raises(ValueError, match="type price_to_comply cannot also be M-ELO"):
        cli("buy", "100", "AAPL", "10", "--melo", "--type=limit")


def test_a_limit_order_with_no_price_does_not_become_a_market_order(exchange):
    assert exchange.client("standard").buy("AAPL", 100, type="limit").rejection.code == "BAD_PRICE"


async def test_the_asyncio_client_takes_the_words(exchange):
    async with await exchange.async_client("standard") as client:
        order = await client.order("short", "AAPL", 100, "10.00", type="post_only", time_in_force="gtmc")
    words = {"side": "short", "type": "post_only", "time_in_force": "gtmc"}
    assert words_of(exchange, order.order_id) == PLAIN | words


def test_the_real_command_takes_the_words(exchange):
    line = f"order short_exempt 100 AAPL 10.00 --type hidden --tif mgtc --peg midpoint --url {exchange.url}"
    assert longlife(*line.split()).returncode == 0
    assert list(words_of(exchange, 1).values()) == ["short_exempt", "non_displayed", "midpoint", "mgtc"]
    refused = longlife(*line.replace("mgtc", "soon").split())
    assert refused.returncode == 2 and refused.stderr.startswith("longlife: The time in force must be one of day")


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        ("short 100 AAPL 10", "54=5|38=100|40=2|44=10|59=0"),
        ("buy 100 AAPL --melo", "54=1|38=100|40=1|59=0|9140=M|9355=E"),
        ("buy 100 AAPL 10 --melo --tif gtc", "54=1|38=100|40=2|44=10|59=1|9140=M|9355=E"),
        ("sell 100 AAPL --hidden --peg market --no-elo", "54=2|38=100|40=P|59=0|18=P|5703=N|9140=N"),
        ("buy 100 AAPL 10 --post-only --tif extended --tag 1=A", "54=1|38=100|40=2|44=10|59=5|9140=P|1=A"),
    ],
)
def test_the_flags_send_these_fields_in_this_order(exchange, cli, line, fields):
    cli(*line.split())
    assert last_order_text(exchange) == f"21=1|55=AAPL|{fields}"


@pytest.mark.parametrize(
    ("terms", "fields", "meanings"),
    [
        ({"side": "short_exempt"}, "54=6|38=100|40=2", "short exempt|limit"),
        ({"type": "melo"}, "54=1|38=100|40=P|9140=M|9355=E", "buy|pegged|midpoint|M-ELO"),
        ({"type": "market", "time_in_force": "shex"}, "54=1|38=100|40=1|59=6", "buy|market|until ExpireTime"),
        (
            {"type": "non_displayed", "time_in_force": "mgtc", "peg": "primary"},
            "54=1|38=100|40=P|9140=N|59=1|5705=M|18=R",
            "buy|pegged|Non-Displayed|good till cancelled",
        ),
    ],
)
def test_a_ticket_sends_these_fields_in_this_order(exchange, terms, fields, meanings):
    post(exchange, **terms)
    assert last_order_text(exchange) == f"55=AAPL|{fields}|44=10.00"
    assert "|".join(field["meaning"] for field in last_order_fields(exchange) if field["meaning"]) == meanings


def test_the_schema_lists_what_a_ticket_accepts(exchange):
    described = exchange.call("GET", "/openapi.json")["components"]["schemas"]["Ticket"]["properties"]
    for key, spellings in MEANINGS.items():
        assert sorted(described[key].get("anyOf", [described[key]])[0]["enum"]) == sorted(spellings)


def test_the_manual_prints_the_table():
    page = (ROOT / "docs/vocabulary.md").read_text("utf-8")
    table = re.search(r"\| Term \|.*\n.*\n((?:\|.*\n)+)", page)[1]
    assert [[cell.strip(" `") for cell in row.split("|")[2:-1]] for row in table.splitlines()] == [
        [word.name, "`, `".join(word.spellings[:-1]), word.label, ", ".join(f"{t}={v}" for t, v in word.fix.items())]
        for term in TERMS.values()
        for word in term.words
    ]
