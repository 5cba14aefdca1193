"""`changes`: what it finds in simulated logs, what it must not find, and how long it takes."""

import argparse
import gzip
import math
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import polars as pl

import squishdb
from benchmarks.measure import print_table
from benchmarks.measure import squishdb as command
from benchmarks.planted_changes import (
    DAY,
    MONDAY,
    Orders,
    Sequences,
    drifting,
    many_events,
    step_at,
    through,
)

_HIT = 200
_LABELLED = {"skip": [500], "parallel": [500], "frequency": [1000, 2000], "swap": [1000, 2000]}
_STEP = step_at(0.5, 0.3, 0.6)
_SCENES = {
    "Nothing changes": (Orders(), 0),
    "Orders are cut off at both ends of the export": (Orders(ends="cut off"), 0),
    "The same in a log of three weeks": (Orders(days=21, ends="cut off"), 0),
    "Only orders that finish in the period are exported": (Orders(ends="finished only"), 0),
    "Weekends differ": (Orders(weekends=True), 0),
    "The same in a log of nine days": (Orders(days=9, weekends=True), 0),
    "A queue fills at the start": (Orders(slowdown=through([0, 0.06], [0, 1])), 0),
    "A step doubles, with weekends and cut-off ends": (
        Orders(reviewed=_STEP, weekends=True, ends="cut off"),
        1,
    ),
    "A wait triples, with weekends and cut-off ends": (
        Orders(slowdown=step_at(0.5, 1, 3), weekends=True, ends="cut off"),
        1,
    ),
    "A wait triples in a log of two weeks": (Orders(days=14, slowdown=step_at(0.5, 1, 3)), 1),
    "A step comes in the last three days, with cut-off ends": (
        Orders(reviewed=step_at(67 / 70, 0, 0.8), ends="cut off"),
        1,
    ),
    "A step spreads through half of the log": (Orders(reviewed=through([0.25, 0.75], [0, 1])), 1),
    "It spreads along an S curve": (
        Orders(reviewed=lambda start: 1 / (1 + math.exp(6 - 12 * start))),
        1,
    ),
    "A wait grows tenfold through the whole log": (Orders(slowdown=lambda start: 10**start), 1),
    "A step rises twice": (Orders(reviewed=lambda start: 0.1 + 0.4 * int(3 * start)), 2),
}
"""Each with its number of changes."""


def changes_in(source: Sequences | pl.DataFrame) -> pl.DataFrame:
    with squishdb.open() as db:
        db.ingest(source)
        return db.changes()


def positions(source: Sequences | pl.DataFrame) -> list[int]:
    return changes_in(source)["position"].unique(maintain_order=True).to_list()


def accuracy(name: str, logs: Iterable[tuple[Sequences, list[int]]]) -> list[object]:
    """A true change is hit by at most one that is found. F1 is the mean over the logs."""
    scores, missed, false, shuffled = [], 0, 0, 0
    for seed, (sequences, truth) in enumerate(logs):
        found = positions(sequences)
        hits = sum(any(abs(place - true) <= _HIT for place in found) for true in truth)
        scores.append(2 * hits / (len(found) + len(truth)))
        missed, false = missed + len(truth) - hits, false + len(found) - hits
        shuffled += bool(positions(Random(seed).sample(sequences, len(sequences))))
    return [name, len(scores), f"{np.mean(scores):.3f}", missed, false, shuffled]


def simulated(trials: int) -> Iterator[list[object]]:
    for name, noisy in (("One change pattern", False), ("With noise", True)):
        seeds = range(max(trials // 10, 1))
        yield accuracy(name, (log[1:] for seed in seeds for log in drifting(noisy, seed)))


def labelled(data: Path) -> Iterator[list[object]]:
    for name, truth in _LABELLED.items():
        text = gzip.decompress((data / "labelled" / f"drift-{name}.txt.gz").read_bytes()).decode()
        yield accuracy(f"drift-{name}", [([line.split() for line in text.splitlines()], truth)])


def scenes(trials: int, count: int) -> Iterator[list[object]]:
    for name, (orders, expected) in _SCENES.items():
        found = [len(positions(replace(orders, count=count).frame(seed))) for seed in range(trials)]
        yield [name, expected, f"{found.count(expected)} of {trials}"]


def dating(trials: int) -> Iterator[list[object]]:
    """The waits are exponential, so a single one says little."""
    orders, errors = Orders(count=1000, slowdown=step_at(0.6, 1, 3)), []
    moment = MONDAY + np.timedelta64(round(0.6 * orders.days * DAY), "s")
    for seed in range(trials):
        frame = orders.frame(seed)
        true = len(frame.filter(pl.col("event") == "order", pl.col("time") < moment.item()))
        errors.append(min((abs(place - true) for place in positions(frame)), default=math.inf))
    yield [trials, sum(error <= 20 for error in errors), np.median(errors), max(errors)]


def speed(sizes: list[int]) -> Iterator[list[object]]:
    for events in sizes:
        with tempfile.TemporaryDirectory() as folder:
            file, db = Path(folder, "log.parquet"), Path(folder, "log.duckdb")
            many_events(events).write_parquet(file)
            ingest = command("ingest", file, "--db", db)
            run = command("changes", "--db", db)
        figures = f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{run.megabytes:,.0f}"
        ratio = f"{run.cpu_seconds / ingest.cpu_seconds:.1f}"
        yield [f"{events:,}", run.output.count("\nChange "), *figures, ratio]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["accuracy", "scenes", "dating", "speed"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--data", type=Path, help="a folder with labelled/drift-*.txt.gz")
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--orders", type=int, default=2000, help="in each log of the scenes")
    parser.add_argument("--events", type=int, nargs="+", default=[100_000, 10_000_000])
    given = parser.parse_args()
    if "accuracy" in given.only:
        rows = [*simulated(given.trials), *(labelled(given.data) if given.data else ())]
        print_table(["Logs", "Count", "F1", "Missed", "False", "Shuffled, with a change"], rows)
    if "scenes" in given.only:
        print_table(["Log", "Changes", "Found just so many"], scenes(given.trials, given.orders))
    if "dating" in given.only:
        header = ["Tripled waits", "Dated within 20 sequences", "Median error", "Largest"]
        print_table(header, dating(5 * given.trials))
    if "speed" in given.only:
        header = ["Events", "Changes", "Seconds", "CPU seconds", "MB", "CPU against ingest"]
        print_table(header, speed(given.events))


if __name__ == "__main__":
    main()
