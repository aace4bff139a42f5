"""What the console's tests do in Chromium. Importing this skips the module where there is none."""

from tests import outside

sync_api = outside.module("playwright.sync_api")
PROGRAM = outside.program("chromium")
expect = sync_api.expect
expect.set_options(timeout=20_000)

HTML = '<img src=x onerror="document.title=1">'


def open_console(page, server):
    page.goto(server.url)
    expect(page.locator("#link")).to_have_text("Live")
    return page


def press(page, name):
    page.get_by_role("button", name=name).click()


def send(page, port, side="buy", shares="100", price="150.00"):
    ticket = page.locator("#ticket")
    ticket.locator("[name=port]").select_option(port)
    ticket.locator(f"[value={side}]").check()
    ticket.locator("[name=shares]").fill(shares)
    ticket.locator("[name=price]").fill(price)
    with page.expect_response("**/orders"):
        ticket.locator("[name=price]").press("Enter")
