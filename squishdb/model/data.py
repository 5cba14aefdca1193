"""Event sequences as flat arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

BREAK = -1
"""Stands before, between and after the sequences, so a scan needs no other bound."""


def spread(starts: Array, lengths: Array) -> Array:
    """Concatenate `range(start, start + length)` for each start and length."""
    ends = np.cumsum(lengths, dtype=np.int64)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(starts - ends + lengths, lengths)


@dataclass(frozen=True)
class Data:
    """The sequences laid end to end, so that one integer, a *place*, locates an event."""

    lengths: Array
    """The number of events in each sequence."""
    support: Array
    """The number of times each symbol occurs."""
    index: Array
    """The inverted index: all places, ordered by symbol and then by place."""
    first_sequence: int = 0
    """If these are a part of the database's sequences, the number of those before them."""

    @cached_property
    def breaks(self) -> Array:
        """The place of the break before each sequence. Position `pos` is that many further."""
        return breaks_before(self.lengths)

    @cached_property
    def events(self) -> Array:
        """The symbol at each place."""
        events = np.full(len(self.index) + len(self.lengths) + 1, BREAK, np.int32)
        events[self.index] = np.repeat(np.arange(len(self.support), dtype=np.int32), self.support)
        return events

    @cached_property
    def index_starts(self) -> Array:
        """Symbol `s` has the places `index[index_starts[s] : index_starts[s + 1]]`."""
        return np.concatenate([[0], np.cumsum(self.support, dtype=np.int64)])

    def sequence_at(self, places: Array) -> Array:
        """The number, from 0, of the sequence that holds each place."""
        return np.searchsorted(self.breaks, places) - 1


@dataclass(frozen=True)
class Part:
    """Consecutive sequences of a database, before they are indexed."""

    first_sequence: int
    lengths: Array
    symbols: Array
    """Their events, end to end."""

    def indexed(self, alphabet: int) -> Data:
        places = spread(breaks_before(self.lengths) + 1, self.lengths).astype(np.int32)
        index = places[np.argsort(self.symbols, kind="stable")]
        support = np.bincount(self.symbols, minlength=alphabet)
        return Data(self.lengths, support, index, self.first_sequence)


def breaks_before(lengths: Array) -> Array:
    """The place of the break before each of these sequences."""
    return np.cumsum(lengths + 1, dtype=np.int64) - lengths - 1
