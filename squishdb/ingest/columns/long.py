"""Tables with a row for each event."""

from collections.abc import Iterator, Sequence

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.columns import roles
from squishdb.ingest.columns.cells import joined, text_of
from squishdb.ingest.columns.reading import Reading
from squishdb.ingest.options import Options
from squishdb.ingest.table import Table

TIME_OPTIONS = ("time_format", "split_after")
OPTIONS = ("sequence", "event", "time", "lifecycle", *TIME_OPTIONS)

ONE_SEQUENCE = "1"
"""The key of all rows of a table that has none."""


def read_long(table: Table, options: Options) -> Reading:
    chosen = roles.choose(table, options)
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
