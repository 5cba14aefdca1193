"""From a table with a row for each event to events."""

from collections.abc import Iterator, Sequence

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import columns
from squishdb.ingest.messages import cause, quoted
from squishdb.ingest.options import Options
from squishdb.ingest.reading import Reading, Table, text_series

ONE_SEQUENCE = "1"
"""The key of all rows of a table that has none."""


def read_events(table: Table, options: Options) -> Reading:
    chosen = columns.choose(table, options)
    names = {role: [table.columns[i] for i in found] for role, found in chosen.items() if found}
    keyless = not chosen["sequence"] and table.defaults.get("sequence") != ()
    return Reading(table.name, table.format, _batches(table, chosen), table.unit, names, keyless)


def _batches(table: Table, chosen: dict[str, list[int]]) -> Iterator[pl.DataFrame]:
    wanted = sorted({i for found in chosen.values() for i in found})
    for batch in table.read(wanted):
        lists = [str(i) for i in wanted if batch[str(i)].dtype == pl.List]
        if any(str(i) in lists for i in chosen["event"]):
            try:
                batch = batch.explode(lists, empty_as_null=False)
            except pl.exceptions.PolarsError:
                raise InputError(
                    f"{table.name}: the lists in some row differ in length. Make them equally long."
                ) from None
        events = batch.select(pl.col("^(line|number|fault)$"))
        events = events.with_columns(event=joined(table, batch, chosen["event"], partial=True))
        if chosen["sequence"]:
            events = events.with_columns(key=joined(table, batch, chosen["sequence"]))
        elif "number" not in batch.columns:
            events = events.with_columns(key=pl.lit(ONE_SEQUENCE))
        if chosen["time"]:
            events = events.with_columns(time=_time(table, batch, chosen["time"]))
        yield events


def text_of(table: Table, batch: pl.DataFrame, column: int) -> pl.Series:
    values = batch[str(column)]
    try:
        if values.dtype.is_float():  # a column of integers with a hole in it is one of floats
            return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        if values.dtype == pl.Object:
            return text_series("", values.to_list(), table.name)
        if values.dtype.is_nested():
            raise pl.exceptions.ComputeError("it holds several values in a row")
        return values.cast(pl.String)
    except pl.exceptions.PolarsError as error:
        raise InputError(
            f"{table.name}: cannot use the column {quoted(table.columns[column])}: {cause(error)}. "
            "Name another, or turn it into text."
        ) from None


def joined(
    table: Table, batch: pl.DataFrame, found: Sequence[int], *, partial: bool = False
) -> pl.Series:
    """Several columns as one, `a+b`. Null if a part is empty or, with `partial`, if all are."""
    if len(found) == 1:
        return text_of(table, batch, found[0])
    parts = [text_of(table, batch, i).fill_null("").str.strip_chars() for i in found]
    frame = pl.DataFrame({str(i): part for i, part in enumerate(parts)})
    whole = (pl.any_horizontal if partial else pl.all_horizontal)(pl.all() != "")
    escaped = pl.all().str.replace_many(["\\", "+"], ["\\\\", "\\+"])
    return frame.select(pl.when(whole).then(pl.concat_str(escaped, separator="+"))).to_series()


def _time(table: Table, batch: pl.DataFrame, found: Sequence[int]) -> pl.Series:
    first = batch[str(found[0])]
    if len(found) == 1 and first.dtype == pl.Datetime:
        return first
    if len(found) == 1 and isinstance(first.dtype, pl.Duration):
        return first.dt.total_seconds(fractional=True).cast(pl.String)
    parts = [
        batch[str(i)].dt.to_string("%H:%M:%S%.f")
        if batch[str(i)].dtype == pl.Time
        else text_of(table, batch, i)
        for i in found
    ]
    if len(parts) == 1:
        return parts[0]
    # A spreadsheet gives a date a midnight, and a time of day a day zero.
    day = parts[0].str.replace(r"[ T]00:00:00(\.0+)?$", "")
    rest = [part.str.replace(r"^1899-12-3[01] ", "") for part in parts[1:]]
    return pl.select(pl.concat_str(day, *rest, separator=" ")).to_series()
