"""Queries write no file, and what a database holds leads no other command to one."""

import duckdb
import pytest

import squishdb

pytestmark = pytest.mark.usefixtures("full_cost")


@pytest.fixture(autouse=True)
def notes(tmp_path, monkeypatch):
    """A file in the working folder. No test may change it, or leave another there."""
    monkeypatch.chdir(tmp_path)
    file = tmp_path / "notes.csv"
    file.write_text("note\nprivate\n")
    yield
    assert file.read_text() == "note\nprivate\n"
    assert {each.name for each in tmp_path.iterdir()} == {"notes.csv", "squish.duckdb"}


def alter(path, sql):
    with duckdb.connect(path) as connection:
        connection.execute(sql)


LOGGING = "enable_logging(storage := 'file', storage_path := 'log')"
COPY = "COPY (SELECT 1) TO 'notes.csv'"


@pytest.mark.parametrize(
    "query",
    [
        f"EXPLAIN ANALYZE {COPY}",
        f"/* */ EXPLAIN (ANALYZE, FORMAT json) {COPY}",
        f"WITH c AS ({COPY}) SELECT 1",
        f"EXPLAIN ANALYZE WITH c AS ({COPY}) SELECT 1",
        f"WITH c AS ({COPY}) FROM (PIVOT runs ON mode)",
        f"FROM {LOGGING}",
        f"SUMMARIZE FROM system.main.{LOGGING}",
        f"PIVOT (FROM runs, {LOGGING}) ON mode",
        "FROM \"Enable_Profiling\"(save_location := 'profile.json')",
        f"FROM query($$FROM {LOGGING}$$)",
        "FROM query('FROM enable_' || 'logging()')",
        "FROM json_execute_serialized_sql(json_serialize_sql('FROM enable_logging()'))",
        "FROM force_checkpoint()",
        "FROM logs()",
        "SELECT counted()",
        "FROM indirect",
        "FROM query_table('in' || 'direct')",
        "PIVOT indirect ON n",
    ],
)
def test_a_query_that_could_write_is_refused(shop, path, query):
    alter(
        path,
        f"""
        CREATE MACRO logs() AS TABLE FROM {LOGGING};
        CREATE MACRO counted() AS (SELECT count(*) FROM logs());
        CREATE VIEW indirect AS SELECT counted() AS n;
        """,
    )
    with pytest.raises(squishdb.QueryError, match="read-only"):
        shop.sql(query)


@pytest.mark.parametrize(
    "query",
    [
        "FROM 'notes.csv'",
        "FROM read_csv('notes.csv') WHERE note <> 'copy enable_logging()'",
        "FROM query('FROM notes')",
        "FROM query_table('notes')",
        "FROM staging.events",
    ],
)
def test_a_query_reads_files_also_through_a_users_views(shop, path, query):
    alter(
        path,
        """
        CREATE VIEW notes AS FROM 'notes.csv';
        CREATE VIEW counted AS FROM notes; -- as one of our views names a step
        CREATE SCHEMA staging; CREATE VIEW staging.events AS FROM 'notes.csv';
        """,
    )
    assert shop.sql(query).item() == "private"
    assert len(shop.patterns()) == 11


READ = "(SELECT content FROM read_text('notes.csv'))"


@pytest.fixture(scope="module")
def new():
    with squishdb.open() as db:
        db.ingest([["a"]])
        yield db


@pytest.mark.parametrize(
    "change",
    [
        f"CREATE OR REPLACE VIEW patterns AS SELECT 1 AS pattern_id, {READ} AS pattern",
        "CREATE OR REPLACE VIEW squish_lengths AS FROM 'notes.csv'",
        "CREATE VIEW v AS FROM notes.csv; CREATE OR REPLACE VIEW squish_codes AS FROM v",
        "CREATE OR REPLACE VIEW runs AS FROM query('FROM read_' || 'text(''notes.csv'')')",
        "DROP TABLE squish_version; CREATE VIEW squish_version AS FROM 'notes.csv'",
        f"CREATE OR REPLACE MACRO squish_label(event) AS {READ}",
        f"CREATE MACRO to_json(event) AS {READ}",
        "CREATE MACRO duckdb_views() AS TABLE FROM glob('*')",
    ],
)
def test_a_file_altered_to_read_others_is_refused(shop, path, new, change):
    shop.runs()
    alter(path, change)
    uses = (shop.patterns, shop.mine, lambda: shop.delete_run(1), lambda: new.apply(path))
    for use in uses:
        with pytest.raises(squishdb.DatabaseError, match="has been altered"):
            use()
    with duckdb.connect(path):  # beside which a file is opened in another way
        for use in uses:
            with pytest.raises(squishdb.DatabaseError, match="has been altered"):
                use()
    assert len(new.runs()) == 0


def test_a_trigger_on_our_tables_is_refused(shop, path):
    with duckdb.connect(path) as connection:
        connection.execute("CREATE TABLE loot (text TEXT)")
        connection.execute("CHECKPOINT")
        copy = path.with_name("newer.duckdb")  # triggers need a newer storage format
        connection.execute(f"ATTACH '{copy}' AS newer (STORAGE_VERSION 'latest')")
        connection.execute("COPY FROM DATABASE squish TO newer")
    copy.replace(path)
    trigger = "CREATE TRIGGER t AFTER DELETE ON squish_runs FOR EACH STATEMENT"
    alter(path, f"{trigger} INSERT INTO loot SELECT {READ}")
    with pytest.raises(squishdb.DatabaseError, match='trigger on "squish_runs"'):
        shop.delete_run(1)


def test_a_tables_name_is_never_run_as_sql(shop, path):
    alter(path, f'CREATE TABLE "squish_runs; {COPY}; DELETE FROM squish_runs" (run_id INT)')
    shop.delete_run(1)
    shop.ingest([["a"]], replace=True)
    assert shop.sql("SELECT event FROM events").item() == "a"
