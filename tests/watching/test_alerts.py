"""`watch`: one alert for each incident, with figures that a plain count confirms."""

import json
import re
from dataclasses import replace
from datetime import timedelta
from html import unescape

import polars as pl
import pytest

import squishdb
from benchmarks.planted_incidents import Desk, day, stalled, without
from squishdb.store import alerts as stored
from squishdb.watching.alerts import sequences

DESK = Desk(orders=1000, days=50, minutes=30)
QUIET = DESK.log()
COLUMNS = ["alert_id", "state", "kind", "subject", "since", "description"]


def told(db, night, **options):
    return db.watch(at=day(night), **options).select("state", "kind", "subject").rows()


def with_event(log, event, after, first, every=1):
    extra = log.filter(pl.col("event") == after, pl.col("time") >= first).gather_every(every)
    later = pl.col("time") + timedelta(seconds=1)
    return pl.concat([log, extra.with_columns(event=pl.lit(event), time=later)])


@pytest.mark.quick
def test_a_step_that_stops_is_new_once_then_ongoing_then_resolved(scratch):
    scratch.ingest(log := without(QUIET, "invoice", day(30), day(34)))
    nights = [told(scratch, night) for night in (30, 32, 32, 34, 36, 38)]
    states = ("new", "ongoing", "ongoing", "resolved")
    assert nights == [[], *([(state, "share", "invoice")] for state in states), []]

    [row] = scratch.sql("FROM alerts").to_dicts()
    assert (row["since"], row["reported"], row["resolved"]) == (day(30), day(32), day(36))
    daily = log.group_by("case", date=pl.col("time").dt.date()).agg(
        has=(pl.col("event") == "invoice").any()
    )
    since = daily.filter(pl.col("date").is_between(day(30), day(33)))
    before = daily.filter(pl.col("date").is_between(day(1), day(29)))
    assert f"(0 of {len(since)}) from 2025-04-02 to 2025-04-05" in row["description"]
    assert f"({before['has'].sum()} of {len(before)}) in the 29 days before" in row["description"]


def test_a_step_of_three_a_day_that_stops_is_told_within_three_nights(scratch):
    log = with_event(QUIET, "tip", "ship", day(0), every=5)
    scratch.ingest(without(log, "tip", day(40), day(50)))
    assert told(scratch, 41) + told(scratch, 43) == [("new", "share", "tip")]


def test_a_dead_feed_is_one_alert_and_what_it_lost_is_none(scratch):
    scratch.ingest(without(QUIET, None, day(30.5), day(34.5)))
    nights = [told(scratch, night) for night in (31, 32, 34, 36, 37, 39)]
    states = ("new", "ongoing", "resolved")
    assert nights == [[], *([(state, "volume", None)] for state in states), [], []]


def test_a_case_whose_start_a_dead_feed_lost_is_not_odd(scratch):
    case = QUIET.filter(pl.col("time") > day(37), event="order")["case"][0]
    log = QUIET.remove(pl.col("event").is_in(["order", "verify"]), case=case)
    scratch.ingest(log)
    assert told(scratch, 39) == [("new", "odd", str(case))]
    scratch.ingest(without(log, None, day(32), day(35)), replace=True)
    assert told(scratch, 34, forget=True) == [("new", "volume", None)]
    assert told(scratch, 36) + told(scratch, 39) == [("resolved", "volume", None)]


def test_a_feed_that_trickles_is_one_alert(scratch):
    scratch.ingest(QUIET.filter((pl.col("time") < day(30)) | (pl.col("case") % 8 == 0)))
    assert told(scratch, 33) == [("new", "volume", None)]


def test_neither_a_weekend_nor_a_lagging_export_nor_a_given_holiday_is_a_dead_feed(scratch):
    log = replace(DESK, office=True).log().filter(pl.col("event") != "order")
    scratch.ingest(log.filter(pl.col("time") < day(33)))  # to a Friday
    runs = told(scratch, 35.5), told(scratch, 36.3, holiday=day(35).date()), told(scratch, 36.3)
    assert [("new", "volume", None) in run for run in runs] == [False, False, True]


def test_a_new_event_is_not_also_a_share_nor_is_what_comes_with_it(scratch):
    log = with_event(QUIET, "help", "pick", day(0), every=30)
    failing = with_event(QUIET, "error", "pick", day(30), every=2).filter(event="error")
    scratch.ingest(pl.concat([log, failing, failing.with_columns(event=pl.lit("help"))]))
    assert told(scratch, 31) == [("new", "new_event", "error")]
    assert told(scratch, 40) == [("ongoing", "new_event", "error")]
    count = len(failing.filter(pl.col("time") <= day(40)))
    assert f"{count} times in {count} sequences" in scratch.watch(list=True)["description"][0]


def test_many_new_events_are_a_few_alerts_and_daily_ones_are_none(scratch):
    def renamed(first):
        name = pl.when(pl.col("time") >= first, event="file").then(pl.format("page{}", "case"))
        return QUIET.with_columns(event=name.otherwise("event"))

    scratch.ingest(renamed(day(30)))
    new = scratch.watch(at=day(31)).filter(kind="new_event")
    assert new["subject"].is_null().to_list() == [False] * 4 + [True]
    assert scratch.watch(at=day(31)).filter(kind="new_event")["state"].to_list() == ["ongoing"] * 5
    scratch.ingest(renamed(day(0)), replace=True)
    assert told(scratch, 31, forget=True) == []


def test_steps_that_dry_up_one_after_another_end_in_one_alert(scratch):
    log = Desk(orders=3000, days=50, minutes=10).log()
    log = log.with_columns(event=pl.format("{}{}", "event", pl.col("case") % 2))
    steps = [f"{step}{half}" for step in ("invoice", "ship", "pick", "verify") for half in (0, 1)]
    for number, step in enumerate(steps):
        log = without(log, step, day(30 + number // 3), day(50))
    scratch.ingest(log)
    new = [scratch.watch(at=day(n)).filter(state="new", kind="share") for n in range(31, 36)]
    assert pl.concat(new)["subject"].is_null().to_list() == [False] * 4 + [True]
    assert "4 other events" in scratch.watch(list=True).filter(kind="share")["description"][-1]


def test_a_wait_that_grows_is_told_with_its_medians(scratch):
    scratch.ingest(log := replace(DESK, slow=("ship", 30, 6)).log())
    [row] = scratch.watch(at=day(35)).to_dicts()
    assert (row["kind"], row["subject"], row["since"]) == ("wait", "ship", day(30))
    waits = log.with_columns(wait=pl.col("time").diff().over("case")).filter(event="ship")
    since = waits.filter(pl.col("time").is_between(day(30), day(35)))["wait"]
    median = squishdb.text.duration(since.median().total_seconds())
    assert f"a median of {median} in {len(since)} waits" in row["description"]


def test_a_stalled_case_is_told_until_it_goes_on_and_is_then_not_odd(scratch):
    log, last = stalled(QUIET, "pick", day(30.3))
    key = str(last["case"][0])
    resumed = QUIET.join(log, ["case", "event"], "anti").with_columns(pl.col("time") + timedelta(4))
    scratch.ingest(pl.concat([log, resumed]))
    nights = [told(scratch, night) for night in (30.35, 31, 34, 36)]
    assert nights == [[], *([(state, "stalled", key)] for state in ("new", "ongoing", "resolved"))]


def test_a_case_with_an_outcome_has_not_stalled(scratch):
    """After a cancellation a call is made, as after a pick. A few cases end on it."""
    log = with_event(with_event(QUIET, "call", "pick", day(0)), "call", "cancel", day(0))
    ends = log.filter(pl.col("time") > day(30), event="cancel")["case"].head(2).to_list()
    log = log.remove(pl.col("case").is_in(ends), event="file")
    log, last = stalled(log, "verify", day(32))
    scratch.ingest(log)
    key = str(last["case"][0])
    assert told(scratch, 40) == [("new", "stalled", key)]
    reasons = scratch.anomalies(all=True).filter(pl.col("reason").str.contains("stalled"))
    assert reasons["sequence_id"].to_list() == [key]


def test_a_step_that_repeats_is_an_end_if_many_of_its_cases_end_there(scratch):
    polls = QUIET.filter(event="verify").join(pl.DataFrame({"n": range(1, 21)}), how="cross")
    polls = polls.select(
        "case", event=pl.lit("poll"), time=pl.col("time") + pl.duration(seconds="n")
    )
    log = QUIET.filter((pl.col("case") % 10 > 0) | pl.col("event").is_in(["order", "verify"]))
    scratch.ingest(pl.concat([log, polls]))
    assert scratch.watch().filter(kind="stalled").is_empty()


def test_a_stop_at_a_guessed_outcome_is_a_stall_only_if_none_has_stopped_there(scratch):
    log, first = stalled(QUIET, "invoice", day(20))
    scratch.ingest(stalled(log, "invoice", day(40))[0])
    assert told(scratch, 21) == [("new", "stalled", str(first["case"][0]))]
    assert [state for state, *_ in told(scratch, 42)] == ["ongoing"]

    at_once = pl.when(event="file").then(pl.col("time").shift()).otherwise("time")
    scratch.ingest(log.with_columns(time=at_once), replace=True)
    assert told(scratch, 21, forget=True) == []


def test_stalls_that_keep_coming_and_going_at_one_step_are_gathered(scratch):
    log = QUIET
    for start in range(20, 32, 3):
        case = stalled(QUIET, "pick", day(start))[1].row(0, named=True)
        is_late = (pl.col("case") == case["case"]) & (pl.col("time") > case["time"])
        log = log.with_columns(pl.col("time") + pl.duration(days=2 * is_late))
    scratch.ingest(log)
    new = [scratch.watch(at=day(n)).filter(state="new", kind="stalled") for n in range(21, 33, 3)]
    assert pl.concat(new)["subject"].is_null().to_list() == [False] * 3 + [True]


def test_many_stalled_cases_are_one_alert_that_takes_in_later_ones(scratch):
    log, first = stalled(QUIET, "pick", day(30), 6)
    log, later = stalled(log, "pick", day(32), 1)
    scratch.ingest(log)
    assert told(scratch, 31) + told(scratch, 33) == [
        (s, "stalled", None) for s in ("new", "ongoing")
    ]
    keys = scratch.sql("SELECT unnest(sequence_ids)::INT AS key FROM alerts")["key"]
    assert set(keys) == {*first["case"], *later["case"]}


@pytest.mark.parametrize("learned", [10**6, 2000])
def test_an_odd_case_is_told_after_missed_nights_and_only_once(scratch, monkeypatch, learned):
    monkeypatch.setattr(sequences, "TUNED", replace(sequences.TUNED, learned_events=learned))
    case = QUIET.filter(pl.col("time") > day(25), event="order")["case"][0]
    scratch.ingest(QUIET.remove(case=case, event="verify"))
    nights = [told(scratch, night) for night in (20, 40, 41, 45)]
    assert nights == [
        [],
        *([(state, "odd", str(case))] for state in ("new", "ongoing", "resolved")),
    ]


def test_selections_keep_their_own_alerts(scratch):
    scratch.ingest(without(QUIET, "invoice", day(30), day(50)))
    assert told(scratch, 33) == [("new", "share", "invoice")]
    assert told(scratch, 33, hide="invoice") == []
    assert told(scratch, 33, hide=["wrap", "query"]) == [("new", "share", "invoice")]
    assert told(scratch, 34, hide=["query", "wrap"]) == [("ongoing", "share", "invoice")]
    listed = scratch.watch(list=True).select("alert_id", "state", "selection").rows()
    assert listed == [(1, "new", None), (2, "ongoing", "hide query; hide wrap")]


def test_looking_back_stores_nothing_and_replacing_the_data_keeps_the_alerts(scratch, caplog):
    scratch.ingest(log := without(QUIET, "invoice", day(30), day(50)))
    scratch.watch(at=day(33))
    before = scratch.sql("FROM alerts")
    assert told(scratch, 20) == []
    assert "stores nothing" in caplog.text
    assert scratch.sql("FROM alerts").equals(before)
    scratch.ingest(log, replace=True)
    assert told(scratch, 34) == [("ongoing", "share", "invoice")]
    scratch.ingest(QUIET.head(900), replace=True)
    assert scratch.watch()["state"].to_list() == ["resolved"]


def test_a_time_far_ahead_does_not_stop_later_runs(scratch):
    scratch.ingest(QUIET.filter(pl.col("time") < day(30)))
    assert told(scratch, 9000) == [("new", "volume", None)]
    assert scratch.watch()["state"].to_list() == ["ongoing"]
    scratch.ingest(QUIET, merge=True)
    assert scratch.watch()["state"].to_list() == ["resolved"]


def test_a_run_that_fails_while_storing_changes_nothing(scratch, monkeypatch):
    scratch.ingest(without(QUIET, "invoice", day(30), day(50)))
    scratch.watch(at=day(33))
    before = scratch.sql("FROM alerts")

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(stored, "register", interrupt)  # after the old rows are deleted
    with pytest.raises(KeyboardInterrupt):
        scratch.watch(at=day(34))
    assert scratch.sql("FROM alerts").equals(before)


def test_the_command_checks_lists_and_draws(cli, db, tmp_path):
    name = "<b>'x\""
    log = with_event(stalled(QUIET, "pick", day(29))[0], name, "ship", day(30))
    db.ingest(log.with_columns(pl.format("<i>'{}", "case").alias("case")), zone="Asia/Tokyo")
    rows = json.loads(cli("watch", "--at", day(31), "--json", "--check", code=3).stdout)
    assert [list(row) for row in rows] == [COLUMNS] * 2
    assert rows[0]["since"].endswith("Z")
    assert "Alert 2, ongoing: stalled <i>'" in cli("watch", "--at", day(31), "--check").stdout
    cli("watch", "--list", "--at", "now", code=2)

    cli("watch", "--list", "--html", "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "<b>" not in page
    assert "<i>'" not in page
    buttons = [dict(json.loads(unescape(each))) for each in re.findall("data-select='(.*?)'", page)]
    holders = log.filter(event=name)["case"].n_unique()
    assert [len(db.select(**filters)) for filters in buttons] == [holders, 1]
    assert json.loads(re.findall("data-sequence='(.*?)'", page)[-1]) == rows[1]["subject"]


def test_a_log_without_times_is_refused_and_a_short_one_says_so(scratch, caplog):
    scratch.ingest([["a", "b"]])
    with pytest.raises(squishdb.InputError, match="needs times"):
        scratch.watch()
    for log in (QUIET.head(1), QUIET.head(400)):
        scratch.ingest(log, replace=True)
        caplog.clear()
        assert scratch.watch().columns == COLUMNS
        assert "are judged once it has more than 7" in caplog.text
