"""`--query`, `--mask-ids` and `--sequence-pattern`."""

import pandas as pd
import polars as pl
import pytest

from squishdb import OptionError, SquishError
from squishdb.ingest.masks import masked

ROWS = {"user": ["007", "007", "7"], "event": ["1.50", "NA", "x"], "price": [9, 10, 11]}


@pytest.mark.parametrize("kind", ["csv", "json", "parquet", "pandas"])
def test_a_query_sees_numbers_as_numbers_and_keys_and_events_as_text(load, tmp_path, kind):
    source = pd.DataFrame(ROWS) if kind == "pandas" else tmp_path / f"a.{kind}"
    if kind != "pandas":
        getattr(pl.DataFrame(ROWS), f"write_{kind}")(source)
    assert load(source, query="FROM input WHERE price < 11") == {"007": ["1.50", "NA"]}


def test_a_query_sees_all_files_as_one_table_and_can_make_columns(load, write, memory):
    files = [write("zip,a\n01,x\n", "1.csv"), write("a,zip\ny,01\nz,1\n", "2.csv")]
    query = "SELECT zip AS case_id, upper(a) AS event, count(*) OVER () AS n FROM input ORDER BY a"
    assert load(files, query=query, keep="n") == {"01": ["X", "Y"], "1": ["Z"]}
    assert memory.sql("SELECT DISTINCT n FROM event_attributes").rows() == [(3,)]


def test_a_query_applies_to_a_wide_table(load, write):
    found = load(
        write("id,m1,m2\np,a,b\nq,b,b\n"), format="wide", query="FROM input WHERE m1 = 'b'"
    )
    assert found == {"q": ["b", "b"]}


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("FROM clicks", "The table is called input"),
        ("DROP VIEW input", "must be one SELECT"),
        ("FROM input WHERE false", "holds no events"),
    ],
)
def test_a_bad_query_is_refused(refusal, query, message):
    assert message in refusal(pl.DataFrame(ROWS), SquishError, query=query)


def test_a_query_is_refused_where_there_is_no_table(refusal, write):
    assert "--query does not apply" in refusal(
        write("a b", "a.txt"), OptionError, query="FROM input"
    )


def test_ids_hashes_and_query_strings_are_masked_and_names_are_not():
    changed = {
        "/team/1000/billing?ref=0": "/team/<id>/billing",
        "/u/550e8400-e29b-41d4-a716-446655440000/edit": "/u/<id>/edit",
        "/commit/9f8b7c6d5e": "/commit/<id>",
        "from 10.0.0.1:80": "from <id>",
        "blk_-1608999687919862906": "blk_<id>",
    }
    same = ["/api/v2/feedback", "E17", "Are you sure?", "decade"]
    assert masked(pl.Series([*changed, *same])).to_list() == [*changed.values(), *same]


def test_events_of_any_source_can_be_masked(load, write):
    assert load(write("user,url\n17,/t/1\n17,/t/2?a=b\n"), mask_ids=True) == {"17": ["/t/<id>"] * 2}
    assert load([["/t/1", "/t/22"]], mask_ids=True) == {"1": ["/t/<id>"] * 2}


MESSAGES = """Date,Time,Content,EventId
241109,235807,open blk_1,E1
241109,235808,idle,E2
241110,000001,copy blk_1 to blk_2 as blk_2,E1
"""


def test_a_row_joins_the_sequence_of_each_key_in_its_text(load, write, caplog):
    options = {"sequence": "Content", "event": "EventId"}
    found = load(write(MESSAGES), sequence_pattern=r"blk_\d+", **options)
    assert found == {"blk_1": ["E1", "E1"], "blk_2": ["E1"]}
    assert "rows with no key in Content are left out (1)" in caplog.text
    assert load(write(MESSAGES), sequence_pattern=r"to blk_(\d+)", **options) == {"2": ["E1"]}


@pytest.mark.parametrize(
    ("pattern", "message"), [("(", "cannot be used"), ("z", "matches nothing")]
)
def test_a_useless_pattern_is_refused(refusal, write, pattern, message):
    options = {"sequence": "Content", "sequence_pattern": pattern}
    assert message in refusal(write(MESSAGES), SquishError, **options)
