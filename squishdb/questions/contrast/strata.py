"""Comparing like with like: the evidence for a pattern among sequences that agree otherwise.

That includes length, to tell a pattern that makes sequences longer from one that long sequences
have by chance.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from squishdb.model.data import Array
from squishdb.questions.contrast.tuning import TUNED
from squishdb.questions.kernels.strata import log_tail, pool_adjacent_violators


def _renumbered(keys: Array) -> tuple[Array, Array]:
    """The distinct keys in order, and the index of each key among them."""
    if keys.max() > 8 * len(keys):
        return np.unique(keys, return_inverse=True)
    is_used = np.bincount(keys) > 0
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[keys]


class Strata:
    """A partition of the sequences, of which some are members of the group in question."""

    def __init__(self, is_member: Array, stratum: Array | None = None) -> None:
        self.is_member = is_member
        self.stratum = np.zeros(len(is_member), np.int64) if stratum is None else stratum
        self.sizes = np.bincount(self.stratum)
        self.members = np.bincount(self.stratum[is_member], minlength=len(self.sizes))
        self.rates = self.members / np.maximum(self.sizes, 1)
        self.is_mixed = (self.members > 0) & (self.members < self.sizes)

    def split(self, flags: Iterable[Array]) -> Strata:
        """Only sequences that agree on all these flags stay together."""
        stratum = self.stratum
        for flag in flags:
            stratum = _renumbered(2 * stratum + flag)[1]
        return Strata(self.is_member, stratum)

    def mirrors(self, other: Strata) -> bool:
        """Whether it is the same but for who is a member, which is the reverse."""
        is_reversed = np.array_equal(self.is_member, ~other.is_member)
        return is_reversed and np.array_equal(self.stratum, other.stratum)

    def by_length(self, lengths: Array) -> Strata:
        """Split by length as far as members are longer: into the blocks of an isotonic regression.

        A longer sequence contains more by chance. In a block that is no help to the members.
        """
        span = int(lengths.max()) + 1
        keys, point = _renumbered(self.stratum * span + lengths)
        points, firsts = Strata(self.is_member, point), np.empty(len(keys), np.int64)
        blocks = pool_adjacent_violators(keys // span, points.sizes, points.members, firsts)
        block = np.repeat(np.arange(blocks), np.diff(firsts[:blocks], append=len(keys)))
        return Strata(self.is_member, block[point])

    def evidence(self, contains: Array) -> float:
        """-log p, that so many of those that contain a pattern are members, by chance.

        That is, if each stratum's groups are shuffled. It is the mid-p value, in which a tie with
        the number that was seen counts half.
        """
        support, both = self.count(contains), np.count_nonzero(contains & self.is_member)
        tail = log_tail(self.sizes, self.members, support, int(both))
        if tail > -1:
            return -tail
        beyond = log_tail(self.sizes, self.members, support, int(both) + 1)
        return math.log(2) - float(np.logaddexp(tail, beyond))

    def like_rates(self, contains: Array) -> tuple[float, float]:
        """The share of members among those with a pattern, and among the rest of their strata.

        The strata are weighted as by Mantel and Haenszel.
        """
        support, both = self.count(contains), self.count(contains & self.is_member)
        rest = 1 - support / self.sizes
        weight = support @ rest
        return float(both @ rest / weight), float((self.members - both) @ (1 - rest) / weight)

    def excess(self, flags: Array) -> float:
        """By how many standard deviations there are too many members among the flagged."""
        counts = self.count(flags)
        excess = np.count_nonzero(flags & self.is_member) - float(counts @ self.rates)
        return excess / math.sqrt(max(self.variance(counts), 1e-9))

    def variance(self, counts: Array) -> float:
        """Of the members among so many sequences of each stratum, were the groups shuffled."""
        spread = self.rates * (1 - self.rates) / np.maximum(self.sizes - 1, 1)
        return float(spread @ (counts * (self.sizes - counts)))

    def count(self, flags: Array) -> Array:
        """How many of each stratum are flagged."""
        return np.bincount(self.stratum[np.flatnonzero(flags)], minlength=len(self.sizes))

    def trend(self, values: Array) -> float:
        """By how many standard deviations the members' values rank above the others'."""
        counts = np.bincount(values)
        ranks = (np.cumsum(counts) - counts / 2)[values]
        centred = ranks - (np.bincount(self.stratum, ranks) / self.sizes)[self.stratum]
        spread = self.members * (1 - self.members / self.sizes) / np.maximum(self.sizes - 1, 1)
        variance = float(spread @ np.bincount(self.stratum, centred**2))
        return float(centred[self.is_member].sum()) / math.sqrt(variance) if variance > 1e-9 else 0


def length_matters(strata: Strata, lengths: Array) -> bool:
    """Whether members are longer, on the whole or beyond some length, as when theirs vary more."""
    if strata.trend(lengths) > TUNED.trend:
        return True
    bounds = np.searchsorted(
        np.cumsum(np.bincount(lengths)), np.multiply(TUNED.quantiles, len(lengths))
    )
    return any(strata.excess(lengths > bound) > TUNED.excess for bound in set(bounds))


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
        if left >= TUNED.tied * whole:
            return False
        # Where lengths do overlap, the pattern must not be seen to lose its effect.
        members = self.alike.count(contains & self.alike.is_member) @ self._is_split
        log_odds = (members - totals @ self.ignored.rates) / whole
        excess = members - counts @ self.alike.rates
        if log_odds * (excess - log_odds * left / 2) < TUNED.contradicted:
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
            self._short_shares[events] = short / np.maximum(short + TUNED.margin * long, 1)
        return self._short_shares[events]

    def rare_in_short(self, first: Array, numbers: Array, most: int) -> Array:
        """The symbols most likely to be extra steps. `first, numbers` lists their sequences."""
        is_short = self._is_short[self.alike.stratum]
        short = np.diff(np.searchsorted(np.flatnonzero(is_short[numbers]), first))
        return np.argsort((short + 1) / (np.diff(first) + 0.5), kind="stable")[:most]
