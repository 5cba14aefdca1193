"""`forecast` without a pattern."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import squishdb
from squishdb.forecasting.outlook import sequence_forecast
from tests.forecasting.logs import CUT, END, orders, stored

FOR_EVER = END.replace(year=2030)


def with_truths(forecast, frame):
    truths = frame.select(
        "activity",
        "time",
        "closed",
        sequence_id="case",
        pos=pl.int_range(1, pl.len() + 1, dtype=pl.Int32).over("case"),
        truth=pl.col("activity").shift(-1).over("case"),
    )
    return forecast.join(truths, ["sequence_id", "pos"])


def held(rows, now):
    left = (pl.col("closed") - now).dt.total_seconds()
    return rows.select(left.is_between("low_seconds", "high_seconds").mean()).item()


def test_the_open_sequences_get_their_next_event_and_time_left():
    frame = orders(count=2000, until=FOR_EVER)
    rows = with_truths(stored(frame).forecast(at=CUT, attribute="tier"), frame)
    under_way = frame.filter(pl.col("time") <= CUT, pl.col("closed") > CUT)
    assert set(rows["sequence_id"]) == set(under_way["case"])
    assert rows.filter(activity="ship").select(pl.col("next_event") == pl.col("truth")).min().item()
    right = (rows["next_event"] == rows["truth"]).mean()
    assert rows["probability"].mean() == pytest.approx(right, abs=0.1)
    assert 0.7 < held(rows, CUT) < 0.9


def test_each_event_is_forecast_without_what_came_after_it(sales):
    frame = orders(seed=1, count=300, until=FOR_EVER)
    table = stored(frame).forecast(each_event=True, like=sales)
    rows = with_truths(table, frame)
    assert len(rows) == len(frame)
    assert set(rows.filter(pl.col("truth").is_null())["next_event"]) == {None}
    assert rows["next_event"].eq_missing(rows["truth"]).mean() > 0.65
    assert 0.75 < held(rows, pl.col("time")) < 0.85
    assert rows.select(pl.col("seconds").is_between("low_seconds", "high_seconds").all()).item()
    beginnings = stored(frame.group_by("case").head(2)).forecast(each_event=True, like=sales)
    assert_frame_equal(beginnings, table.filter(pl.col("pos") <= 2), check_exact=True)


def test_without_times_there_is_the_next_event_alone(cli, db, tmp_path):
    with squishdb.open(tmp_path / "model.duckdb") as model:
        model.ingest([list("axb"), list("cxd")] * 100)
    db.ingest([list("ax"), list("cx"), list("axb")])
    table = db.forecast(like=tmp_path / "model.duckdb")
    assert table.select("pos", "next_event", "seconds").rows() == [(2, "b", None), (2, "d", None)]
    printed = cli("forecast", "--each-event", "--like", "model.duckdb").stdout
    assert "(end)" in printed and "seconds" not in printed
    assert "--within needs times" in cli("forecast", "b", "--within", "1d", code=1).stderr


def test_one_sequence_is_looked_up_in_what_was_learned_once(sales, monkeypatch):
    key, _, *figures = sales.forecast().row(0)
    monkeypatch.delattr("squishdb.forecasting.outlook.History")
    ended = orders().filter(activity="drop").sort("time")["case"][0]
    first, second, third = (
        sales._scope.work(lambda chosen, k=k: sequence_forecast(chosen, k))
        for k in (key, ended, "")
    )
    assert first.going_on > 0.5 and list(first[1:]) == figures
    assert second.going_on < 0.1 and (second.next_event, second.seconds) == (None, None)
    assert third is None


@pytest.mark.parametrize("rows", [1, 2, 9])
@pytest.mark.parametrize("is_timed", [True, False])
def test_a_tiny_log_gets_a_warning_and_no_error(caplog, scratch, rows, is_timed):
    scratch.ingest(orders().head(rows).select("case", "activity", *["time"] * is_timed))
    scratch.forecast()
    assert len(scratch.forecast(each_event=True, like=scratch)) == rows
    assert "too little history" in caplog.text


def test_an_export_of_closed_cases_has_no_open_ones():
    """Only the slow among the older cases are in it, so there every long silence was broken."""
    frame = orders(count=4000, until=FOR_EVER)
    is_slow = pl.col("case").str.ends_with("0") & (pl.col("activity") == "order")
    frame = frame.with_columns(time=pl.col("time") - pl.duration(days=40 * is_slow.cast(int)))
    closed = frame.filter(pl.col("closed").is_between(CUT, END))
    assert len(stored(closed).forecast()) <= 2
