"""Files, folders and standard input, and the command."""

import gzip
import os

import pytest

import squishdb
from squishdb.ingest.messages import Progress
from tests.support import SHOP, sequences_of


def test_the_command_says_what_it_read(process, db):
    content = "User,Action,Time\nu,b,2024-01-02\nu,a,2024-01-01\nu,c,2024-01-02\n"
    done = process("ingest", "-", input=content)
    assert done.stdout == ""
    assert done.stderr.startswith(
        "sequence: User\nevent: Action\ntime: Time\n"
        "Read 1 sequence, 3 events and 3 symbols as csv.\n  u: a, b, c\n1 tie: "
    )
    assert sequences_of(db) == {"u": ["a", "b", "c"]}


def test_the_command_tells_bad_input_from_bad_usage(cli, write, tmp_path):
    assert "No such file" in cli("ingest", "missing.csv", code=1).stderr
    assert "--sheet does not apply" in cli("ingest", SHOP, "--sheet", "a", code=2).stderr
    assert list(tmp_path.iterdir()) == []


def test_a_pipe_with_a_name_can_be_gzipped(load):
    reader, writer = os.pipe()
    os.write(writer, gzip.compress(b"a b\n"))
    os.close(writer)
    assert load(f"/dev/fd/{reader}") == {"1": ["a", "b"]}
    os.close(reader)


@pytest.mark.quick
def test_a_sequence_can_span_files_of_different_formats(load, write):
    late = write("Case ID;Activity;Timestamp\n1;b;2024-01-02", "[a]*.csv")
    early = write('{"case": 1, "event": "a", "time": "2024-01-01"}', "b.jsonl")
    assert load([late, str(early)]) == {"1": ["a", "b"]}


def test_a_folder_is_read_in_natural_order_without_its_litter(db, write, tmp_path):
    for name, content in {"p10": "c d", "p2": "a b\nb", "sub/p1": "e f", ".hidden": "x y"}.items():
        write(content, name)
    for _ in range(2):  # the second time, the database is in the folder
        db.ingest(tmp_path, replace=True)
        assert sequences_of(db) == {"1": ["a", "b"], "2": ["b"], "3": ["c", "d"], "4": ["e", "f"]}


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("a b c", "reads as csv, but"),
        ("case,event\n1,b", "has times, but"),
        ("case,event,time\n1,a,1", "has the same content"),
    ],
)
def test_files_that_do_not_go_together_are_refused(refusal, write, other, message):
    assert message in refusal([write("case,event,time\n1,a,1"), write(other, "other")])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"", "is empty"),
        ("a.csv", b"case,event\n", "holds no events"),
        ("a.txt", b" \n\n", "holds no events"),
        ("a.gz", gzip.compress(b"a b c\n" * 99)[:-9], "ended before"),
        ("a.parquet", b"PAR1 and no more", "as Parquet"),
        ("a.xlsx", b"case,event\n1,a", "as a workbook"),
        ("a.dat", bytes(range(256)), "binary data"),
        ("a.db", b"SQLite format 3\0", "sqlite:///PATH"),
        ("a.xz", b"\xfd7zXZ\0", "Unpack it first"),
    ],
    ids=range(9),
)
def test_a_file_without_events_is_refused_and_creates_nothing(db, write, name, content, message):
    file = write(content, name)
    with pytest.raises(squishdb.InputError, match=message) as raised:
        db.ingest(file)
    assert name in str(raised.value)
    assert list(file.parent.iterdir()) == [file]


def test_only_a_long_ingest_shows_progress(load, caplog, monkeypatch):
    monkeypatch.setattr(Progress, "SECONDS", 3600)
    load(SHOP)
    assert caplog.text == ""
    monkeypatch.setattr(Progress, "SECONDS", 0)
    load(SHOP)
    assert "events so far" in caplog.text
    assert "Storing" in caplog.text
