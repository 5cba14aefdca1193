"""`compare` with columns and with unfinished cases: what it finds, and what columns cost."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

import squishdb
from benchmarks.measure import print_table
from benchmarks.measure import squishdb as command
from benchmarks.planted_groups import still_running, visits, with_columns

_CASES = 1000
_OFFICES = [
    (2000, 120, 600, range(9, 17)),
    (1000, 21, 600, range(9, 17)),
    (500, 60, 1500, range(6, 22)),
]
"""Cases, days, the minutes of a step, and the working hours."""


def columns(trials: int) -> Iterator[list[object]]:
    listed, first, exact, counted = 0, 0, 0, 0
    for seed in range(trials):
        frame = with_columns(_CASES, seed)
        with squishdb.open() as db:
            db.ingest(frame, sequence="case", event="step", keep=frame.columns[2:])
            listed += len(db.compare(outcome="hold", attribute="all")) > 0
            found = db.compare(outcome="fail", attribute="all")
            if len(found) and (text := found["condition"][0]):
                column, sign, bound = text.split(" ", 2)
                first += (column, sign) == ('"amount"', ">") and 4000 <= float(bound) <= 6000
                exact += text == '"amount" > 5000'
                counted += len(db.select(where=text)) == found["sequences"][0]
    yield ["20 columns of noise", "Anything is listed", listed]
    yield ["`amount > 5000` is planted", "It comes first, with a bound from 4,000 to 6,000", first]
    yield ["", "With that very bound", exact]
    yield ["", "`--where` selects as many as the row counts", counted]


def unfinished(trials: int) -> Iterator[list[object]]:
    listed = dict.fromkeys(["start_time", "end_time", "seconds"], 0)
    for seed in range(trials):
        cases, days, minutes, hours = _OFFICES[seed % len(_OFFICES)]
        frame = still_running(cases, seed, days, minutes, hours)
        with squishdb.open() as db:
            db.ingest(frame, sequence="case", event="step", time="at")
            listed["start_time"] += len(db.compare(by="start_time")) > 0
            for by in ("end_time", "seconds"):  # which do go with a query or a refusal
                listed[by] += db.compare(by=by)["pattern"].str.contains("file|judge|read").any()
    yield ["Offices with cases under way", "`--by start_time` lists anything", listed["start_time"]]
    for by in ("end_time", "seconds"):
        yield ["", f"`--by {by}` lists a step that every finished case has", listed[by]]


def speed(events: int) -> Iterator[list[object]]:
    frame, rng = visits(events)[0].drop("group"), np.random.default_rng(1)
    keys = frame["key"].to_numpy()
    frame = frame.with_columns(
        amount=rng.lognormal(8, 1, keys[-1] + 1).round(2)[keys],
        country="c" + pl.Series(rng.integers(200, size=keys[-1] + 1)[keys]).cast(pl.String),
        device=pl.Series(["phone", "laptop"]).gather(keys % 2),
        server="s" + pl.Series(rng.integers(300, size=len(keys))).cast(pl.String),
    )
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.duckdb"), Path(folder, "large.duckdb")
        for path, rows in ((small, frame.head(10_000)), (large, frame)):
            keep = frame.columns[3:]
            squishdb.open(path).ingest(rows, sequence="key", event="page", time="at", keep=keep)
        command("compare", "--outcome", "buy", "--db", small)  # compiles
        plain = None
        for options in ([], ["--attribute", "amount"], ["--attribute", "all"]):
            done = command("compare", "--outcome", "buy", *options, "--db", large)
            plain = plain or done.cpu_seconds
            figures = f"{done.cpu_seconds:.1f}", f"{done.cpu_seconds / plain:.2f}"
            yield [" ".join(options) or "none", *figures, f"{done.megabytes:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["columns", "unfinished", "speed"])
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--events", type=int, default=10_000_000)
    given = parser.parse_args()
    trials = f"Data|Result|Trials of {given.trials}"
    for name, header, rows in (
        ("columns", trials, columns(given.trials)),
        ("unfinished", trials, unfinished(given.trials)),
        ("speed", "Options|CPU seconds|Times the first|MB", speed(given.events)),
    ):
        if given.only in (None, name):
            print_table(header.split("|"), rows)


if __name__ == "__main__":
    main()
