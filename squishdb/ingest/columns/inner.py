"""Columns that are named by a path into a cell, such as `event_params.page` or `turns.calls.tool`.

The lists that the event's path leads through give a row for each of their items. A cell can be
nested in its source, be text as JSON or Python write it, or be spread over numbered columns.
"""

import ast
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import chain, islice

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.columns.cells import text_of
from squishdb.ingest.formats.shared.format import Named
from squishdb.ingest.formats.shared.nesting import Row, flattened, lists_along, rows_at, value_at
from squishdb.ingest.messages import listed, notice, quoted
from squishdb.ingest.options import Options
from squishdb.ingest.table import BATCH, EXACT_JSON, Table, sample_of, text_series

_START = re.compile(r"""\s*(\[\s*)*\{\s*["']""")
_NOTHING = {"", "[]", "{}", "NA", "nan", "null", "NULL", "None", r"\N"}
_UNREADABLE = (ValueError, SyntaxError, TypeError, RecursionError, MemoryError)
_NUMBERED = (
    re.compile(r"(?P<field>.+) \((?P<list>\w+) (?P<place>\d{1,9})\)"),
    re.compile(r"(?P<list>.+?)(?:[./\[]|__?)(?P<place>\d{1,9})\]?(?:[./]|__?)(?P<field>.+)"),
)


def inner_names(table: Table, column: int) -> list[str]:
    """The fields in a column's first cells."""
    outer, cells = table.columns[column], table.sample[column][:20]
    rows = [_fields(outer, cell) or {} for cell in cells if _START.match(cell)]
    names = (name for row in rows for item in rows_at(row, [outer]) for name in item)
    return [name for name in dict.fromkeys(names) if name != outer]


def numbered_groups(table: Table) -> dict[str, dict[int, str]]:
    """The lists written as `url (actions 0)` or `actions.0.url`, and each column's field."""
    groups = defaultdict[str, dict[int, str]](dict)
    for i, name in enumerate(table.columns):
        if found := _numbered(name):
            groups[found["list"]][i] = found["field"]
    return dict(groups)


@lru_cache(100_000)
def _numbered(name: str) -> re.Match[str] | None:
    return next(filter(None, (each.fullmatch(name) for each in _NUMBERED if len(name) < 500)), None)


def with_inner_columns(table: Table, options: Options) -> Table:
    """With the columns that the options name and, where items are the rows, their other fields."""
    listed_events = not set(options.event).isdisjoint(table.lists)
    deciding = (*options.event, *(() if listed_events else options.time))
    known = {name.casefold() for name in table.columns}
    pending = [n for n in (*deciding, *Named.by(options).columns) if n.casefold() not in known]
    if not pending:
        return table
    groups = numbered_groups(table)
    nested = (n for i, n in enumerate(table.columns) if n in table.lists or inner_names(table, i))
    outers = sorted({*groups, *nested}, key=len, reverse=True)
    paths = defaultdict[str, dict[str, bool]](dict)
    for name in pending:
        if outer := next((n for n in outers if name.lower().startswith(f"{n.lower()}.")), None):
            paths[outer][outer + name[len(outer) :]] = name in deciding
    for outer, names in paths.items():
        leading = [name for name in names if names[name] and not table.levels]
        table = _opened(
            table, outer, groups.get(outer), list(names), leading, "all" in options.keep
        )
    return table


def _opened(
    table: Table,
    outer: str,
    group: dict[int, str] | None,
    named: list[str],
    leading: list[str],
    every_column: bool,
) -> Table:
    """The `leading` paths decide what a row is."""
    width, levels = len(table.columns), list[str]()
    sources = list(group or [table.columns.index(outer)])
    batches = (part for batch in table.read(range(width)) for part in batch.iter_slices(BATCH))
    parsed = ((batch, _cells(table, batch, outer, group)) for batch in batches)
    head = list(parsed if every_column else islice(parsed, 1))
    cells = [cell for _, cells in head for cell in cells if cell]
    for path in leading:
        if (found := lists_along(cells, path))[: len(levels)] == levels:
            levels = found
    first = [row for cell in cells for row in rows_at(cell, levels)]
    fields = list(dict.fromkeys(name for row in first for name in row if name != outer))
    added = list(dict.fromkeys([*(n for n in fields if levels and n not in table.columns), *named]))
    values = [[value_at(row, name) for row in first[:200]] for name in added]

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        unmet, empty = set(named).difference(fields), 0
        for batch, cells in chain(head, parsed):
            broken = pl.Series([cell is None for cell in cells], dtype=pl.Boolean)
            fault = pl.when(broken).then(pl.lit(f"{quoted(outer)} holds no whole object"))
            batch = batch.drop(str(i) for i in range(width) if i not in wanted)
            batch = batch.with_columns(fault=pl.coalesce(pl.col("^fault$"), fault))
            items = [
                rows_at(cell or {}, levels) or [{}] * bad
                for cell, bad in zip(cells, batch["fault"].is_not_null(), strict=True)
            ]
            rows, empty = list(chain.from_iterable(items)), empty + items.count([])
            if levels:
                places = pl.Series(
                    [n for n, each in enumerate(items) for _ in each], dtype=pl.UInt32
                )
                batch = batch[places].with_columns(same_row=places.eq_missing(places.shift()))
            unmet = {name for name in unmet if all(value_at(row, name) is None for row in rows)}
            for i in (i for i in wanted if i >= width):
                name = added[i - width]
                column = [value_at(row, name) if name in named else row.get(name) for row in rows]
                batch = batch.with_columns(text_series(str(i), column, table.name))
            if rows:
                yield batch
        if unmet:
            raise InputError(
                f"{table.name} has no column {quoted(min(unmet))}. Name one of "
                f"{listed(fields or inner_names(table, sources[0]) or table.columns)}."
            )
        if empty:
            notice(f"{table.name}: rows with nothing in {levels[-1]} are left out ({empty:,}).")

    spent = set(sources if levels else ())
    around = [[] if i in spent else table.sample[i] for i in range(width)]
    return replace(
        table,
        columns=[*table.columns, *added],
        sample=[*around, *map(sample_of, values)],
        read=read,
        lists=(
            *table.lists,
            *(n for n, v in zip(added, values, strict=True) if list in map(type, v)),
        ),
        made_up=(*table.made_up, *(table.columns[i] for i in spent)),
        levels=table.levels or tuple(levels),
    )


def _cells(
    table: Table, batch: pl.DataFrame, outer: str, group: dict[int, str] | None
) -> list[Row | None]:
    if not group:
        return [_fields(outer, cell) for cell in batch[str(table.columns.index(outer))].to_list()]
    rows: list[Row] = [{} for _ in range(len(batch))]
    for i in group:
        filled = ((cells := text_of(table, batch, i)) != "").arg_true()
        for row, cell in zip(filled, cells[filled], strict=True):
            rows[row][table.columns[i]] = cell
    return list(map(_lists_of, rows))


def _lists_of(row: Row) -> Row:
    """The lists that a row's numbered fields stand for."""
    lists = defaultdict[str, dict[int, Row]](dict)
    for name, cell in row.items():
        if found := _numbered(name):
            lists[found["list"]].setdefault(int(found["place"]), {})[found["field"]] = cell
    return {
        name: [item | _lists_of(item) for _, item in sorted(items.items())]
        for name, items in lists.items()
    }


def _fields(outer: str, cell: object) -> Row | None:
    """None if the cell is text that holds neither an object nor a list."""
    if isinstance(cell, str):
        if (cell := cell.strip()) in _NOTHING:
            return {}
        cell = _parsed(cell)
        if isinstance(cell, dict) and cell.keys() == {outer}:  # as BigQuery's console writes it
            cell = cell[outer] or {}
        if not isinstance(cell, dict | list):
            return None
    return flattened({outer: cell})


def _parsed(cell: str) -> object:
    with suppress(*_UNREADABLE):
        return EXACT_JSON.decode(cell)
    with suppress(*_UNREADABLE), warnings.catch_warnings(action="ignore"):
        return ast.literal_eval(re.sub(r"\}\r?\n *\{", "}, {", cell))  # numpy writes no commas
    return None
