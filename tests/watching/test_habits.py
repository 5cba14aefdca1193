"""The habits of real logs are no findings and hide none, and what is found matters."""

import json
import logging
import re
from dataclasses import replace
from datetime import timedelta
from html import unescape
from random import Random

import polars as pl
import pytest

import squishdb
from benchmarks import planted_incidents
from benchmarks.planted_changes import Orders, through
from benchmarks.quiet_logs import ALWAYS, MONDAY, NIGHTS, Desk, shop_visits
from squishdb.errors import InputError

HOUR = 3600


@pytest.fixture
def notes(caplog):
    caplog.set_level(logging.INFO, "squishdb")
    return caplog


def timed(steps_of, count=400):
    """Cases begin hourly. `steps_of(number)` gives each later step's mean wait and its work."""
    rng, rows = Random(0), []
    for number in range(count):
        time = MONDAY + timedelta(hours=number)
        for step, wait, *work in [("open", 0), *steps_of(number)]:
            start = time + timedelta(seconds=wait * rng.uniform(0.5, 1.5))
            time = start + timedelta(seconds=sum(work) * rng.uniform(0.5, 1.5))
            rows.append((f"c{number}", step, start, time))
    return pl.DataFrame(rows, ["case", "event", "time", "until"], orient="row")


def load(db, frame, **options):
    db.ingest(frame, sequence="case", event="event", time="time", **options)
    return db


def delayed(frame, cases, by):
    """The last step of these cases."""
    is_late = cases & (pl.col("event") == "archive")
    return frame.with_columns(time=pl.when(is_late).then(pl.col("time") + by).otherwise("time"))


@pytest.mark.parametrize(
    "desk",
    [Desk(), NIGHTS, Desk(holidays=[15], automatic=["triage", "reply"])],
    ids=["office", "nights", "holiday"],
)
def test_only_a_wait_through_open_hours_is_slow(scratch, desk):
    frame = replace(desk, tickets=700, days=35, minutes=10).frame(0)
    found = load(scratch, delayed(frame, pl.col("case") == "t9", timedelta(7))).anomalies()
    assert found["sequence_id"].to_list() == ["t9"]
    assert re.search(r"archive is slow .* it took \d\d h of open time", found["reason"][0])


def test_like_takes_the_models_hours(scratch):
    load(scratch, Desk(600, 28, minutes=10).frame(0))
    frame = delayed(Desk(40, 7, minutes=10).frame(1), pl.col("case") == "t9", timedelta(7))
    with squishdb.open() as today:
        assert load(today, frame).anomalies(like=scratch)["sequence_id"].to_list() == ["t9"]


def test_rare_products_are_usual_and_a_stray_event_is_not(scratch):
    scratch.ingest([["home", "cart", "crash", "pay"], *shop_visits(0)])
    found = scratch.anomalies()
    assert len(found) <= 6
    assert found.filter(sequence_id="1")["reason"][0].startswith("crash is extra after cart")


def test_a_wait_counts_by_its_share_and_the_longest_case_ranks_high(scratch):
    def steps(number):
        slow = 2.5 if number == 7 else 1
        return [("log", 30 if number == 5 else 0.01), *((step, slow * HOUR) for step in "abcdefgh")]

    found = load(scratch, timed(steps)).anomalies(all=True)
    assert not found.filter(sequence_id="c5")["flagged"][0]
    assert found["sequence_id"][0] == "c7"
    assert found["reason"][0].startswith("it is slow as a whole")


def test_a_reason_does_not_blame_the_usual_order(scratch):
    once, twice = ["submit", "approve", "pay"], ["submit", "approve"] * 2 + ["pay"]
    scratch.ingest([once, twice] * 150 + [["submit", "submit", "approve", "approve", "pay"]])
    [reason] = scratch.anomalies()["reason"]
    assert reason.startswith("submit comes too early after submit; of the 452 events right after")


def test_figures_of_another_event_say_why_they_are_given(scratch):
    usual = [["open", *["test"] * n, "release", "bill"] for n in (1, 2, 3)]
    scratch.ingest(usual * 200 + [["open", "test", "release", "test", "bill"]])
    [reason] = scratch.anomalies()["reason"]
    assert re.search(r"; that leaves (\w+) out of place, and of .* 1 \(.*\) is \1\.$", reason)


def test_positions_stay_the_stored_ones(scratch):
    scratch.ingest([list("xaxbcd")] * 500 + [list("xaxbd")])
    assert scratch.anomalies(hide="x")["kind", "pos"].rows() == [("missing", 5)]


def test_work_and_waits_are_told_apart(scratch):
    def steps(number):
        work = 100 * HOUR if number == 5 else HOUR if number < 200 else 3 * HOUR
        return [("review", 600, work), ("close", 600)]

    load(scratch, timed(steps), end="until")
    [(key, reason)] = scratch.anomalies()["sequence_id", "reason"].rows()
    assert (key, reason.split(";")[0]) == ("c5", "review lasts long")
    [description] = scratch.changes()["description"]
    assert description.startswith("the duration of review grew")


@pytest.mark.parametrize(
    "desk",
    [
        Desk(800, 21, is_cut=True),
        replace(NIGHTS, tickets=800, days=13, is_cut=True),
        replace(ALWAYS, tickets=1500, burst=30),
    ],
    ids=["ends on a Sunday", "ends on a Saturday", "bursts"],
)
def test_a_days_rest_and_bursts_are_no_change_and_hide_none(scratch, desk):
    frame = desk.frame(0)
    assert load(scratch, frame).changes().is_empty()
    is_late = pl.col("time").min().over("case") > MONDAY + timedelta(desk.days / 3)
    found = load(scratch, frame.filter(~is_late | (pl.col("event") != "triage")), replace=True)
    assert found.changes()["change", "pattern"].rows() == [(1, "triage")]


def test_a_wait_across_a_step_that_whole_bursts_take_is_no_change(scratch):
    assert load(scratch, planted_incidents.Desk(batch=100).log(7)).changes().is_empty()


def test_a_step_that_runs_in_batches_gets_a_note_and_no_changes(scratch, notes):
    assert (
        load(scratch, Desk(1000, 161, shipping_days=28, is_cut=True).frame(0)).changes().is_empty()
    )
    assert "ship runs in batches" in notes.text


def test_counted_paths_are_refused(scratch):
    paths = pl.DataFrame({"path": ["a > b", "a > c > b"], "n": [300, 200]})
    scratch.ingest(paths, count="n")
    with pytest.raises(InputError, match="order of such rows says nothing"):
        scratch.changes()
    scratch.ingest([["a", last] for last in "bcdefg" for _ in range(40)], replace=True)
    with pytest.raises(InputError, match="equal ones stand together"):
        scratch.changes()


def test_a_wait_of_milliseconds_in_a_case_of_hours_is_no_change(scratch):
    load(scratch, timed(lambda number: [("log", 0.03 if number < 200 else 0.1), ("close", HOUR)]))
    assert scratch.changes().is_empty()
    assert scratch.changes(hide="close")["pattern"].to_list() == ["open log"]


def test_a_wait_that_grows_is_told_beside_a_step_that_went(scratch):
    old, new = [("check", HOUR), ("close", HOUR)], [("close", 9 * HOUR)]
    found = load(scratch, timed(lambda number: old if number < 200 else new)).changes()
    assert set(found["pattern", "measure"].rows()) == {
        ("check", "share"),
        ("open close", "seconds"),
    }


def test_a_share_that_rises_is_also_told_to_return(scratch):
    share = through([0.6, 0.601, 0.75, 0.751], [0.3, 0.6, 0.6, 0.42])
    found = load(scratch, Orders(reviewed=share).frame(0)).changes().filter(pattern="review")
    assert (found["after"] > found["before"]).to_list() == [True, False]
    assert found["after"][0] == found["before"][1]


def test_a_lull_or_unfinished_cases_do_not_end_an_incident(scratch):
    cases = [["a", "error"] if 1000 <= n < 1160 and n % 5 == 0 else ["a"] for n in range(1200)]
    scratch.ingest(cases)
    assert scratch.changes()["position"].to_list() == [1000]

    def steps(number):
        return [("ship", 30 * HOUR), *[("error", HOUR)] * (number > 450 and number % 2)]

    frame = timed(steps, 600).filter(pl.col("time") < MONDAY + timedelta(hours=600))
    assert set(load(scratch, frame, replace=True).changes()["position"]) == {451}


@pytest.mark.parametrize("zone", ["Pacific/Auckland", None, "no times"])
def test_a_change_names_the_sequences_on_each_side_and_its_date_in_the_zone(db, tmp_path, zone):
    frame = timed(lambda number: [("old" if number < 96 else "new", 60)], 300).drop("until")
    if zone == "no times":
        db.ingest(frame.drop("time"), sequence="case", event="event")
    else:
        load(db, frame, zone=zone)
    db.changes(tmp_path / "page.html", where="sequence_id != 'c3'")
    page = (tmp_path / "page.html").read_text()
    assert ("Fri 2025-03-07 00:00" in page and "from 2025-03-03" in page) == (zone != "no times")
    for side, event, count in (("before", "old", 96), ("after", "new", 204)):
        where = json.loads(unescape(re.search(f"data-{side}='(.*?)'", page)[1]))
        assert len(db.select(where=where)) == len(db.find(event, where=where)) == count
