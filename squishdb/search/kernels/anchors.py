"""Ruling out most places as the anchor of a window without looking at the events.

Each entry of the inverted index has two 64-bit sketches, of the events just before it and just
after it. They are read in order, where the events themselves would be a cache miss each.
"""

from typing import Any

import numpy as np

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.model.data import BREAK, PLACE, Array
from squishdb.search.kernels.code_table import (
    begin_variant,
    event_in,
    extend,
    release_unused,
    sketch_of,
)
from squishdb.search.kernels.state import State

ANCHORED = record(
    length="i8",  # of a variant
    slot="i8",  # its anchor: the rarest event, or in the paper's search the first
    count="i8",
)

_SLOTS = 3
"""The sketches reach this many slots to either side, with all the gaps that are allowed."""
_USEFUL_REACH = 48
"""A sketch of more events than this rules out next to nothing."""


@kernel
def _sketch(s: State, place: int, step: int) -> Any:
    reach, bits = s.rules.gap_limit + _SLOTS, np.uint64(0)
    if reach > _USEFUL_REACH:
        return ~bits
    for near in range(place + step, place + step * (reach + 1), step):
        if s.events[near] == BREAK:
            break
        bits |= sketch_of(s.events[near])
    return bits


@entry
def sketch_places(state: State, first: int, end: int) -> None:
    """For the gap limit. Each call goes on where the last one ended, unless it starts at 0."""
    s = by_reference(state)
    for symbol in range(0 if first else s.rules.symbols):
        s.cursors[symbol] = s.index_starts[symbol]
    for place in range(first, min(end, len(s.events))):
        if s.events[place] != BREAK:
            sketch = s.sketches[s.cursors[s.events[place]]]
            sketch.before, sketch.after = _sketch(s, place, -1), _sketch(s, place, 1)
            s.cursors[s.events[place]] += 1


@kernel
def list_anchors(s: State, variant: int, slot: int) -> int:
    """List in `anchors` the places of a slot's event that may have a window. Returns how many."""
    before = after = np.uint64(0)
    for i in range(max(0, slot - _SLOTS), slot):
        before |= sketch_of(event_in(s, variant, i))
    for i in range(slot + 1, min(s.units[variant].length, slot + _SLOTS + 1)):
        after |= sketch_of(event_in(s, variant, i))
    event, count = event_in(s, variant, slot), 0
    first, end = s.index_starts[event], s.index_starts[event + 1]
    sketches, postings, anchors = s.sketches[first:end], s.postings[first:end], s.anchors
    for i in range(end - first):
        anchors[np.uint64(count)] = postings[i] & PLACE
        count += ((before & ~sketches[i].before) | (after & ~sketches[i].after)) == 0
    s.counters.work += (end - first) >> 2
    return count


@entry
def collect_anchors(state: State, events: Array, batch: Array, places: Array, joins: int) -> int:
    """Append to `places` the anchors of each ANCHORED row, until they would take `joins` joins.

    Returns the number of rows done.
    """
    s = by_reference(state)
    letter = total = 0
    for i in range(len(batch)):
        if joins <= 0:
            return i
        row, variant = batch[i], begin_variant(s)
        for _ in range(row.length):
            extend(s, variant, events[letter])
            letter += 1
        row.slot = 0 if s.rules.paper else s.units[variant].rarest
        row.count = list_anchors(s, variant, row.slot)
        for j in range(row.count):
            places[total + j] = s.anchors[j]
        total += row.count
        joins -= row.count * (row.length - 1)
        release_unused(s, variant)
    return len(batch)
