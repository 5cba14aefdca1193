"""`changes` finds what was planted and nothing else, with figures that `find` reproduces."""

import json
import logging
import math
from datetime import datetime, timedelta
from random import Random

import polars as pl
import pytest

from benchmarks.planted_changes import (
    CHANGES,
    Orders,
    loan,
    play,
    step_at,
    through,
    with_halves_lost,
    with_strays,
)
from tests.support import ROOT

PAYOUTS = ROOT / "examples" / "payouts.csv"


@pytest.fixture
def notes(caplog):
    caplog.set_level(logging.INFO, "squishdb")
    return caplog


def found_in(db, source, **options):
    db.ingest(source, **options)
    return db.changes()


def positions(found):
    return found["position"].unique(maintain_order=True).to_list()


def loans(*parts, each=200):
    rng = Random(0)
    return [play(loan(part), rng) for part in parts for _ in range(each)]


def check_figures(db, found):
    """Recount each row with `find`, between the changes before and after it."""
    keys = db.sql("SELECT sequence_id FROM sequences ORDER BY sequence_id::INT")
    bounds = [0, *positions(found), len(keys)]
    for row in found.iter_rows(named=True):
        assert row["sequence_id"] == keys.item(row["position"], 0)
        matches = db.find(row["pattern"])
        for side, at in (("before", row["change"] - 1), ("after", row["change"])):
            these = keys[bounds[at] : bounds[at + 1]]
            held = matches.join(these, on="sequence_id")
            assert row[side] == pytest.approx(len(held) / len(these)), row


@pytest.mark.parametrize("kind", CHANGES)
def test_each_kind_of_change_is_dated_and_told_as_find_counts_it(scratch, kind):
    each = 1000 if kind == "frequency" else 300
    found = found_in(scratch, loans(*CHANGES[kind], each=each))
    assert positions(found) == [pytest.approx(each, rel=0.2)]
    assert found["bits"].is_sorted(descending=True)
    check_figures(scratch, found)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("a b c", "a x c", {"b": "went", "x": "came"}),
        ("a b c d", "a c b d", {"b c": "went", "c b": "came"}),
        ("a b c", "a b c b", {"c b": "came"}),
        ("a b a b", "a b b a b", {"b !a b": "came"}),
        ("a b a b a", "b a b a b a", {"^ a": "went", "^ b": "came"}),
    ],
)
def test_a_change_is_told_in_the_simplest_patterns(scratch, old, new, told):
    found = found_in(scratch, [old.split()] * 40 + [new.split()] * 40)
    assert positions(found) == [40]
    assert {p: d.split(":")[0][-4:] for p, d in found["pattern", "description"].rows()} == told


@pytest.mark.parametrize("noise", [with_halves_lost, with_strays])
def test_a_change_that_is_undone_shows_through_noise_but_not_when_shuffled(scratch, noise):
    old, new = CHANGES["swap"]
    sequences = noise(loans(old, new, old), 0.1, Random(1))
    found = found_in(scratch, sequences)
    assert positions(found) == pytest.approx([200, 400], abs=20)
    check_figures(scratch, found)
    assert found_in(scratch, Random(2).sample(sequences, len(sequences)), replace=True).is_empty()


def test_a_rare_step_that_comes_for_a_while_is_two_changes(scratch):
    sequences = [["a", "bug"] if 500 <= n < 900 and n % 20 == 0 else ["a"] for n in range(3000)]
    sequences = [[*steps, "b" if n < 1500 else "c"] for n, steps in enumerate(sequences)]
    found = found_in(scratch, sequences).filter(pattern="bug")
    assert found["position"].to_list() == pytest.approx([500, 881], abs=20)


def test_filters_and_funnel_reproduce_the_figures_of_a_log_with_times(scratch):
    found = found_in(scratch, PAYOUTS)
    assert found["change", "pattern", "measure"].rows() == [
        (1, "call", "share"),
        (1, "fraud_check", "share"),
        (2, "approve pay", "seconds"),
    ]
    times = ["2000-01-01", *found["time"].unique().sort(), "2100-01-01"]
    for row in found.iter_rows(named=True):
        earlier = scratch.find("file", where=f"start_time < '{row['time']}'")
        assert len(earlier) == row["position"]
        for side, at in (("before", row["change"] - 1), ("after", row["change"])):
            where = f"start_time >= '{times[at]}' AND start_time < '{times[at + 1]}'"
            last = scratch.funnel(row["pattern"], where=where).row(-1, named=True)
            share = last["sequences"] / len(scratch.find("file", where=where))
            assert row[side] == (share if row["measure"] == "share" else last["median_seconds"])


def test_filters_choose_the_sequences(scratch):
    scratch.ingest(PAYOUTS)
    assert set(scratch.changes(containing="reject")["pattern"]) == {"call", "fraud_check"}
    assert set(scratch.changes(lacking=["call", "fraud_check"])["pattern"]) == {"approve pay"}
    assert scratch.changes(where="start_time < '2025-03-01'").is_empty()


def test_a_tripled_wait_is_dated_whatever_the_order_of_the_input(scratch):
    frame = Orders(count=600, slowdown=step_at(0.5, 1, 3)).frame(0)
    true = len(frame.filter(pl.col("event") == "order", pl.col("time") < datetime(2025, 2, 10)))
    found = found_in(scratch, frame.sort("case", descending=True, maintain_order=True))
    assert found["position", "pattern"].rows() == [(pytest.approx(true, abs=20), "pack ship")]


@pytest.mark.parametrize(
    "orders",
    [
        Orders(1000, days=21, ends="cut off"),
        Orders(1000, days=21, ends="finished only"),
        Orders(1000, weekends=True),
        Orders(1000, days=7, weekends=True),
        Orders(slowdown=through([0, 0.06], [0, 1])),
    ],
    ids=["cut off", "finished only", "weekends", "one weekend", "warm-up"],
)
def test_the_ends_of_a_log_and_its_weekends_are_no_changes(scratch, orders):
    assert found_in(scratch, orders.frame(0)).is_empty()


@pytest.mark.parametrize(
    ("orders", "pattern"),
    [
        (Orders(slowdown=step_at(0.5, 1, 3), weekends=True, ends="cut off"), "pack ship"),
        (Orders(reviewed=step_at(0.95, 0, 0.8), ends="cut off"), "review"),
    ],
)
def test_they_do_not_hide_one(scratch, orders, pattern):
    assert found_in(scratch, orders.frame(0))["pattern", "gradual"].rows() == [(pattern, False)]


def test_without_times_odd_ends_get_a_notice(scratch, notes):
    whole = [list("abcd")] * 1000
    assert found_in(scratch, [list("cd")] * 30 + whole + [list("ab")] * 60).is_empty()
    assert "The first 30 sequences differ" in notes.text
    assert "The last 60 sequences stop early" in notes.text


@pytest.mark.parametrize(
    ("share", "gradual"),
    [
        (through([0.2, 0.8], [0, 1]), [True]),
        (lambda start: 1 / (1 + math.exp(6 - 12 * start)), [True]),
        (through([0.1, 0.6, 0.8, 0.801], [0, 1, 1, 0.4]), [True, False]),
        (lambda start: 0.1 + 0.4 * int(3 * start), [False, False]),
    ],
)
def test_a_slope_is_one_change_and_two_steps_are_two(scratch, share, gradual):
    found = found_in(scratch, Orders(1000, reviewed=share).frame(0))
    assert found.filter(pattern="review")["gradual"].to_list() == gradual


def test_no_change_parts_sequences_that_begin_together(scratch):
    day = [datetime(2025, 1, 6) + timedelta(days=n // 50) for n in range(200)]
    events = ["old" if n < 110 else "new" for n in range(200)]
    found = found_in(scratch, pl.DataFrame({"case": range(200), "event": events, "time": day}))
    assert set(positions(found)) <= {100, 150} and len(found)


def test_one_long_sequence_is_cut_into_stretches(scratch):
    rng = Random(0)
    events = rng.choices("abcdef", k=3000) + rng.choices("abcdex", k=2000)
    found = found_in(scratch, [events])
    [position] = positions(found)
    assert position == pytest.approx(3000, abs=20)
    stretches = [events[at : at + 10] for at in range(position, 5000, 10)]
    [(after, description)] = found.filter(pattern="x")["after", "description"].rows()
    assert after == sum("x" in stretch for stretch in stretches) / len(stretches)
    assert description.endswith("of stretches")


@pytest.mark.parametrize("names", [["#1", "a b", "!x", "x"], ["^", "$", "!", "<=1d"]])
def test_events_that_look_like_syntax_still_give_patterns_for_find(scratch, names):
    rng = Random(0)
    old = [[*rng.sample(names[1:], 3), *names[1:]] for _ in range(100)]
    new = [[*names[:0:-1], *names[: rng.choice([0, 4])]] for _ in range(100)]
    found = found_in(scratch, old + new)
    assert len(found) > 1
    check_figures(scratch, found)


@pytest.mark.parametrize("seed", range(6))
def test_small_odd_logs_end_in_a_table(scratch, seed):
    """Few distinct times, single events, waits of nothing, and some sequences without times."""
    rng, rows = Random(seed), []
    count, days = rng.choice([20, 45, 200]), rng.choice([1, 2, 3, 400])
    for case in range(count):
        at = datetime(2025, 1, 3) + timedelta(days=case * days // count)
        for _ in range(rng.randint(1, 1 + seed % 3 * 3)):
            at += timedelta(hours=rng.choice([0, seed % 2 * case]))
            event = rng.choice("ab" if 2 * case < count else "bc")
            rows.append((case, event, None if seed == 4 and case % 2 else at))
    frame = pl.DataFrame(rows, ["case", "event", "time"], orient="row")
    for part in frame.with_columns(has=pl.col("time").is_null()).partition_by("has"):
        timed = {} if part["has"][0] else {"time": "time"}
        part = part.select("case", "event", *timed)
        scratch.ingest(part, sequence="case", event="event", append=bool(part["case"][0]), **timed)
    found = scratch.changes()
    assert (found["before"] != found["after"]).all()
    assert all(0 < position < count for position in positions(found))


def test_too_little_data_is_a_message(cli, db):
    db.ingest([list("abc")] * 5)
    done = cli("changes")
    assert done.stdout == ""
    assert "Too little data to look for changes: 5 sequences with 15 events." in done.stderr
    assert json.loads(cli("changes", "--json").stdout) == []
