"""What `--search thorough` adds to the default search in ten minutes."""

from benchmarks import synthetic
from benchmarks.measure import print_table
from benchmarks.runs import FIGURES, Bench, bench, parser

_DATA = ("Sign", "Gazelle", "JMLR", "Sepsis", "Parallel")


def row(runner: Bench, name: str) -> list[object]:
    source = synthetic.parallel(2000)[0] if name == "Parallel" else name
    refined = runner.mine(source).run["gain_bits"]
    thorough = runner.mine(source, "--search", "thorough", "--budget", "10m")
    return [name, *thorough.figures, f"{thorough.run['gain_bits'] / refined - 1:+.1%}"]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", choices=_DATA, nargs="+", default=_DATA)
    arguments = options.parse_args()
    with bench(arguments) as runner:
        runner.mine([["a", "b"], ["c"]] * 20, "--search", "thorough")  # compiles its kernels
        rows = (row(runner, name) for name in arguments.only)
        print_table(["Data", *FIGURES, "Over the default"], rows)


if __name__ == "__main__":
    main()
