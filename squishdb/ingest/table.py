"""The table of rows that every format gives, and ways to build one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from itertools import chain, islice
from typing import TypeVar

import numpy as np
import polars as pl

from squishdb.errors import InputError

BATCH = 20_000
"""Rows in a batch that Python code puts together."""

T = TypeVar("T")


@dataclass(frozen=True)
class Table:
    """The rows of one source, in its order.

    Batches name a column by its position, as "0", "1" and so on, since a user's names can be
    anything. They have `line`. They may have `number`, which counts from 1 the groups that the
    source puts its rows in, and `fault`, which says what is wrong with a row.
    """

    name: str
    format: str
    unit: str
    """What `line` counts."""
    columns: list[str]
    sample: list[list[str]]
    """For each column, its first values that are not empty."""
    read: Callable[[Sequence[int]], Iterable[pl.DataFrame]]
    """Gives batches with at least these columns. Can be called once."""
    defaults: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The columns for the roles that the format itself settles."""
    settled: bool = False
    """Whether the format leaves no column to choose: see `table_of_sequences`."""
    verbatim: bool = False
    """Whether padding is part of a value."""


def batched(items: Iterable[T]) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, BATCH)):
        yield batch


def as_text(value: object) -> str | None:
    """A Python value as a file would spell it. None if it is missing."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):  # a column of integers with a hole in it is one of floats
        return None if value != value else str(value).removesuffix(".0")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bytes | memoryview):
        return bytes(value).decode("utf-8", "backslashreplace")
    return str(value)


def text_series(name: str, values: Sequence[object], source: str) -> pl.Series:
    """Python values as a column of text or, if any is a list, of lists of text."""
    try:
        kinds = set(map(type, values))
        if kinds <= {str, type(None)}:
            return pl.Series(name, values, pl.String)
        if kinds & {list, np.ndarray}:
            lists = [value if isinstance(value, list | np.ndarray) else [value] for value in values]
            if any(isinstance(item, dict | list) for items in lists for item in items):
                raise InputError(
                    f"{source} has lists of objects or of lists in a column that is to be used. "
                    "Name another, or export a row for each event."
                )
            return pl.Series(name, [list(map(as_text, item)) for item in lists], pl.List(pl.String))
        return pl.Series(name, list(map(as_text, values)), pl.String)
    except UnicodeError:
        raise InputError(
            f"{source} holds half of a Unicode surrogate pair, which is not text. Export it again."
        ) from None


def table_of_rows(
    name: str, format: str, columns: list[str], rows: Iterable[Sequence[object]]
) -> Table:
    """A table of rows of Python values, which it numbers from 1."""
    records = ((line, dict(enumerate(row))) for line, row in enumerate(rows, 1))
    return table_of_records(name, format, "row", records, dict(enumerate(columns)))


def table_of_records(
    name: str,
    format: str,
    unit: str,
    records: Iterable[tuple[int, dict[T, object]]],
    columns: dict[T, str] | None = None,
) -> Table:
    """A table of dictionaries with their lines. Its columns are the first batch's keys."""
    batches = batched(records)
    first = next(batches, [])
    columns = columns or {key: str(key) for _, record in first for key in record}
    if not (first and columns):
        raise no_events(name)
    keys = list(columns)

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        for batch in chain([first], batches):
            cells = [
                text_series(str(i), [record.get(keys[i]) for _, record in batch], name)
                for i in wanted
            ]
            yield pl.DataFrame([pl.Series("line", [line for line, _ in batch]), *cells])

    sample = [
        [text for _, record in first[:200] if (text := as_text(record.get(key)))] for key in keys
    ]
    return Table(name, format, unit, list(columns.values()), sample, read)


def table_of_sequences(
    name: str,
    format: str,
    batches: Iterable[pl.DataFrame],
    columns: Sequence[str] = ("event",),
    *,
    unit: str = "line",
    verbatim: bool = False,
) -> Table:
    """The table of a format that writes out its sequences, with a row for each event.

    `columns` are among `key`, `event` and `time`. `batches` call them so, and leave out one that
    they have no values for.
    """
    positions = {column: str(i) for i, column in enumerate(columns)}

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        return (batch.rename(positions, strict=False) for batch in batches)

    sample: list[list[str]] = [[] for _ in columns]
    return Table(name, format, unit, list(columns), sample, read, settled=True, verbatim=verbatim)


def no_events(name: str) -> InputError:
    return InputError(f"{name} holds no events.")
