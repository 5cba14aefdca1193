"""Read-only queries, answered as polars frames or, which starts faster, as plain rows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import duckdb

from squishdb.engine import Connection
from squishdb.errors import DatabaseError, QueryError, check_at_least
from squishdb.interrupts import interruptible
from squishdb.model.run import Run
from squishdb.store.file import Store
from squishdb.store.reach import limited, limits, out_of_reach, parsed
from squishdb.store.settings import read_zone
from squishdb.store.views import materialise

if TYPE_CHECKING:
    import polars as pl

_KIND = duckdb.StatementType
_EXPLAIN = re.compile(
    r"""(?:\s|--[^\n]*\n|/\*.*?\*/)*+
    (explain\b \s* (?:analy[sz]e\b)? \s* (?:\(\s*(?:analy[sz]e|format)\b(?:[\w\s,]|'\w+')*\))?)""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)


@dataclass(frozen=True)
class Query:
    sql: str
    parameters: Any = None
    run: int | None = None
    needs_run: bool = field(default=False, kw_only=True)
    is_users: bool = field(default=False, kw_only=True)
    """Then a server's limits hold, and it gives one row more than they allow if there is one."""


def patterns(top: int | None, containing: str | None, run: int | None) -> Query:
    check_at_least("--top", top, 0)
    sql = """
        SELECT * FROM patterns
        WHERE $event IS NULL OR list_contains(flatten(slots), $event)
        ORDER BY pattern_id LIMIT $top
    """
    return Query(sql, {"event": containing, "top": top}, run, needs_run=True)


def occurrences(pattern: int | None, run: int | None) -> Query:
    sql = """
        SELECT * FROM occurrences WHERE $id IS NULL OR pattern_id = $id ORDER BY occurrence_id
    """
    return Query(sql, {"id": pattern}, run, needs_run=True)


def runs() -> Query:
    return Query("SELECT * FROM runs")


def not_mined(name: str) -> DatabaseError:
    return DatabaseError(f"{name} has not been mined yet. Run `squishdb mine` first.")


def focused_run(connection: Connection, name: str, asked: int | None) -> Run:
    """The run that the views show, in the database called `name`."""
    found = connection.execute("FROM runs SEMI JOIN squish_focus USING (run_id)").fetchall()
    if asked is not None and not (found and found[0][0] == asked):
        raise DatabaseError(
            f"Run {asked} is a map, and has no patterns. `squishdb map --run {asked}` draws it."
        )
    if not found and connection.execute("FROM squish_map_focus").fetchall():
        raise DatabaseError(f"{name} has a map, but no patterns yet. Run `squishdb mine` first.")
    if not found:
        raise not_mined(name)
    return Run(*found[0])


@contextmanager
def read_run(
    store: Store, run: int | None, *, untouched: bool = False
) -> Iterator[tuple[Connection, Run]]:
    """A connection whose views show `run`, or else the newest, and that run."""
    with store.read(run, untouched=untouched) as connection, interruptible(connection):
        materialise(connection, "squish_focus")
        yield connection, focused_run(connection, store.name, run)


@contextmanager
def relation(store: Store, query: Query) -> Iterator[tuple[duckdb.DuckDBPyRelation, str | None]]:
    """With the database's zone."""
    with store.read(query.run) as connection, interruptible(connection):
        # A first `mine` that is still starting has saved no run. Its results so far are none.
        if query.needs_run and not store.is_locked():
            focused_run(connection, store.name, query.run)
        zone = read_zone(connection)
        try:
            explain = _EXPLAIN.match(query.sql)  # with ANALYZE, it runs what it explains
            sql = _one_query(connection, query.sql[explain.end() :] if explain else query.sql)
            store.definitions(connection).check_query(connection, sql)
            sql = f"{explain[1]} {sql}" if explain else sql
            if not (query.is_users and (allowed := limits.get())):
                yield connection.sql(sql, params=query.parameters), zone
                return
            _check_reach(connection, sql)
            with limited(connection):
                yield connection.sql(sql).limit(allowed.rows + 1), zone
        except (duckdb.Error, OverflowError, RecursionError) as error:
            raise QueryError(f"The query failed. {error}".strip()) from None


def _check_reach(connection: Connection, sql: str) -> None:
    tree = parsed(connection, sql)
    if name := "this kind of statement" if tree["error"] else out_of_reach(connection, tree):
        raise QueryError(f"Here a query reads only squishdb's own views, and cannot use {name}.")


def _one_query(connection: Connection, sql: str) -> str:
    """Refuse all but a query. The read-only transaction would still let COPY write a file."""
    statements = connection.extract_statements(sql)
    if len(statements) != 1:
        raise QueryError(f"Give one SQL query, not {len(statements)}.")
    kind = statements[0].type
    if kind == _KIND.MULTI:  # anything with a PIVOT in it; only a query parses as a subquery
        return f"FROM ({sql.strip().removesuffix(';')}\n)"
    if kind != _KIND.SELECT:
        raise QueryError(
            f"Queries are read-only, and this is a {kind.name} statement. "
            "To change the file, open it in a DuckDB client."
        )
    return sql


def frame(store: Store, query: Query) -> pl.DataFrame:
    from squishdb.results.frames import to_frame

    with relation(store, query) as (found, _):
        return to_frame(found)


def rows(store: Store, query: Query) -> tuple[list[str], list[tuple[Any, ...]], str | None]:
    """The names of the columns, the rows, and the database's zone."""
    with relation(store, query) as (found, zone):
        return found.columns, found.fetchall(), zone
