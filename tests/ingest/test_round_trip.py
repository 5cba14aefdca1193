"""What we write as CSV, we read back the same."""

import polars as pl
import pytest

from squishdb.ingest.side_table import read_columns, read_patterns
from tests.support import sequences_of

TEXTS = ["-9001", "=1+1", "+49", "@home", "'tis", "'", 'a,"b"', "'-9001", "''=x", "plain"]


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize("timed", [False, True])
def test_exported_events_are_ingested_as_they_were(load, memory, tmp_path, timed, raw):
    rows = [(key, event, "2024-05-01") for key in TEXTS for event in TEXTS]
    frame = pl.DataFrame(rows, ["case", "event", "time"], orient="row")
    before = load(frame if timed else frame.drop("time"))
    memory.export(tmp_path / "events.csv", what="events", raw=raw)
    assert load(tmp_path / "events.csv") == before


def test_printed_groups_and_patterns_are_read_as_they_were(cli, db, path, write):
    db.ingest(pl.DataFrame({"case": TEXTS, "event": TEXTS}))
    keys = list(sequences_of(db))
    query = 'SELECT sequence_id AS "-key", event AS pattern FROM events ORDER BY 1'
    file = write(cli("sql", query, "--csv", "--db", path).stdout)
    first, _ = read_columns(file)
    assert (first.name, first.to_list()) == ("-key", sorted(keys))
    assert read_patterns(file) == sorted(TEXTS)


def test_a_frame_has_no_guards():
    assert read_columns(pl.DataFrame({"key": ["'-1"]}))[0].to_list() == ["'-1"]
