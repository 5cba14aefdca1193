"""Walking all the data through a map, for its score and for the store."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from squishdb.jit.warm_up import warm_up
from squishdb.maps.covering import Covered, Coverer, Followers, Goal
from squishdb.maps.kernels.tables import NEW_ROUND, NEW_STEP, NEW_VISIT, NONE, SLOT, STAGE
from squishdb.maps.starts import stage_for_each_event
from squishdb.matching.pieces import Pieces
from squishdb.model.data import Array, Part, spread
from squishdb.model.map import OUTSIDE, Map
from squishdb.model.score import log_binomial, universal


@dataclass(frozen=True)
class Walked:
    """A map whose stages are in reading order, and the walk of each distinct sequence."""

    map: Map[int]
    total_bits: float
    walks: pl.DataFrame
    """As the table `squish_map_walks`."""


class FullLog:
    def __init__(self, part: Part, support: Array) -> None:
        ones, events = np.ones(len(part.lengths), np.int64), int(support.sum())
        every = Pieces(part.symbols, part.lengths.astype(np.int64), ones, len(support))
        self.distinct, self.walk_of = every.distinct()
        self.event_bits = np.log2(events / support)
        self.standard_bits = float(support @ self.event_bits)
        table = universal(len(support)) + log_binomial(events, len(support))
        self._other_bits = universal(len(ones)) + table + self.standard_bits

    def walk(self, covered: Covered) -> Walked:
        coverer = Coverer(self.distinct, self.event_bits)
        walked = coverer.walk(covered)
        order = _reading_order(walked)
        numbers = np.argsort(order).tolist()
        links = sorted((numbers[a], numbers[b]) for a, b in np.argwhere(walked.linked).tolist())
        found = Map(tuple(walked.stages[stage - 1].flow for stage in order[1:]), tuple(links))
        return Walked(found, walked.bits + self._other_bits, self._walks(walked, coverer, numbers))

    def _walks(self, walked: Covered, coverer: Coverer, numbers: list[int]) -> pl.DataFrame:
        opens, lengths = walked.letters["opens"], self.distinct.lengths
        stages, slots = (np.cumsum(opens >= part, dtype=np.int32) for part in (STAGE, SLOT))
        slots = slots - _last_where(opens == STAGE, slots) + 1
        walk = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
        on_map = coverer.letter_at != NONE
        letters, own_walk = coverer.letter_at[on_map], walk[on_map]
        before = np.roll(coverer.between_at[on_map], 1)  # a walk ends as a visit does
        visits = np.cumsum(before == NEW_VISIT, dtype=np.int32)
        rounds = np.cumsum(before == NEW_ROUND, dtype=np.int32)
        columns = {
            "stage_id": np.array(numbers, np.int32)[stages][letters],
            "visit": visits - _last_where(np.diff(own_walk, prepend=-1) > 0, visits) + 1,
            "slot": slots[letters],
            "round": rounds - _last_where(before >= NEW_STEP, rounds) + 1,
        }
        rows = pl.Series(np.cumsum(on_map, dtype=np.int32) - 1).set(pl.Series(~on_map), None)
        places = pl.DataFrame({"walk": walk, "pos": spread(np.ones_like(lengths), lengths)})
        return places.hstack(pl.DataFrame(columns).select(pl.all().gather(rows)))


def _last_where(marks: Array, rising: Array) -> Array:
    """For each item, the value at the last mark so far."""
    return np.maximum.accumulate(rising * marks)


def _reading_order(walked: Covered) -> list[int]:
    """The start, and then each stage after the ones that most of its visits come from."""
    uses, order = walked.uses * (1 - np.eye(len(walked.uses))), [OUTSIDE]
    while len(order) < len(uses):
        arrived = uses[order].sum(0)
        readiness = arrived * (arrived / np.maximum(uses.sum(0), 1)) ** 4
        readiness[order] = -1
        order.append(int(readiness.argmax()))
    return order


def compile_kernels() -> float:
    """Load or compile the kernels for maps. Returns the seconds compiling."""
    return warm_up("Compiling the kernels for maps. This happens once.", _call_the_entry)


@cache
def _call_the_entry() -> None:
    one = np.ones(1, np.int64)
    sequences = Pieces(np.zeros(1, np.int32), one, one, 1)
    coverer = Coverer(sequences, np.zeros(1), Followers(one, one))
    coverer.cover(stage_for_each_event(sequences, 1), 1, Goal(3, 1.0, 1, 1.0))
