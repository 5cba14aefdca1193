"""Polars and pandas frames."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.messages import cause
from squishdb.ingest.table import Table, as_text, no_events, text_series

_NAME = "the frame"


def read_polars(frame: pl.LazyFrame, name: str = _NAME, format: str = "frame") -> Table:
    with polars_errors(name, format):
        leaves = [
            leaf
            for i, (column, kind) in enumerate(frame.collect_schema().items())
            for leaf in _leaves(column, pl.nth(i), kind)
        ]
        rows = frame.select(pl.len()).collect().item()
        limits.check_events(rows, name)
        if not rows:
            raise no_events(name)
        flat = frame.select(values.alias(str(i)) for i, (_, values) in enumerate(leaves))
        sample = [_sample(column) for column in flat.head(200).collect()]

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        with polars_errors(name, format):
            chosen = flat.select(map(str, wanted)).with_row_index("line", 1)
            yield from chosen.collect_batches(chunk_size=250_000)

    return Table(name, format, "row", [column for column, _ in leaves], sample, read)


def _leaves(name: str, values: pl.Expr, kind: Any) -> Iterator[tuple[str, pl.Expr]]:
    """A column or, for a struct, its fields as `column.field`."""
    if isinstance(kind, pl.Struct):
        for i, field in enumerate(kind.fields):
            yield from _leaves(f"{name}.{field.name}", values.struct[i], field.dtype)
    else:
        yield name, values


def _sample(column: pl.Series) -> list[str]:
    if column.dtype in (pl.Datetime, pl.Date):  # Python's own types hold fewer years and zones
        column = column.cast(pl.String)
    return [text for value in column if (text := as_text(value))]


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

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        for start in range(0, len(frame), 250_000):
            rows = frame.iloc[start : start + 250_000]
            batch = pl.DataFrame([_from_pandas(str(i), rows.iloc[:, i]) for i in wanted])
            yield batch.with_row_index("line", start + 1)

    names = [str(name) for name in frame.columns]
    sample = [_sample(_from_pandas("", frame.iloc[:200, i])) for i in range(len(names))]
    return Table(_NAME, "frame", "row", names, sample, read)


def _from_pandas(name: str, column: Any) -> pl.Series:
    if getattr(column.dtype, "tz", None):
        column = column.dt.tz_convert(None)
    if column.dtype.kind in "mM":
        values = column.to_numpy()
        return pl.Series(name, values.astype(str(values.dtype).replace("[s]", "[ms]")))
    return text_series(name, column.astype(object).where(column.notna(), None).tolist(), _NAME)
