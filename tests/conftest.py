"""Fixtures for all tests."""

import os

# Kernels index without checks. Under test, a slip raises and does not corrupt memory.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
os.environ.pop("SQUISHDB_DB", None)

import shutil

import pytest
from hypothesis import HealthCheck, settings

import squishdb
from tests.support import SHOP, run_cli

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def path(tmp_path):
    """Where `db` and `cli` keep their database. It does not exist yet."""
    return tmp_path / "squish.duckdb"


@pytest.fixture
def db(path):
    with squishdb.open(path) as database:
        yield database


@pytest.fixture
def cli(tmp_path):
    """Runs `squishdb ARGUMENTS` as a process in the test's folder, and checks its exit code."""
    return lambda *arguments, **options: run_cli(*arguments, cwd=tmp_path, **options)


@pytest.fixture(scope="session")
def mined_shop_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("shop") / "shop.duckdb"
    with squishdb.open(file) as database:
        database.ingest(SHOP, sequence="visit", event="page", time="at")
        database.mine()
    return file


@pytest.fixture
def shop(db, path, mined_shop_file):
    """`db`, holding the example click stream and a converged run."""
    shutil.copy(mined_shop_file, path)
    return db
