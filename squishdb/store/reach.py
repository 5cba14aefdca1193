"""What a user's SQL may name, and the limits under which a server runs it."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from squishdb.cancelling import cancellable, stopped_by
from squishdb.engine import Connection, literal
from squishdb.errors import CancelledError, QueryError
from squishdb.store.views import OWN_NAMES

Node = dict[str, Any]

_QUERIES = {"SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE"}
_BARRED = {"json_serialize_plan", "write_log"}
"""The first binds SQL that it gets as text."""
_UNBOUNDED = {
    *("repeat", "lpad", "rpad", "bitstring", "list_resize", "array_resize", "format", "printf"),
    *("range", "generate_series", "current_setting", "sleep_ms"),
}
"""Functions that take any memory they are asked for, whatever the limit, or tell of the machine."""
_HARMLESS_TABLES = {"range", "generate_series", "unnest"}


class Limits(NamedTuple):
    seconds: float
    memory: str
    rows: int


limits: ContextVar[Limits | None] = ContextVar("limits", default=None)
"""A server sets them. The command line and the API have none."""


def parsed(connection: Connection, sql: str) -> Node:
    """DuckDB's tree of a query. It has `error`, and then `error_message` or else `statements`."""
    # Not a parameter: binding one makes DuckDB import pandas.
    serialize = f"SELECT system.main.json_serialize_sql({literal(sql)}, skip_null := true)"
    return json.loads(connection.execute(serialize).fetchall()[0][0])


def out_of_reach(connection: Connection | None, tree: Node) -> str | None:
    """The first thing named that holds data and is not one of squishdb's own views, which
    trust.py has found to stay inside the database. Pass the connection if it may have macros."""
    barred = _BARRED | (_UNBOUNDED if limits.get() else set())
    if connection:
        macros = "SELECT function_name FROM system.main.duckdb_functions() WHERE NOT internal"
        barred |= {name.lower() for (name,) in connection.execute(macros).fetchall()} - OWN_NAMES
    waiting: list[tuple[Any, frozenset[str]]] = [(tree, OWN_NAMES)]
    while waiting:
        node, known = waiting.pop()
        if isinstance(node, list):
            waiting += [(each, known) for each in node]
        if not isinstance(node, dict):
            continue
        node, kind = dict(node), str(node.get("type"))
        for named in node.pop("cte_map", {}).get("map", ()):  # each sees only those before it
            waiting.append((named["value"], known))
            known |= {named["key"].lower()}
        if kind == "BASE_TABLE":
            if (table := ".".join(node["qualified_name"]["path"])).lower() not in known:
                return table
        elif kind == "TABLE_FUNCTION":
            name = node["function"].get("function_name", "a table function")
            if name.lower() not in _HARMLESS_TABLES | OWN_NAMES:
                return str(name)
            node = node["function"]
        elif node.get("function_name", "").lower() in barred:
            return str(node["function_name"])
        elif kind == "RECURSIVE_CTE_NODE":
            waiting.append((node.pop("right"), known | {node["cte_name"].lower()}))
        elif kind.endswith(("_NODE", "SHOW_REF")) and kind not in _QUERIES:
            return kind.partition("_")[0]
        waiting += [(each, known) for each in node.values()]
    return None


@contextmanager
def limited(connection: Connection) -> Iterator[None]:
    """The settings hold for all of the process's connections to the file, until the last closes.
    That is why only a server, which writes nothing itself, may ask for them."""
    if (allowed := limits.get()) is None:
        yield
        return
    connection.execute(f"SET memory_limit = {literal(allowed.memory)}")
    connection.execute("SET max_temp_directory_size = '2GB'")
    connection.execute("SET enable_external_access = false")
    timer = threading.Timer(allowed.seconds, (is_late := threading.Event()).set)
    timer.start()
    try:
        with stopped_by(is_late), cancellable(connection):
            yield
    except CancelledError:
        if not is_late.is_set():
            raise
        raise QueryError(f"The query was stopped after {allowed.seconds:g} seconds.") from None
    finally:
        timer.cancel()
