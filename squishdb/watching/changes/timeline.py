"""The sequences in the order of time, or the stretches of a few long ones."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from squishdb.model.data import Array, spread
from squishdb.selecting.clock import on_the_wall
from squishdb.selecting.log import SECOND, Log, Sequences
from squishdb.selecting.tally import by_group, latest_ends, owners_of

FEWEST = 20
"""With fewer sequences, not even a step that goes from all to none pays for a cut."""
_STRETCH_EVENTS = (10, 100)


@dataclass(frozen=True)
class Timeline(Sequences):
    """A sequence's number here is its rank in time. A cut at `c` has `c` sequences before it."""

    log: Log
    origins: Array
    """The place in the log of each sequence's first event."""
    is_dated: bool
    """Whether the order is that of time."""
    stretch: int | None = None
    """The events in a stretch, if stretches stand for the sequences."""

    @cached_property
    def owner(self) -> Array:
        """The sequence of each place."""
        return owners_of(self.lengths)

    @cached_property
    def places(self) -> list[Array]:
        """Of each symbol, rising."""
        return np.split(by_group(self.symbols), np.cumsum(self.support)[:-1])

    def in_log(self, places: Array) -> Array:
        return places + self._shifts[self.owner[places]]

    @cached_property
    def _shifts(self) -> Array:
        return self.origins - self.starts[:-1]

    @cached_property
    def reached(self) -> Array:
        """For each place of the log, the latest end so far, from which the next wait counts."""
        return latest_ends(self.log.sequences, self.log.times, self.log.ends)

    @cached_property
    def start_times(self) -> Array:
        return self.log.times[self.origins]

    @cached_property
    def end_times(self) -> Array:
        return self.reached[self.origins + self.lengths - 1]

    @cached_property
    def local_starts(self) -> Array:
        """In seconds since 1970 by the zone's clocks, which are not put back here."""
        wall = on_the_wall(self.start_times, self.log.zone)
        return np.maximum.accumulate((wall - np.datetime64(0, "s")) / SECOND)

    @cached_property
    def possible_cuts(self) -> Array:
        """With both ends. No cut parts sequences that begin together, as no filter could."""
        if not self.is_dated:
            return np.arange(len(self) + 1)
        times = self.start_times
        return np.flatnonzero(np.concatenate([[True], times[1:] != times[:-1], [True]]))

    def snapped(self, cuts: Array) -> Array:
        """The possible cut at or after each, without repeats."""
        return np.unique(self.possible_cuts[np.searchsorted(self.possible_cuts, cuts)])

    def blocks(self, count: int, low: int = 0, high: int | None = None) -> Array:
        """The bounds of about so many equal blocks."""
        high = len(self) if high is None else high
        return self.snapped(np.linspace(low, high, count + 1).round())

    def take(self, numbers: Array) -> Timeline:
        data, origins = super().take(numbers), self.origins[numbers]
        return replace(self, lengths=data.lengths, symbols=data.symbols, origins=origins)


def timeline_of(log: Log) -> Timeline:
    """In the order of the input, unless all sequences have times and these tell them apart."""
    data, stretch = log.sequences, _stretch_length(log)
    origins = data.starts[:-1]
    if stretch:
        counts = np.maximum(data.lengths // stretch, 1)
        origins = np.repeat(origins, counts) + stretch * spread(np.zeros_like(counts), counts)
    lengths, firsts = np.diff(origins, append=len(data.symbols)), log.times[origins]
    is_dated = bool(firsts.min() < firsts.max())  # not with any NaT
    line = Timeline(lengths, data.symbols, data.alphabet, log, origins, is_dated, stretch)
    is_sorted = not is_dated or (firsts[1:] >= firsts[:-1]).all()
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
