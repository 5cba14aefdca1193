"""Kept columns as they were known at each event."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.selecting.columns import as_numbers, event_column, needed_column
from squishdb.selecting.selected import Selected


class Attribute(NamedTuple):
    """Its arrays have a value for each place."""

    name: str
    kind: Literal["category", "number", "time"]
    values: Array
    """The latest in the sequence so far, or NaN. A time is a tick, and a category is its code."""
    codes: Array
    """0 for the commonest value, and so on. The highest is for none."""
    changes: Array
    """How often it has changed in the sequence."""
    age: Array
    """The events since it last did."""


def read_attribute(name: str, parts: Sequence[tuple[Selected, Array]], owners: Array) -> Attribute:
    """Of some places of some databases, end to end. The first says which values are common."""
    kept = [needed_column(selected.snapshot, name) for selected, _ in parts]
    columns = [
        _typed(event_column(selected.snapshot, selected.whole, column).gather(places))
        for column, (selected, places) in zip(kept, parts, strict=True)
    ]
    kinds = {column.dtype for column in columns if column.count()}
    kind = kinds.pop() if len(kinds) == 1 else pl.String
    frame = pl.DataFrame({"owner": owners, "value": pl.concat(c.cast(kind) for c in columns)})
    known = frame.select(pl.col("value").forward_fill().over("owner"))["value"]
    counts = known.head(len(columns[0])).drop_nulls().value_counts()
    ranked = counts.sort("count", "value", descending=[True, False])["value"]
    others = known.drop_nulls().unique().sort()
    distinct = pl.concat([ranked, others]).unique(maintain_order=True).to_frame().with_row_index()
    codes = known.to_frame().join(distinct, "value", "left", maintain_order="left")["index"]
    numbers = codes.fill_null(len(distinct)).to_numpy().astype(np.int64)

    places, is_first = np.arange(len(owners)), np.diff(owners, prepend=-1) > 0
    is_new = is_first | (np.diff(numbers, prepend=-1) != 0)
    changes = np.cumsum(is_new, dtype=np.int32)
    changes -= np.maximum.accumulate(changes * is_first)
    age = (places - np.maximum.accumulate(places * is_new)).astype(np.int32)
    rest = numbers, changes, age
    if kind == pl.String:
        return Attribute(kept[0].name, "category", codes.cast(pl.Float64).to_numpy(), *rest)
    if kind == pl.Float64:
        return Attribute(kept[0].name, "number", known.to_numpy(), *rest)
    clock, times = parts[0][0].whole.clock, known.to_numpy()
    ticks = (clock.ticks(times) if clock else times).view(np.int64)
    return Attribute(kept[0].name, "time", np.where(np.isnat(times), np.nan, ticks), *rest)


def _typed(values: pl.Series) -> pl.Series:
    """As text, floats or times."""
    if values.dtype in (pl.Date, pl.Datetime):
        return values.cast(pl.Datetime("us")).dt.replace_time_zone(None)
    if not values.dtype.is_numeric():
        values = values.cast(pl.String).replace("", None)
        if (numbers := as_numbers(values)) is None:
            return _as_times(values)
        values = numbers
    values = values.cast(pl.Float64)
    return values.set(~(values.abs() < 1e38).fill_null(False), None)


def _as_times(texts: pl.Series) -> pl.Series:
    """If that is what they all are."""
    if not texts.count() or not texts.str.contains(r"^\d{4}[-/]\d\d[-/]\d\d").all():
        return texts
    try:
        times = texts.str.to_datetime(time_unit="us", time_zone="UTC", strict=False)
    except pl.exceptions.ComputeError:
        return texts
    return times.dt.replace_time_zone(None) if times.count() >= 0.9 * texts.count() else texts
