"""Joining the lines of a file that are parts of one line of the log."""

from collections.abc import Iterable, Iterator

import polars as pl

from squishdb.ingest import limits
from squishdb.ingest.logs import NUMBER, STREAM, TEXT

_OPEN, _WHOLE = "\0open", "\0whole"


def joined(
    blocks: Iterable[pl.DataFrame], goes_on: pl.Expr, separator: str, name: str
) -> Iterator[pl.DataFrame]:
    """A row for which `goes_on` holds gets the `TEXT` of the next row in its `STREAM`.

    A joined row has the place and the other cells of its first part. One that the file ends in the
    middle of is given as far as it goes.
    """
    held: list[pl.DataFrame] = []
    for block in blocks:
        rows = pl.concat([*held, block])
        rows = rows.with_columns(in_stream(goes_on, rows).fill_null(False).alias(_OPEN))
        held = []
        if not rows[_OPEN].any():
            yield rows.drop(_OPEN)
            continue
        ends_before = (~pl.col(_OPEN)).cum_sum().shift(fill_value=0)
        rows = rows.with_columns(in_stream(ends_before, rows).alias(_WHOLE))
        unfinished = rows.select(in_stream(pl.col(_WHOLE) == (~pl.col(_OPEN)).sum(), rows))[:, 0]
        if unfinished.any():
            held = [rows.filter(unfinished).drop(_OPEN, _WHOLE)]
            if held[0][TEXT].str.len_chars().sum() > limits.LINE:
                raise limits.too_long(f"{name}, line {held[0][NUMBER][0]}", "the line", limits.LINE)
        yield _glued(rows.filter(~unfinished).drop(_OPEN), separator)
    for rows in held:
        yield _glued(rows.with_columns(pl.lit(0).alias(_WHOLE)), separator)


def in_stream(expression: pl.Expr, rows: pl.DataFrame) -> pl.Expr:
    """A plain file is one stream."""
    return expression.over(STREAM) if STREAM in rows.columns else expression


def _glued(rows: pl.DataFrame, separator: str) -> pl.DataFrame:
    keys = [name for name in (STREAM, _WHOLE) if name in rows.columns]
    wholes = rows.group_by(keys, maintain_order=True)
    texts = wholes.agg(pl.col(TEXT))[TEXT].list.join(separator)
    return wholes.first().with_columns(texts)[rows.columns].drop(_WHOLE)
