"""Counts and times of groups of things, for any selection. The things are sorted once, by group
and length of time. A selection is then a mask, and its quantiles are found by counting."""

from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.selecting.log import Sequences

_MICROSECOND = np.timedelta64(1, "us")


def microseconds(spans: Array) -> Array:
    """As floats, with NaN for NaT. They add up exactly to 285 years, and never overflow."""
    return spans / _MICROSECOND


def owners_of(lengths: Array) -> Array:
    return np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)


def latest_ends(data: Sequences, ticks: Array, end_ticks: Array) -> Array:
    """For each place, the latest end of its sequence so far."""
    if end_ticks is ticks:
        return ticks
    rows = pl.DataFrame({"owner": owners_of(data.lengths), "end": end_ticks}).set_sorted("owner")
    return rows.select(pl.col("end").cum_max().over("owner")).to_series().to_numpy()


def by_group(groups: Array) -> Array:
    """The stable order. Of small numbers, that is a radix sort."""
    small = groups.astype(np.min_scalar_type(groups.max(initial=0)), copy=False)
    return np.argsort(small, kind="stable").astype(np.int32)


def are_first(groups: Array, owners: Array, order: Array | None = None) -> Array:
    """Whether each thing is its owner's first of its group. Owners rise."""
    order = by_group(groups) if order is None else order
    flags = np.empty(len(groups), bool)
    flags[order] = _changes(groups[order]) | _changes(owners[order])
    return flags


def _changes(values: Array) -> Array:
    return np.concatenate([np.ones(min(len(values), 1), bool), values[1:] != values[:-1]])


class Tally:
    def __init__(
        self,
        count: int,
        groups: Array,
        owners: Array,
        rows: Array,
        lengths: Array | None = None,
        **more: Array,
    ) -> None:
        """Each thing is in one of `count` groups, and has a sequence as its owner. Owners rise.
        Its row is where a selection's flags say whether it counts. `lengths`, which may be NaN,
        and `more` to add up are in microseconds."""
        order, sizes = by_group(groups), np.bincount(groups, minlength=count)
        self.starts = np.concatenate([[0], np.cumsum(sizes)])
        is_first = _changes(owners[order])
        is_first[self.starts[:-1][sizes > 0]] = True
        turns = is_first.astype(np.int8)
        turns[1:][is_first[:-1] & ~is_first[1:]] = 2
        self.timed_ends, self.lengths = self.starts[:-1], None
        if lengths is not None and not (is_blank := np.isnan(lengths)).all():
            self.timed_ends = self.starts[1:] - np.bincount(groups[is_blank], minlength=count)
            self.lengths = lengths = lengths[order]
            lengths[np.isnan(lengths)] = np.inf  # last too, but numpy is far slower with NaN
            for group in np.flatnonzero(sizes > 1).tolist():
                part = slice(self.starts[group], self.starts[group + 1])
                if (own := lengths[part]).min() < own.max():
                    within = own.argsort()
                    for values in (lengths, order, turns):
                        values[part] = values[part][within]
            lengths[np.isinf(lengths)] = 0
        self.rows, self.turns = rows[order].astype(np.int32, copy=False), turns
        self.more = {name: np.nan_to_num(each[order], copy=False) for name, each in more.items()}

    def of(self, flags: Array) -> "Counts":
        kept = np.flatnonzero(flags[self.rows]).astype(np.int32)
        starts = np.searchsorted(kept, self.starts.astype(np.int32))
        timed = np.searchsorted(kept, self.timed_ends.astype(np.int32)) - starts[:-1]
        return Counts(self, kept, starts, timed)


class Counts(NamedTuple):
    """Arrays have a value for each group. Times are seconds, or NaN where a group has none."""

    tally: Tally
    kept: Array
    starts: Array
    timed: Array
    """How many things have a length."""

    @property
    def things(self) -> Array:
        return np.diff(self.starts)

    def sequences(self, having: int = 1) -> Array:
        """How many have at least one thing, or two."""
        return self._sums(self.tally.turns[self.kept] == having, np.int64)

    def quantile(self, share: float) -> Array:
        found, has = np.full(len(self.timed), np.nan), self.timed > 0
        if self.tally.lengths is not None:
            rank = share * (self.timed[has] - 1)
            low, high = (
                self.tally.lengths[self.kept[self.starts[:-1][has] + whole.astype(np.int64)]] / 1e6
                for whole in (np.floor(rank), np.ceil(rank))
            )
            found[has] = low + (high - low) * (rank % 1)
        return found

    def total(self, name: str | None = None) -> Array:
        """Of the lengths, or of that among `more`."""
        values = self.tally.more.get(name) if name else self.tally.lengths
        if values is None:
            return np.full(len(self.timed), np.nan)
        return np.where(self.timed > 0, self._sums(values[self.kept], np.float64) / 1e6, np.nan)

    def samples(self, group: int, shares: tuple[float, ...]) -> list[int]:
        """The rows of the things at these quantiles of a group."""
        first = int(self.starts[group])
        count = int(self.timed[group] or self.starts[group + 1] - first)
        ranks = dict.fromkeys(round(share * (count - 1)) for share in shares if count)
        return [int(self.tally.rows[self.kept[first + rank]]) for rank in ranks]

    def _sums(self, values: Array, kind: type) -> Array:
        sums: Array = np.zeros(len(self.timed), kind)
        has = self.things > 0
        sums[has] = np.add.reduceat(values, self.starts[:-1][has], dtype=kind)
        return sums
