import pytest

pytest.register_assert_rewrite("tests.engine.invariants", "tests.engine.recorders")

from tests.engine.harness import Venue  # noqa: E402


@pytest.fixture
def market():
    """Always open."""
    return Venue()


@pytest.fixture
def day():
    """The real schedule, in Pre-Market Hours."""
    return Venue("08:00", schedule="nasdaq")
