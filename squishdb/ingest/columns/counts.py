"""The column that says how many equal sequences a row stands for."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Sequence

import polars as pl

from squishdb.ingest.columns import names
from squishdb.ingest.columns.cells import text_of
from squishdb.ingest.messages import quoted
from squishdb.ingest.options import Options
from squishdb.ingest.packed import packing_of, unpacked
from squishdb.ingest.table import Table

_GROUPED = r"^[1-9][0-9]{0,2}([,'\u2019\u202f\xa0 ][0-9]{3})+$"
_NUMBER = r"^[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]{1,2})?$"
_AMBIGUOUS = r"^[1-9][0-9]{0,2}\.000$"
"""One in some countries, and a thousand in others."""

_OF_SEQUENCES = "(path|sequence|variant|trace|case|journey)s?"
_OF_PEOPLE = "(session|visit|visitor|user|customer|conversion|keyevent|order|purchase|occurrence)s?"
_MANY = "(total|n|nb|no|noof|num|numof|numberof|count|countof|unique|distinct|active|absolute)"
_SURE_NAME = re.compile(
    rf"{_MANY}?(counts?|countstar|cnt|freq|frequency|occurr?ences|n|cases|anzahl)"
    rf"|{_OF_SEQUENCES}(count|cnt|freq|frequency)|{_MANY}{_OF_SEQUENCES}"
)
_LIKELY_NAME = re.compile(
    rf"{_MANY}?({_OF_SEQUENCES}|{_OF_PEOPLE})(?<=s)|{_OF_PEOPLE}(count|cnt)|{_MANY}{_OF_PEOPLE}"
    "|total|num|weight|support|volume|times|people|eventcount"
)
"""Beside a person's or a case's key, these are facts about that one."""


def count_column(table: Table, options: Options) -> list[int]:
    return [] if options.count is None else [names.find(table, options.count, "count")]


def with_counts(table: Table, batch: pl.DataFrame, column: int) -> pl.DataFrame:
    """With `count`, and a `fault` where the cell holds no whole number from 0 up."""
    cells = text_of(table, batch, column).fill_null("").str.strip_chars()
    numbers, cell = _numbers(cells), pl.lit(cells)
    said = 'the count "' + cell.str.head(40) + '" '
    fault = (
        pl.when(cell == "")
        .then(pl.lit("the count is empty"))
        .when(cell.str.contains(_AMBIGUOUS))
        .then(said + "can be read with a decimal point or a thousands mark")
        .when(numbers < 0)
        .then(said + "is negative")
        .when((numbers != numbers.floor()).fill_null(True))
        .then(said + "is not a whole number")
    )
    return batch.with_columns(count=numbers, fault=pl.coalesce(pl.col("^fault$"), fault))


def _numbers(cells: pl.Series) -> pl.Series:
    """As floats, which hold any count within the limit exactly and cannot overflow in a sum."""
    digits = cells.str.replace_all("[^0-9]", "").zip_with(cells.str.contains(_GROUPED), cells)
    return digits.set(~digits.str.contains(_NUMBER), None).cast(pl.Float64, strict=False)


def unused_counts(
    table: Table,
    unused: Iterable[int],
    key: Sequence[int],
    path: int | None,
    *,
    row_is_sequence: bool,
) -> list[str]:
    """A warning, if a column seems to count sequences. `path` holds a whole one in each cell."""
    anonymous = row_is_sequence and not names.usual(table, "sequence", key)
    patterns = (_SURE_NAME, _LIKELY_NAME) if anonymous else (_SURE_NAME,)
    named = (
        i for each in patterns for i in unused if each.fullmatch(names.plain(table.columns[i]))
    )
    for i in named:
        cells = pl.Series(table.sample[i], dtype=pl.String).str.strip_chars()
        counts = [n for n in _numbers(cells) if n is not None and n >= 0 and n.is_integer()]
        if len(counts) < 0.9 * len(cells) or max(counts, default=0) < 2:
            continue
        if (
            counts != _lengths(table, path)
            if row_is_sequence
            else _one_for_each_key(table, key, counts)
        ):
            return [
                f"{quoted(table.columns[i])} seems to say how often each sequence occurred, but "
                f"each is read once, so a count of {max(counts):,.0f} weighs no more than 1. To "
                f"read each as often as that, pass --count {shlex.quote(table.columns[i])}."
            ]
    return []


def count_advice(table: Table) -> str:
    """For the end of an error, if a column has the name of a count."""
    for name in table.columns:
        if any(each.fullmatch(names.plain(name)) for each in (_SURE_NAME, _LIKELY_NAME)):
            return f" If each row is a counted path, pass --count {shlex.quote(name)}."
    return ""


def _lengths(table: Table, path: int | None) -> list[int]:
    """Of the first sequences. A column of these counts events."""
    if path is None or not (packing := packing_of(table.sample[path])):
        return []
    return unpacked(pl.Series(table.sample[path]), packing, table.name).list.len().to_list()


def _one_for_each_key(table: Table, key: Sequence[int], counts: list[float]) -> bool:
    """Whether the rows of each sequence agree on a count, which is not just how many they are."""
    if len(key) != 1 or len(keys := table.sample[key[0]]) != len(counts):
        return False
    of_key, rows = dict(zip(keys, counts, strict=True)), Counter(keys)
    agree = [of_key[each] for each in keys] == counts
    lengths = sum(of_key[each] == rows[each] for each in rows)
    return (
        agree
        and len(set(counts)) > 1
        and max(counts) > max(rows.values()) > 1
        and (2 * lengths < len(rows) < 0.75 * len(keys))
    )
