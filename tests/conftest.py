"""Fixtures for all tests."""

import os

# Kernels index without checks. Under test, a slip raises and does not corrupt memory.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
# Each core has a worker, and more threads only spin. test_resume.py compares with other numbers.
os.environ.setdefault("POLARS_MAX_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("SLURM_CPUS_ON_NODE", "1")  # which DuckDB reads
os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")  # small data touch little of each array
os.environ.pop("SQUISHDB_DB", None)

import gc
import shutil
from functools import partial

import pytest
from hypothesis import HealthCheck, settings

import squishdb
from tests import quick
from tests.commands import run_as_process, run_here
from tests.fixed_costs import FixedCosts
from tests.support import SHOP

gc.set_threshold(100_000)  # as the command line does

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run one test of each file")


def pytest_configure(config):
    config.addinivalue_line("markers", "quick: the test of its file that --quick runs")
    config.addinivalue_line("markers", "slow: left out by --quick")


def pytest_collection_modifyitems(config, items):
    # With many short files last, no worker is left alone with a long one.
    items.sort(key=lambda item: item.path.parent.name == "ingest")
    if config.getoption("quick"):
        chosen = set(quick.chosen(items))
        config.hook.pytest_deselected(items=[item for item in items if item not in chosen])
        items[:] = [item for item in items if item in chosen]


@pytest.fixture(scope="session", autouse=True)
def _shared_costs(tmp_path_factory):
    with FixedCosts(tmp_path_factory.mktemp("blank")).shared():
        yield


@pytest.fixture
def full_cost():
    """Databases are created and checked just as a user's are. See fixed_costs.py."""
    with FixedCosts.paid():
        yield


@pytest.fixture
def path(tmp_path):
    """Where `db` and `cli` keep their database. It does not exist yet."""
    return tmp_path / "squish.duckdb"


@pytest.fixture
def db(path):
    with squishdb.open(path) as database:
        yield database


@pytest.fixture
def scratch():
    """An empty database in memory, where a query takes a fraction of its time on a file."""
    with squishdb.open() as database:
        yield database


@pytest.fixture
def cli(tmp_path):
    """Runs `squishdb ARGUMENTS` in the test's folder, and checks its exit code."""
    return partial(run_here, cwd=tmp_path)


@pytest.fixture
def process(tmp_path):
    """As `cli`, but in a process of its own, which takes a second or two to start."""
    return partial(run_as_process, cwd=tmp_path)


@pytest.fixture(scope="session")
def mined_shop_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("shop") / "shop.duckdb"
    with squishdb.open(file) as database:
        database.ingest(SHOP, sequence="visit", event="page", time="at")
        database.mine()
    return file


@pytest.fixture(scope="session")
def same_shop():
    """As `shop`, for tests that change nothing. It is in memory, which makes each call quicker."""
    with squishdb.open() as database:
        database.ingest(SHOP, sequence="visit", event="page", time="at")
        database.mine()
        yield database


@pytest.fixture
def shop(db, path, mined_shop_file):
    """`db`, holding the example click stream and a converged run."""
    shutil.copy(mined_shop_file, path)
    return db
