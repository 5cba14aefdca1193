"""Event sequences as flat arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

BREAK = -1
"""Stands before, between and after the sequences, so a scan needs no other bound."""
PLACE = (1 << 32) - 1
"""The bits of an entry of the inverted index that hold its place."""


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
    """The inverted index: `symbol << 32 | place` for each event, rising."""
    numbers: Array
    """Of the sequences in the database, rising."""
    weights: Array | None = None
    """For how many equal sequences each stands, unless that is always one."""

    @property
    def places(self) -> Array:
        """Those of the index, in its order. It shares their memory."""
        return self.index.view(np.int32)[::2]

    @cached_property
    def breaks(self) -> Array:
        """The place of the break before each sequence. Position `pos` is that many further."""
        return breaks_before(self.lengths)

    @cached_property
    def events(self) -> Array:
        """The symbol at each place."""
        events = np.full(len(self.index) + len(self.lengths) + 1, BREAK, np.int32)
        events[self.places] = self.index.view(np.int32)[1::2]
        return events

    @cached_property
    def index_starts(self) -> Array:
        """Symbol `s` has the entries `index[index_starts[s] : index_starts[s + 1]]`."""
        return np.concatenate([[0], np.cumsum(self.support, dtype=np.int64)])

    @cached_property
    def since_same(self) -> Array:
        """For each place, how far back its event last occurred. 255 is for that far or never."""
        since = np.full(len(self.events), 255, np.uint8)
        since[self.places[1:]] = np.minimum(steps := np.diff(self.index), 255, out=steps)
        return since

    @cached_property
    def weight_at(self) -> Array:
        """For each place, or empty without weights."""
        if self.weights is None:
            return np.zeros(0, np.int32)
        return np.repeat(
            np.append(self.weights, 0).astype(np.int32), np.append(self.lengths + 1, 1)
        )

    @cached_property
    def held(self) -> Array:
        """The support of each symbol in all the sequences that these stand for."""
        if self.weights is None:
            return self.support.astype(np.int64)
        ends = np.concatenate([[0], np.cumsum(self.weight_at[self.places], dtype=np.int64)])
        return np.diff(ends[self.index_starts])

    def sequence_at(self, places: Array) -> Array:
        """The number, from 0, of the sequence that holds each place."""
        return np.searchsorted(self.breaks, places) - 1


@dataclass(frozen=True)
class Part:
    """Some sequences of a database, before they are indexed."""

    lengths: Array
    symbols: Array
    """Their events, end to end."""
    numbers: Array
    weights: Array | None = None
    """These two are as in `Data`."""

    @classmethod
    def whole(cls, lengths: Array, symbols: Array) -> Self:
        return cls(lengths, symbols, np.arange(len(lengths), dtype=np.int32))

    def indexed(self, alphabet: int) -> Data:
        places = spread(breaks_before(self.lengths) + 1, self.lengths)
        index = np.sort(self.symbols.astype(np.int64) << 32 | places)
        support = np.bincount(self.symbols, minlength=alphabet)
        return Data(self.lengths, support, index, self.numbers, self.weights)


def breaks_before(lengths: Array) -> Array:
    """The place of the break before each of these sequences."""
    return np.cumsum(lengths + 1, dtype=np.int64) - lengths - 1
