"""How well `forecast` does on real logs and how long it takes, and what `PatternFeatures` adds."""

import argparse
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np
import polars as pl
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold

import squishdb
from benchmarks import measure
from benchmarks.measure import print_table
from squishdb.forecasting.history import History
from squishdb.forecasting.self_test import Verdict, self_test
from squishdb.forecasting.target import Target
from squishdb.selecting.answer import Notes
from squishdb.selecting.selected import Selected

Rows = Iterator[list[object]]
DAY = 86400


class Log(NamedTuple):
    file: str
    attributes: list[str]
    right: float
    days: float
    """The best in the benchmark of Rama-Maneiro et al.: by TACO, and by PaCT."""
    lifecycle: bool = False


_OF_INCIDENTS = ["org:resource", "org:group", "org:role", "organization involved", "product"]
_OF_INCIDENTS += ["resource country", "organization country", "impact"]
_OF_SEPSIS = ["org:group", "Age", "Infusion", "DiagnosticBlood", "DiagnosticLacticAcid"]
LOGS = {
    "Sepsis": Log("sepsis.xes.gz", _OF_SEPSIS, 0.656, 33.4),
    "Receipt": Log("receipt.csv", ["org:resource", "org:group"], 0.877, 3.78),
    "Loans": Log("loans.xes.gz", ["org:resource", "case:AMOUNT_REQ"], 0.871, 7.06, True),
    "Incidents": Log("incidents.xes.gz", _OF_INCIDENTS, 0.777, 10.36, True),
}
AWAITED = {
    "Loans": ("A_ACTIVATED+COMPLETE", 14, ["2012-01-10", "2012-01-30", "2012-02-20"]),
    "Receipt": (
        "T05 Print and send confirmation of receipt",
        7,
        ["2011-05-03", "2011-08-02", "2011-11-01"],
    ),
    "Sepsis": ("Return ER", 60, ["2014-09-01", "2014-11-01", "2015-01-01"]),
}
"""An event, the days to wait for it, and the dates at which the log is cut."""


def loaded(options: argparse.Namespace, name: str) -> Path:
    log, path = LOGS[name], options.folder / f"{name.lower()}.duckdb"
    if not path.exists():
        with squishdb.open(path) as db:
            db.ingest(options.data / "logs" / log.file, keep="all", lifecycle=log.lifecycle)
    return path


def truths(db: squishdb.Database) -> pl.DataFrame:
    """For each event, the one before, the next, and its sequence's end."""
    return db.sql("""
        SELECT sequence_id, pos, event, event_time, lag(event) OVER own AS before,
            lead(event) OVER own AS truth, max(event_time) OVER (PARTITION BY sequence_id) AS last
        FROM events WINDOW own AS (PARTITION BY sequence_id ORDER BY pos) ORDER BY ALL""")


def trigram(train: pl.DataFrame, test: pl.DataFrame) -> float:
    seen = defaultdict[object, Counter[str | None]](Counter)
    for before, event, truth in train.select("before", "event", "truth").iter_rows():
        for context in ((before, event), event, None):
            seen[context][truth] += 1
    right = [
        (seen.get((before, event)) or seen.get(event) or seen[None]).most_common(1)[0][0] == truth
        for before, event, truth in test.select("before", "event", "truth").iter_rows()
    ]
    return float(np.mean(right))


def scored(forecast: pl.DataFrame, left: pl.Expr) -> list[float]:
    """The share of right events, the days off, and the share of times within the interval."""
    seconds = left.dt.total_microseconds() / 1e6
    return list(
        forecast.select(
            right=pl.col("next_event").eq_missing(pl.col("truth")).mean(),
            days=(pl.col("seconds") - seconds).abs().mean() / DAY,
            held=seconds.is_between("low_seconds", "high_seconds").mean(),
        ).row(0)
    )


def with_mined(train: squishdb.Database, test: squishdb.Database) -> Iterator[squishdb.Database]:
    """Both, with columns for what the first one's map and best patterns say of the events so far:
    the stage, the patterns that they contain, and those that the last one completed."""

    def prefixes(db: squishdb.Database) -> pl.DataFrame:
        return db.sql("""
            SELECT *, list(event) OVER (PARTITION BY sequence_id ORDER BY pos) AS so_far,
                pos = max(pos) OVER (PARTITION BY sequence_id) AS is_whole
            FROM events JOIN event_attributes USING (sequence_id, pos) ORDER BY sequence_id, pos""")

    patterns = squishdb.PatternFeatures(10, counts=True)
    patterns.fit(prefixes(train).filter("is_whole")["so_far"].to_list())
    train.mine(mode="map")
    # A cover knows what came later, so the stage is the usual one after the last three events.
    cover = prefixes(train).join(train.sql("FROM map_cover"), ["sequence_id", "pos"])
    stages = defaultdict[tuple[str, ...], Counter[str]](Counter)
    for events, stage in cover.select("so_far", "stage_id").iter_rows():
        for count in range(4):
            stages[tuple(events[::-1][:count])][f"stage {stage}"] += 1

    def stage_after(events: list[str]) -> str:
        contexts = (tuple(events[::-1][:count]) for count in (3, 2, 1, 0))
        return next(stages[each] for each in contexts if each in stages).most_common(1)[0][0]

    for frame in map(prefixes, (train, test)):
        counts = patterns.transform(frame["so_far"].to_list())
        before = np.roll(counts, 1, 0) * (frame["pos"].to_numpy() > 1)[:, None]
        frame = frame.drop("so_far", "is_whole", "pos", "event_end").with_columns(
            stage=pl.Series(map(stage_after, frame["so_far"].to_list())),
            contained=pl.Series([str(row) for row in (counts > 0).tolist()]),
            completed=pl.Series([str(row) for row in (counts > before).tolist()]),
        )
        db = squishdb.open()
        db.ingest(frame, sequence="sequence_id", event="event", time="event_time", keep="all")
        yield db


def each_event(options: argparse.Namespace) -> Rows:
    for name in options.logs:
        log, path, scores = LOGS[name], loaded(options, name), []
        for fold in range(options.folds):
            with squishdb.open() as train, squishdb.open() as test:
                train.ingest(path, where=f"md5_number(sequence_id) % 5 <> {fold}")
                test.ingest(path, where=f"md5_number(sequence_id) % 5 = {fold}")
                named = log.attributes
                if options.mined:
                    train, test = with_mined(train, test)
                    named = [*named, "stage", "contained", "completed"]
                found = test.forecast(each_event=True, like=train, attribute=named)
                found = found.join(truths(test), ["sequence_id", "pos"])
                left = pl.col("last") - pl.col("event_time")
                scores.append([trigram(truths(train), found), *scored(found, left)])
        plain, right, days, held = np.mean(scores, axis=0)
        shares = [f"{share:.1%}" for share in (right, plain, log.right)]
        yield [name, options.folds, *shares, f"{days:.2f}", log.days, f"{held:.1%}"]


def worklists(options: argparse.Namespace) -> Rows:
    for name in (each for each in options.logs if each in AWAITED):
        (event, days, dates), db = AWAITED[name], squishdb.open(loaded(options, name))
        firsts = truths(db).filter(event=event).group_by("sequence_id").agg(pl.min("event_time"))
        found = []
        for date in map(datetime.fromisoformat, dates):
            rows = db.forecast(f'"{event}"', within=timedelta(days), at=date)
            came = (pl.col("event_time") <= date + timedelta(days)).fill_null(False)
            found.append(rows.join(firsts, "sequence_id", "left").with_columns(came=came))
        chances, truth = pl.concat(found).select("probability", "came").to_numpy().T
        yield [
            f"{name}: {event} in {days} d",
            f"{1 - np.mean((chances - truth) ** 2) / truth.var():.2f}",
            ", ".join(f"{each['probability'].sum():.0f}" for each in found),
            ", ".join(str(each["came"].sum()) for each in found),
        ]


def outlooks(options: argparse.Namespace) -> Rows:
    """At the same dates, for the sequences that were listed and did go on."""
    for name in (each for each in options.logs if each in AWAITED):
        db = squishdb.open(loaded(options, name))
        found = pl.concat(
            db.forecast(at=date).with_columns(now=date)
            for date in map(datetime.fromisoformat, AWAITED[name][2])
        ).join(truths(db), ["sequence_id", "pos"])
        going = found.drop_nulls("truth")
        right, days, held = scored(going, pl.col("last") - pl.col("now"))
        yield [name, len(found), len(going), f"{right:.1%}", f"{days:.1f}", f"{held:.1%}"]


def shuffled(options: argparse.Namespace) -> Rows:
    """The self-test's verdicts on outcomes that have nothing to do with a case's events."""
    for name, days in (("Sepsis", 30), ("Loans", 60)):
        events = truths(squishdb.open(loaded(options, name)))
        some = events["sequence_id"].unique().sort().sample(1000, seed=0)
        events = events.filter(pl.col("sequence_id").is_in(some.implode()))
        cases = events.filter(pos=1).select("sequence_id", "event_time", "last")
        verdicts = Counter[str]()
        for trial in range(options.trials):
            random = np.random.default_rng(trial)
            if name == "Sepsis":  # it strikes at a constant rate
                waits = pl.lit(pl.Series(random.exponential(400 * DAY, len(cases))))
                marks = cases.with_columns(pl.col("event_time") + pl.duration(seconds=waits))
            else:  # it ends a random half
                marks = cases.with_columns(event_time="last").sample(fraction=0.5, seed=trial)
            marks = marks.filter(pl.col("event_time") <= events["last"].max())
            log = pl.concat([events, marks.with_columns(event=pl.lit("mark"))], how="diagonal")
            with squishdb.open() as db:
                db.ingest(log, sequence="sequence_id", event="event", time="event_time")
                verdicts[db._scope.work(partial(verdict, days=days))] += 1
        yield [name, options.trials, *(verdicts[each] for each in get_args(Verdict))]


def verdict(selected: Selected, days: int) -> str:
    history = History.of(selected, None, [])
    return self_test(Target.of(history, "mark", days * DAY * 10**6, Notes())).verdict


def speed(options: argparse.Namespace) -> Rows:
    """Four copies of Loans, each a day after the last."""
    path = options.folder / "million.duckdb"
    if not path.exists():
        events = squishdb.open(loaded(options, "Loans")).sql("""
            SELECT sequence_id || '-' || n AS id, event, event_time + to_days(n::INT) AS time
            FROM events, range(4) AS copies(n) ORDER BY id, pos""")
        squishdb.open(path).ingest(events, sequence="id", event="event", time="time")
    for arguments in (['"A_ACTIVATED+COMPLETE"', "--within", "14d"], []):
        done = measure.squishdb("forecast", *arguments, "--csv", "--db", path)
        yield [
            " ".join(["forecast", *arguments]),
            f"{done.cpu_seconds:.0f}",
            f"{done.megabytes:,.0f}",
        ]


def labelled(options: argparse.Namespace) -> Iterator[tuple[str, list[list[str]], Any]]:
    """Names, sequences and two classes. An event that is the class is not in the sequences."""
    random = np.random.default_rng(0)
    normal, odd = (
        [line.split() for line in (options.data / "logs" / name).read_text().splitlines()]
        for name in ("hdfs_train", "hdfs_test_abnormal")
    )
    drawn = [each[n] for each in (normal, odd) for n in random.choice(len(each), 1000, False)]
    yield "HDFS: anomalous", drawn, np.arange(2000) >= 1000
    visits = pl.read_csv(options.data / "logs/shoppers.csv.gz")
    lists = visits["event_sequence"].str.extract_all(r"\d+").to_list()
    yield "Shoppers: buys", lists, visits["label"].to_numpy()
    for name, event in (("Sepsis", "Return ER"), ("Sepsis", "Admission IC")):
        cases = truths(squishdb.open(loaded(options, name))).group_by("sequence_id").agg("event")
        lists = cases.sort("sequence_id")["event"].to_list()
        before = [each[: [*each, event].index(event)] for each in lists]
        yield f"{name}: {event}", before, np.array([event in each for each in lists])


def features(options: argparse.Namespace) -> Rows:
    for name, sequences, classes in labelled(options):
        scores = []
        for train, test in StratifiedKFold(5, shuffle=True, random_state=0).split(classes, classes):
            steps = [
                CountVectorizer(analyzer=list, binary=True),
                CountVectorizer(analyzer=lambda s: [*s, *map(str, pairwise(s))], binary=True),
                squishdb.PatternFeatures(),
            ]
            made = [step.fit([sequences[n] for n in train]).transform(sequences) for step in steps]
            events, bigrams, patterns = (m.toarray() if hasattr(m, "toarray") else m for m in made)
            for matrix in (events, bigrams, patterns, np.hstack([bigrams, patterns])):
                model = LogisticRegression(max_iter=1000).fit(matrix[train], classes[train])
                scores.append(roc_auc_score(classes[test], model.decision_function(matrix[test])))
        yield [name, *(f"{auc:.3f}" for auc in np.reshape(scores, (5, -1)).mean(0))]


TABLES = {
    "each-event": (
        each_event,
        "Log|Folds|Next event right|A trigram|Published|Days off|Published|In the interval",
    ),
    "worklists": (worklists, "Waiting for|Brier skill|Expected|Came"),
    "outlooks": (outlooks, "Log|Listed|Went on|Next event right|Days off|In the interval"),
    "shuffled": (shuffled, "|".join(["Log", "Trials", *get_args(Verdict)])),
    "speed": (speed, "A million events|CPU seconds|MB"),
    "features": (features, "AUC|Events|Events and bigrams|Patterns|All three"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the data sets")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--logs", nargs="+", choices=LOGS, default=list(LOGS))
    parser.add_argument("--folds", type=int, default=5, help="run only so many of the five")
    parser.add_argument("--mined", action="store_true", help="add the map's stage and patterns")
    parser.add_argument("--trials", type=int, default=30, help="with shuffled outcomes")
    parser.add_argument("--folder", type=Path, help="keep the databases here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        options.folder = options.folder or Path(folder)
        for rows, header in map(TABLES.__getitem__, options.tables):
            print_table(header.split("|"), rows(options))


if __name__ == "__main__":
    main()
