"""SQUISH (algorithm 3), as a generator that can be left after any step and taken up again."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from squishdb.model.checks import check_run
from squishdb.model.data import Array
from squishdb.model.run import PREPARED, Changes, Checkpoint, Position, Start, Step
from squishdb.model.score import fixed_bits, usages_bits
from squishdb.search import queue, sample
from squishdb.search.kernels.batch import REJECTED
from squishdb.search.kernels.estimate import NEAR_MISS
from squishdb.search.kernels.state import BIT, State
from squishdb.search.proposals import estimate
from squishdb.search.queries.pairs import PairKeys
from squishdb.search.reporting import report, total_of
from squishdb.search.schedule import Schedule, is_large
from squishdb.search.thorough import rounds
from squishdb.search.thrift import Thrift
from squishdb.search.workspace import LocalWorkspace, Workspace


class Search:
    """One run's search, from a start and a workspace that holds its cover."""

    def __init__(self, start: Start, workspace: Workspace, is_sample: bool = False) -> None:
        self.workspace = workspace
        self._fixed_bits = fixed_bits(start.sequences_by_length, len(start.support))
        singletons = math.fsum(start.support * np.log2(start.support.sum() / start.support))
        baseline = round((singletons + usages_bits(0, 0, 0)) * BIT)
        self.baseline_bits = self._fixed_bits + baseline / BIT
        self._schedule = Schedule(start.settings, max(start.sequences_by_length), baseline)
        checkpoint = start.checkpoint or self._first_checkpoint(start, is_sample)
        at, self._queue, self._rejected = checkpoint.position, checkpoint.queue, checkpoint.rejected
        self.position, self._thrift, self._rehearsal = at, None, None
        check_run(0 <= at.gap_limit < 2**31 and 0 <= at.sample_share < 1)
        if is_large(start):
            visits = None if at.stage == "sample" else checkpoint.visits
            self._thrift = Thrift(at, self._schedule, workspace.postings, visits)
        if at.stage == "sample":
            self._rehearsal = self._load_sample(checkpoint)
        else:
            queue.check(self._queue, workspace.state)

    def _first_checkpoint(self, start: Start, is_sample: bool) -> Checkpoint:
        at = Position(gap_limit=max(self._schedule.first_limit, start.most_gaps))
        if is_large(start) and start.variants.is_empty() and not is_sample:
            at.sample_share = sample.share_to_draw(
                start.support, int(self.workspace.postings.sum())
            )
        at.best_tasks_only = is_large(start) and not at.sample_share
        if at.sample_share:
            at.iteration, at.stage, at.iteration_start_total = 1, "sample", self._schedule.baseline
        return Checkpoint(at, pl.DataFrame(schema=queue.SCHEMA), queue.NO_FAILURES)

    def _load_sample(
        self, checkpoint: Checkpoint
    ) -> "tuple[sample.Sample, Search, LocalWorkspace]":
        drawn = sample.Sample(self.workspace.draw(checkpoint.position.sample_share))
        start, cover = drawn.start(replace(self._schedule.settings, search="refined"), checkpoint)
        workspace = LocalWorkspace(start, drawn.data, cover)
        search = Search(start, workspace, is_sample=True)
        self.position.sample = search.position
        return drawn, search, workspace

    def steps(self) -> Iterator[Step]:
        """Search, and yield after each short step: PREPARED if it only prepared the next. An
        iteration ends with the stage "done"."""
        at, limit = self.position, None
        while not at.converged:
            if at.stage == "done":
                self._begin_iteration()
            if at.stage == "sample":
                yield from self._rehearse()
            if limit != at.gap_limit:
                limit = at.gap_limit
                yield from (PREPARED for _ in self.workspace.setting_gap_limit(limit))
            if at.stage == "estimate":
                yield from self._estimate()
                at.stage, at.parts_done = "explore", 0
            if at.stage == "explore":
                yield from self._explore()
                self._queue, at.stage = self._candidates(), "candidates"
            if at.stage == "candidates":
                yield from self._run_queue()
                self._queue, at.stage = self._revisits(), "revisit"
            yield from self._run_queue()
            self._end_iteration()
            yield None

    def _rehearse(self) -> Iterator[Step]:
        """Search the sample to its end, and queue its variants."""
        assert self._rehearsal
        at, (drawn, search, workspace) = self.position, self._rehearsal
        yield from search.steps()
        self._queue = drawn.offers(workspace.snapshot()[0], at.sample_share)
        at.expected_gain = int((search.baseline_bits - search.total_bits) / at.sample_share)
        at.gap_limit = max(at.gap_limit, search.position.gap_limit)
        at.stage, at.sample, self._rehearsal = "candidates", None, None

    def _begin_iteration(self) -> None:
        at = self.position
        at.iteration, at.stage, at.iteration_start_total = (
            at.iteration + 1,
            "estimate",
            total_of(self._state),
        )
        at.parts_done = at.candidates = at.accepted = 0
        at.variants_at_start = int(self._state.totals.variants)
        if at.iteration == 1 or (at.iteration == 2 and at.sample_share):
            at.limit_start_total = at.iteration_start_total

    def _estimate(self) -> Iterator[Step]:
        at, state = self.position, self._state
        keys = self._thrift.pair_keys(state) if self._thrift else PairKeys(state, at.gap_limit)
        miss = rounds.FAR_MISS if self._in_rounds else NEAR_MISS
        for counts in self.workspace.count_pairs(keys, at.parts_done):
            if counts:
                self._propose(estimate(state, keys.unpack(at.parts_done, counts), self._late, miss))
            yield None if counts else PREPARED
        # Early on, long passages would claim events before looser, more general patterns can.
        if self._late and at.parts_done == len(keys.parts) and not at.extra_iterations:
            yield from self._propose_each(self.workspace.propose_spans())

    def _explore(self) -> Iterator[Step]:
        if self._in_rounds:
            assert isinstance(self.workspace, LocalWorkspace)
            yield from self._propose_each(rounds.explore(self.workspace, self.position))

    def _propose_each(self, parts: Iterator[pl.DataFrame | None]) -> Iterator[Step]:
        for tasks in parts:
            if tasks is not None:
                self._propose(tasks)
            yield PREPARED if tasks is None else None

    def _propose(self, tasks: pl.DataFrame) -> None:
        self._queue = pl.concat([self._queue, tasks])
        self.position.parts_done += 1

    def _worth_trying(self, tasks: pl.DataFrame) -> pl.DataFrame:
        return self._thrift.worth_trying(tasks) if self._thrift else tasks

    def _candidates(self) -> pl.DataFrame:
        if self._in_rounds:
            return rounds.tasks_of(self._state, self._queue, self.position.iteration)
        ranked = self._worth_trying(queue.rank(self._state, self._queue, self._rejected))
        if self.position.iteration > 1:
            return ranked
        # The variants of a starting cover get the first claim on the data that it lacks.
        return pl.concat([queue.refits(self._state, queue.variants_in_use(self._state)), ranked])

    def _revisits(self) -> pl.DataFrame:
        state = self._state
        due = self._thrift.visit(state) if self._thrift else queue.variants_in_use(state)
        return self._worth_trying(queue.revisits(state, due, self._rejected, self._late))

    def _run_queue(self) -> Iterator[None]:
        while len(self._queue):
            for outcomes in self.workspace.run(self._queue, self._late):
                self._record(outcomes)
                yield None

    def _record(self, outcomes: Array) -> None:
        """Take the tasks with these outcomes off the queue."""
        failed = queue.failures(self._queue.head(len(outcomes)), outcomes == REJECTED)
        self._rejected = pl.concat([self._rejected, failed])
        self._queue = self._queue.slice(len(outcomes))
        self.position.accepted += int(outcomes[outcomes > 0].sum())
        self.position.candidates += int(np.abs(outcomes).sum())

    def _end_iteration(self) -> None:
        at, now = self.position, total_of(self._state)
        limit = None if self._in_rounds else (self._thrift or self._schedule).next_limit(at, now)
        if limit is None and self._schedule.settings.search == "thorough":
            limit, self._rejected = self._schedule.next_round(at, now), self._rejected.clear()
        at.stage, at.converged = "done", limit is None
        if limit is not None and limit != at.gap_limit:
            # A candidate that has failed gets another try only now, with more windows.
            at.gap_limit, at.limit_start_total, self._rejected = limit, now, self._rejected.clear()

    @property
    def _state(self) -> State:
        return self.workspace.state

    @property
    def _in_rounds(self) -> bool:
        return self.position.idle_rounds is not None

    @property
    def _late(self) -> bool:
        return self._schedule.is_late(self.position.gap_limit)

    @property
    def patterns(self) -> int:
        return int(self._state.totals.patterns)

    @property
    def occurrences(self) -> int:
        """About how many there are, apart from those in copies."""
        share = self.workspace.postings.sum() / self._state.support.sum()
        return int(self._state.totals.variant_usage * share)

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

    def checkpoint(self) -> Checkpoint:
        if self._rehearsal:
            _, search, workspace = self._rehearsal
            own, settled = search.checkpoint(), sample.stored(*workspace.snapshot())
            return Checkpoint(replace(self.position), own.queue, own.rejected, own.visits, settled)
        visits = self._thrift.visits if self._thrift else None
        return Checkpoint(replace(self.position), self._queue, self._rejected, visits)
