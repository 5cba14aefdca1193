"""This checkout's speed, alone or against another version of squishdb in one run."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from unittest import mock

import duckdb

from benchmarks import synthetic
from benchmarks.measure import Measured, measure, print_table, squishdb
from benchmarks.runs import Bench, Mined, bench, parser, whole_hdfs
from benchmarks.synthetic import Sequences

EXAMPLES = Path(__file__).parents[1] / "examples"
_FIFA_GAIN = 1_982_000
_UNTIL_GAIN = """
import sys, squishdb
def stop(progress):
    if progress.gain_bits >= int(sys.argv[2]):
        sys.exit()
squishdb.open(sys.argv[1]).mine(progress=stop)
sys.exit("It converged below that gain.")
"""


@dataclass(frozen=True)
class Trial:
    runner: Bench
    baseline: Path | None

    def theirs(self, reading: list[object], *options: object) -> Mined | None:
        if not self.baseline:
            return None
        path = self.runner.new_path()
        measure(self.baseline, "ingest", *reading, "--db", path)
        process = measure(self.baseline, "mine", *options, "--db", path)
        with duckdb.connect(path, read_only=True) as client:  # squishdb would migrate the file
            run = client.execute("SELECT status, gain_bits FROM runs").fetchall()[0]
        return Mined(path, process, dict(zip(("status", "gain_bits"), run, strict=True)))

    def ours(self, reading: list[object], *options: object) -> Mined:
        squishdb("ingest", *reading, "--db", path := self.runner.new_path())
        return self.runner.mine(path, *options)

    def both(self, source: str | Sequences, *their_options: object) -> tuple[Mined | None, Mined]:
        reading = self.runner.reading(source)
        return self.theirs(reading, *their_options), self.ours(reading)

    def cold(self, example: str, command: str, *, baseline: bool = False) -> list[Measured]:
        """`ingest` of an example, and then a command, with an empty cache of kernels."""
        path = self.runner.new_path()
        run = partial(measure, self.baseline) if baseline else squishdb
        with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(path.parent)):
            return [run("ingest", EXAMPLES / example, "--db", path), run(command, "--db", path)]


def row(name: str, before: Measured | None, now: Measured, *notes: str) -> list[object]:
    ours: list[object] = [name, f"{now.seconds:.1f}", f"{now.megabytes:,.0f}", "; ".join(notes)]
    if not before:
        return ours
    ratio = before.seconds / now.seconds
    return [*ours, f"{before.seconds:.1f}", f"{before.megabytes:,.0f}", f"{ratio:.1f}"]


def compared(name: str, theirs: Mined | None, ours: Mined, *notes: str) -> list[object]:
    gain = ours.run["gain_bits"]
    outcome = f"{ours.run['status']} at {gain:,.0f} bits"
    if theirs:
        outcome += f", {gain / theirs.run['gain_bits']:.2%} of its gain"
    return row(name, theirs.process if theirs else None, ours.process, outcome, *notes)


def in_all(steps: list[Measured]) -> Measured:
    seconds, cpu = sum(step.seconds for step in steps), sum(step.cpu_seconds for step in steps)
    return Measured(seconds, max(step.megabytes for step in steps), "", cpu)


def median(runs: list[Mined]) -> Mined:
    return sorted(runs, key=lambda run: run.process.seconds)[len(runs) // 2]


def first(trial: Trial) -> Iterator[list[object]]:
    theirs = trial.cold("shop.csv", "mine", baseline=True) if trial.baseline else None
    before = in_all(theirs) if theirs else None
    ours = in_all(trial.cold("shop.csv", "mine"))
    yield row("`ingest` and the first `mine` of shop.csv", before, ours)


def first_map(trial: Trial) -> Iterator[list[object]]:
    """The median of three, in turn."""
    versions = [False, True] if trial.baseline else [False]
    rounds = [[trial.cold("claims.csv", "map", baseline=b)[1] for b in versions] for _ in range(3)]
    medians = [sorted(runs, key=lambda run: run.seconds)[1] for runs in zip(*rounds, strict=True)]
    cpu = " against ".join(f"{run.cpu_seconds:.1f}" for run in medians) + " CPU seconds"
    yield row("The first `map` of claims.csv", medians[1] if medians[1:] else None, medians[0], cpu)


def small(trial: Trial) -> Iterator[list[object]]:
    """The median of three, in turn."""
    for name in ("Sign", "Gazelle", "JMLR", "Sepsis", "Receipt", "Ecom", "MVAD", "HDFS"):
        rounds = [trial.both(name) for _ in range(3)]
        theirs, ours = [run for run, _ in rounds if run], [run for _, run in rounds]
        yield compared(name, median(theirs) if theirs else None, median(ours))


def hdfs(trial: Trial) -> Iterator[list[object]]:
    log = whole_hdfs(trial.runner.data)
    yield compared("HDFS, 11 million events", *trial.both(log, "--budget", "4m"))


def noise(trial: Trial) -> Iterator[list[object]]:
    sequences, _ = synthetic.half_noise(10_000_000)
    rare = synthetic.plant_rare(sequences, 40)
    theirs, ours = trial.both(sequences)
    found = f"the pattern of 40 sequences is {'' if rare in ours.most_used() else 'not '}found"
    yield compared("Half noise, 10 million events", theirs, ours, found)
    page = trial.runner.new_path().with_suffix(".html")
    for command in (["verify"], ["report", str(page), "--overwrite"]):
        before = measure(trial.baseline, *command, "--db", theirs.path) if theirs else None
        yield row(f"`{command[0]}` on those", before, squishdb(*command, "--db", ours.path))


def parallel(trial: Trial) -> Iterator[list[object]]:
    sequences, processes = synthetic.parallel(1_000_000)
    theirs, ours = trial.both(sequences)
    whole = sum(variant in processes for variant in ours.most_used(5))
    yield compared("Parallel, a million events", theirs, ours, f"{whole} of 5 processes")


def fifa(trial: Trial) -> Iterator[list[object]]:
    """The median of three whole processes, in turn, each of which stops and saves at a gain."""
    reading = trial.runner.reading("FIFA")

    def until_gain(*command: object) -> Mined:
        measure(
            *command, "-m", "squishdb", "ingest", *reading, "--db", path := trial.runner.new_path()
        )
        return Mined(path, measure(*command, "-c", _UNTIL_GAIN, path, _FIFA_GAIN), {})

    # -P keeps this checkout, which is the working folder, out of the other version's path.
    pythons = [sys.executable, *([trial.baseline.with_name("python")] if trial.baseline else [])]
    rounds = [[until_gain(python, "-P") for python in pythons] for _ in range(3)]
    ours, *theirs = (median(list(runs)) for runs in zip(*rounds, strict=True))
    trial.runner.check(ours.path)
    busy = f"{ours.process.cpu_seconds / ours.process.seconds:.1f} cores busy"
    yield row(
        f"FIFA, to {_FIFA_GAIN:,} bits", theirs[0].process if theirs else None, ours.process, busy
    )


TRIALS = {trial.__name__: trial for trial in (first, first_map, small, hdfs, noise, parallel, fifa)}


def main() -> None:
    options = parser(__doc__)
    options.add_argument(
        "baseline", type=Path, nargs="?", help="the other version's `squishdb` command"
    )
    options.add_argument("--only", choices=TRIALS, nargs="+", default=TRIALS)
    arguments = options.parse_args()
    with bench(arguments) as runner:
        trial = Trial(runner, arguments.baseline)
        trial.theirs(runner.reading([["a", "b"]]))  # compiles its kernels
        header = ["Data", "Seconds", "MB", "Result"]
        if trial.baseline:
            header += ["Its seconds", "Its MB", "Times as fast"]
        print_table(header, (each for name in arguments.only for each in TRIALS[name](trial)))


if __name__ == "__main__":
    main()
