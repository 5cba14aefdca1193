"""Another squishdb file as the source."""

import duckdb
import polars as pl
import pytest

import squishdb
from tests.support import ROOT

EVERYTHING = "FROM events JOIN event_attributes USING (sequence_id, pos) {} ORDER BY ALL"
ENDS = "SELECT sequence_id, length, clock, end_tick FROM squish_sequences ORDER BY sequence"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """With dates, plain numbers and no times, and keys and events that a reader would tidy."""
    path = tmp_path_factory.mktemp("source") / "all.duckdb"
    db = squishdb.open(path)
    db.ingest(ROOT / "examples/checkouts.csv", keep="device")
    numbered = pl.DataFrame({"case": "n", "event": ["z", "a"], "time": [7, 9], "price": [1.5, 2]})
    db.ingest(numbered, time="time", time_format="number", keep="price", append=True)
    db.ingest([[" b ", "a"]], append=True)
    return path


def test_a_copy_has_the_same_sequences_times_and_columns(source, scratch):
    read, original = scratch.ingest(source), squishdb.open(source)
    assert (read.format, read.sequences, read.kept) == ("squishdb", 402, ["device", "price"])
    for query in (EVERYTHING.format(""), ENDS):
        assert scratch.sql(query).equals(original.sql(query))


def test_filters_make_a_database_of_a_segment(source, cli, db):
    said = cli("ingest", source, "--where", "device = 'phone'", "--lacking", "receipt").stderr
    segment = """WHERE device = 'phone'
        AND sequence_id NOT IN (SELECT sequence_id FROM events WHERE event = 'receipt')"""
    expected = squishdb.open(source).sql(EVERYTHING.format(segment))
    assert db.sql(EVERYTHING.format("")).equals(expected)
    assert f"{expected['sequence_id'].n_unique()} of 402 sequences selected" in said
    assert set(db.sql("SELECT event FROM squish_symbols")["event"]) == set(expected["event"])


def test_segments_add_up_and_none_counts_twice(source, scratch):
    scratch.ingest(source, containing="receipt")
    scratch.ingest(source, lacking="receipt", append=True)
    for again in ({"containing": "receipt"}, {"where": "length = 2"}, {"containing": "voucher"}):
        with pytest.raises(squishdb.InputError):
            scratch.ingest(source, append=True, **again)
    assert scratch.sql(EVERYTHING.format("")).equals(
        squishdb.open(source).sql(EVERYTHING.format(""))
    )


def test_what_cannot_be_copied_is_explained(source, cli, path, tmp_path):
    duckdb.connect(tmp_path / "other.duckdb").close()
    for arguments, code, message in (
        ([source, "--where", "false"], 1, "No sequence meets"),
        ([source, "--event", "device"], 2, "--event does not apply"),
        ([source, "--keep", "colour"], 2, "It keeps device"),
        ([source, "--replace", "--db", source], 2, "the database itself"),
        ([ROOT / "examples/shop.csv", "--where", "true"], 2, "from a squishdb file"),
        (["other.duckdb"], 1, "duckdb:///PATH"),
    ):
        assert message in cli("ingest", *arguments, code=code).stderr
    assert not path.exists()
