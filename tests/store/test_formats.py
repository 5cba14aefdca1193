"""Databases that releases have written open, whole, in this one and in an old DuckDB client."""

import gzip
import json
import os
import subprocess

import pytest

from squishdb.store.migrate import known_versions
from squishdb.store.views import PUBLIC_VIEWS
from tests.shortcuts import short_rounds
from tests.store.formats.make import FOLDER, rows
from tests.support import ROOT

pytestmark = pytest.mark.slow

OLD_DUCKDB = ROOT / ".venv" / "duckdb-1.2"

STORED = {file.name.partition(".")[0] for file in FOLDER.glob("*.duckdb.gz")}


@pytest.mark.parametrize("version", sorted(STORED.union(known_versions())))
def test_a_stored_database_has_all_it_had_and_its_last_run_resumes(db, path, version):
    path.write_bytes(gzip.decompress((FOLDER / f"{version}.duckdb.gz").read_bytes()))
    stored = json.loads(gzip.decompress((FOLDER / f"{version}.json.gz").read_bytes()))

    assert db.runs()["status"].to_list() == [run["status"] for run in stored["1"]["runs"]]
    for run, views in stored.items():
        db.verify(run=int(run))
        found = rows(db, int(run), {view: old[0] if old else () for view, old in views.items()})
        # A run may have gained rules.
        had = [(rule["head"], rule["tail"]) for rule in views.get("rules", ())]
        found["rules"] = [r for r in found.get("rules", ()) if (r["head"], r["tail"]) in had]
        for view, expected in views.items():
            for row, old in zip(found[view], expected, strict=True):
                floats = {name: pytest.approx(v) for name, v in old.items() if isinstance(v, float)}
                assert row == old | floats

    assert db.runs()["status"][-1] == "paused"
    with short_rounds():
        resumed = db.mine()
    assert (resumed.run_id, resumed.status) == (len(stored), "converged")
    db.verify()


COUNT_ROWS = """
import sys, duckdb
client = duckdb.connect(sys.argv[1], read_only=True)
client.execute("SET enable_progress_bar = false")  # it would print on a busy machine
counts = [len(client.sql(f"FROM {view}").fetchall()) for view in sys.argv[2:]]
print(duckdb.__version__[:3], *counts)
"""


@pytest.mark.skipif(not OLD_DUCKDB.exists(), reason="needs DuckDB 1.2, which .ci/run installs")
def test_a_duckdb_1_2_client_reads_every_view(shop, path):
    shop.mine(new=True)
    shop.delete_run(1)  # which copies the file
    views = [*PUBLIC_VIEWS, "patterns_at(2, 1)", "occurrences_at(2, 1)"]
    python = OLD_DUCKDB.parent / "bin" / "python"  # its own, whichever runs the tests
    printed = subprocess.check_output(
        [python, "-c", COUNT_ROWS, path, *views],
        env=os.environ | {"PYTHONPATH": str(OLD_DUCKDB)},
        text=True,
    )
    assert printed.split() == ["1.2", *(str(len(shop.sql(f"FROM {view}"))) for view in views)]
