"""How well `anomaly` and `anomalies` tell anomalous HDFS blocks from normal ones.

Each model learns from the odd lines of hdfs_train, and scores its even lines and
hdfs_test_abnormal.
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path

import polars as pl
from sklearn.metrics import roc_auc_score

import squishdb
from benchmarks.measure import print_table
from benchmarks.runs import FILES, Bench, bench, parser

Sequences = list[list[str]]
Bits = Callable[[list[str]], list[float]]
"""The bits for each event of a sequence."""


def read(path: Path) -> Sequences:
    return [line.split() for line in path.read_text().splitlines() if line.strip()]


def unigram(train: Sequences) -> Bits:
    counts = Counter(event for sequence in train for event in sequence)
    total = counts.total() + (len(counts) + 1) / 2
    return lambda sequence: [math.log2(total / (counts[event] + 0.5)) for event in sequence]


def bigram(train: Sequences) -> Bits:
    """The start and the end of a sequence are symbols too, and every count gets a half added."""

    def steps(sequence: list[str]) -> Iterator[tuple[str, str]]:
        return pairwise(["", *sequence, ""])

    pairs = Counter(step for sequence in train for step in steps(sequence))
    firsts = Counter(first for first, _ in pairs.elements())
    added = (len(firsts) + 1) / 2
    return lambda sequence: [
        math.log2((firsts[step[0]] + added) / (pairs[step] + 0.5)) for step in steps(sequence)
    ]


def baseline(bits: Bits, test: Sequences) -> list[list[float]]:
    """The three scores, defined as in the view `sequence_scores`."""
    costs = [bits(sequence) for sequence in test]
    means = [sum(cost) / len(sequence) for cost, sequence in zip(costs, test, strict=True)]
    peaks = [mean + max(cost) for mean, cost in zip(means, costs, strict=True)]
    return [[sum(cost) for cost in costs], means, peaks]


def rows(runner: Bench) -> Iterator[list[object]]:
    normal = read(runner.data / FILES["HDFS"])
    abnormal = read(runner.data / "logs/hdfs_test_abnormal")
    train, test = normal[::2], normal[1::2] + abnormal
    labels = [0] * (len(test) - len(abnormal)) + [1] * len(abnormal)

    def aucs(scores: list[list[float]]) -> list[str]:
        return [f"{roc_auc_score(labels, score):.4f}" for score in scores]

    for name, model in {"Event frequencies": unigram, "Bigram": bigram}.items():
        yield [name, *aucs(baseline(model(train), test)), ""]
    for mode in ("disjoint", "interleaved", "choice"):
        mined, path = runner.mine(train, "--mode", mode), runner.ingest(test)
        with squishdb.open(path) as db:
            db.apply(mined.path)  # compiles the kernel, if need be
            started = time.perf_counter()
            db.apply(mined.path)
            scores = db.sql("FROM sequence_scores ORDER BY sequence_id::INT")
            seconds = time.perf_counter() - started
        runner.check(path)
        columns = [scores[name].to_list() for name in ("bits", "bits_per_event", "anomaly")]
        yield [f"squishdb, {mode}", *aucs(columns), f"{seconds:.1f}"]
    with squishdb.open(path) as db:
        found = db.anomalies(like=mined.path, all=True).sort(pl.col("sequence_id").cast(int))
    yield ["squishdb anomalies --like", "", "", *aucs([found["score"].to_list()]), ""]


def main() -> None:
    with bench(parser(__doc__).parse_args()) as runner:
        header = ["Model", "AUC by bits", "by bits an event", "by anomaly", "Seconds to score"]
        print_table(header, rows(runner))


if __name__ == "__main__":
    main()
