"""The samples on which maps are compared: a large one to judge by, and a small one to screen by."""

import numpy as np

from squishdb.maps.covering import Coverer, Followers
from squishdb.maps.kernels.tables import FLAGS
from squishdb.matching.pieces import Pieces
from squishdb.model.data import Array

THREADS = 2
"""Each has coverers of its own. More would only wait for Python's lock."""
_KNOWN, _JUDGED, _SCREENED = 200_000, 15_000, 1_500
"""Events, of distinct sequences. The first sample only says what follows each beginning."""
_FEWEST = 40
"""A sample of long sequences grows, so as to have about this many."""
_LONGEST = 250
"""Longer sequences are cut into pieces, or one of them could fill a sample."""


class Samples:
    def __init__(self, sequences: Pieces, event_bits: Array) -> None:
        pieces = sequences.cut(_LONGEST)
        least = _FEWEST * pieces.total // int(pieces.weights.sum())
        known = pieces.subset(*pieces.sample(_KNOWN))
        followers = _followers(known, event_bits)
        large = _sample(known, followers, max(_JUDGED, 3 * least))
        small = _sample(*large, max(_SCREENED, least))
        self.judges = [Coverer(large[0], event_bits, large[1]) for _ in range(THREADS)]
        self.screens = [Coverer(small[0], event_bits, small[1]) for _ in range(THREADS)]


def _sample(pieces: Pieces, followers: Followers, events: int) -> tuple[Pieces, Followers]:
    rows, weights = pieces.sample(events)
    own = followers.of_events[pieces.places(rows)]
    return pieces.subset(rows, weights), Followers(own, followers.flags)


def _followers(pieces: Pieces, event_bits: Array) -> Followers:
    ranks = np.argsort(np.argsort(event_bits, kind="stable"))
    flags = np.left_shift(1, np.minimum(ranks, FLAGS - 1), dtype=np.int64)
    prefixes, numbers = dict[tuple[int, int], int](), []
    for events in np.split(pieces.events, pieces.starts[1:-1]):
        prefix = -1
        for event in events.tolist():
            numbers.append(prefix := prefixes.setdefault((prefix, event), len(prefixes)))
    before, event = np.array(list(prefixes)).T
    following = np.zeros(len(prefixes) + 1, np.int64)  # the last is for the empty prefix
    np.bitwise_or.at(following, before, flags[event])
    return Followers(following[numbers], flags)
