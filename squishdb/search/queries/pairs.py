"""Counting the pairs in a cover, for ESTIMATE (appendix A.1), as polars queries.

The cover is read as a list of *tokens*: its occurrences and singletons, by first place. A pair is
a token X with the first token of each unit Y that follows it, up to the next X, or with the first
of each event Y in one of its gaps.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl

from squishdb.model.data import BREAK, Array, Data, spread
from squishdb.search.kernels.estimate import PAIR
from squishdb.search.kernels.state import FREE, State
from squishdb.search.occurrences import Occurrences

MAX_GAPS = 255
"""Pairs further apart are not counted, whatever the gap limit. Refitting may still reach them."""
_PART = 1 << 20
"""About the most pairs in one query, which bounds its memory and time."""


def _column(values: Array | pl.Series, at: pl.Expr) -> pl.Expr:
    return pl.lit(pl.Series(values)).gather(at)


def _collect(query: pl.LazyFrame) -> pl.DataFrame:
    # The optimiser would spend longer comparing the literal columns than the query takes.
    return query.collect(engine="in-memory", optimizations=pl.QueryOptFlags.none())


class PairKeys:
    """Packs a pair into one integer, and splits the pairs into parts by their X.

    Sorting such keys and counting their runs is seven times as fast as a group-by. They depend on
    the code table alone, so the counts of several shards can be merged.
    """

    def __init__(self, state: State) -> None:
        self.limit = min(int(state.rules.gap_limit), MAX_GAPS)
        # A unit that is used once is in no pair that pays. The others are numbered from 0.
        repeated = state.units["usage"][: state.tops.units] > 1
        self.units = np.flatnonzero(repeated)
        self.number = np.where(repeated, np.cumsum(repeated) - 1, -1).astype(np.int32)
        self.lengths = state.units["length"][self.units]
        self._cuts = np.cumsum(self.lengths, dtype=np.int64) - self.lengths
        self._width = self.limit + 1
        load = np.cumsum(state.units["usage"][self.units] * self._width)
        most_cuts = (1 << 61) // (max(1, len(self.units)) * self._width**3)
        part = load // _PART + self._cuts // most_cuts
        bounds = [*np.flatnonzero(np.diff(part, prepend=-1)).tolist(), len(self.units)]
        self.parts: list[tuple[int, int]] = list(pairwise(bounds))

    def pack(self, part: int) -> pl.Expr:
        """The key of the columns `x`, `cut`, `y`, `joined_gaps`, `x_gaps` and `y_gaps`."""
        cuts = self._cuts - self._cuts[self.parts[part][0]]
        key = (_column(cuts, pl.col("x")) + pl.col("cut") - 1) * len(self.units) + pl.col("y")
        for gaps in ("joined_gaps", "x_gaps", "y_gaps"):
            key = key * self._width + pl.col(gaps)
        return key.alias("key")

    def unpack(self, part: int, tallies: Sequence[pl.DataFrame]) -> Array:
        """Sum what `Tokens.count` gave. Returns PAIR rows, ordered by X, cut, Y and gaps."""
        merged = tallies[0].lazy()
        if len(tallies) > 1:
            merged = pl.merge_sorted([tally.lazy() for tally in tallies], "key")
            merged = merged.set_sorted("key").group_by("key", maintain_order=True).sum()
        pair = pl.col("key") // self._width**3
        recurs = (pl.col("count") > 1) | (pair == pair.shift(1)) | (pair == pair.shift(-1))
        counted = merged.filter(recurs).collect(engine="in-memory")
        rows, rest = np.zeros(len(counted), PAIR), counted["key"].to_numpy()
        for name, radix in (
            *((gaps, self._width) for gaps in ("y_gaps", "x_gaps", "gaps")),
            ("y", len(self.units)),
        ):
            quotient = rest // radix
            rows[name], rest = rest - quotient * radix, quotient
        low, high = self.parts[part]
        x = np.repeat(np.arange(low, high), self.lengths[low:high])[rest]
        rows["x"], rows["y"] = self.units[x], self.units[rows["y"]]
        rows["cut"] = rest + self._cuts[low] - self._cuts[x] + 1
        rows["count"] = counted["count"].to_numpy()
        return rows


class Tokens:
    """The tokens of a cover, each with the range of those that may follow it in a pair."""

    def __init__(self, state: State, data: Data, cover: Occurrences, keys: PairKeys) -> None:
        self._data, self._cover, self._keys = data, cover, keys
        unit_at = np.where(state.owner == FREE, keys.number[state.events], -1)
        unit_at[state.events == BREAK] = -1
        unit_at[cover.firsts] = keys.number[cover.variants]
        first = np.flatnonzero(unit_at >= 0).astype(np.int32)
        unit, tokens_up_to = unit_at[first], np.cumsum(unit_at >= 0, dtype=np.int32)
        length = keys.lengths[unit]
        gaps = np.where(length > 1, state.links["gaps"][first], 0)
        last = first + length - 1 + gaps
        ends = np.repeat((data.breaks + data.lengths).astype(np.int32), data.lengths + 1)
        start = tokens_up_to[last]
        stop = tokens_up_to[np.minimum(ends[first], first + length + keys.limit)]
        del unit_at, tokens_up_to, ends

        row = np.arange(len(first), dtype=np.int32)
        self._by_unit = np.sort(unit.astype(np.int64) << 32 | row).astype(np.int32)
        self._unit_starts = np.cumsum(np.bincount(unit + 1, minlength=len(keys.units) + 1))
        this, following = self._by_unit[:-1], self._by_unit[1:]
        same = unit[this] == unit[following]
        previous = np.full(len(first), -1, np.int32)
        previous[following[same]] = this[same]
        # No X counts in two pairs XX, so in a chain of them only every other one is a pair.
        chained = same & (following >= start[this]) & (following < stop[this])
        chain_start = np.maximum.accumulate(np.where(chained, 0, row[1:]))
        counts = chained & ((row[:-1] - chain_start) % 2 == 0)
        stop[this[same]] = np.minimum(stop[this], following + counts)[same]
        # `packed` is where a token would start if it had no gaps and ended where it does.
        self._tokens = pl.DataFrame(
            {"x": unit, "first": first, "cut": length, "x_gaps": gaps, "start": start, "stop": stop}
        ).with_columns(previous=previous, packed=last + 1 - length)

    def count(self, part: int) -> pl.DataFrame:
        """The `key` and `count` of each distinct pair of a part, ordered by key."""
        low, high = self._keys.parts[part]
        xs = self._tokens[self._by_unit[self._unit_starts[low] : self._unit_starts[high]]]
        key = self._keys.pack(part)
        keys = pl.concat([self._following(xs).select(key), self._in_gaps(xs).select(key)])
        runs = pl.Series(np.sort(_collect(keys)["key"].to_numpy())).rle()
        return runs.struct.unnest().select(key="value", count="len")

    def _following(self, xs: pl.DataFrame) -> pl.LazyFrame:
        def y(name: str) -> pl.Expr:
            return _column(self._tokens[name], pl.col("token"))

        first_of_its_unit = y("previous") < pl.col("start")
        return (
            xs.lazy()
            .filter(pl.col("stop") > pl.col("start"))
            .select(
                *("x", "cut", "x_gaps", "start"),
                tight=pl.col("first") + pl.col("cut"),
                token=pl.int_ranges("start", "stop", dtype=pl.UInt32),
            )
            .explode("token")
            .with_columns(joined_gaps=y("packed") - pl.col("tight"))
            .filter(first_of_its_unit & (pl.col("joined_gaps") <= self._keys.limit))
            .with_columns(y=y("x"), y_gaps=y("x_gaps"))
        )

    @cached_property
    def _earlier(self) -> Array:
        """For each place, the last one before it with the same event, or 0."""
        index = self._data.index
        earlier = np.zeros(len(self._data.events), np.int32)
        earlier[index[1:]] = index[:-1]
        earlier[index[self._data.index_starts[:-1][self._data.support > 0]]] = 0
        return earlier

    def _in_gaps(self, xs: pl.DataFrame) -> pl.LazyFrame:
        xs = xs.filter(pl.col("x_gaps").is_between(1, self._keys.limit))
        fills = xs["cut"].to_numpy() - 1
        offsets = self._cover.offsets[np.searchsorted(self._cover.firsts, xs["first"].to_numpy())]
        left = spread(offsets, fills)
        steps = pl.LazyFrame(
            {
                "x": np.repeat(xs["x"].to_numpy(), fills),
                "x_gaps": np.repeat(xs["x_gaps"].to_numpy(), fills),
                "cut": spread(np.ones_like(fills), fills).astype(np.int32),
                "left": self._cover.places[left],
                "right": self._cover.places[left + 1],
            }
        )
        place = pl.col("place")
        return (
            steps.filter(pl.col("right") > pl.col("left") + 1)
            .with_columns(place=pl.int_ranges(pl.col("left") + 1, "right", dtype=pl.UInt32))
            .explode("place")
            .with_columns(y=_column(self._keys.number, _column(self._data.events, place)))
            .filter((pl.col("y") >= 0) & (_column(self._earlier, place) <= pl.col("left")))
            .with_columns(joined_gaps=pl.col("x_gaps") - 1, y_gaps=0)
        )
