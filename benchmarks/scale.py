"""Time and memory on large and awkward data, and the time to start."""

import sys
from collections.abc import Iterator
from itertools import chain

import squishdb as api
from benchmarks import synthetic
from benchmarks.durability import worst_stop
from benchmarks.measure import measure, print_table, squishdb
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


def huge(runner: Bench) -> Iterator[list[object]]:
    """Half noise, 100 million events."""
    parts = (synthetic.half_noise(1_000_000, part=part)[0] for part in range(100))
    reading, path = runner.reading(chain.from_iterable(parts)), runner.new_path()
    for command, *options in (
        ["ingest", *reading],
        ["mine"],
        ["patterns"],
        ["show", 1],
        ["report", path.with_suffix(".html")],
        ["verify"],
    ):
        process = squishdb(command, *options, "--db", path)
        yield [f"`{command}`", f"{process.seconds:.1f}", f"{process.megabytes:,.0f}"]
    stop = worst_stop(path, (10, 20, 30))
    yield ["Ending after Ctrl-C, the worst of three", f"{stop:.1f}", ""]
    run = api.open(path).runs().row(0, named=True)
    yield [
        f"{run['status']} with {run['patterns']} patterns and {run['gain_bits']:,.0f} bits",
        "",
        "",
    ]


TABLES = {
    "start-up": (["Command", "Seconds", "Ratio"], start_up),
    "shapes": (["Data, with `--budget 30s`", *FIGURES], shapes),
    "huge": (["On 100 million events", "Seconds", "MB"], huge),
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
