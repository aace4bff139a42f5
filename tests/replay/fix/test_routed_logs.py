"""A log in which orders were filled on other markets."""

import json

import pytest

from tests.harness import frame, longlife

ORDER = "55=AAPL|38=300|40=2|44=10.01"


def line(second, msg_type, fields, comp_id):
    parties = f"49={comp_id}|56=VENUE" if msg_type == "D" else f"49=VENUE|56={comp_id}"
    header = f"35={msg_type}|{parties}|34={second}|52=20170710-14:00:00.{second:03}|"
    return frame(header + fields, "4.2") + b"\n"


def filled_in_part(second, comp_id, side, fill):
    terms = f"11={comp_id}|54={side}|{ORDER}|76=SCAN"
    report = f"37={comp_id}|{terms}|20=0"
    return [
        line(second, "D", terms, comp_id),
        line(second + 1, "8", f"{report}|17=a{comp_id}|150=0|39=0|151=300|14=0", comp_id),
        line(second + 2, "8", f"{report}|17=b{comp_id}|150=1|39=1|32=100|31=10.01|151=200|14=100|{fill}", comp_id),
    ]


def replayed(log, *options):
    done = longlife("replay", log, "--json", *options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("fill", ["9882=X|382=1|375=ARCX", "9882=B|382=1|375=XBOS", "30=ARCX|382=1|375=ARCX"])
def test_two_away_fills_of_one_price_and_size_are_not_a_trade_with_each_other(tmp_path, fill):
    log = tmp_path / "desk.log"
    cancelled = line(4, "8", f"37=A|11=A|54=1|{ORDER}|20=0|17=c|150=4|39=4|151=0|14=100", "A")
    log.write_bytes(b"".join([*filled_in_part(1, "A", 1, fill), cancelled, *filled_in_part(5, "B", 2, fill)]))
    summary = replayed(log)
    assert (summary["rejects"], summary["trades"], summary["resting_shares"]) == (0, 0, 200)
    assert summary["caveats"]["outside_fills"] == 2


def test_a_bottomless_quote_does_not_fill_what_the_log_shows_to_have_posted(tmp_path):
    log, quotes = tmp_path / "desk.log", tmp_path / "quotes.csv"
    log.write_bytes(b"".join(filled_in_part(1, "A", 1, "9882=X|382=1|375=ARCX")))
    quotes.write_text("2017-07-10T09:59:00-04:00,AAPL,9.99,10.01\n")
    assert replayed(log, "--quotes", quotes)["resting_shares"] == 200
