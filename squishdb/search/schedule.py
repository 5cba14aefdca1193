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
from squishdb.search.tuning import TUNED


def is_large(start: Start) -> bool:
    return start.settings.search != "paper" and bool(start.support.sum() >= TUNED.large)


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
            return min(TUNED.first_limit, self._widest)
        return (
            min(TUNED.usual_limit, self._widest) if self.settings.max_gap is None else self._widest
        )

    def allows_all_moves(self, gap_limit: int) -> bool:
        """Whether the patterns have had time to settle."""
        return gap_limit >= min(TUNED.usual_limit, self._widest)

    def gain(self, total: int) -> int:
        """At least one bit, so that a share of it is above 0."""
        return max(self.baseline - total, BIT)

    def doubled(self, gap_limit: int) -> int:
        return min(2 * gap_limit, self._widest)

    def next_limit(self, at: Position, total: int) -> int | None:
        """The limit for the next iteration, or None if the run has converged."""
        gain, added = self.gain(total), at.iteration_start_total - total
        may_widen = self.settings.search != "paper" and at.gap_limit < self._widest
        if self.settings.max_gap is None and at.gap_limit >= TUNED.usual_limit:
            may_widen = may_widen and at.limit_start_total - total >= TUNED.widen_further * gain
        if may_widen and added <= TUNED.widen_below * gain:
            return self.doubled(at.gap_limit)
        return at.gap_limit if added > TUNED.converged_below * gain else None
