"""How long `find` and `funnel` take with anchors, absent events and time limits."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

import squishdb
from benchmarks.measure import print_table
from benchmarks.measure import squishdb as command
from benchmarks.planted_groups import visits

_ALL = "!p9 p0 !p5 >30s <=5m [p1|p2] p3+ !buy <=10m"
_ON_VISITS = [
    ["find", "^ p0 p1 buy $"],
    ["find", _ALL],
    ["funnel", _ALL],
    ["funnel", _ALL, "--within", "10m", "--max-gap", "20"],
]
# Each matches only at the very end, so the whole sequence is read, with many matches under way.
_ON_ONE_SEQUENCE = [
    ["find", "p0 !p5 p1 <=1h stop"],
    ["find", "^ start [p0|p1]+ >1d [p0|p2]+ !p999 <=30d stop $"],
    ["find", "p0 >1d [p1|p2]+ <=30d stop", "--within", "60d", "--max-gap", "1000000"],
]


def one_sequence(frame: pl.DataFrame) -> pl.DataFrame:
    """The same pages, a second apart, between a `start` and a `stop`."""
    pages = pl.concat([pl.Series(["start"]), frame["page"], pl.Series(["p0", "p1", "stop"])])
    times = np.datetime64("2025-01-01", "ms") + 1000 * np.arange(len(pages))
    return pl.DataFrame({"key": 0, "page": pages, "at": times})


def speed(name: str, frame: pl.DataFrame, questions: list[list[str]]) -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.duckdb")
        squishdb.open(path).ingest(frame, sequence="key", event="page", time="at")
        command("funnel", "p0", "--db", path)  # compiles
        scan = command(
            "sql", "SELECT count(DISTINCT (sequence_id, event)) FROM events", "--db", path
        )
        for question in questions:
            done = command(*question, "--json", "--db", path)
            ratios = done.seconds / scan.seconds, done.cpu_seconds / scan.cpu_seconds
            text = " ".join(question).replace("|", "\\|")
            figures = (f"{figure:.1f}" for figure in (done.cpu_seconds, *ratios))
            yield [name, f"`{text}`", *figures, f"{done.megabytes:.0f}"]


def rows(events: int) -> Iterator[list[object]]:
    frame, _ = visits(events)
    yield from speed(f"{events:,} in visits", frame, _ON_VISITS)
    for size in (events // 4, events):
        yield from speed(f"{size:,} in one", one_sequence(frame.head(size)), _ON_ONE_SEQUENCE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=10_000_000)
    header = "Events|Command|CPU seconds|Times the scan|Times its CPU|MB"
    print_table(header.split("|"), rows(parser.parse_args().events))


if __name__ == "__main__":
    main()
