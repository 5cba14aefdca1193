"""Ingesting CSV beside DuckDB alone, merges beside a new ingest, and XES beside rustxes."""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import duckdb

from benchmarks import xes
from benchmarks.measure import Measured, measure, print_table, squishdb

# Rows in no order, 20 to a sequence on average, with 300 events and one column that is not used.
_WRITE = """
import sys, duckdb
duckdb.sql('''
    SELECT
        'visit-' || hash(i) % ($rows // 20) AS session_id,
        'page-' || hash(i // 7, i) % 300 AS event,
        TIMESTAMP '2024-01-01' + to_seconds((hash(-i) % 30000000)::BIGINT) AS timestamp,
        'channel-' || i % 7 AS channel
    FROM range($first, $first + $rows) AS rows(i)
''', params={"rows": int(sys.argv[2]), "first": int(sys.argv[3])}).write_csv(sys.argv[1])
"""
_DUCKDB_ALONE = """
import sys, duckdb
with duckdb.connect(sys.argv[2]) as connection:
    connection.execute('''
        CREATE TABLE events AS
        SELECT session_id, event, timestamp FROM read_csv(?) ORDER BY session_id, timestamp
    ''', [sys.argv[1]])
"""


# The first rows are strewn over all sequences and times, so nearly all of them are late.
_PART = """
import itertools, sys
with open(sys.argv[1]) as rows, open(sys.argv[2], "w") as night, open(sys.argv[3], "w") as rest:
    header = next(rows)
    night.writelines([header, *itertools.islice(rows, int(sys.argv[4]))])
    rest.writelines(itertools.chain([header], rows))
"""
_CONTENT = "SELECT count(*), sum(hash(sequence_id, pos, event, event_time)) FROM events"


def compare(rows: int) -> tuple[Measured, Measured]:
    """squishdb and DuckDB, each a whole process. So is the writer, whose memory must not count."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        file = folder / "events.csv"
        measure(sys.executable, "-c", _WRITE, file, rows, 0)
        alone = measure(sys.executable, "-c", _DUCKDB_ALONE, file, folder / "alone.duckdb")
        ours = squishdb("ingest", file, "--db", folder / "squish.duckdb")
    if f"{rows:,} events and" not in ours.output:
        raise SystemExit(f"The ingest did not read {rows:,} events:\n{ours.output}")
    return ours, alone


def table(largest: int) -> Iterator[list[object]]:
    before = None
    for rows in (largest // 10, largest):
        ours, alone = compare(rows)
        yield [
            f"{rows:,}",
            f"{ours.seconds:.1f}",
            f"{alone.seconds:.1f}",
            f"{ours.seconds / alone.seconds:.2f}",
            f"{ours.seconds / before:.1f}" if before else "",
            f"{ours.megabytes:.0f}",
            f"{alone.megabytes:.0f}",
        ]
        before = ours.seconds


def merging(rows: int) -> Iterator[list[object]]:
    """1% of the rows into a database of the others. Ingesting anew reads all."""
    with tempfile.TemporaryDirectory() as name:
        file, night, rest, db = (Path(name, each) for each in ("a.csv", "b.csv", "c.csv", "db"))
        measure(sys.executable, "-c", _WRITE, file, rows, 0)
        measure(sys.executable, "-c", _PART, file, night, rest, rows // 100)
        anew = squishdb("ingest", file, "--db", Path(name, "anew"))
        squishdb("ingest", rest, "--db", db)
        merged = squishdb("ingest", night, "--merge", "--db", db)
    if f"{rows // 100:,} new" not in merged.output:
        raise SystemExit(f"The merge did not add {rows // 100:,} rows:\n{merged.output}")
    for label, each in (("All anew", anew), ("Merging 1%", merged)):
        yield [
            label,
            f"{each.seconds:.1f}",
            f"{each.seconds / anew.seconds:.2f}",
            f"{each.cpu_seconds:.1f}",
            f"{each.cpu_seconds / anew.cpu_seconds:.2f}",
            f"{each.megabytes:.0f}",
        ]


def overlapping(rows: int, baseline: Path | None) -> Iterator[list[object]]:
    """A plain ingest, and merges of as many rows into its database. New rows are mostly late."""
    programs: list[Callable[..., Measured]] = [squishdb]
    if baseline:
        programs.append(partial(measure, baseline))
    with tempfile.TemporaryDirectory() as name:
        file, db = Path(name, "events.csv"), Path(name, "merged")
        stored = [Path(name, f"stored-{i}") for i in range(len(programs))]
        measure(sys.executable, "-c", _WRITE, file, rows, 0)
        plain = [run("ingest", file, "--db", at) for run, at in zip(programs, stored, strict=True)]
        yield ["Plain", *_costs(plain, plain)]
        for label, new in (("all known", 0), ("half known", rows // 2), ("all new", rows)):
            measure(sys.executable, "-c", _WRITE, file, rows, new)
            merged, contents = [], set()
            for run, at in zip(programs, stored, strict=True):
                merged.append(run("ingest", file, "--merge", "--db", shutil.copy(at, db)))
                with duckdb.connect(db, read_only=True) as client:
                    contents.update(client.execute(_CONTENT).fetchall())
            if [count for count, _ in contents] != [rows + new]:
                raise SystemExit(f"The merges did not give the same {rows + new:,} events.")
            yield [f"Merge, {label}", *_costs(merged, plain)]


def _costs(measured: list[Measured], plain: list[Measured]) -> Iterator[str]:
    for each, own in zip(measured, plain, strict=True):
        yield from (f"{each.cpu_seconds:.1f}", f"{each.cpu_seconds / own.cpu_seconds:.2f}")
        yield from (f"{each.megabytes:.0f}", f"{each.megabytes / own.megabytes:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000, help="of the larger file")
    parser.add_argument("--xes-events", type=int, default=561_470)
    parser.add_argument("--overlap-rows", type=int, default=2_000_000)
    parser.add_argument("--baseline", type=Path, help="another version's squishdb, for the overlap")
    parser.add_argument("--only", choices=("csv", "merge", "overlap", "xes"))
    given = parser.parse_args()
    beside_duckdb = "Rows|Seconds|DuckDB's seconds|Ratio|Times the row above|MB|DuckDB's MB"
    costs = "Ingest|CPU seconds|Ratio|MB|Ratio"
    costs += "|Baseline's CPU seconds|Ratio|Baseline's MB|Ratio" * bool(given.baseline)
    for name, header, rows in (
        ("csv", beside_duckdb, table(given.rows)),
        ("merge", "Ingest|Seconds|Ratio|CPU seconds|Ratio|MB", merging(given.rows)),
        ("overlap", costs, overlapping(given.overlap_rows, given.baseline)),
        ("xes", xes.HEADER, xes.table(given.xes_events)),
    ):
        if given.only in (None, name):
            print_table(header.split("|"), rows)


if __name__ == "__main__":
    main()
