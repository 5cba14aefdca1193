"""Candidates read whole from the data: passages that recur, and the extents of the cover.

A long passage that occurs twice pays, but no pair of its events does, so joining pairs never
reaches it. Likewise occurrences that always interleave in the same way are one pattern.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from squishdb.engine import Connection, connect, fetch, query, register
from squishdb.model.data import BREAK, PLACE, Array, Data, spread
from squishdb.model.lists import flatten, nest
from squishdb.search.kernels.kinds import CANDIDATE
from squishdb.search.kernels.state import BIT, FREE, MAX_LENGTH, State
from squishdb.search.loading import window_room
from squishdb.search.occurrences import Occurrences, occurrences
from squishdb.search.queue import tasks

_STRETCH = 1 << 22
"""The places that one step looks at."""


def seed_length(support: Array) -> int:
    """By how many events passages are matched: so many that 1 place in 64 has a chance match.

    It is at least 3, because pairs are ESTIMATE's work.
    """
    entropy = np.average(np.log2(support.sum() / support), weights=support)
    return int(np.clip(np.rint((np.log2(support.sum()) + 6) / max(entropy, 0.5)), 3, 32))


def seeds(events: Array, length: int) -> Array:
    """For each place that begins `length` events without a break: their hash << 32 | the place.

    Equal hashes only nominate a passage, which is then tallied and tried by its events.
    """
    count = max(0, len(events) - length + 1)
    whole = np.ones(count, bool)
    for i in range(length):
        whole &= events[i : count + i] != BREAK
    places = np.flatnonzero(whole)
    keys = np.zeros(len(places), np.int64)
    for i in range(length):
        keys += events[i:][places]
        keys *= 0x5BD1E995
        keys %= (1 << 31) - 1
    return keys << 32 | places


def copies(keys: Array) -> Array:
    """For each seed that is like an earlier one: its place << 32 | the distance to the last."""
    keys = np.sort(keys)
    distance, place = np.diff(keys), keys[1:] & PLACE
    alike = distance <= place
    return place[alike] << 32 | distance[alike]


def passages(found: Array, seed: int) -> pl.DataFrame:
    """Join consecutive `copies` at one distance.

    Gives each `first` place and `length`, and the `times` that it follows itself there.
    """
    found = np.sort(found)
    opens = np.flatnonzero(np.diff(found, prepend=0) != 1 << 32)
    run, distance = np.diff(opens, append=len(found)) + seed - 1, found[opens] & PLACE
    length = np.minimum(np.minimum(run, distance), MAX_LENGTH)
    columns = {
        "first": found[opens] >> 32,
        "length": length,
        "times": np.maximum(1, run // distance),
    }
    return pl.DataFrame(columns).filter(length > 2)


def uncovered_seeds(state: State) -> Iterator[Array]:
    """The `seeds` of singletons alone, which are few where patterns cover much, in stretches."""
    seed = seed_length(state.support)
    for first in range(0, len(state.events), _STRETCH):
        stretch = slice(first, first + _STRETCH + seed - 1)
        free = np.where(state.owner[stretch] == FREE, state.events[stretch], BREAK)
        yield seeds(free, seed) + first


def tally_rare(state: State, data: Data, uncovered: list[Array]) -> pl.DataFrame:
    """As `Spans.tally`, of the passages with these seeds."""
    found = passages(copies(np.concatenate(uncovered)), seed_length(state.support))
    return Spans(data, found).tally(state, with_extents=False)


def spent_by_unit(state: State) -> Array:
    """The bits that the streams spend on an event, by the unit that covers it."""
    units, codes = state.units[: state.counters.units], state.totals.codes
    per_use = units["bits"] / BIT / np.maximum(units["usage"], 1) + np.log2(codes)
    return per_use / units["length"]


def spent_at(state: State, places: Array) -> Array:
    """The same for the events at these places."""
    variant = state.links["variant"][places]
    return spent_by_unit(state)[np.where(variant > 0, variant, state.events[places])]


def _sums(values: Array, lengths: Array) -> Array:
    return np.add.reduceat(values, np.cumsum(lengths) - lengths)


class Spans:
    """Tallies the `passages` of some data, and the extents of their cover as it changes."""

    def __init__(self, data: Data, found: pl.DataFrame) -> None:
        # Passages overlap, in very repetitive data many times over. Then the longest will do.
        so_far = pl.col("length").cum_sum().over(order_by=[-pl.col("length"), "first"])
        self._passages = found.filter(so_far <= window_room(len(data.events)))
        self._data = data

    @cached_property
    def _sql(self) -> Connection:
        return connect()

    def _candidates(self, state: State, with_extents: bool) -> Iterator[pl.DataFrame]:
        """A passage also occurs where it was copied from, which has no row: that is `originals`."""
        data, once = self._data, {"times": pl.lit(1, pl.Int64), "originals": pl.lit(0)}
        # The paper's search has no such candidates but an occurrence with its gap events.
        yield self._passages.filter(not state.rules.paper).with_columns(originals=1)
        if with_extents:
            blocks = extents(self._sql, data, occurrences(state))
            blocks = blocks.filter((pl.col("occurrences") == 1) | (not state.rules.paper))
            yield blocks.select("first", "length", **once)
        if data.weights is not None:
            copied = pl.DataFrame({"first": data.breaks + 1, "length": data.lengths})
            yield copied.filter(data.weights > 1).select("first", "length", **once)

    def tally(self, state: State, with_extents: bool = True) -> pl.DataFrame:
        """For each distinct passage and extent: its events, how often, and at what cost."""
        spans = pl.concat(self._candidates(state, with_extents), how="vertical_relaxed")
        spans = spans.filter(pl.col("length").is_between(3, MAX_LENGTH))
        first, length = spans["first"].to_numpy(), spans["length"].to_numpy()
        places, weights = spread(first, length), self._data.weight_at
        events = state.events[places]
        return merge_tallies(
            spans.with_columns(
                times=spans["times"] * (weights[first] if len(weights) else 1),
                events=nest(events, length),
                rows=1,
                spent=np.rint(_sums(spent_at(state, places), length) * 256).astype(np.int64) / 256,
                written=_sums(state.event_bits[events], length) / BIT,
            )
        )


def merge_tallies(tallies: pl.DataFrame) -> pl.DataFrame:
    """Sum the rows that are about the same events."""
    return tallies.group_by("events", "originals", maintain_order=True).agg(
        pl.first("written"), pl.col("times", "rows", "spent").sum()
    )


def worthwhile(state: State, tally: pl.DataFrame) -> pl.DataFrame:
    """Tasks for the passages and extents that would be cheaper as one variant without gaps."""
    count = pl.col("times") + pl.col("originals")
    code_bits = float(np.log2(state.totals.codes)) - count.log(2)
    # The usage, the fills and the length each take about one more code to state.
    overhead = 2 * code_bits
    saved = count * (pl.col("spent") / pl.col("rows") - code_bits) - pl.col("written") - overhead
    paying = tally.select("events", estimate=(saved * BIT).cast(pl.Int64), usage=count)
    paying = paying.filter(pl.col("estimate") > 0)
    events, lengths = flatten(paying["events"])
    return tasks(CANDIDATE, events, lengths, estimate=paying["estimate"], usage=paying["usage"])


def extents(sql: Connection, data: Data, cover: Occurrences) -> pl.DataFrame:
    """The `first` place, `length` and `occurrences` of each extent (section 4.4), in order.

    This is the query that the view `extents` runs on a stored cover.
    """
    sequence = data.sequence_at(cover.firsts)
    spans = pl.DataFrame({"sequence": sequence, "start_pos": cover.firsts, "end_pos": cover.lasts})
    register(sql, squish_spans=spans)
    length = pl.col("end_pos") - pl.col("start_pos") + 1
    found = fetch(sql, query("extents")).select("occurrences", first="start_pos", length=length)
    return found.sort("first")
