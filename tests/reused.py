"""Starting a server takes over a second, so tests that want the same configuration share one."""

import pytest

from tests.harness import Server, write_config


def reused_server(scope, **changes):
    """A fixture: one server for the "module" or the "session", with these changes, and reset before each test."""
    lifetime = {"module": pytest.Module, "session": pytest.Session}[scope]
    running = []

    @pytest.fixture
    def freshly_reset(request, tmp_path_factory):
        if not running:
            running.append(Server(write_config(tmp_path_factory.mktemp("reused"), **changes)))
            request.node.getparent(lifetime).addfinalizer(lambda: running.pop().stop())
        (server,) = running
        server.post("/reset")
        yield server
        server.close_clients()

    return freshly_reset
