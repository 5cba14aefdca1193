"""Listing and deleting runs."""

import logging
from contextlib import suppress
from pathlib import Path

from squishdb.engine import Connection, is_alone, literal, quoted
from squishdb.model.run import Mode, Run
from squishdb.store import copies
from squishdb.store.access import access_to
from squishdb.store.file import QUIET, Store, require_run

log = logging.getLogger("squishdb")


def find_run(connection: Connection, run_id: int | None = None) -> Run | None:
    """A run by its id, or else the newest."""
    found = connection.execute(
        "SELECT * FROM runs WHERE run_id = coalesce(?, run_id) ORDER BY run_id", [run_id]
    ).fetchall()
    return Run(*found[-1]) if found else None


def list_runs(connection: Connection) -> list[Run]:
    """Oldest first."""
    return [Run(*row) for row in connection.execute("FROM runs ORDER BY run_id").fetchall()]


def newest_mined_run(connection: Connection, mode: Mode) -> Run | None:
    """Of those that were mined here, and not applied."""
    mined = "FROM runs ANTI JOIN squish_models USING (run_id) WHERE mode = ? ORDER BY run_id"
    found = connection.execute(mined, [mode]).fetchall()
    return Run(*found[-1]) if found else None


def run_tables(connection: Connection) -> list[str]:
    """The tables that hold rows of runs, quoted for SQL."""
    found = connection.execute(
        """
        SELECT table_name FROM system.main.duckdb_columns()
        SEMI JOIN system.main.duckdb_tables() USING (table_oid, database_name, table_name)
        WHERE database_name = system.main.current_database() AND schema_name = 'main'
            AND column_name = 'run_id'
        """
    )
    return [quoted(name) for (name,) in found.fetchall() if name.startswith("squish_")]


def delete_run(store: Store, run_id: int) -> None:
    """Delete a run, and give its space back."""
    store.check()
    with store.lock(), store.open_for_writing() as connection:
        require_run(connection, run_id)
        connection.begin()
        for table in run_tables(connection):
            connection.execute(f"DELETE FROM {table} WHERE run_id = ?", [run_id])
        store.commit(connection)
        if store.path and not _shrink(connection, store.path):
            log.info("%s is in use, so it keeps its size. Later runs reuse the space.", store.name)


def _shrink(connection: Connection, path: Path) -> bool:
    """DuckDB shrinks a file only by copying it. Any other connection would stay with the old
    file, and what it wrote would be lost, so the copy takes its place only if there is none.
    """
    access = access_to(path)
    with access.turnstile:
        access.wait_for(1, QUIET)
        if not is_alone(connection):
            return False
        connection.execute("CHECKPOINT")
    before = copies.stamp(path)
    [(name,)] = connection.execute("SELECT system.main.current_database()").fetchall()
    source, copy = quoted(name), quoted(f"{name} copy")
    with copies.drafting(path) as draft:
        copies.create_file(draft).close()
        connection.execute(f"ATTACH {literal(str(draft))} AS {copy} (TYPE duckdb)")
        try:
            connection.execute(f"COPY FROM DATABASE {source} TO {copy}")
        finally:
            connection.execute(f"DETACH {copy}")
        with access.turnstile:
            access.wait_for(1, QUIET)
            if not is_alone(connection) or copies.stamp(path) != before:
                return False
            try:
                copies.put_in_place(draft, path)  # while our lock keeps other processes out
                return True
            except PermissionError:
                pass
            finally:
                connection.close()
            # Windows replaces no file that is open, which keeps the others safe there.
            with suppress(PermissionError):
                if copies.stamp(path) == before:
                    copies.put_in_place(draft, path)
                    return True
    return False
