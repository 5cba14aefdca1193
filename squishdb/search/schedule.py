"""When the gap limit widens, and when a run has converged.

Narrow iterations are cheap, and tight patterns should settle before loose ones compete. So the
refined search starts at a narrow limit and doubles it.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from squishdb.model.run import Position, Settings, Start
from squishdb.model.score import usages_bits
from squishdb.search.kernels.state import BIT

FIRST_LIMIT = 4
"""Room for a few stray events. From 1, gapless fragments claim the events of looser patterns."""
USUAL_LIMIT = 16
"""Without `max_gap`, the limit that every run reaches. The paper's search keeps to it."""
WIDEN_BELOW = 0.3
"""The limit doubles when an iteration adds less than this share of the gain."""
WIDEN_FURTHER = 0.02
"""Past the usual limit, it doubles only while the last doubling added this share of the gain."""
CONVERGED_BELOW = 0.0005
"""At the last limit, an iteration that adds less than this share of the gain ends the run."""
LARGE = 500_000
"""Smaller data are quick anyway, and the shortcuts for more events would cost them a little."""


def is_large(start: Start) -> bool:
    return start.settings.search != "paper" and bool(start.support.sum() >= LARGE)


@dataclass(frozen=True)
class Schedule:
    settings: Settings
    longest: int
    """The length of the longest sequence, which no occurrence's gaps can reach."""
    baseline: int
    """The search's total without patterns."""

    @classmethod
    def of(cls, start: Start) -> Self:
        singletons = math.fsum(start.support * np.log2(start.support.sum() / start.support))
        baseline = round((singletons + usages_bits(0, 0, 0)) * BIT)
        return cls(start.settings, max(start.sequences_by_length), baseline)

    @property
    def _widest(self) -> int:
        max_gap = self.settings.max_gap
        return self.longest if max_gap is None else min(max_gap, self.longest)

    @property
    def first_limit(self) -> int:
        if self.settings.search != "paper":
            return min(FIRST_LIMIT, self._widest)
        return min(USUAL_LIMIT, self._widest) if self.settings.max_gap is None else self._widest

    def allows_all_moves(self, gap_limit: int) -> bool:
        """Whether the patterns have had time to settle."""
        return gap_limit >= min(USUAL_LIMIT, self._widest)

    def gain(self, total: int) -> int:
        """At least one bit, so that a share of it is above 0."""
        return max(self.baseline - total, BIT)

    def doubled(self, gap_limit: int) -> int:
        return min(2 * gap_limit, self._widest)

    def next_limit(self, at: Position, total: int) -> int | None:
        """The limit for the next iteration, or None if the run has converged."""
        gain, added = self.gain(total), at.iteration_start_total - total
        may_widen = self.settings.search != "paper" and at.gap_limit < self._widest
        if self.settings.max_gap is None and at.gap_limit >= USUAL_LIMIT:
            may_widen = may_widen and at.limit_start_total - total >= WIDEN_FURTHER * gain
        if may_widen and added <= WIDEN_BELOW * gain:
            return self.doubled(at.gap_limit)
        return at.gap_limit if added > CONVERGED_BELOW * gain else None
