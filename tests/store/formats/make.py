"""Stores a database of today's format for later releases to open. Run it once for each format."""

import gzip
import json
import tempfile
from pathlib import Path

import squishdb
from squishdb.store.migrate import known_versions
from squishdb.store.views import PUBLIC_VIEWS
from tests.support import SHOP

FOLDER = Path(__file__).parent


def rows(db, view, run, columns="*"):
    """A view's columns and rows, as JSON has them."""
    found = db.sql(f"SELECT {columns} FROM {view} ORDER BY ALL", run=run)
    return json.loads(found.write_json())


def main():
    version = known_versions()[-1]
    with tempfile.TemporaryDirectory() as scratch:
        header, *lines = SHOP.read_text().splitlines(keepends=True)
        first, second = Path(scratch, "first.csv"), Path(scratch, "second.csv")
        first.write_text(header + "".join(lines[:500]))
        second.write_text(header + "".join(lines[500:700]))
        path = Path(scratch, "shop.duckdb")
        db = squishdb.open(path)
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
        views = {run: {view: rows(db, view, run) for view in PUBLIC_VIEWS} for run in (1, 2, 3, 4)}
        for suffix, content in (
            ("duckdb", path.read_bytes()),
            ("json", json.dumps(views).encode()),
        ):
            with (FOLDER / f"{version}.{suffix}.gz").open("xb") as file:  # never replace one
                file.write(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    main()
