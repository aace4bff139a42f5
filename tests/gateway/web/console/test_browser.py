"""The console in real Chromium."""

import pytest

from longlife.protocol.vocabulary import TERMS
from tests.gateway.web.console.browser import HTML, expect, press, send
from tests.ouch import Ouch

pytestmark = pytest.mark.xdist_group("browser")


def test_an_elo_order_goes_ahead_of_an_older_one_and_fills_first(page):
    bids = page.locator("#bids .chip")
    send(page, "standard")
    expect(bids).to_have_text(["100FIRM T1"])
    send(page, "retail-elo")
    expect(bids).to_have_text(["◆ 100RETL T1↑11.0s", "100FIRM T1"])
    expect(page.locator(".explanation")).to_contain_text("holds Extended Life Priority at 150.00")

    press(page, "+500 ms")
    expect(bids.first.locator(".countdown")).to_have_text("0.5s")
    press(page, "+500 ms")
    expect(bids.first.locator(".countdown")).to_be_hidden()
    bids.last.click()
    expect(page.locator(".explanation")).to_contain_text("100 shares are ahead of it")

    send(page, "standard", "sell")
    expect(bids).to_have_text(["100FIRM T1"])
    expect(page.locator("#chart svg")).to_be_visible()
    page.locator("#trades .row").click()
    expect(page.locator("#order-title")).to_contain_text("RETL T1")
    expect(page.locator(".history")).to_contain_text("filled 100 at 150.00")


def test_an_empty_exchange_walks_through_the_same_story(page):
    for step in ("Rest a plain bid", "Add an ELO bid", "Sell into them"):
        press(page, step)
    expect(page.locator("#order")).to_contain_text("◆ ELOretailprice to complyMDAYFilled: 100 of its 100")
    press(page, "Start the background market")
    expect(page.locator("#guide")).to_be_hidden()
    expect(page.locator("#asks .chip").first).to_be_visible()
    expect(page.get_by_role("switch")).to_be_checked()


def test_a_rejection_says_why_stands_out_and_is_cured_by_attesting(page):
    send(page, "ineligible")
    expect(page.locator("#ticket-result")).to_contain_text("Rejected. ELO_NOT_ATTESTED")
    press(page, "Sessions")
    expect(page.locator(".message.reject summary")).to_contain_text("ELO_NOT_ATTESTED")
    page.locator(".message.reject summary").click()
    expect(page.get_by_role("row", name="150 ExecType 8 rejected")).to_be_visible()

    press(page, "Members")
    newcomer = page.get_by_label("Member NEWB")
    press(newcomer, "Attest ELO")
    expect(newcomer).to_contain_text("ELO eligible")
    page.keyboard.press("1")
    send(page, "ineligible")
    press(page, "Cancel order")
    expect(page.locator(".chip[data-order]")).to_have_count(0)
    press(page, "Members")
    expect(newcomer.locator(".ratio")).to_have_text("0.00%rested unaltered, which would fail the review.")


def test_a_halt_shows_its_imbalance_and_ends_in_a_cross(page):
    press(page, "Halt")
    expect(page.locator("#trading-state")).to_have_text("Halted")
    send(page, "standard", shares="300")
    send(page, "retail", "sell")
    expect(page.locator("#held .row")).to_have_count(2)
    page.get_by_label("Quote first").fill("1000")
    press(page, "Resume")
    expect(page.locator("#imbalance")).to_contain_text("Halt CrossPaired100Imbalance200 to buy")

    press(page, "+1 s")
    expect(page.locator("#trading-state")).to_have_text("Trading")
    expect(page.locator("#trades .row")).to_have_text(["10:00:01.000150.00100halt cross"])
    expect(page.locator("#bids .chip")).to_have_text(["200FIRM T1"])
    expect(page.locator("#imbalance")).to_be_hidden()


def test_a_melo_waits_for_a_quote_then_holds_then_is_eligible(page):
    state = page.locator("#melos .pill")
    page.locator("[name=type]").select_option("melo")
    send(page, "standard", price="")
    expect(state).to_have_text("waiting")
    page.get_by_label("Away bid").fill("nonsense")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("is not a price")
    page.get_by_label("Away bid").fill("149.00")
    page.get_by_label("Away ask").fill("151.00")
    page.keyboard.press("Enter")
    expect(state).to_have_text("holding0.5s")
    press(page, "+500 ms")
    expect(state).to_have_text("eligible")


def test_the_ticket_offers_every_word_and_orders_are_labelled_with_them(page, server):
    for key, term in TERMS.items():
        choices = page.locator("#sides label" if key == "side" else f"#ticket [name={key}] option")
        expect(choices).to_have_text([word.label for word in term.words])
        values = choices.evaluate_all("nodes => nodes.map((node) => (node.control ?? node).value)")
        assert values == [word.name for word in term.words]

    server.quote("149.00", "151.00")
    page.get_by_text("More fields").click()
    for key, label in (("type", "Non-Displayed"), ("time_in_force", "Until ExpireTime"), ("peg", "Midpoint")):
        page.locator(f"#ticket [name={key}]").select_option(label=label)
    page.get_by_label("FIX tags").fill("126=20170710-19:00:00")
    send(page, "standard", "short_exempt")
    expect(page.locator(".terms")).to_contain_text("Short exempt 100 AAPL at 150.00livenon displayedSHEXpeg Midpoint")
    order = server.get("/orders/1")
    assert (order["side"], order["type"], order["time_in_force"]) == ("short_exempt", "non_displayed", "shex")
    expect(page.get_by_label("Short exempt")).to_be_checked()  # choosing the order brought the setup again


def test_html_from_a_client_stays_text_in_every_view(page, server):
    retail = server.session("retail-elo", comp_id="<b>DESK</b>")
    retail.buy(HTML)
    page.locator("#bids .chip").click()
    expect(page.locator("#bids .owner")).to_have_text(f"RETL {HTML}")
    expect(page.locator("#order-title")).to_contain_text(HTML)
    retail.ask("q", "11=all|530=7")
    press(page, "Members")
    expect(page.get_by_label("Member RETL")).to_contain_text(HTML)
    press(page, "Sessions")
    expect(page.locator("#session-rows")).to_contain_text("<b>DESK</b>")
    expect(page.locator("#messages")).to_contain_text(f"ClOrdID {HTML}")
    assert (page.locator("main img").count(), page.title()) == (0, "Longlife")
    assert "require-trusted-types-for 'script'" in page.reload().headers["content-security-policy"]


def test_an_ouch_sessions_messages_are_shown_with_the_gates_code(page, server):
    Ouch(server, 42).start().enter("<img src=x>", customer="R", capacity="P")
    send(page, "ouch50")
    expect(page.locator("#bids .chip")).to_have_count(1)
    press(page, "Sessions")
    page.locator("#session-rows .row", has_text="OUCH.4.2").click()
    expect(page.locator("#messages .reject")).to_contain_text("id <img src=x>reason otherRETAIL_CAPACITY")
    expect(page.locator("#messages .message").last).to_contain_text("LoginRequestusername DESK")


@pytest.mark.parametrize("width", [1366, 360])
def test_findings_show_their_messages_and_hostile_text_stays_text(page, server, tmp_path, width):
    page.set_viewport_size({"width": width, "height": 768})
    expect(page.locator("#findings-badge")).to_be_hidden()
    desk = server.session(comp_id=HTML)
    desk.ask("D", f"11=a|55=AAPL|54=1|40=1|38={HTML}")
    for name in ("W" * 64, "W" * 64, "W" * 64):
        desk.buy(name)
    desk.sell("s")
    expect(page.locator("#findings-badge")).to_have_text("3")
    page.keyboard.press("5")
    invalid = page.locator(".finding", has_text="INVALID_MESSAGE")
    expect(page.locator(".finding .pill")).to_have_text(["error", "error", "warning"])
    expect(page.locator(".finding .times")).to_have_text(["once", "2 times", "once"])
    expect(invalid.locator("header")).to_contain_text(f"{HTML} on standard")
    invalid.locator("summary").first.click()
    expect(invalid.locator(".at-fault")).to_have_text(f"38OrderQty{HTML}")
    page.screenshot(path=tmp_path / "findings.png", full_page=True)
    assert (page.locator("main img").count(), page.title()) == (0, "Longlife")
    assert page.locator("html").evaluate("node => node.scrollWidth") == width


def test_a_fault_strikes_the_session(page, server):
    desk = server.session("standard")
    press(page, "Sessions")
    expect(page.locator("#session-rows .pill")).to_have_text("active")
    page.locator("#fault [name=kind]").select_option("set_sequence")
    page.locator("#fault [name=next_out]").fill("50")
    press(page, "Inject")
    expect(page.locator("#session-rows .row")).to_contain_text("active250")
    page.locator("#fault [name=kind]").select_option("disconnect")
    press(page, "Inject")
    expect(page.locator("#session-rows .pill")).to_have_text("offline")
    assert desk.until_closed() == []


def test_the_keyboard_alone_enters_explains_and_cancels(page, server):
    server.session().buy("older", price="150.00")
    for key in ("b", "2", "5", "0", "Enter", "Escape"):
        page.keyboard.press(key)
    expect(page.locator("#bids .chip")).to_have_text(["100FIRM older", "250FIRM T1"])
    for key in ("q", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#order-title")).to_contain_text("older")
    for key in ("ArrowRight", "Delete"):
        page.keyboard.press(key)
    expect(page.locator("#bids .chip")).to_have_text(["100FIRM older"])


def test_no_view_scrolls_sideways_on_a_phone_and_the_theme_follows_the_system(page, server):
    server.ok("PUT", "/background", {"enabled": True})
    server.post("/clock", advance_ms=3000)
    server.session("ineligible", "D" * 64).buy("x" * 64)
    page.set_viewport_size({"width": 360, "height": 740})
    for key, content in (("1", "#trades .row"), ("2", ".member"), ("3", ".message.reject")):
        page.keyboard.press(key)
        expect(page.locator(content).first).to_be_visible()
        assert page.locator("html").evaluate("node => node.scrollWidth") == 360
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).to_have_css("background-color", "rgb(14, 17, 22)")
    press(page, "Switch between light and dark")
    expect(page.locator("body")).to_have_css("background-color", "rgb(241, 243, 246)")


def test_it_asks_for_the_token_and_comes_back_after_a_restart(blank_page, serve, tmp_path):
    page = blank_page
    options = {"environment": {"LONGLIFE_ADMIN_TOKEN": "open-sesame"}, "clock": {"mode": "wall"}}
    first = serve(tmp_path / "data", **options)
    page.goto(first.url)
    for token, is_refused in (("wrong", True), ("open-sesame", False)):
        expect(page.locator("#token")).to_be_visible()
        page.locator("#token").fill(token)
        page.keyboard.press("Enter")
        expect(page.locator("#token-problem")).to_be_visible(visible=is_refused)
    expect(page.locator("#link")).to_have_text("Live")
    send(page, "retail-elo")
    expect(page.locator("#bids .countdown")).to_have_attribute("hidden", "")  # the wall clock ran its second down

    first.stop()
    expect(page.locator("#link")).to_have_text("Reconnecting")
    second = serve(tmp_path / "data", admin={"port": first.ready["admin"]}, **options)
    second.session().buy("later", price="150.00")
    expect(page.locator("#bids .owner")).to_have_text(["RETL T1", "FIRM later"])


def test_the_blotter_finds_fills_amends_corrects_and_busts(page, server):
    desk = server.session(comp_id=HTML)
    desk.buy(HTML, 300)
    desk.buy("other", symbol="MSFT")
    page.keyboard.press("/")
    orders, trades, dialog = (
        page.locator("#order-rows .row"),
        page.locator("#trade-rows .row"),
        page.locator("dialog[open]"),
    )
    expect(orders).to_have_count(2)
    page.keyboard.type("ONERROR aapl")
    expect(orders).to_have_count(1)
    expect(orders).to_contain_text(f"{HTML} · {HTML} · standard")

    def act(row, verb, **fields):
        row.get_by_role("button", name=verb).click()
        for name, value in fields.items():
            dialog.locator(f"[name={name}]").fill(value)
        dialog.get_by_role("button", name=verb).click()

    act(orders, "Fill", shares="301")
    expect(dialog).to_contain_text("BAD_QUANTITY")
    dialog.get_by_role("button", name="Close").click()
    act(orders, "Fill", shares="30")
    expect(trades).to_contain_text(f"30 AAPL at 10.00FIRM {HTML} bought from sim")
    act(orders, "Amend", price="10.05")
    expect(orders).to_contain_text("Buy 300 AAPL at 10.05")
    act(trades, "Correct", price="9.99")
    expect(trades.first).to_contain_text("corrects 1")
    act(trades.first, "Bust")
    expect(orders).to_contain_text("Buy 270 AAPL")
    assert [report[150] for report in desk.sync()] == ["F", "D", "G", "H"]

    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator("#blotter img")).to_have_count(0)


def test_the_blotter_finds_an_order_by_any_of_its_ids_and_cuts_no_number_short(page, server):
    desk = server.session("sandbox")
    desk.buy("first", 5000, "199999.00", symbol="W" * 64)
    desk.ask("G", "11=second|41=first|38=6000|40=2|44=199999")
    desk.ask("G", "11=third|41=second|38=7000|40=2|44=199999")
    desk.buy("other")
    page.keyboard.press("/")
    orders = page.locator("#order-rows .row")
    expect(orders).to_have_count(2)
    page.keyboard.type("FIRS")
    expect(orders).to_have_count(1)
    orders.get_by_role("button", name="Fill").click()
    page.keyboard.type("1,500\n")
    expect(orders).to_contain_text("1,500 filled at 199999.00")
    for width in (1366, 360):
        page.set_viewport_size({"width": width, "height": 740})
        cells = page.locator("#blotter .what, #blotter .detail")
        assert cells.evaluate_all("all => all.map(cell => cell.scrollWidth > cell.clientWidth)") == [False] * 4
    page.locator("#trade-rows").get_by_role("button", name="Bust").click()
    page.locator("dialog[open]").get_by_role("button", name="Bust").click()
    expect(orders).to_contain_text("Buy 5,500")


def test_a_reset_closes_a_dialog_whose_number_would_name_another_order(page, server):
    server.session().buy("before")
    page.keyboard.press("/")
    page.locator("#order-rows").get_by_role("button", name="Fill").click()
    expect(page.locator("dialog[open]")).to_have_count(1)
    server.post("/reset")
    expect(page.locator("dialog[open]")).to_have_count(0)
    expect(page.locator("#notice")).to_contain_text("Nothing was sent")
