"""Drafts of a map, and covering sequences with them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from squishdb.maps.demands import Demands
from squishdb.maps.kernels import tables
from squishdb.maps.kernels.tables import LETTER, MOVE, NODE, NONE, Walker
from squishdb.maps.kernels.walk import cover
from squishdb.maps.stages import Stage, counted
from squishdb.maps.tuning import TUNING
from squishdb.matching.pieces import Pieces
from squishdb.model.data import Array
from squishdb.model.score import universal

_TRAILS = 1 << 18
"""A walk that needs more is settled in stretches, which bounds the memory on a long sequence."""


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
    undrawn_bits: float = 0.0
    fork_bits: float = 0.0

    def option_price(self, options: float) -> float:
        """Of one more unused option, where there are so many for each event. It rises, since a few
        do a reader no harm."""
        return self.option_bits * (TUNING.least_option + options**2)

    def cost(self, covered: "Covered") -> float:
        excess, unused = max(0, covered.size - self.size), covered.options
        units = covered.size + TUNING.clutter * covered.clutter + TUNING.excess * excess
        options = self.events * self.option_bits * (TUNING.least_option * unused + unused**3 / 3)
        hidden = self.undrawn_bits * covered.shortfall + self.fork_bits * covered.forks
        return covered.bits + covered.deviation_bits + options + self.price * units + hidden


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
    forks: float = 0.0
    """See `count_forks`."""
    shortfall: float = 0.0
    """See `Demands.shortfall`. Outcomes that are drawn in a false place are added."""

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
        self,
        sequences: Pieces,
        event_bits: Array,
        demands: Demands,
        followers: Followers | None = None,
        most_slips: float = TUNING.most_slips,
    ) -> None:
        self.sequences, self.demands, count = sequences, demands, len(sequences.events)
        self.letter_at, self.between_at = np.zeros(count, np.int32), np.zeros(count, np.int8)
        self._figures = np.zeros(1, tables.FIGURES)[0]
        self._figures.most_trails, self._figures.most_slips = _TRAILS, most_slips
        self._figures.sequences = sequences.weights.sum()
        self._figures.events = sequences.weights @ sequences.lengths
        self._figures.deviation_price = TUNING.deviation_bits
        self._figures.jump_price = TUNING.jump_bits
        self._figures.outcome_price = TUNING.outcome_bits
        is_outcome = np.isin(np.arange(sequences.symbols), list(demands.outcomes)).astype(np.int8)
        followers = followers or Followers(np.zeros(0, np.int64), np.zeros(0, np.int64))
        self._arrays: tuple[Array, ...] = (
            np.array(sequences.events, np.int32),
            *(np.array(each, np.int64) for each in (sequences.starts, sequences.weights)),
            *(*followers, event_bits, is_outcome, self.letter_at, self.between_at),
            np.empty(len(followers.of_events), tables.ARRIVAL),
            np.full(sequences.symbols, NONE, np.int32),
        )
        self._room: list[Array] = []

    def cover(self, draft: Draft, passes: int, goal: Goal) -> Covered:
        """With the marks and the links that suit the goal."""
        return self._run(draft, None, passes, goal)

    def settle(self, covered: Covered, goal: Goal) -> Covered:
        """One more pass, from the links that it has."""
        return self._run(covered.draft, covered.linked.copy(), 1, goal)

    def walk(self, covered: Covered) -> Covered:
        """With a map as it is. Only its counts and its bits change."""
        return self._run(covered.draft, covered.linked, 0, Goal(0, 0.0, 0, 0.0))

    def _run(self, draft: Draft, linked: Array | None, passes: int, goal: Goal) -> Covered:
        letters = np.frombuffer(bytearray().join([each.letters for each in draft.stages]), LETTER)
        moves = np.frombuffer(bytearray().join([each.moves for each in draft.stages]), MOVE)
        rows = len(letters) + len(moves) + 1  # no automaton has more states than that
        if not self._room or len(self._room[-1]) < rows:
            kinds = tables.PART, tables.OUTLOOK, *[tables.BEST] * 3
            trails = np.empty(_TRAILS + 2 * rows, tables.TRAIL)
            self._room = [trails, *(np.zeros(2 * rows, kind) for kind in kinds)]
        figures, uses, nodes = self._figures, draft.uses.copy(), draft.nodes.copy()
        figures.most_links, figures.link_price = goal.size - len(letters), goal.price
        figures.option_price, figures.is_guess = goal.option_price(draft.options), linked is None
        figures.few_slips = TUNING.few_slips + TUNING.more_slips * min(draft.options, 1.0)
        linked = np.zeros(uses.shape, bool) if linked is None else linked
        shapes = uses.shape, (len(nodes), tables.FLAGS), (len(letters), len(nodes))
        ways = map(np.zeros, shapes)
        arrays = [letters, moves, nodes, uses, linked, *self._arrays, *self._room, *ways]
        bits = cover(Walker(figures, *arrays), passes)
        bits += universal(len(nodes)) + sum(stage.bits for stage in draft.stages)
        options, deviation_bits = figures.options / figures.events, figures.deviation_bits
        shortfall = self.demands.shortfall(letters, self.sequences.support)
        hidden = (
            float(figures.forks),
            shortfall + TUNING.outcome_fork * float(figures.outcome_forks),
        )
        costs = bits, float(options), float(deviation_bits), *hidden
        return Covered(draft.stages, letters, uses, linked, nodes, *costs)
