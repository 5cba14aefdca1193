"""The table of rows that every format gives, and ways to build one."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date, time
from itertools import chain, islice
from typing import TypeVar

import numpy as np
import polars as pl

from squishdb.errors import InputError

BATCH = 20_000
"""Rows in a batch that Python code puts together."""

OBJECT_TYPE = "ocel:type:"
"""Starts the name of a column that lists an event's objects of one type."""
COMPACT_OBJECT_TYPE = "ot:"
"""The same in OCEL 2.0's CSV."""
OUTSIDE = "the event is outside any trace"
"""The fault of a row that is in none of the groups of its source."""
ERROR = "error:"
"""Before a position, names a batch's column of the spreadsheet errors that those cells hold."""
EXACT_JSON = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)
"""Leaves numbers as they are written."""

_NESTED = (dict, list, np.ndarray)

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
    types: dict[str, set[type]] = field(default_factory=dict)
    """What the source declares for columns that come as text. It grows while they are read."""
    lists: tuple[str, ...] = ()
    """The columns whose first cells come as lists."""
    levels: tuple[str, ...] = ()
    """The nested lists whose items have become the rows. Batches then have `same_row`."""
    partitions: tuple[str, ...] = ()
    """The columns that come from the names of folders."""
    made_up: tuple[str, ...] = ()
    """The columns that the format adds, and the user has never seen."""
    event_advice: str | None = None
    """A notice for a user who leaves the choice of the event to `defaults`."""


class NoRows(InputError):
    """A source is sound, but empty."""


def ahead(batches: Iterable[T]) -> Iterator[T]:
    """Each is made on another core while the one before it is used."""
    remaining = iter(batches)
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, remaining, None)
        while (batch := coming.result()) is not None:
            coming = thread.submit(next, remaining, None)
            yield batch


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


def as_json(value: object) -> str:
    def plain(part: object) -> object:
        return part.tolist() if hasattr(part, "tolist") else as_text(part)

    return json.dumps(value, ensure_ascii=False, default=plain, skipkeys=True)


def text_series(name: str, values: Sequence[object], source: str) -> pl.Series:
    """Python values as a column of text or, if any is a list, of lists of text or of such lists.

    Whatever is nested more deeply, or holds objects, stays as it is.
    """
    try:
        kinds = set(map(type, values))
        if kinds <= {str, type(None)}:
            return pl.Series(name, values, pl.String)
        if kinds & {list, np.ndarray}:
            lists = list(map(_as_list, values))
            if any(isinstance(item, _NESTED) for items in lists for item in items):
                return _itemsets(name, values, lists)
            texts = [list(map(as_text, items)) for items in lists]
            return _or_null(pl.Series(name, texts, pl.List(pl.String)), values)
        return pl.Series(name, list(map(as_text, values)), pl.String)
    except UnicodeError:
        raise InputError(
            f"{source} holds half of a Unicode surrogate pair, which is not text. Export it again."
        ) from None


def _as_list(value: object) -> list[object]:
    return list(value) if isinstance(value, list | np.ndarray) else [] if value is None else [value]


def _itemsets(name: str, values: Sequence[object], lists: list[list[object]]) -> pl.Series:
    sets = [list(map(_as_list, items)) for items in lists]
    if any(isinstance(item, _NESTED) for each in sets for items in each for item in items):
        return pl.Series(name, values, pl.Object)
    texts = [[list(map(as_text, items)) for items in each] for each in sets]
    return _or_null(pl.Series(name, texts, pl.List(pl.List(pl.String))), values)


def _or_null(lists: pl.Series, values: Sequence[object]) -> pl.Series:
    present = pl.Series([value is not None for value in values])
    return pl.select(pl.when(present).then(lists).alias(lists.name)).to_series()


def table_of_rows(
    name: str, format: str, columns: list[str], rows: Iterable[Sequence[object]]
) -> Table:
    """A table of rows of Python values, which it numbers from 1."""
    types: dict[str, set[type]] = {column: set() for column in columns}

    def records() -> Iterator[tuple[int, dict[int, object]]]:
        line = 1
        for batch in batched(rows):
            for column, values in zip(columns, zip(*batch, strict=True), strict=True):
                types[column].update(map(type, values))
            yield from ((n, dict(enumerate(row))) for n, row in enumerate(batch, line))
            line += len(batch)

    table = table_of_records(name, format, "row", records(), dict(enumerate(columns)))
    return replace(table, types=types)


def table_of_records(
    name: str,
    format: str,
    unit: str,
    records: Iterable[tuple[int, dict[T, object]]],
    columns: dict[T, str] | None = None,
    again: Callable[[], Iterable[tuple[int, dict[T, object]]]] | None = None,
) -> Table:
    """A table of dictionaries with their lines.

    Its columns are the first batch's keys or, if it can go through the records `again`, all.
    """
    batches = batched(records)
    first = next(batches, [])
    seen = again() if again and len(first) == BATCH else first
    columns = columns or {key: str(key) for _, record in seen for key in record}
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

    sample = [sample_of(record.get(key) for _, record in first[:200]) for key in keys]
    lists = tuple(
        columns[key] for key in keys if any(type(row.get(key)) is list for _, row in first[:200])
    )
    return Table(name, format, unit, list(columns.values()), sample, read, lists=lists)


def sample_of(values: Iterable[object]) -> list[str]:
    """Those that are not empty, as text. A list is written as in Python, and objects as JSON."""
    plain = (value.tolist() if isinstance(value, np.ndarray) else value for value in values)
    texts = (as_json(v) if type(v) is list and dict in map(type, v) else as_text(v) for v in plain)
    return list(filter(None, texts))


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
    they have no values for. They may have `same_itemset`, as a `Reading` does.
    """
    positions = {column: str(i) for i, column in enumerate(columns)}

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        return (batch.rename(positions, strict=False) for batch in batches)

    sample: list[list[str]] = [[] for _ in columns]
    return Table(name, format, unit, list(columns), sample, read, settled=True, verbatim=verbatim)


def no_events(name: str) -> InputError:
    return NoRows(f"{name} holds no events.")
