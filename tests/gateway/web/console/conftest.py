"""The browser is imported late, so that the stream's tests run without one."""

import pytest

from tests import chromium


@pytest.fixture(scope="module")
def context():
    from tests.gateway.web.console.browser import PROGRAM, sync_api

    with sync_api.sync_playwright() as playwright:
        browser = chromium.launch(playwright, PROGRAM)
        yield browser.new_context(viewport={"width": 1366, "height": 768})
        browser.close()


@pytest.fixture
def blank_page(context):
    """Any script error or breach of the content policy fails the test."""
    page, problems = context.new_page(), []
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda line: "Failed to load resource" in line.text or problems.append(line.text))
    yield page
    page.close()
    assert problems == []


@pytest.fixture
def page(blank_page, server):
    from tests.gateway.web.console.browser import open_console

    return open_console(blank_page, server)
