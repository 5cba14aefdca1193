"""The questions: what is found, how well it predicts, and how long it takes."""

import argparse
import json
import random
import re
import shlex
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import polars as pl
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import squishdb
from benchmarks.measure import measure, print_table
from benchmarks.measure import squishdb as command
from benchmarks.planted_groups import by_length, by_order, keyed, visits

# seq2pat's sources are marked GPL, so it is only ever run as a program. These are its defaults.
_SEQ2PAT = """
import json, sys
from sequential.dpm import dichotomic_pattern_mining
from sequential.pat2feat import Pat2Feat
from sequential.seq2pat import Seq2Pat
sequences, labels = json.load(open(sys.argv[1]))
groups = ([s for s, l in zip(sequences[::2], labels[::2]) if l == label] for label in (1, 0))
patterns = dichotomic_pattern_mining(*map(Seq2Pat, groups))["union"]
features = Pat2Feat().get_features(sequences, patterns, drop_pattern_frequency=False)
json.dump([patterns, features.drop(columns="sequence").values.tolist()], open(sys.argv[1], "w"))
"""
_CASES = 400


def trials(count: int) -> Iterator[list[object]]:
    """Each trial has data of its own."""
    first, others, by_chance, listed = 0, [], 0, 0
    for seed in range(count):
        sequences, groups = by_order(_CASES, seed)
        with squishdb.open() as db:
            db.ingest(sequences)
            found = db.compare(groups=keyed(groups))["group", "pattern"].rows()
            first += found[:1] in ([("late", "c j")], [("prompt", "j c")])
            others.append(len(found[1:]))
            shuffled = random.Random(seed).sample(groups, len(groups))
            by_chance += len(db.compare(groups=keyed(shuffled))) > 0
        sequences, groups = by_length(_CASES, seed)
        with squishdb.open() as db:
            db.ingest(sequences)
            listed += len(db.compare(groups=keyed(groups))) > 0
    yield ["The order of two events sets the group", "That order comes first", first]
    yield ["", f"There are other findings, at most {max(others)}", np.count_nonzero(others)]
    yield ["The same, with shuffled groups", "Anything is found", by_chance]
    yield ["One group is twice as long", "Any pattern is listed", listed]


def shoppers(file: Path) -> Iterator[list[object]]:
    """Everything is chosen and fitted on the even rows, and tested on the odd."""
    from prefixspan import PrefixSpan  # which the other tables do not need

    table = pl.read_csv(file)
    sequences, labels = list(map(json.loads, table["event_sequence"])), table["label"].to_numpy()

    def row(name: str, features: np.ndarray) -> list[object]:
        model = LogisticRegression(max_iter=10_000).fit(features[::2], labels[::2])
        auc = roc_auc_score(labels[1::2], model.decision_function(features[1::2]))
        return [name, features.shape[1], f"{auc:.4f}"]

    with squishdb.open() as training, squishdb.open() as whole:
        training.ingest(sequences[::2])
        whole.ingest(sequences)

        def containing(patterns: pl.DataFrame | list[str]) -> np.ndarray:
            return whole.features(patterns=patterns).drop("sequence_id").to_numpy()

        events = sorted({str(event) for each in sequences[::2] for event in each})
        yield row("Which events occur", containing(events))
        frequent = PrefixSpan(sequences[::2]).topk(20)
        texts = [" ".join(map(str, pattern)) for _, pattern in frequent]
        yield row("prefixspan's most frequent patterns", containing(texts))
        yield row("`compare`", containing(training.compare(groups=keyed(labels[::2].tolist()))))
    if not find_spec("sequential"):
        yield ["seq2pat is not installed", "", ""]
        return
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "seq2pat.json")
        exchange.write_text(json.dumps([sequences, labels.tolist()]))
        measure(sys.executable, "-c", _SEQ2PAT, exchange)
        features = np.array(json.loads(exchange.read_text())[1], float)
    yield row("seq2pat's dichotomic patterns", features)
    shares = (features[::2][labels[::2] == label].mean(axis=0) for label in (0, 1))
    widest = np.argsort(-abs(np.subtract(*shares)), kind="stable")[:20]
    yield row("Those of them whose shares differ most", features[:, widest])


def speed(events: int) -> Iterator[list[object]]:
    frame, causes = visits(events)
    pattern, limits = "p0 [p1|p2] p3+ p4", ["--within", "10m", "--max-gap", "20"]
    filters = ["--where", "seconds > 1400", "--containing", "p5", "--lacking", "p6 p7"]
    questions = [
        ["find", pattern],
        ["find", pattern, *limits],
        ["find", pattern, *filters],
        ["funnel", pattern],
        ["funnel", pattern, *limits],
        ["funnel", pattern, "--by", "group"],
        ["funnel", "p0 !p9 p1 <=5m p2 !buy"],
        ["paths", "--after", "p0 !buy"],
        ["paths", "--before", pattern, *filters],
        ["paths"],
        ["compare", "--by", "group", "--ignore", "buy", "--ignore", "leave"],
        ["compare", "--by", "seconds"],
        ["compare", "--outcome", "buy"],
    ]
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.duckdb"), Path(folder, "large.duckdb")
        for path, rows in ((small, frame.head(10_000)), (large, frame)):
            squishdb.open(path).ingest(rows, sequence="key", event="page", time="at", keep="group")
        command(*questions[-1], "--db", small)  # compiles
        scan = command(
            "sql", "SELECT count(DISTINCT (sequence_id, event)) FROM events", "--db", large
        )
        for question in questions:
            done = command(*question, "--json", "--db", large)
            answer = json.loads(re.findall(r"^\[.*\]$", done.output, re.M | re.S)[0])
            result = f"{len(answer):,} rows"
            if question[0] == "compare" and "seconds" not in question:
                right = len(set(causes) & {row["pattern"] for row in answer})
                result += f", with {right} of {len(causes)} causes"
            name = shlex.join(question).replace(shlex.quote(pattern), "PATTERN")
            name = name.replace(shlex.join(filters), "FILTERS")
            times = done.seconds, done.seconds / scan.seconds, done.cpu_seconds
            yield [f"`{name}`", *(f"{t:.1f}" for t in times), f"{done.megabytes:.0f}", result]


def loaded(events: int) -> Iterator[list[object]]:
    """The least CPU time of three, with the log and its columns in memory."""
    frame = visits(events)[0].with_columns(
        pl.col("at") + pl.duration(minutes=pl.col("key")),
        amount=pl.int_range(pl.len()).hash() % 1000,
        device=(pl.int_range(pl.len()).hash(1) % 3).cast(pl.String) + "-inch",
    )
    steps, wild = "p0 p1 p2 buy", "~p1? p1 ~p2* buy"
    costly = "p0@(amount > 100) p1 p2 buy"
    questions: list[tuple[str, tuple[str, ...], dict[str, object]]] = [
        ("find", (steps,), {}),
        ("find", ("p0 p1",), {}),
        ("find", ("p0 p1",), {"each": True}),
        ("find", (wild,), {}),
        ("find", (costly,), {}),
        ("funnel", (steps,), {}),
        ("funnel", (wild,), {}),
        ("funnel", (costly,), {}),
        ("funnel", (steps,), {"within": "20m"}),
        ("funnel", (steps,), {"by": "device"}),
        ("funnel", (steps,), {"every": "week"}),
        ("paths", (), {}),
        ("paths", (), {"after": "p0 p1"}),
    ]
    with squishdb.open() as db:
        db.ingest(frame, sequence="key", event="page", time="at", keep=["amount", "device"])
        for name, arguments, options in questions:
            times = []
            for _ in range(3):
                began = time.process_time()
                rows = len(getattr(db, name)(*arguments, **options))
                times.append(time.process_time() - began)
            words = [name, *arguments]
            for option, value in options.items():
                words += [f"--{option}"] if value is True else [f"--{option}", str(value)]
            yield [f"`{shlex.join(words)}`", f"{min(times):.3f}", f"{rows:,}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of data sets")
    parser.add_argument("--only", choices=["trials", "shoppers", "speed", "loaded"])
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--events", type=int, default=10_000_000)
    given = parser.parse_args()
    for name, header, rows in (
        ("trials", f"Data|Result|Trials of {given.trials}", trials(given.trials)),
        ("shoppers", "Features|Columns|AUC", shoppers(given.data / "logs/shoppers.csv.gz")),
        ("speed", "Command|Seconds|Times the scan|CPU seconds|MB|Answer", speed(given.events)),
        ("loaded", "Question|CPU seconds|Rows", loaded(given.events)),
    ):
        if given.only in (None, name):
            print_table(header.split("|"), rows)


if __name__ == "__main__":
    main()
