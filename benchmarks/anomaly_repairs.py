"""How well `anomalies` ranks and flags, on labelled, simulated and clean logs, and how fast."""

import random
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl
from sklearn.metrics import f1_score, precision_recall_curve

import squishdb
from benchmarks import measure
from benchmarks.measure import print_table
from benchmarks.odd_logs import DEVIATIONS, WAITS, Simulation, clicks, process
from benchmarks.runs import parser

Rows = Iterator[list[object]]
ALL_BLOCKS = ["choice", "loop", "parallel"]
PROCESSES = {
    "32 events with choices": (32, ["choice"], [30, 10], None),
    "76 events with choices and loops": (76, ["choice", "choice", "loop"], [60, 12], None),
    "20 events with parallel blocks too, and times": (20, ALL_BLOCKS, [30], "lognormal"),
}


def judged(log: pl.DataFrame) -> pl.DataFrame:
    """A row a case, with `score`, `flagged` and whether it `is_odd`."""
    kept = [name for name in log.columns if name not in ("case", "event", "time", "deviation")]
    with squishdb.open() as db:
        db.ingest(log.drop("deviation"), sequence="case", event="event", keep=kept)
        found = db.anomalies(attribute=kept, all=True)
    odd = log.drop_nulls("deviation")["case"].unique()
    return found.with_columns(is_odd=pl.col("sequence_id").is_in(odd.implode()))


def best_f1(found: pl.DataFrame) -> str:
    precision, recall, _ = precision_recall_curve(found["is_odd"], found["score"])
    return f"{np.max(2 * precision * recall / np.maximum(precision + recall, 1e-9)):.3f}"


def flagged_f1(found: pl.DataFrame) -> str:
    return f"{f1_score(found['is_odd'], found['flagged']):.3f}"


def labelled(data: Path) -> Rows:
    for name in ("sepsis", "receipt", "p2p"):
        log = pl.read_csv(data / f"labelled/odd-{name}.csv.gz", infer_schema=False)
        labels = pl.read_csv(data / f"labelled/odd-{name}.labels.csv")
        log = log.join(labels, "case", "left", maintain_order="left").rename({"activity": "event"})
        found = judged(log)
        yield [name, best_f1(found), flagged_f1(found)]


def simulated(seed: int) -> Rows:
    for name, (events, blocks, values, waits) in PROCESSES.items():
        rng = random.Random(seed)
        simulation = Simulation(rng, process(rng, events, blocks), values, waits)
        kinds = [*DEVIATIONS, *["slow"] * bool(waits)]
        found = [judged(simulation.log(5000, odd, kinds)) for odd in (0.05, 0.25, 0.45)]
        yield [name, *map(best_f1, found), flagged_f1(found[0])]


def clean(seed: int) -> Rows:
    def flagged(pages: int = 0, events: int = 16, **options: Any) -> int:
        rngs = [random.Random(seed + i) for i in range(5)]
        walks = [clicks(r, pages) if pages else process(r, events, ALL_BLOCKS) for r in rngs]
        logs = (Simulation(r, w, **options).log(2000) for r, w in zip(rngs, walks, strict=True))
        return sum(int(judged(log)["flagged"].sum()) for log in logs)

    yield ["Choices, loops and parallel blocks", flagged()]
    for waits in WAITS:
        yield [f"With waits: {waits}", flagged(waits=waits)]
    yield ["With 500 values in small groups", flagged(values=[500])]
    yield ["With 500 values by Zipf's law", flagged(values=[500], zipf=True)]
    yield ["76 events, and two attributes", flagged(events=76, values=[60, 12])]
    yield ["Clicks on 20 pages", flagged(pages=20)]


def speed(sizes: list[int]) -> Rows:
    """The hard case: nearly all sequences differ. They have times, and 500 users."""
    for events in sizes:
        rng, number = np.random.default_rng(0), np.arange(events)
        log = {
            "case": number // 10,
            "event": np.cumsum((30 ** rng.random(events)).astype(np.int64)) % 30,
            "time": np.cumsum(rng.exponential(1e6, events)).astype(np.int64).view("M8[us]"),
            "user": pl.Series((500 ** rng.random(events)).astype(np.int64)).cast(pl.String),
        }
        with TemporaryDirectory() as folder:
            pl.DataFrame(log).write_parquet(source := Path(folder, "log.parquet"))
            del log, number
            db = ["--db", Path(folder, "db")]
            measure.squishdb("ingest", source, "--event", "event", "--keep", "user", *db)
            done = measure.squishdb("anomalies", "--attribute", "user", *db)
        yield [
            f"{events:,}",
            *(f"{x:,.0f}" for x in (done.seconds, done.cpu_seconds, done.megabytes)),
        ]


def main() -> None:
    options = parser(__doc__)
    parts = ["labelled", "simulated", "clean", "speed"]
    options.add_argument("--only", nargs="+", choices=parts, default=parts)
    options.add_argument("--events", nargs="+", type=int, default=[100_000, 10_000_000])
    options.add_argument("--seed", type=int, default=100)
    given = options.parse_args()
    tables = {
        "labelled": (["Log", "Best F1", "F1 of `flagged`"], labelled(given.data)),
        "simulated": (
            ["Process", "Best F1, 5% odd", "25%", "45%", "F1 of `flagged`, 5% odd"],
            simulated(given.seed),
        ),
        "clean": (["Clean logs", "Flagged of 10,000"], clean(given.seed)),
        "speed": (["Events", "Seconds", "CPU seconds", "MB"], speed(given.events)),
    }
    for part in given.only:
        print_table(*tables[part])


if __name__ == "__main__":
    main()
