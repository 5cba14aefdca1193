"""Ingesting a CSV file, beside DuckDB alone reading, sorting and storing the same file."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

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
    FROM range($rows) AS rows(i)
''', params={"rows": int(sys.argv[2])}).write_csv(sys.argv[1])
"""
_DUCKDB_ALONE = """
import sys, duckdb
with duckdb.connect(sys.argv[2]) as connection:
    connection.execute('''
        CREATE TABLE events AS
        SELECT session_id, event, timestamp FROM read_csv(?) ORDER BY session_id, timestamp
    ''', [sys.argv[1]])
"""


def compare(rows: int) -> tuple[Measured, Measured]:
    """squishdb and DuckDB, each a whole process. So is the writer, whose memory must not count."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        file = folder / "events.csv"
        measure(sys.executable, "-c", _WRITE, file, rows)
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000, help="of the larger file")
    header = "Rows|Seconds|DuckDB's seconds|Ratio|Times the row above|MB|DuckDB's MB"
    print_table(header.split("|"), table(parser.parse_args().rows))


if __name__ == "__main__":
    main()
