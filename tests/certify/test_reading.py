import re

import pytest

from longlife.certify.actions import ACTIONS
from longlife.certify.expectations import EXPECTATIONS
from longlife.certify.reading import PlanError, load_plan, parse_plan, plan_text
from tests import outside

GOOD = '''\
name = "mine"

[settings]
clock = { mode = "manual" }

[[steps]]
name = "first"
ask = """
Buy, and then
[[steps]] wait."""
client = [
    # { expect = "nothing" },
    { expect = "logon" },
    { expect = "order", side = "buy", price = 10.10 },
]
exchange = [{ do = "fill", shares = 30 }]

[[steps]]
name = "second"
ask = "Cancel."

[[steps.then]]
expect = "cancel"
wait_s = 2
'''


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('name = "mine"', "name = mine", 1, "not valid TOML"),
        ('name = "mine"', 'nmae = "mine"', 1, "unknown key nmae (did you mean name?)"),
        ('name = "mine"', "within_s = nan", 1, "within_s must be"),
        ('name = "mine"', 'setup = [{ do = "halt" }]', 1, "halt needs a symbol"),
        ('"manual"', '"fast"', 4, "clock.mode must be 'wall' or 'manual'"),
        ('clock = { mode = "manual" }', "ports = 5", 4, "[[settings.ports]]"),
        ('expect = "logon"', 'expect = "login"', 13, "did you mean logon?"),
        ('expect = "logon"', 'do = "halt"', 13, 'each entry of client must be { expect = "..." }'),
        ('{ expect = "logon" }', '"logon"', 13, "client must be written as a list of"),
        ('side = "buy"', 'side = "bid"', 14, "not 'bid'"),
        ("price = 10.10", "prise = 10.10", 14, "did you mean price?"),
        ("price = 10.10", "price = -1", 14, "price must be greater than 0"),
        ('"order", side = "buy", price = 10.10', '"quiet"', 16, "fill needs an order of the client's"),
        ("shares = 30", 'shares = "30"', 16, "shares must be a whole number"),
        ('"fill", shares = 30', '"bust"', 16, "bust needs a trade"),
        ('"fill", shares = 30', '"fault", kind = "melt"', 16, "'melt' is no kind of fault"),
        ('"fill", shares = 30', '"fault", kind = "delay"', 16, "missing a required argument: 'ms'"),
        ('"fill", shares = 30', '"fault", kind = "race", shares = 5', 16, "shares must be a list"),
        ('"fill", shares = 30', '"advance", to = "noon"', 16, "such as 09:30:00"),
        ('"second"', '"first"', 19, "already named 'first'"),
        ('ask = "Cancel."\n', "", 18, "ask is required"),
        ('ask = "Cancel."', 'ask = "Caf\N{REPLACEMENT CHARACTER}"', 20, "not UTF-8"),
        ('expect = "cancel"\nwait_s = 2', 'do = "cancel"', 18, "could never fail"),
        ("wait_s = 2", "wait_s = 0", 24, "wait_s must be greater than 0"),
        ("wait_s = 2", "wait_s = [", 24, "not valid TOML"),
        (GOOD, "", 1, "at least one [[steps]] table"),
        (GOOD, '\n[steps]\nname = "a"', 2, "[[steps]] tables"),
        (GOOD, '\n[[step]]\nname = "a"', 2, "did you mean steps?"),
    ],
)
def test_a_bad_plan_is_refused_with_its_line_and_cause(old, new, line, cause):
    assert old in GOOD
    with pytest.raises(PlanError, match=rf"^mine\.toml, line {line}: .*{re.escape(cause)}"):
        parse_plan(GOOD.replace(old, new), "mine.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plan_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_bytes(f"# Zoë's\n{GOOD}".replace("\n", "\r\n").encode(encoding))
    assert load_plan(str(path)) == parse_plan(GOOD, "mine.toml")


def test_an_unknown_name_lists_ours():
    with pytest.raises(PlanError, match=r"No such file.*session, orders, market-events, elo"):
        plan_text("sesion")


def test_the_manual_names_every_move_and_its_plan_is_sound():
    manual = (outside.ROOT / "docs" / "certify.md").read_text()
    assert [name for name in (*ACTIONS, *EXPECTATIONS) if f"`{name}`" not in manual] == []
    (example,) = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert len(parse_plan(example, "example").steps) == 2
