"""Made-up orders, of which some are under way at the log's end."""

import random
from datetime import datetime, timedelta

import polars as pl

import squishdb
from squishdb.forecasting.tuning import TUNED

START = datetime(2025, 1, 6)
END = START + timedelta(120)
CUT = START + timedelta(100)


def with_few_trees(monkeypatch):
    for name, value in {"members": 1, "rounds": 15, "leaves": 8, "learning_rate": 0.4}.items():
        monkeypatch.setattr(TUNED, name, value)
    monkeypatch.setattr(TUNED, "snapshots", 4000)


def orders(seed=0, count=1200, until=END, shuffled=False):
    """One with a `rush` is mostly shipped, and others mostly dropped, unless that is `shuffled`.
    Gold customers are billed. `result` and `closed` are written afterwards, on every row."""
    rng, rows = random.Random(seed), []
    for number in range(count):
        is_rush, tier = rng.random() < 0.5, rng.choice(["gold", "plain"])
        ships = rng.random() < (0.5 if shuffled else 0.9 if is_rush else 0.1)
        events = ["order", *["rush"] * is_rush, *["check"] * rng.randint(1, 2)]
        events += ["ship", "bill" if tier == "gold" else "thank"] if ships else ["drop"]
        times = [START + timedelta(hours=rng.randrange(120 * 24))]
        for event in events[1:]:
            hours = 0 if event == "rush" else rng.randint(12, 96)
            times.append(times[-1] + timedelta(hours=hours))
        for event, time in zip(events, times, strict=True):
            courier = rng.choice("ab") if event == "ship" else None
            rows.append((f"o{number}", event, time, tier, events[-1], times[-1], courier))
    names = ["case", "activity", "time", "tier", "result", "closed", "courier"]
    frame = pl.DataFrame(rows, names, orient="row", infer_schema_length=None)
    return frame.filter(pl.col("time") <= until)


def stored(frame, **options):
    db = squishdb.open()
    db.ingest(frame, sequence="case", event="activity", time="time", keep="all", **options)
    return db


def asked(db, question, *arguments, **keywords):
    """The whole answer."""
    return db._scope.ask(question, *arguments, **keywords)
