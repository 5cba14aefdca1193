"""Counting the pairs in a cover, for ESTIMATE (appendix A.1), as polars queries.

The cover is read as a list of *tokens*: its occurrences and singletons, by first place. A pair is
a token X with the first token of each unit Y that follows it, up to the next X, or with the first
of each event Y in one of its gaps.
"""

from functools import cached_property

import numpy as np
import polars as pl

from squishdb.model.data import BREAK, Array, Data, spread
from squishdb.search.state import FREE, State, record
from squishdb.search.tracking import Occurrences

PAIR = record(
    x="i4",
    cut="i4",  # Y goes after this many events of X
    y="i4",
    gaps="i4",  # of the window that joins them
    x_gaps="i4",
    y_gaps="i4",
    count="i4",
)

MAX_GAPS = 255
"""Pairs further apart are not counted, whatever the gap limit. Refitting may still reach them."""
_PART = 1 << 21
"""About the most pairs in one query, which bounds its memory and time."""


class Pairs:
    """The pairs of one cover, counted in parts. All the pairs of one X are in one part."""

    def __init__(self, state: State, data: Data, cover: Occurrences) -> None:
        self._state, self._data, self._cover = state, data, cover
        self._limit = min(int(state.rules.gap_limit), MAX_GAPS)
        # A unit that is used once is in no pair that pays. The others are numbered from 0.
        repeated = state.units["usage"][: state.tops.units] > 1
        self._units = np.flatnonzero(repeated)
        self._number = np.where(repeated, np.cumsum(repeated) - 1, -1).astype(np.int32)
        self._lengths = state.units["length"][self._units]
        self._joints = np.cumsum(self._lengths, dtype=np.int64) - self._lengths
        self._tokens, self._by_unit = self._read_tokens()
        self._unit_starts = np.concatenate([[0], np.cumsum(self._token_counts())])
        self.parts = self._split()

    def _token_counts(self) -> Array:
        return np.bincount(self._tokens["unit"].to_numpy(), minlength=len(self._units))

    def _read_tokens(self) -> tuple[pl.DataFrame, Array]:
        """The tokens, each with the range of tokens that may follow it, and their order by unit."""
        state, cover = self._state, self._cover
        unit_at = np.where(state.owner == FREE, self._number[state.events], -1)
        unit_at[state.events == BREAK] = -1
        unit_at[cover.firsts] = self._number[cover.variants]
        first = np.flatnonzero(unit_at >= 0).astype(np.int32)
        unit, tokens_before = unit_at[first], np.cumsum(unit_at >= 0, dtype=np.int32)
        length = self._lengths[unit]
        gaps = np.where(length > 1, state.links["gaps"][first], 0)
        last = first + length - 1 + gaps
        ends = np.repeat(self._data.breaks + self._data.lengths, self._data.lengths + 1)
        reach = np.minimum(ends[first], first + length + self._limit)
        start, stop = tokens_before[last], tokens_before[reach]

        row = np.arange(len(first), dtype=np.int32)
        keys = pl.Series(unit.astype(np.int64) << 32 | row).sort()
        by_unit = keys.to_numpy().astype(np.int32)
        this, following = by_unit[:-1], by_unit[1:]
        same = unit[this] == unit[following]
        previous = np.full(len(first), -1, np.int32)
        previous[following[same]] = this[same]
        # No X counts in two pairs XX, so in a chain of them only every other one is a pair.
        chained = same & (following >= start[this]) & (following < stop[this])
        chain_start = np.maximum.accumulate(np.where(chained, 0, row[1:]))
        counts = chained & ((row[:-1] - chain_start) % 2 == 0)
        stop[this[same]] = np.minimum(stop[this], following + counts)[same]
        columns = {"unit": unit, "first": first, "last": last, "length": length, "gaps": gaps}
        columns |= {"previous": previous, "start": start, "stop": np.maximum(start, stop)}
        return pl.DataFrame(columns), by_unit

    def _split(self) -> list[tuple[int, int]]:
        """Ranges of units whose pairs fit in one query, and their keys in 63 bits."""
        tokens = self._tokens
        pairs = (tokens["stop"] - tokens["start"] + tokens["gaps"]).to_numpy()
        load = np.bincount(tokens["unit"].to_numpy(), pairs, len(self._units))
        joints = (1 << 61) // (max(1, len(self._units)) * (self._limit + 1) ** 3)
        part = np.cumsum(load) // _PART + self._joints // joints
        bounds = [*np.flatnonzero(np.diff(part, prepend=-1)).tolist(), len(self._units)]
        return list(zip(bounds, bounds[1:], strict=False))  # noqa: RUF007

    def _following(self, xs: pl.DataFrame) -> pl.LazyFrame:
        def y(column: str) -> pl.Expr:
            return pl.lit(self._tokens[column]).gather(pl.col("token"))

        joined_gaps = y("last") - pl.col("first") + 1 - pl.col("length") - y("length")
        return (
            xs.lazy()
            .filter(pl.col("stop") > pl.col("start"))
            .with_columns(token=pl.int_ranges("start", "stop", dtype=pl.UInt32))
            .explode("token")
            .with_columns(joined=joined_gaps)
            .filter(y("previous") < pl.col("start"), pl.col("joined") <= self._limit)
            .select("unit", "joined", cut="length", y=y("unit"), x_gaps="gaps", y_gaps=y("gaps"))
        )

    @cached_property
    def _earlier(self) -> pl.Series:
        """For each place, the place before it with the same event, or one that is no later."""
        index = self._data.index
        earlier = np.zeros(len(self._data.events), np.int32)
        earlier[index[1:]] = index[:-1]
        earlier[index[self._data.index_starts[:-1][self._data.support > 0]]] = 0
        return pl.Series(earlier)

    def _in_gaps(self, xs: pl.DataFrame) -> pl.LazyFrame:
        xs = xs.filter(pl.col("gaps").is_between(1, self._limit))
        fills = xs["length"].to_numpy() - 1
        offsets = self._cover.offsets[np.searchsorted(self._cover.firsts, xs["first"].to_numpy())]
        left = spread(offsets, fills)
        steps = pl.LazyFrame(
            {
                "unit": np.repeat(xs["unit"].to_numpy(), fills),
                "x_gaps": np.repeat(xs["gaps"].to_numpy(), fills),
                "cut": spread(np.ones_like(fills), fills).astype(np.int32),
                "left": self._cover.places[left],
                "right": self._cover.places[left + 1],
            }
        )
        event = pl.lit(pl.Series(self._data.events)).gather(pl.col("place"))
        return (
            steps.filter(pl.col("right") > pl.col("left") + 1)
            .with_columns(place=pl.int_ranges(pl.col("left") + 1, "right", dtype=pl.UInt32))
            .explode("place")
            .with_columns(y=pl.lit(pl.Series(self._number)).gather(event))
            .filter(pl.col("y") >= 0, pl.lit(self._earlier).gather("place") <= pl.col("left"))
            .select(
                "unit", joined=pl.col("x_gaps") - 1, cut="cut", y="y", x_gaps="x_gaps", y_gaps=0
            )
        )

    def count(self, part: int) -> Array:
        """The PAIR rows of a part, ordered by X, cut, Y and gaps.

        Sorting one packed key and counting its runs is seven times as fast as a group-by.
        """
        low, high = self.parts[part]
        xs = self._tokens[self._by_unit[self._unit_starts[low] : self._unit_starts[high]]]
        joints, width = self._joints[low:high] - self._joints[low], self._limit + 1
        key = pl.lit(pl.Series(joints)).gather(pl.col("unit") - low) + pl.col("cut") - 1
        key = key * len(self._units) + pl.col("y")
        for column in ("joined", "x_gaps", "y_gaps"):
            key = key * width + pl.col(column)
        keys = pl.concat([self._following(xs).select(key=key), self._in_gaps(xs).select(key=key)])
        pair = pl.col("key") // width**3
        counted = (
            keys.sort("key")
            .filter((pair == pair.shift(1)) | (pair == pair.shift(-1)))
            .select(pl.col("key").rle())
            .unnest("key")
            .collect(engine="in-memory")
        )
        rows, rest = np.zeros(len(counted), PAIR), counted["value"].to_numpy()
        for column in ("y_gaps", "x_gaps", "gaps"):
            rest, rows[column] = np.divmod(rest, width)
        joint, y = np.divmod(rest, len(self._units))
        x = np.searchsorted(joints, joint, "right") - 1
        rows["x"], rows["cut"], rows["y"] = (
            self._units[low + x],
            joint - joints[x] + 1,
            self._units[y],
        )
        rows["count"] = counted["len"].to_numpy()
        return rows
