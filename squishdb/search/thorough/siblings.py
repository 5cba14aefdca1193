"""Candidates made from the variants in use, which ESTIMATE's pairs do not lead to."""

import numpy as np
import polars as pl

from squishdb.model.data import BREAK, Array, Data, spread
from squishdb.model.lists import flatten
from squishdb.search.batches import find_anchors
from squishdb.search.kernels.kinds import CANDIDATE, SHORTEN
from squishdb.search.kernels.state import State
from squishdb.search.queries.windows import find_windows
from squishdb.search.queue import anchor_counts, events_of, tasks, variants_in_use
from squishdb.search.thorough.tuning import TUNED


def _slots(state: State, shortest: int) -> tuple[Array, Array, Array, Array]:
    """The events of the variants end to end, and for each: its slot, and its variant's start and
    length."""
    variants = variants_in_use(state)
    lengths = state.units["length"][variants]
    events, lengths = events_of(
        state, variants[(lengths >= shortest) & (lengths <= TUNED.longest_with_siblings)]
    )
    slot = spread(0 * lengths, lengths)
    return events, slot, np.arange(len(events)) - slot, np.repeat(lengths, lengths)


def _spliced(events: Array, *pieces: tuple[Array, Array]) -> tuple[Array, Array]:
    """Lists of events, each made of some pieces of `events`: a start and a length."""
    starts, lengths = (np.stack(part, 1) for part in zip(*pieces, strict=True))
    return events[spread(starts.ravel(), lengths.ravel())], lengths.sum(1)


def doubled_slots(state: State) -> pl.DataFrame:
    """Each variant with one slot doubled, as an event that comes in bursts would have it."""
    events, slot, start, length = _slots(state, 2)
    longer = _spliced(events, (start, slot + 1), (start + slot, length - slot))
    return tasks(CANDIDATE, *longer, estimate=np.full(len(slot), TUNED.doubled_estimate))


def substitutes(state: State, data: Data) -> pl.DataFrame:
    """Each variant with another event in one slot, if the data have that even once.

    As one more choice, it costs little to write.
    """
    events, slot, start, length = _slots(state, 3)
    before, after = (start, slot), (start + slot + 1, length - slot - 1)
    rests = tasks(SHORTEN, *_spliced(events, before, after))
    anchors = anchor_counts(rests, np.diff(state.index_starts))
    cheapest = np.argsort(anchors, kind="stable")
    holes = cheapest[np.cumsum(anchors[cheapest]) <= TUNED.substitute_anchors]
    if not len(holes):
        return rests.clear()
    rows, fillers = _fillers(state, data, rests["events"].gather(holes), slot[holes])
    front, back = ((first[holes[rows]], size[holes[rows]]) for first, size in (before, after))
    filler = len(events) + np.arange(len(rows)), np.ones_like(rows)
    return tasks(SHORTEN, *_spliced(np.append(events, fillers), front, filler, back))


def _fillers(state: State, data: Data, rests: pl.Series, slots: Array) -> tuple[Array, Array]:
    """The events that stand where each rest lacks its slot, with the rest's row."""
    events, sizes = flatten(rests)
    limit = min(TUNED.substitute_gaps, int(state.rules.gap_limit))
    found = find_windows(data, events, sizes, find_anchors(state, events, sizes), limit)
    rows = np.repeat(np.arange(len(sizes)), found.counts)
    first, is_rare = (
        np.cumsum(sizes[rows]) - sizes[rows],
        found.counts[rows] <= TUNED.substitute_windows,
    )
    first, rows = first[is_rare], rows[is_rare]
    slot, size = slots[rows], sizes[rows]
    left = found.places[first + np.maximum(slot - 1, 0)]
    right = found.places[first + np.minimum(slot, size - 1)]
    low = np.where(slot == 0, np.maximum(right - TUNED.substitute_reach, 0), left + 1)
    high = np.where(
        slot == size, np.minimum(left + 1 + TUNED.substitute_reach, len(state.events)), right
    )
    rows, fillers = np.repeat(rows, high - low), state.events[spread(low, high - low)]
    return rows[fillers != BREAK], fillers[fillers != BREAK]
