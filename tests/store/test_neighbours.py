"""Working beside the calling program's own connections and threads."""

import gzip
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest

import squishdb
from squishdb.store import descriptors
from squishdb.store.migrate import known_versions
from tests.store.formats.make import FOLDER

pytestmark = pytest.mark.usefixtures("full_cost")

TRY_LOCK = "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'r+'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
READER = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
print(flush=True)
sys.stdin.read()
"""


def is_locked(path):
    tried = subprocess.run([sys.executable, "-c", TRY_LOCK, path], capture_output=True, check=False)
    return b"BlockingIOError" in tried.stderr


def attached(path, options):
    connection = duckdb.connect()
    connection.execute(f"ATTACH '{path}' AS shop {options}")
    return connection


@pytest.mark.parametrize(
    "connect",
    [
        duckdb.connect,
        lambda path: duckdb.connect(path, read_only=True),
        lambda path: duckdb.connect(path, read_only=True, config={"threads": 1}),
        lambda path: attached(path, "(READ_ONLY)"),
    ],
)
def test_the_programs_own_connection_keeps_its_lock_and_settings(shop, path, connect):
    with connect(path) as own:
        settings = own.sql("FROM duckdb_settings()").fetchall()
        assert len(shop.patterns()) == 11
        with pytest.raises(squishdb.InputError, match="is a DuckDB database"):
            squishdb.open().ingest(path)
        assert is_locked(path)
        assert own.sql("FROM duckdb_settings()").fetchall() == settings
    assert not is_locked(path)


def test_a_file_attached_for_writing_is_refused_and_keeps_its_lock(shop, path):
    with attached(path, ""):
        with pytest.raises(squishdb.BusyError, match="by this program"):
            shop.runs()
        assert is_locked(path)


def test_nothing_is_lost_after_deleting_a_run_beside_a_connection(shop, path):
    with duckdb.connect(path) as own:
        shop.delete_run(1)
        shop.ingest([["late"]], append=True)
        own.execute("CREATE TABLE notes AS SELECT 'kept' AS note")
    assert len(shop.runs()) == 0
    assert shop.sql("SELECT count(*) FROM events WHERE event = 'late'").item() == 1
    assert shop.sql("FROM notes").item() == "kept"


def test_nothing_is_lost_after_deleting_a_run_beside_querying_threads(shop):
    done = threading.Event()

    def ask():
        while not done.is_set():
            assert shop.sql("SELECT count(*) FROM events").item() > 0

    with ThreadPoolExecutor() as pool:
        asking = [pool.submit(ask) for _ in range(2)]
        try:
            shop.delete_run(1)
            shop.ingest([["late"]], append=True)
        finally:
            done.set()
        for each in asking:
            each.result()
    assert len(shop.runs()) == 0
    assert shop.sql("SELECT count(*) FROM events WHERE event = 'late'").item() == 1


def test_a_file_shrinks_where_an_open_one_cannot_be_replaced(shop, path, monkeypatch):
    replace = Path.replace

    def as_on_windows(source, target):
        if any(descriptors.descriptor(each) is not None for each in (source, target)):
            raise PermissionError
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    size = path.stat().st_size
    shop.delete_run(1)
    assert path.stat().st_size < size
    assert len(shop.runs()) == 0


@pytest.mark.parametrize("in_memory", [True, False])
def test_a_second_writing_thread_is_refused(path, in_memory):
    db = squishdb.open(None if in_memory else path)
    db.ingest([["a"]])

    def sequences():
        yield ["b"]
        with ThreadPoolExecutor() as pool:
            for write in (db.mine, lambda: db.ingest([["c"]], append=True)):
                assert isinstance(pool.submit(write).exception(), squishdb.BusyError)

    db.ingest(sequences(), append=True)
    assert sorted(db.sql("SELECT event FROM events")["event"]) == ["a", "b"]


def test_threads_can_each_create_a_database():
    def create(number):
        with squishdb.open() as db:
            db.ingest([[f"e{number}"]])
            return db.sql("SELECT event FROM events").item()

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(create, range(6))) == [f"e{number}" for number in range(6)]


@pytest.fixture
def older(path):
    """The bytes of a file of the first format, which is at `path`."""
    path.write_bytes(gzip.decompress((FOLDER / "0001.duckdb.gz").read_bytes()))
    return path.read_bytes()


def assert_reads_as_newest(db):
    assert db.runs()["run_id"].to_list() == [1, 2, 3, 4]
    assert db.sql("FROM squish_version").item() == known_versions()[-1]


def test_an_older_model_stays_untouched(older, path):
    with squishdb.open() as new:
        new.ingest([["a", "b"]])
        assert new.apply(path, run=2).status == "applied"
    assert path.read_bytes() == older


def test_an_older_read_only_file_can_be_queried(older, db, path):
    path.chmod(0o444)
    assert_reads_as_newest(db)
    assert path.read_bytes() == older


def test_an_older_file_can_be_queried_beside_the_programs_reader(older, db, path):
    with duckdb.connect(path, read_only=True):
        assert_reads_as_newest(db)
        assert is_locked(path)
    assert path.read_bytes() == older


def test_an_older_file_can_be_queried_beside_another_process_and_written_later(older, db, path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", READER, path], **pipes) as reader:
        reader.stdout.readline()
        assert_reads_as_newest(db)
    assert path.read_bytes() == older
    db.delete_run(1)
    assert db.runs()["run_id"].to_list() == [2, 3, 4]
