import pytest


@pytest.fixture(autouse=True)
def _as_for_a_user(full_cost):
    """Creating and checking a database is what these tests are about."""
