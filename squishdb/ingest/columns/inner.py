"""Objects that are written into a cell as JSON or Python, as `event_params` is in a CSV file.

Parsing is slow, so a field becomes the column `outer.inner` only if an option names it.
"""

import ast
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.columns.cells import text_of
from squishdb.ingest.formats.shared.nesting import are_pairs, flattened
from squishdb.ingest.messages import listed, quoted
from squishdb.ingest.options import Options
from squishdb.ingest.table import EXACT_JSON, Table, sample_of, text_series

_START = re.compile(r"""\s*(\[\s*)?\{\s*["']""")
_NOTHING = {"", "[]", "{}", "NA", "nan", "null", "NULL", "None", r"\N"}
_UNREADABLE = (ValueError, SyntaxError, TypeError, RecursionError, MemoryError)


def inner_names(table: Table, column: int) -> list[str]:
    """The fields in a column's first cells."""
    cells = [cell for cell in table.sample[column][:20] if _START.match(cell)]
    found = (_fields(table.columns[column], cell) or {} for cell in cells)
    return list(dict.fromkeys(name for fields in found for name in fields))


def with_inner_columns(table: Table, options: Options) -> Table:
    named = (*options.sequence, *options.event, *options.time, *options.then_by, *options.keep)
    for name in named:
        for i, outer in enumerate(table.columns):
            spelled = outer + name[len(outer) :]
            within = name.lower().startswith(f"{outer.lower()}.") and inner_names(table, i)
            if within and {name, spelled}.isdisjoint(table.columns):
                table = _with_column(table, i, spelled)
    return table


def _with_column(table: Table, column: int, name: str) -> Table:
    outer, added = table.columns[column], len(table.columns)

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        met = False
        for batch in table.read(sorted({column, *wanted} - {added})):
            values, broken = [], []
            for cell in text_of(table, batch, column).fill_null(""):
                fields = _fields(outer, cell)
                met = met or name in (fields or ())
                values.append(fields.get(name) if fields else None)
                broken.append(fields is None)
            fault = pl.when(pl.Series(broken, dtype=pl.Boolean)).then(
                pl.lit(f"{quoted(outer)} holds no whole object")
            )
            yield batch.with_columns(
                text_series(str(added), values, table.name),
                fault=pl.coalesce(pl.col("^fault$"), fault),
            )
        if not met:
            raise InputError(
                f"{table.name} has no column {quoted(name)}. Name one of "
                f"{listed(inner_names(table, column))}."
            )

    sample = sample_of((_fields(outer, cell) or {}).get(name) for cell in table.sample[column])
    return replace(table, columns=[*table.columns, name], sample=[*table.sample, sample], read=read)


def _fields(outer: str, cell: str) -> dict[str, object] | None:
    """None if the cell holds neither an object nor a list of keys and values."""
    if (cell := cell.strip()) in _NOTHING:
        return {}
    value = _parsed(cell)
    if isinstance(value, dict) and value.keys() == {outer}:  # as BigQuery's console writes it
        value = value[outer] or {}
    return flattened({outer: value}) if isinstance(value, dict) or are_pairs(value) else None


def _parsed(cell: str) -> object:
    with suppress(*_UNREADABLE):
        return EXACT_JSON.decode(cell)
    with suppress(*_UNREADABLE), warnings.catch_warnings(action="ignore"):
        return ast.literal_eval(re.sub(r"\}\r?\n *\{", "}, {", cell))  # numpy writes no commas
    return None
