"""Counting the pairs in a cover, for ESTIMATE (appendix A.1), as polars queries.

The cover is read as a list of *tokens*: its occurrences and singletons, by first place. A pair is
a token X with the first token of each unit Y that follows it, up to the next X, or with the first
of each event Y in one of its gaps.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from squishdb.matching.threads import CORES, parallel_map
from squishdb.model.data import BREAK, Array, Data, spread
from squishdb.search.kernels.estimate import PAIR
from squishdb.search.kernels.state import FREE, State
from squishdb.search.occurrences import starting_at

MAX_GAPS = 255
"""Pairs further apart are not counted, whatever the gap limit. Refitting may still reach them."""
_PART = 1 << 20
"""About the most pairs in one query, which bounds its memory and time."""
_STRETCH = 1 << 22
"""About the most places whose tokens are listed at once, for the same reason."""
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


class Tokens:
    """The tokens of some sequences, each with the range of those that may follow it in a pair."""

    def __init__(self, state: State, data: Data, sequences: Array, keys: PairKeys) -> None:
        self._state, self._data, self._keys = state, data, keys
        sizes = data.lengths[sequences] + 1
        places = spread(data.breaks[sequences] + 1, sizes).astype(np.int32)
        owner, events = state.owner[places], state.events[places]
        unit_at = np.where((owner == FREE) & (events != BREAK), keys.number[events], -1)
        opening = np.flatnonzero(owner == places)
        unit_at[opening] = keys.number[state.links["variant"][places[opening]]]
        at = np.flatnonzero(unit_at >= 0).astype(np.int32)
        unit, first, tokens_up_to = unit_at[at], places[at], np.cumsum(unit_at >= 0, dtype=np.int32)
        length = keys.lengths[unit]
        gaps = np.where(length > 1, state.links["gaps"][first], 0)
        ends = np.repeat(np.cumsum(sizes, dtype=np.int32) - 2, sizes)
        start = tokens_up_to[at + length - 1 + gaps]
        stop = tokens_up_to[np.minimum(ends[at], at + length + keys.limit)]
        del places, owner, events, unit_at, tokens_up_to, ends, at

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
        ).with_columns(previous=previous, packed=first + gaps)

    def pairs(self, part: int) -> pl.DataFrame:
        """The `key` of each pair of a part, and a `place` in its sequence."""
        low, high = self._keys.parts[part]
        xs = self._tokens[self._by_unit[self._unit_starts[low] : self._unit_starts[high]]]
        key = self._keys.pack(part)
        found = (
            self._following(xs).select(key, place="tight"),
            self._in_gaps(xs).select(key, place="left"),
        )
        return _collect(pl.concat(found, how="vertical_relaxed"))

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
        return (
            steps.filter(pl.col("right") > pl.col("left") + 1)
            .with_columns(place=pl.int_ranges(pl.col("left") + 1, "right", dtype=pl.UInt32))
            .explode("place")
            .with_columns(y=_column(self._keys.number, _column(self._data.events, place)))
            .filter((pl.col("y") >= 0) & (_column(self._data.earlier, place) <= pl.col("left")))
            .with_columns(joined_gaps=pl.col("x_gaps") - 1, y_gaps=0)
        )


class PairCounter:
    """Counts the pairs in the cover of some data, once it is prepared."""

    def __init__(self, state: State, data: Data, keys: PairKeys) -> None:
        self._state, self._data, self._keys, self._tokens = state, data, keys, list[Tokens]()

    def prepare(self) -> Iterator[None]:
        state, data, keys = self._state, self._data, self._keys
        sequences = np.arange(len(data.lengths))
        if keys.fresh is not None:
            is_fresh = np.isin(np.arange(state.counters.units), keys.fresh)
            has_fresh = np.logical_or.reduceat(is_fresh[state.links["variant"]], data.breaks)
            sequences = sequences[has_fresh]
        stretch = np.cumsum(data.lengths[sequences], dtype=np.int64) // _STRETCH
        stretches = np.split(sequences, np.flatnonzero(np.diff(stretch)) + 1)
        for i in range(0, len(stretches), CORES):
            due = stretches[i : i + CORES]
            self._tokens += parallel_map(lambda rows: Tokens(state, data, rows, keys), due)
            yield

    def count(self, part: int) -> pl.DataFrame:
        """The `key` and `count` of each distinct pair of a part, ordered by key."""
        pairs = pl.concat(parallel_map(lambda tokens: tokens.pairs(part), self._tokens))
        if self._data.weights is not None:
            weight = _column(self._data.weight_at, pl.col("place"))
            weighted = pairs.select("key", count=weight.cast(pl.UInt32))
            return weighted.group_by("key").sum().sort("key")
        runs = pl.Series(np.sort(pairs["key"].to_numpy())).rle()
        return runs.struct.unnest().select(key="value", count="len")
