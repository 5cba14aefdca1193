"""Turning the head of the queue into the arrays that `run_tasks` takes."""

from collections.abc import Callable

import numpy as np
import polars as pl

from squishdb.model.data import Array, Data
from squishdb.model.lists import flatten
from squishdb.search.kernels.anchors import ANCHORED, collect_anchors
from squishdb.search.kernels.batch import TASK, Batch
from squishdb.search.kernels.kinds import ABSORB
from squishdb.search.kernels.state import NEVER, NONE, State
from squishdb.search.queries.windows import Anchors, find_windows, within_budget

BATCH_COLUMNS = "kind", "rows", "shared", "events"
"""What a batch needs of the queue."""
_MOST_TASKS = 1 << 13
_MOST_JOINS = 8
"""A longer variant has few windows, and would take a join for each slot."""


def _anchor_bounds(state: State, postings: Array, events: Array, lengths: Array) -> Array:
    """How many of the `postings` each variant's anchor event has, or one that is as rare."""
    starts = np.cumsum(lengths) - lengths
    if state.rules.paper:
        return postings[events[starts]]
    rarest = np.minimum.reduceat((state.support[events] << 32) - postings[events], starts)
    return -rarest & 0xFFFFFFFF


def batch_end(
    state: State, postings: Array, queue: pl.DataFrame, anchors: int, most: int = _MOST_TASKS
) -> int:
    """How many tasks to take next: about `anchors` places to search from, and whole groups."""
    events, lengths = flatten(queue["events"].head(min(most, _MOST_TASKS)))
    load = np.cumsum(_anchor_bounds(state, postings, events, lengths) + lengths)
    end = int(np.clip(np.searchsorted(load, anchors), 1, len(load)))
    return end - 1 + int(queue["rows"][end - 1])


def _is_queried(state: State, tasks: Array) -> Array:
    return ((tasks["kind"] <= ABSORB) & (tasks["length"] <= _MOST_JOINS)) | state.rules.paper


def without_windows(queue: pl.DataFrame) -> Batch:
    events, lengths = flatten(queue["events"])
    tasks = np.zeros(len(queue), TASK)
    tasks["kind"], tasks["length"], tasks["count"] = queue["kind"].to_numpy(), lengths, NONE
    tasks["start"] = np.cumsum(lengths) - lengths
    tasks["rows"], tasks["discount"] = queue["rows"].to_numpy(), queue["shared"].to_numpy()
    return Batch(tasks, events, np.zeros(0, np.int32))


def find_anchors(state: State, events: Array, lengths: Array, joins: int = NEVER) -> Anchors:
    """The anchors of variants given end to end: of as many as take about `joins` joins."""
    batch = np.zeros(len(lengths), ANCHORED)
    batch["length"] = lengths
    room = _anchor_bounds(state, np.diff(state.index_starts), events, lengths).sum()
    places = np.empty(room, np.int32)
    batch = batch[: collect_anchors(state, events, batch, places, joins)]
    return Anchors(batch["slot"], batch["count"], places[: batch["count"].sum()])


def prepare(
    state: State, data: Data, queue: pl.DataFrame, joins: int = NEVER
) -> Callable[[], Batch]:
    """A query for a batch of these tasks, with the windows of ESTIMATE's candidates. It does not
    read the state, so it can run beside a kernel.

    The other tasks of the refined search find theirs in the kernel. They are many, mostly fail
    within a slot or two, and a scan of the events sees that sooner than a join does.
    The batch ends where the query would make more than `joins` joins.
    """
    tasks, events, _ = batch = without_windows(queue)
    queried = _is_queried(state, tasks)
    if not queried.any():
        return lambda: batch
    wanted, lengths = events[np.repeat(queried, tasks["length"])], tasks["length"][queried]
    anchors = find_anchors(state, wanted, lengths, joins)
    if (fitting := len(anchors.slots)) < len(lengths):
        end = np.flatnonzero(queried)[fitting]
        tasks, queried, lengths = tasks[:end], queried[:end], lengths[:fitting]
    limit, has_budget = int(state.rules.gap_limit), bool(state.rules.paper)

    def query() -> Batch:
        windows = find_windows(data, wanted, lengths, anchors, limit)
        if has_budget:
            windows = within_budget(windows, lengths)
        tasks["count"][queried] = windows.counts
        tasks["at"][queried] = np.cumsum(windows.counts * lengths) - windows.counts * lengths
        return Batch(tasks, events, windows.places)

    return query
