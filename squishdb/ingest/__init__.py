"""Reading event sequences. `load.ingest` takes a source through the stages to the store."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import TYPE_CHECKING, Literal, TypeAlias

from squishdb.ingest.formats import MODULES
from squishdb.selecting.filters import MoreFilters

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

FORMATS = tuple(MODULES)

Ties: TypeAlias = Literal["input", "reversed", "sorted"]
Location: TypeAlias = "str | os.PathLike[str]"
Source: TypeAlias = (
    "Location | Iterable[Location] | pl.DataFrame | pl.LazyFrame | pd.DataFrame"
    " | Iterable[Iterable[object]]"
)


class IngestOptions(MoreFilters, total=False):
    """The keyword arguments of `Database.ingest`. docs/ingest.md explains each."""

    format: str | None
    sequence: str | Sequence[str] | None
    event: str | Sequence[str] | None
    time: str | Sequence[str] | None
    end: str | Sequence[str] | None
    pair: bool
    time_format: str | None
    year: int | None
    zone: str | None
    then_by: str | Sequence[str] | None
    ties: Ties | None
    keep: str | Sequence[str] | None
    count: str | None
    split_events: str | None
    sequence_pattern: str | None
    mask_ids: bool
    split_after: str | float | timedelta | None
    collapse_repeats: bool
    skip_bad_rows: bool
    encoding: str | None
    separator: str | None
    sheet: str | None
    query: str | None
    lifecycle: bool
    classifier: str | None
    labels: Location | None
    like: Location | None
    states: str | Sequence[str] | None
    per_line: bool
    keep_case: bool
    keep_stop_words: bool
    stem: bool
    where: str | Sequence[str] | None
    containing: str | int | Sequence[str | int] | None
    lacking: str | int | Sequence[str | int] | None
    append: bool
    merge: bool
    replace: bool


@dataclass(frozen=True)
class Ingested:
    """What one ingest read. After an append the database holds more.

    Of a merge, `sequences`, `events` and `symbols` count only the rows that were new.
    """

    format: str
    columns: dict[str, list[str]]
    """A table's columns by role: `sequence`, `event`, `time`, `end`, `then by`, `states`, `count`,
    and for `pair` its `lifecycle` and `instance`."""
    sequences: int
    events: int
    symbols: int
    ties: int
    """Events at the same time as the one before them in their sequence, and not told apart."""
    skipped: int
    """Bad rows left out."""
    continued: int
    """How many of the sequences were in the database already."""
    tie_order: str = "input"
    """How the ties were ordered, as `ties` names it."""
    kept: list[str] = field(default_factory=list)
    """The kept columns, by their names in `event_attributes`."""
    left_out: list[str] = field(default_factory=list)
    """The columns that were neither used nor kept."""
    preview: dict[str, list[str]] = field(default_factory=dict)
    """Up to nine events from the start of two sequences, by key."""
    warnings: list[str] = field(default_factory=list)
    """Why the result may not be what was meant. They are logged too."""
    known: int = 0
    """Rows that a merge left out, because the database or another source had them."""
    late: int = 0
    """Of a merge's new rows, those that went before a stored event of their sequence."""
    lasting: int = 0
    """The new events that have an end."""
    completed: int = 0
    """Stored events that got their end, or a later one."""
