"""Turning the head of the queue into the arrays that `run_tasks` takes."""

import numpy as np
import polars as pl

from squishdb.model.lists import flatten
from squishdb.search.queue import ABSORB, TOGETHER, rarest_slots
from squishdb.search.state import NONE, State
from squishdb.search.tasks import TASK, Batch
from squishdb.search.windows import InvertedIndex, find_windows, within_budget


def prepare(state: State, index: InvertedIndex, queue: pl.DataFrame) -> Batch:
    """A batch of all these tasks, with the windows of ESTIMATE's candidates found in one query.

    The other tasks of the refined search find theirs in the kernel. They are many, mostly fail
    within a slot or two, and a scan of the events sees that sooner than a join does.
    """
    events, lengths = flatten(queue["events"])
    tasks = np.zeros(len(queue), TASK)
    tasks["kind"], tasks["length"], tasks["count"] = queue["kind"].to_numpy(), lengths, NONE
    tasks["start"] = np.cumsum(lengths) - lengths
    family_size = pl.when(pl.col("kind") == TOGETHER).then(pl.len().over("family")).otherwise(1)
    tasks["rows"] = queue.select(family_size).to_series().to_numpy()
    queried = (tasks["kind"] <= ABSORB) | state.rules.paper
    if not queried.any():
        return Batch(tasks, events, np.zeros(0, np.int32))
    wanted, lengths = events[np.repeat(queried, lengths)], lengths[queried]
    slots = np.zeros_like(lengths) if state.rules.paper else rarest_slots(state, wanted, lengths)
    windows = find_windows(index, wanted, lengths, slots, int(state.rules.gap_limit))
    if state.rules.paper:
        windows = within_budget(windows, lengths)
    tasks["count"][queried] = windows.counts
    tasks["at"][queried] = np.cumsum(windows.counts * lengths) - windows.counts * lengths
    return Batch(tasks, events, windows.places)
