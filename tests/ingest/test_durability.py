"""An ingest that is killed, interrupted or fails, with real processes and signals."""

import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import duckdb
import pytest

import squishdb
from tests.support import COMMAND, SHOP, sequences_of

# The command, with queries without end after the last write of the ingest's transaction.
STALLING = """
from squishdb import cli
from squishdb.store import data

def add_batch(connection, *batch, add=data.add_batch):
    add(connection, *batch)
    print("written", flush=True)
    while True:
        connection.execute("SELECT max(hash(range)) FROM range(100000000)").fetchall()

data.add_batch = add_batch
cli.main()
"""


@contextmanager
def running(command, folder):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def contents(db):
    return sequences_of(db), db.runs().rows(), db.patterns().rows()


@pytest.mark.parametrize(
    ("flag", "stop", "code"),
    [
        ("--replace", signal.SIGKILL, -9),
        ("--append", signal.SIGKILL, -9),
        ("--replace", signal.SIGINT, 130),
    ],
)
def test_a_stop_in_the_transaction_leaves_the_database_as_it_was(
    shop, write, tmp_path, flag, stop, code
):
    before = contents(shop)
    file = write("a b c d e\n" * 50_000, "more")  # enough for DuckDB to write before the commit
    with running([sys.executable, "-c", STALLING, "ingest", file, flag], tmp_path) as process:
        assert process.stdout.readline() == "written\n"
        time.sleep(0.3)
        process.send_signal(stop)
        assert process.wait(30) == code
        assert "Traceback" not in process.stderr.read()
    assert contents(shop) == before
    assert shop.ingest([["a"]], append=True).events == 1


def test_a_killed_merge_has_moved_nothing(shop, write, tmp_path):
    before = contents(shop)
    late = write("visit,page,at\nv001,early,2001-01-01\n")
    with running([sys.executable, "-c", STALLING, "ingest", late, "--merge"], tmp_path) as process:
        assert process.stdout.readline() == "written\n"
    assert contents(shop) == before
    assert shop.ingest(late, merge=True).late == 1


@pytest.mark.parametrize("exists", [True, False])
@pytest.mark.parametrize(
    ("moment", "told"), [("begin", "Nothing was changed"), ("commit", "were already stored")]
)
def test_ctrl_c_says_whether_a_merge_was_stored(db, cli, write, monkeypatch, exists, moment, told):
    if exists:
        db.ingest(write("visit,page,at\nv1,late,2002-01-01\n", "first.csv"))
    usual = getattr(duckdb.DuckDBPyConnection, moment)

    def interrupted(connection):
        signal.raise_signal(signal.SIGINT)
        return usual(connection)

    monkeypatch.setattr(duckdb.DuckDBPyConnection, moment, interrupted)
    done = cli("ingest", write("visit,page,at\nv1,early,2001-01-01\n"), "--merge", code=130)
    monkeypatch.undo()
    assert told in done.stderr
    stored = len(db.sql("FROM events")) if db._store.exists() else 0
    assert stored == exists + (moment == "commit")


def test_a_killed_first_ingest_leaves_no_database(db, path, tmp_path):
    with running([sys.executable, "-c", STALLING, "ingest", SHOP], tmp_path) as process:
        assert process.stdout.readline() == "written\n"
    assert not path.exists()
    db.ingest([["a"]])
    assert list(tmp_path.iterdir()) == [path]


def test_while_one_ingest_reads_another_is_refused_and_queries_work(shop, path, tmp_path):
    before = contents(shop)
    with running([*COMMAND, "ingest", "-", "--replace"], tmp_path) as process:
        process.stdin.write("a b\n" * 100_000)  # more than a pipe holds, so the ingest has begun
        with pytest.raises(squishdb.BusyError, match="Another squishdb process"):
            shop.ingest([["a"]], append=True)
        assert contents(shop) == before
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
        assert "Traceback" not in process.stderr.read()
    assert contents(shop) == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_bad_last_file_leaves_the_database_untouched(shop, path, write):
    before = path.read_bytes()
    with pytest.raises(squishdb.InputError, match="line 2"):
        shop.ingest([SHOP, write("visit,page,at\n1,a,soon")], replace=True)
    assert path.read_bytes() == before


def test_a_full_disk_leaves_the_database_as_it_was(shop, process, write):
    before = contents(shop)
    file = write("a b c d e\n" * 50_000, "more")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    said = process("ingest", file, "--replace", code=1, preexec_fn=limit).stderr
    assert "nothing was changed" in said
    assert contents(shop) == before
