"""Mining a file as a user would, and checking the result."""

import argparse
import random
import shlex
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import squishdb as api
from benchmarks.measure import Measured, measure, squishdb
from benchmarks.synthetic import Sequences, write_lines

FILES = {
    "Sign": "benchmarks/sign.dat",
    "Gazelle": "benchmarks/gazelle.dat",
    "JMLR": "benchmarks/jmlr.dat",
    "FIFA": "benchmarks/fifa.dat.gz",
    "HDFS": "logs/hdfs_train",
    "Ecom": "logs/ecom.csv.gz",
    "Sepsis": "logs/sepsis.csv",
    "Receipt": "logs/receipt.csv",
    "Incidents": "logs/incidents.xes.gz",
    "Loans": "logs/loans.xes.gz",
    "MVAD": "wide/mvad.csv",
}
"""Where each data set lies in the data folder."""
_OPTIONS = {
    "Incidents": ["--event", "concept:name", "--event", "lifecycle:transition"],
    "Loans": ["--pair"],
    "Ecom": ["--sequence", "session_id"],
    "MVAD": ["--states", "Jul.93..Jun.99"],
}

PAPER_GAINS = {
    "Sign": {"disjoint": 22_500, "interleaved": 22_700, "choice": 23_500},
    "Gazelle": {"disjoint": 160_400, "interleaved": 161_600, "choice": 165_700},
    "JMLR": {"disjoint": 37_200, "interleaved": 37_700, "choice": 40_900},
}
"""Quoted from table 2 of the paper."""

FIGURES = ["Status", "Patterns", "Gain (bits)", "Seconds", "MB"]


def whole_hdfs(data: Path) -> Sequences:
    """The abnormal sequences, and as many draws from the normal ones as the original log has."""
    abnormal, normal = (
        [line.split() for line in (data / "logs" / name).read_text().splitlines()]
        for name in ("hdfs_test_abnormal", "hdfs_train")
    )
    return abnormal + random.Random(0).choices(normal, k=558_223)


@dataclass(frozen=True)
class Mined:
    path: Path
    process: Measured
    run: dict[str, Any]
    """The row of the view `runs`."""

    @property
    def figures(self) -> list[object]:
        """A value for each of FIGURES."""
        run, process = self.run, self.process
        counts = f"{run['patterns']:,}", f"{run['gain_bits']:,.0f}"
        return [run["status"], *counts, f"{process.seconds:.1f}", f"{process.megabytes:,.0f}"]

    def history(self) -> list[tuple[float, float]]:
        """Seconds and gain after each iteration. Start-up and exit are both counted first."""
        query = "SELECT seconds + ?, ? - total_bits FROM iterations WHERE run_id = ?"
        run = self.run
        values = [self.process.seconds - run["seconds"], run["baseline_bits"], run["run_id"]]
        return api.open(self.path).sql(query, values).rows()

    def most_used(self, top: int | None = None) -> list[list[str]]:
        """The variants, most used first."""
        query = "SELECT events FROM code_table WHERE pattern_id > 0 ORDER BY usage DESC LIMIT ?"
        return api.open(self.path).sql(query, [top])["events"].to_list()


@dataclass(frozen=True)
class Bench:
    data: Path
    scratch: Path
    audit: str | None

    def reading(self, source: str | Iterable[list[str]]) -> list[object]:
        """What `ingest` takes for a named data set, or for generated sequences."""
        if isinstance(source, str):
            return [self.data / FILES[source], *_OPTIONS.get(source, [])]
        return [write_lines(self.new_path(), source), "--format", "lines"]

    def new_path(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch), "file")

    def ingest(self, source: str | Sequences) -> Path:
        squishdb("ingest", *self.reading(source), "--db", path := self.new_path())
        return path

    def mine(self, source: str | Sequences | Path, *options: object) -> Mined:
        """Time the whole `mine` process, then check what it found."""
        path = source if isinstance(source, Path) else self.ingest(source)
        process = squishdb("mine", *options, "--db", path)
        self.check(path)
        return Mined(path, process, api.open(path).runs().row(-1, named=True))

    def check(self, path: Path) -> None:
        squishdb("verify", "--db", path)
        if self.audit:
            measure(*shlex.split(self.audit), path)


def parser(description: str | None) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description)
    options.add_argument("data", type=Path, help="the data folder; see docs/benchmarks.md")
    options.add_argument("--audit", metavar="COMMAND", help="also run this on each database")
    return options


@contextmanager
def bench(arguments: argparse.Namespace) -> Iterator[Bench]:
    with tempfile.TemporaryDirectory() as scratch:
        ready = Bench(arguments.data, Path(scratch), arguments.audit)
        ready.mine([["a", "b"]], "--budget", "10s")  # so short a budget compiles the kernels
        yield ready
