"""What a search of large data leaves out, or puts off, because it would take long and add little.

Every rule reads counts and never a clock, so a run can be repeated and resumed exactly.
"""

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.model.lists import nest
from squishdb.model.run import Position
from squishdb.search.kernels.kinds import CANDIDATE, PRUNE, REFIT
from squishdb.search.kernels.state import BIT, SWAP_SLACK, State
from squishdb.search.queries.pairs import MAX_GAPS, PairKeys
from squishdb.search.queue import TRIAL, anchor_counts, events_of, refits, revisits, variants_in_use
from squishdb.search.schedule import Schedule
from squishdb.search.strategy import Strategy
from squishdb.search.tuning import TUNED
from squishdb.search.workspace import Workspace

_NO_VISITS = pl.DataFrame(schema={"events": pl.List(pl.Int32), "usage": pl.Int64, "born": pl.Int32})


class Shortcuts(Strategy):
    def __init__(
        self, at: Position, schedule: Schedule, workspace: Workspace, visits: pl.DataFrame | None
    ) -> None:
        super().__init__(at, schedule, workspace)
        self._visits = _NO_VISITS if visits is None else visits

    @property
    def visits(self) -> pl.DataFrame:
        """Each variant's usage at its last revisit, and the iteration of its first."""
        return self._visits

    @property
    def swap_slack(self) -> int:
        return TUNED.narrow_slack if self.at.best_tasks_only else SWAP_SLACK

    def revisits(self, rejected: pl.DataFrame) -> pl.DataFrame:
        state = self.workspace.state
        due = self._visit(state)
        if self.at.best_tasks_only:
            tasks = refits(state, due)
            return self._quickest(tasks, pl.Series(state.units["usage"][due]), TUNED.share_of_usage)
        return self._worth_trying(revisits(state, due, rejected, self.all_moves))

    def next_gap_limit(self, total: int) -> int | None:
        """It also settles which shortcuts the next iteration takes."""
        at, gain = self.at, self.schedule.gain(total)
        if at.sample_share and at.iteration == 1:
            if gain / BIT < TUNED.trusted_above * at.expected_gain:
                at.sample_share = 0.0
            return at.gap_limit
        limit, was_best_only = super().next_gap_limit(total), at.best_tasks_only
        if was_best_only and self.all_moves:
            at.best_tasks_only = at.iteration_start_total - total > TUNED.best_only_above * gain
        if limit not in (None, at.gap_limit) or at.best_tasks_only != was_best_only:
            self._visits = self._visits.with_columns(usage=pl.lit(0, pl.Int64))
        if was_best_only:
            return at.gap_limit if limit is None else limit
        goes_on = (
            limit is None and at.accepted and at.extra_iterations < TUNED.most_extra_iterations
        )
        at.extra_iterations = at.extra_iterations + 1 if goes_on else 0
        return at.gap_limit if goes_on else limit

    def _pairs_to_count(self) -> PairKeys:
        at, state = self.at, self.workspace.state
        events = int(state.support.sum())
        share = int(self.workspace.postings.sum()) / events
        if at.extra_iterations:
            is_new = pl.col("born").fill_null(at.iteration) >= at.iteration - 1
            newest = np.array(self._in_use(state).filter(is_new)["unit"])
            near = state.units["usage"][newest].sum() * self.schedule.longest / events
            return PairKeys(state, at.gap_limit, min(share, near), newest)
        # The sample has shown the loose pairs, but for some too rare to pay for their gaps.
        is_first_count = at.sample_share and at.iteration == 2
        return PairKeys(
            state, min(at.gap_limit, TUNED.first_limit if is_first_count else MAX_GAPS), share
        )

    def _worth_trying(self, tasks: pl.DataFrame) -> pl.DataFrame:
        if self.at.sample_share:
            return _not_settled_by_sample(tasks, self.at.sample_share)
        if self.at.best_tasks_only:
            tasks = tasks.filter(pl.col("estimate") > 0, kind=CANDIDATE)
            return self._quickest(tasks, tasks["estimate"], TUNED.share_of_estimates)
        return _within_allowance(tasks, self.workspace.postings)

    def _quickest(self, tasks: pl.DataFrame, promises: pl.Series, share: float) -> pl.DataFrame:
        """The tasks that promise most for their time, up to a share of all promises, in order."""
        promise = promises.to_numpy()
        rate = promise / np.maximum(anchor_counts(tasks, self.workspace.postings), 1)
        order = np.argsort(-rate, kind="stable")
        before = np.cumsum(promise[order]) - promise[order]
        return tasks[np.sort(order[before <= share * promise.sum()])]

    def _visit(self, state: State) -> Array:
        """The variants that are due for a revisit, which then count as visited."""
        usage, now = pl.col("usage"), pl.col("now")
        due = ((now - usage).abs() > TUNED.revisit_above * usage).fill_null(True)
        variants = self._in_use(state)
        self._visits = variants.select(
            "events",
            usage=pl.when(due).then(now).otherwise(usage),
            born=pl.col("born").fill_null(self.at.iteration),
        ).cast(_NO_VISITS.schema)
        return variants.filter(due)["unit"].to_numpy()

    def _in_use(self, state: State) -> pl.DataFrame:
        units = variants_in_use(state)
        now = {
            "unit": units,
            "events": nest(*events_of(state, units)),
            "now": state.units["usage"][units],
        }
        return pl.DataFrame(now).join(self._visits, "events", "left", maintain_order="left")


def _not_settled_by_sample(tasks: pl.DataFrame, share: float) -> pl.DataFrame:
    """Without the trials of new variants that a sample with this share of the data has judged."""
    kind, usage = pl.col("kind"), pl.col("usage")
    is_promising = (kind == CANDIDATE) & (pl.col("estimate") > TUNED.promising * usage)
    is_rare = usage.max().over(TRIAL) * share < TUNED.enough_in_sample
    return tasks.filter(is_rare | is_promising | kind.is_in([REFIT, PRUNE]))


def _within_allowance(tasks: pl.DataFrame, postings: Array) -> pl.DataFrame:
    """Of each kind of task that seldom pays, the cheapest, up to an allowance.

    A failure is remembered, so the next iteration gets to dearer ones.
    """
    kind, dearest = pl.col("kind"), pl.col("anchors").max().over(TRIAL)
    spent = pl.col("anchors").cum_sum().over(kind, order_by=["dearest", "row"])
    is_paid_for = pl.col("spent").min().over(TRIAL) <= TUNED.allowance * int(postings.sum())
    return (
        tasks.with_columns(anchors=anchor_counts(tasks, postings), row=pl.row_index())
        .with_columns(dearest=dearest)
        .with_columns(spent=spent)
        .filter(is_paid_for | kind.is_in([CANDIDATE, REFIT, PRUNE]))
        .select(tasks.columns)
    )
