"""How soon a new selection is answered: in Python, by single commands, and in the explorer.

python -m benchmarks.selections OTHER/bin/python --events 1000000
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median, quantiles
from urllib.parse import urlencode

import numpy as np
import polars as pl

from benchmarks.measure import measure, print_table
from benchmarks.planted_process import case

_CLAIMS = Path(__file__).parents[1] / "examples" / "claims.csv"
_FUNNEL = "open check review close"
_FOUR_QUESTIONS = f"""
import statistics, sys, time, squishdb
db, spent = squishdb.open(sys.argv[1]), []
for least in range(6):
    started, filters = time.perf_counter(), {{"where": f"team > {{least}}"}}
    asked, filters = (db.select(**filters), {{}}) if hasattr(db, "select") else (db, filters)
    asked.map(**filters), asked.funnel("{_FUNNEL}", **filters)
    asked.paths(after="review", **filters), asked.find("rework close", **filters)
    spent.append(time.perf_counter() - started)
print(statistics.median(spent[1:]))
"""
_COMMANDS = (
    ["map", "--csv"],
    ["map"],
    ["funnel", _FUNNEL, "--by", "team"],
    ["paths", "--after", "review"],
    ["find", "rework close", "--where", "team = 1", "--csv"],
    ["compare", "--outcome", "notify"],
    ["changes"],
    ["anomalies"],
    ["sql", "SELECT count(*) FROM events"],
)
_PAGES = {"summary": {}, "map": {}, "funnel": {"pattern": _FUNNEL}, "paths": {}, "sequences": {}}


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


def databases(folder: Path, events: int, pythons: list[Path]) -> list[Path]:
    """The last Python makes one, and each gets a copy, in which it mines its map."""
    paths = [folder / f"{events}-{number}.duckdb" for number in range(len(pythons))]
    if not paths[0].exists():
        generated(events).write_parquet(rows := folder / "rows.parquet")
        command = [pythons[-1], "-P", "-m", "squishdb"]
        columns = "--sequence", "case", "--event", "step", "--time", "at", "--keep", "team"
        measure(*command, "ingest", rows, *columns, "--db", paths[-1])
        for path in paths[:-1]:
            shutil.copy(paths[-1], path)
        for python, path in zip(pythons, paths, strict=True):
            measure(python, "-P", "-m", "squishdb", "map", "--csv", "--db", path)
    return paths


def four_questions(pythons: list[Path], paths: list[Path]) -> Iterator[list[object]]:
    runs = [
        measure(py, "-P", "-c", _FOUR_QUESTIONS, db) for py, db in zip(pythons, paths, strict=True)
    ]
    seconds = [float(run.output.split()[-1]) for run in runs]
    yield _row("A new filter, `map`, `funnel`, `paths`, `find`", seconds, runs[0].megabytes)


def commands(pythons: list[Path], paths: list[Path]) -> Iterator[list[object]]:
    """The quickest of three whole processes, in turn."""
    for words in _COMMANDS:
        pairs = list(zip(pythons, paths, strict=True))
        rounds = [
            [measure(py, "-P", "-m", "squishdb", *words, "--db", db) for py, db in pairs]
            for _ in range(3)
        ]
        seconds = [min(run.seconds for run in runs) for runs in zip(*rounds, strict=True)]
        yield _row(f"`{' '.join(words)}`", seconds, rounds[-1][0].megabytes)


def _row(name: str, seconds: list[float], megabytes: float) -> list[object]:
    theirs = [f"{seconds[1]:.2f}", f"{seconds[1] / seconds[0]:.1f}"] if seconds[1:] else []
    return [name, f"{seconds[0]:.2f}", f"{megabytes:,.0f}", *theirs]


@contextmanager
def serving(
    *words: object, **env: str
) -> Iterator[tuple[Callable[..., float], Callable[[str], float]]]:
    """Gives a function that times a request, and one that gives the server's megabytes by the
    name that Linux has for them."""
    command = [
        sys.executable,
        "-m",
        "squishdb",
        "serve",
        *map(str, words),
        "--port=0",
        "--no-browser",
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | env
    ) as server:
        assert server.stdout
        base, _, token = server.stdout.readline().strip().partition("?")
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def seconds(page: str, **options: str) -> float:
            started = time.perf_counter()
            with opener.open(f"{base}{page}?{token}&{urlencode(options)}") as response:
                response.read()
            return time.perf_counter() - started

        def megabytes(name: str) -> float:
            status = Path(f"/proc/{server.pid}/status").read_text()
            return int(status.partition(f"{name}:")[2].split()[0]) / 1024

        try:
            yield seconds, megabytes
        finally:
            server.terminate()


def _selection(number: int) -> dict[str, str]:
    """All differ, and hold from a twentieth to all. Every third has a pattern."""
    where = f"team >= {number % 20} AND seconds > {number}"
    return {"where": where} | ({"lacking": "rework notify"} if number % 3 == 0 else {})


def explorer(path: Path, selections: int) -> Iterator[list[object]]:
    with serving("--db", path) as (seconds, megabytes):
        firsts = {page: seconds(page, **options) for page, options in _PAGES.items()}
        spent, sizes = {page: list[float]() for page in _PAGES}, []
        for number in range(selections):
            page = list(_PAGES)[number % len(_PAGES)]
            spent[page].append(seconds(page, **_PAGES[page], **_selection(number * 7 // 5)))
            sizes.append(megabytes("VmRSS"))
        peak = megabytes("VmHWM")
    for page, times in spent.items():
        slow = quantiles(times, n=20, method="inclusive")[-1]
        yield [f"/{page}", f"{firsts[page]:.2f}", f"{median(times):.2f}", f"{slow:.2f}"]
    tenths = [max(sizes[n * selections // 10 : (n + 1) * selections // 10]) for n in range(10)]
    yield ["MB in each tenth of the selections", ", ".join(f"{n:,.0f}" for n in tenths), "", ""]
    yield ["MB at the peak", f"{peak:,.0f}", "", ""]


def first_page() -> float:
    """From the start of the command, with an empty cache of kernels."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        with serving(_CLAIMS, "--db", Path(folder, "new.duckdb"), NUMBA_CACHE_DIR=folder) as (
            get,
            _,
        ):
            get("")
            return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", type=Path, nargs="?", help="another version's Python")
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--selections", type=int, default=1000)
    parser.add_argument("--folder", type=Path, help="keeps the databases for another run")
    parts = ("questions", "commands", "explorer")
    parser.add_argument("--only", choices=parts, nargs="*", default=parts)
    options = parser.parse_args()
    pythons = [Path(sys.executable), *filter(None, [options.baseline])]
    header = ["", "Seconds", "MB", *["Its seconds", "Times as fast"] * bool(options.baseline)]
    with tempfile.TemporaryDirectory() as scratch:
        paths = databases(options.folder or Path(scratch), options.events, pythons)
        for name, trial in (("questions", four_questions), ("commands", commands)):
            if name in options.only:
                print_table(header, trial(pythons, paths))
        if "explorer" in options.only:
            header = ["Page", "First, in seconds", "Median", "95th percentile"]
            print_table(header, explorer(paths[0], options.selections))
            print(f"\nThe first page of claims.csv, nothing compiled: {first_page():.1f} s")


if __name__ == "__main__":
    main()
