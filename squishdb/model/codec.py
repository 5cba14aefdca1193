"""The paper's code streams and their decoder (section 3.1).

This is the proof that a cover is lossless, so it shares no logic with the search.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from squishdb.jit.warm_up import warm_up
from squishdb.model.data import Array
from squishdb.model.kernels.codec import Streams, read_streams, write_streams


class Occurrences(NamedTuple):
    """Each has rising places within one sequence, as many as its code spells, and shares none."""

    codes: Array
    sizes: Array
    places: Array
    """Of their events among all, from 0, end to end."""


class Decoded(NamedTuple):
    events: Array
    usage: Array
    """Of each code, as `gaps` is."""
    gaps: Array


def encode(events: Array, cover: Occurrences, longest: int) -> Streams:
    """The streams for sequences that lie end to end, of which none is longer than `longest`."""
    ends = np.cumsum(cover.sizes)
    firsts, lasts = cover.places[ends - cover.sizes], cover.places[ends - 1]
    codes, onward = events.astype(np.int32), np.zeros(len(events), np.int32)
    codes[firsts], onward[cover.places[:-1]] = cover.codes, cover.places[1:]
    onward[lasts] = 0
    streams = Streams(
        np.empty(len(events) - len(cover.places) + len(firsts), np.int32),
        np.empty((lasts - firsts).sum(dtype=np.int64), np.uint8),
    )
    write_streams(codes, onward, streams, np.empty(longest, np.int32))
    return streams


def decode(streams: Streams, table: Sequence[Sequence[int]], count: int, longest: int) -> Decoded:
    """Read so many events back. `table` has the events that each code stands for."""
    firsts = np.cumsum([0, *map(len, table)])
    spelled = np.array([event for events in table for event in events], np.int32)
    events, gaps = np.empty(count, np.int32), np.zeros(len(table), np.int64)
    read_streams(streams, firsts, spelled, events, gaps, np.empty((longest, 2), np.int64))
    return Decoded(events, np.bincount(streams.codes, minlength=len(table)), gaps)


def compile_kernels() -> None:
    warm_up("Compiling the decoder. This happens once and takes a few seconds.", _call_each_entry)


@cache
def _call_each_entry() -> None:
    none = np.zeros(0, np.int32)
    decode(encode(np.zeros(1), Occurrences(none, none, none), 1), [[0]], 1, 1)
