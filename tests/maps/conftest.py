import random
import shutil
from datetime import datetime, timedelta

import polars as pl
import pytest

import squishdb
from benchmarks.planted_process import cases


def timed(sequences, first=0):
    """With waits of all sizes, ties, and a team for each sequence."""
    rng, rows = random.Random(first), []
    for number, events in enumerate(sequences, first):
        at = datetime(2025, 1, 1) + timedelta(days=number)
        for event in events:
            at += timedelta(seconds=rng.choice([0, 1.5, 60, rng.randrange(5000)]))
            rows.append((f"c{number}", event, at, "ab"[number % 2]))
    return pl.DataFrame(rows, ["case", "step", "at", "team"], orient="row")


@pytest.fixture(scope="session")
def mapped_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("maps") / "mapped.duckdb"
    with squishdb.open(file) as database:
        odd = [["stray"], ["close", "open"], ["stray", "open", "check", "fast", "stray"]]
        database.ingest(timed([*cases(600), *odd]), sequence="case", event="step", keep="team")
        database.mine(mode="map")
    return file


@pytest.fixture
def mapped(db, path, mapped_file):
    """`db`, holding the planted process and its map."""
    shutil.copy(mapped_file, path)
    return db
