"""The fixtures. pytest loads this module in every run, so the rest of the kit waits until one is used.

That goes for any system and any pytest from 6 on, so nothing here needs more as it loads.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from longlife.testkit.exchange import Exchange

_MOST_SERVERS = 8  # each is a process, and a parametrised test can ask for hundreds
_SERVER_LOG = "_longlife_log"  # these are attributes of the test's item
_FINDINGS = "_longlife_findings"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("longlife")
    group.addoption(
        "--longlife-url",
        default=os.environ.get("LONGLIFE_TEST_URL"),
        help="Use the running exchange at this URL, and reset it before each test. Default: LONGLIFE_TEST_URL.",
    )
    group.addoption(
        "--longlife-ports",
        default=os.environ.get("LONGLIFE_TEST_PORTS", ""),
        help="Where a container's ports are published, as in 9001=19001,9100=19100. Default: LONGLIFE_TEST_PORTS.",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "longlife(**settings): changes to the configuration of this test's exchange")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_makereport(item: pytest.Item, call: pytest.CallInfo[None]) -> None:
    if call.when == "call" and call.excinfo and hasattr(item, _FINDINGS):
        item.add_report_section("call", "longlife findings", getattr(item, _FINDINGS)())
    if call.when == "call" and call.excinfo and hasattr(item, _SERVER_LOG):
        item.add_report_section("call", "longlife log", getattr(item, _SERVER_LOG)())


@pytest.fixture(scope="session")
def _longlife_servers() -> Iterator[dict[str, Exchange]]:
    """By configuration, the least recently used first. Each xdist worker has its own."""
    servers: dict[str, Exchange] = {}
    yield servers
    for server in servers.values():
        server.close()


@pytest.fixture
def longlife_settings() -> Mapping[str, Any]:
    """Override this to change the configuration for a module or a project. `longlife` marks go on top."""
    return {}


@pytest.fixture
def exchange(
    request: pytest.FixtureRequest, longlife_settings: Mapping[str, Any], _longlife_servers: dict[str, Exchange]
) -> Iterator[Exchange]:
    """A clean Longlife exchange under a manual clock."""
    from longlife.testkit.configuration import merged

    settings = dict(longlife_settings)
    for mark in reversed(list(request.node.iter_markers("longlife"))):
        if mark.args:
            pytest.fail("The longlife mark takes only keywords, as in longlife(elo={'enabled': False}).", pytrace=False)
        settings = merged(settings, mark.kwargs)
    url = request.config.getoption("longlife_url")
    running = _attached(request.config, url, settings) if url else _launched(_longlife_servers, settings)
    running.reset()
    _note_log(request, running)
    yield running
    running._connections.close()


@pytest.fixture(scope="session")
def longlife_suite_settings() -> Mapping[str, Any]:
    """Override this, with the same scope, to change the configuration of `longlife_suite`."""
    return {}


@pytest.fixture(scope="session")
def longlife_suite(pytestconfig: pytest.Config, longlife_suite_settings: Mapping[str, Any]) -> Iterator[Exchange]:
    """One exchange for the whole run, for a session-scoped fixture to connect to. Tests use `suite_exchange`."""
    url, settings = pytestconfig.getoption("longlife_url"), longlife_suite_settings
    with _attached(pytestconfig, url, settings) if url else _launched({}, settings) as running:
        running.reset()
        yield running


@pytest.fixture
def suite_exchange(request: pytest.FixtureRequest, longlife_suite: Exchange) -> Iterator[Exchange]:
    """`longlife_suite` with a cleared market. Sessions that were logged on still are."""
    if request.node.get_closest_marker("longlife") and "exchange" not in request.fixturenames:
        pytest.fail("A longlife mark cannot change suite_exchange; override longlife_suite_settings.", pytrace=False)
    longlife_suite.reset(keep_sessions=True)
    _note_log(request, longlife_suite)
    with longlife_suite._own_connections():
        yield longlife_suite


def _note_log(request: pytest.FixtureRequest, running: Exchange) -> None:
    setattr(request.node, _FINDINGS, lambda: _findings(running))
    if server := running._server:
        logged_before = len(server.output())
        setattr(request.node, _SERVER_LOG, lambda: server.output()[logged_before:])


def _findings(running: Exchange) -> str:
    """The test may have failed because the exchange has gone, and an attached one may be too old to have any."""
    from longlife.testkit.errors import Refused, Unreachable
    from longlife.testkit.findings import describe_findings

    try:
        return describe_findings(running.findings())
    except (Refused, Unreachable):
        return ""


def _launched(servers: dict[str, Exchange], settings: Mapping[str, Any]) -> Exchange:
    from longlife.testkit.configuration import to_toml
    from longlife.testkit.exchange import Exchange
    from longlife.testkit.launcher import LaunchError

    key = to_toml(dict(sorted(settings.items())))
    running = servers.pop(key, None)
    if running and running._server and running._server.process.poll() is not None:
        running.close()
        running = None
    if len(servers) >= _MOST_SERVERS:
        servers.pop(next(iter(servers))).close()
    try:
        servers[key] = running or Exchange.launch(settings)
    except LaunchError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    return servers[key]


def _attached(config: pytest.Config, url: str, settings: Mapping[str, Any]) -> Exchange:
    from longlife.testkit.errors import Unreachable
    from longlife.testkit.exchange import Exchange

    if getattr(config, "workerinput", {}).get("workercount", 1) > 1:
        pytest.fail("xdist workers would reset one another's exchange; drop -n or --longlife-url.", pytrace=False)
    if settings:
        pytest.skip("this test configures its exchange, and an attached one cannot be configured")
    pairs = [pair.strip().partition("=") for pair in config.getoption("longlife_ports").split(",") if pair]
    if not all(inside.isdecimal() and outside.isdecimal() for inside, _, outside in pairs):
        pytest.fail("--longlife-ports takes INSIDE=OUTSIDE pairs, as in 9001=19001,9100=19100.", pytrace=False)
    try:
        return Exchange.attach(url, ports={int(inside): int(outside) for inside, _, outside in pairs})
    except (Unreachable, ValueError) as error:
        raise pytest.fail.Exception(f"{error}.", pytrace=False) from None
