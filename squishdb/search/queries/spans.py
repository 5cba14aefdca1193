"""Candidates read whole from the data: passages that recur, and the extents of the cover.

A long passage that occurs twice pays, but no pair of its events does, so joining pairs never
reaches it. Likewise occurrences that always interleave in the same way are one pattern.
"""

import numpy as np
import polars as pl

from squishdb.engine import connect
from squishdb.model.data import BREAK, Array, Data, spread
from squishdb.model.lists import flatten, nest
from squishdb.search.allocation import window_room
from squishdb.search.kernels.kinds import CANDIDATE
from squishdb.search.kernels.state import BIT, MAX_LENGTH, State
from squishdb.search.occurrences import occurrences
from squishdb.search.queries.extents import extents
from squishdb.search.queue import tasks

_LOW = (1 << 32) - 1


def seed_length(support: Array) -> int:
    """By how many events passages are matched: so many that 1 place in 64 has a chance match.

    It is at least 3, because pairs are ESTIMATE's work.
    """
    entropy = np.average(np.log2(support.sum() / support), weights=support)
    return int(np.clip(np.rint((np.log2(support.sum()) + 6) / max(entropy, 0.5)), 3, 32))


def seeds(data: Data, length: int) -> Array:
    """For each place that begins `length` events of one sequence: their hash << 32 | the place.

    Equal hashes only nominate a passage, which is then tallied and tried by its events.
    """
    count = max(0, len(data.events) - length + 1)
    keys, whole = np.zeros(count, np.int64), np.ones(count, bool)
    for i in range(length):
        keys += data.events[i : count + i]
        keys *= 0x5BD1E995
        keys %= (1 << 31) - 1
        whole &= data.events[i : count + i] != BREAK
    keys <<= 32
    keys += np.arange(count)
    return keys[whole]


def copies(keys: Array) -> Array:
    """For each seed that is like an earlier one: its place << 32 | the distance to the last."""
    keys = np.sort(keys)
    distance, place = np.diff(keys), keys[1:] & _LOW
    alike = distance <= place
    return place[alike] << 32 | distance[alike]


def passages(found: Array, seed: int) -> pl.DataFrame:
    """Join consecutive `copies` at one distance.

    Gives each `first` place and `length`, and the `times` that it follows itself there.
    """
    found = np.sort(found)
    opens = np.flatnonzero(np.diff(found, prepend=0) != 1 << 32)
    run, distance = np.diff(opens, append=len(found)) + seed - 1, found[opens] & _LOW
    length = np.minimum(np.minimum(run, distance), MAX_LENGTH)
    columns = {
        "first": found[opens] >> 32,
        "length": length,
        "times": np.maximum(1, run // distance),
    }
    return pl.DataFrame(columns).filter(length > 2)


def _spent(state: State) -> Array:
    """The bits that the streams spend on all the places before each one."""
    units, codes = state.units[: state.tops.units], state.totals.codes
    per_event = (units["bits"] / BIT / np.maximum(units["usage"], 1) + np.log2(codes)) / units[
        "length"
    ]
    variant = state.links["variant"]
    spent = per_event[np.where(variant > 0, variant, state.events)]
    spent[state.events == BREAK] = 0
    return np.concatenate([[0], np.cumsum(spent)])


class Spans:
    """Tallies the `passages` of some data, and the extents of their cover as it changes."""

    def __init__(self, data: Data, found: pl.DataFrame) -> None:
        # Passages overlap, in very repetitive data many times over. Then the longest will do.
        so_far = pl.col("length").cum_sum().over(order_by=[-pl.col("length"), "first"])
        self._passages = found.filter(so_far <= window_room(len(data.events)))
        self._data, self._sql = data, connect()

    def tally(self, state: State) -> pl.DataFrame:
        """For each distinct passage and extent: its events, how often, and at what cost."""
        blocks, passages = extents(self._sql, self._data, occurrences(state)), self._passages
        blocks = blocks.filter(pl.col("length").is_between(3, MAX_LENGTH))
        if state.rules.paper:  # it has no such candidates but an occurrence with its gap events
            blocks, passages = blocks.filter(pl.col("occurrences") == 1), passages.clear()
        # A passage also occurs where it was copied from, which has no row.
        spans = pl.concat(
            [
                passages.with_columns(originals=1),
                blocks.select("first", "length", times=pl.lit(1, pl.Int64), originals=0),
            ]
        )
        first, length = spans["first"].to_numpy(), spans["length"].to_numpy()
        events, spent = state.events[spread(first, length)], _spent(state)
        written = np.concatenate([[0], np.cumsum(state.event_bits[events])])[np.cumsum(length)]
        return merge_tallies(
            spans.with_columns(
                events=nest(events, length),
                rows=1,
                spent=np.rint((spent[first + length] - spent[first]) * 256).astype(np.int64) / 256,
                written=np.diff(written, prepend=0) / BIT,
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
