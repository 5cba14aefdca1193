"""The list of sequences, and the clauses that select a funnel's or a path's."""

import random
from datetime import datetime, timedelta

import polars as pl
import pytest

import squishdb


@pytest.fixture(scope="module")
def visits():
    """A database, and each visit's rows."""
    rng, rows = random.Random(0), {}
    for number in range(80):
        at, site = datetime(2025, 1, 1), rng.choice(["North", "south", None])
        for event in rng.choices("abc", k=rng.randint(1, 6)):
            at += timedelta(minutes=rng.choice([1, 5, 30]))
            rows.setdefault(f"v{number:02}", []).append((event, at, site))
    table = [(key, *row) for key, own in rows.items() for row in own]
    with squishdb.open() as db:
        db.ingest(pl.DataFrame(table, ["case", "event", "time", "site"], orient="row"), keep="site")
        yield db, rows


def test_each_row_equals_a_recount(visits):
    db, rows = visits
    assert db.sequences().rows() == [
        (key, len(own), own[0][1], end, (end - own[0][1]).total_seconds(), last, site)
        for key, own in rows.items()
        for last, end, site in own[-1:]
    ]


def test_it_is_searched_then_sorted_then_cut(visits):
    db, rows = visits
    northern = [key for key, own in rows.items() if own[0][2] == "North"]
    found = db.sequences(search="nOr", sort="length", descending=True, top=5)
    assert list(found["sequence_id"]) == sorted(northern, key=lambda key: -len(rows[key]))[:5]
    assert db.sequences(sort="site", descending=True)["site"][-1] is None


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        (";then a ~* c", lambda events: events[:1] + events[2:3] == "ac"),
        (";then a b $", lambda events: events == "ab"),
        ("^ a ;then b", lambda events: events.startswith("ab")),
        ("c $ ;after ^ a", lambda events: events == "ac"),
        ("a b ;gaps 0", lambda events: "ab" in events),
    ],
)
def test_a_clause_selects_what_it_says(visits, text, holds):
    db, rows = visits
    meant = [key for key, own in rows.items() if holds("".join(row[0] for row in own))]
    assert meant == list(db.sequences(containing=text)["sequence_id"]) != []
    assert len(db.select(lacking=text)) == len(rows) - len(meant)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("a ;gaps two", "whole number"),
        ("a ;gaps 1 ;gaps 2", "twice"),
        ("a b ;within soon", "soon"),
        ("a ;then d", "no event d"),
        (";after a", "an event belongs here"),
    ],
)
def test_a_clause_that_cannot_be_read_is_refused(visits, text, fault):
    with pytest.raises(squishdb.SquishError, match=fault):
        visits[0].select(containing=text)
