"""What an iteration tries, and when the search ends.

`Strategy` leaves nothing out. `Shortcuts` tries less, for large data, and `Rounds` tries more.
"""

from collections.abc import Iterator
from typing import TypeAlias

import polars as pl

from squishdb.model.run import Position
from squishdb.search import queue
from squishdb.search.kernels.estimate import NEAR_MISS
from squishdb.search.kernels.state import SWAP_SLACK
from squishdb.search.queries.pairs import PairKeys
from squishdb.search.schedule import Schedule
from squishdb.search.workspace import Workspace

Proposals: TypeAlias = Iterator[pl.DataFrame | None]
"""Tasks, a part at a time from `Position.parts_done` on, and None after a step that prepares."""


class Strategy:
    def __init__(self, at: Position, schedule: Schedule, workspace: Workspace) -> None:
        self.at, self.schedule, self.workspace = at, schedule, workspace

    def estimate(self, miss: int = NEAR_MISS) -> Proposals:
        """ESTIMATE. With `all_moves`, also passages, and candidates that lose up to `miss`."""
        at, state, keys = self.at, self.workspace.state, self._pairs_to_count()
        for counts in self.workspace.count_pairs(keys, at.parts_done):
            if counts:
                pairs = keys.unpack(at.parts_done, counts)
                yield queue.estimate(state, pairs, self.all_moves, miss)
            else:
                yield None
        # Early on, long passages would claim events before looser, more general patterns can.
        if self.all_moves and at.parts_done == len(keys.parts) and not at.extra_iterations:
            yield from self.workspace.propose_spans()

    def explore(self) -> Proposals:
        """Candidates that ESTIMATE cannot see."""
        return iter(())

    def order_by_gain(self, proposed: pl.DataFrame, rejected: pl.DataFrame) -> pl.DataFrame:
        """The proposals to try, in order."""
        state = self.workspace.state
        ranked = self._worth_trying(queue.rank(state, proposed, rejected))
        if self.at.iteration > 1:
            return ranked
        # The variants of a starting cover get the first claim on the data that it lacks.
        return pl.concat([queue.refits(state, queue.variants_in_use(state)), ranked])

    def revisits(self, rejected: pl.DataFrame) -> pl.DataFrame:
        """The tasks that end an iteration, about the variants in use."""
        state = self.workspace.state
        return queue.revisits(state, queue.variants_in_use(state), rejected, self.all_moves)

    def next_gap_limit(self, total: int) -> int | None:
        """For the iteration after the one that ends with this total. None ends the search."""
        return self.schedule.next_limit(self.at, total)

    @property
    def all_moves(self) -> bool:
        """Whether to make the moves too that pay only once the patterns have settled."""
        return self.schedule.allows_all_moves(self.at.gap_limit)

    @property
    def swap_slack(self) -> int:
        """The most that a swap may lose before its repair."""
        return SWAP_SLACK

    @property
    def retries_failures(self) -> bool:
        """Whether the next iteration tries again what has failed, even at the same gap limit."""
        return False

    @property
    def visits(self) -> pl.DataFrame | None:
        """For `Checkpoint.visits`."""
        return None

    def _pairs_to_count(self) -> PairKeys:
        return PairKeys(self.workspace.state, self.at.gap_limit)

    def _worth_trying(self, tasks: pl.DataFrame) -> pl.DataFrame:
        return tasks
