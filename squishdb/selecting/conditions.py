"""One condition in SQL, as a user wrote it, on the rows of a frame.

It may ask squishdb's own views in a subquery, and can name nothing else that holds data.
"""

import json
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

import duckdb
import numpy as np
import polars as pl
import polars.selectors as cs

from squishdb.cancelling import cancellable
from squishdb.engine import Connection, connect, first_line, literal, quieten, register
from squishdb.errors import OptionError
from squishdb.interrupts import interruptible
from squishdb.model.data import Array
from squishdb.selecting.answer import Notes
from squishdb.selecting.columns import as_numbers
from squishdb.store.reach import Node, limited, out_of_reach, parsed
from squishdb.store.views import OWN_NAMES

_ROW = "squish_row"
_ORDERINGS = re.compile("COMPARE_(LESS|GREATER|BETWEEN|NOT_BETWEEN)")
_UNKNOWN = re.compile(r'Referenced column "(.*?)" (?:was )?not found', re.DOTALL)
_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]* ?(Z|[+-]\d\d(:?\d\d)?)")
_EXAMPLE = """as in "length > 5 AND sequence_id <> 'test'\""""
_MOSTLY = 0.9
_MEMORY = "1GB"

_scratch = threading.local()


class UnknownColumnError(Exception):
    """Whoever gave the rows knows best what to say. The argument is the name."""


class Condition:
    def __init__(self, option: str, text: str) -> None:
        """Text that parses bare closes no bracket that it did not open, and text that parses in
        brackets has no further clause or statement. So what does both is one expression."""
        if re.search("[\0\ud800-\udfff]", text):
            raise OptionError(f"{option} holds a character that is not valid text.")
        self._option, self._text = option, text
        self._parsed(f"SELECT 1 WHERE {text}\n")
        self._tree = self._parsed(f"SELECT 1 WHERE (\n{text}\n)")
        self._expression: Node = self._tree["statements"][0]["node"]["where_clause"]
        self.names = _columns_in(self._expression)
        """Of the columns that it may mean."""

    def _parsed(self, sql: str) -> Node:
        try:
            tree = parsed(_in_memory(), sql)
        except RecursionError:
            raise OptionError(f"{self._option} is nested too deeply.") from None
        if tree["error"]:
            fault = tree["error_message"].partition("\n")[0]
            raise OptionError(
                f'{self._option} "{self._text}" is not one condition in SQL: {fault}. Write text '
                "in single quotes, and a column's name in double quotes if it has spaces or signs "
                "or is a word of SQL, such as group."
            )
        return tree

    def flags(
        self,
        rows: pl.DataFrame,
        zone: str | None,
        database: Callable[[], AbstractContextManager[Connection]],
        notes: Notes,
    ) -> Array:
        """Whether it is true of each row. The `database` is opened only if it names a view."""
        nodes = list(_nodes(self._expression))
        needs_views = any(
            node.get("type") == "BASE_TABLE" or node.get("function_name", "").lower() in OWN_NAMES
            for node in nodes
        )
        texts = {name.lower() for name in rows.select(cs.string(), cs.categorical()).columns}
        is_moved = _move_offsets(self._expression, zone, texts)
        if zone and not is_moved:  # then `hour(start_time)` and `start_time::TIME` are local
            rows = rows.with_columns(cs.datetime(time_zone=zone).dt.replace_time_zone(None))
        with database() if needs_views else _without_views() as connection, limited(connection):
            if name := out_of_reach(connection if needs_views else None, self._expression):
                raise OptionError(
                    f'{self._option} cannot use "{name}". It reads only the columns of a sequence '
                    "and, in a subquery, squishdb's own views."
                )
            connection.execute(f"SET SESSION TimeZone = {literal(zone or 'UTC')}")
            sql = self._deserialised() if is_moved else self._text
            if numbers := self._texts_of_numbers(rows, nodes, notes):
                with suppress(OptionError):
                    found = self._true_of(connection, sql, rows.with_columns(numbers))
                    notes.tell(f"{numbers[0].name} is stored as text, and compared as numbers.")
                    return found
                notes.warn(f"{numbers[0].name} holds numbers, but is compared as text here.")
            return self._true_of(connection, sql, rows)

    def _deserialised(self) -> str:
        sql = f"SELECT json_deserialize_sql({literal(json.dumps(self._tree))}::JSON)"
        return _in_memory().execute(sql).fetchall()[0][0].removeprefix("SELECT 1 WHERE ")

    def _texts_of_numbers(
        self, rows: pl.DataFrame, nodes: list[Node], notes: Notes
    ) -> list[pl.Series]:
        """As text, '9' is more than '20000', which nobody means."""
        ordered = {
            side["column_names"][-1].lower()
            for node in nodes
            if _ORDERINGS.match(str(node.get("type")))
            for side in node.values()
            if isinstance(side, dict) and "column_names" in side
        }
        found = []
        for values in rows.select(cs.string(), cs.categorical()).cast(pl.String):
            if values.name.lower() not in ordered - {"sequence_id"}:
                continue
            if (numbers := as_numbers(values)) is not None:
                found.append(numbers)
            elif values.cast(pl.Float64, strict=False).count() > _MOSTLY * values.count():
                notes.warn(
                    f"Not all values of {values.name} are numbers, so it is compared as text.",
                    f'For numbers, write TRY_CAST("{values.name}" AS DOUBLE).',
                )
        return found

    def _true_of(self, connection: Connection, sql: str, rows: pl.DataFrame) -> Array:
        register(connection, squish_rows=rows.with_row_index(_ROW))
        try:
            answers = connection.sql(f"SELECT #1, (\n{sql}\n) FROM squish_rows AS sequences")
            if (kinds := list(map(str, answers.types[1:]))) != ["BOOLEAN"]:
                raise OptionError(
                    f'{self._option} "{self._text}" gives {", ".join(kinds)}, and not true or '
                    f"false. Compare it with something, {_EXAMPLE}."
                )
            [numbers] = answers.filter("#2").project("#1").fetchnumpy().values()
        except duckdb.InterruptException:
            raise
        except duckdb.Error as error:
            if unknown := _UNKNOWN.search(str(error)):
                raise UnknownColumnError(unknown[1]) from None
            fault = first_line(error)
            if f'"{_ROW}" must appear in the GROUP BY' in fault:
                fault = "For a figure of all, add OVER (), as in length > avg(length) OVER ()."
            raise OptionError(f'{self._option} "{self._text}" failed. {fault}') from None
        flags = np.zeros(len(rows), bool)
        flags[numbers] = True
        return flags


def _in_memory() -> Connection:
    """An empty database for each thread, since opening one takes longer than most conditions."""
    if not hasattr(_scratch, "connection"):
        _scratch.connection = connect(memory_limit=_MEMORY)
        _scratch.connection.execute("SET enable_external_access = false")
    return _scratch.connection


@contextmanager
def _without_views() -> Iterator[Connection]:
    with quieten(_in_memory().cursor()) as cursor, interruptible(cursor), cancellable(cursor):
        yield cursor


def _nodes(tree: Any) -> Iterator[Node]:
    waiting = [tree]
    while waiting:
        if isinstance(each := waiting.pop(), dict):
            yield each
            waiting += each.values()
        elif isinstance(each, list):
            waiting += each


def _columns_in(tree: Any) -> list[str]:
    return list({name: None for node in _nodes(tree) for name in node.get("column_names", ())})


def _move_offsets(expression: Node, zone: str | None, texts: set[str]) -> bool:
    """DuckDB drops the offset of a text that it reads as a TIMESTAMP. So each time with an offset
    is written anew: in the zone, or in UTC within a subquery, as the views are. One that is
    compared with a column of text stays. Returns whether there was any."""
    nodes = list(_nodes(expression))
    inner = {id(each) for node in nodes for each in _nodes(node.get("subquery"))}
    as_text = {
        id(each)
        for node in nodes
        if str(node.get("type")).startswith("COMPARE_")
        and any(
            side.get("column_names", [""])[-1].lower() in texts
            for side in (*node.values(), *node.get("children", ()))
            if isinstance(side, dict)
        )
        for each in _nodes(node)
    }
    is_moved = False
    for node in nodes:
        text = node.get("text") if node.get("kind") == "STRING" else None
        if text and _WITH_OFFSET.fullmatch(text) and id(node) not in as_text:
            with suppress(ValueError, OverflowError):
                there = UTC if zone is None or id(node) in inner else ZoneInfo(zone)
                node["text"] = datetime.fromisoformat(text).astimezone(there).isoformat(" ")
                is_moved = True
    return is_moved
