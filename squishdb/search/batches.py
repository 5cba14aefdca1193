"""Turning the head of the queue into the arrays that `run_tasks` takes."""

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.model.lists import flatten
from squishdb.search.anchors import anchor_bounds, find_anchors
from squishdb.search.queue import ABSORB
from squishdb.search.state import NONE, State
from squishdb.search.tasks import TASK, Batch
from squishdb.search.windows import Anchors, InvertedIndex, find_windows, within_budget

_MOST_TASKS = 1 << 13
_QUERY_ROWS = 1 << 21
_MOST_JOINS = 8
"""A longer variant has few windows, and would take a join for each slot."""


def batch_end(state: State, queue: pl.DataFrame, anchors: int, most: int = _MOST_TASKS) -> int:
    """How many tasks to take next: about `anchors` places to search from, and whole groups."""
    events, lengths = flatten(queue["events"].head(min(most, _MOST_TASKS)))
    load = np.cumsum(anchor_bounds(state, events, lengths) + lengths)
    end = int(np.clip(np.searchsorted(load, anchors), 1, len(load)))
    return end - 1 + int(queue["rows"][end - 1])


def _is_queried(state: State, tasks: Array) -> Array:
    return ((tasks["kind"] <= ABSORB) & (tasks["length"] <= _MOST_JOINS)) | state.rules.paper


def without_windows(queue: pl.DataFrame) -> Batch:
    events, lengths = flatten(queue["events"])
    tasks = np.zeros(len(queue), TASK)
    tasks["kind"], tasks["length"], tasks["count"] = queue["kind"].to_numpy(), lengths, NONE
    tasks["start"] = np.cumsum(lengths) - lengths
    tasks["rows"] = queue["rows"].to_numpy()
    return Batch(tasks, events, np.zeros(0, np.int32))


def prepare(state: State, index: InvertedIndex, queue: pl.DataFrame, cut: bool) -> Batch:
    """A batch of these tasks, with the windows of ESTIMATE's candidates found in one query.

    The other tasks of the refined search find theirs in the kernel. They are many, mostly fail
    within a slot or two, and a scan of the events sees that sooner than a join does.
    With `cut`, the batch ends where the query would get too long.
    """
    tasks, events, _ = batch = without_windows(queue)
    queried = _is_queried(state, tasks)
    if not queried.any():
        return batch
    wanted, lengths = events[np.repeat(queried, tasks["length"])], tasks["length"][queried]
    slots, counts, places = find_anchors(state, wanted, lengths)
    fitting = max(1, int(np.searchsorted(np.cumsum(counts * (lengths - 1)), _QUERY_ROWS, "right")))
    if cut and fitting < len(lengths):
        end = np.flatnonzero(queried)[fitting]
        tasks, queried = tasks[:end], queried[:end]
        lengths, slots, counts = lengths[:fitting], slots[:fitting], counts[:fitting]
    anchors = Anchors(slots, counts, places[: counts.sum()])
    windows = find_windows(index, wanted, lengths, anchors, int(state.rules.gap_limit))
    if state.rules.paper:
        windows = within_budget(windows, lengths)
    tasks["count"][queried] = windows.counts
    tasks["at"][queried] = np.cumsum(windows.counts * lengths) - windows.counts * lengths
    return Batch(tasks, events, windows.places)
