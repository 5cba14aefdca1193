"""One batch of tasks on all shards: try them side by side, then do the chosen ones in turn."""

from functools import cache

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.search.batches import BATCH_COLUMNS, batch_end, without_windows
from squishdb.search.compile import smallest_state
from squishdb.search.kernels.batch import NO_TASKS, REJECTED, Batch
from squishdb.search.kernels.kinds import REFIT
from squishdb.search.kernels.shard import DELTA, PLAN
from squishdb.search.kernels.shard_sums import Sums, accept, choose, look_up
from squishdb.search.kernels.state import MAX_LENGTH, NONE, State
from squishdb.search.shards.remote import Decision, RemoteShards, Report, RestartError

# Large batches save calls. But all trials of a batch see the cover as it was before it, and Ctrl-C
# waits for its end. Sizes follow from counts, never from a clock, so that a run can be repeated.
_ANCHORS = 1 << 23
"""The most for each shard, which bounds the memory that a batch's windows take."""
_WORK = 1 << 25
"""The aim for the busiest shard: a few tenths of a second, against milliseconds for the calls."""
_CHANGE = 1 / 32
"""The aim for the share of the events that a batch gives to new variants."""
_GROWTH = 4


@cache
def call_each_driver_entry() -> None:
    state, plan = smallest_state(), np.zeros(0, PLAN)
    sums = _add_up([Report(np.zeros(0, DELTA), 0)], 0)
    look_up(state, NO_TASKS, plan, False)
    choose(state, NO_TASKS, plan, sums)
    accept(state, NO_TASKS, plan, sums)


class Batches:
    """Takes batches off the queue, each sized by how the last one went."""

    def __init__(self, state: State, shards: RemoteShards) -> None:
        self._state, self._shards = state, shards
        self._size, self._work = 1, 0

    def run(self, queue: pl.DataFrame, all_moves: bool) -> Array:
        """Do some tasks from the head of the queue, and return their outcomes."""
        state = self._state
        end = batch_end(
            state, self._shards.postings, queue, _ANCHORS * len(self._shards), self._size
        )
        tasks = queue.head(end)
        batch, plan = without_windows(tasks), np.zeros(end, PLAN)
        if state.counters.letters + len(batch.events) + MAX_LENGTH > len(state.letters):
            raise RestartError("The room for variants is used up.")
        look_up(state, batch, plan, all_moves)
        is_new = plan["due"] & (plan["variant"] == NONE)
        # A refit adds nothing to the code table, so each shard can judge its own part.
        is_refit = plan["due"] & (batch.tasks["kind"] == REFIT)
        plan["due"] &= ~is_refit

        self._work = 0
        counts = self._try_out(tasks, batch, plan)
        elsewhere = counts.sum(0) - counts
        self._try_without_rivals(batch, plan, is_new, elsewhere)
        _drop_repeats(tasks, plan)
        change = (counts[:, 0] * batch.tasks["length"] * plan["due"]).sum() / state.support.sum()
        plan["due"] |= is_refit
        self._carry_out(batch, plan, elsewhere)

        load = max(self._work / _WORK, change / _CHANGE, 1 / _GROWTH)
        # The next queue opens with its largest tasks.
        self._size = max(1, round(end / load)) if end < len(queue) else 1
        in_use = plan["due"] & (state.units["usage"][plan["variant"]] > 0)
        return np.where(is_new, np.where(in_use, 1, REJECTED), 0)

    def _ask(self, method: str, plan: Array, elsewhere: Array, *more: object) -> list[Report]:
        """Send each shard the plan, with the new variants' usage and gaps in the other shards."""
        plans = np.tile(plan, (len(self._shards), 1))
        plans["usage"], plans["gaps"] = np.rint(elsewhere).swapaxes(0, 1)
        reports: list[Report] = self._shards.ask_each(method, [(each, *more) for each in plans])
        self._work += max(report.work for report in reports)
        return reports

    def _try_out(self, tasks: pl.DataFrame, batch: Batch, plan: Array) -> Array:
        """Leave due the tasks that pay. Returns each shard's usage and gaps of the new variants."""
        expected = tasks.select("usage", "gaps").to_numpy().T
        elsewhere = np.multiply.outer(1 - self._shards.shares, expected)
        reports = self._ask("try_out", plan, elsewhere, tasks.select(BATCH_COLUMNS))
        choose(self._state, batch, plan, _add_up(reports, len(plan)))
        return np.array([_new_counts(report.deltas, len(plan)) for report in reports])

    def _try_without_rivals(
        self, batch: Batch, plan: Array, is_new: Array, elsewhere: Array
    ) -> None:
        """Make due the near misses that pay once a variant that they displace is deleted."""
        again = plan.copy()
        again["due"] = is_new & (plan["to_delete"] != NONE)
        if again["due"].any():
            reports = self._ask("try_again", again, elsewhere)
            choose(self._state, batch, again, _add_up(reports, len(plan)))
            plan["due"] |= again["due"]

    def _carry_out(self, batch: Batch, plan: Array, elsewhere: Array) -> None:
        if plan["due"].any():
            reports = self._ask("carry_out", plan, elsewhere)
            kept = accept(self._state, batch, plan, _add_up(reports, len(plan)))
            units = self._state.units[: self._state.counters.units]
            self._shards.decision = Decision(kept, units["usage"].copy(), units["gaps"].copy())


def _add_up(reports: list[Report], tasks: int) -> Sums:
    rows = np.concatenate([report.deltas for report in reports])
    keys = (rows["task"].astype(np.int64) << 32) + rows["variant"]
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    deltas = rows[first].astype(DELTA)
    for name in ("usage", "gaps"):
        deltas[name] = np.bincount(inverse, rows[name], len(deltas))
    return Sums(deltas, np.searchsorted(deltas["task"], np.arange(tasks + 1)))


def _drop_repeats(tasks: pl.DataFrame, plan: Array) -> None:
    """Tasks of different kinds or groups may name the same new variant. Only the first is done."""
    rows = np.flatnonzero(plan["due"])
    plan["due"][rows] = tasks["events"].gather(rows).is_first_distinct().to_numpy()


def _new_counts(deltas: Array, tasks: int) -> list[Array]:
    """The usage and gaps that one shard's trials gave each task's new variant."""
    own = deltas[deltas["variant"] == NONE]
    return [np.bincount(own["task"], own[name], tasks) for name in ("usage", "gaps")]
