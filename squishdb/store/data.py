"""Storing the data set."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import polars as pl

from squishdb.engine import Connection, fetch, query, register
from squishdb.store import attributes
from squishdb.store.runs import run_tables

_TABLES = ("squish_sources", "squish_symbols", "squish_sequences", "squish_events", "squish_index")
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


def clear(connection: Connection) -> None:
    """Delete the data and all runs."""
    for table in (*_TABLES, "squish_templates", *run_tables(connection)):
        connection.execute(f"DELETE FROM {table}")
    attributes.clear(connection)


def add_batch(
    connection: Connection,
    sources: Sequence[tuple[str, str | None]],
    catalog: Catalog,
    events: pl.DataFrame,
) -> None:
    """Store new events, the names and digests of their sources, and the catalog with them."""
    frames = {
        "incoming_sources": pl.DataFrame(sources, {"name": str, "digest": str}, orient="row"),
        "incoming_symbols": catalog.symbols.with_row_index("symbol"),
        "incoming_sequences": catalog.sequences.with_columns(
            pl.col("end_tick").cast(pl.Decimal(38, 0)),
            events_before=pl.col("length").cum_sum() - pl.col("length"),
        ),
        "incoming_events": events,
    }
    register(connection, **frames)
    connection.execute(query("store_events"))
    for name in frames:  # a database in memory would keep them alive
        connection.unregister(name)
