"""Flow mode on real logs, on planted flows, and at scale. Times include the choice stage."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

import squishdb as api
from benchmarks import planted_flows, synthetic
from benchmarks.measure import print_table, squishdb
from benchmarks.runs import FIGURES, FILES, Bench, Mined, bench, parser
from benchmarks.synthetic import Sequences
from squishdb.model.flow import Flow
from squishdb.model.flow_text import parse


def mine(runner: Bench, source: str | Sequences | Path, *options: object) -> Mined:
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


def _figures(mined: Mined) -> list[object]:
    *outcome, _, megabytes = mined.figures
    return [*outcome, f"{mined.process.cpu_seconds:.0f}", megabytes]


def _beside(name: str, flows: Mined, choice: dict[str, Any]) -> list[object]:
    share = flows.run["gain_bits"] / choice["gain_bits"]
    return [name, *_figures(flows), f"{share:.0%} of the gain of {choice['patterns']} patterns"]


def logs(runner: Bench) -> Iterator[list[object]]:
    for name in ("Sepsis", "Receipt", "Ecom", "MVAD", "HDFS", "JMLR", "Gazelle"):
        yield _beside(name, mine(runner, name), runner.mine(name).run)


def loans(runner: Bench) -> Iterator[list[object]]:
    """A flow run starts from the choice run that is there, or else from a short one of its own."""
    fresh, mined = runner.new_path(), runner.new_path()
    squishdb("ingest", runner.data / FILES["Loans"], "--lifecycle", "--db", fresh)
    choice = runner.mine(Path(shutil.copy(fresh, mined))).run
    for name, path in (("Loans, `--lifecycle`", fresh), ("The same, after `mine`", mined)):
        yield _beside(name, mine(runner, path), choice)


def planted(runner: Bench) -> Iterator[list[object]]:
    six = mine(runner, planted_flows.six())
    yield ["Six flows", *_figures(six), exactly(six, planted_flows.SIX)]
    texts, sequences = planted_flows.rules()
    rules = mine(runner, sequences, "--size", 120)
    yield ["Twenty rules, `--size 120`", *_figures(rules), exactly(rules, texts)]
    yield ["Indep", *_figures(mine(runner, synthetic.planted(0)[0])), ""]
    sequences, processes = synthetic.parallel(100_000)
    parallel = mine(runner, sequences, "--size", 25)
    written = [[event for [event] in slots] for slots in patterns(parallel)["slots"].to_list()]
    whole = sum(process in written for process in processes)
    yield ["Parallel, `--size 25`", *_figures(parallel), f"{whole} of 5 processes"]


def scale(runner: Bench) -> Iterator[list[object]]:
    few, many = (mine(runner, planted_flows.six(times)) for times in (1000, 10_000))
    yield ["Six flows, 1,000 times each", *_figures(few), ""]
    ratio = many.process.cpu_seconds / few.process.cpu_seconds
    yield ["Six flows, 10,000 times each", *_figures(many), f"{ratio:.1f} times the time"]
    yield ["A process of 36 steps", *_figures(mine(runner, planted_flows.process())), ""]
    yield ["FIFA, `--budget 2m`", *_figures(mine(runner, "FIFA", "--budget", "2m")), ""]


TRIALS = {trial.__name__: trial for trial in (logs, loans, planted, scale)}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", choices=TRIALS, nargs="+", default=TRIALS)
    arguments = options.parse_args()
    with bench(arguments) as runner:
        mine(runner, [["a", "b"], ["c"]] * 20)  # compiles the kernels for flows
        rows = (row for name in arguments.only for row in TRIALS[name](runner))
        print_table(["Data", *FIGURES[:3], "CPU seconds", "MB", "Note"], rows)


if __name__ == "__main__":
    main()
