"""From a log's lines to events and sequences."""

import gzip
import json
import random
import shlex
import string
from uuid import UUID

import pytest

import squishdb
from squishdb.ingest.sources.files import File

NAMES = ["ann", "bob", "fred", "root", "testing", "zoe"]


def syslog(*messages, day="Jun 30", pid=7):
    return "".join(f"{day} 10:00:00 box app[{pid}]: {message}\n" for message in messages)


@pytest.fixture
def events(load, write):
    return lambda *messages, **options: load(
        write(syslog(*messages), "app.log"), sequence="pid", **options
    )["7"]


def test_values_are_masked_by_their_look(events):
    expected = {
        "Read /var/lib/app/x.db and C:\\tmp\\a": "Read <*> and <*>",
        "Mail to a@example.org via mx.example.org:25": "Mail to <*> via <*>",
        "Got 1190 bytes (1.16 KB) at Wed Jun 29 14:44:35 UTC 2005": "Got <*> at <*>",
        "Peers -1, 22, fe80::abcd:1 lost, id deadbeef": "Peers <*> lost, id <*>",
        "size:12 owner=null task=Task{a {b}} ok=true": "size:<*> owner=<*> task=<*> ok=true",
        "Caught java.io.IOException": "Caught java.io.IOException",
        "": "(no message)",
    }
    assert events(*expected) == list(expected.values())


def test_names_are_values_and_steps_are_not(events):
    logins = [f"Failed password for {name} from 10.0.0.1 port 22 ssh2" for name in NAMES]
    assert set(events(*logins)) == {"Failed password for <*> from <*> port <*>"}
    steps = ["created", "checked", "paid", "packed", "shipped", "delivered", "failed"]
    for form in ("Order 7 {}", "Order 7 moved to {}", "Order 7 status={}", "{} order 7"):
        assert len(set(events(*map(form.format, steps)))) == len(steps)


def test_flags_are_values_unless_they_tell_an_outcome(events):
    truths = [(a, b) for a in ("true", "false") for b in ("true", "false")]
    for form, kinds in (
        ("Drew muted={} wide={}", 1),
        ("Drew ok={} wide={}", 2),
        ("Is locked={}", 2),
    ):
        assert len(set(events(*(form.format(*each) for each in truths)))) == kinds


def test_several_free_words_in_a_line_are_found(events):
    chance = random.Random(1)
    words = iter("".join(chance.choices(string.ascii_lowercase[6:], k=8)) for _ in range(600))
    found = events(*(f"Cache gave {next(words)} when {next(words)} left" for _ in range(300)))
    assert set(found) == {"Cache gave <*> when <*> left"}


def test_appending_keeps_known_lines_events(events):
    assert events("Hello from user ann") == ["Hello from user ann"]
    others = [f"Hello from user {name}" for name in NAMES]
    assert events(*others, append=True)[1:] == ["Hello from user ann"] + ["Hello from user <*>"] * 5
    later = events("Hello from user ann", "Hello from user eve", "Bye", append=True)
    assert later[-3:] == ["Hello from user ann", "Hello from user <*>", "Bye"]


def test_like_reads_as_the_model_did(load, refusal, write, tmp_path):
    model = tmp_path / "model.duckdb"
    text = "".join(f"2024-01-01 10:00:00 INFO Job by {name} ran\n" for name in NAMES)
    squishdb.open(model).ingest(write(text, "a.log"), sequence="none")
    ends = ("Job by eve ran", "Job by eve died", "Job by error ran")
    today = write("".join(f"2024-01-02 10:00:00 INFO {end}\n" for end in ends), "b.log")
    assert load(today, sequence="none", like=model) == {"1": ["Job by <*> ran", *ends[1:]]}
    # Alone, these lines would seem to have a number in their header.
    today = write("2024-01-02 10:00:00 INFO 3 jobs left\n", "c.log")
    assert load(today, sequence="none", like=model) == {"1": ["<*> jobs left"]}
    assert "no database" in refusal(today, squishdb.DatabaseError, like=tmp_path / "none")
    squishdb.open(model).ingest([["a", "b"]], replace=True)
    assert "no templates" in refusal(today, squishdb.DatabaseError, like=model)


def test_apply_asks_for_like_where_it_was_forgotten(memory, write, tmp_path, caplog):
    caplog.set_level("INFO", "squishdb")
    model = squishdb.open(tmp_path / "model.duckdb")
    model.ingest(write(syslog(*(f"Job by {name} ran" for name in NAMES)), "a.log"), sequence="pid")
    model.mine()
    today = write(syslog("Job by eve ran", "Halt"), "b.log")
    for like, unseen in ((tmp_path / "model.duckdb", 1), (None, 2)):
        memory.ingest(today, sequence="pid", like=like, replace=True)
        memory.apply(model)
        assert f"never seen {unseen} of the 2" in caplog.text
        assert ("--like" in caplog.text) == (like is None)


JAVA = "com.shop.Declined: no\nfunds\n\tat a.B.c(B.java:1)\nCaused by: x\n\t... 3 more"
PYTHON = 'Traceback (most recent call last):\n  File "a.py", line 1\n    f()\nsocket.timeout: late'


@pytest.mark.parametrize("piece", [50, 10_000])
def test_traces_join_their_line_and_the_rest_is_reported(
    piece, load, write, memory, caplog, monkeypatch
):
    monkeypatch.setattr(File.pieces, "__defaults__", (piece,))
    text = "-- Boot --\n" + syslog(f"Pay 1\n{JAVA}", "Go\n\n#!?", f"Pay 2\n{PYTHON}", "Go", "Go")
    read = load(write(text, "app.log"), sequence="pid", keep="message")
    assert read == {"7": ["Pay <*>", "Go", "Pay <*>", "Go", "Go"]}
    kept = memory.sql("SELECT message, log_line FROM event_attributes ORDER BY pos").rows()
    assert kept[:3] == [(f"Pay 1\n{JAVA}", 2), ("Go", 8), (f"Pay 2\n{PYTHON}", 11)]
    assert "left out 2 lines" in caplog.text
    assert 'line 1, "-- Boot --"' in caplog.text


@pytest.mark.parametrize("query", [None, "FROM input WHERE template LIKE 'User <*>%'"])
def test_rotated_files_come_in_time_order_and_share_templates(query, load, write, stored_times):
    write(gzip.compress(syslog("User ann came first", day="Dec 30").encode()), "l/a.log.10.gz")
    write(syslog("User bob came first", day="Dec 31"), "l/a.log.2")
    write(syslog("User eve came first", "User 1 came second", day="Jan  1"), "l/a.log.1")
    write(b"", "l/b.log")
    folder = write(syslog("User 2 came third", day="Jan  1"), "l/a.log").parent
    read = load(folder, sequence="pid", year=2023, query=query)["7"]
    assert read == [f"User <*> came {n}" for n in ("first",) * 3 + ("second", "third")]
    assert [time[:10] for time in stored_times()[1:3]] == ["2023-12-31", "2024-01-01"]


def test_logs_with_and_without_a_year_are_added_in_turn(load, refusal, write, stored_times):
    old = write("2019-06-29T10:00:00Z box app[7]: Up\n", "a.log.1")
    new = write(syslog("Down"), "a.log")
    assert "a.log have none" in refusal([old, new], sequence="pid")
    load(old, sequence="pid")
    assert load(new, sequence="pid", append=True) == {"7": ["Up", "Down"]}
    assert stored_times()[1].startswith("2019-06-30")


def test_dates_in_an_open_order_are_read_as_lying_close(load, write, stored_times, caplog):
    file = write("".join(f"0{day}/02/2024 10:00:00 INFO Up\n" for day in (3, 4)), "a.log")
    load(file, sequence="none")
    assert stored_times()[1].startswith("2024-02-04")
    assert "read day-first" in caplog.text
    load(file, sequence="none", time_format="month-first")
    assert stored_times()[1].startswith("2024-04-02")


def test_short_lived_processes_are_the_evident_key(load, write, caplog):
    text = "".join(syslog("In", "Out", pid=pid) for pid in (1, 2, 3))
    file = write(text + "Jun 30 11:00:00 box kernel: Tick\n", "auth.log")
    assert load(file) == {key: ["In", "Out"] for key in "123"}
    assert "left out 1 line with no pid. The first is line 7" in caplog.text
    assert sorted(map(len, load(file, split_after="5m").values())) == [1, 6]


def test_without_a_key_each_suggestion_works(load, refusal, write):
    text = "".join(
        f"2024-01-01 10:00:00 INFO [w-{n % 2}] {step} blk_-{n}7\n"
        for step in ("Wrote", "Read")
        for n in range(6)
    )
    file = write(text, "a.log")
    pattern, field = (
        shlex.split(way.partition(": ")[0]) for way in refusal(file).splitlines()[1:3]
    )
    assert field == ["--sequence", "thread"]
    assert pattern[0] == "--sequence-pattern"
    steps = ["Wrote <*>", "Read <*>"]
    assert load(file, sequence_pattern=pattern[1]) == {f"blk_-{n}7": steps for n in range(6)}
    assert sorted(load(file, sequence_pattern=r"\[(w-\d)")) == ["w-0", "w-1"]


def test_an_id_in_the_header_is_suggested_and_a_date_in_the_message_is_not(refusal, write):
    text = "".join(
        f"2024-01-01 10:00:00 INFO [req-{UUID(int=n // 2)} u{n}] Due on Jul {n % 3 + 1} at noon\n"
        for n in range(8)
    )
    advice = refusal(write(text, "a.log"))
    assert "--sequence-pattern 'req-" in advice
    assert "Jul" not in advice


def test_json_lines_with_a_message_are_a_log_unless_the_event_is_named(load, write, caplog):
    rows = [{"time": n, "request_id": "r", "message": f"Took {n} ms"} for n in range(2)]
    text = "\n".join(map(json.dumps, rows))
    assert load(write(text, "a.jsonl"), sequence="request_id", event="message") == {
        "r": ["Took 0 ms", "Took 1 ms"]
    }
    assert load(write(text + '\n{"time": 3, "mess', "a.jsonl")) == {"r": ["Took <*>"] * 2}
    assert "left out 1 line" in caplog.text


def test_odd_input_ends_in_a_result_or_a_clear_error(load, refusal, write, caplog):
    good = syslog("Café open", *["Tick"] * 60).encode()
    odd = syslog("Café shut").encode("cp1252") + b"\0\0\0" + syslog("Tock").encode() + b"\x01\xff\n"
    long = syslog("a" * 2_000_000, "{" * 5000).encode()
    file = write(good + odd + long, "a.log")
    read = load(file, sequence="pid")["7"]
    assert [read[0], *read[-4:-2]] == ["Café open", "Café shut", "Tock"]
    assert "read as cp1252, first in line 62" in caplog.text
    assert "matches nothing" in refusal(file, sequence_pattern="(a+)+b$")
    assert "binary" in refusal(write(random.Random(0).randbytes(9999), "b.log"), format="log")
    assert "no events" in refusal(write(" \n", "c.log"), format="log", sequence="none")


def test_zeros_left_by_rotation_or_a_crash_are_passed_over(load, refusal, write):
    hole, lines = bytes(300_000), syslog("Tick", "Tock").encode()
    assert load(write(hole + lines + hole + lines, "a.log"), sequence="pid") == {
        "7": ["Tick", "Tock"] * 2
    }
    assert "binary" in refusal(write(hole + b"user,event\nu,a\n", "a.csv"))


def test_a_long_word_among_logfmt_pairs_is_read(load, write):
    text = f'level=info msg="Up again" {"a" * 100_000}\n' * 20
    assert load(write(text, "a.log"), sequence="none") == {"1": ["Up again"] * 20}


def test_json_records_without_a_message_are_events(load, write, caplog):
    rows = [{"msg": "Up"}, {}, {"msg": None}, {"message": "Down"}, {}]
    text = "".join(json.dumps({"time": n, "job": "j"} | row) + "\n" for n, row in enumerate(rows))
    none = "(no message)"
    read = load(write(text, "a.jsonl"), format="log", sequence="job")
    assert read == {"j": ["Up", none, none, "Down", none]}
    assert "3 records with no message" in caplog.text


def test_where_no_json_record_has_a_message_each_is_its_own(load, write):
    text = '{"job": 1, "did": "up"}\n{"job": 1, "did": "down"}\n'
    assert load(write(text, "a.jsonl"), format="log", sequence="job") == {
        "1": ['{"job": <*>, "did": "up"}', '{"job": <*>, "did": "down"}']
    }


@pytest.mark.parametrize("piece", [50, 10_000])
def test_a_java_record_has_two_lines(piece, load, write, memory, stored_times, caplog, monkeypatch):
    monkeypatch.setattr(File.pieces, "__defaults__", (piece,))
    text = (
        "May 01, 2024 12:05:00 AM a.B <init>\nCONFIG: Up\n"
        "May 01, 2024 11:00:00 AM a.B cut\n"
        f"May 01, 2024 12:05:00 PM a.B$C run\nSEVERE: Pay 1\n{JAVA}\n\n"
        "May 1, 2024 1:05:00 PM shop\nWARNUNG: Down\n"
    )
    read = load(write(text, "a.log"), sequence="none", keep=["message", "level"])
    assert read == {"1": ["Up", "Pay <*>", "Down"]}
    assert [time[11:16] for time in stored_times()] == ["00:05", "12:05", "13:05"]
    kept = memory.sql("SELECT level, message, log_line FROM event_attributes WHERE pos = 2").row(0)
    assert kept == ("SEVERE", f"Pay 1\n{JAVA}", 4)
    assert "left out 1 line" in caplog.text
