"""The sequences in the order of time, or the stretches of a few long ones."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from squishdb.model.data import Array, spread
from squishdb.selecting.log import Log

FEWEST = 20
"""With fewer sequences, not even a step that goes from all to none pays for a cut."""
_STRETCH_EVENTS = (10, 100)


@dataclass(frozen=True)
class Timeline:
    """A sequence's number here is its rank in time. A cut at `c` has `c` sequences before it."""

    lengths: Array
    symbols: Array
    seconds: Array
    """Of each place, since midnight before the log's first event. NaN without a time."""
    alphabet: int
    origins: Array
    """The place in the log of each sequence's first event."""
    midnight: np.datetime64 | None
    """None unless the order is that of time."""
    stretch: int | None = None
    """The events in a stretch, if stretches stand for the sequences."""

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def starts(self) -> Array:
        return np.concatenate([[0], np.cumsum(self.lengths)])

    @cached_property
    def owners(self) -> Array:
        """The sequence of each place."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.lengths)

    @cached_property
    def first_times(self) -> Array:
        return np.minimum.reduceat(self.seconds, self.starts[:-1])

    @cached_property
    def last_times(self) -> Array:
        return np.maximum.reduceat(self.seconds, self.starts[:-1])

    @cached_property
    def possible_cuts(self) -> Array:
        """With both ends. No cut parts sequences that begin together, as no filter could."""
        if self.midnight is None:
            return np.arange(len(self) + 1)
        return np.flatnonzero(np.diff(self.first_times, prepend=-np.inf, append=np.inf))

    def snapped(self, cuts: Array) -> Array:
        """The possible cut at or after each, without repeats."""
        return np.unique(self.possible_cuts[np.searchsorted(self.possible_cuts, cuts)])

    def blocks(self, count: int, low: int = 0, high: int | None = None) -> Array:
        """The bounds of about so many equal blocks."""
        high = len(self) if high is None else high
        return self.snapped(np.linspace(low, high, count + 1).round())

    @cached_property
    def places(self) -> list[Array]:
        """Of each symbol, rising."""
        narrow = self.symbols.astype(np.min_scalar_type(self.alphabet))  # which sorts by radix
        support = np.bincount(self.symbols, minlength=self.alphabet)
        return np.split(np.argsort(narrow, kind="stable").astype(np.int32), np.cumsum(support)[:-1])

    def take(self, numbers: Array) -> Timeline:
        lengths = self.lengths[numbers]
        places = spread(self.starts[numbers], lengths)
        events = self.symbols[places], self.seconds[places], self.alphabet
        return Timeline(lengths, *events, self.origins[numbers], self.midnight, self.stretch)


def timeline_of(log: Log) -> Timeline:
    """In the order of the input, unless all sequences have times and these tell them apart."""
    data, untimed = log.sequences, np.isnat(log.times)
    midnight = np.datetime64(0, "D") if untimed.all() else np.nanmin(log.times).astype("M8[D]")
    seconds = (log.times - midnight) / np.timedelta64(1, "s")
    stretch = _stretch_length(log)
    origins = data.starts[:-1]
    if stretch:
        counts = np.maximum(data.lengths // stretch, 1)
        origins = np.repeat(origins, counts) + stretch * spread(np.zeros_like(counts), counts)
    lengths = np.diff(origins, append=len(seconds))
    firsts = np.minimum.reduceat(seconds, origins)
    is_dated = not untimed.any() and np.ptp(firsts) > 0
    line = Timeline(
        lengths,
        data.symbols,
        seconds,
        data.alphabet,
        origins,
        midnight if is_dated else None,
        stretch,
    )
    is_sorted = not is_dated or (np.diff(firsts) >= 0).all()
    return line if is_sorted else line.take(np.argsort(firsts, kind="stable"))


def _stretch_length(log: Log) -> int | None:
    """About the number of events in common use, so that a stretch has some and lacks others."""
    data = log.sequences
    if len(data) >= FEWEST:
        return None
    shares = np.unique_counts(data.symbols).counts / len(data.symbols)
    length = int(np.clip(np.exp(-shares @ np.log(shares)), *_STRETCH_EVENTS))
    length = min(length, max(len(data.symbols) // (5 * FEWEST), _STRETCH_EVENTS[0]))
    return length if data.lengths.max() >= FEWEST * length else None
