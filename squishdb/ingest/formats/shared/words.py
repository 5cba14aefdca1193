"""Cutting lines into words."""

import polars as pl


def words(lines: pl.DataFrame, pattern: str) -> pl.DataFrame:
    """A row for each match in `text`, as `event`."""
    found = lines.with_columns(event=pl.col("text").str.extract_all(pattern)).drop("text")
    return found.explode("event", empty_as_null=False)
