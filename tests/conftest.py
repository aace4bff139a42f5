import pytest

from tests.harness import Server, write_config
from tests.reused import reused_server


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


server = reused_server("session")  # the default test configuration
