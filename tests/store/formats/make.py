"""Stores databases of today's format for later releases to open. Run it once for each format."""

import gzip
import json
import sys
import tempfile
from pathlib import Path

import polars as pl

import squishdb
from squishdb.engine import fetch
from squishdb.store.migrate import known_versions
from squishdb.store.views import PRICE_VIEWS, PUBLIC_VIEWS, materialise
from tests.shortcuts import as_if_large, short_rounds
from tests.support import ROOT, SHOP, tangled

FOLDER = Path(__file__).parent


def rows(db, run, columns):
    """For each view, the rows of some of its `columns`, as JSON has them."""
    with db._store.read(run) as connection:
        materialise(connection, "squish_focus", *PRICE_VIEWS)  # which saves planning them
        found = {
            view: fetch(connection, f"SELECT {', '.join(names) or '*'} FROM {view} ORDER BY ALL")
            for view, names in columns.items()
        }
    return {view: json.loads(frame.write_json()) for view, frame in found.items()}


def statuses(db, scratch):
    header, *lines = SHOP.read_text().splitlines(keepends=True)
    first, second = scratch / "first.csv", scratch / "second.csv"
    first.write_text(header + "".join(lines[:500]))
    second.write_text(header + "".join(lines[500:700]))
    db.ingest(first)
    db.mine()  # run 1 goes stale
    db.ingest(second, append=True)
    db.mine()  # run 2 converges
    with squishdb.open() as model:
        model.ingest(SHOP)
        model.mine()
        db.apply(model)  # run 3
    db.mine(iterations=1)
    db.mine(budget=1e-9)  # run 4 stops within an iteration


def flows(db, scratch):
    """Of a raw log with a kept column."""
    steps = ["job accepted", "chunk stored", "chunk stored", "job done"]
    lines = (
        f"Mar  1 10:{job:02}:{i:02} box copy[{job}]: {step}\n"
        for job in range(60)
        for i, step in enumerate(steps[:1] + steps[1 + job % 2 :])
    )
    (log := scratch / "copy.log").write_text("".join(lines))
    db.ingest(log, sequence="pid", keep=["message"], year=2025)
    db.mine(mode="flow")
    db.apply(db)
    db.mine(mode="flow", iterations=1)


def large(db, _):
    """Runs with copies: one past its sample, and one in it."""
    db.ingest(tangled(4, 60) * 2)
    with as_if_large():
        db.mine(iterations=2)
        db.mine(new=True, budget=1e-9)


def thorough(db, _):
    db.ingest([["a", "b", "c"], ["d", "e"], ["a", "d"]] * 10)
    with short_rounds():
        db.mine(search="thorough", iterations=db.mine().iterations + 1, new=True)
        db.mine(budget=1e-9)


def maps(db, _):
    """A map of data into which late events were then merged, and one within an iteration."""
    claims = pl.read_csv(ROOT / "examples" / "claims.csv", n_rows=400)
    db.ingest(claims.filter(pl.int_range(pl.len()) % 40 != 3), keep=["channel"])
    db.mine()
    db.mine(mode="map")
    db.ingest(claims, keep=["channel"], merge=True)
    db.mine(mode="map", iterations=2)
    db.mine(budget=1e-9)


def main(names):
    """The last run of each is paused. `names` limits them to the kinds that a format changes."""
    for fill in (statuses, flows, large, thorough, maps):
        if names and fill.__name__ not in names:
            continue
        name = known_versions()[-1] + ("" if fill is statuses else f"-{fill.__name__}")
        with tempfile.TemporaryDirectory() as scratch:
            db = squishdb.open(path := Path(scratch, "stored.duckdb"))
            fill(db, Path(scratch))
            runs = db.runs()["run_id"]
            views = {run: rows(db, run, dict.fromkeys(PUBLIC_VIEWS, ())) for run in runs}
            contents = {"duckdb": path.read_bytes(), "json": json.dumps(views).encode()}
        for suffix, content in contents.items():
            with (FOLDER / f"{name}.{suffix}.gz").open("xb") as file:  # never replace one
                file.write(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    main(sys.argv[1:])
