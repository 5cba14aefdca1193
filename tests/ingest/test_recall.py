"""A merge or an append reads as the ingests before it did, or says why it cannot."""

import gzip

import polars as pl
import pytest

from squishdb import DatabaseError, OptionError
from squishdb.store.settings import save_settings

FIRST = "user_id,event,time\nu,a,2025-01-01 10:00\n"
HISTORY = "issue_id,field,old_value,new_value,created\n"


def test_the_key_is_not_guessed_anew(load, write, memory):
    load(write(FIRST))
    later = "User ID,session_id,event,time\nu,s,a,2025-01-01 10:00\nu,s,b,2025-01-01 11:00\n"
    assert load(write(later), merge=True) == {"u": ["a", "b"]}
    assert load(write(later.replace("01-01", "01-02")), append=True) == {"u": list("abab")}


def test_a_merge_says_which_column_is_gone(load, refusal, write, caplog):
    load(write(FIRST))
    other = write(FIRST.replace("user_id", "session_id").replace("u,a", "u,b"))
    assert 'no key in a column "user_id"' in refusal(other, merge=True)
    assert load(other, merge=True, sequence="session_id") == {"u": ["a", "b"]}
    load(write(FIRST.replace("user_id", "case").replace("u,a", "v,a")), append=True)
    assert "chosen anew" in caplog.text
    assert len(load(write(FIRST), merge=True)["u"]) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sequence": "shop"}, "read with --sequence user_id"),
        ({"mask_ids": True}, "read without --mask-ids"),
        ({"zone": "Asia/Tokyo"}, "read without a zone"),
    ],
)
def test_a_merge_refuses_to_name_known_rows_otherwise(load, refusal, write, options, message):
    load(file := write("user_id,shop,event,time\nu,x,a,2025-01-01 10:00\n"))
    assert message in refusal(file, OptionError, merge=True, **options)


def test_the_options_need_not_be_repeated(load, write, memory, stored_times):
    rows = "who,what,life,on,note\nu,/p/17,start,01/02/2025 10:00,x\n"
    options = {"sequence": "who", "event": ["what", "life"], "time": "on", "keep": "note"}
    options |= {"mask_ids": True, "split_after": "1h", "time_format": "day-first"}
    load(write(rows), zone="Asia/Tokyo", **options)
    found = load(write(rows + "u,/p/18,end,01/02/2025 12:00,y\n"), merge=True)
    assert found == {"u#1": ["/p/<id>+start"], "u#2": ["/p/<id>+end"]}
    assert stored_times() == ["2025-02-01 01:00:00", "2025-02-01 03:00:00"]
    assert memory.sql("SELECT count(note) FROM event_attributes").item() == 2


def test_repeats_that_were_collapsed_cannot_be_merged(load, refusal, write):
    load(write(FIRST), collapse_repeats=True)
    assert "read with --collapse-repeats" in refusal(write(FIRST), OptionError, merge=True)


@pytest.mark.parametrize(
    ("name", "row"), [("a.csv", "u,a,{} 10:00:00"), ("a.log", "{} 10:00:00 INFO [7] it ran")]
)
def test_the_order_of_day_and_month_stays(load, write, stored_times, name, row):
    header, key = ("user,event,time\n", "user") if name == "a.csv" else ("", "none")
    load(write(header + row.format("31/03/2025") + "\n", name), sequence=key)
    load(write(header + row.format("01/04/2025") + "\n", name), merge=True)
    assert stored_times() == ["2025-03-31 10:00:00", "2025-04-01 10:00:00"]


@pytest.mark.parametrize(
    "nights",
    [
        [["11-01 01:50 CDT", "11-01 01:10 CST"], ["11-01 01:10 CST", "11-01 03:00 CST"]],
        [["11-01 01:50 CDT"], ["11-01 01:10 CST", "11-01 03:00 CST"]],
        [["03-08 01:50 CST"], ["03-08 01:50 CST", "11-01 01:50 CDT", "11-01 01:10 CST"]],
    ],
)
def test_a_zones_name_keeps_its_meaning(load, write, nights):
    words = dict(zip(dict.fromkeys(nights[0] + nights[1]), ["one", "two", "three"], strict=True))
    for n, night in enumerate(nights):
        lines = (f"2026-{t[:-4]}:00.000{t[-4:]} [7] LOG:  {words[t]} ran\n" for t in night)
        found = load(write("".join(lines), "a.log"), sequence="pid", **{"merge": True} if n else {})
    assert found == {"7": ["one ran", "two ran", "three ran"]}


def test_a_history_keeps_to_its_field(load, write, memory):
    load(write(HISTORY + "T,status,New,Open,2025-03-03 10:00\nT,state,a,b,2025-03-03 11:00\n"))
    for field in ("assignee", "state"):
        quiet = write(f"{HISTORY}T,{field},b,c,2025-03-04 10:00\n")
        assert memory.ingest(quiet, merge=True).events == 0
    later = write(HISTORY + "T,status,Open,Done,2025-03-05 10:00\n")
    assert load(later, merge=True) == {"T": ["Open", "Done"]}


def test_a_stage_that_was_empty_at_first_is_read_later(load, write):
    header = "id,Opened,Paid,Sent\n"
    load(write(header + "1,2025-01-01,2025-01-02,\n"))
    later = write(header + "1,2025-01-01,2025-01-02,2025-01-03\n")
    assert load(later, merge=True) == {"1": ["Opened", "Paid", "Sent"]}


@pytest.mark.parametrize("way", ["merge", "append"])
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", ""),
        ("a.csv", "\n\n"),
        ("a.csv", "user_id,event,time"),
        ("a.txt", "user_id,event,time\n"),
        ("a.csv.gz", gzip.compress(b"", mtime=0)),
        ("a.json", "[]"),
        ("a.json", '{"data": []}'),
        ("a.jsonl", "\n"),
        ("a.xes", "<log></log>"),
        ("a.log", "\n"),
    ],
    ids=range(10),
)
def test_a_quiet_night_is_no_error(load, write, memory, way, name, content):
    load(write(FIRST))
    assert memory.ingest(write(content, name), **{way: True}).events == 0
    assert memory.ingest(write(FIRST + "\n"), query="FROM input LIMIT 0", **{way: True}).events == 0


@pytest.mark.parametrize("options", [{"sequence": "req"}, {"sequence_pattern": r"req=(\w+)"}])
def test_a_log_without_requests_is_a_quiet_night(load, write, memory, options):
    lines = "".join(f"2025-01-01 10:00:0{n} INFO req=r1 it ran\n" for n in range(3))
    load(write(lines, "a.log"), **options)
    quiet = write("2025-01-02 10:00:00 INFO still alive\n", "a.log")
    assert memory.ingest(quiet, merge=True).events == 0
    assert memory.ingest(quiet, merge=True, **options).events == 0
    assert len(load(write(lines.replace("01-01", "01-03"), "a.log"), merge=True)["r1"]) == 6


def test_the_first_night_may_be_quiet(cli, write, path):
    assert "0 new" in cli("ingest", write("user,event,time\n"), "--merge").stderr
    assert not path.exists()


def test_a_damaged_memory_is_named(scratch):
    rows = pl.read_csv(FIRST.encode())
    scratch.ingest(rows)
    with scratch._store.write() as connection:
        save_settings(connection, {"reading": {"ways": [{"options": 3}]}})
    with pytest.raises(DatabaseError, match="damaged"):
        scratch.ingest(rows, merge=True)
