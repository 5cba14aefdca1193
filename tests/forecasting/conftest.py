import pytest

from tests.forecasting.logs import orders, stored, with_few_trees


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    with_few_trees(monkeypatch)


@pytest.fixture(scope="session")
def sales():
    with stored(orders()) as db:
        yield db
