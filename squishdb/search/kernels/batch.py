"""Tasks as the kernels take them."""

from typing import NamedTuple

import numpy as np

from squishdb.jit.compiler import kernel
from squishdb.jit.records import record
from squishdb.model.data import Array
from squishdb.search.kernels.code_table import begin_variant, extend
from squishdb.search.kernels.on_the_fly import shortest_windows
from squishdb.search.kernels.state import NONE, OFFERED, State

REJECTED = -1

TASK = record(
    kind="i8",
    rows="i8",  # how many rows, from this one on, are tried together
    start="i8",  # its events are `events[start : start + length]`
    length="i8",
    at="i8",  # its windows start at `windows[at]`
    count="i8",  # the number of its windows, or NONE if they are to be found here
    discount="i8",  # of a rebuild
    outcome="i8",  # the number of new variants kept, or REJECTED if all that it tried failed
)


class Batch(NamedTuple):
    tasks: Array  # TASK
    events: Array
    windows: Array


NO_TASKS = Batch(np.zeros(0, TASK), np.zeros(0, np.int32), np.zeros(0, np.int32))


@kernel
def new_variant(s: State, batch: Batch, row: int) -> int:
    task, variant = batch.tasks[row], begin_variant(s)
    for letter in range(task.start, task.start + task.length):
        extend(s, variant, batch.events[letter])
    return variant


@kernel
def load_windows(s: State, batch: Batch, row: int, variant: int) -> int:
    """Put a task's shortest windows in `windows[OFFERED:]`, and return their number."""
    task = batch.tasks[row]
    if task.count == NONE:
        return shortest_windows(s, variant, s.units[variant].rarest)
    for i in range(task.count * task.length):
        s.windows[OFFERED + i] = batch.windows[task.at + i]
    s.counters.work += task.count * task.length
    return int(task.count)
