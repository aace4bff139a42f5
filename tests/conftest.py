import pytest

from tests.harness import Server, write_config


@pytest.fixture
def serve(tmp_path):
    """Starts servers with changes to the test configuration, and stops them afterwards."""
    started = []

    def start(data_dir=None, arguments=(), environment=None, **changes):
        config = write_config(tmp_path, **changes)
        started.append(Server(config, data_dir, arguments=arguments, environment=environment))
        return started[-1]

    yield start
    for server in started:
        server.close_clients()
        server.kill()


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with Server(write_config(tmp_path_factory.mktemp("shared"))) as running:
        yield running


@pytest.fixture
def server(shared_server):
    """The default test configuration, freshly reset."""
    shared_server.post("/reset")
    yield shared_server
    shared_server.close_clients()
