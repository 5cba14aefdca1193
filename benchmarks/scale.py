"""Time and memory on large and awkward data, and the time to start."""

import sys
from collections.abc import Iterator

from benchmarks import synthetic
from benchmarks.measure import measure, print_table
from benchmarks.runs import FIGURES, Bench, bench, parser


def start_up(runner: Bench) -> Iterator[list[object]]:
    path = runner.mine("Gazelle").path
    ours = ["-m", "squishdb"]
    commands: dict[str, list[str]] = {
        'python -c "import duckdb"': ["-c", "import duckdb"],
        "squishdb --help": [*ours, "--help"],
        "squishdb patterns": [*ours, "patterns", "--db", str(path)],
    }
    best = {
        name: min(measure(sys.executable, *arguments).seconds for _ in range(7))
        for name, arguments in commands.items()
    }
    for name, seconds in best.items():
        yield [f"`{name}`", f"{seconds:.2f}", f"{seconds / next(iter(best.values())):.1f}"]


def shapes(runner: Bench) -> Iterator[list[object]]:
    for name, sequences in synthetic.awkward_shapes():
        yield [name, *runner.mine(sequences, "--budget", "30s").figures]
    yield ["HDFS, with long runs", *runner.mine("HDFS", "--budget", "30s").figures]


def large(runner: Bench) -> Iterator[list[object]]:
    yield ["FIFA, `--budget 2m`", *runner.mine("FIFA", "--budget", "2m").figures, ""]
    for events in (100_000, 1_000_000):
        sequences, processes = synthetic.parallel(events)
        mined = runner.mine(sequences)
        whole = sum(variant in processes for variant in mined.most_used(5))
        yield [f"Parallel, {events:,}", *mined.figures, f"{whole} of the 5 most used are processes"]
    seconds = []
    for events in (1_000_000, 10_000_000):
        mined = runner.mine(synthetic.half_noise(events)[0])
        seconds.append(mined.process.seconds)
        yield [f"Half noise, {events:,}", *mined.figures, f"time x {seconds[-1] / seconds[0]:.1f}"]


TABLES = {
    "start-up": (["Command", "Seconds", "Ratio"], start_up),
    "shapes": (["Data, with `--budget 30s`", *FIGURES], shapes),
    "large": (["Data", *FIGURES, "Note"], large),
}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", choices=TABLES, help="print one table")
    arguments = options.parse_args()
    with bench(arguments) as runner:
        for name, (header, rows) in TABLES.items():
            if arguments.only in (None, name):
                print_table(header, rows(runner))


if __name__ == "__main__":
    main()
