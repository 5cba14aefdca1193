"""What a map must show, whatever that costs in bits. See "What a map shows" in docs/maps.md."""

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from squishdb.flows.shapes import Flow
from squishdb.maps.tuning import TUNING
from squishdb.matching.pieces import Pieces
from squishdb.model.data import Array
from squishdb.model.flow import events_of, repeats


class Demands(NamedTuple):
    outcomes: frozenset[int] = frozenset()
    kinds: Array = np.zeros(0, np.int64)
    """The symbols that must be drawn, the most important first."""
    aims: Array = np.zeros(0)
    """For each of them, the share of its events that should lie in stages."""
    shares: Array = np.zeros(0)
    """The share of the sequences that have it."""
    weights: Array = np.zeros(0)
    """1, or less for a rare outcome that is only a guess. That is drawn where it costs little."""
    blocks: tuple[frozenset[int], ...] = ()
    """Symbols that come at one instant, in an order that varies. They stay a group."""

    @classmethod
    def of(cls, sequences: Pieces, tied: Array, outcomes: Collection[int], is_named: bool) -> Self:
        """`tied` is the share of each symbol's events that come at one instant with another."""
        rows = np.repeat(np.arange(len(sequences.lengths)), sequences.lengths)
        row, symbol = np.divmod(
            np.unique(rows * sequences.symbols + sequences.events), sequences.symbols
        )
        holders = np.bincount(symbol, sequences.weights[row], sequences.symbols)
        shares = holders / sequences.weights.sum()
        is_common = shares >= TUNING.common
        is_outcome = np.isin(np.arange(sequences.symbols), list(outcomes))
        order = np.lexsort((-shares, ~is_outcome, ~is_common))
        kinds = order[(is_common | is_outcome)[order]]
        aims = TUNING.aim + (TUNING.full_aim - TUNING.aim) * np.maximum(tied, is_outcome)
        weights = np.where(
            (shares >= TUNING.common_outcome) | is_named, 1, (shares / TUNING.common) ** 2
        )
        return cls(frozenset(outcomes), kinds, aims[kinds], shares[kinds], weights[kinds])

    def first(self, most: int) -> Self:
        kinds, aims, shares, weights = (each[:most] for each in self[1:-1])
        return type(self)(self.outcomes, kinds, aims, shares, weights)

    @property
    def firm(self) -> Array:
        """The kinds for which a map grows."""
        return self.kinds[self.weights == 1]

    def allow(self, stage: Flow) -> bool:
        return _shows(stage, self.outcomes) and all(_groups(stage, each) for each in self.blocks)

    def drawn(self, letters: Array, support: Array) -> Array:
        """For each of the `kinds`, the share of its events that these LETTER rows cover. A visit
        that lacks its outcome counts against that."""
        used = letters["used"] - letters["absent"] * letters["is_outcome"]
        missing = support[self.kinds] - np.equal.outer(self.kinds, letters["event"]) @ used
        shares: Array = 1 - missing / np.maximum(support[self.kinds], 1)
        return shares

    def shortfall(self, letters: Array, support: Array) -> float:
        """About how many kinds are not drawn."""
        return float(self.weights @ np.maximum(self.aims - self.drawn(letters, support), 0))


@lru_cache(1 << 14)
def _groups(stage: Flow, block: frozenset[int]) -> bool:
    """A step that has any event of a block has each, alone in a branch."""
    return all(
        block.isdisjoint(events_of((step,)))
        or block <= {b[0].events[0] for b in step.branches if len(b) == len(b[0].events) == 1}
        for step in stage
    )


@lru_cache(1 << 14)
def _shows(stage: Flow, outcomes: frozenset[int]) -> bool:
    """No outcome is in a choice, a loop or an optional group. No cover makes its slot optional."""
    return not any(
        step.mark or repeats(slot.mark) or len(slot.events) > 1
        for step in stage
        for slot in step.slots
        if not outcomes.isdisjoint(slot.events)
    )
