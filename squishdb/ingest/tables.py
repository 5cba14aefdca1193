"""Tables with a row for each event."""

import io
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import IngestOptions
from squishdb.ingest.lines import read_bytes


def read_table(path: Path, format: str) -> pl.DataFrame:
    content = io.BytesIO(read_bytes(path))
    try:
        if format == "parquet":
            return pl.read_parquet(content)
        header = content.getvalue().partition(b"\n")[0]
        separator = max(",;\t", key=lambda mark: header.count(mark.encode()))
        return pl.read_csv(content, separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"Cannot read {path} as {format}: {cause}.") from None


def choose_columns(name: str, table: pl.DataFrame, options: IngestOptions) -> dict[str, list[str]]:
    given = {role: options.get(role) for role in ("sequence", "event", "time")}
    chosen = {}
    for role, value in given.items():
        names = (
            [value]
            if isinstance(value, str)
            else list(value)
            if isinstance(value, Sequence)
            else []
        )
        unknown = [column for column in names if column not in table.columns]
        if unknown or (not names and role != "time"):
            lack = f'has no column "{unknown[0]}"' if unknown else f"needs a {role} column"
            raise InputError(
                f"{name} {lack}. Its columns are {', '.join(table.columns)}. "
                f"Pass one of them with --{role}."
            )
        if names:
            chosen[role] = names
    return chosen


def from_table(name: str, table: pl.DataFrame, columns: dict[str, list[str]]) -> pl.DataFrame:
    events = table.select(
        sequence_id=pl.concat_str(columns["sequence"], separator="+"),
        event=pl.concat_str(columns["event"], separator="+"),
    )
    if "time" in columns:
        times = table[columns["time"][0]]
        try:
            if times.dtype == pl.String:
                times = times.str.to_datetime(time_zone="UTC")
            events = events.with_columns(event_time=times.dt.replace_time_zone(None))
        except pl.exceptions.PolarsError:
            raise InputError(f'{name}: "{times.name}" holds values that are not times.') from None
    incomplete = events.with_row_index(offset=1).filter(pl.any_horizontal(pl.all().is_null()))
    if len(incomplete):
        raise InputError(f"{name}, row {incomplete['index'][0]}: the key, event or time is empty.")
    return events
