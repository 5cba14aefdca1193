"""`summary` against a plain recount, and its note on batches."""

import random
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from statistics import median

import polars as pl
import pytest

import squishdb
from squishdb.questions.summary import summary

START = datetime(2025, 1, 6)
COLUMNS = ["case", "step", "at", "until", "user", "team"]


def random_rows():
    rng = random.Random(0)
    for case in range(60):
        at = START
        for _ in range(rng.randint(1, 9)):
            at += timedelta(seconds=rng.choice([0, 1.5, rng.randrange(900)]))
            until = at + timedelta(seconds=rng.choice([0, 20, 700]))
            yield f"c{case}", rng.choice("abcde"), at, until, rng.choice([*"uv", None]), case % 3


ROWS = list(random_rows())


@pytest.fixture(scope="module")
def lasting():
    with squishdb.open() as db:
        frame = pl.DataFrame(ROWS, COLUMNS, orient="row")
        db.ingest(frame, sequence="case", event="step", time="at", end="until", keep="all")
        yield db


def recount(rows, by):
    found, reached = defaultdict(list), {}
    for row in rows:
        case, _, at, until, *_ = row
        wait = max((at - reached[case]).total_seconds(), 0) if case in reached else None
        reached[case] = max(reached.get(case, until), until)
        value = row[COLUMNS.index(by)]
        found[None if value is None else str(value)].append((case, wait, until - at))
    for value, own in found.items():
        cases = Counter(case for case, *_ in own)
        waits = [wait for _, wait, _ in own if wait is not None]
        work = [span.total_seconds() for *_, span in own]
        counts = len(own), len(cases), sum(count > 1 for count in cases.values())
        yield value, pytest.approx((*counts, median(waits), sum(waits), median(work), sum(work)))


@pytest.mark.parametrize("by", [None, "user", "team"])
@pytest.mark.parametrize(
    ("filters", "is_kept"),
    [
        ({}, lambda row: True),
        ({"where": "team > 0"}, lambda row: row[5] > 0),
        ({"where": "team = 1", "hide": "a"}, lambda row: row[5] == 1 and row[1] != "a"),
    ],
)
def test_each_row_equals_a_recount(lasting, by, filters, is_kept):
    table = lasting.summary(by=by, **filters)
    stored = lasting.sql("""
        SELECT sequence_id, event, event_time, coalesce(event_end, event_time), "user", team
        FROM events JOIN event_attributes USING (sequence_id, pos) ORDER BY sequence_id, pos
    """)
    expected = dict(recount(filter(is_kept, stored.rows()), by or "step"))
    assert {row[0]: row[1:8] for row in table.rows()} == expected
    assert table["events"].is_sorted(descending=True)
    assert (table.columns[0], "outcome" in table) == (("group", False) if by else ("event", True))


def test_a_log_without_times_has_counts_and_outcomes(scratch):
    scratch.ingest([["a", "b", "a", last] for last in ["yes"] * 9 + ["no"] * 6])
    assert scratch.summary().rows() == [
        (event, *counts, None, None, None, None, event in ("yes", "no"))
        for event, *counts in [
            ("a", 30, 15, 15),
            ("b", 15, 15, 0),
            ("yes", 9, 9, 0),
            ("no", 6, 6, 0),
        ]
    ]
    with pytest.raises(squishdb.OptionError, match='no kept column "user"'):
        scratch.summary(by="user")


def office(seed, billed_on):
    """With nights, weekends, a rush, a step that is new, ties and unfinished cases."""
    rng = random.Random(seed)
    for case in range(400):
        at = START + timedelta(days=50 if case % 3 == 0 else rng.uniform(0, 200))
        yield case, "order", at
        for step in ["check", "pack", *["audit"] * (at > START + timedelta(days=170)), "bill"]:
            at += timedelta(days=rng.choice([0, rng.expovariate(1), rng.expovariate(0.1)]))
            while (
                at.weekday() > 4 or not 9 <= at.hour < 17 or (step == "bill" and not billed_on(at))
            ):
                at += timedelta(hours=7)
            if at < START + timedelta(days=200):
                yield case, step, at


@pytest.mark.parametrize("seed", range(3))
def test_only_a_step_that_happens_on_a_few_dates_is_said_to(scratch, seed):
    def notes(billed_on):
        rows = pl.DataFrame(office(seed, billed_on), COLUMNS[:3], orient="row")
        scratch.ingest(rows, sequence="case", event="step", time="at", replace=True)
        return [n.text for n in scratch._scope.ask(summary).notes if "batches" in n.text]

    assert notes(lambda at: True) == []
    [note] = notes(lambda at: (at - START).days % 28 == 0)
    assert note.startswith("bill happens in batches")
