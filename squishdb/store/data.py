"""Storing the data set."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import polars as pl

from squishdb.engine import Connection, fetch, query, register
from squishdb.interrupts import interruptible
from squishdb.store import attributes
from squishdb.store.file import PATIENCE, Store
from squishdb.store.runs import run_tables

_TABLES = ("sources", "symbols", "sequences", "events", "index", "late", "templates")
_SEQUENCES = pl.Schema(
    {
        "sequence": pl.Int32,
        "sequence_id": pl.String,
        "length": pl.Int32,
        "clock": pl.String,
        "end_tick": pl.Int128,
        "end_symbol": pl.Int32,
    }
)
_SYMBOLS = pl.Schema({"event": pl.String, "support": pl.Int32})
_FILL_INDEX = "INSERT INTO squish_index FROM squish_places ORDER BY symbol, place"


@dataclass(frozen=True)
class Catalog:
    """A data set's sequences and symbols, each in the order of their numbers."""

    sequences: pl.DataFrame
    symbols: pl.DataFrame

    @classmethod
    def empty(cls) -> Self:
        return cls(_SEQUENCES.to_frame(), _SYMBOLS.to_frame())

    def events(self) -> int:
        return int(self.symbols["support"].sum())

    def highest_number(self) -> int:
        """The highest key that is a number. Sequences without a key go on from there."""
        numbers = pl.col("sequence_id").str.extract("^([0-9]{1,18})$").cast(pl.Int64)
        return self.sequences.select(numbers.max()).item() or 0


def read_catalog(connection: Connection) -> Catalog:
    sequences = fetch(connection, "FROM squish_sequences ORDER BY sequence")
    symbols = fetch(connection, "SELECT event, support FROM squish_symbols ORDER BY symbol")
    return Catalog(sequences.select(_SEQUENCES.names()).cast(_SEQUENCES), symbols)


def read_digests(connection: Connection) -> dict[str, str]:
    """The names of the sources ingested so far, by the digests of their content."""
    found = connection.execute("SELECT digest, name FROM squish_sources WHERE digest IS NOT NULL")
    return dict(found.fetchall())


def read_tails(connection: Connection, wanted: pl.DataFrame) -> pl.DataFrame:
    """The events of each `sequence` from the first that lasts until its `since`, in no order."""
    register(connection, wanted_tails=wanted)
    tails = """
        WITH firsts AS (
            SELECT sequence, min(event_time) AS since
            FROM squish_events JOIN wanted_tails AS w USING (sequence)
            WHERE coalesce(event_end, event_time) >= w.since
            GROUP BY sequence
        )
        SELECT sequence, pos, symbol, event_time, event_end, is_open
        FROM squish_events JOIN firsts USING (sequence)
        WHERE event_time >= since
    """
    return fetch(connection, tails)


def read_times(connection: Connection, start: datetime, end: datetime) -> pl.Series:
    times = "SELECT DISTINCT event_time FROM squish_events WHERE event_time BETWEEN $start AND $end"
    return fetch(connection, times, start=start, end=end).to_series()


def clear(connection: Connection) -> None:
    """Delete the data and all runs."""
    for table in (*(f"squish_{name}" for name in _TABLES), *run_tables(connection)):
        connection.execute(f"DELETE FROM {table}")
    attributes.clear(connection)


def set_ends(connection: Connection, ends: pl.DataFrame) -> None:
    """Give the events at each `sequence` and `pos` their `event_end`, or take it from a start."""
    if len(ends):
        register(connection, incoming_ends=ends)
        connection.execute("""
            UPDATE squish_events AS e
            SET event_end = n.event_end, is_open = nullif(n.event_end IS NULL, false)
            FROM incoming_ends AS n
            WHERE n.sequence = e.sequence AND n.pos = e.pos
        """)
        connection.unregister("incoming_ends")


def add_batch(
    connection: Connection,
    sources: Sequence[tuple[str, str | None]],
    catalog: Catalog,
    events: pl.DataFrame,
    moves: pl.DataFrame | None,
) -> None:
    """Store new events, the names and digests of their sources, and the catalog with them.

    A merge has `moves`: the `sequence`, `pos` and `new_pos` of the stored events that make room.
    It leaves the index to `ensure_index`, since sorting all events would take longer than all else.
    """
    if moves is not None and len(moves):
        register(connection, incoming_moves=moves)
        connection.execute(query("move_events"))
        connection.unregister("incoming_moves")
    named = pl.DataFrame(sources, {"name": str, "digest": str}, orient="row")
    frames = {
        "incoming_sources": named.with_columns(merged=moves is not None),
        "incoming_symbols": catalog.symbols.with_row_index("symbol"),
        "incoming_sequences": catalog.sequences.with_columns(
            pl.col("end_tick").cast(pl.Decimal(38, 0)),
            events_before=pl.col("length").cum_sum() - pl.col("length"),
        ),
        "incoming_events": events,
    }
    register(connection, **frames)
    connection.execute(query("store_events"))
    if moves is None:
        connection.execute(_FILL_INDEX)
    for name in frames:  # a database in memory would keep them alive
        connection.unregister(name)


def ensure_index(store: Store, patience: float = PATIENCE) -> None:
    """Store the inverted index, if a merge has emptied it. The caller holds the lock."""
    with store.read(patience=patience) as connection:
        if connection.execute("FROM squish_index LIMIT 1").fetchall():
            return
    with store.write(patience) as connection, interruptible(connection):
        connection.execute(_FILL_INDEX)
