"""All that a release offered to programs is still offered. Never edit a record; record.py adds new ones."""

import re

import pytest

from longlife.testkit import Exchange
from tests.harness import longlife
from tests.released.record import RECORDS, surveyed
from tests.released.surface import Surface, breaks

pytestmark = pytest.mark.xdist_group("surface")

RELEASES = {path.parent.name: Surface.parse(path.read_text("utf-8")) for path in sorted(RECORDS.glob("*/surface.txt"))}
_NO_WAIT = "Left out, it is still 0, except after a halt with a reason, which these releases could not give."
_BUST = "A corrected result: FIX 4.2 busts a fill with a fill's ExecType, and 0 told of a new order."
# The changes that break no program, and why. An entry excuses any new value, so a test must hold its reason true.
HARMLESS = {
    "Exchange.resume(): quote_only_ms has lost =0": _NO_WAIT,
    "POST /symbols/{symbol}/resume body: quote_only_ms has lost =0": _NO_WAIT,
    "longlife order: --comp-id has lost =CLI": "Left out, it is still CLI, except in the later Nasdaq dialect.",
    'FIX 4.2 35=8 sent on standard: busted: 150 has lost "0"': _BUST,
    'FIX 4.2 35=8 sent on retail-elo: busted: 150 has lost "0"': _BUST,
}


@pytest.fixture(scope="module")
def today():
    return Surface.parse(surveyed())


@pytest.mark.parametrize("release", RELEASES)
def test_all_that_a_release_offered_is_still_offered(release, today):
    broken = [each for each in breaks(RELEASES[release], today) if each not in HARMLESS]
    assert not broken, "\n".join([f"Programs written for {release} would break:", *broken])


@pytest.mark.parametrize("release", RELEASES)
def test_a_client_that_validates_with_a_releases_dictionary_takes_todays_reports(release, today):
    then, unknown = RELEASES[release], []
    reports = [found for subject in today if (found := re.match(r"(FIX \S+) (35=\w) sent on .*", subject))]
    for subject, version, message in (found.group(0, 1, 2) for found in reports):
        allowed = then[f"{version} header"] | then[f"{version} {message}"] | then[f"{version} trailer"]
        for tag, values in today[subject].items():
            listed = {trait for trait in then[f"{version} tags"].get(tag, ()) if trait.startswith('"')}
            if tag not in allowed or (listed and values - listed):
                unknown.append(" ".join([f"{subject}:", tag, *values]))
    assert reports
    assert not unknown, "\n".join([f"The dictionary of {release} lacks:", *unknown])


def test_each_harmless_change_is_still_a_change(today):
    assert HARMLESS.keys() <= {each for then in RELEASES.values() for each in breaks(then, today)}


@pytest.mark.parametrize("through", ["the test kit", "no body", "an empty body"])
def test_a_resumption_with_no_time_given_still_reopens_at_once(server, through):
    with Exchange.attach(server.url) as exchange:
        trading = exchange.book("AAPL")["state"]
        exchange.halt("AAPL")
        assert exchange.book("AAPL")["state"] != trading
        if through == "the test kit":
            exchange.resume("AAPL")
        else:
            server.ok("POST", "/symbols/AAPL/resume", None if through == "no body" else {})
        assert exchange.book("AAPL")["state"] == trading


def test_the_order_command_still_logs_on_as_cli(server):
    assert longlife("order", "buy", 100, "AAPL", "150.00", "--url", server.url).returncode == 0
    assert server.get("/orders/1")["comp_id"] == "CLI"


THEN = 'f() | g() | g() answer -> a #1 required "x"; b =0 >=1 <=9\n'


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        ('a #1 "x" "y"; b =0 >=0 <=10; c =1', []),
        ('a #1 required "x"; b =0', []),
        ('a #1 required "x"', ["b is gone"]),
        ('a #2 required "y"; b =1', ['a has lost "x"', "a has lost #1", "b has lost =0"]),
        ('a #1 "x"; b =0 required; c required', ["b is now required", "c is new, and required"]),
        ('a #1 "x" absent nullable; b =0', ["a may now be left out", "a may now be null"]),
        ('a #1 "x" <=5; b =0 >=2 <=8', ["a must now be <=5", "b must now be <=8", "b must now be >=2"]),
    ],
)
def test_only_a_change_that_asks_more_or_gives_less_is_a_break(now, expected):
    found = breaks(Surface.parse(THEN), Surface.parse(f"f() -> {now}\n"))
    assert found == ["g() is gone", *(f"f(): {each}" for each in expected)]
