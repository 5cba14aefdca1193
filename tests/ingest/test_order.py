"""Ties, files that run backwards, and times without a year."""

import random
from datetime import date

import polars as pl
import pytest

from squishdb import OptionError


def table(*rows):
    return "user,event,time,n\n" + "".join(f"{row}\n" for row in rows)


BACKWARDS = table("u,e,2024-01-03,", "u,d,2024-01-02,", "u,c,2024-01-02,", "u,a,2024-01-01,")


def test_ties_in_a_file_from_newest_to_oldest_are_reversed(load, write, caplog):
    assert load(write(BACKWARDS)) == {"u": list("acde")}
    assert "runs from newest to oldest" in caplog.text
    assert load(write(BACKWARDS), ties="input") == {"u": list("adce")}


def test_the_newest_cases_can_come_first_with_their_own_rows_in_order(load, write):
    rows = [f"c{day},{event},2024-01-0{day}," for day in "4321" for event in "bca"]
    assert load(write(table(*rows)))["c2"] == list("bca")


def test_each_file_has_its_own_direction(load, write):
    forwards = table("v,a,2024-01-01,", "v,b,2024-01-01,", "v,c,2024-01-02,")
    found = load([write(BACKWARDS), write(forwards, "other.csv")])
    assert found == {"u": list("acde"), "v": list("abc")}


def test_a_file_sorted_by_key_can_run_backwards_within_each(load, write):
    rows = [row.replace("u", key) for key in "uvw" for row in BACKWARDS.split()[1:]]
    assert load(write(table(*rows)))["w"] == list("acde")


def test_a_file_that_passes_through_the_same_times_twice_does_not_run_backwards(load, write):
    rows = [f"{key},{event},2024-01-0{day}," for key in "uvwxy" for event in "ab" for day in "123"]
    assert load(write(table(*rows)))["w"] == list("ababab")


@pytest.mark.parametrize("ties", ["input", "reversed", "sorted"])
def test_the_order_is_that_of_a_plain_sort(load, ties):
    draw = random.Random(1).choice
    rows = [(draw("uv"), draw("abc"), draw([1, 2]), draw(["9", "10"]), i) for i in range(60)]
    last = {"input": lambda row: row[4], "reversed": lambda row: -row[4], "sorted": lambda r: r[1]}
    ordered = sorted(rows, key=lambda row: (row[2], int(row[3]), last[ties](row)))
    frame = pl.DataFrame(rows, ["user", "event", "time", "n", "row"], orient="row")
    found = load(frame, then_by="n", ties=ties)
    assert found == {key: [row[1] for row in ordered if row[0] == key] for key in "uv"}


def test_ties_cannot_be_sorted_where_nothing_is_simultaneous(refusal):
    assert "neither times nor itemsets" in refusal([["b", "a"]], ties="sorted")
    assert "none of input" in refusal([["a"]], OptionError, ties="random")


@pytest.mark.parametrize(
    ("header", "old", "new", "options"),
    [
        ("time", "Dec 31 23:59:58", "Jan  1 00:00:01", {}),
        ("time", "12-31 23:59:58", "01-01 00:00:01", {}),
        ("time", "1231 235958", "0101 000001", {"time_format": "%m%d %H%M%S"}),
        ("Month,Date,Time", "Dec,31,23:59:58", "Jan,1,00:00:01", {}),
    ],
)
@pytest.mark.parametrize("way", [1, -1])
def test_times_without_a_year_stay_in_order_across_new_year(
    load, write, stored_times, header, old, new, options, way
):
    rows = "\n".join([f"u,a,{old}", f"u,b,{new}"][::way])
    assert load(write(f"user,event,{header}\n{rows}"), year=2020, **options) == {"u": ["a", "b"]}
    assert stored_times() == ["2020-12-31 23:59:58", "2021-01-01 00:00:01"]


def test_an_assumed_year_is_told_and_an_append_follows_on(load, write, caplog, stored_times):
    load(write(table("u,a,Jan 1 00:00:00,")))
    assert f"taken to be in {stored_times()[0][:4]}; --year" in caplog.text
    assert int(stored_times()[0][:4]) >= date.today().year
    load(write(table("u,a,Dec 31 10:00:00,")), year=2020)
    load(write(table("u,b,Jan 2 10:00:00,")), append=True)
    assert stored_times() == ["2020-12-31 10:00:00", "2021-01-02 10:00:00"]


def test_a_year_is_refused_where_the_times_have_one(refusal, write):
    assert "--year is for" in refusal(write(BACKWARDS), OptionError, year=2020)


def test_unpadded_milliseconds_are_a_count(load, write, stored_times):
    load(write(table("u,b,20171224-1:2:3:606,", "u,a,20171224-1:2:3:70,")))
    assert stored_times() == ["2017-12-24 01:02:03.07", "2017-12-24 01:02:03.606"]
