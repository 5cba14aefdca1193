"""What `--by` can name: a kept column, or a sequence's times."""

import polars as pl

from squishdb.engine import Connection, fetch, quoted
from squishdb.errors import InputError, OptionError

TIMES = {
    "seconds": "(epoch_us(max(event_time)) - epoch_us(min(event_time))) / 1e6",
    "start_time": "min(event_time)",
    "end_time": "max(event_time)",
}


def column(connection: Connection, name: str) -> pl.Series:
    """Its value for each sequence. A kept column comes before a time of the same name."""
    own, of_events = (
        connection.sql(f"FROM {view}").columns[skipped:]
        for view, skipped in (("sequence_attributes", 1), ("event_attributes", 2))
    )
    name = next((c for c in of_events if name not in of_events and c.lower() == name.lower()), name)
    if name in own:
        values = f"""
            SELECT a.{quoted(name)} FROM squish_sequences AS s
            LEFT JOIN sequence_attributes AS a USING (sequence_id) ORDER BY s.sequence
        """
        return fetch(connection, values).to_series()
    if name.lower() in TIMES:
        return _times(connection, name.lower())
    fault = f'There is no kept column "{name}".'
    if name in of_events:
        fault = f'The column "{name}" has several values in one sequence, so it names no group.'
    way = f"Choose from {', '.join(own)}." if own else "Keep a column with `ingest --keep COL`."
    raise OptionError(f"{fault} {way} Data with times also have {', '.join(TIMES)}.")


def _times(connection: Connection, name: str) -> pl.Series:
    query = f"SELECT {TIMES[name]} AS {name} FROM squish_events GROUP BY sequence ORDER BY sequence"
    values = fetch(connection, query).to_series()
    if not values.count():
        raise InputError(
            f"--by {name} needs times, and these data have none. Name their column with "
            "`ingest --time COL`."
        )
    return values
