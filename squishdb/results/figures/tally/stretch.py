"""Some sequences of the run in focus, with their cover, laid out as arrays."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from squishdb.engine import Connection, fetch
from squishdb.model.data import Array
from squishdb.model.lists import flatten

_EVENTS = 1 << 20
"""About how many are in one stretch."""


@dataclass(frozen=True)
class Stretch:
    """A place counts its events from 0."""

    sequences: pl.DataFrame
    """`sequence` and `length`."""
    starts: Array
    """The first place of each."""
    symbols: Array
    times: pl.Series | None
    """Like the symbols, by place. In microseconds."""
    cover: pl.DataFrame
    """`variant_id` and, of flows, `costs`."""
    places: Array
    """Of the occurrences, end to end."""
    sizes: Array
    """How many places each has."""


def read_stretches(
    connection: Connection, *, times: bool, costs: bool
) -> Iterator[Callable[[], Stretch]]:
    """Reads each, and leaves laying it out to a call that any thread can make."""
    sequences = fetch(connection, "FROM squish_run_sequences ORDER BY sequence")
    parts = sequences.with_columns(part=pl.col("length").cum_sum() // _EVENTS)
    events = f"SELECT sequence, pos, symbol{', epoch_us(event_time) AS time' * times}"
    cover = f"SELECT sequence, variant_id, positions{', costs' * costs}"
    for own in parts.partition_by("part", include_key=False):
        within = f"WHERE sequence BETWEEN {own['sequence'][0]} AND {own['sequence'][-1]}"
        yield partial(
            _lay_out,
            own,
            fetch(connection, f"{events} FROM squish_run_events {within}"),
            fetch(connection, f"{cover} FROM squish_cover {within}"),
        )


def _lay_out(sequences: pl.DataFrame, events: pl.DataFrame, cover: pl.DataFrame) -> Stretch:
    numbers, lengths = sequences["sequence"].to_numpy(), sequences["length"].to_numpy()
    starts, before = np.cumsum(lengths) - lengths, np.zeros(numbers[-1] - numbers[0] + 1, np.int64)
    before[numbers - numbers[0]] = starts - 1
    every = before[events["sequence"].to_numpy() - numbers[0]] + events["pos"].to_numpy()
    symbols = np.empty(len(every), np.int64)
    symbols[every] = events["symbol"].to_numpy()
    times = events["time"].clone().scatter(every, events["time"]) if "time" in events else None
    positions, sizes = flatten(cover["positions"])
    places = np.repeat(before[cover["sequence"].to_numpy() - numbers[0]], sizes) + positions
    return Stretch(sequences, starts, symbols, times, cover, places, sizes)
