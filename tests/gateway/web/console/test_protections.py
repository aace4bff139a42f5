"""Bands, halts, the price test, circuit breakers and away venues, as an operator meets them in real Chromium."""

import pytest

from longlife.protocol.vocabulary import ROUTE
from tests.gateway.web.console.browser import HTML, expect, open_console, press, send
from tests.reused import reused_server

pytestmark = pytest.mark.xdist_group("browser")

BY, NONE = "\N{MULTIPLICATION SIGN}", "\N{EN DASH}"


PROTECTIONS = {"luld": True, "short_sale_test": True, "circuit_breakers": True}
today = reused_server("module", exchange={"rulebook": "2026"}, protections=PROTECTIONS)


@pytest.fixture
def console(blank_page, today):
    return open_console(blank_page, today)


def quote(page, dark=False, **fields):
    page.locator("#venue-form").evaluate("node => node.open = true")
    for name in ("venue", "bid", "ask", "bid_shares", "ask_shares", "delay_ms"):
        page.locator(f"#venue [name={name}]").fill(fields.get(name, ""))
    page.get_by_label("Dark", exact=True).set_checked(dark)
    with page.expect_response("**/quotes/*"):
        page.locator("#venue button").click()


def test_with_everything_off_it_shows_none_of_it_and_says_how_to_turn_it_on(page):
    expect(page.get_by_label("Rulebook of 2017")).to_contain_text("round lot 100")
    for absent in (".alert", "#upper-band", "#lower-band", "#venues-panel", "#protections-off"):
        expect(page.locator(absent)).to_be_hidden()
    page.get_by_text("Protections off").click()
    expect(page.locator("#protections-toml")).to_have_text(
        "[protections] luld = true short_sale_test = true circuit_breakers = true"
    )
    expect(page.locator("#protections :is(button, input):visible")).to_have_count(0)


def test_only_the_protection_that_is_on_has_controls(blank_page, serve):
    page = open_console(blank_page, serve(protections={"short_sale_test": True}))
    expect(page.locator("#protections :is(button, input):visible")).to_have_id("short-sale-test")
    expect(page.locator("#protections-toml")).to_have_text("[protections] luld = true circuit_breakers = true")


def test_a_limit_state_becomes_a_pause_whose_collar_widens_until_it_reopens(console):
    alert = console.locator(".alert")
    expect(console.locator(".band")).to_have_text(["157.50Upper band, from 150.00", "142.50Lower band, from 150.00"])
    press(console, "Limit down")
    expect(alert).to_contain_text("Limit down")
    expect(console.locator(".band.pressed")).to_have_id("lower-band")
    press(console, "+1 s")
    expect(alert).to_contain_text("Time left14.0s")

    press(console, "Skip the wait")
    expect(console.locator("#trading-state")).to_have_text("Paused")
    expect(alert).to_contain_text("Pause, LUDP")
    expect(alert).to_contain_text("Collars135.37 to 157.50Reference142.50Time left5:00")
    expect(console.locator("#lower-band")).to_have_text("135.37Lower collar, from 142.50")
    expect(console.get_by_role("button", name="Limit up")).to_be_disabled()
    send(console, "standard", price="130.00")
    send(console, "retail", "sell", price="130.00")
    press(console, "Skip the wait")
    expect(alert).to_contain_text("Extensions so far: 1.Collars128.24 to 157.50")
    press(console, "Skip the wait")
    expect(console.locator("#trades .row")).to_have_text(["10:10:15.000130.00100halt cross"])
    expect(console.locator("#upper-band")).to_have_text("136.50Upper band, from 130.00")


def test_the_ladder_marks_prices_at_and_outside_the_bands_and_a_straddle_can_be_paused(console):
    send(console, "standard", price="140.00")
    expect(console.locator(".alert")).to_contain_text("Straddle")
    send(console, "standard", shares="10", price="160.00")
    expect(console.locator("#bids .price")).to_have_text(["157.50", "140.00"])
    marks = console.locator("#bids .more").evaluate_all("nodes => nodes.map((node) => node.dataset.band)")
    assert marks == ["at the band", "outside the bands"]
    console.locator("#lower-band .price").click()
    expect(console.locator("#ticket [name=price]")).to_have_value("142.50")
    press(console, "Pause")
    expect(console.locator(".alert")).to_contain_text("Pause, LUDS")
    press(console, "Resume")
    expect(console.locator("#trading-state")).to_contain_text("Trading")


def test_limit_up_clears_the_way_but_leaves_a_members_offer_and_says_so(console, today):
    today.ok("PUT", "/background", {"enabled": True})
    today.post("/clock", advance_ms=1000)
    today.ok("PUT", "/quotes/AAPL", {"venue": "BATS", "ask": "155.00"})
    today.ok("PUT", "/quotes/AAPL", {"venue": "EDGX", "bid": "149.00"})
    send(console, "standard", "sell", price="156.00")
    expect(console.locator("#background")).to_be_checked()
    press(console, "Limit up")
    expect(console.get_by_role("alert")).to_contain_text(
        "The background market is off. BATS is withdrawn. The away bid is 157.50. "
        "No limit state begins while the ask at 156.00 crosses it."
    )
    expect(console.locator("#venues .name")).to_have_text(["EDGX", "Unnamed"])
    press(console, "Cancel order")
    expect(console.locator(".alert")).to_contain_text("Limit up")


def test_a_halt_takes_a_reason_changes_it_and_reopens_by_the_rulebook(console):
    alert = console.locator(".alert")
    for code, meaning in (("T1", "news is pending"), ("T2", "news is out")):
        console.locator("[name=reason]").select_option(code)
        press(console, "Halt")
        expect(alert).to_contain_text(f"Halt, {code} Trading in AAPL is halted ({code}: {meaning}).")
        expect(console.locator("#halt")).to_be_disabled()
    press(console, "Resume")
    expect(alert).to_contain_text("Collars135.00 to 165.00Reference150.00Time left5:00")
    press(console, "Skip the wait")
    expect(alert).to_be_hidden()


def test_the_price_test_reprices_a_short_until_it_is_lifted(console, today):
    today.quote("150.00", "150.10")
    console.get_by_label("Short sale price test").click()
    expect(console.locator(".alert")).to_contain_text("Short sale price test")
    send(console, "standard", "short", price="149.00")
    expect(console.locator("#asks .price")).to_have_text(["150.01"])
    expect(console.locator(".explanation")).to_contain_text("by the short sale price test")
    console.get_by_label("Short sale price test").click()
    expect(console.locator(".alert")).to_be_hidden()
    assert today.get("/books/AAPL")["short_sale_test"] is False


def test_a_breaker_asks_first_and_shows_on_a_symbol_that_was_already_halted(console, today):
    press(console, "Level 1")
    press(console, "Keep trading")
    press(console, "Level 2")
    press(console, "Trip it")
    expect(console.locator(".alert b")).to_have_text("Level 2 circuit breaker")
    expect(console.locator(".alert")).to_contain_text("Time left15:00")
    expect(console.locator("[data-level]:enabled")).to_have_text(["Level 3"])
    press(console, "Skip the wait")
    press(console, "Halt")
    expect(console.locator("#trading-state")).to_have_text("Halted")
    press(console, "Level 3")
    press(console, "Trip it")
    expect(console.locator(".alert")).to_contain_text("Level 3 circuit breaker No symbol can resume before 2017-07-11")
    expect(console.locator(".alert")).to_contain_text("Time left17:45:00")


def test_a_routed_order_waits_for_a_slow_venue_and_uses_up_its_quote(page, server):
    rows = page.locator("#venues .row")
    quote(page, venue="arcx", ask="150.01", ask_shares="300", delay_ms="500")
    quote(page, venue="DARK", bid="149.995", dark=True)
    expect(rows).to_have_text([f"ARCX{NONE}150.01 {BY}300500 ms✕", f"DARK149.995 {BY}∞{NONE}0 ms, dark✕"])
    offered = page.locator("[name=route] option").evaluate_all("nodes => nodes.map((node) => node.value)")
    assert offered == [word.name for word in ROUTE.words]

    page.locator("[name=route]").select_option("SCAN")
    send(page, "standard", price="150.01")
    expect(page.locator(".explanation")).to_contain_text("100 at ARCX, which answers at 10:00:00.500")
    press(page, "+500 ms")
    expect(page.locator(".explanation")).to_contain_text("Filled")
    expect(rows.first).to_contain_text(f"150.01 {BY}200")
    rows.first.locator(".name").click()
    expect(page.get_by_label("Ask size")).to_have_value("200")
    press(page, "Remove ARCX")
    expect(page.locator("#venues .name")).to_have_text(["DARK"])

    server.post("/reset")
    expect(page.locator("#venues-panel")).to_be_hidden()
    send(page, "standard")
    expect(page.locator("#ticket-result")).to_have_text("Order 1 accepted.")


def test_a_supplemental_order_and_a_symbols_own_holding_period_are_shown(page, server):
    page.locator("[name=type]").select_option("supplemental")
    send(page, "ouch50", "sell")
    expect(page.locator("#ticket-result")).to_have_text("Order 1 accepted.")
    expect(page.locator("#supplementals .row")).to_contain_text("waits for a national best offer")
    server.ok("PUT", "/symbols/AAPL/holding-period", {"holding_period_ms": 12})
    expect(page.locator("#melos-note")).to_contain_text("holding period of 12 ms")


def test_the_ticket_says_what_became_of_an_order_in_every_protocol(page):
    result = page.locator("#ticket-result")
    send(page, "standard", "sell", shares="200")
    send(page, "ouch42")
    expect(result).to_have_text("Order 2 accepted, then filled.")
    send(page, "nasdaq", shares="300")
    expect(result).to_have_text("Order 3 accepted, then partly filled.")
    page.locator("[name=time_in_force]").select_option("ioc")
    send(page, "ouch50")
    expect(result).to_have_text("Order 4 accepted, then cancelled.")


def test_hostile_text_stays_text_and_a_phone_does_not_scroll_sideways(console, today):
    console.set_viewport_size({"width": 360, "height": 740})
    quote(console, venue="WWWWWWWW", bid="149.00", ask="199999.99", ask_shares="1000000000", delay_ms="60000")
    quote(console, venue="X", bid=HTML)
    expect(console.get_by_role("alert")).to_contain_text("<img src=x")
    today.session().buy(HTML, price="149.00")
    console.get_by_label("Short sale price test").click()
    press(console, "Pause")
    expect(console.locator(".alert")).to_have_count(2)
    expect(console.locator("#bids .owner")).to_have_text(f"FIRM {HTML}")
    expect(console.locator("main img")).to_have_count(0)
    assert console.locator("html").evaluate("node => node.scrollWidth") == 360
    panels = console.locator("#market .panel, #venues")
    assert panels.evaluate_all("nodes => nodes.filter((node) => node.scrollWidth > node.clientWidth).length") == 0
