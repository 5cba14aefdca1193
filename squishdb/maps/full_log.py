"""Walking all the data through a map, for its score and for the store."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from squishdb.maps.covering import Covered, Coverer
from squishdb.maps.demands import Demands
from squishdb.maps.kernels.tables import FLAGS, NEW_ROUND, NEW_STEP, NEW_VISIT, NONE, SLOT, STAGE
from squishdb.maps.tuning import TUNING
from squishdb.matching.pieces import Pieces
from squishdb.model.data import Array, spread
from squishdb.model.flow import renamed
from squishdb.model.lists import nest
from squishdb.model.map import OUTSIDE, Map
from squishdb.model.score import log_binomial, universal


@dataclass(frozen=True)
class Walked:
    """A map whose stages are in reading order, and the walk of each distinct sequence."""

    map: Map[str]
    total_bits: float
    walks: pl.DataFrame
    """As the table `squish_map_walks`."""
    walk_of: Array
    """Each sequence's."""


class FullLog:
    """It numbers the symbols anew, commonest first, since the search breaks ties by their numbers
    and those of a database depend on the order of its sequences."""

    def __init__(
        self,
        lengths: Array,
        symbols: Array,
        names: Sequence[str],
        times: Array | None = None,
        keeps_numbers: bool = False,
    ) -> None:
        """`times` are datetime64, or NaT. They say only which events come at one instant."""
        support = np.bincount(symbols, minlength=len(names))
        order = np.flatnonzero(support).tolist()
        if not keeps_numbers:
            order.sort(key=lambda symbol: (-support[symbol], names[symbol]))
        numbers = np.zeros(len(names), np.int32)
        numbers[order] = np.arange(len(order))
        self.names, support = [names[symbol] for symbol in order], support[order]
        self.numbers = {name: number for number, name in enumerate(self.names)}
        ones, events = np.ones(len(lengths), np.int64), len(symbols)
        every = Pieces(numbers[symbols], lengths.astype(np.int64), ones, len(order))
        is_tied = np.zeros(events, bool) if times is None else _ties(every, times)
        self.tied = _tied(every, is_tied) / support
        """For each symbol, the share of its events that are at one instant with another kind."""
        self.blocks = _blocks(every, is_tied, support)
        self.distinct, self._walk_of = every.distinct()
        self.event_bits = np.log2(events / support)
        self.standard_bits = float(support @ self.event_bits)
        table = universal(len(support)) + log_binomial(events, len(support))
        self._other_bits = universal(len(ones)) + table + self.standard_bits

    @cached_property
    def in_order(self) -> Pieces:
        """The distinct sequences, sorted, so that samples do not depend on how they came."""
        rows = nest(self.distinct.events, self.distinct.lengths).arg_sort().to_numpy()
        return self.distinct.subset(rows, self.distinct.weights[rows])

    def undrawn(self, covered: Covered, demands: Demands) -> int:
        """How many of the kinds that must be drawn are not."""
        letters = Coverer(self.distinct, self.event_bits, demands).walk(covered).letters
        is_short = demands.drawn(letters, self.distinct.support) < TUNING.drawn
        return len(np.intersect1d(demands.kinds[is_short], demands.firm))

    def walk(self, covered: Covered, demands: Demands) -> Walked:
        coverer = Coverer(self.distinct, self.event_bits, demands)
        walked = coverer.walk(covered)
        order = _reading_order(walked)
        numbers = np.argsort(order).tolist()
        links = sorted((numbers[a], numbers[b]) for a, b in np.argwhere(walked.linked).tolist())
        stages = (renamed(walked.stages[s - 1].flow, self.names.__getitem__) for s in order[1:])
        found, walks = Map(tuple(stages), tuple(links)), self._walks(walked, coverer, numbers)
        return Walked(found, walked.bits + self._other_bits, walks, self._walk_of)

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


def _ties(sequences: Pieces, times: Array) -> Array:
    """Whether each event comes at one instant with the one before it."""
    gaps = np.diff(times, prepend=times[:1])
    is_gap = gaps == gaps  # unlike NaT
    is_gap[sequences.starts[:-1]] = False
    gaps = gaps.view(np.int64)
    gaps *= is_gap
    total = sum(np.add.reduceat(gaps, sequences.starts[:-1]).tolist())
    is_tied: Array = is_gap & (gaps < TUNING.instant * total / len(gaps))
    return is_tied


def _tied(sequences: Pieces, is_tied: Array) -> Array:
    """For each symbol, its events that have the time of a neighbour of another kind."""
    events = sequences.events
    with_last = is_tied & (events != np.roll(events, 1))
    return np.bincount(events[with_last | np.roll(with_last, -1)], minlength=sequences.symbols)


def _blocks(sequences: Pieces, is_tied: Array, support: Array) -> list[frozenset[int]]:
    """Sets of common symbols that nearly always come at one instant, in an order that varies."""
    shared = is_tied | np.roll(is_tied, -1)
    starts = np.flatnonzero(~is_tied[shared])
    events = np.minimum(sequences.events[shared], FLAGS - 1).astype(np.int64)
    instants = np.bitwise_or.reduceat(1 << events, starts)
    sets, counts = np.unique(instants, return_counts=True)
    found = []
    for row in np.argsort(-counts, kind="stable")[:FLAGS].tolist():
        own = [symbol for symbol in range(FLAGS) if sets[row] >> symbol & 1]
        if own[-1] < FLAGS - 1 and counts[row] >= TUNING.drawn * support[own].max():
            orders = events[starts[instants == sets[row], None] + np.arange(len(own))]
            usual = pl.DataFrame(orders, orient="row").group_by(pl.all()).len()["len"].to_numpy()
            if usual.max() <= (1 - TUNING.varying) * counts[row]:
                found.append(frozenset(own))
    return found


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
