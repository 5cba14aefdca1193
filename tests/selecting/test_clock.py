import json
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

import squishdb
from squishdb.errors import OptionError
from squishdb.selecting.clock import Clock
from squishdb.selecting.log import Log, Sequences
from squishdb.selecting.own_clock import own_clock
from squishdb.text import duration

OFFICE = "Mon-Fri 9-17"
TICKETS = """case,activity,time
a,opened,2025-05-02 15:30
a,answered,2025-05-05 09:30
b,opened,2025-05-05 09:00
b,answered,2025-05-12 17:00
"""
HOURS = {
    OFFICE: lambda day, at: day < 5 and 9 <= at < 17,
    "sat-mon 2:30-12, 1pm-17:45": lambda day, at: (
        day in (5, 6, 0) and (2.5 <= at < 12 or 13 <= at < 17.75)
    ),
    "Sat,Sunday 22-2:30": lambda day, at: (day > 4 and at >= 22) or (day in (6, 0) and at < 2.5),
    "0-24": lambda day, at: True,
}


@pytest.mark.parametrize("hours", HOURS)
@pytest.mark.parametrize(
    ("zone", "start"),
    [
        (None, "1969-12-27"),
        ("Europe/Berlin", "2025-03-27"),
        ("Europe/Berlin", "2025-10-23"),
        ("Australia/Lord_Howe", "2025-04-03"),
        ("America/Santiago", "2024-09-05"),
    ],
)
def test_open_time_equals_a_count_of_the_minutes(hours, zone, start):
    first = datetime.fromisoformat(start)
    holiday = first.date() + timedelta(4)
    times = [first + timedelta(minutes=minute) for minute in range(7 * 1440)]
    walls = [each.replace(tzinfo=UTC).astimezone(ZoneInfo(zone or "UTC")) for each in times]
    is_open = np.array(
        [HOURS[hours](t.weekday(), t.hour + t.minute / 60) and t.date() != holiday for t in walls]
    )
    clock, times = Clock(zone=zone).given([hours], [str(holiday)]), np.array(times, "M8[us]")
    ticks = clock.ticks(times)
    assert (np.diff(ticks) / np.timedelta64(1, "m") == is_open[:-1]).all()
    assert (clock.times(ticks)[is_open] == times[is_open]).all()
    assert clock.is_open(clock.times(ticks)).all()
    assert clock.given([str(clock)], []) == clock
    among_others = clock.ticks(np.array(["NaT", "1950", times[-1], "2040"], "M8[us]"))
    assert np.isnat(among_others[0])
    assert among_others[2] == ticks[-1]


@pytest.mark.parametrize(
    ("hours", "fault"),
    [
        ("Mon-Fry 9-17", '"fry", which is no day'),
        ("Mon-Fri 9", "not from one time to another"),
        ("Mon-Fri 9-25", "a time that no day has"),
        ("Mon 9:60-12", "a time that no day has"),
        ("Mon-Fri 9-5", "For the afternoon write 17"),
        ("Mon 9-9", "without a length"),
        ("", "names no hours"),
    ],
)
def test_hours_that_cannot_be_read_are_refused(hours, fault):
    with pytest.raises(OptionError, match=fault):
        Clock().given([hours], [])


@pytest.fixture
def tickets(tmp_path):
    (tmp_path / "tickets.csv").write_text(TICKETS)
    with squishdb.open(tmp_path / "tickets.duckdb") as db:
        db.ingest(tmp_path / "tickets.csv")
        yield db


def test_every_duration_and_limit_follows_the_hours(tickets):
    office = tickets.select(hours=OFFICE)
    assert office.funnel("opened answered")["median_seconds"][1] == 25 * 3600
    assert len(office.select(where="seconds < 3 * 3600")) == 1
    assert len(tickets.select(hours=OFFICE, containing="opened <=2d answered")) == 2
    assert len(tickets.select(containing="opened <=2d answered")) == 0
    shorter = office.funnel("opened end", holiday=date(2025, 5, 8), rename="end=ans*")
    assert shorter["median_seconds"][1] == 21 * 3600
    with pytest.raises(OptionError, match="is not a date"):
        tickets.select(holiday="8 May")


def test_open_time_is_shown_in_hours_and_only_then(tickets, cli, tmp_path):
    db, page = ("--db", tmp_path / "tickets.duckdb"), tmp_path / "page.html"
    shown = cli("funnel", "opened answered", "--hours", OFFICE, *db)
    assert "25 h" in shown.stdout
    assert "2d is 48 of these hours" in shown.stderr
    assert "selected" not in shown.stderr
    tickets.funnel("opened answered", hours=OFFICE, html=page)
    assert "25 h" in page.read_text()
    assert duration(48 * 3600) == "2 d"


def test_a_map_follows_the_hours(tickets, tmp_path):
    tickets.map(tmp_path / "map.html", hours=OFFICE)
    assert "median sequence takes 25 h" in (tmp_path / "map.html").read_text()


def test_ingest_chooses_by_the_hours_and_keeps_the_times(tickets, cli, tmp_path):
    db, chosen = ("--db", tmp_path / "quick.duckdb"), ("--where", "seconds < 10000")
    cli("ingest", tmp_path / "tickets.duckdb", "--hours", OFFICE, *chosen, *db)
    last = json.loads(cli("funnel", "opened answered", "--json", *db).stdout)[-1]
    assert (last["sequences"], last["median_seconds"]) == (1, 66 * 3600)


def log_of(*clocks, cases=1500, days=84, zone=None):
    """Each case arrives at any hour, and has a step on each of these clocks."""
    rng = np.random.default_rng(0)
    steps = [np.datetime64("2025-03-03", "us") + rng.integers(days * 86400 * 10**6, size=cases)]
    for clock in clocks:
        wait = rng.exponential(3 * 3600e6, cases).astype(np.int64)
        steps.append(clock.times(clock.ticks(steps[-1]) + wait))
    times, size = np.stack(steps, axis=1).ravel(), len(steps)
    data = Sequences(np.full(cases, size), np.tile(np.arange(size), cases), size)
    numbers = np.arange(cases)
    return Log(pl.Series(numbers), list("abcdefg"[:size]), data, times, times, numbers, zone)


@pytest.mark.parametrize("hours", [OFFICE, "Sun-Thu 7:30-12,13-16:15", "Mon-Sat 0-24", "22-6"])
def test_a_log_shows_its_hours_and_holidays(hours):
    clock = Clock(zone="Europe/Berlin").given([hours], ["2025-04-21", "2025-05-01"])
    assert own_clock(log_of(*[clock] * 5, zone=clock.zone)).clock == clock


def test_steps_that_run_at_night_do_not_hide_the_hours():
    office, nightly = Clock().given([OFFICE], []), Clock().given(["1-4"], [])
    found = own_clock(log_of(Clock(), Clock(), Clock(), office, office, office, cases=3000))
    assert found.clock == office
    assert found.keeps_hours[1:].tolist() == [False] * 3 + [True] * 3
    found = own_clock(log_of(office, office, office, nightly))
    assert found.clock == office
    assert found.keeps_hours[1:].tolist() == [True] * 3 + [False]


@pytest.mark.parametrize(("cases", "days"), [(3, 84), (40, 84), (1500, 84), (1500, 3)])
def test_a_log_that_never_rests_is_always_open(cases, days):
    assert own_clock(log_of(Clock(), Clock(), cases=cases, days=days)).clock.is_always_open
