from tests.kit import shared_exchange  # noqa: F401
