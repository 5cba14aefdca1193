"""Flow mode on real logs, on planted flows, and at scale. Times include the choice stage."""

from collections.abc import Iterator

import polars as pl

import squishdb as api
from benchmarks import planted_flows, synthetic
from benchmarks.measure import print_table
from benchmarks.runs import FIGURES, Bench, Mined, bench, parser
from benchmarks.synthetic import Sequences
from squishdb.model.flow import Flow
from squishdb.model.flow_text import parse


def mine(runner: Bench, source: str | Sequences, *options: object) -> Mined:
    return runner.mine(source, "--mode", "flow", *options)


def patterns(mined: Mined) -> pl.DataFrame:
    return api.open(mined.path).patterns()


def _unordered(flow: Flow[str]) -> list[object]:
    """Equal for flows that differ only in how their branches and choices are listed."""
    return [
        (step.mark, sorted([(sorted(s.events), s.mark) for s in each] for each in step.branches))
        for step in flow
    ]


def exactly(mined: Mined, planted: list[str]) -> str:
    found = [_unordered(parse(text)) for text in patterns(mined)["pattern"]]
    return f"{sum(_unordered(parse(text)) in found for text in planted)} of {len(planted)} exactly"


def logs(runner: Bench) -> Iterator[list[object]]:
    for name in ("Sepsis", "Receipt", "Ecom", "MVAD", "HDFS", "JMLR", "Gazelle"):
        flows, choice = mine(runner, name), runner.mine(name).run
        share = flows.run["gain_bits"] / choice["gain_bits"]
        yield [name, *flows.figures, f"{share:.0%} of the gain of {choice['patterns']} patterns"]


def planted(runner: Bench) -> Iterator[list[object]]:
    six = mine(runner, planted_flows.six())
    yield ["Six flows", *six.figures, exactly(six, planted_flows.SIX)]
    texts, sequences = planted_flows.rules()
    rules = mine(runner, sequences, "--size", 120)
    yield ["Twenty rules, `--size 120`", *rules.figures, exactly(rules, texts)]
    yield ["Indep", *mine(runner, synthetic.planted(0)[0]).figures, ""]
    sequences, processes = synthetic.parallel(100_000)
    parallel = mine(runner, sequences, "--size", 25)
    written = [[event for [event] in slots] for slots in patterns(parallel)["slots"].to_list()]
    whole = sum(process in written for process in processes)
    yield ["Parallel, `--size 25`", *parallel.figures, f"{whole} of 5 processes"]


def scale(runner: Bench) -> Iterator[list[object]]:
    few, many = (mine(runner, planted_flows.six(times)) for times in (1000, 10_000))
    yield ["Six flows, 1,000 times each", *few.figures, ""]
    ratio = many.process.seconds / few.process.seconds
    yield ["Six flows, 10,000 times each", *many.figures, f"{ratio:.1f} times the time"]
    yield ["A process of 36 steps", *mine(runner, planted_flows.process()).figures, ""]
    yield ["FIFA, `--budget 2m`", *mine(runner, "FIFA", "--budget", "2m").figures, ""]


TRIALS = {trial.__name__: trial for trial in (logs, planted, scale)}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", choices=TRIALS, nargs="+", default=TRIALS)
    arguments = options.parse_args()
    with bench(arguments) as runner:
        mine(runner, [["a", "b"], ["c"]] * 20)  # compiles the kernels for flows
        rows = (row for name in arguments.only for row in TRIALS[name](runner))
        print_table(["Data", *FIGURES, "Note"], rows)


if __name__ == "__main__":
    main()
