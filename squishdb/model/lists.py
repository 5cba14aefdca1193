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
    owners = pl.Series(np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)).set_sorted()
    flat = pl.DataFrame({"list": owners, "item": items.astype(np.int32, copy=False)})
    return flat.group_by("list", maintain_order=True).agg("item")["item"]


def first_alike(*columns: Array | pl.Series) -> Array:
    """For each row, the first with the same values."""
    frame = pl.DataFrame({str(i): column for i, column in enumerate(columns)})
    return frame.with_row_index().select(pl.first("index").over(frame.columns))[:, 0].to_numpy()
