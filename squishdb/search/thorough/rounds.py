"""`--search thorough`: the refined search, and then rounds, which are iterations with more moves.

All that a round draws at random follows from the iteration's number.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from squishdb.matching.threads import parallel_map
from squishdb.model.run import Position
from squishdb.search.kernels.estimate import NEAR_MISS
from squishdb.search.kernels.kinds import CANDIDATE, SHORTEN
from squishdb.search.kernels.state import State
from squishdb.search.queries.pairs import PairKeys
from squishdb.search.queue import NO_FAILURES, anchor_counts, estimate, rank
from squishdb.search.sketches import drop_sketches, sketching
from squishdb.search.strategy import Proposals, Strategy
from squishdb.search.thorough.alignments import aligned
from squishdb.search.thorough.phrases import phrases
from squishdb.search.thorough.rebuilds import around_events, around_pairs
from squishdb.search.thorough.siblings import doubled_slots, substitutes
from squishdb.search.thorough.tuning import TUNED
from squishdb.search.tuning import TUNED as REFINED
from squishdb.search.workspace import LocalWorkspace


class Rounds(Strategy):
    """Follows the `refined` strategy until that has converged, and then goes on in rounds."""

    def __init__(self, refined: Strategy) -> None:
        super().__init__(refined.at, refined.schedule, refined.workspace)
        self._refined = refined

    @property
    def _has_begun(self) -> bool:
        return self.at.idle_rounds is not None

    def estimate(self, miss: int = NEAR_MISS) -> Proposals:
        return self._refined.estimate(TUNED.far_miss if self._has_begun else miss)

    def explore(self) -> Proposals:
        if self._has_begun:
            assert isinstance(self.workspace, LocalWorkspace)
            yield from _hidden_candidates(self.workspace, self.at)

    def order_by_gain(self, proposed: pl.DataFrame, rejected: pl.DataFrame) -> pl.DataFrame:
        if self._has_begun:
            return _tasks_of(self.workspace.state, proposed, self.at.iteration)
        return self._refined.order_by_gain(proposed, rejected)

    def revisits(self, rejected: pl.DataFrame) -> pl.DataFrame:
        return self._refined.revisits(rejected)

    def next_gap_limit(self, total: int) -> int | None:
        at = self.at
        if at.idle_rounds is None:
            if (limit := self._refined.next_gap_limit(total)) is not None:
                return limit
            at.idle_rounds, at.limit_start_total, at.sample_share = 0, total, 0.0
            return self.schedule.doubled(at.gap_limit)
        at.idle_rounds += 1
        enough = max(TUNED.must_add * self.schedule.gain(total), TUNED.least_added)
        if at.limit_start_total - total > enough:
            at.idle_rounds, at.limit_start_total = 0, total
        return at.gap_limit if at.idle_rounds < TUNED.most_idle else None

    @property
    def swap_slack(self) -> int:
        return self._refined.swap_slack

    @property
    def retries_failures(self) -> bool:
        return self._has_begun

    @property
    def visits(self) -> pl.DataFrame | None:
        return self._refined.visits


def _scaled(state: State, count: int) -> int:
    """A full round's count, or less for small data.

    Where events recur within the gap limit, a candidate has a window at nearly every place, and
    each displaces others. Trials then take that much longer, so the data count as smaller.
    """
    postings, events = np.diff(state.index_starts).astype(np.int64), len(state.postings)
    reach = min(int(state.rules.gap_limit), events / (len(state.events) - events))
    recurrences = reach * int(postings @ postings) / events**2
    share = max(events, TUNED.least_events) / TUNED.full_round / max(1, recurrences)
    return math.ceil(count * min(1, share))


def _hidden_candidates(workspace: LocalWorkspace, at: Position) -> Proposals:
    """Those that the cover hides from ESTIMATE."""
    state = workspace.state
    windows = _scaled(state, TUNED.phrase_windows)
    yield from sketching(state)
    sources: list[Callable[[np.random.RandomState], pl.DataFrame]] = [
        lambda _: doubled_slots(state),
        lambda _: substitutes(state, workspace.data),
        *[partial(aligned, state, _scaled(state, TUNED.alignments))] * TUNED.aligning_steps,
        *[partial(phrases, state, windows, *shape) for shape in TUNED.phrase_shapes],
    ]

    def draw(part: int) -> pl.DataFrame:
        return sources[part](np.random.RandomState([at.iteration, part]))

    for part in range(at.parts_done, len(sources), 2):
        yield from parallel_map(draw, range(part, min(part + 2, len(sources))))
    drop_sketches(state)
    bare = workspace.without_cover()
    keys = PairKeys(bare.state, min(at.gap_limit, 2 * REFINED.first_limit), bare.mined_share)
    for counts in bare.count_pairs(keys, at.parts_done - len(sources)):
        if counts is None:
            yield None
        else:
            pairs = keys.unpack(at.parts_done - len(sources), counts)
            yield estimate(bare.state, pairs, True, TUNED.far_miss).filter(kind=CANDIDATE)


def _tasks_of(state: State, proposals: pl.DataFrame, iteration: int) -> pl.DataFrame:
    """The proposals that may pay alone, and then the rebuilds."""
    is_candidate, expected = pl.col("kind") == CANDIDATE, pl.col("estimate")
    ranked = rank(
        state, proposals.filter(~is_candidate | (expected > -TUNED.tried_alone)), NO_FAILURES
    )
    pool = proposals.filter(is_candidate, expected > -TUNED.far_miss)
    rng = np.random.RandomState(iteration)
    stages = (
        ranked.filter(is_candidate).with_columns(kind=pl.lit(SHORTEN, pl.Int8)),
        ranked.filter(~is_candidate, pl.col("kind") != SHORTEN),
        ranked.filter(kind=SHORTEN),
        around_pairs(state, pool, _scaled(state, TUNED.around_pairs), rng),
        around_events(state, pool, _scaled(state, TUNED.around_events), rng),
    )
    return pl.concat(_within_allowance(state, tasks) for tasks in stages)


def _within_allowance(state: State, tasks: pl.DataFrame) -> pl.DataFrame:
    """The first trials, up to the allowance."""
    anchors = anchor_counts(tasks, np.diff(state.index_starts))
    allowance = max(_scaled(state, TUNED.least_allowance), TUNED.allowance * len(state.postings))
    ends = np.flatnonzero(tasks["rows"].to_numpy() == 1) + 1
    last = np.searchsorted(np.cumsum(anchors)[ends - 1], allowance)
    return tasks.head(ends[last]) if last < len(ends) else tasks
