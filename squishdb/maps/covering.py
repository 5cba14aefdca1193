"""Drafts of a map, and covering sequences with them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from squishdb.maps.kernels import tables
from squishdb.maps.kernels.tables import LETTER, MOVE, NODE, NONE, Walker
from squishdb.maps.kernels.walk import cover
from squishdb.maps.stages import Stage, counted
from squishdb.matching.pieces import Pieces
from squishdb.model.data import Array
from squishdb.model.score import universal

_TRAILS = 1 << 18
"""A walk that needs more is settled in stretches, which bounds the memory on a long sequence."""
_FEW_SLIPS, _MORE_SLIPS = 0.05, 0.1
"""A slot is needed unless it is absent from more than the first share of its rounds. A map that
allows much already adds up to the second."""
_CLUTTER = 0.5
"""What a mark, a group or an event that is written again counts for, in units of size."""
_LEAST_OPTION = 0.2
"""The first unused options cost this share of `Goal.option_bits`."""
_EXCESS = 30
"""And each unit beyond the size. No such map is kept, but a sample may just miss a smaller one."""


class Followers(NamedTuple):
    """As `Walker.followers` and `Walker.flags`."""

    of_events: Array
    flags: Array


class Draft(NamedTuple):
    """Stages, and counts or guesses to price a first cover by."""

    stages: list[Stage]
    uses: Array
    """[source, target]"""
    nodes: Array
    """NODE rows."""
    options: float


class Goal(NamedTuple):
    """The fewest bits within a `size`, with a `price` for each unit of it."""

    size: int
    price: float
    events: int
    option_bits: float

    def option_price(self, options: float) -> float:
        """Of one more unused option, where there are so many for each event. It rises, since a few
        do a reader no harm."""
        return self.option_bits * (_LEAST_OPTION + options**2)

    def cost(self, covered: "Covered") -> float:
        units = (
            covered.size + _CLUTTER * covered.clutter + _EXCESS * max(0, covered.size - self.size)
        )
        unused = covered.options
        options = self.events * self.option_bits * (_LEAST_OPTION * unused + unused**3 / 3)
        return covered.bits + covered.deviation_bits + options + self.price * units


@dataclass(frozen=True)
class Covered:
    """A map, and the counts of its walks."""

    drafted: list[Stage]
    """Its stages, before they had these counts."""
    letters: Array
    uses: Array
    linked: Array
    nodes: Array
    bits: float
    """Its score, less what the events would take at their standard prices."""
    options: float
    """Those that the walks pass over, for each event. See `sum_charges`."""
    deviation_bits: float

    @cached_property
    def size(self) -> int:
        return len(self.letters) + int(np.count_nonzero(self.linked))

    @cached_property
    def clutter(self) -> int:
        again = len(self.letters) - len(set(self.letters["event"].tolist()))
        optional = int(np.count_nonzero(self.letters["optional"]))
        return sum(stage.clutter for stage in self.drafted) + optional + again

    @cached_property
    def stages(self) -> list[Stage]:
        firsts = np.flatnonzero(self.letters["opens"] == tables.STAGE)
        return list(map(counted, self.drafted, np.split(self.letters, firsts[1:])))

    @cached_property
    def mean_node(self) -> Array:
        """A guess for a new stage."""
        node = np.zeros(1, NODE)
        node["events"], node["detours"] = self.nodes["events"].mean(), self.nodes["detours"].mean()
        return node

    @property
    def draft(self) -> Draft:
        return Draft(self.stages, self.uses, self.nodes, self.options)


class Coverer:
    """Covers one set of sequences again and again, in one thread. Without their `Followers` it can
    only `walk`."""

    def __init__(
        self, sequences: Pieces, event_bits: Array, followers: Followers | None = None
    ) -> None:
        self.sequences, count = sequences, len(sequences.events)
        self.letter_at, self.between_at = np.zeros(count, np.int32), np.zeros(count, np.int8)
        self._figures = np.zeros(1, tables.FIGURES)[0]
        self._figures.most_trails = _TRAILS
        self._figures.sequences = sequences.weights.sum()
        self._figures.events = sequences.weights @ sequences.lengths
        followers = followers or Followers(np.zeros(0, np.int64), np.zeros(0, np.int64))
        self._arrays: tuple[Array, ...] = (
            np.array(sequences.events, np.int32),
            *(np.array(each, np.int64) for each in (sequences.starts, sequences.weights)),
            *(*followers, event_bits, self.letter_at, self.between_at),
            np.empty(len(followers.of_events), tables.ARRIVAL),
            np.full(sequences.symbols, NONE, np.int32),
        )
        self._room: list[Array] = []

    def cover(self, draft: Draft, passes: int, goal: Goal) -> Covered:
        """With the marks and the links that suit the goal."""
        self._figures.link_price = goal.price
        self._figures.option_price = goal.option_price(draft.options)
        self._figures.most_slips = _FEW_SLIPS + _MORE_SLIPS * min(draft.options, 1.0)
        return self._run(draft, np.zeros(draft.uses.shape, bool), passes, goal.size)

    def walk(self, covered: Covered) -> Covered:
        """With a map as it is. Only its counts and its bits change."""
        return self._run(covered.draft, covered.linked, 0, 0)

    def _run(self, draft: Draft, linked: Array, passes: int, size: int) -> Covered:
        letters = np.frombuffer(bytearray().join([each.letters for each in draft.stages]), LETTER)
        moves = np.frombuffer(bytearray().join([each.moves for each in draft.stages]), MOVE)
        rows = len(letters) + len(moves) + 1  # no automaton has more states than that
        if not self._room or len(self._room[-1]) < rows:
            kinds = tables.PART, tables.OUTLOOK, *[tables.BEST] * 3
            trails = np.empty(_TRAILS + 2 * rows, tables.TRAIL)
            self._room = [trails, *(np.zeros(2 * rows, kind) for kind in kinds)]
        figures, uses, nodes = self._figures, draft.uses.copy(), draft.nodes.copy()
        figures.most_links = size - len(letters)
        ways = np.empty(uses.shape), np.zeros((len(nodes), tables.FLAGS))
        arrays = [letters, moves, nodes, uses, linked, *self._arrays, *self._room, *ways]
        bits = cover(Walker(figures, *arrays), passes)
        bits += universal(len(nodes)) + sum(stage.bits for stage in draft.stages)
        charges = float(figures.options / figures.events), float(figures.deviation_bits)
        return Covered(draft.stages, letters, uses, linked, nodes, bits, *charges)
