"""Rows that stand for several equal sequences."""

from collections import Counter

import polars as pl
import pytest

from squishdb import OptionError
from squishdb.ingest import limits

TABLES = {
    "paths": ("path,count\na > b > a,3\nb,2\n", {}),
    "keyed": ("id,path,count\nx,a > b > a,3\ny,b,2\n", {}),
    "lists": ("variant,count\n\"('a', 'b', 'a')\",3\n\"('b',)\",2\n", {}),
    "dated": ("date,path,count\n2024-05-01,a > b > a,3\n2024-05-02,b,2\n", {}),
    "wide": ("step1,step2,step3,count\na,b,a,3\nb,,,2\n", {"format": "wide"}),
    "steps": ("case,step,event,count\nx,3,a,3\ny,1,b,2\nx,1,a,3\nx,2,b,3\n", {}),
}


def tally(sequences):
    return Counter("".join(events) for events in sequences.values())


@pytest.mark.parametrize("shape", TABLES)
def test_a_row_stands_for_that_many_sequences(load, write, caplog, shape):
    assert tally(load(write(TABLES[shape][0]), count="count")) == {"aba": 3, "b": 2}
    assert "Warning" not in caplog.text


@pytest.mark.parametrize("shape", TABLES)
def test_counts_that_are_left_out_get_a_warning(memory, write, shape):
    text, options = TABLES[shape]
    [warning] = memory.ingest(
        write(text.replace(",3\n", ",30\n")), replace=True, **options
    ).warnings
    assert "--count count" in warning


@pytest.mark.parametrize(
    "text",
    [
        "path,count\na > b > a,3\nb,1\n",
        "path,weight\na > b,0.5\nb,2\n",
        "user,path,sessions\nu,a > b,7\nv,b,2\n",
        "user,event,count\nu,a,7\nu,b,2\nv,a,9\nv,b,9\n",
    ],
    ids=["lengths", "fractions", "of a person", "of an event"],
)
def test_other_numbers_get_none(memory, write, text):
    assert memory.ingest(write(text), replace=True).warnings == []


def test_an_export_of_analytics(load, write, caplog):
    file = write(
        "# ------\n# Top Conversion Paths\n# ------\n\n"
        "MCF Channel Grouping Path,Conversions,Conversion Value\n"
        'Direct > Email,"1,200",$5.00\nEmail > Email,2.0,$1.00\nEmail > Direct,0,$0.00\n'
        ',"1,202",$6.00\n'
    )
    load(file)
    assert "--count Conversions" in caplog.text
    assert tally(load(file, count="conversions")) == {"DirectEmail": 1200, "EmailEmail": 2}
    assert "a count of 0 are left out (1)" in caplog.text


def test_copies_are_named_and_keep_their_columns(load, write, memory):
    assert list(load(write(TABLES["keyed"][0]), count="count")) == [
        "x#1",
        "x#2",
        "x#3",
        "y#1",
        "y#2",
    ]
    frame = pl.DataFrame({"path": [["a", "b"], ["b"]], "n": [2, 1], "site": ["x", "y"]})
    load(frame, count="n", keep="site")
    found = load(frame.with_columns(n=1), count="n", keep="site", append=True)
    assert list(found) == ["1", "2", "3", "4", "5"]
    sites = memory.sql("SELECT site FROM sequence_attributes ORDER BY sequence_id")["site"]
    assert "".join(sites) == "xxyxy"


@pytest.mark.parametrize(
    ("count", "fault"),
    [
        *(("-1", "negative"), ("2.5", "not a whole"), ('"2,5"', "not a whole"), ("", "empty")),
        *(("many", "not a whole"), ("inf", "not a whole"), ("1.000", "thousands mark")),
    ],
)
def test_a_bad_count_is_refused_by_its_row(load, refusal, write, count, fault):
    file = write(f"path,n\na > b,2\nb > a,{count}\n")
    message = refusal(file, count="n")
    assert "line 3: the count" in message
    assert fault in message
    assert tally(load(file, count="n", skip_bad_rows=True)) == {"ab": 2}


def test_the_limit_on_events_holds(load, refusal, write, monkeypatch):
    assert "limit" in refusal(write(f"path,n\na > b,{10**30}\n"), count="n")
    monkeypatch.setattr(limits, "EVENTS", 10)
    load(write("path,n\na > b,4\n"), count="n")
    assert "limit" in refusal(write("path,n\nb > a,2\n"), count="n", append=True)


def test_counts_that_fit_no_sequence_are_refused(refusal, write):
    assert "counts 1 and 2" in refusal(write("case,event,n\nx,a,1\nx,b,2\n"), count="n")
    assert "all its counts are 0" in refusal(write("path,n\na > b,0\n"), count="n")
    assert "--count does not" in refusal(write("a b\n"), OptionError, format="lines", count="n")


def test_counted_steps_that_are_refused_name_the_option(refusal, write):
    assert "--count users." in refusal(write("step1,step2,users\na,b,50\nb,,3\n"))


@pytest.mark.parametrize(("count", "stays"), [(5, {}), (4, {"Total": 4})])
def test_a_row_with_the_sum_of_the_counts_is_no_path(load, write, count, stays):
    found = load(write(f"path,n\na > b,3\nb > a,2\nTotal,{count}\n"), count="n")
    assert tally(found) == {"ab": 3, "ba": 2, **stays}
