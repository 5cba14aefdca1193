"""Telling a pattern that makes sequences longer from one that long sequences have by chance."""

import math

import numpy as np

from squishdb.model.data import Array
from squishdb.questions.contrast.strata import Strata

_TIED = 1 / 3
"""A pattern is tied to length if less than this share of its variance is left at like lengths."""
_CONTRADICTED = -2.0
"""A log likelihood ratio."""
_MARGIN = 2.0
"""Real events are not drawn at random, so long sequences may have this many times their due."""
_TREND, _EXCESS = 2.0, 3.0
"""In standard deviations. With less, no pattern can owe a finding's evidence to length."""
_QUANTILES = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98)


def length_matters(strata: Strata, lengths: Array) -> bool:
    """Whether members are longer, on the whole or beyond some length, as when theirs vary more."""
    if strata.trend(lengths) > _TREND:
        return True
    bounds = np.searchsorted(np.cumsum(np.bincount(lengths)), np.multiply(_QUANTILES, len(lengths)))
    return any(strata.excess(lengths > bound) > _EXCESS for bound in set(bounds))


class Lengths:
    """Strata, and the same strata split by length.

    Patterns are judged among sequences of like length. That cannot see an extra step in a rigid
    process, where all that take it are longer than all that do not. Such a step is judged without
    regard to length.
    """

    def __init__(self, strata: Strata, lengths: Array) -> None:
        self.ignored, self.alike = strata, strata.by_length(lengths)
        self._lengths = lengths
        self._parent = np.empty(len(self.alike.sizes), np.int64)
        self._parent[self.alike.stratum] = strata.stratum
        self._is_short = self.alike.rates < strata.rates[self._parent]
        self._is_split = (np.bincount(self._parent) > 1)[self._parent]
        """Where length says nothing, a pattern that is tied to it says nothing either."""
        self._short_shares: dict[int, Array] = {}

    def is_extra_step(self, contains: Array, events: int, needed: float) -> bool:
        """Whether a pattern of so many `events` is tied to length, by the `needed` evidence."""
        counts = self.alike.count(contains) * self._is_split
        totals = np.bincount(self._parent, counts)
        left, whole = self.alike.variance(counts), self.ignored.variance(totals)
        if left >= _TIED * whole:
            return False
        # Where lengths do overlap, the pattern must not be seen to lose its effect.
        members = self.alike.count(contains & self.alike.is_member) @ self._is_split
        log_odds = (members - totals @ self.ignored.rates) / whole
        excess = members - counts @ self.alike.rates
        if log_odds * (excess - log_odds * left / 2) < _CONTRADICTED:
            return False
        seen, due = int(counts[self._is_short].sum()), float(totals @ self._short_share(events))
        return seen < due and due - seen + seen * math.log(max(seen, 1) / due) >= needed

    def _short_share(self, events: int) -> Array:
        """In each stratum, the least share of a pattern's sequences that chance would make short.

        With events in random order, the chance to contain it grows no faster than the number of
        ways to choose its places.
        """
        if events not in self._short_shares:
            ways = np.ones(len(self._lengths))
            for taken in range(events):
                ways *= np.maximum(self._lengths - taken, 0) / (taken + 1)
            summed = np.bincount(self.alike.stratum, ways)
            short = np.bincount(self._parent, summed * self._is_short)
            long = np.bincount(self._parent, summed * ~self._is_short)
            self._short_shares[events] = short / np.maximum(short + _MARGIN * long, 1)
        return self._short_shares[events]

    def rare_in_short(self, first: Array, numbers: Array, most: int) -> Array:
        """The symbols most likely to be extra steps. `first, numbers` lists their sequences."""
        is_short = self._is_short[self.alike.stratum]
        short = np.diff(np.searchsorted(np.flatnonzero(is_short[numbers]), first))
        return np.argsort((short + 1) / (np.diff(first) + 0.5), kind="stable")[:most]
