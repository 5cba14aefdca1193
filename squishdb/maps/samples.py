"""The samples on which maps are compared: a large one to judge by, and a small one to screen by."""

import numpy as np

from squishdb.maps.covering import Coverer
from squishdb.matching.pieces import Pieces
from squishdb.model.data import Array

THREADS = 2
"""Each has coverers of its own. More would only wait for Python's lock."""
_JUDGED, _SCREENED = 15_000, 1_500
"""Events, of distinct sequences."""
_FEWEST = 40
"""A sample of long sequences grows, so as to have about this many."""
_LONGEST = 250
"""Longer sequences are cut into pieces, or one of them could fill a sample."""


class Samples:
    def __init__(self, sequences: Pieces, event_bits: Array) -> None:
        pieces = sequences.cut(_LONGEST)
        least = _FEWEST * pieces.total // int(pieces.weights.sum())
        large = pieces.subset(*pieces.sample(max(_JUDGED, 3 * least)))
        rarity, (rows, weights) = _rarity(large), large.sample(max(_SCREENED, least))
        small = large.subset(rows, weights), event_bits, rarity[large.places(rows)]
        self.judges = [Coverer(large, event_bits, rarity) for _ in range(THREADS)]
        self.screens = [Coverer(*small) for _ in range(THREADS)]


def _rarity(sample: Pieces) -> Array:
    """For each event, one over the number of sampled sequences that are the same up to there."""
    prefixes, numbers = dict[tuple[int, int], int](), []
    for events in np.split(sample.events, sample.starts[1:-1]):
        prefix = -1
        for event in events.tolist():
            numbers.append(prefix := prefixes.setdefault((prefix, event), len(prefixes)))
    return sample.weights.min() / np.bincount(numbers, sample.weight_at)[numbers]
