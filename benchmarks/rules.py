"""How exactly the view `rules` holds planted rules, and that noise has none."""

import gzip
import random
from collections.abc import Iterator

import polars as pl

import squishdb as api
from benchmarks import planted_flows
from benchmarks.measure import print_table
from benchmarks.runs import Bench, bench, parser
from benchmarks.synthetic import Sequences

Rules = set[tuple[str, str]]
_SIZES = (60, 120)


def row(runner: Bench, name: str, data: Sequences, planted: Rules, size: int) -> list[object]:
    mined = runner.mine(data, "--mode", "flow", "--size", size)
    found = api.open(mined.path).sql("SELECT head, tail FROM rules").rows()
    exact = len(planted.intersection(found))
    f1 = f"{2 * exact / (len(planted) + len(found)):.2f}" if planted else ""
    return [name, size, len(planted), len(found), exact, f1]


def _read(runner: Bench, name: str) -> tuple[list[str], Rules]:
    stem = runner.data / "labelled" / f"rules-{name}"
    events = gzip.decompress(stem.with_suffix(".txt.gz").read_bytes()).decode().split()
    return events, set(pl.read_csv(stem.with_suffix(".labels.csv"), infer_schema=False).rows())


def labelled(runner: Bench) -> Iterator[list[object]]:
    for name in ("noisy", "sure", "rare"):
        events, planted = _read(runner, name)
        yield from (row(runner, name.title(), [events], planted, size) for size in _SIZES)


def generated(runner: Bench) -> Iterator[list[object]]:
    texts, sequences = planted_flows.rules(seed=1)
    parts = (text.removesuffix(")?").split(" (") for text in texts)
    yield row(runner, "Generated", sequences, {(head, tail) for head, tail in parts}, 120)


def noise(runner: Bench) -> Iterator[list[object]]:
    for name in ("noisy", "sure", "rare"):
        events, _ = _read(runner, name)
        random.Random(0).shuffle(events)
        yield row(runner, f"{name.title()}, shuffled", [events], set(), 120)


TRIALS = {trial.__name__: trial for trial in (labelled, generated, noise)}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", choices=TRIALS, nargs="+", default=TRIALS)
    arguments = options.parse_args()
    with bench(arguments) as runner:
        rows = (row for name in arguments.only for row in TRIALS[name](runner))
        print_table(["Data", "Size", "Planted", "Found", "Exact", "F1"], rows)


if __name__ == "__main__":
    main()
