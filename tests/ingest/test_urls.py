"""Reading from other databases."""

import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import duckdb
import pytest

import squishdb
from tests.support import sequences_of

PASSWORD = "s3cret-word"


@pytest.fixture
def sqlite(tmp_path):
    with closing(sqlite3.connect(tmp_path / "shop.db")) as connection:
        connection.executescript(
            """
            CREATE TABLE log (visit, page, at);
            INSERT INTO log VALUES (7, 'NA', '2024-01-02'), (7, '007', '2024-01-01'), ('8', 7, 0);
            """
        )
    return f"sqlite:///{tmp_path / 'shop.db'}"


def test_a_query_is_passed_on_as_it_is_written(load, sqlite):
    query = "SELECT * FROM log WHERE at LIKE '2024%' AND page != ':x ?';"
    assert load(sqlite, query=query) == {"7": ["007", "NA"]}


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (None, "--query"),
        ("SELECT * FROM missing", "no such table"),
        ("SELECT * FROM log WHERE 0", "holds no events"),
        ("SELECT * FROM log", 'row 3: "0" is not a valid time'),
        ("DROP TABLE log", "readonly"),
    ],
)
def test_a_bad_query_is_refused_and_changes_nothing(refusal, sqlite, tmp_path, query, message):
    before = (tmp_path / "shop.db").read_bytes()
    assert message in refusal(sqlite, squishdb.SquishError, query=query)
    assert (tmp_path / "shop.db").read_bytes() == before


def test_an_error_among_later_rows_is_a_clear_one(refusal, sqlite, monkeypatch):
    monkeypatch.setattr("squishdb.ingest.table.BATCH", 10)
    monkeypatch.setattr("squishdb.ingest.formats.database.BATCH", 10)
    query = """WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 99)
        SELECT 1 AS visit, json(CASE WHEN i < 99 THEN i ELSE '{' END) AS page FROM n"""
    assert "malformed JSON. Check the URL and --query" in refusal(sqlite, query=query)


def test_a_missing_sqlite_file_is_not_created(refusal, tmp_path):
    assert "there is no file" in refusal(f"sqlite:///{tmp_path}/no.db", query="SELECT 1")
    assert list(tmp_path.iterdir()) == []


def test_another_duckdb_file_can_be_queried(load, tmp_path):
    with duckdb.connect(tmp_path / "other.duckdb") as connection:
        connection.execute("CREATE TABLE log AS SELECT 1 AS visit, 'a' AS page")
    assert load(f"duckdb:///{tmp_path}/other.duckdb", query="FROM log") == {"1": ["a"]}


@pytest.mark.parametrize(
    "url",
    [
        f"nodialect://me:{PASSWORD}@127.0.0.1/db",
        f"postgresql://me:p@{PASSWORD}@127.0.0.1/db",
        f"postgresql://me:{PASSWORD}/db",
        f"postgresql:/me:{PASSWORD}@127.0.0.1/db",
        f"jdbc:postgresql://127.0.0.1/db?password={PASSWORD}",
    ],
)
def test_a_malformed_url_does_not_show_its_password(refusal, url):
    assert PASSWORD not in refusal(url, squishdb.SquishError, query="SELECT 1")


@pytest.fixture(scope="module")
def postgres():
    """A throw-away server on loopback. Gives `host:port/database`."""
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb")]
    if not found[0]:
        pytest.skip("PostgreSQL is not installed")
    programs = Path(found[0]).parent
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(PASSWORD)
        run("initdb", "-U", "me", "--pwfile=password", "-A", "password", "-E", "UTF8", "--no-sync")
        settings = f"-h 127.0.0.1 -p {port} -k '' -F"
        run("pg_ctl", "-w", "-l", "log", "-o", settings, "start")
        try:
            yield f"127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


def test_postgresql_is_read_and_its_password_is_kept_nowhere(postgres, cli, db, path):
    query = """
        SELECT i % 3 AS visit, ('p' || i)::char(9) AS page,
            timestamptz '2024-01-01 12:00+02' - i * interval '1 microsecond' AS at
        FROM generate_series(1, 45000) AS i
    """
    said = cli("ingest", f"postgresql://me:{PASSWORD}@{postgres}", "--query", query).stderr
    assert "3 sequences, 45,000 events" in said
    assert sequences_of(db)["0"][:2] == ["p45000", "p44997"]
    assert db.sql("SELECT max(event_time)::VARCHAR FROM events").item().endswith("09:59:59.999999")
    assert db.sql("SELECT name FROM squish_sources").item() == f"postgresql://{postgres}"
    assert PASSWORD not in said
    assert PASSWORD.encode() not in path.read_bytes()


def test_postgresql_streams_through_a_read_only_cursor(postgres, load):
    query = """
        SELECT current_setting('transaction_read_only') AS visit, count(*) AS page FROM pg_cursors
    """
    url = f"postgres://me@{postgres}?password={PASSWORD}"
    assert load(url, query=query) == {"on": ["1"]}


@pytest.mark.parametrize(
    ("password", "query", "message"),
    [
        (f"not-{PASSWORD}", "SELECT 1", "authentication failed"),
        (PASSWORD, "SELEC 1", "syntax error"),
        (PASSWORD, "SELECT 1 / (30000 - i) AS page FROM generate_series(1, 40000) i", "by zero"),
    ],
)
def test_postgresqls_errors_are_passed_on(postgres, refusal, password, query, message):
    said = refusal(f"postgresql://me:{password}@{postgres}", query=query)
    assert message in said
    assert PASSWORD not in said
