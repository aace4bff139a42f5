"""Other venues' logs, and logs that show less than everything."""

import json
import random
import shutil

import pytest

from longlife.recordings.counts import ReplayError
from longlife.replay.audit.run import audit
from tests import outside
from tests.harness import frame, longlife

BUY, SELL = "55=IBM|54=1|38=100|40=2|44=10", "55=IBM|54=2|38=100|40=2|44=10"
LOGON = "98=0|108=30"
FILL = "150=F|39=2|55=IBM|32=100|31=10"


def log(script):
    """Each line is: seconds, > for the client or < for the venue, MsgSeqNum, MsgType, fields."""
    lines = []
    for row in script.strip().splitlines():
        seconds, way, number, kind, *fields = row.split(maxsplit=4)
        names = "49=DESK|56=ARCA" if way == ">" else "49=ARCA|56=DESK"
        moment = f"20240102-14:{int(seconds) // 60:02}:{int(seconds) % 60:02}.000"
        body = f"35={kind}|{names}|34={number}|52={moment}|{''.join(fields)}"
        lines.append(f"{moment} : ".encode() + frame(body).replace(b"\x01", b"|") + b"\n")
    return lines


CORRECT = log(f"""
    0 > 1 A {LOGON}|554=hush
    0 < 1 A {LOGON}
    1 > 2 D 11=a|{BUY}
    1 < 2 8 11=a|150=0|39=0
    31 < 3 0
    31 > 3 0
    40 < 4 1 112=t
    40 > 4 0 112=t
    41 > 6 D 11=b|{BUY}
    41 < 5 2 7=5|16=0
    41 > 5 4 43=Y|123=Y|36=6
    41 > 6 D 43=Y|11=b|{BUY}
    41 < 6 8 11=b|150=0|39=0
    45 > 7 5
    45 < 7 5
    200 > 8 A {LOGON}
    200 < 9 A {LOGON}
    200 > 9 2 7=8|16=0
    200 < 8 8 43=Y|11=a|54=1|{FILL}
    210 > 10 F 11=c|41=b
    210 < 10 8 11=c|41=b|150=4|39=4
    215 > 11 5
    215 < 11 5
""")
LOSES_A_FILL = log(f"""
    0 > 1 A {LOGON}
    0 < 1 A {LOGON}
    1 > 2 D 11=a|{BUY}
    1 < 2 8 11=a|150=0|39=0
    5 < 4 8 11=a|150=F|39=1|32=30|31=10
    9 > 3 D 11=b|{BUY}
    9 < 5 8 11=b|150=0|39=0
""")


@pytest.fixture
def judged(tmp_path):
    def run(lines):
        (tmp_path / "fix.log").write_bytes(b"".join(lines))
        return audit(tmp_path / "fix.log")

    return run


def codes(result):
    return [each["code"] for each in result["findings"]]


def unjudged(result):
    return {code for each in result["not_judged"] for code in each["codes"]}


def test_a_correct_session_has_nothing_found_or_left_unjudged_either_way_up_or_logged_twice(judged):
    for lines in (CORRECT, CORRECT[::-1], [line for line in CORRECT for _ in "ab"]):
        result = judged(lines)
        assert (codes(result), result["not_judged"], result["sessions"]) == ([], [], 1)


def test_no_stretch_of_a_correct_log_has_an_error(judged):
    for start in range(len(CORRECT)):
        for end in (start + 1, start + 2, start + 5, len(CORRECT)):
            assert judged(CORRECT[start:end])["errors"] == judged(CORRECT[:end])["errors"] == 0, (start, end)


@pytest.mark.parametrize(
    ("dropped", "reason"),
    [
        ([b"49=DESK"], "only the venue's messages"),
        ([b"49=ARCA"], "only the client's messages"),
        ([b"35=0"], "not in the file"),
        ([b"35=0", b"35=1", b"35=2", b"35=4", b"35=5", b"35=A"], "no session-level messages"),
    ],
)
def test_a_filtered_log_has_no_finding_and_says_what_it_cannot_show(judged, dropped, reason):
    result = judged([line for line in CORRECT if not any(mark in line for mark in dropped)])
    assert codes(result) == [] and "MISSED_MESSAGES" in unjudged(result) and reason in str(result["not_judged"])


def test_an_unreadable_line_and_logs_joined_end_to_end_are_not_the_clients_fault(judged):
    chance = random.Random(1)
    for at in range(len(CORRECT)):
        result = judged([*CORRECT[:at], CORRECT[at][: chance.randrange(45, 70)] + b"\n", *CORRECT[at + 1 :]])
        assert (result["errors"], result["skipped"]) == (0, 1), at
    result = judged(sorted(CORRECT, key=lambda line: b"49=DESK" in line))
    assert codes(result) == [] and "order is not known" in str(result["not_judged"])


def test_a_gap_in_mid_session_is_found_with_its_lines_and_sets_the_exit_status(judged, tmp_path):
    (finding,) = judged(LOSES_A_FILL)["findings"]
    assert (finding["code"], finding["port"], finding["comp_id"]) == ("MISSED_MESSAGES", "ARCA", "DESK")
    assert [message["where"] for message in finding["messages"]] == ["line 5", "line 6"]
    done = longlife("audit", tmp_path / "fix.log")
    assert done.returncode == 1 and "error MISSED_MESSAGES: DESK on ARCA" in done.stdout
    judged(CORRECT)
    done = longlife("audit", tmp_path / "fix.log", "--json")
    assert (done.returncode, json.loads(done.stdout)["findings"]) == (0, [])


def test_a_gap_after_a_logout_is_not_put_down_to_heartbeats_that_the_log_left_out(judged):
    lines = log(f"""
        0 > 1 A {LOGON}
        0 < 1 A {LOGON}
        1 > 2 5
        1 < 2 5
        900 > 3 A {LOGON}
        900 < 4 A {LOGON}
        905 > 4 5
        905 < 5 5
    """)
    assert codes(judged(lines)) == ["MISSED_MESSAGES"]
    assert (codes(judged(lines[4:])), unjudged(judged(lines[4:]))) == ([], {"MISSED_MESSAGES"})


def test_logons_with_no_answer_are_refusals_only_if_the_session_is_never_let_in(judged):
    knocks = f"50 > 8 A {LOGON}\n51 > 9 A {LOGON}\n"
    assert codes(judged(log(knocks))) == ["LOGON_REFUSED"]
    result = judged(CORRECT[:15] + log(f"{knocks}52 > 10 A {LOGON}\n52 < 8 A {LOGON}"))
    assert (codes(result), unjudged(result)) == ([], {"LOGON_REFUSED"})


def test_a_venues_own_log_shows_the_reports_that_a_reset_lost(judged):
    later = log(f"100 < 8 8 11=a|54=1|{FILL}\n200 > 1 A {LOGON}|141=Y\n200 < 1 A {LOGON}|141=Y")
    assert codes(judged(CORRECT[:15] + later)) == ["RESET_LOST_REPORTS"]
    assert unjudged(judged(CORRECT[:15] + later[1:])) == {"RESET_LOST_REPORTS"}


def test_another_venues_self_trade_is_told_by_its_match_id(judged):
    def fills(second_match):
        return CORRECT[:4] + log(f"""
            2 > 3 D 11=s|{SELL}
            2 < 3 8 11=a|54=1|880=7|{FILL}
            2 < 4 8 11=s|54=2|880={second_match}|{FILL}
        """)

    assert (codes(judged(fills(7))), codes(judged(fills(8)))) == (["SELF_TRADE"], [])


def test_the_logs_that_replay_reads_have_no_error():
    for path in sorted((outside.ROOT / "tests/replay/fix/logs").iterdir()):
        assert audit(path)["errors"] == 0, path


def test_nasdaqs_own_packets_have_no_finding():
    result = audit(outside.data("ouch-5.0/EnterOrderMessage.pcap"))
    assert (codes(result), result["sessions"]) == ([], 1) and "MISSED_MESSAGES" in unjudged(result)


def test_each_stored_directory_is_judged_as_far_as_its_release_recorded(tmp_path):
    journals = sorted((outside.ROOT / "tests/fixtures").rglob("journal"))
    results = [audit(shutil.copytree(each.parent, tmp_path / str(n))) for n, each in enumerate(journals[:3])]
    assert results and all("NO_LOGOUT" in unjudged(result) for result in results)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "empty"), (b"34200.1,1,7,100,5853300,1\n" * 9, "recorded market")]
)
def test_a_file_with_no_session_is_refused_and_not_passed(judged, content, cause):
    with pytest.raises(ReplayError, match=cause):
        judged([content])


def test_damaged_values_never_crash_an_audit(judged):
    chance = random.Random(2)
    values = [b"", b"0", b"-1", b"9" * 30, b"A", b"Y", b"\xff", b"99991231-23:59:59", b"00010101-00:00:00", b"\xb2"]
    for _ in range(150):
        lines = [line.split(b"|") for line in CORRECT + LOSES_A_FILL]
        for _ in range(12):
            fields = chance.choice(lines)
            at = chance.randrange(2, len(fields) - 2)
            fields[at] = fields[at].partition(b"=")[0] + b"=" + chance.choice(values)
        result = judged([b"|".join(fields) for fields in lines])
        assert result["sessions"] and "hush" not in json.dumps(result)
