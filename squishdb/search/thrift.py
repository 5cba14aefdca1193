"""What a search of large data leaves out, or puts off, because it would take long and add little.

Every rule reads counts and never a clock, so a run can be repeated and resumed exactly.
"""

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.model.lists import nest
from squishdb.model.run import Position
from squishdb.search.kernels.kinds import CANDIDATE, PRUNE, REFIT
from squishdb.search.kernels.state import BIT, State
from squishdb.search.queries.pairs import MAX_GAPS, PairKeys
from squishdb.search.queue import TRIAL, anchor_counts, events_of, variants_in_use
from squishdb.search.schedule import FIRST_LIMIT, Schedule

_NO_VISITS = pl.DataFrame(schema={"events": pl.List(pl.Int32), "usage": pl.Int64, "born": pl.Int32})

_ENOUGH_IN_SAMPLE = 30
"""With so many occurrences in the sample, a variant has had a fair trial there."""
_NOTABLE = BIT // 8
"""It gets another if it promises to save this much on each."""
_KEPT = 0.97
"""A sample is trusted if its variants keep this share of their promise on all the data."""
_ALLOWANCE = 4
"""How many places to search from, for each event."""
_MOVED = 1 / 32
"""A variant is revisited once its usage has changed by this share."""
_HASTY_ABOVE = 0.02
"""Only the plainest tasks are tried while an iteration adds this share of the gain."""
_FOLLOW_UPS = 4
"""A rare pattern adds too small a share to keep a run going until it is whole. So at the end, the
newest variants are extended up to this many times."""


class Thrift:
    """`postings` is how often each symbol is in the data, apart from copies."""

    def __init__(
        self, at: Position, schedule: Schedule, postings: Array, visits: pl.DataFrame | None
    ) -> None:
        self._at, self._schedule, self._postings = at, schedule, postings
        self.visits = _NO_VISITS if visits is None else visits
        """Each variant's usage at its last revisit, and the iteration of its first."""

    def pair_keys(self, state: State) -> PairKeys:
        at, events = self._at, int(state.support.sum())
        share = int(self._postings.sum()) / events
        if at.extra_iterations:
            is_new = pl.col("born").fill_null(at.iteration) >= at.iteration - 1
            newest = np.array(self._in_use(state).filter(is_new)["unit"])
            near = state.units["usage"][newest].sum() * self._schedule.longest / events
            return PairKeys(state, at.gap_limit, min(share, near), newest)
        # The sample has shown the loose pairs, but for some too rare to pay for their gaps.
        is_first_look = at.sample_share and at.iteration == 2
        return PairKeys(state, min(at.gap_limit, FIRST_LIMIT if is_first_look else MAX_GAPS), share)

    def worth_trying(self, tasks: pl.DataFrame) -> pl.DataFrame:
        if self._at.sample_share:
            return _unjudged(tasks, self._at.sample_share)
        return _plainest(tasks) if self._at.best_tasks_only else _affordable(tasks, self._postings)

    def visit(self, state: State) -> Array:
        """The variants that are due for a revisit, which then count as visited."""
        usage, now = pl.col("usage"), pl.col("now")
        due = ((now - usage).abs() > _MOVED * usage).fill_null(True)
        variants = self._in_use(state)
        self.visits = variants.select(
            "events",
            usage=pl.when(due).then(now).otherwise(usage),
            born=pl.col("born").fill_null(self._at.iteration),
        ).cast(_NO_VISITS.schema)
        return variants.filter(due)["unit"].to_numpy()

    def next_limit(self, at: Position, total: int) -> int | None:
        """As `Schedule.next_limit`. It also settles how thrifty the next iteration is."""
        gain = max(self._schedule.baseline - total, BIT)
        if at.sample_share and at.iteration == 1:
            at.sample_share *= gain / BIT >= _KEPT * at.expected_gain
            return at.gap_limit
        limit, was_hasty = self._schedule.next_limit(at, total), at.best_tasks_only
        if was_hasty and self._schedule.is_late(at.gap_limit):
            at.best_tasks_only = at.iteration_start_total - total > _HASTY_ABOVE * gain
        if limit not in (None, at.gap_limit) or at.best_tasks_only != was_hasty:
            self.visits = self.visits.with_columns(usage=pl.lit(0, pl.Int64))
        if was_hasty:
            return at.gap_limit if limit is None else limit
        follows = limit is None and at.accepted and at.extra_iterations < _FOLLOW_UPS
        at.extra_iterations = at.extra_iterations + 1 if follows else 0
        return at.gap_limit if follows else limit

    def _in_use(self, state: State) -> pl.DataFrame:
        units = variants_in_use(state)
        now = {
            "unit": units,
            "events": nest(*events_of(state, units)),
            "now": state.units["usage"][units],
        }
        return pl.DataFrame(now).join(self.visits, "events", "left", maintain_order="left")


def _unjudged(queue: pl.DataFrame, share: float) -> pl.DataFrame:
    """Without the trials of new variants that a sample with this share of the data has judged."""
    kind, usage = pl.col("kind"), pl.col("usage")
    notable = (kind == CANDIDATE) & (pl.col("estimate") > _NOTABLE * usage)
    is_rare = usage.max().over(TRIAL) * share < _ENOUGH_IN_SAMPLE
    return queue.filter(is_rare | notable | kind.is_in([REFIT, PRUNE]))


def _plainest(queue: pl.DataFrame) -> pl.DataFrame:
    """The kinds of task that pay best for their time."""
    kind = pl.col("kind")
    return queue.filter((kind == CANDIDATE) & (pl.col("estimate") > 0) | (kind == REFIT))


def _affordable(queue: pl.DataFrame, postings: Array) -> pl.DataFrame:
    """Of each kind of task that seldom pays, the cheapest, up to an allowance.

    A failure is remembered, so the next iteration gets to dearer ones.
    """
    kind, dearest = pl.col("kind"), pl.col("anchors").max().over(TRIAL)
    spent = pl.col("anchors").cum_sum().over(kind, order_by=["dearest", "row"])
    is_paid_for = pl.col("spent").min().over(TRIAL) <= _ALLOWANCE * int(postings.sum())
    return (
        queue.with_columns(anchors=anchor_counts(queue, postings), row=pl.row_index())
        .with_columns(dearest=dearest)
        .with_columns(spent=spent)
        .filter(is_paid_for | kind.is_in([CANDIDATE, REFIT, PRUNE]))
        .select(queue.columns)
    )
