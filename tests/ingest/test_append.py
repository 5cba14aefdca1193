"""Adding to a database, and replacing what it holds."""

import gzip

import polars as pl
import pytest

import squishdb
from tests.support import SHOP, check_iterations

FIRST = "case,event,time\nk,m,2024-01-01 10:00:00.000000002\nl,m,2024-01-01 09:00\n"


def test_a_database_with_data_needs_to_be_told_what_to_do(shop):
    with pytest.raises(squishdb.DatabaseError, match=r"--append .* --replace"):
        shop.ingest([["a"]])
    shop.ingest([["a"]], replace=True)
    assert shop.runs().is_empty()
    assert shop.sql("SELECT event FROM events").rows() == [("a",)]


def test_appending_keeps_all_numbers_and_updates_the_index(load, write, memory):
    load(write(FIRST))
    later = write("case,event,time\nj,a,2020-01-01\nk,z,2024-01-02\nk,m,2024-01-03\n")
    read = memory.ingest(later, append=True)
    assert (read.sequences, read.events, read.continued) == (2, 3, 1)
    tables = {
        "sequence, sequence_id, length, events_before FROM squish_sequences": [
            (0, "k", 3, 0),
            (1, "l", 1, 3),
            (2, "j", 1, 4),
        ],
        "* FROM squish_symbols": [(0, "m", 3), (1, "a", 1), (2, "z", 1)],
        "* FROM squish_index": [(0, 1), (0, 3), (0, 5), (1, 7), (2, 2)],
        "pos, batch FROM squish_events WHERE sequence = 0 ORDER BY pos": [(1, 1), (2, 2), (3, 2)],
    }
    for table, rows in tables.items():
        assert memory.sql(f"SELECT {table}").rows() == rows


def test_an_old_run_stays_readable_and_the_next_starts_from_it(db, cli, tmp_path):
    clicks = pl.read_csv(SHOP).sort("at", maintain_order=True)
    early = pl.int_range(pl.len()).over("visit") < 12
    early &= pl.col("visit") != "v001"
    db.ingest(clicks.filter(early))
    old = db.mine()
    patterns, occurrences = db.patterns(), db.occurrences()
    clicks.filter(~early).write_csv(tmp_path / "later.csv")
    assert "Continued" in cli("ingest", "later.csv", "--append").stderr
    assert db.runs()["status"].to_list() == ["stale"]
    assert db.patterns().equals(patterns)
    assert db.occurrences().equals(occurrences)
    assert "from the patterns of run 1" in cli("mine").stderr
    new = db.runs().row(1, named=True)
    assert new["status"] == "converged"
    assert db.verify(run=1) == pytest.approx(old.total_bits, abs=0.01)
    assert db.verify(run=2) == pytest.approx(new["total_bits"], abs=0.01)
    check_iterations(db, 2, new["iterations"])
    with squishdb.open() as whole:
        whole.ingest(SHOP)
        assert db.sql("FROM events ORDER BY ALL").equals(whole.sql("FROM events ORDER BY ALL"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FIRST, "was already ingested, as"),
        (gzip.compress(FIRST.encode()), "was already ingested, as"),
        ("case,event,time\nk,a,2024-01-01 10:00:00.000000001", "older than its stored end"),
        ("case,event,time\nk,a,2030-01-01\nl,a,2024-01-01", '"l" at 2024-01-01 00:00:00, older'),
        ("case,event,time\nk,a,5", "stored with dates, but"),
        ("case,event\nk,a", "has no times"),
    ],
    ids=range(6),
)
def test_what_cannot_follow_the_stored_events_is_refused(
    load, refusal, write, memory, content, message
):
    load(write(FIRST))
    assert message in refusal(write(content, "next.csv"), append=True)
    assert memory.sql("SELECT count(*) FROM events").item() == 2


def test_a_frame_is_not_appended_twice(load, refusal):
    frame = pl.DataFrame({"case": ["k"], "event": ["a"]})
    load(frame)
    assert "already ingested" in refusal(frame, append=True)


def test_an_event_at_the_stored_end_follows_it_as_a_tie(load, write, memory):
    load(write("case,event,time\nk,b,5"))
    assert memory.ingest(write("case,event,time\nk,a,5"), append=True).ties == 1
    assert load(write("case,event,time\nk,c,6"), append=True) == {"k": ["b", "a", "c"]}


def test_sequences_without_a_key_are_numbered_on(load, write):
    load([["a"], ["b"]])
    assert load(write("c d", "more"), append=True) == {"1": ["a"], "2": ["b"], "3": ["c", "d"]}


def test_pauses_and_repeats_are_judged_across_appends(load, write):
    options = {"split_after": "10s", "time_format": "s", "collapse_repeats": True}
    load(write("case,event,time\nk,a,0\nk,b,20\nk,b,28\nl,a,0\nm,a,0"), **options)
    more = write("case,event,time\nk,b,36\nk,c,37\nk,c,60\nl,a,11\nm,a,1")
    assert load(more, append=True, **options) == {
        "k#1": ["a"],
        "k#2": ["b", "c"],
        "k#3": ["c"],
        "l#1": ["a"],
        "l#2": ["a"],
        "m#1": ["a"],
    }
