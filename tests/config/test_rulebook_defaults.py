"""What a rulebook decides unless the configuration says otherwise."""

import pytest

from longlife.config.loader import ConfigError, default_text, leftovers, parse_config
from longlife.gateway.server.from_config import market_settings

TODAY = '[exchange]\nrulebook = "2026"\n'


@pytest.mark.parametrize(
    ("text", "has_elo", "period_ns"),
    [
        (default_text(), True, 500_000_000),
        (default_text().replace('rulebook = "2017"', 'rulebook = "2026"'), False, 1_250_000),
        (TODAY + "[elo]\nmin_life_ms = 5", False, 1_250_000),
        (TODAY + "[elo]\nenabled = true\n[melo]\nholding_period_ms = 500", True, 500_000_000),
        (TODAY + "[melo]\nholding_period_ms = 0.25", False, 250_000),
    ],
    ids=["default", "default in 2026", "no word on ELO", "as in 2017", "a fraction"],
)
def test_elo_and_the_holding_period(text, has_elo, period_ns):
    settings = market_settings(parse_config(text, "a file"))
    assert (settings.elo_enabled, settings.melo_holding_period_ns) == (has_elo, period_ns)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[exchange]\nrulebook = 2026", "exchange.rulebook must be '2017' or '2026'"),
        ("[melo]\nholding_period_ms = 0.0000001", "melo.holding_period_ms"),
        ("[melo]\nholding_period_ms = true", "melo.holding_period_ms"),
    ],
)
def test_a_bad_value_is_named(text, words):
    with pytest.raises(ConfigError, match=words):
        parse_config(text, "a file")


def test_defaults_that_an_earlier_release_printed_are_pointed_out_under_another_rulebook():
    printed = "[elo]\nenabled = true\n[melo]\nholding_period_ms = 500"
    period, elo = leftovers(parse_config(TODAY + printed, "a file"))
    assert "holding_period_ms = 500" in period and "keeps ELO on" in elo
    for text in (printed, TODAY, TODAY + "[elo]\nenabled = true", TODAY + "[melo]\nholding_period_ms = 10"):
        assert leftovers(parse_config(text, "a file")) == []
