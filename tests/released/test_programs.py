"""The programs, commands and configuration files of each release's manual and examples still run.

They run as tests/manual runs today's. The first two releases had no marks and no samples, so their pages have been
given marks that set the scene, and a `prose.md` of the commands that stood outside any block.
"""

import pytest

from tests.manual.reader import Reader
from tests.manual.terminal import Terminal, start_server
from tests.released.record import RECORDS

PAGES = sorted(RECORDS.glob("*/manual/*.md"))


@pytest.fixture(scope="module")
def servers():
    """Today's build, on each release's default configuration."""
    started = {}
    yield started
    for server in started.values():
        server.kill()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parents[1].name}-{page.stem}")
def test_a_releases_page_still_works(page, servers, tmp_path):
    release = page.parents[1]
    if release not in servers:
        servers[release] = start_server(release / "config" / "default.toml")
    servers[release].post("/reset")
    text, terminal = page.read_text("utf-8"), Terminal(tmp_path, servers[release], release)
    try:
        if "longlife-data" in text:
            terminal.serve()
        faults = Reader(terminal).follow(text)
    finally:
        terminal.close()
    assert not faults, "\n\n".join(faults)
