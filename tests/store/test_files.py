"""Opening files: ours of any format version, and those that are not ours."""

import os
import shutil
import sqlite3

import duckdb
import pytest

import squishdb
from squishdb.store import migrate
from squishdb.store.views import PUBLIC_VIEWS
from tests.support import SHOP, outcome, tangled

pytestmark = pytest.mark.usefixtures("full_cost")


def duckdb_file(path, sql):
    with duckdb.connect(f"duckdb:{path}") as connection:
        connection.execute(sql)


def sqlite_file(path):
    connection = sqlite3.connect(path)
    connection.execute("CREATE TABLE t (a)")
    connection.close()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: shutil.copy(SHOP, path), "is not a DuckDB file"),
        (lambda path: path.write_text("x"), "is not a DuckDB file"),
        (sqlite_file, "is not a DuckDB file"),
        (lambda path: duckdb_file(path, "CREATE TABLE events (a INT)"), "not a squishdb database"),
        (
            lambda path: duckdb_file(
                path, "CREATE TABLE squish_version AS SELECT '9999' version_num"
            ),
            "has format 9999 .* Upgrade squishdb",
        ),
    ],
)
def test_a_file_that_we_cannot_read_is_named_and_left_untouched(db, path, make, message):
    make(path)
    before = path.read_bytes()
    for use in (
        db.runs,
        db.mine,
        lambda: db.ingest([["a"]], replace=True),
        lambda: db.delete_run(1),
    ):
        with pytest.raises(squishdb.DatabaseError, match=message):
            use()
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    "name", ["main.duckdb", "temp.duckdb", "patterns.db", "why?.db", 'it\'s "a" b.csv']
)
def test_any_file_name_works(tmp_path, name):
    db = squishdb.open(tmp_path / name)
    db.ingest(tangled(0))
    db.mine(iterations=1)
    db.mine(new=True, iterations=1)
    db.delete_run(1)
    views = ["patterns"]
    if name in (
        "main.duckdb",
        "temp.duckdb",
    ):  # which SQL could take for a schema, or for another database
        db.mine(mode="map", size=3, iterations=1)
        views = set(PUBLIC_VIEWS) - {"rules", "alerts"}
    counts = ", ".join(f"(SELECT count(*) FROM {view}) AS {view}" for view in views)
    assert all(db.sql(f"SELECT {counts}").row(0))
    assert os.listdir(tmp_path) == [name]  # noqa: PTH208


def test_a_read_only_file_can_be_queried_and_is_not_written(shop, path):
    before = path.read_bytes()
    path.chmod(0o444)
    assert len(shop.patterns()) == 11
    shop.verify()
    assert path.read_bytes() == before


def test_files_are_written_for_duckdb_1_2(shop):
    shop.mine(new=True)
    shop.delete_run(1)
    query = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE NOT internal"
    assert shop.sql(query).item() == "v1.2.0+"


def test_the_api_reads_beside_this_programs_own_connection(shop, path):
    for read_only in (True, False):
        with duckdb.connect(path, read_only=read_only):
            assert len(shop.patterns()) == 11


def test_deleting_a_run_frees_its_space_and_keeps_everything_else(db, path):
    db.ingest([s for seed in range(8) for s in tangled(seed, 150)])
    db.mine(iterations=1)
    kept = outcome(db)
    db.mine(new=True, iterations=3)
    duckdb_file(path, "CREATE TABLE buyers AS SELECT 'mine' AS note, 2 AS run_id")
    size = path.stat().st_size
    db.delete_run(2)
    assert path.stat().st_size < size
    assert db.runs()["run_id"].to_list() == [1]
    assert outcome(db) == kept
    assert db.sql("FROM buyers").rows() == [("mine", 2)]
    with pytest.raises(squishdb.DatabaseError, match=r"no run 2\. The runs are 1\."):
        db.delete_run(2)


def test_a_new_database_is_what_the_migrations_make_of_an_empty_one():
    catalog = """
        SELECT sql FROM duckdb_tables() UNION ALL SELECT sql FROM duckdb_views() WHERE NOT internal
        UNION ALL FROM squish_version ORDER BY ALL
    """
    with duckdb.connect() as created, duckdb.connect() as migrated:
        migrate.initialise(created)
        migrate.upgrade(migrated)
        assert created.sql(catalog).fetchall() == migrated.sql(catalog).fetchall()


NEXT_REVISION = """
import sqlalchemy as sa
from alembic import op
revision, down_revision = "9000", "{newest}"
def upgrade():
    op.add_column("squish_symbols", sa.Column("note", sa.Text))
    {last_step}
"""


@pytest.fixture
def release_with(tmp_path, monkeypatch):
    """Pretends to be a later release, with one more revision."""

    def add_revision(last_step):
        folder = shutil.copytree(migrate.MIGRATIONS, tmp_path / "migrations")
        source = NEXT_REVISION.format(newest=migrate.known_versions()[-1], last_step=last_step)
        (folder / "versions" / "9000_next.py").write_text(source)
        monkeypatch.setattr(migrate, "MIGRATIONS", folder)

    return add_revision


def test_an_older_file_is_migrated_on_opening(shop, release_with):
    before = outcome(shop)
    release_with("pass")
    assert outcome(shop) == before
    assert shop.sql("FROM squish_version").item() == "9000"
    assert "note" in shop.sql("FROM squish_symbols").columns


def test_a_migration_that_fails_changes_nothing(shop, release_with, monkeypatch):
    before = outcome(shop)
    release_with("1 / 0")
    with pytest.raises(ZeroDivisionError):
        shop.runs()
    monkeypatch.undo()
    assert outcome(shop) == before
    assert "note" not in shop.sql("FROM squish_symbols").columns


@pytest.mark.parametrize("name", ["a*[b] #%:x", "it's {ü}", "what?"])
def test_a_file_in_any_folder_can_be_read_and_is_written_or_refused(shop, path, name):
    folder = path.parent / name
    folder.mkdir()
    db = squishdb.open(shutil.copy(path, folder))
    assert len(db.patterns()) == 11
    if "?" in name:
        for use in (db.mine, lambda: squishdb.open(folder / "new.duckdb").ingest([["a"]])):
            with pytest.raises(squishdb.DatabaseError, match=r'folder with a "\?"'):
                use()
    else:
        db.delete_run(1)
        assert len(db.runs()) == 0
    assert [file.name for file in folder.iterdir()] == [path.name]


def test_a_query_larger_than_the_memory_spills(shop, cli, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "100")
    query = "SELECT count(*) AS n FROM (SELECT DISTINCT range, range + 1 FROM range(6000000))"
    assert cli("sql", query, "--csv").stdout.split() == ["n", "6000000"]
