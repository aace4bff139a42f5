"""A container behind the `exchange` fixture. First `docker build -t longlife .` and `pip install testcontainers`."""

import secrets
from pathlib import Path

import pytest
from testcontainers.core.container import DockerContainer
from testcontainers.core.wait_strategies import HttpWaitStrategy

from longlife.testkit import Exchange

ADMIN_PORT = 8080
OTHER_PORTS = (9001, 9003, 9100)


@pytest.fixture(scope="session")
def containerised_exchange():
    token = secrets.token_hex(16)
    container = (
        DockerContainer("longlife")
        .with_env("LONGLIFE_ADMIN_TOKEN", token)
        .with_volume_mapping(str(Path(__file__).with_name("longlife.toml")), "/etc/longlife/longlife.toml")
        .with_exposed_ports(ADMIN_PORT, *OTHER_PORTS)
        .waiting_for(HttpWaitStrategy(ADMIN_PORT, "/health"))
    )
    with container:
        url = f"http://{container.get_container_host_ip()}:{container.get_exposed_port(ADMIN_PORT)}"
        ports = {port: int(container.get_exposed_port(port)) for port in OTHER_PORTS}
        with Exchange.attach(url, token=token, ports=ports) as attached:
            yield attached


@pytest.fixture
def exchange(containerised_exchange):
    containerised_exchange.reset()
    return containerised_exchange
