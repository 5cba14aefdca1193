"""Polars and pandas frames."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.formats.shared.nesting import are_pairs, flattened, holds_value, pair_fields
from squishdb.ingest.messages import cause
from squishdb.ingest.table import Table, no_events, sample_of, text_series

_NAME = "the frame"
MOST_KEYS = 2_000


class _Leaf(NamedTuple):
    name: str
    values: pl.Expr
    mixed: bool = False
    """Whether values of several types were made text."""


def read_polars(frame: pl.LazyFrame, name: str = _NAME, format: str = "frame") -> Table:
    with polars_errors(name, format):
        leaves = [
            leaf
            for i, (column, kind) in enumerate(frame.collect_schema().items())
            for leaf in _leaves(frame, column, pl.nth(i), kind)
        ]
        rows = frame.select(pl.len()).collect().item()
        limits.check_events(rows, name)
        if not rows:
            raise no_events(name)
        flat = frame.select(leaf.values.alias(str(i)) for i, leaf in enumerate(leaves))
        sample = [_sample(column) for column in flat.head(200).collect()]

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        with polars_errors(name, format):
            chosen = flat.select(map(str, wanted)).with_row_index("line", 1)
            yield from chosen.collect_batches(chunk_size=250_000)

    names, kinds = [leaf.name for leaf in leaves], flat.collect_schema().dtypes()
    types: dict[str, set[type]] = {
        leaf.name: {str}
        for leaf, kind in zip(leaves, kinds, strict=True)
        if kind in (pl.String, pl.Categorical, pl.Enum) and not leaf.mixed
    }
    lists = tuple(n for n, kind in zip(names, kinds, strict=True) if kind in (pl.List, pl.Array))
    return Table(name, format, "row", names, sample, read, types=types, lists=lists)


def _leaves(frame: pl.LazyFrame, name: str, values: pl.Expr, kind: Any) -> Iterator[_Leaf]:
    """A column or, for a struct, a map or a list of keys and values, its parts as `column.part`."""
    if isinstance(kind, pl.Map):
        values = values.map.entries()
        kind = frame.select(values).collect_schema().dtypes()[0]
    inner = kind.inner if isinstance(kind, pl.List) else None
    if isinstance(kind, pl.Struct):
        for i, field in enumerate(kind.fields):
            yield from _leaves(frame, f"{name}.{field.name}", values.struct[i], field.dtype)
    elif isinstance(inner, pl.Struct) and (pair := pair_fields(inner.to_schema())):
        key, value = (pl.element().struct.field(field) for field in pair)
        key, held = key.cast(pl.String), inner.to_schema()[pair[1]]
        fields = list(filter(holds_value, held.to_schema())) if isinstance(held, pl.Struct) else []
        if fields:
            value = pl.coalesce(value.struct.field(field).cast(pl.String) for field in fields)
        keys = values.list.eval(key).explode().drop_nulls().unique(maintain_order=True)
        found = frame.select(keys.head(MOST_KEYS + 1)).collect(engine="streaming").to_series()
        if len(found) > MOST_KEYS:  # such keys are data, and not the names of columns
            yield _Leaf(name, values)
            return
        for each in found:
            cells = values.list.filter(key == each).list.eval(value).list.last()
            yield _Leaf(f"{name}.{each}", cells, bool(fields))
    else:
        yield _Leaf(name, values)


def _sample(column: pl.Series) -> list[str]:
    if column.dtype in (pl.Datetime, pl.Date):  # Python's own types hold fewer years and zones
        column = column.cast(pl.String)
    return sample_of(column.to_list())


@contextmanager
def polars_errors(name: str, format: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        how = " as Parquet" if format == "parquet" else ""
        raise InputError(f"Cannot read {name}{how}: {cause(error)}.") from None


def read_pandas(frame: Any) -> Table:
    """Polars' own conversion needs pyarrow for text."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.empty:
        raise no_events(_NAME)
    frame = _unnested(frame)

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        for start in range(0, len(frame), 250_000):
            rows = frame.iloc[start : start + 250_000]
            batch = pl.DataFrame([_from_pandas(str(i), rows.iloc[:, i]) for i in wanted])
            yield batch.with_row_index("line", start + 1)

    names = [str(name) for name in frame.columns]
    sample = [_sample(_from_pandas("", frame.iloc[:200, i])) for i in range(len(names))]
    firsts = {name: _first(frame.iloc[:, i]) for i, name in enumerate(names)}
    types = {name: {float if isinstance(v, float) else type(v)} for name, v in firsts.items()}
    lists = tuple(name for name, first in firsts.items() if isinstance(first, list | np.ndarray))
    return Table(_NAME, "frame", "row", names, sample, read, types=types, lists=lists)


def _first(column: Any) -> object:
    """Of the values that are not missing or empty, near the start."""
    values = column.iloc[:1000].dropna().tolist()
    return next((each for each in values if not hasattr(each, "__len__") or len(each)), None)


def _unnested(frame: Any) -> Any:
    """With a column more for each part of dictionaries, and of lists of keys and values."""
    pandas, parts = sys.modules["pandas"], []
    for i, name in enumerate(frame.columns):
        if isinstance(first := _first(column := frame.iloc[:, i]), dict) or are_pairs(first):
            rows = [flattened({str(name): value}) for value in column]
            part = pandas.DataFrame(rows, index=frame.index, dtype=object)
            parts.append(part.drop(columns=str(name), errors="ignore"))
    return pandas.concat([frame, *parts], axis=1) if parts else frame


def _from_pandas(name: str, column: Any) -> pl.Series:
    if getattr(column.dtype, "tz", None):
        return _from_pandas(name, column.dt.tz_convert(None)).dt.replace_time_zone("UTC")
    if column.dtype.kind in "mM":
        values = column.to_numpy()
        return pl.Series(name, values.astype(str(values.dtype).replace("[s]", "[ms]")))
    return text_series(name, column.astype(object).where(column.notna(), None).tolist(), _NAME)
