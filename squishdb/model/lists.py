"""Lists of integers, as a polars column and as flat numpy arrays, and finding equal ones."""

import numpy as np
import polars as pl

from squishdb.model.data import Array


def flatten(lists: pl.Series) -> tuple[Array, Array]:
    """The items of all the lists, none of them empty, and the length of each."""
    lengths = lists.list.len().to_numpy().astype(np.int64)
    items = lists.explode().to_numpy() if len(lists) else np.zeros(0)
    return items.astype(np.int32), lengths


def nest(items: Array, lengths: Array) -> pl.Series:
    """The reverse of `flatten`."""
    return _grouped(items.astype(np.int32, copy=False), lengths)


def cut_into_lists(values: pl.Series, lengths: Array) -> pl.Series:
    """As `nest`, for values of any type and lists that may be empty."""
    lists = _grouped(values, lengths)
    if lengths.all():
        return lists
    with_empty = pl.concat([pl.Series([[]], dtype=lists.dtype), lists])
    return with_empty.gather(np.cumsum(lengths > 0) * (lengths > 0))


def _grouped(items: Array | pl.Series, lengths: Array) -> pl.Series:
    owners = pl.Series(np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)).set_sorted()
    flat = pl.DataFrame({"list": owners, "item": items})
    return flat.group_by("list", maintain_order=True).agg("item")["item"]


def first_alike(*columns: Array | pl.Series) -> Array:
    """For each row, the first with the same values."""
    frame = pl.DataFrame({str(i): column for i, column in enumerate(columns)})
    return frame.with_row_index().select(pl.first("index").over(frame.columns))[:, 0].to_numpy()
