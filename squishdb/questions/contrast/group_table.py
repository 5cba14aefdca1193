"""A user's own table of sequence keys and their groups."""

import polars as pl

from squishdb.errors import InputError, OptionError
from squishdb.selecting.answer import Notes
from squishdb.text import counted

_MISSING = ["NA", "N/A", "NaN", "nan", "NULL", "null"]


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
