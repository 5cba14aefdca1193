"""The stored events in memory, as the questions read them."""

from __future__ import annotations

from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

import numpy as np
import polars as pl

from squishdb.engine import Connection, fetch
from squishdb.model.checks import check_part
from squishdb.model.data import Array, Part, spread
from squishdb.model.flow import Flow, renamed
from squishdb.model.flow_text import label, text_of
from squishdb.questions.kernels.insert import index_by_symbol
from squishdb.store.checkpoints import load_shape

_FEW_NAMES = 12


@dataclass(frozen=True)
class Sequences:
    """Laid end to end without breaks. A *place* is an index of `symbols`."""

    lengths: Array
    symbols: Array
    alphabet: int

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def starts(self) -> Array:
        """Sequence `s` has the places from `starts[s]` to before `starts[s + 1]`."""
        return np.concatenate([[0], np.cumsum(self.lengths, dtype=np.int64)])

    @cached_property
    def holders(self) -> tuple[Array, Array]:
        """With these `first, numbers`, symbol `s` is in `numbers[first[s] : first[s + 1]]`."""
        support = np.bincount(self.symbols, minlength=self.alphabet)
        first = np.cumsum(support) - support
        last, out = first.copy(), np.empty(len(self.symbols), np.int32)
        index_by_symbol(self.symbols, self.starts, first, last, out)
        return np.concatenate([[0], np.cumsum(last - first)]), out[spread(first, last - first)]

    def take(self, numbers: Array) -> Sequences:
        places = spread(self.starts[numbers], self.lengths[numbers])
        return Sequences(self.lengths[numbers], self.symbols[places], self.alphabet)

    def count(self, flags: Array) -> Array:
        """For each sequence, how many of its places are flagged."""
        return np.diff(np.searchsorted(np.flatnonzero(flags), self.starts))


@dataclass(frozen=True)
class Log:
    keys: pl.Series
    """Each sequence's `sequence_id`."""
    names: list[str]
    """Each symbol's event."""
    sequences: Sequences
    times: Array
    """Of each place, or NaT. Empty unless asked for."""

    @cached_property
    def symbol_of(self) -> dict[str, int]:
        return {name: symbol for symbol, name in enumerate(self.names)}

    def take(self, numbers: Array) -> Log:
        """With only these sequences, whose numbers rise. Symbols keep their numbers."""
        if len(numbers) == len(self.keys):
            return self
        is_taken = np.zeros(len(self.keys), bool)
        is_taken[numbers] = True
        places = np.repeat(is_taken, self.sequences.lengths)
        symbols, times = self.sequences.symbols[places], self.times[places[: len(self.times)]]
        sequences = Sequences(self.sequences.lengths[numbers], symbols, len(self.names))
        return Log(self.keys.gather(numbers), self.names, sequences, times)

    def text(self, flow: Flow[int]) -> str:
        return text_of(renamed(flow, self.names.__getitem__))

    def unknown(self, event: str) -> str:
        """Says that the data lack this event, and what may have been meant."""
        typed, folded = event.casefold(), {name.casefold(): name for name in self.names}
        near = [*get_close_matches(typed, folded), *(name for name in folded if typed in name)]
        if near:
            names = [label(folded[name]) for name in dict.fromkeys(near)][:3]
            return f"there is no event {label(event)}. Did you mean {' or '.join(names)}?"
        support = np.bincount(self.sequences.symbols, minlength=len(self.names))
        common = [label(self.names[s]) for s in np.argsort(-support, kind="stable")[:_FEW_NAMES]]
        which = "events" if len(self.names) <= _FEW_NAMES else "commonest events"
        return f"there is no event {label(event)}. The {which} are {', '.join(common)}."


def load_log(connection: Connection, *, timed: bool = False) -> Log:
    support, _ = load_shape(connection)
    names = fetch(connection, "SELECT event FROM squish_symbols ORDER BY symbol")["event"]
    listed = fetch(connection, "SELECT sequence_id, length FROM squish_sequences ORDER BY sequence")
    columns = "sequence, pos, symbol, event_time" if timed else "sequence, pos, symbol"
    events = fetch(connection, f"SELECT {columns} FROM squish_events")
    order = events["sequence"].cast(pl.Int64) * 2**32 + events["pos"]
    if not order.is_sorted():  # as after an append; DuckDB would sort in any case
        events = events[order.arg_sort()]
    lengths = listed["length"].to_numpy().astype(np.int64)
    part = check_part(Part.whole(lengths, events["symbol"].to_numpy(writable=True)), support)
    times = events["event_time"].to_numpy(writable=True) if timed else np.empty(0, "M8[us]")
    sequences = Sequences(lengths, part.symbols, len(names))
    return Log(listed["sequence_id"], names.to_list(), sequences, times)
