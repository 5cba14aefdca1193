"""`ingest --merge`: which rows are new, and where they go."""

import random
from collections import Counter
from datetime import datetime, timedelta

import polars as pl
import pytest

import squishdb
from squishdb.ingest.sequences import merge
from tests.support import sequences_of

START = datetime(2025, 3, 1)


def table(rows):
    """From `key event minute` and perhaps a note, with commas between rows."""
    lines = []
    for row in rows.split(",") if isinstance(rows, str) else rows:
        key, event, minute, *note = row.split() if isinstance(row, str) else row
        lines.append(f"{key},{event},{START + timedelta(minutes=int(minute))},{''.join(note)}\n")
    return "case,event,time,note\n" + "".join(lines)


def check_catalog(db):
    """What is stored of each sequence and symbol agrees with the events."""
    sequences = "SELECT sequence, length, end_symbol, end_tick // 1000 FROM squish_sequences"
    recounted = """
        SELECT sequence, max(pos), arg_max(symbol, pos), max(epoch_us(event_time))
        FROM squish_events GROUP BY 1 HAVING count(DISTINCT pos) = count(*) AND max(pos) = count(*)
    """
    assert sorted(db.sql(sequences).rows()) == sorted(db.sql(recounted).rows())
    supports = db.sql("SELECT event, count(*) FROM events GROUP BY 1").rows()
    assert dict(db.sql("SELECT event, support FROM squish_symbols").rows()) == dict(supports)


def test_the_nights_of_an_export(cli, write, db, path):
    first = write(table("k open 0, k buy 60, l open 50"), "1.csv")
    second = write(table("k buy 60, l open 50, l buy 90"), "2.csv")
    late = write(table("k search 30, l buy 90"), "3.csv")
    warned = cli("ingest", first, second, "--db", "twice.duckdb").stderr
    assert "Warning: 2 rows that another source has too" in warned
    assert "--merge" in warned
    assert "4 new (0 late), 2 known" in cli("ingest", first, second, "--merge").stderr
    assert "--merge" in cli("ingest", late, "--append", code=1).stderr
    assert "1 new (1 late), 1 known" in cli("ingest", late, "--merge").stderr
    assert sequences_of(db) == {"k": ["open", "search", "buy"], "l": ["open", "buy"]}
    before = path.read_bytes()
    assert "0 new (0 late), 10 known" in cli("ingest", late, late, first, second, "--merge").stderr
    assert path.read_bytes() == before


@pytest.mark.parametrize("seed", range(6))
def test_any_exports_give_each_row_as_often_as_the_one_that_has_it_most(
    scratch, write, seed, monkeypatch
):
    monkeypatch.setattr(merge, "_SLICE_ROWS", [5, 12, 1000][seed % 3])
    rng = random.Random(seed)
    rows = [(rng.choice("klm"), rng.choice("abc"), rng.randrange(8)) for _ in range(50)]
    stored = Counter()
    for _ in range(4):
        exports = [rng.sample(rows, rng.randint(1, 20)) for _ in range(rng.randint(1, 3))]
        files = [
            write(table([(*row, "_".join(map(str, row))) for row in each]), f"{i}.csv")
            for i, each in enumerate(exports)
        ]
        read = scratch.ingest(files, merge=True, keep="note", ties=["input", "sorted"][seed % 2])
        before = stored.copy()
        for each in exports:
            stored |= Counter(each)
        found = scratch.sql(
            """SELECT sequence_id, event, minute(event_time), note, batch
            FROM events JOIN event_attributes USING (sequence_id, pos)
            JOIN squish_sequences USING (sequence_id)
            JOIN squish_events USING (sequence, pos, event_time)
            ORDER BY sequence_id, pos"""
        ).rows()
        assert Counter(row[:3] for row in found) == stored
        assert all(note == f"{key}_{event}_{minute}" for key, event, minute, note, _ in found)
        order = [(key, minute, event * (seed % 2)) for key, event, minute, *_ in found]
        assert order == sorted(order)
        newest = max(row[4] for row in found) if stored != before else None
        late = sum(
            row[4] == newest and any(r[0] == row[0] and r[4] != newest for r in found[i:])
            for i, row in enumerate(found)
        )
        new = stored.total() - before.total()
        assert (read.events, read.known, read.late) == (new, sum(map(len, exports)) - new, late)
        check_catalog(scratch)


@pytest.mark.parametrize("at_once", [False, True])
@pytest.mark.parametrize(
    ("exports", "expected"),
    [
        ("bc abc", "abc"),
        ("ad abcd", "abcd"),
        ("ab bcd", "abcd"),
        ("d cd abcd bxc", "abxcd"),
        ("b a", "ba"),
        ("ab ba", "ab"),
        ("ab aab", "aab"),
    ],
)
def test_ties_keep_the_order_that_the_sources_show(load, write, exports, expected, at_once):
    files = [
        write(table([("k", event, 0) for event in each]), f"{i}.csv")
        for i, each in enumerate(exports.split())
    ]
    load(write(table("l z 0")))
    for source in [files] if at_once else files:
        found = load(source, merge=True)
    assert found["k"] == list(expected)


@pytest.mark.quick
def test_times_finer_than_those_stored_are_known_again(load, write, monkeypatch):
    monkeypatch.setattr(merge, "_SLICE_ROWS", 1)
    file = write(
        "case,event,time\nk,b,2025-01-01 00:00:00.0000002\nk,a,2025-01-01 00:00:00.0000001"
    )
    assert load(file) == load(file, merge=True) == {"k": ["a", "b"]}


@pytest.mark.parametrize("key", ["case", "none"])
def test_sequences_cut_at_pauses_grow_at_either_end(load, refusal, write, memory, key):
    options = {"split_after": "10m", "sequence": key}
    stem = "k#" * (key == "case")
    load(write(table("k b 30, k d 40, k f 60")), **options)
    more = write(table("k x 0, k a 21, k b 30, k c 35, k g 70, k y 90"))
    expected = {"1": "abcd", "2": "fg", "3": "x", "4": "y"}
    for _ in range(2):
        found = load(more, merge=True, **options)
        assert found == {stem + name: list(events) for name, events in expected.items()}
    load(write(table("k w -30")), merge=True, **options)
    found = load(write(table("k z 95, k v 200")), append=True, **options)
    assert [found[stem + name] for name in "456"] == [["y", "z"], ["w"], ["v"]]
    check_catalog(memory)
    bridge = write(table("k e 50"))
    assert f'"{stem}1" and "{stem}2"' in refusal(bridge, merge=True, **options)
    assert "same --" in refusal(bridge, merge=True, sequence=key)


def test_a_log_that_grows_and_rotates_over_new_year(scratch, write):
    days = ["Dec 30", "Dec 31", "Jan  1", "Jan  2"]
    lines = [
        f"{day} 10:00:0{job} box copy[{job}]: {step} chunk {i}\n"
        for i, (day, step) in enumerate(zip(days, ["got", "read", "sent", "freed"], strict=True))
        for job in range(5)
    ]
    options = {"merge": True, "sequence": "pid", "keep": "message"}
    scratch.ingest(write("".join(lines[:7]), "app.log"), year=2023, **options)
    assert scratch.ingest(write("".join(lines[:13]), "app.log"), **options).known == 7
    files = [write("".join(lines[16:]), "app.log"), write("".join(lines[:16]), "app.log.1")]
    read = scratch.ingest(files, **options)
    assert (read.events, read.known, read.late) == (7, 13, 0)
    assert scratch.ingest([write("", "app.log"), files[1]], **options).known == 16
    with squishdb.open() as whole:
        whole.ingest(write("".join(lines), "all.log"), year=2023, sequence="pid")
        assert scratch.sql("FROM events ORDER BY ALL").equals(whole.sql("FROM events ORDER BY ALL"))


def test_a_line_that_is_half_written_waits_for_the_next_merge(scratch, write):
    text = "".join(f"Mar  1 10:00:0{job} box copy[{job}]: job accepted\n" for job in range(9))
    for end, new in ((-5, 8), (-1, 1), (None, 0)):
        read = scratch.ingest(write(text[:end], "app.log"), merge=True, sequence="pid")
        assert read.events == new
    assert scratch.sql("SELECT DISTINCT event FROM events").rows() == [("job accepted",)]


def test_a_trace_in_two_xes_files_is_one_sequence(scratch, write):
    def log(name, *days):
        events = "".join(
            f'<event><string key="concept:name" value="e{day}"/>'
            f'<date key="time:timestamp" value="2025-01-0{day}T00:00:00Z"/></event>'
            for day in days
        )
        return write(
            f'<log><trace><string key="concept:name" value="k"/>{events}</trace></log>', name
        )

    scratch.ingest([log("a.xes", 1, 3), log("b.xes", 2, 3)], merge=True)
    assert sequences_of(scratch) == {"k": ["e1", "e2", "e3"]}


def test_another_database_can_be_merged(load, write, db, path):
    db.ingest(write(table("k a 0, k b 1")))
    load(write(table("k b 1, k c 2")))
    assert load(path, merge=True) == load(path, merge=True) == {"k": ["a", "b", "c"]}


def test_sources_without_rows_are_passed_over(load, write, memory):
    load(write(table("k a 0")))
    empty = [write("", "empty.csv"), write(table([]), "header.csv")]
    for source in (empty, pl.DataFrame(schema=["case", "event", "time"])):
        assert memory.ingest(source, merge=True).events == 0
    assert load([*empty, write(table("k b 1"))], merge=True) == {"k": ["a", "b"]}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("case,event\nk,a", {}, "has no times"),
        ("a b c", {"format": "lines"}, "has no times"),
        ("case,event,time\nk,a,5", {}, "--time-format s"),
        ("Opened,Paid,Sent\n2025-01-01,2025-01-02,2025-01-03", {"format": "milestones"}, "no key"),
        (table("k a 0"), {"split_after": "1h"}, "stored whole"),
        (table("k a 0"), {"count": "note"}, "cannot go with --count"),
        (table("k a 0"), {"collapse_repeats": True}, "cannot go with --collapse-repeats"),
        (table("k a 0"), {"append": True}, "not both"),
    ],
    ids=range(8),
)
def test_what_cannot_be_merged_rightly_is_refused(load, refusal, write, content, options, message):
    load(write(table("k a 0")))
    assert message in refusal(write(content), squishdb.SquishError, merge=True, **options)


def test_stored_events_without_dates_and_a_query_of_two_files_are_refused(load, refusal, write):
    load(write("case,event\nk,a"))
    files = [write(table("k a 0"), "1.csv"), write(table("k b 0"), "2.csv")]
    assert "stored without dates" in refusal(files, merge=True)
    assert "one at a time" in refusal(files, squishdb.OptionError, merge=True, query="FROM input")


def test_an_append_that_repeats_the_stored_end_is_warned_of(load, write, memory):
    load(write(table("k a 0, k b 1, l a 1")))
    [warning] = memory.ingest(write(table("k b 1, k c 2, l b 1")), append=True).warnings
    assert warning.startswith("1 row that")
