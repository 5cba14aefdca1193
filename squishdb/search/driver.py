"""SQUISH (algorithm 3), as a generator that can be left after any step and taken up again.

`Search.steps` is the loop. A `Strategy` says what it tries, and a `Workspace` holds the cover.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from squishdb.model.run import PREPARED, Changes, Checkpoint, Start, Step
from squishdb.model.score import fixed_bits
from squishdb.search import queue
from squishdb.search.kernels.batch import REJECTED
from squishdb.search.kernels.state import BIT
from squishdb.search.reporting import report, total_of
from squishdb.search.strategy import Proposals, Strategy


class Search:
    """One run's search. `setup.new_search` makes it."""

    def __init__(self, start: Start, strategy: Strategy, checkpoint: Checkpoint) -> None:
        self._strategy, self.workspace = strategy, strategy.workspace
        self.position = checkpoint.position
        self._queue, self._rejected = checkpoint.queue, checkpoint.rejected
        self._fixed_bits = fixed_bits(start.sequences_by_length, len(start.support))
        self.baseline_bits = self._fixed_bits + strategy.schedule.baseline / BIT

    def steps(self) -> Iterator[Step]:
        """Search, and yield after each short step. A resumed run enters at its stored stage."""
        at, strategy = self.position, self._strategy
        while not at.converged:
            if at.stage == "done":
                self._begin_iteration()
            self.workspace.set_rules(at.gap_limit, strategy.swap_slack)

            # ESTIMATE: for each pattern X, the extensions XY that promise a gain.
            if at.stage == "estimate":
                yield from self._enqueue(strategy.estimate())
                at.stage, at.parts_done = "explore", 0
            if at.stage == "explore":
                yield from self._enqueue(strategy.explore())
                self._queue = strategy.order_by_gain(self._queue, self._rejected)
                at.stage = "candidates"

            # For each candidate: cover the data with it, accept it if the total falls, and PRUNE.
            if at.stage == "candidates":
                yield from self._cover_accept_prune()
                self._queue = strategy.revisits(self._rejected)
                at.stage = "revisit"

            # The same for the patterns in use, as code lengths have changed since they came.
            yield from self._cover_accept_prune()
            self._end_iteration()
            yield None

    def _cover_accept_prune(self) -> Iterator[Step]:
        """Work through the queue. Each task depends on the one before, so FINDWIN is a query for
        a batch of them, and GREEDYCOVER, the test and PRUNE are a kernel: `kernels/tasks.py`."""
        at = self.position
        while len(self._queue):
            for outcomes in self.workspace.run(self._queue, self._strategy.all_moves):
                if outcomes is None:
                    yield PREPARED
                    continue
                done, self._queue = (
                    self._queue.head(len(outcomes)),
                    self._queue.slice(len(outcomes)),
                )
                failed = queue.failures(done, outcomes == REJECTED)
                self._rejected = pl.concat([self._rejected, failed])
                at.accepted += int(outcomes[outcomes > 0].sum())
                at.candidates += int(np.abs(outcomes).sum())
                yield None

    def _enqueue(self, proposals: Proposals) -> Iterator[Step]:
        for tasks in proposals:
            if tasks is not None:
                self._queue = pl.concat([self._queue, tasks])
                self.position.parts_done += 1
            yield PREPARED if tasks is None else None

    def _begin_iteration(self) -> None:
        at, state = self.position, self.workspace.state
        at.iteration, at.stage = at.iteration + 1, "estimate"
        at.parts_done = at.candidates = at.accepted = 0
        at.iteration_start_total, at.variants_at_start = total_of(state), int(state.totals.variants)
        if at.iteration == (2 if at.sample_share else 1):  # the first that runs ESTIMATE
            at.limit_start_total = at.iteration_start_total

    def _end_iteration(self) -> None:
        at, total = self.position, total_of(self.workspace.state)
        limit = self._strategy.next_gap_limit(total)
        at.stage, at.converged = "done", limit is None
        if self._strategy.retries_failures:
            self._rejected = queue.NO_FAILURES
        if limit is not None and limit != at.gap_limit:
            # A candidate that has failed gets another try now, with more windows.
            at.gap_limit, at.limit_start_total, self._rejected = limit, total, queue.NO_FAILURES

    @property
    def patterns(self) -> int:
        return int(self.workspace.state.totals.patterns)

    @property
    def occurrences(self) -> int:
        """About how many there are, apart from those in copies."""
        state = self.workspace.state
        return int(
            state.totals.variant_usage * (self.workspace.postings.sum() / state.support.sum())
        )

    @property
    def total_bits(self) -> float:
        if not self.patterns:  # so that rounding leaves no trace of a gain
            return self.baseline_bits
        return self._fixed_bits + total_of(self.workspace.state) / BIT

    def changes(self) -> Changes:
        """The current iteration. The workspace keeps the changes to its cover until asked."""
        at, state = self.position, self.workspace.state
        self.workspace.note_cover(at.iteration)
        pruned = at.variants_at_start + at.accepted - int(state.totals.variants)
        frames = report(state, self.workspace.ids)
        return Changes(at.iteration, at.candidates, at.accepted, pruned, self.total_bits, *frames)

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(
            replace(self.position), self._queue, self._rejected, self._strategy.visits
        )
