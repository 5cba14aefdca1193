"""A cover of some pieces by flows, and trying changes to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, compress, pairwise
from typing import NamedTuple, Self

import numpy as np

from squishdb.matching.kernels.tables import CELL, FLOW, NONE, Task
from squishdb.matching.kernels.trials import TRIAL, Trials, try_changes
from squishdb.matching.matcher import BEAM, Matcher, free_cells
from squishdb.matching.pieces import Pieces
from squishdb.matching.threads import CORES, parallel_map
from squishdb.model.data import Array
from squishdb.model.flow import Flow
from squishdb.model.score import usages_bits

_FEWEST_A_THREAD = 4


class Change(NamedTuple):
    """Without anything gone or new, all flows are placed again."""

    gone: tuple[int, ...] = ()
    """The numbers of at most two flows."""
    new: tuple[Flow[int], ...] = ()


class Effort(NamedTuple):
    """How hard to try for a cheap cover."""

    ways: tuple[int, ...]
    """For each round."""
    beam: float = BEAM


@dataclass(frozen=True)
class Cover:
    matcher: Matcher
    pieces: Pieces
    flows: tuple[Flow[int], ...]
    letters: Array
    """LETTER rows, with the counts."""
    cells: Array
    gain: float
    work: int = 0
    """That it took to make."""

    @classmethod
    def counted(
        cls, matcher: Matcher, pieces: Pieces, flows: Sequence[Flow[int]], cells: Array
    ) -> Self:
        """Count the cover that `cells` describe. Flows that it does not use stay listed."""
        blank = cls(matcher, pieces, tuple(flows), matcher.letters(flows), cells, 0.0)
        task, [gain] = blank._try([Change()], Effort(()), recount=True)
        return replace(blank, letters=task.letters, gain=gain)

    @cached_property
    def firsts(self) -> Array:
        """The first letter of each flow."""
        return np.flatnonzero(self.letters["opens"] == FLOW)

    @cached_property
    def sizes(self) -> Array:
        return np.diff(self.firsts, append=len(self.letters))

    @property
    def size(self) -> int:
        return len(self.letters)

    @property
    def usage(self) -> Array:
        return self.letters["usage"][self.firsts]

    @property
    def covered(self) -> Array:
        """How many events each flow covers."""
        return np.diff(np.cumsum(self.letters["used"])[self.firsts + self.sizes - 1], prepend=0)

    def gain_without(self, flow: int) -> float:
        """If its events were singletons."""
        kept = np.repeat(np.arange(len(self.flows)) != flow, self.sizes)
        counts = replace(self, letters=self.letters[kept], cells=free_cells(0))
        return counts._try([Change()], Effort(()))[1][0]

    def _try(
        self, changes: Sequence[Change], effort: Effort, recount: bool = False
    ) -> tuple[Task, list[float]]:
        new = self.matcher.letters(flow for change in changes for flow in change.new)
        bounds = [*np.flatnonzero(new["opens"] == FLOW).tolist(), len(new)]
        ends = [bounds[flows] for flows in accumulate(len(change.new) for change in changes)]
        rows, firsts = np.zeros(len(changes), TRIAL), [*self.firsts.tolist(), NONE]
        gone = [(*change.gone, NONE, NONE) for change in changes]
        rows["gone"], rows["also_gone"] = ([firsts[flows[n]] for flows in gone] for n in (0, 1))
        rows["end"] = ends
        most = self.size + max(end - first for first, end in pairwise([0, *ends]))
        task = self.matcher.task(self.pieces, self.pieces.support, most, effort.beam)
        ways = np.array(effort.ways, np.int64)
        try_changes(task, Trials(self.letters, self.cells, recount, new, rows, ways))
        results = zip(*(rows[name].tolist() for name in ("bits", "flows", "usage")), strict=True)
        nothing = usages_bits(0, 0, 0)
        return task, [nothing - usages_bits(n, n, usage) - bits for bits, n, usage in results]

    def gains(self, changes: Sequence[Change], effort: Effort) -> tuple[list[float], int]:
        """What each change would add to the gain, and the work of finding that out."""

        def try_part(part: Sequence[Change]) -> tuple[list[float], int]:
            task, gains = self._try(part, effort)
            return gains, int(task.figures.work)

        size = max(_FEWEST_A_THREAD, -(-len(changes) // (2 * CORES)))
        parts = parallel_map(
            try_part, [changes[i : i + size] for i in range(0, len(changes), size)]
        )
        return [g - self.gain for gains, _ in parts for g in gains], sum(work for _, work in parts)

    def changed(self, change: Change, effort: Effort) -> Self:
        task, [gain] = self._try([change], effort)
        flows, work = self.flows + change.new, int(task.figures.work)
        return replace(
            self, flows=flows, letters=task.letters, cells=task.cells, gain=gain, work=work
        ).tidied()

    def tidied(self) -> Self:
        """Without the flows that are not used."""
        used = self.usage > 0
        if used.all():
            return self
        kept, cells = np.repeat(used, self.sizes), self.cells.view(np.int64).copy().view(CELL)
        cells["letter"] = np.append(np.cumsum(kept) - 1, NONE)[cells["letter"]]
        flows = tuple(compress(self.flows, used))
        return replace(self, flows=flows, letters=self.letters[kept], cells=cells)
