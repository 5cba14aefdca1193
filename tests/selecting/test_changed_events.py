"""Positions aside, an answer with --rename, --only or --hide is that of a database which was
ingested with those changes."""

import random
from datetime import datetime, timedelta
from fnmatch import fnmatchcase

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import squishdb

EVENTS = ["/p/1", "/p/2", "/p/2/x", "a.css", "b.css", "help", "cart", "pay"]
CHANGES = [
    {"rename": ["two=/p/2*", "product=/p/*", "cart=help"]},
    {"hide": ["*.css", "help"]},
    {
        "rename": ["style=*.css", "product=/p/?"],
        "only": ["product", "?a*", "style"],
        "hide": ["st*"],
    },
]
ROLES = {"sequence": "case", "event": "event", "time": "time", "end": "end", "keep": ["n", "site"]}
POSITIONS = ["start_pos", "end_pos", "positions", "pos"]
QUESTIONS = [
    ("find", "cart !~*t pay", {"each": True}),
    ("find", "^ ~* cart@(n > 1)", {"max_gap": 1, "within": "3h"}),
    ("find", "cart >10m pay $", {}),
    ("funnel", "~* cart pay", {"by": "n"}),
    ("funnel", "cart pay", {"by": "site"}),
    ("funnel", "cart pay", {"by": "n@cart"}),
    ("funnel", "cart pay", {"by": "seconds"}),
    ("funnel", "~* pay", {"every": "week"}),
    ("paths", None, {}),
    ("paths", None, {"after": "cart"}),
    ("paths", None, {"before": "pay", "steps": 2}),
    ("compare", None, {"outcome": "pay"}),
    ("compare", None, {"by": "site"}),
    ("features", None, {"patterns": ["cart pay", "pay cart"]}),
    ("summary", None, {}),
    ("summary", None, {"by": "n"}),
    ("changes", None, {}),
    ("anomalies", None, {}),
]


def random_rows(rng):
    """Buyers see /p/1 before their cart, and are commoner on one site and in the later half."""
    rows = []
    for case in range(240):
        events, site = rng.choices(EVENTS[:-1], k=rng.randint(1, 5)), rng.choice("xy")
        if rng.random() < 0.05 + 0.4 * (site == "x") + 0.5 * (case >= 120):
            events += ["/p/1", "cart", *rng.choices(EVENTS[3:6], k=rng.randint(0, 1)), "pay"]
        at = datetime(2025, 1, 1) + timedelta(hours=5 * case)
        for event in events:
            at += timedelta(minutes=rng.choice([0, 3, 8, 20, 40]))
            end = at + timedelta(minutes=rng.choice([0, 5, 60]))
            rows.append((f"c{case:03}", event, at, end, rng.randint(1, 3), site))
    return pl.DataFrame(rows, ["case", "event", "time", "end", "n", "site"], orient="row")


def rewritten(rows, rename=(), only=("*",), hide=()):
    def name(event):
        rules = (rule.split("=") for rule in rename)
        return next((new for new, glob in rules if fnmatchcase(event, glob)), event)

    def is_shown(event):
        return any(fnmatchcase(event, g) for g in only) > any(fnmatchcase(event, g) for g in hide)

    names = [name(event) for event in rows["event"]]
    return rows.with_columns(event=pl.Series(names)).filter(list(map(is_shown, names)))


@pytest.mark.parametrize("seed", range(len(CHANGES)))
def test_an_answer_is_that_of_a_database_with_the_changes(db, path, seed):
    rows, changes = random_rows(random.Random(seed)), CHANGES[seed]
    db.ingest(rows, **ROLES)
    with squishdb.open() as direct, squishdb.open() as copied:
        direct.ingest(rewritten(rows, **changes), **ROLES)
        copied.ingest(path, **changes)
        for name, pattern, options in QUESTIONS:
            arguments = [pattern] if pattern else []
            own, *others = (
                getattr(each, name)(*arguments, **options).drop(POSITIONS, strict=False)
                for each in (db.select(**changes), direct, copied)
            )
            assert len(own) or name in ("anomalies", "compare"), name
            for other in others:
                assert_frame_equal(own, other)


def test_a_sequence_keeps_a_value_that_only_a_hidden_event_had(db, path, scratch):
    rows = {
        "case": [1, 1, 2, 3, 3],
        "event": [*"asaas"],
        "plan": [None, "solo", None, None, "team"],
    }
    db.ingest(pl.DataFrame(rows), keep="plan")
    scratch.ingest(path, hide="s")
    for each in (db.select(hide="s"), scratch):
        assert each.funnel("a", by="plan")["group"].to_list() == ["solo", "team", None]
