"""Putting a search together: its strategy, where it starts, and a sample's search before it."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from squishdb.model.checks import check_run
from squishdb.model.run import Checkpoint, Position, Start, Step
from squishdb.search import queue
from squishdb.search.driver import Search
from squishdb.search.sample import Sample, share_to_draw, stored
from squishdb.search.schedule import Schedule, is_large
from squishdb.search.shortcuts import Shortcuts
from squishdb.search.strategy import Strategy
from squishdb.search.thorough.rounds import Rounds
from squishdb.search.workspace import LocalWorkspace, Workspace


def new_search(start: Start, workspace: Workspace, may_sample: bool = True) -> Search:
    """The search that `start` begins or resumes, on a workspace that holds its cover."""
    schedule = Schedule.of(start)
    saved = start.checkpoint or _empty(_first_position(start, schedule, workspace, may_sample))
    at = saved.position
    check_run(0 <= at.gap_limit < 2**31 and 0 <= at.sample_share < 1)
    if at.stage != "sample":
        queue.check(saved.queue, workspace.state)
        return Search(start, _strategy(start, schedule, workspace, saved), saved)

    # In this stage, all of the checkpoint but its position belongs to the sample's own search.
    sample, own = Sample(workspace.draw(at.sample_share)), _empty(at)
    sample_start, cover = sample.start(replace(start.settings, search="refined"), saved)
    inner = new_search(sample_start, LocalWorkspace(sample_start, sample.data, cover), False)
    return SampleFirst(start, _strategy(start, schedule, workspace, own), own, sample, inner)


def _strategy(
    start: Start, schedule: Schedule, workspace: Workspace, saved: Checkpoint
) -> Strategy:
    if is_large(start):
        strategy: Strategy = Shortcuts(saved.position, schedule, workspace, saved.visits)
    else:
        strategy = Strategy(saved.position, schedule, workspace)
    return Rounds(strategy) if start.settings.search == "thorough" else strategy


def _first_position(
    start: Start, schedule: Schedule, workspace: Workspace, may_sample: bool
) -> Position:
    at = Position(gap_limit=max(schedule.first_limit, start.most_gaps))
    if is_large(start) and start.variants.is_empty() and may_sample:
        at.sample_share = share_to_draw(start.support, int(workspace.postings.sum()))
    if at.sample_share:
        at.iteration, at.stage, at.iteration_start_total = 1, "sample", schedule.baseline
    else:
        at.best_tasks_only = is_large(start)
    return at


def _empty(at: Position) -> Checkpoint:
    return Checkpoint(at, pl.DataFrame(schema=queue.SCHEMA), queue.NO_FAILURES)


class SampleFirst(Search):
    """A search in the stage "sample". It runs `inner`, the sample's own search, to its end, and
    takes that one's patterns as its first candidates, in place of ESTIMATE's."""

    def __init__(
        self,
        start: Start,
        strategy: Strategy,
        checkpoint: Checkpoint,
        sample: Sample,
        inner: Search,
    ) -> None:
        super().__init__(start, strategy, checkpoint)
        self._sampling: tuple[Sample, Search] | None = sample, inner
        self.position.sample = inner.position

    def steps(self) -> Iterator[Step]:
        if self._sampling:
            yield from self._search_sample(*self._sampling)
        yield from super().steps()

    def _search_sample(self, sample: Sample, inner: Search) -> Iterator[Step]:
        yield from inner.steps()
        at, (variants, _) = self.position, _snapshot(inner)
        self._queue = sample.candidates(variants, at.sample_share)
        at.expected_gain = int((inner.baseline_bits - inner.total_bits) / at.sample_share)
        at.gap_limit = max(at.gap_limit, inner.position.gap_limit)
        at.stage, at.sample, self._sampling = "candidates", None, None

    def checkpoint(self) -> Checkpoint:
        if not self._sampling:
            return super().checkpoint()
        _, inner = self._sampling
        cover = stored(*_snapshot(inner))
        return replace(inner.checkpoint(), position=replace(self.position), sample=cover)


def _snapshot(search: Search) -> tuple[pl.DataFrame, pl.DataFrame]:
    assert isinstance(search.workspace, LocalWorkspace)
    return search.workspace.snapshot()
