from tests.kit import shared_exchange  # noqa: F401


def pytest_configure(config):
    config.addinivalue_line("markers", "install: builds or installs a wheel, which is slow")
