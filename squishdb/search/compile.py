"""Getting the kernels ready before the clock starts."""

import logging
import time
from functools import cache

import numpy as np
from numba.core import event

from squishdb.model.data import Data
from squishdb.model.run import Settings
from squishdb.search.driver import NO_COVER
from squishdb.search.estimate import estimate
from squishdb.search.pairs import PAIR
from squishdb.search.state import allocate
from squishdb.search.tasks import TASK, Batch, run_tasks
from squishdb.search.tracking import load, occurrences, total_of

log = logging.getLogger("squishdb")


class _Notice(event.Listener):  # type: ignore[misc]
    started: float | None = None

    def on_start(self, _: object) -> None:
        if self.started is None:
            log.info("Compiling the search kernels. This happens once and takes about 15 s.")
            self.started = time.monotonic()

    def on_end(self, _: object) -> None:
        pass


def compile_kernels() -> float:
    """Load the kernels, or compile them. Returns the seconds spent compiling."""
    notice = _Notice()
    with event.install_listener("numba:compile", notice):
        _call_each_entry()
    return 0.0 if notice.started is None else time.monotonic() - notice.started


@cache
def _call_each_entry() -> None:
    one, none = np.ones(1, np.int32), np.zeros(0, np.int32)
    state = allocate(Data(one, one, one), one, Settings(), 0)
    load(state, NO_COVER)
    occurrences(state)
    total_of(state)
    estimate(state, np.zeros(0, PAIR), False)
    run_tasks(state, Batch(np.zeros(0, TASK), none, none), 0, False, 0)
