"""The samples on which maps are compared: a large one to judge by, and a small one to screen by."""

from dataclasses import replace

import numpy as np

from squishdb.maps.covering import Coverer, Followers
from squishdb.maps.demands import Demands
from squishdb.maps.kernels.tables import FLAGS
from squishdb.maps.tuning import TUNING
from squishdb.matching.pieces import Pieces
from squishdb.model.data import Array

THREADS = 2
"""Each has coverers of its own. More would only wait for Python's lock."""


class Samples:
    def __init__(self, sequences: Pieces, event_bits: Array, demands: Demands) -> None:
        self.demands, pieces = demands, sequences.cut(TUNING.longest)
        least = TUNING.fewest_sequences * pieces.total // int(pieces.weights.sum())
        known = pieces.subset(*self._rows(pieces, TUNING.known_events))
        followers = _followers(known, event_bits)
        large = self._sample(known, followers, max(TUNING.judged_events, 3 * least))
        self.judges = [Coverer(large[0], event_bits, demands, large[1]) for _ in range(THREADS)]
        self._turns = []
        for seed in range(TUNING.screens):
            small, own = self._sample(*large, max(TUNING.screened_events, least), seed)
            same = small, event_bits, demands, own, TUNING.screened_slips
            self._turns.append([Coverer(*same) for _ in range(THREADS)])
        self.turn_to(0)

    def turn_to(self, number: int) -> None:
        self.screens = self._turns[number % len(self._turns)]

    def _sample(
        self, pieces: Pieces, known: Followers, events: int, seed: int = 0
    ) -> tuple[Pieces, Followers]:
        rows, weights = self._rows(pieces, events, seed)
        own = known.of_events[pieces.places(rows)]
        return pieces.subset(rows, weights), Followers(own, known.flags)

    def _rows(self, pieces: Pieces, events: int, seed: int = 0) -> tuple[Array, Array]:
        """As `Pieces.sample`, but a rare outcome is as likely to be in it as a common event."""
        favours = np.ones(pieces.symbols, np.int64)
        favours[self.demands.kinds] = np.ceil(
            self.demands.weights * TUNING.common / self.demands.shares
        )
        favour = np.maximum.reduceat(favours[pieces.events], pieces.starts[:-1])
        rows, weights = replace(pieces, weights=pieces.weights * favour).sample(events, seed)
        return rows, np.round(weights / favour[rows]).astype(np.int64)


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
