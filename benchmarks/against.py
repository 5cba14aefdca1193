"""This checkout against another version of squishdb, in one run."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import duckdb

from benchmarks import synthetic
from benchmarks.measure import measure, print_table, squishdb
from benchmarks.runs import Bench, Mined, bench, parser, whole_hdfs
from benchmarks.synthetic import Sequences


@dataclass(frozen=True)
class Trial:
    runner: Bench
    baseline: Path

    def theirs(self, reading: list[object], *options: object) -> Mined:
        path = self.runner.new_path()
        measure(self.baseline, "ingest", *reading, "--db", path)
        process = measure(self.baseline, "mine", *options, "--db", path)
        with duckdb.connect(path, read_only=True) as client:  # squishdb would migrate the file
            run = client.execute("SELECT status, gain_bits FROM runs").fetchall()[0]
        return Mined(path, process, dict(zip(("status", "gain_bits"), run, strict=True)))

    def ours(self, reading: list[object], *options: object) -> Mined:
        squishdb("ingest", *reading, "--db", path := self.runner.new_path())
        return self.runner.mine(path, *options)

    def both(self, source: str | Sequences, *their_options: object) -> tuple[Mined, Mined]:
        reading = self.runner.reading(source)
        return self.theirs(reading, *their_options), self.ours(reading)


def row(name: str, before: float, now: float, *notes: str) -> list[object]:
    return [name, f"{before:.1f}", f"{now:.1f}", f"{before / now:.1f}", "; ".join(notes)]


def compared(name: str, theirs: Mined, ours: Mined, *notes: str) -> list[object]:
    gain = ours.run["gain_bits"]
    outcome = f"{ours.run['status']} at {gain:,.0f} bits, {gain / theirs.run['gain_bits']:.2%}"
    return row(name, theirs.process.seconds, ours.process.seconds, outcome, *notes)


def small(trial: Trial) -> Iterator[list[object]]:
    """The median of three, in turn."""
    for name in ("Sign", "Gazelle", "JMLR", "Sepsis", "Receipt", "Ecom", "MVAD", "HDFS"):
        rounds = zip(*(trial.both(name) for _ in range(3)), strict=True)
        yield compared(
            name, *(sorted(runs, key=lambda run: run.process.seconds)[1] for runs in rounds)
        )


def hdfs(trial: Trial) -> Iterator[list[object]]:
    log = whole_hdfs(trial.runner.data)
    yield compared("HDFS, 11 million events", *trial.both(log, "--budget", "4m"))


def noise(trial: Trial) -> Iterator[list[object]]:
    sequences, _ = synthetic.half_noise(10_000_000)
    rare = synthetic.plant_rare(sequences, 40)
    theirs, ours = trial.both(sequences)
    found = f"the pattern of 40 sequences is {'' if rare in ours.most_used() else 'not '}found"
    yield compared("Half noise, 10 million events", theirs, ours, found)
    verifying = measure(trial.baseline, "verify", "--db", theirs.path)
    yield row("`verify` on those", verifying.seconds, squishdb("verify", "--db", ours.path).seconds)


def parallel(trial: Trial) -> Iterator[list[object]]:
    sequences, processes = synthetic.parallel(1_000_000)
    theirs, ours = trial.both(sequences)
    whole = sum(variant in processes for variant in ours.most_used(5))
    yield compared("Parallel, a million events", theirs, ours, f"{whole} of 5 processes")


def fifa(trial: Trial) -> Iterator[list[object]]:
    reading = trial.runner.reading("FIFA")
    theirs = trial.theirs(reading, "--budget", "60s")
    for budget in ("20s", "30s"):
        yield compared(
            f"FIFA, 60 s against {budget}", theirs, trial.ours(reading, "--budget", budget)
        )


TRIALS = {trial.__name__: trial for trial in (small, hdfs, noise, parallel, fifa)}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("baseline", type=Path, help="the other version's `squishdb` command")
    options.add_argument("--only", choices=TRIALS, nargs="+", default=TRIALS)
    arguments = options.parse_args()
    with bench(arguments) as runner:
        trial = Trial(runner, arguments.baseline)
        trial.theirs(runner.reading([["a", "b"]]))  # compiles its kernels
        header = ["Data", "Its seconds", "Ours", "Times as fast", "Our gain, and as a share of its"]
        print_table(header, (each for name in arguments.only for each in TRIALS[name](trial)))


if __name__ == "__main__":
    main()
