"""The page of a real run, in a real browser. LONGLIFE_SCREENSHOTS names a folder for pictures of it."""

import os
from pathlib import Path

import junitparser
import pytest

from longlife.certify.page import render_page
from longlife.certify.reading import load_plan
from longlife.certify.reports import as_junit
from longlife.testkit import Exchange
from tests import chromium, outside
from tests.certify.running import run_with, script

HOSTILE = "</code><img src=x onerror=alert(1)>&amp;$steps"


@pytest.fixture
def outcome(server):
    plan = load_plan("orders")
    steps = [
        *plan.steps[:2],
        plan.steps[2].model_copy(update={"name": HOSTILE, "ask": f"{HOSTILE}\0"}),
        *plan.steps[3:6],
    ]

    def behave(desk):
        desk.client.send("2", {7: HOSTILE, 16: 0})
        script.round_trip(desk)
        script.buy(desk, symbol=HOSTILE, tags={58: "\x1b[2J\x00" + "W" * 300})

    with Exchange.attach(server.url) as exchange:
        plan = plan.model_copy(update={"name": HOSTILE, "steps": steps})
        result = run_with(exchange, plan, "sandbox", behave, comp_id=HOSTILE)
    result.output = f"</pre><script>alert(2)</script>\n\x00\x1b{HOSTILE}"
    return result


def test_hostile_text_stays_text_in_junit(outcome):
    (suite,) = junitparser.JUnitXml.fromstring(as_junit(outcome).encode())
    failed = list(suite)[2]
    assert failed.name == HOSTILE
    assert HOSTILE in failed.result[0].message


def test_the_page_fits_and_hostile_text_stays_text(outcome, tmp_path):
    sync_api, program = outside.module("playwright.sync_api"), outside.program("chromium")
    (path := tmp_path / "page.html").write_text(render_page(outcome), "utf-8")
    with sync_api.sync_playwright() as playwright:
        page, happenings = chromium.launch(playwright, program).new_page(), []
        for event in ("request", "dialog", "console"):
            page.on(event, lambda _, event=event: happenings.append(event))
        page.goto(path.as_uri())
        assert page.locator("img, script").count() == 0
        for part in (
            "h1",
            "details.fail .name",
            "details.fail .detail",
            "details.fail ol",
            ".finding pre",
            "main > pre",
        ):
            assert HOSTILE in page.locator(part).inner_text()
        assert "INVALID_MESSAGE" in page.locator(".finding").first.inner_text()
        assert not page.locator("details.pass ol").first.is_visible()
        page.locator("details.pass summary").first.click()
        assert "Logon" in page.locator("details.pass ol").first.inner_text()
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            if folder := os.environ.get("LONGLIFE_SCREENSHOTS"):
                page.screenshot(path=Path(folder, f"certify-{width}.png"), full_page=True)
    assert happenings == ["request"]
