"""The cells of chosen columns as text."""

from collections.abc import Callable, Sequence

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.messages import cause, quoted
from squishdb.ingest.table import Table, text_series


def text_of(table: Table, batch: pl.DataFrame, column: int) -> pl.Series:
    values = batch[str(column)]
    try:
        if values.dtype.is_float():  # a column of integers with a hole in it is one of floats
            return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        if values.dtype == pl.Object:
            values = text_series("", values.to_list(), table.name)
        if values.dtype.is_nested() or values.dtype == pl.Object:
            raise pl.exceptions.ComputeError(
                "it holds lists of objects, or several values in a row"
            )
        return values.cast(pl.String)
    except pl.exceptions.PolarsError as error:
        raise InputError(
            f"{table.name}: cannot use the column {quoted(table.columns[column])}: {cause(error)}. "
            "Name another, or make one from it with --query."
        ) from None


def joined(
    table: Table,
    batch: pl.DataFrame,
    found: Sequence[int],
    *,
    partial: bool = False,
    each: Callable[[pl.Series], pl.Series] | None = None,
) -> pl.Series:
    """Several columns as one, `a+b`. Null if a part is empty or, with `partial`, if all are."""
    parts = [text_of(table, batch, i) for i in found]
    parts = list(map(each, parts)) if each else parts
    if len(parts) == 1:
        return parts[0]
    parts = [part.fill_null("").str.strip_chars() for part in parts]
    frame = pl.DataFrame({str(i): part for i, part in enumerate(parts)})
    whole = (pl.any_horizontal if partial else pl.all_horizontal)(pl.all() != "")
    escaped = pl.all().str.replace_many(["\\", "+"], ["\\\\", "\\+"])
    return frame.select(pl.when(whole).then(pl.concat_str(escaped, separator="+"))).to_series()
