"""Getting the kernels ready before the clock starts."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import cache

import numpy as np

from squishdb.jit.first_run import interpreting, may_interpret
from squishdb.jit.warm_up import warm_up, warming_up
from squishdb.model.data import Part
from squishdb.model.run import Settings, Start
from squishdb.search.batches import find_anchors
from squishdb.search.kernels.batch import NO_TASKS
from squishdb.search.kernels.estimate import PAIR
from squishdb.search.kernels.state import State
from squishdb.search.kernels.tasks import run_tasks
from squishdb.search.loading import NO_OCCURRENCES, NO_VARIANTS, load
from squishdb.search.occurrences import CoverLog
from squishdb.search.queue import estimate
from squishdb.search.reporting import total_of
from squishdb.search.sketches import set_gap_limit
from squishdb.search.thorough.alignments import aligned

_ONE = Part.whole(np.ones(1, np.int32), np.zeros(1, np.int32)).indexed(1)
_NOTICE = "Compiling the search kernels. This happens once and takes about 15 s."


def compile_kernels(*more: Callable[[], None]) -> float:
    """Load or compile the kernels, and those that `more` call. Returns the seconds compiling."""
    return warm_up(_NOTICE, _call_each_entry, *more)


def compiling_kernels() -> Iterator[float]:
    """As `compile_kernels`, in short waits."""
    return warming_up(_NOTICE, _call_each_entry)


def without_compiling() -> AbstractContextManager[None] | None:
    """A context in which the kernels run as Python. None if they are cached, or are due to be."""
    return interpreting("squishdb.search.kernels") if may_interpret(_call_each_entry) else None


def smallest_state() -> State:
    start = Start(Settings(), _ONE.support, {1: 1}, NO_VARIANTS, 0, 0, None)
    return load(start, _ONE, NO_OCCURRENCES)


@cache
def _call_each_entry() -> None:
    state = smallest_state()
    set_gap_limit(state, 0)
    find_anchors(state, np.zeros(2, np.int32), np.array([2]))
    CoverLog(_ONE).note(state, np.zeros(0, np.int32), 1)
    total_of(state)
    estimate(state, np.zeros(0, PAIR), False)
    aligned(state, 0, np.random.RandomState(0))
    run_tasks(state, NO_TASKS, 0, False, 0)
