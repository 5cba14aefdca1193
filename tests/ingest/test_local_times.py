"""`--zone`, the names of zones in tables, and the hour that comes twice."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl
import pytest

from squishdb import OptionError
from squishdb.store.settings import read_zone

BERLIN = "Europe/Berlin"


def table(*times, key="k"):
    return "case,event,time\n" + "".join(f'{key},e{i},"{t}"\n' for i, t in enumerate(times))


def syslog(*lines):
    return "".join(f"Oct 25 {each[:-2]} box app[7]: step {each[-1] * 3}x ran\n" for each in lines)


@pytest.mark.parametrize(
    ("written", "format", "utc"),
    [
        ("2026-07-01 12:00:00", None, "10:00"),
        ("1.7.2026 12:00", "day-first", "10:00"),
        ("2026-07-01 12:00:00Z", None, "12:00"),
        ("2026-07-01 12:00:00 +03:00", None, "09:00"),
        ("2026-07-01 12:00 PM EDT", None, "16:00"),
        ("2026-07-01T12:00Z[UTC]", None, "12:00"),
        ("2026-07-01T12:00+01:00[Europe/London]", None, "11:00"),
        ("2026-07-01T12:00[Asia/Tokyo]", None, "03:00"),
        ("2026-07-01 12:00:00 America/New_York", None, "16:00"),
        ("Wed Jul 01 12:00:00 PDT 2026", None, "19:00"),
        ("1782907200", None, "12:00"),
        ("639185040000000000", None, "10:00"),
        ("134273808000000000", None, "12:00"),
        ("46204.5", None, "10:00"),
        ("202607011200", None, "10:00"),
        ("2026|07|01 12:00", "%Y|%m|%d %H:%M", "10:00"),
        ("2026|07|01 12:00Z", "%Y|%m|%d %H:%MZ", "12:00"),
        ("2026|07|01 12:00 JST", "%Y|%m|%d %H:%M %Z", "03:00"),
        ("2026|07|01 12:00 +0300", "%Y|%m|%d %H:%M %z", "09:00"),
    ],
)
def test_only_a_time_without_a_zone_is_in_the_given_one(
    load, write, stored_times, written, format, utc
):
    load(write(table(written)), zone="europe/berlin", time_format=format)
    assert stored_times() == [f"2026-07-01 {utc}:00"]


@pytest.mark.parametrize("query", [None, "FROM input"])
def test_typed_and_kept_times_are_moved_once(load, write, memory, query):
    noon, ten = datetime(2026, 7, 1, 12), datetime(2026, 7, 1, 10)
    for time in (noon, ten.replace(tzinfo=UTC)):
        row = {"case": ["k"], "event": ["a"], "time": [time], "due": [time]}
        file = write(f"case,event,time,due\nk,a,{time},{time}\n")
        for source in (file, pl.DataFrame(row), pd.DataFrame(row)):
            load(source, zone=BERLIN, keep="due", query=query)
            stored = "SELECT event_time, due FROM events, event_attributes"
            assert memory.sql(stored).rows() == [(ten, ten)]
    with memory._store.read() as connection:
        assert read_zone(connection) == BERLIN


def test_a_query_compares_times_in_the_zone(load, write):
    file = write(table("2026-07-01T10:00:00Z", "2026-07-01T12:00:00Z"))
    query = "FROM input WHERE time > '2026-07-01 13:00'"
    assert load(file, zone=BERLIN, query=query) == {"k": ["e1"]}


def test_what_is_no_zone_is_refused(refusal, write):
    assert "IANA" in refusal(write(table("2026-01-01")), OptionError, zone="../etc")
    unknown = write(table("2026-01-01 10:00 XYZ"))
    assert "not a valid time" in refusal(unknown, time_format="%Y-%m-%d %H:%M %Z")


def test_a_name_with_several_meanings_is_settled_as_in_a_log(
    load, refusal, write, stored_times, caplog
):
    load(write(table("2026-11-01 01:30:00 CDT", "2026-11-01 01:10:00 CST")))
    assert stored_times() == ["2026-11-01 06:30:00", "2026-11-01 07:10:00"]
    file = write(table("2026-11-01 12:00:00 CST"))
    load(file)
    assert stored_times() == ["2026-11-01 12:00:00"]
    assert "--zone says which" in caplog.text
    load(file, zone="Asia/Shanghai")
    assert stored_times() == ["2026-11-01 04:00:00"]
    assert "Europe/Berlin has none of them" in refusal(file, zone=BERLIN)


def test_a_log_can_name_its_region(load, write, stored_times):
    lines = "".join(f"[01-Jul-2026 12:00:0{n} America/New_York] Door is open\n" for n in (0, 1))
    assert load(write(lines, "php.log"), sequence="none") == {"1": ["Door is open"] * 2}
    assert stored_times()[0] == "2026-07-01 16:00:00"


def over_the_change(zone, change, seed, count=150):
    """Rows in order, each with its time on the wall and in UTC."""
    draw, rows = random.Random(seed), []
    moments = sorted(draw.sample(range(-9000, 9000), count))
    for n, time in enumerate(change + timedelta(seconds=each) for each in moments):
        wall = time.replace(tzinfo=UTC).astimezone(ZoneInfo(zone)).replace(tzinfo=None)
        rows.append((draw.choice("uvw"), f"e{n}", wall, time))
    return pl.DataFrame(rows, ["case", "event", "time", "utc"], orient="row")


@pytest.mark.parametrize("layout", ["by time", "newest first", "by case", "rotated"])
@pytest.mark.parametrize(
    ("zone", "change"),
    [
        (BERLIN, datetime(2026, 10, 25, 1)),
        ("America/Chicago", datetime(2025, 11, 2, 7)),
        ("America/Santiago", datetime(2025, 4, 6, 3)),
    ],
)
def test_the_order_of_the_rows_tells_the_two_hours_apart(
    load, write, memory, caplog, zone, change, layout
):
    rows = over_the_change(zone, change, seed=len(layout))
    parts = {
        "by time": [rows],
        "newest first": [rows.reverse()],
        "by case": [rows.sort("case", maintain_order=True)],
        "rotated": [rows.filter(pl.col("utc") < change), rows.filter(pl.col("utc") >= change)],
    }[layout]
    files = [write(part.write_csv(), f"{n}.csv") for n, part in enumerate(parts)]
    load(files, time="time", zone=zone)
    stored = memory.sql("SELECT event, event_time FROM events ORDER BY 2")
    assert stored.rows() == rows.select("event", "utc").rows()
    assert "comes twice" not in caplog.text
    load(files, time="time")
    assert "--zone" in caplog.text or layout == "rotated"


def test_lines_that_lag_are_no_change_of_the_clock(load, write, stored_times):
    clocks = "01:30:02 01:30:00 02:10:02 02:10:00 02:59:59 02:00:00 02:59:58 02:00:01 02:40:00"
    load(write(table(*(f"2026-10-25 {each}" for each in clocks.split()))), zone=BERLIN)
    assert [time[11:] for time in stored_times()[2:]] == (
        ["00:10:00", "00:10:02", "00:59:58", "00:59:59", "01:00:00", "01:00:01", "01:40:00"]
    )


def test_rows_in_no_order_and_other_nights_show_no_change(load, caplog):
    rows = over_the_change("UTC", datetime(2026, 10, 25, 1), seed=0).drop("utc")
    for unchanged in (
        rows,
        rows.sample(fraction=1, shuffle=True, seed=1),
        rows.sort("case", "time"),
    ):
        load(unchanged)
    later = over_the_change(BERLIN, datetime(2026, 10, 25, 1), seed=0)
    load(later.drop("utc").with_columns(pl.col("time") + timedelta(3)))
    assert "--zone" not in caplog.text
    load(rows.sample(fraction=1, shuffle=True, seed=1), zone=BERLIN)
    assert "are in no order" in caplog.text


def test_a_time_that_the_clocks_skip_keeps_its_place(load, write, stored_times, caplog):
    load(write(table("2026-03-29 02:30", "2026-03-29 03:10")), zone=BERLIN)
    assert stored_times() == ["2026-03-29 01:00:00", "2026-03-29 01:10:00"]
    assert "skip 2026-03-29 02:30" in caplog.text


@pytest.mark.parametrize("cut", range(1, 6))
@pytest.mark.parametrize("shared", [0, 1])
def test_merges_go_on_through_the_repeated_hour(load, write, cut, shared):
    lines = ["01:58:00 a", "02:58:00 b", "02:59:30 c", "02:01:00 d", "02:05:00 e", "03:01:00 f"]
    whole = load(write(syslog(*lines), "a.log"), sequence="pid", year=2026, zone=BERLIN)
    assert [event[5] for event in whole["7"]] == list("abcdef")
    first = write(syslog(*lines[:cut]), "a.log")
    load(first, sequence="pid", year=2026, zone=BERLIN)
    load(write(syslog(*lines[cut - shared :]), "b.log"), merge=True)
    assert load(first, merge=True) == whole
