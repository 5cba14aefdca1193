"""SQUISH (algorithm 3), as a generator that can be left after any step and taken up again."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from squishdb.engine import connect
from squishdb.model.data import Array, Data
from squishdb.model.run import Agenda, Changes, Cover, Position, Settings
from squishdb.model.score import fixed_bits, usages_bits
from squishdb.search import queue
from squishdb.search.batches import prepare
from squishdb.search.estimate import estimate
from squishdb.search.pairs import Pairs
from squishdb.search.schedule import first_gap_limit, is_late, next_gap_limit
from squishdb.search.spans import extents, propose_spans, repeats
from squishdb.search.state import BIT, allocate
from squishdb.search.tasks import REJECTED, run_tasks
from squishdb.search.tracking import Tracker, load, occurrences, total_of
from squishdb.search.windows import InvertedIndex

# These two set how long a step takes, a few hundredths of a second. They change no result.
_BATCH_ANCHORS = 1 << 20
_STEP_WORK = 1 << 23

NO_COVER = Cover(
    pl.DataFrame(
        schema={
            "variant_id": pl.Int32,
            "symbols": pl.List(pl.Int32),
            "support": pl.Int32,
            "pattern_id": pl.Int32,
        }
    ),
    pl.DataFrame(schema={"variant_id": pl.Int32, "places": pl.List(pl.Int32)}),
    next_variant_id=0,
)


class Search:
    """One run's search. With an `agenda` it resumes; with only a `cover` it starts from that."""

    def __init__(
        self,
        data: Data,
        settings: Settings,
        cover: Cover = NO_COVER,
        agenda: Agenda | None = None,
    ) -> None:
        self._data, self._settings = data, settings
        self._index = InvertedIndex(data)
        self._sql = connect()
        self._longest = int(data.lengths.max())
        self._fixed_bits = fixed_bits(Counter(data.lengths.tolist()), len(data.support))
        singletons = math.fsum(data.support * np.log2(len(data.index) / data.support))
        self._baseline = round((singletons + usages_bits(0, 0, 0)) * BIT)
        self.baseline_bits = self._fixed_bits + self._baseline / BIT
        self._queue = pl.DataFrame(schema=queue.SCHEMA)
        self._rejected = pl.Series("fingerprint", [], pl.UInt64)
        self.position = Position(gap_limit=first_gap_limit(settings, self._longest))
        if agenda:
            self.position, self._rejected = agenda.position, agenda.rejected
            self._queue = agenda.queue.cast(queue.SCHEMA)
        self._load(cover)
        self._tracker = Tracker(data, cover)
        if agenda:
            self._tracker.mark_reported(self.state)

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
                self._queue, at.stage = queue.revisits(self.state, self._rejected), "revisit"
            yield from self._run_queue()
            self._end_iteration()
            yield

    def _begin_iteration(self) -> None:
        at = self.position
        at.iteration, at.stage, at.round_start = at.iteration + 1, "estimate", total_of(self.state)
        at.part = at.candidates = at.accepted = 0
        at.variants_at_start = int(self.state.totals.variants)
        if at.iteration == 1:
            at.limit_start = at.round_start

    def _estimate(self) -> Iterator[None]:
        state, at, cover = self.state, self.position, occurrences(self.state)
        families = state.rules.choices and not state.rules.paper and self._late
        pairs = Pairs(state, self._data, cover)
        while at.part <= len(pairs.parts):
            if at.part < len(pairs.parts):
                found = estimate(state, pairs.count(at.part), bool(families))
            else:
                found = propose_spans(state, extents(self._sql, self._data, cover), self._repeats)
            self._queue = pl.concat([self._queue, found])
            at.part += 1
            yield

    def _candidates(self) -> pl.DataFrame:
        ranked = queue.rank(self.state, self._queue, self._rejected)
        if self.position.iteration > 1:
            return ranked
        # The variants of a starting cover get the first claim on the data that it lacks.
        return pl.concat([queue.refits(self.state), ranked])

    def _run_queue(self) -> Iterator[None]:
        while len(self._queue):
            end = queue.batch_end(self.state, self._queue, _BATCH_ANCHORS)
            batch, row = prepare(self.state, self._index, self._queue.head(end)), 0
            while row < end:
                first, row = row, run_tasks(self.state, batch, row, self._late, _STEP_WORK)
                if row == first:
                    self._load(self._tracker.detach(self.state), len(batch.events))
                    continue
                self._record(batch.tasks["outcome"][first:row])
                yield

    def _record(self, outcomes: Array) -> None:
        """Take the tasks with these outcomes off the queue."""
        failed = self._queue["fingerprint"].head(len(outcomes)).filter(outcomes == REJECTED)
        self._rejected = pl.concat([self._rejected, failed])
        self._queue = self._queue.slice(len(outcomes))
        self.position.accepted += int(outcomes[outcomes > 0].sum())
        self.position.candidates += int(np.abs(outcomes).sum())

    def _end_iteration(self) -> None:
        at, now = self.position, total_of(self.state)
        limit = next_gap_limit(self._settings, at, now, self._baseline, self._longest)
        at.stage, at.converged = "done", limit is None
        if limit is not None and limit != at.gap_limit:
            at.gap_limit = self.state.rules.gap_limit = limit
            at.limit_start, self._rejected = now, self._rejected.clear()

    @property
    def _late(self) -> bool:
        return is_late(self._settings, self.position.gap_limit, self._longest)

    @cached_property
    def _repeats(self) -> pl.DataFrame:
        return repeats(self._data)

    def _load(self, cover: Cover, more_letters: int = 0) -> None:
        """Build the state anew, which leaves behind the variants that are no longer in use."""
        letters = int(cover.variants["symbols"].list.len().sum()) + more_letters
        self.state = allocate(self._data, self._data.support, self._settings, letters)
        self.state.rules.gap_limit = self.position.gap_limit
        load(self.state, cover)

    @property
    def total_bits(self) -> float:
        if not self.patterns:  # so that rounding leaves no trace of a gain
            return self.baseline_bits
        return self._fixed_bits + total_of(self.state) / BIT

    @property
    def patterns(self) -> int:
        return int(self.state.totals.patterns)

    def changes(self) -> Changes:
        """The current iteration, and what has changed since the last call."""
        at = self.position
        pruned = at.variants_at_start + at.accepted - int(self.state.totals.variants)
        frames = self._tracker.report(self.state)
        return Changes(at.iteration, at.candidates, at.accepted, pruned, self.total_bits, **frames)

    def agenda(self) -> Agenda:
        return Agenda(replace(self.position), self._queue, self._rejected)
