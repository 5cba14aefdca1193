"""Which group each sequence is in, by the values of a column or a user's own table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from squishdb.durations import to_seconds
from squishdb.errors import InputError, OptionError
from squishdb.model.data import Array
from squishdb.questions.contrast.tuning import TUNED
from squishdb.selecting.answer import Notes
from squishdb.selecting.columns import as_numbers
from squishdb.text import counted, duration

Cut: TypeAlias = str | float | date | timedelta | Sequence[str | float | date | timedelta]

NO_GROUP = -1
_MISSING = ["NA", "N/A", "NaN", "nan", "NULL", "null"]
_NUMBER = r"-?\d*\.?\d+(?:e[-+]?\d+)?"


@dataclass(frozen=True)
class Grouping:
    names: list[str]
    """Of those that can get findings. The sequences of the others have higher numbers."""
    numbers: Array
    """Of each sequence's group, or NO_GROUP."""
    notes: Sequence[str] = ()


def groups_of(values: pl.Series, cut: Cut | None) -> Grouping:
    """`values` has one for each sequence, and a name for messages."""
    what, labels = f'"{values.name}"', labels_of(numeric(values, cut), cut)
    sizes = (
        labels.drop_nulls()
        .rename("name")
        .value_counts()
        .sort("count", "name", descending=[True, False])
    )
    grouped, large = int(sizes["count"].sum()), sizes.filter(pl.col("count") >= TUNED.fewest)
    if not grouped:
        raise InputError(f"No sequence has a value for {what}, so there are no groups to compare.")
    if len(sizes) == 1:
        only = readable(sizes["name"][0])
        raise InputError(f"By {what} there is only one group, {only}. It takes two.")
    if len(sizes) > max(grouped / 2, TUNED.fewest):
        raise InputError(
            f"{what} has {len(sizes):,} different values in {counted(grouped, 'sequence')}, so it "
            "names sequences and not groups. Choose a column with a few values."
        )
    if large.is_empty() or grouped - sizes["count"][0] < TUNED.fewest:
        listed = ", ".join(f"{readable(name)} has {n:,}" for name, n in sizes.head(5).iter_rows())
        raise InputError(
            f"The groups by {what} are too small to compare: {listed}. "
            f"It takes at least {TUNED.fewest} sequences in a group, and as many outside it."
        )
    notes = []
    if missing := len(labels) - grouped:
        notes.append(f"Left out {counted(missing, 'sequence')} with no group.")
    large = large.head(TUNED.most_groups)
    if len(large) < len(sizes):
        notes.append(
            "Too small for findings of their own, and counted among the others: "
            f"{counted(len(sizes) - len(large), 'group')} with "
            f"{counted(grouped - int(large['count'].sum()), 'sequence')}."
        )
    numbers = labels.cast(pl.Enum(sizes["name"])).to_physical().cast(pl.Int32).fill_null(NO_GROUP)
    return Grouping(large["name"].to_list(), numbers.to_numpy(), notes)


def readable(group: str) -> str:
    """A group's name for people, who are shown `over 88 d` and not `seconds > 7599600`."""
    if not (parts := re.fullmatch(f"(?:({_NUMBER}) < )?seconds (<=|>) ({_NUMBER})", group)):
        return group
    low, sign, bound = parts.groups()
    start = f"{duration(float(low))} to" if low else "over" if sign == ">" else "up to"
    return f"{start} {duration(float(bound))}"


def numeric(values: pl.Series, cut: Cut | None) -> pl.Series:
    """Text that is all numbers is taken for them, if it is to be cut or has too many values."""
    is_cut = cut is not None and str(np.ravel(cut)[0]) != "none"  # type: ignore[arg-type]
    if values.dtype == pl.String and (is_cut or values.n_unique() > TUNED.most_groups):
        return values if (numbers := as_numbers(values)) is None else numbers
    return values


def labels_of(values: pl.Series, cut: Cut | None) -> pl.Series:
    """The name of each value's group, or null."""
    if values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Object):
        raise InputError(f'"{values.name}" holds values of the type {values.dtype}, not groups.')
    if values.dtype.is_float():
        values = values.fill_nan(None)
    cuts = [] if cut is None else [cut] if isinstance(cut, str) or np.ndim(cut) == 0 else list(cut)  # type: ignore[arg-type]
    is_ordered = values.dtype.is_numeric() or values.dtype in (pl.Date, pl.Datetime)
    fewest = 2 if values.name == "seconds" else 3  # two durations are no names, as 0 and 1 are
    if cuts == ["none"] or not (cuts or (is_ordered and values.drop_nulls().n_unique() >= fewest)):
        return values.cast(pl.String).replace("", None)
    if not is_ordered:
        raise OptionError(f'--cut needs numbers or dates, and "{values.name}" has neither.')
    if values.dtype.is_numeric():
        values = values.cast(pl.Float64)
    bounds = sorted({_bound(each, values) for each in cuts}) or [_median(values)]
    texts = [f"{bound:.12g}" if isinstance(bound, float) else str(bound) for bound in bounds]
    between = (f"{low} < {values.name} <= {high}" for low, high in pairwise(texts))
    names = [f"{values.name} <= {texts[0]}", *between, f"{values.name} > {texts[-1]}"]
    passed = pl.select(pl.sum_horizontal(*(values > b for b in bounds), ignore_nulls=False))
    return pl.Series(names).gather(passed.to_series().cast(pl.UInt32))


def _median(values: pl.Series) -> Any:
    """Or, where that is the highest value, the one below it."""
    known = values.drop_nulls().sort()
    median = known.median() if known.dtype.is_numeric() else known[(len(known) - 1) // 2]
    return median if median < known[-1] else known.filter(known < known[-1])[-1]


def _bound(cut: object, values: pl.Series) -> Any:
    if (
        values.name == "seconds"
        and isinstance(cut, timedelta | str)
        and not re.fullmatch(_NUMBER, str(cut))
    ):
        return to_seconds(cut, "--cut")
    try:
        if values.dtype.is_numeric():
            return float(str(cut))
        moment = datetime.fromisoformat(str(cut))
        if not isinstance(values.dtype, pl.Datetime):
            return moment.date()
        zone = values.drop_nulls()[0].tzinfo
        return (moment.astimezone(zone or UTC) if moment.tzinfo else moment).replace(tzinfo=zone)
    except ValueError:
        kind = "a number" if values.dtype.is_numeric() else "a date such as 2025-03-01"
        raise OptionError(f'--cut takes {kind} or "none", not "{cut}".') from None


def values_by_key(
    columns: list[pl.Series], keys: pl.Series, by: str | None, notes: Notes
) -> pl.Series:
    """The table's value for each of the `keys`. One with only keys lists the members of a group."""
    others = [column for column in columns if column.name != by]
    key = max(others, key=lambda c: keys.is_in(c.implode()).sum(), default=None)
    if key is None or not (keys.is_in(key.implode()).any() or key.name in keys):
        raise InputError(
            f'No column of --groups holds keys of these sequences, such as "{keys[0]}". '
            f"Its columns are {', '.join(column.name for column in columns)}."
        )
    value = _value_column([column for column in columns if column is not key], by)
    rows = pl.DataFrame({"key": key, "value": "listed" if value is None else value})
    has_header = key.name not in keys or key.name in key
    if not has_header:
        first = {"key": key.name, "value": "listed" if value is None else value.name}
        rows = pl.concat([pl.DataFrame(first), rows])
    rows = rows.drop_nulls().unique(maintain_order=True)
    known = rows.filter(pl.col("key").is_in(keys.implode()))
    if len(twice := known.filter(pl.col("key").is_duplicated())):
        raise InputError(f'--groups puts the sequence "{twice["key"][0]}" in more than one group.')
    if strangers := len(rows) - len(known):
        notes.warn(f"--groups has {counted(strangers, 'key')} that no sequence has.")
    values = keys.to_frame("key").join(known, "key", "left", maintain_order="left")["value"]
    if value is None:
        return values.fill_null("others").alias("group")
    return _typed(values).alias(value.name if has_header else "group")


def _value_column(columns: list[pl.Series], by: str | None) -> pl.Series | None:
    named = [column for column in columns if column.name == (by or "group")]
    if not named and (by or len(columns) > 1):
        fault = f'has no column "{by}"' if by else "has several columns besides the keys"
        names = ", ".join(column.name for column in columns)
        raise OptionError(f"--groups {fault}. Name one of {names} with --by.")
    return next(iter(named or columns), None)


def _typed(texts: pl.Series) -> pl.Series:
    """Numbers or dates if all are. Among those, `NA` and the like are missing values."""
    present = texts.replace(_MISSING, None)
    readings = (
        present.cast(pl.Int64, strict=False),
        present.cast(pl.Float64, strict=False),
        present.str.to_date("%F", strict=False),
    )
    return next((each for each in readings if each.count() == present.count() > 0), texts)
