"""Counting the pairs in a cover, for ESTIMATE (appendix A.1), as polars queries.

A pair is a token X (see tokens.py) with the first token of each unit Y that follows it, up to the
next X, or with the first of each event Y in one of its gaps.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl

from squishdb.matching.threads import parallel_map
from squishdb.model.data import Array, Data, spread
from squishdb.search.kernels.estimate import PAIR
from squishdb.search.kernels.state import State
from squishdb.search.occurrences import starting_at
from squishdb.search.queries.tokens import Tokens

MAX_GAPS = 255
"""Pairs further apart are not counted, whatever the gap limit. Refitting may still reach them."""
_PART = 1 << 20
"""About the most pairs in one query, which bounds its memory and time."""
_PIECE = 5 * _PART // 8
"""The same for one thread."""
_COLUMNS = ("x", "cut", "y", "joined_gaps", "x_gaps", "y_gaps", "left")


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

    def __init__(
        self, state: State, limit: int, share: float = 1.0, fresh: Array | None = None
    ) -> None:
        """Of the pairs with at most `limit` gaps, in data that hold a `share` of the database's
        events. With `fresh` variants, only of the pairs that one of those is in."""
        self.limit, self.fresh = min(limit, MAX_GAPS), fresh
        # A unit that is used once is in no pair that pays. The others are numbered from 0.
        repeated = state.units["usage"][: state.counters.units] > 1
        self.units = np.flatnonzero(repeated)
        self.number = np.where(repeated, np.cumsum(repeated) - 1, -1).astype(np.int32)
        self.lengths = state.units["length"][self.units]
        self._cuts = np.cumsum(self.lengths, dtype=np.int64) - self.lengths
        self._width = self.limit + 1
        load = np.cumsum(state.units["usage"][self.units] * self._width * share).astype(np.int64)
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
        """Sum what `PairCounter.count` gave. Returns PAIR rows, ordered by X, cut, Y and gaps."""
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
        if self.fresh is None:
            return rows
        return rows[np.isin(rows["x"], self.fresh) | np.isin(rows["y"], self.fresh)]


class PairCounter:
    """Counts the pairs in the cover of some data, once it is prepared."""

    def __init__(self, state: State, data: Data, keys: PairKeys) -> None:
        self._state, self._data, self._keys, self._since_same = state, data, keys, data.since_same
        self._tokens = Tokens(state, data, keys.number, keys.lengths, keys.limit)

    def prepare(self) -> Iterator[None]:
        state, sequences = self._state, np.arange(len(self._data.lengths))
        if self._keys.fresh is not None:
            is_fresh = np.isin(np.arange(state.counters.units), self._keys.fresh)
            in_fresh = is_fresh[state.links["variant"]]
            sequences = sequences[np.logical_or.reduceat(in_fresh, self._data.breaks)]
        return self._tokens.listing(sequences)

    def count(self, part: int) -> pl.DataFrame:
        """The `key` and `count` of each distinct pair of a part, ordered by key."""
        rows, key = self._tokens.rows_of(*self._keys.parts[part]), self._keys.pack(part)
        pieces = np.array_split(rows, 1 + len(rows) * (self._keys.limit + 1) // _PIECE)
        pairs = pl.concat(parallel_map(partial(self._pairs, key), pieces))
        if self._data.weights is not None:
            weight = _column(self._data.weight_at, pl.col("place"))
            weighted = pairs.select("key", count=weight.cast(pl.UInt32))
            return weighted.group_by("key").sum().sort("key")
        runs = pl.Series(np.sort(pairs["key"].to_numpy())).rle()
        return runs.struct.unnest().select(key="value", count="len")

    def _pairs(self, key: pl.Expr, rows: Array) -> pl.DataFrame:
        """The `key` of each pair of the tokens X in these rows, and a `place` in its sequence."""
        xs = self._tokens.at(rows)
        xs = xs.with_columns(
            pl.col("start", "stop") + pl.Series(rows), cut=self._keys.lengths[xs["x"].to_numpy()]
        )
        found = (
            self._following(xs).select(key, place="tight"),
            self._in_gaps(xs).select(key, place="left"),
        )
        return _collect(pl.concat(found, how="vertical_relaxed"))

    def _following(self, xs: pl.DataFrame) -> pl.LazyFrame:
        def y(name: str) -> pl.Expr:
            return _column(self._tokens.column(name), pl.col("token"))

        first_of_its_unit = pl.col("token") - y("back") < pl.col("start")
        return (
            xs.lazy()
            .filter(pl.col("stop") > pl.col("start"))
            .select(
                *("x", "cut", "x_gaps", "start"),
                tight=pl.col("first") + pl.col("cut"),
                token=pl.int_ranges("start", "stop", dtype=pl.UInt32),
            )
            .explode("token")
            .with_columns(joined_gaps=y("first") + y("x_gaps") - pl.col("tight"))
            .filter(first_of_its_unit & (pl.col("joined_gaps") <= self._keys.limit))
            .with_columns(y=y("x"), y_gaps=y("x_gaps"))
        )

    def _in_gaps(self, xs: pl.DataFrame) -> pl.LazyFrame:
        xs = xs.filter(pl.col("x_gaps").is_between(1, self._keys.limit))
        fills = xs["cut"].to_numpy() - 1
        if xs.is_empty():
            return pl.LazyFrame(schema=dict.fromkeys(_COLUMNS, pl.Int32))
        cover = starting_at(self._state, xs["first"].to_numpy())
        left = spread(cover.offsets[:-1], fills)
        steps = pl.LazyFrame(
            {
                "x": np.repeat(xs["x"].to_numpy(), fills),
                "x_gaps": np.repeat(xs["x_gaps"].to_numpy(), fills),
                "cut": spread(np.ones_like(fills), fills).astype(np.int32),
                "left": cover.places[left],
                "right": cover.places[left + 1],
            }
        )
        place = pl.col("place")
        first_in_its_gap = _column(self._since_same, place) >= place - pl.col("left")
        return (
            steps.filter(pl.col("right") > pl.col("left") + 1)
            .with_columns(place=pl.int_ranges(pl.col("left") + 1, "right", dtype=pl.UInt32))
            .explode("place")
            .with_columns(y=_column(self._keys.number, _column(self._data.events, place)))
            .filter((pl.col("y") >= 0) & first_in_its_gap)
            .with_columns(joined_gaps=pl.col("x_gaps") - 1, y_gaps=0)
        )
