"""Tables whose event column holds a whole sequence in a cell: telling so, and splitting it."""

import re
from collections.abc import Iterable, Sequence

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.columns import names
from squishdb.ingest.columns.cells import joined, text_of
from squishdb.ingest.columns.inner import inner_names
from squishdb.ingest.columns.reading import KEPT
from squishdb.ingest.packed import Packing, packing_of, unpacked
from squishdb.ingest.table import Table

_SEQUENCE_NAME = re.compile(
    r"^(?!page|url|file)(.*(path|sequence|journey|trace|variant|route|trajectory|itemset|basket)s?"
    r"|.*(events|items|states|actions|activities|pages|channels|steps|list)|seq|sts|sps|dss|x)$"
)


def named_as_sequences(table: Table, column: int) -> bool:
    return bool(_SEQUENCE_NAME.match(names.plain(table.columns[column])))


def _packing(table: Table, column: int) -> Packing | None:
    """Under a name such as `path`, most cells may hold one step."""
    values = table.sample[column]
    few = named_as_sequences(table, column) and any(" > " in value for value in values)
    return packing_of(values) or (Packing("path", ">") if few else None)


def sequence_columns(table: Table, free: Sequence[int]) -> list[int]:
    """The columns that could hold a sequence in each cell."""
    packed = {
        i: packing
        for i in free
        if not re.search("time|date|duration", names.plain(table.columns[i]))
        and not (names.object_type(table.columns[i]) or inner_names(table, i))
        and (packing := _packing(table, i))
    }
    alone = len(free) == 1 or (free == [0, 1] and not table.columns[0])
    return [i for i in packed if named_as_sequences(table, i)] or [
        i for i, packing in packed.items() if packing.sure or alone
    ]


def guess_packing(table: Table, column: int, *, timed: bool, keyed: bool) -> Packing | None:
    """How to split a column, if it turns out that no two rows share a key."""
    packing = _packing(table, column)
    if not packing or (timed and not keyed and not named_as_sequences(table, column)):
        return None
    if packing.kind != "path" or named_as_sequences(table, column):
        return packing
    # One file of a log can have a row for each key, and events such as `Home > Shoes`.
    if timed or (names.usual(table, "event", [column]) and not (keyed and packing.sure)):
        return None
    return packing


def keys_differ(table: Table, batches: Iterable[pl.DataFrame], key: Sequence[int]) -> bool:
    keys = [joined(table, batch, key).str.strip_chars() for batch in batches]
    return not keys or not pl.concat(keys).drop_nulls().is_duplicated().any()


def is_list(cells: pl.Series) -> bool:
    return cells.dtype in (pl.List, pl.Array)


def split(
    table: Table,
    batch: pl.DataFrame,
    events: Sequence[int],
    others: Sequence[int],
    packing: Packing,
) -> pl.DataFrame:
    """The events' cells as lists, and those of `others` that are written in the same way."""
    for i in (*events, *others):
        cells = batch[str(i)]
        if is_list(cells) or (i != events[0] and not _alike(table.sample[i], packing)):
            continue
        lists = unpacked(text_of(table, batch, i).fill_null(""), packing, table.name)
        batch = batch.with_columns(lists.alias(str(i)))
        if (broken := lists.is_null()).any():
            fault = pl.when(broken).then(pl.lit("the list in it is not whole"))
            batch = batch.with_columns(fault=pl.coalesce(pl.col("^fault$"), fault))
    return batch


def _alike(values: Sequence[str], packing: Packing) -> bool:
    if packing.kind != "path":
        return packing_of(values) == packing
    within_times = packing.mark in "-: " or all(v.count(packing.mark) == 1 for v in values)
    return any(packing.mark in value for value in values) and (packing.sure or not within_times)


def exploded(
    table: Table, batch: pl.DataFrame, events: Sequence[int], others: Sequence[int]
) -> pl.DataFrame:
    """A row for each event, with `same_row` and, from lists of lists, `same_itemset`."""
    lists = [str(i) for i in dict.fromkeys((*events, *others)) if is_list(batch[str(i)])]
    batch = batch.with_columns(pl.col(n).arr.to_list() for n in lists if batch[n].dtype == pl.Array)
    lengths = batch[next(str(i) for i in events if str(i) in lists)].list.len()
    lists += [
        column.name
        for column in batch
        if column.name.startswith(KEPT) and is_list(column) and column.list.len().equals(lengths)
    ]
    try:
        batch = _spread(batch, lists, "same_row")
        if inner := [str(i) for i in events if is_list(batch[str(i)])]:
            batch = _spread(batch, inner, "same_itemset")
            batch = batch.with_columns(pl.col("same_row") | pl.col("same_itemset"))
    except pl.exceptions.PolarsError:
        raise InputError(
            f"{table.name}: the lists in some row differ in length. Make them equally long."
        ) from None
    return batch


def _spread(batch: pl.DataFrame, lists: list[str], mark: str) -> pl.DataFrame:
    rows = (
        batch.with_columns((~pl.col(mark)).cum_sum())
        if mark in batch
        else batch.with_row_index(mark)
    )
    rows = rows.explode(lists, empty_as_null=False)
    return rows.with_columns(pl.col(mark).eq_missing(pl.col(mark).shift()))
