import shutil

import pytest

import squishdb
from benchmarks.planted_flows import planted
from tests.flows.logs import NOISE, PLANTED


@pytest.fixture(scope="session")
def planted_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("flows") / "planted.duckdb"
    with squishdb.open(file) as database:
        database.ingest(planted(PLANTED, 120, NOISE))
        database.mine(mode="flow")
    return file


@pytest.fixture
def flows(db, path, planted_file):
    """`db`, holding planted flows, a choice run and then a flow run."""
    shutil.copy(planted_file, path)
    return db
