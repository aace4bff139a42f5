"""Strict checks against QuickFIX's stock dictionaries."""

import pytest

from longlife.protocol.fix.message import Message
from longlife.protocol.fix.strictness import read_standard, strict_fault
from longlife.protocol.fix.validation import content_fault
from longlife.protocol.fix.versions import BY_NAME
from tests.e2e.quickfix_peer import require_quickfix, stock_dictionary
from tests.harness import frame
from tests.protocol.stock import VERSIONS, facts

NOW = "20170710-14:00:00"
MESSAGE = Message()


@pytest.mark.parametrize("version", VERSIONS)
def test_the_table_says_what_the_stock_dictionaries_say(version):
    require_quickfix()
    assert read_standard(version) == facts(stock_dictionary(version).parent, version)


@pytest.mark.parametrize(
    ("group", "reason"),
    [
        ("454=2|455=a|456=1|455=b|456=4", None),
        ("454=2|455=a|456=1", 16),
        ("454=1|456=1|455=a", 15),
        ("454=1|455=a|456=1|456=1", 13),
        ("455=a", 2),
        ("453=2|448=a|447=D|452=1|802=1|523=x|803=1|448=b|447=D|452=3", None),
    ],
)
def test_groups_must_be_in_shape(group, reason):
    raw = frame(f"35=D|49=A|56=B|34=2|52={NOW}|11=a|55=AAPL|{group}|54=1|38=1|40=1|60={NOW}")
    assert MESSAGE.load(raw, 0, len(raw))
    fault = content_fault(MESSAGE, True) or strict_fault(MESSAGE)
    assert (fault and fault.reason) == reason


def reason_for(version, header="", body=""):
    handling = "21=1" if version < "4.2" else f"21=1|60={NOW}"
    fields = f"35=D|49=A|56=B|34=2|52={NOW}|{header}|11=a|55=AAPL|54=1|38=1|40=1|{handling}|{body}"
    raw = frame(fields.replace("||", "|"), version)
    assert MESSAGE.load(raw, 0, len(raw))
    MESSAGE.version = BY_NAME[version].number
    fault = content_fault(MESSAGE, True) or strict_fault(MESSAGE)
    return fault and fault.reason


@pytest.mark.parametrize(
    ("version", "tag", "right", "wrong"),
    [
        ("4.0", 64, ["20170710"], ["x", "20170231", "2017-07-10"]),
        ("4.4", 229, ["20170710"], ["201707"]),
        ("4.1", 200, ["201707"], ["201713", "JUL17"]),
        ("4.4", 200, ["201707", "20170710", "201707w2"], ["201707w6"]),
        ("4.2", 205, ["1", "09", "31"], ["0", "32"]),
        ("5.0SP2", 1079, ["14:00", "14:00:30Z", "09:30-05", "13:09+05:30"], ["24:00", "1400"]),
    ],
)
def test_dates_and_times_must_be_in_the_standard_form(version, tag, right, wrong):
    assert {reason_for(version, body=f"{tag}={value}") for value in right} == {None}
    assert {reason_for(version, body=f"{tag}={value}") for value in wrong} == {6}


@pytest.mark.parametrize(
    ("version", "field"), [("4.0", "128=X"), ("4.2", f"370={NOW}"), ("4.4", "627=1|628=HUB"), ("5.0SP2", "1129=X")]
)
def test_header_fields_come_first_and_the_signature_last(version, field):
    assert reason_for(version, header=field, body="93=2|89=ab") is None
    assert reason_for(version, body=field) == 14
    assert reason_for(version, body="93=2|89=ab|1=ACCOUNT") == 14
