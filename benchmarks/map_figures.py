"""The processor time of a map and a summary of a new selection, with the log in memory.

python -m benchmarks.map_figures --events 1000000
"""

import argparse
import random
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl

import squishdb
from benchmarks.planted_process import case
from squishdb.display.maps import fragment
from squishdb.results.maps.figures import MapFigures

_PARTS = "stages slots waits forks outcomes exits routes deviations examples caveats"
_SELECTIONS = 7


def generated(events: int) -> pl.DataFrame:
    """A fifth of the events are random, of 5,000 kinds, so that nearly all sequences differ."""
    rng, numbers = random.Random(0), np.random.default_rng(0)
    cases = [case(rng) for _ in range(20_000)]
    count = events * len(cases) // sum(map(len, cases))
    rows = pl.DataFrame({"step": pl.Series(cases).gather(np.arange(count) % len(cases))})
    rows = rows.with_row_index("case").explode("step")
    noise = pl.Series(numbers.integers(5000, size=len(rows))).cast(pl.String)
    waits = pl.Series(numbers.exponential(3e9, len(rows)).astype(np.int64))
    return rows.with_columns(
        step=pl.when(pl.Series(numbers.random(len(rows)) < 0.2)).then(noise).otherwise("step"),
        at=(pl.lit(waits).cum_sum() % (3 * 10**13)).cast(pl.Datetime("us")),
        team=pl.col("case") % 20,
    )


def seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def all_figures(selection: squishdb.Selection) -> MapFigures:
    figures = selection._scope.map(None)
    for part in [*_PARTS.split(), "exact_sequences", "total_seconds"]:
        getattr(figures, part)
    return figures


def measure(path: Path) -> None:
    questions: dict[str, Callable[[squishdb.Selection], object]] = {
        "table of links": lambda selection: selection.map(),
        "all figures": all_figures,
        "figures and page": lambda selection: fragment(all_figures(selection)),
        "summary": lambda selection: selection.summary(),
    }
    database = squishdb.open(path)
    print(f"{'loading':18} {seconds(database.select):6.2f} s")
    for name, ask in questions.items():
        chosen = [database.select(where=f"team > {n}") for n in range(1 + _SELECTIONS)]
        first, *later = (seconds(lambda: ask(each)) for each in chosen)  # noqa: B023
        print(f"{name:18} {first:6.2f} s at first, then {median(later):.3f} s")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"{peak / (2**20 if sys.platform == 'darwin' else 2**10):,.0f} MB at most")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--db", type=Path, help="Is kept. A second run shows the memory.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if not (path := options.db or Path(folder, "log.duckdb")).exists():
            with squishdb.open(path) as database:
                rows = generated(options.events)
                database.ingest(rows, sequence="case", event="step", time="at", keep="team")
                database.mine(mode="map", iterations=3)
        measure(path)


if __name__ == "__main__":
    main()
