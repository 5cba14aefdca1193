"""Ingesting a CSV file with and without five kept columns, and with another version of squishdb."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import measure, print_table

# As in `benchmarks.ingest`, with two columns of text, a whole number, a real and a boolean.
_WRITE = """
import sys, duckdb
duckdb.sql('''
    SELECT
        'visit-' || hash(i) % ($rows // 20) AS session_id,
        'page-' || hash(i // 7, i) % 300 AS event,
        TIMESTAMP '2024-01-01' + to_seconds((hash(-i) % 30000000)::BIGINT) AS timestamp,
        'channel-' || hash(i) % ($rows // 20) % 7 AS channel,
        'product-' || hash(i, 1) % 50000 AS product,
        hash(i, 2) % 20 AS quantity,
        hash(i, 3) % 100000 / 100 AS price,
        hash(i, 4) % 2 = 0 AS discounted
    FROM range($rows) AS rows(i)
''', params={"rows": int(sys.argv[2])}).write_csv(sys.argv[1])
"""


def table(rows: int, baseline: Path | None) -> Iterator[list[object]]:
    ours = [sys.executable, "-m", "squishdb", "ingest"]
    commands = {"Without `--keep`": ours, "With `--keep all`": [*ours, "--keep", "all"]}
    if baseline:
        commands = {"The baseline": [str(baseline), "ingest"]} | commands
    with tempfile.TemporaryDirectory() as folder:
        file, first = Path(folder, "events.csv"), None
        measure(sys.executable, "-c", _WRITE, file, rows)
        for number, (name, command) in enumerate(commands.items()):
            done = measure(*command, file, "--db", Path(folder, f"{number}.duckdb"))
            if f"{rows:,} events and" not in done.output:
                raise SystemExit(f"The ingest did not read {rows:,} events:\n{done.output}")
            first = first or done
            yield [
                name,
                f"{done.seconds:.1f}",
                f"{done.seconds / first.seconds:.2f}",
                f"{done.cpu_seconds:.1f}",
                f"{done.cpu_seconds / first.cpu_seconds:.2f}",
                f"{done.megabytes:.0f}",
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--baseline", type=Path, help="the `squishdb` command of another version")
    arguments = parser.parse_args()
    header = "Ingest|Seconds|Times the first row|CPU seconds|Times the first row|MB"
    print_table(header.split("|"), table(arguments.rows, arguments.baseline))


if __name__ == "__main__":
    main()
