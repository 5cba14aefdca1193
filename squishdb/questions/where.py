"""`--where`: one condition in SQL on what is known of each sequence.

It may ask squishdb's own views in a subquery, which store/trust.py has found to stay inside the
database. It can name nothing else that holds data.
"""

import json
import logging
import re
from difflib import get_close_matches
from typing import Any

import duckdb
import numpy as np

from squishdb.engine import Connection, first_line, literal, quoted
from squishdb.errors import OptionError
from squishdb.model.data import Array
from squishdb.questions.contrast.columns import TIMES
from squishdb.store import attributes
from squishdb.store.views import OWN_NAMES

logger = logging.getLogger("squishdb")

_BUILT_IN = ("sequence_id", "length", *TIMES)
_NUMBER = "squish_sequence"
_QUERIES = {"SELECT_NODE", "SET_OPERATION_NODE"}
_UNKNOWN = re.compile(r'Referenced column "(.*?)" (?:was )?not found', re.DOTALL)
_EXAMPLE = """as in --where "length > 5 AND sequence_id <> 'test'\""""
_MOST_LISTED = 20

Node = dict[str, Any]


def meeting(connection: Connection, condition: str, total: int) -> Array:
    """For each of the `total` sequences, whether the condition is true of it."""
    nodes, kept = _parsed(connection, condition), attributes.columns(connection)
    _check_reach(connection, nodes)
    named = {name.lower() for node in nodes for name in node.get("column_names", ())}
    facts = _facts([each for each in kept if each.per_sequence], named)
    try:
        answers = connection.sql(f"SELECT #1, (\n{condition}\n) FROM ({facts}) AS sequences")
        if (kinds := list(map(str, answers.types[1:]))) != ["BOOLEAN"]:
            raise OptionError(
                f'--where "{condition}" gives {", ".join(kinds)}, and not true or false. '
                f"Compare it with something, {_EXAMPLE}."
            )
        [numbers] = answers.filter("#2").project("#1").fetchnumpy().values()
    except duckdb.InterruptException:
        raise
    except duckdb.Error as error:
        if unknown := _UNKNOWN.search(str(error)):
            raise OptionError(_no_such_column(unknown[1], kept)) from None
        fault = first_line(error)
        if f'"{_NUMBER}" must appear in the GROUP BY' in fault:
            fault = (
                "For a figure of all sequences, add OVER (), as in length > avg(length) OVER ()."
            )
        raise OptionError(f'--where "{condition}" failed. {fault}') from None
    flags = np.zeros(total, bool)
    flags[numbers] = True
    return flags


def _parsed(connection: Connection, condition: str) -> list[Node]:
    """Text that parses bare closes no bracket that it did not open, and text that parses in
    brackets has no further clause or statement. So what does both is one expression."""
    if re.search("[\0\ud800-\udfff]", condition):
        raise OptionError("--where holds a character that is not valid text.")
    nodes: list[Node] = []

    def collected(node: Node) -> Node:
        nodes.append(node)
        return node

    for place in (f"{condition}\n", f"(\n{condition}\n)"):
        sql = literal(f"SELECT 1 WHERE {place}")
        # Not a parameter: binding one makes DuckDB import pandas.
        serialize = f"SELECT system.main.json_serialize_sql({sql}, skip_null := true)"
        try:
            tree = json.loads(connection.execute(serialize).fetchall()[0][0], object_hook=collected)
        except RecursionError:
            raise OptionError("--where is nested too deeply.") from None
        if tree["error"]:
            fault = tree["error_message"].partition("\n")[0]
            raise OptionError(
                f'--where "{condition}" is not one condition in SQL: {fault}. Write text in single '
                "quotes, and a column's name in double quotes if it has spaces or signs or is a "
                "word of SQL, such as group."
            )
    return nodes


def _check_reach(connection: Connection, nodes: list[Node]) -> None:
    macros = connection.execute(
        "SELECT function_name FROM system.main.duckdb_functions() WHERE NOT internal"
    )
    # The first binds SQL that it is given as text.
    barred = {"json_serialize_plan", "write_log", *(name.lower() for (name,) in macros.fetchall())}
    for node in nodes:
        kind, name = node.get("type"), ""
        if kind == "BASE_TABLE":
            table = ".".join(node["qualified_name"]["path"])
            name = "" if table.lower() in OWN_NAMES else table
        elif kind == "TABLE_FUNCTION":
            name = node["function"].get("function_name", "a table function")
        elif node.get("function_name", "").lower() in barred - OWN_NAMES:
            name = node["function_name"]
        elif isinstance(kind, str) and kind.endswith(("_NODE", "SHOW_REF")):
            name = "" if kind in _QUERIES else kind.partition("_")[0]
        if name:
            raise OptionError(
                f'--where cannot use "{name}". It reads only the columns of a sequence and, in a '
                "subquery, squishdb's own views."
            )


def _facts(kept: list[attributes.Column], named: set[str]) -> str:
    """A row for each sequence: its number, then the `named` columns. The others cost nothing."""
    own = {each.name.lower(): each for each in kept if each.name.lower() in named}
    for name in sorted(own.keys() & _BUILT_IN):
        logger.warning("In --where, %s is the kept column of that name.", name)
    cells = [f"s.sequence AS {_NUMBER}", "s.sequence_id"]
    cells += [] if "length" in own else ["s.length"]
    times = {name: sql for name, sql in TIMES.items() if name in named and name not in own}
    values = {each.name: f"any_value({each.stored})" for each in own.values()}
    joins = ""
    for table, columns in (("squish_events", times), ("squish_attributes", values)):
        if columns:
            listed = ", ".join(f"{sql} AS v{n}" for n, sql in enumerate(columns.values()))
            joins += f"""
                LEFT JOIN (SELECT sequence, {listed} FROM {table} GROUP BY sequence) AS {table}
                ON {table}.sequence = s.sequence
            """
            cells += [f"{table}.v{n} AS {quoted(name)}" for n, name in enumerate(columns)]
    return f"SELECT {', '.join(cells)} FROM squish_sequences AS s {joins}"


def _no_such_column(name: str, kept: list[attributes.Column]) -> str:
    for each in kept:
        if each.name.lower() == name.lower() and not each.per_sequence:
            return (
                f'For --where, the column "{name}" has several values in one sequence. To select '
                "by any of them, write: sequence_id IN (SELECT sequence_id FROM event_attributes "
                f"WHERE {_as_typed(each.name)} = ...)"
            )
    names = [*(each.name for each in kept if each.per_sequence), *_BUILT_IN]
    folded = {each.lower(): _as_typed(each) for each in names}
    near = [*get_close_matches(name.lower(), folded), *(n for n in folded if name.lower() in n)]
    fault = f'For --where, there is no column "{name}".'
    if near:
        return f"{fault} Did you mean {' or '.join([folded[n] for n in dict.fromkeys(near)][:3])}?"
    listed = ", ".join(list(folded.values())[-_MOST_LISTED:])
    return (
        f"{fault} If it is text, write {literal(name)}. The columns "
        f"{'are' if len(folded) <= _MOST_LISTED else 'include'} {listed}. "
        "`ingest --keep COL` keeps more."
    )


def _as_typed(name: str) -> str:
    return name if name.isidentifier() else quoted(name)
