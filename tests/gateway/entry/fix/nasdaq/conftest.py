import pytest

from tests.gateway.entry.fix.nasdaq.inet import SETTINGS, Inet
from tests.reused import reused_server

inet_server = reused_server("session", **SETTINGS)


@pytest.fixture
def server(inet_server):
    inet_server.quote("9.90", "10.10")
    return inet_server


@pytest.fixture
def inet(server):
    return Inet(server)


@pytest.fixture
def contra(server):
    return server.session(comp_id="CONTRA")
