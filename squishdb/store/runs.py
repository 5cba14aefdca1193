"""Listing and deleting runs."""

from squishdb.engine import Connection
from squishdb.model.run import Run
from squishdb.store.file import Store, create_file, replacing, require_run


def find_run(connection: Connection, run_id: int | None = None) -> Run | None:
    """A run by its id, or else the newest."""
    found = connection.execute(
        "SELECT * FROM runs WHERE run_id = coalesce(?, run_id) ORDER BY run_id", [run_id]
    ).fetchall()
    return Run(*found[-1]) if found else None


def run_tables(connection: Connection) -> list[str]:
    """The tables that hold rows of runs."""
    found = connection.execute(
        """
        SELECT table_name FROM duckdb_tables() JOIN duckdb_columns() USING (table_oid, table_name)
        WHERE column_name = 'run_id' AND starts_with(table_name, 'squish_')
        """
    )
    return [name for (name,) in found.fetchall()]


def delete_run(store: Store, run_id: int) -> None:
    """Delete a run, and give its space back. DuckDB shrinks a file only by copying it."""
    store.check()
    with store.lock(), store.open_for_writing() as connection:
        require_run(connection, run_id)
        connection.begin()
        for table in run_tables(connection):
            connection.execute(f"DELETE FROM {table} WHERE run_id = ?", [run_id])
        connection.commit()
        if store.path is None:
            return
        connection.execute("CHECKPOINT")
        [(name,)] = connection.execute("SELECT current_database()").fetchall()
        with replacing(store.path) as draft:
            create_file(draft).close()
            path, source = str(draft).replace("'", "''"), name.replace('"', '""')
            connection.execute(f"ATTACH '{path}' AS \"{source} copy\" (TYPE duckdb)")
            connection.execute(f'COPY FROM DATABASE "{source}" TO "{source} copy"')
            connection.execute(f'DETACH "{source} copy"')
