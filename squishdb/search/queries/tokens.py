"""The cover as a list of *tokens*: its occurrences and singletons, by first place."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from squishdb.matching.threads import CORES, parallel_map
from squishdb.model.data import BREAK, Array, Data, spread
from squishdb.search.kernels.state import FREE, State

_STRETCH = 1 << 21
"""About the most places whose tokens are listed at once, which bounds the memory and time."""
_FAR = 1 << 14
"""More gaps, or tokens between two, than can matter. It fits in 16 bits."""


class Tokens:
    """Each has its unit `x`, its `first` place and its `x_gaps`. The tokens from `start` to `stop`
    rows further may follow it in a pair, and the last one of its own unit is `back` rows earlier.

    The rows of a stretch begin at its first place. Those between stretches are never written.
    """

    def __init__(self, state: State, data: Data, number: Array, lengths: Array, limit: int) -> None:
        """Of the units that have a `number`, with these lengths, for pairs up to `limit` gaps."""
        self._state, self._data = state, data
        self._number, self._lengths, self._limit = number, lengths, limit
        kinds = {"x": np.min_scalar_type(-len(lengths) - 1), "first": np.dtype(np.int32)}
        kinds |= dict.fromkeys(("x_gaps", "start", "stop", "back"), np.dtype(np.int16))
        self._columns = {name: np.empty(len(data.events), kind) for name, kind in kinds.items()}
        self._stretches: list[tuple[Array, Array]] = []

    def listing(self, sequences: Array) -> Iterator[None]:
        """List those of some sequences, in steps."""
        stretch = np.cumsum(self._data.lengths[sequences], dtype=np.int64) // _STRETCH
        stretches = np.split(sequences, np.flatnonzero(np.diff(stretch)) + 1)
        for i in range(0, len(stretches) if len(sequences) else 0, CORES):
            self._stretches += parallel_map(self._list, stretches[i : i + CORES])
            yield

    def rows_of(self, low: int, high: int) -> Array:
        """Those of the units with these numbers."""
        found = (rows[starts[low] : starts[high]] for rows, starts in self._stretches)
        return np.concatenate([np.zeros(0, np.int32), *found])

    def at(self, rows: Array) -> pl.DataFrame:
        found = {name: column.take(rows) for name, column in self._columns.items()}
        return pl.DataFrame(found).cast(pl.Int32)

    def column(self, name: str) -> Array:
        return self._columns[name]

    def _list(self, sequences: Array) -> tuple[Array, Array]:
        """Gives the rows ordered by unit, and where each unit's begin."""
        state, data = self._state, self._data
        sizes = data.lengths[sequences] + 1
        places = spread(data.breaks[sequences] + 1, sizes).astype(np.int32)
        owner, events = state.owner[places], state.events[places]
        unit_at = np.where((owner == FREE) & (events != BREAK), self._number[events], -1)
        opening = np.flatnonzero(owner == places)
        unit_at[opening] = self._number[state.links["variant"][places[opening]]]
        at = np.flatnonzero(unit_at >= 0).astype(np.int32)
        unit, first, tokens_up_to = unit_at[at], places[at], np.cumsum(unit_at >= 0, dtype=np.int32)
        length = self._lengths[unit]
        gaps = np.where(length > 1, state.links["gaps"][first], 0)
        ends = np.repeat(np.cumsum(sizes, dtype=np.int32) - 2, sizes)
        start = tokens_up_to[at + length - 1 + gaps]
        stop = tokens_up_to[np.minimum(ends[at], at + length + self._limit)]
        del places, owner, events, unit_at, tokens_up_to, ends, at

        row = np.arange(len(first), dtype=np.int32)
        by_unit = np.sort(unit.astype(np.int64) << 32 | row).astype(np.int32)
        unit_starts = np.cumsum(np.bincount(unit + 1, minlength=len(self._lengths) + 1))
        this, following = by_unit[:-1], by_unit[1:]
        same = unit[this] == unit[following]
        previous = np.full(len(first), -1, np.int32)
        previous[following[same]] = this[same]
        # No X counts in two pairs XX, so in a chain of them only every other one is a pair.
        chained = same & (following >= start[this]) & (following < stop[this])
        chain_start = np.maximum.accumulate(np.where(chained, 0, row[1:]))
        counts = chained & ((row[:-1] - chain_start) % 2 == 0)
        stop[this[same]] = np.minimum(stop[this], following + counts)[same]

        near = {"x_gaps": gaps, "start": start - row, "stop": stop - row, "back": row - previous}
        values = {"x": unit, "first": first} | {k: np.minimum(v, _FAR) for k, v in near.items()}
        begin = int(data.breaks[sequences[0]])
        for name, column in self._columns.items():
            column[begin : begin + len(row)] = values[name]
        return by_unit + begin, unit_starts
