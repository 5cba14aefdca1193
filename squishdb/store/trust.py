"""Checking SQL before it runs: what a file has stored, and what a user asks.

DuckDB's own switch, `enable_external_access`, would cripple every connection of the process to
that file, for good. So the SQL is parsed, and followed through the views and macros that it names.
A file's macros can hide built-in functions, so the queries here use qualified ones only.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from squishdb.engine import Connection, literal
from squishdb.errors import DatabaseError, QueryError
from squishdb.store.views import OWN_NAMES

_PURE = re.compile(r"range|generate_series|unnest")
"""Table functions that touch no file."""
_READING = re.compile(
    rf"""{_PURE.pattern} | (read|parquet|duckdb|pragma|test)_\w+ | glob | sniff_csv | summary
    | repeat(_row)? | json_(each|tree) | icu_calendar_names | pg_timezone_names | which_secret
    | (sqlite|postgres|delta|iceberg)_scan | st_read | query_table | histogram(_values)?""",
    re.VERBOSE,
)
"""Those that write none. DuckDB has others, which start logs, profiles and checkpoints."""
_BY_NAME = {"query_table", "histogram", "histogram_values"}
"""They take a table's name as a value, so they can reach any view."""
_BINDS_TEXT = "json_serialize_plan"
_QUERY_NODES = {"SELECT", "SET_OPERATION", "RECURSIVE_CTE", "CTE"}
_CREATE_VIEW = re.compile(r'CREATE (?:"[^"]*"|[^"])*? AS ')
_SEARCHED = ("main", "pg_catalog", "information_schema")


@dataclass(frozen=True)
class _Definition:
    name: str
    schema: str
    kind: str
    sql: str
    in_reach: bool
    """Whether its bare name finds it."""


@dataclass
class _Uses:
    """What a piece of SQL names. A path is a name after its qualifiers, in lower case."""

    tables: set[tuple[str, ...]] = field(default_factory=set)
    table_functions: set[tuple[str, ...]] = field(default_factory=set)
    functions: set[str] = field(default_factory=set)
    queries: list[str] = field(default_factory=list)
    """The texts that it hands to `query`."""
    statements: set[str] = field(default_factory=set)
    """Such as COPY, which DuckDB allows in a WITH clause."""
    parsed: bool = True

    def note(self, node: dict[str, Any]) -> dict[str, Any]:
        kind = node.get("type")
        if "function_name" in node:
            self.functions.add(node["function_name"].lower())
        elif kind == "SHOW_REF" and "query" not in node:
            self.tables.add(("show", node.get("table_name", "").strip('"').lower()))
        elif kind == "TABLE_FUNCTION":
            call = node["function"]
            given = [each["expression"].get("literal", {}) for each in call.get("arguments", [])]
            if _path(call) == ("query",) and [each.get("kind") for each in given] == ["STRING"]:
                self.queries.append(given[0].get("text", ""))
            else:
                self.table_functions.add(_path(call))
        elif isinstance(kind, str) and kind.endswith("_NODE"):
            self.statements |= {kind.removesuffix("_NODE").removesuffix("_QUERY")} - _QUERY_NODES
        return node


def _path(node: dict[str, Any]) -> tuple[str, ...]:
    return tuple(part.lower() for part in node.get("qualified_name", {}).get("path", ["?"]))


def _tables(tree: Any, ctes: frozenset[str] = frozenset()) -> Iterator[tuple[str, ...]]:
    """The tables that a parsed query takes from outside its own WITH clauses."""
    if isinstance(tree, list):
        for each in tree:
            yield from _tables(each, ctes)
    elif isinstance(tree, dict):
        if tree.get("type") == "BASE_TABLE":
            spelled = ".".join(tree["qualified_name"]["path"])
            if "." in spelled or spelled not in ctes:
                yield _path(tree)
        for cte in tree.get("cte_map", {}).get("map", ()):
            yield from _tables(cte["value"], ctes)
            ctes |= {cte["key"]}
        for key, each in tree.items():
            if key != "cte_map" and isinstance(each, list | dict):
                yield from _tables(each, ctes)


_remembered: dict[str, _Uses] = {}
"""A file is checked after each change, but the texts of its views seldom differ."""
_MOST_REMEMBERED = 500


def _parsed_uses(connection: Connection, sql: str) -> _Uses | None:
    if uses := _remembered.get(sql):
        return uses
    # Not a parameter: binding one makes DuckDB import pandas.
    arguments = f"{literal(sql)}, skip_null := true, skip_empty := true"
    [(tree,)] = connection.execute(f"SELECT system.main.json_serialize_sql({arguments})").fetchall()
    uses = _Uses()
    parsed = json.loads(tree, object_hook=uses.note)
    if parsed["error"]:
        return None
    uses.tables.update(_tables(parsed))
    if len(_remembered) >= _MOST_REMEMBERED:
        _remembered.clear()
    _remembered[sql] = uses
    return uses


class Definitions:
    """The views, macros, tables and triggers that a connection sees."""

    def __init__(self, connection: Connection) -> None:
        self._stored = defaultdict[str, list[_Definition]](list)
        self._built_in: set[str] = set()
        self._table_functions: set[str] = set()
        [(home,)] = connection.execute("SELECT system.main.current_database()").fetchall()
        found = connection.execute(
            """
            SELECT database_name, schema_name, function_name, function_type, macro_definition
            FROM system.main.duckdb_functions()
            UNION SELECT database_name, schema_name, view_name, 'view', sql
            FROM system.main.duckdb_views()
            UNION SELECT database_name, schema_name, table_name, 'stored table', sql
            FROM system.main.duckdb_tables()
            UNION SELECT database_name, schema_name, table_name, 'trigger on', ''
            FROM system.main.duckdb_triggers()
            """
        )
        for database, schema, spelled, kind, text in found.fetchall():
            name = spelled.lower()
            if database in ("system", "temp"):
                # Other views, such as `tables`, are used with their schema and cannot be hidden.
                if kind != "view" or name.startswith(("duckdb_", "pg_", "pragma_", "sqlite_")):
                    self._built_in.add(name)
                if kind == "table":
                    self._table_functions.add(name)
            elif text is not None:
                sql = _CREATE_VIEW.sub("", text, 1) if kind == "view" else text
                sql = f"SELECT {sql}" if kind == "macro" else sql
                in_reach = database == home and schema.lower() in _SEARCHED
                self._stored[name].append(_Definition(name, schema.lower(), kind, sql, in_reach))

    def check_own(self, connection: Connection, name: str) -> None:
        """Raise unless all that squishdb's own queries can reach stays inside the database."""
        pending = [
            each
            for key, definitions in self._stored.items()
            if key in OWN_NAMES or key in self._built_in or key.startswith("squish_")
            for each in definitions
            if each.in_reach
        ]
        seen = set(pending)
        while pending:
            definition = pending.pop()
            uses = self._uses(connection, definition.sql, definition.kind)
            if fault := self._leaves_database(definition, uses):
                raise DatabaseError(
                    f"{name} has been altered: its {definition.kind.replace('_', ' ')} "
                    f"{json.dumps(definition.name)} {fault}, so squishdb will not use the file. "
                    "If you trust it, drop or restore that in a DuckDB client."
                )
            pending += (reached := self._reached(uses) - seen)
            seen |= reached

    def check_query(self, connection: Connection, sql: str) -> None:
        """Raise unless the query, with all that it can reach, writes nothing."""
        pending, seen = [(sql, "query", "this")], set[_Definition]()
        while pending:
            text, kind, who = pending.pop()
            uses = self._uses(connection, text, kind)
            if found := self._writers(uses):
                raise QueryError(
                    f"Queries are read-only, and {who} uses {json.dumps(min(found))}, which could "
                    "write. Run it in a DuckDB client."
                )
            reached = self._reached(uses) - seen
            seen |= reached
            pending += [(each, "query", who) for each in uses.queries]
            pending += [(each.sql, each.kind, json.dumps(each.name)) for each in reached]

    def _leaves_database(self, definition: _Definition, uses: _Uses) -> str | None:
        if definition.kind == "trigger on":
            return "could run anything"
        if not uses.parsed and definition.kind != "stored table":
            return "cannot be checked"
        found = self._writers(uses) | self._calls_beyond(uses, _PURE)
        found |= {"query"} if uses.queries else set()
        # DuckDB takes an unknown table for a file, if its name has a suffix.
        found |= {name for name in map(".".join, uses.tables) if "." in name or ":" in name}
        return f"uses {json.dumps(min(found))}" if found else None

    def _writers(self, uses: _Uses) -> set[str]:
        return uses.statements | self._calls_beyond(uses, _READING) | uses.functions & {_BINDS_TEXT}

    def _calls_beyond(self, uses: _Uses, allowed: re.Pattern[str]) -> set[str]:
        return {
            path[-1]
            for path in uses.table_functions
            if not allowed.fullmatch(path[-1]) and not self._is_table_macro(path)
        }

    def _is_table_macro(self, path: tuple[str, ...]) -> bool:
        return (
            path[-1] not in self._built_in
            and "system" not in path[:-1]
            and any(
                each.kind == "table_macro" and (each.in_reach or len(path) > 1)
                for each in self._stored.get(path[-1], ())
            )
        )

    def _reached(self, uses: _Uses) -> set[_Definition]:
        def named(names: Iterable[str]) -> set[_Definition]:
            return {each for name in names for each in self._stored.get(name, ())}

        if any(path[-1] in _BY_NAME for path in uses.table_functions):
            return named(self._stored)
        bare = named(path[0] for path in uses.tables if len(path) == 1)
        return (
            {each for each in bare if each.in_reach and "macro" not in each.kind}
            | named(path[-1] for path in uses.tables if len(path) > 1)
            | {each for each in named(uses.functions) if "macro" in each.kind or not uses.parsed}
        )

    def _uses(self, connection: Connection, sql: str, kind: str) -> _Uses:
        if kind in ("stored table", "trigger on"):
            # A column's expression can call a function, but cannot hold a query.
            called = {name for name in (*self._stored, _BINDS_TEXT) if _is_called(name, sql)}
            return _Uses(functions=called)
        return _parsed_uses(connection, sql) or self._guess_uses(sql)

    def _guess_uses(self, sql: str) -> _Uses:
        """DuckDB gives no tree for a PIVOT. Its text is searched, erring towards finding more."""
        plain = sql.lower().replace('"', "").replace("'", "")
        names = (*self._stored, _BINDS_TEXT)
        hidden = re.search(r"(?:[(\n\r]|\*/)\W*(copy)\b|\b(u&)|\b(e'[^']*\\)", sql, re.IGNORECASE)
        calls = self._table_functions | _BY_NAME
        return _Uses(
            table_functions={(name,) for name in calls if _is_called(name, sql)},
            functions={name for name in names if re.sub("[\"']", "", name) in plain},
            statements={hidden[hidden.lastindex or 0].upper()} if hidden else set(),
            parsed=False,
        )


def _is_called(name: str, sql: str) -> bool:
    spelled, text = name.replace('"', '""'), sql.lower()
    if spelled not in text:
        return False
    return bool(re.search(rf"(?<![a-z_]){re.escape(spelled)}\W*?(\(|--|/\*)", text))
