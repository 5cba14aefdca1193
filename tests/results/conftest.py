"""Databases with awkward contents. They are cached, since tests/display imports them too."""

import random
from datetime import datetime, timedelta
from functools import cache

import polars as pl
import pytest

import squishdb
from benchmarks.planted_flows import planted
from tests.flows.logs import NOISE

AWKWARD = ["</script><b>x", "=1+1", "\x1b[2Jred\nline", "<!--<script>", "日本語" * 30, "-1", "a b"]


@pytest.fixture(scope="session")
@cache
def awkward():
    """One pattern of events that a browser, a spreadsheet or a terminal would act on."""
    rows = [(f"@<i>{key}\x07", event) for key in range(20) for event in AWKWARD]
    db = squishdb.open()
    db.ingest(pl.DataFrame(rows, ["key", "event"], orient="row"), sequence="key", event="event")
    db.mine()
    assert db.patterns()["slots"].to_list() == [[[event] for event in AWKWARD]]
    return db


@pytest.fixture(scope="session")
@cache
def bare():
    """A run without patterns."""
    db = squishdb.open()
    db.ingest([["a"], ["b", "c"]])
    assert db.mine().patterns == 0
    return db


@pytest.fixture(scope="session")
@cache
def sprawling():
    """A pattern of 600 slots, and in sequence 1 six occurrences under way at once."""
    long = [f"step{i}" for i in range(600)]
    model, db = squishdb.open(), squishdb.open()
    spaced = [["open", *(f"x{i}.{j}" for j in range(i % 7)), "shut"] for i in range(200)]
    model.ingest([long] * 12 + spaced)
    model.mine()
    db.ingest([["open"] * 6 + ["shut"] * 6, long * 3])
    db.apply(model)
    return db


@pytest.fixture(scope="session")
@cache
def detours():
    """The flow `a b c (d e)?`, on sequences of which some have its events too far apart for it."""
    far = [f"stray {i}" for i in range(9)]
    model, db = squishdb.open(), squishdb.open()
    model.ingest([list("abc"), list("abcde")] * 60 + [list("xy")] * 60)
    model.mine(mode="flow", max_gap=2)
    near = [list("abc"), list("abc"), list("abcde"), list("de")]
    db.ingest([*near, [*"abc", *far, *"de"], ["a", *far, *"bcde"]])
    db.apply(model)
    return db


@pytest.fixture(scope="session")
@cache
def journeys():
    """Flows with every kind of step, in data that have times and all the awkward events."""
    rng, rows = random.Random(0), []
    flows = ["a {b c, d} e", "f g+ h", "i (j k)+ l", "m n (o p)?", "r [s|t] u? v"]
    names = dict(zip("abgjosu", AWKWARD, strict=True))
    for key, events in enumerate(planted(flows, 100, NOISE, present=0.7)):
        time = datetime(2025, 1, 1)
        for event in events:
            time += timedelta(seconds=rng.randint(1, 100))
            rows.append((key, names.get(event, event), time))
    db = squishdb.open()
    frame = pl.DataFrame(rows, ["key", "event", "time"], orient="row")
    db.ingest(frame, sequence="key", event="event", time="time")
    db.mine(mode="flow")
    return db
