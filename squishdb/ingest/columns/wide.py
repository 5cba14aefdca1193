"""Tables with a row for each sequence and a column for each of its states."""

import re
from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.columns.cells import joined, text_of
from squishdb.ingest.columns.counts import count_column, with_counts
from squishdb.ingest.columns.names import (
    find,
    named,
    of_roles,
    plain,
    row_names,
    single_column,
    usual,
)
from squishdb.ingest.columns.others import UnusedColumns
from squishdb.ingest.columns.reading import KEPT, Reading
from squishdb.ingest.messages import listed, notice, quoted
from squishdb.ingest.options import Options
from squishdb.ingest.packed import Packing, packing_of, unpacked
from squishdb.ingest.table import ERROR, Table
from squishdb.ingest.times.dates import MONTHS

OPTIONS = ("sequence", "states", "keep", "count")

_SPELLS = Packing("spells", ",")
_VOID = "%"
"""What TraMineR fills a sequence up with."""
_NO_SPELL = ("NA", _VOID)
_COUNTER = re.compile(rf"\d+|(?<![a-z])({'|'.join(MONTHS)})(?![a-z])")


def _series(table: Table) -> list[list[int]]:
    """Groups of columns whose names differ only in a number or a month, the largest first."""
    groups = defaultdict(list)
    for i, name in enumerate(table.columns):
        if (shape := _COUNTER.sub("0", name.lower())) != name.lower() or "0" in name:
            groups[shape].append(i)
    return sorted((group for group in groups.values() if len(group) > 1), key=len, reverse=True)


def looks_wide(table: Table, *, counted: bool) -> bool:
    """Whether no column is named as an event, and a long series of them shares a few values.

    Rows that are `counted` are whole sequences, so then a short series will do.
    """
    series = _series(table)
    if usual(table, "event", range(len(table.columns))) or not series:
        return False
    values = [value for i in series[0] for value in table.sample[i]]
    few = len(set(values)) <= min(50, len(values) // 2)
    return counted or (len(series[0]) >= 6 and few) or _hold_spells(table, series[0])


def _hold_spells(table: Table, states: list[int]) -> bool:
    """As TraMineR's SPS format does, one in a cell."""
    values = [value for i in states for value in table.sample[i] if value not in _NO_SPELL]
    return packing_of(values) == _SPELLS


def named_states(table: Table, options: Options) -> list[int]:
    return [i for names in options.states for i in _named(table, names)]


def read_wide(table: Table, options: Options) -> Reading:
    states = named_states(table, options) or _guessed(table)
    if options.sequence:
        key = named(table, options.sequence, "sequence")
    else:
        free = [i for i in range(len(table.columns)) if i not in states]
        ids = [i for i in free if plain(table.columns[i]) == "id"]
        found = ids or usual(table, "sequence", free) or [i for i in row_names(table) if i in free]
        key = single_column(table, "sequence", found)
    count = count_column(table, options)
    names = of_roles(table, {"sequence": key, "states": states, "count": count})
    unused = UnusedColumns(table, {*key, *states, *count}, options)
    batches = _batches(table, key, states, count, unused)
    return unused.described_in(Reading(table.name, "wide", batches, table.unit, names))


def _named(table: Table, names: str) -> list[int]:
    if names in table.columns or ".." not in names:
        return [find(table, names, "states")]
    first, last = (find(table, name, "states") for name in names.rsplit("..", 1))
    return list(range(first, last + 1) if first <= last else range(first, last - 1, -1))


def _guessed(table: Table) -> list[int]:
    series = _series(table)
    if series and (len(series) == 1 or len(series[0]) > 2 * len(series[1])):
        return series[0]
    raise InputError(
        f"It is not clear which columns of {table.name} hold the states. Its columns are "
        f"{listed(table.columns)}. Name them with --states FIRST..LAST."
    )


def _batches(
    table: Table, key: list[int], states: list[int], count: list[int], unused: UnusedColumns
) -> Iterator[pl.DataFrame]:
    keys = RowKeys(table, key)
    if spells := _hold_spells(table, states):
        notice(f"{table.name}: each row is a sequence, and is split {_SPELLS}.")
    padding = _Padding()
    for batch in table.read(sorted({*key, *states, *count, *unused.kept})):
        batch = with_counts(table, batch, count[0]) if count else batch
        cells = pl.concat_list([text_of(table, batch, i) for i in states])
        filled = cells.list.filter(pl.element().str.strip_chars() != "")
        rows = batch.select(pl.col("^(line|fault|count)$"), event=filled)
        if errors := [f"{ERROR}{i}" for i in states if f"{ERROR}{i}" in batch.columns]:
            fault = batch.select("a state's cell holds the error " + pl.coalesce(errors))
            rows = rows.with_columns(fault=pl.coalesce(fault.to_series(), pl.col("^fault$")))
        rows = _from_spells(rows, table.name) if spells else padding.taken_from(rows)
        rows = keys.added_to(rows, batch)
        rows = rows.with_columns(c for c in unused.added_to(batch) if c.name.startswith(KEPT))
        yield rows.explode("event", empty_as_null=True)
    if padding.cells:
        notice(f'{table.name}: "{_VOID}" only fills rows up, and is left out ({padding.cells:,}).')


class RowKeys:
    """The keys of a table in which no two rows may share one."""

    def __init__(self, table: Table, columns: list[int]) -> None:
        self._table, self._columns = table, columns
        self._rows, self._seen = 0, set[str]()

    def added_to(self, rows: pl.DataFrame, batch: pl.DataFrame) -> pl.DataFrame:
        """`rows`, one for each of `batch`, with their `key` or else their `number`."""
        table, before = self._table, self._rows
        self._rows += len(rows)
        if not self._columns:
            return rows.with_row_index("number", before + 1)
        rows = rows.with_columns(key=joined(table, batch, self._columns).str.strip_chars())
        for line, name in rows.select("line", "key").iter_rows():
            if name and name in self._seen:
                raise InputError(
                    f"{table.name}, {table.unit} {line}: the key {quoted(name)} has a row "
                    "already. Name other columns with --sequence, or pass --sequence none."
                )
            self._seen.add(name)
        return rows


def _from_spells(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    cells = rows["event"].list.eval(pl.element().str.strip_chars())
    written = cells.list.filter(~pl.element().is_in(_NO_SPELL)).list.join("-")
    events = unpacked(written, _SPELLS, name)
    fault = pl.when(events.is_null()).then(pl.lit("a cell holds no spell such as (A,3)"))
    return rows.with_columns(event=events, fault=pl.coalesce(pl.col("^fault$"), fault))


class _Padding:
    """`_VOID` is taken for a state as soon as another state follows it."""

    def __init__(self) -> None:
        self.cells, self._is_state = 0, False

    def taken_from(self, rows: pl.DataFrame) -> pl.DataFrame:
        states = rows["event"]
        if self._is_state or not states.list.contains(_VOID).any():
            return rows
        others = states.list.filter(pl.element() != _VOID)
        starts = pl.lit(states).list.head(pl.lit(others.list.len()))
        self._is_state = pl.select((starts != others).any()).item()
        if self._is_state:
            return rows
        self.cells += int((states.list.len() - others.list.len()).sum())
        return rows.with_columns(event=others)
