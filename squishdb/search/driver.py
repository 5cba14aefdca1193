"""SQUISH (algorithm 3), as a generator that can be left after any step and taken up again."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from squishdb.model.checks import check_run
from squishdb.model.data import Array
from squishdb.model.run import Agenda, Changes, Position, Start
from squishdb.model.score import fixed_bits, usages_bits
from squishdb.search import queue
from squishdb.search.kernels.state import BIT, State
from squishdb.search.kernels.tasks import REJECTED
from squishdb.search.proposals import estimate
from squishdb.search.queries.pairs import PairKeys
from squishdb.search.reporting import report, total_of
from squishdb.search.schedule import Schedule
from squishdb.search.workspace import Workspace


class Search:
    """One run's search, from a start and a workspace that holds its cover."""

    def __init__(self, start: Start, workspace: Workspace) -> None:
        self.workspace = workspace
        self._fixed_bits = fixed_bits(start.sequences_by_length, len(start.support))
        singletons = math.fsum(start.support * np.log2(start.support.sum() / start.support))
        baseline = round((singletons + usages_bits(0, 0, 0)) * BIT)
        self.baseline_bits = self._fixed_bits + baseline / BIT
        self._schedule = Schedule(start.settings, max(start.sequences_by_length), baseline)
        agenda = start.agenda or Agenda(
            Position(gap_limit=max(self._schedule.first_limit, start.most_gaps)),
            pl.DataFrame(schema=queue.SCHEMA),
            queue.NO_FAILURES,
        )
        self.position, self._queue, self._rejected = agenda.position, agenda.queue, agenda.rejected
        queue.check(self._queue, workspace.state)
        check_run(0 <= self.position.gap_limit < 2**31)
        workspace.set_gap_limit(self.position.gap_limit)

    def steps(self) -> Iterator[None]:
        """Search, and yield after each short step. An iteration ends with the stage "done"."""
        at = self.position
        while not at.converged:
            if at.stage == "done":
                self._begin_iteration()
            if at.stage == "estimate":
                yield from self._estimate()
                self._queue, at.stage = self._candidates(), "candidates"
            if at.stage == "candidates":
                yield from self._run_queue()
                self._queue, at.stage = (
                    queue.revisits(self._state, self._rejected, self._late),
                    "revisit",
                )
            yield from self._run_queue()
            self._end_iteration()
            yield

    def _begin_iteration(self) -> None:
        at = self.position
        at.iteration, at.stage, at.round_start = at.iteration + 1, "estimate", total_of(self._state)
        at.part = at.candidates = at.accepted = 0
        at.variants_at_start = int(self._state.totals.variants)
        if at.iteration == 1:
            at.limit_start = at.round_start

    def _estimate(self) -> Iterator[None]:
        at, keys = self.position, PairKeys(self._state)
        for counts in self.workspace.count_pairs(keys, at.part):
            self._propose(estimate(self._state, keys.unpack(at.part, counts), self._late))
            yield
        # Early on, long passages would claim events before looser, more general patterns can.
        if self._late and at.part == len(keys.parts):
            self._propose(self.workspace.propose_spans())
            yield

    def _propose(self, tasks: pl.DataFrame) -> None:
        self._queue = pl.concat([self._queue, tasks])
        self.position.part += 1

    def _candidates(self) -> pl.DataFrame:
        ranked = queue.rank(self._state, self._queue, self._rejected)
        if self.position.iteration > 1:
            return ranked
        # The variants of a starting cover get the first claim on the data that it lacks.
        return pl.concat([queue.refits(self._state), ranked])

    def _run_queue(self) -> Iterator[None]:
        while len(self._queue):
            for outcomes in self.workspace.run(self._queue, self._late):
                self._record(outcomes)
                yield

    def _record(self, outcomes: Array) -> None:
        """Take the tasks with these outcomes off the queue."""
        failed = queue.failures(self._queue.head(len(outcomes)), outcomes == REJECTED)
        self._rejected = pl.concat([self._rejected, failed])
        self._queue = self._queue.slice(len(outcomes))
        self.position.accepted += int(outcomes[outcomes > 0].sum())
        self.position.candidates += int(np.abs(outcomes).sum())

    def _end_iteration(self) -> None:
        at, now = self.position, total_of(self._state)
        limit = self._schedule.next_limit(at, now)
        at.stage, at.converged = "done", limit is None
        if limit is not None and limit != at.gap_limit:
            # A candidate that has failed gets another try only now, with more windows.
            at.gap_limit, at.limit_start, self._rejected = limit, now, self._rejected.clear()
            self.workspace.set_gap_limit(limit)

    @property
    def _state(self) -> State:
        return self.workspace.state

    @property
    def _late(self) -> bool:
        return self._schedule.is_late(self.position.gap_limit)

    @property
    def patterns(self) -> int:
        return int(self._state.totals.patterns)

    @property
    def total_bits(self) -> float:
        if not self.patterns:  # so that rounding leaves no trace of a gain
            return self.baseline_bits
        return self._fixed_bits + total_of(self._state) / BIT

    def changes(self) -> Changes:
        """The current iteration. The workspace keeps the changes to its cover until asked."""
        at = self.position
        self.workspace.note_cover(at.iteration)
        pruned = at.variants_at_start + at.accepted - int(self._state.totals.variants)
        frames = report(self._state, self.workspace.ids)
        return Changes(at.iteration, at.candidates, at.accepted, pruned, self.total_bits, *frames)

    def agenda(self) -> Agenda:
        return Agenda(replace(self.position), self._queue, self._rejected)
