"""Turning the result of any query into a polars frame, or saying why it cannot be one."""

from collections.abc import Iterator
from datetime import date

import duckdb
import polars as pl
from duckdb.sqltypes import DuckDBPyType

from squishdb.engine import first_line, quoted
from squishdb.errors import QueryError

_DAYS = range((date.min - date(1970, 1, 1)).days, (date.max - date(1970, 1, 1)).days + 1)
_UNITS_A_DAY = {"ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}


def to_frame(found: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """An interval becomes a duration, and the second column called `a` becomes `a_1`."""
    names, kinds = _distinct(found.columns), found.types
    for name, kind in zip(names, kinds, strict=True):
        inner = set(_inner_types(kind))
        if "union" in {kind.id, *inner} or "interval" in inner:
            raise QueryError(
                f'polars cannot hold the column "{name}", of type {kind}. Cast it to VARCHAR.'
            )
    intervals = [name for name, kind in zip(names, kinds, strict=True) if kind.id == "interval"]
    columns = [
        f"system.main.epoch_us(#{i})" if name in intervals else f"#{i}"
        for i, name in enumerate(names, 1)
    ]
    if intervals or names != found.columns:
        found = found.project(", ".join(f"{c} AS {quoted(str(i))}" for i, c in enumerate(columns)))
    try:
        frame = pl.DataFrame(found)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, ValueError) as error:
        # Also what DuckDB raises after the first rows arrives as an error of polars.
        raise QueryError(f"The query failed. {first_line(error)}") from None
    frame.columns = names
    for column in frame:
        if not _fits_python(column):
            raise QueryError(
                f'The column "{column.name}" has a time that is infinite or outside the years 1 '
                "to 9999. Cast it to VARCHAR."
            )
    durations = {name: frame[name].cast(pl.Duration("us")) for name in intervals}
    return frame.with_columns(**durations) if durations else frame


def _distinct(names: list[str]) -> list[str]:
    taken, distinct = set(names), dict[str, None]()
    for name in names:
        free, number = name, 0
        while free in (taken if number else distinct):
            number += 1
            free = f"{name}_{number}"
        taken.add(free)
        distinct[free] = None
    return list(distinct)


def _inner_types(kind: DuckDBPyType) -> Iterator[str]:
    if kind.id in ("list", "array", "struct", "tuple", "map"):
        for _, child in kind.children:
            if isinstance(child, DuckDBPyType):
                yield child.id
                yield from _inner_types(child)


def _fits_python(column: pl.Series) -> bool:
    """polars takes any date, and panics when it is to hand one over that Python does not have."""
    kind = column.dtype
    if isinstance(kind, pl.Struct):
        return all(map(_fits_python, column.struct.unnest()))
    if isinstance(kind, pl.List | pl.Array):
        plain = not kind.inner.is_nested() and not kind.inner.is_temporal()
        return plain or _fits_python(column.explode())
    if not isinstance(kind, pl.Date | pl.Datetime):
        return True
    a_day = _UNITS_A_DAY[kind.time_unit] if isinstance(kind, pl.Datetime) else 1
    ends = column.to_physical().min(), column.to_physical().max()
    return all(end // a_day in _DAYS for end in ends if isinstance(end, int))
